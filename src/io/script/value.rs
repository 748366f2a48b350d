//! The values that a script or a saved workspace can hold.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::scalar;
use super::syntax::Function;
use super::system::System;
use crate::algebra::Fraction;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Given, limits};

/// `None` is NaN or infinite.
pub(in crate::io) type Array = Matrix<Option<Fraction>>;
/// The variables of a workspace, or the fields of a struct.
pub(in crate::io) type Record = BTreeMap<String, Traced>;

#[derive(Clone)]
pub(in crate::io) enum Value {
    Array(Rc<Array>),
    /// An array of a binary file. It is converted only if it is needed, since a workspace holds many others.
    Stored(Rc<StoredArray>),
    Text(Rc<str>),
    System(Rc<System>),
    /// A struct, or an array of structs.
    Records(Rc<Vec<Record>>),
    Cells(Rc<Matrix<Traced>>),
    /// An anonymous function, with the variables as they were when it was made.
    Function(Rc<(Rc<Function>, Record)>),
    /// A value that depends on something that was not understood. It is an error only if the plant needs it.
    Unknown {
        cause: Error,
        is_system: bool,
    },
}

pub(in crate::io) struct StoredArray {
    pub shape: (usize, usize),
    pub convert: Box<dyn Fn() -> Result<Array>>,
}

/// Steps are numbered in the order in which they ran, so a step's inputs have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::io) struct StepId(pub(super) usize);

impl StepId {
    /// The step of a value that came from nowhere in the script.
    pub const NONE: Self = Self(0);
}

/// A value with the step that made it.
#[derive(Clone)]
pub(in crate::io) struct Traced {
    pub value: Value,
    pub step: StepId,
}

impl From<Value> for Traced {
    fn from(value: Value) -> Self {
        Self { value, step: StepId::NONE }
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Self {
        Self::Array(array.into())
    }
}

impl From<Matrix<Fraction>> for Value {
    fn from(matrix: Matrix<Fraction>) -> Self {
        Given::from(matrix).entries.into()
    }
}

impl From<Fraction> for Value {
    fn from(entry: Fraction) -> Self {
        Matrix::from_entries(1, 1, vec![Some(entry)]).into()
    }
}

impl From<System> for Value {
    fn from(system: System) -> Self {
        Self::System(system.into())
    }
}

impl From<Error> for Value {
    fn from(cause: Error) -> Self {
        Self::Unknown { cause, is_system: false }
    }
}

impl Value {
    pub fn row(entries: Vec<Fraction>) -> Result<Self> {
        limits::check_size(1, entries.len())?;
        Ok(Matrix::from_entries(1, entries.len(), entries).into())
    }

    /// An array of a binary file. One that is too large is an error only if it is needed.
    pub fn stored(shape: (usize, usize), convert: impl Fn() -> Result<Array> + 'static) -> Self {
        let stored = |()| Self::Stored(StoredArray { shape, convert: Box::new(convert) }.into());
        limits::check_size(shape.0, shape.1).map_or_else(Self::from, stored)
    }

