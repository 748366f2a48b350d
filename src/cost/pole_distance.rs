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

    fn of_poles(&mut self, poles: &[Complex]) -> Option<f64> {
        Some(pair(&mut self.assignment, poles, &self.targets).0)
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        let (value, pairing) = pair(&mut self.assignment, &closed.schur.eigenvalues, &self.targets);
        if value < accuracy.cutoff() && value > 0.0 {
            for (position, &target) in pairing.iter().enumerate() {
                let miss = closed.schur.eigenvalues[position] - self.targets[target];
                closed.add_pole_gradient(position, miss.conj() / value, gradient);
            }
            closed.through_feedthrough(gradient);
        }
        value.into()
    }
}

/// The least distance, and the target that each pole is paired with.
fn pair<'a>(assignment: &'a mut Assignment, poles: &[Complex], targets: &[Complex]) -> (f64, &'a [usize]) {
    let pairing = assignment.solve(|target, pole| (poles[pole] - targets[target]).norm_sqr());
    let squares = poles.iter().zip(pairing).map(|(pole, &target)| (pole - targets[target]).norm_sqr());
    (squares.sum::<f64>().sqrt(), pairing)
}
