//! Checking that a gain puts a loop's poles in a region.

use std::borrow::Cow;

use super::{Check, Failure, flaw, require};
use crate::algebra::routh::is_hurwitz;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, ratio, whole};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{Plant, PoleRegion, StaticProblem};
use crate::numeric::Time;

/// No search gives a scale beyond the range of floats. Such an exponent is refused, since it could fill the memory.
const LARGEST_EXPONENT: u64 = 1100;

/// The evidence for one loop and one shape.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Witness {
    /// No data is needed: Routh's test of the characteristic polynomial decides.
    Routh,
    /// Routh's test for the true damping sector, for a pole too near its edge for the rounded one.
    ExactSector,
    /// `factor factor'` is a Lyapunov matrix once state `i` is measured in units of `2^exponents[i]`.
    Lyapunov { exponents: Vec<i64>, factor: Matrix<Int> },
}

/// A plant under `u = -feedback x`.
pub(crate) struct Loop<'a> {
    plant: &'a Plant,
    feedback: Matrix,
    matrix: Matrix,
}

impl<'a> Loop<'a> {
    /// `None` where the loop is ill-posed.
    pub fn new(plant: &'a Plant, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Self>> {
        let feedback = plant.state_gain(gain, budget)?;
        Ok(feedback.map(|feedback| Self { plant, matrix: plant.under(&feedback), feedback }))
    }

    /// A matrix that is stable, in the given sense, exactly when the loop's poles lie in the shape.
    pub fn lyapunov_form(&self, shape: &Shape) -> (Cow<'_, Matrix>, Time) {
        let closed = &self.matrix;
        match shape {
            Shape::HalfPlane { decay } if decay.is_zero() => (Cow::Borrowed(closed), Time::Continuous),
            Shape::HalfPlane { decay } => (Cow::Owned(closed.shifted(decay)), Time::Continuous),
            Shape::Disc { radius } => (Cow::Owned(closed.scaled(&radius.recip())), Time::Discrete),
            // Its eigenvalues are the poles times `slope · radicand ± i √radicand`.
            Shape::Sector { slope, radicand } => {
                let (diagonal, below) = (closed.scaled(&slope.times(radicand)), closed.scaled(&-radicand));
                (Cow::Owned(diagonal.beside(closed).above(&below.beside(&diagonal))), Time::Continuous)
            }
        }
    }
}

pub(super) fn check(problem: &StaticProblem<'_>, gain: &Matrix, witnesses: &[Vec<Witness>], budget: &Budget) -> Check {
    let complete =
        witnesses.len() == problem.plants.len() && witnesses.iter().all(|list| list.len() == problem.inner.len());
    require!(complete, "each plant needs one witness for each part of the region");
    for (index, (plant, witnesses)) in problem.plants.iter().zip(witnesses).enumerate() {
        let label = problem.source.label(index);
        let closed = Loop::new(plant, gain, budget)?.ok_or_else(|| flaw!("the loop of {label} is ill-posed"))?;
        for (shape, witness) in problem.inner.iter().zip(witnesses) {
            check_loop(&closed, &problem.source.region, shape, witness, budget).map_err(|failure| match failure {
                Failure::Flaw(cause) => flaw!("for {label}, {cause}"),
                exhausted => exhausted,
            })?;
        }
    }
    Ok(())
}

/// Checks that a loop's poles lie in one shape of the region.
pub(crate) fn check_loop(
    closed: &Loop<'_>,
    region: &PoleRegion,
    shape: &Shape,
    witness: &Witness,
    budget: &Budget,
) -> Check {
    let Loop { plant, feedback, .. } = closed;
    let Witness::Lyapunov { exponents, factor } = witness else {
        require!(plant.uncertainty.is_zero(), "a sampled loop needs a Lyapunov matrix");
        let shape = if *witness == Witness::ExactSector { region.exact_shape(shape) } else { shape.clone() };
        let characteristic: Vec<Rational> = closed.matrix.characteristic_multiple(budget)?.iter().map(whole).collect();
        require!(
            is_hurwitz(&clear_denominators(&shape.to_hurwitz(&characteristic)).0, budget)?,
            "a pole lies outside the region"
        );
        return Ok(());
    };
    let (matrix, time) = closed.lyapunov_form(shape);
    let n = matrix.rows();
    require!(exponents.len() == n && factor.shape() == (n, n), "the Lyapunov witness has the wrong size");
    require!(
        exponents.iter().all(|exponent| exponent.unsigned_abs() <= LARGEST_EXPONENT),
        "a scale of the witness is out of range"
    );
    let spread = (exponents.iter().max().unwrap_or(&0) - exponents.iter().min().unwrap_or(&0)) as usize;
    // The rescaled loop is `e / unit`.
    let (integers, denominator) = matrix.integer_multiple();
    let e = Matrix::from_fn(n, n, |i, j| &integers[(i, j)] << (spread as i64 + exponents[j] - exponents[i]) as usize);
    let unit = &denominator << spread;
    budget.check()?;
    let moved = e.transpose() * factor;
    budget.check()?;
    let (decrease, margin) = match (time, shape) {
        (Time::Discrete, Shape::Disc { radius }) => {
            let p = factor * factor.transpose();
            // The true loop is within `error / unit` in the 2-norm, which changes `e' p e` by at most the margin.
            let reach = feedback
                .row_iter()
                .map(|row| Rational::total(row.iter().map(Rational::magnitude)))
                .fold(Rational::one(), Ord::max);
            let error = plant
                .uncertainty
                .times(&reach)
                .over(radius)
                .times(&whole(&(&(&unit << spread) * &Int::new(n as i128))));
            let size = whole(&(&e.row_sum_norm() * &Int::new(2 * n as i128)));
            (
                p.scaled(&(&unit * &unit)) - &moved * moved.transpose(),
                whole(&p.trace()).times(&error).times(&size.plus(&error)),
            )
        }
        _ => {
            require!(plant.uncertainty.is_zero(), "a sampled loop needs a disc");
            let half = moved * factor.transpose();
            (-&(half.transpose() + half), Rational::zero())
        }
    };
    // A symmetric matrix whose diagonal outweighs the rest of each row by the margin exceeds `margin I`.
    let surplus = |(i, row): (usize, &[Int])| &(&row[i] + &row[i].abs()) - &Int::total(row.iter().map(Int::abs));
    let least = decrease.row_iter().enumerate().map(surplus).min().unwrap_or_else(Int::one);
    require!(ratio(&least, &Int::one()) > margin, "the Lyapunov function does not decrease");
    Ok(())
}
