//! The convex step: one state gain, or one output injection, that stabilizes all the sampled plants.
//!
//! An LMI with a common Lyapunov matrix is sufficient only, so the direct search backs it up.
//! Reference: Werner and Furuta, "Simultaneous stabilization based on output measurement", section 2.

use super::settings::{PeriodicMethod, PeriodicSettings};
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::error::{Halting, ensure};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_digits;
use crate::model::{Plant, PoleRegion, Problem, StaticProblem};
use crate::numeric::Mat;
use crate::numeric::dense::{identity, solve};
use crate::numeric::elementary::magnitude;
use crate::numeric::sdp::lmi::{Affine, Lmi};
use crate::synthesis::{Settings, design};

/// Larger plants go straight to the direct search.
const MOST_LMI_STATES: usize = 20;

/// Gains to realize, in the order to try them: n×p injections, or m×n state gains.
pub(super) fn candidates(
    problem: &StaticProblem<'_>,
    settings: &PeriodicSettings,
    budget: &Budget,
) -> Halting<Vec<Mat>> {
    let (first, method) = (&problem.source.plants[0], settings.method);
    let (n, is_injection) = (first.states(), method == PeriodicMethod::Injection);
    ensure!(
        problem.source.plants.iter().all(|plant| plant.states() == n),
        "the method {method} needs plants of one order; use lq or ilmi"
    );
    if let Some(from) = &settings.from {
        let (name, (rows, columns)) = if is_injection {
            ("an output injection", (n, first.outputs()))
        } else {
            ("a state gain", (first.inputs(), n))
        };
        ensure!(
            from.shape() == (rows, columns),
            "from is {}×{}, but {name} is {rows}×{columns}",
            from.rows(),
            from.columns()
        );
        return Ok(vec![from.to_floats()]);
    }
    let pair = |plant: &Plant| {
        let a = plant.a.block(0..n, 0..n).to_floats();
        if is_injection {
            (a.transpose(), plant.c.to_floats().transpose())
        } else {
            (a, plant.b.row_range(0..n).to_floats())
        }
    };
    let pairs: Vec<(Mat, Mat)> = problem.plants.iter().map(pair).collect();
    let radius = if let FloatShape::Disc { radius } = problem.inner[0].to_floats() { radius } else { 1.0 };
    let mut gains: Vec<Mat> = [1.0, 100.0, 0.01]
        .into_iter()
        .filter(|_| n <= MOST_LMI_STATES)
        .map_while(|thrift| by_lmi(&pairs, radius, thrift, &budget.share(0.2)))
        .collect();
    if gains.is_empty() {
        gains.extend(by_search(&pairs, problem, &settings.search, &budget.share(0.3)));
    }
    // The result shows these gains as short decimals, so it must be those decimals that are realized.
    let shorten = |gain: Mat| {
        gain.map(|entry| {
            float_to_digits(entry, 6).map_or(entry, |short| crate::exact::rational::RationalExt::to_float(&short))
        })
    };
    Ok(gains.into_iter().map(|gain| shorten(if is_injection { gain.transpose() } else { gain })).collect())
}

/// Minimizes a bound on the energy of the state, plus `thrift` times that of the input.
fn by_lmi(pairs: &[(Mat, Mat)], radius: f64, thrift: f64, budget: &Budget) -> Option<Mat> {
    let ((n, m), mut lmi) = (pairs[0].1.shape(), Lmi::default());
    let size = pairs.iter().map(|(_, b)| b.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let (w, y, effort) = (lmi.symmetric(n), lmi.matrix(m, n), lmi.symmetric(m));
    for (a, b) in pairs {
        let moved = a * &w - &(b / size) * &y;
        lmi.require_semidefinite(&Affine::symmetric(&[
            &[&w],
            &[&moved, &(w.map(|term| term * (radius * radius)) - identity(n))],
        ]));
    }
    lmi.require_semidefinite(&Affine::symmetric(&[&[&w], &[&y, &effort]]));
    let solution = lmi.minimize(&(w.trace() + effort.trace().map(|term| term * thrift)), budget)?;
    let gain = solve(&w.value(&solution), &y.value(&solution).transpose())?.transpose() / size;
    let holds = |(a, b): &(Mat, Mat)| {
        crate::numeric::schur::eigenvalues(&(a - b * &gain))
            .is_some_and(|poles| poles.iter().all(|&pole| magnitude(pole) < radius))
    };
    pairs.iter().all(holds).then_some(gain)
}

fn by_search(pairs: &[(Mat, Mat)], problem: &StaticProblem<'_>, settings: &Settings, budget: &Budget) -> Option<Mat> {
    let plant = |(a, b): &(Mat, Mat)| {
        Plant::state_space(Matrix::from_floats(a).ok()?, Matrix::from_floats(b).ok()?)
            .dt(problem.dt.clone())
            .build()
            .ok()
    };
    let region: PoleRegion = problem.source.region.clone();
    let own = Problem { region, ..Problem::new(pairs.iter().map(plant).collect::<Option<_>>()?) };
    let settings = Settings {
        seed: settings.seed,
        threads: settings.threads,
        starts: settings.starts.or(Some(40)),
        ..Settings::default()
    };
    Some(design(&own, &settings, budget).ok()?.found()?.gain.to_floats())
}
