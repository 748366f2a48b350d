//! A loop's characteristic function as a polynomial in the plant's parameters.
//!
//! It is interpolated from the exact loops on a grid, which is far quicker than a determinant of formulas.

use std::collections::{BTreeMap, BTreeSet};

use super::delay::loop_function;
use super::{Check, flaw, require};
use crate::algebra::bernstein::{grid_indices, grid_size, interpolate};
use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::{Fraction, Polynomial, Quotient};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ControllerModel, ParameterBox, Plant};
use crate::threads;

/// `Σ pₖ(s) exp(-hₖ s)`, whose zeros are the poles of a loop wherever `denominator` is not zero.
pub(crate) struct LoopFamily {
    /// The `hₖ` in rising order. Zero is among them.
    pub delays: Vec<Rational>,
    /// The coefficient of `s⁰` in each `pₖ`, then that of `s¹`, and so on up to the number of the loop's states.
    pub coefficients: Vec<Polynomial>,
    /// The least common denominator of the plant's dynamics. It is positive at the nominal point.
    pub denominator: Polynomial,
}

impl LoopFamily {
    pub fn new(plant: &Plant, controller: &ControllerModel, ranges: &ParameterBox, budget: &Budget) -> Check<Self> {
        let [a, b, c, d] = plant.dynamics();
        require!((controller.rate.lift() * &d).is_zero(), "an ideal derivative meets a direct feedthrough");
        let (cleared, size) = (
            ClearedRows::new(&a.beside(&b).above(&c.beside(&d)), ranges, budget)?,
            plant.states() + controller.a.rows() + 1,
        );
        grid_size(&cleared.degrees, size, budget)?;
        let function = |point: &[Rational]| {
            let own = ranges.plant_at(plant, point).map_err(|cause| flaw!("{cause}"))?;
            Ok(characteristic_function(&own, controller, budget)?)
        };
        let family = Self::interpolated(&cleared, ranges, &function, budget)?;
        require!(family.coefficients.len() == size * family.delays.len(), "the loop is ill-posed or improper");
        Ok(family)
    }

    /// The family of a function that has polynomial coefficients of the given degrees once it is multiplied by the scales.
    /// Its sign makes the highest coefficient without a delay positive at the nominal point.
    pub(super) fn interpolated(
        ClearedRows { scales, degrees }: &ClearedRows,
        ranges: &ParameterBox,
        function: &(dyn Fn(&[Rational]) -> Check<QuasiPolynomial> + Sync),
        budget: &Budget,
    ) -> Check<Self> {
        let spread = |(&degree, [low, high]): (&usize, &[Rational; 2])| {
            let node = |index| low.plus(&high.minus(low).times(&fraction(index as i64, degree.max(1) as i64)));
            (0..=degree).map(node).collect()
        };
        let count = grid_size(degrees, 8, budget)?;
        let nodes: Vec<Vec<Rational>> = degrees.iter().zip(&ranges.ends).map(spread).collect();
        let at_node = |index: usize| -> Check<QuasiPolynomial> {
            budget.check()?;
            let point = Vec::from_iter(grid_indices(degrees, index).iter().zip(&nodes).map(|(&i, own)| own[i].clone()));
            let scale = scales.iter().fold(Rational::one(), |product, own| product.times(&own.evaluate(&point)));
            Ok(function(&point)?.map(|polynomial| polynomial.iter().map(|own| own.times(&scale)).collect()))
        };
        let functions = threads::map(0..count, false, at_node).into_iter().collect::<Check<Vec<_>>>()?;
        let size = functions.iter().map(QuasiPolynomial::degree).max().unwrap_or(0) + 1;
        let delays = functions.iter().flat_map(QuasiPolynomial::terms).map(|(delay, _)| delay.clone());
        let delays = Vec::from_iter(delays.chain([Rational::zero()]).collect::<BTreeSet<_>>());
        grid_size(degrees, size * delays.len(), budget)?;
        let listed = |function: &QuasiPolynomial| {
            let terms: BTreeMap<_, _> = function.terms().collect();
            let entry = |i: usize| terms.get(&delays[i % delays.len()])?.get(i / delays.len()).cloned();
            (0..size * delays.len()).map(|index| entry(index).unwrap_or_default()).collect()
        };
        let mut coefficients = interpolate(&nodes, &functions.iter().map(listed).collect::<Vec<_>>(), budget)?;
        for scale in scales {
            remove_common_factor(&mut coefficients, scale, budget)?;
        }
        let is_negative = |polynomial: &Polynomial| polynomial.evaluate(&ranges.nominal).sign() < 0;
        if is_negative(&coefficients[(size - 1) * delays.len() + delays.partition_point(|own| own.sign() < 0)]) {
            coefficients = coefficients.iter().map(Ring::negated).collect();
        }
        let denominator = least_common_multiple(scales, budget)?;
        let denominator = if is_negative(&denominator) { denominator.negated() } else { denominator };
        Ok(Self { delays, coefficients, denominator })
    }
}

/// What makes a function of a plant's matrices a polynomial in the parameters.
pub(super) struct ClearedRows {
    /// The factors that clear its denominators.
    scales: Vec<Polynomial>,
    /// A bound on its degree in each parameter after that.
    pub degrees: Vec<usize>,
}

