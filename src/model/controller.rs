//! Controllers with states, as static gains on an augmented plant.

use super::{GainSet, Pattern, Plant};
use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};

/// The kind of controller, and with it the layout of `K`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Controller {
    /// `u = -K y`.
    #[default]
    Static,
    /// With this many states `v`: `dv = Ak v + Bk y` and `u = -(Ck v + Dk y)`. `K` is `[Dk Ck; -Bk -Ak]`.
    Order(usize),
    /// `u = -(Kp + Ki/s) y`. `K` is `[Kp Ki]`.
    Pi,
    /// `u = -(Kp + Ki/s + Kd s/(τ s + 1)) y`. `K` is `[Kp Ki Kd]`. [`Controller::pid`] makes it.
    #[non_exhaustive]
    Pid {
        /// The time constant `τ`.
        filter: Rational,
    },
}

impl Controller {
    /// A PID controller whose derivative's filter has this time constant; 0.01 for `None`.
    pub fn pid(filter: impl Into<Option<Rational>>) -> Self {
        Self::Pid { filter: filter.into().unwrap_or_else(|| fraction(1, 100)) }
    }

    pub(crate) fn filter(&self) -> Option<&Rational> {
        if let Self::Pid { filter } = self { Some(filter) } else { None }
    }

    /// How many m×p blocks stand side by side in `K`.
    pub(crate) fn terms(&self) -> usize {
        match self {
            Self::Static | Self::Order(_) => 1,
            Self::Pi => 2,
            Self::Pid { .. } => 3,
        }
    }

    pub(crate) fn gain_shape(&self, (inputs, outputs): (usize, usize)) -> (usize, usize) {
        let states = if let Self::Order(states) = self { *states } else { 0 };
        (inputs.saturating_add(states), (outputs * self.terms()).saturating_add(states))
    }

    /// A pattern for a static gain, repeated for each term.
    pub(super) fn spread(&self, pattern: &Pattern) -> Pattern {
        (1..self.terms()).fold(pattern.clone(), |all, _| all.beside(pattern))
    }

    /// The named matrices that a gain stands for.
    pub(crate) fn parts(&self, gain: &Matrix) -> Vec<(&'static str, Matrix)> {
        let (rows, columns) = gain.shape();
        match *self {
            Self::Static | Self::Order(0) => Vec::new(),
            Self::Order(states) => {
                let (m, p) = (rows - states, columns - states);
                let (ak, bk) = (-&gain.block(m..rows, p..columns), -&gain.block(m..rows, 0..p));
                vec![("Ak", ak), ("Bk", bk), ("Ck", gain.block(0..m, p..columns)), ("Dk", gain.block(0..m, 0..p))]
            }
            _ => {
                let p = columns / self.terms();
                ["Kp", "Ki", "Kd"]
                    .into_iter()
                    .zip(0..self.terms())
                    .map(|(name, term)| (name, gain.column_range(term * p..(term + 1) * p)))
                    .collect()
            }
        }
    }
}

/// How a controller's states are wired around the static gain `v = -K ŷ`:
///
/// ```text
/// dξ = a ξ + from_gain v + from_output y
///  u = drive ξ + pass v
///  ŷ = sense ξ + copy y
/// ```
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    a: Matrix,
    from_gain: Matrix,
    from_output: Matrix,
    drive: Matrix,
    pass: Matrix,
    sense: Matrix,
    copy: Matrix,
    /// The first states are integrators, which the quadratic cost weighs by 1.
    integrators: usize,
    /// The number of terms, where they are stacked in the static gain and not side by side.
    stacked: Option<usize>,
}

