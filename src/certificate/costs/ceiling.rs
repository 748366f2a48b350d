//! Upper bounds on the cost of one gain, whose loop is known to be stable.
//!
//! A storage function serves a plant in numbers. With delays or ranges, the cost becomes a function that has a zero
//! wherever `τ` times the cost reaches the level, and a subdivision shows that it has none for `τ` from 0 to 1.

use super::super::delay::pencil_determinant;
use super::super::loop_family::{ClearedRows, LoopFamily};
use super::super::ranges::is_scale;
use super::super::{Check, Failure, Subdivision, ValueSet, flaw, require};
use super::{Level, Storage, products};
use crate::algebra::bernstein::Patch;
use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::routh::spectral_integral;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::error::Halting;
use crate::exact::rational::{RationalExt, ratio, whole};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ClosedSystem, ControlLaw, LoopEquations, Objective, ParameterBox, Plant, Problem, Weights};
use crate::numeric::Time;

/// Each delay multiplies the work by four.
const MOST_DELAYS: usize = 6;

/// The evidence that a cost is at most a level.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ceiling {
    pub level: Level,
    pub proof: CeilingProof,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CeilingProof {
    Storage(Storage),
    /// The scale of the frequency, and a subdivision for the function of [`cost_family`].
    Subdivision(Rational, Subdivision),
}

impl Ceiling {
    pub fn check(&self, problem: &Problem, gain: &Matrix, weights: &Weights, budget: &Budget) -> Halting<Check> {
        let (plant, cost, ranges) = (self.level.plant, self.level.cost, problem.parameter_box()?);
        let law = problem.at(&ranges, &ranges.nominal)?.control_law(gain, budget)?;
        let check = |plant: &Plant| match &self.proof {
            CeilingProof::Storage(storage) => {
                require!(
                    !plant.has_delay() && plant.parameters().is_empty(),
                    "a storage function needs a plant in numbers"
                );
                let equations = LoopEquations::new(plant, &law, Some(cost), weights);
                let system =
                    equations.state_space(budget)?.ok_or_else(|| flaw!("the loop is ill-posed or improper"))?;
                let (dynamics, supply) = supply(&system, equations.weight.as_ref(), &self.level)?;
                storage.check(plant.time(), &dynamics, &supply, budget)?;
                require!(
                    storage.bounds(&system, equations.weight.as_ref(), plant.time(), &self.level),
                    "the storage function exceeds its level"
                );
                Ok(())
            }
            CeilingProof::Subdivision(scale, steps) => {
                require!(is_scale(scale), "a scale is out of range");
                let (patch, delays) = cost_family(plant, &law, weights, &ranges, &self.level, budget)?;
                ValueSet::on_edge(&patch, &delays, &Shape::left_half_plane(), scale, budget)?.check(steps, budget)
            }
        };
        Ok(check(&problem.plants[plant]).map_err(|failure| match failure {
            Failure::Flaw(cause) => flaw!("for the {cost} of {}, {cause}", problem.label(plant)),
            exhausted => exhausted,
        }))
    }
}

/// The dynamics and the supply under which a storage function bounds a cost from above. For a peak the supply is
/// `level² w'w - z'z`. For a quadratic cost there is no input, and it is minus the running cost.
pub(crate) fn supply(system: &ClosedSystem, weight: Option<&Matrix>, level: &Level) -> Check<(Matrix, Matrix)> {
    require!(!system.has_input_rates, "an ideal derivative acts on the channel's input");
    let n = system.dynamics.rows();
    let size = if level.cost.is_peak() { system.dynamics.columns() } else { n };
    let output = system.output.column_range(0..size);
    let of_input = Matrix::zeros(n, n).block_diagonal(&Matrix::identity(size - n).scaled(&level.squared()));
    Ok((system.dynamics.column_range(0..size), of_input - squares(&output, weight)))
}

fn squares(output: &Matrix, weight: Option<&Matrix>) -> Matrix {
    weight.map_or_else(|| output.transpose() * output, |weight| output.transpose() * (weight * output))
}

