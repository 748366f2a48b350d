//! The gains `k` at which `P + k Q` has a zero on the imaginary axis, for enclosed quasi-polynomials `P` and `Q`.
//!
//! There `k = -P(iω) / Q(iω)` is real. The frequencies are halved until each step is shown to have no such `k`,
//! or confines it to a narrow interval. Between those intervals the number of unstable zeros cannot change.

use crate::algebra::quasi::QuasiPolynomial;
use crate::algebra::univariate::convolve;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Disc, Sweep};
use crate::exact::ball::Ball;
use crate::exact::rational::{RationalExt, dyadic, fraction, whole};
use crate::exact::{Int, Rational, RationalAlgebra, Ring};

/// A crossing gain is enclosed to this many bits, or to twice as many of the whole range where it is near zero.
const ACCURACY_BITS: i64 = 44;
/// More steps than these mean that the zeros do not cross the axis, but run along it.
const MOST_STEPS: usize = 100_000;
/// The terms of Taylor's series that stand for a delay at low frequencies.
const TAYLOR_TERMS: usize = 8;

/// The characteristic function of a loop with one free gain: `base + k slope`.
pub(super) struct Pencil {
    pub base: QuasiPolynomial<Ball>,
    pub slope: QuasiPolynomial<Ball>,
}

impl Pencil {
    pub fn at(&self, gain: &Rational) -> QuasiPolynomial<Ball> {
        self.base.plus_multiple(&Ball::constant(gain.clone()), &self.slope)
    }

    /// Encloses every gain within `range` that gives a zero `iω` with `0 ≤ ω ≤ last`. `None` where that fails.
    pub fn crossings(&self, range: &Ball, last: Rational, budget: &Budget) -> Budgeted<Option<Vec<Ball>>> {
        let ([base, slope], imaginary) =
            (Sweep::on_one_scale([&self.base, &self.slope]), Sweep::new(&self.imaginary_part()));
        let (largest, accuracy) = (range.center.magnitude().plus(&range.radius), dyadic(&Int::one(), -ACCURACY_BITS));
        let near_zero = largest.times(&accuracy.power(2));
        let (mut found, mut pending) = (Vec::new(), vec![(Rational::zero(), last)]);
        for _ in 0..MOST_STEPS {
            budget.check()?;
            let Some((low, high)) = pending.pop() else { return Ok(Some(found)) };
            if !low.is_zero() && imaginary.disc(&low, &high).excludes_zero() {
                continue;
            }
            match real_ratio(&base.disc(&low, &high), &slope.disc(&low, &high), &largest) {
                Ratio::NotReal => {}
                Ratio::Within(gain) if gain.minus(range).sign() != 0 => {}
                Ratio::Within(gain) if gain.radius <= gain.center.magnitude().times(&accuracy).plus(&near_zero) => {
                    found.push(gain)
                }
                _ => {
                    let middle = Ball::between(&low, &high).center;
                    pending.extend([(middle.clone(), high), (low, middle)]);
                }
            }
        }
        Ok(None)
    }

    /// A polynomial that encloses the odd part of `P(s) Q(-s)` on the imaginary axis, which vanishes at a crossing.
    ///
    /// Near `ω = 0` that part can be far smaller than the even one, which would hide it in a disc about the product.
    fn imaginary_part(&self) -> QuasiPolynomial<Ball> {
        let mut terms = Vec::new();
        for ((delay, base), (advance, slope)) in
            self.base.terms().flat_map(|own| self.slope.terms().map(move |other| (own, other)))
        {
            let mirrored: Vec<Ball> = slope
                .iter()
                .enumerate()
                .map(|(power, own)| if power % 2 == 1 { own.negated() } else { own.clone() })
                .collect();
            let mut product =
                convolve(&convolve(base, &mirrored), &exponential_series(&advance.minus(delay), TAYLOR_TERMS));
            product.iter_mut().step_by(2).for_each(|even| *even = Ball::zero());
            terms.push((Rational::zero(), product));
        }
        terms.into_iter().collect()
    }
}

/// Coefficients that enclose `exp(rate s)` for every imaginary `s`. After this many exact terms of Taylor's series come
/// Lagrange's remainders of the cosine and the sine.
pub(super) fn exponential_series(rate: &Rational, terms: usize) -> Vec<Ball> {
    let mut term = Rational::one();
    let coefficient = |power: usize| {
        let own = term.clone();
        term = term.times(rate).times(&fraction(1, power as i64 + 1));
        if power < terms { Ball::constant(own) } else { Ball { center: Rational::zero(), radius: own.magnitude() } }
    };
    (0..terms + 2).map(coefficient).collect()
}

/// What two discs show of the real values of `-p / q`.
enum Ratio {
    /// None is real and small enough to matter.
    NotReal,
    Within(Ball),
    Unknown,
}

fn real_ratio(p: &Disc, q: &Disc, largest: &Rational) -> Ratio {
    let (p_size, q_size) = (p.modulus_bound(), q.modulus_bound());
    // The ratio is -p conj(q) / |q|², and `spread` is the radius of that product.
    let spread = &(&(&p_size + &p.radius) * &q.radius) + &(&q_size * &p.radius);
    let modulus =
        |bound: &Int, disc: &Disc| Ball { center: whole(bound), radius: whole(&(&disc.radius + &Int::one())) };
    let (p_modulus, q_modulus) = (modulus(&p_size, p), modulus(&q_size, q));
    if Int::cross(&p.im, &q.re, &p.re, &q.im).abs() > spread || p_modulus.low() > q_modulus.high().times(largest) {
        return Ratio::NotReal;
    }
    let product = Ball { center: -whole(&(&(&p.re * &q.re) + &(&p.im * &q.im))), radius: whole(&spread) };
    product.over(&q_modulus.power(2)).map_or(Ratio::Unknown, Ratio::Within)
}
