//! The freedom of state feedback with given poles: the choice of the eigenvectors.
//!
//! For each pole `λ` and any input direction `g`, `x = (A - λ)⁻¹ B g` is an eigenvector of the loop
//! whose gain takes `x` to `g`. So `K = G X⁻¹`, linear in the directions but for one inverse. A
//! repeated pole takes a Jordan chain, or independent vectors where the inputs are enough.
//! Reference: Bhattacharyya and de Souza, *Systems & Control Letters* 1 (1982).

use rayon::prelude::*;

use super::solution::Chooser;
use crate::budget::Budget;
use crate::cost::Accuracy;
use crate::numeric::dense::product::{multiply, transposed};
use crate::numeric::dense::{Svd, from_blocks, identity, inverse, pseudoinverse, symmetric_eigen};
use crate::numeric::descent::{Descent, Stop};
use crate::numeric::elementary::{ln, magnitude};
use crate::numeric::frequency::resolvent::Eigenvectors;
use crate::numeric::random::Random;
use crate::numeric::schur::Schur;
use crate::numeric::{Complex, Mat};
use crate::search::Evaluator;
use crate::synthesis::Objective;
use crate::threads;

/// One real pole or one pair. Its columns of `X` and of `G`, each stacked, are linear in its coordinates.
struct Mode {
    width: usize,
    to_vectors: Mat,
    to_inputs: Mat,
    /// Where this pole repeats the one before, the map that continues that one's Jordan chain.
    link: Option<Mat>,
}

pub(super) struct Eigenstructure<'a> {
    chooser: &'a Chooser<'a>,
    /// A first feedback, which keeps `A - λ` regular.
    first: Mat,
    modes: Vec<Mode>,
    /// Columns that complete the reachable subspace. The gain on them is free.
    unreached: Mat,
    to_outputs: Mat,
    feedthrough: Mat,
}

impl<'a> Eigenstructure<'a> {
    /// `poles` has one of each pair, and `hidden` has the rows that no input reaches.
    pub fn new(chooser: &'a Chooser<'a>, poles: &[Complex], hidden: &Mat) -> Option<Self> {
        let plant = &chooser.task.problem.plants[0];
        let (a, b, n) = (plant.a.to_floats(), plant.b.to_floats(), plant.states());
        let unreached = Svd::of(hidden).map_or_else(|| Mat::zeros(n, 0), |svd| svd.v);
        let reachable =
            symmetric_eigen(&(&unreached * unreached.transpose()))?.1.columns(0, n - unreached.ncols()).into_owned();
        let speed = poles
            .iter()
            .map(|&pole| magnitude(pole))
            .fold(a.norm() / (n as f64).sqrt(), f64::max)
            .max(f64::MIN_POSITIVE.sqrt());
        let first = Random::new(0, 0).matrix(b.ncols(), n) * (0.3 * speed / b.norm());
        let (own, drive) = (reachable.transpose() * (&a - &b * &first) * &reachable, reachable.transpose() * &b);
        let mut sorted = poles.to_vec();
        sorted.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
        let mode = |(index, pole): (usize, &Complex)| {
            let (width, unit) = (if pole.im > 0.0 { 2 } else { 1 }, identity(own.nrows()));
            let doubled = |matrix: &Mat| identity(width).kronecker(matrix);
            let turn =
                Mat::from_row_slice(2, 2, &[0.0, pole.im, -pole.im, 0.0]).view((0, 0), (width, width)).kronecker(&unit);
            let resolvent = doubled(&reachable) * inverse(&(doubled(&(&own - pole.re * &unit)) + turn))?;
            let raw = &resolvent * doubled(&drive);
            // In these coordinates the vectors are nearly orthonormal, whatever the inputs' units.
            let gram = raw.transpose() * &raw;
            let to_inputs =
                inverse(&(identity(gram.nrows()) * (1e-10 * gram.amax()) + gram).cholesky()?.unpack())?.transpose();
            let link = (index > 0 && sorted[index - 1] == *pole)
                .then(|| &resolvent * doubled(&reachable.transpose()) / resolvent.norm());
            Some(Mode { width, to_vectors: raw * &to_inputs, to_inputs, link })
        };
        let modes = sorted.iter().enumerate().map(mode).collect::<Option<_>>()?;
        Some(Self {
            chooser,
            first,
            modes,
            unreached,
            to_outputs: pseudoinverse(&plant.c.to_floats())?,
            feedthrough: plant.d.to_floats(),
        })
    }

    /// The best state gain from several starts.
    pub fn optimize(&self, budget: &Budget) -> Option<Mat> {
        let (size, settings) = (self.first.len(), self.chooser.settings);
        let descend = |descent: &mut Descent, chained: bool, stop: Stop| {
            let mut evaluator = Evaluator::new(self.chooser.task);
            descent.run(
                &mut |point: &[f64], gradient: &mut [f64]| {
                    self.merit(&mut evaluator, point, chained, gradient).unwrap_or(f64::INFINITY)
                },
                stop,
                budget,
            );
        };
        let explore = |start: usize| {
            let mut descent = Descent::at(Random::new(settings.seed, start).matrix(size, 1).data.into());
            descend(&mut descent, start % 2 == 1, Stop::new(100 + 4 * size, 1e-4));
            (descent, start % 2 == 1)
        };
        let starts = threads::starts(settings.starts.unwrap_or((2000 / size).clamp(8, 32)), budget);
        let (_, (mut best, chained)) = starts
            .map(|start| (start, explore(start)))
            .min_by(|a, b| a.1.0.value.total_cmp(&b.1.0.value).then(a.0.cmp(&b.0)))?;
        descend(&mut best, chained, Stop::new(500 + 10 * size, 1e-10));
        let (vectors, inputs) = self.assemble(&best.x, chained);
        Some(inputs * inverse(&vectors)? + &self.first).filter(|_| best.value.is_finite())
    }

