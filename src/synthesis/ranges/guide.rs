//! The poles at a point of a box in floating point, which say where to look for a counterexample.

use crate::algebra::Polynomial;
use crate::certificate::LoopFamily;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, Mat};

/// The order of the Padé model that stands for a delay.
const PADE_ORDER: usize = 10;

/// A loop's characteristic function in floating point.
pub(super) struct Guide {
    delays: Vec<f64>,
    /// The terms of each coefficient, in the order of [`LoopFamily::coefficients`].
    coefficients: Vec<Vec<(Vec<usize>, f64)>>,
}

impl Guide {
    pub fn new(family: &LoopFamily) -> Self {
        let all = family.coefficients.iter().flat_map(Polynomial::terms);
        let largest = all.map(|(_, coefficient)| coefficient.magnitude()).max().unwrap_or_else(Rational::one);
        let terms = |own: &Polynomial| {
            own.terms().map(|(powers, coefficient)| (powers.to_vec(), coefficient.over(&largest).to_float())).collect()
        };
        let delays = family.delays.iter().map(RationalExt::to_float).collect();
        Self { delays, coefficients: family.coefficients.iter().map(terms).collect() }
    }

    /// `None` where a pole is infinite.
    pub fn poles(&self, values: &[f64]) -> Option<Vec<Complex>> {
        let term = |(powers, coefficient): &(Vec<usize>, f64)| {
            let factors = powers.iter().zip(values).filter(|(power, _)| **power > 0);
            factors.fold(*coefficient, |product, (&power, value)| product * value.powi(power as i32))
        };
        let coefficients: Vec<f64> = self.coefficients.iter().map(|terms| terms.iter().map(term).sum()).collect();
        let part = |index: usize| Vec::from_iter(coefficients.iter().skip(index).step_by(self.delays.len()).copied());
        let (mut sum, mut common) = (part(0), vec![1.0]);
        for (index, &delay) in self.delays.iter().enumerate().skip(1) {
            let (top, bottom) = (pade(-delay), pade(delay));
            let added = product(&product(&part(index), &top), &common);
            sum = product(&sum, &bottom).iter().zip(added).map(|(own, added)| own + added).collect();
            common = product(&common, &bottom);
        }
        let n = sum.len() - 1;
        let companion =
            Mat::from_fn(n, n, |i, j| if i == 0 { -sum[n - 1 - j] / sum[n] } else { f64::from(i == j + 1) });
        if n == 0 {
            Some(Vec::new())
        } else {
            eigenvalues(companion.iter().all(|own| own.is_finite()).then_some(&companion)?)
        }
    }
}

/// The denominator of the Padé model of `exp(-delay s)`, lowest power first.
fn pade(delay: f64) -> Vec<f64> {
    let ratio = |k: usize| delay * (PADE_ORDER - k) as f64 / ((2 * PADE_ORDER - k) * (k + 1)) as f64;
    (0..=PADE_ORDER).map(|power| (0..power).map(ratio).product()).collect()
}

fn product(first: &[f64], second: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; first.len() + second.len() - 1];
    for (i, a) in first.iter().enumerate() {
        second.iter().enumerate().for_each(|(j, b)| result[i + j] += a * b);
    }
    result
}
