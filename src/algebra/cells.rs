//! The open cells of a cylindrical decomposition: boxes with curved walls on which no boundary vanishes.
//!
//! Each variable is projected away in turn. Over a connected set where a polynomial keeps its degree
//! and its number of distinct roots, and each pair keeps its number of common roots, the real roots
//! are continuous functions that never meet. Leading coefficients and first subresultants guard
//! exactly those numbers. The cost is doubly exponential in the number of variables.
//! Reference: Collins, "Quantifier elimination for real closed fields" (1975).

use super::roots::{self, Cut};
use super::subresultant::first_subresultant;
use super::{Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::exact::{Rational, Ring};

/// For each variable, the polynomials in which it is the last to occur.
pub(crate) struct Projection {
    levels: Vec<Vec<Polynomial>>,
    /// Why each polynomial of the first variable is there. It can have several reasons.
    origins: Vec<(usize, Origin)>,
}

/// Where a polynomial comes from. The numbers are positions in the level that was projected.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Boundary,
    Lead(usize),
    Discriminant(usize),
    Resultant(usize, usize),
}

impl Projection {
    pub fn new(boundaries: impl IntoIterator<Item = Polynomial>, variables: usize, budget: &Budget) -> Budgeted<Self> {
        Self::down_to(0, boundaries, variables, budget)
    }

    /// The projection of boundaries in which the first variable has been given a value, so that it needs no cuts.
    pub fn above_first(
        boundaries: impl IntoIterator<Item = Polynomial>,
        variables: usize,
        budget: &Budget,
    ) -> Budgeted<Self> {
        Self::down_to(1, boundaries, variables, budget)
    }

    fn down_to(
        lowest: usize,
        boundaries: impl IntoIterator<Item = Polynomial>,
        variables: usize,
        budget: &Budget,
    ) -> Budgeted<Self> {
        let mut projection = Self { levels: vec![Vec::new(); variables], origins: Vec::new() };
        boundaries.into_iter().for_each(|boundary| projection.insert(&boundary, Origin::Boundary));
        for variable in (lowest + 1..variables).rev() {
            let level = projection.levels[variable].clone();
            for (index, f) in level.iter().enumerate() {
                let lead = f.coefficients_in(variable).pop().unwrap_or_default();
                if f.degree_in(variable) > 1 {
                    // The leading coefficient is a factor of this, and is inserted on its own.
                    let with_lead = first_subresultant(f, &f.derivative(variable), variable, budget)?;
                    projection.insert(&with_lead.divided_by(&lead).unwrap_or(with_lead), Origin::Discriminant(index));
                }
                projection.insert(&lead, Origin::Lead(index));
                for (other, g) in level[..index].iter().enumerate() {
                    projection.insert(&first_subresultant(f, g, variable, budget)?, Origin::Resultant(other, index));
                }
            }
        }
        Ok(projection)
    }

    fn insert(&mut self, polynomial: &Polynomial, origin: Origin) {
        let polynomial = polynomial.normalized();
        let Some(last) = polynomial.variables().checked_sub(1) else { return };
        let level = &mut self.levels[last];
        let position = level.iter().position(|own| *own == polynomial).unwrap_or(level.len());
        level.extend((position == level.len()).then_some(polynomial));
        self.origins.extend((last == 0).then_some((position, origin)));
    }

    /// With two variables: whether a boundary vanishes on the whole line where the first is at this cut.
    pub fn is_vertical_wall(&self, cut: &Cut, budget: &Budget) -> Budgeted<bool> {
        for (_, origin) in self.origins_of(cut) {
            let is_wall = match origin {
                Origin::Lead(index) => {
                    let parts = self.levels[1][index].coefficients_in(1);
                    let common = |common: Univariate, part: &Polynomial| common.gcd(&part.restricted(&[]), budget);
                    is_root(cut, &parts.iter().try_fold(Univariate::zero(), common)?, budget)?
                }
                _ => origin == Origin::Boundary,
            };
            if is_wall {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// With two variables: whether two cells on either side of a cut, which have the same floor and ceiling on these
    /// boundaries, form one cell with the segment between them. A `false` can be too cautious, but a `true` is proved.
    ///
    /// The floor and the ceiling keep their ranks among the roots and stay apart, unless their boundaries lose degree,
    /// fold or meet. Any other boundary could touch the segment only in an isolated point, as `x² + y²` does.
    /// Two complex roots then meet and part again, so the discriminant has a multiple root.
    pub fn is_crossed_by_cell(&self, cut: &Cut, walls: &[usize], budget: &Budget) -> Budgeted<bool> {
        let origins: Vec<(usize, Origin)> = self.origins_of(cut).collect();
        for &(position, origin) in &origins {
            let may_split = match origin {
                Origin::Boundary => true,
                Origin::Lead(index) => walls.contains(&index),
                Origin::Resultant(first, second) => walls.contains(&first) && walls.contains(&second),
                Origin::Discriminant(index) => {
                    walls.contains(&index)
                        || origins.iter().any(|(_, other)| *other == Origin::Lead(index))
                        || is_root(cut, &self.levels[0][position].restricted(&[]).derivative(), budget)?
                }
            };
            if may_split {
                return Ok(false);
            }
        }
        Ok(!self.is_vertical_wall(cut, budget)?)
    }

    fn origins_of<'a>(&'a self, cut: &'a Cut) -> impl Iterator<Item = (usize, Origin)> + 'a {
        self.origins.iter().copied().filter(|(position, _)| cut.sources.iter().any(|source| source.0 == *position))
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

fn is_root(cut: &Cut, polynomial: &Univariate, budget: &Budget) -> Budgeted<bool> {
    let own: Vec<Rational> = cut.root.polynomial().into_iter().rev().collect();
    let common = roots::isolate(&polynomial.gcd(&Univariate::from_rationals(&own), budget)?, budget)?;
    Ok(roots::merge(vec![common, vec![cut.root.clone()]], budget)?.iter().any(|merged| merged.sources.len() > 1))
}
