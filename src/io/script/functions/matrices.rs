//! Functions that build, measure and rearrange matrices and polynomials.

use super::{Call, Entry, one};
use crate::algebra::Fraction;
use crate::algebra::univariate::convolve;
use crate::error::{Halting, Result, bail, ensure};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Ring};
use crate::io::script::arithmetic::{concatenate, inverse, joined, map, product, unary};
use crate::io::script::scalar;
use crate::io::script::value::{Array, Value, whole_number};
use crate::model::{horner, limits};

pub(super) const TABLE: &[Entry] = &[
    ("NaN nan Inf inf null", |call| filled(call, |_| None)),
    ("zeros", |call| filled(call, |_| Some(0))),
    ("ones", |call| filled(call, |_| Some(1))),
    ("eye speye", |call| filled(call, |is_on_diagonal| Some(is_on_diagonal.into()))),
    ("cell", |call| {
        let (rows, columns) = size_of(call.arguments)?;
        one(Value::Cells(
            Matrix::filled(rows, columns, Value::from(Array::from_entries(0, 0, Vec::new())).into()).into(),
        ))
    }),
    ("full sparse double", |call| one(call.only()?.clone())),
    ("deal", |call| Ok(call.arguments.iter().cycle().take(call.outputs).cloned().collect())),
    ("size", size),
    ("numel", |call| one(call.only()?.shape().map(|(rows, columns)| Value::count(rows * columns))?)),
    ("length", |call| {
        one(call.only()?.shape().map(|(rows, columns)| Value::count(rows.max(columns).min(rows * columns)))?)
    }),
    ("rows", |call| one(Value::count(call.only()?.shape()?.0))),
    ("columns", |call| one(Value::count(call.only()?.shape()?.1))),
    ("transpose", |call| one(unary(".'", call.only()?, call.budget)?)),
    ("horzcat vertcat", |call| one(concatenate(call.arguments.to_vec(), call.name == "vertcat", call.budget)?)),
    ("fliplr flipud", flip),
    ("diag", diagonal),
    ("blkdiag", block_diagonal),
    ("kron repmat", kronecker),
    ("reshape", reshape),
    ("linspace", evenly_spaced),
    ("sum", |call| one(Fraction::total(call.only()?.vector()?.into_iter()))),
    ("inv", |call| one(inverse(call.only()?, call.budget)?)),
    ("det", |call| one((-&square(call.only()?)?).characteristic_polynomial(call.budget)?.swap_remove(0))),
    ("ctrb obsv", reachability),
    ("conv", |call| {
        let [a, b] = call.exactly()?;
        let product = Value::row(multiply(&a.vector()?, &b.vector()?)?)?;
        one(if a.shape()?.0 > 1 && b.shape()?.1 == 1 { unary(".'", &product, call.budget)? } else { product })
    }),
    ("poly", |call| match call.only()?.shape()? {
        (2.., 2..) => {
            one(Value::row(square(call.only()?)?.characteristic_polynomial(call.budget)?.into_iter().rev().collect())?)
        }
        _ => one(Value::row(with_roots(call.only()?)?)?),
    }),
    ("polyval", |call| {
        let [coefficients, points] = call.exactly()?;
        let ascending: Vec<Fraction> = coefficients.vector()?.into_iter().rev().collect();
        one(map(&*points.array()?, |point| scalar::binary(&horner(&ascending, point), "+", &Fraction::zero()))?)
    }),
];

fn square(value: &Value) -> Result<Matrix<Fraction>> {
    let matrix = value.real()?;
    ensure!(
        matrix.rows() == matrix.columns(),
        "a square matrix is needed, not a {}×{} one",
        matrix.rows(),
        matrix.columns()
    );
    Ok(matrix)
}

fn size_of(arguments: &[Value]) -> Result<(usize, usize)> {
    let sizes = arguments.iter().map(Value::vector).collect::<Result<Vec<_>>>()?.concat();
    let count = |size: &Fraction| whole_number(size).map(|size| size.max(0) as usize);
    let (rows, columns) = match sizes.as_slice() {
        [] => (1, 1),
        [side] => (count(side)?, count(side)?),
        [rows, columns] => (count(rows)?, count(columns)?),
        _ => bail!("a matrix has two sizes"),
    };
    limits::check_size(rows, columns).map(|()| (rows, columns))
}

fn filled(call: &Call<'_>, entry: fn(bool) -> Option<i64>) -> Halting<Vec<Value>> {
    let (rows, columns) = size_of(call.arguments)?;
    one(Array::from_fn(rows, columns, |i, j| entry(i == j).map(Fraction::integer)))
}

fn size(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (rows, columns) = call.arguments.first().ok_or_else(|| call.refusal())?.shape()?;
    let along = |side: usize| [rows, columns].get(side).copied().unwrap_or(1);
    match call.arguments {
        [_] if call.outputs > 1 => Ok((0..call.outputs).map(|side| Value::count(along(side))).collect()),
        [_] => one(Value::row([rows, columns].map(|size| Fraction::integer(size as i64)).into())?),
        [_, side] if side.integer()? > 0 => one(Value::count(along(side.integer()? as usize - 1))),
        _ => Err(call.refusal().into()),
    }
}

