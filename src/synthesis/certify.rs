//! The job `certify`: finding any gain that meets the problem, or proving that there is none.

use super::feasibility::proved_gain;
use super::optimize::optimize;
use super::optimum::Job;
use super::{Design, Outcome, loop_design, proved_cost};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::model::Problem;
use crate::search::{Method, Search, Settings, Task, in_pool};

/// Finds a gain that meets the problem, or proves that there is none.
///
/// Limits on `lqr`, `h2` and peaks are part of the question. Failing to meet any other limit is `Unknown`.
pub fn certify(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome<Design>> {
    proved_cost::run(Job { solve: &search, objective: None }, problem, settings, &[], budget)
}

fn search(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome> {
    if problem.has_ranges() {
        return super::ranges::search((search, false), problem, settings, budget);
    }
    if loop_design::is_needed(problem, settings) {
        ensure!(settings.objective.is_none(), "certify minimizes nothing; use design for an objective");
        return loop_design::run(problem, settings, None, budget);
    }
    super::idle::allow_idle_states(
        with_all_states(problem, settings, budget)?,
        problem,
        settings,
        budget,
        with_all_states,
    )
}

/// Decides the problem for the controller that has every state that its structure allows.
pub(super) fn with_all_states(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome> {
    ensure!(settings.objective.is_none(), "certify minimizes nothing; use design for an objective");
    ensure!(
        matches!(settings.method, Method::Auto | Method::Direct),
        "certify has no method {}; use design",
        settings.method
    );
    let decide = || -> Halting<Outcome> {
        let reduced = problem.reduce(budget)?;
        let task = Task::new(&reduced, None, settings, budget)?;
        let search = Search::new(&task, settings, budget)?;
        if task.has_limits() { optimize(search, None, budget) } else { proved_gain(&search, budget) }
    };
    in_pool(settings, || settle(decide(), Outcome::out_of_budget))
}
