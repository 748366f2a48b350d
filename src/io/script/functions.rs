//! The functions that a plant's script may call.
//!
//! An irrational result is the shortest decimal of a double beside it, and the same on every system.

use num_complex::Complex;

use super::value::{Array, Value};
use crate::algebra::univariate::convolve;
use crate::budget::Budget;
use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::from_float;
use crate::exact::rational::{RationalExt, ratio};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Poles, limits};
use crate::numeric::elementary::{cos, exp, ln, sin, tan};

pub(super) const SYSTEM_MAKERS: [&str; 3] = ["ss", "tf", "zpk"];

pub(super) fn call(name: &str, arguments: Vec<Value>, budget: &Budget) -> Result<Value> {
    let number = |value: usize| Rational::integer(value as i64);
    let only = || {
        arguments
            .first()
            .cloned()
            .filter(|_| arguments.len() == 1)
            .ok_or_else(|| error!("{name} is understood with one argument"))
    };
    let map = |function: &dyn Fn(&Rational) -> Result<Rational>| Ok(only()?.into_real()?.try_map(function)?.into());
    let in_floats = |function: fn(f64) -> f64| {
        map(&|entry| from_float(function(entry.to_float())).map_err(|_| error!("{name} has no finite real value here")))
    };
    let filled = |entry: &dyn Fn(bool) -> Option<i64>| -> Result<Value> {
        let (rows, columns) = size_of(&arguments)?;
        Ok(Value::Array(Array::from_fn(rows, columns, |i, j| {
            entry(i == j).map(|value| Rational::integer(value).into())
        })))
    };
    match (name, arguments.as_slice()) {
        ("pi", []) => Ok(from_float(std::f64::consts::PI)?.into()),
        ("i" | "j", []) => Ok(Value::Array(Array::filled(1, 1, Some(Complex::i())))),
        ("NaN" | "nan" | "Inf" | "inf" | "null", _) => filled(&|_| None),
        ("zeros", _) => filled(&|_| Some(0)),
        ("ones", _) => filled(&|_| Some(1)),
        ("eye", _) => filled(&|on_diagonal| Some(on_diagonal.into())),
        ("sqrt", _) => map(&square_root),
        ("abs", _) => map(&|entry| Ok(entry.magnitude())),
        ("exp", _) => in_floats(exp),
        ("log", _) => in_floats(ln),
        ("sin", _) => in_floats(sin),
        ("cos", _) => in_floats(cos),
        ("tan", _) => in_floats(tan),
        ("inv", _) => only()?.inverse(budget),
        ("full" | "sparse" | "double", [value]) => Ok(value.clone()),
        ("transpose", [Value::Array(array)]) => Ok(Value::Array(array.transpose())),
        ("numel", [Value::Array(array)]) => Ok(number(array.entries().len()).into()),
        ("length", [Value::Array(array)]) => {
            Ok(number(array.rows().max(array.columns()).min(array.entries().len())).into())
        }
        ("size", [Value::Array(array)]) => {
            Ok(Matrix::from_entries(1, 2, vec![number(array.rows()), number(array.columns())]).into())
        }
        ("size", [Value::Array(array), side]) => Ok(number(
            [array.rows(), array.columns()].get((side.clone().into_integer()? - 1) as usize).copied().unwrap_or(1),
        )
        .into()),
        ("diag", [Value::Array(array)]) => diagonal(array, 0),
        ("diag", [Value::Array(array), offset]) => diagonal(array, offset.clone().into_integer()?),
        ("blkdiag", _) => Ok(arguments
            .into_iter()
            .try_fold(Matrix::zeros(0, 0), |done, next| {
                let next = next.into_real()?;
                limits::check_size(done.rows() + next.rows(), done.columns() + next.columns())
                    .map(|()| done.block_diagonal(&next))
            })?
            .into()),
        ("conv", [a, b]) => row(convolve(&vector(a)?, &vector(b)?)),
        ("poly", [roots]) => row(with_roots(roots)?),
        ("ss" | "tf" | "zpk", _) => system(name, &arguments),
        _ if arguments.is_empty() => bail!("{name} is not defined"),
        _ => bail!("this call of {name} is not understood"),
    }
}

fn size_of(arguments: &[Value]) -> Result<(usize, usize)> {
    let sizes: Vec<Rational> = arguments.iter().map(vector).collect::<Result<Vec<_>>>()?.concat();
    let count = |size: &Rational| Value::from(size.clone()).into_integer().map(|size| size.max(0) as usize);
    let (rows, columns) = match sizes.as_slice() {
        [] => (1, 1),
        [side] => (count(side)?, count(side)?),
        [rows, columns] => (count(rows)?, count(columns)?),
        _ => bail!("a matrix has two sizes"),
    };
    limits::check_size(rows, columns).map(|()| (rows, columns))
}

