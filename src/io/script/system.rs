//! The `ss`, `tf` and `zpk` objects of a script, and their connections.

use std::collections::BTreeMap;

use super::scalar;
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halting, Result, bail, ensure, error};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{StateSpace, TransferFunction, limits};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::io) enum Model {
    /// The dead times are in [`System::delays`], and not in these functions.
    Transfer(Matrix<TransferFunction>),
    /// The second part is the `E` of a descriptor system.
    States(StateSpace, Option<Matrix<Fraction>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::io) struct System {
    pub model: Model,
    /// The whole dead time from each input to each output. In discrete time it counts samples.
    pub delays: Matrix<Fraction>,
    /// What each of `InputDelay`, `OutputDelay` and `ioDelay` added to that, since setting one again replaces it.
    pub delay_properties: BTreeMap<String, Matrix<Fraction>>,
    /// Zero in continuous time, and -1 where the period is not known.
    pub dt: Rational,
}

impl System {
    fn new(model: Model, delays: Matrix<Fraction>, dt: Rational) -> Result<Self> {
        let system = Self { model, delays, delay_properties: BTreeMap::new(), dt };
        limits::check_size(system.order(), 1)?;
        system.coefficients().try_for_each(scalar::check_size)?;
        Ok(system)
    }

    pub fn gain(gain: &Matrix<Fraction>) -> Self {
        let (model, delays) = (Model::Transfer(gain.map(|entry| entry.clone().into())), gain.map(|_| Fraction::zero()));
        Self { model, delays, delay_properties: BTreeMap::new(), dt: Rational::zero() }
    }

    pub fn of_functions(functions: Matrix<TransferFunction>, dt: Rational) -> Result<Self> {
        let rational = functions.map(|function| TransferFunction { delay: Fraction::zero(), ..function.clone() });
        Self::new(Model::Transfer(rational), functions.map(|function| function.delay.clone()), dt)
    }

    pub fn of_function(function: TransferFunction, dt: Rational) -> Result<Self> {
        Self::of_functions(Matrix::filled(1, 1, function), dt)
    }

    /// Checks the sizes. A `D` that is empty or a lone 0 stands for a zero matrix.
    pub fn of_states(mut model: StateSpace, e: Option<Matrix<Fraction>>, dt: Rational) -> Result<Self> {
        let (n, outputs, inputs) = (model.a.rows(), model.c.rows(), model.b.columns());
        if model.d.entries().len() <= 1 && model.d.is_zero() {
            model.d = Matrix::zeros(outputs, inputs);
        }
        let e = e.filter(|e| !e.entries().is_empty() && *e != Matrix::identity(n));
        let StateSpace { a, b, c, d } = &model;
        let sizes = [("A", a, (n, n)), ("B", b, (n, inputs)), ("C", c, (outputs, n)), ("D", d, (outputs, inputs))];
        for (name, matrix, (rows, columns)) in sizes.into_iter().chain(e.iter().map(|e| ("E", e, (n, n)))) {
            ensure!(
                matrix.shape() == (rows, columns),
                "{name} is {}×{}, but the system's other matrices need it to be {rows}×{columns}",
                matrix.rows(),
                matrix.columns()
            );
        }
        Self::new(Model::States(model, e), Matrix::zeros(outputs, inputs), dt)
    }

    /// Outputs and inputs.
    pub fn shape(&self) -> (usize, usize) {
        self.delays.shape()
    }

    /// The number of states, or the highest order among the transfer functions.
    pub fn order(&self) -> usize {
        match &self.model {
            Model::Transfer(functions) => functions.entries().iter().map(TransferFunction::order).max().unwrap_or(0),
            Model::States(model, _) => model.a.rows(),
        }
    }

    pub fn coefficients(&self) -> Box<dyn Iterator<Item = &Fraction> + '_> {
        match &self.model {
            Model::Transfer(functions) => Box::new(functions.entries().iter().flat_map(TransferFunction::coefficients)),
            Model::States(StateSpace { a, b, c, d }, _) => Box::new([a, b, c, d].into_iter().flat_map(Matrix::entries)),
        }
    }

    pub fn as_gain(&self) -> Option<Matrix<Fraction>> {
        match &self.model {
            _ if !self.delays.is_zero() => None,
            Model::Transfer(functions) => functions.try_map(|function| function.as_gain().ok_or(())).ok(),
            Model::States(model, _) => (model.a.rows() == 0).then(|| model.d.clone()),
        }
    }

    /// The period that systems have when they are connected. A static gain goes with any.
    pub fn common_period<'a>(systems: impl IntoIterator<Item = &'a Self>) -> Result<Rational> {
        let mut periods = systems.into_iter().filter(|system| system.as_gain().is_none()).map(|system| &system.dt);
        let first = periods.next().cloned().unwrap_or_default();
        periods.try_fold(first, |common, dt| {
            let are_discrete = !common.is_zero() && !dt.is_zero();
            ensure!(
                common == *dt || (are_discrete && common.sign() != dt.sign()),
                "the systems have different sampling periods"
            );
            Ok(common.max(dt.clone()))
        })
    }

    /// The matrices without `E` and without the dead times.
    pub fn states(&self, budget: &Budget) -> Halting<StateSpace> {
        Ok(match &self.model {
            Model::Transfer(functions) if functions.columns() == 1 => StateSpace::of_column(functions.entries())?,
            Model::Transfer(functions) => StateSpace::minimal(functions, budget)?,
            Model::States(model, None) => model.clone(),
            Model::States(model, Some(e)) => {
                let inverse = matrix_inverse(e, budget)?;
                StateSpace { a: &inverse * &model.a, b: &inverse * &model.b, ..model.clone() }
            }
        })
    }

    pub fn in_state_space(&self, budget: &Budget) -> Halting<Self> {
        Ok(match self.model {
            Model::States(..) => self.clone(),
            Model::Transfer(_) => Self { model: Model::States(self.states(budget)?, None), ..self.clone() },
        })
    }

    /// The transfer functions with their dead times. As in MATLAB, each leaves out the states that are not
    /// connected to its own input and output.
    pub fn functions(&self, budget: &Budget) -> Halting<Matrix<TransferFunction>> {
        let places = Matrix::from_fn(self.shape().0, self.shape().1, |i, j| (i, j));
        if let Model::Transfer(functions) = &self.model {
            return Ok(places.map(|&at| functions[at].clone().delayed(&self.delays[at])));
        }
        let model = self.states(budget)?;
        places.try_map(|&(i, j)| {
            Ok(model.select(&[i], &[j]).connected_part().transfer_function(budget)?.delayed(&self.delays[(i, j)]))
        })
    }

    /// The one transfer function of a system with one input and one output.
    pub fn function(&self, budget: &Budget) -> Halting<TransferFunction> {
        ensure!(self.shape() == (1, 1), "this is understood only for a system with one input and one output");
        Ok(self.functions(budget)?.into_entries().remove(0))
    }

    pub fn select(&self, outputs: &[usize], inputs: &[usize]) -> Result<Self> {
        let (rows, columns) = self.shape();
        let is_inside = outputs.iter().all(|&i| i < rows) && inputs.iter().all(|&j| j < columns);
        ensure!(is_inside, "an index is beyond the {rows} outputs and {columns} inputs of the system");
        let model = match &self.model {
            Model::Transfer(functions) => Model::Transfer(functions.select_rows(outputs).select_columns(inputs)),
            Model::States(model, e) => Model::States(model.select(outputs, inputs), e.clone()),
        };
        Self::new(model, self.delays.select_rows(outputs).select_columns(inputs), self.dt.clone())
    }

    pub fn binary(&self, operator: &str, other: &Self, budget: &Budget) -> Halting<Self> {
        let dt = Self::common_period([self, other])?;
        if let Some(model) = self.connect_states(operator, other, budget)? {
            return Ok(Self::of_states(model, None, dt)?);
        }
        let (left, right) = (self.functions(budget)?, other.functions(budget)?);
        let (shape, is_scalar) = (left.shape().max(right.shape()), left.shape().min(right.shape()) == (1, 1));
        let entrywise = |combine: &dyn Fn(&TransferFunction, &TransferFunction) -> Result<TransferFunction>| {
            ensure!(is_scalar || left.shape() == right.shape(), "the two systems differ in their inputs or outputs");
            let at = |own: &'_ Matrix<TransferFunction>, i: usize, j: usize| {
                own[(i % own.rows(), j % own.columns())].clone()
            };
            Matrix::from_fn(shape.0, shape.1, |i, j| (i, j))
                .try_map(|&(i, j)| combine(&at(&left, i, j), &at(&right, i, j)))
        };
        ensure!(
            !left.entries().is_empty() && !right.entries().is_empty(),
            "a system without inputs or outputs is not understood"
        );
        let functions = match operator {
            "+" => entrywise(&|a, b| a.plus(b))?,
            "-" => entrywise(&|a, b| a.plus(&b.negated()))?,
            "*" | ".*" if is_scalar => entrywise(&|a, b| a.times(b))?,
            "/" | "./" if right.shape() == (1, 1) => entrywise(&|a, b| a.over(b))?,
            "*" => {
                ensure!(
                    left.columns() == right.rows(),
                    "the outputs of one system do not match the inputs of the next"
                );
                Matrix::from_fn(left.rows(), right.columns(), |i, j| (i, j)).try_map(|&(i, j)| {
                    let add = |sum: TransferFunction, k: usize| sum.plus(&left[(i, k)].times(&right[(k, j)])?);
                    (0..left.columns()).try_fold(Fraction::zero().into(), add)
                })?
            }
            _ => bail!("{operator} on these systems is not understood"),
        };
        Ok(Self::of_functions(functions, dt)?)
    }

    /// The sum or the product in state space, so that no state is lost. It is `None` where neither system is in
    /// state space, or where the result needs transfer functions.
    fn connect_states(&self, operator: &str, other: &Self, budget: &Budget) -> Halting<Option<StateSpace>> {
        let is_proper = |system: &Self| match &system.model {
            Model::Transfer(functions) => functions.entries().iter().all(|function| function.relative_degree() >= 0),
            Model::States(..) => true,
        };
        let both = [self, other];
        if !both.iter().any(|system| matches!(system.model, Model::States(..)))
            || !both.iter().all(|system| is_proper(system) && system.delays.is_zero())
        {
            return Ok(None);
        }
        let lone_gain =
            |system: &Self| system.as_gain().filter(|gain| gain.shape() == (1, 1)).map(|gain| gain[(0, 0)].clone());
        let (left, right) = (self.states(budget)?, other.states(budget)?);
        Ok(Some(match (operator, lone_gain(self), lone_gain(other)) {
            ("*", Some(gain), _) => StateSpace { c: right.c.scaled(&gain), d: right.d.scaled(&gain), ..right },
            ("*" | "/", _, Some(gain)) => {
                let gain = scalar::binary(&Fraction::one(), operator, &gain)?;
                StateSpace { b: left.b.scaled(&gain), d: left.d.scaled(&gain), ..left }
            }
            ("*", ..) if self.shape().1 == other.shape().0 => {
                let mut a = left.a.block_diagonal(&right.a);
                a.set_block(0, left.a.rows(), &(&left.b * &right.c));
                let (b, c) = ((&left.b * &right.d).above(&right.b), left.c.beside(&(&left.d * &right.c)));
                StateSpace { a, b, c, d: &left.d * &right.d }
            }
            ("+" | "-", ..) if self.shape() == other.shape() => {
                let (c, d) = if operator == "+" { (right.c, right.d) } else { (-&right.c, -&right.d) };
                StateSpace {
                    a: left.a.block_diagonal(&right.a),
                    b: left.b.above(&right.b),
                    c: left.c.beside(&c),
                    d: left.d + d,
                }
            }
            _ => return Ok(None),
        }))
    }
}

pub(super) fn matrix_inverse(matrix: &Matrix<Fraction>, budget: &Budget) -> Halting<Matrix<Fraction>> {
    ensure!(matrix.rows() == matrix.columns(), "only a square matrix has an inverse");
    Ok(matrix.inverse(budget)?.ok_or_else(|| error!("this divides by zero, or by a singular matrix"))?)
}