impl Storage {
    /// Whether a function that meets the inequality of [`supply`] keeps the cost within the level.
    /// Minus the function is then at least the cost to go.
    pub fn bounds(&self, system: &ClosedSystem, weight: Option<&Matrix>, time: Time, level: &Level) -> bool {
        let inputs = system.dynamics.rows()..system.dynamics.columns();
        let direct = system.output.column_range(inputs.clone());
        let total = || squares(&direct, weight).trace().minus(&self.summed_over(&system.dynamics.column_range(inputs)));
        level.cost.is_peak() || ((time == Time::Discrete || direct.is_zero()) && total() <= level.squared())
    }
}

/// The function of the parameters and `τ` that is zero where `τ` times the cost's square is the level's.
/// It comes as the patch of its coefficients and its delays, as [`ValueSet::on_edge`] takes them.
pub(crate) fn cost_family(
    plant: &Plant,
    law: &ControlLaw,
    weights: &Weights,
    ranges: &ParameterBox,
    level: &Level,
    budget: &Budget,
) -> Check<(Patch, Vec<Rational>)> {
    require!(level.value.sign() > 0, "the level must be positive");
    require!(level.cost.is_peak() || !plant.has_delay(), "a quadratic cost has no proof with a delay");
    let nominal = LoopEquations::new(plant, law, Some(level.cost), weights);
    require!(nominal.delays.len() <= MOST_DELAYS, "there are more than {MOST_DELAYS} delays");
    let rows = ClearedRows::new(&plant.system_for(level.cost), ranges, budget)?;
    let (mut cleared, last_degree) = match level.cost.is_peak() {
        true => (rows.power(2), nominal.feedthrough.rows().min(nominal.feedthrough.columns())),
        false => (rows.power(nominal.states + 1 + usize::from(plant.time() == Time::Discrete)), 1),
    };
    if level.cost == Objective::Lqr {
        cleared.include_entries(&plant.system().weight, ranges, budget)?;
    }
    let mut extended = ranges.clone();
    extended.ends.push([Rational::zero(), Rational::one()]);
    extended.nominal.push(Rational::zero());
    cleared.degrees.push(last_degree);
    let function = |point: &[Rational]| {
        let (point, share) = (&point[..ranges.names.len()], &point[ranges.names.len()]);
        let own = ranges.plant_at(plant, point).map_err(|cause| flaw!("{cause}"))?;
        let equations = LoopEquations::new(&own, law, Some(level.cost), weights);
        if level.cost.is_peak() {
            return Ok(peak_function(
                &on_imaginary_axis(equations, own.time()),
                &share.over(&level.squared()),
                budget,
            )?);
        }
        let (numerator, denominator) = energy(&equations, own.time(), budget)?;
        let value = level.squared().times(&denominator).minus(&share.times(&numerator));
        Ok([(Rational::zero(), vec![value])].into_iter().collect())
    };
    let mut family = LoopFamily::interpolated(&cleared, &extended, &function, budget)?;
    // A weight's integrator that the loop cancels leaves a factor `s²`, which says nothing of the other frequencies.
    let terms = family.delays.len();
    while family.coefficients.len() > terms && family.coefficients[..terms].iter().all(Ring::is_zero) {
        family.coefficients.drain(..terms);
    }
    Ok((Patch::of(&family.coefficients, &extended.ends, budget)?, family.delays))
}

/// The equations of a discrete loop with `(1 + s)/(1 - s)` for `z`, and each state's row multiplied by `1 - s`.
fn on_imaginary_axis(mut equations: LoopEquations, time: Time) -> LoopEquations {
    if time == Time::Discrete {
        let [slope, dynamics, input] =
            [&equations.slope, &equations.dynamics, &equations.input].map(|own| own.row_range(0..equations.states));
        equations.slope.set_block(0, 0, &(&slope + &dynamics));
        equations.dynamics.set_block(0, 0, &(dynamics - slope));
        equations.input_rate.set_block(0, 0, &-&input);
    }
    equations
}