fn vector(value: &Value) -> Result<Vec<Rational>> {
    let matrix = value.clone().into_real()?;
    ensure!(
        matrix.rows().min(matrix.columns()) <= 1,
        "a vector is needed, not a {}×{} matrix",
        matrix.rows(),
        matrix.columns()
    );
    Ok(matrix.into_entries())
}

fn row(entries: Vec<Rational>) -> Result<Value> {
    limits::check_size(1, entries.len())?;
    Ok(Matrix::from_entries(1, entries.len(), entries).into())
}

fn square_root(value: &Rational) -> Result<Rational> {
    ensure!(value.sign() >= 0, "the square root of a negative number is not real");
    let root = ratio(&value.numerator().sqrt_floor(), &value.denominator().sqrt_floor());
    if root.power(2) == *value { Ok(root) } else { from_float(value.to_float().sqrt()) }
}

fn diagonal(array: &Array, offset: i64) -> Result<Value> {
    let is_on = |(i, j): (usize, usize)| j as i64 - i as i64 == offset;
    if array.rows().min(array.columns()) != 1 {
        let entries: Vec<_> = array.positions().filter(|&at| is_on(at)).map(|at| array[at].clone()).collect();
        return Ok(Value::Array(Array::from_entries(entries.len(), 1, entries)));
    }
    let size = array.entries().len() + offset.unsigned_abs() as usize;
    limits::check_size(size, size)?;
    Ok(Value::Array(Array::from_fn(size, size, |i, j| {
        if is_on((i, j)) { array.entries()[i.min(j)].clone() } else { Some(Rational::zero().into()) }
    })))
}

/// The monic polynomial, highest power first.
fn with_roots(roots: &Value) -> Result<Vec<Rational>> {
    let array = roots.clone().into_array()?;
    ensure!(
        array.rows().min(array.columns()) <= 1 && array.entries().len() <= 200,
        "the roots must be a vector of at most 200"
    );
    let parts =
        array.into_entries().into_iter().map(|root| root.map(|root| (root.re, root.im))).collect::<Option<Vec<_>>>();
    Ok(Poles::new(parts.ok_or_else(|| error!("every root must be finite"))?)?.polynomial().into_iter().rev().collect())
}

fn system(name: &str, arguments: &[Value]) -> Result<Value> {
    // Pairs of a name and a value may follow the numbers. Labels do not change the plant.
    let split = arguments
        .iter()
        .skip(1)
        .position(|argument| matches!(argument, Value::Text(_)))
        .map_or(arguments.len(), |at| at + 1);
    let (positional, options) = arguments.split_at(split);
    for pair in options.chunks(2) {
        let is_label = matches!(pair, [Value::Text(key), _] if ["statename", "inputname", "outputname", "name"].contains(&key.to_lowercase().as_str()));
        ensure!(is_label, "of the options of {name}, only names are understood");
    }
    let period = |rest: &[Value]| match rest {
        [] => Ok(Rational::zero()),
        [dt] => dt.clone().into_scalar(),
        _ => Err(error!("{name} has too many arguments")),
    };
    let real = |value: &Value| value.clone().into_real();
    Ok(match (name, positional) {
        (_, [system]) if system.is_system() => system.clone(),
        ("tf" | "zpk", [Value::Text(variable), rest @ ..]) if variable == "s" || variable == "z" => {
            let dt = if variable == "z" && rest.is_empty() { Rational::one() } else { period(rest)? };
            Value::Transfer { num: vec![Rational::one(), Rational::zero()], den: vec![Rational::one()], dt }
        }
        ("ss", [a, b, c, d, rest @ ..]) => {
            Value::StateSpace(Box::new([real(a)?, real(b)?, real(c)?, real(d)?]), period(rest)?)
        }
        ("tf", [num, den, rest @ ..]) => Value::Transfer { num: vector(num)?, den: vector(den)?, dt: period(rest)? },
        ("zpk", [zeros, poles, gain, rest @ ..]) => Value::Transfer {
            num: convolve(&with_roots(zeros)?, &[gain.clone().into_scalar()?]),
            den: with_roots(poles)?,
            dt: period(rest)?,
        },
        _ => bail!("this call of {name} is not understood"),
    })
}
