//! The results that are about one gain: a design, a placement and an analysis.

use std::collections::HashMap;

use super::summary::{Answer, OBSERVER_LAW, SIGN, Summary, aligned, number, pole_list};
use crate::exact::decimal::{to_brief, to_text};
use crate::exact::{Matrix, Rational, Ring};
use crate::io::json::{Json, object};
use crate::model::{Controller, GainLimits, Problem};
use crate::synthesis::{Analysis, ClosedLoop, Design, Objective, Outcome, Placement};

/// A person reads about this many plants; the JSON has them all.
const SHOWN_PLANTS: usize = 12;

pub(crate) fn outcome<T>(outcome: &Outcome<T>, found: impl FnOnce(&T) -> Summary) -> Summary {
    match outcome {
        Outcome::Found(result) => found(result),
        Outcome::Infeasible(proof) => Summary::infeasible(proof),
        Outcome::Unknown(undecided) => Summary::unknown(undecided),
    }
}

/// The control law, in the terms of the result's matrices.
pub(super) fn law(problem: &Problem) -> String {
    let is_continuous = problem.period().is_zero();
    match (&problem.controller, &problem.sampling) {
        (Controller::Order(1..), _) => {
            format!("{} = Ak v + Bk y, u = -(Ck v + Dk y)", if is_continuous { "dv/dt" } else { "next v" })
        }
        (Controller::Pi, _) => format!("u = -(Kp + Ki {}) y", if is_continuous { "/ s" } else { "dt/(z - 1)" }),
        (Controller::Pid { filter }, _) if is_continuous => {
            format!("u = -(Kp + Ki / s + Kd s/({} s + 1)) y", to_text(filter))
        }
        (Controller::Pid { filter }, _) => {
            format!("u = -(Kp + Ki dt/(z - 1) + Kd (z - 1)/(({0} + dt) z - {0})) y", to_text(filter))
        }
        (_, Some(sampling)) if sampling.fast_sampling => {
            format!("{SIGN}, where y stacks the last period's samples, oldest first")
        }
        (_, Some(sampling)) if sampling.sub_intervals() > 1 => {
            format!("{SIGN}, with one row for each step, input by input")
        }
        _ => SIGN.into(),
    }
}

impl Summary {
    /// The gain in the controller's own terms.
    fn gain(&mut self, problem: &Problem, gain: &Matrix) {
        let parts = problem.controller.parts(gain);
        self.field("law", "law", &law(problem));
        if parts.is_empty() {
            self.matrix("K", gain);
        } else {
            self.json.set("K", gain);
        }
        parts.iter().for_each(|(name, part)| self.matrix(name, part));
        self.json.set_some("filter", problem.controller.filter());
        self.json.set("dt", problem.period());
        if let Some(sampling) = &problem.sampling {
            self.json.set("steps", Json::list(sampling.steps.iter().copied()));
            self.json.set("fast_sampling", sampling.fast_sampling);
            self.line(
                "period",
                format!(
                    "{}, steps {}",
                    to_text(&sampling.period),
                    sampling.steps.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
                ),
            );
        } else if !problem.period().is_zero() {
            self.line("dt", format!("{}, so the plant is discrete", to_text(problem.period())));
        }
    }

    pub(super) fn observer(&mut self) {
        self.field("law", "law", OBSERVER_LAW);
        self.json.set("observer", true);
    }

