//! One given controller as a system of its own, in exact numbers.

use super::{Action, Controller, GainSet, Problem};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure};
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};

/// `u = -(c (sI - a)⁻¹ b + d + rate s) y`, with `z` in place of `s` in discrete time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ControllerModel {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
    /// The gain of an ideal derivative. It is zero in discrete time.
    pub rate: Matrix,
}

impl ControllerModel {
    fn of_gain(d: Matrix) -> Self {
        let (m, p) = d.shape();
        Self { a: Matrix::zeros(0, 0), b: Matrix::zeros(0, p), c: Matrix::zeros(m, 0), d, rate: Matrix::zeros(m, p) }
    }

    /// Adds `residue / (s - pole)`, with as many states as the residue has rank.
    fn add_pole(&mut self, pole: &Rational, residue: &Matrix, budget: &Budget) -> Halting<()> {
        let (mixing, pivots) = residue.echelon(budget)?;
        self.a = self.a.block_diagonal(&Matrix::identity(pivots.len()).scaled(pole));
        (self.b, self.c) = (self.b.above(&mixing), self.c.beside(&residue.select_columns(&pivots)));
        Ok(())
    }
}

impl Controller {
    /// The controller that a gain stands for. One of fixed order keeps all its states, and any other is minimal.
    pub(crate) fn realize(&self, gain: &Matrix, dt: &Rational, budget: &Budget) -> Halting<ControllerModel> {
        self.check()?;
        let mut parts = self.parts(gain).into_iter().map(|(_, part)| part);
        let mut next = || parts.next().unwrap_or_else(|| gain.clone());
        if let Self::Order(1..) = self {
            let (a, b, c) = (next(), next(), next());
            return Ok(ControllerModel { a, b, c, ..ControllerModel::of_gain(next()) });
        }
        let mut model = ControllerModel::of_gain(next());
        let (step, rest) =
            if dt.is_zero() { (Rational::one(), Rational::zero()) } else { (dt.clone(), Rational::one()) };
        for &action in &self.actions()[1..] {
            let (block, lag) = (next(), self.filter().map_or_else(Rational::zero, |filter| filter.plus(dt)));
            match action {
                Action::Derivative if lag.is_zero() => model.rate = block,
                Action::Derivative => {
                    let (direct, leak) = (block.scaled(&lag.recip()), step.over(&lag));
                    model.add_pole(&rest.minus(&leak), &direct.scaled(&-leak), budget)?;
                    model.d = &model.d + direct;
                }
                _ => model.add_pole(&rest, &block.scaled(&step), budget)?,
            }
        }
        Ok(model)
    }

    /// Refuses a negative filter.
    fn check(&self) -> Result<()> {
        if let Some(filter) = self.filter() {
            ensure!(filter.sign() >= 0, "the derivative's filter is {}, but must not be negative", to_brief(filter));
        }
        Ok(())
    }
}

impl Problem {
    /// The structure and the bounds of the gain, in the user's layout.
    pub(crate) fn allowed_gains(&self) -> Result<GainSet> {
        let first = self.check_plants()?;
        self.gain_set((first.inputs(), first.outputs()))
    }
}
