//! Polynomials on a box in Bernstein's basis, and their interpolation from a grid.
//!
//! The basis functions are not negative on the box, and their sum is 1. So the values of a list of polynomials lie in
//! the convex hull of its control points, the lists of its coefficients. Halving the box quarters the hull's excess.

use super::Polynomial;
use super::univariate::convolve;
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, whole};
use crate::exact::{Int, Matrix, Rational, Ring};

/// The memory that one exact coefficient is taken to need.
const BYTES_OF_A_COEFFICIENT: f64 = 400.0;

/// The control points of `width` polynomials on one box, up to a common positive factor.
#[derive(Clone, Debug)]
pub(crate) struct Patch<T = Int> {
    /// The degree in each variable.
    pub degrees: Vec<usize>,
    pub width: usize,
    /// The control points, one after another. The index of the last variable changes fastest.
    pub values: Vec<T>,
}

/// A number whose means de Casteljau's algorithm can take.
pub(crate) trait Mean: Clone {
    /// The number times a fixed positive factor, so that this many successive means need no rounding.
    fn with_room(&self, means: usize) -> Self;
    fn mean(&self, other: &Self) -> Self;
}

impl Mean for Int {
    fn with_room(&self, means: usize) -> Self {
        self << means
    }

    fn mean(&self, other: &Self) -> Self {
        &(self + other) >> 1
    }
}

impl Mean for f64 {
    fn with_room(&self, _: usize) -> Self {
        *self
    }

    fn mean(&self, other: &Self) -> Self {
        0.5 * (self + other)
    }
}

impl<T> Patch<T> {
    pub fn points(&self) -> std::slice::ChunksExact<'_, T> {
        self.values.chunks_exact(self.width)
    }

    /// How many control points lie between two neighbours along a variable.
    pub fn stride(&self, variable: usize) -> usize {
        self.degrees[variable + 1..].iter().map(|degree| degree + 1).product()
    }
}

impl<T: Mean> Patch<T> {
    /// The patches on the lower and the upper half of one variable's interval, by de Casteljau's algorithm.
    pub fn halves(&self, variable: usize) -> [Self; 2] {
        let (degree, stride) = (self.degrees[variable], self.stride(variable) * self.width);
        let mut upper: Vec<T> = self.values.iter().map(|value| value.with_room(degree)).collect();
        let mut lower = Vec::with_capacity(upper.len());
        for block in upper.chunks_exact_mut(stride * (degree + 1)) {
            for left in (0..=degree).rev() {
                lower.extend_from_slice(&block[..stride]);
                (0..left * stride).for_each(|index| block[index] = block[index].mean(&block[index + stride]));
            }
        }
        [lower, upper].map(|values| Self { degrees: self.degrees.clone(), width: self.width, values })
    }
}

impl Patch {
    /// The patch of some polynomials on the box with these ends. Each degree is the highest among the polynomials.
    pub fn of(polynomials: &[Polynomial], ends: &[[Rational; 2]], budget: &Budget) -> Budgeted<Self> {
        let degree = |variable| polynomials.iter().map(|own| own.degree_in(variable)).max().unwrap_or(0);
        let (degrees, width): (Vec<usize>, _) = ((0..ends.len()).map(degree).collect(), polynomials.len());
        let mut patch = Self { values: vec![Int::zero(); grid_size(&degrees, width, budget)? * width], degrees, width };
        let terms = polynomials.iter().enumerate().flat_map(|(index, own)| own.terms().map(move |term| (index, term)));
        let terms: Vec<_> = terms.collect();
        let (integers, _) = clear_denominators(terms.iter().map(|(_, (_, coefficient))| *coefficient));
        for ((index, (exponents, _)), integer) in terms.iter().zip(integers) {
            let point: usize = exponents.iter().enumerate().map(|(own, power)| power * patch.stride(own)).sum();
            patch.values[point * width + index] = integer;
        }
        for (variable, ends) in ends.iter().enumerate() {
            patch.change_basis(variable, &from_powers(patch.degrees[variable], ends), budget)?;
        }
        Ok(patch)
    }

    fn change_basis(&mut self, variable: usize, matrix: &Matrix, budget: &Budget) -> Budgeted<()> {
        self.values = transformed(&self.values, matrix, self.stride(variable) * self.width, budget)?;
        Ok(())
    }

