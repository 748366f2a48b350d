//! The calls and expressions that show which system a script designs for, or looks at.

use super::candidate::{Candidate, Form};
use super::{Script, names};
use crate::exact::Matrix;
use crate::io::script::{Operation, StepId, Traced, Value, is_among};
use crate::numeric::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It takes a system or the pair `A, B`, and finds a state gain. Given `A', C'` it finds an observer.
    StateFeedback(Option<Time>),
    /// It takes a plant, and designs a controller for it.
    Design,
    /// It takes a plant whose last inputs and outputs are for the controller, and their numbers.
    Generalized,
    /// It takes a plant, perhaps with a controller in front, and draws its root locus.
    OpenLoop,
    /// It closes a loop around the systems that it takes.
    Feedback,
    /// It is the expression `A - B*K`.
    Closing,
    Analysis,
}

const ROLES: [(Role, &str); 8] = [
    (Role::StateFeedback(Some(Time::Continuous)), "lqr lqry lqi lqrd care icare"),
    (Role::StateFeedback(Some(Time::Discrete)), "dlqr dlqry dare idare"),
    (Role::StateFeedback(None), "place acker"),
    (Role::Design, "pidtune pidTuner pidtool mixsyn augw loopsyn ncfsyn lqg looptune mpc"),
    (Role::Generalized, "hinfsyn h2syn"),
    (Role::OpenLoop, "rlocus rlocusplot rlocfind sisotool rltool controlSystemDesigner"),
    (Role::Feedback, "feedback cloop loopsens"),
    (
        Role::Analysis,
        "step stepplot stepinfo impulse lsim initial bode bodeplot bodemag margin allmargin nyquist nichols sigma \
         pzmap pole zero damp dcgain ctrb obsv kalman lqe dlqe",
    ),
];

