//! The job `analyze`: judging a gain from any source.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::diagnosis::summed_abscissa;
use super::finish::proof_budget;
use super::measure::{describe_loop, doubts};
use super::{ClosedLoop, Combine, Objective, Settings, Undecided};
use crate::budget::{Budget, Budgeted};
use crate::certificate::Certificate;
use crate::cost::{Accuracy, FloatPlant};
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::exact::Matrix;
use crate::exact::decimal::{float_to_text, to_brief};
use crate::model::{Goal, PoleRegion, Problem, Role, Rounding, StaticProblem};
use crate::prove::witness::{prove, witnesses};
use crate::search::{Evaluator, Task};

/// What [`analyze`] found. A positive verdict is always proved, and so is a negative one unless the plant is sampled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    pub(crate) problem: Problem,
    /// The gain that was judged.
    pub gain: Matrix,
    /// Whether every loop is stable; `None` where that could not be decided.
    pub stable: Option<bool>,
    /// Whether the gain meets the whole problem: its region, structure and bounds, and the limits on costs.
    pub acceptable: Option<bool>,
    /// Why that could not be decided, where it could not.
    pub undecided: Option<Undecided>,
    /// One for each plant.
    pub loops: Vec<ClosedLoop>,
    /// Each cost over all the plants.
    pub costs: HashMap<Objective, f64>,
    /// What the gain fails, and what else to know.
    pub notes: Vec<String>,
    /// The proof, where the poles are in the region and the gain is allowed.
    pub certificate: Option<Certificate>,
}

/// Decides whether a gain meets a problem, and computes its poles and costs.
///
/// Of the settings, `combine`, `limits` and `poles` apply.
pub fn analyze(problem: &Problem, gain: &Matrix, settings: &Settings, budget: &Budget) -> Result<Analysis> {
    let Settings { objective: None, method: super::Method::Auto, starts: None, start: None, .. } = settings else {
        bail!("analyze does not search, so it takes no objective, method or start")
    };
    let undecided = |cause| Analysis {
        problem: problem.clone(),
        gain: gain.clone(),
        stable: None,
        acceptable: None,
        loops: Vec::new(),
        costs: HashMap::new(),
        undecided: Some(Undecided::cut(cause, "before the gain was judged")),
        notes: Vec::new(),
        certificate: None,
    };
    settle(judge(problem, gain, settings, budget), undecided)
}

fn judge(problem: &Problem, gain: &Matrix, settings: &Settings, budget: &Budget) -> Halting<Analysis> {
    let reduced = problem.reduce_at(gain, budget)?;
    let fixed = reduced.to_static(gain)?;
    for (index, plant) in reduced.plants.iter().enumerate() {
        ensure!(
            plant.state_gain(&fixed, budget)?.is_some(),
            "the loop of {} is ill-posed: I + K D is singular",
            problem.label(index)
        );
        settings.poles.iter().try_for_each(|poles| poles.check_count(plant.states()))?;
    }
    let mut wanted = vec![Objective::Lqr, Objective::LqrWorst, Objective::Norm, Objective::Abscissa];
    wanted.extend([Objective::H2, Objective::Hinf].into_iter().filter(|_| !reduced.is_sampled()));
    wanted.extend(settings.poles.as_ref().map(|_| Objective::Poles));
    let goal = |&name: &Objective| Goal::named(name, Role::Share(1.0), settings.poles.as_ref());
    let goals = wanted.iter().map(goal).collect::<Result<Vec<_>>>()?;
    let certificate = prove(&reduced, &fixed, &budget.share(0.7)).ok().flatten();
    let plain = PoleRegion::default().shapes(&reduced.dt, Rounding::Inward, budget)?;
    let mut loops = Vec::new();
    let (mut stable, mut inside) = (Some(true), Some(true));
    for plant in reduced.plants.iter() {
        let (float_plant, alone) = (FloatPlant::new(plant), reduced.for_plants(std::slice::from_ref(plant)));
        let poles = describe_loop(&float_plant, &fixed, &[], &[], budget).poles;
        let holds = |inner: &[_], outer: &[_]| {
            if certificate.is_some() {
                Some(true)
            } else {
                decide(&alone, &fixed, inner, outer, &poles, budget).ok().flatten()
            }
        };
        let is_stable = holds(&plain, &plain);
        stable = both(stable, is_stable);
        let exact = alone.with_exact_sector();
        let is_inside = if reduced.inner == plain { is_stable } else { holds(&exact.inner, &exact.outer) };
        inside = both(inside, is_inside);
        let proved = match (is_inside, is_stable) {
            (Some(true), _) => exact.outer.as_slice(),
            (_, Some(true)) => &plain,
            _ => &[],
        };
        loops.push(describe_loop(&float_plant, &fixed, &goals, proved, &proof_budget(budget)));
    }
    let total = |cost: Objective| {
        if cost == Objective::Norm { Combine::Max } else { settings.combine }
            .of(loops.iter().map(|own| own.costs[&cost]))
    };
    let costs = wanted.iter().map(|&cost| (cost, total(cost))).collect();
    let mut notes = faults(&reduced, gain, &loops, settings)?;
    let acceptable = both(inside, Some(notes.is_empty()));
    notes.extend(
        (inside == Some(false) && stable != Some(false))
            .then(|| format!("not every pole has {}", reduced.describe_region())),
    );
    notes.extend(doubts(&loops).into_iter().chain(summed_abscissa(settings.combine, &loops)));
    let doubt = || {
        Undecided::new(
            "the poles are too near the edge to decide, or the time ran out",
            "a gain with more margin, or a higher limit",
        )
    };
    let (problem, gain, undecided) = (problem.clone(), gain.clone(), acceptable.is_none().then(doubt));
    Ok(Analysis { problem, gain, stable, acceptable, undecided, loops, costs, notes, certificate })
}

