//! The costs by the names that users know, and how the costs of several plants become one.

use super::words::words;
use crate::exact::{Rational, Ring};

words! {
    /// A cost of the closed loop. Its value is computed in floating point.
    Objective {
        /// The quadratic cost: `trace P`, or `x0' P x0` where the plant has an `x0`.
        #[default]
        Lqr = "lqr",
        /// The quadratic cost from the worst initial state of unit length.
        LqrWorst = "lqr-worst",
        /// The H2 norm from `w` to `z`.
        H2 = "h2",
        /// The H∞ norm from `w` to `z`.
        Hinf = "hinf",
        /// The gain's Frobenius norm.
        Norm = "norm",
        /// The largest real part of a pole; in discrete time, the largest modulus.
        Abscissa = "abscissa",
        /// The Euclidean distance of the poles from given ones, under their best pairing.
        Poles = "poles",
        /// For `place` alone: the root of the sum of the poles' squared condition numbers.
        Sensitivity = "sensitivity",
        /// The peak of the sensitivity `S = (I + G C)⁻¹`.
        Ms = "ms",
        /// The peak of the complementary sensitivity `T = I - S`.
        Mt = "mt",
        /// The peak of `C S`, from noise on the measurement to the plant's input.
        Mks = "mks",
        /// The peak of `S G`, from a load at the plant's input to the output.
        Msg = "msg",
        /// The peak of the stacked maps under their [`Weights`](super::Weights).
        Mixed = "mixed",
        /// The integral of the absolute output after a unit step at the plant's input, summed over inputs and outputs.
        Iae = "iae",
        /// The highest overshoot of an output after a step in its own reference, in percent of its final value.
        Overshoot = "overshoot",
        /// The longest time that such an output takes to stay within 2% of its final value.
        Settling = "settling",
        /// The phase margin of a single loop, in degrees. It is maximized, and its limit is a lower one.
        PhaseMargin = "phase-margin",
        /// The gain margin of a single loop, in decibels. It is maximized, and its limit is a lower one.
        GainMargin = "gain-margin",
        /// The lowest crossover frequency of a single loop. It is maximized, and its limit is a lower one.
        Crossover = "crossover",
    }
}

impl Objective {
    /// Whether more is better, as it is of the margins and the crossover.
    pub(crate) fn is_lower_limit(self) -> bool {
        matches!(self, Self::PhaseMargin | Self::GainMargin | Self::Crossover)
    }

    /// Whether it is a figure of the loop `u = C (r - y)`, which comes from the frequency response.
    pub(crate) fn is_of_loop(self) -> bool {
        use Objective::{Iae, Mixed, Mks, Ms, Msg, Mt, Overshoot, Settling};
        self.is_lower_limit() || matches!(self, Ms | Mt | Mks | Msg | Mixed | Iae | Overshoot | Settling)
    }

    /// Whether it is an H∞ norm.
    pub(crate) fn is_peak(self) -> bool {
        matches!(self, Self::Hinf | Self::Ms | Self::Mt | Self::Mks | Self::Msg | Self::Mixed)
    }

    /// Whether a certificate can bound it.
    pub(crate) fn is_provable(self) -> bool {
        self.is_peak() || matches!(self, Self::Lqr | Self::H2)
    }

    /// The rule that this cost follows for several plants. A sum would mean nothing for the gain's norm or a margin.
    pub(crate) fn combine(self, asked: Combine) -> Combine {
        if self == Self::Norm || self.is_lower_limit() { Combine::Max } else { asked }
    }

    /// Its value over several plants, from that of each.
    pub(crate) fn total(self, asked: Combine, values: impl Iterator<Item = f64>) -> f64 {
        let sign = if self.is_lower_limit() { -1.0 } else { 1.0 };
        sign * self.combine(asked).of(values.map(|value| sign * value))
    }
}

words! {
    /// How the costs of several plants become one.
    Combine {
        /// Their sum.
        #[default]
        Sum = "sum",
        /// The worst of them.
        Max = "max",
    }
}

impl Combine {
    /// The total of costs that are not negative.
    pub(crate) fn exactly(self, costs: impl IntoIterator<Item = Rational>) -> Rational {
        costs
            .into_iter()
            .fold(Rational::zero(), |total, cost| if self == Self::Sum { total.plus(&cost) } else { total.max(cost) })
    }

    pub(crate) fn of(self, costs: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::Sum => costs.sum(),
            Self::Max => costs.fold(f64::NEG_INFINITY, |worst, cost| if cost <= worst { worst } else { cost }),
        }
    }
}
