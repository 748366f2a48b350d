//! The optimum where the whole state is measured, which Riccati's equation gives with no search.
//!
//! In floating point, that equation loses the entries that matter little to the cost, such as those beside a very slow
//! mode or a very large weight. So Newton's method goes on with residuals in exact arithmetic, until every entry of
//! the gain has settled.

use crate::budget::Budget;
use crate::cost::{FloatPlant, precise};
use crate::exact::Matrix;
use crate::exact::decimal::binary_value;
use crate::model::{Channel, ChannelMatrices, Measure, Plant};
use crate::numeric::dense::balance::balance;
use crate::numeric::dense::{Svd, all_finite};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};
use crate::search::Task;

/// Up to this many states, exact residuals take less time than the proof does.
const MOST_REFINED_STATES: usize = 60;
/// From the solution in floats, Newton's method settles in a few steps, unless the optimal loop is not stable.
const STEPS_FROM_FLOATS: usize = 20;
/// From any other gain it may at first only halve its error, until that is below the precision of a float.
const STEPS_FROM_AFAR: usize = 60;
/// An entry has settled once a step changes it by less than this share.
const SETTLED: f64 = 1e-11;

/// The optimal gain for a quadratic cost, where the outputs give the whole state and that gain is allowed.
pub(super) fn optimal_gain(task: &Task<'_>, budget: &Budget) -> Option<Mat> {
    let (plant, channel) = regulator_problem(task)?;
    let optimum = plant.optimum(&plant.channel(channel), budget)?;
    if plant.states() > MOST_REFINED_STATES {
        let has_converged = optimum.last_step.amax() <= 1e-6 * optimum.p.amax();
        let outputs = Svd::of(&plant.c).filter(|svd| has_converged && svd.rank() == plant.states())?;
        return allowed(task, optimum.gain * outputs.pseudoinverse());
    }
    let (newton, mut p) = (Newton::new(plant, channel, budget)?, unbalanced(&optimum.p, &plant.scales)?);
    let start = newton.greedy_gain(&p)?;
    // Floats solve only for the correction to the cost to go, so their error shrinks along with it.
    let corrected = |closed: &Matrix, weight: &Matrix| {
        let moved = &p * closed;
        let change = match plant.time {
            Time::Continuous => moved.transpose() + &moved,
            Time::Discrete => closed.transpose() * &moved - &p,
        };
        let (residual, mut closed) = ((change + weight).to_floats(), closed.to_floats());
        let scales = balance(&mut closed);
        let schur = Schur::of(&closed).filter(|schur| schur.is_stable(plant.time))?;
        let residual = residual.map_with_location(|i, j, entry| entry * scales[i] * scales[j]);
        p = &p + unbalanced(&gramian(&schur, plant.time, &residual), &scales)?;
        Some(p.clone())
    };
    allowed(task, newton.run(&start, STEPS_FROM_FLOATS, corrected)?)
}

/// The same optimum from any stabilizing gain, with no floating-point solve at all. This is slower, and serves a
/// small plant whose poles lie so far apart that [`optimal_gain`] fails.
pub(super) fn optimal_gain_from(task: &Task<'_>, stabilizing: &Matrix, budget: &Budget) -> Option<Mat> {
    let (plant, channel) =
        regulator_problem(task).filter(|(plant, _)| plant.states() <= precise::MOST_LYAPUNOV_STATES)?;
    let start = plant.source.state_gain(stabilizing, budget).ok()??;
    let solved = |closed: &Matrix, weight: &Matrix| precise::gramian(plant.time, closed, weight, budget);
    allowed(task, Newton::new(plant, channel, budget)?.run(&start, STEPS_FROM_AFAR, solved)?)
}

/// The plant and the channel, where the task is to minimize one quadratic cost from enough noise-free outputs.
fn regulator_problem<'a>(task: &'a Task<'a>) -> Option<(&'a FloatPlant<'a>, &'a Channel)> {
    let ([plant], Measure::Energy(channel) | Measure::WorstEnergy(channel) | Measure::H2(channel)) =
        (task.plants.as_slice(), &task.objective()?.measure)
    else {
        return None;
    };
    (plant.c.nrows() >= plant.states() && plant.channel(channel).d21.amax() == 0.0).then_some((plant, channel))
}

