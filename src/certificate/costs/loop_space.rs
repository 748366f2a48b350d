//! The polynomials of a loop as linear functions of the gain's Plücker coordinates.
//!
//! Each is a determinant that holds the control law `u + K y = 0` among its rows. By the Cauchy–Binet formula it is
//! linear in the minors of those rows, so it follows from its values at as many gains as there are minors.

use std::borrow::Cow;

use super::super::{Check, flaw, require};
use super::Goals;
use crate::algebra::grassmann::Chart;
use crate::algebra::shape::Shape;
use crate::algebra::univariate::convolve;
use crate::budget::Budget;
use crate::exact::rational::{RationalExt, clear_denominators, ratio, whole};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{GainSet, LoopEquations, Objective, StaticProblem, Transfer};
use crate::numeric::Time;
use crate::threads;

/// A cell has `3^gains` control points.
const MOST_GAINS: usize = 8;
const MOST_COORDINATES: usize = 72;

/// The rows of the gain whose free entries are in the same columns.
pub(crate) struct GainBlock {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// The blocks of the free entries, in the order of their first rows. `None` where there are too many entries.
pub(crate) fn gain_blocks(gains: &GainSet) -> Option<Vec<GainBlock>> {
    let (free, mut blocks) = (Some(gains.free()).filter(|free| free.len() <= MOST_GAINS)?, Vec::<GainBlock>::new());
    for entries in free.chunk_by(|a, b| a.0 == b.0) {
        let (row, columns) = (entries[0].0, Vec::from_iter(entries.iter().map(|at| at.1)));
        match blocks.iter_mut().find(|block| block.columns == columns) {
            Some(block) => block.rows.push(row),
            None => blocks.push(GainBlock { rows: vec![row], columns }),
        }
    }
    let minors = |block: &GainBlock| (1..=block.rows.len()).fold(1, |count, i| count * (block.columns.len() + i) / i);
    (blocks.iter().map(minors).product::<usize>() <= MOST_COORDINATES).then_some(blocks)
}

/// Coordinates for one block of the gain, which is `center + left M right`. Any regular `left` and `right` will do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Frame {
    pub center: Matrix,
    pub left: Matrix,
    pub right: Matrix,
}

/// A polynomial in `s` for each coordinate, lowest power first. They are all of one length.
pub(crate) type Polynomials = Vec<Vec<Int>>;

/// A cost's transfer matrix, in continuous time. The numerators and the denominator share one positive factor.
pub(crate) struct Response {
    pub denominator: Polynomials,
    /// For each coordinate, the matrix of numerators.
    pub numerators: Vec<Matrix<Vec<Int>>>,
    /// The numerators under an integer multiple of the cost's weight, where it has one.
    weighted: Option<Vec<Matrix<Vec<Int>>>>,
    /// The quadratic cost is this times the squared norm that these polynomials give.
    pub energy_scale: Rational,
}

impl Response {
    /// Also gives the factor that made the polynomials whole.
    ///
    /// In discrete time, `z = (1 + s)/(1 - s)` keeps a peak, and keeps an energy if it comes with the factor `√2/(1 + s)`.
    pub(super) fn new(transfers: &[Transfer], weight: Option<&Matrix>, time: Time, is_energy: bool) -> (Self, Int) {
        let circle = Shape::Disc { radius: Rational::one() };
        let mapped = |own: &Vec<Rational>| if time == Time::Discrete { circle.to_hurwitz(own) } else { own.clone() };
        let is_filtered = time == Time::Discrete && is_energy;
        let filter = vec![Rational::one(); 1 + usize::from(is_filtered)];
        let denominators = Vec::from_iter(transfers.iter().map(|own| convolve(&mapped(&own.denominator), &filter)));
        let numerators = Vec::from_iter(transfers.iter().map(|own| own.numerators.map(mapped)));
        let all = denominators.iter().chain(numerators.iter().flat_map(Matrix::entries)).flatten();
        let unit = all.fold(Int::one(), |unit, own| unit.lcm(&own.denominator()));
        let whole_numbers = |own: &Vec<Rational>| {
            let mut own =
                Vec::from_iter(own.iter().map(|own| &own.numerator() * &unit.divided_exactly(&own.denominator())));
            own.resize(own.len().max(denominators[0].len()), Int::zero());
            own
        };
        let numerators = Vec::from_iter(numerators.iter().map(|own| own.map(whole_numbers)));
        let weight = weight.map(|weight| (weight + weight.transpose()).integer_multiple());
        let weighted = weight.as_ref().map(|(weight, _)| {
            let under_weight = |own: &Matrix<Vec<Int>>| {
                let entry = |i: usize, j: usize| combination(weight.row(i), (0..own.rows()).map(|k| &own[(k, j)]));
                Matrix::from_fn(own.rows(), own.columns(), entry)
            };
            numerators.iter().map(under_weight).collect()
        });
        let energy_scale = ratio(&Int::new(filter.len() as i128), &weight.map_or_else(Int::one, |own| &own.1 << 1));
        (
            Self { denominator: denominators.iter().map(whole_numbers).collect(), numerators, weighted, energy_scale },
            unit,
        )
    }

