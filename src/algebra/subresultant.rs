//! Resultants of polynomials in several variables, by evaluation and interpolation modulo primes.
//!
//! Where two polynomials share a factor their resultant is zero. The first principal subresultant
//! coefficient that is not zero then takes its place: it vanishes where they share still more roots.
//! Degrees and coefficients are bounded beforehand, so the result is exact and not merely probable.
//! Reference: Collins, *Journal of the ACM* 18 (1971).

use super::univariate::modular_remainder;
use super::{Monomial, Polynomial};
use crate::budget::{Budget, Budgeted};
use crate::exact::modular::{PRIME_BITS, PrimeField, Remainders, fields};
use crate::exact::rational::{RationalExt, whole};
use crate::exact::{Int, Ring};

/// The first principal subresultant coefficient of `f` and `g` in `variable` that is not zero, up
/// to a constant factor. Both have positive degree in that variable, and no later one occurs.
pub(crate) fn first_subresultant(
    f: &Polynomial,
    g: &Polynomial,
    variable: usize,
    budget: &Budget,
) -> Budgeted<Polynomial> {
    let (f, g) = (f.primitive(), g.primitive());
    let (m, n) = (f.degree_in(variable), g.degree_in(variable));
    let total_degree = n * f.degree() + m * g.degree() - m * n;
    let sides: Vec<usize> =
        (0..variable).map(|v| total_degree.min(n * f.degree_in(v) + m * g.degree_in(v)) + 1).collect();
    let norm_bits = |polynomial: &Polynomial| Int::total(polynomial.terms().map(|(_, c)| c.numerator().abs())).bits();
    let bits = n * norm_bits(&f) + m * norm_bits(&g);
    budget.check_memory(
        sides.iter().map(|&side| side as f64).product::<f64>() * (bits / PRIME_BITS + 16) as f64 * 16.0,
    )?;
    let grid = Grid { size: sides.iter().product(), sides };
    let (mut index, mut coefficients) = (usize::MAX, Remainders::new(grid.size));
    for field in fields() {
        if coefficients.covers(bits) {
            break;
        }
        let Some((least, mut values)) = grid.subresultants(&field, [&f, &g], budget)? else { continue };
        if least < index {
            (index, coefficients) = (least, Remainders::new(grid.size));
        }
        if least == index {
            grid.interpolate(&field, &mut values, budget)?;
            coefficients.include(&field, &values);
        }
    }
    let terms = coefficients.values.iter().enumerate().filter(|(_, value)| !value.is_zero());
    Ok(Polynomial::collect(terms.map(|(at, value)| (Monomial::new(grid.coordinates(at).collect()), whole(value))))
        .normalized())
}

/// Points that are consecutive along each axis, the first axis running fastest.
struct Grid {
    sides: Vec<usize>,
    size: usize,
}

impl Grid {
    fn coordinates(&self, mut at: usize) -> impl Iterator<Item = usize> {
        self.sides.iter().map(move |side| {
            let coordinate = at % side;
            at /= side;
            coordinate
        })
    }

    /// The corner differs from prime to prime, so that no leading coefficient vanishes on every grid.
    fn node(field: &PrimeField, axis: usize, step: usize) -> u64 {
        field.add(field.power(field.element(0x9e37_79b9_7f4a_7c15), axis as u64 + 3), field.element(step as u64))
    }

    /// The least degree of a common factor on the grid, and the subresultant of that index at every
    /// point. `None` where a leading coefficient vanishes.
    fn subresultants(
        &self,
        field: &PrimeField,
        pair: [&Polynomial; 2],
        budget: &Budget,
    ) -> Budgeted<Option<(usize, Vec<u64>)>> {
        let variable = self.sides.len();
        let images = pair.map(|polynomial| {
            polynomial.monomials().map(|(monomial, c)| (monomial, field.reduce(&c.numerator()))).collect::<Vec<_>>()
        });
        let lengths = pair.map(|polynomial| polynomial.degree_in(variable) + 1);
        let powers_along = |axis: usize| -> Vec<Vec<u64>> {
            let count = pair[0].degree_in(axis).max(pair[1].degree_in(axis)) + 1;
            let powers = |node: u64| {
                std::iter::successors(Some(field.one()), |&power| Some(field.mul(power, node))).take(count).collect()
            };
            (0..self.sides[axis]).map(|step| powers(Self::node(field, axis, step))).collect()
        };
        let tables: Vec<_> = (0..variable).map(powers_along).collect();
        let mut found = Vec::with_capacity(self.size);
        for at in 0..self.size {
            budget.check()?;
            let powers: Vec<&Vec<u64>> = self.coordinates(at).zip(&tables).map(|(step, table)| &table[step]).collect();
            let [f, g] = [0, 1].map(|which| {
                let mut coefficients = vec![0; lengths[which]];
                for (monomial, coefficient) in &images[which] {
                    let term = powers
                        .iter()
                        .zip(monomial.exponents())
                        .fold(*coefficient, |term, (powers, &exponent)| field.mul(term, powers[exponent]));
                    let sum = &mut coefficients[monomial.exponent(variable)];
                    *sum = field.add(*sum, term);
                }
                coefficients
            });
            if f.last() == Some(&0) || g.last() == Some(&0) {
                return Ok(None);
            }
            found.push(euclid(field, f, g));
        }
        let least = found.iter().map(|&(index, _)| index).min().unwrap_or(0);
        Ok(Some((least, found.into_iter().map(|(index, value)| if index == least { value } else { 0 }).collect())))
    }

