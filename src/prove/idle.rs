//! Settling the gains that leave controller states idle, once no gain is good with every state in use.

use super::witness::prove;
use super::{Infeasible, Outcome, Undecided};
use crate::budget::Budget;
use crate::certificate::{Certificate, Claim, Failure, Obstruction};
use crate::error::{Halting, Result};
use crate::exact::Matrix;
use crate::model::{Problem, StaticProblem, Zeros};

/// What was found for a controller with fewer states than the structure allows.
pub(crate) struct FewerStates<T> {
    /// The entries that are zero, in words, such as `Ki = 0`.
    pub zeros: String,
    pub found: T,
}

/// Gives each case to `decide`. The first that has a gain is returned. Where all are infeasible, and so is
/// the controller with all its states by `in_use`, the proofs are joined into one.
pub(crate) fn settle_cases<T>(
    problem: &StaticProblem<'_>,
    in_use: std::result::Result<Infeasible, Undecided>,
    budget: &Budget,
    decide: impl Fn(&Problem, &Budget) -> Result<Outcome<T>>,
) -> Halting<Outcome<FewerStates<T>>> {
    let holds_for_all = match in_use.as_ref().map(|proof| obstruction(proof).is_fixed_mode_of_plant(problem, budget)) {
        Ok(Err(Failure::Exhausted(cause))) => return Err(cause.into()),
        verdict => matches!(verdict, Ok(Ok(true))),
    };
    let cases = if holds_for_all { Vec::new() } else { problem.idle_cases(budget)? };
    let (count, mut proofs, mut open) = (cases.len(), Vec::<(Zeros, Obstruction)>::new(), None);
    for (index, zeros) in cases.into_iter().enumerate() {
        budget.check()?;
        let (narrower, name) = (problem.with_zeros(&zeros), problem.describe_zeros(&zeros));
        match decide(&narrower, &budget.share(if index + 1 == count { 1.0 } else { 0.5 }))? {
            Outcome::Found(found) => {
                return Ok(Outcome::Found(FewerStates { zeros: name, found: *found }.into()));
            }
            Outcome::Infeasible(proof) => proofs.push((zeros, obstruction(&proof).clone())),
            Outcome::Unknown(_) => open = open.or(Some(name)),
        }
    }
    Ok(match (in_use, open) {
        (Err(undecided), _) => Outcome::Unknown(undecided),
        (Ok(proof), Some(name)) => Outcome::unknown(
            format!("no gain is good that uses every state of the controller, but the gains with {name} are undecided"),
            format!("more time, or {}", proof.advice),
        ),
        (Ok(proof), None) => {
            let joined = Obstruction::IdleCases { in_use: obstruction(&proof).clone().into(), cases: proofs };
            let checked = Infeasible::checked(problem, joined, budget)?;
            Outcome::Infeasible(checked.unwrap_or(proof).into())
        }
    })
}

fn obstruction(proof: &Infeasible) -> &Obstruction {
    match &proof.certificate.claim {
        Claim::Infeasible(obstruction) => obstruction,
        _ => unreachable!("only place proves that poles cannot be placed"),
    }
}

/// The certificate that a gain in the user's layout is good, with only the controller states that it uses.
pub(crate) fn prove_minimal(problem: &Problem, gain: &Matrix, budget: &Budget) -> Halting<Option<Certificate>> {
    let reduced = problem.reduce_at(gain, budget)?;
    Ok(prove(&reduced, &reduced.to_static(gain)?, budget)?)
}
