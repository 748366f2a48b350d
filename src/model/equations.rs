//! The equations of a closed loop, from the signal that excites a cost to the signal that it judges.
//!
//! Every proof about a cost starts from these, whatever the controller, the weights and the delays are.

use super::{Channel, ChannelMatrices, ControllerModel, Map, Objective, Plant, Problem, Weights};
use crate::budget::{Budget, Budgeted};
use crate::error::Halting;
use crate::exact::rational::{RationalExt, whole};
use crate::exact::{Int, Matrix, Rational, Ring};

/// A controller, and how many of its first states are integrators. The cost `lqr` weighs those.
pub(crate) struct ControlLaw {
    pub model: ControllerModel,
    pub integrators: usize,
}

impl Problem {
    /// The controller of one gain, with only the states that the gain uses.
    pub(crate) fn control_law(&self, gain: &Matrix, budget: &Budget) -> Halting<ControlLaw> {
        if self.controller.terms() == 1 || self.has_delays() {
            return Ok(ControlLaw { model: self.controller.realize(gain, self.period(), budget)?, integrators: 0 });
        }
        let reduced = self.reduce_at(gain, budget)?;
        Ok(reduced.control_law(&reduced.to_static(gain)?))
    }
}

/// `(slope s - dynamics) q = (input + input_rate s) w` and `z = output q + feedthrough w`, with `z` for `s` in
/// discrete time. The unknowns `q` are the states, and then the signals that follow from them at the same instant.
#[derive(Clone)]
pub(crate) struct LoopEquations {
    pub states: usize,
    pub slope: Matrix,
    pub dynamics: Matrix,
    pub input: Matrix,
    /// It is not zero where an ideal derivative acts on `w`.
    pub input_rate: Matrix,
    pub output: Matrix,
    pub feedthrough: Matrix,
    /// The squared size of the output is `z' weight z`. `None` stands for the identity.
    pub weight: Option<Matrix>,
    /// Each dead time, with the row that sets its delayed input. The matrices hold that row without the delay.
    pub delays: Vec<(Rational, usize)>,
}

impl LoopEquations {
    /// The loop of a plant, with the channel that a cost measures. With no cost, it has no input and no output.
    pub fn new(plant: &Plant, law: &ControlLaw, cost: Option<Objective>, weights: &Weights) -> Self {
        let (ControllerModel { a, b, c, d, rate }, delayed) = (&law.model, plant.delayed_inputs());
        let (n, m, p) = (plant.states(), plant.inputs(), plant.outputs());
        let sizes = [n, a.rows(), p, m, delayed.inputs.len()];
        let (states, size) = (n + a.rows(), sizes.iter().sum());
        let (Excitation { b1, d21, load }, mut first) = (Excitation::of(plant, cost), 0);
        let all = size + b1.columns();
        // Each signal is a matrix that picks it out of `[q; w]`.
        let mut next = |count: usize| {
            first += count;
            Matrix::from_fn(count, all, |i, j| Rational::integer((first - count + i == j).into()))
        };
        let ([x, own, y, u, v], w) = (sizes.map(&mut next), next(b1.columns()));
        let placed = |parts: &[(&Matrix, usize)]| {
            let mut rows = Matrix::zeros(parts[0].0.rows(), all);
            parts.iter().for_each(|&(part, column)| rows.set_block(0, column, part));
            rows
        };
        let first_delayed = size - v.rows();
        let motion = placed(&[(&plant.a, 0), (&delayed.b, first_delayed), (&b1, size)]);
        let mut command = c * &own + d * &y;
        if !rate.is_zero() {
            // An initial state is no signal, so the derivative does not see its impulse.
            let seen =
                if cost == Some(Objective::Lqr) { motion.column_range(0..size).padded(n, all) } else { motion.clone() };
            command = command + rate * &plant.c * seen;
        }
        let sources = Vec::from_iter(delayed.inputs.iter().map(|own| own.input));
        let rows = motion
            .above(&(a * &own + b * &y))
            .above(&(placed(&[(&plant.c, 0), (&delayed.d, first_delayed), (&d21, size)]) - &y))
            .above(&-&(command + &u))
            .above(&((&u + placed(&[(&load, size)])).select_rows(&sources) - &v));
        let mut input_rate = Matrix::zeros(size, w.rows());
        input_rate.set_block(states + p, 0, &-&(rate * &d21));
        let of_map = |map: Map| match map {
            Map::Control => u.clone(),
            Map::Complementary => &w - &y,
            _ => y.clone(),
        };
        let (mut weight, integrator_weight) =
            (None, if plant.dt.is_zero() { Rational::one() } else { plant.dt.clone() });
        let judged = match cost {
            Some(Objective::Lqr) => {
                let of_integrators = Matrix::identity(law.integrators).scaled(&integrator_weight);
                weight = Some(plant.joint_weight().block_diagonal(&of_integrators));
                x.above(&u).above(&own.row_range(0..law.integrators))
            }
            Some(Objective::H2 | Objective::Hinf) => {
                placed(&[(&plant.c1, 0), (&plant.d12, states + p), (&plant.d11, size)])
            }
            Some(Objective::Ms | Objective::Msg) => y.clone(),
            Some(Objective::Mt) => of_map(Map::Complementary),
            Some(Objective::Mks) => u.clone(),
            _ => Matrix::zeros(0, all),
        };
        let timed = delayed.inputs.iter().zip(first_delayed..).filter(|(own, _)| !own.time.is_zero());
        let equations = Self {
            states,
            slope: Matrix::identity(states).padded(size, size),
            dynamics: rows.column_range(0..size),
            input: rows.column_range(size..all),
            input_rate,
            output: judged.column_range(0..size),
            feedthrough: judged.column_range(size..all),
            weight: weight.filter(|weight| *weight != Matrix::identity(weight.rows())),
            delays: timed.map(|(own, row)| (own.time.clone(), row)).collect(),
        };
        match cost {
            Some(Objective::Mixed) => equations.weighted(weights.iter().map(|(map, own)| (of_map(map), own.entries()))),
            _ => equations,
        }
    }

