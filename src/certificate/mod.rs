//! Claims, their evidence, and the checker.
//!
//! The checker trusts nothing in a certificate. It rebuilds every polynomial from the plants, works
//! in exact arithmetic, and calls no search. `docs/certificates.md` gives the argument behind each kind.

mod characteristic;
mod conditions;
pub(crate) mod costs;
mod delay;
mod loop_family;
mod obstruction;
pub(crate) mod placement;
mod ranges;
mod stability;
mod subdivision;
mod sweep;
mod value_set;

pub(crate) use characteristic::{Factor, block_polynomial, factors, loop_polynomial};
pub(crate) use conditions::{Condition, Conditions};
pub(crate) use delay::{is_well_posed, loop_function};
pub(crate) use loop_family::LoopFamily;
pub(crate) use obstruction::{Obstruction, Side, Term, boundaries, breaks_a_bound, is_good};
pub(crate) use placement::Unplaceable;
pub(crate) use ranges::BoxProof;
pub(crate) use stability::{Loop, Witness, check_loop};
pub(crate) use subdivision::{Cell, Span, Step, Subdivision, Test};
pub(crate) use sweep::{Disc, Sweep};
pub(crate) use value_set::ValueSet;

use self::costs::{CostClaim, Exclusion, Goals};
use crate::budget::{Budget, Exhausted};
use crate::error::{Halting, Result, settle};
use crate::exact::{Matrix, Rational};
use crate::model::{Objective, Plant, PoleRegion, Poles, Problem, StaticProblem};

/// A claim about a problem, with the evidence that [`verify`] checks.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    pub(crate) problem: Problem,
    pub(crate) claim: Claim,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Claim {
    /// The gain is allowed and puts every pole in the region. There is a witness for each plant and shape.
    /// With `is_minimal`, the loop leaves out the controller states that the gain does not use.
    Stabilized { gain: Matrix, witnesses: Vec<Vec<Witness>>, is_minimal: bool },
    /// The same for plants with dead times, and the controller's minimal realization. Each plant has a sweep along
    /// the edge of the region, given by the frequencies at which its steps end.
    Swept { gain: Matrix, sweeps: Vec<Vec<Rational>> },
    /// No allowed gain puts every pole in the region.
    Infeasible(Obstruction),
    /// The gain is allowed and puts each pole within `tolerance` of its target.
    Placed { gain: Matrix, poles: Poles, tolerance: Rational },
    /// No real gain of the structure gives these poles.
    Unplaceable { poles: Poles, evidence: Unplaceable },
    /// A claim that a gain is good holds for the nominal plants, and a proof for each plant extends it to the box.
    OverBox { nominal: Box<Claim>, proofs: Vec<BoxProof> },
    /// No gain serves the box, because `claim` shows that none serves the plants at these points of it.
    AtPoints { points: Vec<Vec<Rational>>, claim: Box<Claim> },
    /// A claim that a gain is good, with bounds on its costs.
    WithCosts { claim: Box<Claim>, costs: Box<CostClaim> },
    /// No allowed gain puts every pole in the region and keeps the costs within their limits, if there are any.
    Excluded { goals: Box<Goals>, evidence: Exclusion },
}

impl Claim {
    /// The claim about plants in numbers that this one rests on. Without ranges and costs, that is the claim itself.
    pub fn in_numbers(&self) -> &Self {
        match self {
            Self::OverBox { nominal: inner, .. }
            | Self::AtPoints { claim: inner, .. }
            | Self::WithCosts { claim: inner, .. } => inner.in_numbers(),
            _ => self,
        }
    }

    /// The costs that the claim speaks of.
    pub fn goals(&self) -> Option<&Goals> {
        match self {
            Self::WithCosts { costs, .. } => Some(&costs.goals),
            Self::Excluded { goals, .. } => Some(goals),
            _ => None,
        }
    }
}

