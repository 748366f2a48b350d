//! Realizing one output injection `G` for all plants by a periodic gain.
//!
//! Werner and Furuta's Theorem 3.2 trades the energy within a period against a penalty on missing
//! `G`. It is solved here as the least-squares problem (21) that it comes from, with the fixed `Σ` of
//! their Remark 1, since the powers of the theorem's Hamiltonian are ill-conditioned.

use super::realization::Realization;
use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::model::sampling::exponential;
use crate::numeric::dense::{block_diagonal, from_blocks, identity, pseudoinverse, square_root};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};
use crate::search::{Evaluator, Task};

/// A penalty beyond this changes nothing in floating point.
const HIGHEST_PENALTY: f64 = 1e16;

/// `energy K ≈ energy_target` and `reach K ≈ injections`, for all plants stacked.
struct LeastSquares {
    energy: Mat,
    energy_target: Mat,
    reach: Mat,
    injections: Mat,
}

pub(super) fn realize(task: &Task<'_>, injection: &Mat, penalty: Option<f64>, budget: &Budget) -> Vec<Realization> {
    let Some(problem) = LeastSquares::new(task, injection) else { return Vec::new() };
    let size = problem.injections.norm().max(f64::MIN_POSITIVE);
    let misfit = |effective: &Mat| (&problem.reach * effective - &problem.injections).norm() / size;
    let least_misfit =
        pseudoinverse(&problem.reach).map_or(f64::INFINITY, |inverse| misfit(&(inverse * &problem.injections)));
    let at = |penalty: f64| {
        let effective = problem.solve(penalty.min(HIGHEST_PENALTY).sqrt())?;
        let misfit = misfit(&effective);
        Some(Realization { gain: task.plants[0].gain_for(effective)?, penalty: Some(penalty), misfit, least_misfit })
    };
    if let Some(penalty) = penalty {
        return at(penalty).into_iter().collect();
    }
    let (mut evaluator, mut best) = (Evaluator::new(task), None::<(f64, Realization)>);
    for next in
        (-4..=16).rev().flat_map(|exponent| [3.0, 1.0].map(|digit| digit * 10f64.powi(exponent))).skip(1).filter_map(at)
    {
        let cost = evaluator.confirm(&next.gain, budget).value;
        if best.as_ref().is_some_and(|(lowest, _)| cost > lowest * (1.0 + 1e-6)) {
            break;
        }
        best = Some((cost, next));
    }
    best.into_iter().map(|(_, realization)| realization).collect()
}

impl LeastSquares {
    fn new(task: &Task<'_>, injection: &Mat) -> Option<Self> {
        let (plants, sampling) = (&task.problem.source.plants, task.problem.source.sampling.as_ref()?);
        let (n, m, parts) = (plants[0].states(), plants[0].inputs(), sampling.sub_intervals());
        let length = sampling.period().to_float() / parts as f64;
        let steps: Vec<Mat> = plants
            .iter()
            .map(|plant| exponential(&(plant.a.beside(&plant.b).padded(n + m, n + m).to_floats() * length)))
            .collect();
        let diagonal = |block: &dyn Fn(usize) -> Option<Mat>| {
            Some(block_diagonal(&(0..plants.len()).map(block).collect::<Option<Vec<_>>>()?))
        };
        let stack = |block: &dyn Fn(usize) -> Mat| {
            (1..plants.len()).fold(block(0), |all, index| from_blocks(&[&[&all], &[&block(index)]]))
        };
        let (phi, gamma) = (
            diagonal(&|i| Some(steps[i].view((0, 0), (n, n)).into()))?,
            stack(&|i| steps[i].view((0, n), (n, m)).into()),
        );
        let (mean_output, injections) = (
            stack(&|i| plants[i].c.to_floats().transpose()).transpose() / plants.len() as f64,
            stack(&|_| injection.clone()),
        );
        let start =
            |i: usize| plants[i].x0.as_ref().map_or_else(|| identity(n), |x0| (x0 * x0.transpose()).to_floats());
        let covariance = |closed: Mat, start: &Mat| {
            Some(gramian(
                &Schur::of(&closed.transpose()).filter(|schur| schur.is_stable(Time::Discrete))?,
                Time::Discrete,
                start,
            ))
        };
        let lifted = |i: usize| task.problem.plants[i].a.to_floats();
        // The averaged loop can be unstable where each plant's own is not. Then their own covariances serve.
        let sigma =
            covariance(diagonal(&|i| Some(lifted(i)))? - &injections * &mean_output, &diagonal(&|i| Some(start(i)))?)
                .or_else(|| diagonal(&|i| covariance(lifted(i) - injection * plants[i].c.to_floats(), &start(i))))
                .unwrap_or_else(|| identity(phi.nrows()));
        let state_weight = diagonal(&|i| Some(square_root(&plants[i].q.to_floats())?.transpose()))?;
        let input_weight =
            square_root(&(plants.iter().map(|plant| plant.r.to_floats()).reduce(|a, b| a + b)? / plants.len() as f64))?
                .transpose();
        // `free` is the state that one unit of measurement stands for. `reach` is the effect of the input so far.
        let mut free =
            &sigma * mean_output.transpose() * pseudoinverse(&(&mean_output * &sigma * mean_output.transpose()))?;
        let mut reach = Mat::zeros(phi.nrows(), task.plants[0].gain_shape().0);
        let (mut energy, mut energy_target) = (Mat::zeros(0, reach.ncols()), Mat::zeros(0, free.ncols()));
        for selector in (0..parts).map(|part| sampling.selector(m, part).to_floats()) {
            energy = from_blocks(&[&[&energy], &[&(&state_weight * &reach)], &[&(&input_weight * &selector)]]);
            energy_target =
                from_blocks(&[&[&energy_target], &[&(&state_weight * &free)], &[&Mat::zeros(m, free.ncols())]]);
            (reach, free) = (&phi * reach + &gamma * selector, &phi * free);
        }
        Some(Self { energy, energy_target, reach, injections })
    }

    fn solve(&self, weight: f64) -> Option<Mat> {
        let (left, right) = (
            from_blocks(&[&[&(&self.reach * weight)], &[&self.energy]]),
            from_blocks(&[&[&(&self.injections * weight)], &[&self.energy_target]]),
        );
        Some(pseudoinverse(&left)? * right)
    }
}
