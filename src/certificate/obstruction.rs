//! Checking that no gain exists.
//!
//! The good gains are an open set. So if one lies in the closed box of the bounds, a whole ball of
//! them lies strictly inside it, and no polynomial but zero vanishes on all of that ball.

use super::characteristic::{Factor, block_polynomial, factors};
use super::costs::{Cover, Goals};
use super::{Check, Condition, Conditions, flaw, require};
use crate::algebra::cells::Projection;
use crate::algebra::shape::Shape;
use crate::algebra::{Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::error::Halt;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{GainSet, Plant, StaticProblem, Zeros, blocks};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Obstruction {
    /// The rows of `basis` span an invariant subspace that the feedback misses, with a bad mode in it.
    HiddenMode { plant: usize, side: Side, basis: Matrix },
    /// A polynomial with a bad root divides one block's characteristic polynomial at every gain.
    FixedMode { plant: usize, block: usize, divisor: Vec<Rational> },
    /// Terms that are positive at almost every good gain add up to zero.
    Signs(Vec<Term>),
    /// One bad gain in every open cell, in lexicographic order. A point ends at its first entry that breaks a bound.
    Cells(Vec<Vec<Rational>>),
    /// A subdivision of all gains, in each cell of which an inequality of the good ones fails.
    Cover(Cover),
    /// One of the kinds above, for the true damping sector and not a slightly wider one.
    ExactSector(Box<Self>),
    /// One obstruction for the controller with all its states, and one for each way to leave states idle.
    IdleCases { in_use: Box<Self>, cases: Vec<(Zeros, Self)> },
}

/// Whether a mode is uncontrollable from the inputs, or unobservable from the outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Input,
    Output,
}

impl Side {
    /// `(A, B)` or `(A', C')`.
    pub fn whole_pair(self, plant: &Plant) -> (Matrix, Matrix) {
        match self {
            Self::Input => (plant.a.clone(), plant.b.clone()),
            Self::Output => (plant.a.transpose(), plant.c.transpose()),
        }
    }

    /// The same with only the inputs or outputs that the structure lets take part.
    pub fn pair(self, plant: &Plant, gains: &GainSet) -> (Matrix, Matrix) {
        let (a, b) = self.whole_pair(plant);
        let entries = if self == Self::Input { gains.entries.clone() } else { gains.entries.transpose() };
        let used: Vec<usize> =
            (0..entries.rows()).filter(|&i| entries.row(i).iter().any(|entry| !entry.is_zero())).collect();
        (a, b.select_columns(&used))
    }

    /// The matrix of the modes that the rows of `basis` hide from the feedback.
    pub fn hidden_dynamics(self, plant: &Plant, gains: &GainSet, basis: &Matrix, budget: &Budget) -> Check<Matrix> {
        let (a, b) = self.pair(plant, gains);
        require!(
            basis.columns() == a.rows() && basis.independent_columns(budget)?.len() == basis.rows(),
            "the basis has the wrong size or rank"
        );
        require!((basis * b).is_zero(), "the feedback reaches the subspace");
        basis.transpose().solve(&(basis * a).transpose(), budget)?.ok_or_else(|| flaw!("the subspace is not invariant"))
    }
}

/// `weight · square² · Π conditions`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub weight: Rational,
    pub square: Polynomial,
    pub conditions: Vec<Condition>,
}