impl Certificate {
    /// The problem that the claim is about.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The kind of claim: `stabilized`, `infeasible`, `placed` or `unplaceable`.
    pub fn claim(&self) -> &'static str {
        match self.claim {
            Claim::Stabilized { .. } | Claim::Swept { .. } | Claim::OverBox { .. } | Claim::WithCosts { .. } => {
                "stabilized"
            }
            Claim::Infeasible(_) | Claim::AtPoints { .. } | Claim::Excluded { .. } => "infeasible",
            Claim::Placed { .. } => "placed",
            Claim::Unplaceable { .. } => "unplaceable",
        }
    }

    /// The gain, where the claim is about one.
    pub fn gain(&self) -> Option<&Matrix> {
        match self.claim.in_numbers() {
            Claim::Stabilized { gain, .. } | Claim::Swept { gain, .. } | Claim::Placed { gain, .. } => Some(gain),
            _ => None,
        }
    }

    /// The gain's objective is proved to be at most this, where the claim says so.
    pub fn cost_at_most(&self) -> Option<&Rational> {
        if let Claim::WithCosts { costs, .. } = &self.claim { costs.high.as_ref() } else { None }
    }

    /// No allowed gain has a lower objective than this, where the claim says so.
    pub fn cost_at_least(&self) -> Option<&Rational> {
        if let Claim::WithCosts { costs, .. } = &self.claim { costs.low.as_ref().map(|own| &own.0) } else { None }
    }

    /// Why the certificate does not speak of these plants, in this order; `None` where it does.
    /// Names are no part of a claim. Weights and channels are, where it bounds a cost that has them.
    pub fn mismatch(&self, plants: &[Plant]) -> Option<String> {
        let own = &self.problem.plants;
        if own.len() != plants.len() {
            return Some(format!("it is about {} plants, not {}", own.len(), plants.len()));
        }
        own.iter().zip(plants).enumerate().find_map(|(index, (own, other))| {
            let matrices =
                [("A", own.a == other.a), ("B", own.b == other.b), ("C", own.c == other.c), ("D", own.d == other.d)];
            let rest = [
                ("dt", own.dt == other.dt),
                ("delay", own.delays == other.delays),
                ("parameters", own.has_ranges_of(other)),
                ("structure or bounds", own.limits == other.limits),
            ];
            let costs = self.claim.goals().map(Goals::costs).unwrap_or_default();
            let of_costs = costs.into_iter().map(|cost| match cost {
                Objective::Lqr => ("weights or x0", own.has_cost_of(other, cost)),
                _ => ("channel from w to z", own.has_cost_of(other, cost)),
            });
            let (key, _) = matrices.into_iter().chain(rest).chain(of_costs).find(|(_, same)| !same)?;
            Some(format!("it is about another plant: {} differs in its {key}", self.problem.label(index)))
        })
    }

    /// The clause that says how a proof that no gain exists treats idle states of the controller, if it has any.
    pub(crate) fn idle_scope(&self) -> &'static str {
        let has_several_channels = self.problem.plants.iter().any(|plant| plant.inputs().min(plant.outputs()) > 1);
        match self.claim.in_numbers() {
            _ if self.problem.controller.terms() == 1 || self.problem.has_delays() => "",
            Claim::Infeasible(own) if !matches!(own, Obstruction::IdleCases { .. }) => {
                ", counting every controller state that the structure allows"
            }
            _ if has_several_channels => {
                ", where Ki and Kd use every state that their nonzero rows and columns give them"
            }
            _ => ", even where states of the controller are idle",
        }
    }

    /// The poles that were asked for, where the claim is about placing them.
    pub fn poles(&self) -> Option<&Poles> {
        match &self.claim {
            Claim::Placed { poles, .. } | Claim::Unplaceable { poles, .. } => Some(poles),
            _ => None,
        }
    }

    /// A gain or a pattern of gains as the user knows it. An observer's is the transpose of its dual problem's.
    pub(crate) fn as_told<T: Clone>(&self, gain: &Matrix<T>) -> Matrix<T> {
        if self.problem.is_observer() { gain.transpose() } else { gain.clone() }
    }

    pub(crate) fn told_gain(&self) -> Option<Matrix> {
        self.gain().map(|gain| self.as_told(gain))
    }
}

/// What [`verify`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The claim is true.
    Valid,
    /// The evidence does not prove the claim, for this reason.
    Invalid(String),
    /// The check did not finish.
    Unknown(Exhausted),
}

/// Why a check did not pass.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Flaw(String),
    #[error(transparent)]
    Exhausted(#[from] Exhausted),
}

pub(crate) type Check<T = ()> = std::result::Result<T, Failure>;

macro_rules! flaw {
    ($($message:tt)*) => { $crate::certificate::Failure::Flaw(format!($($message)*)) };
}

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err($crate::certificate::flaw!($($message)*));
        }
    };
}

