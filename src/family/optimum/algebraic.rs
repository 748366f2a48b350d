//! The optimum of a plant of numbers, with each entry as the root of a polynomial in an interval.

use super::derivation::Derivation;
use super::{Entry, Regulator};
use crate::algebra::shape::Shape;
use crate::algebra::{
    Fraction, GroebnerBasis, MonomialOrder, Polynomial, Quotient, RealRoot, Univariate, permuted, roots,
};
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::short_between;
use crate::exact::rational::{RationalExt, dyadic};
use crate::exact::{Int, Matrix, Rational, Ring};

/// The solutions are compared at this precision.
const BITS: usize = 200;

/// The optimum is the real solution of `equations` that meets the other demands and makes `least` least.
pub(super) struct Candidates {
    pub equations: Vec<Polynomial>,
    pub unknowns: Vec<usize>,
    pub nonzero: Vec<Polynomial>,
    pub positive: Vec<Polynomial>,
    pub least: Quotient,
}

impl Entry {
    pub fn matrix(formulas: &Matrix<Fraction>, numbers: Option<&Matrix<RealRoot>>) -> Matrix<Self> {
        let entry = |i, j| Self { formula: formulas[(i, j)].clone(), number: numbers.map(|own| own[(i, j)].clone()) };
        Matrix::from_fn(formulas.rows(), formulas.columns(), entry)
    }
}

/// The gain at the optimum, whose entries are given as numbers or unknowns. The inner `None` means that no solution
/// meets the demands, and the outer one that the solutions are out of reach or infinitely many.
pub(super) fn optimum(
    candidates: &Candidates,
    gain: &Matrix<Fraction>,
    derivation: &Derivation<'_>,
) -> Budgeted<Option<Option<Matrix<RealRoot>>>> {
    let (budget, unknowns) = (derivation.optional.share(0.7), &candidates.unknowns);
    let own = |polynomial: &Polynomial| permuted(polynomial, unknowns);
    let find = || {
        let equations: Vec<Polynomial> = candidates.equations.iter().map(own).collect();
        let excluded = candidates.nonzero.iter().fold(Polynomial::one(), |all, factor| all.times(&own(factor)));
        let basis = GroebnerBasis::saturated(&equations, &excluded, unknowns.len(), MonomialOrder::DegRevLex, &budget)?;
        let Some(mut points) = basis.real_solutions(BITS, &budget)? else { return Ok(None) };
        let [top, bottom] = [&candidates.least.top, &candidates.least.bottom].map(own);
        points.retain(|point| candidates.positive.iter().all(|condition| own(condition).evaluate(point).sign() > 0));
        points.retain(|point| !bottom.evaluate(point).is_zero());
        let Some(best) = points.iter().min_by_key(|point| top.evaluate(point).over(&bottom.evaluate(point))) else {
            return Ok(Some(None));
        };
        let number = |entry: &Fraction| match entry.as_number() {
            Some(fixed) => Ok(RealRoot::rational(fixed.clone())),
            None => {
                let variable = derivation.variables_of([entry])[0];
                let place = unknowns.iter().position(|&own| own == variable).expect("each free entry is unknown");
                nearest_root(&basis.eliminant_of(place, &budget)?, &best[place], &budget)
            }
        };
        gain.try_map(number).map(|numbers| Some(Some(numbers)))
    };
    find().or_else(|_| derivation.budget.check().map(|()| None))
}

/// The root near a value, with the factor of the polynomial that it is a root of.
fn nearest_root(polynomial: &Univariate, value: &Rational, budget: &Budget) -> Budgeted<RealRoot> {
    let mut all = Vec::new();
    for (factor, _) in Polynomial::from(polynomial).factors(budget)?.powers {
        all.extend(roots::isolate(&factor.restricted(&[]), budget)?);
    }
    all.iter_mut().try_for_each(|root| root.refine(BITS / 2, budget))?;
    Ok(all
        .into_iter()
        .min_by_key(|root| root.middle().minus(value).magnitude())
        .expect("a real solution gives a real root"))
}

/// Whether the loop is stable by a margin that the roots' intervals cannot account for.
pub(super) fn is_stabilizing(
    regulator: &Regulator,
    gain: &Matrix<RealRoot>,
    derivation: &Derivation<'_>,
) -> Budgeted<bool> {
    let closed = &regulator.a - &regulator.b * gain.map(|root| root.middle().into());
    let (closed, margin) =
        (closed.as_numbers().expect("the plant has no symbols"), dyadic(&Int::one(), -(BITS as i64) / 3));
    let shape = match derivation.is_discrete {
        true => Shape::Disc { radius: Rational::one().minus(&margin) },
        false => Shape::HalfPlane { decay: margin },
    };
    shape.holds_roots(&closed.characteristic(derivation.budget)?, derivation.budget)
}

/// Whether the numbers' own polynomials are the plainest equations: where square roots solve them, or where they
/// are short and there is no other triangular form.
pub(super) fn is_plainer(numbers: &Matrix<RealRoot>, has_other_form: bool) -> bool {
    const READABLE_BITS: usize = 20_000;
    let polynomials: Vec<Vec<Rational>> = numbers.entries().iter().map(RealRoot::polynomial).collect();
    let bits: usize = polynomials.iter().flatten().map(Rational::size_in_bits).sum();
    polynomials.iter().all(|own| own.len() <= 3) || (!has_other_form && bits <= READABLE_BITS)
}

/// Each entry in square roots, or else as its name, with its polynomial and the two ends that set its root apart.
pub(super) fn formulas(
    numbers: &Matrix<RealRoot>,
    names: &Matrix<Fraction>,
    derivation: &mut Derivation<'_>,
) -> Budgeted<Matrix<Fraction>> {
    Matrix::from_fn(names.rows(), names.columns(), |i, j| (&numbers[(i, j)], &names[(i, j)])).try_map(
        |&(root, name)| {
            if root.is_rational() {
                return Ok(root.middle().into());
            }
            let own = Univariate::from_rationals(&root.polynomial().into_iter().rev().collect::<Vec<_>>());
            let variable = derivation.variables_of([name])[0];
            let polynomial = Polynomial::from(&own).substitute(&[Polynomial::variable(variable)]);
            if let Some(formula) =
                derivation.root(&polynomial, variable, Some(own.derivative().sign_at(&root.middle())))?
            {
                return Ok(formula);
            }
            derivation.add_unknowns(&[variable]);
            derivation.add_equation(&polynomial, variable)?;
            let mut others = roots::isolate(&own, derivation.budget)?;
            others.iter_mut().try_for_each(|other| other.refine(BITS / 2, derivation.budget))?;
            let (low, high) = root.interval();
            let below = others.iter().map(|other| other.interval().1).filter(|&end| end < low).max();
            let above = others.iter().map(|other| other.interval().0).filter(|&end| end > high).min();
            derivation.conditions.extend(below.map(|end| name.minus(&short_between(Some(end), Some(low)).into())));
            derivation
                .conditions
                .extend(above.map(|end| Fraction::from(short_between(Some(high), Some(end))).minus(name)));
            Ok(name.clone())
        },
    )
}
