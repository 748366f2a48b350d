//! Several formulas as one straight-line program, with equal terms merged.

use std::collections::HashMap;

use super::Tape;
use super::graph::{Expr, Node};
use crate::algebra::{Polynomial, rational_square_root};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};

/// Formulas that are evaluated, expanded or printed together, so that each shared term is done once.
#[derive(Clone, Debug)]
pub struct Formulas {
    /// Each step's operands are earlier steps.
    pub(super) steps: Vec<Node<usize>>,
    pub(super) outputs: Vec<usize>,
    /// Whether the constants were rounded, so that they print as decimals.
    pub(super) in_decimals: bool,
}

impl Formulas {
    /// Merges the formulas, which keep their order.
    pub fn new<'a>(formulas: impl IntoIterator<Item = &'a Expr>) -> Self {
        let (mut by_address, mut by_content) = (HashMap::new(), HashMap::new());
        let (mut steps, mut outputs) = (Vec::new(), Vec::new());
        for formula in formulas {
            let mut pending = vec![formula];
            while let Some(&expr) = pending.last() {
                let waiting = pending.len();
                pending.extend(
                    expr.0.operands().iter().rev().filter(|operand| !by_address.contains_key(&operand.address())),
                );
                if pending.len() == waiting {
                    let step = *by_content
                        .entry(expr.0.map(|operand| by_address[&operand.address()]))
                        .or_insert_with_key(|node| {
                            steps.push(node.clone());
                            steps.len() - 1
                        });
                    by_address.insert(expr.address(), step);
                    pending.pop();
                }
            }
            outputs.push(by_address[&formula.address()]);
        }
        Self { steps, outputs, in_decimals: false }
    }

    /// The formulas with others put for their variables.
    pub(crate) fn compose(&self, value: &dyn Fn(usize) -> Expr) -> Vec<Expr> {
        let mut values = Vec::<Expr>::with_capacity(self.steps.len());
        for step in &self.steps {
            values.push(match step {
                Node::Variable(index) => value(*index),
                _ => Expr::new(step.map(|&operand| values[operand].clone())),
            });
        }
        self.outputs.iter().map(|&output| values[output].clone()).collect()
    }

    /// The number of formulas.
    pub(crate) fn count(&self) -> usize {
        self.outputs.len()
    }

    /// The additions, multiplications and divisions that one evaluation takes.
    pub(crate) fn operations(&self) -> usize {
        self.steps.iter().map(|step| step.operands().len().saturating_sub(1)).sum()
    }

    /// Whether the first half of the formulas is the second, term for term.
    pub(crate) fn repeats_itself(&self) -> bool {
        let (first, second) = self.outputs.split_at(self.outputs.len() / 2);
        first == second
    }

    pub(crate) fn has_variables(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Node::Variable(_)))
    }

    /// How often each step is an operand or a result.
    pub(super) fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.steps.len()];
        self.steps.iter().flat_map(Node::operands).chain(&self.outputs).for_each(|&operand| uses[operand] += 1);
        uses
    }

    /// The polynomials as formulas, with their terms in falling order.
    pub fn of_polynomials<'a>(polynomials: impl IntoIterator<Item = &'a Polynomial>) -> Self {
        Self::new(&polynomials.into_iter().map(Expr::from).collect::<Vec<_>>())
    }

    /// The exact values, or `None` where a divisor is zero, a square root is irrational or a variable has no value.
    pub fn evaluate(&self, point: &[Rational], budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
        /// One product of numbers this long takes a good part of a second, and cannot be interrupted.
        const LONGEST_BITS: usize = 1 << 22;
        let (mut values, mut bits) = (Vec::<Rational>::with_capacity(self.steps.len()), 0);
        for step in &self.steps {
            let value = match step {
                Node::Constant(value) => value.0.clone(),
                Node::Variable(index) if *index < point.len() => point[*index].clone(),
                Node::Sum(terms) => Rational::total(terms.iter().map(|&term| values[term].clone())),
                Node::Product([a, b]) => values[*a].times(&values[*b]),
                Node::Quotient([a, b]) if !values[*b].is_zero() => values[*a].over(&values[*b]),
                Node::Power(base, exponent) => values[*base].power(*exponent),
                Node::SquareRoot(radicand) => match rational_square_root(&values[*radicand]) {
                    Some(root) => root,
                    None => return Ok(None),
                },
                Node::Variable(_) | Node::Quotient(_) => return Ok(None),
            };
            bits += value.size_in_bits();
            budget.check_memory(if value.size_in_bits() > LONGEST_BITS { f64::INFINITY } else { bits as f64 / 8.0 })?;
            values.push(value);
        }
        Ok(Some(self.outputs.iter().map(|&output| values[output].clone()).collect()))
    }

    /// The values in floating point. A variable with no value is NaN.
    pub fn evaluate_f64(&self, point: &[f64]) -> Vec<f64> {
        let mut tape = Tape::new(self);
        tape.run(point);
        (0..self.outputs.len()).map(|index| tape.output(index)).collect()
    }
}

impl From<&Polynomial> for Expr {
    fn from(polynomial: &Polynomial) -> Self {
        Self::total(polynomial.terms().rev().map(|(exponents, coefficient)| {
            let powers = exponents.iter().enumerate().map(|(index, &exponent)| Self::variable(index).power(exponent));
            Self::from(coefficient.clone()).times(&powers.fold(Self::one(), |product, power| product.times(&power)))
        }))
    }
}
