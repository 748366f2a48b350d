//! The optimal output feedback with one or two free gains: where the gradient of the cost vanishes.
//!
//! The cost is the squared H2 norm of `N(s)/χ(s)`, a rational function of the gains. It is half the ratio of the leading
//! coefficients of `x` and `χ`, where the even part of `χ(s) x(-s)` is `trace N(-s)' W N(s)`.

use super::algebraic::{self, Candidates};
use super::derivation::Derivation;
use super::spectral::{bilinear_map, squared_modulus};
use super::{Entry, QuadraticCost, Solved};
use crate::algebra::univariate::convolve;
use crate::algebra::{Elimination, Fraction, Inequalities, Polynomial, Quotient, check_products};
use crate::budget::Budgeted;
use crate::error::{Halting, ensure};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Field, Matrix, Ring};
use crate::model::System;

const NO_STATIONARY_GAIN: &str = "no stabilizing gain is stationary: either none stabilizes, or the cost falls toward an infinite gain or the edge of stability";

/// `gain` has a symbol for each free entry.
pub(super) fn solve(
    system: &System,
    kind: QuadraticCost,
    gain: &Matrix<Fraction>,
    derivation: &mut Derivation<'_>,
) -> Halting<Solved> {
    let (budget, symbols, unknowns) =
        (derivation.budget, derivation.symbols.clone(), derivation.variables_of(gain.entries()));
    let Some((effective, divisor)) = system.effective_gain(gain, budget)? else { return Ok(Err(NO_STATIONARY_GAIN)) };
    let mut stable = Inequalities::new(&symbols, &derivation.nonzero);
    stable.require_positive(&divisor.power(2), budget)?;
    stable.require_roots_in(&derivation.stable_shape(), &system.loop_polynomial(&effective, budget)?, budget)?;
    let Some(conditions) = stable.polynomials(budget)? else { return Ok(Err(NO_STATIONARY_GAIN)) };
    let Some(cost) = cost(system, kind, &effective, derivation)? else { return Ok(Err(NO_STATIONARY_GAIN)) };
    let least = derivation.quotient(&cost);
    // The cost is finite at every stabilizing gain, so its denominator does not vanish there.
    let poles = symbols.vanishing_factors([least.bottom.clone()], budget)?;
    let slopes = unknowns.iter().map(|&unknown| Slope::new(&least, unknown, &unknowns, &poles, &stable, derivation));
    let slopes = slopes.collect::<Budgeted<Vec<Slope>>>()?;
    if slopes.iter().any(|slope| slope.essential.is_zero()) {
        return Ok(Err("the cost does not depend on a free entry of the gain, so no one gain is the optimum"));
    }
    let equations: Vec<Polynomial> = slopes.iter().map(|slope| slope.essential.clone()).collect();
    let mut reduced = Elimination::new(&symbols, &equations, &unknowns, &poles, budget)?;
    reduced.solve_linear(0, false, &budget.share(0.3));
    if reduced.is_contradictory() {
        return Ok(Err(NO_STATIONARY_GAIN));
    }
    derivation.notes.push(
        "this is the stationary gain of least cost; it is the optimum unless the cost falls lower toward an infinite gain \
         or the edge of stability"
            .into(),
    );
    let mut numbers = None;
    if !derivation.has_symbols() {
        let candidates = Candidates {
            equations,
            unknowns: unknowns.clone(),
            nonzero: poles.clone(),
            positive: conditions.clone(),
            least,
        };
        match algebraic::optimum(&candidates, gain, derivation)? {
            Some(None) => return Ok(Err(NO_STATIONARY_GAIN)),
            found => numbers = found.flatten(),
        }
    }
    if let Some(numbers) = numbers.as_ref().filter(|numbers| algebraic::is_plainer(numbers, false)) {
        return Ok(Ok(Entry::matrix(&algebraic::formulas(numbers, gain, derivation)?, Some(numbers))));
    }
    let conditions: Vec<Fraction> = conditions.into_iter().map(|own| derivation.fraction(own)).collect();
    // With one gain, a minimum is where the derivative rises through zero.
    if let ([slope], &[unknown]) = (slopes.as_slice(), unknowns.as_slice())
        && let Some(root) = derivation.root(&slope.essential, unknown, slope.sign)?
    {
        let at_root =
            |own: &Fraction| own.substitute(&|name| (name == symbols.list[unknown].name).then(|| root.clone()));
        derivation.conditions.extend(conditions.iter().filter_map(at_root));
        derivation.define(unknown, &root)?;
    } else {
        reduced.try_to_triangularize(&derivation.optional);
        reduced.nonzero.retain(|factor| !poles.contains(factor));
        derivation.conditions.extend(conditions);
        derivation.adopt(&reduced)?;
        derivation.leave_open(&reduced, cost)?;
    }
    Ok(Ok(Entry::matrix(gain, numbers.as_ref())))
}

