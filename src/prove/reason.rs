//! A proof that no gain exists, in an engineer's words.

use crate::algebra::shape::Shape;
use crate::algebra::{Formulas, Monomial, Polynomial, Syntax, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Certificate, Claim, Condition, Conditions, Obstruction, Side, Term, passes};
use crate::exact::decimal::{float_to_text, to_brief};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Controller, Plant, PoleRegion, StaticProblem, blocks};
use crate::numeric::elementary::quick_magnitude;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat, Time};

/// The proven answer that no gain exists.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Infeasible {
    /// Why not.
    pub reason: String,
    /// What could change the answer.
    pub advice: String,
    /// The proof.
    pub certificate: Certificate,
}

impl Infeasible {
    /// Puts the obstruction before the checker, and explains it if it passes.
    pub(crate) fn checked(
        problem: &StaticProblem<'_>,
        obstruction: Obstruction,
        budget: &Budget,
    ) -> Budgeted<Option<Self>> {
        if !passes(obstruction.check(problem, budget))? {
            return Ok(None);
        }
        let (mut reason, advice) = explain(problem, &obstruction, budget)?;
        if !matches!(obstruction.is_fixed_mode_of_plant(problem, budget), Ok(true)) {
            reason += &idle_remark(problem, &obstruction, budget)?;
        }
        Ok(Some(Self {
            reason,
            advice,
            certificate: Certificate { problem: problem.source.clone(), claim: Claim::Infeasible(obstruction) },
        }))
    }
}

/// Says how far a proof covers the gains for which the controller needs fewer states.
fn idle_remark(problem: &StaticProblem<'_>, obstruction: &Obstruction, budget: &Budget) -> Budgeted<String> {
    let covered = match obstruction {
        Obstruction::IdleCases { cases, .. } => match cases.as_slice() {
            [] => String::new(),
            [(zeros, _)] => format!("; no gain with {} is good either", problem.describe_zeros(zeros)),
            _ => "; no gain that leaves states of the controller idle is good either".into(),
        },
        _ if problem.has_idle_gains(budget)? => {
            return Ok("; this covers the gains that use every state of the controller".into());
        }
        _ => String::new(),
    };
    Ok(match problem.coupled_blocks(budget)?.join(" or ").as_str() {
        "" => covered,
        names => format!(
            "{covered}; {names} can lose rank, and the proof leaves out gains that do not use every state of their nonzero rows and columns"
        ),
    })
}

fn explain(problem: &StaticProblem<'_>, obstruction: &Obstruction, budget: &Budget) -> Budgeted<(String, String)> {
    let of_plant = |index: usize| {
        if problem.plants.len() > 1 { format!(" of {}", problem.source.label(index)) } else { String::new() }
    };
    Ok(match obstruction {
        Obstruction::ExactSector(inner) => explain(&problem.with_exact_sector(), inner, budget)?,
        Obstruction::IdleCases { in_use, .. } => explain(problem, in_use, budget)?,
        Obstruction::HiddenMode { plant, side, basis } => {
            let dynamics = side.hidden_dynamics(&problem.plants[*plant], &problem.gains, basis, budget).ok();
            let mode = worst_mode(problem, dynamics.and_then(|dynamics| eigenvalues(&dynamics.to_floats())));
            hidden_mode(
                &format!("{mode}{}", of_plant(*plant)),
                *side,
                basis,
                &problem.plants[*plant],
                problem.source.is_observer(),
            )
        }
        Obstruction::FixedMode { plant, block, divisor } => {
            let own = &problem.plants[*plant];
            let states = blocks(own, &problem.gains).swap_remove(*block).states;
            let misses = |side: &Side| {
                let (a, b) = side.whole_pair(own);
                !reached(&a, &b).iter().any(|state| states.contains(state))
            };
            let mode =
                worst_mode(problem, roots(&Univariate::from_rationals(divisor).squarefree(budget)?.to_rationals()));
            let side = [Side::Input, Side::Output].into_iter().find(misses);
            let basis = Matrix::identity(own.states()).select_rows(&states);
            fixed_mode(&format!("{mode}{}", of_plant(*plant)), side, &basis, own)
        }
        Obstruction::Cover(cover) => {
            let cells: usize = cover.trees.iter().map(|tree| tree.0.len().div_ceil(2)).sum();
            let region = problem.describe_region();
            (
                format!("all gains, however large, fall into {cells} cells, and in none do all poles have {region}"),
                general_advice(problem),
            )
        }
        Obstruction::Signs(terms) => (signs(problem, terms, budget)?, general_advice(problem)),
        Obstruction::Cells(samples) => {
            let (names, region) = (problem.gain_names().join(", "), problem.describe_region());
            let parts = if problem.gains.free().len() == 1 { "intervals" } else { "cells" };
            let reason = format!(
                "the edges of stability cut the values of {names} into {} {parts}, and in none do all poles have {region}",
                samples.len()
            );
            (
                if names.is_empty() {
                    format!("the gain is fixed, and not all its poles have {region}")
                } else {
                    reason
                },
                general_advice(problem),
            )
        }
    })
}

