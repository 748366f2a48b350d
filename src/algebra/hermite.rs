//! Hermite's matrix: positive definite exactly when a polynomial's roots lie in a shape.
//!
//! Its entries are quadratic in the coefficients, and take O(n²) operations.
//! Reference: Henrion, Šebek and Kučera, "An algorithm for static output feedback simultaneous
//! stabilization of scalar plants".

use super::routh;
use super::shape::{Shape, rotate};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::clear_denominators;
use crate::exact::{Matrix, Rational, RationalAlgebra, Ring};

/// For coefficients given lowest power first. A sector's matrix is Hermitian, and comes as `[Re, -Im; Im, Re]`.
pub(crate) fn matrix<T: RationalAlgebra>(shape: &Shape, coefficients: &[T]) -> Matrix<T> {
    let n = coefficients.len() - 1;
    let twice = |value: T| T::integer(2).times(&value);
    let odd = |i: usize, j: usize| (i + j) % 2 == 1;
    match shape {
        Shape::HalfPlane { .. } => {
            let r = shape.to_hurwitz(coefficients);
            divide_by_sum(n, |i, j| if odd(i, j) { twice(r[i].times(&r[j])) } else { T::zero() })
        }
        Shape::Disc { radius } => {
            let r: Vec<T> =
                coefficients.iter().enumerate().map(|(power, c)| T::constant(radius.power(power)).times(c)).collect();
            let mut hermite = Matrix::from_fn(n, n, |i, j| r[n - i].times(&r[n - j]).minus(&r[i].times(&r[j])));
            for (i, j) in hermite.positions().filter(|&(i, j)| i > 0 && j > 0) {
                hermite[(i, j)] = hermite[(i, j)].plus(&hermite[(i - 1, j - 1)]);
            }
            hermite
        }
        Shape::Sector { slope, radicand } => {
            let [a, b] = rotate(coefficients, [slope.times(radicand), Rational::one()], radicand);
            // Scaling the second half of the rows and columns by √radicand keeps every entry rational.
            let radicand = T::constant(radicand.clone());
            let real = divide_by_sum(n, |i, j| {
                if odd(i, j) { twice(a[i].times(&a[j]).plus(&radicand.times(&b[i]).times(&b[j]))) } else { T::zero() }
            });
            let imaginary = divide_by_sum(n, |i, j| {
                if odd(i, j) { T::zero() } else { twice(b[i].times(&a[j]).minus(&a[i].times(&b[j]))) }
            });
            let imaginary = imaginary.scaled(&radicand);
            real.beside(&-&imaginary).above(&imaginary.beside(&real.scaled(&radicand)))
        }
    }
}

/// The coefficients of `numerator(x, y) / (x + y)`.
fn divide_by_sum<T: Ring>(n: usize, numerator: impl Fn(usize, usize) -> T) -> Matrix<T> {
    let mut quotient = Matrix::<T>::zeros(n, n);
    for (i, j) in quotient.positions() {
        let term = numerator(i, j + 1);
        quotient[(i, j)] = if i > 0 && j + 1 < n { term.minus(&quotient[(i - 1, j + 1)]) } else { term };
    }
    quotient
}

/// The number of positive eigenvalues of the Hermite matrix.
pub(crate) fn positive_eigenvalues(shape: &Shape, coefficients: &[Rational], budget: &Budget) -> Budgeted<usize> {
    // Where Routh's table is regular it gives the same count, at far less cost.
    let count = match routh::stable_roots(&clear_denominators(&shape.to_hurwitz(coefficients)).0, budget)? {
        Some(count) => count,
        None => matrix(shape, coefficients).integer_multiple().0.inertia(budget)?.0,
    };
    Ok(if matches!(shape, Shape::Sector { .. }) { count / 2 } else { count })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::fraction;

    #[test]
    fn the_cubic_has_the_published_matrices() {
        let r = [2, 3, 5, 7].map(Rational::integer);
        assert_eq!(
            matrix(&Shape::HalfPlane { decay: Rational::zero() }, &r),
            "[12 0 28; 0 2 0; 28 0 70]".parse().unwrap()
        );
        assert_eq!(
            matrix(&Shape::Disc { radius: Rational::one() }, &r),
            "[45 29 11; 29 61 29; 11 29 45]".parse().unwrap()
        );
    }

    #[test]
    fn inertia_agrees_with_routh_in_every_shape() {
        let (mut random, budget) = (fastrand::Rng::with_seed(8), Budget::default());
        for shape in [
            Shape::HalfPlane { decay: fraction(1, 3) },
            Shape::Disc { radius: fraction(3, 2) },
            Shape::Sector { slope: fraction(2, 3), radicand: fraction(1, 1) },
            Shape::Sector { slope: fraction(1, 2), radicand: fraction(21, 1) },
        ] {
            for _ in 0..60 {
                let r: Vec<Rational> = (0..random.usize(2..7)).map(|_| Rational::integer(random.i64(1..40))).collect();
                let doubled = if matches!(shape, Shape::Sector { .. }) { 2 } else { 1 };
                let positive = matrix(&shape, &r).integer_multiple().0.inertia(&budget).unwrap().0;
                assert_eq!(positive, doubled * positive_eigenvalues(&shape, &r, &budget).unwrap());
                assert_eq!(positive == doubled * (r.len() - 1), shape.holds_roots(&r, &budget).unwrap());
            }
        }
    }
}
