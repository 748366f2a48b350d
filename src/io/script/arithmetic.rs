//! MATLAB's operators and concatenation on whole values.

use super::scalar;
use super::system::{System, matrix_inverse};
use super::value::{Array, Value};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halting, Result, bail, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::limits;

pub(super) fn unary(operator: &str, value: &Value, budget: &Budget) -> Halting<Value> {
    match operator {
        "-" => binary(&Fraction::integer(-1).into(), "*", value, budget),
        "~" => binary(value, "==", &Value::count(0), budget),
        _ => Ok(match value {
            Value::Cells(cells) => Value::Cells(cells.transpose().into()),
            _ if operator == ".'" => value.array()?.transpose().into(),
            _ => map(&value.array()?.transpose(), scalar::conjugate)?,
        }),
    }
}

pub(super) fn binary(left: &Value, operator: &str, right: &Value, budget: &Budget) -> Halting<Value> {
    let is_scalar = |value: &Value| value.is_array() && value.shape() == Ok((1, 1));
    Ok(match operator {
        "\\" => binary(&inverse(left, budget)?, "*", right, budget)?,
        "^" if !is_scalar(left) => power(left, right.integer()?, budget)?,
        "==" | "~=" | "!=" if left.text().is_ok() => {
            scalar::of_bool((left.text()? == right.text()?) == (operator == "==")).into()
        }
        _ if left.is_system() || right.is_system() => {
            left.system()?.binary(operator, &*right.system()?, budget)?.into()
        }
        "*" if !is_scalar(left) && !is_scalar(right) => {
            let product = product(&left.finite()?, &right.finite()?)?;
            product.try_map(|entry| scalar::binary(entry, "+", &Fraction::zero()))?.into()
        }
        "/" if !is_scalar(right) => binary(left, "*", &inverse(right, budget)?, budget)?,
        _ => {
            ensure!(operator != "^" || is_scalar(right), "a matrix as an exponent is not understood");
            elementwise(left, right, |a, b| scalar::binary(a, operator.trim_start_matches('.'), b))?
        }
    })
}

pub(super) fn product(left: &Matrix<Fraction>, right: &Matrix<Fraction>) -> Result<Matrix<Fraction>> {
    let ((rows, inner), (height, columns)) = (left.shape(), right.shape());
    ensure!(inner == height, "a {rows}×{inner} matrix cannot multiply a {height}×{columns} one");
    Ok(left * right)
}

pub(super) fn inverse(value: &Value, budget: &Budget) -> Halting<Value> {
    if value.is_system() {
        return binary(&Value::count(1), "/", value, budget);
    }
    let inverse = matrix_inverse(&value.real()?, budget)?;
    inverse.entries().iter().try_for_each(scalar::check_size)?;
    Ok(inverse.into())
}

fn power(base: &Value, exponent: i64, budget: &Budget) -> Halting<Value> {
    ensure!(exponent.abs() <= limits::STATES as i64, "the exponent {exponent} is past the limit of {}", limits::STATES);
    budget.check()?;
    Ok(match exponent {
        ..0 => power(&inverse(base, budget)?, -exponent, budget)?,
        0 => Matrix::<Fraction>::identity(base.shape()?.0).into(),
        1 => base.clone(),
        _ if exponent % 2 == 1 => binary(&power(base, exponent - 1, budget)?, "*", base, budget)?,
        _ => power(base, exponent / 2, budget).and_then(|half| binary(&half, "*", &half, budget))?,
    })
}

/// Applies a function to each finite entry.
pub(super) fn map(array: &Array, function: impl Fn(&Fraction) -> Result<Fraction>) -> Result<Value> {
    Ok(array.try_map(|entry| entry.as_ref().map(&function).transpose())?.into())
}

