//! A linear plant with its costs, in exact numbers.

use std::sync::Arc;

use super::delays::{DelayedInput, Delays};
use super::parameters::Formulas;
use super::{GainLimits, Key, PlantBuilder, PlantParameter};
use crate::algebra::Fraction;
use crate::budget::{Budget, Budgeted};
use crate::error::{Result, bail, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::numeric::Time;

/// A linear time-invariant plant, to be closed by `u = -K y`.
///
/// ```text
/// dx = A x + B1 w  + B u          (the next x, where dt > 0)
///  z = C1 x + D11 w + D12 u
///  y = C x + D21 w + D u
/// ```
///
/// Its quadratic cost is `x'Qx + 2x'Su + u'Ru`.
///
/// A plant may have [dead times](Plant::has_delay) and [parameters](Plant::parameters). Its matrices are then those
/// without the dead times, at the nominal value of each range and at an arbitrary value of each symbol.
#[derive(Clone, Debug, PartialEq)]
pub struct Plant {
    pub(crate) name: Option<String>,
    pub(crate) a: Matrix,
    pub(crate) b: Matrix,
    pub(crate) c: Matrix,
    pub(crate) d: Matrix,
    pub(crate) b1: Matrix,
    pub(crate) c1: Matrix,
    pub(crate) d11: Matrix,
    pub(crate) d12: Matrix,
    pub(crate) d21: Matrix,
    pub(crate) q: Matrix,
    pub(crate) r: Matrix,
    pub(crate) s: Matrix,
    pub(crate) x0: Option<Matrix>,
    pub(crate) dt: Rational,
    pub(crate) limits: GainLimits,
    /// The leading states that are the plant's own. The rest are a controller's, and start at rest.
    pub(crate) own_states: usize,
    /// For a sampled plant, how far the true `[A B]` may be from this one, as a largest row sum.
    pub(crate) uncertainty: Rational,
    pub(crate) delays: Option<Delays>,
    /// The matrices as formulas, where the plant has ranges or symbols.
    pub(crate) formulas: Option<Arc<Formulas>>,
}

macro_rules! matrices {
    ($($name:ident $doc:literal,)*) => {$(
        #[doc = $doc]
        pub fn $name(&self) -> &Matrix {
            &self.$name
        }
    )*};
}

impl Plant {
    /// Begins a plant in state space. Without `C`, the whole state is measured.
    pub fn state_space(a: Matrix, b: Matrix) -> PlantBuilder {
        PlantBuilder::empty().a(a).b(b)
    }

    /// Begins a plant with one input and one output. The highest power comes first.
    pub fn transfer_function(num: &[Rational], den: &[Rational]) -> PlantBuilder {
        let row = |coefficients: &[Rational]| Matrix::from_entries(1, coefficients.len(), coefficients.to_vec());
        PlantBuilder::empty().num(row(num)).den(row(den))
    }

    /// The name, where it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    matrices! {
        a "The state matrix.",
        b "The input matrix.",
        c "The measurement matrix.",
        d "The feedthrough from the input to the measurement.",
        b1 "How the disturbance enters.",
        c1 "The performance output.",
        d11 "From the disturbance to the performance output.",
        d12 "From the input to the performance output.",
        d21 "From the disturbance to the measurement.",
        q "The state's weight.",
        r "The input's weight.",
        s "The cross weight.",
    }

    /// The initial state of the `lqr` cost, where there is one.
    pub fn x0(&self) -> Option<&Matrix> {
        self.x0.as_ref()
    }

    /// The sampling period, which is zero in continuous time.
    pub fn dt(&self) -> &Rational {
        &self.dt
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.a.rows()
    }

    /// The number of inputs, and so of the gain's rows.
    pub fn inputs(&self) -> usize {
        self.b.columns()
    }

    /// The number of measurements, and so of the gain's columns.
    pub fn outputs(&self) -> usize {
        self.c.rows()
    }

    /// Whether a continuous plant has a dead time. That of a discrete plant has become further states.
    pub fn has_delay(&self) -> bool {
        self.delays.is_some()
    }

    /// The ranges and symbols that the plant depends on, in alphabetical order.
    pub fn parameters(&self) -> &[PlantParameter] {
        self.formulas.as_ref().map_or(&[], |formulas| &formulas.parameters)
    }

    /// The plant with a number for each of its [parameters](Self::parameters), in their order.
    pub fn at(&self, values: &[Rational]) -> Result<Self> {
        let count = self.parameters().len();
        ensure!(values.len() == count, "the plant has {count} parameters, but {} values are given", values.len());
        let Some(formulas) = &self.formulas else { return Ok(self.clone()) };
        let inputs = self.delays.as_ref().map_or(&[][..], |delays| &delays.inputs);
        let plant = Self::evaluated(formulas, values, inputs, &self.dt)?;
        Ok(Self { name: self.name.clone(), limits: self.limits.clone(), ..plant })
    }

    /// Refuses the dead times, ranges and symbols that a job cannot honour, by name.
    pub(crate) fn require_numbers(&self, label: &str) -> Result<()> {
        ensure!(!self.has_delay(), "{label} has a delay, which this job cannot take into account");
        let Some(parameter) = self.parameters().first() else { return Ok(()) };
        let names: Vec<&str> = self.parameters().iter().map(|own| own.name.as_str()).collect();
        let kind = if parameter.values.is_range() { "range" } else { "symbol" };
        bail!(
            "{label} depends on {}, but this job needs a number in place of each {kind}; give them as in --parameter {}=1",
            names.join(", "),
            parameter.name
        )
    }

    /// The plant at the reference point of its formulas, which it keeps where they have parameters.
    pub(super) fn of_formulas(formulas: Formulas, inputs: &[DelayedInput], dt: &Rational) -> Result<Self> {
        let attempt = |attempt: usize| Self::evaluated(&formulas, &formulas.reference_point(attempt), inputs, dt);
        let plant = (1..8).fold(attempt(0), |plant, next| plant.or_else(|_| attempt(next)))?;
        Ok(Self { formulas: (!formulas.parameters.is_empty()).then(|| formulas.into()), ..plant })
    }

    fn evaluated(formulas: &Formulas, values: &[Rational], inputs: &[DelayedInput], dt: &Rational) -> Result<Self> {
        let evaluate = |matrix: &Matrix<Fraction>| formulas.evaluate(matrix, values);
        let matrix = |key: Key| evaluate(&formulas.matrices[&key]).map_err(|cause| cause.at(key.name()));
        let delays = |[b, d]: &[Matrix<Fraction>; 2]| -> Result<_> {
            Ok(Delays { inputs: inputs.to_vec(), b: evaluate(b)?, d: evaluate(d)? })
        };
        Ok(Self {
            name: None,
            a: matrix(Key::A)?,
            b: matrix(Key::B)?,
            c: matrix(Key::C)?,
            d: matrix(Key::D)?,
            b1: matrix(Key::B1)?,
            c1: matrix(Key::C1)?,
            d11: matrix(Key::D11)?,
            d12: matrix(Key::D12)?,
            d21: matrix(Key::D21)?,
            q: matrix(Key::Q)?,
            r: matrix(Key::R)?,
            s: matrix(Key::S)?,
            x0: formulas.matrices.contains_key(&Key::X0).then(|| matrix(Key::X0)).transpose()?,
            dt: dt.clone(),
            limits: GainLimits::default(),
            own_states: formulas.matrices[&Key::A].rows(),
            uncertainty: Rational::zero(),
            delays: formulas.delayed.as_ref().map(delays).transpose()?,
            formulas: None,
        })
    }

    pub(crate) fn time(&self) -> Time {
        if self.dt.is_zero() { Time::Continuous } else { Time::Discrete }
    }

    /// `[Q S; S' R]`.
    pub(crate) fn joint_weight(&self) -> Matrix {
        self.q.beside(&self.s).above(&self.s.transpose().beside(&self.r))
    }

    /// The `F` of `u = -F x` under a gain, or `None` where the loop is ill-posed: `I + K D` is singular.
    pub(crate) fn state_gain(&self, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Matrix>> {
        if self.d.is_zero() {
            return Ok(Some(gain * &self.c));
        }
        Ok((gain * &self.d).shifted(&Rational::one()).inverse(budget)?.map(|inverse| inverse * gain * &self.c))
    }

    /// The closed loop's state matrix, or `None` where the loop is ill-posed.
    pub(crate) fn closed_loop(&self, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Matrix>> {
        Ok(self.state_gain(gain, budget)?.map(|feedback| self.under(&feedback)))
    }

    /// The state matrix under `u = -feedback x`.
    pub(crate) fn under(&self, feedback: &Matrix) -> Matrix {
        &self.a - &self.b * feedback
    }
}
