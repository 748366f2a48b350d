//! Fixed modes: poles outside the region that no allowed gain moves.

use std::collections::BTreeMap;

use crate::algebra::shape::Shape;
use crate::algebra::{Monomial, Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Factor, Obstruction, Side, block_polynomial, passes};
use crate::exact::{Rational, Ring, krylov};
use crate::model::{Block, StaticProblem, blocks};

/// The modes of the signal graph's blocks that have no free gain: fixed by the structure alone.
pub(super) fn structural(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    let free = problem.gains.free();
    let has_gain = |block: &Block| free.iter().any(|(i, j)| block.inputs.contains(i) && block.outputs.contains(j));
    for (index, plant) in problem.plants.iter().enumerate() {
        for (number, block) in blocks(plant, &problem.gains).iter().enumerate().filter(|(_, block)| !has_gain(block)) {
            let factor = Factor {
                plant: index,
                block: number,
                coefficients: block_polynomial(plant, &problem.gains, block, budget)?,
            };
            if let Some(found) = bad_divisor(problem, &factor, budget)? {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}

/// Every other fixed mode, such as those of a decentralized gain that come from cancellation.
pub(super) fn common_to_all_gains(
    problem: &StaticProblem<'_>,
    factors: &[Factor],
    budget: &Budget,
) -> Budgeted<Option<Obstruction>> {
    factors.iter().find_map(|factor| bad_divisor(problem, factor, budget).transpose()).transpose()
}

fn bad_divisor(problem: &StaticProblem<'_>, factor: &Factor, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    let divisor = common_factor(&factor.coefficients, budget)?.to_rationals();
    let is_bad = !divisor.is_empty() && !Shape::all_hold_roots(&problem.outer, &divisor, budget)?;
    Ok(is_bad.then_some(Obstruction::FixedMode { plant: factor.plant, block: factor.block, divisor }))
}

/// The greatest factor in `s` alone: the common divisor of what multiplies each product of gains.
pub(crate) fn common_factor(coefficients: &[Polynomial], budget: &Budget) -> Budgeted<Univariate> {
    let mut by_monomial = BTreeMap::<&Monomial, Vec<Rational>>::new();
    for (power, coefficient) in coefficients.iter().enumerate() {
        for (monomial, value) in coefficient.monomials() {
            by_monomial.entry(monomial).or_insert_with(|| vec![Rational::zero(); coefficients.len()])[power] =
                value.clone();
        }
    }
    by_monomial
        .values()
        .try_fold(Univariate::zero(), |common, polynomial| common.gcd(&Univariate::from_rationals(polynomial), budget))
}

/// Modes that no input reaches or no output sees. This needs no polynomial in the gains, so it serves any size.
pub(super) fn hidden(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    for (index, plant) in problem.plants.iter().enumerate() {
        for side in [Side::Input, Side::Output] {
            let (a, b) = side.pair(plant, &problem.gains);
            let basis = krylov::unreachable(&a, &b, budget)?;
            let obstruction = (basis.rows() > 0).then_some(Obstruction::HiddenMode { plant: index, side, basis });
            if let Some(obstruction) = obstruction
                && passes(obstruction.check(problem, budget))?
            {
                return Ok(Some(obstruction));
            }
        }
    }
    Ok(None)
}
