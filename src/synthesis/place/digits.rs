//! From an exact solution to printed decimals, with the proof of how near their poles are.

use super::solution::{Chooser, Placement, Solution};
use crate::budget::{Budget, Budgeted};
use crate::certificate::placement::{expansion, has_roots_near};
use crate::certificate::{Certificate, Claim, passes};
use crate::cost::Accuracy;
use crate::error::Halting;
use crate::exact::decimal::{binary_value, leading_exponent, power_of_ten, round_to_digits};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ExactPole, Poles, StaticProblem};
use crate::numeric::elementary::magnitude;
use crate::numeric::{Complex, ComplexMat, Time};
use crate::search::Evaluator;
use crate::synthesis::{Objective, Outcome};

/// Whether every point within `tolerance` of a pole is stable.
pub(super) fn is_stable(problem: &StaticProblem<'_>, poles: &Poles, tolerance: &Rational) -> bool {
    let room = Rational::one().minus(tolerance);
    poles.list().iter().all(|pole| match problem.time() {
        Time::Continuous => pole.re.plus(tolerance).sign() < 0,
        Time::Discrete => room.sign() > 0 && pole.norm_sqr() < room.power(2),
    })
}

/// A power of ten that is `10^exponent` of the poles' size, and well below the distance between any two.
fn tolerance(poles: &Poles, exponent: i64) -> Rational {
    let size = |pole: &ExactPole| {
        Some(pole.re.magnitude().max(pole.im.magnitude()))
            .filter(|size| !size.is_zero())
            .map(|size| leading_exponent(&size))
    };
    let (list, distinct) = (poles.list(), poles.distinct());
    let gaps = distinct.iter().flat_map(|(a, _)| distinct.iter().filter_map(move |(b, _)| size(&(*a - *b))));
    power_of_ten(gaps.map(|gap| gap - 1).fold(list.iter().filter_map(size).max().unwrap_or(0) + exponent, i64::min))
}

/// An exact gain can have thousands of digits, and the work grows with the square of the rows that hold them.
/// So the loop is written in a basis in which the inputs drive only the first few states.
fn characteristic(problem: &StaticProblem<'_>, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
    let plant = &problem.plants[0];
    let Some(feedback) = plant.state_gain(gain, budget)? else { return Ok(None) };
    let candidates = plant.b.beside(&Matrix::identity(plant.states()));
    let basis = candidates.select_columns(&candidates.independent_columns(budget)?);
    let dual = basis.known_inverse(budget)?;
    (&dual * &plant.a * &basis - &dual * &plant.b * (feedback * basis)).characteristic(budget).map(Some)
}

fn holds(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    poles: &Poles,
    tolerance: &Rational,
    budget: &Budget,
) -> Budgeted<bool> {
    characteristic(problem, gain, budget)?
        .map_or(Ok(false), |polynomial| has_roots_near(&polynomial, poles, tolerance, budget))
}

/// The decimals, their tolerance, and the exact gain where it is known.
type Printed = (Matrix, Rational, Option<Matrix>);

/// Rounds a solution to enough digits that simple poles hold to 16 digits. A multiple pole moves by a root of the
/// gain's error, so it is held to only 8.
fn print(chooser: &Chooser<'_>, mut solution: Solution<'_>, budget: &Budget) -> Budgeted<Option<Printed>> {
    let (problem, poles) = (chooser.task.problem, chooser.poles);
    let tolerance = tolerance(poles, if poles.distinct().len() == poles.list().len() { -16 } else { -8 });
    for digits in
        std::iter::successors(Some(17), |digits| Some(digits + digits / 6)).take_while(|&digits| digits <= 900)
    {
        let precise = match &mut solution {
            Solution::Exact(gain) => Some(gain.clone()),
            Solution::Limit(refine) => refine(digits + 4)?,
        };
        let Some(precise) = precise else { break };
        let round = |digits: usize| {
            problem.gains.with_free(
                &problem.gains.free().into_iter().map(|at| round_to_digits(&precise[at], digits)).collect::<Vec<_>>(),
            )
        };
        let short = round(12);
        if digits == 17 && holds(problem, &short, poles, &Rational::zero(), budget)? {
            return Ok(Some((short.clone(), Rational::zero(), Some(short))));
        }
        let gain = round(digits);
        if holds(problem, &gain, poles, &tolerance, budget)? {
            let exact = if let Solution::Exact(exact) = solution { Some(exact) } else { None };
            return Ok(Some((
                gain.clone(),
                if exact.as_ref() == Some(&gain) { Rational::zero() } else { tolerance },
                exact,
            )));
        }
    }
    Ok(None)
}

