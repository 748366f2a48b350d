//! Dense matrices over any [`Ring`].

use std::ops::{Add, Index, IndexMut, Mul, Neg, Range, Sub};

use nalgebra::DMatrix;

use super::rational::{RationalExt, clear_denominators};
use super::ring::RationalAlgebra;
use super::{Int, Rational, Ring, decimal};
use crate::error::{Result, ensure};

/// A dense matrix, of exact rationals unless said otherwise.
///
/// Indexing and the operators panic where sizes disagree, as slices do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Matrix<T = Rational> {
    rows: usize,
    columns: usize,
    entries: Vec<T>,
}

impl<T> Matrix<T> {
    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    /// The matrix of these rows, which must have one length.
    pub fn from_rows(rows: Vec<Vec<T>>) -> Result<Self> {
        let columns = rows.first().map_or(0, Vec::len);
        for (i, row) in rows.iter().enumerate() {
            ensure!(row.len() == columns, "row {} has {} entries, but row 1 has {columns}", i + 1, row.len());
        }
        Ok(Self { rows: rows.len(), columns, entries: rows.into_iter().flatten().collect() })
    }

    pub(crate) fn from_entries(rows: usize, columns: usize, entries: Vec<T>) -> Self {
        assert_eq!(entries.len(), rows * columns);
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The entries, row by row.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    pub(crate) fn into_entries(self) -> Vec<T> {
        self.entries
    }

    /// One row.
    pub fn row(&self, i: usize) -> &[T] {
        &self.entries[i * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [T] {
        &mut self.entries[i * self.columns..][..self.columns]
    }

    /// The rows in order.
    pub fn row_iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.rows).map(|i| self.row(i))
    }

    /// Every position, row by row.
    pub(crate) fn positions(&self) -> impl Iterator<Item = (usize, usize)> + use<T> {
        let columns = self.columns;
        (0..self.rows).flat_map(move |i| (0..columns).map(move |j| (i, j)))
    }

    /// Applies `change` to every entry.
    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> Matrix<U> {
        Matrix { rows: self.rows, columns: self.columns, entries: self.entries.iter().map(change).collect() }
    }

    pub(crate) fn try_map<U, E>(
        &self,
        change: impl FnMut(&T) -> std::result::Result<U, E>,
    ) -> std::result::Result<Matrix<U>, E> {
        Ok(Matrix::from_entries(
            self.rows,
            self.columns,
            self.entries.iter().map(change).collect::<std::result::Result<_, E>>()?,
        ))
    }

    pub(crate) fn swap_rows(&mut self, a: usize, b: usize) {
        for j in 0..self.columns {
            self.entries.swap(a * self.columns + j, b * self.columns + j);
        }
    }
}

impl<T: Clone> Matrix<T> {
    /// The matrix with `value` everywhere.
    pub fn filled(rows: usize, columns: usize, value: T) -> Self {
        Self { rows, columns, entries: vec![value; rows * columns] }
    }

    /// The transpose.
    #[must_use]
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].clone())
    }

    pub(crate) fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |i, j| self[(rows.start + i, columns.start + j)].clone())
    }

    pub(crate) fn row_range(&self, rows: Range<usize>) -> Self {
        self.block(rows, 0..self.columns)
    }

    pub(crate) fn column_range(&self, columns: Range<usize>) -> Self {
        self.block(0..self.rows, columns)
    }

    pub(crate) fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(rows.len(), self.columns, |i, j| self[(rows[i], j)].clone())
    }

    pub(crate) fn select_columns(&self, columns: &[usize]) -> Self {
        Self::from_fn(self.rows, columns.len(), |i, j| self[(i, columns[j])].clone())
    }

    pub(crate) fn set_block(&mut self, top: usize, left: usize, block: &Self) {
        for (i, j) in block.positions() {
            self[(top + i, left + j)] = block[(i, j)].clone();
        }
    }

    /// `[self, right]`.
    pub(crate) fn beside(&self, right: &Self) -> Self {
        assert_eq!(self.rows, right.rows);
        let entries = (0..self.rows).flat_map(|i| self.row(i).iter().chain(right.row(i))).cloned().collect();
        Self { rows: self.rows, columns: self.columns + right.columns, entries }
    }

    /// `[self; below]`.
    pub(crate) fn above(&self, below: &Self) -> Self {
        assert_eq!(self.columns, below.columns);
        Self {
            rows: self.rows + below.rows,
            columns: self.columns,
            entries: [self.entries(), below.entries()].concat(),
        }
    }
}

