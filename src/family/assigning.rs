//! State gains with a given characteristic polynomial, polynomial in its coefficients.
//!
//! The end of each chain of integrators is fed to the start of the next, plus any multiple of the
//! states before it. The loop is then a Hessenberg matrix with ones beside its diagonal, and its last
//! row follows with no division. One long chain has no trouble with repeated poles, or with too few
//! real ones for levels of odd size.

use super::chains::Chains;
use super::output::through_outputs;
use super::parameters::{Domain, Parameters};
use super::{Family, SymbolicPoles};
use crate::algebra::univariate::convolve;
use crate::algebra::{Expr, Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, ensure};
use crate::exact::{Matrix, Rational, RationalAlgebra, Ring};
use crate::model::{GainSet, Plant};

/// The gain that gives the reachable states the monic `polynomial`. Each call of `free` gives one more free quantity.
pub(crate) fn gain<T: RationalAlgebra>(
    a: &Matrix,
    b: &Matrix,
    chains: &Chains,
    polynomial: &[T],
    mut free: impl FnMut() -> T,
    budget: &Budget,
) -> Budgeted<Matrix<T>> {
    let (size, tops) = (chains.rows.rows(), chains.tops());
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
    let ends = chains.rows.select_rows(&tops);
    let (drive, mut any) = (&ends * b, |rows: usize, columns: usize| Matrix::from_fn(rows, columns, |_, _| free()));
    let idle = drive.null_space(budget)?;
    let pushed =
        (ends * a).lift() - links * chains.rows.lift() + any(tops.len(), chains.hidden.rows()) * chains.hidden.lift();
    Ok(drive.pseudoinverse(budget)?.lift() * pushed + idle.lift() * any(idle.columns(), a.rows()))
}

/// The poles may be one for each state, with the fixed modes among them as numbers, or one for each reachable state.
pub(super) fn family(plant: &Plant, gains: &GainSet, poles: &SymbolicPoles, budget: &Budget) -> Halting<Family> {
    let chains = Chains::new(&plant.a, &plant.b, budget)?;
    let (n, movable, count) =
        (plant.states(), chains.rows.rows(), poles.factors.iter().map(|factor| factor.len() - 1).sum::<usize>());
    let partly = if movable < n { format!(", of which the inputs reach {movable}") } else { String::new() };
    ensure!(count == n || count == movable, "{count} poles are given, but the plant has {n} states{partly}");
    let (mut factors, mut fixed) =
        (poles.factors.clone(), Univariate::from_rationals(&chains.fixed_polynomial(&plant.a, budget)?).primitive());
    if count > movable {
        factors.retain(|factor| {
            let numbers: Option<Vec<Rational>> = factor.iter().map(Polynomial::as_constant).collect();
            numbers
                .and_then(|numbers| fixed.divided_by(&Univariate::from_rationals(&numbers).primitive()))
                .map(|rest| fixed = rest)
                .is_none()
        });
        let missing = crate::prove::reason::describe_root(plant.time(), &fixed.to_rationals());
        ensure!(
            fixed.degree() == 0,
            "no input reaches {missing}: list it among the poles, or give only the {movable} that can move"
        );
    }
    let mut parameters = Parameters::default();
    poles.symbols.iter().for_each(|name| _ = parameters.named(name.clone(), Domain::Real));
    let polynomial = factors.iter().fold(vec![Expr::one()], |product, factor| {
        convolve(&product, &factor.iter().map(Expr::from).collect::<Vec<_>>())
    });
    let state = gain(&plant.a, &plant.b, &chains, &polynomial, || parameters.next('f', Domain::Real), budget)?;
    let output = through_outputs(&state, &plant.c, &mut parameters, budget)?;
    let mut family = Family::assemble(parameters, state, output, plant, gains, budget)?;
    let scope = if chains.lengths.len() > 1 { "; with several inputs, other gains do too" } else { "" };
    family.notes.push(format!("every state gain of this family has exactly these poles{scope}"));
    Ok(family)
}
