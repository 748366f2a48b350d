//! The state of a script while it is evaluated: its variables, the record of its steps, and the work it has left.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::syntax::{Function, Program};
use super::trace::{Operation, Trace};
use super::value::{Record, StepId, Traced, Value};
use crate::budget::Budget;
use crate::error::{Error, Halt, Halting, Result, ensure, error};
use crate::io::options::ParameterSetting;
use crate::model::{PlantParameter, limits};

/// What a step costs besides the entries of its value, in operations on small numbers.
const WORK_OF_A_STEP: usize = 8;

/// The fields of a struct have names of their own, and may hold a plant, down to this depth.
pub(in crate::io) const DEEPEST_STRUCT: usize = 4;

/// The files beside a script, which it may load or call.
pub(in crate::io) trait Neighbours {
    /// The variables of a `.mat` file.
    fn saved_variables(&self, name: &str) -> Result<Record>;
    /// The text of `name.m`, where there is such a file.
    fn script(&self, name: &str) -> Option<String>;
}

/// The variables of a script, or of one call of a function.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub id: usize,
    pub variables: Record,
    /// The variables that are declared `global` here.
    pub globals: BTreeSet<String>,
    pub argument_count: usize,
    /// Set after a `return` that may or may not have been taken. A variable that changes later is in doubt.
    pub may_have_returned: Option<Error>,
    /// Set after a statement that may have defined any variable.
    pub unseen_source: Option<Error>,
}

pub(in crate::io) struct Workspace<'a> {
    pub trace: Trace,
    /// The ranges and symbols that `syms`, `ureal` and `--parameter` declared.
    pub parameters: Vec<PlantParameter>,
    /// The values that decided which statements ran.
    pub conditions: Vec<StepId>,
    pub budget: &'a Budget,
    pub(super) settings: &'a [(String, ParameterSetting)],
    pub(super) applied_settings: BTreeSet<String>,
    pub(super) neighbours: Option<&'a dyn Neighbours>,
    pub(super) neighbour_programs: BTreeMap<String, Option<Rc<Program>>>,
    pub(super) functions: BTreeMap<String, Rc<Function>>,
    pub(super) scope: Scope,
    pub(super) scope_count: usize,
    pub(super) globals: Record,
    pub(super) line: usize,
    /// While another file is evaluated, all happens on the line that called it.
    pub(super) is_in_other_file: bool,
    /// What `end` means in the index that is being evaluated.
    pub(super) extent: Option<Result<usize>>,
    pub(super) depth: usize,
    pub(super) work_left: usize,
    /// Inside a loop, the work that must be left when the loop is given up.
    pub(super) loop_reserve: Option<usize>,
}

impl<'a> Workspace<'a> {
    pub fn new(
        settings: &'a [(String, ParameterSetting)],
        neighbours: Option<&'a dyn Neighbours>,
        budget: &'a Budget,
    ) -> Self {
        Self {
            trace: Trace::default(),
            parameters: Vec::new(),
            conditions: Vec::new(),
            budget,
            settings,
            applied_settings: BTreeSet::new(),
            neighbours,
            neighbour_programs: BTreeMap::new(),
            functions: BTreeMap::new(),
            scope: Scope::default(),
            scope_count: 1,
            globals: Record::new(),
            line: 0,
            is_in_other_file: false,
            extent: None,
            depth: 0,
            work_left: limits::SCRIPT_WORK,
            loop_reserve: None,
        }
    }

    /// The variables as they are now.
    pub fn variables(&self) -> &Record {
        &self.scope.variables
    }

    /// Takes in the variables of a binary file.
    pub fn define(&mut self, variables: Record) {
        variables.into_iter().for_each(|(name, value)| self.bind(&name, value));
    }

    pub(super) fn move_to(&mut self, line: usize) {
        if !self.is_in_other_file && line > 0 {
            self.line = line;
        }
    }

    /// Puts the current line in front of a cause that has none yet.
    pub(super) fn locate(&self, cause: Error) -> Error {
        let has_place = self.line == 0 || cause.to_string().starts_with("line ");
        if has_place { cause } else { cause.at(format_args!("line {}", self.line)) }
    }

    pub(super) fn charge(&mut self, work: usize) {
        self.work_left = self.work_left.saturating_sub(work);
    }

    pub(super) fn check_limits(&self) -> Result<()> {
        self.budget.check().map_err(|cause| self.locate(error!("{cause} while the script was read")))?;
        let limit = limits::SCRIPT_WORK;
        ensure!(self.work_left > 0, TooLarge: "{}", self.locate(error!("the script is past the limit of {limit} operations")));
        Ok(())
    }

