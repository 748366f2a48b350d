//! Finding the evidence that one gain's cost is at most a level.

use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::certificate::costs::{Ceiling, CeilingProof, Level, Storage, cost_family, supply};
use crate::certificate::{Failure, passes};
use crate::error::Halting;
use crate::exact::Matrix;
use crate::model::{ControlLaw, LoopEquations, Plant, Problem, Weights};
use crate::prove::bounds::{Wanted, find_storage};
use crate::prove::subdivide::{Obstacle, balanced_edge, subdivide};

/// Beyond this many states, the determinants of a subdivision take longer than anyone would wait.
const MOST_STATES: usize = 40;

/// Checked evidence for a gain whose loops are stable, or `None` where none was found.
pub(crate) fn ceiling(
    problem: &Problem,
    gain: &Matrix,
    weights: &Weights,
    level: Level,
    budget: &Budget,
) -> Halting<Option<Ceiling>> {
    let (ranges, plant) = (problem.parameter_box()?, &problem.plants[level.plant]);
    let law = problem.at(&ranges, &ranges.nominal)?.control_law(gain, budget)?;
    let checked = |proof: CeilingProof| -> Halting<Option<Ceiling>> {
        let ceiling = Ceiling { level: level.clone(), proof };
        Ok(passes(ceiling.check(problem, gain, weights, budget)?)?.then_some(ceiling))
    };
    if !plant.has_delay()
        && plant.parameters().is_empty()
        && let Some(storage) = storage(plant, &law, weights, &level, budget)
        && let Some(ceiling) = checked(CeilingProof::Storage(storage))?
    {
        return Ok(Some(ceiling));
    }
    budget.check()?;
    if plant.states() > MOST_STATES {
        return Ok(None);
    }
    let values = cost_family(plant, &law, weights, &ranges, &level, budget)
        .and_then(|(patch, delays)| balanced_edge(&patch, &delays, &Shape::left_half_plane(), budget));
    match values.map(|(scale, set)| (subdivide::<()>(&set, &|_| None, budget), set, scale)) {
        // The set is the checker's own, and making it takes most of the time, so it is not made twice.
        Ok((Ok(steps), set, scale)) => Ok(passes(set.check(&steps, budget))?
            .then(|| Ceiling { level: level.clone(), proof: CeilingProof::Subdivision(scale, steps) })),
        Err(Failure::Exhausted(cause)) | Ok((Err((Obstacle::Exhausted(cause), _)), ..)) => Err(cause.into()),
        _ => Ok(None),
    }
}

fn storage(plant: &Plant, law: &ControlLaw, weights: &Weights, level: &Level, budget: &Budget) -> Option<Storage> {
    let equations = LoopEquations::new(plant, law, Some(level.cost), weights);
    let (system, weight) = (equations.state_space(budget).ok()??, equations.weight.as_ref());
    let (dynamics, supply) = supply(&system, weight, level).ok()?;
    let is_enough = |storage: &Storage| storage.bounds(&system, weight, plant.time(), level);
    let output = system.output.column_range(0..dynamics.rows());
    find_storage(plant.time(), [&dynamics, &output], &supply, Wanted::Passing(&is_enough), budget)
}
