//! Reduced Gröbner bases over the rationals.
//!
//! All arithmetic is on integers, so a basis is exact and never merely probable. A basis speaks of
//! complex solutions: one that is not `{1}` does not show that a real solution exists.

mod buchberger;
mod division;
mod order;
mod solutions;
mod sparse;

pub use order::MonomialOrder;
pub(crate) use solutions::Solutions;

use self::order::Layout;
use self::sparse::Sparse;
use super::{Monomial, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::Ring;

/// The reduced Gröbner basis of an ideal.
///
/// ```
/// use gainsmith::Budget;
/// use gainsmith::algebra::{GroebnerBasis, MonomialOrder, Polynomial, Ring};
///
/// let (x, y) = (Polynomial::variable(0), Polynomial::variable(1));
/// let circle = x.power(2).plus(&y.power(2)).minus(&Polynomial::one());
/// let basis = GroebnerBasis::new(&[circle, x.minus(&y)], 2, MonomialOrder::Lex, &Budget::default())?;
/// assert_eq!(basis.dimension(&Budget::default())?, Some(0));
/// # Ok::<(), gainsmith::Exhausted>(())
/// ```
#[derive(Clone, Debug)]
pub struct GroebnerBasis {
    layout: Layout,
    /// By rising leading monomial.
    elements: Vec<Sparse>,
    /// How many generators have their cofactors tracked.
    tracked: Option<usize>,
}

impl GroebnerBasis {
    /// The basis of the generators' ideal, in a ring of at least `variables` variables.
    pub fn new(generators: &[Polynomial], variables: usize, order: MonomialOrder, budget: &Budget) -> Budgeted<Self> {
        Self::compute(generators, variables, order, false, budget)
    }

    /// The same, keeping track of how each element comes from the generators. This costs much more.
    pub fn with_cofactors(
        generators: &[Polynomial],
        variables: usize,
        order: MonomialOrder,
        budget: &Budget,
    ) -> Budgeted<Self> {
        Self::compute(generators, variables, order, true, budget)
    }

    /// The basis of the saturation by `factor`, which drops the solutions that lie within `factor = 0`.
    pub fn saturated(
        generators: &[Polynomial],
        factor: &Polynomial,
        variables: usize,
        order: MonomialOrder,
        budget: &Budget,
    ) -> Budgeted<Self> {
        let variables = generators.iter().chain([factor]).map(Polynomial::variables).fold(variables, usize::max);
        if factor.as_constant().is_some_and(|constant| !constant.is_zero()) {
            return Self::new(generators, variables, order, budget);
        }
        let raise = |polynomial: &Polynomial| {
            polynomial.map_monomials(|monomial| Monomial::new([&[0], monomial.exponents()].concat()))
        };
        let inverse = raise(factor).times(&Polynomial::variable(0)).minus(&Polynomial::one());
        let extended: Vec<Polynomial> = generators.iter().map(raise).chain([inverse]).collect();
        let eliminated = Self::new(&extended, variables + 1, MonomialOrder::Eliminate(1), budget)?.polynomials();
        let lower = |polynomial: &Polynomial| {
            polynomial.map_monomials(|monomial| Monomial::new(monomial.exponents().iter().skip(1).copied().collect()))
        };
        Self::new(
            &eliminated.iter().filter(|polynomial| polynomial.degree_in(0) == 0).map(lower).collect::<Vec<_>>(),
            variables,
            order,
            budget,
        )
    }

    fn compute(
        generators: &[Polynomial],
        variables: usize,
        order: MonomialOrder,
        track: bool,
        budget: &Budget,
    ) -> Budgeted<Self> {
        let layout = Layout::new(order, generators.iter().map(Polynomial::variables).fold(variables, usize::max));
        let tagged = |(index, generator)| Sparse::new(&layout, generator, track.then_some(index));
        let inputs = generators.iter().enumerate().map(tagged).collect::<Budgeted<_>>()?;
        Ok(Self {
            elements: buchberger::reduced_basis(&layout, inputs, budget)?,
            layout,
            tracked: track.then_some(generators.len()),
        })
    }

    /// The elements, with coprime integer coefficients and a positive leading one.
    pub fn polynomials(&self) -> Vec<Polynomial> {
        self.elements.iter().map(|element| element.part(&self.layout, None).primitive()).collect()
    }

    /// Whether the basis is `{1}`, so that there is no solution, not even a complex one.
    pub fn is_trivial(&self) -> bool {
        self.leading_monomials().any(|monomial| monomial.degree() == 0)
    }

    /// The remainder on division by the basis, which is zero exactly for the members of the ideal.
    /// Variables that the ring does not have count as zero.
    pub fn normal_form(&self, polynomial: &Polynomial, budget: &Budget) -> Budgeted<Polynomial> {
        Ok(self.divide(polynomial, budget)?.0)
    }

    /// Polynomials `c` with `member = Σ c[j] generators[j]`. `None` where it is no member, or the
    /// basis was not made by [`Self::with_cofactors`].
    pub fn cofactors(&self, member: &Polynomial, budget: &Budget) -> Budgeted<Option<Vec<Polynomial>>> {
        let (remainder, cofactors) = self.divide(member, budget)?;
        Ok((remainder.is_zero() && self.tracked.is_some()).then_some(cofactors))
    }

    fn divide(&self, polynomial: &Polynomial, budget: &Budget) -> Budgeted<(Polynomial, Vec<Polynomial>)> {
        // The dividend is tagged as one more generator. Its cofactor is then the scale of the result.
        let own = self.tracked.unwrap_or(0);

        let reduced =
            Sparse::new(&self.layout, polynomial, Some(own))?.reduced(&self.layout, &self.elements, 0, budget)?;
        let scale = reduced.part(&self.layout, Some(own)).coefficient(&Monomial::default()).recip();
        let cofactors = (0..own).map(|index| reduced.part(&self.layout, Some(index)).scaled(&-&scale));
        Ok((reduced.part(&self.layout, None).scaled(&scale), cofactors.collect()))
    }

    /// The dimension of the set of complex solutions, or `None` where it is empty.
    pub fn dimension(&self, budget: &Budget) -> Budgeted<Option<usize>> {
        Ok(self.free_variables(budget)?.map(|free| free.len()))
    }

    /// A largest set of variables that no member of the ideal relates, late variables preferred.
    /// `None` where there is no solution.
    pub fn free_variables(&self, budget: &Budget) -> Budgeted<Option<Vec<usize>>> {
        let variables = self.layout.variables();
        let support = |monomial: Monomial| (0..variables).filter(|&variable| monomial.exponent(variable) > 0).collect();
        let supports: Vec<Vec<usize>> = self.leading_monomials().map(support).collect();
        let mut best = None;
        smallest_cover(&supports, &mut Vec::new(), &mut best, budget)?;
        Ok(best.map(|bound: Vec<usize>| (0..variables).filter(|variable| !bound.contains(variable)).collect()))
    }

    fn leading_monomials(&self) -> impl Iterator<Item = Monomial> {
        self.elements.iter().map(|element| self.layout.monomial(element.lead()))
    }
}

/// The fewest variables that meet every support, by branch and bound.
fn smallest_cover(
    supports: &[Vec<usize>],
    chosen: &mut Vec<usize>,
    best: &mut Option<Vec<usize>>,
    budget: &Budget,
) -> Budgeted<()> {
    budget.check()?;
    let open = supports.iter().filter(|support| !support.iter().any(|variable| chosen.contains(variable)));
    let Some(smallest) = open.min_by_key(|support| support.len()) else {
        *best = Some(chosen.clone());
        return Ok(());
    };
    for &variable in smallest {
        if best.as_ref().is_none_or(|best| chosen.len() + 1 < best.len()) {
            chosen.push(variable);
            smallest_cover(supports, chosen, best, budget)?;
            chosen.pop();
        }
    }
    Ok(())
}
