//! Storage functions `x'Px`, on which the bounds in state space rest.
//!
//! Suppose that a supply `[x; u]' W [x; u]` plus the change of `x'Px` along a system is never negative.
//! Over a response that dies out, the supply then adds up to at least the first value of `x'Px`.

use super::super::{Check, require};
use crate::budget::Budget;
use crate::exact::rational::ratio;
use crate::exact::{Fractions, Int, Matrix, Rational, Ring};
use crate::numeric::Time;

/// The symmetric matrix `P`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Storage(pub Fractions);

/// The matrix of the supply plus the change of `x'Px`, in the state and the input. `dynamics` is `[A B]`.
pub(crate) fn dissipation(time: Time, dynamics: &Fractions, supply: &Fractions, p: &Fractions) -> Fractions {
    let (size, moved) = (dynamics.top.columns(), p.times(dynamics));
    supply.plus(&match time {
        Time::Continuous => moved.plus_transpose(),
        Time::Discrete => dynamics.transposed().times(&moved).plus(&p.with(|top| -&top.padded(size, size))),
    })
}

impl Storage {
    pub fn check(&self, time: Time, dynamics: &Matrix, supply: &Matrix, budget: &Budget) -> Check {
        require!(self.0.top.rows() == dynamics.rows(), "the storage function has the wrong size");
        budget.check()?;
        let form = dissipation(time, &Fractions::of(dynamics), &Fractions::of(supply), &self.0);
        // A weight may be symmetric only up to rounding, and its symmetric part is what counts.
        require!(form.plus_transpose().is_definite_but_for_zeros(budget)?, "the storage function fails its inequality");
        Ok(())
    }

    /// `left' P right`.
    pub fn between(&self, left: &Matrix, right: &Matrix) -> Matrix {
        Fractions::of(left).transposed().times(&self.0).times(&Fractions::of(right)).to_matrix()
    }

    /// The sum of `x'Px` over the columns.
    pub fn summed_over(&self, columns: &Matrix) -> Rational {
        let rows = Fractions::of(columns).transposed();
        let weighted = rows.times(&self.0);
        let products = weighted.top.entries().iter().zip(rows.top.entries()).map(|(a, b)| a * b);
        ratio(&Int::total(products), &(&weighted.bottom * &rows.bottom))
    }
}
