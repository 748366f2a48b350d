//! An exact quadrature for the integral of a polynomial over `|e(iω)|⁴`, where `e` is stable.
//!
//! The nodes are the frequencies at which `e²` is imaginary, and each weight is the inverse of the slope of its phase.

use crate::numeric::Complex;
use crate::numeric::elementary::{atan2, exp, ln, quick_magnitude};

/// The positive frequencies at which the phase of a polynomial with these stable roots is an odd multiple of 45°,
/// each with the slope of that phase.
pub(super) fn quadrature(roots: &[Complex]) -> Vec<(f64, f64)> {
    let phase = |frequency: f64| {
        roots.iter().fold((0.0, 0.0), |(phase, slope), root| {
            let (re, im) = (-root.re, frequency - root.im);
            (phase + atan2(im, re), slope + re / (re * re + im * im))
        })
    };
    let sizes = roots.iter().map(|root| quick_magnitude(*root));
    let (mut below, reach) =
        (sizes.clone().fold(f64::INFINITY, f64::min) / (4.0 * roots.len() as f64), 4.0 * sizes.sum::<f64>());
    let node = |index: usize| {
        let (aim, mut above, mut frequency) = ((index as f64 + 0.5) * std::f64::consts::FRAC_PI_2, reach, below);
        let mut slope = 1.0;
        // Newton's steps in the logarithm of the frequency, within a bracket.
        for step in 0..200 {
            let reached;
            (reached, slope) = phase(frequency);
            *(if reached < aim { &mut below } else { &mut above }) = frequency;
            if (reached - aim).abs() < 1e-11 || above <= below * (1.0 + 1e-15) {
                break;
            }
            let next = exp(ln(frequency) + (aim - reached) / (slope * frequency));
            frequency = if below < next && next < above && step % 8 != 7 { next } else { (below * above).sqrt() };
        }
        below = frequency;
        (frequency, slope)
    };
    (0..roots.len()).map(node).collect()
}
