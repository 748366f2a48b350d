//! The good values of one free gain, for any number of plants.
//!
//! The real roots of each Hermite determinant cut the line, and one rational point settles each
//! piece. Each plant is cut and counted on its own, so the cost is linear in their number.

use crate::algebra::roots::{self, Cut};
use crate::algebra::shape::Shape;
use crate::algebra::{RealRoot, hermite};
use crate::budget::{Budget, Budgeted};
use crate::certificate::loop_polynomial;
use crate::exact::Rational;
use crate::exact::decimal::short_between;
use crate::model::{Plant, StaticProblem};

/// The accuracy to which ends are reported, a little beyond a float's.
pub(super) const REPORTED_BITS: usize = 60;

/// The exact set of good values of one gain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// The name of the free entry.
    pub gain: String,
    /// Where some Hermite matrix changes its rank, rising. The bounds are not among them.
    pub breakpoints: Vec<RealRoot>,
    /// The positive eigenvalues of all Hermite matrices together: below, between and above the breakpoints.
    pub inertia: Vec<usize>,
    /// The good values within the bounds.
    pub intervals: Vec<Interval>,
}

/// An open interval of one gain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end, or `None` for minus infinity.
    pub low: Option<RealRoot>,
    /// The upper end, or `None` for infinity.
    pub high: Option<RealRoot>,
    /// A short decimal inside.
    pub sample: Rational,
}

impl Interval {
    /// The interval that ends at the cut with this index, or the last interval for an index past the cuts.
    pub(super) fn before(cuts: &[Cut], index: usize) -> Self {
        let (low, high) =
            (index.checked_sub(1).map(|last| cuts[last].root.clone()), cuts.get(index).map(|cut| cut.root.clone()));
        Self {
            sample: short_between(
                low.as_ref().map(|low| low.interval().1),
                high.as_ref().map(|high| high.interval().0),
            ),
            low,
            high,
        }
    }

    /// Whether the value lies strictly inside.
    pub fn contains(&self, value: &Rational) -> bool {
        self.low.as_ref().is_none_or(|low| low.compare(value).is_lt())
            && self.high.as_ref().is_none_or(|high| high.compare(value).is_gt())
    }
}

pub(super) fn refine(cuts: &mut [Cut], budget: &Budget) -> Budgeted<()> {
    cuts.iter_mut().try_for_each(|cut| cut.root.refine(REPORTED_BITS, budget))
}

/// For each shape, the breakpoints of one plant's Hermite matrix, and its inertia between them.
fn table(problem: &StaticProblem<'_>, plant: &Plant, budget: &Budget) -> Budgeted<Vec<(Vec<RealRoot>, Vec<usize>)>> {
    let coefficients = loop_polynomial(plant, &problem.gains, budget)?;
    let of_shape = |shape: &Shape| {
        let boundaries: Vec<_> =
            shape.boundaries(&coefficients, 1, budget)?.iter().map(|boundary| boundary.restricted(&[])).collect();
        let mut cuts = roots::cuts(&boundaries, budget)?;
        refine(&mut cuts, budget)?;
        let at = |sample: Rational| {
            coefficients
                .iter()
                .map(|coefficient| coefficient.evaluate(std::slice::from_ref(&sample)))
                .collect::<Vec<_>>()
        };
        let inertia = roots::samples(&cuts)
            .into_iter()
            .map(|sample| hermite::positive_eigenvalues(shape, &at(sample), budget))
            .collect::<Budgeted<_>>()?;
        Ok((cuts.into_iter().map(|cut| cut.root).collect(), inertia))
    };
    problem.inner.iter().map(of_shape).collect()
}

impl Line {
    pub(super) fn new(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Self> {
        let tables = problem.plants.iter().map(|plant| table(problem, plant, budget)).collect::<Budgeted<Vec<_>>>()?;
        let (mut lists, inertias): (Vec<Vec<RealRoot>>, Vec<Vec<usize>>) = tables.into_iter().flatten().unzip();
        let range = &problem.gains.entries[problem.gains.free()[0]];
        lists.push(range.low.iter().chain(&range.high).cloned().map(RealRoot::rational).collect());
        let cuts = roots::merge(lists, budget)?;
        let full: usize = problem.plants.iter().map(|plant| plant.states() * problem.inner.len()).sum();
        let mut count: usize = inertias.iter().map(|inertia| inertia[0]).sum();
        let mut line = Self {
            gain: problem.gain_names().remove(0),
            breakpoints: Vec::new(),
            inertia: vec![count],
            intervals: Vec::new(),
        };
        for index in 0..=cuts.len() {
            line.intervals.extend(
                (count == full)
                    .then(|| Interval::before(&cuts, index))
                    .filter(|interval| range.contains(&interval.sample)),
            );
            let Some(cut) = cuts.get(index) else { break };
            let crossed: Vec<_> =
                cut.sources.iter().filter_map(|&(list, root)| Some(&inertias.get(list)?[root..root + 2])).collect();
            if !crossed.is_empty() {
                count = crossed.iter().fold(count, |count, pair| count + pair[1] - pair[0]);
                line.breakpoints.push(cut.root.clone());
                line.inertia.push(count);
            }
        }
        Ok(line)
    }
}
