//! The weights that a call of `lqr` or its kin gives to the plant.

use super::Script;
use super::candidate::Candidate;
use super::draft::Draft;
use super::evidence::Use;
use crate::algebra::Fraction;
use crate::error::{Result, ensure};
use crate::exact::Matrix;
use crate::exact::rational::fraction;
use crate::io::script::{StepId, is_among};
use crate::model::Key;

impl Script<'_> {
    /// The weights of the last `lqr` or its kin that was called for this plant.
    pub(super) fn take_weights(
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
}
