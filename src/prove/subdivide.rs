//! The search for a subdivision which shows that a function has no zero on a box.
//!
//! It runs in floating point, and the checker has the last word. Each cell is split by its own control points alone,
//! and the first obstacle in the tree's order is the one reported, so the threads cannot change the result.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::algebra::bernstein::Patch;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Exhausted};
use crate::certificate::{Cell, Check, Step, Subdivision, Test, ValueSet};
use crate::exact::rational::{RationalExt, dyadic};
use crate::exact::{Int, Rational, Ring};
use crate::numeric::Complex;
use crate::numeric::elementary::quick_magnitude;
use crate::threads;

/// Floats cannot tell the control points of a narrower cell apart.
const DEEPEST: usize = 50;
/// A longer subdivision would not fit in a certificate's file.
const MOST_STEPS: usize = 4_000_000;
/// The two halves of a cell go to different threads down to this depth.
const PARALLEL_DEPTH: usize = 10;
/// A cell that fails its test is searched for a counterexample after every so many halvings.
const PROBE_INTERVAL: usize = 4;
/// How much a function's slope counts beside its curvature, in the choice of a variable to halve.
const SLOPE_WEIGHT: f64 = 0.05;

/// Why a box has no subdivision.
pub(crate) enum Obstacle<T> {
    /// The probe found this counterexample.
    Refuted(T),
    /// The function comes too near to zero in this cell.
    TooNear(Cell),
    Exhausted(Exhausted),
}

/// An obstacle, and the share of the box that passed its tests.
pub(crate) type Gap<T> = (Obstacle<T>, f64);

/// Subdivides the box of a value set. `probe` looks for a counterexample in a cell that fails its test.
pub(crate) fn subdivide<T: Send>(
    set: &ValueSet,
    probe: &(dyn Fn(&Cell) -> Option<T> + Sync),
    budget: &Budget,
) -> Result<Subdivision, Gap<T>> {
    let Patch { degrees, width, values } = &set.patch;
    let top = values.iter().map(Int::bits).max().unwrap_or(0);
    let values = values.iter().map(|value| value.to_float_over(top as i64)).collect();
    let (root, mut steps) = (Patch { degrees: degrees.clone(), width: *width, values }, Vec::new());
    let search = Search { set, probe, budget, steps: AtomicUsize::new(0) };
    search.cover(Cell::whole(degrees.len()), root, &[], &mut steps).map(|()| Subdivision(steps))
}

/// The values on an edge, with a scale of frequency that gives the first and the last coefficient like sizes.
pub(crate) fn balanced_edge(
    patch: &Patch,
    delays: &[Rational],
    shape: &Shape,
    budget: &Budget,
) -> Check<(Rational, ValueSet)> {
    let plain = ValueSet::on_edge(patch, delays, shape, &Rational::one(), budget)?.patch;
    let degree = plain.degrees[plain.degrees.len() - 1];
    let bits =
        |power: usize| plain.points().skip(power).step_by(degree + 1).flatten().map(Int::bits).max().unwrap_or(0);
    let exponent = (bits(0) as i64 - bits(degree) as i64) / degree.max(1) as i64;
    let scale = dyadic(&Int::one(), exponent.clamp(-1000, 1000));
    Ok((scale.clone(), ValueSet::on_edge(patch, delays, shape, &scale, budget)?))
}

struct Search<'a, T> {
    set: &'a ValueSet,
    probe: &'a (dyn Fn(&Cell) -> Option<T> + Sync),
    budget: &'a Budget,
    steps: AtomicUsize,
}

impl<T: Send> Search<'_, T> {
    /// Appends the tree of one cell. It gives up once any of the `earlier` trees has failed, since that failure counts.
    fn cover(
        &self,
        cell: Cell,
        patch: Patch<f64>,
        earlier: &[&AtomicBool],
        steps: &mut Vec<Step>,
    ) -> Result<(), Gap<T>> {
        let (depth, stop) = (cell.depth(), |cause| (Obstacle::Exhausted(cause), 0.0));
        self.budget.check_memory((patch.values.len() * 8 * (depth + 2)) as f64).map_err(stop)?;
        if self.steps.fetch_add(1, Ordering::Relaxed) > MOST_STEPS {
            return Err(stop(Exhausted::Memory));
        }
        if earlier.iter().any(|has_failed| has_failed.load(Ordering::Relaxed)) {
            return Err(stop(Exhausted::Interrupted));
        }
        let discs = self.discs(&cell, &patch);
        if let Some(direction) = separating_direction(&discs) {
            steps.push(Step::Leaf(Test::Direction(direction)));
            return Ok(());
        }
        let variable = variable_to_halve(&patch, &discs).filter(|&own| cell.0[own].depth < DEEPEST);
        if (variable.is_none() || (depth > 0 && depth.is_multiple_of(PROBE_INTERVAL)))
            && let Some(counterexample) = (self.probe)(&cell)
        {
            return Err((Obstacle::Refuted(counterexample), 0.0));
        }
        let Some(variable) = variable else { return Err((Obstacle::TooNear(cell), 0.0)) };
        steps.push(Step::Split(variable));
        let ([lower_cell, upper_cell], [lower, upper]) = (cell.halves(variable), patch.halves(variable));
        drop((patch, discs));
        if depth >= PARALLEL_DEPTH {
            self.cover(lower_cell, lower, earlier, steps).map_err(|(obstacle, share)| (obstacle, share / 2.0))?;
            let second = self.cover(upper_cell, upper, earlier, steps);
            return second.map_err(|(obstacle, share)| (obstacle, (1.0 + share) / 2.0));
        }
        let (has_failed, mut later_steps, mut second) = (AtomicBool::new(false), Vec::new(), Ok(()));
        let first = threads::beside(
            || self.cover(lower_cell, lower, earlier, steps).inspect_err(|_| has_failed.store(true, Ordering::Relaxed)),
            || second = self.cover(upper_cell, upper, &[earlier, &[&has_failed]].concat(), &mut later_steps),
        );
        steps.append(&mut later_steps);
        let share = [&first, &second].map(|half| half.as_ref().map_or_else(|gap| gap.1, |()| 1.0));
        first.and(second).map_err(|(obstacle, _)| (obstacle, (share[0] + share[1]) / 2.0))
    }

    /// The center and the radius of the values that each control point stands for.
    fn discs(&self, cell: &Cell, patch: &Patch<f64>) -> Vec<(Complex, f64)> {
        if patch.width == 2 {
            return patch.points().map(|point| (Complex::new(point[0], point[1]), 0.0)).collect();
        }
        let factors =
            Vec::from_iter(self.set.factors(cell).iter().map(|disc| disc.each_ref().map(|own| own.to_float())));
        let disc = |point: &[f64]| {
            factors.iter().enumerate().fold((Complex::ZERO, 0.0), |(center, radius), (term, &[re, im, reach])| {
                let value = Complex::new(point[term], point[factors.len() + term]);
                (center + value * Complex::new(re, im), radius + quick_magnitude(value) * reach)
            })
        };
        patch.points().map(disc).collect()
    }
}

