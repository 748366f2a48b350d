//! The parametrization by the free parameters of the compact family of stabilizing gains.
//!
//! The equations are solved for the other parameters by Newton's method at every point, so each point is a stabilizing
//! output gain. The derivatives follow by the implicit function theorem.

use super::parametrization::Parametrization;
use super::task::Task;
use crate::algebra::{Expr, Formulas};
use crate::budget::{Budget, Budgeted};
use crate::exact::Ring;
use crate::family::{Family, Locator, Pivot, Surface, stabilizing_family};
use crate::numeric::Mat;
use crate::numeric::dense::{least_squares, solve};
use crate::numeric::descent::{Curvature, Descent};
use crate::numeric::elementary::ln;
use crate::numeric::random::Random;

/// Where the formulas do not give a gain back to this share, floating point is too coarse for them.
const FAITHFUL: f64 = 1e-6;
/// The steps that may bring a random point onto the equations.
const PROJECTION_STEPS: usize = 25;
/// The modelled seconds for one operation of the formulas, over the Newton steps of one evaluation.
const OPERATION_TIME: f64 = 6e-9;

/// A family, compiled once for all starts.
pub(crate) struct CompiledFamily {
    family: Family,
    /// The gain, row by row, and then the equations.
    formulas: Formulas,
    locator: Locator,
    /// The positions of the entries that a direct search would move.
    entries: Vec<(usize, usize)>,
    /// The largest entries that a descent may reach. It is infinite for an entry that needs no cap.
    cap: Mat,
    /// The range of the rates at which random members put their poles.
    rates: (f64, f64),
}

impl CompiledFamily {
    pub fn new(task: &Task<'_>, budget: &Budget) -> Budgeted<Option<Self>> {
        let Some(family) = stabilizing_family(task.problem, budget)? else { return Ok(None) };
        let Some(locator) = Locator::new(&family, budget) else { return budget.check().map(|()| None) };
        let (gain, subspace, rates) = (&family.output_gain, &task.subspace, &task.scales.rates);
        let following = subspace.followers.iter().map(|(at, coefficients)| {
            let moved = coefficients
                .iter()
                .zip(&subspace.coordinates)
                .map(|(coefficient, &at)| Expr::from(coefficient.clone()).times(&gain[at]));
            Expr::total(moved).plus(&subspace.origin[*at].clone().into()).minus(&gain[*at])
        });
        let equations: Vec<Expr> = family.equations.iter().cloned().chain(following).collect();
        Ok(Some(Self {
            formulas: Formulas::new(gain.entries().iter().chain(&equations)),
            entries: subspace.coordinates.clone(),
            cap: task.scales.cap.map_with_location(|i, j, cap| {
                let is_capped = task.is_capped() && !task.problem.gains.entries[(i, j)].is_bounded();
                if is_capped { cap } else { f64::INFINITY }
            }),
            // The bilinear map of a disc keeps rates near 1 in its middle.
            rates: if task.problem.dt.is_zero() { (0.5 * rates.slow, 2.0 * rates.fast) } else { (0.1, 3.0) },
            family,
            locator,
        }))
    }

    /// The modelled seconds that the formulas add to an evaluation: one pass for each equation and each entry.
    pub fn evaluation_time(&self) -> f64 {
        OPERATION_TIME * (self.formulas.operations() * (self.formulas.count() + 1)) as f64
    }
}

pub(crate) struct ByFamily<'a> {
    compiled: &'a CompiledFamily,
    surface: Surface<'a>,
    budget: &'a Budget,
    /// The coordinates of all parameters at the last point, and the gain there.
    point: Vec<f64>,
    last_gain: Mat,
    cap: Mat,
    free: Vec<usize>,
    pivots: Vec<Pivot>,
    /// The derivative of all the parameters by the free ones, at `point`.
    tangent: Mat,
}

impl<'a> ByFamily<'a> {
    /// The coordinates reach as far as the search's cap, or a little beyond `start` where that is further out.
    pub fn new(compiled: &'a CompiledFamily, start: Option<&Mat>, budget: &'a Budget) -> Self {
        Self {
            compiled,
            surface: Surface::new(&compiled.family, &compiled.formulas),
            budget,
            point: vec![0.0; compiled.family.parameters.len()],
            last_gain: Mat::zeros(0, 0),
            cap: start.map_or_else(|| compiled.cap.clone(), |start| compiled.cap.sup(&(start.abs() * (1.0 + 1e-6)))),
            free: Vec::new(),
            pivots: Vec::new(),
            tangent: Mat::zeros(0, 0),
        }
    }

