//! Sums of squares: no gain is good where the sign conditions, each times a sum of squares, add up to zero.
//!
//! An LMI finds Gram matrices as far inside the semidefinite cone as it can. They are rounded, moved
//! by a tiny exact step so that the identity holds, and split into squares by an exact `L D L'`.
//! Reference: Peyrl and Parrilo, "Computing sum of squares decompositions with rational coefficients",
//! *Theoretical Computer Science* 409 (2008).

use std::collections::BTreeMap;

use super::signs::{Product, single_conditions};
use crate::algebra::{Monomial, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Conditions, Obstruction, Term};
use crate::exact::decimal::{binary_value, round_to_place};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::numeric::Mat;
use crate::numeric::elementary::log10;
use crate::numeric::sdp::lmi::{Affine, Lmi};

/// The most entries of all Gram matrices together. One step of the solver then takes about a second.
const MOST_UNKNOWNS: usize = 1800;

/// `basis' Gram basis`, times a product of conditions and `scale`.
struct Multiplier {
    product: Product,
    scale: Rational,
    basis: Vec<Monomial>,
}

/// An entry of a Gram matrix: the multiplier, the row and a column not before it.
type Unknown = (usize, usize, usize);

pub(super) fn search(conditions: &Conditions<'_>, budget: &Budget) -> Budgeted<Option<Obstruction>> {
    let variables = conditions.problem.gains.free().len();
    for degree in (2..=12).step_by(2) {
        if monomials_up_to(degree / 2, variables, MOST_UNKNOWNS.isqrt() * 2).is_none() {
            break;
        }
        let mut products = single_conditions(conditions, degree, budget)?;
        products.retain(|single| single.polynomial.degree() <= degree);
        let pairs: Vec<(usize, usize)> =
            (0..products.len().min(40)).flat_map(|i| (0..i).map(move |j| (i, j))).collect();
        for (i, j) in pairs {
            if products[i].polynomial.degree() + products[j].polynomial.degree() <= degree.min(4) {
                products.push(products[i].times(&products[j]));
            }
        }
        let multiplier = |product: Product| {
            let scale = product.polynomial.terms().map(|(_, coefficient)| coefficient.magnitude()).max()?.recip();
            Some(Multiplier {
                basis: monomials_up_to((degree - product.polynomial.degree()) / 2, variables, usize::MAX)?,
                product,
                scale,
            })
        };
        let mut multipliers: Vec<Multiplier> =
            [Product::empty()].into_iter().chain(products).filter_map(multiplier).collect();
        while unknowns(&multipliers).len() > MOST_UNKNOWNS
            && multipliers.last().is_some_and(|last| last.product.conditions.len() > 1)
        {
            multipliers.pop();
        }
        if unknowns(&multipliers).len() > MOST_UNKNOWNS {
            break;
        }
        if let Some(terms) = at_degree(multipliers, budget)? {
            return Ok(Some(Obstruction::Signs(terms)));
        }
    }
    Ok(None)
}

fn monomials_up_to(degree: usize, variables: usize, most: usize) -> Option<Vec<Monomial>> {
    let mut all = vec![Monomial::default()];
    for variable in (0..variables).map(Monomial::variable) {
        let powers = |start: &Monomial| {
            std::iter::successors(Some(start.clone()), |lower| Some(lower.times(&variable)))
                .take(degree + 1 - start.degree())
        };
        all = Some(all.iter().flat_map(powers).collect::<Vec<_>>()).filter(|all| all.len() <= most)?;
    }
    Some(all)
}

fn unknowns(multipliers: &[Multiplier]) -> Vec<Unknown> {
    let entries = |(k, multiplier): (usize, &Multiplier)| {
        (0..multiplier.basis.len()).flat_map(move |j| (0..=j).map(move |i| (k, i, j)))
    };
    multipliers.iter().enumerate().flat_map(entries).collect()
}

/// For each monomial of the sum, what each unknown adds to it.
fn identity_rows(multipliers: &[Multiplier]) -> Vec<Vec<(Unknown, Rational)>> {
    let mut rows = BTreeMap::<Monomial, Vec<_>>::new();
    for (k, i, j) in unknowns(multipliers) {
        let Multiplier { product, scale, basis } = &multipliers[k];
        let weight = scale.times(&Rational::integer(if i == j { 1 } else { 2 }));
        for (monomial, coefficient) in product.polynomial.monomials() {
            rows.entry(monomial.times(&basis[i]).times(&basis[j]))
                .or_default()
                .push(((k, i, j), coefficient.times(&weight)));
        }
    }
    rows.into_values().collect()
}

/// A monomial that no solution uses would keep its Gram matrix singular. So each round drops those and solves again.
fn at_degree(mut multipliers: Vec<Multiplier>, budget: &Budget) -> Budgeted<Option<Vec<Term>>> {
    loop {
        let rows = identity_rows(&multipliers);
        let Some((grams, margin)) = solve(&multipliers, &rows, budget).filter(|(_, margin)| *margin > -1e-7) else {
            return budget.check().map(|()| None);
        };
        if margin > 1e-9
            && let Some(terms) = make_exact(&multipliers, &rows, &grams, margin, budget)?
        {
            return Ok(Some(terms));
        }
        let before = unknowns(&multipliers).len();
        for (multiplier, gram) in multipliers.iter_mut().zip(&grams) {
            let mut diagonal = gram.diagonal().data.as_vec().clone().into_iter();
            multiplier.basis.retain(|_| diagonal.next().is_some_and(|entry| entry > 1e-6));
        }
        multipliers.retain(|multiplier| !multiplier.basis.is_empty());
        if [0, before].contains(&unknowns(&multipliers).len()) {
            return Ok(None);
        }
    }
}

