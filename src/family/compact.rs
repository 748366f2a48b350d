//! The compact family: all stabilizing gains of the bare chains of integrators, carried to the plant by one linear map.
//!
//! The recursion then meets no constants but 0 and 1, and the plant's numbers and symbols enter only through that
//! map. With one input the parameters are Routh's: the loop of four states has the characteristic polynomial
//! `s⁴ + p1 s³ + (p2 + p3 + p4) s² + p1 (p3 + p4) s + p2 p4`.

use super::Basis;
use super::chains::{Chains, Feedback};
use super::output::Draft;
use super::transform::{StateFamily, Target};
use crate::algebra::{Domain, Expr, Fraction, Inequalities, Polynomial, Symbols};
use crate::budget::{Budget, Budgeted};
use crate::exact::{Matrix, Rational, Ring};

/// What it takes to carry a gain of a plant of numbers back to the bare chains.
#[derive(Clone, Debug)]
pub(super) struct ChainCoordinates {
    pub feedback: Feedback<Rational>,
    /// How the inputs drive the chains' tops.
    pub drive: Matrix,
    /// The inverse of the rows of the chains and the hidden modes.
    pub inverse: Matrix,
}

impl ChainCoordinates {
    /// The gain on the bare chains, and the values of the parameters that move no pole.
    pub fn split(&self, gain: &Matrix, budget: &Budget) -> Budgeted<(Matrix, Vec<Rational>)> {
        let (rest, size) = (gain - &self.feedback.cancel, self.feedback.rows.rows());
        let pushed = &self.drive * &rest;
        let idle = self.feedback.idle.solve(&(rest - &self.feedback.push * &pushed), budget)?;
        let both = pushed * &self.inverse;
        let mut values = both.column_range(size..both.columns()).into_entries();
        values.extend(idle.expect("what drives no chain is idle").into_entries());
        Ok((both.column_range(0..size), values))
    }
}

/// The construction and its gain, or `None` where a mode that no input reaches is outside the target.
pub(super) fn family(
    a: &Matrix<Fraction>,
    b: &Matrix<Fraction>,
    target: &Target,
    draft: &mut Draft,
    budget: &Budget,
) -> Budgeted<Option<(StateFamily, Matrix<Expr>)>> {
    let chains = Chains::with_symbols(a, b, budget)?;
    let feedback = chains.feedback(a, b, Matrix::generalized_inverse, budget)?;
    draft.nonzero.extend(divisors(a, b, &chains, &feedback, &draft.symbols, budget)?);
    let (hidden, shape) = (target.normalize(&chains.hidden_dynamics(a, budget)?).0, target.normal_shape());
    if let Some(numbers) = hidden.as_numbers() {
        if !shape.holds_roots(&numbers.characteristic(budget)?, budget)? {
            return Ok(None);
        }
    } else {
        let mut inequalities = Inequalities::new(&draft.symbols, &draft.nonzero);
        inequalities.require_roots_in(&shape, &hidden.characteristic_polynomial(budget)?, budget)?;
        let Some(conditions) = inequalities.formulas(budget)? else { return Ok(None) };
        draft.conditions.extend(conditions);
    }
    let (size, tops) = (chains.rows.rows(), chains.tops());
    let shift = Matrix::from_fn(size, size, |i, j| Rational::integer((j == i + 1 && !tops.contains(&i)).into()));
    let inputs = Matrix::identity(size).select_columns(&tops);
    let written = feedback.try_map(|entry| draft.symbols.write(entry, budget))?;
    let (mut family, on_chains) = StateFamily::new(&shift, &inputs, target, Basis::Chains, &mut draft.symbols, budget)?
        .expect("the inputs reach every state of their chains");
    if let Ok(numbers) = feedback.try_map(|entry| entry.as_number().cloned().ok_or(()))
        && let Some(drive) = chains.rows.select_rows(&tops).times(b, budget)?.as_numbers()
        && let Some(inverse) = chains.inverse(a, b, budget)?.as_numbers()
    {
        family.coordinates = Some(ChainCoordinates { feedback: numbers, drive, inverse });
    }
    Ok(Some((family, written.gain(&on_chains, || draft.symbols.next('f', Domain::Real)))))
}

/// What must not vanish for the chains to be coordinates. Every identity between the formulas then holds in numbers.
pub(super) fn divisors(
    a: &Matrix<Fraction>,
    b: &Matrix<Fraction>,
    chains: &Chains<Fraction>,
    feedback: &Feedback<Fraction>,
    symbols: &Symbols,
    budget: &Budget,
) -> Budgeted<Vec<Polynomial>> {
    // The inverse of one chain through all the states is a polynomial in the entries of A and B.
    let is_plain = chains.lengths == [a.rows()] || (a.as_numbers().is_some() && b.as_numbers().is_some());
    let inverse = if is_plain { None } else { Some(chains.inverse(a, b, budget)?) };
    symbols.divisors([a, b].into_iter().chain(feedback.matrices()).chain(&inverse).flat_map(Matrix::entries), budget)
}
