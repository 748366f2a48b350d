//! The frequency response of a system with few inputs, as an explicit matrix, and the input that it amplifies most.
//!
//! Four columns lie side by side in vector registers, so they cost little more than one.

use std::array::from_fn;
use std::ops::{Add, Mul};

use super::resolvent::Entry;
use super::triangular::Triangular;
use crate::numeric::dense::lanczos::normalize;
use crate::numeric::{Complex, Mat};

const LANES: usize = 4;

/// Neighbouring entries of a row. A matrix is a list of its bands of `LANES` columns, each from top to bottom.
#[derive(Clone, Copy, Default)]
struct Lanes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    fn at(&self, column: usize) -> Complex {
        Complex::new(self.re[column % LANES], self.im[column % LANES])
    }
}

impl Entry for Lanes {}

impl Add for Lanes {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: from_fn(|k| self.re[k] + other.re[k]), im: from_fn(|k| self.im[k] + other.im[k]) }
    }
}

impl Mul<f64> for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { re: from_fn(|k| self.re[k] * factor), im: from_fn(|k| self.im[k] * factor) }
    }
}

impl Mul<Complex> for Lanes {
    type Output = Self;
    #[inline(always)]
    fn mul(self, Complex { re, im }: Complex) -> Self {
        Self { re: from_fn(|k| self.re[k] * re - self.im[k] * im), im: from_fn(|k| self.re[k] * im + self.im[k] * re) }
    }
}

#[derive(Clone)]
pub(super) struct ExplicitResponse {
    b: Vec<Lanes>,
    d: Vec<Lanes>,
    /// `(zI - T)⁻¹ B`, and the response `G`.
    states: Vec<Lanes>,
    outputs: Vec<Lanes>,
    /// A power of `G'G`, and room for the next.
    powers: [Vec<Lanes>; 2],
    squared_norm: f64,
}

impl ExplicitResponse {
    pub fn new(n: usize, inputs: usize, outputs: usize) -> Self {
        let zeros = |rows: usize| vec![Lanes::default(); rows * inputs.div_ceil(LANES)];
        Self {
            b: zeros(n),
            d: zeros(outputs),
            states: zeros(n),
            outputs: zeros(outputs),
            powers: [zeros(inputs), zeros(inputs)],
            squared_norm: 0.0,
        }
    }

    pub fn load(&mut self, system: &Triangular) {
        let pack = |bands: &mut [Lanes], matrix: &Mat| {
            for (j, column) in matrix.as_slice().chunks_exact(matrix.nrows()).enumerate() {
                let band = &mut bands[j / LANES * column.len()..];
                band.iter_mut().zip(column).for_each(|(lanes, entry)| lanes.re[j % LANES] = *entry);
            }
        };
        pack(&mut self.b, &system.b);
        pack(&mut self.d, &system.d);
    }

    /// Forms the response at the system's frequency, and returns its squared Frobenius norm.
    #[inline(always)]
    pub fn form(&mut self, system: &Triangular) -> f64 {
        let ((wide, n), c) = (system.c.shape(), system.c.as_slice());
        let mut squares = [0.0; LANES];
        self.states.copy_from_slice(&self.b);
        for band in 0..self.b.len() / n {
            let states = &mut self.states[band * n..][..n];
            system.solve(states);
            for i in 0..wide {
                let mut sum = self.d[band * wide + i];
                for (j, state) in states.iter().enumerate() {
                    sum = sum + *state * c[i + j * wide];
                }
                squares = from_fn(|k| squares[k] + (sum.re[k] * sum.re[k] + sum.im[k] * sum.im[k]));
                self.outputs[band * wide + i] = sum;
            }
        }
        self.squared_norm = squares.iter().sum();
        self.squared_norm
    }

    /// Finds the unit input of highest gain, to a relative residual of `tolerance`, with its state and its output.
    ///
    /// `G'G` is squared until one direction is left in it. Nearly equal singular values, which optima often
    /// have, take only as many steps as the tolerance has bits.
    #[inline(always)]
    pub fn dominant_input(
        &mut self,
        tolerance: f64,
        input: &mut [Complex],
        state: &mut [Complex],
        output: &mut [Complex],
    ) {
        let (narrow, [power, next]) = (input.len(), &mut self.powers);
        gram(power, &self.outputs, output.len(), narrow, (self.squared_norm + f64::MIN_POSITIVE).recip());
        let (mut trace, mut exponent) = (1.0, 2.0);
        let diagonal = |power: &[Lanes], j: usize| power[j / LANES * narrow + j].at(j).re;
        while exponent * tolerance < 2.0 {
            gram(next, power, narrow, narrow, 1.0 / (trace * trace));
            std::mem::swap(power, next);
            // The trace falls short of 1 by twice the share of the other directions before this step.
            (trace, exponent) = ((0..narrow).map(|j| diagonal(power, j)).sum(), 2.0 * exponent);
            if !trace.is_normal() || (1.0 - trace).powi(4) <= tolerance {
                break;
            }
        }
        let best = (1..narrow).fold(0, |best, j| if diagonal(power, j) > diagonal(power, best) { j } else { best });
        // The power times its strongest column, by the rows of a Hermitian matrix.
        for (band, input) in input.chunks_mut(LANES).enumerate() {
            let row = overlap(&power[best / LANES * narrow..][..narrow], best, &power[band * narrow..][..narrow]);
            input.iter_mut().enumerate().for_each(|(j, entry)| *entry = row.at(j).conj());
        }
        if normalize(input) == 0.0 {
            input[0] = Complex::ONE;
        }
        apply(state, &self.states, input);
        apply(output, &self.outputs, input);
    }
}

/// The inner products of one column of the `left` band with each column of the `right` band.
#[inline(always)]
fn overlap(left: &[Lanes], column: usize, right: &[Lanes]) -> Lanes {
    let mut sum = Lanes::default();
    for (left, right) in left.iter().zip(right) {
        sum = sum + *right * left.at(column).conj();
    }
    sum
}

/// `out = scale matrix' matrix`.
#[inline(always)]
fn gram(out: &mut [Lanes], matrix: &[Lanes], rows: usize, columns: usize, scale: f64) {
    for band in 0..columns.div_ceil(LANES) {
        let right = &matrix[band * rows..][..rows];
        for (i, out) in out[band * columns..][..columns].iter_mut().enumerate() {
            *out = overlap(&matrix[i / LANES * rows..][..rows], i, right) * scale;
        }
    }
}

/// `out = matrix x`.
#[inline(always)]
fn apply(out: &mut [Complex], matrix: &[Lanes], x: &[Complex]) {
    let rows = out.len();
    out.fill(Complex::ZERO);
    for (j, factor) in x.iter().enumerate() {
        out.iter_mut().zip(&matrix[j / LANES * rows..]).for_each(|(entry, row)| *entry += row.at(j) * factor);
    }
}
