//! The parameters of a gain in the compact family, in floating point.
//!
//! A search asks for them at every start, where the exact way back would take longer than the descent. The steps are
//! those of the exact way, and the parameters come in the same order.

use std::ops::Range;

use super::Family;
use crate::numeric::dense::balance::balance;
use crate::numeric::dense::{all_finite, identity, pseudoinverse, solve};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};

pub(crate) struct Locator {
    is_dual: bool,
    /// `D`, and `C` or for the dual form `B'`.
    feedthrough: Mat,
    sensors: Mat,
    /// From the gain to its parameters on redundant sensors.
    to_redundant: Mat,
    /// The gain that leaves bare chains, how the inputs drive their tops, and the way to their coordinates.
    cancel: Mat,
    drive: Mat,
    inverse: Mat,
    /// From the rest of the gain to its parameters on idle inputs.
    to_idle: Mat,
    /// For a disc, the first feedback, `M` and `B` of the bilinear map.
    bilinear: Option<[Mat; 3]>,
    /// The staircase's basis, and its `A`, `B` and `N`.
    staircase: [Mat; 4],
    /// From the outside in, each level's states, its drive, and the map from its gain to its idle part.
    levels: Vec<(Range<usize>, Mat, Mat)>,
    drivers: Vec<Option<usize>>,
}

impl Locator {
    /// `None` unless the family is the compact one of a plant of numbers, in the primal or the dual form.
    pub fn new(family: &Family, budget: &crate::budget::Budget) -> Option<Self> {
        let construction = family.construction.as_ref()?;
        let ([_, b, c, d], is_dual) = (&construction.plant, construction.primal.is_none());
        let state = construction.primal.as_ref().or(construction.dual.as_ref())?;
        let (coordinates, staircase) = (state.coordinates.as_ref()?, &state.staircase);
        let (feedback, sensors) = (&coordinates.feedback, if is_dual { b.transpose() } else { c.clone() });
        let left_inverse = |columns: &crate::exact::Matrix| match columns.columns() {
            0 => Some(Mat::zeros(0, columns.rows())),
            _ => pseudoinverse(&columns.to_floats()),
        };
        let level = |level: super::stabilizing::Level| {
            Some((level.own, level.drive.to_floats(), left_inverse(&level.drive.null_space(budget).ok()?)?))
        };
        let weights = crate::exact::Matrix::diagonal(&staircase.weights);
        let driving = (&feedback.push * &coordinates.drive).to_floats();
        Some(Self {
            is_dual,
            feedthrough: d.to_floats(),
            to_redundant: left_inverse(&sensors.transpose().null_space(budget).ok()?)?.transpose(),
            sensors: sensors.to_floats(),
            cancel: feedback.cancel.to_floats(),
            drive: coordinates.drive.to_floats(),
            inverse: coordinates.inverse.to_floats(),
            to_idle: left_inverse(&feedback.idle)? * (identity(driving.nrows()) - driving),
            bilinear: state.bilinear.as_ref().map(|own| [&own.first, &own.m, &own.b].map(|own| own.to_floats())),
            staircase: [&staircase.basis, &staircase.a, &staircase.b, &weights].map(|own| own.to_floats()),
            levels: staircase.steps().into_iter().map(level).collect::<Option<_>>()?,
            drivers: staircase.drivers.clone()?,
        })
    }

    /// For each positive parameter, the power of a rate that it is: 1 where it damps a chain's top, and else 2.
    pub fn powers_of_rate(&self) -> impl Iterator<Item = f64> {
        self.drivers.iter().map(|driver| if driver.is_some() { 2.0 } else { 1.0 })
    }

    /// `None` where the gain is not stabilizing, or rounding errors make it seem so.
    pub fn parameters_of(&self, gain: &Mat) -> Option<Vec<f64>> {
        let effective = solve(&(gain * &self.feedthrough + identity(gain.nrows())), gain)?;
        let effective = if self.is_dual { effective.transpose() } else { effective };
        let (rest, size) = (&effective * &self.sensors - &self.cancel, self.drivers.len());
        let pushed = &self.drive * &rest * &self.inverse;
        let mut on_chains = pushed.columns(0, size).into_owned();
        if let Some([first, m, b]) = &self.bilinear {
            let added = on_chains - first;
            on_chains = solve(&(m - b * &added).transpose(), &added.transpose())?.transpose();
        }
        let mut values = self.on_staircase(&on_chains)?;
        let on_hidden = pushed.columns(size, pushed.ncols() - size).into_owned();
        for part in [on_hidden, &self.to_idle * rest, effective * &self.to_redundant] {
            values.extend(part.transpose().iter());
        }
        all_finite(&values).then_some(values)
    }