impl Obstruction {
    pub fn check(&self, problem: &StaticProblem<'_>, budget: &Budget) -> Check {
        let plant_of =
            |index: usize| problem.plants.get(index).ok_or_else(|| flaw!("there is no plant number {index}"));
        let has_bad_root = |polynomial: &[Rational]| {
            require!(!Shape::all_hold_roots(&problem.outer, polynomial, budget)?, "the fixed modes lie in the region");
            Ok(())
        };
        match self {
            Self::HiddenMode { plant, side, basis } => has_bad_root(
                &side.hidden_dynamics(plant_of(*plant)?, &problem.gains, basis, budget)?.characteristic(budget)?,
            ),
            Self::FixedMode { plant, block, divisor } => {
                let plant = plant_of(*plant)?;
                let block = blocks(plant, &problem.gains)
                    .into_iter()
                    .nth(*block)
                    .ok_or_else(|| flaw!("there is no block number {block}"))?;
                require!(divisor.last().is_some_and(|lead| !lead.is_zero()), "the divisor has no leading coefficient");
                let s = problem.gains.free().len();
                let whole = Polynomial::from_coefficients(&block_polynomial(plant, &problem.gains, &block, budget)?, s);
                let lifted: Vec<Polynomial> = divisor.iter().cloned().map(Polynomial::from).collect();
                require!(
                    whole.divided_by(&Polynomial::from_coefficients(&lifted, s)).is_some(),
                    "the divisor does not divide the characteristic polynomial"
                );
                has_bad_root(divisor)
            }
            Self::Cover(cover) => cover.check(problem, &Goals::default(), None, budget),
            Self::Signs(terms) => check_signs(&Conditions::new(problem, budget)?, terms, budget),
            Self::Cells(samples) => {
                let factors = factors(problem, budget)?;
                let variables = problem.gains.free().len();
                let projection =
                    Projection::new(boundaries(&factors, &problem.outer, &problem.gains, budget)?, variables, budget)?;
                check_cells(problem, &factors, &projection, samples, 0, budget)
            }
            Self::ExactSector(inner) => inner.check(&problem.with_exact_sector(), budget),
            Self::IdleCases { in_use, cases } => {
                in_use.check(problem, budget)?;
                if in_use.is_fixed_mode_of_plant(problem, budget)? {
                    return Ok(());
                }
                for zeros in problem.idle_cases(budget)? {
                    let (name, narrower) = (problem.describe_zeros(&zeros), problem.with_zeros(&zeros));
                    let case = cases.iter().find(|(own, _)| *own == zeros);
                    let (_, obstruction) = case.ok_or_else(|| flaw!("the case {name} has no evidence"))?;
                    let narrower = narrower.reduce(budget).map_err(|halt| match halt {
                        Halt::Input(cause) => flaw!("{cause}"),
                        Halt::Exhausted(cause) => cause.into(),
                    })?;
                    obstruction.check(&narrower, budget)?;
                }
                Ok(())
            }
        }
    }

    /// Whether a checked obstruction shows a bad fixed mode away from the controller's own poles.
    /// Leaving out idle states removes only those poles, so this mode is then a pole of every realization.
    pub fn is_fixed_mode_of_plant(&self, problem: &StaticProblem<'_>, budget: &Budget) -> Check<bool> {
        let modes = match self {
            Self::ExactSector(inner) => return inner.is_fixed_mode_of_plant(&problem.with_exact_sector(), budget),
            Self::FixedMode { divisor, .. } => divisor.clone(),
            Self::HiddenMode { plant, side, basis } => {
                side.hidden_dynamics(&problem.plants[*plant], &problem.gains, basis, budget)?.characteristic(budget)?
            }
            _ => return Ok(false),
        };
        let mut modes = Univariate::from_rationals(&modes).primitive();
        for bank in problem.wiring.iter().flat_map(|wiring| wiring.banks()) {
            let own = Univariate::from_rationals(&[-&bank.pole, Rational::one()]).primitive();
            while let Some(rest) = modes.divided_by(&own) {
                modes = rest;
            }
        }
        Ok(!Shape::all_hold_roots(&problem.outer, &modes.to_rationals(), budget)?)
    }
}

