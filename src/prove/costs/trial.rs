//! The checker's inequalities in floating point, tried on one cell.

use super::float_loops::Table;
use super::quadrature::quadrature;
use crate::algebra::grassmann::ChartCell;
use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::certificate::costs::products::symmetric;
use crate::certificate::costs::{Forms, Inequality, Level, Polynomials, Probe, Response};
use crate::exact::decimal::{binary_value, from_float};
use crate::exact::rational::RationalExt;
use crate::exact::{Int, Matrix};
use crate::model::Objective;
use crate::numeric::Complex;
use crate::numeric::dense::dot;
use crate::numeric::elementary::quick_magnitude;

/// An [`Inequality`] with floats that have few binary digits, and without its level.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Guess {
    /// One whose form is the same for all cells and levels.
    Fixed(Box<Inequality>),
    /// These numbers count through [`Loops::images`] and [`Loops::costs`].
    Pole {
        image: usize,
        point: Complex,
    },
    Gain {
        cost: usize,
        point: Option<Complex>,
        input: Vec<Complex>,
    },
    Resonance {
        cost: usize,
        entry: [usize; 2],
        ratio: f64,
    },
    Point {
        cost: usize,
        point: Complex,
    },
    Integral {
        cost: usize,
        poles: Vec<Complex>,
        offsets: Vec<i8>,
    },
}

impl Guess {
    pub fn cost(&self) -> Option<usize> {
        match *self {
            Self::Fixed(_) | Self::Pole { .. } => None,
            Self::Gain { cost, .. }
            | Self::Resonance { cost, .. }
            | Self::Point { cost, .. }
            | Self::Integral { cost, .. } => Some(cost),
        }
    }
}

/// A polynomial whose roots must be in a half plane through zero, and its derivative.
pub(super) struct Image {
    pub plant: usize,
    pub shape: usize,
    /// It points out of the half plane, and has length 1.
    pub normal: Complex,
    pub table: Table,
}

/// One cost of one plant. Its table has the denominator, the numerators, and then the weighted ones if there are any.
pub(super) struct Cost {
    pub plant: usize,
    pub name: Objective,
    pub shape: (usize, usize),
    pub table: Table,
    pub energy_scale: f64,
    /// For an energy, `‖N‖²` as a form of polynomials in `ω²`, in the units of the table and with the energy's scale.
    spectrum: Matrix<Vec<f64>>,
}

pub(super) struct Loops<'a> {
    pub forms: &'a Forms<'a>,
    pub images: Vec<Image>,
    pub costs: Vec<Cost>,
    /// The inequalities without parameters, and their forms.
    pub fixed: Vec<(Inequality, Matrix<f64>)>,
}

impl<'a> Loops<'a> {
    pub fn new(forms: &'a Forms<'a>, budget: &Budget) -> Self {
        let (space, mut images, mut costs) = (&forms.space, Vec::new(), Vec::new());
        let gains = &space.problem.gains;
        let bounded = gains.free().into_iter().enumerate().filter(|(_, at)| gains.entries[*at].is_bounded());
        let mut fixed = Vec::from_iter(bounded.map(|(gain, _)| Inequality::Bounds { gain }));
        for (plant, own) in space.plants.iter().enumerate() {
            for (shape, h) in own.images.iter().enumerate() {
                images.push(Image::new(plant, shape, &space.problem.outer[shape], h));
                // The other coefficients' signs follow from the poles, but at infinite gain only the highest tell.
                let n = h[0].len() - 1;
                let near_top = (0..n).filter(|&power| power == 0 || power + 6 >= n);
                fixed.extend(near_top.clone().map(|power| Inequality::Signs { plant, shape, powers: [n, power] }));
                fixed.extend((1..n).filter(|&power| power == 1 || power + 3 >= n).map(|power| Inequality::Signs {
                    plant,
                    shape,
                    powers: [power, power - 1],
                }));
                fixed.extend(near_top.filter(|&power| power >= 1 && power + 2 <= n).map(|power| Inequality::Minor {
                    plant,
                    shape,
                    power,
                }));
            }
            costs.extend(own.responses.iter().map(|(name, response)| Cost::new(forms, plant, *name, response)));
        }
        let with_form = |inequality: Inequality| {
            let form = forms.of(&inequality, &space.charts[0].cell(&[]), budget).ok()?;
            let top = form.entries().iter().map(Int::bits).max().unwrap_or(0) as i64;
            Some((inequality, form.map(|own| own.to_float_over(top))))
        };
        Self { forms, images, costs, fixed: fixed.into_iter().filter_map(with_form).collect() }
    }

