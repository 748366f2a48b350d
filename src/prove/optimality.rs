//! With one free gain, the proof that no gain has a lower `lqr` or `h2` cost than a given level.
//!
//! The cost is then a rational function `J(k)`. Between the real roots of `J(k) - level` and the
//! edges of stability it stays on one side of the level, so one rational point decides each interval.
//! This covers the ends of the stable intervals and infinity, which the roots of `J'` would not.

use crate::algebra::{RationalFunction, Univariate, roots};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{boundaries, breaks_a_bound, factors, is_good};
use crate::exact::Rational;
use crate::model::StaticProblem;

/// Good gains at which every one of the costs is below the level. Where there are none, the level
/// is a lower bound on the largest of them.
pub(crate) fn gains_below(
    problem: &StaticProblem<'_>,
    costs: &[RationalFunction],
    level: &Rational,
    budget: &Budget,
) -> Budgeted<Vec<Rational>> {
    let factors = factors(problem, budget)?;
    let excesses: Vec<RationalFunction> =
        costs.iter().map(|cost| cost.plus(&RationalFunction::constant(&-level))).collect();
    let edges = boundaries(&factors, &problem.outer, &problem.gains, budget)?
        .into_iter()
        .map(|boundary| boundary.restricted(&[]));
    let walls: Vec<Univariate> = edges.chain(excesses.iter().map(|excess| excess.top.clone())).collect();
    let mut below = Vec::new();
    for sample in roots::samples(&roots::cuts(&walls, budget)?) {
        let is_low = excesses.iter().all(|excess| excess.top.sign_at(&sample) * excess.bottom.sign_at(&sample) <= 0);
        let point = [sample];
        if is_low && !breaks_a_bound(&problem.gains, &point) && is_good(&factors, &problem.outer, &point, budget)? {
            below.extend(point);
        }
    }
    Ok(below)
}
