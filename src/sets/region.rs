//! The job `region`: the exact set of good gains, where one or two entries are free.

use super::{Line, Plane};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::exact::Matrix;
use crate::exact::decimal::{float_to_text, to_text};
use crate::model::{Problem, StaticProblem};
use crate::prove::idle::{prove_minimal, settle_cases};
use crate::prove::witness::prove;
use crate::prove::{Finding, Infeasible, Ladder, Outcome, Undecided};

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
    /// The good gains that the set can leave out, in words, other than those on a bound.
    pub left_out: Vec<String>,
    /// Whether an entry has a bound. The sets are open, so they leave out good gains that lie on one.
    pub has_bounds: bool,
}

impl Region {
    /// Whether some gain is good.
    pub fn has_gains(&self) -> bool {
        self.certificate.as_ref().is_some_and(|certificate| certificate.gain().is_some())
            || self.line.as_ref().is_some_and(|line| !line.intervals.is_empty())
            || self.plane.as_ref().is_some_and(|plane| !plane.cells.is_empty())
    }
}

/// Finds every gain that meets the problem, exactly. One or two entries of the gain must be free.
pub fn region(problem: &Problem, budget: &Budget) -> Result<Region> {
    let undecided = |cause| Region { undecided: Some(Undecided::cut(cause, "before the set was known")), ..empty() };
    settle(find(problem, budget), undecided)
}

fn empty() -> Region {
    Region {
        line: None,
        plane: None,
        infeasible: None,
        certificate: None,
        undecided: None,
        notes: Vec::new(),
        left_out: Vec::new(),
        has_bounds: false,
    }
}

fn find(problem: &Problem, budget: &Budget) -> Halting<Region> {
    ensure!(problem.sampling.is_none(), "region needs exact matrices, which a sampled plant does not have");
    let reduced = problem.reduce(budget)?;
    let (exact, free) = (reduced.with_exact_sector(), reduced.gains.free());
    let mut region = Region { has_bounds: free.iter().any(|&at| reduced.gains.entries[at].is_bounded()), ..empty() };
    match free.len() {
        1 => region.line = Some(Line::new(&exact, budget)?),
        2 => region.plane = Some(Plane::new(&exact, budget)?),
        free => bail!(
            "region needs one or two free entries, but the gain has {free}; set the others with structure, or use certify"
        ),
    }
    region.left_out = left_out(&exact, region.plane.as_ref(), budget)?;
    let on_line =
        region.line.iter().flat_map(|line| &line.intervals).map(|interval| std::slice::from_ref(&interval.sample));
    let sample =
        on_line.chain(region.plane.iter().flat_map(|plane| &plane.cells).map(|cell| cell.sample.as_slice())).next();
    match sample.map(|sample| reduced.gains.with_free(sample)) {
        Some(gain) => region.certificate = prove(&reduced, &gain, budget).ok().flatten(),
        None => explain_empty_set(&reduced, &mut region, budget)?,
    }
    Ok(region)
}

fn left_out(problem: &StaticProblem<'_>, plane: Option<&Plane>, budget: &Budget) -> Halting<Vec<String>> {
    let mut parts = Vec::new();
    if let Some(plane) = plane.filter(|plane| !plane.seams.is_empty()) {
        let values: Vec<String> = plane.seams.iter().map(|seam| float_to_text(seam.to_f64(), 8)).collect();
        parts.push(format!("gains with {} = {}, where cells meet", plane.gains[0], values.join(" or ")));
    }
    for zeros in problem.idle_cases(budget)? {
        parts.push(format!("gains with {}, which need fewer controller states", problem.describe_zeros(&zeros)));
    }
    for name in problem.coupled_blocks(budget)? {
        parts.push(format!("gains whose {name} loses rank, which need fewer controller states"));
    }
    if problem.inner != problem.outer {
        parts.push("gains with a pole within a part in 1e8 of the irrational radius exp(-decay dt)".into());
    }
    Ok(parts)
}

/// Proves that no gain is good, or finds one that leaves controller states idle, which the set does not hold.
fn explain_empty_set(problem: &StaticProblem<'_>, region: &mut Region, budget: &Budget) -> Halting<()> {
    let mut outcome = decide(problem, budget);
    if let (Outcome::Infeasible(proof), true) = (&outcome, problem.has_idle_gains(budget)?) {
        let of_case = |case: &Problem, budget: &Budget| {
            settle(case.reduce(budget).map(|case| decide(&case, budget)), Outcome::out_of_budget)
        };
        outcome = match settle_cases(problem, Ok((**proof).clone()), budget, of_case)? {
            Outcome::Found(fewer) => {
                let gain = fewer.found.row_iter().map(|row| row.iter().map(to_text).collect::<Vec<_>>().join(" "));
                region.notes.push(format!(
                    "no gain is good that uses every state of the controller, but K = [{}] with {} is good",
                    gain.collect::<Vec<_>>().join("; "),
                    fewer.zeros
                ));
                Outcome::Found(fewer.found.into())
            }
            Outcome::Infeasible(proof) => Outcome::Infeasible(proof),
            Outcome::Unknown(undecided) => Outcome::Unknown(undecided),
        };
    }
    match outcome {
        Outcome::Found(gain) => region.certificate = prove_minimal(problem.source, &gain, budget)?,
        Outcome::Infeasible(proof) => {
            (region.certificate, region.infeasible) = (Some(proof.certificate.clone()), Some(*proof))
        }
        Outcome::Unknown(undecided) => region.undecided = Some(undecided),
    }
    Ok(())
}

/// A proved gain in the user's layout, or the proof that there is none, by exact methods alone.
fn decide(problem: &StaticProblem<'_>, budget: &Budget) -> Outcome<Matrix> {
    let mut ladder = Ladder::new(problem);
    let decided = match ladder.lower_rungs(budget).or_else(|| ladder.upper_rungs(budget)) {
        Some(Finding::Obstruction(obstruction)) => Infeasible::checked(problem, obstruction, budget)
            .ok()
            .flatten()
            .map(|proof| Outcome::Infeasible(proof.into())),
        Some(Finding::Gain(gain)) => {
            prove(problem, &gain, budget).ok().flatten().map(|_| Outcome::Found(problem.to_user(&gain).into()))
        }
        None => None,
    };
    let reason = "no good gain was found, but the certificate of that could not be completed";
    decided.unwrap_or_else(|| Outcome::unknown(reason, "certify, or a higher limit"))
}
