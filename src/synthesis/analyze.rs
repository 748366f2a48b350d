//! The job `analyze`: judging a gain from any source.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::diagnosis::summed_abscissa;
use super::finish::proof_budget;
use super::measure::doubts;
use super::verdict::Verdict;
use super::{ClosedLoop, Combine, Objective, Settings, Undecided, figures};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::cost::Accuracy;
use crate::error::{Halting, Result, bail, ensure, settle};
use crate::exact::Matrix;
use crate::exact::decimal::{float_to_text, to_brief};
use crate::loops::LoopResponse;
use crate::model::{Problem, Role, Weights};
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
    /// The worst case and the margin, where the plants have ranges. Each of the `costs` is then the worst one.
    pub ranges: Option<super::OverRanges>,
    /// The limits that the gain was held to, and the weights of the cost `mixed`.
    pub(crate) limits: Vec<(Objective, f64)>,
    pub(crate) weights: Weights,
}

/// Decides whether a gain meets a problem, and computes its poles, costs and margins.
///
/// Of the settings, `combine`, `limits`, `poles`, `weights` and `prove_costs` apply.
pub fn analyze(problem: &Problem, gain: &Matrix, settings: &Settings, budget: &Budget) -> Result<Analysis> {
    let Settings {
        objective: None,
        method: super::Method::Auto,
        starts: None,
        start: None,
        tune_filter: false,
        gap: None,
        ..
    } = settings
    else {
        bail!("analyze does not search, so it takes no objective, method, start or gap")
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
        ranges: None,
        limits: settings.limits.clone(),
        weights: settings.weights.clone(),
    };
    let mut wanted = vec![Objective::Norm, Objective::Abscissa];
    // With a delay, the costs of the state-space model are only those of a Padé model, so they must be asked for.
    if !problem.has_delays() {
        wanted.extend([Objective::Lqr, Objective::LqrWorst]);
        wanted.extend([Objective::H2, Objective::Hinf].into_iter().filter(|_| problem.sampling.is_none()));
    }
    wanted.extend(settings.poles.as_ref().map(|_| Objective::Poles));
    wanted.extend((!settings.weights.is_empty()).then_some(Objective::Mixed));
    wanted.extend(figures::unasked(problem));
    for &(cost, limit) in &settings.limits {
        if cost.is_of_loop() {
            Role::Limit(limit).check(cost)?;
        }
        ensure!(
            wanted.contains(&cost) || cost.is_of_loop() || problem.has_delays(),
            "the cost {cost} is not defined here, so it can have no limit"
        );
        wanted.push(cost);
    }
    let judge = if problem.has_ranges() { super::ranges::judge } else { judge };
    let mut analysis = settle(judge(problem, gain, &settings.without_proofs(), wanted, budget), undecided)?;
    if settings.prove_costs {
        super::proved_cost::add_limits(&mut analysis, budget);
    }
    Ok(analysis)
}

/// The analysis with the `wanted` costs, among which are those that have limits.
pub(super) fn judge(
    problem: &Problem,
    gain: &Matrix,
    settings: &Settings,
    wanted: Vec<Objective>,
    budget: &Budget,
) -> Halting<Analysis> {
    let wanted = Objective::ALL.iter().filter(|name| wanted.contains(name));
    let (of_loop, of_state): (Vec<Objective>, Vec<Objective>) = wanted.partition(|name| name.is_of_loop());
    let Verdict { stable, inside, mut loops, certificate, doubt, notes: remarks } =
        Verdict::of(problem, gain, (&of_state, settings.poles.as_ref()), budget)?;
    if !of_loop.is_empty() {
        figures::check_size(problem)?;
        let (first, budget) = (&problem.plants[0], proof_budget(budget));
        settings.weights.check((first.inputs(), first.outputs()), problem.period(), &budget)?;
        for (index, closed) in loops.iter_mut().enumerate() {
            let response = (stable[index] == Some(true)).then(|| LoopResponse::new(problem, index, gain, &budget));
            // A loop whose numbers overflow a float has no figures, but its verdict stands.
            closed.add_figures(problem, response.and_then(|own| own.ok()), (&of_loop, &settings.weights), &budget)?;
        }
    }
    let total = |cost: Objective| (cost, cost.total(settings.combine, loops.iter().map(|own| own.costs[&cost])));
    let costs = of_state.into_iter().chain(of_loop).map(total).collect();
    let [stable, inside] = [stable, inside].map(|each| each.into_iter().fold(Some(true), both));
    let mut notes = faults(problem, gain, &loops, &settings.limits)?;
    // The figures of a loop that is not known to be stable are no evidence against it.
    let is_allowed = problem.allowed_gains()?.violation(gain).is_none();
    let acceptable = both(inside, Some(notes.is_empty() || (stable.is_none() && is_allowed)));
    notes.extend(
        (inside == Some(false) && stable != Some(false))
            .then(|| format!("not every pole has {}", problem.region.describe(problem.period()))),
    );
    notes.extend(remarks.into_iter().chain(doubts(&loops)));
    notes.extend(loops[0].costs.get(&Objective::Abscissa).and_then(|_| summed_abscissa(settings.combine, &loops)));
    let undecided = acceptable.is_none().then(|| {
        Undecided::new(
            doubt.unwrap_or_else(|| "the poles are too near the edge to decide, or the time ran out".into()),
            "a gain with more margin, or a higher limit",
        )
    });
    let (problem, gain, limits, weights) =
        (problem.clone(), gain.clone(), settings.limits.clone(), settings.weights.clone());
    Ok(Analysis {
        problem,
        gain,
        stable,
        acceptable,
        undecided,
        loops,
        costs,
        notes,
        certificate,
        ranges: None,
        limits,
        weights,
    })
}

fn both(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
}

/// Each limit that some loop misses: its cost, the worst value of that, and the limit.
pub(super) fn missed_limits(loops: &[ClosedLoop], limits: &[(Objective, f64)]) -> Vec<(Objective, f64, f64)> {
    let missed = |&(cost, limit): &(Objective, f64)| {
        let worst = cost.total(Combine::Max, loops.iter().map(|own| own.costs[&cost]));
        // A discrete settling time is a multiple of the period, which rounding must not carry past an equal limit.
        let slack = if cost == Objective::Settling { 1e-12 * limit } else { 0.0 };
        (if cost.is_lower_limit() { worst < limit } else { worst > limit + slack }).then_some((cost, worst, limit))
    };
    limits.iter().filter_map(missed).collect()
}

fn faults(problem: &Problem, gain: &Matrix, loops: &[ClosedLoop], limits: &[(Objective, f64)]) -> Result<Vec<String>> {
    let entry = problem
        .allowed_gains()?
        .violation(gain)
        .map(|(i, j)| format!("K({}, {}) = {} breaks the structure or a bound", i + 1, j + 1, to_brief(&gain[(i, j)])));
    let limits = missed_limits(loops, limits).into_iter().map(|(cost, worst, limit)| {
        let side = if cost.is_lower_limit() { "below" } else { "above" };
        format!("{cost} is {}, {side} its limit {}", float_to_text(worst, 6), float_to_text(limit, 6))
    });
    Ok(entry.into_iter().chain(limits).collect())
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
