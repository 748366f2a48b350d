//! The figures of the step responses: the absolute error after a load, the overshoot, and the settling time.

use super::feedback::Feedback;
use super::steps::{Steps, Sum};
use crate::model::Map;
use crate::numeric::elementary::ln;
use crate::numeric::minimax::Piece;

/// A response has settled once it stays within this share of its final value.
pub(crate) const SETTLED: f64 = 0.02;
/// A final value below this share of the step is taken for zero, and has no overshoot or settling time.
const LEAST_FINAL_VALUE: f64 = 1e-5;
/// The swings of a response that a search follows: the widest ones.
const MOST_SWINGS: usize = 5;

/// One response, with the final value after its samples.
#[derive(Clone, Copy)]
struct Response<'a> {
    at: (usize, usize),
    times: &'a [f64],
    values: &'a [f64],
    dt: f64,
}

impl Response<'_> {
    fn total(&self, sum: &Sum) -> f64 {
        sum.iter().map(|&(index, weight)| weight * self.values[index]).sum()
    }

    fn final_value(&self) -> f64 {
        self.values[self.times.len()]
    }

    /// How far a value is above the final one, as a share of that.
    fn deviation(&self, value: f64) -> f64 {
        value / self.final_value() - 1.0
    }

    /// The samples at which the response turns back, after it has moved by more than `least` since the last turn.
    fn turns(&self, least: f64) -> Vec<usize> {
        let (mut turns, mut extreme, mut direction) = (Vec::new(), 0, 0.0);
        for (index, value) in self.values.iter().enumerate() {
            let change = value - self.values[extreme];
            if change * direction > 0.0 {
                extreme = index;
            } else if change.abs() > least {
                turns.extend((direction != 0.0).then_some(extreme));
                (extreme, direction) = (index, change.signum());
            }
        }
        turns.extend((extreme < self.times.len() && direction != 0.0).then_some(extreme));
        turns
    }

    /// The value at a turn, which lies on the parabola through three samples unless those are a discrete loop's own.
    fn at_turn(&self, index: usize) -> Sum {
        let around = index.checked_sub(1).and_then(|first| self.times.get(first..first + 3));
        let Some(&[a, b, c]) = around.filter(|times| times[2] - times[0] > 2.5 * self.dt) else {
            return vec![(index, 1.0)];
        };
        let [left, right] = [index - 1, index + 1].map(|own| self.values[own] - self.values[index]);
        let (p, q) = ((b - a) * right, (c - b) * left);
        let t = Some(b + 0.5 * ((c - b) * q - (b - a) * p) / (p + q)).filter(|t| (a..c).contains(t)).unwrap_or(b);
        let weight = |own: f64, x: f64, y: f64| (t - x) * (t - y) / ((own - x) * (own - y));
        vec![(index - 1, weight(a, b, c)), (index, weight(b, a, c)), (index + 1, weight(c, a, b))]
    }

    /// The value at any time, on the line between two samples.
    fn at_time(&self, time: f64) -> Sum {
        let after = self.times.partition_point(|&own| own <= time).clamp(1, self.times.len() - 1);
        let share = ((time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])).min(1.0);
        vec![(after - 1, 1.0 - share), (after, share)]
    }

    /// The time at which the response enters its band for good, and the deviation's slope there.
    fn settling(&self) -> Option<(f64, f64)> {
        let is_outside = |value: f64| self.deviation(value).abs() > SETTLED;
        let last_sample = self.values[..self.times.len() - 1].iter().rposition(|&value| is_outside(value));
        // A swing can leave the band between two samples.
        let mut last_turn = self.turns(1e-3 * self.final_value().abs()).into_iter();
        let last_turn =
            last_turn.rfind(|&turn| turn + 1 < self.times.len() && is_outside(self.total(&self.at_turn(turn))));
        let last = last_sample.max(last_turn)?;
        let [outside, inside] = [last, last + 1].map(|index| self.deviation(self.values[index]));
        let slope = (inside - outside) / (self.times[last + 1] - self.times[last]);
        Some((self.times[last] + ((SETTLED.copysign(outside) - outside) / slope).max(0.0), slope))
    }
}

