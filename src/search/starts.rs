//! The gains at which descents begin: an informed guess, random gains of every natural size, and hops.

use super::scales::PerRate;
use super::task::Task;
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::model::Channel;
use crate::numeric::dense::{all_finite, identity, solve};
use crate::numeric::elementary::{exp, from_polar, magnitude, pow};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::random::Random;
use crate::numeric::schur::Schur;
use crate::numeric::{Complex, Mat, Time};

/// The first plant's optimal state feedback, fitted to the outputs by least squares over the states that its own
/// loop visits.
pub(super) fn projected_state_feedback(task: &Task<'_>, budget: &Budget) -> Option<Mat> {
    let plant = &task.plants[0];
    let own_channel = task.terms().find_map(|(index, _)| task.goals[index].measure.channel());
    let channel = plant.channel(own_channel.unwrap_or(&Channel::FROM_EVERY_STATE));
    let mut regulator = plant.regulator(&channel);
    // Shifting or scaling the plant makes the optimal poles meet the region's decay rate or radius.
    match (task.shapes[0], plant.time) {
        (FloatShape::HalfPlane { decay }, _) => (0..plant.states()).for_each(|i| regulator.a[(i, i)] += decay),
        (FloatShape::Disc { radius }, Time::Discrete) => {
            (regulator.a, regulator.b) = (regulator.a / radius, regulator.b / radius)
        }
        _ => {}
    }
    let state_gain = if regulator.a == plant.a && regulator.b == plant.b {
        plant.nearly_optimal_gain(&channel, budget)?.clone()
    } else {
        regulator.nearly_optimal_gain(budget)?
    };
    let closed =
        Schur::of(&(&regulator.a - &regulator.b * &state_gain).transpose()).filter(|schur| schur.is_stable(plant.time));
    let unit = identity(plant.states());
    let covariance = closed.map_or_else(|| unit.clone(), |closed| gramian(&closed, plant.time, &unit));
    // Each output is brought to unit variance, so that a small ridge sets aside only those that repeat others.
    let variances = (&plant.c * &covariance * plant.c.transpose()).diagonal();
    let units =
        Mat::from_diagonal(&variances.map(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 }));
    let outputs = &units * &plant.c;
    let cross = covariance * outputs.transpose();
    let ridged = outputs * &cross + identity(units.nrows()) * 1e-13;
    plant.gain_for(state_gain * cross * solve(&ridged, &units)?).filter(|gain| all_finite(gain.as_slice()))
}

/// The gain with its entries cut back to the search's cap, where the task has one.
pub(super) fn capped(task: &Task<'_>, mut gain: Mat) -> Mat {
    for &at in task.subspace.coordinates.iter().filter(|_| task.is_capped()) {
        let range = &task.problem.gains.entries[at];
        let is_bounded = if gain[at] > 0.0 { range.high.is_some() } else { range.low.is_some() };
        if !is_bounded && gain[at].abs() > task.scales.cap[at] {
            gain[at] = task.scales.cap[at].copysign(gain[at]);
        }
    }
    gain
}

/// A gain whose loop crosses over somewhere between the plant's slowest and fastest rate, most often near the middle.
pub(crate) fn random_gain(task: &Task<'_>, random: &mut Random) -> Mat {
    let PerRate { slow, typical, fast } = &task.scales.gains;
    let (place, spread) = (random.uniform(-1.0, 1.0), random.log_uniform(0.05, 5.0));
    let end = if place < 0.0 { slow } else { fast };
    let sizes = typical.zip_map(end, |typical, end| typical * pow(end / typical, place * place));
    let mut gain = sizes.map(|size| size * spread * random.normal());
    for at in task.problem.gains.free() {
        let range = &task.problem.gains.entries[at];
        let [low, high] = [&range.low, &range.high].map(|bound| bound.as_ref().map(RationalExt::to_float));
        // A draw beyond a bound is folded back, so that starts do not pile up on the bound.
        gain[at] = match (low, high) {
            (Some(low), Some(high)) if !(low..high).contains(&gain[at]) => random.uniform(low, high),
            (Some(low), None) if gain[at] < low => 2.0 * low - gain[at],
            (None, Some(high)) if gain[at] > high => 2.0 * high - gain[at],
            _ => gain[at],
        };
    }
    gain
}

/// A gain near another, by a random relative amount. One hop in three also changes the size of the whole gain.
pub(super) fn hop(task: &Task<'_>, from: &Mat, random: &mut Random) -> Mat {
    let natural = &task.scales.gains.typical;
    let step = random.log_uniform(0.02, 1.5);
    // An entry that is nearly zero moves by a share of the mean entry.
    let floor = from.component_div(natural).abs().mean() * random.log_uniform(0.01, 1.0);
    let growth = if random.below(3) == 0 { random.log_uniform(0.1, 10.0) } else { 1.0 };
    let moved = |entry: f64, natural: f64| growth * (entry + step * random.normal() * (entry.abs() + floor * natural));
    capped(task, from.zip_map(natural, moved))
}

/// Poles inside the region, at about the speeds of the open loop.
pub(super) fn random_poles(task: &Task<'_>, count: usize, random: &mut Random) -> Vec<Complex> {
    let PerRate { slow, fast, .. } = task.scales.rates;
    let (center, spread) = (random.log_uniform(0.3 * slow, 3.0 * fast), random.log_uniform(1.2, 5.0));
    let mut poles = Vec::new();
    while poles.len() < count {
        let angle = if poles.len() + 1 < count && random.below(3) > 0 { random.uniform(0.0, 1.5) } else { 0.0 };
        let mut pole = -from_polar(center * random.log_uniform(spread.recip(), spread), angle);
        for shape in task.shapes.iter().rev() {
            pole = match (*shape, task.plants[0].time) {
                (FloatShape::Sector { slope }, _) => Complex::new(pole.re, pole.im.max(0.9 * slope * pole.re)),
                (FloatShape::Disc { radius }, Time::Discrete) => from_polar(exp(pole.re) * radius, pole.im),
                (FloatShape::Disc { radius }, Time::Continuous) => pole / (1.0 + 1.5 * magnitude(pole) / radius),
                (FloatShape::HalfPlane { decay }, _) => pole - decay,
            };
        }
        poles.extend(if angle > 0.0 { vec![pole, pole.conj()] } else { vec![pole] });
    }
    poles
}
