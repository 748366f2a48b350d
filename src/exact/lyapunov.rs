//! The exact solution of `E P + P E' = -N`, in O(n⁴) operations.
//!
//! With `χ` the characteristic polynomial of `E` and `F = -E'`, the difference `χ(E) P - P χ(F)`
//! is a known polynomial in `E`, `N` and `F`, and `χ(E) = 0`. So one n×n solve gives `P`.

use super::rational::{ratio, whole};
use super::{Int, Matrix};
use crate::budget::{Budget, Budgeted};

/// `None` where two eigenvalues of `e` add up to zero.
pub(crate) fn solve(e: &Matrix, weight: &Matrix, budget: &Budget) -> Budgeted<Option<Matrix>> {
    let n = e.rows();
    let ((e, e_scale), (weight, weight_scale)) = (e.integer_multiple(), weight.integer_multiple());
    let characteristic = e.map(whole).characteristic_multiple(budget)?;
    let f = -&e.transpose();
    // Horner's rule for both: `at_f` becomes χ(F), and `difference` becomes P χ(F) - χ(E) P.
    let (mut at_f, mut difference) = (Matrix::<Int>::identity(n), Matrix::zeros(n, n));
    for coefficient in characteristic[..n].iter().rev() {
        budget.check()?;
        difference = &e * difference + &weight * &at_f;
        at_f = (at_f * &f).shifted(coefficient);
    }
    let Some(inverse) = at_f.map(whole).inverse(budget)? else { return Ok(None) };
    Ok(Some((difference.map(whole) * inverse).scaled(&ratio(&e_scale, &weight_scale))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_residual_is_zero() {
        let e: Matrix = "[-1 2.5 0; -3 -1/3 1; 0.1 0 -4]".parse().unwrap();
        let weight: Matrix = "[2 0 1; 0 1/7 0; 1 0 3]".parse().unwrap();
        let p = solve(&e, &weight, &Budget::default()).unwrap().unwrap();
        assert!((&e * &p + &p * e.transpose() + weight).is_zero());
    }
}
