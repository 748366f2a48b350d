//! Real algebraic numbers: isolating the real roots of polynomials, and putting them in order.
//!
//! Isolation bisects by Descartes' rule of signs, O(d²) additions a step for degree d.
//! Reference: Collins and Akritas, SYMSAC 1976.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Univariate;
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::short_between;
use crate::exact::rational::{RationalExt, dyadic, fraction, ratio, simplest_between};
use crate::exact::{Int, Rational, Ring};

/// A real algebraic number: the one root of a polynomial in an interval.
#[derive(Clone, Debug)]
pub struct RealRoot {
    polynomial: Arc<Univariate>,
    low: Rational,
    high: Rational,
    /// The polynomial's sign just above the root.
    sign_above: i32,
}

impl RealRoot {
    pub(crate) fn rational(value: Rational) -> Self {
        let polynomial = Arc::new(Univariate::new(vec![-&value.numerator(), value.denominator()]));
        Self { polynomial, low: value.clone(), high: value, sign_above: 1 }
    }

    /// The integer coefficients of a polynomial with this simple root, highest power first.
    pub fn polynomial(&self) -> Vec<Rational> {
        self.polynomial.to_rationals().into_iter().rev().collect()
    }

    /// The ends of an open interval that holds this root and no other. They are equal to a rational root.
    pub fn interval(&self) -> (&Rational, &Rational) {
        (&self.low, &self.high)
    }

    /// The middle of the interval, as a float.
    pub fn to_f64(&self) -> f64 {
        self.middle().to_float()
    }

    pub(crate) fn middle(&self) -> Rational {
        self.low.plus(&self.high).times(&fraction(1, 2))
    }

    pub(crate) fn is_rational(&self) -> bool {
        self.low == self.high
    }

    /// How this number compares with a rational.
    pub(crate) fn compare(&self, point: &Rational) -> Ordering {
        if self.is_rational() {
            self.low.cmp(point)
        } else if *point <= self.low {
            Ordering::Greater
        } else if *point >= self.high {
            Ordering::Less
        } else {
            0.cmp(&(self.polynomial.sign_at(point) * self.sign_above))
        }
    }

    fn split_at(&mut self, point: Rational) {
        match self.compare(&point) {
            Ordering::Less => self.high = point,
            Ordering::Greater => self.low = point,
            Ordering::Equal => *self = Self::rational(point),
        }
    }

    fn width(&self) -> Rational {
        self.high.minus(&self.low)
    }

    /// Narrows the interval to a relative width of `2^-bits`, and notices a short rational root.
    pub(crate) fn refine(&mut self, bits: usize, budget: &Budget) -> Budgeted<()> {
        let tolerance = dyadic(&Int::one(), -(bits as i64));
        let mut parts = 2;
        while !self.is_rational() && self.width() > self.low.magnitude().times(&tolerance) {
            budget.check()?;
            parts = if self.try_secant(parts) { (2 * parts).min(bits) } else { (parts / 2).max(2) };
        }
        if !self.is_rational() {
            let simplest = simplest_between(Some(&self.low), Some(&self.high));
            if self.compare(&simplest).is_eq() {
                *self = Self::rational(simplest);
            }
        }
        Ok(())
    }

    /// Abbott's step: of `2^bits` equal parts, tries the one that the secant points at. Else bisects.
    fn try_secant(&mut self, bits: usize) -> bool {
        let value = |at: &Rational, other: &Rational| {
            &self.polynomial.scaled_value(at) * &other.denominator().power(self.polynomial.degree())
        };
        let (below, above) = (value(&self.low, &self.high).abs(), value(&self.high, &self.low).abs());
        let part = self.width().times(&dyadic(&Int::one(), -(bits as i64)));
        if !below.is_zero() && !above.is_zero() {
            let start = self.low.plus(&part.times(&dyadic(&(&below << bits).div_rem_floor(&(&below + &above)).0, 0)));
            for point in [start.plus(&part), start] {
                if self.low < point && point < self.high {
                    self.split_at(point);
                }
            }
        }
        let hit = self.width() <= part;
        if !hit {
            self.split_at(self.middle());
        }
        hit
    }

    fn equals(&self, other: &Self, budget: &Budget) -> Budgeted<bool> {
        if self.is_rational() || other.is_rational() {
            return Ok(if self.is_rational() { other.compare(&self.low) } else { self.compare(&other.low) }.is_eq());
        }
        let (low, high) = ((&self.low).max(&other.low), (&self.high).min(&other.high));
        if low >= high {
            return Ok(false);
        }
        // The common factor has at most one root in the overlap, and a simple one.
        let common = self.polynomial.gcd(&other.polynomial, budget)?;
        Ok(common.sign_at(low) * common.sign_at(high) < 0)
    }
}

