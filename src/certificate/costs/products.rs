//! Values and products of polynomials with whole coefficients, which the checker and the search share.

use crate::algebra::grassmann::Scalar;
use crate::exact::rational::clear_denominators;
use crate::exact::{Int, Matrix, Rational, Ring};

/// A complex number, as its two parts.
pub(crate) type Pair<T = Int> = [T; 2];

/// The real part of the inner product of two complex vectors.
pub(crate) fn inner<T: Scalar>(first: &[Pair<T>], second: &[Pair<T>]) -> T {
    T::dot(first.iter().flatten().zip(second.iter().flatten()))
}

/// The symmetric matrix with these entries on and above its diagonal.
pub(crate) fn symmetric<T: Clone>(size: usize, entry: impl Fn(usize, usize) -> T) -> Matrix<T> {
    let mut entries: Vec<T> = Vec::with_capacity(size * size);
    for i in 0..size {
        for j in 0..size {
            entries.push(if j < i { entries[j * size + i].clone() } else { entry(i, j) });
        }
    }
    Matrix::from_entries(size, size, entries)
}

/// `Re Σ p(iω) q(-iω)` over the entries, as a polynomial in `ω²`. Only the first `length` coefficients count.
pub(crate) fn on_axis(first: &Matrix<Vec<Int>>, second: &Matrix<Vec<Int>>, length: usize) -> Vec<Int> {
    let mut sum = vec![Int::zero(); length];
    for (p, q) in first.entries().iter().zip(second.entries()) {
        for (i, own) in p[..length].iter().enumerate().filter(|(_, own)| !own.is_zero()) {
            for j in (i % 2..length).step_by(2) {
                let target = &mut sum[(i + j) / 2];
                if i.abs_diff(j) % 4 == 0 {
                    target.add_product(own, &q[j])
                } else {
                    target.subtract_product(own, &q[j])
                }
            }
        }
    }
    sum
}

/// Evaluates polynomials at one point, all up to the same positive factor.
pub(crate) struct PointValues(Vec<Pair>);

impl PointValues {
    pub fn new(point: &Pair<Rational>, length: usize) -> Self {
        let (parts, unit) = clear_denominators(point);
        let mut powers = vec![[Int::one(), Int::zero()]];
        while powers.len() < length {
            let next = times(&powers[powers.len() - 1], &[parts[0].clone(), parts[1].clone()]);
            powers.push(next);
        }
        let mut scale = Int::one();
        for power in powers.iter_mut().rev() {
            (*power, scale) = (power.each_ref().map(|part| part * &scale), &scale * &unit);
        }
        Self(powers)
    }

    pub fn of(&self, polynomial: &[Int]) -> Pair {
        [0, 1].map(|part| Int::dot(polynomial.iter().zip(self.0.iter().map(|power| &power[part]))))
    }
}

pub(super) fn times([a, b]: &Pair, [c, d]: &Pair) -> Pair {
    [Int::cross(a, c, b, d), &(a * d) + &(b * c)]
}
