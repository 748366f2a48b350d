//! From the chosen candidate to the keys of a plant.

use super::candidate::{Candidate, Form};
use super::evidence::{Role, Use};
use super::keys::{Keys, Surroundings};
use super::time::Looks;
use super::{Script, names};
use crate::algebra::Fraction;
use crate::error::{Halt, Result, ensure, error};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::io::options::ReadOptions;
use crate::io::script::{Formula, Model, StepId, System, Traced, Value, is_among};
use crate::io::source::Reading;
use crate::model::{Key, PlantBuilder, StateSpace, TransferFunction, TransferMatrix};
use crate::numeric::Time;
use crate::numeric::schur::eigenvalues;

/// The plant's keys so far, and the steps that they come from.
struct Draft {
    builder: PlantBuilder,
    steps: Vec<StepId>,
}

impl Draft {
    fn set(&mut self, key: Key, matrix: Matrix<Fraction>) {
        self.builder.given.insert(key, matrix.into());
    }

    fn take(&mut self, keys: impl IntoIterator<Item = (Key, Traced)>) -> Result<()> {
        for (key, own) in keys {
            let given = own
                .value
                .given()
                .map_err(|cause| if own.value.cause().is_some() { cause } else { cause.at(key.name()) })?;
            self.builder.given.insert(key, given);
            self.steps.push(own.step);
        }
        Ok(())
    }

    fn set_period(&mut self, period: Rational) {
        self.builder.given.remove(&Key::Dt);
        if !period.is_zero() {
            self.set(Key::Dt, Matrix::filled(1, 1, period.magnitude().into()));
        }
    }
}

