//! What each cost of a classical loop measures.

use super::feedback::Feedback;
use super::polynomials::FloatWeight;
use crate::error::{Result, ensure};
use crate::exact::Rational;
use crate::model::{Map, Objective, Weights};
use crate::numeric::Complex;
use crate::numeric::minimax::{Piece, highest};

/// An overshoot below this many percent is within the error of the step response, and is shown as none.
pub(crate) const LEAST_OVERSHOOT: f64 = 0.005;

/// One number that describes a loop. It is the highest of some pieces, and lower is better.
#[derive(Clone, Debug)]
pub(crate) enum LoopMeasure {
    /// The highest gain of some stacked, weighted maps within a band of frequencies.
    Peak {
        stack: Vec<(Map, Option<FloatWeight>)>,
        band: [f64; 2],
    },
    AbsoluteError,
    Overshoot,
    Settling,
    /// The widest deviation of a reference step from its final value: from this time on, or once it has settled.
    LateDeviation(Option<f64>),
    NegatedPhaseMargin,
    NegatedGainMargin,
    InverseCrossover,
}

impl LoopMeasure {
    pub fn peak(map: Map, band: [f64; 2]) -> Self {
        Self::Peak { stack: vec![(map, None)], band }
    }

    /// The measure that a cost's name stands for, where it is one of these. `shape` is that of the plant.
    pub fn named(name: Objective, weights: &Weights, shape: (usize, usize), dt: &Rational) -> Result<Option<Self>> {
        let band = [0.0, f64::INFINITY];
        ensure!(
            !name.is_lower_limit() || shape == (1, 1),
            "{name} belongs to a single loop, but the plant has {} inputs and {} outputs; limit ms instead",
            shape.0,
            shape.1
        );
        Ok(Some(match name {
            Objective::Ms => Self::peak(Map::Sensitivity, band),
            Objective::Mt => Self::peak(Map::Complementary, band),
            Objective::Mks => Self::peak(Map::Control, band),
            Objective::Msg => Self::peak(Map::Load, band),
            Objective::Mixed => {
                ensure!(!weights.is_empty(), "the cost mixed needs a weight, as in --weight S=(0.5*s+1)/s");
                let stack = weights.iter().map(|(map, weight)| (map, Some(FloatWeight::new(weight, dt)))).collect();
                Self::Peak { stack, band }
            }
            Objective::Iae => Self::AbsoluteError,
            Objective::Overshoot => Self::Overshoot,
            Objective::Settling => Self::Settling,
            Objective::PhaseMargin => Self::NegatedPhaseMargin,
            Objective::GainMargin => Self::NegatedGainMargin,
            Objective::Crossover => Self::InverseCrossover,
            _ => return Ok(None),
        }))
    }

    /// The poles and zeros of its weights.
    pub fn corners(&self) -> Vec<Complex> {
        let Self::Peak { stack, .. } = self else { return Vec::new() };
        stack.iter().filter_map(|(_, weight)| weight.as_ref()).flat_map(|weight| weight.corners.clone()).collect()
    }

    pub fn pieces(&self, feedback: &Feedback<'_>) -> Vec<Piece> {
        match self {
            Self::Peak { stack, band } => feedback.peaks(stack, *band),
            Self::AbsoluteError => vec![feedback.absolute_error()],
            Self::Overshoot => feedback.overshoots(),
            Self::Settling => feedback.settling_times(),
            Self::LateDeviation(from) => feedback.late_deviations(*from),
            Self::NegatedPhaseMargin => feedback.negated_phase_margins(),
            Self::NegatedGainMargin => feedback.negated_gain_margins(),
            Self::InverseCrossover => {
                let crossover = feedback.crossover();
                let inverse = crossover.value.recip();
                vec![crossover.mapped(inverse, -inverse * inverse)]
            }
        }
    }

    /// Turns a value of the measure into the figure that a user reads, or such a figure into the value.
    pub fn converted(&self, value: f64) -> f64 {
        match self {
            Self::NegatedPhaseMargin | Self::NegatedGainMargin => -value,
            Self::InverseCrossover => value.recip(),
            _ => value,
        }
    }

    /// The figure that a result shows.
    pub fn figure(&self, feedback: &Feedback<'_>) -> f64 {
        let (value, dt) = (self.converted(highest(&self.pieces(feedback))), feedback.plant.dt);
        match self {
            Self::Overshoot if value < LEAST_OVERSHOOT => 0.0,
            Self::Settling if dt > 0.0 => dt * (value / dt).ceil(),
            _ => value,
        }
    }
}