    pub fn degree(&self) -> usize {
        self.denominator[0].len() - 1
    }

    pub fn weighted(&self) -> &[Matrix<Vec<Int>>] {
        self.weighted.as_deref().unwrap_or(&self.numerators)
    }

    pub fn has_weight(&self) -> bool {
        self.weighted.is_some()
    }
}

/// The sum of some polynomials of one length, each times its weight.
pub(super) fn combination<'a, T: Ring + 'a>(
    weights: &[T],
    polynomials: impl IntoIterator<Item = &'a Vec<T>>,
) -> Vec<T> {
    let mut sum = Vec::new();
    for (weight, polynomial) in weights.iter().zip(polynomials) {
        sum.resize(polynomial.len(), T::zero());
        if !weight.is_zero() {
            sum.iter_mut().zip(polynomial).for_each(|(sum, own)| *sum = sum.plus(&weight.times(own)));
        }
    }
    sum
}

/// One plant's loops.
pub(crate) struct PlantLoops {
    /// For each shape, the polynomial that must be Hurwitz. For a sector, it is the loop's own.
    pub images: Vec<Polynomials>,
    pub responses: Vec<(Objective, Response)>,
}

/// The loops of all gains.
pub(crate) struct LoopSpace<'a> {
    pub problem: &'a StaticProblem<'a>,
    pub frames: Cow<'a, [Frame]>,
    pub blocks: Vec<GainBlock>,
    pub charts: Vec<Chart>,
    pub plants: Vec<PlantLoops>,
    /// Each free entry of the gain times the first coordinate, which is 1 where the gain is finite.
    pub entries: Vec<Vec<Rational>>,
}

impl<'a> LoopSpace<'a> {
    pub fn new(
        problem: &'a StaticProblem<'a>,
        goals: &Goals,
        frames: Cow<'a, [Frame]>,
        budget: &Budget,
    ) -> Check<Self> {
        let blocks = gain_blocks(&problem.gains).ok_or_else(|| flaw!("there are too many free gains"))?;
        require!(frames.len() == blocks.len(), "each block of the gain needs one frame");
        let shapes = Vec::from_iter(blocks.iter().map(|block| (block.rows.len(), block.columns.len())));
        for (Frame { center, left, right }, &(rows, columns)) in frames.iter().zip(&shapes) {
            let fits = [center, left, right].map(Matrix::shape) == [(rows, columns), (rows, rows), (columns, columns)];
            require!(fits, "a frame has the wrong size");
            require!(
                !left.determinant(budget)?.is_zero() && !right.determinant(budget)?.is_zero(),
                "a frame is singular"
            );
        }
        let mut space =
            Self { problem, frames, blocks, charts: Chart::all(&shapes), plants: Vec::new(), entries: Vec::new() };
        let (gains, inverse) = space.samples(budget)?;
        let linear = |values: Vec<&Vec<Rational>>| {
            Vec::from_iter(inverse.row_iter().map(|row| combination(row, values.iter().copied())))
        };
        let entry = |at: (usize, usize)| {
            (&inverse * Matrix::from_fn(gains.len(), 1, |i, _| gains[i][at].clone())).into_entries()
        };
        space.entries = problem.gains.free().into_iter().map(entry).collect();
        for plant in &problem.source.plants {
            let transfers = |cost: Option<Objective>| -> Check<(Vec<Transfer>, Option<Matrix>)> {
                let at_sample = |gain: &Matrix| -> Check<_> {
                    let equations = LoopEquations::new(plant, &problem.control_law(gain), cost, &goals.weights);
                    let system = equations.state_space(budget)?.ok_or_else(|| flaw!("a weight is improper"))?;
                    Ok((system.transfer(budget)?, equations.weight))
                };
                let (samples, mut weights): (Vec<Transfer>, Vec<_>) =
                    threads::map(&gains, plant.states() < 8, at_sample).into_iter().collect::<Check<_>>()?;
                Ok((interpolated(&samples, linear), weights.swap_remove(0)))
            };
            let (own, _) = transfers(None)?;
            let image = |shape: &Shape| {
                let is_sector = matches!(shape, Shape::Sector { .. });
                let images = own.iter().flat_map(|own| {
                    if is_sector { own.denominator.clone() } else { shape.to_hurwitz(&own.denominator) }
                });
                let (integers, _) = clear_denominators(&Vec::from_iter(images));
                integers.chunks_exact(own[0].denominator.len()).map(<[Int]>::to_vec).collect()
            };
            let response = |cost: Objective| {
                let (transfers, weight) = transfers(Some(cost))?;
                Ok((cost, Response::new(&transfers, weight.as_ref(), plant.time(), !cost.is_peak()).0))
            };
            let responses = goals.costs().into_iter().map(response).collect::<Check<_>>()?;
            space.plants.push(PlantLoops { images: problem.outer.iter().map(image).collect(), responses });
        }
        Ok(space)
    }

