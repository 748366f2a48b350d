//! A controller with states, written as a static gain on a plant that is augmented by those states.

use super::{Action, ControlLaw, Controller, ControllerModel, GainSet, Plant, System};
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, RationalAlgebra, Ring};

/// How a controller's states are wired around the static gain `v = -K ŷ`:
///
/// ```text
/// dξ = a ξ + from_gain v + from_output y
///  u = drive ξ + pass v
///  ŷ = sense ξ + copy y
/// ```
///
/// For an ideal derivative, the last rows of `ŷ` are `dy/dt`, which the plant's own equations give.
#[derive(Clone, Debug)]
pub(crate) struct Wiring {
    a: Matrix,
    from_gain: Matrix,
    from_output: Matrix,
    drive: Matrix,
    pass: Matrix,
    sense: Matrix,
    copy: Matrix,
    /// The integrators and then the derivative's filters, in the order of their states.
    banks: Vec<Bank>,
    /// The number of terms, where they are stacked in the static gain and not side by side.
    stacked: Option<usize>,
}

/// The states of one action: its integrators, or its derivative's filters. They all have the same pole.
#[derive(Clone, Debug)]
pub(crate) struct Bank {
    pub action: Action,
    /// The position of the action's block in `K`.
    pub term: usize,
    /// In `s`, or in `z` for a discrete loop.
    pub pole: Rational,
    /// Whether the action is an ideal derivative, which has no states.
    is_ideal: bool,
    /// For each state, the channel of the action's block through which it acts.
    channels: Vec<usize>,
    /// For each state, the combination of channels that feeds it.
    mixing: Matrix,
}

impl Bank {
    pub fn states(&self) -> usize {
        self.channels.len()
    }

    /// The action's block of a matrix that is laid out as `K`, whose blocks have this width.
    fn block<T: Clone>(term: usize, width: usize, gain: &Matrix<T>) -> Matrix<T> {
        gain.column_range(term * width..(term + 1) * width)
    }
}

impl Wiring {
    /// The wiring that serves every allowed gain, or `None` for a static gain.
    ///
    /// Only the channels that an action uses get a state. The states sit on the plant's inputs or on its
    /// outputs, whichever needs fewer integrators, since one too many would be a pole that no gain can move.
    pub(super) fn new(controller: &Controller, gains: &GainSet, dt: &Rational) -> Result<Option<Self>> {
        match *controller {
            Controller::Static | Controller::Order(0) => return Ok(None),
            Controller::Order(states) => return Ok(Some(Self::fixed_order(states, gains.shape()))),
            _ => {}
        }
        let filter = controller.filter();
        let has_ideal_derivative = controller.has_ideal_derivative(dt);
        let (m, p) = (gains.shape().0, gains.shape().1 / controller.terms());
        let banks = |on_inputs: bool| -> Vec<Bank> {
            let bank = |(term, &action): (usize, &Action)| {
                let block = Bank::block(term, p, &gains.entries);
                let block = if on_inputs { block } else { block.transpose() };
                let is_ideal = has_ideal_derivative && action == Action::Derivative;
                let has_state = |&i: &usize| !is_ideal && block.row(i).iter().any(|entry| !entry.is_zero());
                let channels: Vec<usize> = (0..block.rows()).filter(has_state).collect();
                let filter = filter.filter(|_| action == Action::Derivative && !is_ideal);
                let rate = filter.map_or_else(Rational::zero, |filter| filter.plus(dt).recip());
                let pole = if dt.is_zero() { -rate } else { Rational::one().minus(&rate.times(dt)) };
                let mixing = Matrix::identity(block.rows()).select_rows(&channels);
                Bank { action, term, pole, is_ideal, mixing, channels }
            };
            controller.actions().iter().enumerate().skip(1).map(bank).collect()
        };
        let (on_inputs, on_outputs) = (banks(true), banks(false));
        let is_on_inputs =
            !has_ideal_derivative && on_inputs.iter().map(Bank::states).lt(on_outputs.iter().map(Bank::states));
        Ok(Some(Self::of_banks(if is_on_inputs { on_inputs } else { on_outputs }, is_on_inputs, (m, p), dt)))
    }

    /// The minimal realization of one gain: each action keeps as many states as its block has rank.
    pub(super) fn minimal(self, gain: &Matrix, dt: &Rational, budget: &Budget) -> Budgeted<Self> {
        if self.banks.is_empty() {
            return Ok(self);
        }
        let (is_on_inputs, width) = (self.stacked.is_some(), gain.columns() / (self.banks.len() + 1));
        let shrink = |bank: Bank| {
            if bank.is_ideal {
                return Ok(bank);
            }
            // The block is its pivot columns times its echelon form, so those columns alone need to act.
            let block = Bank::block(bank.term, width, gain);
            let (mixing, channels) = if is_on_inputs { block.transpose() } else { block }.echelon(budget)?;
            Ok(Bank { channels, mixing, ..bank })
        };
        let banks = self.banks.into_iter().map(shrink).collect::<Budgeted<_>>()?;
        Ok(Self::of_banks(banks, is_on_inputs, (gain.rows(), width), dt))
    }

