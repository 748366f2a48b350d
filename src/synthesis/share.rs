//! One design's starts, shared out among processes or machines.

use super::finish::search_budget;
use super::optimize::{first_model, run, with_search};
use super::{Design, Outcome, Settings, papers};
use crate::budget::Budget;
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
    /// Whether the budget ran out before all its starts were done.
    pub(crate) was_cut: bool,
}

/// A checksum of all that a start's descent depends on.
fn fingerprint(problem: &Problem, settings: &Settings) -> Result<u32> {
    ensure!(!papers::is_iteration(settings.method), "the method {} has no starts to share out", settings.method);
    let objective = Some(settings.objective.unwrap_or_default());
    let (settings, mut sum) =
        (Settings { objective, threads: None, progress: None, ..settings.clone() }, flate2::Crc::new());
    sum.update(format!("{} {problem:?} {settings:?}", env!("CARGO_PKG_VERSION")).as_bytes());
    Ok(sum.sum())
}

/// Runs one part of a design's starts. The parts count from 1 to `parts`, and can run on different machines.
pub fn explore(problem: &Problem, settings: &Settings, part: usize, parts: usize, budget: &Budget) -> Result<Share> {
    ensure!((1..=parts).contains(&part), "there is no part {part} of {parts}; they count from 1");
    let fingerprint = fingerprint(problem, settings)?;
    let descend = |search: Search<'_>| {
        let (limit, model) = (search_budget(search.task.problem, budget), first_model(&search, budget));
        let on_model = model.as_ref().map(|model| search.on(model));
        let explorer = on_model.as_ref().unwrap_or(&search);
        let trials = explorer.explore((part - 1..explorer.plan.starts()).step_by(parts), &limit);
        Ok((trials, search.cut.get().is_some()))
    };
    let (trials, was_cut) =
        in_pool(settings, || settle(with_search(problem, settings, budget, descend), |_| (Vec::new(), true)))?;
    Ok(Share { fingerprint, part, parts, trials, was_cut })
}

/// Finishes a design from the shares of all its parts, with the same result as [`crate::design`].
pub fn design_from(
    problem: &Problem,
    settings: &Settings,
    mut shares: Vec<Share>,
    budget: &Budget,
) -> Result<Outcome<Design>> {
    let own = fingerprint(problem, settings)?;
    shares.sort_by_key(|share| share.part);
    let Some(parts) = shares.first().map(|share| share.parts) else { bail!("no part's trials are given") };
    for (share, expected) in shares.iter().zip(1..) {
        ensure!(
            share.fingerprint == own,
            "part {} is of another problem, other options or another version",
            share.part
        );
        ensure!(share.parts == parts, "one part is of {parts}, and another of {}", share.parts);
        ensure!(share.part >= expected, "part {} is given twice", share.part);
        ensure!(share.part == expected, "part {expected} of {parts} is missing");
    }
    ensure!(shares.len() == parts, "part {} of {parts} is missing", shares.len() + 1);
    let cut = shares.iter().filter(|share| share.was_cut).count();
    let mut outcome =
        run(problem, settings, Some(shares.into_iter().flat_map(|share| share.trials).collect()), budget)?;
    if let (Outcome::Found(design), 1..) = (&mut outcome, cut) {
        design.notes.push(format!(
            "the time limit or an interrupt stopped {cut} of the {parts} parts early, so a better gain may exist"
        ));
    }
    Ok(outcome)
}
