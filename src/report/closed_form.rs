//! The optimal gain, Routh's conditions and Hermite's matrices, for a person and as JSON.

use super::function::{Output, Printed, Role, Style, SymbolicFunction};
use super::region_json::RootJson;
use super::summary::{Answer, SIGN, Summary, aligned, listed};
use crate::algebra::{Domain, Parameter};
use crate::exact::Matrix;
use crate::exact::decimal::float_to_text;
use crate::family::OptimalGain;
use crate::io::json::{Json, object};
use crate::sets::{GainConditions, HermiteMatrices};

const OPTIMUM_TITLE: &str = "K is the optimal gain, for u = -K y. Any unknowns come last among the parameters: they make \
                             the equations zero and the conditions positive, and of such values they make least least.";
const CONDITIONS_TITLE: &str = "The poles are in the region, for u = -K y, exactly where every condition is positive.";
const HERMITE_TITLE: &str =
    "The poles are in the region, for u = -K y, exactly where every matrix is positive definite.";

pub(super) fn entry_lines(name: &str, matrix: &Matrix<String>) -> Vec<String> {
    matrix.positions().map(|(i, j)| format!("{name}({}, {}) = {}", i + 1, j + 1, matrix[(i, j)])).collect()
}

pub(super) fn strings(matrix: &Matrix<String>) -> Json {
    Json::rows(matrix, |text| text.into())
}

/// Adds what must be positive and what must not vanish.
pub(super) fn assumptions(printed: &Printed, summary: &mut Summary) {
    let [conditions, nonzero] = ["conditions", "nonzero"].map(|name| printed.get(name).into_entries());
    summary.json.set("conditions", Json::list(&conditions));
    summary.json.set("nonzero", Json::list(&nonzero));
    summary.lines("conditions", conditions.iter().map(|condition| format!("0 < {condition}")).collect());
    summary.lines("nonzero", nonzero);
}

pub(super) fn optimum(optimum: &OptimalGain, style: Style<'_>) -> (Summary, SymbolicFunction) {
    let unknowns = optimum.unknowns.iter().map(|name| Parameter { name: name.clone(), domain: Domain::Real });
    let mut outputs = vec![Output::matrix("K", &optimum.gain)];
    outputs.extend(Output::optional("equations", Role::Root, &optimum.equations));
    outputs.extend(Output::optional("nonzero", Role::Nonzero, &optimum.nonzero));
    outputs.extend(Output::optional("conditions", Role::Positive, &optimum.conditions));
    outputs.extend(Output::optional("least", Role::Value, optimum.least.as_slice()));
    let title = if optimum.unknowns.is_empty() { "K is the optimal gain, for u = -K y." } else { OPTIMUM_TITLE };
    let parameters = optimum.parameters.iter().cloned().chain(unknowns).collect();
    let function = SymbolicFunction::new(("optimal_gain", title), parameters, outputs, style);
    let mut summary = Summary::new(Answer::Yes, "optimum");
    let printed = function.introduce(optimum.parameters.len(), &mut summary);
    let [gain, equations, least] = ["K", "equations", "least"].map(|name| printed.get(name));
    summary.json.set("K", strings(&gain));
    summary.json.set("unknowns", Json::list(&optimum.unknowns));
    summary.json.set("equations", Json::list(equations.entries()));
    summary.json.set_some("least", least.entries().first());
    summary.lines(SIGN, entry_lines("K", &gain));
    summary.lines("equations", equations.entries().iter().map(|equation| format!("0 = {equation}")).collect());
    assumptions(&printed, &mut summary);
    if !optimum.unknowns.is_empty() {
        let meeting = if optimum.conditions.is_empty() { "" } else { " that meets the conditions" };
        let choice = least.entries().first().map_or_else(String::new, |least| match least.strip_prefix('-') {
            Some(opposite) if !opposite.contains(' ') => format!(" with the greatest {opposite}"),
            _ => format!(" with the least {least}"),
        });
        summary.field(
            "rule",
            "rule",
            &format!("for {}, take the real solution{meeting}{choice}", listed(&optimum.unknowns)),
        );
    }
    let mut notes = optimum.notes.clone();
    match &optimum.numbers {
        Some(numbers) => {
            summary.json.set("K_algebraic", Json::rows(numbers, |root| Json::of(&RootJson::of(root))));
            summary.lines("about", aligned(&numbers.map(|root| float_to_text(root.to_f64(), 12))));
        }
        None if optimum.parameters.is_empty() => {
            notes.push("the entries' own polynomials were out of reach; design gives the gain in decimals".into());
        }
        None => {}
    }
    notes.extend(function.rounding());
    summary.notes(&notes);
    (summary, function)
}

pub(super) fn conditions(found: &GainConditions, style: Style<'_>) -> (Summary, SymbolicFunction) {
    let mut outputs = vec![Output::list("conditions", Role::Positive, &found.conditions)];
    outputs.extend(Output::optional("nonzero", Role::Nonzero, &found.nonzero));
    let function =
        SymbolicFunction::new(("gain_conditions", CONDITIONS_TITLE), found.parameters.clone(), outputs, style);
    let mut summary = Summary::new(Answer::Yes, "conditions");
    summary.json.set("gains", Json::list(&found.gains));
    assumptions(&function.introduce(found.parameters.len(), &mut summary), &mut summary);
    let always = "There is no condition: the poles are in the region at every gain.";
    summary.line("meaning", if found.conditions.is_empty() { always } else { CONDITIONS_TITLE });
    summary.notes(&found.notes.iter().cloned().chain(function.rounding()).collect::<Vec<_>>());
    (summary, function)
}

pub(super) fn hermite(hermite: &HermiteMatrices, style: Style<'_>) -> (Summary, SymbolicFunction) {
    let numbered = hermite.matrices.iter().zip(1..);
    let mut outputs: Vec<_> =
        numbered.map(|(own, number)| Output::matrix(&format!("H{number}"), &own.entries)).collect();
    outputs.extend(Output::optional("nonzero", Role::Nonzero, &hermite.nonzero));
    let function =
        SymbolicFunction::new(("hermite_matrices", HERMITE_TITLE), hermite.parameters.clone(), outputs, style);
    let mut summary = Summary::new(Answer::Yes, "hermite");
    let printed = function.introduce(hermite.parameters.len(), &mut summary);
    let pairs = || hermite.matrices.iter().zip(&printed.outputs);
    let json = pairs().map(|(own, output)| object! { "title": &own.title, "H": strings(&output.entries) });
    summary.json.set("matrices", Json::list(json));
    for (own, Output { name, entries, .. }) in pairs() {
        let is_narrow = entries.row_iter().all(|row| row.iter().map(String::len).sum::<usize>() < 70);
        let lines = if is_narrow { aligned(entries) } else { entry_lines(name, entries) };
        summary.lines(name, [own.title.clone()].into_iter().chain(lines).collect());
    }
    let nonzero = printed.get("nonzero").into_entries();
    summary.json.set("nonzero", Json::list(&nonzero));
    summary.lines("nonzero", nonzero);
    summary.line("meaning", HERMITE_TITLE);
    summary.notes(&hermite.notes.iter().cloned().chain(function.rounding()).collect::<Vec<_>>());
    (summary, function)
}
