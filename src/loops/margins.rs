//! The stability margins of a single loop.

use std::f64::consts::{LN_10, TAU};

use super::feedback::Feedback;
use crate::model::Map;
use crate::numeric::Complex;
use crate::numeric::elementary::{angle, ln, quick_magnitude};
use crate::numeric::minimax::Piece;

/// The crossings of the negative real axis that are followed: those nearest to -1.
const MOST_PHASE_CROSSINGS: usize = 8;
/// The rounds of the secant method in a search.
const REFINEMENTS: usize = 4;
/// Below this gain, the phase of a computed response can be rounding noise.
const NOISE: f64 = 1e-10;

/// The margins of a stable single loop, in floating point. Where there are several crossings, each margin is the one
/// that is nearest to instability. A margin that nothing limits is infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The change of phase, either way, that makes the loop unstable, in degrees.
    pub phase: f64,
    /// The change of gain, up or down, that makes the loop unstable, in decibels.
    pub gain: f64,
    /// The lowest frequency at which the loop's gain is 1, in radians per unit of time.
    /// It is zero where the gain is below 1 at every frequency.
    pub crossover: f64,
    /// The further delay that makes the loop unstable.
    pub delay: f64,
}

/// The two curves whose crossings give the margins.
#[derive(Clone, Copy, PartialEq)]
enum Curve {
    UnitCircle,
    NegativeAxis,
}

impl Curve {
    /// The coordinate of `ln(-L)` that is zero on the curve, and the one that runs along it.
    fn split(self, logarithm: Complex) -> (f64, f64) {
        if self == Self::UnitCircle { (logarithm.re, logarithm.im) } else { (logarithm.im, logarithm.re) }
    }
}

/// Where the loop's response crosses a curve.
struct Crossing {
    frequency: f64,
    /// The angle from -1 along the circle, or the logarithm of the gain on the axis.
    distance: f64,
    of_frequency: Vec<f64>,
    of_distance: Vec<f64>,
}

fn logarithm(response: Complex) -> Complex {
    Complex::new(ln(quick_magnitude(response)), angle(-response))
}

