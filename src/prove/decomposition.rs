//! The complete test, for up to three free gains: one sample gain in every open cell of a cylindrical decomposition.

use super::Finding;
use crate::algebra::cells::Projection;
use crate::algebra::roots;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Factor, Obstruction, boundaries, breaks_a_bound, is_good};
use crate::exact::Rational;
use crate::model::{GainSet, StaticProblem};

/// Beyond this many gains the projection outgrows any budget.
pub(super) const MOST_GAINS: usize = 3;

/// A good gain, or the proof that there is none. The sector with a rounded slope comes first,
/// since certificates of format 1 can hold its proof.
pub(super) fn decide(problem: &StaticProblem<'_>, factors: &[Factor], budget: &Budget) -> Budgeted<Finding> {
    let (finding, exact) =
        (search_cells(factors, &problem.outer, &problem.gains, budget)?, problem.with_exact_sector());
    if let (Finding::Gain(gain), true) = (&finding, problem.has_rounded_sector()) {
        let point: Vec<Rational> = problem.gains.free().into_iter().map(|at| gain[at].clone()).collect();
        if !is_good(factors, &exact.outer, &point, budget)? {
            return Ok(match search_cells(factors, &exact.outer, &problem.gains, budget)? {
                Finding::Obstruction(cells) => Finding::Obstruction(Obstruction::ExactSector(cells.into())),
                gain => gain,
            });
        }
    }
    Ok(finding)
}

fn search_cells(factors: &[Factor], shapes: &[Shape], gains: &GainSet, budget: &Budget) -> Budgeted<Finding> {
    let variables = gains.free().len();
    let projection = Projection::new(boundaries(factors, shapes, gains, budget)?, variables, budget)?;
    let (mut bad, mut pending) = (Vec::new(), vec![Vec::<Rational>::new()]);
    while let Some(point) = pending.pop() {
        budget.check_memory(bad.len() as f64 * 512.0)?;
        if breaks_a_bound(gains, &point) {
            bad.push(point);
        } else if point.len() < variables {
            let samples = roots::samples(&projection.cuts_above(&point, budget)?);
            pending.extend(samples.into_iter().rev().map(|next| [point.as_slice(), &[next]].concat()));
        } else if is_good(factors, shapes, &point, budget)? {
            return Ok(Finding::Gain(gains.with_free(&point)));
        } else {
            bad.push(point);
        }
    }
    Ok(Finding::Obstruction(Obstruction::Cells(bad)))
}
