//! The result of `verify`: the verdict, and the whole claim that it is a verdict on.

use super::gains::law;
use super::summary::{Answer, OBSERVER_LAW, Summary, aligned};
use crate::certificate::{Certificate, Claim, Verdict};
use crate::exact::decimal::to_text;
use crate::exact::{Rational, Ring};
use crate::io::json::Json;
use crate::model::{GainLimits, Pattern, Poles};
use crate::prove::Undecided;

pub(super) fn summary(certificate: &Certificate, verdict: &Verdict) -> Summary {
    let mut summary = match verdict {
        Verdict::Valid => Summary::new(Answer::Yes, "valid"),
        Verdict::Invalid(reason) => {
            let mut summary = Summary::new(Answer::No, "invalid");
            summary.field("reason", "reason", reason);
            summary
        }
        Verdict::Unknown(cause) => Summary::unknown(&Undecided::cut(*cause, "before the check ended")),
    };
    summary.json.set("valid", (summary.answer != Answer::Undecided).then_some(summary.answer == Answer::Yes));
    summary.field("claim", "claim", certificate.claim());
    let problem = certificate.problem();
    if problem.plants.is_empty() {
        return summary;
    }
    let of_costs = if certificate.gain().is_some() { super::costs::clauses(certificate) } else { String::new() };
    summary.field("statement", "that is", &(statement(certificate) + &super::ranges::scope(problem) + &of_costs));
    if let Some(goals) = certificate.claim.goals() {
        summary.json.set("costs", crate::io::cost_claims::goals_to_json(goals));
        goals.weights.named().for_each(|(map, _, weight)| summary.line("weight", format!("{map} = {}", weight.text())));
    }
    if let Some(high) = certificate.cost_at_most() {
        summary
            .json
            .set("proved_cost", Json::list([certificate.cost_at_least().map(Json::exact), Some(Json::exact(high))]));
    }
    constraints(&mut summary, certificate);
    if problem.is_observer() {
        summary.field("law", "law", OBSERVER_LAW);
        summary.json.set("observer", true);
    } else {
        summary.field("law", "law", &law(problem));
    }
    certificate.told_gain().iter().for_each(|gain| summary.matrix("K", gain));
    if let Some(poles) = certificate.poles() {
        summary.json.set("poles", Json::list(poles.iter().map(|(re, im)| Json::list([re, im]))));
        summary.line("poles", exact_poles(poles));
    }
    if let Claim::Placed { tolerance, .. } = &certificate.claim {
        summary.json.set("tolerance", tolerance);
        summary.line("tolerance", to_text(tolerance));
    }
    summary
}

/// The claim as a sentence.
fn statement(certificate: &Certificate) -> String {
    let problem = certificate.problem();
    let region = || problem.region.describe(problem.period());
    match certificate.claim.in_numbers() {
        Claim::Stabilized { .. } | Claim::OverBox { .. } | Claim::WithCosts { .. } => {
            format!("K is allowed, and with it every pole has {}", region())
        }
        Claim::Infeasible(_) | Claim::AtPoints { .. } | Claim::Excluded { .. } => {
            let limits = super::costs::limits(certificate).map_or_else(String::new, |limits| format!(" and {limits}"));
            format!("there is no allowed K with which every pole has {}{limits}{}", region(), certificate.idle_scope())
        }
        Claim::Swept { .. } => format!("K is allowed, and with it and the true delay every pole has {}", region()),
        Claim::Placed { tolerance, .. } if tolerance.is_zero() => "K is allowed, and gives exactly these poles".into(),
        Claim::Placed { .. } => "K is allowed, and puts each pole within the tolerance of one of these".into(),
        Claim::Unplaceable { .. } => "there is no allowed K that gives these poles".into(),
    }
}

/// The constraints of the problem, and the fixed entries and bounds that its plants add to them.
fn constraints(summary: &mut Summary, certificate: &Certificate) {
    let mut problem = certificate.problem().clone();
    for pattern in [&mut problem.structure, &mut problem.k_min, &mut problem.k_max].into_iter().flatten() {
        *pattern = certificate.as_told(pattern);
    }
    let constraints = crate::io::constraints_to_json(&problem);
    let plants = match problem.plants.len() {
        1 => "one plant".into(),
        count => format!("{count} plants"),
    };
    let listed = constraints.to_string().replace(['{', '}', '"'], "").split_whitespace().collect::<Vec<_>>().join(" ");
    summary.line("about", if listed.is_empty() { plants } else { format!("{plants}, with {listed}") });
    summary.json.set("constraints", constraints);

    let mut of_plants = Vec::new();
    for (index, plant) in problem.plants.iter().enumerate().filter(|(_, plant)| plant.limits != GainLimits::default()) {
        let mut json = Json::Object(vec![("plant".into(), (index + 1).into())]);
        for (key, pattern) in plant.limits.named().into_iter().filter_map(|(key, own)| Some((key, own.as_ref()?))) {
            json.set(key, Json::rows(pattern, |entry| entry.as_ref().map(Json::exact).into()));
            summary.lines(key, pattern_lines(pattern, &problem.label(index)));
        }
        of_plants.push(json);
    }
    summary.json.set("plant_constraints", Json::List(of_plants));
}

fn pattern_lines(pattern: &Pattern, owner: &str) -> Vec<String> {
    let mut lines = aligned(&pattern.map(|entry| entry.as_ref().map_or_else(|| "free".into(), to_text)));
    lines.push(format!("as {owner} demands"));
    lines
}

/// Every pole with all its digits, and each conjugate pair once.
fn exact_poles(poles: &Poles) -> String {
    let text = |(re, im): (&Rational, &Rational)| match im.is_zero() {
        true => to_text(re),
        false => format!("{} ± {}i", to_text(re), to_text(im)),
    };
    poles.iter().filter(|(_, im)| **im >= Rational::zero()).map(text).collect::<Vec<_>>().join(", ")
}