    /// The inequality that a guess stands for. A cost's level must be finite.
    pub fn exact(&self, guess: &Guess, level: f64) -> Inequality {
        let pair = |own: &Complex| [own.re, own.im].map(binary_value);
        let of_cost = |cost: usize, probe: Probe| {
            let Cost { plant, name, .. } = self.costs[cost];
            Inequality::Cost(Level { plant, cost: name, value: from_float(level).unwrap_or_default() }, probe)
        };
        match guess {
            Guess::Fixed(own) => (**own).clone(),
            Guess::Pole { image, point } => {
                let Image { plant, shape, .. } = self.images[*image];
                Inequality::Pole { plant, shape, point: pair(point) }
            }
            Guess::Gain { cost, point, input } => {
                let input = input.iter().map(|own| [own.re, own.im].map(|part| Int::new(part as i128))).collect();
                of_cost(*cost, Probe::Gain { point: point.as_ref().map(pair), input })
            }
            Guess::Resonance { cost, entry, ratio } => {
                of_cost(*cost, Probe::Resonance { entry: *entry, ratio: binary_value(*ratio) })
            }
            Guess::Point { cost, point } => of_cost(*cost, Probe::Point(pair(point))),
            Guess::Integral { cost, poles, offsets } => {
                of_cost(*cost, Probe::Integral { poles: poles.iter().map(pair).collect(), offsets: offsets.clone() })
            }
        }
    }

    /// The form of a guess. Where it is `first - level² second`, both are given.
    pub fn form(
        &self,
        guess: &Guess,
        level: f64,
        cell: &ChartCell<'_, f64>,
    ) -> Option<(Matrix<f64>, Option<Matrix<f64>>)> {
        let size = self.forms.space.charts.len();
        let real = |first: Complex, second: Complex| first.re * second.re + first.im * second.im;
        let inner =
            |first: &[Complex], second: &[Complex]| first.iter().zip(second).map(|(a, b)| real(*a, *b)).sum::<f64>();
        let square = |values: &Matrix<Complex>, factor: f64| {
            Some(symmetric(size, |a, b| factor * real(values[(a, 0)], values[(b, 0)])))
        };
        Some(match guess {
            Guess::Fixed(own) => (self.fixed.iter().find(|known| known.0 == **own)?.1.clone(), None),
            Guess::Pole { image, point } => {
                let (values, normal) = (self.images[*image].table.at(Some(*point)), self.images[*image].normal);
                let entry = |a: usize, b: usize| -real(normal * values[(a, 1)], values[(b, 0)]);
                (symmetric(size, |a, b| entry(a, b) + entry(b, a)), None)
            }
            Guess::Gain { cost, point, input } => {
                let values = self.costs[*cost].table.at(*point);
                let of_row = |row: &[Complex]| row.iter().zip(input).map(|(own, weight)| own * weight).sum::<Complex>();
                let outputs = Vec::from_iter(
                    values.row_iter().map(|own| Vec::from_iter(own[1..].chunks_exact(input.len()).map(of_row))),
                );
                (symmetric(size, |a, b| inner(&outputs[a], &outputs[b])), square(&values, inner(input, input)))
            }
            Guess::Resonance { cost, entry, ratio } => {
                let [first, second, third] = self.costs[*cost].hermite_corner(*entry, level);
                let ratio = ratio / self.costs[*cost].table.unit();
                (symmetric(size, |a, b| -(first[(a, b)] * ratio + 2.0 * second[(a, b)]) * ratio - third[(a, b)]), None)
            }
            Guess::Point { cost, point } => {
                let (cost, factor) = (&self.costs[*cost], 2.0 * point.re);
                let (values, count) = (cost.table.at(Some(*point)), cost.shape.0 * cost.shape.1);
                let entry =
                    |a: usize, b: usize| inner(&values.row(a)[1..=count], &values.row(b)[values.columns() - count..]);
                (symmetric(size, |a, b| factor * cost.energy_scale * entry(a, b)), square(&values, 1.0))
            }
            Guess::Integral { cost, poles, offsets } => {
                self.costs[*cost].integrals(poles, &cell.point(offsets)).map(|[first, second]| (first, Some(second)))?
            }
        })
    }
}

