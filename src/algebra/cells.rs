//! The open cells of a cylindrical decomposition: boxes with curved walls on which no boundary vanishes.
//!
//! Each variable is projected away in turn. Over a connected set where a polynomial keeps its degree
//! and its number of distinct roots, and each pair keeps its number of common roots, the real roots
//! are continuous functions that never meet. Leading coefficients and first subresultants guard
//! exactly those numbers. The cost is doubly exponential in the number of variables.
//! Reference: Collins, "Quantifier elimination for real closed fields" (1975).

use super::Polynomial;
use super::roots::{self, Cut};
use super::subresultant::first_subresultant;
use crate::budget::{Budget, Budgeted};
use crate::exact::Rational;

/// For each variable, the polynomials in which it is the last to occur.
pub(crate) struct Projection {
    levels: Vec<Vec<Polynomial>>,
}

impl Projection {
    pub fn new(boundaries: impl IntoIterator<Item = Polynomial>, variables: usize, budget: &Budget) -> Budgeted<Self> {
        let mut projection = Self { levels: vec![Vec::new(); variables] };
        boundaries.into_iter().for_each(|boundary| projection.insert(&boundary));
        for variable in (1..variables).rev() {
            let level = projection.levels[variable].clone();
            for (index, f) in level.iter().enumerate() {
                let lead = f.coefficients_in(variable).pop().unwrap_or_default();
                if f.degree_in(variable) > 1 {
                    projection.insert_without(first_subresultant(f, &f.derivative(variable), variable, budget)?, &lead);
                }
                projection.insert(&lead);
                for g in &level[..index] {
                    projection.insert(&first_subresultant(f, g, variable, budget)?);
                }
            }
        }
        Ok(projection)
    }

    fn insert(&mut self, polynomial: &Polynomial) {
        let polynomial = polynomial.normalized();
        if let Some(level) = polynomial
            .variables()
            .checked_sub(1)
            .map(|last| &mut self.levels[last])
            .filter(|level| !level.contains(&polynomial))
        {
            level.push(polynomial);
        }
    }

    /// Leaves out a factor that is inserted on its own.
    fn insert_without(&mut self, polynomial: Polynomial, factor: &Polynomial) {
        self.insert(&polynomial.divided_by(factor).unwrap_or(polynomial));
    }

    pub fn level(&self, variable: usize) -> &[Polynomial] {
        &self.levels[variable]
    }

    /// Where the walls cross the line of the next variable above `point`.
    pub fn cuts_above(&self, point: &[Rational], budget: &Budget) -> Budgeted<Vec<Cut>> {
        let restricted: Vec<_> =
            self.levels[point.len()].iter().map(|polynomial| polynomial.restricted(point)).collect();
        roots::cuts(&restricted, budget)
    }
}
