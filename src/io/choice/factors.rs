//! The factors of a product of systems, and what each of them is as far as the script shows.

use super::evidence::Role;
use super::{Script, names};
use crate::algebra::Fraction;
use crate::exact::Ring;
use crate::io::script::{Model, Operation, StepId, System, Value, is_among};
use crate::model::TransferFunction;

#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub step: StepId,
    pub is_divisor: bool,
}

/// What a factor of a loop is, as far as the script shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Gain,
    /// A dead time, or an all-pass that stands for one. It belongs to the plant.
    Delay,
    /// A function made it as a controller, or it is improper, or both its name and its shape say so.
    Controller,
    /// It has a controller's shape: as many zeros as poles, or a lone integrator.
    LikeController,
    LikePlant,
    /// Nothing shows whether it is a number or a system.
    Unknown,
}

impl Script<'_> {
    pub(super) fn is_named(&self, step: StepId, suggests: fn(&str) -> bool) -> bool {
        self.trace.name(step).is_some_and(suggests)
    }

    /// The factors of a product, down to those that have a name or are no products.
    pub(super) fn factors(&self, step: StepId) -> Vec<Factor> {
        let (mut pending, mut factors) = (vec![step], Vec::new());
        while let Some(step) = pending.pop().filter(|_| factors.len() < 64) {
            match (&self.trace[step].operation, self.trace[step].inputs.as_slice()) {
                (Operation::Operator("*"), &[left, right]) => pending.extend([right, left]),
                (Operation::Call(name), &[left, right]) if &**name == "series" => pending.extend([right, left]),
                (Operation::Operator("-"), &[only]) => pending.push(only),
                (Operation::Operator("/"), &[left, right]) => {
                    factors.push(Factor { step: right, is_divisor: true });
                    pending.push(left);
                }
                _ => factors.push(Factor { step, is_divisor: false }),
            }
        }
        factors
    }

    /// Whether a factor is a system of its own, and not a mere piece of a formula in `s`.
    pub(super) fn is_block(&self, factor: &Factor) -> bool {
        let (step, value) = (factor.step, &self.trace[factor.step].value);
        let is_dynamic = match value {
            Value::System(system) => {
                system.order() > 0 || (system.as_gain().is_none() && self.is_named(step, names::suggests_controller))
            }
            other => other.is_system(),
        };
        !factor.is_divisor
            && is_dynamic
            && (self.trace.name(step).is_some() || self.trace.function(step).is_some_and(|name| name != "exp"))
    }

    pub(super) fn is_made_as_controller(&self, step: StepId) -> bool {
        let origin = self.trace.origin(step);
        self.trace.function(origin).is_some_and(|name| is_among(name, "pid pidstd tunablePID lqgreg reg estim"))
            || self.uses.iter().any(|own| own.step == origin && matches!(own.role, Role::Design | Role::Generalized))
    }

    pub(super) fn part(&self, factor: &Factor, others: &[Factor]) -> Part {
        let (step, value) = (factor.step, &self.trace[factor.step].value);
        let is_called_controller = self.is_named(step, names::suggests_controller);
        let is_called_plant = self.is_named(step, names::suggests_plant);
        let is_computed_from_other = || {
            let ancestors = self.trace.ancestors([step]);
            others.iter().any(|other| {
                other.step != step && self.is_block(other) && ancestors.contains(&self.trace.origin(other.step))
            })
        };
        let has_blocks_inside =
            || self.factors(self.trace.origin(step)).iter().filter(|inner| self.is_block(inner)).count() > 1;
        match value {
            _ if self.is_made_as_controller(step) => Part::Controller,
            Value::System(system) if system.as_gain().is_some() => Part::Gain,
            Value::System(system) if is_delay(system) && !factor.is_divisor => Part::Delay,
            Value::System(_) | Value::Unknown { is_system: true, .. } if !self.is_block(factor) => Part::LikeController,
            Value::System(system) if has_controller_shape(system) && !is_called_plant => {
                let is_improper = only_function(system).is_some_and(|function| function.relative_degree() < 0);
                if is_called_controller || is_improper { Part::Controller } else { Part::LikeController }
            }
            Value::System(_) | Value::Unknown { is_system: true, .. }
                if is_called_controller && !has_blocks_inside() =>
            {
                Part::Controller
            }
            Value::System(_) => Part::LikePlant,
            Value::Unknown { .. } if is_called_plant => Part::LikePlant,
            Value::Unknown { is_system: true, .. } => {
                if is_computed_from_other() {
                    Part::Controller
                } else {
                    Part::LikePlant
                }
            }
            Value::Unknown { .. } if !is_called_controller && !factor.is_divisor && !is_computed_from_other() => {
                Part::Unknown
            }
            _ => Part::Gain,
        }
    }
}

fn only_function(system: &System) -> Option<&TransferFunction> {
    let Model::Transfer(functions) = &system.model else { return None };
    if let [only] = functions.entries() { Some(only) } else { None }
}

pub(super) fn has_controller_shape(system: &System) -> bool {
    let pole = Fraction::integer((!system.dt.is_zero()).into());
    let is_integrator = |function: &TransferFunction| function.order() == 1 && function.value_at(&pole).is_none();
    only_function(system).is_some_and(|function| function.relative_degree() <= 0 || is_integrator(function))
}

/// The polynomial in `-s`.
pub(super) fn mirrored(polynomial: &[Fraction]) -> Vec<Fraction> {
    polynomial
        .iter()
        .enumerate()
        .map(|(power, term)| if power % 2 == 0 { term.clone() } else { term.negated() })
        .collect()
}

fn is_delay(system: &System) -> bool {
    only_function(system).is_some_and(|function| match function.order() {
        0 => function.num.len() == 1 && !system.delays.is_zero(),
        _ if system.dt.is_zero() => mirrored(&function.num) == function.den,
        order => function.num.len() == 1 && function.den[..order].iter().all(Ring::is_zero),
    })
}
