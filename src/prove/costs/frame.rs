//! Coordinates for the gains in which boxes suit the problem.
//!
//! A change `δK` moves the loop's polynomial by the share `trace(δK G(s))`, where `G` is the loop from `u` to `y`.
//! So a frame makes `G` equally large in all directions, near the poles. No one choice of that loop suits every
//! plant: the work may lie in a thin valley about the best gain, or among the bad gains far from it.

use crate::certificate::costs::{Frame, GainBlock};
use crate::exact::decimal::float_to_digits;
use crate::exact::{Matrix, Rational};
use crate::model::{Plant, StaticProblem};
use crate::numeric::dense::{all_finite, complexified, identity, solve, symmetric_eigen};
use crate::numeric::elementary::quick_magnitude;
use crate::numeric::schur::eigenvalues;
use crate::numeric::{Complex, ComplexMat, Mat, Time};

/// A direction is stretched by at most the inverse root of this beyond the scaling of each row and column.
const LEAST_EIGENVALUE: f64 = 1e-7;
/// A pole counts as damped by at least this, since the frame must also suit gains that are far from the center.
const LEAST_DAMPING: f64 = 0.02;
const DIGITS: usize = 6;
/// The first chart reaches this many times as far as a change that moves the poles by their own damping.
const REACH: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    /// About zero, with each row and column scaled for the open loop.
    OpenLoop,
    /// About zero, with each row and column scaled to hold a good gain.
    Holding,
    /// About a good gain, and along the valley in which it lies.
    Valley,
    /// About a good gain, with each row and column scaled for its loop.
    Near,
}

impl Framing {
    pub const ALL: [Self; 4] = [Self::OpenLoop, Self::Holding, Self::Valley, Self::Near];

    /// A frame for each block. `good` is in the static layout. `None` where this framing needs a good gain and has none.
    pub fn frames(
        self,
        problem: &StaticProblem<'_>,
        blocks: &[GainBlock],
        good: Option<&Matrix>,
    ) -> Option<Vec<Frame>> {
        let zero = problem.gains.with_free::<Rational>(&[]);
        let closing = if self == Self::OpenLoop { &zero } else { good? };
        let center = if matches!(self, Self::OpenLoop | Self::Holding) { &zero } else { closing };
        let of_plant = |plant: &Plant| responses(plant, &closing.to_floats(), self != Self::OpenLoop);
        let responses = Vec::from_iter(problem.plants.iter().take(8).filter_map(of_plant).flatten());
        let frame = |block: &GainBlock| {
            let part = |gain: &Matrix| gain.select_rows(&block.rows).select_columns(&block.columns);
            let own = responses.iter().map(|own| own.select_rows(&block.columns).select_columns(&block.rows));
            let (mut left, mut right) = self.whitened(&Vec::from_iter(own), (block.rows.len(), block.columns.len()));
            if self == Self::Holding {
                // The rows and then the columns grow in turn, each by a root of what its largest entry lacks.
                let gain = part(closing).to_floats();
                for _ in 0..6 {
                    let lack = gain
                        .map_with_location(|i, j, own| (own / (left[(i, i)] * right[(j, j)])).abs().max(1.0).sqrt());
                    (0..lack.nrows())
                        .filter(|_| lack.nrows() > 1)
                        .for_each(|i| left[(i, i)] *= lack.row(i).max().sqrt());
                    (0..lack.ncols())
                        .filter(|_| lack.ncols() > 1 || lack.nrows() == 1)
                        .for_each(|j| right[(j, j)] *= lack.column(j).max().sqrt());
                }
            }
            let short = |floats: &Mat| {
                let digits = if self == Self::Valley { DIGITS } else { 1 };
                Matrix::from_fn(floats.nrows(), floats.ncols(), |i, j| {
                    float_to_digits(floats[(i, j)], digits).unwrap_or_default()
                })
            };
            Frame { center: part(center), left: short(&(left * REACH)), right: short(&right) }
        };
        Some(blocks.iter().map(frame).collect())
    }

    /// The `left` and `right` for which the `right G left` are equally large in each row and column, or in all directions.
    fn whitened(self, responses: &[Mat], (rows, columns): (usize, usize)) -> (Mat, Mat) {
        let (mut left, mut right) = (identity(rows), identity(columns));
        for is_diagonal in [true, true, true, self != Self::Valley] {
            let seen = |left: &Mat, right: &Mat| Vec::from_iter(responses.iter().map(|own| right * own * left));
            right =
                whitening(seen(&left, &right).iter().map(|own| own * own.transpose()), columns, is_diagonal) * right;
            left = &left * whitening(seen(&left, &right).iter().map(|own| own.transpose() * own), rows, is_diagonal);
        }
        (left, right)
    }
}

/// The real and the imaginary parts of the closed loop from `u` to `y`, at one point for each pole.
fn responses(plant: &Plant, gain: &Mat, is_stable: bool) -> Option<Vec<Mat>> {
    let [a, b, c, d] = [&plant.a, &plant.b, &plant.c, &plant.d].map(Matrix::to_floats);
    let closed = &a - &b * solve(&(identity(gain.nrows()) + gain * d), &(gain * &c))?;
    let (n, one, is_discrete) = (closed.nrows(), Complex::ONE, plant.time() == Time::Discrete);
    let poles =
        eigenvalues(&closed)?.into_iter().map(|pole| if is_discrete { (pole - one) / (pole + one) } else { pole });
    let mut poles =
        Vec::from_iter(poles.filter(|pole| pole.im >= 0.0 && quick_magnitude(*pole) > 1e-9 * closed.amax()));
    if poles.is_empty() {
        poles.push(one);
    }
    let at_mirror = |pole: &Complex| {
        let size = quick_magnitude(*pole);
        let point = if is_stable {
            Complex::new(pole.re.abs().max(LEAST_DAMPING * size), pole.im)
        } else {
            Complex::new(1.5, 1.0) * size
        };
        let point = if is_discrete { (one + point) / (one - point + 1e-9) } else { point };
        let states =
            (ComplexMat::from_diagonal_element(n, n, point) - complexified(&closed)).lu().solve(&complexified(&b))?;
        let response = complexified(&c) * states;
        Some([response.map(|own| own.re), response.map(|own| own.im)])
    };
    Some(poles.iter().filter_map(at_mirror).flatten().filter(|own| all_finite(own.as_slice())).collect())
}

/// The inverse square root of a sum of positive semidefinite matrices, or of its diagonal.
fn whitening(terms: impl Iterator<Item = Mat>, size: usize, is_diagonal: bool) -> Mat {
    let sum = terms.fold(Mat::zeros(size, size), |sum, term| sum + term);
    let scaling = Mat::from_diagonal(&sum.diagonal().map(|own| if own.is_normal() { own.sqrt().recip() } else { 1.0 }));
    let Some((values, vectors)) = symmetric_eigen(&sum).filter(|own| !is_diagonal && own.0[size - 1].is_normal())
    else {
        return scaling;
    };
    let root = |index: usize| values[index].max(LEAST_EIGENVALUE * values[size - 1]).sqrt().recip();
    &vectors * Mat::from_fn(size, size, |i, j| root(i) * vectors[(j, i)])
}
