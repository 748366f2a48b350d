//! Assignments to variables, entries, fields and properties, and the values that `--parameter` puts in their place.

use std::rc::Rc;

use super::evaluate::{Selector, held_value, picked};
use super::indexing::{put, without};
use super::properties::is_label;
use super::syntax::{Access, Expression, Path};
use super::trace::Operation;
use super::value::{Array, Record, Traced, Value};
use super::workspace::Workspace;
use crate::algebra::Fraction;
use crate::error::{Halt, Result, bail, ensure, error};
use crate::exact::{Matrix, Ring};
use crate::io::options::Resolved;
use crate::model::PlantParameter;

/// The name of a target such as `m` or `plant.A`, which has no indices.
fn dotted_name(name: &str, accesses: &[Access]) -> Option<String> {
    accesses.iter().try_fold(name.to_string(), |name, access| match access {
        Access::Field(Expression::Text(field)) => Some(format!("{name}.{field}")),
        _ => None,
    })
}

fn empty() -> Value {
    Array::from_entries(0, 0, Vec::new()).into()
}

impl Workspace<'_> {
    pub(super) fn assign(&mut self, targets: &[Option<Path>], operator: Option<&'static str>, expression: &Expression) {
        let (line, mut values) = (self.line, self.evaluate_all(expression, targets.len()).into_iter());
        self.line = line;
        for target in targets {
            let missing = if let Expression::Unreadable(cause) = expression {
                cause.clone()
            } else {
                error!("this gives too few values")
            };
            let mut value = values.next().unwrap_or_else(|| self.unknown(missing));
            let Some(target) = target else { continue };
            if let Some(operator) = operator {
                let old = self.read(target);
                value = self.apply(old, operator, value);
            }
            match expression {
                Expression::Unreadable(cause) => self.spoil(&target.name, cause, &[]),
                _ => self.assign_to(target, value),
            }
        }
    }

    fn read(&mut self, Path { name, accesses }: &Path) -> Traced {
        let base = self.variable(name).cloned().unwrap_or_else(|| self.unknown(error!("{name} is not defined")));
        accesses.iter().fold(base, |base, access| {
            let selector = self.selector(Some(&base.value), access);
            self.select(base, &selector)
        })
    }

    pub(super) fn assign_to(&mut self, Path { name, accesses }: &Path, mut value: Traced) {
        if let Some(cause) = self.scope.may_have_returned.clone().filter(|_| self.variable(name).is_some()) {
            return self.spoil(name, &cause, &[value]);
        }
        if let Some(dotted) = dotted_name(name, accesses) {
            value = self.apply_setting(&dotted, value);
        }
        if accesses.is_empty() {
            return self.bind(name, value);
        }
        let mut selectors = Vec::new();
        let mut base = self.variable(name).map(|old| old.value.clone());
        for access in accesses {
            let selector = self.selector(base.as_ref(), access);
            base = base.and_then(|base| held_value(&base, &selector)).map(|held| held.value);
            selectors.push(selector);
        }
        // Taking the variable out lets a large array change in place.
        let old = self
            .variable(name)
            .cloned()
            .or_else(|| self.scope.unseen_source.clone().map(|cause| Value::from(cause).into()));
        self.scope.variables.remove(name);
        let new = self.changed(old, name, &selectors, value);
        self.store(name, new);
    }

    /// The value of `name` after the part that the selectors pick has become `new`.
    fn changed(&mut self, old: Option<Traced>, name: &str, selectors: &[Selector], new: Traced) -> Traced {
        let Some((selector, inner)) = selectors.split_first() else { return self.give_name(name, new, 0) };
        let Traced { value: old_value, step: old_step } = old.unwrap_or_else(|| empty().into());
        let field = if let Selector::Field(field) = selector { field.value.text().ok() } else { None };
        if old_value.is_system() && field.is_some_and(is_label) {
            return Traced { value: old_value, step: old_step };
        }
        let part = match (field, selector) {
            (Some(field), _) if !old_value.is_system() => {
                self.changed(old_value.field(field).cloned(), &format!("{name}.{field}"), inner, new)
            }
            _ if inner.is_empty() => new,
            _ => {
                let old_part = self.select(Traced { value: old_value.clone(), step: old_step }, selector);
                let exists = old_part.value.cause().is_none()
                    || old_value.is_system()
                    || held_value(&old_value, selector).is_some();
                self.changed(exists.then_some(old_part), &format!("{name}(…)"), inner, new)
            }
        };
        let is_system =
            old_value.is_system() || (part.value.is_system() && matches!(selector, Selector::Parentheses(_)));
        if let Value::Array(array) = &old_value {
            self.trace.release(old_step, empty());
            self.charge(if Rc::strong_count(array) > 1 { array.entries().len() } else { 0 });
        }
        let result = self.with_part(old_value, selector, &part).map_err(|cause| self.locate(cause));
        let value = result.unwrap_or_else(|cause| Value::Unknown { cause, is_system });
        let inputs: Vec<Traced> =
            [Traced { step: old_step, ..empty().into() }, part].into_iter().chain(selector.inputs()).collect();
        self.record(Operation::Assignment { name: name.into(), scope: self.scope.id }, &inputs, Ok(value), false)
    }

    fn with_part(&mut self, old: Value, selector: &Selector, part: &Traced) -> Result<Value> {
        let old_size = old.shape().map(|(rows, columns)| rows * columns)?;
        let is_new = old.is_array() && old_size == 0;
        let new = match (old, selector, &part.value) {
            (Value::System(system), Selector::Field(name), value) => system.with(name.value.text()?, value)?.into(),
            (old, Selector::Field(name), _) => {
                let mut records =
                    if let Value::Records(records) = old { Rc::unwrap_or_clone(records) } else { vec![Record::new()] };
                ensure!(records.len() == 1, "a field can be set in one struct at a time");
                self.charge(records[0].len());
                records[0].insert(name.value.text()?.into(), part.clone());
                Value::Records(records.into())
            }
            (old, Selector::Braces(indices), _) => {
                let mut cells = if let Value::Cells(cells) = old {
                    Rc::unwrap_or_clone(cells)
                } else {
                    Matrix::from_entries(0, 0, Vec::new())
                };
                self.charge(old_size);
                let places = picked(cells.shape(), indices)?;
                put(&mut cells, &places, &Matrix::filled(1, 1, part.clone()), empty().into())?;
                Value::Cells(cells.into())
            }
            (old, Selector::Parentheses(indices), Value::Records(new)) => {
                let records = if let Value::Records(records) = old { Rc::unwrap_or_clone(records) } else { Vec::new() };
                let mut row = Matrix::from_entries(1, records.len(), records);
                self.charge(old_size * (1 + new.iter().map(Record::len).sum::<usize>()));
                let places = picked(row.shape(), indices)?;
                put(&mut row, &places, &Matrix::from_entries(1, new.len(), new.to_vec()), Record::new())?;
                Value::Records(row.into_entries().into())
            }
            (old, Selector::Parentheses(indices), new) if old.is_system() || new.is_system() => {
                let systems = [old.system()?, new.system()?];
                let [functions, new] =
                    systems.each_ref().map(|system| system.functions(self.budget).map_err(Halt::into_error));
                let (mut functions, dt) =
                    (functions?, super::System::common_period(systems.iter().map(|system| &**system))?);
                self.charge(old.weight());
                let places = picked(functions.shape(), indices)?;
                put(&mut functions, &places, &new?, Fraction::zero().into())?;
                super::System::of_functions(functions, dt)?.into()
            }
            (old, Selector::Parentheses(indices), new) => {
                let (mut array, new) = (old.array()?, new.array()?);
                drop(old);
                // A `:` into a new variable takes its size from what is assigned.
                let places = picked(if is_new { new.shape() } else { array.shape() }, indices)?;
                self.charge(places.entries().len());
                match (new.shape(), is_new && indices.len() == 1) {
                    ((0, 0), _) => without(&array, &places)?.into(),
                    ((_, _), true) if new.shape() != (1, 1) => {
                        bail!("this assignment to a new variable is not understood")
                    }
                    _ => {
                        put(Rc::make_mut(&mut array), &places, &new, Some(Fraction::zero()))?;
                        Value::Array(array)
                    }
                }
            }
        };
        let new_size = new.shape().map(|(rows, columns)| rows * columns)?;
        self.charge(if new_size == old_size { 0 } else { new_size });
        Ok(new)
    }

    /// Replaces the first value that the script gives to a `--parameter`'s variable, and each later constant one.
    /// A later formula, such as a change of units, stays.
    pub(super) fn apply_setting(&mut self, name: &str, own: Traced) -> Traced {
        let Some((_, setting)) = self.settings.iter().find(|(set, _)| set == name) else { return own };
        let is_constant = self.trace.ancestors([own.step]).into_iter().all(|step| self.trace.name(step).is_none());
        if !self.applied_settings.insert(name.into()) && !is_constant {
            return own;
        }
        let symbol = name.replace('.', "_");
        let mut resolve = || {
            let declared =
                self.parameters.iter().find(|parameter| parameter.name == symbol).map(|parameter| &parameter.values);
            let is_number = own.value.cause().is_some() || (own.value.is_array() && own.value.shape() == Ok((1, 1)));
            ensure!(is_number, "the script's {name} is not a single number");
            let is_declaration = own.value.scalar().is_ok_and(|value| value == Fraction::symbol(&symbol));
            let current = own.value.number().ok().map(Resolved::Number).or(declared.cloned().map(Resolved::Open));
            Ok(match setting.resolve(current.as_ref())? {
                Resolved::Number(number) => Fraction::from(number),
                Resolved::Open(values) => {
                    let is_consistent = is_declaration || declared.is_none_or(|earlier| *earlier == values);
                    ensure!(is_consistent, "the script gives {name} several values in turn; give the range's ends");
                    self.declare(PlantParameter { name: symbol.clone(), values });
                    Fraction::symbol(&symbol)
                }
            })
        };
        let value = resolve()
            .map(Value::from)
            .map_err(|cause: crate::error::Error| cause.at(format_args!("--parameter {name}")).into());
        self.record(Operation::Parameter(name.into()), &[], value, false)
    }

    /// The value of a `--parameter` that the script uses without defining it, such as the argument of a function.
    pub(super) fn parameter_without_variable(&mut self, name: &str) -> Option<Traced> {
        self.settings.iter().find(|(set, _)| set == name)?;
        let missing = self.unknown(error!("{name} is not defined"));
        let value = self.apply_setting(name, missing);
        self.bind(name, value);
        self.variable(name).cloned()
    }
}
