//! A controller as a function of its parameters, in floating point: its frequency response and the derivatives of that.
//!
//! The parameters are the entries of the user's `K`, row by row.

use super::polynomials::{companion, horner};
use crate::algebra::{Fraction, Polynomial};
use crate::exact::rational::RationalExt;
use crate::model::{Action, Controller, ControllerModel};
use crate::numeric::dense::{block_diagonal, from_blocks, identity};
use crate::numeric::frequency::spectrum::Spectrum;
use crate::numeric::{Complex, Mat};

/// A [`ControllerModel`] in floating point.
pub(crate) struct FloatModel {
    pub a: Mat,
    pub b: Mat,
    pub c: Mat,
    pub d: Mat,
    pub rate: Mat,
}

impl From<&ControllerModel> for FloatModel {
    fn from(ControllerModel { a, b, c, d, rate }: &ControllerModel) -> Self {
        let [a, b, c, d, rate] = [a, b, c, d, rate].map(|matrix| matrix.to_floats());
        Self { a, b, c, d, rate }
    }
}

impl FloatModel {
    fn of_gain(d: Mat) -> Self {
        let (m, p) = d.shape();
        Self { a: Mat::zeros(0, 0), b: Mat::zeros(0, p), c: Mat::zeros(m, 0), d, rate: Mat::zeros(m, p) }
    }

    /// Adds `residue / (s - pole)`, with a state for each row that is in use, or for each column if those are fewer.
    fn add_pole(&mut self, pole: f64, residue: &Mat) {
        let used = |matrix: &Mat| Vec::from_iter((0..matrix.nrows()).filter(|&i| matrix.row(i).amax() > 0.0));
        let (rows, columns) = (used(residue), used(&residue.transpose()));
        let (c, b) = match rows.len() < columns.len() {
            true => (identity(residue.nrows()).select_columns(&rows), residue.select_rows(&rows)),
            false => (residue.select_columns(&columns), identity(residue.ncols()).select_rows(&columns)),
        };
        self.a = block_diagonal(&[self.a.clone(), identity(b.nrows()) * pole]);
        (self.b, self.c) = (from_blocks(&[&[&self.b], &[&b]]), from_blocks(&[&[&self.c, &c]]));
    }
}

/// The time constant of a derivative's filter.
#[derive(Clone, Copy)]
pub(crate) enum Lag {
    Fixed(f64),
    /// For one loop, `|Kd / (N Kp)|`. The ratio `N` is one more parameter, after those of `K`.
    Tuned,
}

/// A coefficient of a formula: the terms of its numerator and its denominator, each a factor and the names' powers.
pub(crate) struct Coefficient([Vec<(f64, Vec<usize>)>; 2]);

impl Coefficient {
    fn new(fraction: &Fraction, names: &[String]) -> Self {
        let terms =
            |own: &Polynomial| own.terms().map(|(powers, factor)| (factor.to_float(), powers.to_vec())).collect();
        let quotient = fraction.to_quotient(names);
        Self([terms(&quotient.top), terms(&quotient.bottom)])
    }

    /// The value, or else the derivative by one parameter.
    fn at(&self, parameters: &[f64], by: Option<usize>) -> f64 {
        let sum = |terms: &[(f64, Vec<usize>)], by: Option<usize>| -> f64 {
            let factor = |powers: &[usize], index: usize| match (
                powers.get(index).map_or(0, |&own| own as i32),
                by == Some(index),
            ) {
                (0, true) => 0.0,
                (power, true) => f64::from(power) * parameters[index].powi(power - 1),
                (power, false) => parameters[index].powi(power),
            };
            terms.iter().map(|(own, powers)| (0..parameters.len()).fold(*own, |all, i| all * factor(powers, i))).sum()
        };
        let [top, bottom] = self.0.each_ref().map(|terms| sum(terms, None));
        by.map_or(top, |_| sum(&self.0[0], by) - top * sum(&self.0[1], by) / bottom) / bottom
    }
}

pub(crate) enum Law {
    /// A static gain, or a PI, PD or PID controller, for a plant with `shape` inputs and outputs.
    Terms {
        actions: &'static [Action],
        shape: (usize, usize),
        lag: Lag,
        dt: f64,
    },
    Order {
        states: usize,
        shape: (usize, usize),
    },
    Formula {
        num: Vec<Coefficient>,
        den: Vec<Coefficient>,
    },
}

