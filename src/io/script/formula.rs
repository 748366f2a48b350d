//! Formulas: the entries of a plant and its transfer functions, in the expression language of the scripts.

use std::collections::BTreeSet;

use super::syntax::{Access, Expression, Path, parse_expression};
use super::system::System;
use super::value::Value;
use super::workspace::Workspace;
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halt, Result, bail, ensure};
use crate::exact::decimal::quoted;
use crate::exact::{Rational, Ring};
use crate::model::{Pattern, TransferFunction, TransferMatrix, limits};

/// Numbers and names, joined by `+ - * /`, powers and calls such as `exp(-T*s)`.
pub(in crate::io) struct Formula {
    expression: Expression,
    names: BTreeSet<String>,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self> {
        let limit = limits::FORMULA_LENGTH;
        ensure!(text.len() <= limit, TooLarge: "the formula is past the limit of {limit} characters");
        let (expression, mut names) = (parse_expression(text)?, BTreeSet::new());
        collect_names(&expression, &mut names).map_err(|cause| cause.at(quoted(text)))?;
        Ok(Self { expression, names })
    }

    pub fn names(&self) -> &BTreeSet<String> {
        &self.names
    }

    /// The variable of a transfer function: `z` where it has that and no `s`.
    pub fn variable(&self) -> char {
        if self.names.contains("z") && !self.names.contains("s") { 'z' } else { 's' }
    }

    /// `value_of` gives the names that are numbers. Each other name stays a symbol.
    fn evaluate(&self, value_of: &dyn Fn(&str) -> Option<Value>, budget: &Budget) -> Result<Value> {
        let mut workspace = Workspace::new(&[], None, budget);
        for name in &self.names {
            workspace.store(name, value_of(name).unwrap_or_else(|| Fraction::symbol(name).into()).into());
        }
        let value = workspace.evaluate(&self.expression).value;
        workspace.check_limits()?;
        value.cause().cloned().map_or(Ok(value), Err)
    }

    /// The formula as one entry of a matrix.
    pub fn entry(&self, number_of: &dyn Fn(&str) -> Option<Rational>, budget: &Budget) -> Result<Fraction> {
        let value = self.evaluate(&|name| number_of(name).map(|number| Fraction::from(number).into()), budget)?;
        value.real().and_then(|_| value.scalar())
    }

    /// The formula as a function of `variable`, which is `s` or `z`. Brackets make it a transfer matrix.
    pub fn transfer(
        &self,
        variable: char,
        number_of: &dyn Fn(&str) -> Option<Rational>,
        budget: &Budget,
    ) -> Result<TransferMatrix> {
        let dt = Rational::integer(if variable == 'z' { -1 } else { 0 });
        let system = Value::from(System::of_function(TransferFunction::variable(), dt)?);
        let value_of = |name: &str| match name.strip_prefix(variable) {
            Some("") => Some(system.clone()),
            _ => number_of(name).map(|number| Fraction::from(number).into()),
        };
        let entries = self.evaluate(&value_of, budget)?.system()?.functions(budget).map_err(Halt::into_error)?;
        Ok(TransferMatrix { entries, variable })
    }
}

fn collect_names(expression: &Expression, names: &mut BTreeSet<String>) -> Result<()> {
    match expression {
        Expression::Number(_) => {}
        Expression::Path(Path { name, accesses }) => match accesses.as_slice() {
            [] => _ = names.insert(name.clone()),
            [Access::Parentheses(arguments)] if super::is_among(name, "exp sqrt sin cos tan log") => {
                arguments.iter().try_for_each(|argument| collect_names(argument, names))?;
            }
            _ => bail!("{name} is no function that a formula can call; a product needs a *"),
        },
        Expression::Unary("-", operand) => collect_names(operand, names)?,
        Expression::Chain(first, others)
            if others.iter().all(|(operator, _)| super::is_among(operator, "+ - * / ^")) =>
        {
            [&**first]
                .into_iter()
                .chain(others.iter().map(|(_, operand)| operand))
                .try_for_each(|operand| collect_names(operand, names))?;
        }
        Expression::Matrix(rows) => {
            rows.iter().flat_map(|row| &row.items).try_for_each(|item| collect_names(item, names))?
        }
        _ => bail!("a formula has numbers, names, + - * /, whole powers and exp(-T*s)"),
    }
    Ok(())
}

/// A matrix of numbers, whose brackets may be left out.
pub(in crate::io) fn matrix(text: &str, budget: &Budget) -> Result<Pattern> {
    Workspace::new(&[], None, budget).evaluate_text(&format!("[{text}]"))?.value.given()?.pattern()
}
