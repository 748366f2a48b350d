//! The gain of least quadratic cost, in closed form.
//!
//! State feedback splits into independent parts. One with a single input is a spectral factorization, and any other a
//! Riccati equation. Output feedback with one or two gains is where the cost's gradient vanishes.

mod algebraic;
mod derivation;
mod riccati;
mod spectral;
mod stationary;

use std::time::Duration;

use petgraph::unionfind::UnionFind;

use self::derivation::Derivation;
use crate::algebra::{Expr, Fraction, Parameter, RealRoot};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::{Matrix, Ring};
use crate::model::{PoleRegion, Problem, SymbolicProblem, System};
use crate::prove::Outcome;

/// The costs whose optimum has a closed form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QuadraticCost {
    /// The integral or the sum of `x'Qx + 2x'Su + u'Ru`.
    Lqr,
    /// The H2 norm from the disturbance to the performance output.
    H2,
}

/// The optimal gain as formulas. Their variables are the parameters, followed by the unknowns.
///
/// Where square roots suffice there are no unknowns. Otherwise the unknowns are the real solution of the equations
/// at which all conditions are positive and `least` is least.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OptimalGain {
    /// The symbols of the plant and its weights.
    pub parameters: Vec<Parameter>,
    /// The names of the quantities that only the equations give. They are entries of the gain where that is possible.
    pub unknowns: Vec<String>,
    /// The gain, for `u = -K y`.
    pub gain: Matrix<Expr>,
    /// What is zero at the optimum.
    pub equations: Vec<Expr>,
    /// What is positive at the optimum. Those without unknowns are conditions on the symbols.
    pub conditions: Vec<Expr>,
    /// What the optimum makes least among the solutions that meet the conditions, where they can be several.
    pub least: Option<Expr>,
    /// What must not vanish for the formulas to hold.
    pub nonzero: Vec<Expr>,
    /// For a plant of numbers, the gain's entries as algebraic numbers, where they were within reach.
    pub numbers: Option<Matrix<RealRoot>>,
    /// What to know about the answer.
    pub notes: Vec<String>,
}

/// The gain of least cost for one plant: any state feedback, or output feedback with one or two free entries.
///
/// Gröbner bases get at most `reduce_limit`, after which the equations stay in the form that they have reached.
pub fn optimal_gain(
    problem: &Problem,
    cost: QuadraticCost,
    reduce_limit: Duration,
    budget: &Budget,
) -> Result<Outcome<OptimalGain>> {
    settle(derive(problem, cost, reduce_limit, budget), |cause| {
        Outcome::unknown(format!("{cause} while the optimum was derived"), "numbers for some symbols, or design")
    })
}

/// Why a problem has no optimum to write down.
type NoOptimum = &'static str;

fn derive(
    problem: &Problem,
    cost: QuadraticCost,
    reduce_limit: Duration,
    budget: &Budget,
) -> Halting<Outcome<OptimalGain>> {
    ensure!(
        problem.region == PoleRegion::default(),
        "the optimum within a pole region has no closed form; leave the region out, or use design"
    );
    let reduced = super::job::reduce(problem, budget)?;
    let (symbols, unknown_gain) = reduced.with_gain_symbols();
    let mut derivation = Derivation::new(&reduced, symbols, reduce_limit, budget)?;
    let gain = match Regulator::of(&reduced, cost, &mut derivation)? {
        Some(regulator) => state_feedback(&regulator, &reduced.systems[0], &unknown_gain, &mut derivation)?,
        None => {
            let free = reduced.numeric.gains.free().len();
            ensure!(
                (1..=2).contains(&free),
                "the optimum has a closed form for state feedback with a weight on every input, or for one or two free \
                 entries, but this gain has {free}; set the others with structure, or use design"
            );
            stationary::solve(&reduced.systems[0], cost, &unknown_gain, &mut derivation)?
        }
    };
    let optimum = match gain {
        Ok(gain) => derivation.finish(&reduced.numeric.to_user(&gain))?,
        Err(reason) => Err(reason),
    };
    let advice = if reduced.has_symbols() { "design, with a number for each symbol" } else { "design" };
    Ok(optimum.map_or_else(|reason| Outcome::unknown(reason, advice), |found| Outcome::Found(found.into())))
}

/// A linear-quadratic regulator whose states are the measurements.
struct Regulator {
    a: Matrix<Fraction>,
    b: Matrix<Fraction>,
    /// `[Q S; S' R]`.
    weight: Matrix<Fraction>,
}

