//! Cutting a box of two gains, or of the parameters under one gain, into good, bad and undecided cells.
//!
//! Where no pole meets the edge of the region in a cell, the whole cell is like its center.

use super::poles::{BoxedLoops, check_denominators};
use super::region::with_gains_as_ranges;
use crate::budget::{Budget, Exhausted};
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ParameterBox, Point, Problem};
use crate::prove::Outcome;
use crate::threads;

/// A cell is halved at most this often, in all its variables together.
const HALVINGS: usize = 12;

/// A closed box, as the ends of each variable.
pub type PavingCell = Vec<[Rational; 2]>;

/// A set of values, between the `inner` cells and those together with the `undecided` ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Paving {
    /// The gains or the parameters.
    pub variables: Vec<String>,
    /// The box that was cut up.
    pub bounds: PavingCell,
    /// Cells in which every point is proved to be good.
    pub inner: Vec<PavingCell>,
    /// Cells that were not settled. Every point outside these and the inner ones is proved to be bad.
    pub undecided: Vec<PavingCell>,
    /// Why the cutting stopped early, if it did.
    pub cut: Option<Exhausted>,
}

/// Encloses the values of the parameters, within their ranges, for which a gain puts the poles in the region.
pub fn served_values(problem: &Problem, gain: &Matrix, budget: &Budget) -> Result<Outcome<Paving>> {
    ensure!(problem.has_ranges(), "no plant has a range; give one as in --parameter k=0.5:2, or use analyze");
    let find = || -> Halting<Paving> {
        let ranges = problem.parameter_box()?;
        check_denominators(problem, &ranges, budget)?;
        let allowed = problem.at(&ranges, &ranges.nominal)?.without_delays().allowed_gains()?;
        allowed.check_shape(gain)?;
        ensure!(allowed.violation(gain).is_none(), "the gain breaks its structure or its bounds");
        let variables = ranges.names.iter().zip(&ranges.ends).filter(|(_, [low, high])| low < high);
        let variables: Vec<String> = variables.map(|(name, _)| name.clone()).collect();
        ensure!(
            (1..=2).contains(&variables.len()),
            "region shows one or two parameters, but {} vary; give numbers to the others, or use analyze for the margin",
            variables.len()
        );
        Ok(pave(&BoxedLoops::new(problem, gain, &ranges, budget)?, &ranges, variables, budget))
    };
    settle(find().map(|paving| Outcome::Found(paving.into())), Outcome::out_of_budget)
}

/// Encloses the gains that meet the problem for all values of its ranges. Two entries must be free, and bounded.
pub fn serving_gains(problem: &Problem, budget: &Budget) -> Result<Outcome<Paving>> {
    ensure!(!problem.has_delays(), "region cannot take both a delay and a range into account; use analyze or certify");
    let find = || -> Halting<Paving> {
        check_denominators(problem, &problem.parameter_box()?, budget)?;
        let symbolic = problem.reduce_with_symbols(budget)?;
        let gains = &symbolic.numeric.gains;
        let ends = |at| Some([gains.entries[at].low.clone()?, gains.entries[at].high.clone()?]);
        let bounds = gains.free().into_iter().map(ends).collect::<Option<Vec<_>>>();
        let Some(bounds @ [_, _]) = bounds.as_deref() else {
            bail!("the set of gains for a box needs two free entries with bounds on both sides, such as --max-gain")
        };
        let (lifted, identity, variables) = with_gains_as_ranges(&symbolic, bounds, budget)?;
        let ranges = lifted.parameter_box()?;
        ensure!(
            variables.iter().all(|name| ranges.names.contains(name)),
            "a free entry has no effect on the loop; fix it"
        );
        Ok(pave(&BoxedLoops::new(&lifted, &identity, &ranges, budget)?, &ranges, variables, budget))
    };
    settle(find().map(|paving| Outcome::Found(paving.into())), Outcome::out_of_budget)
}

/// A point of the `variables` is good if the loops are, for all values of the box's other parameters.
fn pave(loops: &BoxedLoops<'_>, ranges: &ParameterBox, variables: Vec<String>, budget: &Budget) -> Paving {
    let axes: Vec<usize> =
        variables.iter().filter_map(|name| ranges.names.iter().position(|own| own == name)).collect();
    let bounds: PavingCell = axes.iter().map(|&axis| ranges.ends[axis].clone()).collect();
    let (mut open, mut inner, mut undecided) = (vec![bounds.clone()], Vec::new(), Vec::new());
    for halvings in 0..=HALVINGS {
        let verdicts = threads::map(&open, false, |cell| judge_cell(loops, ranges, &axes, cell, budget));
        for (cell, verdict) in std::mem::take(&mut open).into_iter().zip(verdicts) {
            match verdict {
                Some(is_good) => inner.extend(is_good.then_some(cell)),
                None if halvings == HALVINGS || budget.is_spent() => undecided.push(cell),
                None => open.extend([1, 0].map(|moved| {
                    let (mut half, axis) = (cell.clone(), halvings % axes.len());
                    half[axis][moved] = middle(&cell[axis]);
                    half
                })),
            }
        }
    }
    Paving { variables, bounds, inner: merged(inner), undecided: merged(undecided), cut: budget.check().err() }
}

fn middle([low, high]: &[Rational; 2]) -> Rational {
    low.plus(high).times(&fraction(1, 2))
}

/// Whether all of a cell is good, or all of it is bad. One point of the other parameters is enough to make it bad.
fn judge_cell(
    loops: &BoxedLoops<'_>,
    ranges: &ParameterBox,
    axes: &[usize],
    cell: &PavingCell,
    budget: &Budget,
) -> Option<bool> {
    budget.check().ok()?;
    let mut through_center = ranges.clone();
    for (&axis, ends) in axes.iter().zip(cell) {
        (through_center.nominal[axis], through_center.ends[axis]) = (middle(ends), [middle(ends), middle(ends)]);
    }
    let broken: Option<Point> = loops.broken_sample(&through_center, budget);
    let mut whole = ranges.clone();
    if let Some(point) = &broken {
        whole.ends = point.iter().map(|value| [value.clone(), value.clone()]).collect();
    }
    axes.iter().zip(cell).for_each(|(&axis, ends)| whole.ends[axis] = ends.clone());
    let is_good = broken.is_none();
    let is_settled = loops.avoids_the_edge(&whole, is_good, budget)
        && match &broken {
            Some(point) => loops.is_beyond_rounding(point, budget),
            None => loops.is_inside_at(ranges, &through_center.nominal, budget) == Some(true),
        };
    is_settled.then_some(is_good)
}

/// Joins the cells that continue each other along the last variable.
fn merged(mut cells: Vec<PavingCell>) -> Vec<PavingCell> {
    cells.sort();
    cells.dedup_by(|next, kept| {
        let last = kept.len() - 1;
        let continues = kept[..last] == next[..last] && kept[last][1] == next[last][0];
        if continues {
            kept[last][1] = next[last][1].clone();
        }
        continues
    });
    cells
}