/// The distinct real roots, rising. The zero polynomial is taken to have none.
pub(crate) fn isolate(polynomial: &Univariate, budget: &Budget) -> Budgeted<Vec<RealRoot>> {
    let polynomial = Arc::new(polynomial.squarefree(budget)?);
    let coefficients = polynomial.coefficients();
    match coefficients {
        [] | [_] => return Ok(Vec::new()),
        [constant, slope] => return Ok(vec![RealRoot::rational(ratio(&-constant, slope))]),
        _ => {}
    }
    let at_zero = coefficients[0].is_zero();
    let rest = &coefficients[usize::from(at_zero)..];
    let mirrored: Vec<Int> =
        rest.iter().enumerate().map(|(power, c)| if power % 2 == 1 { -c } else { c.clone() }).collect();
    let negative = positive_intervals(&mirrored, budget)?.into_iter().rev().map(|(low, high)| (-high, -low));
    let intervals: Vec<_> = negative
        .chain(at_zero.then(|| (Rational::zero(), Rational::zero())))
        .chain(positive_intervals(rest, budget)?)
        .collect();
    // The leading coefficient is positive, and the sign changes at every root.
    let count = intervals.len();
    let root = |(index, (low, high)): (usize, (Rational, Rational))| match low == high {
        true => RealRoot::rational(low),
        false => RealRoot {
            polynomial: polynomial.clone(),
            low,
            high,
            sign_above: if (count - index) % 2 == 1 { 1 } else { -1 },
        },
    };
    Ok(intervals.into_iter().enumerate().map(root).collect())
}

/// Isolating intervals of the positive roots of a squarefree polynomial that is not zero at zero.
fn positive_intervals(coefficients: &[Int], budget: &Budget) -> Budgeted<Vec<(Rational, Rational)>> {
    let degree = coefficients.len() - 1;
    let lead = &coefficients[degree];
    // Kioustelidis's bound: twice the largest root of a ratio of opposite sign to the leading term.
    let opposed = coefficients.iter().enumerate().filter(|(_, c)| c.sign() == -lead.sign());
    let root_bits =
        |(power, c): (usize, &Int)| (c.bits() as i64 - lead.bits() as i64 + 1).div_euclid((degree - power) as i64) + 2;
    let Some(bound) = opposed.map(root_bits).max() else { return Ok(Vec::new()) };
    let shift = |power: usize| bound.unsigned_abs() as usize * if bound >= 0 { power } else { degree - power };
    let on_unit_interval: Vec<Int> = coefficients.iter().enumerate().map(|(power, c)| c << shift(power)).collect();
    // Each pending polynomial stands for the interval from `index` to `index + 1`, times `2^exponent`.
    let (mut found, mut pending) = (Vec::new(), vec![(on_unit_interval, Int::zero(), bound)]);
    while let Some((mut part, index, exponent)) = pending.pop() {
        budget.check_memory((pending.len() * part.len() * part[0].bits()) as f64 / 8.0)?;
        if part[0].is_zero() {
            found.push((dyadic(&index, exponent), dyadic(&index, exponent)));
            part.remove(0);
        }
        match unit_interval_sign_changes(&part) {
            0 => {}
            1 => found.push((dyadic(&index, exponent), dyadic(&(&index + &Int::one()), exponent))),
            _ => {
                let left: Vec<Int> = part.iter().zip((0..part.len()).rev()).map(|(c, depth)| c << depth).collect();
                let mut right = left.clone();
                (0..part.len()).for_each(|done| shift_pass(&mut right[done..]));
                pending
                    .extend([(right, &(&index << 1) + &Int::one(), exponent - 1), (left, &index << 1, exponent - 1)]);
            }
        }
    }
    Ok(found)
}

/// One pass of the Taylor shift by 1, after which the lowest coefficient is final.
fn shift_pass(coefficients: &mut [Int]) {
    for i in (1..coefficients.len()).rev() {
        let (lower, upper) = coefficients.split_at_mut(i);
        lower[i - 1] += &upper[0];
    }
}

/// Descartes' bound on the roots between 0 and 1, capped at 2.
fn unit_interval_sign_changes(coefficients: &[Int]) -> usize {
    let mut moved: Vec<Int> = coefficients.iter().rev().cloned().collect();
    let (mut changes, mut last) = (0, 0);
    for done in 0..moved.len() {
        shift_pass(&mut moved[done..]);
        changes += usize::from(moved[done].sign() * last < 0);
        last = if moved[done].is_zero() { last } else { moved[done].sign() };
        if changes == 2 {
            break;
        }
    }
    changes
}

