//! Sign conditions: a good gain makes each of them positive, so no gain is good where a positive combination
//! of them is identically zero. A linear program looks for that combination.

use std::collections::BTreeSet;

use crate::algebra::Polynomial;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Condition, Conditions, Obstruction, Term};
use crate::exact::rational::RationalExt;
use crate::exact::simplex::cancelling_weights;
use crate::exact::{Matrix, Rational, Ring};

/// The most products that go into one linear program, and the most entries of its tableau.
const MOST_PRODUCTS: usize = 600;
const MOST_ENTRIES: usize = 400_000;

/// A product of conditions, multiplied out.
#[derive(Clone)]
pub(super) struct Product {
    pub conditions: Vec<Condition>,
    pub polynomial: Polynomial,
}

impl Product {
    pub fn empty() -> Self {
        Self { conditions: Vec::new(), polynomial: Polynomial::one() }
    }

    pub fn times(&self, other: &Self) -> Self {
        Self {
            conditions: [self.conditions.as_slice(), &other.conditions].concat(),
            polynomial: self.polynomial.times(&other.polynomial),
        }
    }
}

/// The distinct conditions that are not always true, with the Hurwitz minors up to an order.
pub(super) fn single_conditions(
    conditions: &Conditions<'_>,
    highest_minor: usize,
    budget: &Budget,
) -> Budgeted<Vec<Product>> {
    let mut seen = std::collections::HashSet::from([Polynomial::one()]);
    let mut singles = Vec::new();
    for condition in conditions.list(highest_minor) {
        budget.check()?;
        let new = conditions.polynomial(condition, budget)?.filter(|polynomial| seen.insert(polynomial.clone()));
        singles.extend(new.map(|polynomial| Product { conditions: vec![condition], polynomial }));
    }
    Ok(singles)
}

/// Tries the coefficients and the bounds alone.
pub(super) fn linear(conditions: &Conditions<'_>, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    let singles = single_conditions(conditions, 0, budget)?;
    // A condition that fails for every gain is the shortest reason, but the linear program might return a longer one.
    let hopeless = singles.iter().find(|single| single.polynomial.as_constant().is_some());
    let Some(mut terms) = cancel(hopeless.map_or(singles.clone(), |single| vec![single.clone()]), budget)? else {
        return Ok(None);
    };
    let used = |terms: &[Term]| {
        singles
            .iter()
            .filter(|single| terms.iter().any(|term| term.conditions == single.conditions))
            .cloned()
            .collect::<Vec<_>>()
    };
    for spared in used(&terms).iter().take(8) {
        let rest = used(&terms).into_iter().filter(|single| single.conditions != spared.conditions).collect();
        terms = cancel(rest, budget).ok().flatten().unwrap_or(terms);
    }
    Ok(Some(Obstruction::Signs(terms)))
}

/// Adds the small Hurwitz minors, and the products of two conditions.
pub(super) fn with_products(conditions: &Conditions<'_>, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    let mut products = single_conditions(conditions, 3, budget)?;
    let mut pairs: Vec<(usize, usize)> =
        (0..products.len().min(MOST_PRODUCTS)).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
    let highest = products.iter().map(|single| single.polynomial.degree()).max().unwrap_or(0);
    let degree = |&(i, j): &(usize, usize)| products[i].polynomial.degree() + products[j].polynomial.degree();
    pairs.retain(|pair| degree(pair) <= highest.max(2));
    pairs.sort_by_key(degree);
    for (i, j) in pairs.into_iter().take(MOST_PRODUCTS) {
        budget.check()?;
        products.push(products[i].times(&products[j]));
    }
    Ok(cancel(products, budget)?.map(Obstruction::Signs))
}

fn cancel(mut products: Vec<Product>, budget: &Budget) -> Budgeted<Option<Vec<Term>>> {
    products.push(Product::empty());
    let monomials: BTreeSet<_> =
        products.iter().flat_map(|product| product.polynomial.monomials().map(|(monomial, _)| monomial)).collect();
    if monomials.len() * products.len() > MOST_ENTRIES {
        return Ok(None);
    }
    let monomials: Vec<_> = monomials.into_iter().collect();
    let columns = Matrix::from_fn(monomials.len(), products.len(), |i, j| {
        products[j].polynomial.coefficient(monomials[i]).numerator()
    });
    let term = |(weight, product): (Rational, &Product)| Term {
        weight,
        square: Polynomial::one(),
        conditions: product.conditions.clone(),
    };
    let terms = |weights: Vec<Rational>| {
        weights.into_iter().zip(&products).filter(|(weight, _)| !weight.is_zero()).map(term).collect()
    };
    Ok(cancelling_weights(&columns, budget)?.map(terms))
}
