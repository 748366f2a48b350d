//! Poles, peaks and energies for a loop on which floating point fails.
//!
//! The loop's polynomials are formed exactly, and evaluated exactly at points that are floats. Only each result is
//! rounded, so no cancellation can spoil it.

use std::f64::consts::PI;

use super::plant::weight_root;
use crate::algebra::Univariate;
use crate::budget::Budget;
use crate::exact::decimal::binary_value;
use crate::exact::rational::{RationalExt, clear_denominators};
use crate::exact::{Int, Matrix, Rational, Ring, lyapunov};
use crate::model::{Channel, ChannelMatrices, Plant};
use crate::numeric::dense::{complexified, realified, spectral_norm, symmetric_eigen};
use crate::numeric::elementary::{complex_ln, from_polar, magnitude};
use crate::numeric::{Complex, ComplexMat, Time};

/// Up to this many states, the exact polynomials take well under a second.
pub(crate) const MOST_STATES: usize = 24;
/// The exact Lyapunov equation takes n⁴ operations on numbers that grow with n.
pub(crate) const MOST_LYAPUNOV_STATES: usize = 12;
/// Each sample of a response evaluates this many coefficients at most.
const MOST_COEFFICIENTS: usize = 4000;
/// Aberth's iteration takes a few sweeps from near the roots, and some more for each decade that it starts away.
const MOST_SWEEPS: usize = 300;

/// The poles of a loop, with the real and the imaginary part each accurate to rounding. `rough` are guesses at them.
pub(crate) fn poles(plant: &Plant, gain: &Matrix, rough: &[Complex], budget: &Budget) -> Option<Vec<Complex>> {
    let characteristic = plant.closed_loop(gain, budget).ok()??.characteristic_multiple(budget).ok()?;
    let zeros = characteristic.iter().take_while(|coefficient| coefficient.is_zero()).count();
    let mut rest = Univariate::new(characteristic[zeros..].to_vec()).primitive();
    let mut poles = vec![Complex::ZERO; zeros];
    // Each pass takes every remaining pole once, so that the iteration meets only simple roots.
    while rest.degree() > 0 {
        let simple = rest.squarefree(budget).ok()?.primitive();
        poles.extend(simple_roots(&simple, rough, budget)?);
        rest = rest.divided_by(&simple)?;
    }
    Some(poles)
}

/// Aberth's iteration: Newton's method for all roots at once, in which each root repels the others.
fn simple_roots(polynomial: &Univariate, rough: &[Complex], budget: &Budget) -> Option<Vec<Complex>> {
    let (count, mut derivative) = (polynomial.degree(), polynomial.derivative().coefficients().to_vec());
    derivative.push(Int::zero());
    // The guesses are moved off the real axis and off each other, since floats may have merged or split real roots.
    let least = rough.iter().map(|&pole| magnitude(pole)).filter(|size| *size > 0.0).fold(1.0, f64::min);
    let guess = |index: usize| {
        let pole = *rough.get(index * rough.len() / count)?;
        Some(pole + from_polar(1e-6 * magnitude(pole).max(least), 1.0 + index as f64))
    };
    let mut roots: Vec<Complex> = (0..count).map(guess).collect::<Option<_>>()?;
    let mut settled_sweeps = 0;
    for _ in 0..MOST_SWEEPS {
        settled_sweeps += 1;
        for index in 0..count {
            budget.check().ok()?;
            let (root, point) = (roots[index], Point::new(roots[index])?);
            let newton = quotient(&point.value(polynomial.coefficients()), &point.value(&derivative));
            let others = roots.iter().filter(|other| **other != root);
            let step = newton / (1.0 - newton * others.map(|other| (root - other).inv()).sum::<Complex>());
            roots[index] = root - step;
            settled_sweeps = if magnitude(step) <= 1e-14 * magnitude(root) { settled_sweeps } else { 0 };
        }
        // The second sweep settles a real part that is far smaller than the imaginary one.
        if settled_sweeps == 2 {
            let is_real = |root: &Complex| root.im.abs() <= 1e-15 * root.re.abs();
            let pairs =
                roots.iter().filter(|root| root.im > 0.0 && !is_real(root)).flat_map(|root| [*root, root.conj()]);
            let all: Vec<_> =
                roots.iter().filter(|root| is_real(root)).map(|root| root.re.into()).chain(pairs).collect();
            return (all.len() == count).then_some(all);
        }
    }
    None
}