impl Feedback<'_> {
    fn loop_at(&self, frequencies: &[f64]) -> Vec<Complex> {
        self.on_axis(frequencies).of(Map::Loop).entry((0, 0)).to_vec()
    }

    /// The frequencies of the crossings between the points of the sweep.
    fn crossing_frequencies(&self, curve: Curve) -> Vec<f64> {
        let (sweep, offset) = (self.sweep(), |response: Complex| curve.split(logarithm(response)).0);
        let (frequencies, response) = (&sweep.frequencies, sweep.maps.of(Map::Loop));
        let response = response.entry((0, 0));
        let crosses = |&index: &usize| match (curve, response[index], response[index + 1]) {
            (Curve::UnitCircle, a, b) => (a.norm_sqr() > 1.0) != (b.norm_sqr() > 1.0),
            // Below the sweep proper, two integrators keep the response so near the axis that rounding decides.
            (Curve::NegativeAxis, a, b) => {
                (a.im > 0.0) != (b.im > 0.0)
                    && a.re.max(b.re) < -NOISE
                    && index > 1
                    && sweep.resolves(frequencies[index], frequencies[index + 1])
            }
        };
        let mut found: Vec<usize> = (0..frequencies.len() - 1).filter(crosses).collect();
        if curve == Curve::NegativeAxis {
            found.sort_by(|&a, &b| logarithm(response[a]).re.abs().total_cmp(&logarithm(response[b]).re.abs()));
            found.truncate(MOST_PHASE_CROSSINGS << self.care.fineness);
        }
        let ends = |index: usize| [index, index + 1].map(|own| (frequencies[own], offset(response[own])));
        let mut brackets: Vec<[(f64, f64); 2]> = found.into_iter().map(ends).collect();
        let secant = |&[(a, at_a), (b, at_b)]: &[(f64, f64); 2]| {
            a * crate::numeric::elementary::pow(b / a, if at_a == at_b { 0.5 } else { at_a / (at_a - at_b) })
        };
        for _ in 0..REFINEMENTS + 2 * self.care.fineness {
            let guesses: Vec<f64> = brackets.iter().map(secant).collect();
            for ((bracket, &guess), response) in brackets.iter_mut().zip(&guesses).zip(self.loop_at(&guesses)) {
                bracket[usize::from((offset(response) > 0.0) != (bracket[0].1 > 0.0))] = (guess, offset(response));
            }
        }
        brackets.iter().map(secant).filter(|frequency| frequency.is_finite()).collect()
    }

    /// The ends of the sweep at which the response has a finite limit on the negative real axis.
    fn ends_on_axis(&self) -> Vec<f64> {
        let (frequencies, last) = (&self.sweep().frequencies, self.sweep().frequencies.len() - 1);
        let is_on_axis = |&[end, inner]: &[f64; 2]| {
            let response = self.loop_at(&[end, inner]);
            response[0].re < -NOISE && quick_magnitude(response[0] - response[1].re) < 0.01 * -response[0].re
        };
        let top = [frequencies[last], frequencies[if self.plant.dt > 0.0 { last } else { last - 1 }]];
        let ends =
            [[frequencies[0], frequencies[1]], top].into_iter().take(if self.plant.delays.is_some() { 1 } else { 2 });
        ends.filter(is_on_axis).map(|ends| ends[0]).collect()
    }

    fn crossings(&self, curve: Curve) -> Vec<Crossing> {
        const NUDGE: f64 = 1e-7;
        let mut frequencies = self.crossing_frequencies(curve);
        let moving = frequencies.len();
        frequencies.extend(if curve == Curve::NegativeAxis { self.ends_on_axis() } else { Vec::new() });
        let (maps, response) = (self.on_axis(&frequencies), self.loop_at(&frequencies));
        let nudged = self.loop_at(&Vec::from_iter(frequencies.iter().map(|own| own * (1.0 + NUDGE))));
        // `d ln L = dC / C`.
        let derivatives = self.derivatives(&maps, &maps.controller.clone().inverse().0);
        let crossing = |(point, &frequency): (usize, &f64)| {
            let (off_rate, along_rate) = curve.split((nudged[point] / response[point] - 1.0) / (NUDGE * frequency));
            let changes = (0..self.variables()).map(|index| curve.split(derivatives.entry((index, 0))[point]));
            let shift = |off: f64| if point < moving && off_rate != 0.0 { -off / off_rate } else { 0.0 };
            let (of_frequency, of_distance) =
                changes.map(|(off, along)| (shift(off), along + along_rate * shift(off))).unzip();
            Crossing { frequency, distance: curve.split(logarithm(response[point])).1, of_frequency, of_distance }
        };
        frequencies.iter().enumerate().map(crossing).collect()
    }

    /// The margin at each crossing of a curve, negated so that the highest piece is the worst.
    fn negated_margins(&self, curve: Curve, unit: f64) -> Vec<Piece> {
        let piece = |Crossing { frequency, distance, of_distance, .. }| {
            Piece::new(distance, of_distance, (0, ln(frequency)))
                .mapped(-unit * distance.abs(), -unit * distance.signum())
        };
        self.crossings(curve).into_iter().map(piece).collect()
    }

    /// Minus the phase margin at each crossover, in degrees.
    pub fn negated_phase_margins(&self) -> Vec<Piece> {
        self.negated_margins(Curve::UnitCircle, 1f64.to_degrees())
    }

    /// Minus the gain margin at each crossing of the negative real axis, in decibels.
    pub fn negated_gain_margins(&self) -> Vec<Piece> {
        self.negated_margins(Curve::NegativeAxis, 20.0 / LN_10)
    }

    /// The lowest crossover frequency. Without one it is zero or infinite, as the loop's gain is low or high.
    pub fn crossover(&self) -> Piece {
        match self.crossings(Curve::UnitCircle).into_iter().next() {
            Some(lowest) => Piece::new(lowest.frequency, lowest.of_frequency, (0, 0.0)),
            None => Piece::constant(if self.keeps_its_gain() { f64::INFINITY } else { 0.0 }, self.variables()),
        }
    }

    /// Whether the loop's gain is at least 1 at the highest frequency.
    fn keeps_its_gain(&self) -> bool {
        self.sweep().maps.of(Map::Loop).gains().last().is_some_and(|&gain| gain >= 1.0)
    }

    pub fn margins(&self) -> Margins {
        let least = |pieces: Vec<Piece>| -crate::numeric::minimax::highest(&pieces);
        let delays =
            self.crossings(Curve::UnitCircle).into_iter().map(|own| own.distance.rem_euclid(TAU) / own.frequency);
        Margins {
            phase: least(self.negated_phase_margins()),
            gain: least(self.negated_gain_margins()),
            crossover: self.crossover().value,
            delay: if self.plant.dt == 0.0 && self.keeps_its_gain() {
                0.0
            } else {
                delays.fold(f64::INFINITY, f64::min)
            },
        }
    }
}
