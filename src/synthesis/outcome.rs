//! What a search answers.

use std::collections::HashMap;

use super::Objective;
use crate::certificate::Certificate;
use crate::exact::Matrix;
use crate::loops::Margins;
use crate::model::Weights;
use crate::numeric::Complex;
use crate::numeric::elementary::magnitude;

pub(crate) type Outcome<T = Design> = crate::prove::Outcome<T>;

/// One closed loop, in floating point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClosedLoop {
    /// The poles, the least stable first. Empty where the numbers overflow a float.
    /// A loop with a delay has infinitely many, and these are the slow ones.
    pub poles: Vec<Complex>,
    /// The costs that were asked for. One that is not finite is infinite.
    pub costs: HashMap<Objective, f64>,
    /// The margins of a stable single loop, where the result shows its figures.
    pub margins: Option<Margins>,
    /// The costs that may be inaccurate, with an estimate of their error.
    pub(crate) doubts: Vec<(Objective, f64)>,
}

impl ClosedLoop {
    /// The largest modulus of a pole.
    pub fn radius(&self) -> f64 {
        self.poles
            .iter()
            .map(|&pole| magnitude(pole))
            .fold(if self.poles.is_empty() { f64::NAN } else { 0.0 }, f64::max)
    }
}

/// A gain for `u = -K y`, with its proof and its costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The gain: exactly the numbers that were proved.
    pub gain: Matrix,
    /// What was minimized, if anything.
    pub objective: Option<Objective>,
    /// Its value over all the plants, in floating point.
    pub value: Option<f64>,
    /// No gain has a lower value. Computed in floating point, unless `globally_optimal`.
    pub lower_bound: Option<f64>,
    /// Whether it was proved, in exact arithmetic, that no gain is better by a part in a million.
    pub globally_optimal: bool,
    /// The bound on the `lqr` cost that a Riccati or LMI method guarantees.
    pub guaranteed_cost: Option<f64>,
    /// The word of the method that found the gain.
    pub method: &'static str,
    /// One for each plant.
    pub loops: Vec<ClosedLoop>,
    /// The state gain or output injection that a periodic gain realizes, up to `misfit`. It is `None` where the
    /// steps are too few to realize it.
    pub realizes: Option<Matrix>,
    /// The relative error with which a finite penalty misses that injection, where it does.
    pub misfit: Option<f64>,
    /// The terminal weight of the method `injection`.
    pub penalty: Option<f64>,
    /// What to know about the result.
    pub notes: Vec<String>,
    /// The proof that the gain is allowed and puts every pole in the region.
    pub certificate: Certificate,
    /// The worst case, where the plants have ranges. The `value` is then the worst one.
    pub ranges: Option<super::OverRanges>,
    /// The limits that the design keeps, and the weights of its cost `mixed`.
    pub(crate) limits: Vec<(Objective, f64)>,
    pub(crate) weights: Weights,
}

impl Design {
    /// A proved gain of which nothing more is known.
    pub(super) fn new(gain: Matrix, method: &'static str, loops: Vec<ClosedLoop>, certificate: Certificate) -> Self {
        Self {
            gain,
            objective: None,
            value: None,
            lower_bound: None,
            globally_optimal: false,
            guaranteed_cost: None,
            method,
            loops,
            realizes: None,
            misfit: None,
            penalty: None,
            notes: Vec::new(),
            certificate,
            ranges: None,
            limits: Vec::new(),
            weights: Weights::default(),
        }
    }

    /// The controller that the gain belongs to. It has the filter that [`tune`](super::tune) chose.
    pub fn controller(&self) -> &crate::model::Controller {
        &self.certificate.problem().controller
    }

    /// A matrix of the controller in its own terms: `Kp`, `Ki` or `Kd`, or `Ak`, `Bk`, `Ck` or `Dk`.
    pub fn matrix(&self, name: &str) -> Option<Matrix> {
        let parts = self.certificate.problem().controller.parts(&self.gain);
        parts.into_iter().find_map(|(own, matrix)| (own == name).then_some(matrix))
    }
}