/// A complex float as `(re + i im) / denominator`.
struct Point {
    re: Int,
    im: Int,
    denominator: Int,
}

impl Point {
    fn new(value: Complex) -> Option<Self> {
        let parts = value.is_finite().then(|| [value.re, value.im].map(binary_value))?;
        let (mut parts, denominator) = clear_denominators(&parts);
        Some(Self { im: parts.pop()?, re: parts.pop()?, denominator })
    }

    /// The two parts of a polynomial's value, times a factor that depends only on the number of coefficients.
    fn value(&self, coefficients: &[Int]) -> [Int; 2] {
        let (mut re, mut im, mut scale) = (Int::zero(), Int::zero(), Int::one());
        for coefficient in coefficients.iter().rev() {
            let real = re.times(&self.re).minus(&im.times(&self.im)).plus(&coefficient.times(&scale));
            (re, im) = (real, re.times(&self.im).plus(&im.times(&self.re)));
            scale = scale.times(&self.denominator);
        }
        [re, im]
    }
}

/// The quotient of two complex integers, with each of its parts rounded on its own.
fn quotient([a, b]: &[Int; 2], [c, d]: &[Int; 2]) -> Complex {
    let norm = c.times(c).plus(&d.times(d));
    if norm.is_zero() {
        return f64::NAN.into();
    }
    let over_norm = |part: Int| Rational::new_raw(part.into_big(), norm.clone().into_big()).to_float();
    Complex::new(over_norm(a.times(c).plus(&b.times(d))), over_norm(b.times(c).minus(&a.times(d))))
}

/// The `P` of `A'P + P A = -weight`, or of `A'P A - P = -weight`. `None` where `A` has too many states.
pub(crate) fn gramian(time: Time, a: &Matrix, weight: &Matrix, budget: &Budget) -> Option<Matrix> {
    (a.rows() <= MOST_LYAPUNOV_STATES).then_some(())?;
    if time == Time::Continuous {
        return lyapunov::solve(&a.transpose(), weight, budget).ok()?;
    }
    // Cayley's transform gives a continuous equation with the same solution.
    let inverse = a.shifted(&Rational::one()).inverse(budget).ok()??;
    let weight = (inverse.transpose() * weight * &inverse).scaled(&Rational::integer(2));
    gramian(Time::Continuous, &(a.shifted(&Rational::integer(-1)) * inverse), &weight, budget)
}

/// A channel of the closed loop, exactly.
pub(super) struct ExactLoop {
    time: Time,
    a: Matrix,
    b: Matrix,
    c: Matrix,
    d: Matrix,
    weight: Matrix,
}

impl ExactLoop {
    /// `None` where the loop is ill-posed, or has too many states.
    pub fn new(plant: &Plant, channel: &Channel, gain: &Matrix, budget: &Budget) -> Option<Self> {
        (plant.states() <= MOST_STATES).then_some(())?;
        let ChannelMatrices { b1, c1, d11, d12, d21, weight } = channel.matrices(plant);
        let effective = (gain * &plant.d).shifted(&Rational::one()).inverse(budget).ok()?? * gain;
        let (feedback, leak) = (&effective * &plant.c, &effective * &d21);
        Some(Self {
            time: plant.time(),
            weight: weight.unwrap_or_else(|| Matrix::identity(c1.rows())),
            a: plant.under(&feedback),
            b: b1 - &plant.b * &leak,
            c: c1 - &d12 * &feedback,
            d: d11 - &d12 * &leak,
        })
    }

    /// The energy of a stable loop's output after the worst impulse of unit length.
    pub fn worst_energy(&self, budget: &Budget) -> Option<f64> {
        let gramian = gramian(self.time, &self.a, &(self.c.transpose() * &self.weight * &self.c), budget)?;
        symmetric_eigen(&(self.b.transpose() * gramian * &self.b).to_floats())?.0.pop()
    }

