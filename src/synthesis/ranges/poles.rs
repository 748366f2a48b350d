//! Deciding whether one gain keeps the poles in the region throughout a box.

use super::guide::Guide;
use super::scan::{self, Effort, Position};
use crate::algebra::Polynomial;
use crate::algebra::bernstein::Patch;
use crate::algebra::routh::is_hurwitz;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Exhausted};
use crate::certificate::{BoxProof, Cell, Certificate, Claim, Failure, LoopFamily, Span, Subdivision, ValueSet};
use crate::error::{Halting, bail, error};
use crate::exact::decimal::{float_to_text, short_between, to_brief};
use crate::exact::rational::{RationalExt, clear_denominators, simplest_between};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ParameterBox, Point, Problem, Rounding};
use crate::numeric::Complex;
use crate::prove::Undecided;
use crate::prove::subdivide::{Gap, Obstacle, balanced_edge, subdivide};
use crate::synthesis::verdict::Verdict;

/// A point whose poles come this near to the edge in floats is worth an exact check.
const NEAR_THE_EDGE: f64 = 1e-12;
/// The halvings of each variable after which a short search gives up.
const SHORT_SEARCH: usize = 8;

/// What is proved about the poles over a box.
pub(super) enum Finding {
    /// No pole is on the edge anywhere. There is a checked proof for each plant.
    Proved(Vec<BoxProof>),
    /// At this point a pole is not in the region, or the loop does not exist.
    Broken(Point),
    Open(Undecided),
}

/// The loops of one gain, as functions of the parameters.
pub(super) struct BoxedLoops<'a> {
    pub problem: &'a Problem,
    gain: &'a Matrix,
    shapes: Vec<Shape>,
    families: Vec<LoopFamily>,
    guides: Vec<Guide>,
}

impl<'a> BoxedLoops<'a> {
    pub fn new(problem: &'a Problem, gain: &'a Matrix, ranges: &ParameterBox, budget: &Budget) -> Halting<Self> {
        let controller = problem.controller.realize(gain, problem.period(), budget)?;
        let family = |(index, plant)| match LoopFamily::new(plant, &controller, ranges, budget) {
            Ok(family) => Ok(family),
            Err(Failure::Exhausted(cause)) => Err(cause.into()),
            Err(Failure::Flaw(cause)) => Err(error!("for {}, {cause}", problem.label(index)).into()),
        };
        let families = problem.plants.iter().enumerate().map(family).collect::<Halting<Vec<_>>>()?;
        let shapes = problem.region.shapes(problem.period(), Rounding::Inward, budget)?;
        Ok(Self { problem, gain, shapes, guides: families.iter().map(Guide::new).collect(), families })
    }

    /// How far the worst pole is outside the region, in floating point. It is negative inside.
    pub fn excess(&self, values: &[f64]) -> f64 {
        let shapes: Vec<_> = self.shapes.iter().map(Shape::to_floats).collect();
        let of_pole = |pole: Complex| shapes.iter().map(|shape| shape.excess(pole)).fold(f64::MIN, f64::max);
        let of_loop = |guide: &Guide| {
            guide.poles(values).map_or(f64::INFINITY, |poles| poles.into_iter().map(of_pole).fold(f64::MIN, f64::max))
        };
        self.guides.iter().map(of_loop).fold(f64::MIN, f64::max)
    }

    /// The local maxima of the excess, highest first.
    pub fn peaks(&self, ranges: &ParameterBox, budget: &Budget) -> Vec<(Position, f64)> {
        let ends = scan::float_ends(ranges);
        let measure = |position: &[i64]| self.excess(&scan::float_point(&ends, position));
        let with_value = |position: Position| {
            let value = if budget.is_spent() { f64::MIN } else { measure(&position) };
            (position, value)
        };
        let sampled = scan::samples(ends.len(), Effort::FINE.samples).into_iter().map(with_value).collect();
        scan::peaks(sampled, &measure, Effort::FINE, budget)
    }

