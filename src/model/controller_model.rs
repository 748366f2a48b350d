//! One given controller as a system of its own, in exact numbers.

use super::{Action, Controller, Plant, Problem, StateSpace, TransferFunction};
use crate::algebra::Fraction;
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
    pub(super) fn of_gain(d: Matrix) -> Self {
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

    /// The model of a function whose coefficients are numbers, and which has at most one more zero than poles.
    fn of_function(function: &TransferFunction) -> Result<Self> {
        let lead = |coefficients: &[Fraction]| coefficients.last().cloned().unwrap_or_else(Fraction::zero);
        ensure!(function.relative_degree() >= -1, "the controller is improper by more than one derivative");
        let rate = lead(&function.num).checked_over(&lead(&function.den)).filter(|_| function.relative_degree() < 0);
        let rate = rate.unwrap_or_else(Fraction::zero);
        let proper = function.plus(&TransferFunction::variable().times(&rate.negated().into())?)?;
        let StateSpace { a, b, c, d } = StateSpace::of_column(&[proper.in_lowest_terms()])?;
        let number = |entry: &Fraction| entry.as_number().cloned().unwrap_or_default();
        let [a, b, c, d, rate] = [a, b, c, d, Matrix::filled(1, 1, rate)].map(|matrix| matrix.map(number));
        Ok(Self { a, b, c, d, rate })
    }

    /// The numerator and the monic denominator from one measurement to one input, in lowest terms.
    /// The lowest power comes first.
    pub fn function(&self, (input, output): (usize, usize), budget: &Budget) -> Halting<[Vec<Rational>; 2]> {
        let [a, b, c, d] = [&self.a, &self.b, &self.c, &self.d].map(Matrix::lift::<Fraction>);
        let proper = StateSpace { a, b, c, d }.select(&[input], &[output]).transfer_function(budget)?;
        let derivative =
            TransferFunction::variable().times(&Fraction::from(self.rate[(input, output)].clone()).into())?;
        let TransferFunction { num, den, .. } = proper.plus(&derivative)?.in_lowest_terms();
        let [num, den] = [num, den].map(|own| Vec::from_iter(own.iter().filter_map(Fraction::as_number).cloned()));
        let lead = den.last().cloned().unwrap_or_else(Rational::one);
        Ok([num, den].map(|own| own.iter().map(|coefficient| coefficient.over(&lead)).collect()))
    }
}

impl Controller {
    /// The controller that a gain stands for. One of fixed order keeps all its states, and any other is minimal.
    pub(crate) fn realize(&self, gain: &Matrix, dt: &Rational, budget: &Budget) -> Halting<ControllerModel> {
        self.check(dt)?;
        if let Self::Formula(formula) = self {
            return Ok(ControllerModel::of_function(&formula.at(gain.entries())?.in_lowest_terms())?);
        }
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

    /// Refuses a controller that does not suit a loop with this period.
    fn check(&self, dt: &Rational) -> Result<()> {
        if let Some(filter) = self.filter() {
            ensure!(filter.sign() >= 0, "the derivative's filter is {}, but must not be negative", to_brief(filter));
        }
        if let Self::Formula(formula) = self { formula.check(dt) } else { Ok(()) }
    }

    /// Whether the controller may differentiate the measurements without a filter.
    pub(crate) fn has_ideal_derivative(&self, dt: &Rational) -> bool {
        let is_improper = matches!(self, Self::Formula(formula) if formula.function().relative_degree() < 0);
        dt.is_zero() && (is_improper || self.filter().is_some_and(Rational::is_zero))
    }
}

impl Plant {
    /// Refuses a plant whose output has no derivative.
    fn check_differentiable(&self, label: &str) -> Result<()> {
        ensure!(
            self.d.is_zero() && self.delays.iter().all(|delays| delays.d.is_zero()),
            "{label} has a direct feedthrough D, so an ideal derivative makes the loop improper; give it a filter"
        );
        ensure!(self.d21.is_zero(), "{label} has noise D21 on its measurements, so the derivative needs a filter");
        Ok(())
    }

    /// The plant that measures `dy/dt` below `y`.
    fn with_output_rates(&self) -> Self {
        let [c, d, d21] = [(&self.c, &self.a), (&self.d, &self.b), (&self.d21, &self.b1)]
            .map(|(measured, driving)| measured.above(&(&self.c * driving)));
        Self { c, d, d21, ..self.clone() }
    }
}

impl Problem {
    pub(super) fn check_controller(&self) -> Result<()> {
        self.controller.check(self.period())?;
        for (index, plant) in self.plants.iter().enumerate() {
            let (inputs, outputs) = (plant.inputs(), plant.outputs());
            ensure!(
                self.controller.as_formula().is_none() || (inputs, outputs) == (1, 1),
                "a controller's formula is for one loop, but {} has {inputs} inputs and {outputs} outputs",
                self.label(index)
            );
            if self.controller.has_ideal_derivative(self.period()) {
                plant.check_differentiable(&self.label(index))?;
            }
        }
        Ok(())
    }

    /// The same loops, with the controller of one gain written as one of fixed order. The result has the same
    /// region, but no structure or bounds. This is how a formula is judged, since its loop is not linear in its names.
    pub(crate) fn realized(&self, gain: &Matrix, budget: &Budget) -> Halting<(Self, Matrix)> {
        self.allowed_gains()?.check_shape(gain)?;
        let ControllerModel { a, mut b, c, mut d, rate } = self.controller.realize(gain, self.period(), budget)?;
        let mut plants: Vec<Plant> =
            self.plants.iter().map(|plant| Plant { limits: Default::default(), ..plant.clone() }).collect();
        if !rate.is_zero() {
            plants = plants.iter().map(Plant::with_output_rates).collect();
            (b, d) = (b.padded(b.rows(), 2 * b.columns()), d.beside(&rate));
        }
        let (controller, region, sampling) = (Controller::Order(a.rows()), self.region.clone(), self.sampling.clone());
        Ok((Self { controller, region, sampling, ..Self::new(plants) }, d.beside(&c).above(&-&b.beside(&a))))
    }
}
