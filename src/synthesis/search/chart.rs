//! Coordinates for the gains that a descent moves through.

use super::Goal;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::descent::{Curvature, Descent};
use crate::numeric::elementary::{atan2, sin_cos};
use crate::synthesis::Objective;

type Position = (usize, usize);

pub(crate) trait Chart {
    /// A fresh descent at a gain, or at the nearest one that the chart has.
    fn locate(&mut self, gain: &Mat) -> Option<Descent>;

    /// Makes a descent that is at this gain a fresh one.
    fn refresh(&mut self, descent: &mut Descent, gain: &Mat) -> bool {
        self.locate(gain).map(|fresh| *descent = fresh).is_some()
    }

    /// Sets the gain at these coordinates. False where there is none.
    fn place(&mut self, point: &[f64], gain: &mut Mat) -> bool;

    /// Turns a gradient by the gain last placed into one by the coordinates.
    fn pull_back(&mut self, slope: &Mat, gradient: &mut [f64]);

    /// Whether each coordinate moves one free entry, so that a curvature by those entries can be pulled back.
    fn takes_curvature(&self) -> bool {
        false
    }

    /// For such a chart, turns a curvature by the entries into one by the coordinates.
    fn pull_back_curvature(&self, _gain: &Mat, _slope: &Mat, _curvature: &mut Curvature) {}

    /// Whether the chart itself keeps this entry within its bounds.
    fn confines(&self, at: Position) -> bool;
}

/// One entry as the sine of its coordinate. That keeps it within its bounds, and turns an optimum on
/// a bound into a smooth one. Far from the bounds it is the coordinate times the entry's natural size.
#[derive(Clone, Copy)]
struct Swing {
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
    slope: f64,
}

impl Swing {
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
            slope: 0.0,
        }
    }

    fn half(&self) -> f64 {
        0.5 * (self.high - self.low)
    }

    /// Written in half angles, so that a small value near a far bound keeps its digits.
    fn place(&mut self, coordinate: f64) -> f64 {
        let (sine, cosine) = sin_cos(0.5 * self.rate * coordinate);
        let midway = self.cosine * cosine - self.sine * sine;
        self.slope = self.half() * self.rate * (midway * cosine - (self.sine * cosine + self.cosine * sine) * sine);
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

/// The entries of the gain themselves.
#[derive(Clone)]
pub(crate) struct DirectChart {
    origin: Mat,
    swings: Vec<Swing>,
    followers: Vec<(Position, Vec<f64>)>,
}

impl DirectChart {
    /// The chart always holds `start`. It goes well beyond only where the cost cannot run away.
    pub fn new(goal: &Goal<'_>, start: &Mat) -> Self {
        Self::within(goal, start, &goal.scales.reach)
    }

    /// With this reach for the entries that have no bounds.
    pub fn within(goal: &Goal<'_>, start: &Mat, reach: &Mat) -> Self {
        let room = if goal.objective.is_none_or(|cost| cost == Objective::Lqr) { 100.0 } else { 1.0 };
        let swing = |&at: &Position| {
            let range = &goal.problem.gains.entries[at];
            let [low, high] = [&range.low, &range.high]
                .map(|bound| bound.as_ref().map(|bound| bound.to_float().clamp(-1e150, 1e150)));

            let reach = low
                .into_iter()
                .chain(high)
                .fold(reach[at].max(room * start[at].abs()), |reach, value| reach.max(100.0 * value.abs()));
            Swing::new(at, low.unwrap_or(-reach), high.unwrap_or(reach), goal.scales.gains[1][at])
        };
        let followers = goal
            .subspace
            .followers
            .iter()
            .map(|(at, slopes)| (*at, slopes.iter().map(RationalExt::to_float).collect()));
        Self {
            origin: goal.subspace.origin.to_floats(),
            swings: goal.subspace.coordinates.iter().map(swing).collect(),
            followers: followers.collect(),
        }
    }
}

impl Chart for DirectChart {
    fn locate(&mut self, gain: &Mat) -> Option<Descent> {
        let mut descent = Descent::at(self.swings.iter().map(|swing| swing.locate(gain[swing.at])).collect());
        let typical = crate::numeric::dense::norm(&descent.x) / (descent.x.len() as f64).sqrt();
        let step = |(x, swing): (&f64, &Swing)| {
            if typical > 0.0 { 0.5 * x.abs() + 0.2 * typical } else { 0.3 }.min(0.5 / swing.rate)
        };
        descent.scales = descent.x.iter().zip(&self.swings).map(step).collect();
        Some(descent)
    }

    /// Coordinates that would only be rounded anew are kept, so that the loop need not be closed again.
    fn refresh(&mut self, descent: &mut Descent, gain: &Mat) -> bool {
        let Some(mut fresh) = self.locate(gain) else { return false };
        let same = fresh.x.iter_mut().zip(&descent.x).filter(|(new, old)| (**new - **old).abs() <= 1e-13 * old.abs());
        same.for_each(|(new, old)| *new = *old);
        *descent = fresh;
        true
    }

    fn place(&mut self, point: &[f64], gain: &mut Mat) -> bool {
        gain.copy_from(&self.origin);
        self.swings.iter_mut().zip(point).for_each(|(swing, &coordinate)| gain[swing.at] = swing.place(coordinate));
        for (at, slopes) in &self.followers {
            gain[*at] += slopes.iter().zip(&self.swings).map(|(slope, swing)| slope * gain[swing.at]).sum::<f64>();
        }
        true
    }

    fn pull_back(&mut self, slope: &Mat, gradient: &mut [f64]) {
        for (index, (entry, swing)) in gradient.iter_mut().zip(&self.swings).enumerate() {
            *entry = swing.slope
                * (slope[swing.at] + self.followers.iter().map(|(at, slopes)| slopes[index] * slope[*at]).sum::<f64>());
        }
    }

    fn takes_curvature(&self) -> bool {
        true
    }

    fn pull_back_curvature(&self, gain: &Mat, slope: &Mat, Curvature { model, rest }: &mut Curvature) {
        let size = self.swings.len();
        for (i, swing) in self.swings.iter().enumerate() {
            for matrix in [&mut *model, &mut *rest] {
                let row = matrix[i * size..].iter_mut().zip(&self.swings);
                row.for_each(|(entry, other)| *entry *= swing.slope * other.slope);
            }
            let bend = slope[swing.at] * swing.rate * swing.rate * (swing.low + swing.half() - gain[swing.at]);
            model[i * size + i] += bend.max(0.0);
        }
    }

    fn confines(&self, at: Position) -> bool {
        self.followers.iter().all(|(follower, _)| *follower != at)
    }
}
