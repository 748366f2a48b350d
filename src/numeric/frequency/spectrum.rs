//! The values of a small transfer matrix at many frequencies. Every operation acts on all frequencies at once.

use crate::numeric::elementary::quick_magnitude;
use crate::numeric::{Complex, ComplexMat, Mat};

/// One complex matrix for each of `count` points. The values of one entry lie side by side.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    pub rows: usize,
    pub columns: usize,
    pub count: usize,
    values: Vec<Complex>,
}

impl Spectrum {
    pub fn zeros(rows: usize, columns: usize, count: usize) -> Self {
        Self { rows, columns, count, values: vec![Complex::ZERO; rows * columns * count] }
    }

    pub fn constant(matrix: &Mat, count: usize) -> Self {
        let mut spectrum = Self::zeros(matrix.nrows(), matrix.ncols(), count);
        spectrum.positions().for_each(|at| spectrum.entry_mut(at).fill(matrix[at].into()));
        spectrum
    }

    pub fn positions(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let columns = self.columns;
        (0..self.rows * columns).map(move |index| (index / columns, index % columns))
    }

    pub fn entry(&self, (i, j): (usize, usize)) -> &[Complex] {
        &self.values[(i * self.columns + j) * self.count..][..self.count]
    }

    pub fn entry_mut(&mut self, (i, j): (usize, usize)) -> &mut [Complex] {
        &mut self.values[(i * self.columns + j) * self.count..][..self.count]
    }

    /// Adds `factor` times some values to an entry.
    pub fn add_to(&mut self, at: (usize, usize), factor: f64, values: &[Complex]) {
        if factor != 0.0 {
            self.entry_mut(at).iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
        }
    }

    /// Adds the products of two lists of values to an entry.
    pub fn add_products(&mut self, at: (usize, usize), left: &[Complex], right: &[Complex]) {
        self.entry_mut(at).iter_mut().zip(left.iter().zip(right)).for_each(|(sum, (a, b))| *sum += a * b);
    }

    /// The matrix at one point.
    pub fn at(&self, point: usize) -> ComplexMat {
        ComplexMat::from_fn(self.rows, self.columns, |i, j| self.entry((i, j))[point])
    }

    /// The product. A 1×1 factor multiplies every entry of the other.
    pub fn times(&self, right: &Self) -> Self {
        if self.columns != right.rows {
            let (factor, other) = if self.rows * self.columns == 1 { (self, right) } else { (right, self) };
            let mut product = Self::zeros(other.rows, other.columns, self.count);
            other.positions().for_each(|at| product.add_products(at, &factor.values, other.entry(at)));
            return product;
        }
        let mut product = Self::zeros(self.rows, right.columns, self.count);
        for (i, j) in product.positions() {
            (0..self.columns).for_each(|k| product.add_products((i, j), self.entry((i, k)), right.entry((k, j))));
        }
        product
    }

    pub fn plus(mut self, other: &Self) -> Self {
        self.values.iter_mut().zip(&other.values).for_each(|(sum, value)| *sum += value);
        self
    }

    pub fn negated(mut self) -> Self {
        self.values.iter_mut().for_each(|value| *value = -*value);
        self
    }

    pub fn plus_identity(mut self) -> Self {
        (0..self.rows).for_each(|i| self.entry_mut((i, i)).iter_mut().for_each(|value| *value += 1.0));
        self
    }

    pub fn above(mut self, below: &Self) -> Self {
        self.values.extend(&below.values);
        Self { rows: self.rows + below.rows, ..self }
    }

    pub fn column_range(&self, columns: std::ops::Range<usize>) -> Self {
        let mut part = Self::zeros(self.rows, columns.len(), self.count);
        part.positions().for_each(|(i, j)| part.add_to((i, j), 1.0, self.entry((i, columns.start + j))));
        part
    }

