//! The Hermite matrices of a problem, as formulas in its free gains.

use crate::algebra::shape::Shape;
use crate::algebra::{self, Expr};
use crate::budget::{Budget, Budgeted};
use crate::certificate::loop_polynomial;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::decimal::to_brief;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::Problem;

/// Matrices that are all positive definite exactly where the poles lie in the region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HermiteMatrices {
    /// The names of the free gains, which are the formulas' variables.
    pub gains: Vec<String>,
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
    let reduced = problem.reduce(budget)?;
    let mut matrices = Vec::new();
    for (index, plant) in reduced.plants.iter().enumerate() {
        let coefficients: Vec<Expr> = loop_polynomial(plant, &reduced.gains, budget)?.iter().map(Expr::from).collect();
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
    Ok(HermiteMatrices { gains: reduced.gain_names(), matrices })
}
