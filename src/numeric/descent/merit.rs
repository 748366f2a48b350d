//! The function that a descent minimizes, and the rule for stopping.

/// How much a merit knows of its second derivatives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Knowledge {
    Gradient,
    /// Only [`Curvature::model`].
    Model,
    Hessian,
}

/// A Hessian as the sum of two symmetric matrices, each stored row by row.
#[derive(Default)]
pub(crate) struct Curvature {
    /// A positive semidefinite approximation.
    pub model: Vec<f64>,
    /// The Hessian minus the model.
    pub rest: Vec<f64>,
}

/// A function to minimize, which is infinite outside its domain.
pub(crate) trait Merit {
    /// Returns the value and sets the gradient. A point at or above `cutoff` is rejected, so for such a point any
    /// value that high will do, with no gradient.
    fn evaluate(&mut self, x: &[f64], cutoff: f64, gradient: &mut [f64]) -> f64;

    fn knowledge(&self) -> Knowledge {
        Knowledge::Gradient
    }

    /// Adds the second derivatives that it knows at the point of the last evaluation.
    fn add_curvature(&mut self, _curvature: &mut Curvature) {}
}

impl<F: FnMut(&[f64], &mut [f64]) -> f64> Merit for F {
    fn evaluate(&mut self, x: &[f64], _: f64, gradient: &mut [f64]) -> f64 {
        self(x, gradient)
    }
}

/// When a descent ends.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub iterations: usize,
    /// The least decrease, predicted for one step or made over many, that is worth going on for.
    pub tolerance: f64,
    /// A value that is good enough.
    pub target: f64,
}

impl Stop {
    pub fn new(iterations: usize, tolerance: f64) -> Self {
        Self { iterations, tolerance, target: f64::NEG_INFINITY }
    }
}
