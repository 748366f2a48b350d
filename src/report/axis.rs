//! The axis of a plot: its scale, its range and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};

use crate::exact::decimal::float_to_text;
use crate::numeric::elementary::{log10, pow};

/// An axis has about this many ticks at most.
const MOST_TICKS: f64 = 8.0;

/// How values become positions along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Scale {
    #[default]
    Linear,
    Logarithmic,
    /// Linear, with ticks at multiples of 45 degrees.
    Degrees,
    /// Linear within `unit` of zero, and logarithmic beyond it on both sides. `unit` is a power of ten.
    Compressed {
        unit: f64,
    },
}

impl Scale {
    pub fn position(self, value: f64) -> f64 {
        match self {
            Self::Linear | Self::Degrees => value,
            Self::Logarithmic => log10(value),
            Self::Compressed { unit } => libm::asinh(value / unit),
        }
    }

    pub fn value(self, position: f64) -> f64 {
        match self {
            Self::Linear | Self::Degrees => position,
            Self::Logarithmic => pow(10.0, position),
            Self::Compressed { unit } => unit * libm::sinh(position),
        }
    }
}

/// A range of positions, and the values in it that get a tick.
#[derive(Clone)]
pub(super) struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
}

impl Axis {
    pub fn new(scale: Scale, (low, high): (f64, f64)) -> Self {
        Self { scale, low, high }
    }

    /// Round values within the range.
    fn ticks(&self) -> Vec<f64> {
        let (low, high) = (self.scale.value(self.low), self.scale.value(self.high));
        let multiples = |step: f64, low: f64, high: f64| {
            let first = (low / step - 1e-9).ceil();
            (0..40)
                .map(move |count| (first + f64::from(count)) * step)
                .take_while(move |tick| *tick <= high + 1e-9 * step)
        };
        let round_step = |width: f64| {
            let decade = pow(10.0, log10(width / MOST_TICKS).floor());
            [1.0, 2.0, 5.0]
                .map(|own| own * decade)
                .into_iter()
                .find(|step| width / step <= MOST_TICKS)
                .unwrap_or(10.0 * decade)
        };
        let powers = |low: f64, high: f64, most: f64| {
            multiples(((high - low) / most).ceil().max(1.0), low, high).map(|own| pow(10.0, own))
        };
        let ticks: Vec<f64> = match self.scale {
            Scale::Degrees if high - low > 100.0 => {
                multiples(45.0 * ((high - low) / 45.0 / MOST_TICKS).ceil(), low, high).collect()
            }
            Scale::Logarithmic if self.high - self.low > 2.2 => powers(self.low, self.high, MOST_TICKS).collect(),
            Scale::Logarithmic if self.high - self.low > 0.7 => {
                powers(self.low - 1.0, self.high, MOST_TICKS).flat_map(|own| [own, 2.0 * own, 5.0 * own]).collect()
            }
            Scale::Compressed { unit } => {
                let sizes =
                    powers(log10(unit), log10(high.max(-low)), if low < 0.0 && high > -0.5 * low { 3.0 } else { 6.0 });
                sizes.flat_map(|own| [-own, own]).chain([0.0]).collect()
            }
            _ => multiples(round_step(high - low), low, high).collect(),
        };
        let slack = 1e-9 * (self.high - self.low);
        ticks
            .into_iter()
            .filter(|&tick| (self.low - slack..=self.high + slack).contains(&self.scale.position(tick)))
            .collect()
    }

    /// The text of the tick at a position.
    pub fn label(&self, position: f64) -> String {
        let width = self.high - self.low;
        let digits = (log10(self.low.abs().max(self.high.abs()) / width).max(0.0) as usize + 4).min(16);
        let is_zero = self.scale != Scale::Logarithmic && position.abs() < 1e-9 * width;
        float_to_text(if is_zero { 0.0 } else { self.scale.value(position) }, digits)
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (first, last): (i32, i32)) -> i32 {
        first + (f64::from(last - first) * (position - self.low) / (self.high - self.low)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() };
        ticks.into_iter().map(|tick| self.scale.position(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_numbers_on_every_scale() {
        let labels = |scale: Scale, low: f64, high: f64| {
            let axis = Axis::new(scale, (scale.position(low), scale.position(high)));
            axis.ticks().iter().map(|&tick| axis.label(scale.position(tick))).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Scale::Linear, -0.07, 1.23), "0 0.2 0.4 0.6 0.8 1 1.2");
        assert_eq!(labels(Scale::Logarithmic, 0.03, 470.0), "0.1 1 10 100");
        assert_eq!(labels(Scale::Logarithmic, 0.3, 7.0), "0.5 1 2 5");
        assert_eq!(labels(Scale::Degrees, -280.0, -80.0), "-270 -225 -180 -135 -90");
        assert_eq!(labels(Scale::Compressed { unit: 1.0 }, -300.0, 0.5), "-1 -10 -100 0");
    }
}
