//! The record of how each value of a script was made. The plant is later chosen from it.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::value::{StepId, Traced, Value};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::io) enum Operation {
    /// A variable, or a field such as `plant.A`, got this value. Each call of a function is a scope of its own.
    Assignment {
        name: Rc<str>,
        scope: usize,
    },
    /// `clear` removed a variable.
    Clearing {
        name: Rc<str>,
        scope: usize,
    },
    /// `--parameter` set this value.
    Parameter(Rc<str>),
    Operator(&'static str),
    /// A function that the script does not define itself. The inputs are its arguments, in order.
    Call(Rc<str>),
    Other,
}

pub(in crate::io) struct Step {
    pub operation: Operation,
    pub inputs: Vec<StepId>,
    pub value: Value,
    /// Zero where the value came from a binary file or an option.
    pub line: usize,
    /// Whether another step has it among its inputs.
    pub is_used: bool,
}

pub(in crate::io) struct Trace {
    steps: Vec<Step>,
}

impl Default for Trace {
    fn default() -> Self {
        let nothing =
            Step { operation: Operation::Other, inputs: Vec::new(), value: Value::count(0), line: 0, is_used: true };
        Self { steps: vec![nothing] }
    }
}

impl std::ops::Index<StepId> for Trace {
    type Output = Step;
    fn index(&self, id: StepId) -> &Step {
        &self.steps[id.0]
    }
}

impl Trace {
    pub(super) fn push(&mut self, operation: Operation, inputs: Vec<StepId>, value: Value, line: usize) -> Traced {
        inputs.iter().for_each(|input| self.steps[input.0].is_used = true);
        self.steps.push(Step { operation, inputs, value: value.clone(), line, is_used: false });
        Traced { value, step: self.last() }
    }

    /// Lets go of a value that nothing has read, so that a large array can be changed in place.
    pub(super) fn release(&mut self, id: StepId, replacement: Value) {
        if !self[id].is_used {
            self.steps[id.0].value = replacement;
        }
    }

    pub fn last(&self) -> StepId {
        StepId(self.steps.len() - 1)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = StepId> + use<> {
        (1..self.steps.len()).map(StepId)
    }

    pub fn name(&self, id: StepId) -> Option<&str> {
        if let Operation::Assignment { name, .. } = &self[id].operation { Some(name) } else { None }
    }

    pub fn function(&self, id: StepId) -> Option<&str> {
        if let Operation::Call(name) = &self[id].operation { Some(name) } else { None }
    }

    /// The step that computed a value, behind all the assignments that only passed it on.
    pub fn origin(&self, mut id: StepId) -> StepId {
        while let (Operation::Assignment { .. }, [only]) = (&self[id].operation, self[id].inputs.as_slice()) {
            id = *only;
        }
        id
    }

    /// These steps, and all that went into them.
    pub fn ancestors(&self, steps: impl IntoIterator<Item = StepId>) -> BTreeSet<StepId> {
        let (mut found, mut pending) = (BTreeSet::new(), Vec::from_iter(steps));
        while let Some(id) = pending.pop() {
            if id != StepId::NONE && found.insert(id) {
                pending.extend(&self[id].inputs);
            }
        }
        found
    }

    /// These steps, and all that they went into.
    pub fn descendants(&self, steps: impl IntoIterator<Item = StepId>) -> BTreeSet<StepId> {
        let mut found: BTreeSet<StepId> = steps.into_iter().filter(|&id| id != StepId::NONE).collect();
        for id in (found.first().map_or(usize::MAX, |first| first.0)..self.steps.len()).map(StepId) {
            if self[id].inputs.iter().any(|input| found.contains(input)) {
                found.insert(id);
            }
        }
        found
    }
}
