//! Members of a family that solve its output-feedback equations: drawn at random, or through given free parameters.

use std::time::Duration;

use super::{Settings, certify};
use crate::algebra::{Domain, Formulas, GroebnerBasis, MonomialOrder, Polynomial, permuted};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::decimal::{float_to_digits, round_to_digits};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::family::{Family, Surface};
use crate::model::{Problem, StaticProblem};
use crate::numeric::Mat;
use crate::numeric::random::Random;
use crate::prove::Outcome;
use crate::prove::witness::prove;

/// The most members that can be asked for.
const MOST_MEMBERS: usize = 10_000;
/// The steps of the random walk between two members.
const STEPS_BETWEEN_DRAWS: usize = 20;
/// How many drawn members a numerical solution starts from.
const STARTS: usize = 24;
/// Parameters are given to this many digits.
const DIGITS: usize = 17;

/// Which members of a family are wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum MemberChoice {
    /// This many different ones, drawn at random.
    Random(usize),
    /// Those at which the parameters with these numbers have these values. They are as many as the family has free.
    Through(Vec<(usize, Rational)>),
}

/// A member of a family whose output gain is proved to put the poles in the region.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProvedMember {
    /// The values of all the parameters, rounded.
    pub values: Vec<Rational>,
    /// The gain at those values, for `u = -K y`. It is rounded to decimals, and the proof is about the rounded gain.
    pub gain: Matrix,
}

/// The answer of [`members`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Members {
    /// The members that were found.
    pub list: Vec<ProvedMember>,
    /// Whether a Gröbner basis showed that there are no others. Only then can the list be empty.
    pub is_complete: bool,
    /// How they were found.
    pub notes: Vec<String>,
}

/// Output gains from the stabilizing family of this problem, whose plant has no symbols.
///
/// A Gröbner basis gets at most `reduce_limit`, after which the equations are solved numerically.
pub fn members(
    problem: &Problem,
    family: &Family,
    choice: &MemberChoice,
    seed: u64,
    reduce_limit: Duration,
    budget: &Budget,
) -> Result<Outcome<Members>> {
    let find = || -> Halting<Outcome<Members>> {
        let reduced = problem.reduce(budget)?;
        ensure!(
            family.can_locate(),
            "only the family of all stabilizing gains has members to draw; for given poles, use place"
        );
        let sampler = Sampler { problem: &reduced, family, budget };
        let count = match choice {
            MemberChoice::Random(count) => {
                ensure!(
                    (1..=MOST_MEMBERS).contains(count),
                    "{count} members are asked for, but it must be 1 to {MOST_MEMBERS}"
                );
                *count
            }
            MemberChoice::Through(given) => {
                family.check_free(given)?;
                if let Ok(Some(list)) = sampler.solve_exactly(given, &budget.share(0.5).at_most(reduce_limit)) {
                    let note = "a Gröbner basis gave every real solution of the equations with these free parameters";
                    return Ok(Outcome::Found(Members { list, is_complete: true, notes: vec![note.into()] }.into()));
                }
                STARTS
            }
        };
        let first = match certify(problem, &Settings { seed, ..Settings::default() }, &budget.share(0.6))? {
            Outcome::Found(design) => reduced.to_static(&design.gain)?,
            Outcome::Infeasible(proof) => return Ok(Outcome::Infeasible(proof)),
            Outcome::Unknown(undecided) => return Ok(Outcome::Unknown(undecided)),
        };
        let mut list = sampler.draw(&first, count, seed);
        let mut notes = Vec::new();
        if let MemberChoice::Through(given) = choice {
            list = sampler.solve_numerically(given, &list)?;
            notes.push("a Gröbner basis was out of reach, so the equations were solved numerically; there may be other solutions".into());
        } else if list.len() < count {
            notes.push(format!("only {} different members were found within the limits", list.len()));
        }
        if list.is_empty() {
            budget.check()?;
            return Ok(Outcome::unknown(
                "no solution of the family's equations was found numerically",
                "--members, for values that have one",
            ));
        }
        Ok(Outcome::Found(Members { list, is_complete: false, notes }.into()))
    };
    settle(find(), Outcome::out_of_budget)
}

struct Sampler<'a> {
    problem: &'a StaticProblem<'a>,
    family: &'a Family,
    budget: &'a Budget,
}

