//! Designs for a PI, PD or PID controller that leave some of its states idle.
//!
//! The search uses every state that the structure allows, because that is the controller that was asked for.
//! Only where that gives no gain does it try controllers with fewer states, such as one with `Ki = 0`.

use super::{Design, Objective, Outcome, Settings, analyze, certify};
use crate::budget::Budget;
use crate::error::{Halting, Result, settle};
use crate::model::Problem;
use crate::prove::idle::{prove_minimal, settle_cases};

/// Completes the `outcome` that `solve` gave for the controller with all its states.
pub(super) fn allow_idle_states(
    outcome: Outcome,
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    solve: impl Fn(&Problem, &Settings, &Budget) -> Result<Outcome>,
) -> Result<Outcome> {
    if problem.controller.terms() == 1 {
        return Ok(outcome);
    }
    let in_use = match outcome {
        Outcome::Found(design) => return Ok(Outcome::Found(without_idle_poles(*design, problem, budget).into())),
        Outcome::Infeasible(proof) => Ok(*proof),
        // Dropping an integrator is no answer to a missed limit on a cost.
        Outcome::Unknown(undecided) if settings.limits.is_empty() && !budget.is_spent() => Err(undecided),
        unknown => return Ok(unknown),
    };
    let settings = Settings { start: None, ..settings.clone() };
    let of_case = |case: &Problem, budget: &Budget| {
        // The settings may not fit the smaller loop, as when they list a pole for each state.
        solve(case, &settings, budget).or_else(|cause| {
            Ok(match certify::with_all_states(case, &Settings::default(), budget)? {
                Outcome::Found(_) => Outcome::unknown(cause.to_string(), "certify"),
                other => other,
            })
        })
    };
    let complete = || -> Halting<Outcome> {
        let reduced = problem.reduce(budget)?;
        if !reduced.has_idle_gains(budget)? {
            return Ok(in_use.map_or_else(Outcome::Unknown, |proof| Outcome::Infeasible(proof.into())));
        }
        let finding = if in_use.is_ok() { "is good" } else { "was found" };
        let (mut design, zeros) = match settle_cases(&reduced, in_use, budget, of_case)? {
            Outcome::Found(fewer) => (fewer.found, fewer.zeros),
            Outcome::Infeasible(proof) => return Ok(Outcome::Infeasible(proof)),
            Outcome::Unknown(undecided) => return Ok(Outcome::Unknown(undecided)),
        };
        let Some(certificate) = prove_minimal(problem, &design.gain, &super::finish::proof_budget(budget))? else {
            return Ok(Outcome::unknown(format!("a gain with {zeros} could not be proved"), "fixing those entries"));
        };
        // What was proved of the optimum holds only for the gains of this case.
        design.lower_bound = design.lower_bound.filter(|_| !design.globally_optimal && problem.sampling.is_none());
        (design.certificate, design.globally_optimal) = (certificate, false);
        design
            .notes
            .push(format!("no gain that uses every state of the controller {finding}, so this one has {zeros}"));
        Ok(Outcome::Found(without_idle_poles(design, problem, budget).into()))
    };
    settle(complete(), Outcome::out_of_budget)
}

/// A search can end on `Kd = 0`, whose idle filter is then no pole of the loop.
fn without_idle_poles(mut design: Design, problem: &Problem, budget: &Budget) -> Design {
    let budget = super::finish::proof_budget(budget);
    let has_idle_states = problem.reduce_at(&design.gain, &budget).is_ok_and(|reduced| reduced.has_dropped_states);
    // These two costs were minimized over the poles that the design shows.
    if has_idle_states
        && !matches!(design.objective, Some(Objective::Abscissa | Objective::Poles))
        && let Ok(analysis) = analyze(problem, &design.gain, &Settings::default(), &budget)
    {
        design.loops.iter_mut().zip(analysis.loops).for_each(|(own, minimal)| own.poles = minimal.poles);
    }
    design
}
