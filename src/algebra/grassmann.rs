//! All gains, infinite ones included, as finitely many boxes.
//!
//! A block `M` of gains stands for the row space of `[I M]`. The largest minors of that matrix are its Plücker
//! coordinates, and a loop's polynomials are linear in them. Where the minor of some columns is the largest in
//! magnitude, row operations turn those columns into the identity and leave every other entry between -1 and 1.
//! So each choice of columns is a *chart*, a box, and the charts together cover all gains and their limits.
//! With several blocks, the coordinates are the products of one minor from each.

use crate::exact::{Int, Matrix, Ring};

/// The numbers in which control points are computed: exact integers for the checker, and floats for the search.
pub(crate) trait Scalar: Clone {
    /// `value / 2^shift`. Integers leave out the division, which is common to all the numbers of one result.
    fn scaled(value: i128, shift: usize) -> Self;
    fn add_product(&mut self, first: &Self, second: &Self);

    /// The sum of three products.
    fn blend(weights: &[Self; 3], values: [&Self; 3]) -> Self {
        Self::dot(weights.iter().zip(values))
    }

    fn dot<'a>(pairs: impl IntoIterator<Item = (&'a Self, &'a Self)>) -> Self
    where
        Self: 'a,
    {
        let mut sum = Self::scaled(0, 0);
        pairs.into_iter().for_each(|(first, second)| sum.add_product(first, second));
        sum
    }
}

impl Scalar for Int {
    fn scaled(value: i128, _: usize) -> Self {
        Self::new(value)
    }

    fn add_product(&mut self, first: &Self, second: &Self) {
        if !first.is_zero() && !second.is_zero() {
            *self += &(first * second);
        }
    }
}

impl Scalar for f64 {
    #[inline]
    fn scaled(value: i128, shift: usize) -> Self {
        value as f64 / (1_u128 << shift) as f64
    }

    #[inline]
    fn blend(weights: &[Self; 3], values: [&Self; 3]) -> Self {
        weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2]
    }

    #[inline]
    fn add_product(&mut self, first: &Self, second: &Self) {
        *self += first * second;
    }
}

/// A polynomial of degree at most 1 in each variable: its monomials as sets of bits, each with its sign.
type Minor = Vec<(usize, i128)>;

/// Interval number `index` of the `2^depth` equal parts of a variable's range.
pub(crate) type Part = (u64, usize);

pub(crate) struct Chart {
    /// For each block, the columns that hold the identity, and the number of all columns.
    pivots: Vec<(Vec<usize>, usize)>,
    /// The Plücker coordinates as polynomials in the other entries, which count block by block and row by row.
    coordinates: Vec<Minor>,
    /// The terms of their products: the entry of a form, the monomial's exponents in base 3, and whether it is positive.
    products: Vec<(usize, usize, bool)>,
}

/// The subsets of a size, in lexicographic order.
fn subsets(size: usize, all: usize) -> Vec<Vec<usize>> {
    (0..size).fold(vec![Vec::new()], |shorter, _| {
        let longer = |own: &Vec<usize>| {
            Vec::from_iter((own.last().map_or(0, |last| last + 1)..all).map(|next| [own, &[next][..]].concat()))
        };
        shorter.iter().flat_map(longer).collect()
    })
}

impl Chart {
    /// The charts of blocks with these numbers of rows and columns. The first has the variables `M` themselves.
    pub fn all(blocks: &[(usize, usize)]) -> Vec<Self> {
        let whole = Self { pivots: Vec::new(), coordinates: vec![vec![(0, 1)]], products: vec![(0, 0, true)] };
        blocks.iter().fold(vec![whole], |charts, &(rows, columns)| {
            let choices = subsets(rows, rows + columns);
            let extended =
                |chart: &Self| Vec::from_iter(choices.iter().map(|own| chart.with(own, &choices, rows + columns)));
            charts.iter().flat_map(extended).collect()
        })
    }

    fn with(&self, pivots: &[usize], choices: &[Vec<usize>], width: usize) -> Self {
        let entries = Self::entries(pivots, width, self.variables());
        let minors = Vec::from_iter(choices.iter().map(|columns| minor(&entries, columns)));
        let product = |(first, second): (&Minor, &Minor)| {
            first.iter().flat_map(|a| second.iter().map(|b| (a.0 | b.0, a.1 * b.1))).collect()
        };
        let pairs = self.coordinates.iter().flat_map(|first| minors.iter().map(move |second| (first, second)));
        let coordinates: Vec<Minor> = pairs.map(product).collect();
        let ternary =
            |bits: usize| (0..usize::BITS - bits.leading_zeros()).rev().fold(0, |own, bit| 3 * own + (bits >> bit & 1));
        let terms =
            || coordinates.iter().enumerate().flat_map(|(index, minor)| minor.iter().map(move |term| (index, term)));
        let times = |(i, first): (usize, &(usize, i128)), (j, second): (usize, &(usize, i128))| {
            (i * coordinates.len() + j, ternary(first.0) + ternary(second.0), first.1 == second.1)
        };
        let products = terms().flat_map(|first| terms().map(move |second| times(first, second))).collect();
        Self { pivots: [&self.pivots[..], &[(pivots.to_vec(), width)]].concat(), coordinates, products }
    }

    /// One block's matrix. An entry is `None` for zero, and otherwise the set of its variables, which is empty for 1.
    fn entries(pivots: &[usize], width: usize, first: usize) -> Matrix<Option<usize>> {
        Matrix::from_fn(pivots.len(), width, |i, j| match pivots.binary_search(&j) {
            Ok(row) => (row == i).then_some(0),
            Err(before) => Some(1 << (first + i * (width - pivots.len()) + j - before)),
        })
    }