/// The reason and the advice for a mode that one side of the feedback misses. Where the plant's own inputs or
/// outputs would not miss it, the structure of the gain is the cause.
pub(crate) fn hidden_mode(
    mode: &str,
    side: Side,
    basis: &Matrix,
    plant: &Plant,
    is_observer: bool,
) -> (String, String) {
    let is_missed_by_all = (basis * side.whole_pair(plant).1).is_zero();
    // The inputs of an observer's problem are the plant's outputs.
    fixed_mode(mode, is_missed_by_all.then_some(if is_observer { Side::Output } else { side }), basis, plant)
}

/// The reason and the advice for a mode that no gain moves, where all the signals of `side` miss it.
fn fixed_mode(mode: &str, side: Option<Side>, basis: &Matrix, plant: &Plant) -> (String, String) {
    /// A longer list of states helps no one.
    const SHOWN: usize = 6;
    let is_involved = |&j: &usize| basis.row_iter().any(|row| !row[j].is_zero());
    let mut named: Vec<String> = (0..plant.own_states).filter(is_involved).map(|j| format!("x{}", j + 1)).collect();
    if named.len() > SHOWN {
        named.splice(SHOWN.., ["...".into()]);
    }
    let states = named.join(", ");
    // An integrator that a zero of the plant cancels is hidden in the augmented plant, though the plant hides nothing.
    let involves_controller = (plant.own_states..basis.columns()).any(|j| is_involved(&j));
    let (reason, advice) = match side {
        Some(_) if involves_controller => (
            "is not moved by any gain of this controller",
            "another kind of controller, or another sensor or actuator".into(),
        ),
        Some(Side::Input) => ("is not reached by any input", format!("an actuator that acts on it, through {states}")),
        Some(Side::Output) => ("is not seen by any output", format!("a sensor that sees it, through {states}")),
        None => ("is not moved by any gain of this structure", "freeing more entries of the gain".into()),
    };
    (format!("{mode} {reason}"), advice)
}

/// The states that a path of non-zero entries leads to.
fn reached(a: &Matrix, b: &Matrix) -> Vec<usize> {
    let mut found: Vec<usize> = (0..a.rows()).filter(|&i| b.row(i).iter().any(|entry| !entry.is_zero())).collect();
    let mut next = 0;
    while let Some(&from) = found.get(next) {
        found.extend((0..a.rows()).filter(|&i| !a[(i, from)].is_zero() && !found.contains(&i)).collect::<Vec<_>>());
        next += 1;
    }
    found
}

/// The roots in floating point, for coefficients given lowest power first.
pub(crate) fn roots(coefficients: &[Rational]) -> Option<Vec<Complex>> {
    let (lead, lower) = coefficients.split_last()?;
    let n = lower.len();
    eigenvalues(&Mat::from_fn(n, n, |i, j| {
        if i == 0 { -lower[n - 1 - j].over(lead).to_float() } else { f64::from(i == j + 1) }
    }))
}

fn worst_mode(problem: &StaticProblem<'_>, modes: Option<Vec<Complex>>) -> String {
    describe_worst(problem.time(), modes, |pole| {
        problem.outer.iter().map(|shape| shape.to_floats().excess(pole)).fold(f64::NEG_INFINITY, f64::max)
    })
}

/// Names the least stable root of a polynomial.
pub(crate) fn describe_root(time: Time, coefficients: &[Rational]) -> String {
    describe_worst(time, roots(coefficients), |pole| time.growth(pole))
}

fn describe_worst(time: Time, modes: Option<Vec<Complex>>, badness: impl Fn(Complex) -> f64) -> String {
    let size = modes.iter().flatten().map(|&pole| quick_magnitude(pole)).fold(0.0, f64::max);
    modes
        .into_iter()
        .flatten()
        .max_by(|a, b| badness(*a).total_cmp(&badness(*b)))
        .map_or_else(|| "a mode".into(), |pole| describe_mode(time, pole, size))
}

/// `size` is the largest modulus of all the modes. A real or imaginary part far below it is printed as zero.
fn describe_mode(time: Time, pole: Complex, size: f64) -> String {
    let [re, im] =
        [pole.re, pole.im.abs()].map(|part| float_to_text(if part.abs() <= 1e-12 * size { 0.0 } else { part }, 6));
    format!(
        "the mode at {} = {re}{}",
        if time == Time::Continuous { "s" } else { "z" },
        if im == "0" { String::new() } else { format!(" ± {im}i") }
    )
}