impl Wiring {
    /// `None` for a static gain.
    pub(super) fn new(controller: &Controller, gains: &GainSet, dt: &Rational) -> Result<Option<Self>> {
        let (rows, columns) = gains.shape();
        match *controller {
            Controller::Static | Controller::Order(0) => Ok(None),
            Controller::Order(n) => {
                let (m, p) = (rows - n, columns - n);
                let (to_plant, to_states) =
                    (Matrix::identity(rows).row_range(0..m), Matrix::identity(rows).row_range(m..rows));
                let (copy, sense) =
                    (Matrix::identity(columns).column_range(0..p), Matrix::identity(columns).column_range(p..columns));
                let (a, from_output, drive) = (Matrix::zeros(n, n), Matrix::zeros(n, p), Matrix::zeros(m, n));
                Ok(Some(Self {
                    a,
                    from_gain: to_states,
                    from_output,
                    drive,
                    pass: to_plant,
                    sense,
                    copy,
                    integrators: 0,
                    stacked: None,
                }))
            }
            Controller::Pi => Ok(Some(Self::pid(gains, 2, Rational::one(), dt))),
            Controller::Pid { ref filter } => {
                ensure!(
                    filter.sign() >= 0 && !filter.plus(dt).is_zero(),
                    "the derivative's filter must have a positive time constant"
                );
                Ok(Some(Self::pid(gains, 3, filter.plus(dt).recip(), dt)))
            }
        }
    }

    /// Only the channels that a term uses get a state, on the side that needs fewer integrators.
    /// An integrator too many would be a pole that no gain can move.
    fn pid(gains: &GainSet, terms: usize, filter_rate: Rational, dt: &Rational) -> Self {
        let (m, p) = (gains.shape().0, gains.shape().1 / terms);
        let used = |term: usize, i: usize, j: usize| term < terms && !gains.entries[(i, term * p + j)].is_zero();
        let outputs = |term: usize| (0..p).filter(|&j| (0..m).any(|i| used(term, i, j))).collect::<Vec<_>>();
        let inputs = |term: usize| (0..m).filter(|&i| (0..p).any(|j| used(term, i, j))).collect::<Vec<_>>();
        let on_inputs = (inputs(1).len(), inputs(2).len()) < (outputs(1).len(), outputs(2).len());
        let (width, other, integrated, filtered) =
            if on_inputs { (m, p, inputs(1), inputs(2)) } else { (p, m, outputs(1), outputs(2)) };
        let (integrators, n) = (integrated.len(), integrated.len() + filtered.len());
        let (mut a, mut feed) = (Matrix::zeros(n, n), Matrix::zeros(n, width));
        let (mut read, mut direct) =
            (Matrix::zeros(terms * width, n), Matrix::identity(width).padded(terms * width, width));
        for (state, &channel) in integrated.iter().enumerate() {
            (feed[(state, channel)], read[(width + channel, state)]) = (Rational::one(), Rational::one());
        }
        for (state, &channel) in (integrators..).zip(&filtered) {
            (a[(state, state)], feed[(state, channel)]) = (-&filter_rate, filter_rate.clone());
            (read[(2 * width + channel, state)], direct[(2 * width + channel, channel)]) =
                (-&filter_rate, filter_rate.clone());
        }
        if !dt.is_zero() {
            (a, feed) = (a.scaled(dt).shifted(&Rational::one()), feed.scaled(dt));
        }
        let (unused, unit) = (Matrix::zeros(n, other), Matrix::identity(other));
        if on_inputs {
            let (from_gain, drive, pass, sense) =
                (read.transpose(), feed.transpose(), direct.transpose(), unused.transpose());
            Self {
                a,
                from_gain,
                from_output: unused,
                drive,
                pass,
                sense,
                copy: unit,
                integrators,
                stacked: Some(terms),
            }
        } else {
            Self {
                a,
                drive: unused.transpose(),
                from_gain: unused,
                from_output: feed,
                pass: unit,
                sense: read,
                copy: direct,
                integrators,
                stacked: None,
            }
        }
    }