pub(crate) use {flaw, require};

/// Tells a failed check, which is `false`, from a spent budget.
pub(crate) fn passes(check: Check) -> std::result::Result<bool, Exhausted> {
    match check {
        Ok(()) => Ok(true),
        Err(Failure::Flaw(_)) => Ok(false),
        Err(Failure::Exhausted(cause)) => Err(cause),
    }
}

impl Claim {
    pub fn check(&self, problem: &StaticProblem<'_>, budget: &Budget) -> Check {
        require!(
            !problem.is_sampled() || matches!(self, Self::Stabilized { .. }),
            "only a gain can be proved for sampled plants"
        );
        require!(
            problem.source.region == PoleRegion::default()
                || matches!(self, Self::Stabilized { .. } | Self::Infeasible(_)),
            "a claim about placing poles does not cover a decay, a damping or a radius"
        );
        let allowed = |gain: &Matrix| {
            let gain = problem.to_static(gain).map_err(|cause| flaw!("{cause}"))?;
            require!(problem.gains.violation(&gain).is_none(), "the gain breaks its structure or its bounds");
            Ok(gain)
        };
        match self {
            Self::Stabilized { gain, witnesses, .. } => stability::check(problem, &allowed(gain)?, witnesses, budget),
            Self::Swept { .. } => Err(flaw!("a sweep is evidence only for plants with a delay")),
            Self::OverBox { .. } | Self::AtPoints { .. } => Err(flaw!("this evidence is only for plants with ranges")),
            Self::WithCosts { .. } | Self::Excluded { .. } => {
                Err(flaw!("a claim about costs cannot be part of another"))
            }
            Self::Infeasible(obstruction) => obstruction.check(problem, budget),
            Self::Placed { gain, poles, tolerance } => {
                placement::check_placed(problem, &allowed(gain)?, poles, tolerance, budget)
            }
            Self::Unplaceable { poles, evidence } => evidence.check(problem, poles, budget),
        }
    }
}

/// Rechecks a certificate in exact arithmetic. Its problem can be bad input, which is an error.
pub fn verify(certificate: &Certificate, budget: &Budget) -> Result<Verdict> {
    let verdict = check(&certificate.problem, &certificate.claim, budget).map(|check| match check {
        Ok(()) => Verdict::Valid,
        Err(Failure::Flaw(reason)) => Verdict::Invalid(reason),
        Err(Failure::Exhausted(cause)) => Verdict::Unknown(cause),
    });
    settle(verdict, Verdict::Unknown)
}

/// The outer error is for a problem that is bad input.
fn check(problem: &Problem, claim: &Claim, budget: &Budget) -> Halting<Check> {
    match claim {
        Claim::WithCosts { claim, costs } => match (check(problem, claim, budget)?, claim.in_numbers()) {
            (Ok(()), Claim::Stabilized { gain, .. } | Claim::Swept { gain, .. }) => costs.check(problem, gain, budget),
            (Ok(()), _) => Ok(Err(flaw!("only a good gain has costs"))),
            (failure, _) => Ok(failure),
        },
        Claim::Excluded { goals, evidence } => evidence.check(problem, goals, None, budget),
        _ if problem.has_ranges() => ranges::check(problem, claim, budget),
        _ if problem.has_delays() => delay::check(problem, claim, budget),
        Claim::Stabilized { gain, witnesses, .. } if problem.controller.as_formula().is_some() => {
            check_formula(problem, gain, witnesses, budget)
        }
        Claim::Stabilized { gain, is_minimal: true, .. } => Ok(claim.check(&problem.reduce_at(gain, budget)?, budget)),
        _ => Ok(claim.check(&problem.reduce(budget)?, budget)),
    }
}

/// The witnesses of a formula are those of the controller of fixed order that realizes it.
fn check_formula(problem: &Problem, gain: &Matrix, witnesses: &[Vec<Witness>], budget: &Budget) -> Halting<Check> {
    let (realized, realization) = problem.realized(gain, budget)?;
    if problem.allowed_gains()?.violation(gain).is_some() {
        return Ok(Err(flaw!("the gain breaks its structure or its bounds")));
    }
    check(&realized, &Claim::Stabilized { gain: realization, witnesses: witnesses.to_vec(), is_minimal: false }, budget)
}
