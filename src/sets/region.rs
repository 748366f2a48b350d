//! The job `region`: the exact set of good gains, where at most three entries are free.

use super::enclosed::enclose;
use super::extent::Space;
use super::slices::{slices, survey};
use super::{EnclosedLine, Extent, Line, Plane, Slice};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::exact::decimal::{float_to_text, to_text};
use crate::exact::{Matrix, Rational};
use crate::model::{Problem, StaticProblem};
use crate::prove::delayed::{self, DelayVerdict};
use crate::prove::idle::{prove_minimal, settle_cases};
use crate::prove::witness::prove;
use crate::prove::{Finding, InfeasibilityTests, Infeasible, Outcome, Undecided};

/// Cells are tried where they are expected to take less than this share of the time that is left.
const CELLS_SHARE: f64 = 0.4;

/// The answer of [`region`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// The set, where one entry is free.
    pub line: Option<Line>,
    /// The set, where two entries are free.
    pub plane: Option<Plane>,
    /// The set of one entry for plants with a delay or under sampling, whose ends are not algebraic.
    pub enclosed: Option<EnclosedLine>,
    /// Exact slices through the set, where three entries are free, or two whose cells would take too long.
    pub slices: Vec<Slice>,
    /// The range of each free entry over the set.
    pub extent: Vec<Extent>,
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
            || !self.extent.is_empty()
            || self.line.as_ref().is_some_and(|line| !line.intervals.is_empty())
            || self.plane.as_ref().is_some_and(|plane| !plane.cells.is_empty())
    }
}

/// Finds every gain that meets the problem, exactly.
///
/// One, two or three entries of the gain must be free; with a delay or with sampling, only one.
pub fn region(problem: &Problem, budget: &Budget) -> Result<Region> {
    let undecided = |cause| Region { undecided: Some(Undecided::cut(cause, "before the set was known")), ..empty() };
    settle(find(problem, budget), undecided)
}

fn empty() -> Region {
    Region {
        line: None,
        plane: None,
        enclosed: None,
        slices: Vec::new(),
        extent: Vec::new(),
        infeasible: None,
        certificate: None,
        undecided: None,
        notes: Vec::new(),
        left_out: Vec::new(),
        has_bounds: false,
    }
}

fn find(problem: &Problem, budget: &Budget) -> Halting<Region> {
    if problem.has_delays() {
        problem.check_delays()?;
    }
    let undelayed = problem.without_delays();
    let reduced = undelayed.reduce(budget)?;
    let (exact, free) = (reduced.with_exact_sector(), reduced.gains.free());
    let mut region = Region { has_bounds: free.iter().any(|&at| reduced.gains.entries[at].is_bounded()), ..empty() };
    if problem.has_delays() || reduced.is_sampled() {
        let (count, cause) = (free.len(), if reduced.is_sampled() { "sampling" } else { "a delay" });
        ensure!(
            count == 1,
            "with {cause}, region needs one free entry, but the gain has {count}; set the others with structure"
        );
        return with_enclosed_ends(problem, &reduced, region, budget);
    }
    let sample = match free.len() {
        1 => {
            let line = region.line.insert(Line::new(&exact, budget)?);
            region.extent.extend(Extent::of_intervals(&line.gain, line.intervals.iter()));
            line.intervals.first().map(|interval| vec![interval.sample.clone()])
        }
        2 | 3 => describe_space(&exact, &mut region, budget)?,
        free => bail!(
            "region needs one, two or three free entries, but the gain has {free}; set the others with structure, or use certify"
        ),
    };
    region.left_out = left_out(&exact, region.plane.as_ref(), budget)?;
    match sample.map(|sample| reduced.gains.with_free(&sample)) {
        Some(gain) => region.certificate = prove(&reduced, &gain, budget).ok().flatten(),
        None => explain_empty_set(&reduced, &mut region, budget)?,
    }
    Ok(region)
}

/// Finds the cells or else the slices of a set of two or three gains, and its extent. The result is a good point.
fn describe_space(problem: &StaticProblem<'_>, region: &mut Region, budget: &Budget) -> Halting<Option<Vec<Rational>>> {
    let (space, names) = (Space::new(problem, budget)?, problem.gain_names());
    let tries_cells = names.len() == 2 && space.projection_seconds() < CELLS_SHARE * budget.remaining().as_secs_f64();
    if let Some(Ok(plane)) = tries_cells.then(|| Plane::new(problem, &budget.share(0.85))) {
        let plane = region.plane.insert(plane);
        let Some(point) = plane.cells.first().map(|cell| cell.sample.to_vec()) else { return Ok(None) };
        let first = Extent::of_intervals(&names[0], plane.cells.iter().map(|cell| &cell.interval));
        match survey(&space, &names, Some(point.clone()), first, &budget.share(0.8)) {
            Ok(Some(found)) => region.extent = found.extents,
            _ => region.notes.push("the time ran out before the extent of the set was known".into()),
        }
        return Ok(Some(point));
    }
    let Some(found) = survey(&space, &names, None, None, budget)? else { return Ok(None) };
    match slices(problem, &space, &found, &budget.share(0.8)) {
        Ok(slices) => region.slices = slices,
        Err(cause) => region.notes.push(format!("{cause} before the slices were complete")),
    }
    if names.len() == 2 {
        region.notes.push(
            "the cells of this set would take long, so it is given in slices; a higher --time-limit gives cells".into(),
        );
    }
    region.extent = found.extents;
    Ok(Some(found.point))
}

/// The set of one gain for plants with a delay, or for sampled ones. `reduced` has no delay.
fn with_enclosed_ends(
    problem: &Problem,
    reduced: &StaticProblem<'_>,
    mut region: Region,
    budget: &Budget,
) -> Halting<Region> {
    let line = enclose(problem, reduced, budget)?;
    let Some((line, first)) = line.as_ref().ok().and_then(|line| Some((line, line.intervals.first()?))) else {
        region.infeasible = if problem.has_delays() { delayed::no_gain(problem, budget)? } else { None };
        region.certificate = region.infeasible.as_ref().map(|proof| proof.certificate.clone());
        let reason =
            "no good gain was found, and with a delay or with sampling there is no certificate that none exists";
        let undecided = line.err().unwrap_or_else(|| Undecided::new(reason, "another controller"));
        return Ok(Region { undecided: region.infeasible.is_none().then_some(undecided), ..region });
    };
    let gain = reduced.gains.with_free(std::slice::from_ref(&first.sample));
    if !problem.has_delays() {
        region.certificate = prove(reduced, &gain, budget).ok().flatten();
    } else if let Ok(DelayVerdict::Proved(proof)) = delayed::judge(problem, &reduced.to_user(&gain), budget) {
        region.certificate = Some(*proof);
    }
    let ends = || line.intervals.iter().flat_map(|interval| interval.ends());
    region.extent.push(Extent { gain: line.gain.clone(), low: ends().min(), high: ends().max(), is_proved: true });
    region.left_out = left_out(reduced, None, budget)?;
    Ok(Region { enclosed: Some(line.clone()), ..region })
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
    let mut tests = InfeasibilityTests::new(problem);
    let decided = match tests.run_quick(budget).or_else(|| tests.run_thorough(budget)) {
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
