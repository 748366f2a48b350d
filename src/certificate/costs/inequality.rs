//! What every good and cheap gain obeys. Each inequality says that a quadratic form in its coordinates is negative.

use super::Level;
use super::products::Pair;
use crate::exact::Rational;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Inequality {
    /// A free entry is strictly within its bounds.
    Bounds { gain: usize },
    /// Two coefficients of a Hurwitz polynomial have the same sign.
    Signs { plant: usize, shape: usize, powers: [usize; 2] },
    /// Those of a Hurwitz polynomial have `hₖ hₖ₊₁ > hₖ₋₁ hₖ₊₂`.
    Minor { plant: usize, shape: usize, power: usize },
    /// `h'/h` is the sum of `1/(s - root)`, so it points back at the roots from a point that is beyond them all.
    Pole { plant: usize, shape: usize, point: Pair<Rational> },
    /// The cost is below a level, and so is what a probe finds of it.
    Cost(Level, Probe),
}

/// A way to bound a cost of a stable loop `T = N/d` from below.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Probe {
    /// A peak is at least the gain for one input at a point of the right half plane. `None` is infinity.
    Gain { point: Option<Pair<Rational>>, input: Vec<Pair> },
    /// Below a peak `level`, the polynomial `level d + i N` is Hurwitz for each entry of `N`. This is its Hermite form
    /// at the vector `(ratio, i, 0, …)`. It sees the resonance of fast poles, even as they go to infinity.
    Resonance { entry: [usize; 2], ratio: Rational },
    /// An energy is at least `2 Re s ‖T(s)‖²`.
    Point(Pair<Rational>),
    /// Cauchy's inequality for an energy, with the polynomial `e` that has these poles and their conjugates.
    /// With `N₀` from the point of the cell at these offsets, the energy is at least `(∫ ⟨N₀, N⟩/|e|²)² / ∫ ‖N₀‖² |d|²/|e|⁴`.
    Integral { poles: Vec<Pair<Rational>>, offsets: Vec<i8> },
}
