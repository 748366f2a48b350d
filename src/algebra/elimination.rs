//! Solving polynomial equations for some of their variables, while the others stay symbols.
//!
//! An equation that is linear in an unknown is solved for it. A Gröbner basis then reduces the rest, where it can, to
//! one equation in the last unknown and a formula for each of the others.

use super::{GroebnerBasis, Monomial, MonomialOrder, Polynomial, Quotient, Symbols, check_products};
use crate::budget::{Budget, Budgeted};
use crate::exact::Ring;

/// A step is not taken where it would make an equation longer than this, since nobody could read the result.
pub(crate) const MOST_TERMS: usize = 250;

/// A system that has the same solutions as the given one, wherever nothing in `nonzero` vanishes.
#[derive(Clone, Debug)]
pub(crate) struct Elimination<'a> {
    symbols: &'a Symbols,
    /// The unknowns that are not solved for yet, in the order in which they should be.
    pub unknowns: Vec<usize>,
    /// Each unknown that was solved for, as a formula in the variables that were left at that point.
    pub solved: Vec<(usize, Quotient)>,
    /// What must still be zero. A constant among them means that there is no solution.
    pub equations: Vec<Polynomial>,
    /// Normalized factors that were assumed not to vanish.
    pub nonzero: Vec<Polynomial>,
}

impl<'a> Elimination<'a> {
    pub fn new(
        symbols: &'a Symbols,
        equations: &[Polynomial],
        unknowns: &[usize],
        nonzero: &[Polynomial],
        budget: &Budget,
    ) -> Budgeted<Self> {
        let (unknowns, nonzero) = (unknowns.to_vec(), nonzero.to_vec());
        let mut system = Self { symbols, unknowns, solved: Vec::new(), equations: Vec::new(), nonzero };
        system.equations = system.essential_parts(equations, budget)?;
        Ok(system)
    }

    pub fn is_contradictory(&self) -> bool {
        self.equations.iter().any(|equation| equation.variables() == 0)
    }

    /// Whether one equation is left for the one unknown that is left, or none for none.
    pub fn is_triangular(&self) -> bool {
        self.equations.len() <= 1 && self.unknowns.len() <= self.equations.len()
    }

    /// Solves for unknowns that occur linearly, with the plainest divisors first. The last `kept` unknowns stay.
    /// A divisor that has unknowns in it can hide solutions, so it is used only where `may_lose_solutions`.
    /// If the budget runs out, the steps that were finished stay.
    pub fn solve_linear(&mut self, kept: usize, may_lose_solutions: bool, budget: &Budget) {
        _ = self.take_linear_steps(kept, may_lose_solutions, budget);
    }