fn signs(problem: &StaticProblem<'_>, terms: &[Term], budget: &Budget) -> Budgeted<String> {
    /// A reader would not follow a longer list of conditions.
    const SHOWN: usize = 5;
    let conditions = Conditions::new(problem, budget)?;
    let mut used: Vec<Condition> = Vec::new();
    terms
        .iter()
        .flat_map(|term| &term.conditions)
        .for_each(|condition| used.extend((!used.contains(condition)).then_some(*condition)));
    let mut needs = Vec::new();
    for &condition in used.iter().take(SHOWN) {
        let polynomial = conditions.polynomial(condition, budget)?.unwrap_or_default();
        needs.push(format!("{} {}", subject(&conditions, condition), demand(&polynomial, &problem.gain_names())));
    }
    if used.len() > SHOWN {
        needs.push(format!("{} more such conditions must hold", used.len() - SHOWN));
    }
    let plain = terms.iter().all(|term| term.conditions.len() < 2 && term.square.as_constant().is_some());
    let clash = match used.len() {
        1 if plain => "",
        _ if plain => "; these contradict each other",
        _ => "; a sum of their products and of squares shows that these cannot all hold",
    };
    Ok(format!("{}{clash}", needs.join(", and ")))
}

fn subject(conditions: &Conditions<'_>, condition: Condition) -> String {
    let (what, factor, shape) = match condition {
        Condition::Lower { .. } | Condition::Upper { .. } => return "a bound".into(),
        Condition::Coefficient { factor, shape, power } => (format!("the s^{power} coefficient"), factor, shape),
        Condition::Minor { factor, shape, order } => (format!("the Hurwitz minor of order {order}"), factor, shape),
    };
    let (problem, plant) = (conditions.problem, conditions.factors[factor].plant);
    let split = conditions.factors.iter().filter(|other| other.plant == plant).count() > 1;
    let form = match &problem.outer[shape] {
        Shape::HalfPlane { decay } if decay.is_zero() => "",
        Shape::HalfPlane { .. } => "shifted ",
        Shape::Disc { .. } => "bilinear ",
        Shape::Sector { .. } => "rotated ",
    };
    let part = if split {
        format!(" of a {form}factor")
    } else if form.is_empty() {
        String::new()
    } else {
        format!(" of the {form}polynomial")
    };
    format!(
        "{what}{part}{}",
        if problem.plants.len() > 1 { format!(" of {}", problem.source.label(plant)) } else { String::new() }
    )
}

/// What `polynomial > 0` asks of the gains.
fn demand(polynomial: &Polynomial, names: &[String]) -> String {
    if let Some(value) = polynomial.as_constant() {
        return format!("is {} for every gain", if value.is_zero() { "zero" } else { "negative" });
    }
    let offset = polynomial.coefficient(&Monomial::default());
    let varying = polynomial.minus(&offset.clone().into());
    let Some((_, lead)) = varying.terms().next_back().filter(|_| varying.len() <= 6) else {
        return "must be positive".into();
    };
    let term = |(monomial, coefficient): (&Monomial, &Rational)| {
        let name = Formulas::of_polynomials([&Polynomial::term(monomial.clone(), Rational::one())])
            .print(Syntax::Matlab, names, None)
            .outputs
            .remove(0);
        let weight = coefficient.over(lead);
        let size = if weight.magnitude() == Rational::one() {
            String::new()
        } else {
            format!("{} ", to_brief(&weight.magnitude()))
        };
        format!(" {} {size}{name}", if weight.sign() < 0 { "-" } else { "+" })
    };
    let left: String = varying.monomials().rev().map(term).collect();
    format!(
        "needs {} {} {}",
        &left[" + ".len()..],
        if lead.sign() > 0 { ">" } else { "<" },
        to_brief(&-offset.over(lead))
    )
}

fn general_advice(problem: &StaticProblem<'_>) -> String {
    let entries = problem.gains.entries.entries();
    let order = if let Controller::Order(states) = problem.source.controller { states + 1 } else { 1 };
    let options = [
        entries.iter().any(|entry| entry.fixed().is_none() && entry.is_bounded()).then(|| "wider bounds".into()),
        entries.iter().any(|entry| entry.fixed().is_some()).then(|| "more free entries".into()),
        (problem.source.region != PoleRegion::default()).then(|| "a wider pole region".into()),
        Some(format!("a controller with states (--order {order})")),
        (problem.plants.len() > 1 && problem.time() == Time::Continuous)
            .then(|| "a periodic gain (gainsmith periodic)".into()),
    ];
    format!("{}, or another sensor or actuator", options.into_iter().flatten().collect::<Vec<String>>().join(", "))
}
