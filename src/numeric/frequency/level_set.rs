//! The frequencies at which the gain crosses a level: the imaginary eigenvalues of a Hamiltonian.
//!
//! Reference: Bruinsma and Steinbuch, *Systems & Control Letters* 14 (1990). The Hamiltonian is
//! ill-conditioned where the level is near `‖D‖`, so the test is then repeated with `1/s` in place of `s`.

use super::response::Response;
use crate::numeric::dense::{from_blocks, identity, inverse, solve};
use crate::numeric::elementary::{atan, quick_magnitude};
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Mat, Time};

struct System {
    a: Mat,
    b: Mat,
    c: Mat,
    d: Mat,
}

/// Frequencies that include one inside every band where the gain exceeds `level`.
pub(super) fn suspects(response: &Response, level: f64) -> Vec<f64> {
    let loaded = &response.system;
    let system = System { a: loaded.t.matrix.clone(), b: loaded.b.clone(), c: &loaded.c / level, d: &loaded.d / level };
    let Some(system) = (if response.time == Time::Continuous { Some(system) } else { system.bilinear() }) else {
        return Vec::new();
    };
    let mut crossings = system.crossings().unwrap_or_default();
    if system.d.norm() > 0.9 {
        let mirrored = system.reciprocal().and_then(|mirrored| mirrored.crossings());
        crossings.extend(mirrored.into_iter().flatten().map(f64::recip));
    }
    crossings.sort_by(f64::total_cmp);
    let between: Vec<f64> = crossings.windows(2).map(|pair| (pair[0] * pair[1]).sqrt()).collect();
    let on_axis = |frequency: f64| if response.time == Time::Continuous { frequency } else { 2.0 * atan(frequency) };
    crossings.into_iter().chain(between).map(on_axis).collect()
}

impl System {
    /// The continuous system of `z = (1 + s) / (1 - s)`.
    fn bilinear(&self) -> Option<Self> {
        let unit = identity(self.a.nrows());
        let inverse = inverse(&(&self.a + &unit))?;
        let (b, c) = (&inverse * &self.b, &self.c * &inverse);
        Some(Self { d: &self.d - &self.c * &b, a: unit - 2.0 * inverse, b: 2.0 * b, c })
    }

    /// The system of `1/s`.
    fn reciprocal(&self) -> Option<Self> {
        let a = inverse(&self.a)?;
        let (b, c) = (&a * &self.b, -&self.c * &a);
        Some(Self { d: &self.d - &self.c * &b, a, b, c })
    }

    /// Where a singular value is 1. Near misses count, since a false suspect costs only one sample.
    fn crossings(&self) -> Option<Vec<f64>> {
        let Self { a, b, c, d } = self;
        let (slack, coupling) = (identity(d.ncols()) - d.transpose() * d, d.transpose() * c);
        let fed_back = solve(&slack, &coupling)?;
        let drift = a + b * &fed_back;
        let (input, output) = (b * solve(&slack, &b.transpose())?, c.transpose() * c + coupling.transpose() * fed_back);
        let even = (output.norm() / input.norm()).sqrt();
        let hamiltonian = from_blocks(&[&[&drift, &(input * even)], &[&(output / -even), &-drift.transpose()]]);
        let roots = eigenvalues(&hamiltonian)?;
        let noise =
            f64::EPSILON.sqrt() * roots.iter().fold(0.0, |largest: f64, &root| largest.max(quick_magnitude(root)));
        Some(
            roots
                .iter()
                .filter(|root| root.im > 0.0 && root.re.abs() <= noise + 1e-3 * root.im)
                .map(|root| root.im)
                .collect(),
        )
    }
}
