//! The results that are about one gain, as a person reads them: a design, a placement and an analysis.

use std::collections::HashMap;

use super::costs;
use super::gains_json::{AnalysisJson, DesignJson, PlacementJson};
use super::summary::{Answer, OBSERVER_LAW, SIGN, Summary, aligned, number, pole_list};
use crate::exact::decimal::{float_to_text, to_brief, to_text};
use crate::exact::{Matrix, Rational, Ring};
use crate::loops::Margins;
use crate::model::{Action, Controller, GainLimits, Problem};
use crate::prove::Outcome;
use crate::synthesis::{Analysis, ClosedLoop, Design, Objective, Placement};

/// The text shows at most this many plants. The JSON has them all.
const SHOWN_PLANTS: usize = 12;
const COSTS_IN_LINE: usize = 6;
/// The text shows no fraction with more characters than this. The JSON has them all.
const LONGEST_FRACTION: usize = 30;

pub(super) fn outcome<T>(outcome: &Outcome<T>, found: impl FnOnce(&T) -> Summary) -> Summary {
    match outcome {
        Outcome::Found(result) => found(result),
        Outcome::Infeasible(proof) => Summary::infeasible(proof),
        Outcome::Unknown(undecided) => Summary::unknown(undecided),
    }
}

/// The control law, in terms of the matrices that the result shows.
pub(super) fn law(problem: &Problem) -> String {
    let is_continuous = problem.period().is_zero();
    let filter = problem.controller.filter().map(to_text).unwrap_or_default();
    let term = |action: &Action| match (action, is_continuous) {
        (Action::Proportional, _) => "Kp".into(),
        (Action::Integral, true) => "Ki / s".into(),
        (Action::Integral, false) => "Ki dt/(z - 1)".into(),
        (Action::Derivative, true) if filter == "0" => "Kd s".into(),
        (Action::Derivative, true) => format!("Kd s/({filter} s + 1)"),
        (Action::Derivative, false) => format!("Kd (z - 1)/(({filter} + dt) z - {filter})"),
    };
    match (&problem.controller, &problem.sampling) {
        (Controller::Order(1..), _) => {
            format!("{} = Ak v + Bk y, u = -(Ck v + Dk y)", if is_continuous { "dv/dt" } else { "next v" })
        }
        (Controller::Formula(formula), _) => format!("u = -({}) y", formula.text()),
        (controller, _) if controller.terms() > 1 => {
            format!("u = -({}) y", controller.actions().iter().map(term).collect::<Vec<_>>().join(" + "))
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
    /// The lines for a feedback gain: its law, its matrices and its period.
    fn gain_lines(&mut self, problem: &Problem, gain: &Matrix) {
        self.line("law", law(problem));
        let parts = problem.controller.parts(gain);
        if let Some(formula) = problem.controller.as_formula() {
            let pairs = formula.names().iter().zip(gain.entries());
            self.lines("tuned", pairs.map(|(name, value)| format!("{name} = {}", to_text(value))).collect());
        } else if parts.is_empty() {
            self.matrix_lines("K", gain);
        }
        parts.iter().for_each(|(name, part)| self.matrix_lines(name, part));
        self.controller_lines(problem, gain);
        if let Some(sampling) = &problem.sampling {
            let steps: Vec<String> = sampling.steps.iter().map(usize::to_string).collect();
            self.line("period", format!("{}, steps {}", to_text(&sampling.period), steps.join(",")));
        } else if !problem.period().is_zero() {
            self.line("dt", format!("{}, so the plant is discrete", to_text(problem.period())));
        }
    }

    /// The lines for the poles of each loop and, where there are several, for its costs.
    fn loop_lines(&mut self, problem: &Problem, loops: &[ClosedLoop]) {
        if let [only] = loops {
            return self.line("poles", pole_list(&only.poles, problem));
        }
        for (index, closed) in loops.iter().enumerate().take(SHOWN_PLANTS) {
            let mut lines = Vec::from_iter(problem.plants[index].name().map(|name| name.escape_debug().to_string()));
            lines.push(format!("poles {}", pole_list(&closed.poles, problem)));
            let costs: Vec<_> = costs_in_order(&closed.costs)
                .map(|(name, value)| format!("{name} {}", cost_text(name, value)))
                .collect();
            lines.extend(costs.chunks(COSTS_IN_LINE).map(|costs| costs.join(", ")));
            lines.extend(closed.margins.as_ref().map(margins_text));
            self.lines(&format!("plant {}", index + 1), lines);
        }
        if loops.len() > SHOWN_PLANTS {
            self.line("...", format!("{} plants in all; --json lists them", loops.len()));
        }
    }
}

fn margins_text(margins: &Margins) -> String {
    let text =
        |value: f64, unit: &str| if value.is_finite() { float_to_text(value, 4) + unit } else { "infinite".into() };
    let crossover = if margins.crossover.is_normal() {
        format!("crossover at {}", text(margins.crossover, ""))
    } else {
        "no crossover".into()
    };
    let (phase, gain, delay) = (text(margins.phase, "°"), text(margins.gain, " dB"), text(margins.delay, ""));
    format!("phase {phase}, gain {gain}, delay {delay}; {crossover}")
}

/// The value of a cost, with the digits that it is good for, and with its unit where it has one.
fn cost_text(name: Objective, value: f64) -> String {
    let unit = match name {
        Objective::Overshoot => "%",
        Objective::PhaseMargin => "°",
        Objective::GainMargin => " dB",
        _ => "",
    };
    let digits = if matches!(name, Objective::Overshoot | Objective::Settling) { 4 } else { 5 };
    if name.is_of_loop() && value.is_finite() { float_to_text(value, digits) + unit } else { number(value) }
}

/// The costs by name, in the same order in every result.
pub(super) fn costs_in_order(costs: &HashMap<Objective, f64>) -> impl Iterator<Item = (Objective, f64)> {
    Objective::ALL.iter().filter_map(|cost| Some((*cost, *costs.get(cost)?)))
}

fn what_is_proved(problem: &Problem) -> String {
    let is_constrained = problem.plants.iter().any(|plant| plant.limits != GainLimits::default())
        || problem.max_gain.is_some()
        || [&problem.structure, &problem.k_min, &problem.k_max].iter().any(|limit| limit.is_some());
    format!(
        "every pole has {}{}{}{}, in exact arithmetic for the digits shown",
        problem.region.describe(problem.period()),
        match problem.sampling {
            Some(_) => " with the continuous plant",
            None if problem.has_delays() => " with the true delay",
            None => "",
        },
        super::ranges::scope(problem),
        if is_constrained { ", and K keeps its structure and bounds" } else { "" }
    )
}

pub(super) fn design(design: &Design) -> Summary {
    let (mut summary, problem) = (Summary::new(Answer::Yes, "stabilized"), design.certificate.problem());
    summary.json.extend(&DesignJson::of(design));
    summary.gain_lines(problem, &design.gain);
    let relation = if design.misfit.is_some() { "aims at" } else { "realizes" };
    design.realizes.iter().for_each(|common| summary.matrix_lines(relation, common));
    design.penalty.iter().for_each(|&penalty| summary.line("penalty", number(penalty)));
    summary.loop_lines(problem, &design.loops);
    if let Some((objective, value)) = design.objective.zip(design.value) {
        let bound =
            design.lower_bound.filter(|_| !design.globally_optimal && design.certificate.cost_at_least().is_none());
        let bound = bound.map_or_else(String::new, |bound| format!("; no gain is below {}", number(bound)));
        summary.line(objective.name(), format!("{} (numerical){bound}", cost_text(objective, value)));
    }
    if let [only] = design.loops.as_slice() {
        for (name, value) in costs_in_order(&only.costs).filter(|(name, _)| Some(*name) != design.objective) {
            let remark = match design.limits.iter().any(|limit| limit.0 == name) {
                true if costs::is_limit_proved(&design.certificate, name) => ", proved within its limit",
                true => ", within its limit",
                false => "",
            };
            summary.line(name.name(), format!("{} (numerical){remark}", cost_text(name, value)));
        }
        only.margins.iter().for_each(|margins| summary.line("margins", margins_text(margins)));
    }
    if let Some(guarantee) = design.guaranteed_cost {
        summary.line("guarantee", format!("{} (numerical)", number(guarantee)));
    }
    design.ranges.iter().for_each(|over| summary.range_lines(over));
    summary.line("method", design.method);
    let global = if design.globally_optimal { "; the optimum is global, to a part in a million" } else { "" };
    summary.field(
        "proved",
        "proved",
        &format!("{}{}{global}", what_is_proved(problem), costs::clauses(&design.certificate)),
    );
    summary.notes(&design.notes);
    summary
}

/// The placement with its gains as the problem has them, which for a dual problem is the transpose of an observer's.
pub(super) fn placement(placement: &Placement) -> Summary {
    placed_gain(placement, false)
}

/// The placement of a dual problem, told as that of an observer.
pub(super) fn observer(dual: &Placement) -> Summary {
    let mut placement = dual.clone();
    let gains = [&mut placement.gain].into_iter().chain(&mut placement.exact_gain).chain(&mut placement.solutions);
    gains.for_each(|gain| *gain = dual.certificate.as_told(gain));
    placed_gain(&placement, true)
}

fn placed_gain(placement: &Placement, is_observer: bool) -> Summary {
    let mut summary = Summary::new(Answer::Yes, if placement.stable { "stabilized" } else { "placed" });
    summary.json.extend(&PlacementJson::of(placement, is_observer));
    if is_observer {
        summary.line("law", OBSERVER_LAW);
        summary.matrix_lines("K", &placement.gain);
    } else {
        summary.gain_lines(placement.certificate.problem(), &placement.gain);
    }
    let is_rounded = !placement.tolerance.is_zero();
    if let Some(exact) = placement.exact_gain.as_ref().filter(|_| is_rounded) {
        let fractions = exact.map(Rational::to_string);
        if fractions.entries().iter().all(|text| text.len() <= LONGEST_FRACTION) {
            summary.lines("exactly", aligned(&fractions));
        } else {
            summary.line("exactly", "long fractions, which --json gives as K_exact");
        }
    }
    summary.line("poles", pole_list(&placement.poles, placement.certificate.problem()));
    for (gain, number) in placement.solutions.iter().zip(1..).skip(1) {
        summary.matrix_lines(&format!("solution {number}"), gain);
    }
    summary.line(placement.objective.name(), format!("{} (numerical)", number(placement.value)));
    let nearness = if is_rounded { format!("within {} of", to_brief(&placement.tolerance)) } else { "exactly".into() };
    let count = match (placement.complete, placement.solutions.len()) {
        (false, _) => String::new(),
        (true, 1) => "; there is no other real solution".into(),
        (true, count) => format!("; there are exactly {count} real solutions"),
    };
    summary.field("proved", "proved", &format!("the poles of K as shown are {nearness} those asked for{count}"));
    summary.notes(&placement.notes);
    summary
}

pub(super) fn analysis(analysis: &Analysis) -> Summary {
    let problem = &analysis.problem;
    let mut summary = match (&analysis.undecided, analysis.acceptable, analysis.stable) {
        (Some(undecided), ..) => Summary::unknown(undecided),
        (_, Some(true), _) => Summary::new(Answer::Yes, "stabilized"),
        (.., Some(false)) => Summary::new(Answer::No, "unstable"),
        _ => Summary::new(Answer::No, "rejected"),
    };
    summary.json.extend(&AnalysisJson::of(analysis));
    summary.gain_lines(problem, &analysis.gain);
    summary.loop_lines(problem, &analysis.loops);
    costs_in_order(&analysis.costs).for_each(|(name, value)| summary.line(name.name(), cost_text(name, value)));
    if let [ClosedLoop { margins: Some(margins), .. }] = analysis.loops.as_slice() {
        summary.line("margins", margins_text(margins));
    }
    analysis.ranges.iter().for_each(|over| summary.range_lines(over));
    let proved = match analysis.stable {
        _ if let Some(certificate) = &analysis.certificate => {
            Some(format!("{}{}; the costs are numerical", what_is_proved(problem), costs::clauses(certificate)))
        }
        Some(true) => Some("the loop is stable, in exact arithmetic; the costs are numerical".into()),
        Some(false) if problem.sampling.is_some() => {
            summary.line("note", "a sampled loop's instability is judged in floating point");
            None
        }
        Some(false) => Some("a pole is on or beyond the edge of stability, in exact arithmetic".into()),
        None => None,
    };
    proved.iter().for_each(|proved| summary.field("proved", "proved", proved));
    summary.notes(&analysis.notes);
    summary
}
