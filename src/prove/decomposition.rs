//! The complete rung, for up to three free gains: one exact test in every open cell.

use super::Finding;
use crate::algebra::cells::Projection;
use crate::algebra::roots;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Factor, Obstruction, boundaries, breaks_a_bound, is_good};
use crate::exact::Rational;
use crate::model::GainSet;

/// Beyond this many gains the projection outgrows any budget.
pub(super) const MOST_GAINS: usize = 3;

/// A good gain, or the proof that there is none.
pub(super) fn decide(factors: &[Factor], shapes: &[Shape], gains: &GainSet, budget: &Budget) -> Budgeted<Finding> {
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