impl Regulator {
    /// `None` unless the problem is one: every entry is free, the outputs give the state, and every input has a cost.
    fn of(
        problem: &SymbolicProblem<'_>,
        cost: QuadraticCost,
        derivation: &mut Derivation<'_>,
    ) -> Halting<Option<Self>> {
        let (System { a, b, c, c1, d11, d12, d21, weight, .. }, budget) = (&problem.systems[0], derivation.budget);
        let (n, all) = (a.rows(), weight.rows());
        let is_noisy = cost == QuadraticCost::H2 && !(d21.is_zero() && (derivation.is_discrete || d11.is_zero()));
        let is_plain = problem.numeric.gains.is_unconstrained() && c.rows() == n && !is_noisy;
        let Some(inverse) = (if is_plain { c.inverse(budget)? } else { None }) else { return Ok(None) };
        let weight = match cost {
            QuadraticCost::Lqr => weight.clone(),
            QuadraticCost::H2 => c1.beside(d12).transpose().times(&c1.beside(d12), budget)?,
        };
        if !derivation.is_discrete {
            // R is positive definite exactly when det(sI + R) has positive coefficients.
            let coefficients = (-&weight.block(n..all, n..all)).characteristic_polynomial(budget)?;
            if coefficients[0].is_zero() {
                return Ok(None);
            }
            derivation.conditions.extend(coefficients);
        }
        derivation.assume_values(inverse.entries())?;
        let change = inverse.block_diagonal(&Matrix::identity(all - n));
        Ok(Some(Self {
            a: c.times(a, budget)?.times(&inverse, budget)?,
            b: c.times(b, budget)?,
            weight: change.transpose().times(&weight, budget)?.times(&change, budget)?,
        }))
    }

    /// The states and the inputs of each part that neither the dynamics nor the cost couples to another.
    fn independent_parts(&self) -> Vec<(Vec<usize>, Vec<usize>)> {
        let (n, all) = (self.a.rows(), self.weight.rows());
        let mut parts = UnionFind::new(all);
        for matrix in [&self.a.beside(&self.b), &self.weight] {
            matrix.positions().filter(|&at| !matrix[at].is_zero()).for_each(|(i, j)| _ = parts.union(i, j));
        }
        let members = |root: usize, range: std::ops::Range<usize>| {
            range.clone().filter(|&own| parts.find(own) == root).map(|own| own - range.start).collect::<Vec<_>>()
        };
        let roots = (0..all).filter(|&own| parts.find(own) == own);
        roots
            .map(|root| (members(root, 0..n), members(root, n..all)))
            .filter(|(states, _)| !states.is_empty())
            .collect()
    }

    fn part(&self, states: &[usize], inputs: &[usize]) -> Self {
        let both: Vec<usize> = states.iter().copied().chain(inputs.iter().map(|input| self.a.rows() + input)).collect();
        Self {
            a: self.a.select_rows(states).select_columns(states),
            b: self.b.select_rows(states).select_columns(inputs),
            weight: self.weight.select_rows(&both).select_columns(&both),
        }
    }
}

/// One entry of the optimal gain.
#[derive(Clone)]
struct Entry {
    formula: Fraction,
    number: Option<RealRoot>,
}

/// The entries of an optimal gain, or why there is none.
type Solved = std::result::Result<Matrix<Entry>, NoOptimum>;

fn state_feedback(
    regulator: &Regulator,
    system: &System,
    unknown_gain: &Matrix<Fraction>,
    derivation: &mut Derivation<'_>,
) -> Halting<Solved> {
    let zero = Entry { formula: Fraction::zero(), number: Some(RealRoot::rational(Ring::zero())) };
    let mut gain = unknown_gain.map(|_| zero.clone());
    for (states, inputs) in regulator.independent_parts() {
        let names = unknown_gain.select_rows(&inputs).select_columns(&states);
        match riccati::solve(&regulator.part(&states, &inputs), &names, derivation)? {
            Ok(part) => part.positions().for_each(|(i, j)| gain[(inputs[i], states[j])] = part[(i, j)].clone()),
            Err(reason) => return Ok(Err(reason)),
        }
    }
    if derivation.has_symbols() {
        derivation.notes.push("this is the optimum wherever the weights are positive semidefinite and see every mode on the edge of stability".into());
    }
    if system.d.is_zero() {
        return Ok(Ok(gain));
    }
    // The optimum is the effective gain (I + K D)⁻¹ K, and the same map with -D leads back to K.
    let back = System { d: -&system.d, ..system.clone() };
    let Some((gain, divisor)) = back.effective_gain(&gain.map(|entry| entry.formula.clone()), derivation.budget)?
    else {
        return Ok(Err("the optimal state feedback makes the loop through D ill-posed"));
    };
    derivation.assume_nonzero(&divisor)?;
    derivation.notes.push("any unknowns are entries of (I + K D)^-1 K, the gain on C x".into());
    Ok(Ok(gain.map(|formula| Entry { formula: formula.clone(), number: None })))
}
