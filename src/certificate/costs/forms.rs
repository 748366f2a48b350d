//! The exact quadratic form of each inequality.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::super::{Check, flaw, require};
use super::loop_space::combination;
use super::products::{Pair, PointValues, inner, on_axis, symmetric, times};
use super::{Inequality, Level, LoopSpace, Polynomials, Probe, Response};
use crate::algebra::grassmann::{ChartCell, Scalar};
use crate::algebra::routh::spectral_moments;
use crate::algebra::shape::Shape;
use crate::algebra::univariate::convolve;
use crate::budget::Budget;
use crate::exact::rational::{RationalExt, clear_denominators};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::Objective;

/// The values of this many points are kept, since many cells share one.
const REMEMBERED: usize = 4000;

/// The form of the product of two linear functions, times two.
fn product(first: &[Int], second: &[Int]) -> Matrix<Int> {
    symmetric(first.len(), |a, b| &(&first[a] * &second[b]) + &(&first[b] * &second[a]))
}

/// One coefficient as a linear function of the coordinates. It is zero where there is no such power.
fn coefficient<'a>(polynomials: impl IntoIterator<Item = &'a Vec<Int>>, power: Option<usize>) -> Vec<Int> {
    polynomials.into_iter().map(|own| power.and_then(|power| own.get(power)).cloned().unwrap_or_default()).collect()
}

/// `first - level second`, up to a positive factor.
fn excess(first: &Matrix<Int>, level: &Rational, second: &Matrix<Int>) -> Matrix<Int> {
    first.scaled(&level.denominator()) - second.scaled(&level.numerator())
}

/// A response at one point.
struct Values {
    /// The form `|d|²`.
    denominator: Matrix<Int>,
    /// For a peak, each coordinate's `N`.
    numerators: Vec<Matrix<Pair>>,
    /// For an energy, the form `‖N‖²`.
    energy: Matrix<Int>,
}

/// `‖N‖²` and `|d|²` along the imaginary axis, as forms whose entries are polynomials in `ω²`.
pub(crate) type Spectra = [Matrix<Vec<Int>>; 2];

type Memory<K, V> = Mutex<HashMap<K, Arc<V>>>;

fn remembered<K: std::hash::Hash + Eq, V>(memory: &Memory<K, V>, key: K, compute: impl FnOnce() -> V) -> Arc<V> {
    let lock = || memory.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = lock().get(&key) {
        return known.clone();
    }
    let (value, mut memory) = (Arc::new(compute()), lock());
    if memory.len() >= REMEMBERED {
        memory.clear();
    }
    memory.entry(key).or_insert(value).clone()
}

/// The exact forms of the inequalities, each up to a positive factor.
pub(crate) struct Forms<'a> {
    pub space: LoopSpace<'a>,
    values: Memory<(usize, Objective, Option<Pair<Rational>>), Values>,
    spectra: Memory<(usize, Objective), Spectra>,
}

impl<'a> Forms<'a> {
    pub fn new(space: LoopSpace<'a>) -> Self {
        Self { space, values: Memory::default(), spectra: Memory::default() }
    }

    pub fn of(&self, inequality: &Inequality, cell: &ChartCell<'_, Int>, budget: &Budget) -> Check<Matrix<Int>> {
        let image = |plant: usize, shape: usize| {
            let image = self.space.plants.get(plant).and_then(|own| own.images.get(shape));
            image.ok_or_else(|| flaw!("there is no such plant or shape"))
        };
        match *inequality {
            Inequality::Bounds { gain } => self.of_bounds(gain),
            Inequality::Signs { plant, shape, powers } => {
                let h = image(plant, shape)?;
                require!(powers.iter().all(|&power| power < h[0].len()), "there is no such coefficient");
                Ok(-&product(&coefficient(h, Some(powers[0])), &coefficient(h, Some(powers[1]))))
            }
            Inequality::Minor { plant, shape, power } => {
                let h = image(plant, shape)?;
                require!(power >= 1 && power < h[0].len().saturating_sub(2), "there is no such minor");
                let [a, b, c, d] = [0, 1, 2, 3].map(|offset| coefficient(h, Some(power - 1 + offset)));
                Ok(product(&a, &d) - product(&b, &c))
            }
            Inequality::Pole { plant, shape, ref point } => {
                pole_form(image(plant, shape)?, &self.space.problem.outer[shape], point)
            }
            Inequality::Cost(ref level, ref probe) => self.of_cost(level, probe, cell, budget),
        }
    }

    /// With `k = κ/π₀`, it is `(κ - low π₀)(κ - high π₀)`. The factor of a missing bound is `π₀` or `-π₀`.
    fn of_bounds(&self, gain: usize) -> Check<Matrix<Int>> {
        let (gains, linear) = (&self.space.problem.gains, self.space.entries.get(gain));
        let linear = linear.ok_or_else(|| flaw!("there is no such gain"))?;
        let factor = |bound: &Option<Rational>, sign: i64| {
            let mut own = if bound.is_some() { linear.clone() } else { vec![Rational::zero(); linear.len()] };
            own[0] = bound.as_ref().map_or_else(|| Rational::integer(sign), |bound| own[0].minus(bound));
            clear_denominators(&own).0
        };
        let entry = &gains.entries[gains.free()[gain]];
        Ok(product(&factor(&entry.low, 1), &factor(&entry.high, -1)))
    }