fn flip(call: &Call<'_>) -> Halting<Vec<Value>> {
    let array = call.only()?.array()?;
    let backwards = |count: usize| Vec::from_iter((0..count).rev());
    one(match call.name {
        "fliplr" => array.select_columns(&backwards(array.columns())),
        _ => array.select_rows(&backwards(array.rows())),
    })
}

fn diagonal(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (array, offset) = match call.arguments {
        [array, offset] => (array.array()?, offset.integer()?),
        _ => (call.only()?.array()?, 0),
    };
    let is_on = |(i, j): (usize, usize)| j as i64 - i as i64 == offset;
    if array.rows().min(array.columns()) != 1 {
        let entries: Vec<_> = array.positions().filter(|&at| is_on(at)).map(|at| array[at].clone()).collect();
        return one(Array::from_entries(entries.len(), 1, entries));
    }
    let size = array.entries().len() + offset.unsigned_abs() as usize;
    limits::check_size(size, size)?;
    one(Array::from_fn(size, size, |i, j| {
        if is_on((i, j)) { array.entries()[i.min(j)].clone() } else { Some(Fraction::zero()) }
    }))
}

/// It takes systems too, as `append` does.
pub(super) fn block_diagonal(call: &Call<'_>) -> Halting<Vec<Value>> {
    let shapes = call.arguments.iter().map(Value::shape).collect::<Result<Vec<_>>>()?;
    let (height, width) =
        shapes.iter().fold((0, 0), |(height, width), (rows, columns)| (height + rows, width + columns));
    limits::check_size(height, width)?;
    let (mut rows, mut left) = (Vec::new(), 0);
    for (block, (height, own)) in call.arguments.iter().zip(shapes) {
        let [before, after] =
            [left, width - left - own].map(|columns| Matrix::<Fraction>::zeros(height, columns).into());
        rows.push(concatenate(vec![before, block.clone(), after], false, call.budget)?);
        left += own;
    }
    one(concatenate(rows, true, call.budget)?)
}

fn kronecker(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (left, right) = match (call.name, call.arguments) {
        ("kron", [left, right]) => (left.real()?, right.real()?),
        ("repmat", [block, counts @ ..]) => {
            let (rows, columns) = size_of(counts)?;
            (Matrix::filled(rows, columns, Fraction::one()), block.finite()?)
        }
        _ => return Err(call.refusal().into()),
    };
    let (rows, columns) = right.shape();
    limits::check_size(left.rows() * rows, left.columns() * columns)?;
    let entry = |i: usize, j: usize| left[(i / rows, j / columns)].times(&right[(i % rows, j % columns)]);
    one(Matrix::from_fn(left.rows() * rows, left.columns() * columns, entry))
}

fn reshape(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (array, sizes) = call.arguments.split_first().ok_or_else(|| call.refusal())?;
    let ((rows, columns), by_columns) = (size_of(sizes)?, array.array()?.transpose().into_entries());
    call.require(rows * columns == by_columns.len())?;
    one(Array::from_entries(columns, rows, by_columns).transpose())
}

fn evenly_spaced(call: &Call<'_>) -> Halting<Vec<Value>> {
    let (first, last, count) = match call.arguments {
        [first, last, count] => (first.scalar()?, last.scalar()?, count.integer()?),
        _ => call.exactly().and_then(|[first, last]| Ok((first.scalar()?, last.scalar()?, 100)))?,
    };
    call.require(count > 1)?;
    limits::check_size(1, count as usize)?;
    one(Value::row(
        (0..count).map(|index| first.plus(&last.minus(&first).times(&fraction(index, count - 1).into()))).collect(),
    )?)
}

fn reachability(call: &Call<'_>) -> Halting<Vec<Value>> {
    /// The powers of a larger matrix have so many digits that they would only slow the reading down.
    const MOST_STATES: usize = 12;
    let ([a, b], is_dual) = (call.exactly()?, call.name == "obsv");
    let turned = |matrix: Matrix<Fraction>| if is_dual { matrix.transpose() } else { matrix };
    let (a, mut blocks) = (turned(square(a)?), vec![turned(b.real()?)]);
    call.require(a.rows() <= MOST_STATES)?;
    for power in 1..a.rows() {
        blocks.push(product(&a, &blocks[power - 1])?);
        blocks[power].entries().iter().try_for_each(scalar::check_size)?;
    }
    one(turned(joined(&Vec::from_iter(&blocks), false)?))
}

fn multiply(a: &[Fraction], b: &[Fraction]) -> Result<Vec<Fraction>> {
    convolve(a, b).iter().map(|term| scalar::binary(term, "+", &Fraction::zero())).collect()
}

/// The monic polynomial with these roots, highest power first.
pub(super) fn with_roots(roots: &Value) -> Result<Vec<Fraction>> {
    let roots = roots.vector()?;
    ensure!(roots.len() <= 200, "the roots must be a vector of at most 200");
    roots.iter().try_fold(vec![Fraction::one()], |product, root| multiply(&product, &[Fraction::one(), root.negated()]))
}
