//! Rational functions of named symbols: the entries of a plant whose parameters have no numbers.

use std::fmt::{Display, Formatter};
use std::sync::Arc;

use super::{Monomial, Polynomial, Quotient};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Field, Matrix, Rational, RationalAlgebra, Ring};

/// A quotient of polynomials with rational coefficients, in lowest terms. Equal functions compare equal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fraction(Value);

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Number(Rational),
    /// The sorted names of the symbols that occur, and the quotient whose variables they are.
    Function(Arc<(Vec<String>, Quotient)>),
}

impl Fraction {
    pub fn symbol(name: &str) -> Self {
        Self(Value::Function(Arc::new((vec![name.into()], Polynomial::variable(0).into()))))
    }

    /// The quotient whose variable `i` is the symbol `names[i]`.
    pub fn from_quotient(quotient: &Quotient, names: &[String]) -> Self {
        let occurs = |&index: &usize| quotient.top.degree_in(index) + quotient.bottom.degree_in(index) > 0;
        let mut own: Vec<String> = (0..names.len()).filter(occurs).map(|index| names[index].clone()).collect();
        if own.is_empty() {
            return quotient.top.evaluate(&[]).into();
        }
        own.sort();
        let quotient = renumbered(quotient, names, &own);
        Self(Value::Function(Arc::new((own, quotient))))
    }

    /// The quotient whose variable `i` is the symbol `names[i]`. The names include all that occur.
    pub fn to_quotient(&self, names: &[String]) -> Quotient {
        match &self.0 {
            Value::Number(value) => Quotient::constant(value.clone()),
            Value::Function(function) => renumbered(&function.1, &function.0, names),
        }
    }

    pub fn as_number(&self) -> Option<&Rational> {
        if let Value::Number(value) = &self.0 { Some(value) } else { None }
    }

    /// The symbols that occur, in alphabetical order.
    pub fn symbols(&self) -> Vec<String> {
        if let Value::Function(function) = &self.0 { function.0.clone() } else { Vec::new() }
    }

    /// The number of terms above and below the line, which is 1 for a number.
    pub fn terms(&self) -> usize {
        if let Value::Function(function) = &self.0 { function.1.terms() } else { 1 }
    }

    /// `None` where the divisor is zero.
    pub fn checked_over(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| self.times(&divisor.reciprocal()))
    }

    /// Replaces each symbol for which `value` gives something. `None` where the denominator then vanishes.
    pub fn substitute(&self, value: &dyn Fn(&str) -> Option<Self>) -> Option<Self> {
        let Value::Function(function) = &self.0 else { return Some(self.clone()) };
        let (names, Quotient { top, bottom }) = &**function;
        let values: Vec<Self> = names.iter().map(|name| value(name).unwrap_or_else(|| Self::symbol(name))).collect();
        if let Some(numbers) = values.iter().map(|own| own.as_number().cloned()).collect::<Option<Vec<_>>>() {
            return Self::from(top.evaluate(&numbers)).checked_over(&bottom.evaluate(&numbers).into());
        }
        let names = symbols_of(&values);
        let values: Vec<Quotient> = values.iter().map(|value| value.to_quotient(&names)).collect();
        Some(Self::from_quotient(&top.substitute(&values).times(&bottom.substitute(&values).reciprocal()?), &names))
    }

    /// The numerator and the denominator as polynomials in one symbol, lowest power first.
    pub fn coefficients_in(&self, name: &str) -> (Vec<Self>, Vec<Self>) {
        let names = self.symbols();
        let Some(variable) = names.iter().position(|own| own == name) else {
            return (vec![self.clone()], vec![Self::one()]);
        };
        let Quotient { top, bottom } = self.to_quotient(&names);
        let named = |coefficient: Polynomial| Self::from_quotient(&coefficient.into(), &names);
        [top, bottom].map(|part| part.coefficients_in(variable).into_iter().map(named).collect()).into()
    }

    fn combine(&self, other: &Self, operation: fn(&Quotient, &Quotient) -> Quotient) -> Self {
        let names = symbols_of([self, other]);
        Self::from_quotient(&operation(&self.to_quotient(&names), &other.to_quotient(&names)), &names)
    }

    /// Applies an operation that keeps every symbol.
    fn map(&self, of_number: impl Fn(&Rational) -> Rational, of_quotient: impl Fn(&Quotient) -> Quotient) -> Self {
        Self(match &self.0 {
            Value::Number(value) => Value::Number(of_number(value)),
            Value::Function(function) => Value::Function(Arc::new((function.0.clone(), of_quotient(&function.1)))),
        })
    }
}

