//! A loop's problem and goals in floating point, and their model at any values of the controller's parameters.

use std::sync::OnceLock;

use super::goals::{Aims, Quantity, Scale, goals, growth};
use super::state_costs::StateCosts;
use crate::algebra::shape::FloatShape;
use crate::budget::{Budget, Exhausted};
use crate::error::{Halting, ensure};
use crate::exact::rational::RationalExt;
use crate::loops::{Care, Feedback, Lag, Law, OpenLoop};
use crate::model::{Combine, GainSet, Goal, Objective, Problem};
use crate::numeric::Complex;
use crate::numeric::dense::{all_finite, norm};
use crate::numeric::elementary::{exp, ln, quick_magnitude};
use crate::numeric::minimax::{Group, Model, Piece, highest};
use crate::search::Settings;

/// How far inside each limit a descent aims, on the limit's scale. Rounding the gain uses up part of that room.
pub(crate) const BACK_OFF: f64 = 1e-4;
/// The least order of the Padé models that guide a search.
const PADE_ORDER: usize = 5;
/// The range of `Kd / (Kp filter)` where the filter is tuned.
const FILTER_RATIOS: [f64; 2] = [1.0, 10.0];
/// A piece this far below the highest of its goal, or below its limit, cannot matter to the next step.
const IRRELEVANT: f64 = 4.0;
/// The poles that a goal follows: those furthest outside its shape.
const MOST_POLES: usize = 6;
/// A start that misses its limits by this much is ranked by that alone.
const HOPELESS: f64 = 0.5;
/// A pole counts as on the edge of stability within this share of the largest pole.
const EDGE: f64 = 1e-13;
/// A margin that nothing limits counts as this on its scale, so that a descent ends there.
const AMPLE: f64 = -10.0;

/// What a model is for.
#[derive(Clone, Copy)]
pub(crate) enum Effort<'a> {
    /// Ranking the starts.
    Screening,
    Values,
    /// A step of a descent. `nudges` has a small change of each parameter, or zero for a fixed one.
    Gradients {
        nudges: &'a [f64],
        fineness: usize,
    },
}

pub(crate) struct LoopTask {
    pub plants: Vec<OpenLoop>,
    pub law: Law,
    pub gains: GainSet,
    /// The least and the greatest value of each parameter.
    pub(super) ranges: Vec<[f64; 2]>,
    /// The slowest and the fastest frequency that the plants or the goals have, where they have any.
    pub rates: Option<[f64; 2]>,
    /// What ended a search early, if anything did.
    pub cut: OnceLock<Exhausted>,
    goals: Vec<Goal<Quantity>>,
    combine: Combine,
    state_costs: Option<StateCosts>,
}

impl LoopTask {
    pub fn new(problem: &Problem, settings: &Settings, aims: &Aims, budget: &Budget) -> Halting<Self> {
        let gains = problem.allowed_gains()?;
        let goals = goals(problem, settings, aims, budget)?;
        let mut plants = Vec::new();
        for plant in &problem.plants {
            let lifted = problem.sampling.as_ref().map(|sampling| sampling.lift(plant, budget)).transpose()?;
            let mut own = OpenLoop::new(lifted.as_ref().unwrap_or(plant), PADE_ORDER, budget)?;
            for goal in &goals {
                if let Quantity::Loop(measure) = &goal.measure {
                    own.add_corners(&measure.corners());
                }
            }
            plants.push(own);
        }
        let mut law = Law::new(&problem.controller, plants[0].shape, plants[0].dt);
        let end = |bound: &Option<crate::Rational>, none: f64| bound.as_ref().map_or(none, RationalExt::to_float);
        let range = |entry: &crate::model::Entry| [end(&entry.low, f64::NEG_INFINITY), end(&entry.high, f64::INFINITY)];
        let mut ranges: Vec<[f64; 2]> = gains.entries.entries().iter().map(range).collect();
        if let (Law::Terms { lag, .. }, true) = (&mut law, aims.tunes_filter) {
            *lag = Lag::Tuned;
            ranges.push(FILTER_RATIOS);
        }
        let of_state =
            goals.iter().filter_map(|goal| if let Quantity::State(own) = &goal.measure { Some(own) } else { None });
        let of_state = Vec::from_iter(of_state);
        let state_costs = (!of_state.is_empty()).then(|| {
            let plants = problem.plants.iter().map(|plant| plant.with_pade(OpenLoop::ACCURATE_ORDER)).collect();
            StateCosts::new(&Problem { plants, ..problem.clone() }, &law, &of_state, budget)
        });
        let of_limit = |&(name, limit): &(Objective, f64)| match name {
            Objective::Crossover => Some(limit),
            Objective::Settling => Some(4.0 / limit),
            _ => None,
        };
        let of_region =
            [&problem.region.decay, &problem.region.radius].into_iter().flatten().map(RationalExt::to_float);
        let rates = plants.iter().flat_map(OpenLoop::rates).chain(settings.limits.iter().filter_map(of_limit));
        let rates: Vec<f64> = rates.chain(of_region).filter(|rate| rate.is_normal() && *rate > 0.0).collect();
        ensure!(ranges.len() <= 2000, TooLarge: "a loop's design takes at most 2000 entries in K");
        Ok(Self {
            rates: rates.iter().copied().reduce(f64::min).zip(rates.iter().copied().reduce(f64::max)).map(Into::into),
            state_costs: state_costs.transpose()?,
            combine: settings.combine,
            cut: OnceLock::new(),
            plants,
            law,
            gains,
            ranges,
            goals,
        })
    }

