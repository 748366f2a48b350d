//! The forms in which a script writes a system: coefficients, roots and matrices.

use super::matrices::with_roots;
use crate::algebra::Fraction;
use crate::error::{Halting, Result, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::io::script::properties::descending;
use crate::io::script::scalar;
use crate::io::script::system::System;
use crate::io::script::value::Value;
use crate::model::{StateSpace, TransferFunction};

/// The values of a cell array, or the one value that stands for all cells.
fn cells(value: &Value, shape: Option<(usize, usize)>) -> Result<Matrix<Value>> {
    let own = if let Value::Cells(cells) = value {
        cells.map(|cell| cell.value.clone())
    } else {
        Matrix::filled(1, 1, value.clone())
    };
    let (rows, columns) = shape.unwrap_or(own.shape());
    ensure!(own.shape() == (1, 1) || own.shape() == (rows, columns), "the cell arrays of a system differ in size");
    Ok(Matrix::from_fn(rows, columns, |i, j| own[(i % own.rows(), j % own.columns())].clone()))
}

fn real_ratio(num: Vec<Fraction>, den: Vec<Fraction>) -> Result<TransferFunction> {
    ensure!(
        !num.iter().chain(&den).any(scalar::is_complex),
        "the system is complex; its complex roots must come in conjugate pairs"
    );
    TransferFunction::new(num.into_iter().rev().collect(), den.into_iter().rev().collect())
}

pub(in crate::io) fn from_coefficients(nums: &Value, dens: &Value, in_delays: bool, dt: Rational) -> Result<System> {
    let nums = cells(nums, None)?;
    let dens = cells(dens, Some(nums.shape()))?;
    let function = |&at: &(usize, usize)| {
        let (mut num, mut den) = (nums[at].vector()?, dens[at].vector()?);
        if in_delays {
            let length = num.len().max(den.len());
            [&mut num, &mut den].into_iter().for_each(|side| side.resize(length, Fraction::zero()));
        }
        real_ratio(num, den)
    };
    System::of_functions(Matrix::from_fn(nums.rows(), nums.columns(), |i, j| (i, j)).try_map(function)?, dt)
}

pub(in crate::io) fn from_roots(zeros: &Value, poles: &Value, gains: &Value, dt: Rational) -> Result<System> {
    let gains = gains.real()?;
    let (zeros, poles) = (cells(zeros, Some(gains.shape()))?, cells(poles, Some(gains.shape()))?);
    let function = |&at: &(usize, usize)| {
        real_ratio(with_roots(&zeros[at])?.iter().map(|term| term.times(&gains[at])).collect(), with_roots(&poles[at])?)
    };
    System::of_functions(Matrix::from_fn(gains.rows(), gains.columns(), |i, j| (i, j)).try_map(function)?, dt)
}

pub(super) fn matrices(a: &Value, b: &Value, c: Option<&Value>, d: Option<&Value>) -> Result<StateSpace> {
    let (a, b) = (a.real()?, b.real()?);
    let c = c.map(Value::real).transpose()?.filter(|c| !c.entries().is_empty() || a.rows() == 0);
    let d = d.map_or(Ok(Matrix::zeros(0, 0)), Value::real)?;
    Ok(StateSpace { c: c.unwrap_or_else(|| Matrix::identity(a.rows())), a, b, d })
}

pub(super) fn coefficient_rows(TransferFunction { num, den, .. }: &TransferFunction) -> Halting<Vec<Value>> {
    let length = num.len().max(den.len());
    Ok(vec![Value::row(descending(num, length))?, Value::row(descending(den, length))?])
}
