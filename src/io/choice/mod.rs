//! Choosing the plant among the values of a script or a saved workspace, by evidence and never by a guess.
//!
//! The best evidence is a call that designs a controller for a system. Next comes a call that only analyses one, and
//! last the variables that the file is left with. Closed loops and controllers are never candidates. Where several
//! candidates remain the user is asked, and a candidate that was not understood is an error, not a reason to take
//! another.

mod candidate;
mod describe;
mod draft;
mod evidence;
mod factors;
mod keys;
mod leftovers;
mod loops;
mod merging;
mod names;
mod remarks;
mod selection;
mod time;
mod weights;

use std::collections::BTreeSet;

use self::candidate::{Candidate, Form};
use self::evidence::{Role, Use};
pub(super) use self::names::suggests_period;
use super::options::{ReadOptions, Selection};
use super::script::{Operation, Record, StepId, Trace, Workspace};
use super::source::Reading;
use crate::budget::Budget;
use crate::error::{Result, bail};

/// What is known about a script that has run.
struct Script<'a> {
    trace: &'a Trace,
    variables: &'a Record,
    budget: &'a Budget,
    uses: Vec<Use>,
    /// The steps that hold a closed loop or a designed controller, or were computed from one.
    designed: BTreeSet<StepId>,
    /// The steps that went into a computation, and were not merely stored or displayed.
    consumed: BTreeSet<StepId>,
}

/// The plants of a workspace, and the names of the `--parameter` options that they depend on.
pub(super) fn plants(
    workspace: &mut Workspace<'_>,
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Reading>, BTreeSet<String>)> {
    let everything = [Selection::default()];
    let selections = if options.variables.is_empty() { &everything[..] } else { &options.variables };
    let requests = selections.iter().map(|own| selection::evaluate(own, workspace)).collect::<Result<Vec<_>>>()?;
    let script = Script::new(&workspace.trace, workspace.variables(), workspace.budget);
    let (mut readings, mut steps) = (Vec::new(), workspace.conditions.clone());
    for request in requests {
        for candidate in script.requested(&request, options, warnings)? {
            let (mut reading, used) = script.describe(&candidate, &request.keys, options, warnings)?;
            reading.builder.parameters.clone_from(&workspace.parameters);
            readings.push(reading);
            steps.extend(used);
        }
    }
    let set_by_option = |step: StepId| match &script.trace[step].operation {
        Operation::Parameter(name) => Some(name.to_string()),
        _ => None,
    };
    Ok((readings, script.trace.ancestors(steps).into_iter().filter_map(set_by_option).collect()))
}

impl<'a> Script<'a> {
    fn new(trace: &'a Trace, variables: &'a Record, budget: &'a Budget) -> Self {
        let computes =
            |id: &StepId| trace.name(*id).is_none() && !trace.function(*id).is_some_and(names::only_displays);
        let consumed = trace.ids().filter(computes).flat_map(|id| trace[id].inputs.iter().copied()).collect();
        let mut script = Self { trace, variables, budget, uses: Vec::new(), designed: BTreeSet::new(), consumed };
        script.uses = script.find_uses();
        let designs = script.uses.iter().filter(|own| own.role.gives_controller_or_loop());
        script.designed = trace.descendants(designs.map(|own| own.step));
        script
    }

    /// The plant that the file means. Several come back only where it lists them as a set.
    fn choose(&self, options: &ReadOptions, warnings: &mut Vec<String>) -> Result<Vec<Candidate>> {
        let shown_by = |counts: &dyn Fn(&Use) -> bool| -> Vec<Candidate> {
            self.uses.iter().filter(|own| counts(own)).flat_map(|own| self.candidates_of(own)).collect()
        };
        let is_analysis = |own: &Use| matches!(own.role, Role::Analysis | Role::Closing);
        // A loop that only tries out a controller says nothing new about the plant that it was designed for.
        let syntheses = self.uses.iter().filter(|own| own.role == Role::Design);
        let synthesized = self.trace.descendants(syntheses.map(|own| own.step));
        let is_trial = |own: &Use| own.role == Role::Feedback && synthesized.contains(&own.step);
        let mut candidates = self.distinct(shown_by(&|own| !is_analysis(own) && !is_trial(own)), warnings);
        if candidates.is_empty() {
            if let Some(set) = self.listed_plants()? {
                return Ok(set);
            }
            candidates = self.without_design(shown_by(&is_analysis), options, warnings)?;
        }
        // Loops that are tuned one by one belong to one plant with several inputs and outputs.
        let owner = |own: &Candidate| {
            let origin = &self.trace[self.trace.origin(own.step())];
            let first = origin.inputs.first().filter(|_| origin.operation == Operation::Other);
            first.copied().filter(|&first| self.trace[first].value.is_system() && self.trace.name(first).is_some())
        };
        if let [first, _, ..] = candidates.as_slice()
            && let Some(whole) = owner(first).filter(|&whole| candidates.iter().all(|own| owner(own) == Some(whole)))
        {
            candidates = vec![self.candidate(Form::System(self.traced(whole)), first.uses.first())];
        }
        let is_one_name = candidates.windows(2).all(|pair| pair[0].name.is_some() && pair[0].name == pair[1].name);
        if is_one_name && let Some(last) = candidates.pop() {
            return Ok(vec![self.with_its_delay(last, warnings)]);
        }
        if candidates.is_empty() {
            return Err(self.why_none());
        }
        self.ask(&candidates)
    }

    /// A design often works with a model that leaves the dead time out, but the plant has it.
    fn with_its_delay(&self, candidate: Candidate, warnings: &mut Vec<String>) -> Candidate {
        let Some(twin) = self.system_of(&candidate).and_then(|system| self.delayed_twin(&system)) else {
            return candidate;
        };
        let delayed = self.candidate(Form::System(self.traced(twin)), None);
        let (own, other) = (self.selector(&delayed), self.selector(&candidate));
        warnings
            .push(format!("{own} is taken, since it is {other} with its dead time; for the other, give --var {other}"));
        delayed
    }

    fn ask<T>(&self, candidates: &[Candidate]) -> Result<T> {
        const LISTED: usize = 12;
        let label = |candidate: &Candidate| self.selector(candidate);
        let opening = match candidates {
            [first, second] => format!("both {} and {} could be the plant", label(first), label(second)),
            _ => format!("{} systems could be the plant", candidates.len()),
        };
        let list: Vec<String> = candidates.iter().take(LISTED).map(|candidate| self.summary(candidate)).collect();
        let more = if candidates.len() > LISTED { "; and more" } else { "" };
        bail!("{opening}: {}{more}. Choose with --var, as in --var {}", list.join("; "), label(&candidates[0]))
    }
}
