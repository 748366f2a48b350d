//! The job `tune`: `design` with the defaults of a loop engineer.

use super::loop_design::{Attempt, Request};
use super::optimum::Job;
use super::proved_cost;
use super::{Combine, Design, Objective, Outcome, Settings};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::decimal::float_to_text;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::model::{Action, Controller, Problem, horner};
use crate::numeric::elementary::exp;
use crate::search::in_pool;
use crate::tuning::{Aims, Candidate, LoopTask};

/// The default limit on both `ms` and `mt`.
const PEAK: f64 = 1.4;
/// A relaxed limit is this much above the least peak that can be reached, which leaves room for integral action.
const RELAXATION: f64 = 1.15;
/// A loop whose gain is still 1 at this multiple of the plant's fastest frequency has nothing to bound it.
const UNBOUNDED: f64 = 300.0;
/// Such a loop gets this multiple of that frequency for its bandwidth, or the first of its powers that meets the limits.
const SPEED_UP: f64 = 4.0;

/// Tunes a controller for a process, and proves that the loop is stable.
///
/// It is [`design`](super::design) with other defaults. The objective is `iae`. Where the settings have no limits,
/// `ms` and `mt` are at most 1.4. A static controller stands for a PID controller whose filter is tuned too.
/// Where the default limits cannot be met they are relaxed, and where nothing bounds the bandwidth one is taken from
/// the plant. The design's notes say so.
pub fn tune(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome<Design>> {
    let mut settings = settings.clone();
    settings.tune_filter |= problem.controller == Controller::Static;
    ensure!(settings.gap.is_none(), "tune changes its goals where it must, so it proves no gap; use design");
    proved_cost::run(
        Job { solve: &search, objective: Some(settings.objective.unwrap_or(Objective::Iae)) },
        problem,
        &settings,
        &[],
        budget,
    )
}

fn search(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Outcome> {
    if problem.has_ranges() {
        return super::ranges::search((tune, true), problem, settings, budget);
    }
    in_pool(settings, || settle(with_defaults(problem, settings, budget), Outcome::out_of_budget))
}

fn with_defaults(problem: &Problem, settings: &Settings, budget: &Budget) -> Halting<Outcome> {
    let (mut problem, mut settings) = (problem.clone(), settings.clone());
    if problem.controller == Controller::Static {
        (problem.controller, settings.tune_filter) = (Controller::pid(None), true);
    }
    let has_default_limits = settings.limits.is_empty();
    if has_default_limits {
        settings.limits = peak_limits(PEAK);
    }
    let keeps_offset = settings.objective.is_none() && !removes_offset(&problem);
    let objective = settings.objective.unwrap_or(if keeps_offset { Objective::Msg } else { Objective::Iae });
    let mut request = Request::new(&problem, &settings, Some(objective), budget)?;
    request.notes.extend(keeps_offset.then(|| {
        "a load leaves an offset under this controller, so iae is infinite; msg, the peak gain from a load, is minimized".into()
    }));
    let mut attempt = with_bandwidth(&request, None, budget)?;
    if has_default_limits && attempt.success().is_none() && !attempt.candidates.is_empty() {
        attempt = relaxed(&request, budget)?.unwrap_or(attempt);
    }
    attempt.finish(budget)
}

fn peak_limits(peak: f64) -> Vec<(Objective, f64)> {
    vec![(Objective::Ms, peak), (Objective::Mt, peak)]
}

/// Whether the controller can bring every output back after a constant load.
fn removes_offset(problem: &Problem) -> bool {
    let Some(plant) = problem.plants.first() else { return true };
    let at_rest = Rational::integer((!problem.period().is_zero()).into()).into();
    match problem.controller.as_formula() {
        Some(formula) => horner(&formula.function().den, &at_rest).is_zero(),
        None => problem.controller.actions().contains(&Action::Integral) && plant.inputs() >= plant.outputs(),
    }
}

/// The search, with a bandwidth from the plant if the gain would otherwise grow without end.
fn with_bandwidth(request: &Request, hint: Option<(&Attempt, &Candidate)>, budget: &Budget) -> Halting<Attempt> {
    let Request { problem, settings, .. } = request;
    let hints = Vec::from_iter(hint.map(|(attempt, candidate)| attempt.gain(candidate)));
    let capped =
        |bandwidth: Option<f64>| Request { aims: Aims { bandwidth, ..request.aims.clone() }, ..request.clone() };
    if problem.has_delays() || !problem.period().is_zero() || settings.limits.iter().any(|own| own.0 == Objective::Mks)
    {
        return request.search(&hints, budget);
    }
    let task = LoopTask::new(problem, settings, &request.aims, budget)?;
    let fastest = task.rates.map_or(SPEED_UP.recip(), |[_, fastest]| fastest);
    // Bounds on the gain may allow any bandwidth, so the search is then left to run into them.
    let has_bounds = task.gains.entries.entries().iter().any(|entry| entry.is_bounded() && !entry.is_zero());
    let filter = problem.controller.filter().filter(|filter| !filter.is_zero() && !request.aims.tunes_filter);
    let far = (!has_bounds).then(|| UNBOUNDED * filter.map_or(fastest, |own| fastest.max(own.to_float().recip())));
    let free = capped(far.map(|far| 3.0 * far)).search(&hints, budget)?;
    let is_unbounded = |best: &Candidate| {
        best.has_run_away || far.is_some_and(|far| free.task.loop_gain(best.parameters(), far) > 0.9)
    };
    if !free.success().is_some_and(is_unbounded) {
        return Ok(free);
    }
    for bandwidth in (1..=4).map(|power| fastest * SPEED_UP.powi(power)) {
        let mut attempt = capped(Some(bandwidth)).search(&hints, budget)?;
        if attempt.success().is_some() {
            let origin = if task.rates.is_some() {
                "a few times the plant's fastest frequency"
            } else {
                "since the plant has no time scale"
            };
            attempt.request.notes.push(format!(
                "nothing bounds the bandwidth, so the crossover is held to {}, {origin}; a limit on mks, or the plant's delay, would set it",
                float_to_text(bandwidth, 3)
            ));
            return Ok(attempt);
        }
    }
    Ok(free)
}

/// The search under peaks a little above the least that the controller can reach.
fn relaxed(request: &Request, budget: &Budget) -> Halting<Option<Attempt>> {
    let mut gentlest = request.clone();
    (gentlest.settings.limits, gentlest.settings.combine) = (Vec::new(), Combine::Max);
    gentlest.aims.objectives = vec![Objective::Ms, Objective::Mt];
    let gentlest = gentlest.search(&[], &budget.share(0.5))?;
    let Some(best) = gentlest.success() else { return Ok(None) };
    let least = exp(best.objective());
    let peak = if least < PEAK / RELAXATION { PEAK } else { (10.0 * RELAXATION * least).ceil() / 10.0 };
    let mut looser = request.clone();
    looser.settings.limits = peak_limits(peak);
    looser.notes.extend((peak > PEAK).then(|| {
        let (least, peak) = (float_to_text(least, 3), float_to_text(peak, 4));
        format!(
            "the least peak of ms and mt that was found is {least}, so their limits of {PEAK} are relaxed to {peak}"
        )
    }));
    Ok(Some(with_bandwidth(&looser, Some((&gentlest, best)), budget)?).filter(|attempt| attempt.success().is_some()))
}
