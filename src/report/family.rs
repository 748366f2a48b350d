//! Families and Hermite matrices, for a person and as JSON.

use super::sheet::{READABLE_TERMS, Sheet};
use super::summary::{Answer, SIGN, Summary, aligned, listed};
use crate::algebra::{Formulas, Polynomial, Syntax};
use crate::budget::Budget;
use crate::exact::decimal::{round_to_digits, to_text};
use crate::exact::{Matrix, Ring};
use crate::family::{Domain, Family, Member};
use crate::io::json::{Json, object};
use crate::sets::{HermiteMatrices, HermiteMatrix};

pub(crate) const FAMILY_TITLE: &str =
    "K is the state gain, for u = -K x. K_output, for u = -K_output y, does the same where all equations are zero.";
pub(crate) const HERMITE_TITLE: &str =
    "The poles are in the region, for u = -K y, exactly where every matrix is positive definite.";

fn entry_lines(name: &str, matrix: &Matrix<String>) -> Vec<String> {
    matrix.positions().map(|(i, j)| format!("{name}({}, {}) = {}", i + 1, j + 1, matrix[(i, j)])).collect()
}

fn strings(matrix: &Matrix<String>) -> Json {
    Json::rows(matrix, |text| text.into())
}

pub(crate) fn family(family: &Family, sheet: &Sheet, member: Option<&Member>) -> Summary {
    let mut summary = Summary::new(Answer::Yes, "family");
    let printed = sheet.preamble(&mut summary, member);
    let [state, output, equations] = [0, 1, 2].map(|index| &printed[index].1);
    let output_title = format!("for {SIGN}{}", if equations.rows() > 0 { ", where the equations hold" } else { "" });
    if let Some(member) = member {
        let gains =
            [("K", &member.state_gain, "for u = -K x"), ("K_output", &member.output_gain, output_title.as_str())];
        for (key, gain, title) in gains {
            let short = gain.map(|entry| round_to_digits(entry, 17));
            summary.json.set(key, &short);
            summary.json.set(&format!("{key}_exact"), Json::rows(gain, Json::fraction));
            let is_repeat = key != "K" && *gain == member.state_gain;
            summary.lines(
                key,
                aligned(&short.map(to_text)).into_iter().chain([title.into()]).filter(|_| !is_repeat).collect(),
            );
        }
        let residuals: Vec<_> = member.residuals.iter().map(|residual| round_to_digits(residual, 17)).collect();
        summary.json.set("residuals", Json::list(&residuals));
        summary.lines("residuals", residuals.iter().map(to_text).collect());
    } else {
        summary.json.set("K", strings(state));
        summary.json.set("K_output", strings(output));
        summary.lines("u = -K x", entry_lines("K", state));
        summary.lines(SIGN, if output == state { Vec::new() } else { entry_lines("K", output) });
        summary.lines("provided", equations.entries().iter().map(|equation| format!("0 = {equation}")).collect());
    }
    summary.json.set("equations", Json::list(equations.entries()));
    reduction(&mut summary, family);
    let is_hopeless = |top: &Polynomial| {
        !top.is_zero() && top.normalized().terms().all(|(_, coefficient)| *coefficient > Ring::zero())
    };
    let all_positive =
        sheet.is_expanded && family.parameters.iter().all(|parameter| parameter.domain == Domain::Positive);
    let expanded = all_positive
        .then(|| Formulas::new(&family.equations).expand(2 * READABLE_TERMS, &Budget::default()).ok().flatten())
        .flatten();
    let hopeless = expanded.iter().flatten().any(|(top, _)| is_hopeless(top)).then(|| {
        "an equation's terms all have one sign, so no output gain is in this family; certify gives a certificate".into()
    });
    summary.notes(&family.notes.iter().cloned().chain(hopeless).collect::<Vec<_>>());
    summary
}

fn reduction(summary: &mut Summary, family: &Family) {
    summary.json.set("reduced", family.reduction.is_some() || family.equations.is_empty());
    let free =
        if family.equations.is_empty() { Some((0..family.parameters.len()).collect()) } else { family.free.clone() };
    let names = free.map(|free: Vec<usize>| {
        free.into_iter().map(|index| family.parameters[index].name.clone()).collect::<Vec<_>>()
    });
    summary.lines("free", names.iter().filter(|_| !family.equations.is_empty()).map(|names| listed(names)).collect());
    summary.json.set("free", names.map(Json::list));
    let Some(reduction) = &family.reduction else { return };
    let print = |polynomials: &[Polynomial]| {
        Formulas::of_polynomials(polynomials).print(Syntax::Text, &reduction.unknowns, None).outputs
    };
    let (basis, free) = (
        print(&reduction.basis),
        reduction.free.iter().map(|&index| reduction.unknowns[index].clone()).collect::<Vec<_>>(),
    );
    let headline = format!(
        "a Gröbner basis of {} polynomials in the entries of P and K, of dimension {}; free: {}",
        basis.len(),
        free.len(),
        listed(&free)
    );
    let is_short = basis.iter().map(String::len).sum::<usize>() < 600;
    summary.lines(
        "reduced",
        [headline].into_iter().chain(basis.iter().filter(|_| is_short).map(|text| format!("0 = {text}"))).collect(),
    );
    let json = object! {
        "unknowns": Json::list(&reduction.unknowns), "order": "degrevlex", "generators": Json::list(print(&reduction.generators)),
        "polynomials": Json::list(basis), "dimension": free.len(), "free": Json::list(free),
    };
    summary.json.set("basis", json);
}

pub(crate) fn hermite(hermite: &HermiteMatrices, sheet: &Sheet) -> Summary {
    let mut summary = Summary::new(Answer::Yes, "hermite");
    let matrices = sheet.preamble(&mut summary, None);
    summary.json.set(
        "matrices",
        Json::list(
            hermite
                .matrices
                .iter()
                .zip(&matrices)
                .map(|(HermiteMatrix { title, .. }, (_, matrix))| object! { "title": title, "H": strings(matrix) }),
        ),
    );
    for (HermiteMatrix { title, .. }, (name, matrix)) in hermite.matrices.iter().zip(&matrices) {
        let is_narrow = matrix.row_iter().all(|row| row.iter().map(String::len).sum::<usize>() < 70);
        summary.lines(
            name,
            [title.clone()]
                .into_iter()
                .chain(if is_narrow { aligned(matrix) } else { entry_lines(name, matrix) })
                .collect(),
        );
    }
    summary.line("meaning", HERMITE_TITLE);
    summary
}
