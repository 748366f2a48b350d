//! Families and their members, for a person and as JSON.

use super::closed_form::{assumptions, entry_lines, strings};
use super::function::{Output, Role, Style, SymbolicFunction, describe, domains};
use super::summary::{Answer, SIGN, Summary, aligned, listed};
use crate::algebra::{Expr, Formulas, Polynomial, Syntax};
use crate::exact::decimal::{round_to_digits, to_text};
use crate::family::{Family, Member, Solution};
use crate::io::json::{Json, object};
use crate::synthesis::{Members, ProvedMember};

const TITLE: &str =
    "K is the state gain, for u = -K x. K_output, for u = -K_output y, does the same where all equations are zero.";

pub(super) fn function(family: &Family, style: Style<'_>) -> SymbolicFunction {
    let mut outputs = vec![
        Output::matrix("K", &family.state_gain),
        Output::after(&family.state_gain, "K_output", &family.output_gain),
        Output::list("equations", Role::Zero, &family.equations),
    ];
    outputs.extend(Output::optional("nonzero", Role::Nonzero, &family.nonzero));
    outputs.extend(Output::optional("conditions", Role::Positive, &family.conditions));
    SymbolicFunction::new(("gain_family", TITLE), family.parameters.clone(), outputs, style)
}

/// The family's formulas.
pub(super) fn formulas(family: &Family, function: &SymbolicFunction, style: Style<'_>) -> Summary {
    let mut summary = Summary::new(Answer::Yes, "family");
    let printed = function.introduce(family.parameters.len(), &mut summary);
    let [state, output, equations] = ["K", "K_output", "equations"].map(|name| printed.get(name));
    summary.json.set("K", strings(&state));
    summary.json.set("K_output", strings(&output));
    summary.json.set("equations", Json::list(equations.entries()));
    summary.lines("u = -K x", entry_lines("K", &state));
    summary.lines(SIGN, if output == state { Vec::new() } else { entry_lines("K", &output) });
    summary.lines("provided", equations.entries().iter().map(|equation| format!("0 = {equation}")).collect());
    assumptions(&printed, &mut summary);
    free_parameters(family, &mut summary);
    let mut notes = family.notes.clone();
    if let Some(solution) = &family.solution {
        solved(family, solution, style, &mut summary);
        if solution.nonzero.is_empty() && solution.equations.iter().any(|own| own.as_constant().is_some()) {
            notes.push("the equations have no solution in the parameters' domains, so no output gain is in this family; certify gives a certificate".into());
        }
    }
    bilinear_basis(family, &mut summary);
    notes.extend(function.rounding());
    summary.notes(&notes);
    summary
}

/// One member in numbers. The JSON keeps the family's definitions and equations.
pub(super) fn member(family: &Family, member: &Member, style: Style<'_>) -> Summary {
    let (mut summary, function) = (Summary::new(Answer::Yes, "family"), function(family, style));
    let printed = function.print(Syntax::Text, &function.names());
    let with_value = |(parameter, value)| {
        let mut json = describe(parameter);
        json.set("value", Json::fraction(value));
        json
    };
    let pairs = || family.parameters.iter().zip(&member.values);
    summary.json.set("parameters", Json::list(pairs().map(with_value)));
    summary.json.set("definitions", printed.definitions_as_json());
    summary.lines("parameters", pairs().map(|(own, value)| format!("{} = {}", own.name, to_text(value))).collect());
    let output_title =
        format!("for {SIGN}{}", if family.equations.is_empty() { "" } else { ", where the equations hold" });
    for (key, gain, title) in
        [("K", &member.state_gain, "for u = -K x"), ("K_output", &member.output_gain, &output_title)]
    {
        let short = gain.map(|entry| round_to_digits(entry, 17));
        summary.json.set(key, &short);
        summary.json.set(&format!("{key}_exact"), Json::rows(gain, Json::fraction));
        if key == "K" || *gain != member.state_gain {
            summary.lines(key, aligned(&short.map(to_text)).into_iter().chain([title.into()]).collect());
        }
    }
    let residuals: Vec<_> = member.residuals.iter().map(|residual| round_to_digits(residual, 17)).collect();
    summary.json.set("residuals", Json::list(&residuals));
    summary.lines("residuals", residuals.iter().map(to_text).collect());
    summary.json.set("equations", Json::list(printed.get("equations").entries()));
    free_parameters(family, &mut summary);
    bilinear_basis(family, &mut summary);
    summary.notes(&family.notes);
    summary
}

