//! Counting the zeros of a quasi-polynomial in the right half plane, by the argument principle.
//!
//! A sweep cuts the imaginary axis from 0 to a last frequency into steps. On each step the function stays in a disc
//! that does not hold zero, so it turns about zero just as the polygon through the discs' centers does. Beyond the last
//! frequency its leading term outweighs all others, in the whole right half plane. `docs/certificates.md` has the proof.
//!
//! The coefficients are enclosures, and the count holds for every quasi-polynomial within them.

use super::{Check, flaw, require};
use crate::algebra::quasi::QuasiPolynomial;
use crate::budget::Budget;
use crate::exact::ball::{Ball, ROTATION_PLACES, cosine_and_sine};
use crate::exact::rational::{RationalExt, clear_denominators};
use crate::exact::{Int, Rational, Ring};

/// No search gives a longer frequency. One is refused, since its powers could fill the memory.
const LONGEST_FREQUENCY_BITS: usize = 20_000;

/// A closed disc of the complex plane.
#[derive(Clone, Debug, Default)]
pub(crate) struct Disc {
    pub re: Int,
    pub im: Int,
    pub radius: Int,
}

impl Disc {
    fn point(re: Int, im: Int) -> Self {
        Self { re, im, radius: Int::zero() }
    }

    fn squared_modulus(&self) -> Int {
        &(&self.re * &self.re) + &(&self.im * &self.im)
    }

    /// An upper bound on the modulus of the center.
    pub fn modulus_bound(&self) -> Int {
        &self.squared_modulus().sqrt_floor() + &Int::one()
    }

    pub fn excludes_zero(&self) -> bool {
        self.squared_modulus() > &self.radius * &self.radius
    }

    /// The quadrant of the center, from 0 to 3. Each quadrant holds the half axis at which it begins.
    fn quadrant(&self) -> i64 {
        match (self.re.sign(), self.im.sign()) {
            (1, 0 | 1) => 0,
            (_, 1) => 1,
            (-1, _) => 2,
            _ => 3,
        }
    }

    /// The quadrants that a straight line from this center to the next one advances, counterclockwise.
    fn quarter_turns_to(&self, next: &Self) -> i64 {
        match (next.quadrant() - self.quadrant()).rem_euclid(4) {
            2 => 2 * i64::from(Int::cross(&self.re, &next.im, &self.im, &next.re).sign()),
            3 => -1,
            turns => turns,
        }
    }
}

/// One polynomial and its delay. Each coefficient is within its radius of its center.
struct Term {
    delay: Rational,
    centers: Vec<Int>,
    radii: Vec<Int>,
}

/// A quasi-polynomial `f` times a positive number that makes its enclosures integers.
pub(crate) struct Sweep {
    terms: Vec<Term>,
    degree: usize,
}

impl Sweep {
    pub fn new(function: &QuasiPolynomial<Ball>) -> Self {
        let [sweep] = Self::on_one_scale([function]);
        sweep
    }

    /// Several functions with the same factor, so that their discs over one step can be divided by each other.
    pub fn on_one_scale<const N: usize>(functions: [&QuasiPolynomial<Ball>; N]) -> [Self; N] {
        let balls = functions.iter().flat_map(|function| function.terms()).flat_map(|(_, polynomial)| polynomial);
        let scale =
            balls.fold(Int::one(), |scale, ball| scale.lcm(&ball.center.denominator()).lcm(&ball.radius.denominator()));
        let integer = |value: &Rational| &value.numerator() * &scale.divided_exactly(&value.denominator());
        let term = |(delay, polynomial): (&Rational, &[Ball])| Term {
            delay: delay.clone(),
            centers: polynomial.iter().map(|ball| integer(&ball.center)).collect(),
            radii: polynomial.iter().map(|ball| integer(&ball.radius)).collect(),
        };
        let degree = functions.iter().map(|function| function.degree()).max().unwrap_or(0);
        functions.map(|function| Self { terms: function.terms().map(term).collect(), degree })
    }

    /// The center of the coefficient of the highest power without a delay.
    fn lead(&self) -> Int {
        let undelayed = self.terms.first().filter(|term| term.delay.is_zero());
        undelayed.and_then(|term| term.centers.get(self.degree)).cloned().unwrap_or_default()
    }

    /// Whether the leading term outweighs all others together where `|s| ≥ frequency` and `Re s ≥ 0`.
    pub fn is_dominated_beyond(&self, frequency: &Rational) -> bool {
        let (top, bottom) = (frequency.numerator(), frequency.denominator());
        let size = |term: &Term| {
            let sizes: Vec<Int> =
                term.centers.iter().zip(&term.radii).map(|(own, radius)| &own.abs() + radius).collect();
            horner(&self.over_denominator(&sizes, &bottom), &top)
        };
        // The sum of all sizes holds the leading term once, so it is compared with twice that term.
        Int::total(self.terms.iter().map(size)) < &(&self.lead().abs() * &top.power(self.degree)) << 1
    }