impl ClearedRows {
    /// For any determinant that has some of these rows, each with its own unknown on the left side.
    pub fn new(system: &Matrix<Fraction>, ranges: &ParameterBox, budget: &Budget) -> Budgeted<Self> {
        if ranges.names.is_empty() {
            return Ok(Self { scales: Vec::new(), degrees: Vec::new() });
        }
        let (mut scales, equations) = cleared_rows(system, ranges, budget)?;
        scales.retain(|scale| scale.variables() > 0);
        let degrees = (0..ranges.names.len()).map(|variable| degree_bound(&equations, variable, budget));
        Ok(Self { scales, degrees: degrees.collect::<Budgeted<_>>()? })
    }

    /// For a product of this many such determinants.
    pub fn power(self, count: usize) -> Self {
        Self {
            scales: vec![self.scales; count].concat(),
            degrees: self.degrees.iter().map(|own| own * count).collect(),
        }
    }

    /// Allows for one more factor, which is 1 or an entry of this matrix.
    pub fn include_entries(
        &mut self,
        matrix: &Matrix<Fraction>,
        ranges: &ParameterBox,
        budget: &Budget,
    ) -> Budgeted<()> {
        let varying = Vec::from_iter(matrix.entries().iter().filter(|own| own.as_number().is_none()).cloned());
        let Self { scales, degrees } = Self::new(&Matrix::from_entries(1, varying.len(), varying), ranges, budget)?;
        self.scales.extend(scales);
        self.degrees.iter_mut().zip(degrees).for_each(|(own, more)| *own += more);
        Ok(())
    }
}

/// [`loop_function`], by a shorter way for the usual loop that has no delay and no algebraic equation.
fn characteristic_function(plant: &Plant, controller: &ControllerModel, budget: &Budget) -> Budgeted<QuasiPolynomial> {
    let ControllerModel { a, b, c, d, rate } = controller;
    if plant.has_delay() || !plant.d.is_zero() || !rate.is_zero() {
        return loop_function(plant, controller, budget);
    }
    let closed = plant.under(&(d * &plant.c)).beside(&-&(&plant.b * c)).above(&(b * &plant.c).beside(a));
    Ok([(Rational::zero(), closed.characteristic(budget)?)].into_iter().collect())
}

/// The least common denominator of each row of `[A B; C D]`, and the rows of `[A B I; C D I]` times it, in which
/// the two identities are square together. Those rows are the plant's equations, free of fractions.
fn cleared_rows(
    system: &Matrix<Fraction>,
    ranges: &ParameterBox,
    budget: &Budget,
) -> Budgeted<(Vec<Polynomial>, Matrix<Polynomial>)> {
    let system = system.beside(&Matrix::identity(system.rows()));
    let quotients = system.map(|entry| ranges.without_fixed(entry).to_quotient(&ranges.names));
    let scale = |row: &[Quotient]| least_common_multiple(row.iter().map(|entry| &entry.bottom), budget);
    let scales = quotients.row_iter().map(scale).collect::<Budgeted<Vec<_>>>()?;
    let cleared = Matrix::from_fn(system.rows(), system.columns(), |i, j| {
        let Quotient { top, bottom } = &quotients[(i, j)];
        if top.is_zero() { Polynomial::zero() } else { top.times(&scales[i].divided_exactly(bottom)) }
    });
    Ok((scales, cleared))
}

fn least_common_multiple<'a>(
    polynomials: impl IntoIterator<Item = &'a Polynomial>,
    budget: &Budget,
) -> Budgeted<Polynomial> {
    let mut multiple = Polynomial::one();
    for polynomial in polynomials.into_iter().filter(|own| own.variables() > 0) {
        crate::algebra::check_products(multiple.size() * polynomial.size(), budget)?;
        multiple = multiple.times(&polynomial.divided_exactly(&polynomial.gcd(&multiple)));
    }
    Ok(multiple)
}

/// A bound on the degree in one variable of any determinant that has these rows, and others without the variable.
///
/// The terms of degree `j` or more have constant columns of coefficients, which span a space of some dimension `rⱼ`.
/// One constant row operation leaves only `rⱼ` rows with such terms, for all `j` at once. So the bound is `Σ rⱼ`.
fn degree_bound(rows: &Matrix<Polynomial>, variable: usize, budget: &Budget) -> Budgeted<usize> {
    let mut columns = BTreeMap::<(usize, usize, &[usize]), Vec<Rational>>::new();
    for (i, j) in rows.positions() {
        for (exponents, coefficient) in rows[(i, j)].terms() {
            if let Some(&degree) = exponents.get(variable).filter(|degree| **degree > 0) {
                let column = columns.entry((degree, j, exponents));
                column.or_insert_with(|| vec![Rational::zero(); rows.rows()])[i] = coefficient.clone();
            }
        }
    }
    if columns.is_empty() {
        return Ok(0);
    }
    // With the highest degrees first, each independent column adds 1 to every rⱼ up to its own degree.
    let columns: Vec<_> = columns.into_iter().rev().collect();
    let matrix = Matrix::from_fn(rows.rows(), columns.len(), |i, j| columns[j].1[i].clone());
    Ok(matrix.independent_columns(budget)?.into_iter().map(|column| columns[column].0.0).sum())
}

/// Divides all the polynomials by the greatest divisor of `scale` that they share.
fn remove_common_factor(polynomials: &mut [Polynomial], scale: &Polynomial, budget: &Budget) -> Budgeted<()> {
    let mut common = scale.clone();
    for polynomial in polynomials.iter().filter(|own| !own.is_zero()) {
        if common.variables() == 0 {
            return Ok(());
        }
        budget.check()?;
        common = common.gcd(polynomial);
    }
    polynomials.iter_mut().for_each(|polynomial| *polynomial = polynomial.divided_exactly(&common));
    Ok(())
}
