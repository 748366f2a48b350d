//! A possible plant, and how it is named to the user.

use std::rc::Rc;

use super::Script;
use super::evidence::{Role, Use};
use crate::exact::Ring;
use crate::io::options::ReadOptions;
use crate::io::script::{Record, StepId, System, Traced};

/// `beside` holds the other fields, where the plant is in a struct of a list. Elsewhere the trace has them.
#[derive(Clone)]
pub(super) enum Form {
    System(Traced),
    /// The numbers are those of the measurements and the controls, which come last.
    Generalized {
        system: Traced,
        outputs: usize,
        inputs: usize,
    },
    /// An observer's design shows no `B`.
    Matrices {
        a: Traced,
        b: Option<Traced>,
        beside: Option<Record>,
    },
    Ratio {
        num: Traced,
        den: Traced,
        beside: Option<Record>,
    },
    /// The key `tf`, as text.
    Formula {
        text: Traced,
        beside: Option<Record>,
    },
}

#[derive(Clone)]
pub(super) struct Candidate {
    pub form: Form,
    /// The variable of the system, of `A` or of `den`.
    pub name: Option<String>,
    /// The calls that showed it to be the plant, in order.
    pub uses: Vec<Use>,
}

impl Candidate {
    /// The value that holds the dynamics.
    pub fn anchor(&self) -> &Traced {
        match &self.form {
            Form::System(own) | Form::Generalized { system: own, .. } | Form::Matrices { a: own, .. } => own,
            Form::Ratio { den: own, .. } | Form::Formula { text: own, .. } => own,
        }
    }

    pub fn step(&self) -> StepId {
        self.anchor().step
    }

    pub fn has_state_feedback(&self) -> bool {
        self.uses.iter().any(|own| matches!(own.role, Role::StateFeedback(_) | Role::Closing))
    }
}

impl Script<'_> {
    pub(super) fn candidate(&self, form: Form, shown_by: Option<&Use>) -> Candidate {
        let mut candidate = Candidate { form, name: None, uses: shown_by.into_iter().cloned().collect() };
        candidate.name = self.trace.name(candidate.step()).map(String::from);
        candidate
    }

    pub(super) fn system_of(&self, candidate: &Candidate) -> Option<Rc<System>> {
        let (reading, _) = self.describe(candidate, &[], &ReadOptions::default(), &mut Vec::new()).ok()?;
        super::draft::system_of_keys(reading.builder).map(Rc::new)
    }

    /// What `--var` takes to choose this candidate.
    pub(super) fn selector(&self, candidate: &Candidate) -> String {
        let label = |own: &Traced| {
            let Some(name) = self.trace.name(own.step) else { return format!("@{}", self.trace[own.step].line) };
            let latest = self.trace.ids().rev().find(|&step| self.trace.name(step) == Some(name));
            if latest == Some(own.step) { name.into() } else { format!("{name}@{}", self.trace[own.step].line) }
        };
        match &candidate.form {
            Form::Matrices { a, b, .. } => match candidate.name.as_deref().and_then(|name| name.rsplit_once('.')) {
                Some((owner, "A" | "a")) => owner.into(),
                _ if b.is_some() && self.sibling_of(a, 'B').is_none() => {
                    format!("A={},B={}", label(a), b.as_ref().map_or_else(String::new, label))
                }
                _ => label(a),
            },
            Form::Ratio { num, den, .. } => format!("num={},den={}", label(num), label(den)),
            _ => label(candidate.anchor()),
        }
    }

    /// A candidate's name, line and size, for a list.
    pub(super) fn summary(&self, candidate: &Candidate) -> String {
        let place = Some(self.trace[candidate.step()].line).filter(|&line| line > 0).map(|line| format!("line {line}"));
        let size = self.system_of(candidate).map_or_else(
            || "not understood".into(),
            |system| {
                crate::io::source::size_text(system.order(), system.shape().1, system.shape().0, !system.dt.is_zero())
            },
        );
        format!("{} ({})", self.selector(candidate), place.into_iter().chain([size]).collect::<Vec<_>>().join(", "))
    }
}
