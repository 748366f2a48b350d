//! Reducing the output-feedback equations, and telling which parameters they leave free.
//!
//! Written out in the parameters, the equations of even three states defeat a Gröbner basis. But the
//! parameters are only coordinates for the Lyapunov matrix `P` and the gain, and in the entries of
//! those two the same equations are bilinear. That form is the one reduced.

use super::output::Construction;
use super::{Domain, Family};
use crate::algebra::{Expr, Formulas, GroebnerBasis, MonomialOrder, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational};
use crate::model::GainSet;
use crate::numeric::random::Random;

/// The reduced Gröbner basis, in degrevlex order, of the equations between `P` and the output gain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// The names of the variables: the upper triangle of `P`, then the gain's free entries.
    pub unknowns: Vec<String>,
    /// The equations before their reduction.
    pub generators: Vec<Polynomial>,
    /// The basis.
    pub basis: Vec<Polynomial>,
    /// A largest set of independent unknowns. Their number is the dimension.
    pub free: Vec<usize>,
}

impl Construction {
    /// With feedthrough, the unknown gain is `(I + K D)⁻¹ K`, whose entries are all free.
    pub fn reduce(&self, gains: &GainSet, budget: &Budget) -> Budgeted<Option<Reduction>> {
        let (plant, n) = (&self.plant, self.plant.states());
        let Some(family) = self.primal.as_ref().or(self.dual.as_ref()) else { return Ok(None) };
        budget.check_memory((n as f64).powi(5) * gains.entries.entries().len() as f64 * 8.0)?;
        let upper: Vec<(usize, usize)> = (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).collect();
        let p =
            Matrix::from_fn(n, n, |i, j| Polynomial::variable(upper.partition_point(|&at| at < (i.min(j), i.max(j)))));
        let gains = if plant.d.is_zero() {
            gains.clone()
        } else {
            GainSet { entries: gains.entries.map(|_| Default::default()) }
        };
        let gain = gains.with_free(
            &(0..gains.free().len()).map(|index| Polynomial::variable(upper.len() + index)).collect::<Vec<_>>(),
        );
        let closed = plant.a.lift() - plant.b.lift() * gain * plant.c.lift();
        let residual = family.lyapunov_residual(&if self.primal.is_some() { closed } else { closed.transpose() }, &p);
        let generators: Vec<Polynomial> = upper.iter().map(|&at| residual[at].primitive()).collect();
        let name = |letter: &str, &(i, j): &(usize, usize)| format!("{letter}{}_{}", i + 1, j + 1);
        let unknowns: Vec<String> =
            upper.iter().map(|at| name("P", at)).chain(gains.free().iter().map(|at| name("K", at))).collect();
        let basis = GroebnerBasis::new(&generators, unknowns.len(), MonomialOrder::DegRevLex, budget)?;
        Ok(Some(Reduction {
            free: basis.free_variables(budget)?.unwrap_or_default(),
            basis: basis.polynomials(),
            generators,
            unknowns,
        }))
    }

    /// Every output gain, stabilizing or not, gives a solution of the equations. At a random one,
    /// the pivots of their Jacobian are parameters that follow from the others. The outer level's
    /// real parameters are tried first, since they enter linearly.
    pub fn free_parameters(&self, family: &Family, gains: &GainSet, budget: &Budget) -> Budgeted<Option<Vec<usize>>> {
        let mut random = Random::new(0, 0);
        let values: Vec<Rational> =
            gains.free().iter().map(|_| fraction(random.below(2000) as i64 - 1000, 97)).collect();
        let Ok(Some(point)) = self.parameters_of(&gains.with_free(&values), false, budget) else {
            return budget.check().map(|()| None);
        };
        let mut order: Vec<usize> = (0..point.len()).rev().collect();
        order.sort_by_key(|&index| family.parameters[index].domain == Domain::Positive);
        let pairs = family
            .equations
            .iter()
            .flat_map(|equation| order.iter().map(move |&index| budget.check().map(|()| equation.derivative(index))));
        let Some(slopes) = Formulas::new(&pairs.collect::<Budgeted<Vec<Expr>>>()?).evaluate(&point, budget)? else {
            return Ok(None);
        };
        let bound = Matrix::from_entries(family.equations.len(), order.len(), slopes).independent_columns(budget)?;
        Ok(Some((0..order.len()).filter(|&index| !bound.iter().any(|&pivot| order[pivot] == index)).collect()))
    }
}