    /// Turns values into coefficients, by Newton's differences along each axis.
    fn interpolate(&self, field: &PrimeField, values: &mut [u64], budget: &Budget) -> Budgeted<()> {
        let mut stride = 1;
        for (axis, &side) in self.sides.iter().enumerate() {
            let inverses: Vec<u64> = (0..side).map(|gap| field.invert(field.element(gap as u64))).collect();
            let nodes: Vec<u64> = (0..side).map(|step| Self::node(field, axis, step)).collect();
            for start in (0..self.size).filter(|at| at / stride % side == 0) {
                budget.check()?;
                let mut line: Vec<u64> = values[start..].iter().step_by(stride).take(side).copied().collect();
                for (gap, &inverse) in inverses.iter().enumerate().skip(1) {
                    (gap..side).rev().for_each(|i| line[i] = field.mul(field.sub(line[i], line[i - 1]), inverse));
                }
                for (order, &node) in nodes.iter().enumerate().rev() {
                    (order..side - 1).for_each(|i| line[i] = field.sub(line[i], field.mul(node, line[i + 1])));
                }
                values[start..]
                    .iter_mut()
                    .step_by(stride)
                    .zip(line)
                    .for_each(|(value, coefficient)| *value = coefficient);
            }
            stride *= side;
        }
        Ok(())
    }
}

/// The degree `j` of the greatest common divisor, and the principal subresultant coefficient of that index.
fn euclid(field: &PrimeField, mut f: Vec<u64>, mut g: Vec<u64>) -> (usize, u64) {
    // Each step records the degrees of the dividend, the divisor and the remainder, and the divisor's lead.
    let mut steps = Vec::new();
    loop {
        let (m, n, lead) = (f.len() - 1, g.len() - 1, g[g.len() - 1]);
        modular_remainder(field, &mut f, &g);
        if f.is_empty() {
            let carry = |value: u64, &(above, below, left, lead): &(usize, usize, usize, u64)| {
                let value = field.mul(value, field.power(lead, (above - left) as u64));
                if (above - n) * (below - n) % 2 == 1 { field.negate(value) } else { value }
            };
            return (n, steps.iter().fold(field.power(lead, (m - n) as u64), carry));
        }
        steps.push((m, n, f.len() - 1, lead));
        std::mem::swap(&mut f, &mut g);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::{Matrix, Rational};

    fn random_polynomial(random: &mut fastrand::Rng, degree: usize) -> Polynomial {
        let lower = (0..8).map(|_| {
            (
                vec![random.usize(0..3), random.usize(0..2), random.usize(0..degree)],
                Rational::integer(random.i64(-99..99)),
            )
        });
        Polynomial::from_terms(
            lower.chain([(vec![1, 0, degree], Rational::one()), (vec![0, 0, degree], Rational::integer(9))]),
        )
    }

    /// The determinant that defines the coefficient of index `j`, at one point.
    fn by_definition(f: &Polynomial, g: &Polynomial, j: usize, point: &[Rational]) -> Rational {
        let [f, g] = [f, g].map(|p| p.coefficients_in(2).iter().rev().map(|c| c.evaluate(point)).collect::<Vec<_>>());
        let (f_rows, size) = (g.len() - 1 - j, f.len() + g.len() - 2 - 2 * j);
        let entry =
            |i: usize, k: usize| if i < f_rows { f.get(k.wrapping_sub(i)) } else { g.get(k.wrapping_sub(i - f_rows)) };
        Matrix::from_fn(size, size, |i, k| entry(i, k).cloned().unwrap_or_default())
            .determinant(&Budget::default())
            .unwrap()
    }

    #[test]
    fn is_a_multiple_of_the_defining_determinant() {
        let mut random = fastrand::Rng::with_seed(6);
        for case in 0..24 {
            let shared = if case % 2 == 0 { Polynomial::one() } else { random_polynomial(&mut random, 1) };
            let f = random_polynomial(&mut random, 1 + case % 3).times(&shared);
            let g = random_polynomial(&mut random, 1 + case / 2 % 4).times(&shared);
            let found = first_subresultant(&f, &g, 2, &Budget::default()).unwrap();
            let [a, b] = [[2, 3], [-5, 7]].map(|point| point.map(Rational::integer));
            let wanted = |point: &[Rational]| by_definition(&f, &g, case % 2, point);
            assert!(!found.is_zero());
            assert_eq!(found.evaluate(&a) * wanted(&b), found.evaluate(&b) * wanted(&a));
        }
    }
}