/// The gain that acts as `effective` does, where it keeps the structure and the bounds.
fn allowed(task: &Task<'_>, effective: Mat) -> Option<Mat> {
    let gain = task.plants[0].gain_for(effective)?;
    task.problem.gains.violation(&Matrix::from_floats(&gain).ok()?).is_none().then_some(gain)
}

/// Kleinman's form of Newton's method, in exact arithmetic and in the plant's own coordinates.
struct Newton<'a> {
    plant: &'a FloatPlant<'a>,
    /// The weight on the state and the input together.
    joint_weight: Matrix,
    /// Gives the state from the outputs.
    to_state: Matrix,
    budget: &'a Budget,
}

impl<'a> Newton<'a> {
    /// `None` where the outputs do not give the whole state.
    fn new(plant: &'a FloatPlant<'a>, channel: &Channel, budget: &'a Budget) -> Option<Self> {
        let to_state = plant.source.c.pseudoinverse(budget).ok()?;
        (&to_state * &plant.source.c == Matrix::identity(plant.states())).then_some(())?;
        let ChannelMatrices { c1, d12, weight, .. } = channel.matrices(plant.source);
        let output = c1.beside(&d12);
        let joint_weight = output.transpose() * weight.map_or_else(|| output.clone(), |weight| weight * &output);
        Some(Self { plant, joint_weight, to_state, budget })
    }

    /// The best state gain against the cost to go `p`.
    fn greedy_gain(&self, p: &Matrix) -> Option<Matrix> {
        let (Plant { a, b, .. }, n) = (self.plant.source, self.plant.states());
        let of_inputs = self.joint_weight.row_range(n..self.joint_weight.rows());
        let (cross, own, pull) =
            (of_inputs.column_range(0..n), of_inputs.column_range(n..of_inputs.columns()), b.transpose() * p);
        let (left, right) = match self.plant.time {
            Time::Continuous => (own, pull + cross),
            Time::Discrete => (&pull * b + own, pull * a + cross),
        };
        Some(left.inverse(self.budget).ok()?? * right)
    }

    /// Improves a state gain until it settles, and returns it as a gain on the outputs. `cost_to_go` solves the
    /// Lyapunov equation of a closed loop and a weight.
    fn run(
        &self,
        start: &Matrix,
        steps: usize,
        mut cost_to_go: impl FnMut(&Matrix, &Matrix) -> Option<Matrix>,
    ) -> Option<Mat> {
        let mut last = start.to_floats();
        for _ in 0..steps {
            // Rounding keeps the numbers short, and it moves the cost to go only to second order.
            let gain = exactly(&last)?;
            let signals = Matrix::identity(self.plant.states()).above(&-&gain);
            let weight = signals.transpose() * &self.joint_weight * &signals;
            let next = self.greedy_gain(&cost_to_go(&self.plant.source.under(&gain), &weight)?)?;
            if has_settled(&std::mem::replace(&mut last, next.to_floats()), &last, &self.plant.scales) {
                return Some((next * &self.to_state).to_floats());
            }
        }
        None
    }
}

/// An entry that should be zero only ever shrinks, so one that is far below the rest of its row has settled too.
fn has_settled(before: &Mat, after: &Mat, scales: &[f64]) -> bool {
    let [change, size] =
        [after - before, after.clone()].map(|gain| gain.map_with_location(|_, j, x| x.abs() * scales[j]));
    (0..size.nrows()).all(|i| {
        let floor = f64::EPSILON * size.row(i).max();
        (0..size.ncols()).all(|j| change[(i, j)] <= SETTLED * (size[(i, j)] + floor))
    })
}

/// A quadratic form in the plant's states, from one in the states that are divided by `scales`.
fn unbalanced(form: &Mat, scales: &[f64]) -> Option<Matrix> {
    exactly(&form.map_with_location(|i, j, entry| entry / (scales[i] * scales[j])))
}

fn exactly(floats: &Mat) -> Option<Matrix> {
    let entry = |i, j| binary_value(floats[(i, j)]);
    all_finite(floats.as_slice()).then(|| Matrix::from_fn(floats.nrows(), floats.ncols(), entry))
}