    /// Records a step. Its value is unknown where it failed, with the current line in the cause.
    pub(super) fn record(
        &mut self,
        operation: Operation,
        inputs: &[Traced],
        result: Halting<Value>,
        is_system: bool,
    ) -> Traced {
        let value = result.unwrap_or_else(|halt| Value::Unknown { cause: self.locate(halt.into_error()), is_system });
        let is_new = !matches!(operation, Operation::Assignment { .. });
        self.charge(WORK_OF_A_STEP + inputs.len() + if is_new { value.weight() } else { 0 });
        self.trace.push(operation, inputs.iter().map(|input| input.step).collect(), value, self.line)
    }

    /// Records a step that computes its value from its inputs, and is unknown where one of them is.
    pub(super) fn derive(
        &mut self,
        operation: Operation,
        inputs: &[Traced],
        compute: impl FnOnce(&Budget) -> Halting<Value>,
    ) -> Traced {
        let is_system = inputs.iter().any(|input| input.value.is_system());
        let result = self.check_inputs(inputs).map_err(Halt::from).and_then(|()| compute(self.budget));
        self.record(operation, inputs, result, is_system)
    }

    pub(super) fn check_inputs(&self, inputs: &[Traced]) -> Result<()> {
        self.check_limits()?;
        inputs.iter().find_map(|input| input.value.cause()).map_or(Ok(()), |cause| Err(cause.clone()))
    }

    pub(super) fn unknown(&mut self, cause: Error) -> Traced {
        self.record(Operation::Other, &[], Err(cause.into()), false)
    }

    pub(super) fn variable(&self, name: &str) -> Option<&Traced> {
        if self.scope.globals.contains(name) { &self.globals } else { &self.scope.variables }.get(name)
    }

    pub(super) fn store(&mut self, name: &str, value: Traced) {
        if self.scope.globals.contains(name) {
            self.globals.insert(name.into(), value.clone());
        }
        self.scope.variables.insert(name.into(), value);
    }

    /// Gives a variable a new value as a whole.
    pub(super) fn bind(&mut self, name: &str, value: Traced) {
        let named = self.give_name(name, value, 0);
        self.store(name, named);
    }

    /// Records that a value has this name, and that the fields of a struct have theirs.
    pub(super) fn give_name(&mut self, name: &str, mut given: Traced, depth: usize) -> Traced {
        if let Value::Records(records) = &mut given.value
            && depth < DEEPEST_STRUCT
            && records.len() == 1
            && self.work_left > 0
        {
            for (field, value) in &mut Rc::make_mut(records)[0] {
                *value = self.give_name(&format!("{name}.{field}"), value.clone(), depth + 1);
            }
        }
        let (operation, value) =
            (Operation::Assignment { name: name.into(), scope: self.scope.id }, given.value.clone());
        self.record(operation, &[given], Ok(value), false)
    }

    /// Makes a variable unknown. `also` are the other values that it may have now, where those are known.
    pub(super) fn spoil(&mut self, name: &str, cause: &Error, also: &[Traced]) {
        let possible: Vec<Traced> = self.variable(name).into_iter().chain(also).cloned().collect();
        let spoiled = self.one_of(&possible, also.is_empty() || self.variable(name).is_none(), cause, 0);
        self.bind(name, spoiled);
    }

    /// A value that may be any of these. A struct keeps the fields that are the same in all, unless `is_open` tells
    /// that it may be something else too.
    fn one_of(&mut self, possible: &[Traced], is_open: bool, cause: &Error, depth: usize) -> Traced {
        let record = |own: &'_ Traced| match &own.value {
            Value::Records(records) if records.len() == 1 => Some(records[0].clone()),
            _ => None,
        };
        let records: Option<Vec<Record>> = possible.iter().map(record).collect();
        let Some(records) =
            records.filter(|records| !records.is_empty() && depth < DEEPEST_STRUCT && self.work_left > 0)
        else {
            let is_system = possible.iter().any(|own| own.value.is_system());
            return self.record(Operation::Other, possible, Err(cause.clone().into()), is_system);
        };
        let mut merged = Record::new();
        for name in records.iter().flat_map(Record::keys).collect::<BTreeSet<_>>() {
            let values: Vec<Traced> = records.iter().filter_map(|record| record.get(name).cloned()).collect();
            let is_open = is_open || values.len() < records.len();
            let is_certain =
                !is_open && values.iter().all(|own| self.trace.origin(own.step) == self.trace.origin(values[0].step));
            merged.insert(
                name.clone(),
                if is_certain { values[0].clone() } else { self.one_of(&values, is_open, cause, depth + 1) },
            );
        }
        self.record(Operation::Other, possible, Ok(Value::Records(vec![merged].into())), false)
    }

    /// Takes in a statement that could have set any variable.
    pub(super) fn spoil_all(&mut self, cause: Error) {
        let cause = self.locate(cause);
        Vec::from_iter(self.scope.variables.keys().cloned()).iter().for_each(|name| self.spoil(name, &cause, &[]));
        self.scope.unseen_source = Some(cause);
    }

    pub(super) fn declare(&mut self, parameter: PlantParameter) {
        self.parameters.retain(|own| own.name != parameter.name);
        self.parameters.push(parameter);
    }
}
