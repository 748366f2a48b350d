//! The least and the greatest value of each free gain over the good set, and slices through that set.
//!
//! A value of one gain belongs to the extent if the slice at that value has a good gain, which a cylindrical
//! decomposition of the slice decides. Projecting the walls onto that gain gives all values at which the answer can
//! change. Where the projection is too large, the ends are found by bisection between slices instead.

use super::line::{Interval, REPORTED_BITS};
use crate::algebra::cells::Projection;
use crate::algebra::routh::is_hurwitz;
use crate::algebra::{Monomial, Polynomial, roots};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{boundaries, factors};
use crate::exact::decimal::{round_to_digits, short_between};
use crate::exact::rational::{RationalExt, clear_denominators, fraction};
use crate::exact::{Rational, Ring};
use crate::model::StaticProblem;
use crate::numeric::elementary::pow;

/// A projection whose largest polynomial has this many bits takes about a second.
const BITS_IN_A_SECOND: f64 = 3.4e6;
/// The time of a projection grows as this power of those bits.
const GROWTH: f64 = 1.4;
/// Bisection ends when an end is known to one part in this many.
const BISECTION_PARTS: i64 = 100_000_000;
/// A gain counts as unbounded if it is still good after this many steps, each a thousand times as far out.
const OUTWARD_STEPS: usize = 5;

/// The range of one free gain over all good gains.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extent {
    /// The name of the free entry.
    pub gain: String,
    /// The least value, rounded to 16 digits at most; `None` for minus infinity.
    pub low: Option<Rational>,
    /// The greatest value, likewise; `None` for infinity.
    pub high: Option<Rational>,
    /// Whether it is proved that no good gain lies beyond. Otherwise the ends come from a search, which can miss
    /// a separate part of the set.
    pub is_proved: bool,
}

impl Extent {
    /// The hull of intervals that are known to be all the good values. `None` where there are none.
    pub(crate) fn of_intervals<'a>(gain: &str, intervals: impl Iterator<Item = &'a Interval> + Clone) -> Option<Self> {
        let rounded = |end: &Option<roots::RealRoot>| end.as_ref().map(|root| round_to_digits(&root.middle(), 16));
        let low = intervals.clone().map(|interval| rounded(&interval.low)).min()?;
        let high = intervals.map(|interval| rounded(&interval.high)).collect::<Option<Vec<_>>>();
        Some(Self { gain: gain.into(), low, high: high.and_then(|all| all.into_iter().max()), is_proved: true })
    }
}

/// The position of a slice in a list, and a good gain in it.
type GoodSlice = (usize, Vec<Rational>);

/// The good set as polynomials in the free gains.
pub(super) struct Space {
    /// A gain changes from good to bad only where one of these vanishes.
    walls: Vec<Polynomial>,
    /// A gain is good where all these polynomials in `s` are Hurwitz, and it is within the bounds.
    images: Vec<Vec<Polynomial>>,
    bounds: Vec<[Option<Rational>; 2]>,
}

