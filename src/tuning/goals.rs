//! The goals of a loop's design, in the smooth forms that a descent can follow.

use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::error::{Halting, ensure};
use crate::exact::rational::RationalExt;
use crate::loops::{LEAST_OVERSHOOT, LoopMeasure, SETTLED};
use crate::model::{Goal, Map, Measure, Objective, PoleRegion, Problem, Role, Rounding};
use crate::numeric::elementary::ln;
use crate::numeric::minimax::Piece;
use crate::search::Settings;

/// What is to be designed, besides what the problem and the limits of the settings say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Aims {
    /// The highest of these costs is minimized. With none, any controller within the limits will do.
    pub objectives: Vec<Objective>,
    /// Whether the derivative's filter is tuned too.
    pub tunes_filter: bool,
    /// The loop's gain must stay below 1 from this frequency on.
    pub bandwidth: Option<f64>,
}

#[derive(Clone, Debug)]
pub(super) enum Quantity {
    Loop(LoopMeasure),
    /// How far the poles are outside a shape.
    Excess(FloatShape),
    /// The Euclidean norm of `K`.
    Norm,
    /// A cost of the state-space model, such as `lqr`.
    State(Measure),
}

/// How values are made comparable: a difference of 1 on any of these scales is a large one.
#[derive(Clone, Copy)]
pub(super) enum Scale {
    Logarithmic,
    Linear(f64),
}

impl Scale {
    pub fn of(self, value: f64) -> f64 {
        if let Self::Linear(unit) = self { value / unit } else { ln(value.max(f64::MIN_POSITIVE)) }
    }

    /// The piece on this scale, measured from `origin`.
    pub fn piece(self, piece: Piece, origin: f64) -> Piece {
        let (value, unit) = (self.of(piece.value), if let Self::Linear(unit) = self { unit } else { piece.value });
        piece.mapped(value - origin, if unit > 0.0 { unit.recip() } else { 0.0 })
    }
}

impl Quantity {
    /// `pole_unit` is a large distance for a pole to move.
    pub fn scale(&self, pole_unit: f64) -> Scale {
        match self {
            Self::Loop(LoopMeasure::Overshoot) => Scale::Linear(20.0),
            Self::Loop(LoopMeasure::NegatedPhaseMargin) => Scale::Linear(60.0),
            Self::Loop(LoopMeasure::NegatedGainMargin) => Scale::Linear(10.0),
            Self::Loop(LoopMeasure::LateDeviation(_)) => Scale::Linear(10.0 * SETTLED),
            Self::Excess(_) => Scale::Linear(pole_unit),
            _ => Scale::Logarithmic,
        }
    }
}

/// The shape whose excess is a pole's real part, or its modulus in discrete time.
pub(super) fn growth(dt: f64) -> FloatShape {
    if dt > 0.0 { FloatShape::Disc { radius: 0.0 } } else { FloatShape::HalfPlane { decay: 0.0 } }
}

/// The limits come first, so that a start which misses them by far is spared its objective.
pub(super) fn goals(
    problem: &Problem,
    settings: &Settings,
    aims: &Aims,
    budget: &Budget,
) -> Halting<Vec<Goal<Quantity>>> {
    let (period, shape) = (problem.period(), (problem.plants[0].inputs(), problem.plants[0].outputs()));
    let limit = |name, measure, limit| Goal { name, measure: Quantity::Loop(measure), role: Role::Limit(limit) };
    let (dt, mut goals) = (period.to_float(), Vec::new());
    if problem.region != PoleRegion::default() {
        for shape in problem.region.shapes(period, Rounding::Inward, budget)? {
            goals.push(Goal {
                name: Objective::Abscissa,
                measure: Quantity::Excess(shape.to_floats()),
                role: Role::Limit(0.0),
            });
        }
    }
    goals.extend(
        aims.bandwidth
            .map(|from| limit(Objective::Crossover, LoopMeasure::peak(Map::Loop, [from, f64::INFINITY]), 1.0)),
    );
    let limits = settings.limits.iter().map(|&(name, limit)| (name, Role::Limit(limit)));
    for (name, role) in limits.chain(aims.objectives.iter().map(|&name| (name, Role::Share(1.0)))) {
        role.check(name)?;
        let Some(measure) = LoopMeasure::named(name, &settings.weights, shape, period)? else {
            let measure = match Measure::named(name, settings.poles.as_ref())? {
                Measure::Abscissa => Quantity::Excess(growth(dt)),
                Measure::GainNorm => Quantity::Norm,
                other => Quantity::State(other),
            };
            goals.push(Goal { name, measure, role });
            continue;
        };
        ensure!(
            name != Objective::Mks || aims.tunes_filter || !problem.controller.has_ideal_derivative(period),
            "an ideal derivative makes mks infinite; give the derivative a filter"
        );
        // The settling time and the crossover jump as the gain moves, so their limits are put in other words.
        match (measure, role) {
            (LoopMeasure::Settling, Role::Limit(time)) => {
                let time = if dt > 0.0 { dt * (time / dt + 1e-9).floor() } else { time };
                goals.push(limit(name, LoopMeasure::LateDeviation(Some(time)), SETTLED));
            }
            (LoopMeasure::InverseCrossover, Role::Limit(frequency)) => {
                ensure!(frequency * dt < std::f64::consts::PI, "the crossover is beyond the Nyquist frequency π/dt");
                goals.push(limit(name, LoopMeasure::peak(Map::InverseLoop, [0.0, frequency]), 1.0));
            }
            (LoopMeasure::Overshoot, Role::Limit(most)) => {
                goals.push(limit(name, LoopMeasure::Overshoot, most.max(LEAST_OVERSHOOT)))
            }
            (measure, Role::Limit(figure)) => goals.push(limit(name, measure.clone(), measure.converted(figure))),
            (measure, role) => {
                if let LoopMeasure::Settling = measure {
                    goals.push(limit(name, LoopMeasure::LateDeviation(None), SETTLED));
                }
                goals.push(Goal { name, measure: Quantity::Loop(measure), role });
            }
        }
    }
    Ok(goals)
}