    fn of_cost(&self, level: &Level, probe: &Probe, cell: &ChartCell<'_, Int>, budget: &Budget) -> Check<Matrix<Int>> {
        let response = self.space.response(level.plant, level.cost).ok_or_else(|| flaw!("there is no such cost"))?;
        let is_for_peak = matches!(probe, Probe::Gain { .. } | Probe::Resonance { .. });
        require!(
            level.cost.is_peak() == is_for_peak && level.value.sign() > 0,
            "the test does not suit its cost or level"
        );
        let energy_level = level.squared().over(&response.energy_scale);
        let values = |point: Option<&Pair<Rational>>| {
            // A weight may have a pole at zero.
            require!(
                point.is_none_or(|[re, im]| re.sign() > 0 || (re.is_zero() && !im.is_zero())),
                "a point is not in the right half plane"
            );
            let key = (level.plant, level.cost, point.cloned());
            Ok(remembered(&self.values, key, || Values::at(response, point, is_for_peak)))
        };
        match probe {
            Probe::Gain { point, input } => {
                let (values, length) = (values(point.as_ref())?, inner(input, input));
                require!(
                    input.len() == response.numerators[0].columns() && !length.is_zero(),
                    "an input is zero or of the wrong size"
                );
                let of_row = |row: &[Pair]| {
                    let terms = Vec::from_iter(row.iter().zip(input).map(|(own, weight)| times(own, weight)));
                    [0, 1].map(|part| Int::total(terms.iter().map(|own| own[part].clone())))
                };
                let outputs =
                    Vec::from_iter(values.numerators.iter().map(|own| Vec::from_iter(own.row_iter().map(of_row))));
                let gain = symmetric(outputs.len(), |a, b| inner(&outputs[a], &outputs[b]));
                Ok(excess(&gain, &level.squared(), &values.denominator.scaled(&length)))
            }
            Probe::Resonance { entry: [i, j], ratio } => {
                let (rows, columns) = response.numerators[0].shape();
                require!(*i < rows && *j < columns, "there is no such entry");
                require!(self.space.plants[level.plant].images[0][0].len() > 2, "a resonance needs two poles");
                Ok(resonance_form(response, (*i, *j), &level.value, ratio))
            }
            Probe::Point(point) => {
                let values = values(Some(point))?;
                require!(point[0].sign() > 0, "a point is not in the right half plane");
                Ok(excess(&values.energy, &energy_level.over(&point[0].plus(&point[0])), &values.denominator))
            }
            Probe::Integral { poles, offsets } => {
                let is_inside =
                    offsets.iter().all(|own| own.unsigned_abs() <= 4) && [0, cell.parts.len()].contains(&offsets.len());
                require!(is_inside, "the offsets of an integral do not give a point of its cell");
                integral_form(
                    &self.spectra(level.plant, level.cost, response),
                    poles,
                    &cell.point(offsets),
                    &energy_level,
                    budget,
                )
            }
        }
    }

    /// A finite energy has no direct term, so the highest coefficient of each numerator is left out.
    pub fn spectra(&self, plant: usize, cost: Objective, response: &Response) -> Arc<Spectra> {
        remembered(&self.spectra, (plant, cost), || {
            let (n, count) = (response.degree(), response.denominator.len());
            let single = Vec::from_iter(response.denominator.iter().map(|own| Matrix::filled(1, 1, own.clone())));
            [
                symmetric(count, |a, b| on_axis(&response.numerators[a], &response.weighted()[b], n)),
                symmetric(count, |a, b| on_axis(&single[a], &single[b], n + 1)),
            ]
        })
    }
}

impl Values {
    fn at(response: &Response, point: Option<&Pair<Rational>>, is_for_peak: bool) -> Self {
        let powers = point.map(|point| PointValues::new(point, response.degree() + 2));
        let value = |own: &Vec<Int>| {
            powers.as_ref().map_or_else(|| [own[response.degree()].clone(), Int::zero()], |powers| powers.of(own))
        };
        let all = |matrices: &[Matrix<Vec<Int>>]| Vec::from_iter(matrices.iter().map(|own| own.map(value)));
        let (d, numerators) =
            (Vec::from_iter(response.denominator.iter().map(|own| [value(own)])), all(&response.numerators));
        let denominator = symmetric(d.len(), |a, b| inner(&d[a], &d[b]));
        if is_for_peak {
            return Self { denominator, numerators, energy: Matrix::zeros(0, 0) };
        }
        let weighted = response.has_weight().then(|| all(response.weighted()));
        let energy = symmetric(d.len(), |a, b| {
            inner(numerators[a].entries(), weighted.as_ref().unwrap_or(&numerators)[b].entries())
        });
        Self { denominator, numerators: Vec::new(), energy }
    }
}

