//! Open half planes, discs and sectors, and how each turns into the left half plane.

use num_complex::Complex;

use super::subresultant::first_subresultant;
use super::univariate::convolve;
use super::{Polynomial, routh};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::rational::{clear_denominators, whole};
use crate::exact::{Int, Rational, RationalAlgebra, Ring};

/// An open set of the complex plane that roots are asked to lie in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    /// `Re s < -decay`.
    HalfPlane { decay: Rational },
    /// `|s| < radius`.
    Disc { radius: Rational },
    /// `|Im s| < -slope √radicand Re s`. The square root lets the edge of a damping ratio be exact.
    Sector { slope: Rational, radicand: Rational },
}

impl Shape {
    pub fn left_half_plane() -> Self {
        Self::HalfPlane { decay: Rational::zero() }
    }

    /// A polynomial that is Hurwitz exactly when the given one has its full degree and all its roots
    /// in the shape. Coefficients run from the lowest power.
    ///
    /// For a sector it is `p(cs) p(c̄s)`, of twice the degree, where `c` turns an edge onto the imaginary axis.
    /// With `c = slope · radicand + i √radicand`, up to a positive factor, its coefficients are rational.
    pub fn to_hurwitz<T: RationalAlgebra>(&self, coefficients: &[T]) -> Vec<T> {
        let constant = |value: Int| T::constant(whole(&value));
        match self {
            Self::HalfPlane { decay } if decay.is_zero() => coefficients.to_vec(),
            Self::HalfPlane { decay } => {
                substitute(coefficients, &[T::constant(-decay), T::one()], &[T::one(), T::zero()])
            }
            Self::Disc { radius } => {
                let (top, bottom) = (constant(radius.numerator()), constant(radius.denominator()));
                substitute(coefficients, &[top.clone(), top], &[bottom.clone(), bottom.negated()])
            }
            Self::Sector { slope, radicand } => {
                let turn = [whole(&slope.numerator()).times(radicand), whole(&slope.denominator())];
                let [real, imaginary] = rotate(coefficients, turn, radicand);
                let squares = convolve(&real, &real).into_iter().zip(convolve(&imaginary, &imaginary));
                squares.map(|(a, b)| a.plus(&T::constant(radicand.clone()).times(&b))).collect()
            }
        }
    }

    /// Whether the polynomial has its full degree, and all its roots in every one of the shapes.
    pub fn all_hold_roots(shapes: &[Self], coefficients: &[Rational], budget: &Budget) -> Budgeted<bool> {
        budget.check()?;
        shapes.iter().try_fold(true, |holds, shape| Ok(holds && shape.holds_roots(coefficients, budget)?))
    }

    pub fn holds_roots(&self, coefficients: &[Rational], budget: &Budget) -> Budgeted<bool> {
        routh::is_hurwitz(&clear_denominators(&self.to_hurwitz(coefficients)).0, budget)
    }

    /// Polynomials in the first `variables` variables, one of which vanishes wherever a root meets the
    /// shape's edge or infinity. They are the distinct factors of the Hermite matrix's determinant.
    pub fn boundaries(
        &self,
        coefficients: &[Polynomial],
        variables: usize,
        budget: &Budget,
    ) -> Budgeted<Vec<Polynomial>> {
        let (ends, parts) = if let Self::Sector { slope, radicand } = self {
            // The upper edge is the ray through `-1 + i slope √radicand`.
            let [real, imaginary] =
                rotate(coefficients, [-whole(&slope.denominator()), whole(&slope.numerator())], radicand);
            (coefficients.to_vec(), [real, imaginary[1..].to_vec()])
        } else {
            let hurwitz = self.to_hurwitz(coefficients);
            let parts = [0, 1].map(|offset| hurwitz.iter().skip(offset).step_by(2).cloned().collect::<Vec<_>>());
            (hurwitz, parts)
        };
        let mut present = ends.into_iter().filter(|coefficient| !coefficient.is_zero());
        let mut boundaries: Vec<Polynomial> = present.next().into_iter().chain(present.next_back()).collect();
        let [first, second] = parts.map(|part| Polynomial::from_coefficients(&part, variables));
        match [&first, &second].into_iter().find(|part| part.degree_in(variables) == 0) {
            // A part of degree 0 is the resultant's only factor, unless the other has degree 0 too.
            Some(flat) => {
                boundaries.extend((first.degree_in(variables) + second.degree_in(variables) > 0).then(|| flat.clone()))
            }
            None => boundaries.push(first_subresultant(&first, &second, variables, budget)?),
        }
        Ok(boundaries)
    }
}

/// The polynomial at `top(s) / bottom(s)`, times `bottom(s)` to its degree. Both are linear.
pub(crate) fn substitute<T: Ring>(coefficients: &[T], top: &[T; 2], bottom: &[T; 2]) -> Vec<T> {
    let (mut sum, mut weight) = (Vec::new(), vec![T::one()]);
    for coefficient in coefficients.iter().rev() {
        sum = convolve(&sum, top)
            .iter()
            .zip(&weight)
            .map(|(so_far, weight)| so_far.plus(&weight.times(coefficient)))
            .collect();
        weight = convolve(&weight, bottom);
    }
    sum
}

/// The polynomials `a` and `b` of `p(cs) = a(s) + i √radicand b(s)`, where `c = x + i y √radicand`.
pub(super) fn rotate<T: RationalAlgebra>(
    coefficients: &[T],
    [x, y]: [Rational; 2],
    radicand: &Rational,
) -> [Vec<T>; 2] {
    let times_c = |(a, b): &(Rational, Rational)| {
        Some((a.times(&x).minus(&b.times(&y).times(radicand)), a.times(&y).plus(&b.times(&x))))
    };
    let powers = std::iter::successors(Some((Rational::one(), Rational::zero())), times_c);
    let rotated = coefficients.iter().zip(powers).map(|(c, (a, b))| (T::constant(a).times(c), T::constant(b).times(c)));
    <(Vec<T>, Vec<T>)>::from_iter(rotated).into()
}

/// A [`Shape`] in floating point, for searches and pictures.
#[derive(Clone, Copy, Debug)]
pub(crate) enum FloatShape {
    HalfPlane { decay: f64 },
    Disc { radius: f64 },
    Sector { slope: f64 },
}

impl Shape {
    pub fn to_floats(&self) -> FloatShape {
        match self {
            Self::HalfPlane { decay } => FloatShape::HalfPlane { decay: decay.to_float() },
            Self::Disc { radius } => FloatShape::Disc { radius: radius.to_float() },
            Self::Sector { slope, radicand } => {
                FloatShape::Sector { slope: slope.power(2).times(radicand).to_float().sqrt() }
            }
        }
    }
}

impl FloatShape {
    /// How far a pole is outside; negative inside.
    pub fn excess(self, pole: Complex<f64>) -> f64 {
        let offset = match self {
            Self::HalfPlane { decay } => decay,
            Self::Disc { radius } => -radius,
            Self::Sector { .. } => 0.0,
        };
        (self.normal(pole).conj() * pole).re + offset
    }

    /// The unit direction in which the excess grows fastest.
    pub fn normal(self, pole: Complex<f64>) -> Complex<f64> {
        let direction = match self {
            Self::HalfPlane { .. } => Complex::ONE,
            Self::Disc { .. } => {
                if pole == Complex::ZERO {
                    Complex::ONE
                } else {
                    pole
                }
            }
            Self::Sector { slope } => Complex::new(slope, if pole.im == 0.0 { 1.0 } else { pole.im.signum() }),
        };
        direction / direction.norm_sqr().sqrt()
    }
}
