//! Parrott's lower bound on the H∞ norm.
//!
//! At one frequency and for one disturbance `w`, the plant's equations leave `z` in an affine set, whatever the
//! controller does. The distance of that set from the origin, over the length of `w`, bounds the norm.

use super::root_rounded_down;
use crate::budget::Budget;
use crate::certificate::costs::OpenLoop;
use crate::exact::decimal::float_to_digits;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::ChannelMatrices;
use crate::numeric::Time;

/// The most real equations that are eliminated exactly. More would take longer than the design itself.
const MOST_EQUATIONS: usize = 40;
/// The bound is flat at the best frequency and disturbance, so these few digits of them keep it tight.
const DIGITS: usize = 6;

impl OpenLoop {
    /// The bound at a point of the edge of stability, given by its real and imaginary parts, or at infinity for `None`.
    /// `disturbance` lists the real parts of `w` and then its imaginary parts.
    pub fn least_peak(&self, point: Option<(f64, f64)>, disturbance: &[f64], budget: &Budget) -> Option<f64> {
        let ChannelMatrices { b1, c1, d11, d12, .. } = &self.channel;
        let short = |value: f64| float_to_digits((value * 1e9).round() / 1e9, DIGITS);
        let parts: Vec<Rational> = disturbance.iter().map(|&part| short(part)).collect::<Option<_>>()?;
        // The two columns are the real and the imaginary part of `w`.
        let w = Matrix::from_entries(2, b1.columns(), parts).transpose();
        let length = Some((w.transpose() * &w).trace()).filter(|length| !length.is_zero())?;
        let squared = match point {
            None => squared_distance(&(d11 * &w), d12, budget)?,
            Some(point) => {
                let (re, im) = self.exact_point(point)?;
                let (mut equations, mut output) = (self.a.shifted(&-re).beside(&self.b), c1.beside(d12));
                let (mut forcing, mut direct) = (b1 * &w, d11 * &w);
                if !im.is_zero() {
                    let turn = Matrix::identity(self.a.rows()).scaled(&im).padded(self.a.rows(), equations.columns());
                    equations = equations.beside(&turn).above(&(-&turn).beside(&equations));
                    output = output.block_diagonal(&output);
                    [forcing, direct] =
                        [forcing, direct].map(|both| both.column_range(0..1).above(&both.column_range(1..2)));
                }
                (equations.rows() <= MOST_EQUATIONS).then_some(())?;
                let solutions = equations.beside(&forcing).null_space(budget).ok()?;
                // Where the equations can be solved, the last columns are the solutions for the columns of `w`.
                let (rows, free) = (solutions.rows(), solutions.columns().checked_sub(forcing.columns())?);
                let chosen = solutions.block(equations.columns()..rows, free..solutions.columns());
                (chosen == Matrix::identity(forcing.columns())).then_some(())?;
                let outputs = output.beside(&direct) * solutions;
                squared_distance(
                    &outputs.column_range(free..outputs.columns()),
                    &outputs.column_range(0..free),
                    budget,
                )?
            }
        };
        Some(root_rounded_down(&squared.over(&length)))
    }

    /// A short rational point that is exactly on the edge of stability, near the given one.
    fn exact_point(&self, (re, im): (f64, f64)) -> Option<(Rational, Rational)> {
        if self.time == Time::Continuous {
            return Some((Rational::zero(), float_to_digits(im, DIGITS)?));
        }
        // The tangent of half the angle from the nearer of 1 and -1 gives a rational point of the unit circle.
        let tangent = float_to_digits((im / (1.0 + re.abs()) * 1e12).round() / 1e12, DIGITS)?;
        let scale = Rational::one().plus(&tangent.power(2));
        let cosine = Rational::one().minus(&tangent.power(2)).over(&scale);
        Some((if re < 0.0 { -cosine } else { cosine }, tangent.plus(&tangent).over(&scale)))
    }
}

/// The sum of the squared distances of the columns of `points` from the span of the columns of `span`.
fn squared_distance(points: &Matrix, span: &Matrix, budget: &Budget) -> Option<Rational> {
    let inner = span.transpose() * points;
    let weights = (span.transpose() * span).solve(&inner, budget).ok()??;
    Some((points.transpose() * points - inner.transpose() * weights).trace())
}
