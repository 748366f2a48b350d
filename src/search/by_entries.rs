//! The direct parametrization, which has one coordinate for each free entry of the gain.

use super::constants::HEADROOM;
use super::parametrization::Parametrization;
use super::task::Task;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::dense::norm;
use crate::numeric::descent::{Curvature, Descent};
use crate::numeric::elementary::{atan2, sin_cos};

type Position = (usize, usize);

/// One entry as the sine of its coordinate. That keeps the entry within its bounds, and turns an optimum on a bound
/// into a smooth one. Far from the bounds, the entry is about the coordinate times the entry's natural size.
#[derive(Clone, Copy)]
struct SineMap {
    at: Position,
    low: f64,
    high: f64,
    /// The value at coordinate 0, with the sine and cosine of its angle.
    anchor: f64,
    sine: f64,
    cosine: f64,
    /// The angle for one unit of the coordinate.
    rate: f64,
    /// The derivative at the last point placed.
    derivative: f64,
}

impl SineMap {
    fn new(at: Position, low: f64, high: f64, size: f64) -> Self {
        let (anchor, half) = (0f64.max(low).min(high), (0.5 * (high - low)).max(f64::MIN_POSITIVE));
        let (below, above) = ((anchor - low) / half, (high - anchor) / half);
        let (cosine, size) = ((below * above).sqrt(), size.max(anchor.abs()) / half);
        Self {
            at,
            low,
            high,
            anchor,
            sine: 0.5 * (below - above),
            cosine,
            rate: (size / (cosine + (0.5 * size).sqrt())).min(1.0),
            derivative: 0.0,
        }
    }

    fn half(&self) -> f64 {
        0.5 * (self.high - self.low)
    }

    /// Written in half angles, so that a small value near a far bound keeps its digits.
    fn place(&mut self, coordinate: f64) -> f64 {
        let (sine, cosine) = sin_cos(0.5 * self.rate * coordinate);
        let midway = self.cosine * cosine - self.sine * sine;
        self.derivative =
            self.half() * self.rate * (midway * cosine - (self.sine * cosine + self.cosine * sine) * sine);
        (self.anchor + 2.0 * self.half() * midway * sine).max(self.low).min(self.high)
    }

    /// A value on a bound is moved just inside, where the derivative is not zero.
    fn locate(&self, value: f64) -> f64 {
        let inset = 1e-10 * self.half() * self.rate * self.rate;
        let value = value.max(self.low + inset).min(self.high - inset);
        let there = ((value - self.low) / self.half() * ((self.high - value) / self.half())).sqrt();
        let angle = 2.0 * atan2((value - self.anchor) / self.half(), self.cosine + there);
        if angle.is_finite() { angle / self.rate } else { 0.0 }
    }
}

#[derive(Clone)]
pub(crate) struct ByEntries {
    origin: Mat,
    entries: Vec<SineMap>,
    followers: Vec<(Position, Vec<f64>)>,
}

impl ByEntries {
    /// An entry with no bound reaches as far as the search's cap, or as `start` where that is further out.
    pub fn new(task: &Task<'_>, start: &Mat) -> Self {
        Self::within(task, start, &task.scales.cap)
    }

    /// Like [`Self::new`], with this reach in place of the cap.
    pub fn within(task: &Task<'_>, start: &Mat, reach: &Mat) -> Self {
        let room = if task.is_capped() { 1.0 } else { HEADROOM };
        let map = |&at: &Position| {
            let range = &task.problem.gains.entries[at];
            let [low, high] = [&range.low, &range.high]
                .map(|bound| bound.as_ref().map(|bound| bound.to_float().clamp(-1e150, 1e150)));
            let reach = low
                .into_iter()
                .chain(high)
                .fold(reach[at].max(room * start[at].abs()), |reach, value| reach.max(HEADROOM * value.abs()));
            SineMap::new(at, low.unwrap_or(-reach), high.unwrap_or(reach), task.scales.gains.typical[at])
        };
        let followers = task
            .subspace
            .followers
            .iter()
            .map(|(at, coefficients)| (*at, coefficients.iter().map(RationalExt::to_float).collect()));
        Self {
            origin: task.subspace.origin.to_floats(),
            entries: task.subspace.coordinates.iter().map(map).collect(),
            followers: followers.collect(),
        }
    }
}

impl Parametrization for ByEntries {
    fn locate(&mut self, gain: &Mat) -> Option<Descent> {
        let mut descent = Descent::at(self.entries.iter().map(|map| map.locate(gain[map.at])).collect());
        let typical = norm(&descent.x) / (descent.x.len() as f64).sqrt();
        let step = |(x, map): (&f64, &SineMap)| {
            if typical > 0.0 { 0.5 * x.abs() + 0.2 * typical } else { 0.3 }.min(0.5 / map.rate)
        };
        descent.scales = descent.x.iter().zip(&self.entries).map(step).collect();
        Some(descent)
    }

    /// A coordinate that would change only by rounding is kept, so that the loop need not be closed again.
    fn refresh(&mut self, descent: &mut Descent, gain: &Mat) -> bool {
        let Some(mut fresh) = self.locate(gain) else { return false };
        let same = fresh.x.iter_mut().zip(&descent.x).filter(|(new, old)| (**new - **old).abs() <= 1e-13 * old.abs());
        same.for_each(|(new, old)| *new = *old);
        *descent = fresh;
        true
    }

    fn place(&mut self, point: &[f64], gain: &mut Mat) -> bool {
        gain.copy_from(&self.origin);
        self.entries.iter_mut().zip(point).for_each(|(map, &coordinate)| gain[map.at] = map.place(coordinate));
        for (at, coefficients) in &self.followers {
            gain[*at] += coefficients
                .iter()
                .zip(&self.entries)
                .map(|(coefficient, map)| coefficient * gain[map.at])
                .sum::<f64>();
        }
        true
    }

    fn pull_back(&mut self, by_gain: &Mat, gradient: &mut [f64]) {
        for (index, (entry, map)) in gradient.iter_mut().zip(&self.entries).enumerate() {
            *entry = map.derivative
                * (by_gain[map.at]
                    + self.followers.iter().map(|(at, coefficients)| coefficients[index] * by_gain[*at]).sum::<f64>());
        }
    }

    fn takes_curvature(&self) -> bool {
        true
    }

    fn pull_back_curvature(&mut self, gain: &Mat, by_gain: &Mat, Curvature { model, rest }: &mut Curvature) {
        let size = self.entries.len();
        for (i, map) in self.entries.iter().enumerate() {
            for matrix in [&mut *model, &mut *rest] {
                let row = matrix[i * size..].iter_mut().zip(&self.entries);
                row.for_each(|(entry, other)| *entry *= map.derivative * other.derivative);
            }
            let bend = by_gain[map.at] * map.rate * map.rate * (map.low + map.half() - gain[map.at]);
            model[i * size + i] += bend.max(0.0);
        }
    }

    fn confines(&self, at: Position) -> bool {
        self.followers.iter().all(|(follower, _)| *follower != at)
    }
}
