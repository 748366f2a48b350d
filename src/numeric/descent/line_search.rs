//! A line search on the weak Wolfe conditions, which steps across kinks and backs away from infinite values.
//!
//! Reference: Lewis and Overton, *Mathematical Programming* 141 (2013).

use super::merit::{Merit, Stop};
use crate::budget::Budget;
use crate::numeric::dense::{add_scaled, all_finite, dot};

/// A step must gain this share of what the first derivative predicts. This is Armijo's usual constant.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A step is long enough once no more than this share of the derivative is left.
const FLAT_ENOUGH: f64 = 0.7;
/// Fifty trials shrink a step past the precision of a float.
const MOST_TRIALS: usize = 50;

/// What to do once one step is known to be too short, and another too long.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// Take the short one.
    Decrease,
    /// Look between them for a point where the merit is flatter, which BFGS learns from.
    Curvature,
}

/// A half-line on which the merit starts to fall.
pub(super) struct Ray<'a> {
    pub origin: &'a [f64],
    pub direction: &'a [f64],
    /// The merit at the origin, and its derivative along the direction.
    pub value: f64,
    pub derivative: f64,
}

pub(super) struct Point {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

pub(super) struct LineSearch {
    pub accepted: Point,
    pub trial: Point,
    /// Whether the merit's last evaluation was not that of the accepted point.
    pub has_looked_further: bool,
}

impl LineSearch {
    pub fn new(size: usize) -> Self {
        let point = || Point { x: vec![0.0; size], value: f64::INFINITY, gradient: vec![0.0; size] };
        Self { accepted: point(), trial: point(), has_looked_further: false }
    }

    /// Accepts a point of sufficient decrease, and returns the length of its step.
    pub fn run(&mut self, merit: &mut dyn Merit, ray: Ray<'_>, aim: Aim, stop: Stop, budget: &Budget) -> Option<f64> {
        let Ray { origin, direction, value, derivative } = ray;
        let (mut length, mut low, mut high) = (1.0, 0.0, f64::INFINITY);
        for attempt in 0..MOST_TRIALS {
            self.trial.x.copy_from_slice(origin);
            add_scaled(&mut self.trial.x, length, direction);
            let cutoff = value + SUFFICIENT_DECREASE * length * derivative;
            self.trial.value = merit.evaluate(&self.trial.x, cutoff, &mut self.trial.gradient);
            let rise = self.trial.value - value;
            self.has_looked_further = !(self.trial.value < cutoff && all_finite(&self.trial.gradient));
            if self.has_looked_further {
                high = length;
            } else {
                std::mem::swap(&mut self.trial, &mut self.accepted);
                low = length;
                let is_flat = dot(&self.accepted.gradient, direction) >= FLAT_ENOUGH * derivative;
                if is_flat || self.accepted.value <= stop.target {
                    break;
                }
            }
            let is_resolved =
                -derivative * (high - low) < 1e-4 * stop.tolerance || (low > 0.0 && attempt >= MOST_TRIALS / 2);
            if is_resolved || budget.is_spent() || (aim == Aim::Decrease && low > 0.0 && high.is_finite()) {
                break;
            }
            length = match (low > 0.0, high.is_finite()) {
                (true, false) => 3.0 * low,
                (true, true) => 0.5 * (low + high),
                // The least point of the parabola through what is known.
                _ if rise.is_finite() => high * (0.5 * derivative * high / (derivative * high - rise)).clamp(0.1, 0.5),
                // Outside the domain nothing is known, so the retreat speeds up after a few trials.
                _ => high * if attempt < 3 { 0.35 } else { 0.1 },
            };
        }
        (low > 0.0).then_some(low)
    }
}
