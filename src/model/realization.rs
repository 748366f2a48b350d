//! State-space models of transfer functions, and transfer functions of state-space models, in exact arithmetic.

use super::limits;
use super::transfer::{TransferFunction, add, cofactors, monic};
use crate::algebra::Fraction;
use crate::algebra::univariate::convolve;
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure};
use crate::exact::{Matrix, Ring};

/// `dx = A x + B u` and `y = C x + D u`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StateSpace {
    pub a: Matrix<Fraction>,
    pub b: Matrix<Fraction>,
    pub c: Matrix<Fraction>,
    pub d: Matrix<Fraction>,
}

impl StateSpace {
    /// The controllable canonical form of functions that share one input, as MATLAB's `tf2ss` has it.
    /// Dead times are left out, and a factor that a numerator shares with its denominator stays as a mode.
    pub fn of_column(column: &[TransferFunction]) -> Result<Self> {
        let mut den: Vec<Fraction> = vec![Fraction::one()];
        for function in column {
            ensure!(
                function.relative_degree() >= 0,
                "the numerator has degree {} and the denominator only {}: the plant is improper",
                function.num.len() - 1,
                function.order()
            );
            den = monic(&convolve(&den, &cofactors(&den, &function.den).1));
            limits::check_size(den.len() - 1, 1)?;
        }
        let n = den.len() - 1;
        let over_den = |function: &TransferFunction| {
            // The second cofactor is a constant, since `den` is a multiple of the function's denominator.
            let (missing, constant): (Vec<Fraction>, Vec<Fraction>) = match function.order() == n {
                true => (vec![Fraction::one()], function.den[n..].to_vec()),
                false => cofactors(&den, &function.den),
            };
            let mut num: Vec<Fraction> =
                convolve(&function.num, &missing).iter().filter_map(|term| term.checked_over(&constant[0])).collect();
            num.resize(n + 1, Fraction::zero());
            num
        };
        let nums: Vec<Vec<Fraction>> = column.iter().map(over_den).collect();
        let companion =
            |i: usize, j: usize| if i == 0 { den[n - 1 - j].negated() } else { Fraction::integer((i == j + 1).into()) };
        Ok(Self {
            a: Matrix::from_fn(n, n, companion),
            b: Matrix::from_fn(n, 1, |i, _| Fraction::integer((i == 0).into())),
            c: Matrix::from_fn(nums.len(), n, |i, j| nums[i][n - 1 - j].minus(&nums[i][n].times(&den[n - 1 - j]))),
            d: Matrix::from_fn(nums.len(), 1, |i, _| nums[i][n].clone()),
        })
    }

    /// A realization with the fewest states. Dead times are left out.
    ///
    /// Each column gets its controllable canonical form. Side by side these are controllable, so only the states
    /// that no output sees remain to be removed.
    pub fn minimal(functions: &Matrix<TransferFunction>, budget: &Budget) -> Halting<Self> {
        let outputs = functions.rows();
        let [a, b, c, d] =
            [(0, 0), (0, 0), (outputs, 0), (outputs, 0)].map(|(rows, columns)| Matrix::zeros(rows, columns));
        let mut whole = Self { a, b, c, d };
        for column in functions.map(TransferFunction::in_lowest_terms).transpose().row_iter() {
            budget.check()?;
            let next = Self::of_column(column)?;
            limits::check_size(whole.a.rows() + next.a.rows(), 1)?;
            whole = Self {
                a: whole.a.block_diagonal(&next.a),
                b: whole.b.block_diagonal(&next.b),
                c: whole.c.beside(&next.c),
                d: whole.d.beside(&next.d),
            };
        }
        Ok(if functions.columns() == 1 { whole } else { whole.observable_part(budget)? })
    }

    /// The model of `T x`, where the rows of `T` span those of `C`, `C A`, `C A²` and so on.
    /// `T` is in reduced echelon form, so an observable model comes back as it is.
    pub fn observable_part(&self, budget: &Budget) -> Budgeted<Self> {
        let (mut span, mut pivots) = self.c.echelon(budget)?;
        while pivots.len() < self.a.rows() {
            let rank = pivots.len();
            (span, pivots) = span.above(&(&span * &self.a)).echelon(budget)?;
            if pivots.len() == rank {
                break;
            }
        }
        let (a, b, c) = ((&span * &self.a).select_columns(&pivots), &span * &self.b, self.c.select_columns(&pivots));
        Ok(Self { a, b, c, d: self.d.clone() })
    }

    /// The model whose transfer matrix is the transpose of this one's.
    pub fn dual(&self) -> Self {
        Self { a: self.a.transpose(), b: self.c.transpose(), c: self.b.transpose(), d: self.d.transpose() }
    }

    /// The model from some inputs to some outputs.
    pub fn select(&self, outputs: &[usize], inputs: &[usize]) -> Self {
        let (b, c) = (self.b.select_columns(inputs), self.c.select_rows(outputs));
        Self { a: self.a.clone(), b, c, d: self.d.select_rows(outputs).select_columns(inputs) }
    }

    /// The model without the states that no chain of nonzero entries joins to both an input and an output.
    pub fn connected_part(&self) -> Self {
        let reached = |model: &Self| {
            let n = model.a.rows();
            let mut found: Vec<usize> = (0..n).filter(|&i| !model.b.row(i).iter().all(Ring::is_zero)).collect();
            let mut next = 0;
            while let Some(&from) = found.get(next) {
                let new: Vec<usize> =
                    (0..n).filter(|&i| !model.a[(i, from)].is_zero() && !found.contains(&i)).collect();
                found.extend(new);
                next += 1;
            }
            found
        };
        let (driven, seen) = (reached(self), reached(&self.dual()));
        let kept: Vec<usize> =
            (0..self.a.rows()).filter(|state| driven.contains(state) && seen.contains(state)).collect();
        let a = self.a.select_rows(&kept).select_columns(&kept);
        Self { a, b: self.b.select_rows(&kept), c: self.c.select_columns(&kept), d: self.d.clone() }
    }

    /// The function of a model with one input and one output, over the characteristic polynomial `χ` of `A`.
    /// Its numerator is `χ(A - B C) + (D - 1) χ(A)`.
    pub fn transfer_function(&self, budget: &Budget) -> Halting<TransferFunction> {
        let den = self.a.characteristic_polynomial(budget)?;
        let closed = (&self.a - &self.b * &self.c).characteristic_polynomial(budget)?;
        let num = add(&closed, &convolve(&den, &[self.d[(0, 0)].minus(&Fraction::one())]));
        Ok(TransferFunction::new(num, den)?)
    }
}