/// A point where some of a list of polynomials vanish.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    pub root: RealRoot,
    /// Each polynomial's position in the list, and which of its real roots this is.
    pub sources: Vec<(usize, usize)>,
}

/// The distinct real roots of all the polynomials, rising, with gaps between their intervals.
pub(crate) fn cuts(polynomials: &[Univariate], budget: &Budget) -> Budgeted<Vec<Cut>> {
    merge(polynomials.iter().map(|polynomial| isolate(polynomial, budget)).collect::<Budgeted<_>>()?, budget)
}

/// Joins lists of roots into one rising list, with gaps between their intervals.
pub(crate) fn merge(lists: Vec<Vec<RealRoot>>, budget: &Budget) -> Budgeted<Vec<Cut>> {
    /// Roots that still overlap after this many halvings are tested for equality.
    const PATIENCE: usize = 24;
    let numbered = |(list, roots): (usize, Vec<RealRoot>)| {
        roots.into_iter().enumerate().map(move |(index, root)| Cut { root, sources: vec![(list, index)] })
    };
    let mut cuts: Vec<Cut> = lists.into_iter().enumerate().flat_map(numbered).collect();
    for round in 1.. {
        cuts.sort_by(|a, b| a.root.low.cmp(&b.root.low));
        let (mut kept, mut crowded) = (Vec::<Cut>::with_capacity(cuts.len()), Vec::new());
        for cut in cuts {
            budget.check()?;
            let count = kept.len();
            if let Some(last) = kept.last_mut().filter(|last| last.root.high >= cut.root.low) {
                if (round % PATIENCE == 0 || last.root.is_rational() || cut.root.is_rational())
                    && last.root.equals(&cut.root, budget)?
                {
                    last.sources.extend(cut.sources);
                    if cut.root.polynomial.degree() < last.root.polynomial.degree() {
                        last.root = cut.root;
                    }
                    crowded.push(count - 1);
                    continue;
                }
                crowded.extend([count - 1, count]);
            }
            kept.push(cut);
        }
        cuts = kept;
        if crowded.is_empty() {
            break;
        }
        crowded.dedup();
        for index in crowded {
            let middle = cuts[index].root.middle();
            cuts[index].root.split_at(middle);
        }
    }
    Ok(cuts)
}

/// A short decimal in each of the open intervals that the cuts leave.
pub(crate) fn samples(cuts: &[Cut]) -> Vec<Rational> {
    let below = |index: usize| index.checked_sub(1).map(|before| &cuts[before].root.high);
    (0..=cuts.len()).map(|index| short_between(below(index), cuts.get(index).map(|cut| &cut.root.low))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shared_repeated_and_close_roots_are_each_listed_once() {
        let budget = Budget::default();
        let (root_two, near) = (Univariate::of(&[-2, 0, 1]), Univariate::of(&[-1_414_213_562_373, 1_000_000_000_000]));
        let first = root_two.power(2).times(&Univariate::of(&[0, -1, 3]));
        let second = root_two.times(&near).times(&Univariate::of(&[-4, 1]));
        let mut found = cuts(&[first, second, Univariate::of(&[-1, 3]), Univariate::of(&[1, 0, 1])], &budget).unwrap();
        found.iter_mut().for_each(|cut| cut.root.refine(60, &budget).unwrap());
        let values: Vec<f64> = found.iter().map(|cut| cut.root.to_f64()).collect();
        assert_eq!(values, [-2f64.sqrt(), 0.0, 1.0 / 3.0, 1414213562373.0 / 1e12, 2f64.sqrt(), 4.0]);
        assert_eq!(found.iter().map(|cut| cut.sources.len()).collect::<Vec<_>>(), [2, 1, 2, 1, 2, 1]);
    }

    #[test]
    fn products_of_linear_factors_give_back_their_roots() {
        let (mut random, budget) = (fastrand::Rng::with_seed(5), Budget::default());
        for _ in 0..200 {
            let mut roots: Vec<Rational> =
                (0..random.usize(1..8)).map(|_| fraction(random.i64(-9..9), 1 << random.u32(0..3))).collect();
            let product = roots.iter().fold(Univariate::of(&[1, 1, 1]), |product, root| {
                product.times(&RealRoot::rational(root.clone()).polynomial)
            });
            roots.sort();
            roots.dedup();
            let found = cuts(&[product], &budget).unwrap();
            assert_eq!(found.len(), roots.len());
            assert!(found.iter().zip(&roots).all(|(cut, root)| cut.root.compare(root).is_eq()));
        }
    }
}
