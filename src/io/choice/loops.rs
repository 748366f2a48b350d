//! Telling the plant from the controller among the factors of an open loop.

use super::candidate::Form;
use super::evidence::{Role, Use};
use super::factors::{Factor, Part, has_controller_shape, mirrored};
use super::{Script, names};
use crate::algebra::Fraction;
use crate::error::error;
use crate::exact::Ring;
use crate::io::script::{StepId, System, Traced, Value, from_coefficients, is_among};
use crate::model::TransferFunction;

/// Products and loops are followed this deep.
const DEEPEST: usize = 24;

impl Script<'_> {
    /// The system that a step only shows in another form, as `minreal(G)`, `tf(G)` or `pade(G)` do.
    fn converted(&self, step: StepId) -> Option<StepId> {
        let first = self.trace[step].inputs.first().filter(|&&first| self.trace[first].value.is_system());
        first
            .copied()
            .filter(|_| self.trace.function(step).is_some_and(|name| is_among(name, "minreal tf zpk ss pade")))
    }

    /// The system of a step as a candidate. A Padé model stands for the delayed system that it was made from.
    pub(super) fn whole_system(&self, step: StepId) -> Form {
        let origin = self.trace.origin(step);
        let exact = self.converted(origin).filter(|_| self.trace.function(origin) == Some("pade"));
        Form::System(self.traced(exact.unwrap_or(step)))
    }

    pub(super) fn plants_of_loop(&self, feedback: &Use) -> Vec<Form> {
        self.plants_around(feedback, 0)
    }

    fn plants_around(&self, feedback: &Use, depth: usize) -> Vec<Form> {
        let paths: Vec<Vec<Factor>> = feedback.arguments.iter().take(2).map(|&path| self.factors(path)).collect();
        let all = paths.concat();
        let has = |path: &[Factor], wanted: Part| path.iter().any(|factor| self.part(factor, &all) == wanted);
        let is_formula = |path: &[Factor]| !path.iter().any(|factor| self.is_block(factor));
        // A return path is a sensor or a controller, unless the forward path has nothing like a plant.
        match paths.as_slice() {
            [forward] | [forward, _]
                if has(forward, Part::LikePlant) || all.len() == forward.len() || !has(&all, Part::LikePlant) =>
            {
                let back = &all[forward.len()..];
                let has_controller = has(back, Part::Controller) || has(back, Part::LikeController);
                let delays = back.iter().filter(|factor| self.part(factor, &all) == Part::Delay);
                let factors: Vec<Factor> = forward.iter().chain(delays).copied().collect();
                match is_formula(forward) && self.trace[feedback.arguments[0]].value.is_system() {
                    true => vec![self.whole_system(feedback.arguments[0])],
                    false => self.split(&factors, None, !has_controller, depth),
                }
            }
            _ => self.split(&all, None, true, depth),
        }
    }

    /// The plants that a system holds: itself, or what is left of it without controllers and feedback.
    /// `needs_controller` tells that a loop is closed around it with no other controller in sight.
    pub(super) fn plants_in(&self, step: StepId, needs_controller: bool) -> Vec<Form> {
        self.plants_within(step, needs_controller, 0)
    }

    fn plants_within(&self, step: StepId, needs_controller: bool, depth: usize) -> Vec<Form> {
        let mut origin = self.trace.origin(step);
        while let Some(inner) = self.converted(origin) {
            origin = self.trace.origin(inner);
        }
        if depth > DEEPEST {
            return vec![self.whole_system(step)];
        }
        if let Some(feedback) = self.uses.iter().find(|own| own.step == origin && own.role == Role::Feedback) {
            return self.plants_around(feedback, depth + 1);
        }
        if self.trace.function(origin) == Some("c2d") && self.trace[origin].inputs.len() > 1 {
            // A sampled controller or loop is no more a plant than the continuous one.
            let continuous = self.trace[origin].inputs[0];
            let inner = self.plants_within(continuous, needs_controller, depth + 1);
            if !matches!(inner.as_slice(), [Form::System(only)] if only.step == continuous) {
                return inner;
            }
        }
        let factors = self.factors(origin);
        if factors.len() > 1 && factors.iter().any(|factor| self.is_block(factor)) {
            let whole = Some(step).filter(|&step| self.trace.name(step).is_some());
            return self.split(&factors, whole, needs_controller, depth + 1);
        }
        let is_excluded = self.designed.contains(&step) || self.is_made_as_controller(step);
        let is_static = matches!(&self.trace[step].value, Value::System(system) if system.order() == 0);
        if is_excluded || is_static { Vec::new() } else { vec![self.whole_system(step)] }
    }

    /// The plants among the factors of a product. `whole` is the product itself, where it has a name.
    fn split(&self, factors: &[Factor], whole: Option<StepId>, needs_controller: bool, depth: usize) -> Vec<Form> {
        let parts: Vec<Part> = factors.iter().map(|factor| self.part(factor, factors)).collect();
        let those = |wanted: &[Part]| -> Vec<Factor> {
            factors.iter().zip(&parts).filter(|(_, part)| wanted.contains(part)).map(|(factor, _)| *factor).collect()
        };
        let (controllers, doubtful, delays) =
            (those(&[Part::Controller]), those(&[Part::LikeController]), those(&[Part::Delay]));
        let mut plants = those(&[Part::LikePlant]);
        let is_called =
            |factors: &[Factor], suggests| factors.iter().any(|factor| self.is_named(factor.step, suggests));
        if let Some(whole) = whole.filter(|_| !controllers.iter().any(|factor| self.is_block(factor))) {
            // The script named this product, so it is taken apart only where more shows it to be an open loop.
            let gains = those(&[Part::Gain]);
            let has_controller = !doubtful.is_empty() || is_called(&gains, names::suggests_controller);
            let is_called_loop = self.is_named(whole, names::suggests_open_loop);
            let may_be_loop = has_controller || (needs_controller && (is_called_loop || !gains.is_empty()));
            if !may_be_loop || self.is_named(whole, names::suggests_plant) || !is_called(&plants, |_| true) {
                return vec![self.whole_system(whole)];
            }
            let is_clear =
                is_called_loop || (has_controller && needs_controller) || is_called(&plants, names::suggests_plant);
            if !is_clear {
                let inner = plants.iter().flat_map(|plant| self.plants_within(plant.step, false, depth + 1));
                return inner.chain([self.whole_system(whole)]).collect();
            }
        }
        if is_called(&plants, names::suggests_plant) {
            // Beside the plant, a system that was not understood is the controller that the script computed.
            plants.retain(|own| {
                self.trace[own.step].value.cause().is_none() || self.is_named(own.step, names::suggests_plant)
            });
        }
        if !is_called(&plants, names::suggests_system) {
            plants.extend(those(&[Part::Unknown]));
        }
        if plants.is_empty() {
            // With nothing like a plant, it is a factor of a controller's shape, or one that is named like a controller.
            let lone = controllers.iter().filter(|factor| !self.is_made_as_controller(factor.step) && whole.is_none());
            let is_strictly_proper = |factor: &&Factor| matches!(&self.trace[factor.step].value, Value::System(own) if !has_controller_shape(own));
            let is_contradicted =
                |factor: &&Factor| is_strictly_proper(factor) || (controllers.len() == 1 && doubtful.is_empty());
            plants = doubtful.iter().chain(lone.filter(is_contradicted)).copied().collect();
        } else if !controllers.is_empty() {
            // The controller is found, so a further factor may as well be part of the plant.
            let is_apart = |factor: &&Factor| self.is_block(factor) && !is_called(&plants, names::suggests_plant);
            plants.extend(doubtful.iter().filter(is_apart).copied().collect::<Vec<_>>());
        }
        let has_controller = !controllers.is_empty()
            || (!doubtful.is_empty() && plants.iter().all(|plant| doubtful.iter().all(|own| own.step != plant.step)));
        let plant_of = |factor: &Factor| match self.trace[factor.step].value.cause() {
            None if !self.is_block(factor) => vec![self.nameless(factor.step)],
            _ if !delays.is_empty() => vec![self.delayed(factor.step, &delays)],
            _ if has_controller && self.is_closed_loop(factor.step) => vec![self.whole_system(factor.step)],
            _ => self.plants_within(factor.step, needs_controller && !has_controller, depth + 1),
        };
        plants.iter().flat_map(plant_of).collect()
    }

    fn is_closed_loop(&self, step: StepId) -> bool {
        self.uses.iter().any(|own| own.step == self.trace.origin(step) && own.role == Role::Feedback)
    }

    fn nameless(&self, step: StepId) -> Form {
        let line = self.trace[step].line;
        let cause = error!(
            "line {line}: the plant is written inside the loop's formula; give it a name, or give its formula with --var"
        );
        Form::System(Traced { value: Value::Unknown { cause, is_system: true }, step })
    }

    fn delayed(&self, plant: StepId, delays: &[Factor]) -> Form {
        let product = delays.iter().try_fold(self.trace[plant].value.clone(), |product, delay| {
            Ok(product.system()?.binary("*", &*self.trace[delay.step].value.system()?, self.budget)?.into())
        });
        let value = product
            .unwrap_or_else(|halt: crate::error::Halt| Value::Unknown { cause: halt.into_error(), is_system: true });
        Form::System(Traced { value, step: plant })
    }

    /// The plant in coefficients that `series` or `conv` may have multiplied with those of a controller.
    pub(super) fn plant_of_coefficients(&self, num: StepId, den: StepId) -> Option<Form> {
        let inputs = |step: StepId, function: &str| {
            let origin = self.trace.origin(step);
            (self.trace.function(origin) == Some(function)).then(|| self.trace[origin].inputs.as_slice())
        };
        let halves = match (inputs(den, "series"), inputs(num, "conv"), inputs(den, "conv")) {
            (Some(&[a, b, c, d]), ..) | (_, Some(&[a, c]), Some(&[b, d])) => vec![(a, b), (c, d)],
            _ => Vec::new(),
        };
        let is_like_controller = |&(num, den): &(StepId, StepId)| {
            let system = from_coefficients(&self.trace[num].value, &self.trace[den].value, false, Default::default());
            self.trace.name(den).is_some() && system.is_ok_and(|system| has_controller_shape(&system))
        };
        let (num, den) = match halves.iter().partition::<Vec<&(StepId, StepId)>, _>(|half| is_like_controller(half)) {
            (controllers, plants) if controllers.len() == 1 && self.trace.name(plants[0].1).is_some() => *plants[0],
            _ => (num, den),
        };
        (!self.designed.contains(&den)).then(|| Form::Ratio {
            num: self.traced(num),
            den: self.traced(den),
            beside: None,
        })
    }

    /// The return path of a loop, where that is a sensor with dynamics of its own.
    pub(super) fn sensor_of(&self, feedback: &Use, plant: StepId) -> Option<StepId> {
        let sensor =
            Factor { step: *feedback.arguments.get(1).filter(|_| feedback.role == Role::Feedback)?, is_divisor: false };
        let is_apart = !self.trace.ancestors([sensor.step]).contains(&plant);
        (is_apart && self.trace[sensor.step].value.is_system() && self.part(&sensor, &[]) == Part::LikePlant)
            .then_some(sensor.step)
    }

    /// The system with a dead time that the script holds, and that this one is without it or with a Padé model of it.
    pub(super) fn delayed_twin(&self, plant: &System) -> Option<StepId> {
        let own = (plant.delays.is_zero() && plant.order() < 40).then(|| plant.function(self.budget).ok())??;
        let is_twin = |step: &StepId| {
            let Value::System(other) = &self.trace[*step].value else { return false };
            let is_plant = self.trace.name(*step).is_some() && !self.designed.contains(step) && other.order() > 0;
            is_plant
                && !other.delays.is_zero()
                && other.dt == plant.dt
                && other.function(self.budget).is_ok_and(|other| {
                    let ratio = own
                        .over(&TransferFunction { delay: Fraction::zero(), ..other })
                        .map(|ratio| ratio.in_lowest_terms());
                    ratio.is_ok_and(|ratio| mirrored(&ratio.num) == ratio.den)
                })
        };
        self.trace.ids().rfind(is_twin)
    }

    /// Whether a system is another one times gains and factors of a controller's shape.
    pub(super) fn is_compensated(&self, product: StepId, plant: StepId) -> bool {
        let factors = self.factors(self.trace.origin(product));
        let is_plant = |factor: &Factor| self.trace.origin(factor.step) == self.trace.origin(plant);
        let is_added = |factor: &Factor| {
            matches!(self.part(factor, &factors), Part::Gain | Part::Controller | Part::LikeController)
        };
        factors.len() > 1
            && factors.iter().any(is_plant)
            && factors.iter().all(|factor| is_plant(factor) || is_added(factor))
    }
}
