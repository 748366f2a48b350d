//! What the user is told about the chosen plant: notes, warnings, and why it could not be read.

use super::Script;
use super::candidate::{Candidate, Form};
use super::evidence::Role;
use super::keys::Surroundings;
use crate::error::error;
use crate::io::script::{Model, StepId, Value, is_among};

impl Script<'_> {
    /// The error for a plant that was not understood, with the other systems that `--var` could name.
    pub(super) fn lost(&self, candidate: &Candidate, cause: crate::error::Error) -> crate::error::Error {
        let ancestors = self.trace.ancestors([candidate.step()]);
        let is_system = |step: &&StepId| {
            matches!(&self.trace[**step].value, Value::System(own) if own.order() > 0)
                && self.trace.name(**step).is_some()
        };
        let hint = ancestors.iter().rfind(is_system).map_or_else(String::new, |&step| {
            format!(
                "; for the system that it was made from, give --var {}",
                self.selector(&self.candidate(Form::System(self.traced(step)), None))
            )
        });
        error!("{cause}; the plant {} needs this{hint}", self.selector(candidate))
    }

    pub(super) fn warn_of_other_plants(&self, candidate: &Candidate, warnings: &mut Vec<String>) {
        let (own, Some(name)) = (candidate.anchor(), self.trace.name(candidate.step())) else { return };
        let (before, after) = (self.trace.ancestors([own.step]), self.trace.descendants([own.step]));
        let is_other = |step: &StepId| {
            let other = &self.trace[*step];
            let is_plant =
                other.value.is_system() || other.value.shape().is_ok_and(|(rows, columns)| rows == columns && rows > 1);
            other.operation == self.trace[own.step].operation
                && is_plant
                && !before.contains(step)
                && (!after.contains(step) || (other.value.is_system() && !self.designed.contains(step)))
                && !other.value.is_same(&own.value)
        };
        if let Some(other) = self.trace.ids().rfind(is_other).map(|step| self.trace[step].line) {
            let line = self.trace[own.step].line;
            let advice = if other == line {
                String::new()
            } else {
                format!("; for that of line {other}, give --var {name}@{other}")
            };
            warnings.push(format!("{name} holds several plants in turn, and that of line {line} is taken{advice}"));
        }
    }

    pub(super) fn notes(&self, candidate: &Candidate, around: &Surroundings) -> Vec<String> {
        let shown_by =
            candidate.uses.iter().min_by_key(|own| matches!(own.role, Role::Analysis | Role::Closing)).map(|own| {
                let (what, line) =
                    (self.trace.function(own.step).unwrap_or("the closed loop"), self.trace[own.step].line);
                format!("{what} on line {line} shows it to be the plant")
            });
        let was_made_by = |function: &dyn Fn(StepId, &str) -> bool| {
            around
                .ingredients
                .iter()
                .chain([&candidate.step()])
                .any(|&step| self.trace.function(step).is_some_and(|name| function(step, name)))
        };
        let takes_transfer = |step: StepId| {
            self.trace[step].inputs.iter().any(|&input| matches!(&self.trace[input].value, Value::System(own) if matches!(own.model, Model::Transfer(_))))
        };
        let is_rounded = was_made_by(&|_, name| name.starts_with("c2d"));
        let has_own_states = was_made_by(&|step, name| is_among(name, "ss ssdata") && takes_transfer(step));
        let rounded = is_rounded
            .then(|| "c2d rounds to doubles, while --sample on the continuous plant proves the sampling too".into());
        let states =
            has_own_states.then(|| "the states are those of tf2ss, which MATLAB's ss may scale differently".into());
        [shown_by, rounded, states].into_iter().flatten().collect()
    }
}