    pub fn has_objective(&self) -> bool {
        self.goals.iter().any(|goal| goal.share().is_some())
    }

    /// Whether the task is the common one whose good gains form one smooth hill: a single PI or PID loop, with no
    /// demand on its poles or on the shape of its step.
    pub(super) fn is_plain(&self) -> bool {
        let is_plain = |goal: &Goal<Quantity>| {
            ![Objective::Settling, Objective::Overshoot, Objective::Abscissa, Objective::Poles].contains(&goal.name)
        };
        matches!(self.law, Law::Terms { shape: (1, 1), .. }) && self.goals.iter().all(is_plain)
    }

    /// The distance in the plane of the poles that goes with a frequency.
    fn pole_unit(&self, frequency: f64) -> f64 {
        if self.plants[0].dt > 0.0 { (frequency * self.plants[0].dt).min(1.0) } else { frequency }
    }

    fn poles(&self, plant: &OpenLoop, parameters: &[f64]) -> Option<Vec<Complex>> {
        plant.poles(&self.law.model(parameters))
    }

    /// How far the outermost poles are outside a shape. A pole's gradient comes from nudging each parameter.
    fn excesses(&self, plant: &OpenLoop, parameters: &[f64], shape: FloatShape, nudges: &[f64]) -> Option<Vec<Piece>> {
        let mut poles = self.poles(plant, parameters)?;
        poles.retain(|pole| pole.im >= 0.0);
        poles.sort_by(|a, b| shape.excess(*b).total_cmp(&shape.excess(*a)));
        poles.truncate(MOST_POLES);
        let piece = |pole: &Complex| Piece::new(shape.excess(*pole), vec![0.0; nudges.len()], (0, pole.re + pole.im));
        let mut pieces: Vec<Piece> = poles.iter().map(piece).collect();
        for (index, &nudge) in nudges.iter().enumerate().filter(|(_, nudge)| **nudge > 0.0) {
            let mut nudged = parameters.to_vec();
            nudged[index] += nudge;
            let moved = self.poles(plant, &nudged)?;
            for (piece, pole) in pieces.iter_mut().zip(&poles) {
                let nearest =
                    moved.iter().min_by(|a, b| quick_magnitude(*a - pole).total_cmp(&quick_magnitude(*b - pole)))?;
                piece.gradient[index] = (shape.excess(*nearest) - piece.value) / nudge;
            }
        }
        Some(pieces)
    }

    /// The model whose objective is negative where every loop is stable, in units of `frequency`.
    pub(super) fn instability(&self, parameters: &[f64], nudges: &[f64], frequency: f64) -> Option<Model> {
        let (dt, mut pieces) = (self.plants[0].dt, Vec::new());
        let scale = Scale::Linear(self.pole_unit(frequency));
        for (index, plant) in self.plants.iter().enumerate() {
            let own = self.excesses(plant, parameters, growth(dt), nudges)?.into_iter();
            pieces.extend(own.map(|piece| of_kind(scale.piece(piece, scale.of(f64::from(dt > 0.0))), index)));
        }
        let pieces = relevant(pieces, None)?;
        Some(Model { objective: highest(&pieces), terms: vec![Group { weight: 1.0, pieces }], limits: Vec::new() })
    }