    /// Whether both are equal arrays or equal systems, or are unknown for the same reason.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::System(own), Self::System(other)) => own == other,
            (Self::Unknown { cause, .. }, Self::Unknown { cause: other, .. }) => cause == other,
            _ => self.array().is_ok_and(|own| other.array() == Ok(own)),
        }
    }

    pub fn count(count: usize) -> Self {
        Fraction::integer(count as i64).into()
    }

    /// Whether it is a system, or would be one if it were understood.
    pub fn is_system(&self) -> bool {
        matches!(self, Self::System(_) | Self::Unknown { is_system: true, .. })
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.shape(), Ok((0, _) | (_, 0)))
    }

    pub fn is_array(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Stored(_))
    }

    pub fn cause(&self) -> Option<&Error> {
        if let Self::Unknown { cause, .. } = self { Some(cause) } else { None }
    }

    pub fn shape(&self) -> Result<(usize, usize)> {
        Ok(match self {
            Self::Array(array) => array.shape(),
            Self::Stored(stored) => stored.shape,
            Self::Text(text) => (usize::from(!text.is_empty()), text.chars().count()),
            Self::System(system) => system.shape(),
            Self::Records(records) => (1, records.len()),
            Self::Cells(cells) => cells.shape(),
            Self::Function(_) => (1, 1),
            Self::Unknown { cause, .. } => return Err(cause.clone()),
        })
    }

    /// About how many operations on small numbers it takes to copy this value.
    pub(super) fn weight(&self) -> usize {
        match self {
            Self::Array(array) => array.entries().iter().map(|entry| entry.as_ref().map_or(1, scalar::weight)).sum(),
            Self::System(system) => system.coefficients().map(scalar::weight).sum(),
            Self::Records(records) => records.iter().map(|record| 1 + record.len()).sum(),
            Self::Function(function) => function.1.len(),
            other => other.shape().map_or(1, |(rows, columns)| rows * columns),
        }
    }

    fn mismatch(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Unknown { cause, .. } => return cause.clone(),
            Self::Array(_) | Self::Stored(_) => "numbers",
            Self::Text(_) => "text",
            Self::System(_) => "a system",
            Self::Records(_) => "a struct",
            Self::Cells(_) => "a cell array",
            Self::Function(_) => "a function",
        };
        error!("{wanted} needed here, not {found}")
    }

    pub fn array(&self) -> Result<Rc<Array>> {
        match self {
            Self::Array(array) => Ok(array.clone()),
            Self::Stored(stored) => Ok((stored.convert)()?.into()),
            other => Err(other.mismatch("numbers are")),
        }
    }

    pub fn text(&self) -> Result<&str> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.mismatch("text is")) }
    }

    /// A system, where a matrix counts as a static gain.
    pub fn system(&self) -> Result<Rc<System>> {
        match self {
            Self::System(system) => Ok(system.clone()),
            _ if self.is_array() => Ok(System::gain(&self.real()?).into()),
            other => Err(other.mismatch("a system is")),
        }
    }

    /// The field of a single struct.
    pub fn field(&self, name: &str) -> Option<&Traced> {
        let Self::Records(records) = self else { return None };
        if let [record] = records.as_slice() { record.get(name) } else { None }
    }

    /// A real matrix in the form that a plant's key takes. A row may stand for a column.
    pub fn given(&self) -> Result<Given> {
        let entries = Rc::unwrap_or_clone(self.array()?);
        ensure!(
            !entries.entries().iter().flatten().any(scalar::is_complex),
            "a real number is needed, not a complex one"
        );
        Ok(Given { flat: entries.rows() == 1, entries })
    }

    pub fn finite(&self) -> Result<Matrix<Fraction>> {
        self.array()?.try_map(|entry| entry.clone().ok_or_else(|| error!("every entry must be a finite number")))
    }

    pub fn real(&self) -> Result<Matrix<Fraction>> {
        let matrix = self.finite()?;
        ensure!(!matrix.entries().iter().any(scalar::is_complex), "a real number is needed, not a complex one");
        Ok(matrix)
    }

    /// A real matrix without symbols.
    pub fn numbers(&self) -> Result<Matrix> {
        self.finite()?.try_map(|entry| scalar::number(entry).cloned())
    }

    pub fn vector(&self) -> Result<Vec<Fraction>> {
        let (rows, columns) = self.shape()?;
        ensure!(rows.min(columns) <= 1, "a vector is needed, not a {rows}×{columns} matrix");
        Ok(self.finite()?.into_entries())
    }

    pub fn scalar(&self) -> Result<Fraction> {
        match self.finite()?.entries() {
            [only] => Ok(only.clone()),
            _ => self
                .shape()
                .and_then(|(rows, columns)| bail!("a single number is needed, not a {rows}×{columns} matrix")),
        }
    }

    pub fn number(&self) -> Result<Rational> {
        scalar::number(&self.scalar()?).cloned()
    }

    pub fn integer(&self) -> Result<i64> {
        whole_number(&self.scalar()?)
    }

    pub(super) fn truth_if_scalar(&self) -> Option<bool> {
        let Self::Array(array) = self else { return None };
        if let [Some(only)] = array.entries() { only.as_number().map(|number| !number.is_zero()) } else { None }
    }

    /// Whether an `if` would take it for true.
    pub(super) fn truth(&self) -> Result<bool> {
        let numbers = self.numbers()?;
        Ok(!numbers.entries().is_empty() && numbers.entries().iter().all(|entry| !entry.is_zero()))
    }
}

pub(super) fn whole_number(entry: &Fraction) -> Result<i64> {
    let number = Some(scalar::number(entry)?).filter(|number| number.is_integer() && number.size_in_bits() < 40);
    number.map(|number| number.to_float() as i64).ok_or_else(|| error!("a whole number of moderate size is needed"))
}