/// The symbols that occur in any of the fractions, in alphabetical order.
pub(crate) fn symbols_of<'a>(fractions: impl IntoIterator<Item = &'a Fraction>) -> Vec<String> {
    let names: std::collections::BTreeSet<String> = fractions.into_iter().flat_map(Fraction::symbols).collect();
    names.into_iter().collect()
}

fn renumbered(quotient: &Quotient, old: &[String], new: &[String]) -> Quotient {
    if old == new {
        return quotient.clone();
    }
    let sources: Vec<Option<usize>> = new.iter().map(|name| old.iter().position(|own| own == name)).collect();
    let moved = |monomial: &Monomial| {
        Monomial::new(sources.iter().map(|source| source.map_or(0, |index| monomial.exponent(index))).collect())
    };
    let (top, bottom) = (quotient.top.map_monomials(moved), quotient.bottom.map_monomials(moved));
    // Another order of the variables can make another term the leading one.
    let is_negative = bottom.terms().next_back().is_some_and(|(_, lead)| lead.sign() < 0);
    if is_negative { Quotient { top: top.negated(), bottom: bottom.negated() } } else { Quotient { top, bottom } }
}

impl From<Rational> for Fraction {
    fn from(value: Rational) -> Self {
        Self(Value::Number(value))
    }
}

impl RationalAlgebra for Fraction {
    fn constant(value: Rational) -> Self {
        value.into()
    }
}

impl crate::exact::Sealed for Fraction {}

impl Ring for Fraction {
    fn integer(value: i64) -> Self {
        Rational::integer(value).into()
    }

    fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Rational::is_zero)
    }

    fn plus(&self, other: &Self) -> Self {
        match (self.as_number(), other.as_number()) {
            (Some(a), Some(b)) => a.plus(b).into(),
            _ if self.is_zero() => other.clone(),
            _ if other.is_zero() => self.clone(),
            _ => self.combine(other, Quotient::plus),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match (self.as_number(), other.as_number()) {
            (Some(factor), _) if factor.is_zero() => Self::zero(),
            (Some(factor), _) => other.map(
                |value| factor.times(value),
                |own| Quotient { top: own.top.scaled(factor), bottom: own.bottom.clone() },
            ),
            (None, Some(_)) => other.times(self),
            (None, None) => self.combine(other, Quotient::times),
        }
    }

    fn negated(&self) -> Self {
        self.map(Rational::negated, Quotient::negated)
    }

    fn power(&self, exponent: usize) -> Self {
        if exponent == 0 { Self::one() } else { self.map(|value| value.power(exponent), |own| own.power(exponent)) }
    }

    fn matrix_product(left: &Matrix<Self>, right: &Matrix<Self>) -> Matrix<Self> {
        match left.as_numbers().and_then(|left| Some(left * right.as_numbers()?)) {
            Some(product) => product.lift(),
            None => left.product_by_definition(right),
        }
    }
}

impl Field for Fraction {
    fn reciprocal(&self) -> Self {
        self.map(Rational::recip, |own| own.reciprocal().expect("a function of a symbol is not zero"))
    }

