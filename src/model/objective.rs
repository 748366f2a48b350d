//! The costs by the names that users know, and how the costs of several plants become one.

use super::words::words;

words! {
    /// A cost of the closed loop. Every cost is computed in floating point.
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
    pub(crate) fn of(self, costs: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::Sum => costs.sum(),
            Self::Max => costs.fold(f64::NEG_INFINITY, |worst, cost| if cost <= worst { worst } else { cost }),
        }
    }
}