    /// `poles` holds those of all plants, and `plants` each one's own.
    fn loops(&mut self, problem: &Problem, loops: &[ClosedLoop]) {
        self.json.set("poles", Json::list(loops.iter().flat_map(|own| &own.poles)));
        self.json
            .set_some("radii", (!problem.period().is_zero()).then(|| Json::list(loops.iter().map(ClosedLoop::radius))));
        let plant = |(own, plant): (&ClosedLoop, &crate::model::Plant)| object! { "name": plant.name(), "poles": Json::list(&own.poles), "costs": costs(&own.costs) };
        self.json.set("plants", Json::list(loops.iter().zip(&problem.plants).map(plant)));
        if let [only] = loops {
            return self.line("poles", pole_list(&only.poles));
        }
        for (index, own) in loops.iter().enumerate().take(SHOWN_PLANTS) {
            let name = problem.plants[index].name().map(|name| name.escape_debug().to_string());
            let costs = Some(cost_list(&own.costs)).filter(|list| !list.is_empty());
            self.lines(
                &format!("plant {}", index + 1),
                name.into_iter().chain([format!("poles {}", pole_list(&own.poles))]).chain(costs).collect(),
            );
        }
        self.lines(
            "...",
            (loops.len() > SHOWN_PLANTS)
                .then(|| format!("{} plants in all; --json lists them", loops.len()))
                .into_iter()
                .collect(),
        );
    }
}

fn in_order(costs: &HashMap<Objective, f64>) -> impl Iterator<Item = (&'static str, f64)> {
    Objective::ALL.iter().filter_map(|cost| Some((cost.name(), *costs.get(cost)?)))
}

fn costs(costs: &HashMap<Objective, f64>) -> Json {
    Json::Object(in_order(costs).map(|(name, value)| (name.into(), value.into())).collect())
}

fn cost_list(costs: &HashMap<Objective, f64>) -> String {
    in_order(costs).map(|(name, value)| format!("{name} {}", number(value))).collect::<Vec<_>>().join(", ")
}

fn what_is_proved(problem: &Problem) -> String {
    let has_limits = problem.plants.iter().any(|plant| plant.limits != GainLimits::default());
    let is_constrained = has_limits
        || problem.max_gain.is_some()
        || [&problem.structure, &problem.k_min, &problem.k_max].iter().any(|limit| limit.is_some());
    format!(
        "every pole has {}{}{}, in exact arithmetic for the digits shown",
        problem.region.describe(problem.period()),
        if problem.sampling.is_some() { " with the continuous plant" } else { "" },
        if is_constrained { ", and K keeps its structure and bounds" } else { "" }
    )
}

pub(crate) fn design(design: &Design) -> Summary {
    let (mut summary, problem) = (Summary::new(Answer::Yes, "stabilized"), design.certificate.problem());
    summary.gain(problem, &design.gain);
    summary.json.set("K_exact", Json::rows(&design.gain, Json::fraction));
    design.realizes.iter().for_each(|common| summary.matrix("realizes", common));
    if let Some(penalty) = design.penalty {
        summary.json.set("penalty", penalty);
        summary.line("penalty", number(penalty));
    }
    summary.loops(problem, &design.loops);
    if let Some((objective, value)) = design.objective.zip(design.value) {
        summary.json.set("objective", objective.name());
        summary.json.set("value", value);
        summary.json.set("lower_bound", design.lower_bound);
        summary.json.set("globally_optimal", design.globally_optimal);
        let bound = design
            .lower_bound
            .filter(|_| !design.globally_optimal)
            .map_or_else(String::new, |bound| format!("; no gain is below {}", number(bound)));
        summary.line(objective.name(), format!("{} (numerical){bound}", number(value)));
    }
    if let [only] = design.loops.as_slice() {
        let limited = in_order(&only.costs).filter(|(name, _)| Some(*name) != design.objective.map(Objective::name));
        limited
            .for_each(|(name, value)| summary.line(name, format!("{} (numerical), within its limit", number(value))));
    }
    if let Some(guarantee) = design.guaranteed_cost {
        summary.json.set("guaranteed_cost", guarantee);
        summary.line("guarantee", format!("{} (numerical)", number(guarantee)));
    }
    summary.field("method", "method", design.method);
    let global = if design.globally_optimal { "; the optimum is global, to a part in a million" } else { "" };
    summary.field("proved", "proved", &format!("{}{global}", what_is_proved(problem)));
    summary.notes(&design.notes);
    summary
}