    /// The equations whose output stacks each signal under its matrix of transfer functions.
    fn weighted(self, terms: impl Iterator<Item = (Matrix, Matrix<[Vec<Rational>; 2]>)>) -> Self {
        // A filter `num/den` of degree `k` has a signal `η` with `den(s) η` for its input, and `k` derivatives of it.
        let (mut filters, mut outputs) = (Vec::new(), 0);
        for (signal, functions) in terms {
            let is_scalar = functions.shape() == (1, 1);
            let places: Vec<_> =
                if is_scalar { (0..signal.rows()).map(|i| (i, i)).collect() } else { functions.positions().collect() };
            for (i, j) in places {
                let function = functions[if is_scalar { (0, 0) } else { (i, j) }].clone();
                filters.push((outputs + i, signal.row_range(j..j + 1), function));
            }
            outputs += if is_scalar { signal.rows() } else { functions.rows() };
        }
        let degree = |[num, den]: &[Vec<Rational>; 2]| num.len().max(den.len()) - 1;
        let (added, old, inputs) =
            (filters.iter().map(|own| degree(&own.2)).sum::<usize>(), self.slope.rows(), self.input.columns());
        let size = old + added + filters.len();
        let moved = |own: &Matrix| Matrix::zeros(added, added).block_diagonal(own).padded(size, size);
        let lowered = |own: &Matrix| Matrix::zeros(added, inputs).above(own).padded(size, inputs);
        let mut new = Self {
            states: added + self.states,
            slope: Matrix::identity(added + self.states).padded(size, size),
            dynamics: moved(&self.dynamics),
            input: lowered(&self.input),
            input_rate: lowered(&self.input_rate),
            output: Matrix::zeros(outputs, size),
            feedthrough: Matrix::zeros(outputs, inputs),
            weight: None,
            delays: self.delays.iter().map(|(time, row)| (time.clone(), added + row)).collect(),
        };
        let mut first = 0;
        for ((output, signal, function), last) in filters.iter().zip(added + old..) {
            let chain = Vec::from_iter((first..first + degree(function)).chain([last]));
            chain.windows(2).for_each(|pair| new.dynamics[(pair[0], pair[1])] = Rational::one());
            new.dynamics.set_block(last, added, &signal.column_range(0..old));
            new.input.set_block(last, 0, &signal.column_range(old..old + inputs));
            chain.iter().zip(&function[1]).for_each(|(&at, own)| new.dynamics[(last, at)] = -own);
            chain.iter().zip(&function[0]).for_each(|(&at, own)| new.output[(*output, at)] = own.clone());
            first += degree(function);
        }
        new
    }

    /// The same loop with its signals eliminated, and without its delays. `None` where it is ill-posed or improper.
    pub fn state_space(&self, budget: &Budget) -> Budgeted<Option<ClosedSystem>> {
        let (n, size, rates) = (self.states, self.slope.rows(), usize::from(!self.input_rate.is_zero()));
        let inputs = self.input.columns() * (1 + rates);
        let driven = self.input.beside(&self.input_rate).column_range(0..inputs);
        let instant = -&self.dynamics.block(n..size, n..size);
        let Some(inverse) = instant.inverse(budget)? else { return Ok(None) };
        let of_states = self.dynamics.column_range(0..n).beside(&driven);
        let signals = inverse * of_states.row_range(n..size);
        let top = of_states.row_range(0..n) + self.dynamics.block(0..n, n..size) * &signals;
        let direct = self.output.column_range(0..n).beside(&self.feedthrough).padded(self.output.rows(), n + inputs);
        let bottom = direct + self.output.column_range(n..size) * signals;
        Ok(Some(ClosedSystem {
            dynamics: top,
            output: bottom,
            has_input_rates: rates == 1,
            lead: instant.determinant(budget)?,
        }))
    }
}