    /// Decides exactly whether the loops exist at this point and have their poles in the region.
    pub fn is_inside_at(&self, ranges: &ParameterBox, point: &[Rational], budget: &Budget) -> Option<bool> {
        let is_ill_posed = |family: &LoopFamily| {
            family.coefficients[family.coefficients.len() - family.delays.len()].evaluate(point).is_zero()
        };
        let problem = self.problem.at(ranges, point).ok().filter(|_| !self.families.iter().any(is_ill_posed));
        let Some(problem) = problem else { return Some(false) };
        let inside = Verdict::of(&problem, self.gain, (&[], None), budget).ok()?.inside;
        if inside.contains(&Some(false)) { Some(false) } else { (!inside.contains(&None)).then_some(true) }
    }

    /// The point at a position if it is broken, or else none. A broken neighbour with fewer digits is preferred.
    pub fn broken_near(&self, ranges: &ParameterBox, position: &[i64], budget: &Budget) -> Option<Point> {
        let point = scan::point(ranges, position);
        let rounded = |parts: i64| -> Point {
            let round = |(value, ends @ [low, high]): (&Rational, &[Rational; 2])| {
                let reach = high.minus(low).over(&Rational::integer(parts));
                let (from, to) = (value.minus(&reach).max(low.clone()), value.plus(&reach).min(high.clone()));
                if ends.contains(value) { value.clone() } else { short_between(Some(&from), Some(&to)) }
            };
            point.iter().zip(&ranges.ends).map(round).collect()
        };
        [rounded(1000), rounded(100_000), point.clone()].into_iter().find(|own| self.is_refuting(ranges, own, budget))
    }

    fn is_refuting(&self, ranges: &ParameterBox, point: &[Rational], budget: &Budget) -> bool {
        let values: Vec<f64> = point.iter().map(RationalExt::to_float).collect();
        self.excess(&values) > -NEAR_THE_EDGE && self.is_inside_at(ranges, point, budget) == Some(false)
    }

    /// What is proved of the box; the point that breaks it, or else comes nearest; and whether the nominal point is good.
    pub fn settle(&self, ranges: &ParameterBox, budget: &Budget) -> Halting<(Finding, Point, Option<bool>)> {
        let is_nominal_good = self.is_inside_at(ranges, &ranges.nominal, budget);
        let (position, _) = self.peaks(ranges, &budget.share(0.3)).swap_remove(0);
        let finding = match (self.broken_near(ranges, &position, budget), is_nominal_good) {
            (Some(point), _) => Finding::Broken(point),
            (None, Some(true)) => self.decide(ranges, budget),
            (None, Some(false)) => Finding::Broken(ranges.nominal.clone()),
            (None, None) => budget.check().map(|()| Finding::Open(too_near("at the nominal values")))?,
        };
        let nearest =
            if let Finding::Broken(point) = &finding { point.clone() } else { scan::point(ranges, &position) };
        Ok((finding, nearest, is_nominal_good))
    }

    /// Decides a box whose nominal point is known to be good.
    pub fn decide(&self, ranges: &ParameterBox, budget: &Budget) -> Finding {
        let probe =
            |cell: &Cell| candidates(ranges, cell).into_iter().find(|own| self.is_refuting(ranges, own, budget));
        let (mut proofs, parts) = (Vec::new(), (self.families.len() * self.shapes.len()) as f64);
        for family in &self.families {
            let done = (proofs.len() * self.shapes.len()) as f64;
            match prove(family, ranges, &self.shapes, &probe, budget) {
                Ok(proof) => proofs.push(proof),
                Err((Obstacle::Refuted(point), _)) => return Finding::Broken(point),
                Err((obstacle, share)) => return Finding::Open(undecided(&obstacle, (done + share) / parts, ranges)),
            }
        }
        for (family, proof) in self.families.iter().zip(&proofs) {
            match proof.check(family, &ranges.ends, &self.shapes, budget) {
                Ok(()) => {}
                Err(Failure::Exhausted(cause)) => {
                    return Finding::Open(Undecided::cut(cause, "while the subdivision of the box was checked"));
                }
                Err(Failure::Flaw(_)) => return Finding::Open(too_near("somewhere in the box")),
            }
        }
        Finding::Proved(proofs)
    }

