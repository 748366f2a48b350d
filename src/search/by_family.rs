//! The parametrization by the free parameters of the closed-form family of stabilizing gains.
//!
//! The equations are solved for the other parameters by Newton's method at every point, so each
//! point is a stabilizing output gain. The gradient follows by the implicit function theorem.
//! Positive parameters enter through their logarithms.

use super::parametrization::Parametrization;
use super::task::Task;
use crate::algebra::expression::Tape;
use crate::algebra::{Expr, Formulas};
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::binary_value;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Ring};
use crate::family::{Domain, Family, stabilizing_family};
use crate::numeric::Mat;
use crate::numeric::dense::least_squares;
use crate::numeric::dense::{all_finite, solve};
use crate::numeric::descent::Descent;
use crate::numeric::elementary::{exp, ln};
use crate::numeric::random::Random;

/// A family, compiled once for all starts. The outputs are the gain, row by row, and then the equations.
pub(crate) struct CompiledFamily {
    family: Family,
    formulas: Formulas,
    equations: usize,
    /// The largest entries that a descent may reach. It is infinite for an entry that needs no cap.
    cap: Mat,
}

impl CompiledFamily {
    pub fn new(task: &Task<'_>, budget: &Budget) -> Budgeted<Option<Self>> {
        Ok(stabilizing_family(task.problem, budget)?.map(|family| {
            let (gain, subspace) = (&family.output_gain, &task.subspace);
            let following = subspace.followers.iter().map(|(at, coefficients)| {
                let moved = coefficients
                    .iter()
                    .zip(&subspace.coordinates)
                    .map(|(coefficient, &at)| Expr::from(coefficient.clone()).times(&gain[at]));
                Expr::total(moved).plus(&subspace.origin[*at].clone().into()).minus(&gain[*at])
            });
            let equations: Vec<Expr> = family.equations.iter().cloned().chain(following).collect();
            Self {
                formulas: Formulas::new(gain.entries().iter().chain(&equations)),
                equations: equations.len(),
                cap: task.scales.cap.map_with_location(|i, j, cap| {
                    let is_capped = task.is_capped() && !task.problem.gains.entries[(i, j)].is_bounded();
                    if is_capped { cap } else { f64::INFINITY }
                }),
                family,
            }
        }))
    }
}

pub(crate) struct ByFamily<'a> {
    compiled: &'a CompiledFamily,
    tape: Tape<'a>,
    budget: &'a Budget,
    /// The coordinates of all parameters at the last point, and their values.
    point: Vec<f64>,
    values: Vec<f64>,
    last_gain: Mat,
    cap: Mat,
    free: Vec<usize>,
    /// The parameters that are solved for, each with its equation and its natural size.
    solved: Vec<(usize, usize, f64)>,
    /// The derivative of the solved parameters by the free ones, at `point`.
    tangent: Mat,
}

impl<'a> ByFamily<'a> {
    /// The coordinates reach as far as the search's cap, or a little beyond `start` where that is further out.
    pub fn new(compiled: &'a CompiledFamily, start: Option<&Mat>, budget: &'a Budget) -> Self {
        let (point, last_gain) = (vec![0.0; compiled.family.parameters.len()], Mat::zeros(0, 0));
        Self {
            compiled,
            tape: Tape::new(&compiled.formulas),
            budget,
            values: point.clone(),
            point,
            last_gain,
            cap: start.map_or_else(|| compiled.cap.clone(), |start| compiled.cap.sup(&(start.abs() * (1.0 + 1e-6)))),
            free: Vec::new(),
            solved: Vec::new(),
            tangent: Mat::zeros(0, 0),
        }
    }

    /// Draws parameters and moves them onto the equations. `None` where that fails.
    pub fn random_gain(&mut self, random: &mut Random) -> Option<Mat> {
        let spread = random.log_uniform(0.3, 3.0);
        let mut point: Vec<f64> = self.point.iter().map(|_| spread * random.normal()).collect();
        let (all, budget): (Vec<usize>, _) = ((0..self.compiled.equations).collect(), self.budget);
        least_squares::minimize(&mut point, 200, 0.0, budget, |point| {
            self.run(point);
            // The residual is taken relative to the gain's size, or else shrinking the gain would pass for progress.
            let (size, (residual, jacobian)) = (self.gain().norm(), self.linearize(&all));
            let (gain, mut growth) = (self.gain().transpose(), vec![0.0; point.len()]);
            self.gradient(gain.iter().map(|entry| entry / (size * size)).enumerate(), &mut growth);
            Some((&residual / size, (jacobian - residual * Mat::from_vec(1, point.len(), growth)) / size))
        });
        let (descent, mut gain) = (self.anchor(point)?, self.gain());
        self.place(&descent.x, &mut gain).then_some(gain)
    }

    fn is_positive(&self, index: usize) -> bool {
        self.compiled.family.parameters[index].domain == Domain::Positive
    }

    fn run(&mut self, point: &[f64]) {
        (0..point.len()).for_each(|index| {
            self.values[index] = if self.is_positive(index) { exp(point[index]) } else { point[index] }
        });
        self.tape.run(&self.values);
    }

    fn gain(&self) -> Mat {
        let (rows, columns) = self.compiled.family.output_gain.shape();
        Mat::from_fn(rows, columns, |i, j| self.tape.output(i * columns + j))
    }

