//! The good values of one gain for plants with dead times, or for sampled plants.
//!
//! The ends of this set are not algebraic numbers, so each is enclosed between two rationals. Necessary conditions
//! first confine the gain to a finite range. The gains at which a pole crosses the edge of the region cut that range,
//! and one sample settles each piece.

use std::cmp::{max_by_key, min_by_key};

use super::crossings::{Pencil, exponential_series};
use crate::algebra::Polynomial;
use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::univariate::convolve;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Sweep, loop_function, loop_polynomial};
use crate::error::Halting;
use crate::exact::ball::Ball;
use crate::exact::decimal::short_between;
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, RationalAlgebra, Ring};
use crate::model::{Plant, Problem, StaticProblem};
use crate::prove::Undecided;
use crate::prove::delayed::poles;
use crate::prove::sweep::{Stability, decide_enclosure, last_frequency};

/// Crossings pile up at the gain that makes a loop's gain 1 at high frequencies. This share of it is left undecided.
const NEUTRAL_GAP: (i64, i64) = (1, 256);

/// The good values of one gain, where the ends are known by enclosures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EnclosedLine {
    /// The name of the free entry.
    pub gain: String,
    /// The good intervals, rising.
    pub intervals: Vec<EnclosedInterval>,
}

/// An interval of good gains. Every gain between `low[1]` and `high[0]` is good.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EnclosedInterval {
    /// Two numbers between which the lower end lies.
    pub low: [Rational; 2],
    /// Two numbers between which the upper end lies.
    pub high: [Rational; 2],
    /// A short decimal inside.
    pub sample: Rational,
}

impl EnclosedInterval {
    /// One number for each end: the shortest decimal in a narrow enclosure, and the good side of a wide one.
    pub fn ends(&self) -> [Rational; 2] {
        let tolerance = self.high[0].minus(&self.low[1]).times(&fraction(1, 1_000_000_000));
        [(&self.low, 1), (&self.high, 0)].map(|(end, inner)| match end[1].minus(&end[0]) {
            width if width.is_zero() || width > tolerance => end[inner].clone(),
            _ => short_between(Some(&end[0]), Some(&end[1])),
        })
    }
}

/// One plant's loop, as a function of the free gain.
struct Loop {
    pencil: Pencil,
    /// Pairs `[a, b]` whose values `a + k b` never have opposite signs at a good gain.
    same_sign: Vec<[Ball; 2]>,
}

/// `problem` is the user's, and `reduced` is its reduction with the dead times left out.
pub(super) fn enclose(
    problem: &Problem,
    reduced: &StaticProblem<'_>,
    budget: &Budget,
) -> Halting<Result<EnclosedLine, Undecided>> {
    let fail = |reason: &str, advice: &str| Ok(Err(Undecided::new(reason, advice)));
    let gain_at = |value: &Rational| reduced.to_user(&reduced.gains.with_free(std::slice::from_ref(value)));
    let decay = problem.region.decay.clone().unwrap_or_default();
    let loops: Option<Vec<Loop>> = match problem.has_delays() {
        true => problem
            .plants
            .iter()
            .map(|plant| delayed_loop(problem, plant, gain_at, &decay, budget))
            .collect::<Halting<_>>()?,
        false => reduced
            .plants
            .iter()
            .map(|plant| sampled_loop(reduced, plant, budget).map(Some))
            .collect::<Budgeted<_>>()?,
    };
    let Some(loops) = loops else {
        return fail("the decay is too fast to be decided for so long a delay", "a smaller decay");
    };
    let Some(mut cuts) = outer_ends(&loops, reduced).map(Vec::from) else {
        return fail("no limit on the size of the good gains was found", "--max-gain");
    };
    let mut line = EnclosedLine { gain: reduced.gain_names().remove(0), intervals: Vec::new() };
    let (low, high) = (cuts[0].high(), cuts[1].low());
    if low >= high {
        return Ok(Ok(line));
    }
    for own in &loops {
        let Some(found) = crossings(&own.pencil, &Ball::between(&low, &high), problem.has_delays(), budget)? else {
            return fail(
                "the gains at which a pole crosses the edge could not be told apart",
                "narrower bounds on the gain",
            );
        };
        cuts.extend(found);
    }
    for pair in joined(cuts).windows(2) {
        let sample = short_between(Some(&pair[0][1]), Some(&pair[1][0]));
        let verdicts = match problem.has_delays() {
            true => vec![poles(problem, &gain_at(&sample), &decay, budget)?.is_stable()],
            false => loops
                .iter()
                .map(|own| Ok(decide_enclosure(&own.pencil.at(&sample), budget)?.is_stable()))
                .collect::<Budgeted<_>>()?,
        };
        match verdicts.iter().find(|verdict| **verdict != Ok(true)) {
            None => line.intervals.push(EnclosedInterval { low: pair[0].clone(), high: pair[1].clone(), sample }),
            Some(Err(reason)) => return fail(reason, "narrower bounds on the gain"),
            Some(Ok(_)) => {}
        }
    }
    Ok(Ok(line))
}