impl Space {
    pub fn new(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Self> {
        let (factors, gains) = (factors(problem, budget)?, &problem.gains);
        let images =
            factors.iter().flat_map(|factor| problem.inner.iter().map(|shape| shape.to_hurwitz(&factor.coefficients)));
        Ok(Self {
            walls: boundaries(&factors, &problem.inner, gains, budget)?,
            images: images.collect(),
            bounds: gains
                .free()
                .into_iter()
                .map(|at| [gains.entries[at].low.clone(), gains.entries[at].high.clone()])
                .collect(),
        })
    }

    /// The same set with the first gain and another one exchanged.
    pub fn with_first(&self, gain: usize) -> Self {
        let mut order: Vec<usize> = (0..self.bounds.len()).collect();
        order.swap(0, gain);
        let exchange = |own: &Polynomial| {
            own.map_monomials(|monomial| Monomial::new(order.iter().map(|&from| monomial.exponent(from)).collect()))
        };
        Self {
            walls: self.walls.iter().map(exchange).collect(),
            images: self.images.iter().map(|image| image.iter().map(exchange).collect()).collect(),
            bounds: order.iter().map(|&from| self.bounds[from].clone()).collect(),
        }
    }

    /// A rough guess at the seconds that projecting onto the first gain takes, from the bits of its largest polynomial.
    /// Each step takes a discriminant, which multiplies the degree by that in the variable, and the length of the
    /// coefficients by twice as much.
    pub fn projection_seconds(&self) -> f64 {
        let size = |wall: &Polynomial| {
            let bits = wall.primitive().terms().map(|(_, own)| own.size_in_bits()).max().unwrap_or(0) as f64;
            let (degree, last) = (wall.degree() as f64, wall.degree_in(self.bounds.len() - 1).max(1) as f64);
            let (degree, bits) = (degree * last, bits * (2.0 * last - 1.0));
            if self.bounds.len() > 2 { 2.0 * degree.powi(3) * bits } else { degree * bits }
        };
        pow(self.walls.iter().map(size).fold(0.0, f64::max) / BITS_IN_A_SECOND, GROWTH)
    }

    fn is_allowed(&self, point: &[Rational]) -> bool {
        let is_within = |(value, [low, high]): (&Rational, &[Option<Rational>; 2])| {
            low.as_ref().is_none_or(|low| low < value) && high.as_ref().is_none_or(|high| value < high)
        };
        point.iter().zip(&self.bounds).all(is_within)
    }

    fn is_good(&self, point: &[Rational], budget: &Budget) -> Budgeted<bool> {
        self.images.iter().try_fold(self.is_allowed(point), |is_good, image| {
            let coefficients = || image.iter().map(|own| own.evaluate(point)).collect::<Vec<_>>();
            Ok(is_good && is_hurwitz(&clear_denominators(&coefficients()).0, budget)?)
        })
    }

    /// The walls where the first gain has this value.
    fn slice(&self, first: &Rational, budget: &Budget) -> Budgeted<Projection> {
        let horner = |sum: Polynomial, part: &Polynomial| sum.scaled(first).plus(part);
        let at_first = |wall: &Polynomial| wall.coefficients_in(0).iter().rev().fold(Polynomial::zero(), horner);
        Projection::above_first(self.walls.iter().map(at_first), self.bounds.len(), budget)
    }

    /// A good gain whose first entry has this value.
    fn good_point(&self, first: &Rational, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
        let mut pending = vec![vec![first.clone()]];
        if !self.is_allowed(&pending[0]) {
            return Ok(None);
        }
        let projection = self.slice(first, budget)?;
        while let Some(point) = pending.pop() {
            if point.len() < self.bounds.len() {
                let above = roots::samples(&projection.cuts_above(&point, budget)?).into_iter();
                pending
                    .extend(above.map(|next| [point.as_slice(), &[next]].concat()).filter(|own| self.is_allowed(own)));
            } else if self.is_good(&point, budget)? {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// With two gains: the good values of the second, where the first has this value.
    pub fn intervals(&self, first: &Rational, budget: &Budget) -> Budgeted<Vec<Interval>> {
        let (mut cuts, mut good) =
            (self.slice(first, budget)?.cuts_above(std::slice::from_ref(first), budget)?, Vec::new());
        for (index, second) in roots::samples(&cuts).into_iter().enumerate() {
            if self.is_good(&[first.clone(), second], budget)? {
                cuts.iter_mut()
                    .take(index + 1)
                    .skip(index.saturating_sub(1))
                    .try_for_each(|cut| cut.root.refine(REPORTED_BITS, budget))?;
                good.push(Interval::before(&cuts, index));
            }
        }
        Ok(good)
    }

    /// The proved extent of the first gain, and a good gain. `None` where the set is empty.
    pub fn projected_extent(&self, name: &str, budget: &Budget) -> Budgeted<Option<(Extent, Vec<Rational>)>> {
        let mut cuts =
            Projection::new(self.walls.iter().cloned(), self.bounds.len(), budget)?.cuts_above(&[], budget)?;
        let samples = roots::samples(&cuts);
        let Some([(first, point), (last, _)]) = self.outermost(&samples, budget)? else { return Ok(None) };
        for end in first.checked_sub(1).into_iter().chain((last < cuts.len()).then_some(last)) {
            cuts[end].root.refine(REPORTED_BITS, budget)?;
        }
        let ends = [first, last].map(|index| Interval::before(&cuts, index));
        Ok(Extent::of_intervals(name, ends.iter()).map(|extent| (extent, point)))
    }

    /// The first and the last of these values of the first gain whose slices have a good gain, with those gains.
    fn outermost(&self, values: &[Rational], budget: &Budget) -> Budgeted<Option<[GoodSlice; 2]>> {
        let first_among = |indices: &mut dyn Iterator<Item = usize>| -> Budgeted<_> {
            for index in indices {
                if let Some(point) = self.good_point(&values[index], budget)? {
                    return Ok(Some((index, point)));
                }
            }
            Ok(None)
        };
        let Some(first) = first_among(&mut (0..values.len()))? else { return Ok(None) };
        let last = first_among(&mut (first.0 + 1..values.len()).rev())?.unwrap_or_else(|| first.clone());
        Ok(Some([first, last]))
    }

    /// The extent of the first gain by a search, and a good gain. `None` where none was met.
    ///
    /// The slices that are tried lie at the `known` good values, and between the points where the walls meet the
    /// gain's axis. A wall that holds the whole axis, as `Ki = 0` does, gives no such point.
    pub fn searched_extent(
        &self,
        name: &str,
        known: &[Rational],
        budget: &Budget,
    ) -> Budgeted<Option<(Extent, Vec<Rational>)>> {
        let on_axis = |wall: &Polynomial| {
            let terms = wall.monomials().filter(|(monomial, _)| monomial.degree() == monomial.exponent(0));
            Polynomial::collect(terms.map(|(monomial, own)| (monomial.clone(), own.clone()))).restricted(&[])
        };
        let mut cuts = roots::cuts(&self.walls.iter().map(on_axis).collect::<Vec<_>>(), budget)?;
        cuts.iter_mut().try_for_each(|cut| cut.root.refine(8, budget))?;
        let mut values = [&roots::samples(&cuts), known].concat();
        values.sort();
        values.dedup();
        let Some([(first, point), (last, _)]) = self.outermost(&values, budget)? else { return Ok(None) };
        let low = self.end(&values[first], first.checked_sub(1).map(|before| &values[before]), -1, budget)?;
        let high = self.end(&values[last], values.get(last + 1), 1, budget)?;
        Ok(Some((Extent { gain: name.into(), low, high, is_proved: false }, point)))
    }

    /// The end of the good values in one direction from a good one, by bisection. `bad` lies beyond it, if given.
    fn end(
        &self,
        good: &Rational,
        bad: Option<&Rational>,
        direction: i64,
        budget: &Budget,
    ) -> Budgeted<Option<Rational>> {
        let (mut good, mut bad) = (good.clone(), bad.cloned());
        for _ in 0..OUTWARD_STEPS {
            if bad.is_none() {
                let next = good.magnitude().plus(&Rational::one()).times(&Rational::integer(1000 * direction));
                if self.good_point(&next, budget)?.is_some() { good = next } else { bad = Some(next) }
            }
        }
        let Some(mut bad) = bad else { return Ok(None) };
        let (accuracy, start) = (fraction(1, BISECTION_PARTS), good.magnitude());
        let near_zero = if start.is_zero() { bad.magnitude().times(&accuracy) } else { start }.times(&fraction(1, 100));
        loop {
            let (low, high) = if good < bad { (&good, &bad) } else { (&bad, &good) };
            let width = high.minus(low);
            if width <= good.magnitude().max(near_zero.clone()).times(&accuracy) {
                return Ok(Some(short_between(Some(&low.minus(&width)), Some(&high.plus(&width)))));
            }
            let margin = width.times(&fraction(2, 5));
            let middle = short_between(Some(&low.plus(&margin)), Some(&high.minus(&margin)));
            if self.good_point(&middle, budget)?.is_some() { good = middle } else { bad = middle }
        }
    }
}