/// `χ(s) χ(-s) det(I - factor T(-s)' T(s))`, where `χ` is the determinant of the equations and `T` their transfer matrix.
///
/// It is the determinant of the loop and its adjoint, joined. Each delay is the factor of one row or column of that,
/// so the terms follow from the values with each such factor at 0 and at 1, by differences.
fn peak_function(equations: &LoopEquations, factor: &Rational, budget: &Budget) -> Budgeted<QuasiPolynomial> {
    let (LoopEquations { slope, output, feedthrough, input_rate, delays, .. }, count) =
        (equations, equations.delays.len());
    let (size, inputs) = (slope.rows(), feedthrough.columns());
    let with_delays = |chosen: usize| {
        let (mut dynamics, mut input) = (equations.dynamics.clone(), equations.input.clone());
        for (_, &(_, row)) in delays.iter().enumerate().filter(|(bit, _)| chosen >> bit & 1 == 0) {
            dynamics.row_mut(row).iter_mut().chain(input.row_mut(row)).for_each(|own| *own = Rational::zero());
            dynamics[(row, row)] = -Rational::one();
        }
        dynamics.beside(&input)
    };
    // The unknowns are `q`, `w` and the adjoint's `q`. The rows are the loop's, the adjoint's, and those that give `w`.
    let joined = |forward: Matrix, coupling: Matrix, adjoint: Matrix| {
        let mut lower = coupling.beside(&adjoint);
        let last = lower.row_range(size..size + inputs).scaled(factor);
        lower.set_block(size, 0, &last);
        forward.padded(size, 2 * size + inputs).above(&lower)
    };
    let rates = slope.beside(&-input_rate);
    let pencil_slope = joined(rates.clone(), Matrix::zeros(size + inputs, size + inputs), -&rates.transpose());
    let coupling = squares(&output.beside(feedthrough), None);
    let mut terms = Vec::with_capacity(1 << (2 * count));
    for corner in 0..1_usize << (2 * count) {
        // The signs of the adjoint's unknowns and of the coupling are such that the last rows read `w = factor T~ T w`.
        let mut constant = joined(-&with_delays(corner), coupling.clone(), -&with_delays(corner >> count).transpose());
        (0..inputs).for_each(|i| {
            constant[(2 * size + i, size + i)] = constant[(2 * size + i, size + i)].minus(&Rational::one())
        });
        terms.push(pencil_determinant(&pencil_slope, &constant, budget)?);
    }
    let length = terms.iter().map(Vec::len).max().unwrap_or(0);
    terms.iter_mut().for_each(|term| term.resize(length, Rational::zero()));
    for bit in 0..2 * count {
        for corner in (0..terms.len()).filter(|corner| corner >> bit & 1 == 1) {
            terms[corner] = terms[corner].iter().zip(&terms[corner ^ 1 << bit]).map(|(a, b)| a.minus(b)).collect();
        }
    }
    let delay = |chosen: usize| {
        Rational::total(delays.iter().enumerate().filter(|(bit, _)| chosen >> bit & 1 == 1).map(|own| own.1.0.clone()))
    };
    Ok(terms
        .into_iter()
        .enumerate()
        .map(|(corner, term)| (delay(corner).minus(&delay(corner >> count)), term))
        .collect())
}

/// A quadratic cost as a numerator, and a denominator that is twice the loop polynomial's lead times its last Hurwitz minor.
fn energy(equations: &LoopEquations, time: Time, budget: &Budget) -> Check<(Rational, Rational)> {
    let system = equations.state_space(budget)?.ok_or_else(|| flaw!("the loop is ill-posed"))?;
    let (response, unit) = super::Response::new(&[system.transfer(budget)?], equations.weight.as_ref(), time, true);
    let (chi, n) = (&response.denominator[0], response.degree());
    require!(
        response.numerators[0].entries().iter().all(|own| own[n..].iter().all(Ring::is_zero)),
        "the cost is infinite"
    );
    let mut spectrum = products::on_axis(&response.numerators[0], &response.weighted()[0], n);
    spectrum.iter_mut().skip(1).step_by(2).for_each(|own| *own = -&*own);
    let (top, bottom) = spectral_integral(chi, &spectrum, budget)?.ok_or_else(|| flaw!("the loop is not stable"))?;
    let denominator = ratio(&bottom, &unit.power(n + 1));
    Ok((whole(&top).over(&whole(&bottom)).times(&response.energy_scale).times(&denominator), denominator))
}