    fn on_staircase(&self, gain: &Mat) -> Option<Vec<f64>> {
        let ([basis, a, b, weight], n) = (&self.staircase, self.drivers.len());
        let mut gain = gain * basis;
        let mut closed = a - b * &gain;
        let scales = Mat::from_vec(n, 1, balance(&mut closed));
        let (schur, sizes) = (Schur::of(&closed.transpose())?, &scales * scales.transpose());
        let p = gramian(&schur, Time::Continuous, &weight.component_div(&sizes)).component_mul(&sizes);
        let (mut groups, mut diagonal) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (own, drive, to_idle) in &self.levels {
            let (inner, k) = (own.end..n, own.len());
            let block = |matrix: &Mat, rows: &Range<usize>, columns: &Range<usize>| {
                matrix.view((rows.start, columns.start), (rows.len(), columns.len())).into_owned()
            };
            let across = block(&p, &inner, own);
            let inner_gain = -solve(&block(&p, &inner, &inner), &across)?.transpose();
            let delta = block(&p, own, own) + &inner_gain * across;
            let drift = block(a, own, own) + &inner_gain * block(a, &inner, own);
            let skew = ((drive * &gain).columns(0, k) - drift) * &delta - block(weight, own, own) * 0.5;
            let factor = delta.cholesky()?.unpack();
            diagonal.extend(factor.diagonal().iter().map(|root| root * root));
            let below = || (0..k).flat_map(|i| (0..i).map(move |j| (i, j)));
            let lower = below().map(|(i, j)| factor[(i, j)] / factor[(j, j)]);
            groups.push(
                lower.chain(below().map(|at| skew[at])).chain((to_idle * &gain).transpose().iter().copied()).collect(),
            );
            gain = inner_gain;
        }
        let ratio = |(driver, own): (&Option<usize>, &f64)| driver.map_or(1.0, |driver| diagonal[driver]) / own;
        Some(self.drivers.iter().zip(&diagonal).map(ratio).chain(groups.into_iter().rev().flatten()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::{RationalExt, fraction};
    use crate::exact::{Matrix, Rational, Ring};
    use crate::family::stabilizing_family;
    use crate::model::{Plant, Problem};

    #[test]
    fn floating_point_finds_the_exact_parameters() {
        let (budget, mut random) = (crate::budget::Budget::default(), fastrand::Rng::with_seed(1));
        for (case, (n, m, p)) in [(4, 1, 2), (5, 2, 3), (4, 3, 2), (2, 3, 3)].repeat(4).into_iter().enumerate() {
            let mut draw =
                |rows, columns, size: i64| Matrix::from_fn(rows, columns, |_, _| fraction(random.i64(-9..10), size));
            // A small gain leaves the plant stable.
            let (dt, gain) = (Rational::integer((case / 4 % 2) as i64), draw(m, p, 1000));
            let a = draw(n, n, 50).shifted(&dt.minus(&Rational::one()));
            let plant = Plant::state_space(a, draw(n, m, 9)).c(draw(p, n, 9)).d(draw(p, m, 9));
            let problem = Problem::from(plant.dt(dt).build().unwrap());
            let family = stabilizing_family(&problem.reduce(&budget).unwrap(), &budget).unwrap().unwrap();
            let near = Locator::new(&family, &budget).unwrap().parameters_of(&gain.to_floats()).unwrap();
            let exact = family.parameters_of(&gain, &budget).unwrap();
            assert_eq!(near.len(), exact.len());
            for (near, exact) in near.iter().zip(&exact) {
                assert!((near - exact.to_float()).abs() < 1e-6 * (1.0 + near.abs()), "case {case}: {near} for {exact}");
            }
        }
    }
}
