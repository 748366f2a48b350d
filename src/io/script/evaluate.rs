//! Evaluating expressions: operators, brackets, indices and calls.

use std::rc::Rc;

use super::arithmetic::{binary, concatenate, joined, range, unary};
use super::functions::{self, Call};
use super::indexing::{extents, index, pick, places};
use super::syntax::{Access, Expression, Path, Row, is_among, parse_expression};
use super::trace::Operation;
use super::value::{StepId, Traced, Value};
use super::workspace::Workspace;
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halt, Halting, Result, bail, ensure, error};
use crate::exact::{Matrix, Ring};

/// Expressions, blocks and calls together may be nested this deep, which a small stack still holds.
const DEEPEST: usize = 150;

/// An access whose indices or field name have been evaluated. `None` is a lone `:`.
pub(super) enum Selector {
    Parentheses(Vec<Option<Traced>>),
    Braces(Vec<Option<Traced>>),
    Field(Traced),
}

impl Selector {
    pub fn inputs(&self) -> Vec<Traced> {
        match self {
            Self::Parentheses(indices) | Self::Braces(indices) => indices.iter().flatten().cloned().collect(),
            Self::Field(name) => vec![name.clone()],
        }
    }
}

/// The places in a value of this shape that some indices pick.
pub(super) fn picked(shape: (usize, usize), indices: &[Option<Traced>]) -> Result<Matrix<(usize, usize)>> {
    let lists = indices.iter().zip(extents(shape, indices.len()));
    let lists =
        lists.map(|(own, extent)| index(own.as_ref().map(|own| &own.value), extent)).collect::<Result<Vec<_>>>()?;
    places(shape, &lists, matches!(indices, [None]))
}