    fn fixed_order(n: usize, (rows, columns): (usize, usize)) -> Self {
        let (m, p) = (rows - n, columns - n);
        Self {
            a: Matrix::zeros(n, n),
            from_gain: Matrix::identity(rows).row_range(m..rows),
            from_output: Matrix::zeros(n, p),
            drive: Matrix::zeros(m, n),
            pass: Matrix::identity(rows).row_range(0..m),
            sense: Matrix::identity(columns).column_range(p..columns),
            copy: Matrix::identity(columns).column_range(0..p),
            banks: Vec::new(),
            stacked: None,
        }
    }

    /// The states are laid out as if they sat on the outputs. On the inputs, everything is transposed.
    fn of_banks(banks: Vec<Bank>, is_on_inputs: bool, (m, p): (usize, usize), dt: &Rational) -> Self {
        let (width, other) = if is_on_inputs { (m, p) } else { (p, m) };
        let (terms, n) = (banks.len() + 1, banks.iter().map(Bank::states).sum());
        let (mut a, mut feed) = (Matrix::zeros(n, n), Matrix::zeros(n, width));
        let (mut read, mut direct) =
            (Matrix::zeros(terms * width, n), Matrix::identity(width).padded(terms * width, width));
        let step = if dt.is_zero() { Rational::one() } else { dt.clone() };
        let states = banks.iter().flat_map(|bank| (0..bank.states()).map(move |index| (bank, index)));
        for (state, (bank, index)) in states.enumerate() {
            let (signal, mixing) = (bank.term * width + bank.channels[index], bank.mixing.row_range(index..index + 1));
            a[(state, state)] = bank.pole.clone();
            if bank.action == Action::Integral {
                feed.set_block(state, 0, &mixing.scaled(&step));
                read[(signal, state)] = Rational::one();
            } else {
                // The derivative is the filter's rate times the gap between its input and its state.
                let rate = if dt.is_zero() { -&bank.pole } else { Rational::one().minus(&bank.pole).over(dt) };
                feed.set_block(state, 0, &mixing.scaled(&rate.times(&step)));
                direct.set_block(signal, 0, &mixing.scaled(&rate));
                read[(signal, state)] = -rate;
            }
        }
        let (unused, unit) = (Matrix::zeros(n, other), Matrix::identity(other));
        if is_on_inputs {
            let (from_gain, drive, pass, sense) =
                (read.transpose(), feed.transpose(), direct.transpose(), unused.transpose());
            Self { a, from_gain, from_output: unused, drive, pass, sense, copy: unit, banks, stacked: Some(terms) }
        } else {
            let (drive, from_gain) = (unused.transpose(), unused);
            Self { a, from_gain, from_output: feed, drive, pass: unit, sense: read, copy: direct, banks, stacked: None }
        }
    }

    pub fn states(&self) -> usize {
        self.a.rows()
    }

    pub fn banks(&self) -> &[Bank] {
        &self.banks
    }

    /// The banks that have states and a pole outside the shapes. The gain must move every pole of these.
    pub fn banks_outside(&self, shapes: &[Shape], budget: &Budget) -> Budgeted<Vec<&Bank>> {
        let mut outside = Vec::new();
        for bank in self.banks.iter().filter(|bank| bank.states() > 0) {
            if !Shape::all_hold_roots(shapes, &[-&bank.pole, Rational::one()], budget)? {
                outside.push(bank);
            }
        }
        Ok(outside)
    }

