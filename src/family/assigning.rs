//! State gains with a given characteristic polynomial, polynomial in its coefficients.
//!
//! The end of each chain of integrators is fed to the start of the next, plus any multiple of the
//! states before it. The loop is then a Hessenberg matrix with ones beside its diagonal, and its last
//! row follows with no division. One long chain has no trouble with repeated poles, or with too few
//! real ones for levels of odd size.

use super::chains::Chains;
use super::compact::divisors;
use super::output::{Draft, through_outputs};
use super::{Family, SymbolicPoles};
use crate::algebra::univariate::convolve;
use crate::algebra::{Domain, Expr, Fraction, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::SymbolicProblem;

/// The gain that gives the reachable states the monic `polynomial`. Each call of `free` gives one more free quantity.
pub(crate) fn gain(
    a: &Matrix,
    b: &Matrix,
    chains: &Chains,
    polynomial: &[Rational],
    mut free: impl FnMut() -> Rational,
    budget: &Budget,
) -> Budgeted<Matrix> {
    let on_chains = gain_on_chains(&chains.tops(), polynomial, &mut free, budget)?;
    Ok(chains.feedback(a, b, Matrix::pseudoinverse, budget)?.gain(&on_chains, free))
}

/// The same for bare chains of integrators, which end at these positions.
fn gain_on_chains<T: Ring>(
    tops: &[usize],
    polynomial: &[T],
    mut free: impl FnMut() -> T,
    budget: &Budget,
) -> Budgeted<Matrix<T>> {
    let size = tops.last().map_or(0, |last| last + 1);
    // State k is `basis[k](s)` times state 0, and `links` holds the loop's row at the end of each chain.
    let (mut basis, mut links) = (vec![vec![T::one()]], Matrix::<T>::zeros(tops.len(), size));
    for k in 0..size {
        budget.check()?;
        let mut next = [&[T::zero()], basis[k].as_slice()].concat();
        if let Ok(chain) = tops.binary_search(&k) {
            for j in (0..=k).rev() {
                let weight = if k + 1 < size { free() } else { next[j].minus(&polynomial[j]) };
                next.iter_mut().zip(&basis[j]).for_each(|(entry, part)| *entry = entry.minus(&weight.times(part)));
                links[(chain, j)] = weight;
            }
            if k + 1 < size {
                links[(chain, k + 1)] = T::one();
            }
        }
        basis.push(next);
    }
    Ok(-&links)
}

/// The poles may be one for each state, with the fixed modes among them, or one for each reachable state.
pub(super) fn family(problem: &SymbolicProblem<'_>, poles: &SymbolicPoles, budget: &Budget) -> Halting<Family> {
    let (system, mut symbols) = (&problem.systems[0], problem.symbols.clone());
    let chains = Chains::with_symbols(&system.a, &system.b, budget)?;
    let (n, movable) = (system.a.rows(), chains.rows.rows());
    let count: usize = poles.factors.iter().map(|factor| factor.len() - 1).sum();
    let partly = if movable < n { format!(", of which the inputs reach {movable}") } else { String::new() };
    ensure!(count == n || count == movable, "{count} poles are given, but the plant has {n} states{partly}");
    // A pole may use a symbol of the plant, and then means that symbol.
    poles.symbols.iter().for_each(|name| _ = symbols.named(name, Domain::Real));
    let named = |own: &Polynomial| Fraction::from_quotient(&own.clone().into(), &poles.symbols);
    let mut factors: Vec<Vec<Fraction>> = poles.factors.iter().map(|own| own.iter().map(named).collect()).collect();
    if count > movable {
        let mut fixed = chains.hidden_dynamics(&system.a, budget)?.characteristic_polynomial(budget)?;
        factors.retain(|factor| exact_quotient(&fixed, factor).map(|rest| fixed = rest).is_none());
        ensure!(
            fixed.len() == 1,
            "no input reaches {}: list it among the poles, or give only the {movable} that can move",
            describe_mode(problem, &fixed)
        );
    }
    let mut polynomial = vec![Expr::one()];
    for factor in &factors {
        let written = factor.iter().map(|coefficient| symbols.write(coefficient, budget));
        polynomial = convolve(&polynomial, &written.collect::<Budgeted<Vec<_>>>()?);
    }
    let feedback = chains.feedback(&system.a, &system.b, Matrix::generalized_inverse, budget)?;
    let (mut draft, written) = (Draft::new(symbols.clone()), feedback.try_map(|entry| symbols.write(entry, budget))?);
    draft.nonzero = divisors(&system.a, &system.b, &chains, &feedback, &symbols, budget)?;
    let mut free = || draft.symbols.next('f', Domain::Real);
    let state = written.gain(&gain_on_chains(&chains.tops(), &polynomial, &mut free, budget)?, free);
    let output = through_outputs(&state, &system.c, &mut draft, budget)?;
    let mut family = draft.finish(state, output, system, &problem.numeric.gains, budget)?;
    let scope = if chains.lengths.len() > 1 { "; with several inputs, other gains do too" } else { "" };
    family.notes.push(format!("every state gain of this family has exactly these poles{scope}"));
    Ok(family)
}

/// The quotient of two monic polynomials, lowest power first, where there is no remainder.
fn exact_quotient(dividend: &[Fraction], divisor: &[Fraction]) -> Option<Vec<Fraction>> {
    let (mut rest, degree) = (dividend.to_vec(), divisor.len() - 1);
    for power in (0..dividend.len().checked_sub(degree)?).rev() {
        let term = rest[power + degree].clone();
        (0..degree).for_each(|j| rest[power + j] = rest[power + j].minus(&term.times(&divisor[j])));
    }
    rest[..degree].iter().all(Ring::is_zero).then(|| rest.split_off(degree))
}

fn describe_mode(problem: &SymbolicProblem<'_>, monic: &[Fraction]) -> String {
    match (monic.iter().map(|own| own.as_number().cloned()).collect::<Option<Vec<_>>>(), monic) {
        (Some(numbers), _) => crate::prove::reason::describe_root(problem.numeric.time(), &numbers),
        (None, [constant, _]) => format!("the mode at {}", constant.negated()),
        (None, _) => format!("a part of the plant with {} modes", monic.len() - 1),
    }
}
