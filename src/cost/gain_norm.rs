//! The Frobenius norm of the gain.

use super::closed::Closed;
use super::interface::{Accuracy, Cost, Estimate, Traits};
use crate::numeric::Mat;

pub(super) struct GainNorm;

impl Cost for GainNorm {
    fn traits(&self) -> Traits {
        Traits { is_smooth: true, depends_on_plant: false, needs_stability: false, ..Traits::default() }
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, _: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        let norm = closed.gain.norm();
        gradient.zip_apply(&closed.gain, |derivative, entry| *derivative = entry / norm.max(f64::MIN_POSITIVE));
        norm.into()
    }
}