    /// The patch with one more variable, in which it has this degree. The polynomials come in as many groups as the
    /// matrix has columns, and each row combines the groups. The rows of one new control point are adjacent.
    pub fn extended(&self, degree: usize, matrix: &Matrix, budget: &Budget) -> Budgeted<Self> {
        let group = self.width / matrix.columns();
        Ok(Self {
            degrees: [&self.degrees[..], &[degree]].concat(),
            width: group * matrix.rows() / (degree + 1),
            values: transformed(&self.values, matrix, group, budget)?,
        })
    }
}

/// The number of points of a grid with `degree + 1` values of each variable, if the budget has room for them.
pub(crate) fn grid_size(degrees: &[usize], width: usize, budget: &Budget) -> Budgeted<usize> {
    let count: f64 = degrees.iter().map(|&degree| degree as f64 + 1.0).product();
    budget.check_memory(count * width as f64 * BYTES_OF_A_COEFFICIENT)?;
    Ok(count as usize)
}

/// The index along each variable of one point of such a grid.
pub(crate) fn grid_indices(degrees: &[usize], mut point: usize) -> Vec<usize> {
    let mut indices = vec![0; degrees.len()];
    for (index, degree) in indices.iter_mut().zip(degrees).rev() {
        (*index, point) = (point % (degree + 1), point / (degree + 1));
    }
    indices
}

/// The polynomials that take these values on the grid of the distinct `nodes`, up to a common positive factor.
/// There is one list of values for each point of the grid.
pub(crate) fn interpolate(
    nodes: &[Vec<Rational>],
    values: &[Vec<Rational>],
    budget: &Budget,
) -> Budgeted<Vec<Polynomial>> {
    let (degrees, width) = (nodes.iter().map(|own| own.len() - 1).collect(), values[0].len());
    let mut grid = Patch { degrees, width, values: clear_denominators(values.iter().flatten()).0 };
    for (variable, nodes) in nodes.iter().enumerate() {
        let vandermonde = Matrix::from_fn(nodes.len(), nodes.len(), |node, power| nodes[node].power(power));
        grid.change_basis(variable, &vandermonde.known_inverse(budget)?, budget)?;
    }
    Int::remove_content(&mut grid.values);
    let polynomial = |index: usize| {
        let terms = grid.points().enumerate().filter(|(_, point)| !point[index].is_zero());
        Polynomial::from_terms(terms.map(|(at, point)| (grid_indices(&grid.degrees, at), whole(&point[index]))))
    };
    Ok((0..width).map(polynomial).collect())
}

/// Multiplies each line of entries that are `stride` apart by a positive multiple of the matrix.
fn transformed(values: &[Int], matrix: &Matrix, stride: usize, budget: &Budget) -> Budgeted<Vec<Int>> {
    let (matrix, mut result) = (matrix.integer_multiple().0, Vec::new());
    for block in values.chunks_exact(stride * matrix.columns()) {
        budget.check()?;
        for row in matrix.row_iter() {
            result.extend((0..stride).map(|offset| {
                let terms = row.iter().zip(block[offset..].iter().step_by(stride)).filter(|(own, _)| !own.is_zero());
                Int::total(terms.map(|(weight, value)| weight * value))
            }));
        }
    }
    Ok(result)
}

/// The binomial coefficients of one degree.
pub(crate) fn binomials(degree: usize) -> Vec<Rational> {
    symmetric_sums(std::iter::repeat_n(&Rational::one(), degree))
}

fn symmetric_sums<'a>(values: impl Iterator<Item = &'a Rational>) -> Vec<Rational> {
    values.fold(vec![Rational::one()], |sums, value| convolve(&sums, &[Rational::one(), value.clone()]))
}

/// From the powers of a variable to Bernstein's basis on an interval. Control point `j` of `xᵏ` is the mean of all
/// products of `k` numbers out of `degree - j` copies of the low end and `j` copies of the high one.
fn from_powers(degree: usize, [low, high]: &[Rational; 2]) -> Matrix {
    let counts = binomials(degree);
    let sums = (0..=degree).map(|j| symmetric_sums((0..degree).map(|copy| if copy < j { high } else { low })));
    let sums: Vec<_> = sums.collect();
    Matrix::from_fn(degree + 1, degree + 1, |j, power| sums[j][power].over(&counts[power]))
}