/// Gram matrices whose traces add up to 1, and their least eigenvalue, which is maximized.
fn solve(multipliers: &[Multiplier], rows: &[Vec<(Unknown, Rational)>], budget: &Budget) -> Option<(Vec<Mat>, f64)> {
    let mut lmi = Lmi::default();
    let margin = lmi.matrix(1, 1);
    let grams: Vec<Affine> = multipliers.iter().map(|multiplier| lmi.symmetric(multiplier.basis.len())).collect();
    let (mut sum, mut traces) = (Affine::from(Mat::zeros(rows.len(), 1)), Affine::from(Mat::from_element(1, 1, -1.0)));
    for (index, (gram, multiplier)) in grams.iter().zip(multipliers).enumerate() {
        let own = |row: &Vec<(Unknown, Rational)>| {
            row.iter()
                .filter(|((k, ..), _)| *k == index)
                .map(|((_, i, j), weight)| ((*i, *j), weight.to_float()))
                .collect()
        };
        let weights: Vec<Vec<((usize, usize), f64)>> = rows.iter().map(own).collect();
        sum = sum
            + gram.map(|term| {
                Mat::from_fn(rows.len(), 1, |row, _| weights[row].iter().map(|&(at, weight)| weight * term[at]).sum())
            });
        traces = traces + gram.trace();
        lmi.require_semidefinite(&(gram.clone() - margin.times_identity(multiplier.basis.len())));
    }
    lmi.require_zero(&sum);
    lmi.require_zero(&traces);
    let solution = lmi.minimize(&-margin.clone(), budget)?;
    Some((grams.iter().map(|gram| gram.value(&solution)).collect(), margin.value(&solution)[0]))
}

fn make_exact(
    multipliers: &[Multiplier],
    rows: &[Vec<(Unknown, Rational)>],
    grams: &[Mat],
    margin: f64,
    budget: &Budget,
) -> Budgeted<Option<Vec<Term>>> {
    let place = log10(margin).floor() as i64 - 5;
    let mut exact: Vec<Matrix> = grams
        .iter()
        .map(|gram| {
            Matrix::from_fn(gram.nrows(), gram.ncols(), |i, j| round_to_place(&binary_value(gram[(i, j)]), place))
        })
        .collect();
    let excess = |exact: &[Matrix], row: &[(Unknown, Rational)]| {
        Rational::total(row.iter().map(|((k, i, j), weight)| weight.times(&exact[*k][(*i, *j)])))
    };
    // Each entry of the sum of squares without a condition occurs in one equation only, so it can absorb that one's error.
    let is_plain = |((k, ..), _): &&(Unknown, Rational)| multipliers[*k].product.conditions.is_empty();
    let (easy, coupled): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.iter().any(|entry| is_plain(&entry)));
    let involved: Vec<Unknown> = coupled
        .iter()
        .flat_map(|row| row.iter().map(|(unknown, _)| *unknown))
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    let weight = |row: usize, column: usize| {
        coupled[row].iter().find(|(unknown, _)| *unknown == involved[column]).map(|(_, weight)| weight.clone())
    };
    let system = Matrix::from_fn(coupled.len(), involved.len(), |row, column| weight(row, column).unwrap_or_default());
    let residual = Matrix::from_fn(coupled.len(), 1, |row, _| excess(&exact, coupled[row]));
    let Some(pull) = (&system * system.transpose()).solve(&residual, budget)? else { return Ok(None) };
    for (&(k, i, j), step) in involved.iter().zip((system.transpose() * pull).entries()) {
        exact[k][(i, j)] = exact[k][(i, j)].minus(step);
    }
    for row in easy {
        let step =
            excess(&exact, row).over(&Rational::total(row.iter().filter(is_plain).map(|(_, weight)| weight.clone())));
        row.iter().filter(is_plain).for_each(|&((k, i, j), _)| exact[k][(i, j)] = exact[k][(i, j)].minus(&step));
    }
    let split = multipliers.iter().zip(exact).map(|(multiplier, gram)| split_into_squares(multiplier, gram, budget));
    Ok(split.collect::<Budgeted<Option<Vec<_>>>>()?.map(|terms| terms.concat()))
}

/// `L D L'` on the upper triangle. `None` where the matrix is not positive definite.
fn split_into_squares(multiplier: &Multiplier, mut gram: Matrix, budget: &Budget) -> Budgeted<Option<Vec<Term>>> {
    let (n, mut terms) = (gram.rows(), Vec::new());
    for k in 0..n {
        budget.check()?;
        let row = gram.row(k).to_vec();
        if row[k].sign() <= 0 {
            return Ok(None);
        }
        for i in k + 1..n {
            let factor = row[i].over(&row[k]);
            (i..n).for_each(|j| gram[(i, j)] = gram[(i, j)].minus(&factor.times(&row[j])));
        }
        let square = Polynomial::collect((k..n).map(|j| (multiplier.basis[j].clone(), row[j].clone())));
        let weight = multiplier.scale.times(&square.content().power(2)).over(&row[k]);
        terms.push(Term { weight, square: square.primitive(), conditions: multiplier.product.conditions.clone() });
    }
    Ok(Some(terms))
}