    fn assemble(&self, point: &[f64], chained: bool) -> (Mat, Mat) {
        let (m, n) = self.first.shape();
        let (mut vectors, mut inputs) = (Vec::<f64>::new(), Vec::<f64>::new());
        for mode in &self.modes {
            let own = Mat::from_column_slice(m * mode.width, 1, &point[inputs.len()..][..m * mode.width]);
            let mut stacked = &mode.to_vectors * &own;
            if let Some(link) = mode.link.as_ref().filter(|_| chained) {
                stacked += link * Mat::from_column_slice(n * mode.width, 1, &vectors[vectors.len() - n * mode.width..]);
            }
            vectors.extend(stacked.iter());
            inputs.extend((&mode.to_inputs * own).iter());
        }
        inputs.extend(point[inputs.len()..].iter().map(|entry| entry * self.first.amax()));
        (
            from_blocks(&[&[&Mat::from_vec(n, n - self.unreached.ncols(), vectors), &self.unreached]]),
            Mat::from_vec(m, n, inputs),
        )
    }

    /// The logarithm of the cost.
    fn merit(&self, evaluator: &mut Evaluator<'_>, point: &[f64], chained: bool, gradient: &mut [f64]) -> Option<f64> {
        let ((vectors, inputs), (m, n)) = (self.assemble(point, chained), self.first.shape());
        let dual = inverse(&vectors)?;
        let (cost, mut by_vectors, by_inputs) = if self.chooser.objective == Objective::Sensitivity {
            let (cost, by_vectors) = self.sensitivity(&vectors, &dual);
            (cost, by_vectors, Mat::zeros(m, n))
        } else {
            let added = inputs * &dual;
            let gain = self.chooser.task.plants[0].gain_for((&added + &self.first) * &self.to_outputs)?;
            let cost = self.chooser.cost(evaluator, &gain, Accuracy::STEP);
            let (left, right) =
                (identity(m) + &gain * &self.feedthrough, identity(gain.ncols()) + &self.feedthrough * &gain);
            let by_inputs = left.transpose() * &evaluator.gradient * (&dual * &self.to_outputs * right).transpose();
            (cost, -added.transpose() * &by_inputs, by_inputs)
        };
        let mut column = n - self.unreached.ncols();
        gradient
            .iter_mut()
            .zip(by_inputs.iter())
            .skip(m * column)
            .for_each(|(entry, derivative)| *entry = derivative * self.first.amax() / cost);
        for mode in self.modes.iter().rev() {
            column -= mode.width;
            let stacked = |matrix: &Mat| {
                Mat::from_iterator(matrix.nrows() * mode.width, 1, matrix.columns(column, mode.width).iter().copied())
            };
            let own = stacked(&by_vectors);
            if let Some(link) = mode.link.as_ref().filter(|_| chained) {
                by_vectors.as_mut_slice()[n * (column - mode.width)..]
                    .iter_mut()
                    .zip(link.tr_mul(&own).iter())
                    .for_each(|(entry, more)| *entry += more);
            }
            let of_mode = (mode.to_vectors.tr_mul(&own) + mode.to_inputs.tr_mul(&stacked(&by_inputs))) / cost;
            gradient[m * column..][..of_mode.len()].copy_from_slice(of_mode.as_slice());
        }
        Some(ln(cost + f64::MIN_POSITIVE))
    }

    /// The sum of the squared condition numbers, and its gradient by the vectors.
    fn sensitivity(&self, vectors: &Mat, dual: &Mat) -> (f64, Mat) {
        let (mut total, mut by_vectors, mut by_dual, mut column) = (0.0, vectors * 0.0, dual * 0.0, 0);
        for width in self.modes.iter().map(|mode| mode.width) {
            let (right, left, share) = (vectors.columns(column, width), dual.rows(column, width), 1.0 / width as f64);
            total += share * right.norm_squared() * left.norm_squared();
            by_vectors.columns_mut(column, width).copy_from(&(right * (2.0 * share * left.norm_squared())));
            by_dual.rows_mut(column, width).copy_from(&(left * (2.0 * share * right.norm_squared())));
            column += width;
        }
        let mut half = dual.clone();
        multiply(&mut half, transposed(dual), &by_dual);
        (total, by_vectors - half * dual.transpose())
    }
}

/// The root of the sum of the squared condition numbers of a loop's poles, in the plant's own coordinates.
pub(super) fn sensitivity_of(chooser: &Chooser<'_>, gain: &Mat) -> f64 {
    let plant = &chooser.task.plants[0];
    let mut closed = crate::cost::Closed::new(plant);
    let Some(schur): Option<&Schur> = closed.close(gain).then_some(&closed.schur) else { return f64::INFINITY };
    let mut vectors = Eigenvectors::new(plant.states());
    let condition = |position: usize| {
        vectors.compute(schur, position);
        let length = |vector: &[Complex], power: i32| {
            let scales = plant.scales.iter().zip(&closed.scales).map(|(open, closed)| open * closed);
            vector.iter().zip(scales).map(|(entry, scale)| entry.norm_sqr() * scale.powi(power)).sum::<f64>()
        };
        length(&vectors.right, 2) * length(&vectors.left, -2)
    };
    (0..plant.states()).map(condition).sum::<f64>().sqrt()
}
