//! The largest eigenvalue of a positive semidefinite Hermitian operator, and its vector.
//!
//! Lanczos's method with full reorthogonalization. Run to the operator's size it is a direct method,
//! so equal eigenvalues, which optima often have, do not slow it.

use crate::numeric::Complex;

#[derive(Clone)]
pub(crate) struct Lanczos {
    /// The unit eigenvector of the last call.
    pub vector: Vec<Complex>,
    start: Vec<Complex>,
    basis: Vec<Complex>,
    diagonal: Vec<f64>,
    coupling: Vec<f64>,
    weights: Vec<f64>,
    pivots: Vec<f64>,
}

impl Lanczos {
    pub fn new(n: usize) -> Self {
        // Irrational steps, so that no symmetry of a plant makes the start miss an eigenvector.
        let mut start: Vec<Complex> =
            (1..=n).map(|i| (0.3 + (i as f64 * 0.618_033_988_749_895).fract()).into()).collect();
        normalize(&mut start);
        let numbers = vec![0.0; n];
        let (diagonal, coupling, weights) = (numbers.clone(), numbers.clone(), numbers.clone());
        Self {
            vector: start.clone(),
            start,
            basis: vec![Complex::ZERO; n * (n + 1)],
            diagonal,
            coupling,
            weights,
            pivots: numbers,
        }
    }

    /// `operator(out, x)` sets `out = H x`. Stops at a relative residual of `tolerance`, or once the
    /// value is clearly below `floor`.
    #[inline(always)]
    pub fn largest(&mut self, tolerance: f64, floor: f64, mut operator: impl FnMut(&mut [Complex], &[Complex])) -> f64 {
        let n = self.start.len();
        self.basis[..n].copy_from_slice(&self.start);
        let (mut value, mut size) = (0.0, 0.0f64);
        for k in 0..n {
            let (done, next) = self.basis.split_at_mut((k + 1) * n);
            let next = &mut next[..n];
            operator(next, &done[k * n..]);
            self.diagonal[k] = remove_overlap(next, &done[k * n..]);
            size = size.max(self.diagonal[k]);
            if k + 1 < n {
                // The new direction is made orthogonal to each earlier one, latest first, and then to the two latest again.
                for earlier in (0..k + 2).map(|pass| k - (pass + 1) % (k + 1)) {
                    remove_overlap(next, &done[earlier * n..][..n]);
                }
                self.coupling[k] = normalize(next);
            }
            let invariant = k + 1 == n || self.coupling[k] <= 1e3 * f64::EPSILON * size;
            if invariant || (n > 4 && k % 2 == 1) {
                value = self.tridiagonal_largest(k + 1, size);
                let residual = self.coupling[k] * self.weights[k].abs();
                if invariant || residual <= tolerance * value || (k > 1 && value + 2.0 * residual < floor) {
                    self.vector.fill(Complex::ZERO);
                    for (direction, weight) in self.basis.chunks_exact(n).zip(&self.weights[..=k]) {
                        self.vector.iter_mut().zip(direction).for_each(|(entry, part)| *entry += part * weight);
                    }
                    normalize(&mut self.vector);
                    break;
                }
            }
        }
        value
    }

    /// Finds the largest eigenvalue by Laguerre's iteration from above, and its vector, `weights`, by inverse iteration.
    fn tridiagonal_largest(&mut self, k: usize, size: f64) -> f64 {
        let (diagonal, coupling) = (&self.diagonal[..k], &self.coupling[..k - 1]);
        let (weights, pivots) = (&mut self.weights[..k], &mut self.pivots[..k]);
        weights.fill(1.0);
        if k == 1 || size <= 0.0 {
            return diagonal[0].max(0.0);
        }
        let beside = |i: usize| coupling.get(i).copied().unwrap_or(0.0);
        let mut value =
            (0..k).map(|i| diagonal[i] + beside(i) + beside(i.wrapping_sub(1))).fold(0.0, f64::max) * (1.0 + 1e-12);
        for _ in 0..60 {
            // With d the pivots of `value - H`: `first` sums d'/d, and `second` sums its negated derivative.
            let (mut inverse, mut derivative, mut bend, mut first, mut second) = (0.0, 0.0, 0.0, 0.0, 0.0);
            for i in 0..k {
                let pull = beside(i.wrapping_sub(1)).powi(2) * inverse;
                inverse = (value - diagonal[i] - pull).max(f64::EPSILON * size).recip();
                (derivative, bend) =
                    ((1.0 + pull * derivative) * inverse, pull * (bend - 2.0 * derivative * derivative) * inverse);
                (first, second, pivots[i]) = (first + derivative, second + derivative * derivative - bend, inverse);
            }
            let degree = k as f64;
            let step = degree / (first + ((degree - 1.0) * (degree * second - first * first)).max(0.0).sqrt());
            value -= step;
            if step.is_nan() || step <= 1e-9 * value {
                break;
            }
        }
        // The couplings are positive, so the eigenvector is too, and the start of ones overlaps it.
        for _ in 0..2 {
            (1..k).for_each(|i| weights[i] += coupling[i - 1] * pivots[i - 1] * weights[i - 1]);
            weights[k - 1] *= pivots[k - 1];
            (0..k - 1).rev().for_each(|i| weights[i] = (weights[i] + coupling[i] * weights[i + 1]) * pivots[i]);
            let largest = weights.iter().fold(0.0, |largest: f64, weight| largest.max(*weight)).recip();
            weights.iter_mut().for_each(|weight| *weight *= largest);
        }
        value
    }
}

/// Makes `x` orthogonal to a unit vector, and returns the real part of their overlap.
#[inline(always)]
fn remove_overlap(x: &mut [Complex], direction: &[Complex]) -> f64 {
    let overlap = inner_product(direction, x);
    for (entry, part) in x.iter_mut().zip(direction) {
        *entry -= overlap * part;
    }
    overlap.re
}

#[inline(always)]
fn inner_product(conjugated: &[Complex], other: &[Complex]) -> Complex {
    let mut sum = Complex::ZERO;
    for (a, b) in conjugated.iter().zip(other) {
        sum += a.conj() * b;
    }
    sum
}

/// Scales `x` to unit length unless it is zero, and returns the length that it had.
#[inline(always)]
pub(in crate::numeric) fn normalize(x: &mut [Complex]) -> f64 {
    let length = inner_product(x, x).re.sqrt();
    if length > 0.0 {
        x.iter_mut().for_each(|entry| *entry *= length.recip());
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::product::apply;
    use crate::numeric::dense::{block_diagonal, symmetric_eigen};
    use crate::numeric::random::Random;

    #[test]
    fn agrees_with_a_full_decomposition_on_repeated_eigenvalues() {
        let mut random = Random::new(3, 0);
        for n in 1..16 {
            let factor = random.matrix(n, n);
            let gram = &factor * factor.transpose();
            for h in [gram.clone(), block_diagonal(&[gram.clone(), &gram * (1.0 + 1e-6), gram.clone()])] {
                let value = Lanczos::new(h.nrows()).largest(1e-10, 0.0, |out, x| apply(out, &h, x));
                let wanted = *symmetric_eigen(&h).unwrap().0.last().unwrap();
                assert!((value - wanted).abs() < 1e-9 * wanted, "{n}: {value} {wanted}");
            }
        }
    }
}
