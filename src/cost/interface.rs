//! What every cost provides to a search.

use super::closed::Closed;
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::numeric::descent::{Curvature, Knowledge};
use crate::numeric::{Complex, Mat};

/// What a value is for, which decides how much work goes into it.
#[derive(Clone, Copy)]
pub(crate) enum Accuracy<'a> {
    /// A step of a descent. A value at or above this cutoff is rejected, so it may be rough and needs no gradient.
    Below(f64),
    /// A value that will be compared with others. It does not depend on earlier calls.
    Confirmed(&'a Budget),
}

impl Accuracy<'_> {
    /// A step of a descent that has no cutoff.
    pub const STEP: Self = Self::Below(f64::INFINITY);

    pub fn cutoff(self) -> f64 {
        if let Self::Below(cutoff) = self { cutoff } else { f64::INFINITY }
    }
}

/// A value as computed, and about how far rounding errors may have moved it.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

/// The properties of a cost that decide how it is searched.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// The cost has no kinks, so that a descent converges quickly and in few steps.
    pub is_smooth: bool,
    /// The cost can be negative, so a search measures its changes against a rate and not by its logarithm.
    pub is_signed: bool,
    /// The cost depends on the plant. One that does not is counted once for all plants.
    pub depends_on_plant: bool,
    /// The cost is infinite for an unstable loop.
    pub needs_stability: bool,
    /// The cost provides [`Cost::add_curvature`].
    pub has_hessian: bool,
    /// The cost rises with a very large gain and near the edge of stability, so a descent needs no help to avoid them.
    pub is_coercive: bool,
    /// The cost often keeps falling as the gain grows.
    pub favors_high_gain: bool,
    /// The time of an evaluation, as a multiple of that of a Schur form with two Lyapunov equations.
    pub work: f64,
}

impl Default for Traits {
    /// The cautious choice, which suits any cost of a stable loop.
    fn default() -> Self {
        Self {
            is_smooth: false,
            is_signed: false,
            depends_on_plant: true,
            needs_stability: true,
            has_hessian: false,
            is_coercive: false,
            favors_high_gain: false,
            work: 1.0,
        }
    }
}

/// Which second derivatives are wanted, and the factor to add them with.
#[derive(Clone, Copy)]
pub(crate) struct CurvatureRequest<'a> {
    pub entries: &'a [(usize, usize)],
    pub weight: f64,
    pub knowledge: Knowledge,
}

pub(crate) trait Cost {
    fn traits(&self) -> Traits;

    /// The value at the gain that last closed the loop. Unless the value reaches the cutoff, this adds its gradient
    /// by that gain to `gradient`, which starts at zero.
    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate;

    /// The confirmed value at the gain that last closed the loop, where that took long to find and is still known.
    fn recall(&self, _closed: &Closed<'_>) -> Option<Estimate> {
        None
    }

    /// Adds the second derivatives at the gain of the last gradient.
    fn add_curvature(&mut self, _closed: &mut Closed<'_>, _request: CurvatureRequest<'_>, _out: &mut Curvature) {}

    /// The value for these poles, where the cost depends on the poles alone.
    fn of_poles(&mut self, _poles: &[Complex]) -> Option<f64> {
        None
    }

    /// The value from exact arithmetic, for a gain at which floats fail. `None` where that is out of reach.
    fn precisely(&self, _closed: &Closed<'_>, _gain: &Matrix, _budget: &Budget) -> Option<f64> {
        None
    }

    /// The value that a search minimizes. It is raised by its own rounding error, because a search would
    /// otherwise seek out the gains at which that error flatters the cost.
    fn evaluate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> f64 {
        gradient.fill(0.0);
        let Estimate { value, error } = self.estimate(closed, accuracy, gradient);
        Some(value + error).filter(|raised| !raised.is_nan()).unwrap_or(f64::INFINITY)
    }
}