    /// The inverse and the determinant at each point, by Gauss-Jordan elimination. A singular matrix gives NaN.
    pub fn inverse(mut self) -> (Self, Vec<Complex>) {
        let (n, count) = (self.rows, self.count);
        if n == 1 {
            let inverses = self.values.iter().map(Complex::inv).collect();
            let determinants = std::mem::replace(&mut self.values, inverses);
            return (self, determinants);
        }
        let (mut work, mut determinants) = (vec![Complex::ZERO; 2 * n * n], vec![Complex::ONE; count]);
        let place = |i: usize, j: usize| 2 * n * i + j;
        for (point, determinant) in determinants.iter_mut().enumerate() {
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                work[place(i, j)] = self.values[(i * n + j) * count + point];
                work[place(i, n + j)] = f64::from(i == j).into();
            }
            for k in 0..n {
                let size = |i: usize| work[place(i, k)].norm_sqr();
                let pivot = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
                (k..2 * n).for_each(|j| work.swap(place(k, j), place(pivot, j)));
                *determinant *= if pivot == k { work[place(k, k)] } else { -work[place(k, k)] };
                let inverse = work[place(k, k)].inv();
                (k..2 * n).for_each(|j| work[place(k, j)] *= inverse);
                for i in (0..n).filter(|&i| i != k) {
                    let factor = work[place(i, k)];
                    (k..2 * n).for_each(|j| work[place(i, j)] = work[place(i, j)] - factor * work[place(k, j)]);
                }
            }
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                self.values[(i * n + j) * count + point] = work[place(i, n + j)];
            }
        }
        (self, determinants)
    }

    /// The largest singular value at each point. Where the matrix is not finite it is infinite.
    pub fn gains(&self) -> Vec<f64> {
        let finite = |gain: f64| if gain.is_nan() { f64::INFINITY } else { gain };
        if self.rows * self.columns == 1 {
            return self.values.iter().map(|&value| finite(quick_magnitude(value))).collect();
        }
        let mut work = Vec::new();
        let gain = |point: usize| {
            self.orthogonal_columns(point, &mut work);
            work.chunks_exact(self.rows).map(|column| finite(squared_length(column))).fold(0.0, f64::max).sqrt()
        };
        (0..self.count).map(gain).collect()
    }

    /// The singular values `σ` at one point, the largest first. Each comes with the matrix `Λ = v u*`, row by row,
    /// for which `dσ = Re trace(Λ dM)`.
    pub fn singular_values(&self, point: usize) -> Vec<(f64, Vec<Complex>)> {
        let mut work = Vec::new();
        self.orthogonal_columns(point, &mut work);
        let of_column = |scaled: &[Complex]| {
            let value = squared_length(scaled).sqrt();
            let left: Vec<Complex> = scaled.iter().map(|own| own / value.max(f64::MIN_POSITIVE)).collect();
            let right = |j: usize| -> Complex {
                let sum: Complex = left.iter().enumerate().map(|(i, own)| self.entry((i, j))[point].conj() * own).sum();
                sum / value.max(f64::MIN_POSITIVE)
            };
            (value, (0..self.columns).map(right).flat_map(|v| left.iter().map(move |u| v * u.conj())).collect())
        };
        let mut all: Vec<(f64, Vec<Complex>)> = work.chunks_exact(self.rows).map(of_column).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all
    }

    /// The columns of `U Σ`, one after the other, by Hestenes' one-sided Jacobi rotations.
    fn orthogonal_columns(&self, point: usize, work: &mut Vec<Complex>) {
        const MOST_SWEEPS: usize = 12;
        let rows = self.rows;
        work.clear();
        (0..self.columns).for_each(|j| work.extend((0..rows).map(|i| self.entry((i, j))[point])));
        let negligible = 1e-9 * squared_length(work);
        for _ in 0..MOST_SWEEPS {
            let mut is_orthogonal = true;
            for (first, second) in (1..self.columns).flat_map(|second| (0..second).map(move |first| (first, second))) {
                let (before, after) = work.split_at_mut(second * rows);
                let (a, b) = (&mut before[first * rows..][..rows], &mut after[..rows]);
                let overlap: Complex = a.iter().zip(b.iter()).map(|(a, b)| a.conj() * b).sum();
                let size = quick_magnitude(overlap);
                if size > negligible {
                    let spread = (squared_length(b) - squared_length(a)) / (2.0 * size);
                    let tangent = (spread.abs() + (1.0 + spread * spread).sqrt()).recip().copysign(spread);
                    let cosine = (1.0 + tangent * tangent).sqrt().recip();
                    let sine = overlap * (cosine * tangent / size);
                    for (a, b) in a.iter_mut().zip(b) {
                        (*a, *b) = (*a * cosine - *b * sine.conj(), *a * sine + *b * cosine);
                    }
                    is_orthogonal = self.columns == 2;
                }
            }
            if is_orthogonal {
                break;
            }
        }
    }
}

fn squared_length(vector: &[Complex]) -> f64 {
    vector.iter().map(Complex::norm_sqr).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::dense::{realified, spectral_norm};
    use crate::numeric::random::Random;

    fn random(rows: usize, columns: usize, random: &mut Random) -> Spectrum {
        let mut spectrum = Spectrum::zeros(rows, columns, 3);
        spectrum.values.fill_with(|| Complex::new(random.normal(), random.normal()));
        spectrum
    }

    #[test]
    fn gains_and_inverses_agree_with_dense_algebra() {
        let mut draws = Random::new(1, 0);
        for (rows, columns) in [(1, 1), (2, 2), (4, 2), (2, 3), (5, 5)] {
            let spectrum = random(rows, columns, &mut draws);
            let (gain, (value, direction)) = (spectrum.gains()[1], spectrum.singular_values(1).remove(0));
            assert!((gain / spectral_norm(&realified(&spectrum.at(1))) - 1.0).abs() < 1e-9);
            let trace: Complex =
                spectrum.positions().map(|(i, j)| direction[j * rows + i] * spectrum.at(1)[(i, j)]).sum();
            assert!((trace - value).norm_sqr() < 1e-14 && (value - gain).abs() < 1e-12);
            if rows == columns {
                let product = spectrum.clone().inverse().0.times(&spectrum);
                assert!(product.negated().plus_identity().gains().iter().all(|&error| error < 1e-10));
            }
        }
    }
}