fn both(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
}

fn decide(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    inner: &[crate::algebra::shape::Shape],
    outer: &[crate::algebra::shape::Shape],
    poles: &[crate::numeric::Complex],
    budget: &Budget,
) -> Budgeted<Option<bool>> {
    if witnesses(problem, gain, inner, budget)?.is_some() {
        return Ok(Some(true));
    }
    // Routh's test is a decision, but a sampled loop has only Lyapunov's, whose failure shows nothing.
    let is_outside = match problem.is_sampled() {
        true => poles.iter().any(|&pole| outer.iter().any(|shape| shape.to_floats().excess(pole) > 1e-6)),
        false => inner == outer || witnesses(problem, gain, outer, budget)?.is_none(),
    };
    Ok(is_outside.then_some(false))
}

fn faults(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    loops: &[ClosedLoop],
    settings: &Settings,
) -> Result<Vec<String>> {
    let ranges = crate::model::GainSet { entries: problem.to_user(&problem.gains.entries) };
    let mut faults: Vec<String> = ranges
        .violation(gain)
        .map(|(i, j)| format!("K({}, {}) = {} breaks the structure or a bound", i + 1, j + 1, to_brief(&gain[(i, j)])))
        .into_iter()
        .collect();
    for (cost, limit) in &settings.limits {
        ensure!(loops[0].costs.contains_key(cost), "the cost {cost} is not defined here, so it can have no limit");
        let worst = Combine::Max.of(loops.iter().map(|own| own.costs[cost]));
        faults.extend(
            (worst > *limit).then(|| {
                format!("{cost} is {}, above its limit {}", float_to_text(worst, 6), float_to_text(*limit, 6))
            }),
        );
    }
    Ok(faults)
}

/// Lends `work` a function from a gain to the objective and its gradient, for use with any optimizer.
///
/// This is for benchmarks and tests, and may change. It is the search's own inner loop:
/// floating point, and no proof. It gives `None` for a gain of
/// the wrong shape or with a pole outside the region.
#[doc(hidden)]
pub fn cost_and_gradient<T>(
    problem: &Problem,
    settings: &Settings,
    work: impl FnOnce(&mut dyn FnMut(&DMatrix<f64>) -> Option<(f64, DMatrix<f64>)>) -> T,
) -> Result<T> {
    ensure!(problem.controller.terms() == 1, "the gradient is for static gains and controllers of fixed order");
    let budget = Budget::new(std::time::Duration::MAX);
    let lend = || -> Halting<T> {
        let reduced = problem.reduce(&budget)?;
        let task = Task::new(&reduced, Some(settings.objective.unwrap_or_default()), settings, &budget)?;
        let mut evaluator = Evaluator::new(&task);
        Ok(work(&mut |gain| {
            let is_good = gain.shape() == evaluator.gradient.shape() && evaluator.excess(gain, 0.0, false) < 0.0;
            is_good.then(|| (evaluator.objective(Accuracy::STEP), evaluator.gradient.clone()))
        }))
    };
    lend().map_err(|halt| crate::error::error!("{halt}"))
}
