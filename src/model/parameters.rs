//! The parameters of a plant that are not plain numbers: ranges and symbols.

use std::collections::BTreeMap;

use super::Key;
use crate::algebra::Fraction;
use crate::error::{Result, ensure, error};
use crate::exact::decimal::to_brief;
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational, Ring};

/// A name that a plant's formulas use, and the values that it may take.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlantParameter {
    /// The name in the formulas.
    pub name: String,
    /// What is known of its value.
    pub values: ParameterValues,
}

/// What is known of the value of a [`PlantParameter`]. The value is constant in time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ParameterValues {
    /// It lies between two ends, which are included.
    Range {
        /// The least value.
        low: Rational,
        /// The value that the plant is expected to have.
        nominal: Rational,
        /// The greatest value.
        high: Rational,
    },
    /// It is a symbol for any positive number.
    Positive,
    /// It is a symbol for any real number.
    Real,
}

impl ParameterValues {
    /// A range whose nominal value is the middle, unless it is given.
    pub(crate) fn range(low: Rational, nominal: Option<Rational>, high: Rational) -> Result<Self> {
        let ends = format!("{} to {}", to_brief(&low), to_brief(&high));
        ensure!(low <= high, "the range from {ends} is reversed; write its low end first");
        let nominal = nominal.unwrap_or_else(|| low.plus(&high).times(&fraction(1, 2)));
        ensure!(low <= nominal && nominal <= high, "the nominal value {} is outside {ends}", to_brief(&nominal));
        Ok(Self::Range { low, nominal, high })
    }

    pub(crate) fn is_range(&self) -> bool {
        matches!(self, Self::Range { .. })
    }
}

/// The matrices of a plant as formulas in its parameters.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Formulas {
    pub parameters: Vec<PlantParameter>,
    pub matrices: BTreeMap<Key, Matrix<Fraction>>,
    /// The columns of `B` and of `D` for each dead time, where the plant has any. See [`super::Delays`].
    pub delayed: Option<[Matrix<Fraction>; 2]>,
}

impl Formulas {
    /// A value for each parameter: the nominal one of a range, and a number of no special meaning for a symbol.
    /// Each `attempt` gives the symbols other numbers, in case a denominator vanishes at the earlier ones.
    pub fn reference_point(&self, attempt: usize) -> Vec<Rational> {
        let value = |(index, parameter): (usize, &PlantParameter)| match &parameter.values {
            ParameterValues::Range { nominal, .. } => nominal.clone(),
            _ => fraction((101 + 37 * index * index + 59 * attempt * (index + 1)) as i64, 97),
        };
        self.parameters.iter().enumerate().map(value).collect()
    }

    /// One matrix with a value put in for each parameter, in their order.
    pub fn evaluate(&self, matrix: &Matrix<Fraction>, values: &[Rational]) -> Result<Matrix> {
        let value_of = |name: &str| {
            let index = self.parameters.iter().position(|parameter| parameter.name == name)?;
            Some(Fraction::from(values[index].clone()))
        };
        matrix.try_map(|entry| {
            let number = entry.as_number().cloned().or_else(|| entry.substitute(&value_of)?.as_number().cloned());
            number.ok_or_else(|| error!("the denominator of {entry} is zero at {}", self.describe(values)))
        })
    }

    pub fn describe(&self, values: &[Rational]) -> String {
        let pairs = self.parameters.iter().zip(values);
        pairs
            .map(|(parameter, value)| format!("{} = {}", parameter.name, to_brief(value)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