impl Workspace<'_> {
    /// Evaluates an expression in the variables that the script has left.
    pub(in crate::io) fn evaluate_text(&mut self, text: &str) -> Result<Traced> {
        self.line = 0;
        Ok(self.evaluate(&parse_expression(text)?))
    }

    pub(super) fn evaluate(&mut self, expression: &Expression) -> Traced {
        self.evaluate_all(expression, 1)
            .into_iter()
            .next()
            .unwrap_or_else(|| self.unknown(error!("this gives no value")))
    }

    /// Only a call can give several values, or none.
    pub(super) fn evaluate_all(&mut self, expression: &Expression, outputs: usize) -> Vec<Traced> {
        if self.depth > DEEPEST {
            // Statements that are skipped here could have changed anything, so the whole script is given up.
            self.work_left = 0;
            return Vec::new();
        }
        self.depth += 1;
        let values = if let Expression::Path(path) = expression {
            self.path(path, outputs)
        } else {
            vec![self.operate(expression)]
        };
        self.depth -= 1;
        values
    }

    fn operate(&mut self, expression: &Expression) -> Traced {
        match expression {
            Expression::Number(number) => self.record(Operation::Other, &[], Ok(number.clone().into()), false),
            Expression::Text(text) => Value::Text(text.as_str().into()).into(),
            Expression::Colon => Value::Text(":".into()).into(),
            Expression::Path(_) => self.evaluate(expression),
            Expression::Indexed(base, accesses) => {
                let base = self.evaluate(base);
                self.access(base, accesses)
            }
            Expression::Unary(operator, operand) => {
                let operand = [self.evaluate(operand)];
                self.derive(Operation::Operator(operator), &operand, |budget| {
                    unary(operator, &operand[0].value, budget)
                })
            }
            Expression::Chain(first, others) => others.iter().fold(self.evaluate(first), |left, (operator, right)| {
                match (*operator, left.value.truth_if_scalar()) {
                    ("&&", Some(false)) | ("||", Some(true)) => left,
                    _ => {
                        let right = self.evaluate(right);
                        self.apply(left, operator, right)
                    }
                }
            }),
            Expression::Range(ends) => {
                let ends: Vec<Traced> = ends.iter().map(|end| self.evaluate(end)).collect();
                self.derive(Operation::Other, &ends, |_| Ok(range(&values_of(&ends))?))
            }
            Expression::Matrix(rows) => self.matrix(rows),
            Expression::Cells(rows) => self.cells(rows),
            Expression::Anonymous(function) => self.record(
                Operation::Other,
                &[],
                Ok(Value::Function(Rc::new((function.clone(), self.scope.variables.clone())))),
                false,
            ),
            Expression::Unreadable(cause) => self.unknown(cause.clone()),
        }
    }

    pub(super) fn apply(&mut self, left: Traced, operator: &'static str, right: Traced) -> Traced {
        let operands = [left, right];
        let [left, right] = [&operands[0].value, &operands[1].value];
        // A product takes more work than the size of its result shows.
        if let (Ok((rows, inner)), Ok((_, columns)), "*" | "/" | "\\") = (left.shape(), right.shape(), operator) {
            self.charge(rows * inner * columns / 1000);
        }
        self.derive(Operation::Operator(operator), &operands, |budget| binary(left, operator, right, budget))
    }

    fn matrix(&mut self, rows: &[Row]) -> Traced {
        let (mut inputs, mut blocks, mut width) = (Vec::new(), Vec::new(), None);
        let mut failure = None;
        for (number, Row { line, items }) in rows.iter().enumerate() {
            self.move_to(*line);
            // A row of plain numbers needs no step for each, which keeps a large plant quick to read.
            let numbers = items
                .iter()
                .map(|item| if let Expression::Number(number) = item { Some(number.clone()) } else { None });
            let block = match numbers.collect::<Option<Vec<_>>>() {
                Some(numbers) => Value::row(numbers).map_err(Halt::from),
                None => {
                    let first = inputs.len();
                    inputs.extend(items.iter().map(|item| self.evaluate(item)));
                    let own = &inputs[first..];
                    self.check_inputs(own)
                        .map_err(Halt::from)
                        .and_then(|()| concatenate(values_of(own), false, self.budget))
                }
            };
            let checked = block.and_then(|block| {
                let (height, own) = block.shape()?;
                let first = if height * own == 0 || block.text().is_ok() { own } else { *width.get_or_insert(own) };
                ensure!(own == first, "row {} has {own} entries, but row 1 has {first}", number + 1);
                Ok(block)
            });
            match checked {
                Ok(block) if failure.is_none() => {
                    self.charge(if rows.len() > 1 { block.weight() / 4 } else { 0 });
                    blocks.push(block);
                }
                Ok(_) => {}
                Err(Halt::Input(cause)) => failure = failure.or(Some(self.locate(cause).into())),
                Err(exhausted) => failure = Some(exhausted),
            }
        }
        let (result, is_system) = (
            failure.map_or_else(|| concatenate(blocks, true, self.budget), Err),
            inputs.iter().any(|input| input.value.is_system()),
        );
        self.record(Operation::Other, &inputs, result, is_system)
    }

    fn cells(&mut self, rows: &[Row]) -> Traced {
        let row = |Row { items, .. }: &Row| {
            Matrix::from_entries(1, items.len(), items.iter().map(|item| self.evaluate(item)).collect())
        };
        let rows: Vec<Matrix<Traced>> = rows.iter().map(row).collect();
        let inputs: Vec<Traced> = rows.iter().flat_map(Matrix::entries).cloned().collect();
        let cells = joined(&Vec::from_iter(&rows), true).map(|cells| Value::Cells(cells.into()));
        self.record(Operation::Other, &inputs, cells.map_err(Halt::from), false)
    }

    fn path(&mut self, Path { name, accesses }: &Path, outputs: usize) -> Vec<Traced> {
        if let Some(extent) = self.extent.clone().filter(|_| name == "end") {
            return vec![self.record(Operation::Other, &[], extent.map(Value::count).map_err(Halt::from), false)];
        }
        if let Some(variable) = self.variable(name).cloned().or_else(|| self.parameter_without_variable(name)) {
            return vec![self.access(variable, accesses)];
        }
        let (written, rest) = match accesses.split_first() {
            Some((Access::Parentheses(arguments), rest)) => (arguments.as_slice(), rest),
            _ => (Default::default(), accesses.as_slice()),
        };
        let results = self.call(name, written, if rest.is_empty() { outputs } else { 1 });
        if rest.is_empty() { results } else { results.into_iter().map(|result| self.access(result, rest)).collect() }
    }

    fn call(&mut self, name: &str, written: &[Expression], outputs: usize) -> Vec<Traced> {
        let arguments: Vec<Traced> = written.iter().map(|argument| self.evaluate(argument)).collect();
        if let Some(function) = self.functions.get(name).cloned() {
            return self.run_function(&function, Default::default(), &arguments, outputs);
        }
        if let Some(results) = self.call_builtin(name, written, &arguments, outputs) {
            return results;
        }
        let (values, is_system) = (values_of(&arguments), functions::makes_system(name) && outputs < 2);
        let results = match functions::find(name) {
            Some(function) => {
                let call = Call { name, arguments: &values, outputs, budget: self.budget };
                self.charge(
                    values.iter().map(Value::weight).sum::<usize>() / 8
                        * usize::from(!functions::reads_only_size(name)),
                );
                self.check_inputs(&arguments).map_err(Halt::from).and_then(|()| function(&call))
            }
            None => return self.call_unknown(name, &arguments, outputs),
        };
        let result = |index: usize| {
            let missing = || error!("result {} of {name} is not understood", index + 1).into();
            let value =
                results.as_ref().map_err(Halt::clone).and_then(|all| all.get(index).cloned().ok_or_else(missing));
            self.record(Operation::Call(name.into()), &arguments, value, is_system)
        };
        (0..outputs.max(1)).map(result).collect()
    }

    pub(super) fn selector(&mut self, base: Option<&Value>, access: &Access) -> Selector {
        let written = match access {
            Access::Field(name) => return Selector::Field(self.evaluate(name)),
            Access::Parentheses(written) | Access::Braces(written) => written,
        };
        let (shape, outer) = (base.map_or(Ok((0, 0)), Value::shape), self.extent.take());
        let one_index = |(position, own): (usize, &Expression)| {
            self.extent = Some(shape.clone().map(|shape| extents(shape, written.len())[position]));
            (!matches!(own, Expression::Colon)).then(|| self.evaluate(own)).map(|index| self.unmasked(index))
        };
        let indices = written.iter().enumerate().map(one_index).collect();
        self.extent = outer;
        if matches!(access, Access::Braces(_)) { Selector::Braces(indices) } else { Selector::Parentheses(indices) }
    }

    /// An index that is true or false picks the positions where it is true.
    fn unmasked(&mut self, index: Traced) -> Traced {
        if !self.is_logical(index.step, 0) {
            return index;
        }
        let positions = index.value.numbers().and_then(|mask| {
            let entries = mask.transpose().into_entries().into_iter().zip(1..);
            let row =
                Value::row(entries.filter(|(own, _)| !own.is_zero()).map(|(_, at)| Fraction::integer(at)).collect())?;
            Ok(if mask.rows() == 1 { row } else { row.array()?.transpose().into() })
        });
        self.record(Operation::Other, &[index], positions.map_err(Halt::from), false)
    }

    fn is_logical(&self, step: StepId, depth: usize) -> bool {
        let origin = &self.trace[self.trace.origin(step)];
        let first_is_logical =
            || depth < 8 && origin.inputs.first().is_some_and(|&first| self.is_logical(first, depth + 1));
        match &origin.operation {
            Operation::Operator("'" | ".'") | Operation::Other | Operation::Assignment { .. } => first_is_logical(),
            Operation::Operator(operator) => is_among(operator, "== ~= != < > <= >= ~ & | && ||"),
            Operation::Call(name) => is_among(name, "true false isempty strcmp strcmpi"),
            _ => false,
        }
    }

    fn access(&mut self, base: Traced, accesses: &[Access]) -> Traced {
        accesses.iter().fold(base, |base, access| {
            let selector = self.selector(Some(&base.value), access);
            self.select(base, &selector)
        })
    }

    pub(super) fn select(&mut self, base: Traced, selector: &Selector) -> Traced {
        if let Some(held) = held_value(&base.value, selector) {
            self.conditions.extend(selector.inputs().iter().map(|index| index.step));
            return held;
        }
        if let (Value::Function(function), Selector::Parentheses(_)) = (&base.value, selector) {
            self.charge(function.1.len());
            let results = self.run_function(&function.0, function.1.clone(), &selector.inputs(), 1);
            return results.into_iter().next().unwrap_or(base);
        }
        let inputs: Vec<Traced> = [base.clone()].into_iter().chain(selector.inputs()).collect();
        let result =
            self.check_inputs(&inputs).map_err(Halt::from).and_then(|()| part(&base.value, selector, self.budget));
        self.record(
            Operation::Other,
            &inputs,
            result,
            base.value.is_system() && matches!(selector, Selector::Parentheses(_)),
        )
    }
}