fn values(coefficients: &[Coefficient], parameters: &[f64], by: Option<usize>) -> Vec<f64> {
    coefficients.iter().map(|coefficient| coefficient.at(parameters, by)).collect()
}

impl Law {
    pub fn new(controller: &Controller, shape: (usize, usize), dt: f64) -> Self {
        match controller {
            &Controller::Order(states @ 1..) => Self::Order { states, shape },
            Controller::Formula(formula) => {
                let floats = |own: &[Fraction]| own.iter().map(|own| Coefficient::new(own, formula.names())).collect();
                Self::Formula { num: floats(&formula.function().num), den: floats(&formula.function().den) }
            }
            _ => {
                let lag = Lag::Fixed(controller.filter().map_or(0.0, RationalExt::to_float));
                Self::Terms { actions: controller.actions(), shape, lag, dt }
            }
        }
    }

    /// The time constant of the derivative's filter; zero where there is none.
    pub fn lag(&self, parameters: &[f64]) -> f64 {
        match (self, parameters) {
            (Self::Terms { lag: Lag::Fixed(lag), .. }, _) => *lag,
            (Self::Terms { .. }, [proportional, .., derivative, ratio]) => (derivative / (ratio * proportional)).abs(),
            _ => 0.0,
        }
    }

    /// The controller in state space. An integrator's state is the integral of a measurement, and comes first.
    pub fn model(&self, parameters: &[f64]) -> FloatModel {
        match *self {
            Self::Terms { actions, shape: (m, p), dt, .. } => {
                let block = |term: usize| Mat::from_fn(m, p, |i, j| parameters[(i * actions.len() + term) * p + j]);
                let (mut model, lag) = (FloatModel::of_gain(block(0)), self.lag(parameters) + dt);
                let (step, rest) = if dt > 0.0 { (dt, 1.0) } else { (1.0, 0.0) };
                for (term, action) in actions.iter().enumerate().skip(1) {
                    match action {
                        Action::Derivative if lag == 0.0 => model.rate = block(term),
                        Action::Derivative => {
                            model.add_pole(rest - step / lag, &(block(term) * (-step / (lag * lag))));
                            model.d += block(term) / lag;
                        }
                        _ => model.add_pole(rest, &(block(term) * step)),
                    }
                }
                model
            }
            Self::Order { states: n, shape: (m, p) } => {
                let gain = Mat::from_row_slice(m + n, p + n, parameters);
                let part = |corner, shape| gain.view(corner, shape).into_owned();
                let (a, b, c) = (-part((m, p), (n, n)), -part((m, 0), (n, p)), part((0, p), (m, n)));
                FloatModel { a, b, c, ..FloatModel::of_gain(part((0, 0), (m, p))) }
            }
            Self::Formula { ref num, ref den } => {
                let (mut num, den) = (values(num, parameters, None), values(den, parameters, None));
                let n = den.len() - 1;
                num.resize(n + 2, 0.0);
                // Long division takes off the derivative's gain and then the direct gain.
                let [rate, d] = [1, 0].map(|shift| {
                    let quotient = num[n + shift] / den[n];
                    (0..=n).for_each(|power| num[power + shift] -= quotient * den[power]);
                    Mat::from_element(1, 1, quotient)
                });
                let c = Mat::from_fn(1, n, |_, j| num[n - 1 - j] / den[n]);
                FloatModel { a: companion(&den), b: Mat::identity(n, 1), c, d, rate }
            }
        }
    }

    /// The factor of one action's block at each point.
    fn basis(action: Action, lag: f64, dt: f64, points: &[Complex]) -> Vec<Complex> {
        let at = |&point: &Complex| match (action, dt > 0.0) {
            (Action::Proportional, _) => Complex::ONE,
            (Action::Integral, false) => point.inv(),
            (Action::Integral, true) => dt / (point - 1.0),
            (Action::Derivative, false) => point / (lag * point + 1.0),
            (Action::Derivative, true) => (point - 1.0) / (lag * (point - 1.0) + dt * point),
        };
        points.iter().map(at).collect()
    }