impl<T> Stability<T> {
    /// Yes or no, or else the reason why neither was proved.
    fn is_stable(&self) -> Result<bool, String> {
        if let Self::Undecided(reason) = self { Err(reason.clone()) } else { Ok(matches!(self, Self::Stable(_))) }
    }
}

/// A function with delays up to `H` and all zeros on the left is `exp(-Hs/2)` times a product over those zeros, by
/// Hadamard's theorem. Its real factors have positive coefficients, so those of `f(s) exp(Hs/2)` all share one sign.
fn delayed_loop(
    problem: &Problem,
    plant: &Plant,
    gain_at: impl Fn(&Rational) -> Matrix,
    decay: &Rational,
    budget: &Budget,
) -> Halting<Option<Loop>> {
    // The function is affine in the gain. At least two of three values leave no state of the controller idle.
    let mut samples = Vec::new();
    for value in [1, 2, 3].map(Rational::integer) {
        let controller = problem.controller.realize(&gain_at(&value), problem.period(), budget)?;
        samples.push((controller.a.rows(), loop_function(plant, &controller, budget)?, value));
    }
    samples.sort_by_key(|sample| sample.0);
    let ((_, first, at_first), (_, second, at_second)) = (&samples[1], &samples[2]);
    let difference = second.plus_multiple(&Rational::integer(-1), first);
    let slope = difference.map(|own| own.iter().map(|term| term.over(&at_second.minus(at_first))).collect());
    let base = first.plus_multiple(&-at_first, &slope);
    let (Some(base), Some(slope)) = (base.shifted(decay, budget)?, slope.shifted(decay, budget)?) else {
        return Ok(None);
    };
    let longest = base.terms().chain(slope.terms()).map(|(delay, _)| delay.clone()).max().unwrap_or_default();
    // The signs of the delayed terms' coefficients begin to alternate once their degree is passed.
    let count = 2 * base.degree() + 4;
    let [of_base, of_slope] =
        [&base, &slope].map(|own| taylor_coefficients(own, &longest.times(&fraction(1, 2)), count));
    let same_sign = of_base.into_iter().zip(of_slope).map(<[Ball; 2]>::from).collect();
    Ok(Some(Loop { pencil: Pencil { base, slope }, same_sign }))
}

/// The first coefficients of Taylor's series of `f(s) exp(advance s)` about zero.
fn taylor_coefficients(function: &QuasiPolynomial<Ball>, advance: &Rational, count: usize) -> Vec<Ball> {
    let mut sum = vec![Ball::zero(); count];
    for (delay, polynomial) in function.terms() {
        let product = convolve(polynomial, &exponential_series(&advance.minus(delay), count));
        sum.iter_mut().zip(product).for_each(|(own, added)| *own = own.plus(&added));
    }
    sum
}

/// The loop's polynomial, mapped from the disc to the half plane. There its coefficients must share one sign.
///
/// The polynomial is `det [zI - A, B; -K C, I + K D]`. The sum of the magnitudes of a determinant's coefficients is at
/// most the product of those sums for its rows. That bounds the effect of the uncertain `[A B]`.
fn sampled_loop(problem: &StaticProblem<'_>, plant: &Plant, budget: &Budget) -> Budgeted<Loop> {
    let mut radius = Rational::zero();
    for value in [Rational::zero(), Rational::one()] {
        let gain = problem.gains.with_free(&[value]);
        let rows = plant.a.beside(&plant.b).above(&(gain * plant.c.beside(&plant.d)));
        let size = |row: &[Rational]| {
            Rational::total(row.iter().map(Rational::magnitude)).plus(&plant.uncertainty).ceil().plus(&Rational::one())
        };
        let product =
            rows.row_iter().fold(Rational::integer(plant.states() as i64), |product, row| product.times(&size(row)));
        radius = radius.plus(&product.times(&plant.uncertainty));
    }
    let coefficients = loop_polynomial(plant, &problem.gains, budget)?;
    let [base, slope] = [0, 1].map(|power| {
        let center =
            |own: &Polynomial| own.coefficients_in(0).get(power).map(|part| part.evaluate(&[])).unwrap_or_default();
        let balls: Vec<Ball> =
            coefficients.iter().map(|own| Ball { center: center(own), radius: radius.clone() }).collect();
        problem.inner[0].to_hurwitz(&balls)
    });
    let same_sign = base.iter().cloned().zip(slope.iter().cloned()).map(<[Ball; 2]>::from).collect();
    let [base, slope] = [base, slope].map(|own| QuasiPolynomial::from_iter([(Rational::zero(), own)]));
    Ok(Loop { pencil: Pencil { base, slope }, same_sign })
}

/// Enclosures of a lower and an upper end, beyond which no gain is both allowed and good.
fn outer_ends(loops: &[Loop], problem: &StaticProblem<'_>) -> Option<[Ball; 2]> {
    let entry = &problem.gains.entries[problem.gains.free()[0]];
    let mut lows: Vec<Ball> = entry.low.iter().cloned().map(Ball::constant).collect();
    let mut highs: Vec<Ball> = entry.high.iter().cloned().map(Ball::constant).collect();
    for Loop { pencil, same_sign } in loops {
        if let Some((low, high)) = between_roots(same_sign) {
            lows.push(Ball::constant(low));
            highs.push(Ball::constant(high));
        }
        if let Some(limit) = neutral_limit(pencil) {
            lows.push(limit.negated());
            highs.push(limit);
        }
    }
    Some([lows.into_iter().max_by_key(Ball::high)?, highs.into_iter().min_by_key(Ball::low)?])
}