    /// Draws parameters and moves them onto the equations. `None` where that fails.
    pub fn random_gain(&mut self, random: &mut Random) -> Option<Mat> {
        let (rate, spread) =
            (random.log_uniform(self.compiled.rates.0, self.compiled.rates.1), random.log_uniform(0.3, 2.0));
        let mut point: Vec<f64> = self.point.iter().map(|_| spread * random.normal()).collect();
        point.iter_mut().zip(self.compiled.locator.powers_of_rate()).for_each(|(own, power)| *own += power * ln(rate));
        let (all, surface): (Vec<usize>, _) = ((0..self.surface.equations).collect(), &mut self.surface);
        least_squares::minimize(&mut point, PROJECTION_STEPS, 1e-6, self.budget, |point| {
            surface.visit(point);
            // The equations are measured against the gain, which a lower residual must not simply shrink.
            let (size, (residual, jacobian)) = (surface.gain().norm(), surface.linearize(&all));
            let (gain, mut growth) = (surface.gain().transpose(), vec![0.0; point.len()]);
            surface.gradient(gain.iter().map(|entry| entry / (size * size)).enumerate(), &mut growth);
            Some((&residual / size, (jacobian - residual * Mat::from_vec(1, point.len(), growth)) / size))
        });
        let (descent, mut gain) = (self.anchor(point)?, self.surface.gain());
        self.place(&descent.x, &mut gain).then_some(gain)
    }

    /// Chooses the parameters that are free near this point.
    fn anchor(&mut self, point: Vec<f64>) -> Option<Descent> {
        self.pivots = self.surface.pivots(&point, |_| true)?;
        self.free = (0..point.len()).filter(|&index| self.pivots.iter().all(|own| own.parameter != index)).collect();
        let scales = self.free.iter().map(|&index| 0.3 * self.surface.scale(index, &point)).collect();
        self.tangent = Mat::from_fn(point.len(), self.free.len(), |i, j| f64::from(self.free[j] == i));
        self.point = point;
        Some(Descent { scales, ..Descent::at(self.free.iter().map(|&index| self.point[index]).collect()) })
    }
}

impl Parametrization for ByFamily<'_> {
    fn locate(&mut self, gain: &Mat) -> Option<Descent> {
        if *gain == self.last_gain {
            return self.anchor(self.point.clone());
        }
        let values = self.compiled.locator.parameters_of(gain)?;
        let coordinate =
            |(index, &value): (usize, &f64)| if self.surface.is_positive(index) { ln(value) } else { value };
        let (descent, mut placed) = (self.anchor(values.iter().enumerate().map(coordinate).collect())?, gain.clone());
        (self.place(&descent.x, &mut placed) && (placed - gain).norm() <= FAITHFUL * gain.norm()).then_some(descent)
    }

    fn place(&mut self, free: &[f64], gain: &mut Mat) -> bool {
        let moves = Mat::from_fn(free.len(), 1, |i, _| free[i] - self.point[self.free[i]]);
        let mut point: Vec<f64> =
            self.point.iter().zip((&self.tangent * moves).iter()).map(|(at, by)| at + by).collect();
        let Some(jacobian) = self.surface.correct(&mut point, &self.pivots) else { return false };
        let solved: Vec<usize> = self.pivots.iter().map(|pivot| pivot.parameter).collect();
        let Some(slopes) = solve(&jacobian.select_columns(&solved), &-jacobian.select_columns(&self.free)) else {
            return false;
        };
        solved.iter().enumerate().for_each(|(row, &parameter)| self.tangent.set_row(parameter, &slopes.row(row)));
        (self.point, self.last_gain) = (point, self.surface.gain());
        gain.copy_from(&self.last_gain);
        gain.iter().zip(&self.cap).all(|(entry, cap)| entry.abs() <= *cap)
    }

    fn pull_back(&mut self, by_gain: &Mat, gradient: &mut [f64]) {
        let mut full = Mat::zeros(1, self.point.len());
        self.surface.gradient(by_gain.transpose().iter().copied().enumerate(), full.as_mut_slice());
        gradient.copy_from_slice((full * &self.tangent).as_slice());
    }

    fn takes_curvature(&self) -> bool {
        self.free.len() == self.compiled.entries.len()
    }

    /// This leaves out the family's own curvature, whose share vanishes with the gradient at an optimum.
    fn pull_back_curvature(&mut self, gain: &Mat, _: &Mat, Curvature { model, rest }: &mut Curvature) {
        let (size, count) = (self.free.len(), self.point.len());
        let mut gradients = Mat::zeros(count, size);
        for (column, (i, j)) in gradients.as_mut_slice().chunks_exact_mut(count).zip(&self.compiled.entries) {
            self.surface.gradient([(i * gain.ncols() + j, 1.0)], column);
        }
        let jacobian = gradients.transpose() * &self.tangent;
        for matrix in [model, rest] {
            let pulled = jacobian.transpose() * Mat::from_column_slice(size, size, matrix) * &jacobian;
            matrix.copy_from_slice(pulled.as_slice());
        }
    }

    fn confines(&self, _: (usize, usize)) -> bool {
        false
    }
}
