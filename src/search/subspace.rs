//! The affine set of gains that a search moves in: fixed entries hold, and a continuous `h2` is finite.

use crate::budget::Budget;
use crate::error::{Halting, bail};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Channel, ChannelMatrices, Goal, Measure, Plant, StaticProblem};
use crate::numeric::Time;

type Position = (usize, usize);

#[derive(Clone)]
pub(crate) struct Subspace {
    /// The gain whose coordinates are all zero.
    pub origin: Matrix,
    /// The entries that move freely.
    pub coordinates: Vec<Position>,
    /// The free entries that follow them, each with its coefficient for every coordinate.
    pub followers: Vec<(Position, Vec<Rational>)>,
}

impl Subspace {
    pub fn new(problem: &StaticProblem<'_>, goals: &[Goal], budget: &Budget) -> Halting<Self> {
        let (free, mut origin) = (problem.gains.free(), problem.gains.with_free::<Rational>(&[]));
        // Each row holds an equation's coefficients for the free entries, and then its value at the origin.
        let mut system = Matrix::zeros(0, free.len() + 1);
        let channels = goals.iter().filter_map(|goal| match &goal.measure {
            Measure::H2(channel) if problem.time() == Time::Continuous => Some(channel),
            _ => None,
        });
        for (channel, plant) in channels.flat_map(|channel| problem.plants.iter().map(move |plant| (channel, plant))) {
            if let Some([left, right, target]) = direct_path(plant, channel, budget)? {
                let offset = &left * &origin * &right - target;
                budget.check_memory(offset.entries().len() as f64 * free.len() as f64 * 128.0)?;
                let equations: Vec<Position> = offset.positions().collect();
                let entry = |row: usize, column: usize| {
                    let (a, b) = equations[row];
                    free.get(column)
                        .map_or_else(|| offset[(a, b)].clone(), |&(i, j)| left[(a, i)].times(&right[(j, b)]))
                };
                system = system.above(&Matrix::from_fn(equations.len(), free.len() + 1, entry)).echelon(budget)?.0;
            }
        }
        let (reduced, pivots) = system.echelon(budget)?;
        if pivots.last() == Some(&free.len()) {
            bail!(
                "h2 is infinite for every allowed gain, since none makes D11 - D12 K D21 zero; use hinf, or filter w or z"
            );
        }
        let independent: Vec<usize> = (0..free.len()).filter(|index| !pivots.contains(index)).collect();
        let mut followers = Vec::new();
        for (row, &pivot) in reduced.row_iter().zip(&pivots) {
            origin[free[pivot]] = -&row[free.len()];
            followers.push((free[pivot], independent.iter().map(|&index| -&row[index]).collect()));
        }
        Ok(Self { origin, coordinates: independent.into_iter().map(|index| free[index]).collect(), followers })
    }

    pub fn gain(&self, values: &[Rational]) -> Matrix {
        let mut gain = self.origin.clone();
        self.coordinates.iter().zip(values).for_each(|(&at, value)| gain[at] = value.clone());
        for (at, coefficients) in &self.followers {
            gain[*at] = gain[*at].plus(&Rational::total(
                coefficients.iter().zip(values).map(|(coefficient, value)| coefficient.times(value)),
            ));
        }
        gain
    }
}

/// `[left, right, target]` such that `w` has no direct path to `z` exactly when `left K right = target`.
fn direct_path(plant: &Plant, channel: &Channel, budget: &Budget) -> Halting<Option<[Matrix; 3]>> {
    let (d, ChannelMatrices { d11, d12, d21, .. }) = (&plant.d, &channel.matrices(plant));
    if d11.is_zero() && (d12.is_zero() || d21.is_zero()) {
        return Ok(None);
    }
    if d.is_zero() || d12.is_zero() || d21.is_zero() {
        return Ok(Some([d12.clone(), d21.clone(), d11.clone()]));
    }
    // With `E = (I + K D)⁻¹ K` the condition is `D12 E D21 = D11`. It is still linear in `K` where
    // `D = M D12`, or `D = D21 M`, for some `M`.
    if let Some(m) = d12.transpose().solve(&d.transpose(), budget)? {
        return Ok(Some([d12.clone(), d21 - m.transpose() * d11, d11.clone()]));
    }
    if let Some(m) = d21.solve(d, budget)? {
        return Ok(Some([d12 - d11 * m, d21.clone(), d11.clone()]));
    }
    bail!("with this D, D12 and D21 the gains of finite h2 are not an affine set; use hinf, or filter w or z")
}