/// A value that rises with the gain and one that falls share a sign only between their roots. This is a range that
/// holds what all such pairs leave. It is empty where that is no wider than the roots' own enclosures.
fn between_roots(same_sign: &[[Ball; 2]]) -> Option<(Rational, Rational)> {
    let roots = |sign: i32| {
        let own = same_sign.iter().filter(move |[_, slope]| slope.sign() == sign);
        own.filter_map(|[base, slope]| base.negated().over(slope))
    };
    let low = roots(1)
        .max_by_key(Ball::low)
        .zip(roots(-1).max_by_key(Ball::low))
        .map(|(a, b)| min_by_key(a, b, Ball::low))?;
    let high = roots(1)
        .min_by_key(Ball::high)
        .zip(roots(-1).min_by_key(Ball::high))
        .map(|(a, b)| max_by_key(a, b, Ball::high))?;
    if low.high() >= high.low() {
        return Some((Rational::zero(), Rational::zero()));
    }
    // The range is widened, so that an end of the set that lies on such a root is found as a crossing.
    let (low, high) = (low.low(), high.high());
    let room = high.minus(&low).times(&fraction(1, 16));
    Some((short_between(Some(&low.minus(&room)), Some(&low)), short_between(Some(&high), Some(&high.plus(&room)))))
}

/// Where the gain alone sets the loop's gain at high frequencies, the size at which that reaches 1.
/// A larger gain gives infinitely many unstable poles.
fn neutral_limit(Pencil { base, slope }: &Pencil) -> Option<Ball> {
    let degree = base.degree();
    let leads = |function: &QuasiPolynomial<Ball>| -> Vec<(bool, Ball)> {
        function.terms().filter_map(|(delay, own)| Some((delay.is_zero(), own.get(degree)?.clone()))).collect()
    };
    let (base, slope) = (leads(base), leads(slope));
    let ([(true, undelayed)], [(false, delayed)]) = (base.as_slice(), slope.as_slice()) else { return None };
    let ratio = undelayed.over(delayed)?;
    let size = ratio.center.magnitude();
    let gap = size.times(&fraction(NEUTRAL_GAP.0, NEUTRAL_GAP.1));
    Some(Ball::between(&size.minus(&gap), &size.plus(&ratio.radius)))
}

/// The gains in the range at which a zero is on the imaginary axis, or at infinity.
fn crossings(pencil: &Pencil, range: &Ball, has_delays: bool, budget: &Budget) -> Budgeted<Option<Vec<Ball>>> {
    if has_delays && pencil.base.terms().chain(pencil.slope.terms()).any(|(delay, _)| !delay.is_zero()) {
        // The test for the last frequency is convex in the gain, so it holds between two gains whose leads agree in sign.
        let [low, high] = [range.low(), range.high()].map(|gain| pencil.at(&gain));
        let lead = |function: &QuasiPolynomial<Ball>| (function.degree(), function.undelayed().last().map(Ball::sign));
        let last = last_frequency(&Sweep::new(&low)).zip(last_frequency(&Sweep::new(&high)));
        let Some((first, second)) = last.filter(|_| lead(&low) == lead(&high)) else { return Ok(None) };
        return pencil.crossings(range, first.max(second), budget);
    }
    // A polynomial's frequencies above 1 are those below 1 of its reverse.
    let length = pencil.base.degree().max(pencil.slope.degree()) + 1;
    let reverse =
        |own: &[Ball]| (0..length).rev().map(|power| own.get(power).cloned().unwrap_or_else(Ball::zero)).collect();
    let reversed = Pencil { base: pencil.base.map(reverse), slope: pencil.slope.map(reverse) };
    let (slow, fast) =
        (pencil.crossings(range, Rational::one(), budget)?, reversed.crossings(range, Rational::one(), budget)?);
    Ok(slow.zip(fast).map(|(slow, fast)| [slow, fast].concat()))
}

/// The union of the enclosures, as rising closed intervals with short ends.
fn joined(mut cuts: Vec<Ball>) -> Vec<[Rational; 2]> {
    cuts.sort_by_cached_key(Ball::low);
    let mut union: Vec<[Rational; 2]> = Vec::new();
    for cut in cuts {
        let (low, high, room) = (cut.low(), cut.high(), cut.radius.times(&fraction(1, 1000)));
        let [low, high] = match room.is_zero() {
            true => [low, high],
            false => [
                short_between(Some(&low.minus(&room)), Some(&low)),
                short_between(Some(&high), Some(&high.plus(&room))),
            ],
        };
        match union.last_mut().filter(|last| low <= last[1]) {
            Some(last) => *last = [low.min(last[0].clone()), high.max(last[1].clone())],
            None => union.push([low, high]),
        }
    }
    union
}
