//! One design's starts, or the cells of its branch and bound, shared out among processes or machines.

use std::sync::{Mutex, PoisonError};

use super::finish::search_budget;
use super::optimize::{first_model, run, with_search};
use super::optimum::{Job, part_of_cover};
use super::{Design, Outcome, Settings, papers, proved_cost};
use crate::budget::Budget;
use crate::certificate::costs::Cover;
use crate::error::{Result, bail, ensure, settle};
use crate::model::Problem;
use crate::search::{Search, Trial, in_pool};

/// What [`explore`] made of one part of the starts. It serves only the same problem and settings, in the
/// same version of this crate: it is a message between workers, and not a format to store.
#[derive(Clone, Debug, PartialEq)]
pub struct Share {
    pub(crate) fingerprint: u32,
    pub(crate) part: usize,
    pub(crate) parts: usize,
    pub(crate) trials: Vec<Trial>,
    /// In place of trials, its part of a branch and bound.
    pub(crate) cover: Option<Cover>,
    /// Whether the budget ran out before all its starts were done.
    pub(crate) was_cut: bool,
}

/// A checksum of all that a start's descent depends on.
fn fingerprint(problem: &Problem, settings: &Settings) -> Result<u32> {
    ensure!(!papers::is_iteration(settings.method), "the method {} has no starts to share out", settings.method);
    let objective = Some(settings.objective.unwrap_or_default());
    let (settings, mut sum) =
        (Settings { objective, threads: None, progress: None, ..settings.without_proofs() }, flate2::Crc::new());
    sum.update(format!("{} {problem:?} {settings:?}", env!("CARGO_PKG_VERSION")).as_bytes());
    Ok(sum.sum())
}

/// Runs one part of a design's starts. The parts count from 1 to `parts`, and can run on different machines.
///
/// Where the settings have both a `gap` and a `start`, it is instead a part of the branch and bound below that gain's cost.
pub fn explore(problem: &Problem, settings: &Settings, part: usize, parts: usize, budget: &Budget) -> Result<Share> {
    ensure!((1..=parts).contains(&part), "there is no part {part} of {parts}; they count from 1");
    let fingerprint = fingerprint(problem, settings)?;
    if settings.gap.is_some() && settings.start.is_some() {
        let cover = in_pool(settings, || part_of_cover(problem, settings, (part - 1, parts), budget))?;
        return Ok(Share { fingerprint, part, parts, trials: Vec::new(), cover, was_cut: budget.is_spent() });
    }
    let settings = &settings.without_proofs();
    let descend = |search: Search<'_>| {
        let (limit, model) = (search_budget(search.task.problem, budget), first_model(&search, budget));
        let on_model = model.as_ref().map(|model| search.on(model));
        let explorer = on_model.as_ref().unwrap_or(&search);
        let trials = explorer.explore((part - 1..explorer.plan.starts()).step_by(parts), &limit);
        Ok((trials, search.cut.get().is_some()))
    };
    let (trials, was_cut) =
        in_pool(settings, || settle(with_search(problem, settings, budget, descend), |_| (Vec::new(), true)))?;
    Ok(Share { fingerprint, part, parts, trials, cover: None, was_cut })
}

/// Finishes a design from the shares of all its parts, with the same result as [`crate::design`].
///
/// The parts of a branch and bound need not all be there. What they leave open is done here.
pub fn design_from(
    problem: &Problem,
    settings: &Settings,
    mut shares: Vec<Share>,
    budget: &Budget,
) -> Result<Outcome<Design>> {
    let own = fingerprint(problem, settings)?;
    shares.sort_by_key(|share| share.part);
    let Some(parts) = shares.first().map(|share| share.parts) else { bail!("no part's trials are given") };
    if let Some(share) = shares.iter().find(|share| share.fingerprint != own) {
        bail!("part {} is of another problem, other options or another version", share.part);
    }
    let objective = Some(settings.objective.unwrap_or_default());
    if settings.gap.is_some() && settings.start.is_some() {
        let solve = |problem: &Problem, settings: &Settings, budget: &Budget| run(problem, settings, None, budget);
        let covers = Vec::from_iter(shares.into_iter().filter_map(|share| share.cover));
        return proved_cost::run(Job { solve: &solve, objective }, problem, settings, &covers, budget);
    }
    for (share, expected) in shares.iter().zip(1..) {
        ensure!(share.parts == parts, "one part is of {parts}, and another of {}", share.parts);
        ensure!(share.part >= expected, "part {} is given twice", share.part);
        ensure!(share.part == expected, "part {expected} of {parts} is missing");
    }
    ensure!(shares.len() == parts, "part {} of {parts} is missing", shares.len() + 1);
    let cut = shares.iter().filter(|share| share.was_cut).count();
    // Only the first search has the trials. A branch and bound may start others.
    let trials = Mutex::new(Some(Vec::from_iter(shares.into_iter().flat_map(|share| share.trials))));
    let solve = |problem: &Problem, settings: &Settings, budget: &Budget| {
        let trials = trials.lock().unwrap_or_else(PoisonError::into_inner).take();
        run(problem, settings, trials, budget)
    };
    let mut outcome = proved_cost::run(Job { solve: &solve, objective }, problem, settings, &[], budget)?;
    if let (Outcome::Found(design), 1..) = (&mut outcome, cut) {
        design.notes.push(format!(
            "the time limit or an interrupt stopped {cut} of the {parts} parts early, so a better gain may exist"
        ));
    }
    Ok(outcome)
}
