//! Proving that a gain works: a Lyapunov matrix from floating point, or else Routh's test.

use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Certificate, Claim, Loop, Witness, check_loop, passes};
use crate::exact::{Int, Matrix};
use crate::model::{Plant, StaticProblem};
use crate::numeric::dense::balance::balance;
use crate::numeric::dense::identity;
use crate::numeric::elementary::log2;
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::schur::Schur;

/// Up to this many states, Routh's test is the cheaper proof.
const SMALL: usize = 6;

/// A checked certificate for a gain in the static layout, or `None` where the gain does not work.
pub(crate) fn prove(problem: &StaticProblem<'_>, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Certificate>> {
    // Where the idle states do no harm, the stronger claim that counts them can be written in format 1.
    if problem.has_dropped_states
        && let Ok(with_all_states) = problem.source.reduce(budget)
        && let Some(certificate) = prove(&with_all_states, gain, budget)?
    {
        return Ok(Some(certificate));
    }
    let witnesses =
        if problem.gains.violation(gain).is_none() { witnesses(problem, gain, &problem.inner, budget)? } else { None };
    Ok(witnesses.map(|witnesses| Certificate {
        problem: problem.source.clone(),
        claim: Claim::Stabilized { gain: problem.to_user(gain), witnesses, is_minimal: problem.has_dropped_states },
    }))
}

/// Checked witnesses that every loop is well-posed with its poles in the shapes.
pub(crate) fn witnesses(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    shapes: &[Shape],
    budget: &Budget,
) -> Budgeted<Option<Vec<Vec<Witness>>>> {
    let of_plant = |plant: &Plant| -> Budgeted<Option<Vec<Witness>>> {
        let Some(closed) = Loop::new(plant, gain, budget)? else { return Ok(None) };
        let (tries_lyapunov, tries_routh) = (problem.is_sampled() || plant.states() > SMALL, !problem.is_sampled());
        let witness = |shape: &Shape| {
            let lyapunov = tries_lyapunov.then(|| lyapunov_witness(&closed, shape)).flatten();
            let region = &problem.source.region;
            let exact = (region.exact_shape(shape) != *shape).then_some(Witness::ExactSector);
            for candidate in lyapunov.into_iter().chain(tries_routh.then_some(Witness::Routh)).chain(exact) {
                if passes(check_loop(&closed, region, shape, &candidate, budget))? {
                    return Ok(Some(candidate));
                }
            }
            Ok(None)
        };
        shapes.iter().map(witness).collect()
    };
    problem.plants.iter().map(of_plant).collect()
}

/// Solves the Lyapunov equation with the identity on its right side, in balanced coordinates.
/// After rounding, that side is still diagonally dominant, which is what the checker tests.
fn lyapunov_witness(closed: &Loop<'_>, shape: &Shape) -> Option<Witness> {
    let (matrix, time) = closed.lyapunov_form(shape);
    let (n, mut floats) = (matrix.rows(), matrix.to_floats());
    let scales = balance(&mut floats);
    let schur = Schur::of(&floats).filter(|schur| schur.is_stable(time))?;
    let factor = gramian(&schur, time, &identity(n)).cholesky()?.unpack();
    let lengths: Vec<f64> = factor.row_iter().map(|row| row.norm()).collect();
    let (shortest, longest) = lengths
        .iter()
        .fold((f64::INFINITY, 0.0), |(low, high): (f64, f64), &length| (low.min(length), high.max(length)));
    // The integers keep all the digits of the shortest row, unless those of the longest row would then overflow.
    let unit = (shortest * 2f64.powi(-51)).max(longest * 2f64.powi(-120));
    Some(Witness::Lyapunov {
        exponents: scales.iter().map(|&scale| log2(scale).round() as i64).collect(),
        factor: Matrix::from_fn(n, n, |i, j| Int::new((factor[(i, j)] / unit).round() as i128)),
    })
}