impl Sampler<'_> {
    /// The gain with its free entries rounded to the fewest of these digits at which it is proved.
    fn proved(&self, gain: &Mat, digits: &[usize]) -> Budgeted<Option<Matrix>> {
        for &digits in digits {
            let free = self.problem.gains.free().into_iter().map(|at| float_to_digits(gain[at], digits));
            let Some(free) = free.collect::<Option<Vec<Rational>>>() else { break };
            let rounded = self.problem.gains.with_free(&free);
            if prove(self.problem, &rounded, self.budget)?.is_some() {
                return Ok(Some(rounded));
            }
        }
        Ok(None)
    }

    fn member(&self, values: &[Rational], gain: &Matrix) -> ProvedMember {
        let values = values.iter().map(|value| round_to_digits(value, DIGITS)).collect();
        ProvedMember { values, gain: self.problem.to_user(gain) }
    }

    /// A random walk through the good gains. The family holds each of them, at parameters that follow exactly.
    /// The walk ends early where the budget does.
    fn draw(&self, first: &Matrix, count: usize, seed: u64) -> Vec<ProvedMember> {
        let (mut random, mut list, mut seen) = (Random::new(seed, 0), Vec::new(), std::collections::HashSet::new());
        let (mut gain, mut step) = (first.clone(), 0.3f64);
        // Steps are measured against the first gain, so that the walk neither runs away nor shrinks to zero.
        let first = first.to_floats();
        let typical = if first.amax() > 0.0 { 0.1 * first.abs().mean() } else { 1.0 };
        let sizes = first.map(|entry| entry.abs() + typical);
        for attempt in 1..=4 * STEPS_BETWEEN_DRAWS * count {
            let trial = gain.to_floats() + random.matrix(first.nrows(), first.ncols()).component_mul(&sizes) * step;
            let digits = (4.0 - crate::numeric::elementary::log10(step)).clamp(4.0, 17.0) as usize;
            let Ok(moved) = self.proved(&trial, &[digits]) else { break };
            step = if moved.is_some() { (1.5 * step).min(0.5) } else { 0.75 * step };
            gain = moved.unwrap_or(gain);
            if attempt % STEPS_BETWEEN_DRAWS == 0 && seen.insert(gain.to_string()) {
                list.extend(self.family.parameters_of(&gain, self.budget).map(|values| self.member(&values, &gain)));
                if list.len() == count {
                    break;
                }
            }
        }
        list
    }

    /// `None` where the equations are too long to multiply out, or leave infinitely many solutions.
    fn solve_exactly(&self, given: &[(usize, Rational)], budget: &Budget) -> Budgeted<Option<Vec<ProvedMember>>> {
        const BITS: usize = 160;
        let value = |index: usize| given.iter().find(|(own, _)| *own == index).map(|(_, value)| value.clone());
        let Some([equations, divisors]) = self.family.polynomial_equations(&value, budget)? else { return Ok(None) };
        let count = self.family.parameters.len();
        let unknowns: Vec<usize> = (0..count).filter(|&index| value(index).is_none()).collect();
        let equations: Vec<Polynomial> = equations.iter().map(|own| permuted(own, &unknowns)).collect();
        let excluded = divisors.iter().fold(Polynomial::one(), |all, factor| all.times(&permuted(factor, &unknowns)));
        let basis = GroebnerBasis::saturated(&equations, &excluded, unknowns.len(), MonomialOrder::DegRevLex, budget)?;
        let Some(solutions) = basis.real_solutions(BITS, budget)? else { return Ok(None) };
        let (formulas, mut list) = (Formulas::new(self.family.output_gain.entries()), Vec::new());
        for solution in solutions {
            let mut solved = solution.iter().map(|own| round_to_digits(own, 2 * DIGITS));
            let values: Vec<Rational> = (0..count).filter_map(|index| value(index).or_else(|| solved.next())).collect();
            let mut pairs = values.iter().zip(&self.family.parameters);
            if pairs.any(|(value, parameter)| parameter.domain == Domain::Positive && value.sign() <= 0) {
                continue;
            }
            let Some(entries) = formulas.evaluate(&values, budget)? else { continue };
            let (rows, columns) = self.family.output_gain.shape();
            let gain = Matrix::from_entries(rows, columns, entries).to_floats();
            let Some(gain) = self.proved(&gain, &[12, DIGITS])? else { return Ok(None) };
            list.push(self.member(&values, &gain));
        }
        Ok(Some(list))
    }

    /// Follows the equations' solutions from each start to the given values.
    fn solve_numerically(&self, given: &[(usize, Rational)], starts: &[ProvedMember]) -> Budgeted<Vec<ProvedMember>> {
        /// Two gains are one solution where they agree to this share.
        const SAME: f64 = 1e-6;
        let formulas = Formulas::new(self.family.output_gain.entries().iter().chain(&self.family.equations));
        let mut surface = Surface::new(self.family, &formulas);
        let targets: Vec<(usize, f64)> =
            given.iter().map(|(own, value)| (*own, surface.coordinate(*own, value))).collect();
        let (mut list, mut seen) = (Vec::new(), Vec::<Mat>::new());
        for start in starts.iter().take_while(|_| !self.budget.is_spent()) {
            if surface.follow(&surface.point_of(&start.values), &targets).is_none() {
                continue;
            }
            let near = surface.gain();
            if seen.iter().any(|other| (other - &near).norm() <= SAME * near.norm()) {
                continue;
            }
            // The rounded gain has exact parameters of its own, which tell whether the solution is a true one.
            let Some(gain) = self.proved(&near, &[12, DIGITS])? else { continue };
            let Some(mut values) = self.family.parameters_of(&gain, self.budget) else { continue };
            let point = surface.point_of(&values);
            if targets.iter().all(|&(own, target)| (point[own] - target).abs() <= 1e-4 * surface.scale(own, &point)) {
                values = values.iter().map(|value| round_to_digits(value, 10)).collect();
                given.iter().for_each(|(own, value)| values[*own] = value.clone());
                list.push(self.member(&values, &gain));
                seen.push(near);
            }
        }
        Ok(list)
    }
}