    /// The static gain for these values of the blocks `M`.
    pub fn gain(&self, values: &[Matrix]) -> Matrix {
        let mut gain = self.problem.gains.with_free::<Rational>(&[]);
        for ((block, frame), own) in self.blocks.iter().zip(self.frames.iter()).zip(values) {
            let entries = &frame.center + &frame.left * own * &frame.right;
            entries.positions().for_each(|(i, j)| gain[(block.rows[i], block.columns[j])] = entries[(i, j)].clone());
        }
        gain
    }

    /// Gains with well-posed loops and independent coordinates, and the inverse of the matrix that has those as its rows.
    fn samples(&self, budget: &Budget) -> Check<(Vec<Matrix>, Matrix)> {
        let (count, mut random) = (self.charts.len(), fastrand::Rng::with_seed(0));
        let (mut gains, mut rows) = (Vec::new(), Matrix::zeros(0, count));
        for attempt in 0..40 * count as i64 {
            let reach = 1 + attempt / (4 * count as i64);
            let mut draw = |block: &GainBlock| {
                Matrix::from_fn(block.rows.len(), block.columns.len(), |_, _| {
                    Rational::integer(random.i64(-reach..=reach))
                })
            };
            let values = Vec::from_iter(self.blocks.iter().map(&mut draw));
            let point =
                Vec::from_iter(values.iter().flat_map(Matrix::entries).map(|own| [own.numerator(), Int::one()]));
            let row = Matrix::from_entries(1, count, self.charts[0].coordinates(&point).iter().map(whole).collect());
            let (gain, more) = (self.gain(&values), rows.above(&row));
            let mut is_usable = more.independent_columns(budget)?.len() == more.rows();
            for plant in self.problem.plants.iter() {
                is_usable &= plant.state_gain(&gain, budget)?.is_some();
            }
            if is_usable {
                (gains, rows) = ([gains, vec![gain]].concat(), more);
            }
            if gains.len() == count {
                return Ok((gains, rows.known_inverse(budget)?));
            }
        }
        Err(flaw!("the loop is ill-posed"))
    }

    pub fn response(&self, plant: usize, cost: Objective) -> Option<&Response> {
        self.plants.get(plant)?.responses.iter().find_map(|(own, response)| (*own == cost).then_some(response))
    }
}

/// The transfer matrix of each coordinate. `linear` gives one polynomial's parts from its values at the samples.
fn interpolated(samples: &[Transfer], linear: impl Fn(Vec<&Vec<Rational>>) -> Vec<Vec<Rational>>) -> Vec<Transfer> {
    let (rows, columns) = samples[0].numerators.shape();
    let mut entries =
        Matrix::from_fn(rows, columns, |i, j| linear(samples.iter().map(|own| &own.numerators[(i, j)]).collect()));
    let with_numerators = |(index, denominator): (usize, Vec<Rational>)| Transfer {
        denominator,
        numerators: Matrix::from_fn(rows, columns, |i, j| std::mem::take(&mut entries[(i, j)][index])),
    };
    linear(samples.iter().map(|own| &own.denominator).collect()).into_iter().enumerate().map(with_numerators).collect()
}
