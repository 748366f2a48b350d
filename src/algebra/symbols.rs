//! The named variables of a set of formulas, and what their domains say about signs.

use std::collections::HashMap;

use super::{Expr, Fraction, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Ring};

/// The values that a parameter may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Any positive number.
    Positive,
    /// Any real number.
    Real,
}

/// One free quantity of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// A symbol of the plant or of a pole, the name of a gain, or a letter for the parameter's role and a number.
    pub name: String,
    /// Its allowed values.
    pub domain: Domain,
}

/// Variable `i` of a formula or a polynomial is `list[i]`. No two have one name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    pub list: Vec<Parameter>,
    positions: HashMap<String, usize>,
    /// The last number that each letter was given.
    counts: HashMap<char, usize>,
}

impl Symbols {
    /// This many real variables, of which nothing is known.
    pub fn real(count: usize) -> Self {
        let mut symbols = Self::default();
        symbols.matrix('x', 1, count);
        symbols
    }

    pub fn names(&self) -> Vec<String> {
        self.list.iter().map(|parameter| parameter.name.clone()).collect()
    }

    /// The variable of this name, which is added if it is new.
    pub fn named(&mut self, name: &str, domain: Domain) -> usize {
        *self.positions.entry(name.into()).or_insert_with(|| {
            self.list.push(Parameter { name: name.into(), domain });
            self.list.len() - 1
        })
    }

    /// A new variable. Where the name is taken, as a gain's `k` may be by a spring's, it gets an underscore.
    pub fn fresh(&mut self, name: &str, domain: Domain) -> usize {
        if self.positions.contains_key(name) {
            self.fresh(&format!("{name}_"), domain)
        } else {
            self.named(name, domain)
        }
    }

    /// A new variable, named by this letter and the next number that is not taken.
    pub fn next(&mut self, letter: char, domain: Domain) -> Expr {
        let count = self.counts.entry(letter).or_default();
        *count += 1;
        let name = format!("{letter}{count}");
        if self.positions.contains_key(&name) {
            self.next(letter, domain)
        } else {
            Expr::variable(self.named(&name, domain))
        }
    }

    /// A matrix of new real variables.
    pub fn matrix(&mut self, letter: char, rows: usize, columns: usize) -> Matrix<Expr> {
        Matrix::from_fn(rows, columns, |_, _| self.next(letter, Domain::Real))
    }

    pub fn fraction(&self, variable: usize) -> Fraction {
        Fraction::symbol(&self.list[variable].name)
    }

    /// The fraction as a factored formula. All its symbols must be among these.
    pub fn write(&self, fraction: &Fraction, budget: &Budget) -> Budgeted<Expr> {
        match fraction.as_number() {
            Some(number) => Ok(number.clone().into()),
            None => Expr::factored(&fraction.to_quotient(&self.names()), budget),
        }
    }

    pub fn write_all(&self, matrix: &Matrix<Fraction>, budget: &Budget) -> Budgeted<Matrix<Expr>> {
        matrix.try_map(|entry| self.write(entry, budget))
    }

    /// Whether a product of powers with these exponents is positive throughout the domains.
    pub fn is_positive(&self, exponents: &[usize]) -> bool {
        exponents.iter().zip(&self.list).all(|(&exponent, own)| exponent == 0 || own.domain == Domain::Positive)
    }

    /// The sign that the polynomial has throughout the domains, where the signs of its terms show one.
    pub fn sign(&self, polynomial: &Polynomial) -> Option<i32> {
        let sign = polynomial.terms().find(|(exponents, _)| self.is_positive(exponents))?.1.sign();
        let is_never_negative = |exponents: &[usize]| {
            exponents.iter().zip(&self.list).all(|(&exponent, own)| exponent % 2 == 0 || own.domain == Domain::Positive)
        };
        polynomial.terms().all(|(exponents, own)| own.sign() == sign && is_never_negative(exponents)).then_some(sign)
    }

    /// The distinct factors of the polynomials that may vanish somewhere in the domains.
    pub fn vanishing_factors(
        &self,
        polynomials: impl IntoIterator<Item = Polynomial>,
        budget: &Budget,
    ) -> Budgeted<Vec<Polynomial>> {
        let (mut seen, mut found) = (std::collections::HashSet::new(), Vec::new());
        for polynomial in polynomials {
            if self.sign(&polynomial).is_none() && seen.insert(polynomial.normalized()) {
                for (factor, _) in polynomial.factors(budget)?.powers {
                    if self.sign(&factor).is_none() && !found.contains(&factor) {
                        found.push(factor);
                    }
                }
            }
        }
        Ok(found)
    }

    /// What must not vanish for all the fractions to have values.
    pub fn divisors<'a>(
        &self,
        fractions: impl IntoIterator<Item = &'a Fraction>,
        budget: &Budget,
    ) -> Budgeted<Vec<Polynomial>> {
        let (names, with_symbols) = (self.names(), fractions.into_iter().filter(|own| own.as_number().is_none()));
        self.vanishing_factors(with_symbols.map(|fraction| fraction.to_quotient(&names).bottom), budget)
    }
}

/// The polynomials as factored formulas.
pub(crate) fn write_polynomials(polynomials: &[Polynomial], budget: &Budget) -> Budgeted<Vec<Expr>> {
    let nonzero = polynomials.iter().filter(|polynomial| !polynomial.is_zero());
    nonzero.map(|polynomial| Expr::factored(&polynomial.clone().into(), budget)).collect()
}
