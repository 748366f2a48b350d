//! Conditions on symbols under which a polynomial's roots lie in a shape, factored and without redundant ones.
//!
//! The conditions are Liénard and Chipart's: every second coefficient and every second Hurwitz minor is positive
//! (Gantmacher, *The Theory of Matrices*, volume 2, chapter XV). A factor whose sign is known is taken out of each, and
//! a condition is dropped where a linear program writes it as a positive combination of the others.

use std::collections::BTreeSet;

use super::shape::Shape;
use super::{Domain, Expr, Fraction, Monomial, Polynomial, Quotient, Symbols};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Field, Matrix, Rational, Ring, simplex};

/// A product that must be positive.
#[derive(Clone, Debug)]
struct Condition {
    sign: i32,
    /// Normalized factors, each with the exponent 1 or 2.
    powers: Vec<(Polynomial, usize)>,
}

impl Condition {
    fn expanded(&self) -> Polynomial {
        let sign = Polynomial::integer(self.sign.into());
        self.powers.iter().fold(sign, |product, (factor, exponent)| product.times(&factor.power(*exponent)))
    }

    fn terms(&self) -> usize {
        self.powers.iter().map(|(factor, _)| factor.len()).sum()
    }

    /// Takes out what another condition shows to be positive, and tells whether there was any.
    fn divide_by(&mut self, other: &Self) -> bool {
        let before = self.powers.len();
        if !other.powers.is_empty() && other.powers.iter().all(|power| self.powers.contains(power)) {
            self.powers.retain(|power| !other.powers.contains(power));
            self.sign *= other.sign;
        }
        self.powers.retain(|(factor, exponent)| *exponent == 1 || other.powers.iter().all(|(own, _)| own != factor));
        self.powers.len() < before
    }
}

/// Strict inequalities that must all hold.
#[derive(Clone, Debug)]
pub(crate) struct Inequalities {
    symbols: Symbols,
    /// Factors that are assumed not to vanish.
    nonzero: Vec<Polynomial>,
    conditions: Vec<Condition>,
}

impl Inequalities {
    pub fn new(symbols: &Symbols, nonzero: &[Polynomial]) -> Self {
        Self { symbols: symbols.clone(), nonzero: nonzero.to_vec(), conditions: Vec::new() }
    }

    /// Adds that the fraction has a value, and a positive one.
    pub fn require_positive(&mut self, fraction: &Fraction, budget: &Budget) -> Budgeted<()> {
        let Quotient { top, bottom } = fraction.to_quotient(&self.symbols.names());
        let (top, bottom) = (top.factors(budget)?, bottom.factors(budget)?);
        let powers = top.powers.into_iter().chain(bottom.powers).map(|(factor, exponent)| (factor, 2 - exponent % 2));
        let needed = powers.filter(|(factor, exponent)| *exponent == 1 || !self.nonzero.contains(factor));
        self.conditions.push(Condition { sign: top.constant.sign(), powers: needed.collect() });
        Ok(())
    }

    /// Adds that the roots of a monic polynomial, given lowest power first, lie in the shape.
    pub fn require_roots_in(&mut self, shape: &Shape, monic: &[Fraction], budget: &Budget) -> Budgeted<()> {
        for (factor, _) in monic_factors(monic, &self.symbols, budget)? {
            let hurwitz = shape.to_hurwitz(&factor);
            let degree = hurwitz.len() - 1;
            let minors = hurwitz_minors(&hurwitz, budget)?;
            // The leading coefficient is 1 for a half plane. For a disc it is positive where the roots are inside.
            for needed in [&hurwitz[0], &hurwitz[degree]].into_iter().chain(minors.iter().rev().step_by(2)) {
                self.require_positive(needed, budget)?;
            }
            // Either the even or the odd coefficients will do, so the shorter conditions are kept.
            let mut choices = [self.clone(), self.clone()];
            for (choice, first) in choices.iter_mut().zip([1, 2]) {
                for power in (first..degree).step_by(2) {
                    choice.require_positive(&hurwitz[power], budget)?;
                }
                choice.take_out_known_factors();
            }
            let [odd, even] = choices;
            let length = |choice: &Self| choice.conditions.iter().map(Condition::terms).sum::<usize>();
            *self = if length(&odd) < length(&even) { odd } else { even };
        }
        Ok(())
    }

    /// The sign that a normalized factor has wherever the conditions hold, where that is plain to see.
    pub fn sign(&self, factor: &Polynomial) -> Option<i32> {
        let alone = self.conditions.iter().find(|condition| condition.powers == [(factor.clone(), 1)]);
        self.symbols.sign(factor).or(alone.map(|condition| condition.sign))
    }

    /// Whether the conditions keep a normalized factor away from zero.
    pub fn excludes_zero(&self, factor: &Polynomial) -> bool {
        let mut factors = self.conditions.iter().flat_map(|condition| &condition.powers);
        self.symbols.sign(factor).is_some() || factors.any(|(own, _)| own == factor)
    }

