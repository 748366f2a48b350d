//! The coordinates in which a descent moves through the gains.

use crate::numeric::Mat;
use crate::numeric::descent::{Curvature, Descent};

pub(crate) trait Parametrization {
    /// A fresh descent at a gain, or at the nearest gain that has coordinates.
    fn locate(&mut self, gain: &Mat) -> Option<Descent>;

    /// Makes a descent that is already at this gain forget its curvature.
    fn refresh(&mut self, descent: &mut Descent, gain: &Mat) -> bool {
        self.locate(gain).map(|fresh| *descent = fresh).is_some()
    }

    /// Sets `gain` to the one at these coordinates. False where there is none.
    fn place(&mut self, point: &[f64], gain: &mut Mat) -> bool;

    /// The chain rule: turns a gradient by the gain that was last placed into one by the coordinates.
    fn pull_back(&mut self, by_gain: &Mat, by_coordinates: &mut [f64]);

    /// Whether there is one coordinate for each free entry, so that [`Self::pull_back_curvature`] applies.
    fn takes_curvature(&self) -> bool {
        false
    }

    /// Turns a curvature by the free entries into one by the coordinates.
    fn pull_back_curvature(&mut self, _gain: &Mat, _by_gain: &Mat, _curvature: &mut Curvature) {}

    /// Whether the coordinates themselves keep this entry within its bounds. A barrier keeps the others.
    fn confines(&self, at: (usize, usize)) -> bool;
}
