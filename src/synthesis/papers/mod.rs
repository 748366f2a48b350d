//! The published iterations for discrete plants. Each ends in the same rounding and proof as the search.

mod discrete;
mod ilmi;
mod riccati;

use self::discrete::Discrete;
use super::finish::{Keep, describe, proof_budget, round_and_prove, search_budget};
use super::{Method, Objective, Outcome, Settings, bound};
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::error::{Halting, ensure};
use crate::model::Plant;
use crate::numeric::Time;
use crate::search::Task;

/// An LMI's time grows as the sixth power of the states: about a second at this many.
const MOST_LMI_STATES: usize = 20;

pub(super) fn is_iteration(method: Method) -> bool {
    !matches!(method, Method::Auto | Method::Direct | Method::Family)
}

pub(super) fn solve(task: &Task<'_>, settings: &Settings, budget: &Budget) -> Halting<Outcome> {
    let (method, problem) = (settings.method, task.problem);
    let plants: Vec<Discrete> = problem.plants.iter().map(Discrete::new).collect();
    check_range(task, &plants, settings)?;
    let radius = if let FloatShape::Disc { radius } = task.shapes[0] { radius } else { 1.0 };
    let limit = search_budget(problem, budget);
    let ending = if method == Method::Ilmi {
        ilmi::iterate(task, &plants, radius, &limit)
    } else {
        riccati::solve(method, &plants[0], radius, &limit)
    };
    let advice = "the method auto, which searches directly";
    let (effective, guarantee) = match ending {
        Ok(found) => found,
        Err(reason) => {
            return Ok(Outcome::unknown(
                limit.check().map_or_else(|cause| format!("{cause} in {method}"), |()| reason),
                advice,
            ));
        }
    };
    let proof = proof_budget(budget);
    let Some(proved) =
        task.plants[0].gain_for(effective).map_or(Ok(None), |gain| round_and_prove(task, &gain, Keep::Gain, &proof))?
    else {
        return Ok(Outcome::unknown(format!("{method} ended with a gain that does not meet the problem"), advice));
    };
    let mut design = describe(task, proved, method.name(), &proof);
    // Rounding can lift the true cost a hair above a guarantee that was tight.
    design.guaranteed_cost =
        Some(if method == Method::RiccatiA { guarantee } else { design.value.into_iter().fold(guarantee, f64::max) });
    design.lower_bound = bound::state_feedback(task, &proof).zip(design.value).map(|(floor, value)| floor.min(value));
    design.notes.extend(
        (method == Method::RiccatiA)
            .then(|| "the guaranteed cost is that of the weight C'C, which this method puts for Q".into()),
    );
    design.notes.extend(limit.check().err().map(|cause| format!("{cause} before the iteration ended")));
    Ok(Outcome::Found(design.into()))
}

fn check_range(task: &Task<'_>, plants: &[Discrete], settings: &Settings) -> Halting<()> {
    let (method, problem) = (settings.method, task.problem);
    ensure!(
        problem.time() == Time::Discrete,
        "the method {method} is for discrete plants; use direct or family, or give a period with --sample"
    );
    ensure!(
        task.objective_name() == Some(Objective::Lqr),
        "the method {method} minimizes lqr only; use direct for other objectives"
    );
    ensure!(
        settings.starts.is_none() && settings.start.is_none(),
        "the method {method} has one fixed start; use direct to choose starts"
    );
    let states = problem.plants.iter().map(Plant::states).max().unwrap_or(0);
    let needs_lmi = !matches!(method, Method::RiccatiA | Method::RiccatiB);
    ensure!(
        !needs_lmi || states <= MOST_LMI_STATES,
        "the method {method} solves LMIs, for at most {MOST_LMI_STATES} states and not {states}; use riccati-b or direct"
    );
    ensure!(
        plants.iter().all(|plant| plant.regulator.r.clone().cholesky().is_some()),
        "the method {method} needs a positive definite R and a static gain; use direct"
    );
    if method == Method::Ilmi {
        ensure!(
            task.goals.iter().all(|goal| goal.name == Objective::Lqr),
            "the method ilmi can limit only lqr; use direct for other limits"
        );
        let is_plain = plants.len() == 1 && problem.gains.is_unconstrained();
        ensure!(
            is_plain || problem.plants.iter().all(|plant| plant.d.is_zero()),
            "with several plants or a constrained gain, ilmi needs D = 0; use direct"
        );
    } else {
        ensure!(plants.len() == 1, "the method {method} takes one plant; use ilmi or direct for several");
        ensure!(
            problem.gains.is_unconstrained() && !task.has_limits(),
            "the method {method} takes no structure, bounds or limits; use ilmi or direct"
        );
    }
    Ok(())
}