impl Role {
    pub fn gives_controller_or_loop(self) -> bool {
        !matches!(self, Self::OpenLoop | Self::Analysis)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Use {
    pub role: Role,
    pub step: StepId,
    pub arguments: Vec<StepId>,
}

impl Script<'_> {
    pub(super) fn traced(&self, step: StepId) -> Traced {
        Traced { value: self.trace[step].value.clone(), step }
    }

    pub(super) fn find_uses(&self) -> Vec<Use> {
        let use_at = |step: StepId| {
            let (role, arguments) = match &self.trace[step].operation {
                Operation::Call(name) if &**name == "inv" => (Role::Feedback, vec![self.loop_in_divisor(step)?]),
                Operation::Call(name) => {
                    (ROLES.iter().find(|(_, names)| is_among(name, names))?.0, self.trace[step].inputs.clone())
                }
                Operation::Operator("/") => (Role::Feedback, vec![self.loop_in_divisor(step)?]),
                Operation::Operator("+" | "-") => (Role::Closing, self.closed_pair(step)?.into()),
                _ => return None,
            };
            (!arguments.is_empty()).then_some(Use { role, step, arguments })
        };
        self.trace.ids().filter_map(use_at).collect()
    }

    /// The open loop `L` of a closed loop that is written out, as `L/(1 + L)`.
    fn loop_in_divisor(&self, quotient: StepId) -> Option<StepId> {
        let sum = &self.trace[self.trace.origin(*self.trace[quotient].inputs.last()?)];
        let (Operation::Operator("+"), &[first, second]) = (&sum.operation, sum.inputs.as_slice()) else { return None };
        let is_one = |step: StepId| {
            self.trace[step].value.numbers().is_ok_and(|matrix| matrix == Matrix::identity(matrix.rows()))
        };
        let open = if is_one(first) { second } else { is_one(second).then_some(first)? };
        self.factors(open).iter().any(|factor| self.is_block(factor)).then_some(open)
    }

    /// The `A` and `B` of an expression `A - B*K`, where the script shows elsewhere that they belong together.
    fn closed_pair(&self, difference: StepId) -> Option<[StepId; 2]> {
        let (a, mut b) = (self.trace[difference].inputs[0], *self.trace[difference].inputs.get(1)?);
        self.trace[a]
            .value
            .shape()
            .ok()
            .filter(|&(rows, columns)| rows == columns && rows > 1 && self.trace[a].value.is_array())?;
        (self.trace[b].operation == Operation::Operator("*")).then_some(())?;
        while self.trace[b].operation == Operation::Operator("*") {
            b = self.trace[b].inputs[0];
        }
        let last = |step: StepId| self.trace.name(step).and_then(|name| name.rsplit('.').next());
        let are_siblings =
            last(a).and_then(|name| names::sibling(name, 'B')).is_some_and(|name| Some(&*name) == last(b));
        let owner =
            |step: StepId| self.trace[step].inputs.first().filter(|&&owner| self.trace[owner].value.is_system());
        let is_passed_with = |call: StepId| {
            let follows = |first: StepId| first == a || self.trace.origin(first) == difference;
            self.trace.function(call).is_some()
                && matches!(self.trace[call].inputs[..], [first, second, ..] if second == b && follows(first))
        };
        let is_pair = are_siblings
            || (owner(a).is_some() && owner(a) == owner(b))
            || self.trace.ids().take(SEARCHED).any(is_passed_with);
        (is_pair && self.trace[b].value.shape().ok()?.0 == self.trace[a].value.shape().ok()?.0).then_some([a, b])
    }

    /// The matrix that a step is the transpose of, where that matrix has a name or is part of a system.
    fn transposed(&self, step: StepId) -> Option<StepId> {
        let origin = self.trace.origin(step);
        let is_transpose = matches!(self.trace[origin].operation, Operation::Operator("'" | ".'"))
            || self.trace.function(origin) == Some("transpose");
        let inner = *self.trace[origin].inputs.first().filter(|_| is_transpose)?;
        // In `A = A'`, the script only corrects how it wrote the matrix.
        let is_other = self.trace.name(inner).is_some_and(|name| self.trace.name(step) != Some(name));
        (origin == step || is_other).then_some(inner)
    }

    /// The `A` and `C` of a call that designs an observer or tests observability.
    pub(super) fn observed_pair(&self, own: &Use) -> Option<[StepId; 2]> {
        match (own.role, own.arguments.as_slice()) {
            (Role::StateFeedback(_), &[a, c, ..]) => Some([self.transposed(a)?, self.transposed(c)?]),
            (Role::Analysis, &[a, c]) if self.trace.function(own.step) == Some("obsv") => Some([a, c]),
            (Role::Analysis, &[a, _, c, _, _, ..]) if matches!(self.trace.function(own.step), Some("lqe" | "dlqe")) => {
                Some([a, c])
            }
            _ => None,
        }
    }

    pub(super) fn candidates_of(&self, own: &Use) -> Vec<Candidate> {
        let value = |index: usize| own.arguments.get(index).map(|&step| &self.trace[step].value);
        let systems = || own.arguments.iter().copied().filter(|&step| self.trace[step].value.is_system());
        // A first argument that was not understood is the plant, whatever systems follow it.
        let lost = Some(own.arguments[0]).filter(|&first| self.trace[first].value.cause().is_some());
        let first_system = lost.or(systems().next());
        let matrices = |a: StepId, b: Option<StepId>| {
            let is_plant = !self.designed.contains(&a) && !self.trace[a].value.is_system();
            Vec::from_iter(is_plant.then(|| Form::Matrices {
                a: self.traced(a),
                b: b.map(|b| self.traced(b)),
                beside: None,
            }))
        };
        let takes_pair = value(1).is_some() && !value(0).is_some_and(Value::is_system);
        let forms = match (own.role, self.observed_pair(own)) {
            (_, Some([a, _])) => matrices(a, None),
            (Role::StateFeedback(_) | Role::Closing, _) if takes_pair => {
                matrices(own.arguments[0], Some(own.arguments[1]))
            }
            (Role::Analysis, _) if takes_pair && self.trace.function(own.step) == Some("ctrb") => {
                matrices(own.arguments[0], Some(own.arguments[1]))
            }
            (Role::OpenLoop | Role::Feedback | Role::Analysis, _) if self.takes_coefficients(own) => {
                self.plant_of_coefficients(own.arguments[0], own.arguments[1]).into_iter().collect()
            }
            (Role::Analysis, _) => {
                lost.into_iter().chain(systems()).flat_map(|system| self.plants_in(system, false)).collect()
            }
            (Role::Feedback, _) if first_system.is_some() => self.plants_of_loop(own),
            (Role::OpenLoop, _) => first_system.map_or_else(Vec::new, |system| self.plants_in(system, false)),
            (Role::Generalized, _) => self.generalized(own).into_iter().collect(),
            (Role::Design | Role::StateFeedback(_), _) => {
                first_system.into_iter().map(|system| self.whole_system(system)).collect()
            }
            (Role::Feedback | Role::Closing, _) => Vec::new(),
        };
        forms.into_iter().map(|form| self.candidate(form, Some(own))).collect()
    }

    /// Whether a call takes an open loop in the old way, as a numerator and a denominator.
    fn takes_coefficients(&self, own: &Use) -> bool {
        let is_list = |step: &StepId| {
            self.trace[*step].value.is_array() && self.trace[*step].value.shape().is_ok_and(|(rows, _)| rows == 1)
        };
        let takes_open_loop = self
            .trace
            .function(own.step)
            .is_some_and(|name| is_among(name, "rlocus rlocfind feedback cloop bode nyquist margin"));
        takes_open_loop && own.arguments.get(..2).is_some_and(|pair| pair.iter().all(is_list))
    }

    /// A generalized plant counts only where the script wrote its matrices. One that `augw` or `connect` built
    /// around a plant leaves that plant to be found.
    fn generalized(&self, own: &Use) -> Option<Form> {
        let &[plant, outputs, inputs, ..] = own.arguments.as_slice() else { return None };
        let count = |step: StepId| self.trace[step].value.integer().ok().and_then(|count| usize::try_from(count).ok());
        let is_written = self.trace.function(self.trace.origin(plant)) == Some("ss")
            && self.trace[self.trace.origin(plant)].inputs.len() > 1;
        is_written.then_some(Form::Generalized {
            system: self.traced(plant),
            outputs: count(outputs)?,
            inputs: count(inputs)?,
        })
    }
}

/// The steps of a long simulation are not all searched for each of its own expressions.
const SEARCHED: usize = 5000;
