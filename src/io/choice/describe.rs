//! From the chosen candidate to the keys of a plant.

use super::candidate::{Candidate, Form};
use super::draft::{Draft, partition, system_of_keys};
use super::evidence::Use;
use super::keys::{Keys, Surroundings};
use super::time::Looks;
use super::{Script, names};
use crate::error::{Result, error};
use crate::exact::{Matrix, Ring};
use crate::io::options::ReadOptions;
use crate::io::script::{Formula, Model, StepId, System, Traced, Value};
use crate::io::source::Reading;
use crate::model::{Key, PlantBuilder};
use crate::numeric::Time;
use crate::numeric::schur::eigenvalues;

impl Script<'_> {
    /// The plant, and the steps that it was made from. `named` are the keys that `--var` gave.
    pub(super) fn describe(
        &self,
        candidate: &Candidate,
        named: &[(Key, Traced)],
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<(Reading, Vec<StepId>)> {
        let mut draft = Draft { builder: PlantBuilder::empty(), steps: vec![candidate.step()] };
        let around = match &candidate.form {
            Form::System(own) | Form::Generalized { system: own, .. } => {
                let system = own.value.system().map_err(|cause| self.lost(candidate, cause))?;
                self.take_system(&mut draft, &system, options)?;
                if let Form::Generalized { outputs, inputs, .. } = candidate.form {
                    partition(&mut draft, &system, outputs, inputs)?;
                }
                self.surroundings(candidate, None, &[own])
            }
            Form::Matrices { a, b, beside } => {
                let b = b.clone().or_else(|| self.partner_of(a));
                let around =
                    self.surroundings(candidate, beside.as_ref(), &[a].into_iter().chain(&b).collect::<Vec<_>>());
                draft.take([(Key::A, a.clone())].into_iter().chain(b.map(|b| (Key::B, b))))?;
                around
            }
            Form::Ratio { num, den, beside } => {
                draft.take([(Key::Num, num.clone()), (Key::Den, den.clone())])?;
                self.surroundings(candidate, beside.as_ref(), &[num, den])
            }
            Form::Formula { text, beside } => {
                let formula = Formula::parse(text.value.text()?).map_err(|cause| cause.at("tf"))?;
                draft.builder.transfer = Some(formula.transfer(formula.variable(), &|_| None, self.budget)?);
                self.surroundings(candidate, beside.as_ref(), &[text])
            }
        };
        let names_dynamics = named.iter().any(|(key, _)| matches!(key, Key::A | Key::Den));
        if around.is_plain && !names_dynamics {
            draft.take(self.plain_keys(&around, warnings)?)?;
            let period = around.variables.keys().find(|name| {
                names::suggests_period(name) && !draft.builder.given.contains_key(&Key::Dt) && options.dt.is_none()
            });
            warnings.extend(period.map(|name| format!("the plant is read as continuous, although there is a {name} beside it; for a discrete plant give --dt")));
        } else {
            self.take_surroundings(&mut draft, candidate, &around, !names_dynamics, options, warnings)?;
        }
        draft.take(named.iter().cloned())?;
        draft.builder.name = around.variables.get("name").and_then(|own| own.value.text().ok()).map(String::from);
        self.warn_of_other_plants(candidate, warnings);
        if let Some(&step) = around.ingredients.iter().find(|&&step| self.trace.function(step) == Some("pade")) {
            let line = self.trace[step].line;
            warnings.push(format!(
                "the plant holds the Padé model of line {line}, so no result is about the dead time itself"
            ));
        }
        if let Some(sensor) = candidate.uses.iter().find_map(|own| self.sensor_of(own, candidate.step())) {
            let (line, name) = (self.trace[sensor].line, self.trace.name(sensor).unwrap_or("H"));
            warnings.push(format!(
                "the sensor of line {line} is left out; to include it, give --var \"{name}*{}\"",
                self.selector(candidate)
            ));
        }
        let line = Some(self.trace[candidate.step()].line).filter(|&line| line > 0);
        // Matrices such as `sys.A` are known by their system.
        let owner = self.trace[candidate.step()].inputs.first().filter(|&&owner| self.trace[owner].value.is_system());
        let owner =
            owner.filter(|_| matches!(candidate.form, Form::Matrices { .. })).and_then(|&owner| self.trace.name(owner));
        let variable = candidate
            .name
            .clone()
            .map(|name| if name.ends_with(')') { name } else { self.selector(candidate) })
            .or(owner.map(String::from));
        let notes = self.notes(candidate, &around);
        Ok((Reading { builder: draft.builder, variable, line, notes }, draft.steps))
    }

    /// The system objects that have these loose matrices as their `A` and `B`, in order.
    fn objects_of(&self, draft: &Draft, around: &Surroundings) -> Vec<(StepId, System)> {
        let matrix =
            |key: Key| draft.builder.given.get(&key).and_then(|given| Value::from(given.entries.clone()).real().ok());
        let (a, b) = (matrix(Key::A), matrix(Key::B));
        let object_at = |step: StepId| {
            let Value::System(system) = &self.trace[step].value else { return None };
            let is_near = matches!(system.model, Model::States(..)) || around.ingredients.contains(&step);
            let system = (is_near && Some(system.order()) == a.as_ref().map(Matrix::rows))
                .then(|| system.in_state_space(self.budget).ok())??;
            let Model::States(model, _) = &system.model else { return None };
            (Some(&model.a) == a.as_ref() && b.as_ref().is_none_or(|b| *b == model.b)).then_some((step, system))
        };
        self.trace.ids().filter_map(object_at).take(100).collect()
    }

    fn take_surroundings(
        &self,
        draft: &mut Draft,
        candidate: &Candidate,
        around: &Surroundings,
        takes_keys: bool,
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let loose_a = if let Form::Matrices { a, .. } = &candidate.form { Some(a) } else { None };
        let is_discrete_design = self.designed_time(candidate) == Some(Time::Discrete);
        let mut objects = if loose_a.is_some() { self.objects_of(draft, around) } else { Vec::new() };
        objects.sort_by_key(|(step, system)| {
            (system.dt.is_zero() && is_discrete_design, !around.ingredients.contains(step))
        });
        let is_loose = !candidate.anchor().value.is_system();
        match (objects.first(), loose_a) {
            (Some((step, system)), _) if takes_keys => {
                self.take_system(draft, system, options)?;
                draft.steps.push(*step);
                if let Some((other, _)) =
                    objects.iter().find(|(_, other)| other.model != system.model && other.dt == system.dt)
                {
                    let [own, other] = [step, other].map(|&step| self.trace[step].line);
                    warnings.push(format!("the outputs are those of line {own}, although line {other} has others; choose with --var C=NAME"));
                }
            }
            (Some((_, system)), _) => draft.set_period(system.dt.clone()),
            (None, Some(a)) if takes_keys => {
                let inputs = draft.builder.given.get(&Key::B).map_or(0, |b| b.entries.columns());
                draft.take(self.output_keys(around, a, (a.value.shape()?.0, inputs))?)?;
            }
            _ => {}
        }
        if is_loose && objects.is_empty() {
            self.refuse_lost_delay(around)?;
        }
        let system = system_of_keys(draft.builder.clone());
        if is_loose
            && options.dt.is_none()
            && (objects.is_empty() || is_discrete_design && !draft.builder.given.contains_key(&Key::Dt))
        {
            let a = system.as_ref().and_then(|system| system.states(self.budget).ok()?.a.as_numbers());
            let looks = a
                .filter(|a| a.rows() <= 300)
                .and_then(|a| eigenvalues(&a.to_floats()))
                .map_or(Looks::Either, |poles| Looks::of(&poles));
            draft.set_period(self.period(candidate, around, looks, warnings));
        }
        let Some(system) = system.filter(|_| takes_keys) else { return Ok(()) };
        let sizes = [system.order(), system.shape().1, system.shape().0];
        let mut keys: Keys = self.idle_keys(around, loose_a.filter(|_| objects.is_empty()), sizes);
        keys.retain(|key, _| !draft.builder.given.contains_key(key));
        // A script that designs has its own uses for these names, in a simulation that it may not even show.
        if candidate.uses.iter().any(|own| own.role.gives_controller_or_loop()) {
            let has_q = keys.contains_key(&Key::Q);
            keys.retain(|key, _| !matches!(key, Key::X0) && (has_q || *key != Key::R));
        }
        let has_weight = keys.contains_key(&Key::Q) || keys.contains_key(&Key::R);
        if has_weight
            && !keys.contains_key(&Key::S)
            && around.variables.get("N").is_some_and(|n| n.value.shape() == Ok((sizes[0], sizes[1])))
        {
            warnings.push("N is ignored; if it is the cross weight, name it S".into());
        }
        draft.take(keys)?;
        self.take_weights(draft, candidate, (sizes[0], sizes[1]), warnings);
        // The sixth argument of `care` and its kin is the descriptor matrix.
        let is_riccati = |own: &&Use| self.trace.function(own.step).is_some_and(|name| name.ends_with("are"));
        let descriptor = candidate.uses.iter().rfind(is_riccati).and_then(|own| own.arguments.get(5));
        draft.take(descriptor.map(|&step| (Key::E, self.traced(step))))?;
        Ok(())
    }

    /// Coefficients that `tfdata` took out of a delayed system have lost its dead time.
    fn refuse_lost_delay(&self, around: &Surroundings) -> Result<()> {
        let is_delayed = |step: &&StepId| {
            matches!(&self.trace[**step].value, Value::System(system) if !system.delays.is_zero())
                && self.trace.name(**step).is_some()
        };
        let Some(&step) = around.ingredients.iter().rfind(is_delayed) else { return Ok(()) };
        let name = self.selector(&self.candidate(Form::System(self.traced(step)), None));
        Err(error!(
            "line {}: the script takes the numbers of {name} without its dead time; give --var {name}",
            self.trace[step].line
        ))
    }
}
