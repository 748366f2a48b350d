//! Finding the sweep that counts the zeros of a quasi-polynomial in the right half plane.

use crate::algebra::quasi::QuasiPolynomial;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Failure, Sweep};
use crate::exact::ball::Ball;
use crate::exact::rational::{RationalExt, dyadic};
use crate::exact::{Int, Rational, Ring};

/// The last frequency of a sweep lies between 2 to this power and its reciprocal.
const WIDEST_EXPONENT: i64 = 1100;
/// A step is not halved once it is narrower than its frequency by this many bits, which is near the enclosures' precision.
const FINEST_STEP_BITS: i64 = 80;
/// A longer sweep would give a certificate of many megabytes.
const MOST_STEPS: usize = 200_000;

const TOO_NEAR: &str = "a pole of the loop with its delay is too near the edge of the region to decide";
const NEUTRAL: &str = "the loop's gain does not fall below 1 at high frequencies, so a small change in a delay can \
    move poles out of the region";
pub(super) const OUTSIDE: &str = "a pole of the loop is on or beyond the edge of the region";
const ENDLESS_CHAIN: &str = "the loop's gain exceeds 1 at high frequencies, so with the delay infinitely many poles \
    are outside the region";

/// What exact arithmetic shows of the poles of a loop, and a half plane.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stability<Evidence = Vec<Rational>> {
    /// All are inside. The evidence for one loop is a checked sweep, given by the ends of its steps.
    Stable(Evidence),
    /// One is not, for this reason.
    Unstable(String),
    /// Neither could be proved, for this reason.
    Undecided(String),
}

/// Decides whether all zeros have `Re s < 0`. The verdict holds for every quasi-polynomial within the enclosure.
pub(crate) fn decide_enclosure(function: &QuasiPolynomial<Ball>, budget: &Budget) -> Budgeted<Stability> {
    if has_unstable_chain(function) {
        return Ok(Stability::Unstable(ENDLESS_CHAIN.into()));
    }
    let sweep = Sweep::new(function);
    let Some(last) = last_frequency(&sweep) else { return Ok(Stability::Undecided(NEUTRAL.into())) };
    let Some(frequencies) = steps(&sweep, last, budget)? else { return Ok(Stability::Undecided(TOO_NEAR.into())) };
    match sweep.count_zeros(&frequencies, budget) {
        Ok(0) => Ok(Stability::Stable(frequencies)),
        Ok(_) => Ok(Stability::Unstable(OUTSIDE.into())),
        Err(Failure::Flaw(_)) => Ok(Stability::Undecided(TOO_NEAR.into())),
        Err(Failure::Exhausted(cause)) => Err(cause),
    }
}

/// Whether infinitely many zeros lie to the right, as they do where the loop's gain exceeds 1 at high frequencies.
///
/// Far from the origin, the zeros approach those of `Σ aₖ exp(-hₖ s)`, where `aₖ` are the coefficients of the highest
/// power. The delays are rational, so that is a polynomial in some `z = exp(-h s)`. It has a root with `|z| < 1`
/// if its last coefficient outweighs its first.
pub(crate) fn has_unstable_chain(function: &QuasiPolynomial<Ball>) -> bool {
    let degree = function.degree();
    let last = function.terms().rev().find_map(|(_, polynomial)| polynomial.get(degree));
    let (Some(first), Some(last)) = (function.undelayed().get(degree), last) else { return false };
    last.center.magnitude().minus(&last.radius) > first.center.magnitude().plus(&first.radius)
}

/// The least power of two at which a sweep can end, or `None` where the leading term never outweighs the rest.
pub(crate) fn last_frequency(sweep: &Sweep) -> Option<Rational> {
    let power = |exponent: i64| dyadic(&Int::one(), exponent);
    let holds = |exponent: &i64| sweep.is_dominated_beyond(&power(*exponent));
    let high = [8, 32, 128, WIDEST_EXPONENT].into_iter().find(holds)?;
    let low = [-8, -32, -128].into_iter().find(|exponent| !holds(exponent)).unwrap_or(-WIDEST_EXPONENT);
    let exponents: Vec<i64> = (low..=high).collect();
    Some(power(exponents[exponents.partition_point(|exponent| !holds(exponent))]))
}

/// Halves the range from 0 to `last` until no step's disc holds zero, and lists the ends of the steps.
fn steps(sweep: &Sweep, last: Rational, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
    let (finest, lowest) = (dyadic(&Int::one(), -FINEST_STEP_BITS), last.times(&dyadic(&Int::one(), -WIDEST_EXPONENT)));
    let (mut ends, mut pending, mut low) = (Vec::new(), vec![last], Rational::zero());
    while let Some(high) = pending.pop() {
        budget.check()?;
        if sweep.disc(&low, &high).excludes_zero() {
            low = high.clone();
            ends.push(high);
            continue;
        }
        let step = Ball::between(&low, &high);
        if step.radius < high.times(&finest) || high < lowest || ends.len() >= MOST_STEPS {
            return Ok(None);
        }
        pending.extend([high, step.center]);
    }
    Ok(Some(ends))
}