    /// Gauss-Jordan elimination, with the shortest entry of each column as its pivot.
    fn echelon(matrix: &Matrix<Self>, budget: &Budget) -> Budgeted<(Matrix<Self>, Vec<usize>)> {
        if let Some(numbers) = matrix.as_numbers() {
            return numbers.echelon(budget).map(|(rows, pivots)| (rows.lift(), pivots));
        }
        let (mut work, mut pivots) = (matrix.clone(), Vec::new());
        for column in 0..work.columns() {
            let rank = pivots.len();
            let candidates = (rank..work.rows()).filter(|&i| !work[(i, column)].is_zero());
            let Some(row) = candidates.min_by_key(|&i| work[(i, column)].terms()) else { continue };
            work.swap_rows(rank, row);
            let scale = work[(rank, column)].reciprocal();
            for j in column..work.columns() {
                work[(rank, j)] = work[(rank, j)].times_within(&scale, budget)?;
            }
            for i in (0..work.rows()).filter(|&i| i != rank) {
                let factor = work[(i, column)].negated();
                for j in column..work.columns() {
                    work[(i, j)] = work[(i, j)].plus_within(&factor.times_within(&work[(rank, j)], budget)?, budget)?;
                }
            }
            pivots.push(column);
        }
        Ok((work.row_range(0..pivots.len()), pivots))
    }

    fn product(left: &Matrix<Self>, right: &Matrix<Self>, budget: &Budget) -> Budgeted<Matrix<Self>> {
        if left.entries().iter().chain(right.entries()).all(|entry| entry.as_number().is_some()) {
            return budget.check().map(|()| left * right);
        }
        Matrix::from_fn(left.rows(), right.columns(), |i, j| (i, j)).try_map(|&(i, j)| {
            (0..left.columns()).try_fold(Self::zero(), |sum, k| {
                sum.plus_within(&left[(i, k)].times_within(&right[(k, j)], budget)?, budget)
            })
        })
    }
}

/// Arithmetic that keeps the limits. One operation cannot be interrupted, so one that would take seconds is refused.
impl Fraction {
    pub fn times_within(&self, other: &Self, budget: &Budget) -> Budgeted<Self> {
        let ([a, b], [c, d]) = (self.sizes(), other.sizes());
        check_products(a * c + b * d, budget).map(|()| self.times(other))
    }

    pub fn plus_within(&self, other: &Self, budget: &Budget) -> Budgeted<Self> {
        let ([a, b], [c, d]) = (self.sizes(), other.sizes());
        check_products(a * d + b * c + b * d, budget).map(|()| self.plus(other))
    }

    fn sizes(&self) -> [usize; 2] {
        if let Value::Function(own) = &self.0 { [own.1.top.size(), own.1.bottom.size()] } else { [1, 1] }
    }
}

/// Checks the budget before an operation that multiplies this many pairs of terms.
pub(crate) fn check_products(products: usize, budget: &Budget) -> Budgeted<()> {
    const MOST_PRODUCTS: usize = 2_000_000;
    const BYTES_OF_A_TERM: f64 = 200.0;
    budget.check_memory(if products > MOST_PRODUCTS { f64::INFINITY } else { products as f64 * BYTES_OF_A_TERM })
}

impl Matrix<Fraction> {
    /// `None` where an entry has a symbol.
    pub(crate) fn as_numbers(&self) -> Option<Matrix> {
        self.try_map(|entry| entry.as_number().cloned().ok_or(())).ok()
    }

    /// A matrix `G` with `self G self = self`. For numbers it is the pseudoinverse. With symbols it is the inverse of
    /// a largest regular block, whose formulas are far shorter.
    pub(crate) fn generalized_inverse(&self, budget: &Budget) -> Budgeted<Self> {
        if let Some(numbers) = self.as_numbers() {
            return Ok(numbers.pseudoinverse(budget)?.lift());
        }
        let columns = self.independent_columns(budget)?;
        let rows = self.select_columns(&columns).transpose().independent_columns(budget)?;
        let block = self.select_rows(&rows).select_columns(&columns).known_inverse(budget)?;
        Ok(Self::identity(self.columns()).select_columns(&columns)
            * block
            * Self::identity(self.rows()).select_rows(&rows))
    }

