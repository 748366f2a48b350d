//! The job `analyze` over a box.

use std::time::Duration;

use super::costs::{self, Cost, badness};
use super::margin::margin;
use super::poles::{BoxedLoops, Finding, check_denominators, too_near};
use super::spread::spread;
use super::{OverRanges, RangeMargin};
use crate::budget::Budget;
use crate::error::Halting;
use crate::exact::decimal::float_to_text;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ParameterBox, Point, PoleRegion, Problem};
use crate::synthesis::finish::proof_budget;
use crate::synthesis::{Analysis, Combine, Objective, Settings, Undecided, analyze};

/// The margin is an extra, so it must not hold up the verdict for long.
const MARGIN_TIME: Duration = Duration::from_secs(10);

/// The analysis over the box, with the worst value of each `wanted` cost.
pub(in crate::synthesis) fn judge(
    problem: &Problem,
    gain: &Matrix,
    settings: &Settings,
    wanted: Vec<Objective>,
    budget: &Budget,
) -> Halting<Analysis> {
    let ranges = problem.parameter_box()?;
    check_denominators(problem, &ranges, budget)?;
    let unlimited = Settings { limits: Vec::new(), ..settings.clone() };
    let judge_at = |point: &Point, wanted: &[Objective], budget: &Budget| {
        analyze::judge(&problem.at(&ranges, point)?, gain, &unlimited, wanted.to_vec(), budget)
    };
    let nominal = judge_at(&ranges.nominal, &wanted, budget)?;
    let loops = BoxedLoops::new(problem, gain, &ranges, budget)?;
    let (finding, nearest, is_nominal_good) = loops.settle(&ranges, &budget.share(0.8))?;

    let margin = match is_nominal_good {
        Some(true) => Some(margin(&loops, &ranges, &finding, &budget.share(0.4).at_most(MARGIN_TIME))),
        Some(false) => {
            let at_most = Some((Rational::zero(), ranges.named(&ranges.nominal)));
            Some(RangeMargin { at_most, ..RangeMargin::default() })
        }
        None => None,
    };

    let mut costs: Vec<Cost> = nominal.costs.keys().map(|&name| (name, settings.combine)).collect();
    let limited = |name: Objective| (name, if problem.plants.len() > 1 { Combine::Max } else { settings.combine });
    costs.extend(settings.limits.iter().map(|own| limited(own.0)).filter(|own| own.1 != settings.combine));
    let (known, scan_budget) = ([nearest.clone(), ranges.nominal.clone()], proof_budget(&budget.share(0.5)));
    let goals: Vec<Objective> = settings.limits.iter().map(|limit| limit.0).collect();
    let worst = costs::worst((problem, &ranges), (gain, settings), (&costs, &goals), &known, &scan_budget);
    let was_cut = scan_budget.check().err();
    let worst_of = |cost: Cost| costs.iter().zip(&worst).find(|own| *own.0 == cost).map(|own| own.1[0].clone());
    let missed = |&(name, limit): &(Objective, f64)| {
        let (point, value) = worst_of(limited(name))?;
        let (side, place) = (if name.is_lower_limit() { "below" } else { "above" }, ranges.describe(&point));
        let [shown, bound] = [value, limit].map(|own| float_to_text(own, 6));
        let is_missed = badness(name, value) > badness(name, limit) + 1e-12 * limit.abs();
        is_missed.then(|| (point, format!("{name} is {shown} at {place}, {side} its limit {bound}")))
    };
    let (missed_points, faults): (Vec<Point>, Vec<String>) = settings.limits.iter().filter_map(missed).unzip();

    let is_broken = matches!(finding, Finding::Broken(_));
    let shown = missed_points.first().filter(|_| !is_broken).unwrap_or(&nearest);
    // A loop that is ill-posed at the broken point has nothing to show there.
    let there = judge_at(shown, &wanted, &proof_budget(budget)).ok();
    let mut analysis = there.clone().unwrap_or_else(|| Analysis { loops: Vec::new(), ..nominal.clone() });
    analysis.stable = match &finding {
        Finding::Proved(_) => Some(true),
        Finding::Broken(_) if problem.region == PoleRegion::default() || analysis.stable == Some(false) => Some(false),
        Finding::Open(_) if problem.region == PoleRegion::default() => None,
        _ => is_stable(problem, gain, &ranges, &budget.share(0.5)).ok().flatten(),
    };
    let spread = spread((problem, &ranges), gain, shown, &proof_budget(budget));
    let mut over = OverRanges { worst_case: ranges.named(shown), spread, margin, ..OverRanges::default() };
    for &name in nominal.costs.keys() {
        if let Some((point, value)) = worst_of((name, settings.combine)) {
            analysis.costs.insert(name, value);
            over.worst_cases.insert(name, ranges.named(&point));
        }
    }

    let has_fault = is_broken || !faults.is_empty() || nominal.acceptable == Some(false);
    (analysis.certificate, analysis.undecided) = match (finding, nominal.certificate) {
        (Finding::Proved(proofs), Some(own)) => {
            let certificate = loops.certificate(own, proofs);
            let doubt = certificate.is_none().then(|| too_near("at the nominal values"));
            (certificate, doubt)
        }
        (Finding::Open(undecided), _) => (None, Some(undecided)),
        _ => (None, Some(too_near("at the nominal values"))),
    };
    let unfinished = was_cut.filter(|_| !settings.limits.is_empty());
    let unfinished = unfinished.map(|cause| Undecided::cut(cause, "before the worst costs were found"));
    analysis.undecided = analysis.undecided.or(unfinished).filter(|_| !has_fault);
    analysis.acceptable = analysis.undecided.is_none().then_some(!has_fault);
    analysis.notes.extend(faults);
    analysis.notes.extend(there.is_none().then(|| format!("no loop could be formed at {}", ranges.describe(shown))));
    analysis
        .notes
        .extend(was_cut.map(|cause| format!("{cause} in the search for the worst costs, so they may be worse")));
    Ok(Analysis { problem: problem.clone(), limits: settings.limits.clone(), ranges: Some(over), ..analysis })
}

/// Whether every loop in the box is stable, whatever the problem's region is.
fn is_stable(problem: &Problem, gain: &Matrix, ranges: &ParameterBox, budget: &Budget) -> Halting<Option<bool>> {
    let plain = Problem { region: PoleRegion::default(), ..problem.clone() };
    Ok(match BoxedLoops::new(&plain, gain, ranges, budget)?.settle(ranges, budget)?.0 {
        Finding::Proved(_) => Some(true),
        Finding::Broken(_) => Some(false),
        Finding::Open(_) => None,
    })
}
