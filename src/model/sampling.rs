//! A continuous plant under a digital controller, lifted to one discrete plant for each period.
//!
//! The matrices come with a proven error bound, so that a proof covers the continuous plant. The
//! weights are the exact equivalent of the continuous cost, between the samples too, in floating point.
//! References: Cao, Lam and Sun, section 4; Werner and Furuta, section 4; Van Loan, *IEEE
//! Transactions on Automatic Control* 23 (1978).

use super::{Pattern, Plant, limits};
use crate::budget::Budget;
use crate::error::{Error, Halting, Result, ensure, error};
use crate::exact::decimal::{binary_value, to_brief};
use crate::exact::enclosure::Enclosure;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::numeric::Mat;
use crate::numeric::dense::{all_finite, from_blocks, identity, symmetric_part};
use crate::numeric::elementary::log2;

/// The most sub-intervals of a period.
const MOST_STEPS: usize = 1000;

/// How a digital controller meets a continuous plant.
#[derive(Clone, Debug, PartialEq)]
pub struct Sampling {
    pub(crate) period: Rational,
    pub(crate) steps: Vec<usize>,
    pub(crate) fast_sampling: bool,
}

impl Sampling {
    /// One sample and one held input for each period.
    pub fn hold(period: Rational) -> Self {
        Self::periodic(period, vec![1])
    }

    /// One sample for each period, and inputs that change `steps` times in it: one number for all
    /// inputs, or one for each. `K` has a row for each step, input by input.
    pub fn periodic(period: Rational, steps: Vec<usize>) -> Self {
        Self { period, steps, fast_sampling: false }
    }

    /// One held input for each period, from the `steps` samples of the period before. `K` has a
    /// block of columns for each sample, oldest first.
    pub fn fast_sampling(period: Rational, steps: usize) -> Self {
        Self { period, steps: vec![steps], fast_sampling: true }
    }

    /// The period.
    pub fn period(&self) -> &Rational {
        &self.period
    }

    /// The steps, as they were given.
    pub fn steps(&self) -> &[usize] {
        &self.steps
    }

    pub(super) fn validate(&self, plant: &Plant) -> Result<()> {
        ensure!(
            plant.dt.is_zero(),
            "sampling needs continuous plants, but this one has dt = {}; use design without a period",
            to_brief(&plant.dt)
        );
        ensure!(self.period.sign() > 0, "the period is {}, but must be positive", to_brief(&self.period));
        let (given, inputs) = (self.steps.len(), plant.inputs());
        ensure!(
            given == 1 || given == inputs,
            "steps has {given} numbers, but the plant has {inputs} inputs: give one number, or one for each input"
        );
        ensure!(!self.steps.contains(&0), "steps must be at least 1");
        ensure!(
            self.sub_intervals() <= MOST_STEPS,
            "the steps divide the period into more parts than the limit of {MOST_STEPS}"
        );
        let (rows, columns) = self.gain_shape((inputs, plant.outputs()));
        limits::check_size(rows, columns)
    }

    /// The least common multiple of the steps.
    pub(crate) fn sub_intervals(&self) -> usize {
        self.steps
            .iter()
            .fold(1, |common, &steps| num_integer::lcm(common.min(MOST_STEPS + 1), steps.min(MOST_STEPS + 1)))
    }

    /// How often an input changes in a period.
    pub(crate) fn changes(&self, input: usize) -> usize {
        if self.fast_sampling { 1 } else { self.steps[input % self.steps.len()] }
    }

    pub(super) fn gain_shape(&self, (inputs, outputs): (usize, usize)) -> (usize, usize) {
        (
            (0..inputs).map(|input| self.changes(input)).sum(),
            if self.fast_sampling { outputs * self.steps[0] } else { outputs },
        )
    }

    /// A pattern for a constant gain, repeated for each step or sample.
    pub(super) fn spread(&self, pattern: &Pattern) -> Pattern {
        let rows: Vec<usize> =
            (0..pattern.rows()).flat_map(|input| std::iter::repeat_n(input, self.changes(input))).collect();
        Matrix::from_fn(rows.len(), self.gain_shape(pattern.shape()).1, |i, j| {
            pattern[(rows[i], j % pattern.columns())].clone()
        })
    }

    /// Picks the plant's input during one sub-interval from the lifted input.
    pub(crate) fn selector(&self, inputs: usize, sub_interval: usize) -> Matrix {
        let start = |input: usize| (0..input).map(|earlier| self.changes(earlier)).sum::<usize>();
        let rows: Vec<usize> =
            (0..inputs).map(|input| start(input) + sub_interval * self.changes(input) / self.sub_intervals()).collect();
        Matrix::from_fn(inputs, start(inputs), |i, j| Rational::integer((rows[i] == j).into()))
    }