/// `-Re(normal h' h̄)`, where the normal points out of the half plane that holds the roots, and the point is not in that.
fn pole_form(h: &Polynomials, shape: &Shape, point: &Pair<Rational>) -> Check<Matrix<Int>> {
    let normal = match shape {
        Shape::Sector { slope, radicand } if *radicand == Rational::one() => [slope.clone(), Rational::one()],
        Shape::Sector { .. } => return Err(flaw!("the sector's edge must be rational")),
        _ => [Rational::one(), Rational::zero()],
    };
    require!(normal[0].times(&point[0]).plus(&normal[1].times(&point[1])).sign() >= 0, "a point is inside the region");
    require!(h[0].len() > 1, "the loop has no pole");
    let (powers, (normal, _)) = (PointValues::new(point, h[0].len()), clear_denominators(&normal));
    let slope = |own: &Vec<Int>| {
        let derivative = Vec::from_iter(own.iter().zip(0..).skip(1).map(|(own, power)| own * &Int::new(power)));
        [times(&powers.of(&derivative), &[-&normal[0], -&normal[1]])]
    };
    let (values, slopes) = (Vec::from_iter(h.iter().map(|own| [powers.of(own)])), Vec::from_iter(h.iter().map(slope)));
    Ok(symmetric(h.len(), |a, b| &inner(&slopes[a], &values[b]) + &inner(&slopes[b], &values[a])))
}

/// For a Hurwitz `q` with the highest coefficients `q₀, q₁, …`, and any real `x`,
/// `Re(q₀ q̄₁) x² + 2 Im(q₀ q̄₂) x + Re(q₁ q̄₂ - q₀ q̄₃)` is positive. This is minus that.
fn resonance_form(response: &Response, entry: (usize, usize), level: &Rational, ratio: &Rational) -> Matrix<Int> {
    let scaled = |own: Vec<Int>, factor: Int| Vec::from_iter(own.iter().map(|own| own * &factor));
    let q = [0, 1, 2, 3].map(|drop| {
        let power = response.degree().checked_sub(drop);
        let numerators = response.numerators.iter().map(|own| &own[entry]);
        [
            scaled(coefficient(&response.denominator, power), level.numerator()),
            scaled(coefficient(numerators, power), level.denominator()),
        ]
    });
    let real = |i: usize, j: usize| product(&q[i][0], &q[j][0]) + product(&q[i][1], &q[j][1]);
    let imaginary = product(&q[0][1], &q[2][0]) - product(&q[0][0], &q[2][1]);
    let (x, unit) = (ratio.numerator(), ratio.denominator());
    -&(real(0, 1).scaled(&(&x * &x))
        + imaginary.scaled(&(&(&x * &unit) << 1))
        + (real(1, 2) - real(0, 3)).scaled(&(&unit * &unit)))
}

/// The square of the first integral of [`Probe::Integral`], minus the level times the second.
fn integral_form(
    [energy, square]: &Spectra,
    poles: &[Pair<Rational>],
    reference: &[Int],
    level: &Rational,
    budget: &Budget,
) -> Check<Matrix<Int>> {
    let n = energy[(0, 0)].len();
    let degree: usize = poles.iter().map(|[_, im]| if im.is_zero() { 1 } else { 2 }).sum();
    require!(degree == n && poles.iter().all(|[re, _]| re.sign() < 0), "an integral needs {n} stable poles");
    let factor = |[re, im]: &Pair<Rational>| match im.is_zero() {
        true => vec![-re, Rational::one()],
        false => vec![re.power(2).plus(&im.power(2)), -re.plus(re), Rational::one()],
    };
    let e = poles.iter().fold(vec![Int::one()], |e, pole| convolve(&e, &clear_denominators(&factor(pole)).0));
    let (moments, unit) = spectral_moments(&convolve(&e, &e), budget)?;
    // The integrals of each power of `ω²` times a polynomial, over `|e|⁴`.
    let against = |polynomial: &[Int], count: usize| {
        Vec::from_iter((0..count).map(|j| Int::dot(moments[j..].iter().zip(polynomial))))
    };
    let crossed = Vec::from_iter(energy.row_iter().map(|row| combination(reference, row)));
    let own = combination(reference, &crossed);
    let e = Matrix::filled(1, 1, e);
    let (of_first, of_second) = (against(&on_axis(&e, &e, n + 1), n), against(&own, n + 1));
    require!(of_second.iter().all(|own| own.sign() > 0), "the response at the point of an integral is zero");
    let first = Vec::from_iter(crossed.iter().map(|own| Int::dot(own.iter().zip(&of_first))));
    let second = symmetric(first.len(), |a, b| Int::dot(square[(a, b)].iter().zip(&of_second)));
    Ok(excess(&symmetric(first.len(), |a, b| &first[a] * &first[b]), level, &second.scaled(&unit)))
}
