//! The options that state a problem: its plants, the constraints on the gain, and the kind of controller.

use super::Context;
use super::options::options;
use super::plants::PlantOptions;
use super::values::from_text;
use crate::error::{Result, ensure};
use crate::exact::{Rational, Ring};
use crate::model::{Controller, ControllerFormula, Pattern, PoleRegion, Problem, Sampling};

options! {
    /// All that a proof covers.
    struct ProblemOptions {
        plants: PlantOptions,
        constraints: ConstraintOptions,
        controller: ControllerOptions,
    }
}

options! {
    /// Where the poles must lie, and which gains are allowed.
    struct ConstraintOptions under "Constraints" {
        /// Every pole must have Re s < -A; in discrete time, |z| < exp(-A dt)
        decay: Option<Rational> = "A",
        /// Every pole must have a damping ratio above Z
        damping: Option<Rational> = "Z",
        /// Every pole must have |s| < R
        radius: Option<Rational> = "R",
        /// The fixed entries of the gain, with nan for a free one, as "[nan 0; 0 nan]"; or the word diagonal
        structure: Option<Structure> = "MATRIX",
        /// Lower bounds on the entries of the gain: one number for all, or a matrix
        k_min: Option<Pattern> = "MATRIX",
        /// Upper bounds on the entries of the gain: one number for all, or a matrix
        k_max: Option<Pattern> = "MATRIX",
        /// A bound on the magnitude of every entry of the gain
        max_gain: Option<Rational> = "G",
    }
}

options! {
    /// The kind of controller. Without these options it is a static gain.
    struct ControllerOptions under "Controller" {
        /// Use a controller with N states
        order: Option<usize> = "N",
        /// Use the controller pi, pd or pid, or a formula whose names are tuned, as "k*(s+a)/(s+b)"
        controller: Option<Terms> = "TERMS",
        /// The time constant of the derivative's filter; 0 is an ideal derivative [default: 0.01, but tune chooses it]
        filter: Option<Rational> = "T",
    }
}

/// Which entries of the gain are fixed.
pub(crate) enum Structure {
    /// Those off the diagonal are zero, whatever the gain's size.
    Diagonal,
    Entries(Pattern),
}

from_text! {
    Structure => |text: &str| if text == "diagonal" { Ok(Self::Diagonal) } else { text.parse().map(Self::Entries) },
}

/// The terms of a classical controller, or a formula.
pub(crate) enum Terms {
    Pi,
    Pd,
    Pid,
    Formula(Box<ControllerFormula>),
}

from_text! {
    Terms => |text: &str| match text.to_lowercase().as_str() {
        "pi" => Ok(Self::Pi),
        "pd" => Ok(Self::Pd),
        "pid" => Ok(Self::Pid),
        _ => text.parse().map(|formula| Self::Formula(Box::new(formula))),
    },
}

impl ControllerOptions {
    fn controller(&self) -> Result<Controller> {
        ensure!(self.order.is_none() || self.controller.is_none(), Usage: "give --order or --controller, not both");
        let controller = match &self.controller {
            Some(Terms::Pi) => Controller::Pi,
            Some(Terms::Pd) => Controller::pd(self.filter.clone()),
            Some(Terms::Pid) => Controller::pid(self.filter.clone()),
            Some(Terms::Formula(formula)) => Controller::Formula(formula.clone()),
            None => self.order.map_or(Controller::Static, Controller::Order),
        };
        ensure!(
            self.filter.is_none() || controller.filter().is_some(),
            Usage: "--filter belongs to --controller pid and --controller pd"
        );
        Ok(controller)
    }
}

impl ProblemOptions {
    /// The options with a PID controller unless they name another, and whether they leave its filter open.
    pub fn for_tuning(mut self) -> (Self, bool) {
        let ControllerOptions { order, controller, filter } = &mut self.controller;
        if order.is_none() {
            controller.get_or_insert(Terms::Pid);
        }
        let is_open = filter.is_none() && matches!(controller, Some(Terms::Pd | Terms::Pid));
        (self, is_open)
    }

    /// The problem of a feedback gain.
    pub fn read(&self, context: &Context) -> Result<Problem> {
        self.read_as(false, context)
    }

    /// The same, for a digital gain that holds its input over this period, where one is given.
    pub fn read_sampled(&self, period: Option<Rational>, context: &Context) -> Result<Problem> {
        Ok(Problem { sampling: period.map(Sampling::hold), ..self.read(context)? })
    }

    /// The problem of a feedback gain, or else the dual problem of an observer's gain.
    pub fn read_as(&self, is_observer: bool, context: &Context) -> Result<Problem> {
        let ConstraintOptions { decay, damping, radius, structure, k_min, k_max, max_gain } = &self.constraints;
        let stated = Problem {
            controller: self.controller.controller()?,
            region: PoleRegion { decay: decay.clone(), damping: damping.clone(), radius: radius.clone() },
            structure: if let Some(Structure::Entries(entries)) = structure { Some(entries.clone()) } else { None },
            k_min: k_min.clone(),
            k_max: k_max.clone(),
            max_gain: max_gain.clone(),
            ..Problem::new(self.plants.read(is_observer, context)?)
        };
        let mut problem = if is_observer { stated.dual()? } else { stated };
        if let Some(Structure::Diagonal) = structure {
            let (rows, columns) = (problem.plants[0].inputs(), problem.plants[0].outputs());
            problem.structure = Some(Pattern::from_fn(rows, columns, |i, j| (i != j).then(Rational::zero)));
        }
        Ok(problem)
    }
}