/// Follows MATLAB's rule that a single row or column stretches to fit.
pub(super) fn elementwise(
    left: &Value,
    right: &Value,
    function: impl Fn(&Fraction, &Fraction) -> Result<Fraction>,
) -> Result<Value> {
    let (left, right) = (left.array()?, right.array()?);
    let fit = |a: usize, b: usize| if a == b || b == 1 { Some(a) } else { (a == 1).then_some(b) };
    let Some((rows, columns)) = fit(left.rows(), right.rows()).zip(fit(left.columns(), right.columns())) else {
        bail!("the sizes {}×{} and {}×{} do not agree", left.rows(), left.columns(), right.rows(), right.columns())
    };
    let entry = |index: usize| {
        let [a, b] = [&left, &right]
            .map(|array| array[(index / columns % array.rows(), index % columns % array.columns())].as_ref());
        a.zip(b).map(|(a, b)| function(a, b)).transpose()
    };
    Ok(Array::from_entries(rows, columns, (0..rows * columns).map(entry).collect::<Result<_>>()?).into())
}

/// `first:last` or `first:step:last`.
pub(super) fn range(ends: &[Value]) -> Result<Value> {
    let (first, step, last) = match ends {
        [first, last] => (first.number()?, Rational::one(), last.number()?),
        [first, step, last] => (first.number()?, step.number()?, last.number()?),
        _ => bail!("a range has two or three parts"),
    };
    let steps = (!step.is_zero()).then(|| (last.minus(&first) / &step).floor());
    let count = steps.map_or(0, |steps| (crate::exact::rational::RationalExt::to_float(&steps) + 1.0) as usize);
    limits::check_size(1, count)?;
    Value::row((0..count).map(|index| first.plus(&step.times(&Rational::integer(index as i64))).into()).collect())
}

/// Joins the values of one row side by side, or rows one below the other. Empty values drop out.
pub(super) fn concatenate(mut parts: Vec<Value>, is_vertical: bool, budget: &Budget) -> Halting<Value> {
    if parts.len() > 1 {
        parts.retain(|part| !part.is_empty());
    }
    Ok(match parts.as_slice() {
        [only] => only.clone(),
        [Value::Text(_), ..] if !is_vertical => {
            Value::Text(parts.iter().map(Value::text).collect::<Result<String>>()?.into())
        }
        _ if parts.iter().any(Value::is_system) => {
            let systems = parts.iter().map(Value::system).collect::<Result<Vec<_>>>()?;
            let blocks = systems.iter().map(|system| system.functions(budget)).collect::<Halting<Vec<_>>>()?;
            let dt = System::common_period(systems.iter().map(|system| &**system))?;
            System::of_functions(joined(&Vec::from_iter(&blocks), is_vertical)?, dt)?.into()
        }
        _ => {
            let arrays = parts.iter().map(Value::array).collect::<Result<Vec<_>>>()?;
            joined(&arrays.iter().map(|array| &**array).collect::<Vec<_>>(), is_vertical)?.into()
        }
    })
}

pub(super) fn joined<T: Clone>(blocks: &[&Matrix<T>], is_vertical: bool) -> Result<Matrix<T>> {
    let across = |block: &Matrix<T>| if is_vertical { block.columns() } else { block.rows() };
    let along: usize = blocks.iter().map(|block| if is_vertical { block.rows() } else { block.columns() }).sum();
    let size = blocks.first().map_or(0, |first| across(first));
    if let Some(index) = blocks.iter().position(|block| across(block) != size) {
        ensure!(is_vertical, "the blocks of a row have different heights");
        bail!("row {} has {} entries, but row 1 has {size}", index + 1, across(blocks[index]));
    }
    let (rows, columns) = if is_vertical { (along, size) } else { (size, along) };
    limits::check_size(rows, columns)?;
    let entries = match is_vertical {
        true => blocks.iter().flat_map(|block| block.entries()).cloned().collect(),
        false => (0..rows).flat_map(|i| blocks.iter().flat_map(move |block| block.row(i))).cloned().collect(),
    };
    Ok(Matrix::from_entries(rows, columns, entries))
}