fn values_of(traced: &[Traced]) -> Vec<Value> {
    traced.iter().map(|own| own.value.clone()).collect()
}

/// A field or a cell, which keeps its own history.
pub(super) fn held_value(base: &Value, selector: &Selector) -> Option<Traced> {
    match (base, selector) {
        (_, Selector::Field(name)) => base.field(name.value.text().ok()?).cloned(),
        (Value::Cells(cells), Selector::Braces(indices)) => {
            let mut found = pick(cells, &picked(cells.shape(), indices).ok()?).ok()?.into_entries();
            found.pop().filter(|_| found.is_empty())
        }
        _ => None,
    }
}

fn part(base: &Value, selector: &Selector, budget: &Budget) -> Halting<Value> {
    Ok(match (base, selector) {
        (_, Selector::Parentheses(indices)) if indices.is_empty() => base.clone(),
        (Value::System(system), Selector::Field(name)) => system.get(name.value.text()?, budget)?,
        (_, Selector::Field(name)) => bail!("there is no field {}", name.value.text()?),
        (_, Selector::Braces(_)) => bail!("braces must pick one cell of a cell array"),
        (Value::System(system), Selector::Parentheses(indices)) => {
            let places = picked(system.shape(), indices)?;
            ensure!(indices.len() == 2 || places.shape() == (1, 1), "a system takes two indices");
            ensure!(!places.entries().is_empty(), "this picks no input or no output");
            let outputs: Vec<usize> = places.row_iter().map(|row| row[0].0).collect();
            system.select(&outputs, &places.row(0).iter().map(|place| place.1).collect::<Vec<_>>())?.into()
        }
        (Value::Cells(cells), Selector::Parentheses(indices)) => {
            Value::Cells(pick(cells, &picked(cells.shape(), indices)?)?.into())
        }
        (Value::Records(records), Selector::Parentheses(indices)) => {
            let row = Matrix::from_entries(1, records.len(), Vec::from_iter(records.iter()));
            Value::Records(Rc::new(
                pick(&row, &picked(row.shape(), indices)?)?.into_entries().into_iter().cloned().collect(),
            ))
        }
        (_, Selector::Parentheses(indices)) => {
            let array = base.array()?;
            pick(&array, &picked(array.shape(), indices)?)?.into()
        }
    })
}