    pub fn variables(&self) -> usize {
        self.pivots.iter().map(|(pivots, width)| pivots.len() * (width - pivots.len())).sum()
    }

    /// Each block's matrix at a point, of which the first square part multiplies `u` and the rest multiplies `y`.
    pub fn matrices(&self, point: &[f64]) -> Vec<Matrix<f64>> {
        let value = |bits: usize| if bits == 0 { 1.0 } else { point[bits.trailing_zeros() as usize] };
        let mut first = 0;
        let block = |(pivots, width): &(Vec<usize>, usize)| {
            let entries = Self::entries(pivots, *width, first);
            first += pivots.len() * (width - pivots.len());
            entries.map(|entry| entry.map_or(0.0, value))
        };
        self.pivots.iter().map(block).collect()
    }

    /// A positive multiple of the coordinates at a point, each of whose values is a numerator and a denominator.
    pub fn coordinates<T: Scalar>(&self, point: &[[T; 2]]) -> Vec<T> {
        let monomial = |bits: usize| {
            let factors = point.iter().enumerate().map(|(variable, own)| &own[1 - (bits >> variable & 1)]);
            factors.fold(T::scaled(1, 0), |product, factor| T::dot([(&product, factor)]))
        };
        let value = |minor: &Minor| {
            let mut sum = T::scaled(0, 0);
            minor.iter().for_each(|&(bits, sign)| sum.add_product(&monomial(bits), &T::scaled(sign, 0)));
            sum
        };
        self.coordinates.iter().map(value).collect()
    }

    /// A part of the chart.
    pub fn cell<T: Scalar>(&self, parts: &[Part]) -> ChartCell<'_, T> {
        let weights = |&(index, depth): &Part| {
            let (unit, low) = (1_i128 << depth, 2 * i128::from(index) - (1 << depth));
            [(low, low), (low, low + 2), (low + 2, low + 2)]
                .map(|(a, b)| [unit * unit, (a + b) / 2 * unit, a * b].map(|own| T::scaled(own, 2 * depth)))
        };
        ChartCell { chart: self, parts: parts.to_vec(), weights: parts.iter().map(weights).collect() }
    }
}

pub(crate) struct ChartCell<'a, T> {
    chart: &'a Chart,
    pub parts: Vec<Part>,
    /// For each variable, the three Bernstein coefficients of its powers 0, 1 and 2.
    weights: Vec<[[T; 3]; 3]>,
}

impl<T: Scalar> ChartCell<'_, T> {
    /// A positive multiple of the coordinates of a point. Each offset is from the center, in eighths of the cell's width.
    /// One that is missing is zero.
    pub fn point(&self, offsets: &[i8]) -> Vec<T> {
        let value = |(variable, &(index, depth)): (usize, &Part)| {
            let offset = offsets.get(variable).map_or(0, |own| i128::from(*own));
            [8 * i128::from(index) + 4 + offset - (4 << depth), 4 << depth].map(|own| T::scaled(own, depth + 2))
        };
        self.chart.coordinates(&Vec::from_iter(self.parts.iter().enumerate().map(value)))
    }

    /// The Bernstein coefficients of a quadratic form in the coordinates, up to a positive factor.
    /// The degree is 2 in each variable, and the index of the first variable changes fastest.
    pub fn control_points(&self, form: &Matrix<T>) -> Vec<T> {
        let count = 3usize.pow(self.weights.len() as u32);
        let (mut points, mut next) = (vec![T::scaled(0, 0); count], Vec::with_capacity(count));
        let signs = [T::scaled(-1, 0), T::scaled(1, 0)];
        for &(entry, monomial, is_positive) in &self.chart.products {
            points[monomial].add_product(&form.entries()[entry], &signs[usize::from(is_positive)]);
        }
        // Each pass converts the variable that changes slowest, and makes it the one that changes fastest.
        for weights in self.weights.iter().rev() {
            let third = count / 3;
            for index in 0..third {
                for own in weights {
                    next.push(T::blend(own, [&points[index], &points[index + third], &points[index + 2 * third]]));
                }
            }
            std::mem::swap(&mut points, &mut next);
            next.clear();
        }
        points
    }
}

/// The determinant of some columns, expanded along the last of the rows that they need.
fn minor(entries: &Matrix<Option<usize>>, columns: &[usize]) -> Minor {
    let Some(row) = columns.len().checked_sub(1) else { return vec![(0, 1)] };
    let mut terms = Vec::new();
    for (place, &column) in columns.iter().enumerate() {
        let Some(bits) = entries[(row, column)] else { continue };
        let sign = if (row + place).is_multiple_of(2) { 1 } else { -1 };
        let rest = minor(entries, &[&columns[..place], &columns[place + 1..]].concat());
        terms.extend(rest.into_iter().map(|(others, own)| (bits | others, sign * own)));
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_chart_of_a_square_block_lies_on_pluckers_quadric() {
        let charts = Chart::all(&[(2, 2)]);
        assert_eq!(charts.len(), 6);
        for (index, chart) in charts.iter().enumerate() {
            let p = chart.coordinates(&[3.0, -5.0, 7.0, 11.0].map(|value| [value, 1.0]));
            assert_eq!((p[index], p[0] * p[5] - p[1] * p[4] + p[2] * p[3]), (1.0, 0.0));
        }
    }

    #[test]
    fn control_points_of_a_square_are_the_products_of_the_ends() {
        let square = Matrix::from_fn(2, 2, |i, j| (i * j) as f64);
        assert_eq!(Chart::all(&[(1, 1)])[0].cell(&[(3, 2)]).control_points(&square), [0.25, 0.5, 1.0]);
    }
}
