//! The costs that are functions of the poles alone: `abscissa` and `poles`.

use super::Closed;
use crate::numeric::assignment::Assignment;
use crate::numeric::{Complex, Mat, Time};

/// The value, and an estimate of its rounding error.
pub(super) fn abscissa(closed: &mut Closed<'_>, cutoff: f64, slope: &mut Mat) -> (f64, f64) {
    let time = closed.plant.time;
    let (position, value) = closed.schur.worst(|pole| time.growth(pole));
    if value >= cutoff {
        return (value, 0.0);
    }
    let weight = if time == Time::Continuous || value == 0.0 {
        Complex::ONE
    } else {
        closed.schur.eigenvalues[position].conj() / value
    };
    closed.add_pole_slope(position, weight, slope);
    // To first order, an exactly multiple pole would have no bound on its error.
    (value, closed.last_pole_error().min(0.5 * (value - time.edge()).abs()))
}

pub(crate) struct PoleDistance<'a> {
    targets: &'a [Complex],
    assignment: Assignment,
}

impl<'a> PoleDistance<'a> {
    pub fn new(targets: &'a [Complex]) -> Self {
        Self { targets, assignment: Assignment::new(targets.len()) }
    }

    pub fn evaluate(&mut self, closed: &mut Closed<'_>, cutoff: f64, slope: &mut Mat) -> f64 {
        let poles = &closed.schur.eigenvalues;
        let pairing = self.assignment.solve(|target, pole| (poles[pole] - self.targets[target]).norm_sqr());
        let value = poles
            .iter()
            .zip(pairing)
            .map(|(pole, &target)| (pole - self.targets[target]).norm_sqr())
            .sum::<f64>()
            .sqrt();
        if value < cutoff && value > 0.0 {
            for (position, &target) in pairing.iter().enumerate() {
                closed.add_pole_slope(
                    position,
                    (closed.schur.eigenvalues[position] - self.targets[target]).conj() / value,
                    slope,
                );
            }
        }
        value
    }
}
