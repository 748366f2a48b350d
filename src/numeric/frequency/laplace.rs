//! A signal in time from its Laplace transform or its z-transform, by the fast Fourier transform.
//!
//! The transform is sampled on a line to the right of the imaginary axis. That gives the signal times a decaying
//! exponential, so it need not have died out within the period. A filter takes the highest frequencies away smoothly,
//! which confines the ringing of a corner to a few samples around it. Only the frequency response is used, so a
//! delay is exact.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use crate::numeric::Complex;
use crate::numeric::elementary::{exp, from_polar};

/// The damping over one period. The signal a period later adds `exp(-DAMPING)` times its size.
const DAMPING: f64 = 12.0;
/// The share of the period that is used. Undoing the damping amplifies the errors beyond it too much.
const USED: f64 = 0.75;
/// The base-2 logarithm of the most samples in a period.
pub(crate) const MOST_BITS: usize = 16;

/// How the frequencies that the samples cannot hold are taken away.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Filter {
    /// There are none, since the signal is discrete and every sample is taken.
    None,
    /// Low frequencies stay exactly as they are. A jump of the signal rings.
    Flat,
    /// A Gaussian blur of about two samples, under which a jump does not ring.
    Blur,
}

/// What depends only on the number of samples.
struct Tables {
    turns: Vec<Complex>,
    growth: Vec<f64>,
    flat: Vec<f64>,
    blur: Vec<f64>,
}

impl Tables {
    fn of(bits: usize) -> &'static Self {
        static TABLES: [OnceLock<Tables>; MOST_BITS + 1] = [const { OnceLock::new() }; MOST_BITS + 1];
        TABLES[bits].get_or_init(|| {
            let count = 1usize << bits;
            let over_band =
                |filter: fn(f64) -> f64| (0..=count / 2).map(|k| filter(2.0 * k as f64 / count as f64)).collect();
            Self {
                turns: (0..count / 2).map(|k| from_polar(1.0, TAU * k as f64 / count as f64)).collect(),
                growth: (0..count).map(|n| exp(DAMPING * n as f64 / count as f64)).collect(),
                flat: over_band(|share| 0.5 * libm::erfc((share - 0.52) / 0.12)),
                blur: over_band(|share| exp(-18.0 * share * share)),
            }
        })
    }

    /// Replaces `x[n]` by `Σ x[k] exp(2πi k n / count)`.
    fn transform(&self, values: &mut [Complex]) {
        let (count, bits) = (values.len(), values.len().trailing_zeros());
        for index in 0..count {
            let mirrored = index.reverse_bits() >> (usize::BITS - bits);
            if index < mirrored {
                values.swap(index, mirrored);
            }
        }
        for half in (0..bits).map(|level| 1 << level) {
            for block in values.chunks_exact_mut(2 * half) {
                let (even, odd) = block.split_at_mut(half);
                for (k, (even, odd)) in even.iter_mut().zip(odd).enumerate() {
                    let turned = *odd * self.turns[k * (count / (2 * half))];
                    (*even, *odd) = (*even + turned, *even - turned);
                }
            }
        }
    }
}

/// Equally spaced times from zero on, at which a signal is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub step: f64,
    /// The base-2 logarithm of the samples in a period.
    pub bits: usize,
    pub filter: Filter,
}

impl Window {
    /// The number of samples that can be trusted.
    pub fn samples(&self) -> usize {
        (USED * f64::from(1 << self.bits)) as usize
    }

    fn period(&self) -> f64 {
        self.step * f64::from(1 << self.bits)
    }

    /// The values of `s` at which the transform is needed.
    pub fn points(&self) -> impl Iterator<Item = Complex> {
        let rate = self.period().recip();
        (0..=1 << (self.bits - 1)).map(move |k| Complex::new(DAMPING * rate, TAU * f64::from(k) * rate))
    }

    /// The factor of each point in the sum. All but the two ends also stand for their conjugates.
    fn factors(&self) -> impl Iterator<Item = f64> {
        let (tables, last, rate) = (Tables::of(self.bits), 1 << (self.bits - 1), self.period().recip());
        (0..=last).map(move |k| {
            let passed = match self.filter {
                Filter::None => 1.0,
                Filter::Flat => tables.flat[k],
                Filter::Blur => tables.blur[k],
            };
            passed * rate * if k == 0 || k == last { 1.0 } else { 2.0 }
        })
    }

    /// The signal whose transform has these values at the points, and which tends to `last`.
    pub fn signal(&self, transform: impl Iterator<Item = Complex>, last: f64) -> Vec<f64> {
        let tables = Tables::of(self.bits);
        let mut values: Vec<Complex> = transform.zip(self.factors()).map(|(value, factor)| value * factor).collect();
        values.resize(1 << self.bits, Complex::ZERO);
        tables.transform(&mut values);
        let wrapped = last / (exp(DAMPING) - 1.0);
        values.iter().zip(&tables.growth).take(self.samples()).map(|(own, growth)| own.re * growth - wrapped).collect()
    }

    /// The `a` for which a weighted sum of samples is `Re Σ a[k] transform[k]`.
    pub fn adjoint(&self, weights: impl Iterator<Item = (usize, f64)>) -> Vec<Complex> {
        let (tables, mut values) = (Tables::of(self.bits), vec![Complex::ZERO; 1 << self.bits]);
        weights.for_each(|(sample, weight)| values[sample] += weight * tables.growth[sample]);
        tables.transform(&mut values);
        values.iter().zip(self.factors()).map(|(value, factor)| value * factor).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delayed_lag_is_recovered_away_from_its_corner() {
        let window = Window { step: 0.02, bits: 9, filter: Filter::Flat };
        let transform = |s: Complex| from_polar(exp(-s.re), -s.im) / (s * (s + 1.0));
        let signal = window.signal(window.points().map(transform), 1.0);
        for (sample, value) in signal.iter().enumerate().filter(|(sample, _)| sample.abs_diff(50) > 20) {
            let exact = (1.0 - exp(1.0 - 0.02 * sample as f64)).max(0.0);
            assert!((value - exact).abs() < 1e-5, "{value} for {exact} at sample {sample}");
        }
        let adjoint = window.adjoint([(100, 2.0)].into_iter());
        let sum: Complex = adjoint.iter().zip(window.points()).map(|(own, s)| own * transform(s)).sum();
        assert!((sum.re - 2.0 * signal[100]).abs() < 1e-4);
    }
}