/// A derivative of the cost, without the factors that cannot vanish at a stabilizing gain.
struct Slope {
    essential: Polynomial,
    /// The sign of what was left out, where that is known.
    sign: Option<i32>,
}

impl Slope {
    fn new(
        cost: &Quotient,
        unknown: usize,
        unknowns: &[usize],
        poles: &[Polynomial],
        stable: &Inequalities,
        derivation: &mut Derivation<'_>,
    ) -> Budgeted<Self> {
        let Quotient { top, bottom } = cost;
        check_products(top.size() * bottom.size(), derivation.budget)?;
        let numerator = top.derivative(unknown).times(bottom).minus(&top.times(&bottom.derivative(unknown)));
        let factors = numerator.factors(derivation.budget)?;
        let mut slope = Self {
            essential: Polynomial::integer(factors.constant.sign().abs().into()),
            sign: Some(factors.constant.sign()),
        };
        for (factor, exponent) in factors.powers {
            let has_unknowns = unknowns.iter().any(|&own| factor.degree_in(own) > 0);
            if has_unknowns && !poles.contains(&factor) && !stable.excludes_zero(&factor) {
                slope.essential = slope.essential.times(&factor.power(exponent));
                continue;
            }
            let sign = if exponent % 2 == 0 { Some(1) } else { stable.sign(&factor) };
            slope.sign = slope.sign.zip(sign).map(|(a, b)| a * b);
            derivation.nonzero.extend((!has_unknowns).then_some(factor));
        }
        Ok(slope)
    }
}

/// The cost of a stabilizing gain, squared for `h2`. `None` where two poles mirror each other at every gain.
fn cost(
    system: &System,
    kind: QuadraticCost,
    effective: &Matrix<Fraction>,
    derivation: &Derivation<'_>,
) -> Halting<Option<Fraction>> {
    let (System { a, b, c, b1, c1, d11, d12, d21, weight, start, .. }, budget) = (system, derivation.budget);
    let (feedback, leak) = (effective.times(c, budget)?, effective.times(d21, budget)?);
    let (input, output, direct, weight) = match kind {
        QuadraticCost::H2 => (b1 - b * &leak, c1 - d12 * &feedback, d11 - d12 * leak, Matrix::identity(c1.rows())),
        QuadraticCost::Lqr => {
            let output = Matrix::identity(a.rows()).above(&-&feedback);
            (start.clone(), output, Matrix::zeros(weight.rows(), start.columns()), weight.clone())
        }
    };
    ensure!(
        derivation.is_discrete || direct.is_zero(),
        "h2 is finite only where D11 - D12 K D21 is zero; fix those entries with structure, or use design"
    );
    let (adjugate, mut chi) = (a - b.times(&feedback, budget)?).resolvent(budget)?;
    let mut numerators: Vec<Matrix<Fraction>> = chi.iter().map(|coefficient| direct.scaled(coefficient)).collect();
    for (numerator, term) in numerators.iter_mut().zip(&adjugate) {
        *numerator = &*numerator + output.times(&term.times(&input, budget)?, budget)?;
    }
    let weighted = numerators.iter().map(|own| weight.times(own, budget)).collect::<Budgeted<Vec<_>>>()?;
    // Row i holds the entries of the coefficient of sⁱ.
    let flat = |terms: &[Matrix<Fraction>]| {
        Matrix::from_fn(terms.len(), direct.entries().len(), |i, j| terms[i].entries()[j].clone())
    };
    let (mut gram, degree) = (flat(&numerators).times(&flat(&weighted).transpose(), budget)?, a.rows());
    if derivation.is_discrete {
        // Under z = (1 + s)/(1 - s), the norm on the circle is that of √2 G/(1 + s) on the axis.
        let map = bilinear_map(degree, [1, 1], [1, -1]);
        gram = map.transpose().times(&gram.times(&map, budget)?, budget)?.scaled(&Fraction::integer(2));
        chi = convolve((Matrix::from_entries(1, degree + 1, chi) * map).entries(), &[Fraction::one(), Fraction::one()]);
    }
    let order = chi.len() - 1;
    let spectrum = Matrix::from_fn(order, 1, |power, _| squared_modulus(degree, power, |i, j| gram[(i, j)].clone()));
    let hurwitz = Matrix::from_fn(order, order, |power, i| {
        let entry = (2 * power).checked_sub(i).and_then(|index| chi.get(index)).cloned().unwrap_or_else(Fraction::zero);
        if (i + power) % 2 == 0 { entry } else { entry.negated() }
    });
    let Some(x) = hurwitz.solve(&spectrum, budget)? else { return Ok(None) };
    Ok(Some(x[(order - 1, 0)].times_within(&chi[order].reciprocal(), budget)?.times(&fraction(1, 2).into())))
}