/// An observer's gain is the transpose of the dual problem's.
pub(crate) fn placement(placement: &Placement, is_observer: bool) -> Summary {
    /// A longer fraction is for programs.
    const READABLE: usize = 30;
    let (mut summary, problem) = (
        Summary::new(Answer::Yes, if placement.stable { "stabilized" } else { "placed" }),
        placement.certificate.problem(),
    );
    let turned = |gain: &Matrix| if is_observer { gain.transpose() } else { gain.clone() };
    if is_observer {
        summary.observer();
        summary.matrix("K", &turned(&placement.gain));
    } else {
        summary.gain(problem, &placement.gain);
    }
    let exact = placement.exact_gain.as_ref().map(turned);
    summary.json.set("K_exact", exact.as_ref().map(|exact| Json::rows(exact, Json::fraction)));
    if let Some(fractions) =
        exact.filter(|_| !placement.tolerance.is_zero()).map(|exact| exact.map(Rational::to_string))
    {
        let is_short = fractions.entries().iter().all(|text| text.len() <= READABLE);
        summary.lines(
            "exactly",
            if is_short { aligned(&fractions) } else { vec!["long fractions, which --json gives as K_exact".into()] },
        );
    }
    summary.json.set("poles", Json::list(&placement.poles));
    summary.line("poles", pole_list(&placement.poles));
    summary.json.set(
        "solutions",
        (!placement.solutions.is_empty())
            .then(|| Json::list(placement.solutions.iter().map(|gain| Json::from(&turned(gain))))),
    );
    for (gain, number) in placement.solutions.iter().zip(1..).skip(1) {
        summary.lines(&format!("solution {number}"), aligned(&turned(gain).map(to_text)));
    }
    summary.json.set("complete", placement.complete);
    summary.json.set("objective", placement.objective.name());
    summary.json.set("value", placement.value);
    summary.json.set("tolerance", &placement.tolerance);
    summary.line(placement.objective.name(), format!("{} (numerical)", number(placement.value)));
    let nearness = if placement.tolerance.is_zero() {
        "exactly those asked for".into()
    } else {
        format!("within {} of those asked for", to_brief(&placement.tolerance))
    };
    let count = match (placement.complete, placement.solutions.len()) {
        (false, _) => String::new(),
        (true, 1) => "; there is no other real solution".into(),
        (true, count) => format!("; there are exactly {count} real solutions"),
    };
    summary.field("proved", "proved", &format!("the poles of K as shown are {nearness}{count}"));
    summary.notes(&placement.notes);
    summary
}

pub(crate) fn analysis(analysis: &Analysis) -> Summary {
    let Analysis { problem, gain, .. } = analysis;
    let mut summary = match (&analysis.undecided, analysis.acceptable, analysis.stable) {
        (Some(undecided), ..) => Summary::unknown(undecided),
        (_, Some(true), _) => Summary::new(Answer::Yes, "stabilized"),
        (.., Some(false)) => Summary::new(Answer::No, "unstable"),
        _ => Summary::new(Answer::No, "rejected"),
    };
    summary.json.set("stable", analysis.stable);
    summary.json.set("acceptable", analysis.acceptable);
    summary.gain(problem, gain);
    summary.json.set("K_exact", Json::rows(gain, Json::fraction));
    if !analysis.loops.is_empty() {
        summary.loops(problem, &analysis.loops);
    }
    summary.json.set("costs", costs(&analysis.costs));
    summary.json.set_some("value", problem.sampling.as_ref().and(analysis.costs.get(&Objective::Lqr).copied()));
    in_order(&analysis.costs).for_each(|(name, value)| summary.line(name, number(value)));
    match (analysis.certificate.is_some(), analysis.stable, problem.sampling.is_some()) {
        (true, ..) => {
            summary.field("proved", "proved", &format!("{}; the costs are numerical", what_is_proved(problem)))
        }
        (false, Some(true), _) => {
            summary.field("proved", "proved", "the loop is stable, in exact arithmetic; the costs are numerical")
        }
        (false, Some(false), false) => {
            summary.field("proved", "proved", "a pole is on or beyond the edge of stability, in exact arithmetic")
        }
        (false, Some(false), true) => summary.line("note", "a sampled loop's instability is judged in floating point"),
        (false, None, _) => {}
    }
    summary.notes(&analysis.notes);
    summary
}