    /// The coefficients of `det(sI - self)`, lowest power first.
    pub(crate) fn characteristic_polynomial(&self, budget: &Budget) -> Budgeted<Vec<Fraction>> {
        match self.as_numbers() {
            Some(numbers) => Ok(numbers.characteristic(budget)?.into_iter().map(Fraction::from).collect()),
            None => Ok(self.resolvent(budget)?.1),
        }
    }

    /// The coefficients of the adjugate and the determinant of `sI - self`, lowest power first, by Faddeev and
    /// LeVerrier's recursion. It divides only by whole numbers, so no spurious divisor appears.
    pub(crate) fn resolvent(&self, budget: &Budget) -> Budgeted<(Vec<Self>, Vec<Fraction>)> {
        let (mut adjugate, mut determinant) = (Vec::new(), vec![Fraction::one()]);
        let mut term = Self::identity(self.rows());
        for order in 1..=self.rows() {
            budget.check_memory(
                term.entries().iter().map(Fraction::terms).sum::<usize>() as f64 * 200.0 * order as f64,
            )?;
            let product = self.times(&term, budget)?;
            let coefficient = product.trace().times(&crate::exact::rational::fraction(-1, order as i64).into());
            adjugate.insert(0, std::mem::replace(&mut term, product.shifted(&coefficient)));
            determinant.insert(0, coefficient);
        }
        Ok((adjugate, determinant))
    }
}

/// A formula with whole numbers, `+ - * / ^` and parentheses.
impl Display for Fraction {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        let names = self.symbols();
        let Quotient { top, bottom } = self.to_quotient(&names);
        let scale = Rational::from_integer(top.content().denom().clone());
        let [top, bottom] = [top, bottom].map(|part| super::Expr::from(&part.scaled(&scale)));
        let listing = super::Formulas::new([&top.over(&bottom)]).print(super::Syntax::Text, &names, None);
        out.write_str(&listing.outputs[0].replace("**", "^"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::gcd::tests::random_polynomial;
    use crate::exact::rational::fraction;

    #[test]
    fn equal_functions_have_one_form() {
        let [m, l] = ["m", "l"].map(Fraction::symbol);
        let difference = m.power(2).minus(&l.power(2)).checked_over(&l.minus(&m)).unwrap();
        assert_eq!(difference, m.plus(&l).negated());
        assert_eq!(difference.plus(&m).symbols(), ["l"]);
        assert_eq!(difference.plus(&m).plus(&l).as_number(), Some(&fraction(0, 1)));
        let ratio = m.checked_over(&l.minus(&m).times(&Fraction::integer(2))).unwrap();
        assert_eq!(ratio.substitute(&|name| (name == "l").then(|| m.clone())), None);
        let (top, bottom) = ratio.coefficients_in("l");
        assert_eq!((top, bottom), (vec![m.times(&fraction(1, 2).into())], vec![m.negated(), Fraction::one()]));
    }

    #[test]
    fn arithmetic_commutes_with_evaluation() {
        let (mut random, names) = (fastrand::Rng::with_seed(4), ["z", "b", "m"].map(String::from));
        let at =
            |own: &Fraction| own.substitute(&|name| Some(fraction(name.as_bytes()[0].into(), 101).into())).unwrap();
        for _ in 0..40 {
            let [a, b, c] =
                [(); 3].map(|()| Fraction::from_quotient(&random_polynomial(&mut random, 3, 3).into(), &names));
            let (x, y) = (a.checked_over(&b).unwrap(), c.checked_over(&b.times(&a)).unwrap());
            assert_eq!(at(&x.plus(&y).times(&x)), at(&x).plus(&at(&y)).times(&at(&x)));
            assert_eq!(x.plus(&y).minus(&x), y);
        }
    }

    #[test]
    fn a_matrix_of_symbols_has_its_inverse() {
        let matrix = Matrix::from_fn(3, 3, |i, j| Fraction::symbol(&format!("a{i}{j}")));
        assert_eq!(&matrix * matrix.inverse(&Budget::default()).unwrap().unwrap(), Matrix::identity(3));
    }
}
