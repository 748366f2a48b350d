//! The solutions of a placement: as they are found, how they are compared, and as the result gives them.

use crate::budget::Budgeted;
use crate::certificate::{Certificate, Unplaceable};
use crate::cost::Accuracy;
use crate::exact::{Matrix, Rational};
use crate::model::{Objective, Poles};
use crate::numeric::{Complex, Mat};
use crate::search::{Evaluator, Settings, Task};

/// A gain that places the poles, for `u = -K y`. They need not be stable ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// The gain in decimals, with enough digits that the poles hold.
    pub gain: Matrix,
    /// The gain that places the poles exactly, where it is rational.
    pub exact_gain: Option<Matrix>,
    /// Each pole of `gain` is proved to lie within this distance of its target.
    pub tolerance: Rational,
    /// The poles of `gain`, in the order of their targets.
    pub poles: Vec<Complex>,
    /// Whether that proves the loop stable.
    pub stable: bool,
    /// The real solutions, best first, where they are isolated. Empty for a continuum.
    pub solutions: Vec<Matrix>,
    /// Whether `solutions` is proved to hold every real solution.
    pub complete: bool,
    /// What the choice among the solutions minimized.
    pub objective: Objective,
    /// Its value, in floating point.
    pub value: f64,
    /// What to know about the result.
    pub notes: Vec<String>,
    /// The proof about `gain`.
    pub certificate: Certificate,
}

/// A placing gain in the static layout: exact, or to as many digits as asked for.
pub(super) enum Solution<'a> {
    Exact(Matrix),
    Limit(Box<dyn FnMut(usize) -> Budgeted<Option<Matrix>> + 'a>),
}

/// The result of solving for the gains, before any of them is rounded.
pub(super) enum Answer<'a> {
    /// Isolated solutions, and whether these are all.
    Isolated(Vec<Solution<'a>>, bool),
    /// Members of a continuum.
    Members(Vec<Solution<'a>>),
    Impossible(Unplaceable),
}

/// The cost by which one placing gain is preferred to another.
pub(super) struct Chooser<'a> {
    pub task: &'a Task<'a>,
    pub poles: &'a Poles,
    pub objective: Objective,
    pub settings: &'a Settings,
}

impl Chooser<'_> {
    /// The cost of a gain, with its gradient left in the evaluator. `sensitivity` is computed from the eigenvectors instead.
    pub fn cost(&self, evaluator: &mut Evaluator<'_>, gain: &Mat, accuracy: Accuracy<'_>) -> f64 {
        if !self.task.has_objective() {
            evaluator.gradient = gain / gain.norm().max(f64::MIN_POSITIVE);
            return gain.norm();
        }
        if evaluator.excess(gain, 0.0, false) < 0.0 { evaluator.objective(accuracy) } else { f64::INFINITY }
    }
}