fn cross(from: Complex, to: Complex) -> f64 {
    from.re * to.im - from.im * to.re
}

fn dot(first: Complex, second: Complex) -> f64 {
    first.re * second.re + first.im * second.im
}

/// A direction of few digits in which all the discs lie, if they fit in a half plane with room for rounding.
fn separating_direction(discs: &[(Complex, f64)]) -> Option<[Int; 2]> {
    // The discs so far lie in the cone that runs counterclockwise from `right` to `left`.
    let (mut right, mut left) = (discs[0].0, discs[0].0);
    for &(center, radius) in discs {
        let sine = if radius == 0.0 { 0.0 } else { radius / quick_magnitude(center) };
        let turn = Complex::new((sine < 1.0).then(|| (1.0 - sine * sine).sqrt())?, sine);
        for tangent in [center * turn, center * turn.conj()] {
            match (cross(right, tangent) < 0.0, cross(left, tangent) > 0.0) {
                (true, true) if dot(right, tangent) < 0.0 || dot(left, tangent) < 0.0 => return None,
                (true, false) => right = tangent,
                (false, true) => left = tangent,
                _ => {}
            }
        }
    }
    let [right, left] = [right, left].map(|edge| edge / quick_magnitude(edge));
    let bisector = right + left + Complex::I * (right - left);
    let bisector = bisector / quick_magnitude(bisector);
    let room = dot(bisector, right).min(dot(bisector, left));
    let length = (room > 1e-11).then(|| 2.0 / room)?;
    let direction = Complex::new((bisector.re * length).round(), (bisector.im * length).round());
    let length = quick_magnitude(direction);
    let is_beyond = |&(center, radius): &(Complex, f64)| dot(direction, center) > length * radius;
    discs.iter().all(is_beyond).then(|| [direction.re, direction.im].map(|part| Int::new(part as i128)))
}

/// The variable along which the function is least affine, as seen across the thinnest extent of its values.
/// An affine function fills the hull of its control points, so halving it gains nothing.
fn variable_to_halve(patch: &Patch<f64>, discs: &[(Complex, f64)]) -> Option<usize> {
    // Squaring doubles angles, so the root of the sum of squares is the long axis of the values.
    let squares: Complex = discs.iter().map(|(center, _)| center * center).sum();
    let size = quick_magnitude(squares);
    let long = if squares.re >= 0.0 { squares + size } else { Complex::I * (size - squares) };
    let across = if size > 0.0 { Complex::I * long / quick_magnitude(long) } else { Complex::ONE };
    let blur = discs.iter().map(|disc| disc.1).fold(0.0, f64::max);
    let score = |variable: usize| {
        let (degree, stride) = (patch.degrees[variable], patch.stride(variable));
        let (mut least, mut most, mut longest) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
        for block in discs.chunks_exact(stride * (degree + 1)) {
            for (from, to) in block.iter().zip(&block[stride..]) {
                let (step, slope) = (to.0 - from.0, dot(across, to.0 - from.0));
                (least, most, longest) = (least.min(slope), most.max(slope), longest.max(step.norm_sqr()));
            }
        }
        let slope = most.abs().max(least.abs()) + SLOPE_WEIGHT * SLOPE_WEIGHT * longest.sqrt();
        // Only a narrower band of frequencies, which are the last variable, shrinks the discs of a delay.
        let of_delay = if variable + 1 == patch.degrees.len() { 2.0 * blur } else { 0.0 };
        degree as f64 * (most - least + SLOPE_WEIGHT * slope) + of_delay
    };
    let scores = (0..patch.degrees.len()).filter(|&own| patch.degrees[own] > 0).map(|own| (own, score(own)));
    scores.filter(|(_, score)| *score > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(variable, _)| variable)
}