    /// Refuses a PI or PID structure that leaves a surplus state outside the region. No gain could
    /// move its pole, and so a controller with fewer states would wrongly be proved impossible.
    pub(super) fn check_states(&self, terms: usize, gains: &GainSet, shapes: &[Shape], budget: &Budget) -> Halting<()> {
        let mut random = fastrand::Rng::with_seed(0);
        let draws: Vec<Rational> = gains.free().iter().map(|_| Rational::integer(random.i64(1..1 << 30))).collect();
        let (generic, width) = (gains.with_free(&draws), gains.shape().1 / terms);
        let owners = [("Ki", 0..self.integrators), ("Kd", self.integrators..self.a.rows())];
        for (term, (name, states)) in (1..terms).zip(owners).filter(|(_, (_, states))| !states.is_empty()) {
            let mode = [-&self.a[(states.start, states.start)], Rational::one()];
            if shapes.iter().map(|shape| shape.holds_roots(&mode, budget)).any(|holds| holds != Ok(true)) {
                let rank = generic.column_range(term * width..(term + 1) * width).independent_columns(budget)?.len();
                ensure!(
                    rank == states.len(),
                    "the structure gives {name} rank {rank}, but it acts through {} states, and no gain could move the pole of a surplus one; fix a whole row or column of {name} at zero",
                    states.len()
                );
            }
        }
        Ok(())
    }

    /// A matrix laid out as the user's `K`, in the layout of the static gain.
    pub fn to_static<T: Clone>(&self, gain: &Matrix<T>) -> Matrix<T> {
        let Some(terms) = self.stacked else { return gain.clone() };
        let (m, p) = (gain.rows(), gain.columns() / terms);
        Matrix::from_fn(terms * m, p, |i, j| gain[(i % m, i / m * p + j)].clone())
    }

    pub fn to_user<T: Clone>(&self, gain: &Matrix<T>) -> Matrix<T> {
        let Some(terms) = self.stacked else { return gain.clone() };
        let (m, p) = (gain.rows() / terms, gain.columns());
        Matrix::from_fn(m, terms * p, |i, j| gain[(j / p * m + i, j % p)].clone())
    }

    /// The plant's own input, from the augmented plant's `[state; input]`.
    pub fn actuation(&self, plant_states: usize) -> Matrix {
        Matrix::zeros(self.drive.rows(), plant_states).beside(&self.drive).beside(&self.pass)
    }

    pub(super) fn augment(&self, plant: &Plant) -> Plant {
        let (own, n) = (plant.states(), plant.states() + self.a.rows());
        let all = n + self.pass.columns();
        // Every signal is written in terms of the augmented `[state; input]`, and then split.
        let signals = Matrix::identity(own).padded(own, all).above(&self.actuation(own));
        let of_controller = |state: &Matrix, gain: &Matrix| Matrix::zeros(state.rows(), own).beside(state).beside(gain);
        let split = |both: Matrix| (both.column_range(0..n), both.column_range(n..all));
        let output = plant.c.beside(&plant.d) * &signals;
        let (a, b) = split(
            (plant.a.beside(&plant.b) * &signals)
                .above(&(of_controller(&self.a, &self.from_gain) + &self.from_output * &output)),
        );
        let (c, d) =
            split(of_controller(&self.sense, &Matrix::zeros(self.sense.rows(), all - n)) + &self.copy * &output);
        let (c1, d12) = split(plant.c1.beside(&plant.d12) * &signals);
        let mut weight = signals.transpose() * plant.joint_weight() * &signals;
        let unit = if plant.dt.is_zero() { Rational::one() } else { plant.dt.clone() };
        (own..own + self.integrators).for_each(|state| weight[(state, state)] = weight[(state, state)].plus(&unit));
        let reach = signals
            .row_iter()
            .map(|row| Rational::total(row.iter().map(Rational::magnitude)))
            .max()
            .unwrap_or_default();
        Plant {
            a,
            b,
            c,
            d,
            c1,
            d12,
            b1: plant.b1.above(&(&self.from_output * &plant.d21)),
            d21: &self.copy * &plant.d21,
            q: weight.block(0..n, 0..n),
            s: weight.block(0..n, n..all),
            r: weight.block(n..all, n..all),
            x0: plant.x0.as_ref().map(|x0| x0.padded(n, 1)),
            uncertainty: plant.uncertainty.times(&reach),
            ..plant.clone()
        }
    }
}
