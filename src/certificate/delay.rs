//! Checking claims about loops with dead times, which have infinitely many poles.

use super::sweep::Sweep;
use super::{Check, Claim, Failure, Obstruction, flaw, require};
use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::error::Halting;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ControllerModel, Plant, Problem};

/// Checks a claim about a problem that has dead times. The outer error is for a problem that is bad input.
pub(super) fn check(problem: &Problem, claim: &Claim, budget: &Budget) -> Halting<Check> {
    problem.check_delays()?;
    let allowed = problem.allowed_gains()?;
    Ok(match claim {
        Claim::Swept { gain, .. } if gain.shape() != allowed.shape() => Err(flaw!("the gain has the wrong shape")),
        Claim::Swept { gain, .. } if allowed.violation(gain).is_some() => {
            Err(flaw!("the gain breaks its structure or its bounds"))
        }
        Claim::Swept { gain, sweeps } => {
            check_sweeps(problem, &problem.controller.realize(gain, problem.period(), budget)?, sweeps, budget)
        }
        // A mode that no input moves, or that no output shows, is a pole whatever the delays and the controller are.
        Claim::Infeasible(hidden @ Obstruction::HiddenMode { plant, .. })
            if problem.plants.get(*plant).is_some_and(|plant| !plant.has_split_input()) =>
        {
            hidden.check(&problem.bare_plants().reduce(budget)?, budget)
        }
        _ => Err(flaw!("this evidence does not take the delays into account")),
    })
}

fn check_sweeps(problem: &Problem, controller: &ControllerModel, sweeps: &[Vec<Rational>], budget: &Budget) -> Check {
    require!(sweeps.len() == problem.plants.len(), "each plant needs one sweep");
    let decay = problem.region.decay.clone().unwrap_or_default();
    let check_one = |plant: &Plant, frequencies: &[Rational]| {
        let function = loop_function(plant, controller, budget)?;
        require!(is_well_posed(plant, controller, &function), "the loop is ill-posed or improper");
        let shifted = function.shifted(&decay, budget)?.ok_or_else(|| flaw!("the decay is too fast for the delay"))?;
        let outside = Sweep::new(&shifted).count_zeros(frequencies, budget)?;
        require!(outside == 0, "the number of poles outside the region is {outside}");
        Ok(())
    };
    problem.plants.iter().zip(sweeps).enumerate().try_for_each(|(index, (plant, frequencies))| {
        check_one(plant, frequencies).map_err(|failure| match failure {
            Failure::Flaw(cause) => flaw!("for {}, {cause}", problem.label(index)),
            exhausted => exhausted,
        })
    })
}

/// Whether the loop's equations give the present input from the state and from earlier inputs.
pub(crate) fn is_well_posed(plant: &Plant, controller: &ControllerModel, function: &QuasiPolynomial) -> bool {
    (&controller.rate * &plant.delayed_inputs().d).is_zero()
        && function.undelayed().len() == plant.states() + controller.a.rows() + 1
}

/// The function whose zeros are the poles of the loop: `det(sI - A) det(sI - Ak) det(I + C(s) G(s))`.
///
/// It is the determinant of the loop's equations in the plant's state, the controller's state, `y` and `u`.
/// The column of an input is a sum, with one part for the controller's equation and one for each of the input's delays.
/// A determinant is linear in each column, so every choice of one part for each input gives one term.
pub(crate) fn loop_function(plant: &Plant, controller: &ControllerModel, budget: &Budget) -> Budgeted<QuasiPolynomial> {
    let (n, (inputs, outputs)) = (plant.a.rows(), controller.d.shape());
    let first_output = n + controller.a.rows();
    let (first_input, size) = (first_output + outputs, first_output + outputs + inputs);
    let mut slope = Matrix::identity(first_output).padded(size, size);
    slope.set_block(first_input, first_output, &controller.rate);
    let mut constant = Matrix::zeros(first_output, first_output).block_diagonal(&Matrix::identity(outputs + inputs));
    for (row, column, block) in [
        (0, 0, -&plant.a),
        (n, n, -&controller.a),
        (n, first_output, -&controller.b),
        (first_output, 0, -&plant.c),
        (first_input, n, controller.c.clone()),
        (first_input, first_output, controller.d.clone()),
    ] {
        constant.set_block(row, column, &block);
    }
    let delays = plant.delayed_inputs();
    let parts = delays.inputs.len();
    let delayed_columns = -&delays.b.padded(first_output, parts).above(&delays.d).padded(size, parts);
    let mut choices: Vec<Vec<usize>> = vec![Vec::new()];
    for (part, delayed) in delays.inputs.iter().enumerate() {
        let is_open = |choice: &&Vec<usize>| choice.iter().all(|&other| delays.inputs[other].input != delayed.input);
        choices.extend(choices.iter().filter(is_open).map(|choice| [choice, &[part][..]].concat()).collect::<Vec<_>>());
        budget.check_memory(choices.len() as f64 * (size * 64) as f64)?;
    }
    let term = |choice: Vec<usize>| {
        let mut constant = constant.clone();
        for &part in &choice {
            constant.set_block(
                0,
                first_input + delays.inputs[part].input,
                &delayed_columns.column_range(part..part + 1),
            );
        }
        let delay = Rational::total(choice.iter().map(|&part| delays.inputs[part].time.clone()));
        Ok((delay, pencil_determinant(&slope, &constant, budget)?))
    };
    choices.into_iter().map(term).collect()
}

/// The coefficients of `det(s slope + constant)`, lowest power first.
///
/// About a point `σ` where the matrix is a regular `M`, it is `det(M) det(I + (s - σ) M⁻¹ slope)`. The second factor
/// is a characteristic polynomial in reverse. With no such point among `size + 1`, the determinant is zero.
pub(super) fn pencil_determinant(slope: &Matrix, constant: &Matrix, budget: &Budget) -> Budgeted<Vec<Rational>> {
    for point in (0..=slope.rows() as i64).map(Rational::integer) {
        let regular = slope.scaled(&point) + constant;
        let value = regular.determinant(budget)?;
        if !value.is_zero() {
            let reversed = (-&(regular.known_inverse(budget)? * slope)).characteristic(budget)?;
            let about_point: Vec<Rational> = reversed.iter().rev().map(|own| own.times(&value)).collect();
            return Ok(Shape::HalfPlane { decay: point }.to_hurwitz(&about_point));
        }
    }
    Ok(Vec::new())
}
