//! Dead times between a plant's inputs and its dynamics.

use super::realization::StateSpace;
use super::transfer::TransferFunction;
use super::{GainLimits, Key, Plant, Problem, limits};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, error};
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};

/// One input, after one dead time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DelayedInput {
    pub input: usize,
    pub time: Rational,
}

/// The dead times of a continuous plant: `dx = A x + b v` and `y = C x + d v`, where `v` lists the delayed inputs.
///
/// An input occurs several times where the entries of a transfer matrix delay it differently. The plant's own
/// `B` and `D` are those that it would have if every dead time were zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Delays {
    pub inputs: Vec<DelayedInput>,
    pub b: Matrix,
    pub d: Matrix,
}

impl Plant {
    /// The plant's dead times. A plant without any has one of zero at each input.
    pub(crate) fn delayed_inputs(&self) -> Delays {
        self.delays.clone().unwrap_or_else(|| Delays {
            inputs: (0..self.inputs()).map(|input| DelayedInput { input, time: Rational::zero() }).collect(),
            b: self.b.clone(),
            d: self.d.clone(),
        })
    }

    /// Whether the entries of a transfer matrix delay one input differently.
    ///
    /// Each of that input's delays then drives states of its own. Where two of its entries share a pole, `A` can
    /// have that pole twice, though the true plant needs it only once.
    pub(crate) fn has_split_input(&self) -> bool {
        self.delays.as_ref().is_some_and(|delays| delays.inputs.len() > self.inputs())
    }

    /// The transfer matrix with its dead times. Each entry has at most one of its input's delays.
    pub(crate) fn transfer_matrix(&self, budget: &Budget) -> Halting<Matrix<TransferFunction>> {
        let (inputs, [a, b, c, d]) = (self.delayed_inputs().inputs, self.dynamics());
        let model = StateSpace { a, b, c, d };
        let mut entries = Matrix::filled(self.outputs(), self.inputs(), TransferFunction::from(Fraction::zero()));
        for (row, column) in model.d.positions() {
            let part = model.select(&[row], &[column]).connected_part().transfer_function(budget)?.in_lowest_terms();
            let DelayedInput { input, time } = &inputs[column];
            entries[(row, *input)] = entries[(row, *input)].plus(&part.delayed(&time.clone().into()))?;
        }
        Ok(entries)
    }
}

impl Problem {
    pub(crate) fn has_delays(&self) -> bool {
        self.plants.iter().any(Plant::has_delay)
    }

    /// The problem with every dead time set to zero. It has the same gains, but other poles.
    pub(crate) fn without_delays(&self) -> Self {
        let plants = self.plants.iter().map(|plant| Plant { delays: None, ..plant.clone() }).collect();
        Self { plants, ..self.clone() }
    }

    /// The plants without their dead times under any static gain, with the same region.
    pub(crate) fn bare_plants(&self) -> Self {
        let bare = |plant: &Plant| Plant { delays: None, limits: GainLimits::default(), ..plant.clone() };
        Self { region: self.region.clone(), ..Self::new(self.plants.iter().map(bare).collect()) }
    }

    /// Refuses what cannot be asked of a loop with dead times.
    pub(crate) fn check_delays(&self) -> Result<()> {
        self.without_delays().check_plants()?;
        ensure!(!self.is_dual, "an observer cannot take a delay into account");
        ensure!(
            self.sampling.is_none(),
            "a plant with a delay cannot be sampled; give it in discrete time, where a delay is a whole number of periods"
        );
        let damping = self.region.damping.as_ref().filter(|damping| !damping.is_zero());
        for (name, demand) in [("damping", damping), ("radius", self.region.radius.as_ref())] {
            ensure!(
                demand.is_none(),
                "{name} cannot be met with a delay, which gives a loop infinitely many poles of ever higher frequency; \
                 use decay"
            );
        }
        self.region.validate(&Rational::zero())
    }
}

pub(super) fn dead_time(delay: &Fraction) -> Result<Rational> {
    let time =
        delay.as_number().ok_or_else(|| error!("the delay {delay} must be a number, and not a range or a symbol"))?;
    ensure!(time.sign() >= 0, "the delay is {}, but a plant cannot have a negative delay", to_brief(time));
    Ok(time.clone())
}

/// Gives each dead time of each input a column of its own, which then has no dead time left in it.
pub(super) fn split_by_delay(
    functions: &Matrix<TransferFunction>,
) -> Result<(Matrix<TransferFunction>, Vec<DelayedInput>)> {
    let times = functions.try_map(|function| dead_time(&function.delay))?;
    let mut inputs = Vec::new();
    for input in 0..functions.columns() {
        let rows = (0..functions.rows()).filter(|&row| !functions[(row, input)].num.is_empty());
        let mut own: Vec<Rational> = rows.map(|row| times[(row, input)].clone()).collect();
        own.sort();
        own.dedup();
        own.resize(own.len().max(1), Rational::zero());
        inputs.extend(own.into_iter().map(|time| DelayedInput { input, time }));
    }
    let entry = |row: usize, column: usize| match &inputs[column] {
        DelayedInput { input, time } if times[(row, *input)] == *time => {
            TransferFunction { delay: Fraction::zero(), ..functions[(row, *input)].clone() }
        }
        _ => Fraction::zero().into(),
    };
    Ok((Matrix::from_fn(functions.rows(), inputs.len(), entry), inputs))
}

/// The matrix that copies each of the plant's inputs to its delayed ones.
pub(super) fn fan_out<T: Ring>(inputs: &[DelayedInput]) -> Matrix<T> {
    let count = inputs.iter().map(|delayed| delayed.input + 1).max().unwrap_or(0);
    Matrix::from_fn(inputs.len(), count, |row, input| T::integer((inputs[row].input == input).into()))
}

/// The discrete model that holds each delayed input back, with one state for each period of its dead time.
pub(super) fn shift_registers(inputs: &[DelayedInput], dt: &Rational) -> Result<StateSpace> {
    let periods = |DelayedInput { time, .. }: &DelayedInput| {
        let count = time.over(dt);
        ensure!(
            count.is_integer(),
            "{} is {}, but in discrete time it must be a multiple of dt = {}",
            Key::Delay.name(),
            to_brief(time),
            to_brief(dt)
        );
        Ok((count.to_float() as usize).min(u32::MAX as usize))
    };
    let lengths = inputs.iter().map(periods).collect::<Result<Vec<usize>>>()?;
    let (n, m) = (lengths.iter().sum(), inputs.len());
    limits::check_size(n, m)?;
    let [mut a, mut b, mut c, mut d] =
        [(n, n), (n, m), (m, n), (m, m)].map(|(rows, columns)| Matrix::zeros(rows, columns));
    let mut first = 0;
    for (input, length) in lengths.into_iter().enumerate() {
        if length == 0 {
            d[(input, input)] = Fraction::one();
            continue;
        }
        (b[(first, input)], c[(input, first + length - 1)]) = (Fraction::one(), Fraction::one());
        (first + 1..first + length).for_each(|state| a[(state, state - 1)] = Fraction::one());
        first += length;
    }
    Ok(StateSpace { a, b, c, d })
}