impl<T: Ring> Matrix<T> {
    /// The zero matrix.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::filled(rows, columns, T::zero())
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| T::integer((i == j).into()))
    }

    pub(crate) fn diagonal(entries: &[T]) -> Self {
        Self::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i].clone() } else { T::zero() })
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries.iter().all(T::is_zero)
    }

    pub(crate) fn scaled(&self, factor: &T) -> Self {
        self.map(|entry| factor.times(entry))
    }

    /// `self + amount I`.
    pub(crate) fn shifted(&self, amount: &T) -> Self {
        let mut sum = self.clone();
        (0..self.rows).for_each(|i| sum[(i, i)] = self[(i, i)].plus(amount));
        sum
    }

    pub(crate) fn trace(&self) -> T {
        T::total((0..self.rows).map(|i| self[(i, i)].clone()))
    }

    /// This matrix in the top left corner of a larger zero matrix.
    pub(crate) fn padded(&self, rows: usize, columns: usize) -> Self {
        let mut larger = Self::zeros(rows, columns);
        larger.set_block(0, 0, self);
        larger
    }

    pub(crate) fn block_diagonal(&self, other: &Self) -> Self {
        let mut both = self.padded(self.rows + other.rows, self.columns + other.columns);
        both.set_block(self.rows, self.columns, other);
        both
    }

    pub(crate) fn product_by_definition(&self, right: &Self) -> Self {
        let mut nonzero: Vec<usize> = Vec::new();
        Self::from_fn(self.rows, right.columns, |i, j| {
            if j == 0 {
                nonzero.clear();
                nonzero.extend((0..self.columns).filter(|&k| !self[(i, k)].is_zero()));
            }
            let pairs = nonzero.iter().map(|&k| (&self[(i, k)], &right[(k, j)]));
            T::total(pairs.filter(|(_, b)| !b.is_zero()).map(|(a, b)| a.times(b)))
        })
    }

    fn combine(&self, other: &Self, operation: impl Fn(&T, &T) -> T) -> Self {
        assert_eq!(self.shape(), other.shape());
        Self::from_entries(
            self.rows,
            self.columns,
            self.entries.iter().zip(&other.entries).map(|(a, b)| operation(a, b)).collect(),
        )
    }
}

impl Matrix {
    /// Reads each float as the shortest decimal that gives it back, so `0.1` is 1/10.
    pub fn from_floats(floats: &DMatrix<f64>) -> Result<Self> {
        Matrix::from_fn(floats.nrows(), floats.ncols(), |i, j| floats[(i, j)])
            .try_map(|&value| decimal::from_float(value))
    }

    /// The nearest floats.
    pub fn to_floats(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.rows, self.columns, |i, j| self[(i, j)].to_float())
    }

    pub(crate) fn lift<T: RationalAlgebra>(&self) -> Matrix<T> {
        self.map(|entry| T::constant(entry.clone()))
    }

    /// Each row times its least common denominator, and those denominators.
    pub(crate) fn integer_rows(&self) -> (Matrix<Int>, Vec<Int>) {
        let (rows, scales): (Vec<Vec<Int>>, Vec<Int>) = self.row_iter().map(clear_denominators).unzip();
        (Matrix::from_entries(self.rows, self.columns, rows.into_iter().flatten().collect()), scales)
    }

    /// The matrix times its least common denominator, and that denominator.
    pub(crate) fn integer_multiple(&self) -> (Matrix<Int>, Int) {
        let (entries, denominator) = clear_denominators(self.entries());
        (Matrix::from_entries(self.rows, self.columns, entries), denominator)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.row(i)[j]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.row_mut(i)[j]
    }
}

impl<T: Ring> Neg for &Matrix<T> {
    type Output = Matrix<T>;
    fn neg(self) -> Matrix<T> {
        self.map(T::negated)
    }
}

/// Implements an operator for owned and borrowed operands, so that formulas need few `&`.
macro_rules! operator {
    ($trait:ident $method:ident |$left:ident, $right:ident| $body:expr) => {
        impl<T: Ring> $trait<&Matrix<T>> for &Matrix<T> {
            type Output = Matrix<T>;
            fn $method(self, $right: &Matrix<T>) -> Matrix<T> {
                let $left = self;
                $body
            }
        }
        operator!($trait $method for Matrix<T>, &Matrix<T>);
        operator!($trait $method for &Matrix<T>, Matrix<T>);
        operator!($trait $method for Matrix<T>, Matrix<T>);
    };
    ($trait:ident $method:ident for $left:ty, $right:ty) => {
        impl<T: Ring> $trait<$right> for $left {
            type Output = Matrix<T>;
            fn $method(self, right: $right) -> Matrix<T> {
                let (left, right): (&Matrix<T>, &Matrix<T>) = (&self, &right);
                $trait::$method(left, right)
            }
        }
    };
}

operator!(Add add |left, right| left.combine(right, T::plus));
operator!(Sub sub |left, right| left.combine(right, T::minus));
operator!(Mul mul |left, right| {
    assert_eq!(left.columns, right.rows);
    T::matrix_product(left, right)
});

/// As MATLAB writes a matrix, with exact entries: `[1 0.5; 1/3 0]`.
impl std::fmt::Display for Matrix {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let row = |row: &[Rational]| row.iter().map(decimal::to_text).collect::<Vec<_>>().join(" ");
        write!(out, "[{}]", self.row_iter().map(row).collect::<Vec<_>>().join("; "))
    }
}
