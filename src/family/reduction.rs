//! The Gröbner basis of the output-feedback equations in their bilinear form.
//!
//! The parameters are only coordinates for the Lyapunov matrix `P` and the gain. In the entries of those two the
//! equations are bilinear, and have a basis at sizes where the equations in the parameters have none within reach.

use super::output::Construction;
use crate::algebra::{GroebnerBasis, MonomialOrder, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::Matrix;
use crate::model::GainSet;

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
        let ([a, b, c, d], n) = (&self.plant, self.plant[0].rows());
        let Some(family) = self.primal.as_ref().or(self.dual.as_ref()) else { return Ok(None) };
        budget.check_memory((n as f64).powi(5) * gains.entries.entries().len() as f64 * 8.0)?;
        let upper: Vec<(usize, usize)> = (0..n).flat_map(|i| (i..n).map(move |j| (i, j))).collect();
        let p =
            Matrix::from_fn(n, n, |i, j| Polynomial::variable(upper.partition_point(|&at| at < (i.min(j), i.max(j)))));
        let gains =
            if d.is_zero() { gains.clone() } else { GainSet { entries: gains.entries.map(|_| Default::default()) } };
        let gain = gains.with_free(
            &(0..gains.free().len()).map(|index| Polynomial::variable(upper.len() + index)).collect::<Vec<_>>(),
        );
        let closed = a.lift() - b.lift() * gain * c.lift();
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
}