impl Feedback<'_> {
    fn responses<'a>(&self, steps: &'a Steps) -> impl Iterator<Item = Response<'a>> + use<'a> {
        let dt = self.plant.dt;
        steps.responses.iter().map(move |(at, values)| Response { at: *at, times: &steps.times, values, dt })
    }

    /// The integral of the absolute output after a unit step at each of the plant's inputs.
    ///
    /// It is the total variation of the output's integral. That is smoother than the output, and its final value is
    /// known, so no tail is cut off.
    pub fn absolute_error(&self) -> Piece {
        let steps = Steps::new(self, Map::Load, true);
        if !steps.is_bounded {
            return Piece::constant(f64::INFINITY, self.variables());
        }
        let variation = |response: Response<'_>| {
            let size = response.values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
            let turns = response.turns(1e-4 * size).into_iter().map(|turn| response.at_turn(turn));
            let ends: Vec<Sum> =
                [Sum::new()].into_iter().chain(turns).chain([vec![(steps.times.len(), 1.0)]]).collect();
            let mut sum = Sum::new();
            for pair in ends.windows(2) {
                let sign = (response.total(&pair[1]) - response.total(&pair[0])).signum();
                for (end, sign) in pair.iter().zip([-sign, sign]) {
                    sum.extend(end.iter().map(|&(index, weight)| (index, sign * weight)));
                }
            }
            (response.total(&sum), (response.at, sum))
        };
        let (values, sums): (Vec<f64>, Vec<_>) = self.responses(&steps).map(variation).unzip();
        Piece::new(values.iter().sum(), steps.gradient(self, &sums), (0, 0.0))
    }

    /// The pieces that `find` gives for each reference's own output, or an infinite one where that returns to zero.
    fn of_references(&self, find: impl Fn(Response<'_>) -> Vec<Piece>) -> Vec<Piece> {
        let steps = self.reference_steps();
        let pieces = |response: Response<'_>| match steps.is_bounded && response.final_value().abs() > LEAST_FINAL_VALUE
        {
            true => find(response),
            false => vec![Piece::constant(f64::INFINITY, self.variables())],
        };
        self.responses(steps).flat_map(pieces).chain([Piece::constant(0.0, self.variables())]).collect()
    }

    /// The deviation of a sum of samples from the final value, as a share of that.
    fn deviation(&self, response: Response<'_>, sum: &Sum, kind: usize) -> Piece {
        let (value, last) = (response.total(sum), response.final_value());
        let mut terms: Sum = sum.iter().map(|&(index, weight)| (index, weight / last)).collect();
        terms.push((response.times.len(), -value / (last * last)));
        let gradient = self.reference_steps().gradient(self, &[(response.at, terms)]);
        let time = response.times[sum[0].0] + response.times[1];
        Piece::new(response.deviation(value), gradient, (2 * response.at.0 + kind, ln(time)))
    }

    /// The deviations at the turns from a time on, for those that `size` ranks highest.
    fn swings(&self, response: Response<'_>, from: f64, size: fn(f64) -> f64) -> Vec<Piece> {
        let mut turns = response.turns(1e-5 * response.final_value().abs());
        turns.retain(|&turn| response.times[turn] >= from);
        let size = |turn: usize| size(response.deviation(response.values[turn]));
        turns.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        turns.into_iter().take(MOST_SWINGS).map(|turn| self.deviation(response, &response.at_turn(turn), 0)).collect()
    }

    /// The highest swings above the final value, in percent.
    pub fn overshoots(&self) -> Vec<Piece> {
        let in_percent = |piece: Piece| {
            let value = 100.0 * piece.value;
            piece.mapped(value, 100.0)
        };
        self.of_references(|response| {
            let first = self.deviation(response, &vec![(0, 1.0)], 1);
            self.swings(response, 0.0, |own| own).into_iter().chain([first]).map(in_percent).collect()
        })
    }

    /// The widest deviations from the final value, as shares of it. They are those from a time on, or else the
    /// swings that follow the settling time.
    pub fn late_deviations(&self, from: Option<f64>) -> Vec<Piece> {
        let absolute = |piece: Piece| {
            let value = piece.value;
            piece.mapped(value.abs(), value.signum())
        };
        self.of_references(|response| {
            let first = from.map(|time| self.deviation(response, &response.at_time(time), 1));
            let from = from.unwrap_or_else(|| response.settling().map_or(0.0, |(time, _)| time));
            self.swings(response, from, f64::abs).into_iter().chain(first).map(absolute).collect()
        })
    }

    /// The settling time of each reference's own output. In discrete time it is interpolated between two samples.
    pub fn settling_times(&self) -> Vec<Piece> {
        self.of_references(|response| {
            let piece = |(time, slope): (f64, f64)| {
                self.deviation(response, &response.at_time(time), 1).mapped(time, -slope.recip())
            };
            response.settling().map(piece).into_iter().collect()
        })
    }
}