    /// The discrete plant from one sample of the output to the next. It has no `w` or `z`.
    pub(crate) fn lift(&self, plant: &Plant, budget: &Budget) -> Halting<Plant> {
        let (own, m, parts) = (plant.states(), plant.inputs(), self.sub_intervals());
        let (lifted_inputs, _) = self.gain_shape((m, plant.outputs()));
        let width = own + lifted_inputs;
        let length = self.period.over(&Rational::integer(parts as i64));
        let generator = plant.a.beside(&plant.b).padded(own + m, own + m);
        let step = Enclosure::exponential(&generator.scaled(&length), budget)?
            .ok_or_else(|| self.too_long())?
            .rearranged(|all| all.row_range(0..own));
        let running = plant.joint_weight();
        let step_weight = integrated_weight(&generator.to_floats(), &running.to_floats(), length.to_float());
        // `state` and `signals` are the maps from `[x; lifted input]` at the start of the period.
        let mut state = Enclosure::of(&Matrix::identity(own).padded(own, width));
        let (mut weight, mut outputs) = (Mat::zeros(width, width), Vec::new());
        for part in 0..parts {
            budget.check()?;
            let input = Enclosure::of(&Matrix::zeros(m, own).beside(&self.selector(m, part)));
            let signals = state.above(&input);
            let floats = signals.center().to_floats();
            weight += floats.transpose() * &step_weight * floats;
            state = Some(step.times(&signals)).filter(|state| !state.is_huge()).ok_or_else(|| self.too_long())?;
            if self.fast_sampling {
                outputs.push(Enclosure::of(&plant.c.beside(&plant.d)).times(&state.above(&input)));
            }
        }
        // Fast samples are kept as further states, so the loop has the pole that the held input adds.
        let next = outputs.iter().fold(state, |all, sample| all.above(sample));
        let (n, center) = (next.center.rows(), next.center());
        let (c, d) = match self.fast_sampling {
            true => (Matrix::identity(n).row_range(own..n), Matrix::zeros(n - own, m)),
            false => (plant.c.clone(), &plant.d * self.selector(m, 0)),
        };
        let weight = Some(symmetric_part(&weight))
            .filter(|weight| all_finite(weight.as_slice()))
            .ok_or_else(|| self.too_long())?;
        let weight = Matrix::from_fn(width, width, |i, j| binary_value(weight[(i, j)]));
        Ok(Plant {
            a: center.column_range(0..own).padded(n, n),
            b: center.column_range(own..width),
            b1: Matrix::zeros(n, 1),
            c1: Matrix::zeros(1, n),
            d11: Matrix::zeros(1, 1),
            d12: Matrix::zeros(1, lifted_inputs),
            d21: Matrix::zeros(c.rows(), 1),
            q: weight.block(0..own, 0..own).padded(n, n),
            s: weight.block(0..own, own..width).padded(n, lifted_inputs),
            r: weight.block(own..width, own..width),
            x0: plant.x0.as_ref().map(|x0| x0.padded(n, 1)),
            dt: self.period.clone(),
            uncertainty: next.radius(),
            c,
            d,
            ..plant.clone()
        })
    }

    fn too_long(&self) -> Error {
        error!(
            "in a period of {} the plant or its cost grows beyond floating point; choose a shorter one",
            to_brief(&self.period)
        )
    }
}

/// `∫ exp(F't) W exp(Ft) dt` over a length of time: Van Loan's block exponential on a short piece,
/// then doubling, since the block's backward half would overflow for a stiff plant.
fn integrated_weight(generator: &Mat, running: &Mat, length: f64) -> Mat {
    let n = generator.nrows();
    let doublings = log2(generator.norm() * length).ceil().clamp(0.0, 1100.0) as i32;
    let (piece, size) = (length * 0.5f64.powi(doublings), running.norm().max(f64::MIN_POSITIVE));
    let exponent = from_blocks(&[
        &[&(generator.transpose() * -piece), &(running / size)],
        &[&Mat::zeros(n, n), &(generator * piece)],
    ]);
    let block = exponential(&exponent);
    let mut transition = block.view((n, n), (n, n)).into_owned();
    let mut weight = transition.transpose() * block.view((0, n), (n, n)) * (piece * size);
    for _ in 0..doublings {
        weight += transition.transpose() * &weight * &transition;
        transition = &transition * &transition;
    }
    weight
}

/// `exp(matrix)` in floating point; not finite where the matrix is not.
pub(crate) fn exponential(matrix: &Mat) -> Mat {
    if matrix.norm().is_finite() { matrix.exp() } else { identity(matrix.nrows()) * f64::NAN }
}
