//! Placement by output feedback in floating point, with exact Newton steps for the last digits.

use rayon::prelude::*;

use super::solution::{Chooser, Solution};
use crate::budget::{Budget, Budgeted};
use crate::cost::Accuracy;
use crate::exact::decimal::{from_float, leading_exponent, round_to_place};
use crate::exact::{Matrix, Rational, Ring};
use crate::numeric::Mat;
use crate::numeric::descent::Stop;
use crate::numeric::elementary::ln;
use crate::numeric::random::Random;
use crate::search::{ByEntries, Evaluator, Parametrization, PoleFit, random_gain};
use crate::threads;

/// The relative misfit of the polynomial below which a gain counts as a solution.
const SOLVED: f64 = 1e-9;

/// Distinct solutions, best first. With `slide`, each first slides along the solutions to a least cost.
pub(super) fn search<'a>(
    chooser: &'a Chooser<'a>,
    slide: bool,
    budget: &Budget,
    later: &'a Budget,
) -> Vec<Solution<'a>> {
    let (task, settings) = (chooser.task, chooser.settings);
    let Some(fit) = PoleFit::new(task, &[chooser.poles.to_floats()]) else { return Vec::new() };
    let given =
        settings.start.as_ref().and_then(|start| task.problem.to_static(start).ok()).map(|start| start.to_floats());
    let solve = |start: usize| {
        let first = given
            .clone()
            .filter(|_| start == 0)
            .unwrap_or_else(|| random_gain(task, &mut Random::new(settings.seed, start)));
        let (gain, misfit) = fit.run(&mut ByEntries::new(task, &first), &first, 200, budget);
        (misfit < SOLVED).then(|| (chooser.cost(&mut Evaluator::new(task), &gain, Accuracy::STEP), gain))
    };
    let ranked = |mut found: Vec<(f64, Mat)>| {
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.dedup_by(|a, b| (&a.1 - &b.1).norm() <= 1e-5 * b.1.norm());
        found
    };
    let starts = threads::starts(settings.starts.unwrap_or(if slide { 64 } else { 1000 }), budget);
    let mut found = ranked(starts.filter_map(solve).collect());
    if slide {
        found.truncate(12);
        let slid = threads::map(&found, false, |(_, gain)| descend(chooser, &fit, gain, budget));
        found.extend(slid.into_iter().flatten());
    }
    let refinable = |(_, gain): (f64, Mat)| {
        let mut values =
            task.problem.gains.free().into_iter().map(|at| from_float(gain[at]).ok()).collect::<Option<Vec<_>>>()?;
        Some(Solution::Limit(Box::new(move |digits| {
            Ok(newton(chooser, &mut values, digits, later)?.then(|| task.problem.gains.with_free(&values)))
        })))
    };
    ranked(found).into_iter().filter_map(refinable).collect()
}

/// Minimizes the cost plus a rising penalty on the misfit, and then returns to the solutions.
fn descend(chooser: &Chooser<'_>, fit: &PoleFit, start: &Mat, budget: &Budget) -> Option<(f64, Mat)> {
    let (mut entries, mut evaluator, mut gain) =
        (ByEntries::new(chooser.task, start), Evaluator::new(chooser.task), start.clone());
    let mut descent = entries.locate(start)?;
    for penalty in [1e2, 1e4, 1e6, 1e8] {
        let mut merit = |point: &[f64], gradient: &mut [f64]| {
            let Some((residual, jacobian)) = fit.linearize(&mut entries, point, &mut gain) else {
                return f64::INFINITY;
            };
            let cost = chooser.cost(&mut evaluator, &gain, Accuracy::STEP) + f64::MIN_POSITIVE;
            entries.pull_back(&(&evaluator.gradient / cost), gradient);
            gradient
                .iter_mut()
                .zip(jacobian.tr_mul(&residual).iter())
                .for_each(|(entry, pull)| *entry += 2.0 * penalty * pull);
            ln(cost) + penalty * residual.norm_squared()
        };
        descent.run(&mut merit, Stop::new(400, 1e-8), budget);
    }
    entries.place(&descent.x, &mut gain);
    let (gain, misfit) = fit.run(&mut entries, &gain, 100, budget);
    (misfit < SOLVED).then(|| (chooser.cost(&mut evaluator, &gain, Accuracy::STEP), gain))
}

/// Refines the free gains until a step is below `digits` digits. False where the steps do not shrink.
fn newton(chooser: &Chooser<'_>, values: &mut [Rational], digits: usize, budget: &Budget) -> Budgeted<bool> {
    let (problem, wanted) = (chooser.task.problem, chooser.poles.polynomial());
    let (plant, n) = (&problem.plants[0], wanted.len() - 1);
    let residual = |values: &[Rational]| -> Budgeted<Option<Matrix>> {
        let gain = problem.gains.with_free(values);
        let Some(closed) = plant.closed_loop(&gain, budget)? else { return Ok(None) };
        let (own, lead) =
            (closed.characteristic(budget)?, (gain * &plant.d).shifted(&Rational::one()).determinant(budget)?);
        Ok(Some(Matrix::from_fn(n, 1, |power, _| own[power].minus(&wanted[power]).times(&lead))))
    };
    let size = |values: &[Rational]| values.iter().filter(|value| !value.is_zero()).map(leading_exponent).max();
    let (top, mut last) = (size(values).unwrap_or(0), i64::MAX);
    let Some(here) = residual(values)? else { return Ok(false) };
    // The residual is affine in each gain, so a unit difference is the exact derivative.
    let mut jacobian = Matrix::zeros(n, 0);
    for index in 0..values.len() {
        let mut moved = values.to_vec();
        moved[index] = moved[index].plus(&Rational::one());
        let Some(there) = residual(&moved)? else { return Ok(false) };
        jacobian = jacobian.beside(&(there - &here));
    }
    // One Jacobian serves every step, each of which gains about as many digits as the start had.
    let pivots = jacobian.independent_columns(budget)?;
    let rows = jacobian.select_columns(&pivots).transpose().independent_columns(budget)?;
    let inverse = jacobian.select_columns(&pivots).select_rows(&rows).known_inverse(budget)?;
    while last > top - digits as i64 {
        let Some(here) = residual(values)? else { return Ok(false) };
        let step = &inverse * here.select_rows(&rows);
        let Some(length) = size(step.entries()) else { break };
        if length >= std::mem::replace(&mut last, length) {
            return Ok(false);
        }
        pivots.iter().zip(step.entries()).for_each(|(&index, step)| {
            values[index] = round_to_place(&values[index].minus(step), top - digits as i64 - 6)
        });
    }
    Ok(true)
}
