//! How several candidates come down to one: the same plant in other forms, and plants that a design only derived.

use super::candidate::{Candidate, Form};
use super::factors::has_controller_shape;
use super::{Script, names};
use crate::algebra::Fraction;
use crate::algebra::univariate::convolve;
use crate::exact::{Matrix, Ring};
use crate::io::script::{Model, StepId, System, Traced, Value};
use std::collections::BTreeSet;
use std::rc::Rc;

/// A script that tries more plants than this is judged by the last of them.
const MOST_CANDIDATES: usize = 40;

/// A candidate with what it takes to compare it with the others.
struct Contender {
    candidate: Candidate,
    system: Option<Rc<System>>,
    ancestors: BTreeSet<StepId>,
}

impl Contender {
    fn is_smaller_than(&self, other: &Self) -> bool {
        self.system.as_ref().zip(other.system.as_ref()).is_some_and(|(own, other)| own.order() < other.order())
    }

    fn pair(&self) -> Option<[&Matrix<Fraction>; 2]> {
        let Model::States(model, _) = &self.system.as_ref()?.model else { return None };
        Some([&model.a, &model.b])
    }
}

impl Script<'_> {
    /// Merges the candidates that are one plant, and drops those that a design only derived from another.
    pub(super) fn distinct(&self, candidates: Vec<Candidate>, warnings: &mut Vec<String>) -> Vec<Candidate> {
        let mut contenders = self.merged(candidates);
        let mut index = 0;
        while index < contenders.len() {
            let own = &contenders[index];
            let base = contenders.iter().position(|other| !std::ptr::eq(own, other) && self.yields_to(own, other));
            let Some(base) = base else {
                index += 1;
                continue;
            };
            if own.system.is_none() {
                let (lost, kept) = (self.summary(&own.candidate), self.selector(&contenders[base].candidate));
                warnings
                    .push(format!("the script also works with {lost}, which it derives from {kept}; {kept} is taken"));
            }
            contenders.remove(index);
        }
        let mut candidates: Vec<Candidate> = contenders.into_iter().map(|own| own.candidate).collect();
        if candidates.iter().any(|candidate| self.underlying(candidate).is_some()) {
            let bases = candidates.into_iter().map(|candidate| self.underlying_or_own(candidate, warnings));
            candidates = self.merged(bases.collect()).into_iter().map(|own| own.candidate).collect();
        }
        candidates
    }

    fn merged(&self, candidates: Vec<Candidate>) -> Vec<Contender> {
        let mut firsts: Vec<Candidate> = Vec::new();
        for candidate in candidates.into_iter().rev() {
            let is_twin = |other: &&mut Candidate| match (&other.form, &candidate.form) {
                (Form::System(own), Form::System(twin)) => own.step == twin.step && own.value.is_same(&twin.value),
                (Form::Matrices { a, b, .. }, Form::Matrices { a: other_a, b: other_b, .. }) => {
                    a.step == other_a.step && b.as_ref().map(|b| b.step) == other_b.as_ref().map(|b| b.step)
                }
                _ => false,
            };
            match (firsts.len() < MOST_CANDIDATES, firsts.iter_mut().find(is_twin)) {
                (_, Some(twin)) if twin.uses.len() < MOST_CANDIDATES => twin.uses.extend(candidate.uses),
                (true, None) => firsts.push(candidate),
                _ => {}
            }
        }
        let mut contenders: Vec<Contender> = Vec::new();
        let is_alone = firsts.len() == 1;
        for mut candidate in firsts.into_iter().rev() {
            candidate.uses.sort_by_key(|own| own.step);
            let system = if is_alone { None } else { self.system_of(&candidate) };
            let mut next = Contender { system, ancestors: self.trace.ancestors([candidate.step()]), candidate };
            if let Some(index) = contenders.iter().position(|other| self.is_same_plant(other, &next)) {
                let mut earlier = contenders.remove(index);
                // The states matter to a state gain, and a system object knows more than loose matrices.
                let rank = |own: &Contender| {
                    let has_inputs = !matches!(own.candidate.form, Form::Matrices { b: None, .. });
                    (
                        has_inputs,
                        own.candidate.has_state_feedback(),
                        own.pair().is_some(),
                        matches!(own.candidate.form, Form::System(_)),
                        own.candidate.name.is_some(),
                    )
                };
                if rank(&earlier) >= rank(&next) {
                    std::mem::swap(&mut earlier, &mut next);
                }
                if earlier.pair().map(|[a, _]| a) == next.pair().map(|[a, _]| a) {
                    next.candidate.uses.extend(earlier.candidate.uses);
                    next.candidate.uses.sort_by_key(|own| own.step);
                }
            }
            contenders.push(next);
        }
        contenders
    }

    fn is_same_plant(&self, first: &Contender, second: &Contender) -> bool {
        /// Larger systems are compared by their matrices alone.
        const MOST_STATES: usize = 24;
        let is_observer = |own: &Contender| matches!(own.candidate.form, Form::Matrices { b: None, .. });
        if is_observer(first) || is_observer(second) {
            let a = |own: &Contender| {
                own.pair().map(|[a, _]| a.clone()).or_else(|| own.candidate.anchor().value.real().ok())
            };
            return a(first).is_some() && a(first) == a(second);
        }
        let (Some(one), Some(other)) = (&first.system, &second.system) else {
            return self.trace.origin(first.candidate.step()) == self.trace.origin(second.candidate.step());
        };
        if first.pair().is_some() && first.pair() == second.pair() {
            let is_loose = |own: &Contender| matches!(own.candidate.form, Form::Matrices { .. });
            return is_loose(first)
                || is_loose(second)
                || first.candidate.has_state_feedback()
                || second.candidate.has_state_feedback()
                || one == other;
        }
        let functions =
            |system: &System| (system.order() <= MOST_STATES).then(|| system.functions(self.budget).ok()).flatten();
        let agree = |ours: Matrix<_>, theirs: Matrix<_>| {
            ours.entries().iter().zip(theirs.entries()).all(
                |(a, b): (&crate::model::TransferFunction, &crate::model::TransferFunction)| {
                    a.delay == b.delay && convolve(&a.num, &b.den) == convolve(&b.num, &a.den)
                },
            )
        };
        one.dt == other.dt
            && one.shape() == other.shape()
            && functions(one).zip(functions(other)).is_some_and(|(ours, theirs)| agree(ours, theirs))
    }

    /// Whether `own` is no plant in its own right beside `other`.
    fn yields_to(&self, own: &Contender, other: &Contender) -> bool {
        let (step, other_step) = (own.candidate.step(), other.candidate.step());
        let is_derived = own.ancestors.contains(&self.trace.origin(other_step))
            && self.trace.origin(step) != self.trace.origin(other_step);
        let is_called = |suggests: fn(&str) -> bool| own.candidate.name.as_deref().is_some_and(suggests);
        let is_called_controller = is_called(names::suggests_controller);
        // An observer of reduced order is designed for blocks that are cut out of the plant's `A`.
        let is_observer = match &own.candidate.form {
            Form::Matrices { b, .. } => b
                .as_ref()
                .is_none_or(|b| self.trace.ancestors([b.step]).contains(&other_step) && own.is_smaller_than(other)),
            _ => false,
        };
        let has_own_evidence =
            other.candidate.uses.iter().any(|theirs| own.candidate.uses.iter().all(|ours| ours.step != theirs.step));
        match (&own.system, &other.system) {
            _ if is_observer && is_derived => true,
            (_, None) => false,
            (None, _) => {
                is_derived && (is_called_controller || (has_own_evidence && own.candidate.name != other.candidate.name))
            }
            (Some(system), Some(others)) => {
                let is_companion = is_called_controller || is_called(names::suggests_weight);
                let lacks_delay = system.delays.is_zero() && !others.delays.is_zero() && others.model == system.model;
                lacks_delay
                    || (has_own_evidence && self.is_compensated(step, other_step))
                    || (is_companion && has_controller_shape(system) && !has_controller_shape(others))
            }
        }
    }

    /// The plant that a design for `A + αI`, or for `A` with integrators added, is really for.
    fn underlying(&self, candidate: &Candidate) -> Option<(Candidate, &'static str)> {
        let matrix_a = |own: &Traced| match &own.value {
            Value::System(system) => {
                if let Model::States(model, _) = &system.model {
                    Some(model.a.clone())
                } else {
                    None
                }
            }
            other => other.real().ok(),
        };
        let designed =
            matrix_a(candidate.anchor()).filter(|a| a.rows() == a.columns() && candidate.has_state_feedback())?;
        let n = designed.rows();
        let base_at = |step: StepId| {
            self.trace.name(step).filter(|_| step != candidate.step() && self.trace[step].value.is_array())?;
            let (a, base) = (
                self.traced(step),
                self.trace[step].value.real().ok().filter(|base| base.rows() == base.columns() && base.rows() > 0)?,
            );
            let k = base.rows();
            let is_shifted =
                k == n && designed != base && designed == base.shifted(&designed[(0, 0)].minus(&base[(0, 0)]));
            // The added states integrate the plant's, and do not act on them.
            let is_augmented = k < n
                && [(0..k, k..n), (n - k..n, 0..n - k)].into_iter().any(|(own, added)| {
                    let of_added = designed.block(added.clone(), added.clone());
                    designed.block(own.clone(), own.clone()) == base
                        && designed.block(own, added).is_zero()
                        && (of_added.is_zero() || of_added == Matrix::identity(n - k))
                });
            let change = if is_shifted {
                "shifted, as --decay does"
            } else {
                is_augmented.then_some("with integrators added, as --controller pi does")?
            };
            let b = self.partner_of(&a).filter(|b| {
                b.value.shape().is_ok_and(|(rows, _)| rows == k) && (k > 1 || candidate.name.as_deref() != Some("A"))
            })?;
            Some((
                Candidate {
                    uses: candidate.uses.clone(),
                    ..self.candidate(Form::Matrices { a, b: Some(b), beside: None }, None)
                },
                change,
            ))
        };
        self.trace.ancestors([candidate.step()]).into_iter().rev().find_map(base_at)
    }

    fn underlying_or_own(&self, candidate: Candidate, warnings: &mut Vec<String>) -> Candidate {
        let Some((base, change)) = self.underlying(&candidate) else { return candidate };
        let (line, name) = (candidate.uses.last().map_or(0, |own| self.trace[own.step].line), self.selector(&base));
        let other = candidate
            .name
            .as_ref()
            .map_or_else(String::new, |_| format!("; for the other, give --var {}", self.selector(&candidate)));
        warnings.push(format!("line {line} designs for {name} {change}, and {name} itself is taken{other}"));
        base
    }
}