    fn gradient(&mut self, weights: impl IntoIterator<Item = (usize, f64)>, gradient: &mut [f64]) {
        self.tape.gradient(weights, gradient);
        (0..gradient.len())
            .filter(|&index| self.is_positive(index))
            .for_each(|index| gradient[index] *= self.values[index]);
    }

    fn linearize(&mut self, equations: &[usize]) -> (Mat, Mat) {
        let first = self.compiled.family.output_gain.entries().len();
        let mut transposed = Mat::zeros(self.values.len(), equations.len());
        for (column, equation) in transposed.as_mut_slice().chunks_exact_mut(self.values.len()).zip(equations) {
            self.gradient([(first + equation, 1.0)], column);
        }
        (Mat::from_fn(equations.len(), 1, |row, _| self.tape.output(first + equations[row])), transposed.transpose())
    }

    /// Chooses the parameters to solve for, by elimination with full pivoting.
    fn anchor(&mut self, point: Vec<f64>) -> Option<Descent> {
        self.run(&point);
        let sizes: Vec<f64> = (0..point.len())
            .map(|index| if self.is_positive(index) { 1.0 } else { 0.1 + point[index].abs() })
            .collect();
        let mut jacobian = self.linearize(&(0..self.compiled.equations).collect::<Vec<_>>()).1;
        jacobian.column_iter_mut().zip(&sizes).for_each(|(mut column, size)| column *= *size);
        jacobian.row_iter_mut().for_each(|mut row| row /= row.norm().max(f64::MIN_POSITIVE));
        all_finite(jacobian.as_slice()).then_some(())?;
        self.solved.clear();
        while !jacobian.is_empty() && jacobian.amax() > 1e3 * f64::EPSILON {
            let (row, column) = jacobian.iamax_full();
            jacobian -= jacobian.column(column) * (jacobian.row(row) / jacobian[(row, column)]);
            self.solved.push((column, row, sizes[column]));
        }
        self.free = (0..point.len()).filter(|index| self.solved.iter().all(|(own, ..)| own != index)).collect();
        (self.point, self.tangent) = (point, Mat::zeros(self.solved.len(), self.free.len()));
        let scales = self.free.iter().map(|&index| 0.3 * sizes[index]).collect();
        Some(Descent { scales, ..Descent::at(self.free.iter().map(|&index| self.point[index]).collect()) })
    }
}

impl Parametrization for ByFamily<'_> {
    fn locate(&mut self, gain: &Mat) -> Option<Descent> {
        if *gain == self.last_gain {
            return self.anchor(self.point.clone());
        }
        let exact = all_finite(gain.as_slice())
            .then(|| Matrix::from_fn(gain.nrows(), gain.ncols(), |i, j| binary_value(gain[(i, j)])))?;
        let values = self.compiled.family.parameters_of(&exact, self.budget)?;
        self.anchor(
            values
                .iter()
                .enumerate()
                .map(|(index, value)| if self.is_positive(index) { ln(value.to_float()) } else { value.to_float() })
                .collect(),
        )
    }

    fn place(&mut self, free: &[f64], gain: &mut Mat) -> bool {
        let (columns, equations): (Vec<usize>, Vec<usize>) =
            self.solved.iter().map(|&(column, row, _)| (column, row)).unzip();
        let mut point = self.point.clone();
        let moves = Mat::from_fn(free.len(), 1, |i, _| free[i] - point[self.free[i]]);
        self.free.iter().zip(free).for_each(|(&index, &value)| point[index] = value);
        columns.iter().zip((&self.tangent * moves).iter()).for_each(|(&index, shift)| point[index] += shift);
        let mut last = f64::INFINITY;
        for _ in 0..12 {
            self.run(&point);
            let (residual, jacobian) = self.linearize(&equations);
            let square = jacobian.select_columns(&columns);
            let Some(step) = solve(&square, &residual) else { return false };
            let length =
                step.iter().zip(&self.solved).map(|(step, (.., size))| (step / size).abs()).fold(0.0, f64::max);
            // Newton's steps shrink fast until rounding errors stop them.
            if length < 1e-13 || (length > 0.5 * last && length < 1e-7) {
                let Some(tangent) = solve(&square, &-jacobian.select_columns(&self.free)) else { return false };
                (self.point, self.tangent, self.last_gain) = (point, tangent, self.gain());
                gain.copy_from(&self.last_gain);
                return gain.iter().zip(&self.cap).all(|(entry, cap)| entry.abs() <= *cap);
            }
            columns.iter().zip(step.iter()).for_each(|(&index, step)| point[index] -= step / length.max(1.0));
            last = length;
        }
        false
    }

    fn pull_back(&mut self, by_gain: &Mat, gradient: &mut [f64]) {
        let mut full = vec![0.0; self.point.len()];
        self.gradient(by_gain.transpose().iter().copied().enumerate(), &mut full);
        for (column, entry) in gradient.iter_mut().enumerate() {
            *entry = full[self.free[column]]
                + self
                    .solved
                    .iter()
                    .enumerate()
                    .map(|(row, (index, ..))| self.tangent[(row, column)] * full[*index])
                    .sum::<f64>();
        }
    }

    fn confines(&self, _: (usize, usize)) -> bool {
        false
    }
}
