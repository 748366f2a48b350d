//! Which of the variables beside a plant are its keys. A name alone is no evidence.
//!
//! A plain file holds nothing but keys and what they are computed from, so all its keys count. In any other file a
//! variable counts only if it has a key's exact spelling and size, and the script does nothing else with it.

use std::collections::{BTreeMap, BTreeSet};

use super::candidate::Candidate;
use super::evidence::Role;
use super::{Script, names};
use crate::error::{Result, bail};
use crate::exact::Ring;
use crate::io::script::{Operation, Record, StepId, Traced, Value, is_among};
use crate::model::Key;

pub(super) type Keys = BTreeMap<Key, Traced>;

/// The results of these functions tell something about a plant, and are never part of it.
const ANALYSES: &str = "eig eigs svd schur jordan qr damp lyap dlyap lqr dlqr lqi lqry lqrd lqe dlqe kalman care dare icare idare place acker \
                        ctrb obsv gram dstep dimpulse dlsim dbode";

/// The variables around a plant's dynamics.
pub(super) struct Surroundings {
    pub variables: Record,
    /// All that went into the dynamics.
    pub ingredients: BTreeSet<StepId>,
    pub is_plain: bool,
}

fn last_part(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or_default()
}

impl Script<'_> {
    /// The variables in the scope and the struct of `anchor`, as they were at the step `when`. One that is only set
    /// afterwards counts too, as long as the anchor keeps its value.
    pub(super) fn variables_beside(&self, anchor: StepId, when: StepId) -> Record {
        let (own_name, own_scope) = match &self.trace[anchor].operation {
            Operation::Assignment { name, scope } => (&**name, *scope),
            _ => ("", 0),
        };
        let prefix = &own_name[..own_name.len() - last_part(own_name).len()];
        let mut variables = Record::new();
        for step in self.trace.ids() {
            let (Operation::Assignment { name, scope } | Operation::Clearing { name, scope }) =
                &self.trace[step].operation
            else {
                continue;
            };
            let Some(field) = name.strip_prefix(prefix).filter(|field| *scope == own_scope && !field.contains('.'))
            else {
                continue;
            };
            let is_cleared = self.trace.name(step).is_none();
            if step > when && (**name == *own_name || is_cleared) {
                break;
            }
            let is_analysis = self.is_analysis(self.trace.origin(step), anchor);
            // A matrix that is filled entry by entry is followed to its last entry.
            let is_built_on = |old: &Traced| old.step > when && self.trace[step].inputs.first() == Some(&old.step);
            if is_cleared {
                variables.remove(field);
            } else if !is_analysis && (step <= when || variables.get(field).is_none_or(is_built_on)) {
                variables.insert(field.into(), self.traced(step));
            }
        }
        variables
    }

    /// Whether a step computes something about a plant, such as its eigenvalues or `[B, A*B]`.
    fn is_analysis(&self, step: StepId, a: StepId) -> bool {
        let own = &self.trace[step];
        let multiplies_a =
            |part: &StepId| self.trace[*part].operation == Operation::Operator("*") && self.trace[*part].inputs[0] == a;
        self.trace.function(step).is_some_and(|function| is_among(function, ANALYSES))
            || (own.operation == Operation::Other && own.inputs.iter().skip(1).any(multiplies_a))
    }

    /// The matrix that goes with `a` by its name, and has as many rows (`B`) or columns (`C`) as `a`.
    pub(super) fn sibling_of(&self, a: &Traced, letter: char) -> Option<Traced> {
        let name = names::sibling(last_part(self.trace.name(a.step)?), letter)?;
        self.variables_beside(a.step, self.last_step_of(a.step)).remove(&name).filter(|own| !own.value.is_system())
    }

    /// The `B` that a call takes together with this `A`, or else the one that goes with it by its name.
    pub(super) fn partner_of(&self, a: &Traced) -> Option<Traced> {
        let passed = self.trace.ids().find_map(|step| match self.trace[step].inputs[..] {
            [first, second, ..]
                if first == a.step
                    && self
                        .trace
                        .function(step)
                        .is_some_and(|name| is_among(name, "ss dss ctrb place acker lqr dlqr c2d ss2tf")) =>
            {
                Some(second)
            }
            _ => None,
        });
        passed.map(|b| self.traced(b)).or_else(|| self.sibling_of(a, 'B'))
    }

    /// The last step before a variable gets another value.
    fn last_step_of(&self, assignment: StepId) -> StepId {
        let is_next =
            |step: &StepId| *step > assignment && self.trace[*step].operation == self.trace[assignment].operation;
        self.trace.ids().take_while(|step| !is_next(step)).last().unwrap_or(assignment)
    }

    pub(super) fn surroundings(
        &self,
        candidate: &Candidate,
        beside: Option<&Record>,
        dynamics: &[&Traced],
    ) -> Surroundings {
        let when = candidate.uses.last().map_or_else(|| self.last_step_of(candidate.step()), |own| own.step);
        let variables = beside.cloned().unwrap_or_else(|| self.variables_beside(candidate.step(), when));
        // Beside a matrix `A`, a single number `a` or `c` cannot be a key.
        let is_matrix = candidate.anchor().value.shape().is_ok_and(|(rows, _)| rows > 1);
        let is_single = |name: &str| variables[name].value.shape() == Ok((1, 1));
        let is_key = |name: &str| {
            name == "tf" || (Key::named(name).is_some() && !(is_matrix && is_among(name, "a b c e") && is_single(name)))
        };
        let of_keys = self.trace.ancestors(variables.iter().filter(|(name, _)| is_key(name)).map(|(_, own)| own.step));
        let is_accounted_for = |(name, own): (&String, &Traced)| match own.value {
            Value::Text(_) | Value::Records(_) | Value::Cells(_) => true,
            _ => !own.value.is_system() && (is_key(name) || of_keys.contains(&own.step)),
        };
        let is_documented = matches!(
            self.trace.name(candidate.step()).map(last_part),
            None | Some("A" | "a" | "den" | "DEN" | "Den" | "tf")
        );
        let is_plain = is_documented
            && (beside.is_some()
                || (self.uses.is_empty() && !self.trace.ids().any(|step| self.is_analysis(step, candidate.step()))))
            && !candidate.anchor().value.is_system()
            && variables.iter().all(is_accounted_for);
        let inputs = dynamics.iter().flat_map(|own| self.trace[own.step].inputs.iter().copied());
        Surroundings { ingredients: self.trace.ancestors(inputs), variables, is_plain }
    }

    /// The keys of a plain file, which are taken as JSON's are.
    pub(super) fn plain_keys(&self, around: &Surroundings, warnings: &mut Vec<String>) -> Result<Keys> {
        let (mut keys, mut spellings) = (Keys::new(), BTreeMap::<Key, &str>::new());
        let states = around.variables.get("A").and_then(|a| a.value.shape().ok());
        for (name, own) in &around.variables {
            let Some(key) = Key::named(name)
                .filter(|key| own.value.is_array() || own.value.cause().is_some() || key.name() == name)
            else {
                continue;
            };
            let is_dynamics = key.name() == name && matches!(key, Key::A | Key::B | Key::Num | Key::Den);
            let feeds_namesake = || {
                around.variables.get(key.name()).is_some_and(|other| {
                    other.step != own.step && self.trace.ancestors([other.step]).contains(&own.step)
                })
            };
            let is_single = own.value.shape() == Ok((1, 1));
            let is_ingredient = around.ingredients.contains(&own.step)
                && !is_dynamics
                && key != Key::Dt
                && (key != Key::C
                    || is_single
                    || own.value.shape().ok().map(|shape| shape.1) != states.map(|shape| shape.0));
            if is_ingredient || feeds_namesake() || (key == Key::E && (name != "E" || own.value.shape().ok() != states))
            {
                continue;
            }
            if let Some(earlier) = spellings.insert(key, name) {
                bail!(
                    "both {earlier} and {name} are given, and each could be the plant's {}; keep only one",
                    key.name()
                );
            }
            if is_among(name, "d q r s")
                && is_single
                && states.is_some()
                && own.value.scalar().is_ok_and(|value| !value.is_zero())
            {
                warnings
                    .push(format!("{name} is read as the plant's {}; rename it if it is only a parameter", key.name()));
            }
            keys.insert(key, own.clone());
        }
        Ok(keys)
    }

    /// The `C` and `D` that go with loose matrices `A` and `B`.
    pub(super) fn output_keys(
        &self,
        around: &Surroundings,
        a: &Traced,
        (states, inputs): (usize, usize),
    ) -> Result<Keys> {
        let own_name = self.trace.name(a.step).map_or("A", last_part);
        let is_matrix = |own: &&Traced| {
            own.value.is_array()
                || (own.value.cause().is_some() && !own.value.is_system() && !self.designed.contains(&own.step))
        };
        let is_parameter = |own: &Traced| {
            around.ingredients.contains(&own.step)
                && own.value.shape().is_ok_and(|shape| shape == (1, 1) || shape.1 != states)
        };
        let named =
            |name: Option<String>| around.variables.get(&name?).filter(is_matrix).filter(|own| !is_parameter(own));
        let fits = |own: &&Traced| own.value.shape().is_ok_and(|(rows, columns)| columns == states && rows > 0);
        let is_same_a = |step: StepId| self.trace.origin(step) == self.trace.origin(a.step);
        let observed = self
            .uses
            .iter()
            .filter_map(|own| self.observed_pair(own))
            .find(|&[observed, _]| is_same_a(observed))
            .map(|[_, c]| self.traced(c));
        // The closed loop `ss(A - B*K, B, C, D)` has the plant's own outputs.
        let closes = |step: StepId| {
            let origin = self.trace.origin(step);
            self.uses.iter().any(|own| own.role == Role::Closing && own.step == origin && is_same_a(own.arguments[0]))
        };
        let of_closed_loop = || {
            self.trace.ids().filter(|&step| self.trace.function(step) == Some("ss")).find_map(|step| {
                match self.trace[step].inputs[..] {
                    [closed, _, c, ..]
                        if closes(closed) && self.trace.name(c).is_some() && !self.designed.contains(&c) =>
                    {
                        Some(self.traced(c))
                    }
                    _ => None,
                }
            })
        };
        // A sibling that does not fit is a mistake to report, unless it is a single number, which has another meaning.
        let sibling = named(names::sibling(own_name, 'C')).filter(|own| states == 1 || own.value.shape() != Ok((1, 1)));
        let (c, d) = match (observed, sibling) {
            (Some(c), sibling) if sibling.is_none_or(|sibling| sibling.step != c.step) => (c, None),
            (_, Some(c)) => (c.clone(), named(names::sibling(own_name, 'D'))),
            _ => match named(Some("C".into())).filter(fits).or(named(Some("C2".into()))
                .filter(fits)
                .filter(|_| own_name == "A" && !around.variables.contains_key("A2")))
            {
                Some(c) => (c.clone(), named(Some("D".into())).or(named(Some("D22".into())))),
                None => match of_closed_loop().filter(|c| fits(&c)) {
                    Some(c) => (c, None),
                    None => return Ok(Keys::new()),
                },
            },
        };
        let outputs = c.value.shape().map_err(|cause| cause.at("C"))?.0;
        let d = d.filter(|d| {
            !around.ingredients.contains(&d.step)
                && (d.value.cause().is_some() || d.value.shape() == Ok((outputs, inputs)))
        });
        Ok([(Key::C, c)]
            .into_iter()
            .chain(d.filter(|d| !self.is_eigenvalue_matrix(d, a)).map(|d| (Key::D, d.clone())))
            .collect())
    }

    /// Whether a saved matrix is the `D` of `[V, D] = eig(A)`: it is diagonal, and has the trace of `A`.
    fn is_eigenvalue_matrix(&self, own: &Traced, a: &Traced) -> bool {
        let Ok(a) = a.value.numbers().map(|a| a.to_floats()) else { return false };
        let diagonal_sum = |matrix: crate::exact::Matrix| {
            Some(matrix.to_floats())
                .filter(|own| {
                    own.shape() == a.shape()
                        && own.len() > 1
                        && own.amax() > 0.0
                        && *own == crate::numeric::Mat::from_diagonal(&own.diagonal())
                })
                .map(|own| own.trace())
        };
        let is_complex = own.value.is_array() && own.value.finite().is_ok() && own.value.real().is_err();
        is_complex
            || (self.trace[own.step].line == 0
                && own
                    .value
                    .numbers()
                    .ok()
                    .and_then(diagonal_sum)
                    .is_some_and(|sum| (sum - a.trace()).abs() <= 1e-9 * a.amax()))
    }

    /// The optional keys of a file that is not plain.
    pub(super) fn idle_keys(
        &self,
        around: &Surroundings,
        a: Option<&Traced>,
        [states, inputs, outputs]: [usize; 3],
    ) -> Keys {
        let idle = |key: Key| {
            let own = around
                .variables
                .get(key.name())
                .filter(|own| own.value.is_array() && !self.consumed.contains(&own.step));
            own.and_then(|own| Some((own, own.value.shape().ok()?)))
        };
        let has_second_plant = around.variables.contains_key("A1");
        // A lone `R` or `x0` among other numbers that nothing uses is just one more of those.
        let is_among_numbers = around.variables.iter().any(|(name, other)| {
            let is_number = other.value.is_array() && other.value.shape() == Ok((1, 1));
            is_number
                && !(name == "N" && states * inputs == 1)
                && Key::ALL.iter().all(|key| key.name() != name)
                && !self.consumed.contains(&other.step)
        });
        let counts = |key: Key, own: &Traced, shape: (usize, usize)| match key {
            Key::E => shape == (states, states) && states > 1 && a.is_some_and(|a| !self.is_eigenvalue_matrix(own, a)),
            Key::Q => shape == (states, states) && (states > 1 || idle(Key::R).is_some() || !is_among_numbers),
            Key::R => shape == (inputs, inputs) && (idle(Key::Q).is_some() || !is_among_numbers),
            // The solution of a Riccati equation is called `S` too, and is symmetric.
            Key::S => {
                shape == (states, inputs)
                    && idle(Key::Q).is_some()
                    && own.value.real().is_ok_and(|s| s != s.transpose())
            }
            Key::X0 => shape.0 * shape.1 == states && !is_among_numbers,
            Key::B1 => shape.0 == states && !has_second_plant,
            Key::C1 => shape.1 == states && !has_second_plant,
            Key::D11 | Key::D12 | Key::D21 => !has_second_plant && (idle(Key::B1).is_some() || idle(Key::C1).is_some()),
            Key::Structure | Key::KMin | Key::KMax => [(1, 1), (inputs, outputs)].contains(&shape),
            Key::Delay => a.is_some() && [1, inputs].contains(&(shape.0 * shape.1)),
            _ => false,
        };
        Key::ALL
            .iter()
            .filter_map(|&key| {
                idle(key).filter(|&(own, shape)| counts(key, own, shape)).map(|(own, _)| (key, own.clone()))
            })
            .collect()
    }
}
