//! Solving a family's equations for some of its parameters, and telling which parameters stay free.

use super::Family;
use crate::algebra::{Domain, Elimination, Expr, Formulas, MOST_TERMS, Polynomial, Symbols, write_polynomials};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational};
use crate::model::GainSet;
use crate::numeric::random::Random;

/// A family's equations, solved as far as formulas of readable length allow.
///
/// It has the same solutions as the equations wherever nothing in `nonzero` vanishes. A positive parameter must still
/// come out positive.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Parameters with their formulas. Each uses the parameters that are not in this list, and those before it.
    pub solved: Vec<(usize, Expr)>,
    /// What must still be zero. A constant among them means that no parameters solve the equations.
    pub equations: Vec<Expr>,
    /// The divisors that the solution brought in.
    pub nonzero: Vec<Expr>,
}

impl Family {
    pub(crate) fn symbols(&self) -> Symbols {
        let mut symbols = Symbols::default();
        self.parameters.iter().for_each(|parameter| _ = symbols.named(&parameter.name, parameter.domain));
        symbols
    }

    /// The numerators of the equations with some parameters given, and what their denominators may vanish by.
    /// `None` where they are too long to multiply out.
    pub(crate) fn polynomial_equations(
        &self,
        value: &dyn Fn(usize) -> Option<Rational>,
        budget: &Budget,
    ) -> Budgeted<Option<[Vec<Polynomial>; 2]>> {
        let formulas = Formulas::new(&self.equations).simplified(None, budget)?;
        let Some(quotients) = formulas.quotients(value, MOST_TERMS, budget)? else { return Ok(None) };
        let (tops, bottoms): (Vec<_>, Vec<_>) = quotients.into_iter().map(|own| (own.top, own.bottom)).unzip();
        Ok(Some([tops, Symbols::real(self.parameters.len()).vanishing_factors(bottoms, budget)?]))
    }

    /// Sets `free` and `solution`, as far as the budget allows.
    pub(super) fn solve_equations(&mut self, gains: &GainSet, budget: &Budget) -> Budgeted<()> {
        // The outer level's real parameters come first, since they enter linearly.
        let mut order: Vec<usize> = (self.given..self.parameters.len()).rev().collect();
        order.sort_by_key(|&index| self.parameters[index].domain == Domain::Positive);
        let (symbols, share) = (self.symbols(), budget.share(0.4));
        let solve_linear = || {
            let Some([equations, divisors]) = self.polynomial_equations(&|_| None, &share)? else { return Ok(None) };
            let divisors = symbols.vanishing_factors(divisors, &share)?;
            let mut system = Elimination::new(&symbols, &equations, &order, &divisors, &share)?;
            system.solve_linear(0, true, &share);
            Budgeted::Ok(Some((system, divisors.len())))
        };
        let system = solve_linear().unwrap_or(None);
        let is_solved = |index: &usize| system.iter().any(|(own, _)| !own.unknowns.contains(index));
        order.sort_by_key(|index| !is_solved(index));
        let bound = self.bound_parameters(&order, gains, budget)?;
        self.free = bound.as_ref().map(|bound| (0..self.parameters.len()).filter(|own| !bound.contains(own)).collect());
        let Some((mut system, known)) = system else { return Ok(()) };
        if let Some(bound) = bound {
            system.unknowns.retain(|unknown| bound.contains(unknown));
            system.try_to_triangularize(&budget.share(0.4));
        }
        let solved = system.solved.iter().rev().map(|(index, own)| Ok((*index, Expr::factored(own, budget)?)));
        self.solution = Some(Solution {
            solved: solved.collect::<Budgeted<_>>()?,
            equations: write_polynomials(&system.equations, budget)?,
            nonzero: write_polynomials(&system.nonzero[known..], budget)?,
        });
        Ok(())
    }

    /// The first parameters of `order` that follow from the others: the pivots of the equations' Jacobian.
    ///
    /// It is taken at a random solution, which any output gain gives, stabilizing or not. Where a gain cannot be
    /// turned into parameters, it is taken at a random point.
    fn bound_parameters(&self, order: &[usize], gains: &GainSet, budget: &Budget) -> Budgeted<Option<Vec<usize>>> {
        let mut random = Random::new(0, 0);
        let mut draw = |count: usize| -> Vec<Rational> {
            (0..count).map(|_| fraction(random.below(2000) as i64 - 1000, 97)).collect()
        };
        let point = match &self.construction {
            Some(own) => own.parameters_of(&gains.with_free(&draw(gains.free().len())), false, budget).ok().flatten(),
            None => Some(draw(self.parameters.len())),
        };
        let Some(point) = point else { return budget.check().map(|()| None) };
        let pairs = self
            .equations
            .iter()
            .flat_map(|equation| order.iter().map(move |&index| budget.check().map(|()| equation.derivative(index))));
        let Some(slopes) = Formulas::new(&pairs.collect::<Budgeted<Vec<Expr>>>()?).evaluate(&point, budget)? else {
            return Ok(None);
        };
        let pivots = Matrix::from_entries(self.equations.len(), order.len(), slopes).independent_columns(budget)?;
        Ok(Some(pivots.into_iter().map(|pivot| order[pivot]).collect()))
    }
}
