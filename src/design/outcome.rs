//! What a search answers.

use std::collections::HashMap;

use super::Objective;
use crate::certificate::Certificate;
use crate::exact::Matrix;
use crate::numeric::Complex;
use crate::stability::Infeasible;

/// One of three answers, which are never confused. Only the first holds a gain.
#[derive(Clone, Debug)]
pub enum Outcome<T = Design> {
    /// A gain that passed the exact check.
    Stabilized(Box<T>),
    /// No gain exists, by a proof.
    Infeasible(Box<Infeasible>),
    /// Neither was found.
    Unknown(Undecided),
}

impl<T> Outcome<T> {
    /// The result, where there is a gain.
    pub fn stabilized(self) -> Option<T> {
        if let Self::Stabilized(found) = self { Some(*found) } else { None }
    }

    pub(crate) fn unknown(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self::Unknown(Undecided { reason: reason.into(), advice: advice.into(), nearest_miss: None })
    }

    pub(crate) fn out_of_budget(cause: crate::budget::Exhausted) -> Self {
        Self::unknown(format!("{cause} before a gain or a proof was complete"), "a higher limit")
    }
}

/// Why there is no answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Undecided {
    /// What was tried.
    pub reason: String,
    /// What to try next.
    pub advice: String,
    /// How near the search came, where it ran.
    pub nearest_miss: Option<String>,
}

/// One closed loop, in floating point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClosedLoop {
    /// The poles, the least stable first. Empty where the numbers overflow a float.
    pub poles: Vec<Complex>,
    /// The costs that were asked for. One that is not finite is infinite.
    pub costs: HashMap<Objective, f64>,
}

impl ClosedLoop {
    /// The largest modulus of a pole.
    pub fn radius(&self) -> f64 {
        self.poles.iter().map(|pole| pole.norm()).fold(if self.poles.is_empty() { f64::NAN } else { 0.0 }, f64::max)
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
    /// The state gain or output injection that a periodic gain realizes.
    pub realizes: Option<Matrix>,
    /// The terminal weight of the method `injection`.
    pub penalty: Option<f64>,
    /// What to know about the result.
    pub notes: Vec<String>,
    /// The proof that the gain is allowed and puts every pole in the region.
    pub certificate: Certificate,
}
