//! A linear plant with its costs, in exact numbers.

use super::{GainLimits, PlantBuilder};
use crate::budget::{Budget, Budgeted};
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
