//! The Hermite matrices of a problem, as formulas in its free gains.

use crate::algebra::shape::Shape;
use crate::algebra::{self, Expr, Parameter, write_polynomials};
use crate::budget::{Budget, Budgeted};
use crate::certificate::loop_polynomial;
use crate::error::{Halting, Result, ensure, error, settle};
use crate::exact::decimal::to_brief;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::Problem;

/// Matrices that are all positive definite exactly where the poles lie in the region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HermiteMatrices {
    /// The formulas' variables: the plants' symbols, if they have any, and then the free gains.
    pub parameters: Vec<Parameter>,
    /// The names of the free gains.
    pub gains: Vec<String>,
    /// What must not vanish for the plants to have values.
    pub nonzero: Vec<Expr>,
    /// What to know about the answer.
    pub notes: Vec<String>,
    /// One for each plant and each part of the region.
    pub matrices: Vec<HermiteMatrix>,
}

/// The matrix of one plant and one part of the region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HermiteMatrix {
    /// Names the plant and the part.
    pub title: String,
    /// A sector's matrix is Hermitian, and comes as `[Re, -Im; Im, Re]`. Where the sector's slope is irrational,
    /// the second half of the rows and columns is scaled by a square root, which makes every entry rational.
    pub entries: Matrix<Expr>,
}

/// Builds the Hermite matrices. The inner result tells whether the budget sufficed.
pub fn hermite(problem: &Problem, budget: &Budget) -> Result<Budgeted<HermiteMatrices>> {
    settle(build(problem, budget).map(Ok), Err)
}

fn build(problem: &Problem, budget: &Budget) -> Halting<HermiteMatrices> {
    ensure!(problem.sampling.is_none(), "a sampled plant has no rational Hermite matrix");
    let symbolic = problem.reduce_with_symbols(budget)?;
    let (reduced, (symbols, gain)) = (&symbolic.numeric, symbolic.with_gain_symbols());
    let mut matrices = Vec::new();
    for (index, plant) in reduced.plants.iter().enumerate() {
        let coefficients: Vec<Expr> = if symbolic.has_symbols() {
            let system = &symbolic.systems[index];
            let ill_posed = || error!("the loop through D is ill-posed at every allowed gain");
            let (effective, lead) = system.effective_gain(&gain, budget)?.ok_or_else(ill_posed)?;
            let monic = system.loop_polynomial(&effective, budget)?;
            monic.iter().map(|own| symbols.write(&own.times(&lead), budget)).collect::<Budgeted<_>>()?
        } else {
            loop_polynomial(plant, &reduced.gains, budget)?.iter().map(Expr::from).collect()
        };
        for shape in &reduced.with_exact_sector().inner {
            let part = match shape {
                Shape::HalfPlane { decay } => format!("Re s < {}", to_brief(&-decay)),
                Shape::Disc { radius } => format!("|s| < {}", to_brief(radius)),
                Shape::Sector { slope, radicand } if *radicand == Rational::one() => format!("|Im s| < -{slope} Re s"),
                Shape::Sector { slope, radicand } => format!("|Im s| < -sqrt({}) Re s", slope.power(2).times(radicand)),
            };
            budget.check_memory((coefficients.len() as f64).powi(2) * 4096.0)?;
            matrices.push(HermiteMatrix {
                title: format!("{}, {part}", problem.label(index)),
                entries: algebra::hermite::matrix(shape, &coefficients),
            });
        }
    }
    Ok(HermiteMatrices {
        gains: symbols.names().split_off(symbolic.symbols.list.len()),
        parameters: symbols.list,
        nonzero: write_polynomials(&symbolic.divisors(false, budget)?, budget)?,
        notes: symbolic.notes.clone(),
        matrices,
    })
}
