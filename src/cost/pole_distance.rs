//! The Euclidean distance of the poles from their targets, under the pairing that makes it least.

use super::closed::Closed;
use super::interface::{Accuracy, Cost, Estimate, Traits};
use crate::model::Poles;
use crate::numeric::assignment::Assignment;
use crate::numeric::{Complex, Mat};

pub(super) struct PoleDistance {
    targets: Vec<Complex>,
    assignment: Assignment,
}

impl PoleDistance {
    pub fn new(targets: &Poles) -> Self {
        let targets = targets.to_floats();
        Self { assignment: Assignment::new(targets.len()), targets }
    }
}

impl Cost for PoleDistance {
    fn traits(&self) -> Traits {
        Traits { needs_stability: false, ..Traits::default() }
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        let (poles, targets) = (&closed.schur.eigenvalues, &self.targets);
        let pairing = self.assignment.solve(|target, pole| (poles[pole] - targets[target]).norm_sqr());
        let squares = poles.iter().zip(pairing).map(|(pole, &target)| (pole - targets[target]).norm_sqr());
        let value = squares.sum::<f64>().sqrt();
        if value < accuracy.cutoff() && value > 0.0 {
            for (position, &target) in pairing.iter().enumerate() {
                let miss = closed.schur.eigenvalues[position] - targets[target];
                closed.add_pole_gradient(position, miss.conj() / value, gradient);
            }
            closed.through_feedthrough(gradient);
        }
        value.into()
    }
}