    /// The conditions as formulas that must be positive. `None` where they are shown to contradict each other.
    pub fn formulas(&self, budget: &Budget) -> Budgeted<Option<Vec<Expr>>> {
        let write = |condition: &Condition| {
            condition.powers.iter().try_fold(Expr::integer(condition.sign.into()), |product, (factor, exponent)| {
                Ok(product.times(&Expr::factored(&factor.clone().into(), budget)?.power(*exponent)))
            })
        };
        self.essential(budget)?.map(|conditions| conditions.iter().map(write).collect()).transpose()
    }

    /// The same, multiplied out.
    pub fn polynomials(&self, budget: &Budget) -> Budgeted<Option<Vec<Polynomial>>> {
        Ok(self.essential(budget)?.map(|conditions| conditions.iter().map(Condition::expanded).collect()))
    }

    fn essential(&self, budget: &Budget) -> Budgeted<Option<Vec<Condition>>> {
        let mut own = self.clone();
        own.take_out_known_factors();
        own.conditions.sort_by_key(Condition::terms);
        let mut expanded: Vec<Polynomial> = own.conditions.iter().map(Condition::expanded).collect();
        let is_false = |condition: &Condition| condition.sign == 0 || condition.powers.is_empty();
        if own.conditions.iter().any(is_false) || own.implies(&expanded, &Polynomial::integer(-1), budget)? {
            return Ok(None);
        }
        for index in (0..expanded.len()).rev() {
            let mut others = expanded.clone();
            let target = others.remove(index);
            if own.implies(&others, &target, budget)? {
                own.conditions.remove(index);
                expanded = others;
            }
        }
        Ok(Some(own.conditions))
    }

    fn take_out_known_factors(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for index in 0..self.conditions.len() {
                let mut condition = self.conditions.remove(index);
                let short = self.conditions.iter().filter(|other| other.terms() == 1);
                let symbols = self.symbols_given(&short.map(Condition::expanded).collect::<Vec<_>>());
                condition.powers.retain(|(factor, exponent)| {
                    let known = symbols.sign(factor).inspect(|sign| condition.sign *= sign.pow(*exponent as u32));
                    has_changed |= known.is_some();
                    known.is_none()
                });
                self.conditions.iter().for_each(|other| has_changed |= condition.divide_by(other));
                self.conditions.insert(index, condition);
            }
        }
        self.conditions.retain(|condition| condition.sign <= 0 || !condition.powers.is_empty());
    }

    /// The symbols, with those declared positive that are among the given positive polynomials.
    fn symbols_given(&self, positive: &[Polynomial]) -> Symbols {
        let mut symbols = self.symbols.clone();
        for (index, parameter) in symbols.list.iter_mut().enumerate() {
            if positive.contains(&Polynomial::variable(index)) {
                parameter.domain = Domain::Positive;
            }
        }
        symbols
    }

    /// Whether `target` is shown to be positive wherever the given polynomials are. The proof is a positive multiple
    /// of it that is a sum of those polynomials, their products in pairs, and positive monomials.
    fn implies(&self, given: &[Polynomial], target: &Polynomial, budget: &Budget) -> Budgeted<bool> {
        /// Longer conditions make a linear program that takes longer than all else.
        const MOST_TERMS: usize = 24;
        const MOST_COLUMNS: usize = 400;
        let symbols = self.symbols_given(given);
        let is_short = |own: &&Polynomial| own.size() <= MOST_TERMS;
        let given: Vec<&Polynomial> = given.iter().filter(is_short).collect();
        if !is_short(&target) {
            return Ok(false);
        }
        let mut columns = vec![target.negated()];
        for (index, &own) in given.iter().enumerate() {
            let aims = given.iter().chain([&target]).flat_map(|aim| aim.monomials());
            let shifts = aims.flat_map(|(aim, _)| {
                own.monomials().filter(|(term, _)| term.divides(aim)).map(|(term, _)| aim.over(term))
            });
            let shifts: BTreeSet<Monomial> = shifts.filter(|shift| symbols.is_positive(shift.exponents())).collect();
            columns.extend(shifts.iter().map(|shift| own.map_monomials(|term| term.times(shift))));
            columns.extend(given[..=index].iter().map(|other| own.times(other)));
            columns.push(own.times(target).negated());
        }
        let rows: BTreeSet<Monomial> =
            columns.iter().flat_map(|column| column.monomials().map(|(monomial, _)| monomial.clone())).collect();
        let positive = rows.iter().filter(|monomial| symbols.is_positive(monomial.exponents()));
        columns.extend(positive.map(|monomial| Polynomial::term(monomial.clone(), Rational::one())));
        if columns.len().max(rows.len()) > MOST_COLUMNS {
            return Ok(false);
        }
        let rows: Vec<Monomial> = rows.into_iter().collect();
        let matrix = Matrix::from_fn(rows.len(), columns.len(), |i, j| columns[j].coefficient(&rows[i]).numerator());
        Ok(simplex::cancelling_weights(&matrix, budget)?.is_some())
    }
}

