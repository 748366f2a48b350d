//! The closed loop's characteristic polynomial, with the free gains as variables.
//!
//! It is `det(I + K D) det(sI - A + B (I + K D)⁻¹ K C)`, a sum of minors of `K`. So a product of
//! gains occurs only where they share no row or column, and each gain occurs to the first power.
//! Its coefficients follow from its values at the corners of the unit cube, by differences.

use crate::algebra::univariate::convolve;
use crate::algebra::{Monomial, Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, whole};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{Block, GainSet, Plant, StaticProblem, blocks};

/// The factor that one block of the signal graph gives to one plant's polynomial.
pub(crate) struct Factor {
    pub plant: usize,
    pub block: usize,
    /// Lowest power first. There is always one more coefficient than the block has states, even where the last is zero.
    pub coefficients: Vec<Polynomial>,
}

impl Factor {
    pub fn at(&self, point: &[Rational]) -> Vec<Rational> {
        self.coefficients.iter().map(|coefficient| coefficient.evaluate(point)).collect()
    }

    pub fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }
}

/// The factors of all plants, in order.
pub(crate) fn factors(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Vec<Factor>> {
    let mut all = Vec::new();
    for (index, plant) in problem.plants.iter().enumerate() {
        for (number, block) in blocks(plant, &problem.gains).iter().enumerate() {
            all.push(Factor {
                plant: index,
                block: number,
                coefficients: block_polynomial(plant, &problem.gains, block, budget)?,
            });
        }
    }
    Ok(all)
}

/// The whole polynomial of one plant, lowest power first.
pub(crate) fn loop_polynomial(plant: &Plant, gains: &GainSet, budget: &Budget) -> Budgeted<Vec<Polynomial>> {
    let multiply = |product: Vec<Polynomial>, block: &Block| {
        Ok(convolve(&product, &block_polynomial(plant, gains, block, budget)?))
    };
    blocks(plant, gains).iter().try_fold(vec![Polynomial::one()], multiply)
}

pub(crate) fn block_polynomial(
    plant: &Plant,
    gains: &GainSet,
    block: &Block,
    budget: &Budget,
) -> Budgeted<Vec<Polynomial>> {
    let part = |matrix: &Matrix, rows: &[usize], columns: &[usize]| matrix.select_rows(rows).select_columns(columns);
    let Block { states, inputs, outputs } = block;
    let system = [
        part(&plant.a, states, states),
        part(&plant.b, states, inputs),
        part(&plant.c, outputs, states),
        part(&plant.d, outputs, inputs),
    ];
    let base = part(&gains.with_free::<Rational>(&[]), inputs, outputs);
    let local = |(variable, (i, j)): (usize, (usize, usize))| {
        Some((variable, (inputs.binary_search(&i).ok()?, outputs.binary_search(&j).ok()?)))
    };
    let free: Vec<(usize, (usize, usize))> = gains.free().into_iter().enumerate().filter_map(local).collect();
    // Each corner of the cube is the sorted list of the gains that are 1 there. It comes after all its subsets.
    let mut corners: Vec<Vec<usize>> = vec![Vec::new()];
    for (next, &(_, (i, j))) in free.iter().enumerate() {
        let compatible =
            corners.iter().filter(|corner| corner.iter().all(|&other| free[other].1.0 != i && free[other].1.1 != j));
        corners.extend(compatible.map(|corner| [corner.as_slice(), &[next]].concat()).collect::<Vec<_>>());
        budget.check_memory(corners.len() as f64 * (states.len() + 2).pow(2) as f64 * 64.0)?;
    }
    let mut terms: std::collections::BTreeMap<Vec<usize>, Vec<Rational>> = Default::default();
    for corner in corners {
        let mut gain = base.clone();
        corner.iter().for_each(|&index| gain[free[index].1] = Rational::one());
        let mut term = at_gain(&system, &gain, budget)?;
        for subset in 0..(1usize << corner.len()) - 1 {
            let chosen: Vec<usize> =
                corner.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 == 1).map(|(_, &index)| index).collect();
            term.iter_mut().zip(&terms[&chosen]).for_each(|(own, lower)| *own = own.minus(lower));
        }
        terms.insert(corner, term);
    }
    let monomial = |corner: &[usize]| {
        corner.iter().fold(Monomial::default(), |product, &index| product.times(&Monomial::variable(free[index].0)))
    };
    Ok((0..=states.len())
        .map(|power| Polynomial::collect(terms.iter().map(|(corner, term)| (monomial(corner), term[power].clone()))))
        .collect())
}

fn at_gain([a, b, c, d]: &[Matrix; 4], gain: &Matrix, budget: &Budget) -> Budgeted<Vec<Rational>> {
    let (n, algebraic) = (a.rows(), (gain * d).shifted(&Rational::one()));
    if let Some(inverse) = algebraic.inverse(budget)? {
        let lead = algebraic.determinant(budget)?;
        return Ok((a - b * (inverse * gain * c))
            .characteristic(budget)?
            .iter()
            .map(|coefficient| coefficient.times(&lead))
            .collect());
    }
    // At an ill-posed corner the polynomial is still `det [sI - A, B; -K C, I + K D]`.
    let lower = (-&(gain * c)).beside(&algebraic);
    let at = |s: usize| (-a).shifted(&Rational::integer(s as i64)).beside(b).above(&lower).determinant(budget);
    let (values, denominator) = clear_denominators(&(0..=n).map(at).collect::<Budgeted<Vec<_>>>()?);
    let scale = whole(&(1..=n).fold(denominator, |product, k| &product * &Int::new(k as i128)));
    let mut coefficients: Vec<Rational> =
        Univariate::through(0, values).to_rationals().iter().map(|coefficient| coefficient.over(&scale)).collect();
    coefficients.resize(n + 1, Rational::zero());
    Ok(coefficients)
}