/// How the exciting signal `w` enters the state, the measurement and the plant's input.
struct Excitation {
    b1: Matrix,
    d21: Matrix,
    load: Matrix,
}

impl Excitation {
    fn of(plant: &Plant, cost: Option<Objective>) -> Self {
        let (n, m, p) = (plant.states(), plant.inputs(), plant.outputs());
        let nowhere = |inputs: usize| {
            let [b1, d21, load] = [n, p, m].map(|rows| Matrix::zeros(rows, inputs));
            Self { b1, d21, load }
        };
        let of_channel = |ChannelMatrices { b1, d21, .. }| Self { load: Matrix::zeros(m, b1.columns()), b1, d21 };
        match cost {
            None => nowhere(0),
            Some(Objective::Lqr) => of_channel(Channel::FROM_X0.matrices(plant)),
            Some(Objective::H2 | Objective::Hinf) => of_channel(Channel::PERFORMANCE.matrices(plant)),
            Some(Objective::Msg) => Self { load: Matrix::identity(m), ..nowhere(m) },
            Some(_) => Self { d21: Matrix::identity(p), ..nowhere(p) },
        }
    }
}

/// A closed loop in state space.
pub(crate) struct ClosedSystem {
    /// `[A B]`.
    pub dynamics: Matrix,
    /// `[C D]`.
    pub output: Matrix,
    /// Whether the second half of the inputs are the derivatives of the first.
    pub has_input_rates: bool,
    /// The determinant of the instantaneous equations, which is `det(I + K D)` for a static gain.
    lead: Rational,
}

/// A transfer matrix over one denominator. Each polynomial has its lowest power first.
pub(crate) struct Transfer {
    /// The determinant of the loop's equations.
    pub denominator: Vec<Rational>,
    /// They are all of one length.
    pub numerators: Matrix<Vec<Rational>>,
}

impl ClosedSystem {
    /// With the characteristic polynomial `p`, the adjugate of `sI - A` is `Σ sᵏ Mₖ`, where `Mₖ₋₁ = A Mₖ + pₖ I`.
    pub fn transfer(&self, budget: &Budget) -> Budgeted<Transfer> {
        let (n, all) = self.dynamics.shape();
        let characteristic = self.dynamics.column_range(0..n).characteristic(budget)?;
        let [(a, unit), (b, input_unit), (c, output_unit)] =
            [self.dynamics.column_range(0..n), self.dynamics.column_range(n..all), self.output.column_range(0..n)]
                .map(|own| own.integer_multiple());
        let direct = self.output.column_range(n..all).scaled(&self.lead);
        let mut terms = Vec::from_iter(characteristic.iter().map(|own| direct.scaled(own)));
        // `moved` is `Mₖ B` times `scale`, a power of the unit that makes it and the next coefficient whole.
        let (mut moved, mut scale) = (b.clone(), Int::one());
        for power in (0..n).rev() {
            let product = &c * &moved;
            let bits = product.entries().iter().map(Int::bits).max().unwrap_or(0);
            budget.check_memory((n * product.entries().len() * (64 + bits / 4)) as f64)?;
            let factor = self.lead.over(&whole(&(&(&scale * &input_unit) * &output_unit)));
            terms[power] = &terms[power] + product.map(|own| whole(own).times(&factor));
            scale = &scale * &unit;
            let coefficient =
                &characteristic[power].numerator() * &scale.divided_exactly(&characteristic[power].denominator());
            moved = &a * &moved + b.scaled(&coefficient);
        }
        let inputs = (all - n) / (1 + usize::from(self.has_input_rates));
        let numerator = |i: usize, j: usize| {
            let mut own = Vec::from_iter(terms.iter().map(|term| term[(i, j)].clone()));
            if self.has_input_rates {
                own.push(Rational::zero());
                terms.iter().zip(&mut own[1..]).for_each(|(term, sum)| *sum = sum.plus(&term[(i, inputs + j)]));
            }
            own
        };
        Ok(Transfer {
            numerators: Matrix::from_fn(self.output.rows(), inputs, numerator),
            denominator: characteristic.iter().map(|own| own.times(&self.lead)).collect(),
        })
    }
}
