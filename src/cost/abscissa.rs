//! The spectral abscissa, which is the largest real part of a pole, or the spectral radius in discrete time.

use super::closed::Closed;
use super::interface::{Accuracy, Cost, Estimate, Traits};
use crate::numeric::{Complex, Mat, Time};

pub(super) struct Abscissa(pub Time);

impl Cost for Abscissa {
    fn traits(&self) -> Traits {
        Traits { is_signed: true, needs_stability: false, ..Traits::default() }
    }

    fn of_poles(&mut self, poles: &[Complex]) -> Option<f64> {
        poles.iter().map(|&pole| self.0.growth(pole)).reduce(f64::max)
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        let time = self.0;
        let (position, value) = closed.schur.worst(|pole| time.growth(pole));
        if value >= accuracy.cutoff() {
            return value.into();
        }
        let weight = if time == Time::Continuous || value == 0.0 {
            Complex::ONE
        } else {
            closed.schur.eigenvalues[position].conj() / value
        };
        let error = closed.add_pole_gradient(position, weight, gradient);
        closed.through_feedthrough(gradient);
        // The first-order error of an exactly multiple pole is infinite, so it is capped.
        Estimate { value, error: error.min(0.5 * (value - time.edge()).abs()) }
    }
}
