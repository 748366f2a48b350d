//! Seeded random numbers. Each start of a search has its own stream, so threads change nothing.

use super::Mat;
use super::elementary::{cos, exp, ln};

pub(crate) struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64, stream: usize) -> Self {
        let mixed = fastrand::Rng::with_seed(seed).u64(..) ^ (stream as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self(fastrand::Rng::with_seed(mixed))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        exp(self.uniform(ln(low), ln(high)))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * ln(1.0 - self.0.f64())).sqrt() * cos(self.uniform(0.0, std::f64::consts::TAU))
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> Mat {
        Mat::from_fn(rows, columns, |_, _| self.normal())
    }
}
