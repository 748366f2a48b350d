//! Formulas in floating point, with gradients by one pass backwards. Neither pass allocates.

use super::Formulas;
use super::graph::Node;
use crate::exact::rational::RationalExt;

#[derive(Clone)]
pub(crate) struct Tape<'a> {
    formulas: &'a Formulas,
    values: Vec<f64>,
    adjoints: Vec<f64>,
}

impl<'a> Tape<'a> {
    pub fn new(formulas: &'a Formulas) -> Self {
        let initial = |step: &Node<usize>| if let Node::Constant(value) = step { value.0.to_float() } else { 0.0 };
        Self {
            formulas,
            values: formulas.steps.iter().map(initial).collect(),
            adjoints: vec![0.0; formulas.steps.len()],
        }
    }

    pub fn run(&mut self, point: &[f64]) {
        let values = &mut self.values;
        for (index, step) in self.formulas.steps.iter().enumerate() {
            values[index] = match step {
                Node::Constant(_) => continue,
                Node::Variable(variable) => point.get(*variable).copied().unwrap_or(f64::NAN),
                Node::Sum(terms) => terms.iter().map(|&term| values[term]).sum(),
                Node::Product([a, b]) => values[*a] * values[*b],
                Node::Quotient([a, b]) => values[*a] / values[*b],
                Node::Power(base, exponent) => values[*base].powi(*exponent as i32),
                Node::SquareRoot(radicand) => values[*radicand].sqrt(),
            };
        }
    }

    pub fn output(&self, index: usize) -> f64 {
        self.values[self.formulas.outputs[index]]
    }

    /// The gradient, at the last point run, of a weighted sum of the outputs.
    pub fn gradient(&mut self, weights: impl IntoIterator<Item = (usize, f64)>, gradient: &mut [f64]) {
        let (values, adjoints) = (&self.values, &mut self.adjoints);
        adjoints.fill(0.0);
        gradient.fill(0.0);
        weights.into_iter().for_each(|(output, weight)| adjoints[self.formulas.outputs[output]] += weight);
        for (index, step) in self.formulas.steps.iter().enumerate().rev() {
            let adjoint = adjoints[index];
            match step {
                _ if adjoint == 0.0 => {}
                Node::Constant(_) => {}
                Node::Variable(variable) => gradient[*variable] += adjoint,
                Node::Sum(terms) => terms.iter().for_each(|&term| adjoints[term] += adjoint),
                Node::Product([a, b]) => {
                    adjoints[*a] += adjoint * values[*b];
                    adjoints[*b] += adjoint * values[*a];
                }
                Node::Quotient([a, b]) => {
                    adjoints[*a] += adjoint / values[*b];
                    adjoints[*b] -= adjoint * values[index] / values[*b];
                }
                Node::Power(base, exponent) => {
                    adjoints[*base] += adjoint * *exponent as f64 * values[*base].powi(*exponent as i32 - 1)
                }
                Node::SquareRoot(radicand) => adjoints[*radicand] += 0.5 * adjoint / values[index],
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Expr;
    use crate::exact::Ring;

    #[test]
    fn the_backward_pass_agrees_with_symbolic_derivatives() {
        let (x, y) = (Expr::variable(0), Expr::variable(1));
        let shared = x.times(&y).plus(&Expr::integer(3));
        let f = shared.power(3).minus(&x.over(&shared));
        let formulas = Formulas::new([&f, &f.derivative(0), &f.derivative(1)]);
        let (mut tape, mut gradient) = (Tape::new(&formulas), [0.0; 2]);
        tape.run(&[1.0, -1.0]);
        tape.gradient([(0, 1.0)], &mut gradient);
        assert_eq!(gradient, [-12.75, 12.25]);
        assert_eq!([tape.output(1), tape.output(2)], gradient);
    }
}