impl Image {
    fn new(plant: usize, shape: usize, edge: &Shape, h: &Polynomials) -> Self {
        let derivative =
            |own: &[Int]| Vec::from_iter(own.iter().zip(0..).skip(1).map(|(own, power)| own * &Int::new(power)));
        let table =
            Table::new(Matrix::from_fn(h.len(), 2, |a, j| if j == 0 { h[a].clone() } else { derivative(&h[a]) }));
        let normal =
            if let Shape::Sector { slope, .. } = edge { Complex::new(slope.to_float(), 1.0) } else { Complex::ONE };
        Self { plant, shape, normal: normal / quick_magnitude(normal), table }
    }
}

impl Cost {
    fn new(forms: &Forms<'_>, plant: usize, name: Objective, response: &Response) -> Self {
        let row = |a: usize| {
            let weighted = response.weighted()[a].entries().iter().filter(|_| response.has_weight());
            [&response.denominator[a]].into_iter().chain(response.numerators[a].entries()).chain(weighted).cloned()
        };
        let (size, entries) =
            (response.denominator.len(), Vec::from_iter((0..response.denominator.len()).flat_map(row)));
        let table = Table::new(Matrix::from_entries(size, entries.len() / size, entries));
        let (energy_scale, mut spectrum) = (response.energy_scale.to_float(), Matrix::filled(0, 0, Vec::new()));
        if !name.is_peak() {
            let in_units = |(own, power): (&Int, usize)| energy_scale * table.product_to_float(own, 2 * power);
            spectrum = forms.spectra(plant, name, response)[0].map(|own| own.iter().zip(0..).map(in_units).collect());
        }
        Self { plant, name, shape: response.numerators[0].shape(), table, energy_scale, spectrum }
    }

    /// The level for the cost's forms.
    pub fn squared(&self, level: f64) -> f64 {
        if self.name == Objective::Lqr { level } else { level * level }
    }

    /// The forms that multiply `x²`, `2x` and 1 in [`Probe::Resonance`], in the units of the table.
    pub fn hermite_corner(&self, [i, j]: [usize; 2], level: f64) -> [Matrix<f64>; 3] {
        let q = |a: usize, drop: usize| {
            let part = |column: usize| {
                self.table.degree().checked_sub(drop).map_or(0.0, |power| self.table.floats[(a, column)][power])
            };
            Complex::new(level * part(0), part(1 + i * self.shape.1 + j))
        };
        let product = |a: usize, b: usize, [i, j]: [usize; 2]| q(a, i) * q(b, j).conj() + q(b, i) * q(a, j).conj();
        let size = self.table.floats.rows();
        [
            symmetric(size, |a, b| product(a, b, [0, 1]).re),
            symmetric(size, |a, b| product(a, b, [0, 2]).im),
            symmetric(size, |a, b| product(a, b, [1, 2]).re - product(a, b, [0, 3]).re),
        ]
    }

