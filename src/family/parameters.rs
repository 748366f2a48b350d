//! The parameters of a family, and their names.

use crate::algebra::Expr;
use crate::exact::Matrix;

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Any positive number.
    Positive,
    /// Any real number.
    Real,
}

/// One free quantity of a family.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// A letter for its role and a number, or a pole's symbol.
    pub name: String,
    /// Its allowed values.
    pub domain: Domain,
}

/// Hands out parameters, and numbers those of each letter from 1.
#[derive(Default)]
pub(crate) struct Parameters {
    pub list: Vec<Parameter>,
    counts: std::collections::HashMap<char, usize>,
}

impl Parameters {
    pub fn named(&mut self, name: String, domain: Domain) -> Expr {
        self.list.push(Parameter { name, domain });
        Expr::variable(self.list.len() - 1)
    }

    pub fn next(&mut self, letter: char, domain: Domain) -> Expr {
        let count = *self.counts.entry(letter).and_modify(|count| *count += 1).or_insert(1);
        self.named(format!("{letter}{count}"), domain)
    }

    pub fn matrix(&mut self, letter: char, rows: usize, columns: usize) -> Matrix<Expr> {
        Matrix::from_fn(rows, columns, |_, _| self.next(letter, Domain::Real))
    }
}