    /// The sample of a box whose poles are furthest out, if it is broken.
    pub fn broken_sample(&self, ranges: &ParameterBox, budget: &Budget) -> Option<Point> {
        let (ends, samples) = (scan::float_ends(ranges), scan::samples(ranges.ends.len(), Effort::BRIEF.samples));
        let measure = |position: &[i64]| self.excess(&scan::float_point(&ends, position));
        let sampled = samples.into_iter().map(|position| (position.clone(), measure(&position))).collect();
        let point = scan::point(ranges, &scan::peaks(sampled, &measure, Effort::BRIEF, budget)[0].0);
        self.is_refuting(ranges, &point, budget).then_some(point)
    }

    /// Whether a broken point is also beyond the outward rounding of a damping sector, whose edge a subdivision follows.
    pub fn is_beyond_rounding(&self, point: &[Rational], budget: &Budget) -> bool {
        if self.problem.region.damping.is_none() || self.problem.has_delays() {
            return true;
        }
        let shapes = self.problem.region.shapes(self.problem.period(), Rounding::Outward, budget).unwrap_or_default();
        self.families.iter().any(|family| {
            let polynomial: Vec<Rational> = family.coefficients.iter().map(|own| own.evaluate(point)).collect();
            shapes
                .iter()
                .any(|shape| is_hurwitz(&clear_denominators(&shape.to_hurwitz(&polynomial)).0, budget) == Ok(false))
        })
    }

    /// Whether a short search proves that no pole is on the edge anywhere in a box. `is_inside` says on which side
    /// the poles seem to be, and so which way an irrational edge is rounded.
    pub fn avoids_the_edge(&self, ranges: &ParameterBox, is_inside: bool, budget: &Budget) -> bool {
        let rounding = if is_inside { Rounding::Inward } else { Rounding::Outward };
        let Ok(shapes) = self.problem.region.shapes(self.problem.period(), rounding, budget) else { return false };
        let gives_up = |cell: &Cell| {
            let [_, point] = candidates(ranges, cell);
            let values: Vec<f64> = point.iter().map(RationalExt::to_float).collect();
            (cell.depth() > SHORT_SEARCH * cell.0.len() || (self.excess(&values) < 0.0) != is_inside).then_some(point)
        };
        self.families.iter().all(|family| {
            let proof = prove(family, ranges, &shapes, &gives_up, budget);
            proof.is_ok_and(|proof| proof.check(family, &ranges.ends, &shapes, budget).is_ok())
        })
    }

    /// The certificate for the box, from that for its nominal point. `None` where that one cannot be extended.
    pub fn certificate(&self, nominal: Certificate, proofs: Vec<BoxProof>) -> Option<Certificate> {
        nominal.claim.gain_within_rational_edges()?;
        let claim = Claim::OverBox { nominal: nominal.claim.into(), proofs };
        Some(Certificate { problem: self.problem.clone(), claim })
    }
}

/// The share in a gap counts each finished shape as 1.
fn prove(
    family: &LoopFamily,
    ranges: &ParameterBox,
    shapes: &[Shape],
    probe: &(dyn Fn(&Cell) -> Option<Point> + Sync),
    budget: &Budget,
) -> Result<BoxProof, Gap<Point>> {
    let cut = |cause: Exhausted| (Obstacle::Exhausted(cause), 0.0);
    let zero = |cell: &Cell| {
        let vanishes = |point: &Point| family.denominator.evaluate(point).is_zero();
        candidates(ranges, cell).into_iter().find(vanishes).or_else(|| probe(cell))
    };
    let denominator = ValueSet::of_polynomial(&family.denominator, &ranges.ends, budget).map_err(cut)?;
    let denominator = subdivide(&denominator, &zero, budget).map_err(|(obstacle, _)| (obstacle, 0.0))?;
    let coefficients = Patch::of(&family.coefficients, &ranges.ends, budget).map_err(cut)?;
    let mut edges: Vec<(Rational, Subdivision)> = Vec::new();
    for shape in shapes {
        let outcome = match balanced_edge(&coefficients, &family.delays, shape, budget) {
            Ok((scale, set)) => subdivide(&set, probe, budget).map(|subdivision| (scale, subdivision)),
            Err(Failure::Exhausted(cause)) => Err(cut(cause)),
            Err(Failure::Flaw(_)) => Err((Obstacle::TooNear(Cell::whole(ranges.names.len())), 0.0)),
        };
        let done = edges.len() as f64;
        edges.push(outcome.map_err(|(obstacle, share)| (obstacle, done + share))?);
    }
    Ok(BoxProof { denominator, edges })
}