    /// The H∞ norm of a stable loop with these poles.
    pub fn peak(&self, poles: &[Complex], budget: &Budget) -> Option<f64> {
        /// A sample below this share of the highest is too low to lie beside the peak, since the grid resolves each pole.
        const PROMISING: f64 = 0.6;
        let (response, grid) = (self.response(budget)?, frequency_grid(self.time, poles)?);
        let root = complexified(&weight_root(&self.weight.to_floats()));
        let gain = |frequency: f64| {
            budget.check().ok()?;
            let point = Point::new(self.time.point(frequency))?;
            let mut values = response.chunks_exact(self.a.rows() + 1).map(|polynomial| point.value(polynomial));
            let denominator = values.next()?;
            let entries = values.map(|value| quotient(&value, &denominator));
            Some(spectral_norm(&realified(
                &(&root * ComplexMat::from_row_iterator(self.d.rows(), self.d.columns(), entries)),
            )))
        };
        let gains: Vec<f64> = grid.iter().map(|&frequency| gain(frequency)).collect::<Option<_>>()?;
        let mut highest = gains.iter().copied().fold(0.0, f64::max);
        for index in 1..grid.len() - 1 {
            if gains[index] > gains[index - 1] && gains[index] >= gains[index + 1].max(PROMISING * highest) {
                highest = highest.max(golden_section(grid[index - 1], grid[index + 1], &gain)?);
            }
        }
        Some(highest).filter(|highest| highest.is_finite())
    }

    /// The coefficients of the characteristic polynomial, and then those of each entry's numerator, row by row.
    fn response(&self, budget: &Budget) -> Option<Vec<Int>> {
        (self.d.entries().len() * self.a.rows() <= MOST_COEFFICIENTS).then_some(())?;
        let mut coefficients = self.a.characteristic(budget).ok()?;
        // Horner's rule gives the adjugate of sI - A, from the highest power down.
        let (mut state, mut terms) = (Matrix::zeros(self.b.rows(), self.b.columns()), Vec::new());
        for coefficient in coefficients.iter().rev() {
            budget.check().ok()?;
            terms.push(&self.c * &state + self.d.scaled(coefficient));
            state = &self.a * &state + self.b.scaled(coefficient);
        }
        coefficients.extend(self.d.positions().flat_map(|at| terms.iter().rev().map(move |term| term[at].clone())));
        Some(clear_denominators(&coefficients).0)
    }
}

/// Frequencies that resolve each resonance, and run from far below the slowest pole to far above the fastest.
/// `None` where a resonance is narrower than floats can resolve.
fn frequency_grid(time: Time, poles: &[Complex]) -> Option<Vec<f64>> {
    let (mut grid, mut low, mut high) = (vec![0.0], f64::INFINITY, 0.0f64);
    for &pole in poles.iter().filter(|pole| pole.im >= 0.0 && **pole != Complex::ZERO) {
        let (rate, resolution) = if time == Time::Continuous { (pole, pole.im) } else { (complex_ln(pole), 1.0) };
        (rate.re < -1e-12 * resolution).then_some(())?;
        grid.extend([-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0].map(|widths| rate.im + widths * rate.re));
        (low, high) = (low.min(magnitude(rate)), high.max(magnitude(rate)));
    }
    let (low, last) = if time == Time::Continuous { (low, 1e12 * high) } else { (low.min(1.0), PI) };
    let end = if time == Time::Continuous { 100.0 * high } else { PI };
    grid.extend(std::iter::successors(Some(low / 100.0), |at| Some(at * 1.2)).take_while(|at| *at < end).take(2000));
    grid.retain(|frequency| (0.0..last).contains(frequency));
    grid.push(last);
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    Some(grid)
}

/// The highest value in a bracket around one peak. Narrowing the bracket to 1e-4 gives the value to about 1e-8.
fn golden_section(mut near: f64, mut far: f64, value: &impl Fn(f64) -> Option<f64>) -> Option<f64> {
    const CUT: f64 = 0.381_966_011_250_105;
    let mut best = near + CUT * (far - near);
    let mut highest = value(best)?;
    for _ in 0..20 {
        let trial = best + CUT * (far - best);
        match value(trial)? {
            higher if higher > highest => (near, best, highest) = (best, trial, higher),
            _ => (near, far) = (trial, near),
        }
    }
    Some(highest)
}
