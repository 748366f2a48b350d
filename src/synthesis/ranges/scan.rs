//! Looking for the point of a box at which some measure is highest. This guides the proofs, and proves nothing.

use crate::budget::Budget;
use crate::exact::Ring;
use crate::exact::rational::{RationalExt, fraction};
use crate::model::{ParameterBox, Point};
use crate::numeric::random::Random;
use crate::threads;

/// A point of a box: how far each parameter is from its low end, in parts of which its range has [`WHOLE`].
/// The parts are decimal, so that the values have few digits.
pub(super) type Position = Vec<i64>;

const WHOLE: i64 = 1_000_000_000;
/// The lengths of a climb's steps. The first one jumps to the ends of a range.
const STEPS: [i64; 10] = [WHOLE, WHOLE / 4, WHOLE / 20, WHOLE / 100, 2_000_000, 500_000, 100_000, 10_000, 1000, 100];
const MOST_MOVES: usize = 12;

/// How thoroughly to look.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub samples: usize,
    pub climbs: usize,
    /// How many of the step lengths a climb uses.
    pub refinements: usize,
}

impl Effort {
    /// For the poles, which are quick to compute.
    pub const FINE: Self = Self { samples: 300, climbs: 5, refinements: STEPS.len() };
    /// For costs, each of whose values takes a whole analysis.
    pub const COARSE: Self = Self { samples: 36, climbs: 2, refinements: 7 };
    /// For costs that nothing depends on. It finds their place to a hundredth of each range.
    pub const BRIEF: Self = Self { samples: 12, climbs: 1, refinements: 4 };
}

pub(super) fn point(ranges: &ParameterBox, position: &[i64]) -> Point {
    let ends = ranges.ends.iter().zip(position);
    ends.map(|([low, high], &parts)| low.plus(&high.minus(low).times(&fraction(parts, WHOLE)))).collect()
}

/// The ends of a box in floating point.
pub(super) fn float_ends(ranges: &ParameterBox) -> Vec<[f64; 2]> {
    ranges.ends.iter().map(|ends| ends.each_ref().map(RationalExt::to_float)).collect()
}

pub(super) fn float_point(ends: &[[f64; 2]], position: &[i64]) -> Vec<f64> {
    ends.iter().zip(position).map(|([low, high], &parts)| low + (high - low) * (parts as f64 / WHOLE as f64)).collect()
}

/// The position that is nearest to a point of the box.
pub(super) fn position(ranges: &ParameterBox, point: &Point) -> Position {
    let share = ranges.ends.iter().zip(point).map(|([low, high], value)| match low == high {
        true => 0.0,
        false => value.minus(low).over(&high.minus(low)).to_float(),
    });
    share.map(|share| (share * WHOLE as f64).round() as i64).collect()
}

/// A grid where one fits in the count, and otherwise corners and inner points drawn with a fixed seed.
pub(super) fn samples(variables: usize, count: usize) -> Vec<Position> {
    let size = |side: usize| side.checked_pow(variables as u32).filter(|size| *size <= count);
    let in_thousandths = |index: usize, side: usize| (1000 * index / (side - 1)) as i64 * (WHOLE / 1000);
    if let Some((side, size)) = [101, 51, 21, 11, 6, 5, 3].into_iter().find_map(|side| Some((side, size(side)?))) {
        let place = |index: usize, variable| in_thousandths(index / side.pow(variable) % side, side);
        return (0..size).map(|index| (0..variables as u32).map(|own| place(index, own)).collect()).collect();
    }
    let mut random = Random::new(0, 0);
    let mut draw = |side: usize| (0..variables).map(|_| in_thousandths(random.below(side), side)).collect();
    let drawn = (0..count).map(|index| draw(if index % 3 == 0 { 21 } else { 2 }));
    [0, WHOLE / 2, WHOLE].map(|parts| vec![parts; variables]).into_iter().chain(drawn).collect()
}

/// A measure of positions. It is never NaN.
pub(super) type Measure<'a> = &'a (dyn Fn(&[i64]) -> f64 + Sync);

/// The distinct local maxima that climbs reach from the best samples, highest first. There is at least one.
pub(super) fn peaks(
    mut sampled: Vec<(Position, f64)>,
    measure: Measure<'_>,
    effort: Effort,
    budget: &Budget,
) -> Vec<(Position, f64)> {
    let highest_apart = |candidates: &mut Vec<(Position, f64)>, gap: i64| {
        candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut kept: Vec<(Position, f64)> = Vec::new();
        for candidate in candidates.drain(..) {
            let is_apart = |other: &(Position, f64)| other.0.iter().zip(&candidate.0).any(|(a, b)| (a - b).abs() > gap);
            if kept.len() < effort.climbs && kept.iter().all(is_apart) {
                kept.push(candidate);
            }
        }
        kept
    };
    let starts = highest_apart(&mut sampled, WHOLE / 6);
    highest_apart(&mut threads::map(starts, false, |start| climb(start, measure, effort, budget)), WHOLE / 100)
}

/// A compass search, which needs no derivative, and reaches the corners exactly.
pub(super) fn climb(
    mut best: (Position, f64),
    measure: Measure<'_>,
    effort: Effort,
    budget: &Budget,
) -> (Position, f64) {
    for step in &STEPS[..effort.refinements] {
        for _ in 0..MOST_MOVES {
            let before = best.1;
            for variable in 0..best.0.len() {
                for change in [*step, -step] {
                    if best.1 == f64::INFINITY || budget.is_spent() {
                        return best;
                    }
                    let mut moved = best.0.clone();
                    moved[variable] = (moved[variable] + change).clamp(0, WHOLE);
                    let value = if moved == best.0 { best.1 } else { measure(&moved) };
                    if value > best.1 + 1e-11 * value.abs().min(best.1.abs()) {
                        best = (moved, value);
                        break;
                    }
                }
            }
            if best.1 == before {
                break;
            }
        }
    }
    best
}
