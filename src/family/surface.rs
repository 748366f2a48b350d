//! The solutions of a family's equations in floating point: moving onto them, and along them.
//!
//! A point's coordinates are the real parameters and the logarithms of the positive ones, so every point is allowed.

use super::Family;
use crate::algebra::expression::Tape;
use crate::algebra::{Domain, Formulas};
use crate::exact::Rational;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::dense::{all_finite, solve};
use crate::numeric::elementary::{exp, ln};

/// Newton's method stops when its relative steps are this small.
const CONVERGED: f64 = 1e-13;
/// It also stops when they no longer shrink, and accepts the point if they are at most this.
const NOISE: f64 = 1e-7;
const NEWTON_STEPS: usize = 12;

/// A parameter that is solved for, with the equation that it is solved from.
#[derive(Clone, Copy)]
pub(crate) struct Pivot {
    pub parameter: usize,
    pub equation: usize,
}

pub(crate) struct Surface<'a> {
    family: &'a Family,
    /// Its outputs are the output gain, row by row, and then the equations.
    tape: Tape<'a>,
    pub equations: usize,
    /// The parameters at the point that was last visited.
    pub values: Vec<f64>,
}

impl<'a> Surface<'a> {
    /// `formulas` are the family's output gain, and then any equations.
    pub fn new(family: &'a Family, formulas: &'a Formulas) -> Self {
        let equations = formulas.count() - family.output_gain.entries().len();
        Self { family, tape: Tape::new(formulas), equations, values: vec![0.0; family.parameters.len()] }
    }

    pub fn is_positive(&self, parameter: usize) -> bool {
        self.family.parameters[parameter].domain == Domain::Positive
    }

    pub fn coordinate(&self, parameter: usize, value: &Rational) -> f64 {
        if self.is_positive(parameter) { ln(value.to_float()) } else { value.to_float() }
    }

    pub fn point_of(&self, values: &[Rational]) -> Vec<f64> {
        values.iter().enumerate().map(|(parameter, value)| self.coordinate(parameter, value)).collect()
    }

    /// What counts as a large change of a coordinate.
    pub fn scale(&self, parameter: usize, point: &[f64]) -> f64 {
        if self.is_positive(parameter) { 1.0 } else { 0.1 + point[parameter].abs() }
    }

    pub fn visit(&mut self, point: &[f64]) {
        for (parameter, &coordinate) in point.iter().enumerate() {
            self.values[parameter] = if self.is_positive(parameter) { exp(coordinate) } else { coordinate };
        }
        self.tape.run(&self.values);
    }

    /// The output gain at the point last visited.
    pub fn gain(&self) -> Mat {
        let (rows, columns) = self.family.output_gain.shape();
        Mat::from_fn(rows, columns, |i, j| self.tape.output(i * columns + j))
    }

    /// The gradient by the coordinates of a weighted sum of the tape's outputs.
    pub fn gradient(&mut self, weights: impl IntoIterator<Item = (usize, f64)>, gradient: &mut [f64]) {
        self.tape.gradient(weights, gradient);
        for (parameter, entry) in gradient.iter_mut().enumerate().filter(|(own, _)| self.is_positive(*own)) {
            *entry *= self.values[parameter];
        }
    }

    /// The values of some equations at the point last visited, and their Jacobian.
    pub fn linearize(&mut self, equations: &[usize]) -> (Mat, Mat) {
        let (first, count) = (self.family.output_gain.entries().len(), self.values.len());
        let mut transposed = Mat::zeros(count, equations.len());
        for (column, equation) in transposed.as_mut_slice().chunks_exact_mut(count.max(1)).zip(equations) {
            self.gradient([(first + equation, 1.0)], column);
        }
        (Mat::from_fn(equations.len(), 1, |row, _| self.tape.output(first + equations[row])), transposed.transpose())
    }

    /// The parameters that are best solved for near a point, among the allowed ones, by elimination with full pivoting.
    pub fn pivots(&mut self, point: &[f64], is_allowed: impl Fn(usize) -> bool) -> Option<Vec<Pivot>> {
        self.visit(point);
        let mut jacobian = self.linearize(&(0..self.equations).collect::<Vec<_>>()).1;
        for (parameter, mut column) in jacobian.column_iter_mut().enumerate() {
            column *= if is_allowed(parameter) { self.scale(parameter, point) } else { 0.0 };
        }
        jacobian.row_iter_mut().for_each(|mut row| row /= row.norm().max(f64::MIN_POSITIVE));
        all_finite(jacobian.as_slice()).then_some(())?;
        let mut pivots = Vec::new();
        while !jacobian.is_empty() && jacobian.amax() > 1e3 * f64::EPSILON {
            let (equation, parameter) = jacobian.iamax_full();
            jacobian -= jacobian.column(parameter) * (jacobian.row(equation) / jacobian[(equation, parameter)]);
            pivots.push(Pivot { parameter, equation });
        }
        Some(pivots)
    }

    /// Moves the pivots' parameters onto their equations by Newton's method, and returns the Jacobian there.
    pub fn correct(&mut self, point: &mut [f64], pivots: &[Pivot]) -> Option<Mat> {
        let (columns, equations): (Vec<usize>, Vec<usize>) =
            pivots.iter().map(|own| (own.parameter, own.equation)).unzip();
        let mut last = f64::INFINITY;
        for _ in 0..NEWTON_STEPS {
            self.visit(point);
            let (residual, jacobian) = self.linearize(&equations);
            let step = solve(&jacobian.select_columns(&columns), &residual).filter(|own| all_finite(own.as_slice()))?;
            let relative = step.iter().zip(&columns).map(|(step, &own)| (step / self.scale(own, point)).abs());
            let length = relative.fold(0.0, f64::max);
            if length < CONVERGED || (length > 0.5 * last && length < NOISE) {
                return Some(jacobian);
            }
            // Steps that grow show that the point is too far from the solutions.
            (length < 2.0 * last).then_some(())?;
            columns.iter().zip(step.iter()).for_each(|(&own, step)| point[own] -= step / length.max(1.0));
            last = length;
        }
        None
    }

    /// Follows the solutions from one of them while some coordinates move to given values. Fails at a fold.
    pub fn follow(&mut self, start: &[f64], targets: &[(usize, f64)]) -> Option<Vec<f64>> {
        const MOST_STEPS: usize = 150;
        const SHORTEST_STEP: f64 = 1e-4;
        let pivots = self.pivots(start, |parameter| targets.iter().all(|(own, _)| *own != parameter))?;
        let (mut point, mut velocity, mut done, mut step) = (start.to_vec(), vec![0.0; start.len()], 0.0, 0.25f64);
        for _ in 0..MOST_STEPS {
            step = step.min(1.0 - done);
            let mut trial: Vec<f64> = point.iter().zip(&velocity).map(|(at, rate)| at + step * rate).collect();
            targets.iter().for_each(|&(own, target)| trial[own] = target + (1.0 - done - step) * (start[own] - target));
            if self.correct(&mut trial, &pivots).is_none() {
                step *= 0.3;
                (step >= SHORTEST_STEP).then_some(())?;
            } else if step >= 1.0 - done {
                return Some(trial);
            } else {
                velocity = trial.iter().zip(&point).map(|(new, old)| (new - old) / step).collect();
                (point, done, step) = (trial, done + step, 1.5 * step);
            }
        }
        None
    }
}
