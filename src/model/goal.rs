//! What a gain is judged by. A goal is a measure of the closed loop, with a limit or a share of the objective.
//!
//! The search reads only goals. [`Goal::named`] is the one place that says what each [`Objective`] means.

use super::{Channel, Objective, Poles};
use crate::error::{Result, bail, ensure, error};

/// One number that describes a closed loop. The module `cost` has a file that computes each.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Measure {
    /// The energy of the output, summed over a unit impulse in each input.
    Energy(Channel),
    /// The energy of the output after the worst impulse of unit length.
    WorstEnergy(Channel),
    /// The H2 norm.
    H2(Channel),
    /// The H∞ norm, which is the highest gain at any frequency.
    Peak(Channel),
    /// The Frobenius norm of the gain.
    GainNorm,
    /// The largest real part of a pole; in discrete time, the largest modulus.
    Abscissa,
    /// The distance of the poles from these targets.
    PoleDistance(Poles),
}

impl Measure {
    /// The measure that a cost's name stands for. Only the cost `poles` reads the targets.
    pub fn named(name: Objective, targets: Option<&Poles>) -> Result<Self> {
        Ok(match name {
            Objective::Lqr => Self::Energy(Channel::FROM_X0),
            Objective::LqrWorst => Self::WorstEnergy(Channel::FROM_EVERY_STATE),
            Objective::H2 => Self::H2(Channel::PERFORMANCE),
            Objective::Hinf => Self::Peak(Channel::PERFORMANCE),
            Objective::Norm => Self::GainNorm,
            Objective::Abscissa => Self::Abscissa,
            Objective::Poles => Self::PoleDistance(
                targets.cloned().ok_or_else(|| error!("the objective poles needs the poles to aim at"))?,
            ),
            Objective::Sensitivity => bail!("the cost sensitivity belongs to place"),
            _ => bail!("the cost {name} serves design, tune, certify and analyze, and a design that is not in parts"),
        })
    }

    /// The channel that is measured, where the measure is the size of a response.
    pub fn channel(&self) -> Option<&Channel> {
        match self {
            Self::Energy(channel) | Self::WorstEnergy(channel) | Self::H2(channel) | Self::Peak(channel) => {
                Some(channel)
            }
            Self::GainNorm | Self::Abscissa | Self::PoleDistance(_) => None,
        }
    }
}

/// What is asked of a measure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// The measure, times this positive factor, is a term of the objective.
    Share(f64),
    /// The measure must be at most this for each plant.
    Limit(f64),
}

impl Role {
    /// Refuses a limit that this cost cannot have.
    pub fn check(self, name: Objective) -> Result<()> {
        let Self::Limit(limit) = self else { return Ok(()) };
        let is_possible = limit > 0.0 || name == Objective::Abscissa || (name == Objective::Overshoot && limit == 0.0);
        ensure!(limit.is_finite() && is_possible, "the limit on {name} is {limit}, but must be positive and finite");
        ensure!(
            name != Objective::PhaseMargin || limit < 180.0,
            "a phase margin of {limit}° is impossible; it must be below 180°"
        );
        Ok(())
    }
}

/// `M` is the kind of measure. The design of a classical loop has more kinds than a static problem has.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Goal<M = Measure> {
    /// The name under which results show the measure's value.
    pub name: Objective,
    pub measure: M,
    pub role: Role,
}

impl Goal {
    pub fn named(name: Objective, role: Role, targets: Option<&Poles>) -> Result<Self> {
        let measure = Measure::named(name, targets)?;
        role.check(name)?;
        Ok(Self { name, measure, role })
    }
}

impl<M> Goal<M> {
    pub fn share(&self) -> Option<f64> {
        if let Role::Share(share) = self.role { Some(share) } else { None }
    }

    pub fn limit(&self) -> Option<f64> {
        if let Role::Limit(limit) = self.role { Some(limit) } else { None }
    }
}
