//! Running statements. A branch or a loop is followed where its condition is known. Where it is not, each part is
//! looked at once, and every variable that it could change becomes unknown.

use std::collections::BTreeMap;

use super::indexing::pick;
use super::syntax::{Action, Exit, Expression, Function, Program, Statement, assigned_names, parse_program};
use super::trace::Operation;
use super::value::{Record, Traced, Value};
use super::workspace::{Scope, Workspace};
use crate::error::{Error, Result, error};
use crate::exact::Matrix;
use crate::model::limits;

/// How a block ended.
#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Finished,
    Left(Exit),
    /// It is not known whether the loop around the block goes on, or that loop has used up its work.
    InDoubt,
}

type Branches = [(Option<Expression>, Vec<Statement>)];

impl Workspace<'_> {
    /// Evaluates a script, or a function file as if it were called without arguments.
    pub(in crate::io) fn run_script(&mut self, text: &str) -> Result<()> {
        let Program { body, functions, main } = parse_program(text)?;
        self.functions = functions;
        self.run(main.as_ref().map_or(&body, |main| &main.body));
        self.check_limits()
    }

    /// Evaluates another file in the present scope.
    pub(super) fn run_neighbour(&mut self, program: &Program, arguments: &[Traced], outputs: usize) -> Vec<Traced> {
        let functions = std::mem::replace(&mut self.functions, program.functions.clone());
        let was_in_other_file = std::mem::replace(&mut self.is_in_other_file, true);
        let results = match &program.main {
            Some(function) => self.run_function(function, Record::new(), arguments, outputs),
            None => {
                self.run(&program.body);
                Vec::new()
            }
        };
        (self.functions, self.is_in_other_file) = (functions, was_in_other_file);
        results
    }

    pub(super) fn run_function(
        &mut self,
        function: &Function,
        variables: Record,
        arguments: &[Traced],
        outputs: usize,
    ) -> Vec<Traced> {
        if function.is_nested {
            let cause = self.locate(error!("a nested function could change the plant, and is not understood"));
            assigned_names(&function.body).into_iter().for_each(|name| self.spoil(name, &cause, &[]));
            return vec![self.unknown(cause); outputs];
        }
        let scope = Scope { id: self.scope_count, variables, argument_count: arguments.len(), ..Scope::default() };
        let caller = (std::mem::replace(&mut self.scope, scope), self.line, self.extent.take());
        self.scope_count += 1;
        function.inputs.iter().zip(arguments).for_each(|(name, argument)| self.bind(name, argument.clone()));
        self.run(&function.body);
        let result = |name: &String| {
            self.variable(name)
                .cloned()
                .unwrap_or_else(|| self.unknown(error!("the function does not set its result {name}")))
        };
        let results = function.outputs.iter().take(outputs).map(result).collect();
        (self.scope, self.line, self.extent) = caller;
        results
    }

    fn run(&mut self, block: &[Statement]) -> Flow {
        self.depth += 1;
        let flow = block.iter().map(|statement| self.run_statement(statement)).find(|flow| *flow != Flow::Finished);
        self.depth -= 1;
        flow.unwrap_or(Flow::Finished)
    }

    fn run_statement(&mut self, Statement { line, action }: &Statement) -> Flow {
        if self.check_limits().is_err() {
            return Flow::Left(Exit::Return);
        }
        self.move_to(*line);
        self.charge(1);
        match action {
            Action::Assign { targets, operator, value } => self.assign(targets, *operator, value),
            Action::Evaluate(expression) => _ = self.evaluate_all(expression, 0),
            Action::Leave(exit) => return Flow::Left(*exit),
            Action::Branch { subject, branches } => return self.run_branches(subject.as_ref(), branches),
            Action::Loop { variable, head, body } => return self.run_loop(variable.as_deref(), head, body),
        }
        Flow::Finished
    }

    fn decide(&mut self, condition: &Expression, subject: Option<&Traced>) -> Result<bool> {
        let value = self.evaluate(condition);
        self.conditions.extend([value.step].into_iter().chain(subject.map(|subject| subject.step)));
        subject.map_or_else(|| value.value.truth(), |subject| matches_case(&subject.value, &value.value))
    }

    fn run_branches(&mut self, subject: Option<&Expression>, branches: &Branches) -> Flow {
        let (line, subject) = (self.line, subject.map(|subject| self.evaluate(subject)));
        for (index, (condition, body)) in branches.iter().enumerate() {
            match condition.as_ref().map_or(Ok(true), |condition| self.decide(condition, subject.as_ref())) {
                Ok(false) => {}
                Ok(true) => return self.run(body),
                Err(_) => {
                    let bodies = branches[index..].iter().map(|(_, body)| body.as_slice());
                    return self
                        .run_in_doubt(bodies, &format!("under the condition of line {line}, which cannot be decided"));
                }
            }
        }
        Flow::Finished
    }

    /// Runs each block from the present variables, and then spoils all that any of them changed.
    fn run_in_doubt<'b>(&mut self, blocks: impl Iterator<Item = &'b [Statement]>, place: &str) -> Flow {
        let (before, globals) = (self.scope.variables.clone(), self.globals.clone());
        let (mut changed, mut flow) = (BTreeMap::<String, Vec<Traced>>::new(), Flow::Finished);
        let doubt = |line: usize| error!("line {line}: this happens {place}");
        let mut returned = None;
        for block in blocks {
            self.charge(before.len());
            match self.run(block) {
                Flow::Finished => {}
                Flow::Left(Exit::Return) => returned = Some(doubt(self.line)),
                Flow::Left(_) | Flow::InDoubt => flow = Flow::InDoubt,
            }
            let after = std::mem::replace(&mut self.scope.variables, before.clone());
            changed
                .extend(before.keys().filter(|name| !after.contains_key(*name)).map(|name| (name.clone(), Vec::new())));
            for (name, value) in
                after.into_iter().filter(|(name, value)| before.get(name).is_none_or(|old| old.step != value.step))
            {
                changed.entry(name).or_default().push(value);
            }
        }
        for (name, values) in changed {
            let line = values.first().map_or(self.line, |value| self.trace[value.step].line);
            self.spoil(&name, &doubt(line), &values);
        }
        let cause = Value::from(doubt(self.line));
        let changed_globals =
            self.globals.iter_mut().filter(|(name, new)| globals.get(*name).is_none_or(|old| old.step != new.step));
        changed_globals.filter(|(_, new)| new.value.cause().is_none()).for_each(|(_, new)| *new = cause.clone().into());
        self.scope.may_have_returned = returned.or(self.scope.may_have_returned.take());
        flow
    }

    fn run_loop(&mut self, variable: Option<&str>, head: &Expression, body: &[Statement]) -> Flow {
        let (line, outer_reserve) = (self.line, self.loop_reserve);
        self.loop_reserve.get_or_insert(self.work_left - limits::LOOP_WORK.min(self.work_left / 8));
        let flow = self.iterate(variable, head, body);
        if flow == Flow::InDoubt {
            let place = format!("in the loop of line {line}, which is too long or has no known end");
            let cause = error!("line {line}: this is set {place}");
            assigned_names(body).into_iter().chain(variable).for_each(|name| self.spoil(name, &cause, &[]));
            self.run_in_doubt([body].into_iter(), &place);
        }
        self.loop_reserve = outer_reserve;
        if flow == Flow::InDoubt { Flow::Finished } else { flow }
    }

    fn iterate(&mut self, variable: Option<&str>, head: &Expression, body: &[Statement]) -> Flow {
        let values = variable.map(|name| (name, self.evaluate(head)));
        self.conditions.extend(values.iter().map(|(_, values)| values.step));
        for round in 0.. {
            let goes_on = match &values {
                None => self.decide(head, None),
                Some((name, values)) => self.next_column(name, values, round),
            };
            match goes_on {
                Ok(false) => break,
                Ok(true) if self.loop_reserve.is_none_or(|reserve| self.work_left > reserve) => self.charge(1),
                _ => return Flow::InDoubt,
            }
            match self.run(body) {
                Flow::Finished | Flow::Left(Exit::Continue) => {}
                Flow::Left(Exit::Break) => break,
                other => return other,
            }
        }
        Flow::Finished
    }

    /// Sets a `for` loop's variable for one round, and tells whether there is such a round.
    fn next_column(&mut self, name: &str, values: &Traced, round: usize) -> Result<bool> {
        let array = values.value.array()?;
        if round >= array.columns() {
            return Ok(false);
        }
        let column = pick(&array, &Matrix::from_fn(array.rows(), 1, |row, _| (row, round)))?;
        let column = self.record(Operation::Other, std::slice::from_ref(values), Ok(column.into()), false);
        self.bind(name, column);
        Ok(true)
    }
}

fn matches_case(subject: &Value, case: &Value) -> Result<bool> {
    match (subject, case) {
        (_, Value::Cells(cells)) => cells
            .entries()
            .iter()
            .try_fold(false, |found, cell| Ok::<_, Error>(found || matches_case(subject, &cell.value)?)),
        (Value::Text(own), _) => Ok(**own == *case.text()?),
        _ => Ok(subject.number()? == case.number()?),
    }
}
