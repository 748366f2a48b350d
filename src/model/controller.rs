//! The kinds of controller, and the layout of the gain `K` for each.

use super::{ControllerFormula, Pattern};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational};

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
    /// `u = -(Kp + Kd s/(τ s + 1)) y`. `K` is `[Kp Kd]`. [`Controller::pd`] makes it.
    #[non_exhaustive]
    Pd {
        /// The time constant `τ`.
        filter: Rational,
    },
    /// `u = -C y`, where `C` is a formula for one loop. `K` is the row of its tuned names.
    Formula(Box<ControllerFormula>),
}

/// One of the m×p blocks that stand side by side in the `K` of a PI, PD or PID controller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Proportional,
    Integral,
    Derivative,
}

impl Action {
    /// The name of its block.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proportional => "Kp",
            Self::Integral => "Ki",
            Self::Derivative => "Kd",
        }
    }
}

fn filter_or_default(filter: Option<Rational>) -> Rational {
    filter.unwrap_or_else(|| fraction(1, 100))
}

impl Controller {
    /// A PID controller whose derivative's filter has this time constant; 0.01 for `None`. Zero is an ideal derivative.
    pub fn pid(filter: impl Into<Option<Rational>>) -> Self {
        Self::Pid { filter: filter_or_default(filter.into()) }
    }

    /// A PD controller whose derivative's filter has this time constant; 0.01 for `None`.
    pub fn pd(filter: impl Into<Option<Rational>>) -> Self {
        Self::Pd { filter: filter_or_default(filter.into()) }
    }

    /// The controller of a formula such as `k*(s+a)/(s+b)`.
    pub fn formula(formula: ControllerFormula) -> Self {
        Self::Formula(formula.into())
    }

    pub(crate) fn as_formula(&self) -> Option<&ControllerFormula> {
        if let Self::Formula(formula) = self { Some(formula) } else { None }
    }

    /// The time constant of the derivative's filter, where there is a derivative.
    pub fn filter(&self) -> Option<&Rational> {
        if let Self::Pid { filter } | Self::Pd { filter } = self { Some(filter) } else { None }
    }

    /// The blocks of `K`, from left to right.
    pub(crate) fn actions(&self) -> &'static [Action] {
        match self {
            Self::Static | Self::Order(_) | Self::Formula(_) => &[Action::Proportional],
            Self::Pi => &[Action::Proportional, Action::Integral],
            Self::Pd { .. } => &[Action::Proportional, Action::Derivative],
            Self::Pid { .. } => &[Action::Proportional, Action::Integral, Action::Derivative],
        }
    }

    /// How many m×p blocks stand side by side in `K`.
    pub(crate) fn terms(&self) -> usize {
        self.actions().len()
    }

    pub(crate) fn gain_shape(&self, (inputs, outputs): (usize, usize)) -> (usize, usize) {
        if let Self::Formula(formula) = self {
            return (1, formula.names().len());
        }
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
            Self::Static | Self::Order(0) | Self::Formula(_) => Vec::new(),
            Self::Order(states) => {
                let (m, p) = (rows - states, columns - states);
                let (ak, bk) = (-&gain.block(m..rows, p..columns), -&gain.block(m..rows, 0..p));
                vec![("Ak", ak), ("Bk", bk), ("Ck", gain.block(0..m, p..columns)), ("Dk", gain.block(0..m, 0..p))]
            }
            _ => {
                let p = columns / self.terms();
                let block = |term: usize| gain.column_range(term * p..(term + 1) * p);
                self.actions().iter().enumerate().map(|(term, action)| (action.name(), block(term))).collect()
            }
        }
    }
}