    /// Refuses a structure under which a bank outside the region always has more states than its block has rank.
    /// No gain could move the pole of a surplus state, so the controller would wrongly be proved impossible.
    pub(super) fn check_states(&self, gains: &GainSet, shapes: &[Shape], budget: &Budget) -> Halting<()> {
        let mut random = fastrand::Rng::with_seed(0);
        let draws: Vec<Rational> = gains.free().iter().map(|_| Rational::integer(random.i64(1..1 << 30))).collect();
        let (generic, width) = (gains.with_free(&draws), gains.shape().1 / (self.banks.len() + 1));
        for bank in self.banks_outside(shapes, budget)? {
            let (name, states) = (bank.action.name(), bank.states());
            let rank = Bank::block(bank.term, width, &generic).independent_columns(budget)?.len();
            ensure!(
                rank == states,
                "the structure gives {name} rank {rank}, but it acts through {states} states, and no gain could move the pole of a surplus one; fix a whole row or column of {name} at zero"
            );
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

    /// The controller of a static gain, with all the states of this wiring.
    pub(super) fn control_law(&self, gain: &Matrix) -> ControlLaw {
        let (of_states, of_outputs, outputs) = (gain * &self.sense, gain * &self.copy, self.copy.columns());
        let ideal = self.banks.iter().find(|bank| bank.is_ideal);
        let model = ControllerModel {
            a: &self.a - &self.from_gain * &of_states,
            b: &self.from_output - &self.from_gain * &of_outputs,
            c: &self.pass * of_states - &self.drive,
            d: &self.pass * of_outputs,
            rate: ideal
                .map_or_else(|| Matrix::zeros(self.pass.rows(), outputs), |bank| Bank::block(bank.term, outputs, gain)),
        };
        ControlLaw { model, integrators: self.integrators() }
    }

    /// Whether there are integrators, and they sit on the inputs.
    pub fn integrates_inputs(&self) -> Option<bool> {
        (self.integrators() > 0).then_some(self.stacked.is_some())
    }

    fn integrators(&self) -> usize {
        self.banks.iter().find(|bank| bank.action == Action::Integral).map_or(0, Bank::states)
    }

    /// The plant's own input, from the augmented plant's `[state; input]`.
    pub fn actuation(&self, plant_states: usize) -> Matrix {
        Matrix::zeros(self.drive.rows(), plant_states).beside(&self.drive).beside(&self.pass)
    }

    pub(super) fn augment(&self, plant: &Plant) -> Plant {
        let System { a, b, c, d, b1, c1, d11, d12, d21, weight, start } = self.augment_system(&plant.into(), &plant.dt);
        let (n, all) = (a.rows(), weight.rows());
        let row_sum = |row: &[Rational]| Rational::total(row.iter().map(Rational::magnitude));
        let reach = self.actuation(0).row_iter().map(row_sum).fold(Rational::one(), Ord::max);
        Plant {
            q: weight.block(0..n, 0..n),
            s: weight.block(0..n, n..all),
            r: weight.block(n..all, n..all),
            x0: plant.x0.as_ref().map(|_| start),
            uncertainty: plant.uncertainty.times(&reach),
            a,
            b,
            c,
            d,
            b1,
            c1,
            d11,
            d12,
            d21,
            ..plant.clone()
        }
    }

    pub(super) fn augment_system<T: RationalAlgebra>(&self, plant: &System<T>, dt: &Rational) -> System<T> {
        let (own, n) = (plant.a.rows(), plant.a.rows() + self.a.rows());
        let all = n + self.pass.columns();
        // Every signal is written in terms of the augmented `[state; input]`, and then split.
        let signals = Matrix::identity(own).padded(own, all).above(&self.actuation(own)).lift::<T>();
        let of_controller =
            |state: &Matrix, gain: &Matrix| Matrix::zeros(state.rows(), own).beside(state).beside(gain).lift::<T>();
        let split = |both: Matrix<T>| (both.column_range(0..n), both.column_range(n..all));
        let (from_output, copy) = (self.from_output.lift::<T>(), self.copy.lift::<T>());
        let output = plant.c.beside(&plant.d) * &signals;
        let (a, b) = split(
            (plant.a.beside(&plant.b) * &signals)
                .above(&(of_controller(&self.a, &self.from_gain) + &from_output * &output)),
        );
        let mut measured = of_controller(&self.sense, &Matrix::zeros(self.sense.rows(), all - n)) + &copy * &output;
        let mut d21 = copy * &plant.d21;
        if let Some(bank) = self.banks.iter().find(|bank| bank.is_ideal) {
            let first = bank.term * plant.c.rows();
            measured.set_block(first, 0, &(&plant.c * plant.a.beside(&plant.b) * &signals));
            d21.set_block(first, 0, &(&plant.c * &plant.b1));
        }
        let (c, d) = split(measured);
        let (c1, d12) = split(plant.c1.beside(&plant.d12) * &signals);
        let mut weight = signals.transpose() * &plant.weight * &signals;
        let unit = if dt.is_zero() { T::one() } else { T::constant(dt.clone()) };
        // The quadratic cost weighs each integrator, since the best integral gain would otherwise be zero.
        (own..own + self.integrators()).for_each(|state| weight[(state, state)] = weight[(state, state)].plus(&unit));
        let b1 = plant.b1.above(&(from_output * &plant.d21));
        let start = plant.start.padded(n, plant.start.columns());
        System { a, b, c, d, b1, c1, d11: plant.d11.clone(), d12, d21, weight, start }
    }
}
