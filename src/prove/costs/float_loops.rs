//! The polynomials of a [`LoopSpace`](crate::certificate::costs::LoopSpace) in floating point, and their values.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::certificate::costs::products::PointValues;
use crate::exact::decimal::binary_value;
use crate::exact::{Int, Matrix};
use crate::numeric::dense::balance::balance;
use crate::numeric::elementary::quick_magnitude;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat};

/// Where the terms of a value cancel by more than this, it is computed exactly.
const MOST_CANCELLATION: f64 = 1e6;
/// The values of earlier points are kept up to this many numbers.
const REMEMBERED: usize = 4_000_000;

/// Some polynomials for each coordinate. The first of each coordinate is the leader, whose size the others are
/// measured by. A value is known only up to a positive factor that is common to all the polynomials.
pub(super) struct Table {
    /// A row for each coordinate.
    exact: Matrix<Vec<Int>>,
    /// The same in the variable `s / 2^exponent`.
    pub floats: Matrix<Vec<f64>>,
    exponent: i64,
    /// The floats are the exact numbers over two to this power.
    top: i64,
    known: Mutex<HashMap<[u64; 2], Arc<Matrix<Complex>>>>,
}

impl Table {
    pub fn new(exact: Matrix<Vec<Int>>) -> Self {
        let size = |power: usize| exact.row_iter().map(|row| row[0][power].bits() as i64).max().unwrap_or(0);
        let used = Vec::from_iter((0..exact[(0, 0)].len()).filter(|&power| size(power) > 0));
        let (first, last) = (used.first().copied().unwrap_or(0), used.last().copied().unwrap_or(0));
        let exponent = (size(first) - size(last)) / (last - first).max(1) as i64;
        let top = used.iter().map(|&power| size(power) + exponent * power as i64).max().unwrap_or(0);
        let floats = exact.map(|own| {
            Vec::from_iter(own.iter().zip(0..).map(|(own, power)| own.to_float_over(top - exponent * power)))
        });
        Self { exact, floats, exponent, top, known: Mutex::default() }
    }

    /// The unit of `s` in which the floats are written.
    pub fn unit(&self) -> f64 {
        libm::ldexp(1.0, self.exponent as i32)
    }

    /// A coefficient of the product of two of the polynomials, in the units of the floats.
    pub fn product_to_float(&self, coefficient: &Int, power: usize) -> f64 {
        coefficient.to_float_over(2 * self.top - self.exponent * power as i64)
    }

    pub fn degree(&self) -> usize {
        self.floats[(0, 0)].len() - 1
    }

    /// The values at a point with few binary digits, or the coefficients of the leader's highest power for `None`.
    pub fn at(&self, point: Option<Complex>) -> Arc<Matrix<Complex>> {
        let key = point.map_or([u64::MAX; 2], |own| [own.re.to_bits(), own.im.to_bits()]);
        let lock = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&key) {
            return known.clone();
        }
        let top = |own: &Vec<Int>| [own.get(self.degree()).cloned().unwrap_or_default(), Int::new(0)];
        let values = point.map_or_else(|| rounded(&self.exact.map(top)), |point| self.evaluate(point));
        let (values, mut known) = (Arc::new(values), lock());
        if known.len() * (values.entries().len() + 8) > REMEMBERED {
            known.clear();
        }
        known.insert(key, values.clone());
        values
    }

    fn evaluate(&self, point: Complex) -> Matrix<Complex> {
        let (variable, length) = (point / self.unit(), self.degree() + 2);
        let size = quick_magnitude(variable).max(1.0);
        // Each power is divided by the size to the highest, so that nothing overflows.
        let mut powers =
            Vec::from_iter(std::iter::successors(Some(Complex::ONE), |own| Some(own * variable / size)).take(length));
        powers.iter_mut().rev().fold(1.0, |scale, power| {
            *power *= scale;
            scale / size
        });
        let values = self.floats.map(|own| own.iter().zip(&powers).map(|(own, power)| power * own).sum::<Complex>());
        let terms =
            |row: &[Vec<f64>]| row[0].iter().zip(&powers).map(|(own, power)| own.abs() * power.l1_norm()).sum::<f64>();
        let largest = values.row_iter().map(|row| row[0].l1_norm()).fold(0.0, f64::max);
        if largest > 1e-250 && self.floats.row_iter().all(|row| terms(row) < MOST_CANCELLATION * largest) {
            return values.map(|own| own / largest);
        }
        let powers = PointValues::new(&[point.re, point.im].map(binary_value), length);
        rounded(&self.exact.map(|own| powers.of(own)))
    }

    /// One polynomial of the gain with these coordinates.
    pub fn combined(&self, column: usize, coordinates: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.floats[(0, column)].len()];
        for (row, weight) in self.floats.row_iter().zip(coordinates) {
            sum.iter_mut().zip(&row[column]).for_each(|(sum, own)| *sum += weight * own);
        }
        sum
    }

    /// The roots of the leader that are not below the real axis.
    pub fn roots(&self, coordinates: &[f64]) -> Vec<Complex> {
        let mut own = self.combined(0, coordinates);
        while own.pop_if(|last| *last == 0.0).is_some() {}
        let Some(n) = own.len().checked_sub(1).filter(|&n| n > 0) else { return Vec::new() };
        let mut companion =
            Mat::from_fn(n, n, |i, j| if i == 0 { -own[n - 1 - j] / own[n] } else { f64::from(i == j + 1) });
        balance(&mut companion);
        let roots = eigenvalues(&companion).unwrap_or_default();
        roots.into_iter().filter(|root| root.im >= 0.0).map(|root| root * self.unit()).collect()
    }
}

fn rounded(values: &Matrix<[Int; 2]>) -> Matrix<Complex> {
    let top = values.row_iter().flat_map(|row| &row[0]).map(Int::bits).max().unwrap_or(0) as i64;
    values.map(|[re, im]| Complex::new(re.to_float_over(top), im.to_float_over(top)))
}

/// The nearest number with this many binary digits.
pub(super) fn snapped(value: f64, digits: i32) -> f64 {
    let (mantissa, exponent) = libm::frexp(value);
    libm::ldexp(libm::ldexp(mantissa, digits).round(), exponent - digits)
}