    /// The objective and the limits, which are tightened by `back_off`. `None` where a loop is unstable, or a cost
    /// is infinite.
    pub fn model(&self, parameters: &[f64], effort: Effort<'_>, back_off: f64, budget: &Budget) -> Option<Model> {
        let (nudges, fineness) =
            if let Effort::Gradients { nudges, fineness } = effort { (nudges, fineness) } else { (&[][..], 0) };
        let care = Care { fineness, with_gradients: !nudges.is_empty() };
        let pole_unit = self.pole_unit(self.rates.map_or(1.0, |[slow, fast]| (slow * fast).sqrt()));
        let (mut model, mut groups) = (Model::default(), Vec::new());
        for (index, plant) in self.plants.iter().enumerate() {
            let poles = self.poles(plant, parameters)?;
            // Rounding can put a pole that no gain moves from the edge just inside it.
            let noise = EDGE * poles.iter().map(|&pole| quick_magnitude(pole)).fold(0.0, f64::max);
            poles.iter().all(|&pole| growth(plant.dt).excess(pole) + noise < f64::from(plant.dt > 0.0)).then_some(())?;
            let feedback = Feedback::new(plant, &self.law, parameters, &poles, care);
            (feedback.survives_true_delays() && !budget.is_spent()).then_some(())?;
            let mut objective = Vec::new();
            for (number, goal) in self.goals.iter().enumerate() {
                if matches!(effort, Effort::Screening) && goal.share().is_some() && model.violation() > HOPELESS {
                    return Some(Model { objective: f64::INFINITY, ..model });
                }
                let pieces = match &goal.measure {
                    Quantity::Loop(measure) => measure.pieces(&feedback),
                    Quantity::Excess(shape) => self.excesses(plant, parameters, *shape, nudges)?,
                    Quantity::Norm => vec![self.norm(parameters, nudges.len())],
                    Quantity::State(measure) => {
                        vec![self.state_costs.as_ref()?.piece(
                            (index, measure),
                            (&self.law, parameters),
                            nudges,
                            budget,
                        )?]
                    }
                };
                let scale = goal.measure.scale(pole_unit);
                let origin = goal.limit().map_or(0.0, |limit| scale.of(limit) - back_off);
                let pieces = pieces.into_iter().map(|piece| scale.piece(piece, origin));
                match goal.limit() {
                    Some(_) => model.limits.push(relevant(pieces.collect(), Some(0.0))?),
                    None => {
                        let floor = goal.name.is_lower_limit() && matches!(scale, Scale::Linear(_));
                        let pieces = pieces.chain(floor.then(|| Piece::constant(AMPLE, nudges.len())));
                        objective.extend(pieces.map(|piece| of_kind(piece, index * self.goals.len() + number)));
                    }
                }
            }
            groups.extend(if objective.is_empty() { None } else { Some(relevant(objective, None)?) });
        }
        (model.objective, model.terms) = self.combined(groups, pole_unit);
        Some(model)
    }

    fn norm(&self, parameters: &[f64], variables: usize) -> Piece {
        let entries = self.gains.entries.entries().len();
        let size = norm(&parameters[..entries]);
        let slope = |index: usize| if index < entries && size > 0.0 { parameters[index] / size } else { 0.0 };
        Piece::new(size, (0..variables).map(slope).collect(), (0, 0.0))
    }

    /// The objective over all the plants, from the pieces of each.
    fn combined(&self, groups: Vec<Vec<Piece>>, pole_unit: f64) -> (f64, Vec<Group>) {
        let Some(goal) = self.goals.iter().find(|goal| goal.share().is_some()) else { return (0.0, Vec::new()) };
        let values: Vec<f64> = groups.iter().map(|pieces| highest(pieces)).collect();
        let worst = Combine::Max.of(values.iter().copied());
        if goal.name.combine(self.combine) == Combine::Max {
            return (worst, vec![Group { weight: 1.0, pieces: groups.concat() }]);
        }
        let (total, weights): (f64, Vec<f64>) = match goal.measure.scale(pole_unit) {
            Scale::Linear(_) => (values.iter().sum(), vec![1.0; values.len()]),
            Scale::Logarithmic => {
                let total = worst + ln(values.iter().map(|value| exp(value - worst)).sum());
                (total, values.iter().map(|value| exp(value - total).max(1e-6)).collect())
            }
        };
        (total, groups.into_iter().zip(weights).map(|(pieces, weight)| Group { weight, pieces }).collect())
    }
}

/// Marks a piece as one of this plant or goal, so that it is not taken for another's.
fn of_kind(mut piece: Piece, kind: usize) -> Piece {
    piece.place.0 = piece.place.0.saturating_add(kind << 16);
    piece
}

/// The pieces that are near the highest, or near `level` if that is higher. `None` where one is not finite.
fn relevant(mut pieces: Vec<Piece>, level: Option<f64>) -> Option<Vec<Piece>> {
    let top = highest(&pieces).max(level.unwrap_or(f64::NEG_INFINITY));
    pieces.retain(|piece| piece.value > top - IRRELEVANT);
    (top.is_finite() && pieces.iter().all(|piece| all_finite(&piece.gradient))).then_some(pieces)
}
