//! The frequencies at which a loop is examined, and Nyquist's test on them.

use std::f64::consts::{PI, TAU};

use super::feedback::{Feedback, Maps};
use super::open_loop::{highest_resonance, is_resonance};
use crate::model::Map;
use crate::numeric::Complex;
use crate::numeric::elementary::{log2, pow};

/// The points in an octave, in a search.
const PER_OCTAVE: f64 = 4.0;
/// The grid reaches this factor beyond every pole and zero.
const BEYOND: f64 = 20.0;
/// Two more points, this factor and its square beyond each end, stand for zero and for infinity.
const FAR: f64 = 300.0;
/// The phase of the longest delay from one point to the next, in radians.
const DELAY_STEP: f64 = 0.6;
/// Up to these phases the grid follows every turn of the longest delay: always, and at most.
const FOLLOWED_PHASE: [f64; 2] = [30.0, 1500.0];
/// The points about a resonance, as multiples of its half width.
const ABOUT_RESONANCE: [f64; 8] = [-4.0, -2.0, -1.0, -0.3, 0.3, 1.0, 2.0, 4.0];

pub(super) struct Sweep {
    /// In rising order.
    pub frequencies: Vec<f64>,
    pub maps: Maps,
    /// Neighbours that are further apart than this miss turns of a delay between them.
    widest_gap: f64,
}

impl Sweep {
    pub fn new(feedback: &Feedback<'_>) -> Self {
        let (plant, density) = (feedback.plant, f64::from(1 << feedback.care.fineness));
        let rates = || plant.rates().chain(feedback.pole_range());
        let [low, high] = [rates().fold(f64::INFINITY, f64::min) / BEYOND, rates().fold(0.0, f64::max) * BEYOND];
        // Each state of a discrete plant can be one period of delay.
        let [shortest, longest] = plant.delays.unwrap_or([plant.dt * plant.states() as f64; 2]);
        let (ratio, linear_step) = (pow(2.0, (PER_OCTAVE * density).recip()), DELAY_STEP / (longest * density));
        let (high, followed) = match plant.dt > 0.0 {
            true => (PI / plant.dt, f64::INFINITY),
            false => {
                let wanted = (8.0 * density / shortest).max(2.0 * highest_resonance(&plant.corners));
                (high, wanted.clamp(FOLLOWED_PHASE[0] * density / longest, FOLLOWED_PHASE[1] * density / longest))
            }
        };
        // The grid begins at a whole octave, so that it stays as it is while the poles move a little.
        let mut frequency = plant.unit() * pow(2.0, log2(low.max(1e-30 * high) / plant.unit()).floor());
        let mut frequencies = vec![frequency / (FAR * FAR), frequency / FAR];
        while frequency < high.min(followed) {
            frequencies.push(frequency);
            frequency = (frequency * ratio).min(frequency + linear_step);
        }
        // Higher up, the gain hardly changes during a turn of the delay, so one turn in each octave shows the worst.
        let turn = if plant.delays.is_some() { (1.25 * TAU / (longest * linear_step)) as usize } else { 0 };
        let mut add_turn = |start: f64| {
            frequencies.push(start);
            frequencies.extend((1..=turn).map(|index| start + index as f64 * linear_step));
        };
        while frequency < high {
            add_turn(frequency);
            frequency *= 2.0;
        }
        let ends = if plant.dt > 0.0 { vec![high] } else { vec![frequency * FAR, frequency * FAR * FAR] };
        ends.into_iter().for_each(add_turn);
        for pole in plant.corners.iter().chain(&feedback.poles).filter(|pole| is_resonance(pole)) {
            let about = ABOUT_RESONANCE.map(|offset| pole.im + offset * pole.re.abs().max(1e-7 * pole.im));
            frequencies.extend(about.into_iter().filter(|&own| own < high));
        }
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup_by(|next, last| *next < *last * (1.0 + 1e-14));
        let widest_gap = plant.delays.map_or(f64::INFINITY, |_| 2.0 * linear_step);
        Self { maps: feedback.on_axis(&frequencies), frequencies, widest_gap }
    }

    /// Whether the response is smooth between two frequencies.
    pub fn resolves(&self, low: f64, high: f64) -> bool {
        high - low <= self.widest_gap
    }
}

impl Feedback<'_> {
    /// Whether the loop with its true delays seems stable, given that it is stable with the Padé model.
    ///
    /// The two have as many unstable poles if the ratio of their return differences does not wind around zero.
    pub fn survives_true_delays(&self) -> bool {
        let Some([_, longest]) = self.plant.delays else { return true };
        let Sweep { frequencies, maps, .. } = self.sweep();
        let gains = maps.of(Map::Loop).gains();
        let inaccurate =
            frequencies.partition_point(|frequency| frequency * longest < 0.5 * self.plant.pade_order as f64);
        if gains[inaccurate..].iter().all(|&gain| gain < 1.0) {
            return true;
        }
        // A loop that keeps a gain of 1 at infinite frequency has infinitely many unstable poles.
        if self.plant.shape == (1, 1) && gains.last().is_some_and(|&gain| gain >= 1.0) {
            return false;
        }
        let Some(guide) = self.plant.guide_response(&maps.points) else { return false };
        let guided = guide.times(&maps.controller).plus_identity().inverse().1;
        let ratios: Vec<Complex> = maps.determinants.iter().zip(guided).map(|(own, guided)| own / guided).collect();
        let crossing = |pair: &[Complex]| {
            let crosses_left = (pair[0].im > 0.0) != (pair[1].im > 0.0)
                && pair[0].re * pair[1].im.abs() + pair[1].re * pair[0].im.abs() < 0.0;
            if crosses_left { if pair[0].im > 0.0 { 1 } else { -1 } } else { 0 }
        };
        ratios.windows(2).map(crossing).sum::<i32>() == 0
    }
}
