//! The factor by which a box can grow before a pole leaves the region, with both its ends proved.

use super::RangeMargin;
use super::poles::{BoxedLoops, Finding};
use super::scan::{self, Effort, Position};
use crate::budget::Budget;
use crate::exact::decimal::float_to_digits;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::model::{ParameterBox, Point};

/// The proved ends are brought this near to each other, relative to their size.
const GAP: f64 = 1e-4;
/// No larger box is tried, since many loops tolerate any.
const LARGEST: f64 = 1000.0;
/// The factor between one box and the next, for as long as no point breaks the claim.
const GROWTH: f64 = 4.0;
const MOST_BOXES: usize = 24;

/// The margin of loops that are good at the nominal point. `finding` is what is known of the box itself.
pub(super) fn margin(loops: &BoxedLoops<'_>, ranges: &ParameterBox, finding: &Finding, budget: &Budget) -> RangeMargin {
    let mut margin = RangeMargin::default();
    // The least factor at which a proof is known to fail, and how far below it to try the next.
    let (mut ceiling, mut gap) = (f64::INFINITY, GAP);
    let mut record = |margin: &mut RangeMargin, factor: Rational, finding: &Finding| {
        match finding {
            Finding::Proved(_) => margin.at_least = factor,
            Finding::Open(_) => (ceiling, gap) = (factor.to_float(), (gap * 30.0).min(0.5)),
            Finding::Broken(point) => {
                let (factor, point) = drawn_in(loops, ranges, (factor, point.clone()), budget);
                (ceiling, gap) = (factor.to_float(), (gap * 1.5).min(0.5));
                margin.at_most = Some((factor, ranges.named(&point)));
            }
        }
        let proved = margin.at_least.to_float();
        let next = if ceiling.is_finite() { ceiling * (1.0 - gap) } else { (proved * GROWTH).min(LARGEST) };
        float_to_digits(next, 6).filter(|next| *next > margin.at_least)
    };
    let mut next = record(&mut margin, Rational::one(), finding);
    for _ in 0..MOST_BOXES {
        let Some(factor) = next.filter(|_| !budget.is_spent()) else { break };
        let grown = ranges.grown(&factor);
        let broken = loops.broken_near(&grown, &loops.peaks(&grown, budget)[0].0, budget);
        let finding = broken.map_or_else(|| loops.decide(&grown, &budget.share(0.6)), Finding::Broken);
        next = record(&mut margin, factor, &finding);
    }
    margin
}

/// From a broken point in the box of some factor, finds one in as small a box as a local search can.
fn drawn_in(
    loops: &BoxedLoops<'_>,
    ranges: &ParameterBox,
    known: (Rational, Point),
    budget: &Budget,
) -> (Rational, Point) {
    let (ends, nominal) = (scan::float_ends(ranges), Vec::from_iter(ranges.nominal.iter().map(RationalExt::to_float)));
    let excess = |factor: f64, position: &[i64]| {
        let values = scan::float_point(&ends, position).into_iter().zip(&nominal);
        loops.excess(&values.map(|(value, nominal)| nominal + factor * (value - nominal)).collect::<Vec<_>>())
    };
    // One position in boxes of different factors moves along a ray from the nominal point.
    let mut position: Position = scan::position(&ranges.grown(&known.0), &known.1);
    let mut factor = known.0.to_float();
    for _ in 0..60 {
        let start = (position.clone(), excess(factor, &position));
        position = scan::climb(start, &|own| excess(factor, own), Effort::FINE, budget).0;
        let (mut good, before) = (0.0, factor);
        for _ in 0..30 {
            let middle = (good + factor) / 2.0;
            *(if excess(middle, &position) < 0.0 { &mut good } else { &mut factor }) = middle;
        }
        if factor > before * (1.0 - 1e-6) || budget.is_spent() {
            break;
        }
    }
    let confirmed = |slack: f64| {
        let factor = float_to_digits(factor * (1.0 + slack), 6).filter(|own| *own < known.0)?;
        let point = loops.broken_near(&ranges.grown(&factor), &position, budget)?;
        Some((factor, point))
    };
    [0.0, 1e-5, 1e-4, 1e-2].into_iter().find_map(confirmed).unwrap_or(known)
}