/// The dynamics that some keys describe, for comparing one candidate with another.
pub(super) fn system_of_keys(mut builder: PlantBuilder) -> Option<System> {
    let matrix = |key: Key| Value::from(builder.given.get(&key)?.entries.clone()).real().ok();
    let dt = matrix(Key::Dt).and_then(|dt| dt.entries().first()?.as_number().cloned()).unwrap_or_default();
    let (delay, e) = (matrix(Key::Delay), matrix(Key::E));
    let system = match (matrix(Key::A), matrix(Key::B)) {
        (Some(a), Some(b)) => {
            let (c, d) = (
                matrix(Key::C).unwrap_or_else(|| Matrix::identity(a.rows())),
                matrix(Key::D).unwrap_or_else(|| Matrix::zeros(0, 0)),
            );
            let b = if b.rows() == a.rows() { b } else { b.transpose() };
            System::of_states(StateSpace { a, b, c, d }, e, dt)
        }
        _ => match builder.transfer.take() {
            Some(transfer) => System::of_functions(transfer.entries, dt),
            None => System::of_function(builder.take_ratio().ok()??, dt),
        },
    };
    system.and_then(|system| delay.map_or(Ok(system.clone()), |delay| system.with("InputDelay", &delay.into()))).ok()
}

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

    /// The error for a plant that was not understood, with the other systems that `--var` could name.
    fn lost(&self, candidate: &Candidate, cause: crate::error::Error) -> crate::error::Error {
        let ancestors = self.trace.ancestors([candidate.step()]);
        let is_system = |step: &&StepId| {
            matches!(&self.trace[**step].value, Value::System(own) if own.order() > 0)
                && self.trace.name(**step).is_some()
        };
        let hint = ancestors.iter().rfind(is_system).map_or_else(String::new, |&step| {
            format!(
                "; for the system that it was made from, give --var {}",
                self.selector(&self.candidate(Form::System(self.traced(step)), None))
            )
        });
        error!("{cause}; the plant {} needs this{hint}", self.selector(candidate))
    }

    fn take_system(&self, draft: &mut Draft, system: &System, options: &ReadOptions) -> Result<()> {
        let is_discrete = options.dt.as_ref().map_or(!system.dt.is_zero(), |dt| !dt.is_zero());
        // The object counts a discrete delay in samples, and the key counts it in time.
        let unit = Fraction::from(if system.dt.is_zero() {
            Rational::one()
        } else {
            options.dt.as_ref().unwrap_or(&system.dt).magnitude()
        });
        let input_delays = Some(system.delays.row_range(0..system.shape().0.min(1)))
            .filter(|first| system.delays.row_iter().all(|row| row == first.entries()));
        draft.set_period(system.dt.clone());
        match (&system.model, input_delays) {
            (Model::States(StateSpace { a, b, c, d }, e), Some(delays)) => {
                let matrices = [(Key::A, a), (Key::B, b), (Key::C, c), (Key::D, d)]
                    .into_iter()
                    .chain(e.iter().map(|e| (Key::E, e)));
                matrices.for_each(|(key, matrix)| draft.set(key, matrix.clone()));
                draft.builder.given.extend((!delays.is_zero()).then(|| (Key::Delay, delays.scaled(&unit).into())));
            }
            (Model::Transfer(functions), Some(delays)) if system.shape() == (1, 1) => {
                for (key, side) in [(Key::Num, &functions[(0, 0)].num), (Key::Den, &functions[(0, 0)].den)] {
                    let highest_first: Vec<Fraction> =
                        if side.is_empty() { vec![Fraction::zero()] } else { side.iter().rev().cloned().collect() };
                    draft.set(key, Matrix::from_entries(1, highest_first.len(), highest_first));
                }
                draft.builder.given.extend((!delays.is_zero()).then(|| (Key::Delay, delays.scaled(&unit).into())));
            }
            _ => {
                let functions = system.functions(self.budget).map_err(Halt::into_error)?;
                let entries = if system.dt.is_zero() { functions } else { functions.try_map(with_delay_as_poles)? };
                draft.builder.transfer =
                    Some(TransferMatrix { entries, variable: if is_discrete { 'z' } else { 's' } });
            }
        }
        Ok(())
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
            draft.set_period(self.period(candidate, around, looks, warnings)?);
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

    /// The weights of the last `lqr` or its kin that was called for this plant.
    fn take_weights(
        &self,
        draft: &mut Draft,
        candidate: &Candidate,
        (states, inputs): (usize, usize),
        warnings: &mut Vec<String>,
    ) {
        let weights_of = |own: &Use| -> Option<Vec<StepId>> {
            let function =
                self.trace.function(own.step).filter(|name| is_among(name, "lqr dlqr lqrd care dare icare idare"))?;
            let first = if self.trace[own.arguments[0]].value.is_system() { 1 } else { 2 };
            let last = (own.arguments.len() - usize::from(function == "lqrd")).min(first + 3);
            let weights = own
                .arguments
                .get(first..last)
                .filter(|weights| !weights.is_empty() && self.observed_pair(own).is_none())?;
            // A design for the plant with further states has weights of another size.
            self.trace[weights[0]]
                .value
                .shape()
                .map_or(true, |(size, _)| [1, states].contains(&size))
                .then(|| weights.to_vec())
        };
        let calls: Vec<(usize, Vec<StepId>)> =
            candidate.uses.iter().filter_map(|own| Some((self.trace[own.step].line, weights_of(own)?))).collect();
        let Some((line, steps)) = calls.last() else { return };
        let weight = |(key, &step): (Key, &StepId)| -> Result<(Key, Matrix<Fraction>)> {
            let (matrix, size) = (self.trace[step].value.real()?, if key == Key::Q { states } else { inputs });
            Ok((
                key,
                match matrix.entries() {
                    _ if key == Key::S => matrix,
                    [only] => Matrix::identity(size).scaled(only),
                    _ => {
                        ensure!(matrix.shape() == (size, size), "{} does not have the plant's size", key.name());
                        (matrix.transpose() + matrix).scaled(&fraction(1, 2).into())
                    }
                },
            ))
        };
        [Key::Q, Key::R, Key::S].iter().for_each(|key| _ = draft.builder.given.remove(key));
        match [Key::Q, Key::R, Key::S].into_iter().zip(steps).map(weight).collect::<Result<Vec<_>>>() {
            Ok(weights) => weights.into_iter().for_each(|(key, matrix)| draft.set(key, matrix)),
            Err(cause) => {
                return warnings
                    .push(format!("the weights of line {line} are not taken, so Q and R are the identity: {cause}"));
            }
        }
        draft.steps.extend(steps);
        let values =
            |steps: &[StepId]| steps.iter().map(|&step| self.trace[step].value.real().ok()).collect::<Vec<_>>();
        if calls.iter().any(|(_, other)| values(other) != values(steps)) {
            warnings.push(format!("the script tries several weights, and those of line {line} are taken"));
        }
    }

    fn warn_of_other_plants(&self, candidate: &Candidate, warnings: &mut Vec<String>) {
        let (own, Some(name)) = (candidate.anchor(), self.trace.name(candidate.step())) else { return };
        let (before, after) = (self.trace.ancestors([own.step]), self.trace.descendants([own.step]));
        let is_other = |step: &StepId| {
            let other = &self.trace[*step];
            let is_plant =
                other.value.is_system() || other.value.shape().is_ok_and(|(rows, columns)| rows == columns && rows > 1);
            other.operation == self.trace[own.step].operation
                && is_plant
                && !before.contains(step)
                && (!after.contains(step) || (other.value.is_system() && !self.designed.contains(step)))
                && !other.value.is_same(&own.value)
        };
        if let Some(other) = self.trace.ids().rfind(is_other).map(|step| self.trace[step].line) {
            let line = self.trace[own.step].line;
            let advice = if other == line {
                String::new()
            } else {
                format!("; for that of line {other}, give --var {name}@{other}")
            };
            warnings.push(format!("{name} holds several plants in turn, and that of line {line} is taken{advice}"));
        }
    }

    fn notes(&self, candidate: &Candidate, around: &Surroundings) -> Vec<String> {
        let shown_by =
            candidate.uses.iter().min_by_key(|own| matches!(own.role, Role::Analysis | Role::Closing)).map(|own| {
                let (what, line) =
                    (self.trace.function(own.step).unwrap_or("the closed loop"), self.trace[own.step].line);
                format!("{what} on line {line} shows it to be the plant")
            });
        let was_made_by = |function: &dyn Fn(StepId, &str) -> bool| {
            around
                .ingredients
                .iter()
                .chain([&candidate.step()])
                .any(|&step| self.trace.function(step).is_some_and(|name| function(step, name)))
        };
        let takes_transfer = |step: StepId| {
            self.trace[step].inputs.iter().any(|&input| matches!(&self.trace[input].value, Value::System(own) if matches!(own.model, Model::Transfer(_))))
        };
        let is_rounded = was_made_by(&|_, name| name.starts_with("c2d"));
        let has_own_states = was_made_by(&|step, name| is_among(name, "ss ssdata") && takes_transfer(step));
        let rounded = is_rounded
            .then(|| "c2d rounds to doubles, while --sample on the continuous plant proves the sampling too".into());
        let states =
            has_own_states.then(|| "the states are those of tf2ss, which MATLAB's ss may scale differently".into());
        [shown_by, rounded, states].into_iter().flatten().collect()
    }
}

