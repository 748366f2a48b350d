//! The two time domains, and their edges of stability.

use super::Complex;
use super::elementary::{from_polar, quick_magnitude};

/// Whether dynamics are a differential or a difference equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Time {
    Continuous,
    Discrete,
}

impl Time {
    /// The real part or the modulus: what grows as a pole nears instability.
    pub fn growth(self, pole: Complex) -> f64 {
        match self {
            Self::Continuous => pole.re,
            Self::Discrete => quick_magnitude(pole),
        }
    }

    /// The [`Self::growth`] of a pole on the edge of stability.
    pub fn edge(self) -> f64 {
        match self {
            Self::Continuous => 0.0,
            Self::Discrete => 1.0,
        }
    }

    /// The point of the edge of stability at a frequency, in radians per unit of time or per sample.
    pub fn point(self, frequency: f64) -> Complex {
        match self {
            Self::Continuous => Complex::new(0.0, frequency),
            Self::Discrete => from_polar(1.0, frequency),
        }
    }
}
