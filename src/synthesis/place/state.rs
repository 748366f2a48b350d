//! Placement where the whole state is measured: the best gain in floats, made exact by a tiny correction.
//!
//! With one input direction the characteristic polynomial is linear in the gain. So whatever the
//! rounded gain misses, one exact step along a single direction puts right.

use super::eigenstructure::Eigenstructure;
use super::solution::{Answer, Chooser, Solution};
use crate::algebra::Univariate;
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::{float_to_digits, round_to_place};
use crate::exact::rational::{RationalExt, ratio};
use crate::exact::{Matrix, Rational, Ring};
use crate::family::assigning;
use crate::family::chains::Chains;
use crate::model::Plant;
use crate::numeric::elementary::log10;
use crate::numeric::random::Random;
use crate::numeric::{Complex, Mat};
use crate::synthesis::Objective;

pub(super) fn solve<'a>(chooser: &Chooser<'_>, budget: &Budget) -> Budgeted<Answer<'a>> {
    let plant = &chooser.task.problem.plants[0];
    let chains = Chains::new(&plant.a, &plant.b, budget)?;
    let Some((polynomial, movable)) = movable_poles(chooser, &chains.fixed_polynomial(&plant.a, budget)?) else {
        return Ok(Answer::Members(Vec::new()));
    };
    // A gain on the modes that no input reaches moves no pole, so the least gain has none.
    let reachable_part = Matrix::identity(plant.states()) - chains.hidden.pseudoinverse(budget)? * &chains.hidden;
    let is_unique = plant.inputs() == 1 && chains.hidden.rows() == 0;
    let is_settled =
        is_unique || movable.is_empty() || (chains.lengths.len() == 1 && chooser.objective == Objective::Norm);
    let mut gains = Vec::new();
    if !is_settled
        && let Some(best) = Eigenstructure::new(chooser, &movable, &chains.hidden.to_floats())
            .and_then(|freedom| freedom.optimize(&budget.share(0.4)))
    {
        gains.extend(correct(plant, &best, &polynomial, &reachable_part, chooser.settings.seed, &budget.share(0.8))?);
    }
    if gains.is_empty() {
        gains.push(assigning::gain(&plant.a, &plant.b, &chains, &polynomial, Rational::zero, budget)? * reachable_part);
    }
    let effective = gains.remove(0) * plant.c.pseudoinverse(budget)?;
    let gain = (-&(&effective * &plant.d))
        .shifted(&Rational::one())
        .inverse(budget)?
        .map(|inverse| Solution::Exact(inverse * effective));
    Ok(if is_unique && plant.outputs() == plant.states() {
        Answer::Isolated(gain.into_iter().collect(), true)
    } else {
        Answer::Members(gain.into_iter().collect())
    })
}

/// The monic polynomial and the list of the poles that are left once the fixed modes are taken out.
fn movable_poles(chooser: &Chooser<'_>, fixed: &[Rational]) -> Option<(Vec<Rational>, Vec<Complex>)> {
    let integral = |coefficients: &[Rational]| Univariate::from_rationals(coefficients).primitive();
    let (mut fixed, mut movable) = (integral(fixed), Vec::new());
    let quotient = integral(&chooser.poles.polynomial()).divided_by(&fixed)?;
    for (pole, factor) in chooser.poles.factors() {
        match fixed.divided_by(&integral(&factor)) {
            Some(rest) => fixed = rest,
            None => movable.push(Complex::new(pole.re.to_float(), pole.im.to_float())),
        }
    }
    let lead = quotient.coefficients().last()?;
    Some((quotient.coefficients().iter().map(|coefficient| ratio(coefficient, lead)).collect(), movable))
}

/// Fewer digits give a shorter exact gain, so they are raised only until the correction is negligible.
fn correct(
    plant: &Plant,
    near: &Mat,
    polynomial: &[Rational],
    reachable_part: &Matrix,
    seed: u64,
    budget: &Budget,
) -> Budgeted<Option<Matrix>> {
    let (mut random, mut best) = (Random::new(seed, 0), None::<(f64, Matrix)>);
    let wanted = Univariate::from_rationals(polynomial).primitive();
    for (attempt, digits) in [7, 11, 16, 16, 16].into_iter().enumerate() {
        // A loop with a repeated pole may not be controllable from any one input. Changing the last digits cures that.
        let jitter = if attempt > 2 { 1e-14 * near.amax() } else { 0.0 };
        let place = log10(near.amax().max(f64::MIN_POSITIVE)).floor() as i64 + 1 - digits;
        let round = |&entry: &f64| float_to_digits(entry, 17).map(|entry| round_to_place(&entry, place)).ok_or(());
        let Ok(rounded) =
            Matrix::from_fn(near.nrows(), near.ncols(), |i, j| near[(i, j)] + jitter * random.normal()).try_map(round)
        else {
            break;
        };
        let closed = &plant.a - &plant.b * &rounded;
        if Univariate::new(closed.characteristic_multiple(budget)?).primitive() == wanted {
            return Ok(Some(rounded));
        }
        let direction =
            Matrix::from_fn(plant.inputs(), 1, |_, _| Rational::integer([-3, -2, -1, 1, 2, 3][random.below(6)]));
        let input = &plant.b * &direction;
        let chain = Chains::new(&closed, &input, budget)?;
        if chain.rows.rows() + 1 == polynomial.len() {
            let step = direction
                * (assigning::gain(&closed, &input, &chain, polynomial, Rational::zero, budget)? * reachable_part);
            let size = step.to_floats().norm() / near.norm().max(f64::MIN_POSITIVE);
            best = best.filter(|(least, _)| *least <= size).or(Some((size, rounded + step)));
        }
        if best.as_ref().is_some_and(|(size, _)| *size < 1e-4 || attempt >= 2) {
            break;
        }
    }
    Ok(best.map(|(_, gain)| gain))
}