    /// The forms of [`Probe::Integral`]. The quadrature has positive weights, so nothing cancels
    /// as it would in the checker's moments.
    fn integrals(&self, poles: &[Complex], center: &[f64]) -> Option<[Matrix<f64>; 2]> {
        let (size, unit) = (center.len(), self.table.unit());
        let conjugates = poles.iter().filter(|pole| pole.im != 0.0).map(Complex::conj);
        let poles = Vec::from_iter(poles.iter().copied().chain(conjugates).map(|pole| pole / unit));
        (poles.len() == self.table.degree()).then_some(())?;
        let lead = self.table.combined(0, center).last().map(|own| own.abs())?;
        let (mut first, mut second) = (vec![0.0; size], Matrix::filled(size, size, 0.0));
        for (frequency, slope) in quadrature(&poles) {
            let square =
                poles.iter().fold(lead * lead, |product, pole| product * (Complex::I * frequency - pole).norm_sqr());
            let on_axis =
                |own: &Vec<f64>| own.iter().rev().fold(0.0, |value, own| value * frequency * frequency + own) / square;
            let crossed = Vec::from_iter(
                self.spectrum
                    .row_iter()
                    .map(|row| row.iter().zip(center).map(|(own, weight)| weight * on_axis(own)).sum::<f64>()),
            );
            let value = |row: &[Vec<f64>]| {
                row[0].iter().rev().fold(Complex::ZERO, |value, own| value * Complex::new(0.0, frequency) + own)
            };
            let (d, weight) = (Vec::from_iter(self.table.floats.row_iter().map(value)), 0.5 * unit / slope);
            first.iter_mut().zip(&crossed).for_each(|(sum, own)| *sum += weight * own);
            let weight = weight * dot(&crossed, center) / square;
            second.positions().for_each(|(a, b)| second[(a, b)] += weight * (d[a] * d[b].conj()).re);
        }
        Some([symmetric(size, |a, b| first[a] * first[b]), second])
    }
}

/// A guess on one cell.
pub(super) struct Trial {
    pub guess: Guess,
    /// The control points at the level that is aimed at. The largest magnitude is 1.
    pub points: Vec<f64>,
    /// How well the worst control point and the cell's center pass, from -1 to 1.
    pub worst: f64,
    pub center: f64,
    /// The squared level that the guess proves on the whole cell, and the one that it finds at the center.
    pub reach: [f64; 2],
}

impl Trial {
    pub fn new(loops: &Loops<'_>, guess: Guess, level: f64, cell: &ChartCell<'_, f64>, center: &[f64]) -> Option<Self> {
        let (first, second) = loops.form(&guess, level, cell)?;
        let at_center = |form: &Matrix<f64>| {
            form.row_iter().zip(center).map(|(row, weight)| weight * dot(row, center)).sum::<f64>()
        };
        let (mut points, mut middle, mut reach) = (cell.control_points(&first), at_center(&first), [0.0; 2]);
        let mut worst = None;
        if let Some((second, cost)) = second.zip(guess.cost()) {
            let (others, other, square) =
                (cell.control_points(&second), at_center(&second), loops.costs[cost].squared(level));
            let pairs = || points.iter().zip(&others);
            let least = pairs().filter(|(_, b)| **b > 0.0).map(|(a, b)| a / b).fold(square, f64::min);
            let holds = pairs().all(|(a, b)| *b > 0.0 || *a >= 0.99 * least * b);
            reach = [if holds { least.max(0.0) } else { 0.0 }, middle / other];
            let share = |a: f64, b: f64| (a - square * b) / (a.abs() + square * b.abs() + f64::MIN_POSITIVE);
            (worst, middle) = (Some(pairs().map(|(a, b)| share(*a, *b)).fold(1.0, f64::min)), share(middle, other));
            points.iter_mut().zip(&others).for_each(|(own, other)| *own -= square * other);
        }
        let largest = points.iter().fold(0.0, |largest: f64, own| largest.max(own.abs()));
        (largest.is_normal() && points.iter().all(|own| own.is_finite())).then_some(())?;
        points.iter_mut().for_each(|own| *own /= largest);
        let center = if worst.is_some() { middle } else { middle / largest };
        Some(Self {
            worst: worst.unwrap_or_else(|| points.iter().copied().fold(1.0, f64::min)),
            center,
            reach,
            guess,
            points,
        })
    }

    /// The center counts too, since the worst control point of a wide cell tells little.
    pub fn merit(&self) -> f64 {
        self.worst + 0.3 * self.center
    }
}
