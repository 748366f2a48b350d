//! The optimum where the whole state is measured, which Riccati's equation gives with no search.
//!
//! In floating point, that equation loses the entries that matter little to the cost, such as those beside a very slow
//! mode or a very large weight. So Newton's method goes on with residuals in exact arithmetic, until every entry of
//! the gain has settled.

use crate::budget::Budget;
use crate::cost::FloatPlant;
use crate::exact::Matrix;
use crate::exact::decimal::binary_value;
use crate::model::{Channel, ChannelMatrices, Measure};
use crate::numeric::dense::balance::balance;
use crate::numeric::dense::{Svd, all_finite};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};
use crate::search::Task;

/// Up to this many states, exact residuals take less time than the proof does.
const MOST_REFINED_STATES: usize = 60;
/// Newton's method settles in a few steps. It goes on halving only where the optimal loop is not stable.
const MOST_STEPS: usize = 20;
/// An entry has settled once a step changes it by less than this share.
const SETTLED: f64 = 1e-11;

/// The optimal gain for a quadratic cost, where the outputs give the whole state and that gain is allowed.
pub(super) fn optimal_gain(task: &Task<'_>, budget: &Budget) -> Option<Mat> {
    let ([plant], Measure::Energy(channel) | Measure::WorstEnergy(channel) | Measure::H2(channel)) =
        (task.plants.as_slice(), &task.objective()?.measure)
    else {
        return None;
    };
    let floats = plant.channel(channel);
    (plant.c.nrows() >= plant.states() && floats.d21.amax() == 0.0).then_some(())?;
    let optimum = plant.optimum(&floats, budget)?;
    let effective = if plant.states() <= MOST_REFINED_STATES {
        let to_state = plant.source.c.pseudoinverse(budget).ok()?;
        (&to_state * &plant.source.c == Matrix::identity(plant.states())).then_some(())?;
        (refined_gain(plant, channel, &optimum.p, budget)? * to_state).to_floats()
    } else {
        let has_converged = optimum.last_step.amax() <= 1e-6 * optimum.p.amax();
        optimum.gain * Svd::of(&plant.c).filter(|svd| has_converged && svd.rank() == plant.states())?.pseudoinverse()
    };
    let gain = plant.gain_for(effective)?;
    task.problem.gains.violation(&Matrix::from_floats(&gain).ok()?).is_none().then_some(gain)
}

/// The optimal state gain in the plant's own coordinates, from a cost to go in the balanced ones.
fn refined_gain(plant: &FloatPlant<'_>, channel: &Channel, start: &Mat, budget: &Budget) -> Option<Matrix> {
    let (a, b, n) = (&plant.source.a, &plant.source.b, plant.states());
    let ChannelMatrices { c1, d12, weight, .. } = channel.matrices(plant.source);
    let output = c1.beside(&d12);
    let joint = output.transpose() * weight.map_or_else(|| output.clone(), |weight| weight * &output);
    let inputs = n..joint.rows();
    let (cross, input_weight) = (joint.block(inputs.clone(), 0..n), joint.block(inputs.clone(), inputs));
    let greedy_gain = |p: &Matrix| {
        let pull = b.transpose() * p;
        let (left, right) = match plant.time {
            Time::Continuous => (input_weight.clone(), pull + &cross),
            Time::Discrete => (&pull * b + &input_weight, pull * a + &cross),
        };
        Some(left.inverse(budget).ok()?? * right)
    };
    let mut p = unbalanced(start, &plant.scales)?;
    let mut last = greedy_gain(&p)?.to_floats();
    for _ in 0..MOST_STEPS {
        // An error in the gain moves the cost only to second order, so a gain in floats will do here.
        let gain = exactly(&last)?;
        let (closed, signals) = (plant.source.under(&gain), Matrix::identity(n).above(&-&gain));
        let moved = &p * &closed;
        let change = match plant.time {
            Time::Continuous => moved.transpose() + &moved,
            Time::Discrete => closed.transpose() * &moved - &p,
        };
        let (residual, mut closed) =
            ((signals.transpose() * &joint * &signals + change).to_floats(), closed.to_floats());
        let scales = balance(&mut closed);
        let schur = Schur::of(&closed).filter(|schur| schur.is_stable(plant.time))?;
        let residual = residual.map_with_location(|i, j, entry| entry * scales[i] * scales[j]);
        p = p + unbalanced(&gramian(&schur, plant.time, &residual), &scales)?;
        let next = greedy_gain(&p)?;
        if has_settled(&std::mem::replace(&mut last, next.to_floats()), &last, &scales) {
            return Some(next);
        }
    }
    None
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