/// `complete` is `None` for members of a continuum, of which the first that can be proved is the answer.
pub(super) fn finish(
    chooser: &Chooser<'_>,
    solutions: Vec<Solution<'_>>,
    complete: Option<bool>,
    budget: &Budget,
) -> Halting<Outcome<Placement>> {
    let (problem, poles, count) = (chooser.task.problem, chooser.poles, solutions.len());
    let (mut evaluator, mut printed) = (Evaluator::new(chooser.task), Vec::new());
    for solution in solutions {
        if complete.is_some() || printed.is_empty() {
            printed.extend(
                print(chooser, solution, budget)?.map(|found| {
                    (chooser.cost(&mut evaluator, &found.0.to_floats(), Accuracy::Confirmed(budget)), found)
                }),
            );
        }
    }
    printed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some((value, (gain, tolerance, exact))) = printed.first().cloned() else {
        return Ok(Outcome::unknown(
            "no gain with these poles was found, and no proof that there is none",
            "more time or starts, or design --objective poles for the nearest",
        ));
    };
    let claim = Claim::Placed { gain: problem.to_user(&gain), poles: poles.clone(), tolerance: tolerance.clone() };
    if !passes(claim.check(problem, budget))? {
        return Ok(Outcome::unknown("the gain failed its exact check", "another seed"));
    }
    let mut notes = Vec::new();
    let exact = match exact
        .map(|exact| holds(problem, &exact, poles, &Rational::zero(), budget).map(|holds| holds.then_some(exact)))
        .transpose()
    {
        Ok(checked) => checked.flatten(),
        Err(cause) => {
            notes.push(format!("{cause} while the rational gain was checked, so only the decimal one is given"));
            None
        }
    };
    let complete = complete.map(|all| all && printed.len() == count);
    notes.extend(
        (complete == Some(false))
            .then(|| "the solutions come from a numerical search, so the list may be incomplete".into()),
    );
    let as_doubles =
        gain.try_map(|entry| Some(entry.to_float()).filter(|entry| entry.is_finite()).map(binary_value).ok_or(()));
    if !as_doubles.map_or(Ok(false), |doubles| holds(problem, &doubles, poles, &self::tolerance(poles, -6), budget))? {
        notes.push("double precision cannot hold these poles: with the gain rounded to doubles, some may move by over a part in a million".into());
    }
    Ok(Outcome::Found(Box::new(Placement {
        poles: achieved(&characteristic(problem, &gain, budget)?.unwrap_or_default(), poles, &tolerance, budget)?,
        value: if chooser.objective == Objective::Sensitivity {
            super::eigenstructure::sensitivity_of(chooser, &gain.to_floats())
        } else {
            value
        },
        gain: problem.to_user(&gain),
        exact_gain: exact.map(|exact| problem.to_user(&exact)),
        stable: is_stable(problem, poles, &tolerance),
        solutions: printed.iter().filter(|_| complete.is_some()).map(|(_, (gain, ..))| problem.to_user(gain)).collect(),
        complete: complete == Some(true),
        objective: chooser.objective,
        certificate: Certificate { problem: problem.source.clone(), claim },
        tolerance,
        notes,
    })))
}

/// The roots near each target, from the exact expansion about it. Eigenvalues in floats would be far less accurate.
fn achieved(polynomial: &[Rational], poles: &Poles, tolerance: &Rational, budget: &Budget) -> Budgeted<Vec<Complex>> {
    let mut all = poles.to_floats();
    for (target, count) in poles.distinct().into_iter().filter(|_| !tolerance.is_zero()) {
        let terms = expansion(polynomial, target, budget)?;
        let unit = terms[count].re.magnitude().max(terms[count].im.magnitude());
        let scaled = |power: usize| {
            let divisor = unit.times(&tolerance.power(count - power));
            Complex::new(terms[power].re.over(&divisor).to_float(), terms[power].im.over(&divisor).to_float())
        };
        let companion = ComplexMat::from_fn(count, count, |i, j| {
            if i == 0 { -scaled(count - 1 - j) / scaled(count) } else { f64::from(i == j + 1).into() }
        });
        // The real form of the companion matrix has each root and also its conjugate. The true roots have the smaller residuals.
        let mut offsets = crate::numeric::schur::eigenvalues(&if target.im.is_zero() {
            companion.map(|entry| entry.re)
        } else {
            crate::numeric::dense::realified(&companion)
        })
        .unwrap_or_default();
        let residual = |offset: &Complex| {
            magnitude((0..=count).rev().fold(Complex::ZERO, |sum, power| sum * offset + scaled(power)))
        };
        offsets.sort_by(|a, b| residual(a).total_cmp(&residual(b)));
        let own = all.iter_mut().zip(poles.list()).filter(|(_, pole)| *pole == target);
        own.zip(offsets).for_each(|((pole, _), offset)| *pole += offset * tolerance.to_float());
    }
    Ok(all)
}
