//! Building and differentiating formulas.

use std::collections::HashMap;
use std::sync::Arc;

use crate::exact::{Rational, RationalAlgebra, Ring};

/// One operation, with its operands of type `T`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node<T> {
    Constant(Constant),
    Variable(usize),
    Sum(Vec<T>),
    Product([T; 2]),
    Quotient([T; 2]),
    Power(T, usize),
    SquareRoot(T),
}

/// Compared by numerator and denominator: `Rational` itself compares through continued fractions.
#[derive(Clone, Debug)]
pub(super) struct Constant(pub Rational);

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        self.0.numer() == other.0.numer() && self.0.denom() == other.0.denom()
    }
}

impl Eq for Constant {}

impl std::hash::Hash for Constant {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.0.numer(), self.0.denom()).hash(state);
    }
}

impl<T> Node<T> {
    pub fn operands(&self) -> &[T] {
        match self {
            Self::Constant(_) | Self::Variable(_) => &[],
            Self::Sum(terms) => terms,
            Self::Product(pair) | Self::Quotient(pair) => pair,
            Self::Power(base, _) | Self::SquareRoot(base) => std::slice::from_ref(base),
        }
    }

    pub fn map<U>(&self, mut change: impl FnMut(&T) -> U) -> Node<U> {
        match self {
            Self::Constant(value) => Node::Constant(value.clone()),
            Self::Variable(index) => Node::Variable(*index),
            Self::Sum(terms) => Node::Sum(terms.iter().map(change).collect()),
            Self::Product(pair) => Node::Product(pair.each_ref().map(change)),
            Self::Quotient(pair) => Node::Quotient(pair.each_ref().map(change)),
            Self::Power(base, exponent) => Node::Power(change(base), *exponent),
            Self::SquareRoot(radicand) => Node::SquareRoot(change(radicand)),
        }
    }
}

/// A formula in numbered variables: a rational function, but for the square roots of an optimal gain.
///
/// Cloning shares it, and its arithmetic is that of [`Ring`].
#[derive(Clone, Debug)]
pub struct Expr(pub(super) Arc<Node<Expr>>);

impl Expr {
    pub(super) fn new(node: Node<Self>) -> Self {
        Self(Arc::new(node))
    }

    /// The variable of this number.
    pub fn variable(index: usize) -> Self {
        Self::new(Node::Variable(index))
    }

    /// `self / divisor`.
    #[must_use]
    pub fn over(&self, divisor: &Self) -> Self {
        match divisor.as_constant() {
            Some(value) if !value.is_zero() => self.times(&value.recip().into()),
            _ if self.is_zero() => Self::zero(),
            _ => Self::new(Node::Quotient([self.clone(), divisor.clone()])),
        }
    }

    pub(crate) fn square_root(&self) -> Self {
        Self::new(Node::SquareRoot(self.clone()))
    }

    /// The partial derivative, which shares the terms of `self`.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        self.derivative_with(variable, &mut HashMap::new())
    }

    fn derivative_with(&self, variable: usize, known: &mut HashMap<usize, Self>) -> Self {
        if let Some(derivative) = known.get(&self.address()) {
            return derivative.clone();
        }
        let inner: Vec<Self> =
            self.0.operands().iter().map(|operand| operand.derivative_with(variable, known)).collect();
        let derivative = match &*self.0 {
            Node::Constant(_) => Self::zero(),
            Node::Variable(index) => Self::integer((*index == variable).into()),
            Node::Sum(_) => Self::total(inner.into_iter()),
            Node::Product([a, b]) => inner[0].times(b).plus(&a.times(&inner[1])),
            Node::Quotient([_, b]) => inner[0].minus(&self.times(&inner[1])).over(b),
            Node::Power(base, exponent) => {
                Self::integer(*exponent as i64).times(&base.power(exponent - 1)).times(&inner[0])
            }
            Node::SquareRoot(_) => inner[0].over(&Self::integer(2).times(self)),
        };
        known.insert(self.address(), derivative.clone());
        derivative
    }

    pub(super) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn as_constant(&self) -> Option<&Rational> {
        if let Node::Constant(value) = &*self.0 { Some(&value.0) } else { None }
    }
}

impl From<Rational> for Expr {
    fn from(value: Rational) -> Self {
        Self::new(Node::Constant(Constant(value)))
    }
}

impl RationalAlgebra for Expr {
    fn constant(value: Rational) -> Self {
        value.into()
    }
}

impl crate::exact::Sealed for Expr {}

impl Ring for Expr {
    fn integer(value: i64) -> Self {
        Rational::integer(value).into()
    }

    fn is_zero(&self) -> bool {
        self.as_constant().is_some_and(Rational::is_zero)
    }

    fn plus(&self, other: &Self) -> Self {
        Self::total([self.clone(), other.clone()].into_iter())
    }

    /// A constant factor goes first, where it can merge with the next one.
    fn times(&self, other: &Self) -> Self {
        match (self.as_constant(), other.as_constant(), &*other.0) {
            (Some(a), Some(b), _) => a.times(b).into(),
            (None, Some(_), _) => other.times(self),
            (Some(a), ..) if a.is_zero() => Self::zero(),
            (Some(a), ..) if num_traits::One::is_one(a) => other.clone(),
            (Some(_), _, Node::Product([factor, rest])) if factor.as_constant().is_some() => {
                self.times(factor).times(rest)
            }
            _ => Self::new(Node::Product([self.clone(), other.clone()])),
        }
    }

    fn negated(&self) -> Self {
        Self::integer(-1).times(self)
    }

    fn power(&self, exponent: usize) -> Self {
        match (exponent, self.as_constant()) {
            (0, _) => Self::one(),
            (1, _) => self.clone(),
            (_, Some(value)) => value.power(exponent).into(),
            _ => Self::new(Node::Power(self.clone(), exponent)),
        }
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        let (constants, mut terms): (Vec<Self>, Vec<Self>) = terms.partition(|term| term.as_constant().is_some());
        let constant = Rational::total(constants.iter().filter_map(Self::as_constant).cloned());
        if terms.is_empty() || !constant.is_zero() {
            terms.push(constant.into());
        }
        if terms.len() == 1 { terms.remove(0) } else { Self::new(Node::Sum(terms)) }
    }
}
