//! Newton's direction, made to point downhill by adding a multiple of a positive model of the Hessian.
//!
//! The multiple follows the success of the steps, as in Levenberg and Marquardt's method.

use super::merit::Curvature;
use crate::numeric::dense::cholesky;

/// The damping of a model, relative to the scaled gradient.
const DAMPING: f64 = 0.03;
/// A step that fails raises the caution to at least this.
const LEAST_RAISE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Newton {
    curvature: Curvature,
    factor: Vec<f64>,
    /// The multiple of the model that is added to the Hessian.
    caution: f64,
}

impl Newton {
    pub fn cleared_curvature(&mut self, size: usize) -> &mut Curvature {
        for matrix in [&mut self.curvature.model, &mut self.curvature.rest, &mut self.factor] {
            matrix.clear();
            matrix.resize(size * size, 0.0);
        }
        &mut self.curvature
    }

    /// Factors the Hessian plus `caution` times the model. The diagonal is raised too, so that a flat direction
    /// gives a step of a few natural sizes and no more.
    fn factor(&mut self, caution: f64, damping: f64, gradient: &[f64], scales: &[f64]) -> bool {
        let Curvature { model, rest } = &self.curvature;
        for ((entry, model), rest) in self.factor.iter_mut().zip(model).zip(rest) {
            *entry = (1.0 + caution) * model + rest;
        }
        let steepness = gradient.iter().zip(scales).map(|(entry, scale)| (entry * scale).powi(2)).sum::<f64>().sqrt();
        for (entry, scale) in self.factor.iter_mut().step_by(scales.len() + 1).zip(scales) {
            *entry += 1e-12 * entry.abs() + damping * DAMPING * steepness / (scale * scale);
        }
        cholesky::factor(&mut self.factor, scales.len())
    }

    /// Sets `inverse` to that of the model, or empties it where there is none.
    pub fn invert_model(&mut self, gradient: &[f64], scales: &[f64], inverse: &mut Vec<f64>) {
        inverse.clear();
        if self.factor(1e-10, 1.0, gradient, scales) {
            inverse.resize(self.factor.len(), 0.0);
            for (i, row) in inverse.chunks_exact_mut(scales.len()).enumerate() {
                row[i] = 1.0;
                cholesky::solve(&self.factor, row);
            }
        }
    }

    /// False where no caution helps, as for a curvature that is not finite.
    pub fn direction(&mut self, gradient: &[f64], scales: &[f64], out: &mut [f64]) -> bool {
        while !self.factor(self.caution, 0.1 + self.caution, gradient, scales) {
            self.caution = (4.0 * self.caution).max(LEAST_RAISE);
            if self.has_failed() {
                return false;
            }
        }
        out.iter_mut().zip(gradient).for_each(|(step, entry)| *step = -entry);
        cholesky::solve(&self.factor, out);
        true
    }

    pub fn has_failed(&self) -> bool {
        self.caution > 1e20
    }

    /// Takes note of the length that the line search gave to the last direction.
    pub fn adapt(&mut self, length: f64) {
        self.caution = if length < 1.0 {
            (self.caution / length.max(0.25)).max(LEAST_RAISE)
        } else {
            self.caution / (8.0 * length)
        };
    }
}