    fn take_linear_steps(&mut self, kept: usize, may_lose_solutions: bool, budget: &Budget) -> Budgeted<()> {
        'solving: while !self.is_contradictory() {
            let mut pivots = Vec::new();
            for (rank, &unknown) in self.unknowns[..self.unknowns.len().saturating_sub(kept)].iter().enumerate() {
                for equation in self.equations.iter().filter(|equation| equation.degree_in(unknown) == 1) {
                    let [rest, slope] = equation.coefficients_in(unknown).try_into().expect("it is linear");
                    let (may_vanish, has_unknowns) = (self.symbols.sign(&slope).is_none(), self.has_unknowns(&slope));
                    if may_lose_solutions || !may_vanish || !has_unknowns {
                        pivots.push(((may_vanish, has_unknowns, rank, slope.len(), rest.len()), unknown, rest, slope));
                    }
                }
            }
            pivots.sort_by_key(|pivot| pivot.0);
            for (_, unknown, rest, slope) in pivots {
                if let Some(equations) = self.substituted(unknown, &rest.negated(), &slope, budget)? {
                    let mut next = self.clone();
                    next.record(unknown, &rest, &slope, budget)?;
                    next.equations = next.essential_parts(&equations, budget)?;
                    *self = next;
                    continue 'solving;
                }
            }
            break;
        }
        Ok(())
    }

    /// Replaces the equations by a triangular system, where their Gröbner basis holds one of readable length.
    /// They stay as they are if the budget runs out.
    pub fn try_to_triangularize(&mut self, budget: &Budget) {
        let mut reduced = self.clone();
        if reduced.triangularize(budget).is_ok() {
            *self = reduced;
        }
    }

    fn triangularize(&mut self, budget: &Budget) -> Budgeted<()> {
        let Some((&last, others)) = self.unknowns.split_last().filter(|_| self.equations.len() > 1) else {
            return Ok(());
        };
        // The unknowns go first, so that the order can eliminate all but the last of them.
        let count = self.symbols.list.len();
        let order: Vec<usize> =
            self.unknowns.iter().copied().chain((0..count).filter(|own| !self.unknowns.contains(own))).collect();
        let mut places = vec![0; count];
        order.iter().enumerate().for_each(|(place, &variable)| places[variable] = place);
        let generators: Vec<Polynomial> = self.equations.iter().map(|own| permuted(own, &order)).collect();
        let excluded = self.nonzero.iter().filter(|factor| self.has_unknowns(factor));
        let excluded = permuted(&excluded.fold(Polynomial::one(), |all, factor| all.times(factor)), &order);
        let basis =
            GroebnerBasis::saturated(&generators, &excluded, count, MonomialOrder::Eliminate(others.len()), budget)?;
        let mut basis: Vec<Polynomial> = basis.polynomials().iter().map(|own| permuted(own, &places)).collect();
        basis.retain(|own| own.size() <= MOST_TERMS);
        basis.sort_by_key(Polynomial::size);
        let degree = |own: &Polynomial| others.iter().map(|&unknown| own.degree_in(unknown)).sum::<usize>();
        let Some(eliminant) = basis.iter().find(|own| degree(own) == 0) else { return Ok(()) };
        let formula = |&unknown: &usize| {
            let linear = basis.iter().filter(|own| own.degree_in(unknown) == 1 && degree(own) == 1);
            // A divisor that shares no root with the last equation vanishes only at special values of the symbols.
            let parts = linear.map(|own| own.coefficients_in(unknown));
            parts.map(|parts| (unknown, parts)).find(|(_, parts)| parts[1].gcd(eliminant).degree_in(last) == 0)
        };
        if let Some(formulas) = others.iter().map(formula).collect::<Option<Vec<_>>>() {
            self.equations = self.essential_parts(std::slice::from_ref(eliminant), budget)?;
            for (unknown, parts) in formulas {
                self.record(unknown, &parts[0], &parts[1], budget)?;
            }
        }
        Ok(())
    }

    fn has_unknowns(&self, polynomial: &Polynomial) -> bool {
        self.unknowns.iter().any(|&unknown| polynomial.degree_in(unknown) > 0)
    }

    /// Notes the solution of `slope · unknown + rest = 0`.
    fn record(&mut self, unknown: usize, rest: &Polynomial, slope: &Polynomial, budget: &Budget) -> Budgeted<()> {
        let reciprocal = Quotient::from(slope.clone()).reciprocal().expect("the unknown occurs");
        self.solved.push((unknown, reciprocal.times(&rest.negated().into())));
        self.unknowns.retain(|&own| own != unknown);
        let mut factors = self.symbols.vanishing_factors([slope.clone()], budget)?;
        factors.retain(|factor| !self.nonzero.contains(factor));
        self.nonzero.extend(factors);
        Ok(())
    }

    /// The equations with `top / bottom` put for an unknown, and cleared of `bottom`. `None` where one grows too long.
    fn substituted(
        &self,
        unknown: usize,
        top: &Polynomial,
        bottom: &Polynomial,
        budget: &Budget,
    ) -> Budgeted<Option<Vec<Polynomial>>> {
        let mut equations = Vec::new();
        for equation in &self.equations {
            let (mut sum, mut weight) = (Polynomial::zero(), Polynomial::one());
            for (done, coefficient) in equation.coefficients_in(unknown).iter().rev().enumerate() {
                if done > 0 {
                    weight = weight.times(bottom);
                }
                check_products(sum.size() * top.size() + weight.size() * coefficient.size(), budget)?;
                sum = sum.times(top).plus(&coefficient.times(&weight));
                if sum.size().max(weight.size()) > MOST_TERMS.max(equation.size()) {
                    return Ok(None);
                }
            }
            equations.push(sum);
        }
        Ok(Some(equations))
    }

    /// The distinct equations, each without repeated factors and without factors that cannot vanish.
    fn essential_parts(&self, equations: &[Polynomial], budget: &Budget) -> Budgeted<Vec<Polynomial>> {
        let mut parts = Vec::new();
        for equation in equations.iter().filter(|equation| !equation.is_zero()) {
            let factors = self.symbols.vanishing_factors([equation.clone()], budget)?;
            let needed = factors.iter().filter(|factor| !self.nonzero.contains(factor));
            let part = needed.fold(Polynomial::one(), |product, factor| product.times(factor));
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        Ok(parts)
    }
}

/// The polynomial whose variable `i` is variable `sources[i]` of the given one.
pub(crate) fn permuted(polynomial: &Polynomial, sources: &[usize]) -> Polynomial {
    polynomial.map_monomials(|monomial| Monomial::new(sources.iter().map(|&own| monomial.exponent(own)).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Domain;

    #[test]
    fn two_conics_with_a_symbol_become_triangular() {
        let (mut symbols, budget) = (Symbols::default(), Budget::default());
        let [a, x, y] = ["a", "x", "y"].map(|name| Polynomial::variable(symbols.named(name, Domain::Real)));
        let equations = [x.power(2).plus(&y.power(2)).minus(&a), x.times(&y).minus(&Polynomial::one())];
        let mut system = Elimination::new(&symbols, &equations, &[1, 2], &[], &budget).unwrap();
        system.solve_linear(0, false, &budget);
        assert!(system.solved.is_empty(), "y may vanish, as far as the second equation alone is examined");
        system.triangularize(&budget).unwrap();
        assert!(system.is_triangular());
        assert_eq!(system.equations, [y.power(4).minus(&a.times(&y.power(2))).plus(&Polynomial::one()).normalized()]);
    }
}