fn check_signs(conditions: &Conditions<'_>, terms: &[Term], budget: &Budget) -> Check {
    require!(!terms.is_empty(), "the sum has no terms");
    let (mut sum, mut rebuilt) = (Polynomial::zero(), Vec::<(Condition, Polynomial)>::new());
    for term in terms {
        require!(term.weight.sign() > 0 && !term.square.is_zero(), "a term is not positive");
        budget.check_memory(term.square.len().pow(2) as f64 * 256.0)?;
        let mut product = term.square.power(2).scaled(&term.weight);
        for &condition in &term.conditions {
            if !rebuilt.iter().any(|(known, _)| *known == condition) {
                rebuilt.push((
                    condition,
                    conditions
                        .polynomial(condition, budget)?
                        .ok_or_else(|| flaw!("a term names a condition that does not exist"))?,
                ));
            }
            for (_, polynomial) in rebuilt.iter().filter(|(known, _)| *known == condition) {
                budget.check_memory((product.len() * polynomial.len()) as f64 * 256.0)?;
                product = product.times(polynomial);
            }
        }
        sum = sum.plus(&product);
    }
    require!(sum.is_zero(), "the terms do not add up to zero");
    Ok(())
}

/// The samples share their first `depth` coordinates. Checks that they cover all that lies above those.
fn check_cells(
    problem: &StaticProblem<'_>,
    factors: &[Factor],
    projection: &Projection,
    samples: &[Vec<Rational>],
    depth: usize,
    budget: &Budget,
) -> Check {
    let point = &samples.first().ok_or_else(|| flaw!("there are no cells"))?[..depth];
    let complete = depth == problem.gains.free().len();
    if complete || breaks_a_bound(&problem.gains, point) {
        require!(samples.len() == 1 && samples[0].len() == depth, "a cell has a surplus sample or coordinate");
        require!(
            breaks_a_bound(&problem.gains, point) || !is_good(factors, &problem.outer, point, budget)?,
            "a cell holds a good gain"
        );
        return Ok(());
    }
    require!(samples.iter().all(|sample| sample.len() > depth), "a sample lacks a coordinate");
    let cuts = projection.cuts_above(point, budget)?;
    let stacks: Vec<&[Vec<Rational>]> = samples.chunk_by(|a, b| a[depth] == b[depth]).collect();
    require!(stacks.len() == cuts.len() + 1, "the cells do not cover every gain");
    for (cut, pair) in cuts.iter().zip(stacks.windows(2)) {
        require!(
            cut.root.compare(&pair[0][0][depth]).is_gt() && cut.root.compare(&pair[1][0][depth]).is_lt(),
            "a sample is outside its cell"
        );
    }
    stacks.into_iter().try_for_each(|stack| check_cells(problem, factors, projection, stack, depth + 1, budget))
}

/// Polynomials in the free gains. A moving gain can change between good and bad only where one of them is zero.
pub(crate) fn boundaries(
    factors: &[Factor],
    shapes: &[Shape],
    gains: &GainSet,
    budget: &Budget,
) -> Budgeted<Vec<Polynomial>> {
    let free = gains.free();
    let mut all = Vec::new();
    for (variable, &at) in free.iter().enumerate() {
        let bounds = gains.entries[at].low.iter().chain(&gains.entries[at].high);
        all.extend(bounds.map(|bound| Polynomial::variable(variable).minus(&bound.clone().into())));
    }
    for factor in factors {
        for shape in shapes {
            all.extend(shape.boundaries(&factor.coefficients, free.len(), budget)?);
        }
    }
    Ok(all)
}

/// Whether one of the first free gains is out of its range.
pub(crate) fn breaks_a_bound(gains: &GainSet, point: &[Rational]) -> bool {
    gains.free().into_iter().zip(point).any(|(at, value)| !gains.entries[at].contains(value))
}

/// Whether every loop is well-posed at these free gains, with its poles in the shapes.
pub(crate) fn is_good(factors: &[Factor], shapes: &[Shape], point: &[Rational], budget: &Budget) -> Budgeted<bool> {
    for factor in factors {
        if !Shape::all_hold_roots(shapes, &factor.at(point), budget)? {
            return Ok(false);
        }
    }
    Ok(true)
}