    /// `(sI - Ak)⁻¹` at each point, and the controller's `Bk`, `Ck` and `Dk`.
    fn resolvent(&self, parameters: &[f64], points: &[Complex]) -> [Spectrum; 4] {
        let FloatModel { a, b, c, d, .. } = self.model(parameters);
        let [mut shifted, b, c, d] = [-a, b, c, d].map(|matrix| Spectrum::constant(&matrix, points.len()));
        (0..shifted.rows).for_each(|i| shifted.add_to((i, i), 1.0, points));
        [shifted.inverse().0, b, c, d]
    }

    /// The controller `C` at these values of `s` or `z`.
    pub fn response(&self, parameters: &[f64], points: &[Complex]) -> Spectrum {
        match *self {
            Self::Terms { actions, shape: (m, p), dt, .. } => {
                let mut response = Spectrum::zeros(m, p, points.len());
                for (term, &action) in actions.iter().enumerate() {
                    let basis = Self::basis(action, self.lag(parameters), dt, points);
                    for (i, j) in response.positions() {
                        response.add_to((i, j), parameters[(i * actions.len() + term) * p + j], &basis);
                    }
                }
                response
            }
            Self::Order { .. } => {
                let [resolvent, b, c, d] = self.resolvent(parameters, points);
                c.times(&resolvent).times(&b).plus(&d)
            }
            Self::Formula { ref num, ref den } => {
                let (num, den) = (values(num, parameters, None), values(den, parameters, None));
                let mut response = Spectrum::zeros(1, 1, points.len());
                let entries = response.entry_mut((0, 0)).iter_mut().zip(points);
                entries.for_each(|(entry, &point)| *entry = horner(&num, point) / horner(&den, point));
                response
            }
        }
    }

    /// `trace(adjoint dC)` for a unit change of each parameter, as a column with a row for each parameter.
    pub fn derivatives(&self, parameters: &[f64], points: &[Complex], adjoint: &Spectrum) -> Spectrum {
        let mut derivatives = Spectrum::zeros(parameters.len(), 1, points.len());
        match *self {
            Self::Terms { actions, shape: (_, p), lag: kind, dt } => {
                let (lag, mut basis) = (self.lag(parameters), Vec::new());
                for (term, &action) in actions.iter().enumerate() {
                    basis = Self::basis(action, lag, dt, points);
                    for (j, i) in adjoint.positions() {
                        derivatives.add_products(
                            ((i * actions.len() + term) * p + j, 0),
                            adjoint.entry((j, i)),
                            &basis,
                        );
                    }
                }
                if let (Lag::Tuned, &[proportional, .., derivative, ratio]) = (kind, parameters) {
                    // The derivative's factor changes with the lag as minus its own square.
                    let of_lag =
                        basis.iter().zip(adjoint.entry((0, 0))).map(|(own, adjoint)| -own * own * adjoint * lag);
                    let (of_lag, last) = (Vec::from_iter(of_lag), parameters.len() - 1);
                    for (index, factor) in
                        [(0, -derivative / proportional), (last - 1, 1.0), (last, -derivative / ratio)]
                    {
                        derivatives.add_to((index, 0), factor, &of_lag);
                    }
                }
            }
            Self::Order { states: n, shape: (m, p) } => {
                // `dC = [I, -Ck R] dK [I; R Bk]`, where `R` is the resolvent.
                let [resolvent, b, c, _] = self.resolvent(parameters, points);
                let on_states = c.times(&resolvent).negated();
                let direct = adjoint.clone().above(&resolvent.times(&b).times(adjoint));
                for (first_row, part) in [(m, &direct.times(&on_states)), (0, &direct)] {
                    for (j, i) in part.positions() {
                        derivatives.add_to(((first_row + i) * (p + n) + j, 0), 1.0, part.entry((j, i)));
                    }
                }
            }
            Self::Formula { ref num, ref den } => {
                let (response, bottom) = (self.response(parameters, points), values(den, parameters, None));
                for index in 0..parameters.len() {
                    let [of_num, of_den] = [num, den].map(|own| values(own, parameters, Some(index)));
                    let change = |(&point, value): (&Complex, &Complex)| {
                        (horner(&of_num, point) - value * horner(&of_den, point)) / horner(&bottom, point)
                    };
                    let changes: Vec<Complex> = points.iter().zip(response.entry((0, 0))).map(change).collect();
                    derivatives.add_products((index, 0), adjoint.entry((0, 0)), &changes);
                }
            }
        }
        derivatives
    }
}