/// Two points of a cell. A loop that touches the edge at a single point often does so at the simplest one.
fn candidates(ranges: &ParameterBox, cell: &Cell) -> [Point; 2] {
    let of_side = |(side, [low, high]): (&Span, &[Rational; 2])| {
        let [from, to] = side.ends().map(|share| low.plus(&high.minus(low).times(&share)));
        let width = to.minus(&from);
        if from == to {
            return (from, to);
        }
        let simplest = match (from == *low, to == *high) {
            (true, _) => low.clone(),
            (_, true) => high.clone(),
            _ => simplest_between(Some(&from.minus(&width)), Some(&to.plus(&width))),
        };
        (simplest, short_between(Some(&from), Some(&to)))
    };
    <(Point, Point)>::from_iter(cell.0.iter().zip(&ranges.ends).map(of_side)).into()
}

fn near(ranges: &ParameterBox, cell: &Cell) -> String {
    let [point, _] = candidates(ranges, cell);
    let values = ranges.names.iter().zip(&point).map(|(name, value)| format!("{name} = {}", to_brief(value)));
    format!("near {}", values.collect::<Vec<_>>().join(", "))
}

pub(super) fn too_near(place: &str) -> Undecided {
    Undecided::new(
        format!("a pole is too near the edge of the region to decide, {place}"),
        "a gain with more margin, or narrower ranges",
    )
}

fn undecided(obstacle: &Obstacle<Point>, share: f64, ranges: &ParameterBox) -> Undecided {
    let percent = float_to_text((share * 1e4).floor() / 100.0, 4);
    let progress = format!("with {percent}% of the box of parameters and frequencies proved");
    match obstacle {
        Obstacle::Exhausted(cause) => Undecided::new(format!("{cause} {progress}"), "a higher limit, or fewer ranges"),
        Obstacle::TooNear(cell) => too_near(&format!("{}, {progress}", near(ranges, cell))),
        Obstacle::Refuted(_) => too_near(&progress),
    }
}

/// Refuses a problem in which some entry of a plant has no value at some point of the box.
pub(super) fn check_denominators(problem: &Problem, ranges: &ParameterBox, budget: &Budget) -> Halting<()> {
    let mut checked: Vec<Polynomial> = Vec::new();
    for (index, plant) in problem.plants.iter().enumerate() {
        for (key, matrix) in plant.formulas.iter().flat_map(|formulas| &formulas.matrices) {
            for (row, column) in matrix.positions().filter(|&at| matrix[at].as_number().is_none()) {
                let entry = &matrix[(row, column)];
                let bottom = entry.to_quotient(&ranges.names).bottom;
                if bottom.variables() == 0 || checked.contains(&bottom) {
                    continue;
                }
                match subdivide::<()>(&ValueSet::of_polynomial(&bottom, &ranges.ends, budget)?, &|_| None, budget) {
                    Ok(_) | Err((Obstacle::Refuted(()), _)) => checked.push(bottom),
                    Err((Obstacle::Exhausted(cause), _)) => return Err(cause.into()),
                    Err((Obstacle::TooNear(cell), _)) => bail!(
                        "in {}, {}({}, {}) is {entry}, whose denominator vanishes within the ranges, {}",
                        problem.label(index),
                        key.name(),
                        row + 1,
                        column + 1,
                        near(ranges, &cell)
                    ),
                }
            }
        }
    }
    Ok(())
}
