//! Polynomials and weights in floating point. The lowest power comes first.

use crate::exact::Matrix;
use crate::exact::Rational;
use crate::exact::rational::RationalExt;
use crate::model::{Weight, without_integrators};
use crate::numeric::frequency::spectrum::Spectrum;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat};

pub(super) fn horner(coefficients: &[f64], point: Complex) -> Complex {
    coefficients.iter().rev().fold(Complex::ZERO, |value, coefficient| value * point + coefficient)
}

/// The companion matrix of a polynomial whose last coefficient is not zero.
pub(super) fn companion(coefficients: &[f64]) -> Mat {
    let n = coefficients.len().saturating_sub(1);
    Mat::from_fn(n, n, |i, j| if i == 0 { -coefficients[n - 1 - j] / coefficients[n] } else { f64::from(i == j + 1) })
}

/// The roots of an exact polynomial, but for those that belong to integrators.
pub(super) fn corners(polynomial: &[Rational], dt: &Rational) -> Vec<Complex> {
    let rest: Vec<f64> = without_integrators(polynomial, dt).iter().map(RationalExt::to_float).collect();
    if rest.len() < 2 { Vec::new() } else { eigenvalues(&companion(&rest)).unwrap_or_default() }
}

/// A [`Weight`] in floating point.
#[derive(Clone, Debug)]
pub(crate) struct FloatWeight {
    entries: Matrix<[Vec<f64>; 2]>,
    /// Its poles and zeros, in `s` or in `z`.
    pub corners: Vec<Complex>,
}

impl FloatWeight {
    pub fn new(weight: &Weight, dt: &Rational) -> Self {
        let exact = weight.entries();
        Self {
            entries: exact.map(|parts| parts.each_ref().map(|own| own.iter().map(RationalExt::to_float).collect())),
            corners: exact.entries().iter().flatten().flat_map(|polynomial| corners(polynomial, dt)).collect(),
        }
    }

    pub(super) fn response(&self, points: &[Complex]) -> Spectrum {
        let mut response = Spectrum::zeros(self.entries.rows(), self.entries.columns(), points.len());
        for at in response.positions() {
            let [num, den] = &self.entries[at];
            let values = response.entry_mut(at).iter_mut().zip(points);
            values.for_each(|(value, &point)| *value = horner(num, point) / horner(den, point));
        }
        response
    }
}