/// Output gains that solve the family's equations.
pub(super) fn members(family: &Family, members: &Members) -> Summary {
    /// A person reads this many members; the JSON has them all.
    const SHOWN: usize = 20;
    let mut summary =
        if members.list.is_empty() { Summary::new(Answer::No, "none") } else { Summary::new(Answer::Yes, "family") };
    summary.json.set("parameters", Json::list(family.parameters.iter().map(describe)));
    summary.line("parameters", domains(&family.parameters));
    free_parameters(family, &mut summary);
    let json = |ProvedMember { values, gain }: &ProvedMember| {
        let mut by_name = object! {};
        family.parameters.iter().zip(values).for_each(|(parameter, value)| by_name.set(&parameter.name, value));
        object! { "values": by_name, "K": gain }
    };
    summary.json.set("members", Json::list(members.list.iter().map(json)));
    summary.json.set("complete", members.is_complete);
    for (number, ProvedMember { values, gain }) in (1..).zip(members.list.iter().take(SHOWN)) {
        let assignment = |(parameter, value): (&crate::algebra::Parameter, _)| {
            format!("{}={}", parameter.name, to_text(&round_to_digits(value, 8)))
        };
        let at: Vec<String> = family.parameters.iter().zip(values).map(assignment).collect();
        let lines = aligned(&gain.map(to_text)).into_iter().chain([format!("at {}", at.join(", "))]);
        summary.lines(&format!("K {number}"), lines.collect());
    }
    let mut notes = members.notes.clone();
    notes.extend((members.list.len() > SHOWN).then(|| format!("--json lists all {} members", members.list.len())));
    match members.list.is_empty() {
        true => summary.field("reason", "reason", "no real solution at these values lies in the parameters' domains"),
        false => {
            summary.field("proved", "proved", &format!("each K, as printed, puts every pole in the region for {SIGN}"))
        }
    }
    summary.notes(&notes);
    summary
}

fn free_parameters(family: &Family, summary: &mut Summary) {
    let all = family.equations.is_empty().then(|| (0..family.parameters.len()).collect());
    let name = |index: usize| family.parameters[index].name.clone();
    let names = all.or(family.free.clone()).map(|free: Vec<usize>| free.into_iter().map(name).collect::<Vec<_>>());
    summary.lines("free", names.iter().filter(|_| !family.equations.is_empty()).map(|names| listed(names)).collect());
    summary.json.set("free", names.map(Json::list));
}

/// The solution's formulas are written out, so that they stand apart from the family's definitions.
fn solved(family: &Family, solution: &Solution, style: Style<'_>, summary: &mut Summary) {
    /// Formulas that are longer than this in all are left to the JSON.
    const READABLE: usize = 2000;
    let names = family.symbols().names();
    let print = |formulas: &[Expr]| {
        let formulas = Formulas::new(formulas);
        formulas.simplified(style.digits, style.budget).unwrap_or(formulas).print(Syntax::Text, &names, None).outputs
    };
    let (indices, formulas): (Vec<usize>, Vec<Expr>) = solution.solved.iter().cloned().unzip();
    let [formulas, equations, nonzero] = [&formulas, &solution.equations, &solution.nonzero].map(|own| print(own));
    let pairs = || indices.iter().map(|&index| &names[index]).zip(&formulas);
    let json = object! {
        "solved": Json::list(pairs().map(|(name, formula)| Json::list([name, formula]))),
        "equations": Json::list(&equations),
        "nonzero": Json::list(&nonzero),
    };
    summary.json.set("solution", json);
    let mut lines: Vec<String> = pairs().map(|(name, formula)| format!("{name} = {formula}")).collect();
    if !lines.is_empty() {
        lines.splice(0..0, equations.iter().map(|equation| format!("0 = {equation}")));
        lines.extend(nonzero.iter().map(|divisor| format!("unless 0 = {divisor}")));
    }
    if lines.iter().map(String::len).sum::<usize>() > READABLE {
        lines = vec![format!(
            "for {}, in formulas that --json gives",
            listed(&pairs().map(|(name, _)| name.clone()).collect::<Vec<_>>())
        )];
    }
    summary.lines("solved", lines);
}

/// This basis is for other programs: it tells a reader nothing that the equations do not.
fn bilinear_basis(family: &Family, summary: &mut Summary) {
    summary.json.set("reduced", family.reduction.is_some() || family.equations.is_empty());
    let Some(reduction) = &family.reduction else { return };
    let print = |polynomials: &[Polynomial]| {
        Json::list(Formulas::of_polynomials(polynomials).print(Syntax::Text, &reduction.unknowns, None).outputs)
    };
    let json = object! {
        "unknowns": Json::list(&reduction.unknowns),
        "order": "degrevlex",
        "generators": print(&reduction.generators),
        "polynomials": print(&reduction.basis),
        "dimension": reduction.free.len(),
        "free": Json::list(reduction.free.iter().map(|&index| &reduction.unknowns[index])),
    };
    summary.json.set("basis", json);
}