fn with_delay_as_poles(function: &TransferFunction) -> Result<TransferFunction> {
    let samples = Value::from(function.delay.clone()).integer().ok().and_then(|samples| usize::try_from(samples).ok());
    let samples = samples
        .filter(|&samples| samples <= crate::model::limits::STATES)
        .ok_or_else(|| error!("a discrete delay must be a whole number of samples"))?;
    TransferFunction::new(function.num.clone(), [vec![Fraction::zero(); samples], function.den.clone()].concat())
}

/// Splits a generalized plant, whose last inputs are the controls and whose last outputs are the measurements.
fn partition(draft: &mut Draft, system: &System, outputs: usize, inputs: usize) -> Result<()> {
    let (Model::States(StateSpace { b, c, d, .. }, _), (rows, columns)) = (&system.model, system.shape()) else {
        return Ok(());
    };
    ensure!(
        outputs < rows && inputs < columns && system.delays.is_zero(),
        "the generalized plant has too few inputs or outputs, or a dead time"
    );
    let (z, y, w, u) = (0..rows - outputs, rows - outputs..rows, 0..columns - inputs, columns - inputs..columns);
    let blocks = [
        (Key::B1, b.column_range(w.clone())),
        (Key::B, b.column_range(u.clone())),
        (Key::C1, c.row_range(z.clone())),
        (Key::C, c.row_range(y.clone())),
        (Key::D11, d.block(z.clone(), w.clone())),
        (Key::D12, d.block(z, u.clone())),
        (Key::D21, d.block(y.clone(), w)),
        (Key::D, d.block(y, u)),
    ];
    blocks.into_iter().for_each(|(key, block)| draft.set(key, block));
    Ok(())
}
