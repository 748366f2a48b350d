//! The peaks, margins and step figures that a result shows for a classical loop.

use super::{ClosedLoop, Design, Objective};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::loops::{LoopMeasure, LoopResponse};
use crate::model::{Problem, Weights};

/// The most states, and the most inputs or outputs, of a plant whose loop figures are computed on request.
const MOST: (usize, usize) = (300, 16);
/// The same, for the figures that are shown without being asked for.
const MOST_UNASKED: (usize, usize) = (60, 4);
/// A loop with a higher `ms`, or with a lower phase margin in degrees, is too fragile to put to work.
const FRAGILE: (f64, f64) = (2.0, 30.0);

fn is_within(problem: &Problem, (states, signals): (usize, usize)) -> bool {
    problem.plants.iter().all(|plant| plant.states() <= states && plant.inputs().max(plant.outputs()) <= signals)
        && problem.controller.gain_shape((0, 0)).0 <= states
        && problem.sampling.as_ref().is_none_or(|sampling| sampling.sub_intervals() == 1 && !sampling.fast_sampling)
}

/// Refuses a loop whose figures would take too long, or that has none.
pub(super) fn check_size(problem: &Problem) -> Result<()> {
    ensure!(
        is_within(problem, MOST),
        TooLarge: "the figures of a loop are for plants of up to {} states and {} inputs or outputs, under a gain that is constant in time",
        MOST.0,
        MOST.1
    );
    Ok(())
}

/// The costs that tell how good a loop is. A step in a reference means little unless each has an input to follow it.
pub(super) fn unasked(problem: &Problem) -> Vec<Objective> {
    use Objective::{Iae, Mks, Ms, Mt, Overshoot, Settling};
    match problem.plants.first() {
        _ if !is_within(problem, MOST_UNASKED) => Vec::new(),
        Some(plant) if plant.inputs() >= plant.outputs() => vec![Ms, Mt, Mks, Iae, Overshoot, Settling],
        _ => vec![Ms, Mt, Mks],
    }
}

impl ClosedLoop {
    /// Adds those of these costs that belong to a classical loop, and the margins of a single one.
    /// An unstable loop has no `response`, and the worst value of each.
    pub(super) fn add_figures(
        &mut self,
        problem: &Problem,
        mut response: Option<LoopResponse>,
        (names, weights): (&[Objective], &Weights),
        budget: &Budget,
    ) -> Halting<()> {
        let (shape, mut measures) = ((problem.plants[0].inputs(), problem.plants[0].outputs()), Vec::new());
        for &name in names {
            if let Some(measure) = LoopMeasure::named(name, weights, shape, problem.period())? {
                response.iter_mut().for_each(|response| response.plant.add_corners(&measure.corners()));
                measures.push((name, measure));
            }
        }
        let feedback = response.as_ref().map(LoopResponse::feedback);
        for (name, measure) in measures {
            budget.check()?;
            let worst = if name.is_lower_limit() { 0.0 } else { f64::INFINITY };
            self.costs.insert(name, feedback.as_ref().map_or(worst, |feedback| measure.figure(feedback)));
        }
        self.margins = feedback.filter(|_| shape == (1, 1)).map(|feedback| feedback.margins());
        Ok(())
    }
}

/// Shows how robust a PI, PD or PID design is that was made for another cost, and says so where it is fragile.
pub(super) fn add_robustness(design: &mut Design, budget: &Budget) {
    let problem = design.certificate.problem();
    if problem.controller.terms() == 1 || !is_within(problem, MOST_UNASKED) {
        return;
    }
    for (index, closed) in design.loops.iter_mut().enumerate() {
        let added = LoopResponse::new(problem, index, &design.gain, budget).and_then(|response| {
            closed.add_figures(problem, Some(response), (&[Objective::Ms], &Weights::default()), budget)
        });
        if added.is_err() {
            return;
        }
    }
    let peak = design.loops.iter().map(|closed| closed.costs[&Objective::Ms]).fold(0.0, f64::max);
    let phase =
        design.loops.iter().filter_map(|closed| closed.margins).map(|own| own.phase).fold(f64::INFINITY, f64::min);
    if peak > FRAGILE.0 || phase < FRAGILE.1 {
        let margin = if phase.is_finite() {
            format!(" and a phase margin of {}°", float_to_text(phase, 3))
        } else {
            String::new()
        };
        let peak = float_to_text(peak, 3);
        design.notes.push(format!("this loop is fragile, with ms = {peak}{margin}; tune designs for robustness"));
    }
}

/// The Euclidean norm of all the entries.
pub(super) fn gain_norm(gain: &Matrix) -> f64 {
    gain.to_floats().norm()
}
