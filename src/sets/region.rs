//! The job `region`: the exact set of good gains, where one or two entries are free.

use super::{Line, Plane};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::model::Problem;
use crate::prove::witness::prove;
use crate::prove::{Finding, Infeasible, Ladder, Undecided};

/// The answer of [`region`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// The set, where one entry is free.
    pub line: Option<Line>,
    /// The set, where two entries are free.
    pub plane: Option<Plane>,
    /// The proof, where the set is empty.
    pub infeasible: Option<Infeasible>,
    /// The proof that the set is empty, or that one of its samples is good.
    pub certificate: Option<Certificate>,
    /// Why there is neither a good gain nor a proof, where there is not.
    pub undecided: Option<Undecided>,
    /// What to know about the answer.
    pub notes: Vec<String>,
    /// Whether an entry has a bound. The sets are open, so they leave out good gains that lie on one.
    pub has_bounds: bool,
}

impl Region {
    /// Whether some gain is good.
    pub fn has_gains(&self) -> bool {
        self.line.as_ref().is_some_and(|line| !line.intervals.is_empty())
            || self.plane.as_ref().is_some_and(|plane| !plane.cells.is_empty())
    }
}

/// Finds every gain that meets the problem, exactly. One or two entries of the gain must be free.
pub fn region(problem: &Problem, budget: &Budget) -> Result<Region> {
    let undecided = |cause| Region {
        line: None,
        plane: None,
        infeasible: None,
        certificate: None,
        undecided: Some(Undecided::cut(cause, "before the set was known")),
        notes: Vec::new(),
        has_bounds: false,
    };
    settle(find(problem, budget), undecided)
}

fn find(problem: &Problem, budget: &Budget) -> Halting<Region> {
    ensure!(problem.sampling.is_none(), "region needs exact matrices, which a sampled plant does not have");
    let reduced = problem.reduce(budget)?;
    let has_bounds = reduced.gains.free().into_iter().any(|at| reduced.gains.entries[at].is_bounded());
    let mut region = Region {
        line: None,
        plane: None,
        infeasible: None,
        certificate: None,
        undecided: None,
        notes: Vec::new(),
        has_bounds,
    };
    match reduced.gains.free().len() {
        1 => region.line = Some(Line::new(&reduced, budget)?),
        2 => region.plane = Some(Plane::new(&reduced, budget)?),
        free => bail!(
            "region needs one or two free entries, but the gain has {free}; set the others with structure, or use certify"
        ),
    }
    if reduced.inner != reduced.outer {
        region.notes.push("the edge of the pole region is irrational, and was moved inward by a part in 1e8".into());
    }
    if !region.has_gains() {
        let mut ladder = Ladder::new(&reduced);
        if let Some(Finding::Obstruction(obstruction)) =
            ladder.lower_rungs(budget).or_else(|| ladder.upper_rungs(budget))
        {
            region.infeasible = Infeasible::checked(&reduced, obstruction, budget).ok().flatten();
        }
        if region.infeasible.is_none() {
            region.undecided = Some(Undecided::new(
                "no good gain was found, but the certificate of that could not be completed",
                "certify, or a higher limit",
            ));
        }
    }
    let on_line =
        region.line.iter().flat_map(|line| &line.intervals).map(|interval| std::slice::from_ref(&interval.sample));
    let sample =
        on_line.chain(region.plane.iter().flat_map(|plane| &plane.cells).map(|cell| cell.sample.as_slice())).next();
    let of_sample = sample.and_then(|sample| prove(&reduced, &reduced.gains.with_free(sample), budget).ok()?);
    Ok(Region { certificate: of_sample.or_else(|| Some(region.infeasible.as_ref()?.certificate.clone())), ..region })
}