/// The factors of a monic polynomial whose coefficients come lowest power first, with their multiplicities.
pub(crate) fn monic_factors(
    monic: &[Fraction],
    symbols: &Symbols,
    budget: &Budget,
) -> Budgeted<Vec<(Vec<Fraction>, usize)>> {
    let mut symbols = symbols.clone();
    let variable = symbols.fresh("s", Domain::Real);
    let (names, s) = (symbols.names(), symbols.fraction(variable));
    let sum = monic.iter().rev().try_fold(Fraction::zero(), |sum, next| sum.times(&s).plus_within(next, budget))?;
    let mut factors = sum.to_quotient(&names).top.factors(budget)?.powers;
    factors.retain(|(factor, _)| factor.degree_in(variable) > 0);
    let made_monic = |(factor, multiplicity): (Polynomial, usize)| {
        let (coefficients, _) = Fraction::from_quotient(&factor.into(), &names).coefficients_in(&names[variable]);
        let scale = coefficients[coefficients.len() - 1].reciprocal();
        (coefficients.iter().map(|coefficient| coefficient.times(&scale)).collect(), multiplicity)
    };
    Ok(factors.into_iter().map(made_monic).collect())
}

/// The Hurwitz minors of the orders 1 to n - 1, which head the rows of Routh's table without fractions.
/// The list ends early at one that is zero.
fn hurwitz_minors(coefficients: &[Fraction], budget: &Budget) -> Budgeted<Vec<Fraction>> {
    let [mut upper, mut lower] =
        [0, 1].map(|offset| coefficients.iter().rev().skip(offset).step_by(2).cloned().collect::<Vec<_>>());
    let mut minors = Vec::<Fraction>::new();
    while minors.len() + 2 < coefficients.len() {
        minors.push(lower[0].clone());
        if lower[0].is_zero() || minors.len() + 2 == coefficients.len() {
            break;
        }
        let scale = minors.len().checked_sub(3).map_or_else(Fraction::one, |earlier| minors[earlier].reciprocal());
        let entry = |j: usize| {
            let crossed = upper[0].times_within(lower.get(j).unwrap_or(&Fraction::zero()), budget)?.negated();
            Ok(lower[0].times_within(&upper[j], budget)?.plus_within(&crossed, budget)?.times(&scale))
        };
        let next = (1..upper.len()).map(entry).collect::<Budgeted<_>>()?;
        upper = std::mem::replace(&mut lower, next);
    }
    Ok(minors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Formulas;
    use crate::exact::rational::fraction;

    #[test]
    fn the_conditions_agree_with_routh_at_random_points() {
        let (mut random, budget) = (fastrand::Rng::with_seed(11), Budget::default());
        let mut symbols = Symbols::default();
        let variables =
            [("a", Domain::Positive), ("k", Domain::Real)].map(|(name, domain)| symbols.named(name, domain));
        let shapes = [Shape::HalfPlane { decay: fraction(1, 4) }, Shape::Disc { radius: fraction(3, 1) }];
        let mut verdicts = BTreeSet::new();
        for (degree, shape) in (1..7).cycle().zip(shapes.iter().flat_map(|shape| [shape; 24])) {
            // A stable polynomial, with some coefficients moved by the symbols.
            let factor = [Fraction::one(), Fraction::one()];
            let mut monic =
                (0..degree).fold(vec![Fraction::one()], |all, _| super::super::univariate::convolve(&all, &factor));
            for variable in [variables, variables].concat() {
                let (power, weight) = (random.usize(..degree), Fraction::integer(random.i64(-1..3)));
                monic[power] = monic[power].plus(&symbols.fraction(variable).times(&weight));
            }
            let mut inequalities = Inequalities::new(&symbols, &[]);
            inequalities.require_roots_in(shape, &monic, &budget).unwrap();
            let conditions = inequalities.formulas(&budget).unwrap().map(|formulas| Formulas::new(&formulas));
            for _ in 0..30 {
                let point = [fraction(random.i64(1..12), 4), fraction(random.i64(-12..12), 4)];
                let at = |own: &Fraction| own.to_quotient(&symbols.names()).top.evaluate(&point);
                let is_good = shape.holds_roots(&monic.iter().map(at).collect::<Vec<_>>(), &budget).unwrap();
                let values = conditions.as_ref().map(|own| own.evaluate(&point, &budget).unwrap().unwrap());
                assert_eq!(values.is_some_and(|values| values.iter().all(|value| value.sign() > 0)), is_good);
                verdicts.insert(is_good);
            }
        }
        assert_eq!(verdicts.len(), 2);
    }
}