    /// The coefficients in `x` of `denominatorⁿ p(x / denominator)`, where `n` is the degree of `f`.
    fn over_denominator(&self, coefficients: &[Int], denominator: &Int) -> Vec<Int> {
        let (mut scaled, mut power) = (coefficients.to_vec(), denominator.power(self.degree + 1 - coefficients.len()));
        for coefficient in scaled.iter_mut().rev() {
            *coefficient = &*coefficient * &power;
            power = &power * denominator;
        }
        scaled
    }

    /// A disc that holds `f(iω)` for `0 ≤ low ≤ ω ≤ high`, up to a positive factor that depends only on the step.
    pub fn disc(&self, low: &Rational, high: &Rational) -> Disc {
        let step = Ball::between(low, high);
        let (integers, denominator) = clear_denominators([&step.center, &step.radius]);
        let (middle, half_width) = (&integers[0], &integers[1]);
        let (mut sum, unit) = (Disc::default(), Int::power_of_two(ROTATION_PLACES));
        for Term { delay, centers, radii } in &self.terms {
            let mut value = polynomial_disc(self.over_denominator(centers, &denominator), middle, half_width);
            if !radii.iter().all(Int::is_zero) {
                value.radius += &horner(&self.over_denominator(radii, &denominator), &(middle + half_width));
            }
            // The factor exp(-iωh) has modulus 1, and stays within `swing` of cosine + i sine.
            let turn = delay.times(&step.radius);
            let ([cosine, sine], swing) = if delay.is_zero() {
                ([unit.clone(), Int::zero()], Int::zero())
            } else if turn >= Rational::one() {
                ([Int::zero(), Int::zero()], unit.clone())
            } else {
                let swing = (&turn.numerator() << ROTATION_PLACES).div_rem_floor(&turn.denominator()).0;
                (cosine_and_sine(&-delay.times(&step.center)), &swing + &Int::new(3))
            };
            sum.re += &Int::cross(&value.re, &cosine, &value.im, &sine);
            sum.im += &(&(&value.re * &sine) + &(&value.im * &cosine));
            sum.radius += &(&value.radius * &unit);
            if !swing.is_zero() {
                sum.radius += &(&value.modulus_bound() * &swing);
            }
        }
        sum
    }

    /// The number of zeros with `Re s > 0`. There are none with `Re s = 0`. The steps end at the given frequencies.
    pub fn count_zeros(&self, frequencies: &[Rational], budget: &Budget) -> Check<usize> {
        require!(
            frequencies.iter().all(|frequency| frequency.size_in_bits() <= LONGEST_FREQUENCY_BITS),
            "a frequency of the sweep has too many digits"
        );
        let (mut discs, mut low) = (Vec::new(), &Rational::zero());
        for high in frequencies {
            budget.check()?;
            require!(low < high, "the frequencies of the sweep must be positive and rising");
            let disc = self.disc(low, high);
            require!(
                disc.excludes_zero(),
                "step {} of the sweep may hold a pole on the edge of the region",
                discs.len() + 1
            );
            discs.push(disc);
            low = high;
        }
        let first = discs.first().ok_or_else(|| flaw!("the sweep has no step"))?;
        require!(self.is_dominated_beyond(low), "the sweep ends before the highest power of s outweighs the rest");
        // The polygon starts on the real axis, as f(0) does, and ends in the direction of the leading term.
        let start = Disc::point(first.re.clone(), Int::zero());
        let end = (0..self.degree % 4).fold(Disc::point(self.lead(), Int::zero()), |z, _| Disc::point(-&z.im, z.re));
        let corners: Vec<&Disc> = [&start].into_iter().chain(&discs).chain([&end]).collect();
        let quarter_turns: i64 = corners.windows(2).map(|pair| pair[0].quarter_turns_to(pair[1])).sum();
        Ok((self.degree as i64 - quarter_turns).unsigned_abs() as usize / 2)
    }
}

fn horner(coefficients: &[Int], point: &Int) -> Int {
    coefficients.iter().rev().fold(Int::zero(), |value, coefficient| &(&value * point) + coefficient)
}

/// A disc that holds `p(iω)` for `|ω - middle| ≤ half_width`, from Taylor's expansion about `i middle`.
fn polynomial_disc(mut re: Vec<Int>, middle: &Int, half_width: &Int) -> Disc {
    let mut im = vec![Int::zero(); re.len()];
    for done in 0..re.len() {
        for power in (done..re.len() - 1).rev() {
            re[power].subtract_product(&im[power + 1], middle);
            im[power] += &(&re[power + 1] * middle);
        }
    }
    let sizes: Vec<Int> = re.iter().zip(&im).skip(1).map(|(re, im)| &re.abs() + &im.abs()).collect();
    Disc { re: re.swap_remove(0), im: im.swap_remove(0), radius: &horner(&sizes, half_width) * half_width }
}
