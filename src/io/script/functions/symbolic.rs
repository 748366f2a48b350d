//! The functions of MATLAB's Symbolic Math Toolbox that scripts use to derive a plant, for rational formulas.

use super::numbers::sinusoid;
use super::{Call, Entry, one};
use crate::algebra::Fraction;
use crate::error::{Halting, Result, ensure, error};
use crate::exact::{Matrix, Ring};
use crate::io::script::arithmetic::map;
use crate::io::script::name_length;
use crate::io::script::scalar::divide;
use crate::io::script::value::Value;
use crate::model::horner;

pub(super) const TABLE: &[Entry] = &[
    // A formula is always kept in lowest terms, so there is nothing left for these to do.
    ("simplify expand collect vpa", |call| one(call.arguments.first().ok_or_else(|| call.refusal())?.clone())),
    ("subs", substitute),
    ("diff jacobian", derivatives),
    ("numden", |call| {
        let (name, [num, den]) = as_ratio(&call.only()?.scalar()?)?;
        Ok([num, den].map(|side| horner(&side, &Fraction::symbol(&name)).into()).into())
    }),
    ("sym2poly", |call| {
        let (_, [num, den]) = as_ratio(&call.only()?.scalar()?)?;
        call.require(den.len() == 1)?;
        one(Value::row(num.iter().rev().map(|term| divide(term, &den[0])).collect::<Result<_>>()?)?)
    }),
];

/// The variable of a formula, and its numerator and denominator in that.
fn as_ratio(formula: &Fraction) -> Result<(String, [Vec<Fraction>; 2])> {
    let mut symbols = formula.symbols();
    if symbols.len() > 1 {
        symbols.retain(|name| name == "s" || name == "z");
        ensure!(symbols.len() == 1, "it is not clear which symbol of {formula} is the variable");
    }
    let name = symbols.pop().unwrap_or_else(|| "s".into());
    let sides = formula.coefficients_in(&name);
    Ok((name, sides.into()))
}

/// The entries of a vector, or the scalars in a cell array.
fn list(value: &Value) -> Result<Vec<Fraction>> {
    match value {
        Value::Cells(cells) => cells.entries().iter().map(|cell| cell.value.scalar()).collect(),
        _ => value.vector(),
    }
}

fn symbol_names(value: &Value) -> Result<Vec<String>> {
    let name = |entry: Fraction| {
        let name = entry.symbols().pop().filter(|name| Fraction::symbol(name) == entry);
        name.ok_or_else(|| error!("a symbol is needed here, not {entry}"))
    };
    list(value)?.into_iter().map(name).collect()
}

pub(in crate::io::script) fn substituted(
    formulas: &Value,
    value_of: &dyn Fn(&str) -> Option<Fraction>,
) -> Result<Value> {
    let with_sinusoids = |name: &str| match name.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((function, angle)) => value_of(angle).map(|angle| {
            // The sine of a formula stays a symbol, which no plant may hold.
            sinusoid(function, &angle).unwrap_or_else(|_| Fraction::symbol(&format!("{function}({angle})")))
        }),
        None => value_of(name),
    };
    map(&*formulas.array()?, |entry| entry.substitute(&with_sinusoids).ok_or_else(|| error!("this divides by zero")))
}

fn substitute(call: &Call<'_>) -> Halting<Vec<Value>> {
    let [formulas, old, new] = call.exactly()?;
    let (names, values) = (symbol_names(old)?, list(new)?);
    call.require(names.len() == values.len())?;
    one(substituted(formulas, &|name| Some(values[names.iter().position(|own| own == name)?].clone()))?)
}

/// The derivative, with the chain rule for the sine and the cosine of the variable.
fn derivative(formula: &Fraction, name: &str) -> Result<Fraction> {
    let [sine, cosine] = ["sin", "cos"].map(|function| format!("{function}({name})"));
    let is_opaque =
        |symbol: &String| symbol.split_once('(').is_some_and(|(_, angle)| name_length(angle) + 1 != angle.len());
    ensure!(!formula.symbols().iter().any(is_opaque), "the derivative of {formula} is not understood");
    let of_sine = partial_derivative(formula, &sine)?.times(&Fraction::symbol(&cosine));
    let of_cosine = partial_derivative(formula, &cosine)?.times(&Fraction::symbol(&sine));
    Ok(partial_derivative(formula, name)?.plus(&of_sine).minus(&of_cosine))
}

fn partial_derivative(formula: &Fraction, name: &str) -> Result<Fraction> {
    let (variable, (num, den)) = (Fraction::symbol(name), formula.coefficients_in(name));
    let [[top, top_slope], [bottom, bottom_slope]] = [num, den].map(|side| {
        let slope: Vec<Fraction> =
            side.iter().zip(0..).skip(1).map(|(term, power)| term.times(&Fraction::integer(power))).collect();
        [horner(&side, &variable), horner(&slope, &variable)]
    });
    divide(&top_slope.times(&bottom).minus(&top.times(&bottom_slope)), &bottom.times(&bottom))
}

fn derivatives(call: &Call<'_>) -> Halting<Vec<Value>> {
    let [formulas, variables] = call.exactly()?;
    match (call.name, symbol_names(variables)?.as_slice()) {
        ("diff", [name]) => one(map(&*formulas.array()?, |entry| derivative(entry, name))?),
        ("jacobian", names) => {
            let formulas = formulas.vector()?;
            one(Matrix::from_fn(formulas.len(), names.len(), |i, j| (i, j))
                .try_map(|&(i, j)| derivative(&formulas[i], &names[j]))?)
        }
        _ => Err(call.refusal().into()),
    }
}
