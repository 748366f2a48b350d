//! Costs of a closed loop and their gradients, from one real Schur form and with no allocation.

mod barrier;
mod closed;
mod curvature;
mod float_plant;
mod peak;
mod quadratic;
mod spectral;

pub(crate) use barrier::Barrier;
pub(crate) use closed::Closed;
pub(crate) use curvature::Request;
pub(crate) use float_plant::{Channel, FloatPlant};
pub(crate) use peak::peak_frequency;

use self::peak::Peak;
use self::quadratic::Quadratic;
use self::spectral::PoleDistance;
use super::Objective;
use crate::budget::Budget;
use crate::numeric::{Complex, Mat};

/// How much care a value deserves.
#[derive(Clone, Copy)]
pub(crate) enum Care<'a> {
    /// A step of a search, which has no use for a value at or above this.
    Below(f64),
    /// A value that will be compared with others. It does not depend on earlier calls.
    Confirmed(&'a Budget),
    /// A value to show. The other two are raised by their own rounding error, or else a search would
    /// seek out the gains at which that error flatters the cost.
    Reported(&'a Budget),
}

/// One cost of one plant, with its workspace.
pub(crate) enum Cost<'a> {
    Quadratic(Box<Quadratic<'a>>),
    Peak(Box<Peak<'a>>),
    Poles(Box<PoleDistance<'a>>),
    Norm,
    Abscissa,
}

impl<'a> Cost<'a> {
    pub fn new(plant: &'a FloatPlant<'_>, objective: Objective, targets: &'a [Complex]) -> Self {
        match objective {
            Objective::Lqr | Objective::LqrWorst | Objective::H2 => {
                Self::Quadratic(Quadratic::new(plant, objective).into())
            }
            Objective::Hinf => Self::Peak(Peak::new(plant).into()),
            Objective::Poles => Self::Poles(PoleDistance::new(targets).into()),
            Objective::Abscissa => Self::Abscissa,
            Objective::Norm | Objective::Sensitivity => Self::Norm,
        }
    }

    /// The value at the gain that the loop was last closed with. `slope` gets its gradient, unless
    /// the value is of no use. A norm of the loop needs the loop to be stable.
    pub fn evaluate(&mut self, closed: &mut Closed<'_>, care: Care<'_>, slope: &mut Mat) -> f64 {
        let (value, error) = self.estimate(closed, care, slope);
        let value = if matches!(care, Care::Reported(_)) { value } else { value + error };
        if value.is_nan() { f64::INFINITY } else { value }
    }

    /// The value as computed, and about how far rounding errors in the loop's matrices may have moved it.
    pub fn estimate(&mut self, closed: &mut Closed<'_>, care: Care<'_>, slope: &mut Mat) -> (f64, f64) {
        slope.fill(0.0);
        let cutoff = if let Care::Below(cutoff) = care { cutoff } else { f64::INFINITY };
        let (value, error) = match self {
            Self::Quadratic(cost) => cost.evaluate(closed, cutoff, slope),
            Self::Peak(cost) => cost.evaluate(closed, care, slope),
            Self::Poles(cost) => (cost.evaluate(closed, cutoff, slope), 0.0),
            Self::Abscissa => spectral::abscissa(closed, cutoff, slope),
            Self::Norm => {
                let norm = closed.gain.norm();
                slope.zip_apply(&closed.gain, |slope, entry| *slope = entry / norm.max(f64::MIN_POSITIVE));
                return (norm, 0.0);
            }
        };
        // This part is so pessimistic that it would hold a search back.
        let error = error + if matches!(care, Care::Reported(_)) { closed.feedthrough_error(slope) } else { 0.0 };
        closed.through_feedthrough(slope);
        (value, error)
    }
}
