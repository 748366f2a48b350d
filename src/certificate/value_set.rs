//! The values that a loop's characteristic function takes on the edge of the region, over a box of parameters.

use num_complex::Complex;

use super::subdivision::{Cell, Subdivision, Test};
use super::{Check, flaw};
use crate::algebra::Polynomial;
use crate::algebra::bernstein::{Patch, binomials};
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::exact::ball::{Ball, ROTATION_PLACES, cosine_and_sine};
use crate::exact::rational::{RationalExt, clear_denominators, dyadic};
use crate::exact::{Int, Matrix, Rational, RationalAlgebra, Ring};

/// A complex function `Σ Pₖ gₖ exp(-i ω hₖ)` on the unit box, with polynomials `Pₖ`.
///
/// Where a delay `hₖ` is not zero, the last variable is `t`, and `ω = scale t / (1 - t)`.
pub(crate) struct ValueSet {
    /// The real parts of the `Pₖ`, and then their imaginary parts.
    pub patch: Patch,
    /// Each `hₖ`, with an enclosure of its `gₖ`.
    delays: Vec<(Rational, Ball)>,
    scale: Rational,
}

impl ValueSet {
    /// The values of one real polynomial.
    pub fn of_polynomial(polynomial: &Polynomial, ends: &[[Rational; 2]], budget: &Budget) -> Budgeted<Self> {
        let patch = Patch::of(&[polynomial.clone(), Polynomial::zero()], ends, budget)?;
        Ok(Self { patch, delays: vec![(Rational::zero(), Ball::constant(Rational::one()))], scale: Rational::one() })
    }

    /// The values of `Σ pₖ(s) exp(-hₖ s)` on the upper edge of a shape, times a factor that is never zero.
    /// The patch holds the coefficient of `s⁰` in each `pₖ`, then that of `s¹`, and so on.
    ///
    /// The edge becomes a ray `ω c`. A polynomial of degree `n` on it, times `(1 - t)ⁿ`, has the control points
    /// `aⱼ (scale c)ʲ / binomial(n, j)` in `t`. So the end `t = 1` is its leading coefficient, and no tail is left.
    pub fn on_edge(
        coefficients: &Patch,
        delays: &[Rational],
        shape: &Shape,
        scale: &Rational,
        budget: &Budget,
    ) -> Check<Self> {
        let size = coefficients.width / delays.len();
        let ray = match shape {
            Shape::Sector { slope, radicand } if *radicand == Rational::one() => {
                Complex::new(-scale, slope.times(scale))
            }
            Shape::Sector { .. } => return Err(flaw!("the sector's edge must be rational")),
            _ => Complex::new(Rational::zero(), scale.clone()),
        };
        let to_ray = |power: &[Rational]| match shape {
            Shape::Sector { .. } => power.to_vec(),
            _ => shape.to_hurwitz(power),
        };
        let (powers, counts) = (Matrix::identity(size), binomials(size - 1));
        let images = powers.row_iter().map(|own| budget.check().map(|()| to_ray(own))).collect::<Budgeted<Vec<_>>>()?;
        let turns = Vec::from_iter((0..size as u32).map(|power| ray.powu(power)));
        let matrix = Matrix::from_fn(2 * size, size, |row, power| {
            let (j, turn) = (row / 2, &turns[row / 2]);
            images[power][j].times(if row % 2 == 0 { &turn.re } else { &turn.im }).over(&counts[j])
        });
        let with_growth = |delay: &Rational| {
            let growth = match shape {
                _ if delay.is_zero() => Some(Ball::constant(Rational::one())),
                Shape::HalfPlane { decay } => Ball::exponential(&decay.times(delay), budget)?,
                _ => None,
            };
            Ok((delay.clone(), growth.ok_or_else(|| flaw!("the region does not suit the delay"))?))
        };
        Ok(Self {
            patch: coefficients.extended(size - 1, &matrix, budget)?,
            delays: delays.iter().map(with_growth).collect::<Check<_>>()?,
            scale: scale.clone(),
        })
    }

    /// For each term, a disc that holds `gₖ exp(-i ω hₖ)` on a cell: the two parts of its center, and its radius.
    pub fn factors(&self, cell: &Cell) -> Vec<[Rational; 3]> {
        let factor = |(delay, growth): &(Rational, Ball)| {
            let Some(side) = cell.0.last().filter(|_| !delay.is_zero()) else {
                return [Rational::one(), Rational::zero(), Rational::zero()];
            };
            let angle = |t: &Rational| delay.times(&self.scale).times(t).over(&Rational::one().minus(t));
            let [low, high] = side.ends();
            let angles = (high < Rational::one()).then(|| Ball::between(&angle(&low), &angle(&high)));
            let Some(angles) = angles.filter(|angles| angles.radius < Rational::one()) else {
                return [Rational::zero(), Rational::zero(), growth.high()];
            };
            let in_units = |value: &Int| dyadic(value, -(ROTATION_PLACES as i64));
            let [re, im] = cosine_and_sine(&-&angles.center).map(|part| in_units(&part).times(&growth.center));
            let swing = angles.radius.plus(&in_units(&Int::new(2)));
            [re, im, swing.times(&growth.high()).plus(&growth.radius)]
        };
        self.delays.iter().map(factor).collect()
    }

    /// Checks a subdivision which shows that zero is not among the values.
    pub fn check(&self, subdivision: &Subdivision, budget: &Budget) -> Check {
        subdivision.check(&self.patch, |Test::Direction(own), cell, patch| self.lies_towards(own, cell, patch), budget)
    }

    /// The least component over the factors' discs is a concave function of the `Pₖ`.
    /// So it is positive on a cell if it is at each control point.
    fn lies_towards(&self, [x, y]: &[Int; 2], cell: &Cell, patch: &Patch) -> bool {
        let (discs, _) = clear_denominators(self.factors(cell).iter().flatten());
        // A long direction makes the rounding of a square root negligible, even where the other integers are small.
        let (x, y) = (&(x << 64), &(y << 64));
        let squared_length = &(x * x) + &(y * y);
        let weights = |disc: &[Int]| {
            let (re, im, radius) = (&disc[0], &disc[1], &disc[2]);
            [&(x * re) + &(y * im), Int::cross(y, re, x, im), &squared_length * &(radius * radius)]
        };
        let weights: Vec<[Int; 3]> = discs.chunks_exact(3).map(weights).collect();
        patch.points().all(|point| {
            let (re, im) = point.split_at(weights.len());
            let least = |((re, im), [of_re, of_im, squared_reach]): ((&Int, &Int), &[Int; 3])| {
                let component = &(re * of_re) + &(im * of_im);
                if squared_reach.is_zero() {
                    return component;
                }
                &component - &(&(squared_reach * &(&(re * re) + &(im * im))).sqrt_floor() + &Int::one())
            };
            Int::total(re.iter().zip(im).zip(&weights).map(least)).sign() > 0
        })
    }
}
