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
/// The share of the time in which a subdivision may improve on a level that a storage function has proved.
const SHARE_TO_TIGHTEN: f64 = 0.1;

/// Checked evidence at the lowest of these rising levels that has some, for a gain whose loops are stable.
///
/// A storage function is found or missed in a moment, while a subdivision can take all the time there is.
/// So each level is first tried by the former.
pub(crate) fn ceiling(
    problem: &Problem,
    gain: &Matrix,
    weights: &Weights,
    levels: &[Level],
    budget: &Budget,
) -> Halting<Option<Ceiling>> {
    let ranges = problem.parameter_box()?;
    let law = problem.at(&ranges, &ranges.nominal)?.control_law(gain, budget)?;
    let by_storage = |level: &Level| -> Halting<Option<Ceiling>> {
        let plant = &problem.plants[level.plant];
        let is_plain = !plant.has_delay() && plant.parameters().is_empty();
        let Some(storage) = is_plain.then(|| storage(plant, &law, weights, level, budget)).flatten() else {
            return Ok(None);
        };
        let ceiling = Ceiling { level: level.clone(), proof: CeilingProof::Storage(storage) };
        Ok(passes(ceiling.check(problem, gain, weights, budget)?)?.then_some(ceiling))
    };
    let by_subdivision = |level: &Level, budget: &Budget| -> Halting<Option<Ceiling>> {
        budget.check()?;
        let plant = &problem.plants[level.plant];
        if plant.states() > MOST_STATES {
            return Ok(None);
        }
        let values = cost_family(plant, &law, weights, &ranges, level, budget)
            .and_then(|(patch, delays)| balanced_edge(&patch, &delays, &Shape::left_half_plane(), budget));
        match values.map(|(scale, set)| (subdivide::<()>(&set, &|_| None, budget), set, scale)) {
            // The set is the checker's own, and making it takes most of the time, so it is not made twice.
            Ok((Ok(steps), set, scale)) => Ok(passes(set.check(&steps, budget))?
                .then(|| Ceiling { level: level.clone(), proof: CeilingProof::Subdivision(scale, steps) })),
            Err(Failure::Exhausted(cause)) | Ok((Err((Obstacle::Exhausted(cause), _)), ..)) => Err(cause.into()),
            _ => Ok(None),
        }
    };
    let Some(stored) = levels.iter().find_map(|level| by_storage(level).transpose()).transpose()? else {
        return levels.iter().find_map(|level| by_subdivision(level, budget).transpose()).transpose();
    };
    let (mut lower, spare) =
        (levels.iter().filter(|level| level.value < stored.level.value), budget.share(SHARE_TO_TIGHTEN));
    let tighter = lower.find_map(|level| by_subdivision(level, &spare).transpose());
    Ok(Some(tighter.and_then(Result::ok).unwrap_or(stored)))
}

fn storage(plant: &Plant, law: &ControlLaw, weights: &Weights, level: &Level, budget: &Budget) -> Option<Storage> {
    let equations = LoopEquations::new(plant, law, Some(level.cost), weights);
    let (system, weight) = (equations.state_space(budget).ok()??, equations.weight.as_ref());
    let (dynamics, supply) = supply(&system, weight, level).ok()?;
    let is_enough = |storage: &Storage| storage.bounds(&system, weight, plant.time(), level);
    let output = system.output.column_range(0..dynamics.rows());
    find_storage(plant.time(), [&dynamics, &output], &supply, Wanted::Passing(&is_enough), budget)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::decimal::from_float;
    use crate::model::Objective;

    #[test]
    fn a_subdivision_that_runs_out_does_not_cost_the_proof_of_a_higher_level() {
        // With no feedback the norm is 1/2. The memory suffices for a storage function, but not for a subdivision.
        let [a, b] = [-2.0, 1.0].map(|entry| Matrix::filled(1, 1, from_float(entry).unwrap()));
        let problem = Problem::from(Plant::state_space(a, b).build().unwrap());
        let budget = Budget::default().with_memory_limit(400);
        let levels = [0.5, 0.51].map(|own| Level { plant: 0, cost: Objective::Hinf, value: from_float(own).unwrap() });
        let proved = |levels| ceiling(&problem, &Matrix::zeros(1, 1), &Weights::default(), levels, &budget);
        assert!(proved(&levels[..1]).is_err());
        assert_eq!(proved(&levels).ok().flatten().map(|own| own.level.value), Some(levels[1].value.clone()));
    }
}
