//! Whether loose matrices or coefficients are those of a continuous or of a discrete plant.

use super::candidate::Candidate;
use super::evidence::Role;
use super::keys::Surroundings;
use super::{Script, names};
use crate::error::Result;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::io::script::{Operation, StepId, Traced, Value, is_among, to_complex};
use crate::numeric::elementary::magnitude;
use crate::numeric::{Complex, Time};

/// What a plant's poles say about its time domain.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Looks {
    Continuous,
    /// Sampling takes the slow poles to near 1, and none far outside the unit circle.
    Discrete,
    Either,
}

impl Looks {
    pub fn of(poles: &[Complex]) -> Self {
        let radius = poles.iter().map(|&pole| magnitude(pole)).fold(0.0, f64::max);
        let mean = poles.iter().map(|pole| pole.re).sum::<f64>() / poles.len().max(1) as f64;
        match () {
            () if mean > 0.2 && radius < 2.0 => Self::Discrete,
            () if radius < 1.0 && poles.iter().all(|&pole| magnitude(pole) > 0.0) => Self::Either,
            () => Self::Continuous,
        }
    }
}

impl Script<'_> {
    /// The time domain that the design calls work in, or else a simulation.
    pub(super) fn designed_time(&self, candidate: &Candidate) -> Option<Time> {
        let of_poles = |step: StepId| {
            let poles =
                self.trace[step].value.vector().ok()?.iter().map(to_complex).collect::<Result<Vec<_>>>().ok()?;
            let is_stable_in = |time: Time| poles.iter().all(|&pole| time.growth(pole) < time.edge());
            match (is_stable_in(Time::Continuous), is_stable_in(Time::Discrete)) {
                (true, false) => Some(Time::Continuous),
                (false, true) => Some(Time::Discrete),
                _ => None,
            }
        };
        let times: Vec<Time> = (candidate.uses.iter())
            .filter_map(|own| match own.role {
                Role::StateFeedback(Some(time)) => Some(time),
                Role::StateFeedback(None) => of_poles(*own.arguments.get(2)?),
                _ => None,
            })
            .collect();
        times.last().copied().or_else(|| self.is_iterated(candidate.step()).then_some(Time::Discrete))
    }

    /// Whether the script calls `dstep` or its kin, or steps a state forward as `x = A*x + ...`, or as `x(:, k+1) = A*x(:, k) + ...`.
    fn is_iterated(&self, a: StepId) -> bool {
        let is_step_forward = |assignment: StepId| {
            let (name, inputs) = (self.trace.name(assignment)?, &self.trace[assignment].inputs);
            // An assignment to entries has the old value as its first input.
            let mut term = *inputs.get(1).or(inputs.first())?;
            while matches!(self.trace[term].operation, Operation::Operator("+" | "-")) {
                term = self.trace[term].inputs[0];
            }
            let (Operation::Operator("*"), &[matrix, state]) =
                (&self.trace[term].operation, &self.trace[term].inputs[..])
            else {
                return None;
            };
            let owner = self.trace.name(state).or_else(|| self.trace.name(*self.trace[state].inputs.first()?));
            let is_vector = self.trace[state].value.shape().map_or(true, |(_, columns)| columns == 1);
            Some(matrix == a && owner == Some(name) && is_vector && term != *inputs.get(1).or(inputs.first())?)
        };
        let is_discrete_call = |step: StepId| {
            let function = self.trace.function(step);
            function.is_some_and(|name| is_among(name, "dstep dimpulse dlsim dbode dlqe"))
                && self.trace[step].inputs.contains(&a)
        };
        self.trace.ids().any(|step| is_step_forward(step) == Some(true) || is_discrete_call(step))
    }

    /// The period of the system or the `c2d` that the dynamics were taken from.
    fn inherited_period(&self, around: &Surroundings) -> Option<Rational> {
        let period_at = |step: StepId| match (&self.trace[step].value, self.trace.function(step)) {
            (Value::System(system), _) => Some(system.dt.clone()),
            (_, Some("c2d" | "c2dm")) => {
                self.trace[step].inputs.iter().rev().find_map(|&input| self.trace[input].value.number().ok())
            }
            _ => None,
        };
        around.ingredients.iter().rev().find_map(|&step| period_at(step))
    }

    /// The period of a plant that no system object describes. It is zero in continuous time.
    pub(super) fn period(
        &self,
        candidate: &Candidate,
        around: &Surroundings,
        looks: Looks,
        warnings: &mut Vec<String>,
    ) -> Rational {
        let positive = |own: &Traced| {
            own.value.is_array().then(|| own.value.number().ok()).flatten().filter(|number| number.sign() > 0)
        };
        let mut periods: Vec<(&str, &Traced, Rational)> = (around.variables.iter())
            .filter(|(name, _)| names::suggests_period(name))
            .filter_map(|(name, own)| Some((name.as_str(), own, positive(own)?)))
            .collect();
        let is_key = |name: &str| crate::model::Key::named(name).is_some();
        periods.sort_by_key(|(name, own, _)| {
            (!around.ingredients.contains(&own.step), !is_key(name), name.starts_with('d'))
        });
        let designed = self.designed_time(candidate);
        if let Some(period) = self.inherited_period(around).filter(|period| !period.is_zero()) {
            return period;
        }
        match (designed, periods.first()) {
            (Some(Time::Discrete), Some((_, _, period))) => return period.clone(),
            (Some(Time::Discrete), None) => {
                warnings.push(
                    "the design is in discrete time, but no period is stated, so 1 is taken; set it with --dt".into(),
                );
                return Rational::one();
            }
            (Some(Time::Continuous), _) if looks != Looks::Discrete => return Rational::zero(),
            (None, Some((name, own, period))) if is_key(name) => {
                let is_ingredient = around.ingredients.contains(&own.step);
                // Where the poles fit both times, a period that the file has no other use for is the plant's own.
                let is_idle = !self.consumed.contains(&own.step);
                if looks == Looks::Discrete || (looks == Looks::Either && (is_ingredient || is_idle)) {
                    let other = if around.variables.contains_key("Ad") { "Ad is ignored, and " } else { "" };
                    warnings.extend((!is_ingredient).then(|| {
                        format!("{other}{name} is taken for the plant's period; give --dt 0 if the plant is continuous")
                    }));
                    return period.clone();
                }
            }
            _ => {}
        }
        let hint = match periods.first() {
            Some((name, ..)) => Some(format!("there is a {name} beside it")),
            None => (looks == Looks::Discrete).then(|| "its poles lie as those of a sampled plant do".into()),
        };
        warnings.extend(
            hint.map(|hint| {
                format!("the plant is read as continuous, although {hint}; for a discrete plant give --dt")
            }),
        );
        Rational::zero()
    }
}
