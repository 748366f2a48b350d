//! Matrices known to within a proven distance, for the exponential, which is not rational.

use super::rational::{RationalExt, dyadic};
use super::{Int, Matrix, Rational, Ring};
use crate::budget::{Budget, Budgeted};

/// The binary places that are kept. The error of this rounding is far below any margin that a search in floats leaves.
pub(crate) const PLACES: usize = 256;

/// A matrix within `radius` of `center` in the norm of largest row sum. Both are integers, in units of `2^-PLACES`.
#[derive(Clone)]
pub(crate) struct Enclosure {
    pub center: Matrix<Int>,
    pub radius: Int,
}

impl Matrix<Int> {
    /// The largest sum of magnitudes in a row.
    pub(crate) fn row_sum_norm(&self) -> Int {
        self.row_iter().map(|row| Int::total(row.iter().map(Int::abs))).max().unwrap_or_default()
    }
}

impl Enclosure {
    pub fn of(matrix: &Matrix) -> Self {
        let center = matrix.map(|entry| (&entry.numerator() << PLACES).div_rem_floor(&entry.denominator()).0);
        Self { center, radius: Int::new(matrix.columns() as i128) }
    }

    pub fn center(&self) -> Matrix {
        self.center.map(|entry| dyadic(entry, -(PLACES as i64)))
    }

    /// The enclosure of a rearrangement that repeats no entry within a row.
    pub fn rearranged(&self, pick: impl FnOnce(&Matrix<Int>) -> Matrix<Int>) -> Self {
        Self { center: pick(&self.center), radius: self.radius.clone() }
    }

    pub fn above(&self, below: &Self) -> Self {
        Self { center: self.center.above(&below.center), radius: (&self.radius).max(&below.radius).clone() }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self { center: &self.center + &other.center, radius: &self.radius + &other.radius }
    }

    pub fn times(&self, other: &Self) -> Self {
        let spread = &(&(&self.center.row_sum_norm() + &self.radius) * &other.radius)
            + &(&self.radius * &other.center.row_sum_norm());
        let rounding = Int::new(other.center.columns() as i128 + 1);
        Self {
            center: (&self.center * &other.center).map(|entry| entry >> PLACES),
            radius: &(&spread >> PLACES) + &rounding,
        }
    }

    /// `exp(matrix)`, or `None` where it grows beyond 2⁵⁰⁰.
    ///
    /// Each squaring multiplies the radius by the norm, which mere units can make huge. So the
    /// exponential is taken of a balanced matrix, and scaled back.
    pub fn exponential(matrix: &Matrix, budget: &Budget) -> Budgeted<Option<Self>> {
        let (n, exponents) = (matrix.rows(), balancing_exponents(matrix));
        let balanced =
            Matrix::from_fn(n, n, |i, j| matrix[(i, j)].times(&dyadic(&Int::one(), exponents[j] - exponents[i])));
        let Some(Self { center, radius }) = Self::by_squaring(&balanced, budget)? else { return Ok(None) };
        let spread = exponents.iter().max().unwrap_or(&0) - exponents.iter().min().unwrap_or(&0);
        let entry = |i: usize, j: usize| {
            &(&center[(i, j)] << (spread + exponents[i] - exponents[j]) as usize) >> spread as usize
        };
        let radius = &(&radius << spread as usize) + &Int::new(n as i128);
        Ok(Some(Self { center: Matrix::from_fn(n, n, entry), radius }).filter(|restored| !restored.is_huge()))
    }

    /// Taylor's series of a small multiple, and then repeated squaring.
    fn by_squaring(matrix: &Matrix, budget: &Budget) -> Budgeted<Option<Self>> {
        /// The scaled matrix has norm below 2⁻⁸, so the series' tail after 32 terms is below one unit.
        const SMALL_BITS: usize = 8;
        let n = matrix.rows();
        let rough = Self::of(matrix);
        let squarings = ((&rough.center.row_sum_norm() + &rough.radius).bits() + SMALL_BITS).saturating_sub(PLACES);
        let small = matrix.scaled(&dyadic(&Int::one(), -(squarings as i64)));
        let identity = Self::of(&Matrix::identity(n));
        let mut sum = identity.clone();
        for k in (1..=PLACES / SMALL_BITS).rev() {
            budget.check()?;
            sum = Self::of(&small.scaled(&Rational::integer(k as i64).recip())).times(&sum).plus(&identity);
        }
        sum.radius += &Int::one();
        for _ in 0..squarings {
            budget.check()?;
            sum = sum.times(&sum);
            if sum.is_huge() {
                return Ok(None);
            }
        }
        Ok(Some(sum))
    }

    /// Whether its square would overflow a float.
    pub fn is_huge(&self) -> bool {
        (&self.center.row_sum_norm() + &self.radius).bits() > PLACES + 500
    }

    pub fn radius(&self) -> Rational {
        dyadic(&self.radius, -(PLACES as i64))
    }

    /// Bounds on the one entry of a 1×1 enclosure.
    pub fn scalar_bounds(&self) -> (Rational, Rational) {
        let end = |value: Int| dyadic(&value, -(PLACES as i64));
        (end(&self.center[(0, 0)] - &self.radius), end(&self.center[(0, 0)] + &self.radius))
    }
}

/// Powers of two for the states that even out each row and column, by Osborne's iteration on the
/// entries' binary exponents. Integers keep the result the same on every machine.
fn balancing_exponents(matrix: &Matrix) -> Vec<i64> {
    let n = matrix.rows();
    let sizes = matrix
        .map(|entry| (!entry.is_zero()).then(|| entry.numerator().bits() as i64 - entry.denominator().bits() as i64));
    let mut exponents = vec![0; n];
    for i in (0..16).flat_map(|_| 0..n) {
        let size =
            |i: usize, j: usize| sizes[(i, j)].filter(|_| i != j).map_or(0, |size| size + exponents[j] - exponents[i]);
        let (row, column) = (0..n).fold((0, 0), |(row, column), j| (size(i, j).max(row), size(j, i).max(column)));
        exponents[i] += (row - column) / 2;
    }
    exponents
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::decimal::parse;

    #[test]
    fn units_do_not_widen_an_enclosure() {
        // A rotation by one radian, with its states in units 1e12 apart.
        let rotation =
            Enclosure::exponential(&"[0 1e12; -1e-12 0]".parse().unwrap(), &Budget::default()).unwrap().unwrap();
        let (center, sine) = (rotation.center(), parse("0.841470984807896506652502321630298999").unwrap());
        assert!(rotation.radius() < parse("1e-50").unwrap());
        for entry in [&center[(0, 1)] * parse("1e-12").unwrap(), &center[(1, 0)] * parse("-1e12").unwrap()] {
            assert!((entry - &sine).magnitude() < parse("1e-35").unwrap());
        }
    }

    #[test]
    fn encloses_eulers_number_tightly() {
        let (low, high) =
            Enclosure::exponential(&Matrix::identity(1), &Budget::default()).unwrap().unwrap().scalar_bounds();
        let digits = "2.7182818284590452353602874713526624977572470936999595749669676277240766303535475945713821785";
        let e = parse(digits).unwrap();
        assert!(low < e && e < high && high - low < parse("1e-70").unwrap());
    }
}
