//! One result in its two forms: a JSON object, and labelled lines for a person.

use std::fmt::{Display, Formatter};

use crate::budget::Budget;
use crate::exact::Matrix;
use crate::exact::decimal::{float_to_text, to_text};
use crate::io::json::{Json, object};
use crate::model::{PoleRegion, Problem, Rounding};
use crate::numeric::Complex;
use crate::prove::{Infeasible, Undecided};

pub(super) const SIGN: &str = "u = -K y";
pub(super) const OBSERVER_LAW: &str = "the observer's error follows A - K C";

/// What a result comes to, whatever the job. The numbers are the command's exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// What was asked for was found, or holds.
    Yes = 0,
    /// It does not exist, or does not hold.
    No = 1,
    /// Neither could be shown within the budget.
    Undecided = 3,
}

pub(crate) struct Summary {
    pub answer: Answer,
    pub json: Json,
    pub(super) rows: Vec<(String, Vec<String>)>,
    /// Text that stands in for the rows, such as exported code.
    pub verbatim: Option<String>,
    /// The controller of a result that is about one with states.
    pub(super) controller: Option<super::controller::Realized>,
}

impl Summary {
    pub fn new(answer: Answer, status: &str) -> Self {
        Self {
            answer,
            json: object! { "status": status, "sign": SIGN },
            rows: vec![("status".into(), vec![status.into()])],
            verbatim: None,
            controller: None,
        }
    }

    pub fn infeasible(proof: &Infeasible) -> Self {
        let mut summary = Self::new(Answer::No, "infeasible");
        summary.field("reason", "reason", &proof.reason);
        summary.line("proved", "no such gain exists, in exact arithmetic");
        summary.field("advice", "try", &proof.advice);
        summary
    }

    pub fn unknown(undecided: &Undecided) -> Self {
        let mut summary = Self::new(Answer::Undecided, "unknown");
        summary.field("reason", "reason", &undecided.reason);
        undecided.nearest_miss.iter().for_each(|miss| summary.field("nearest_miss", "nearest", miss));
        summary.field("advice", "try", &undecided.advice);
        summary
    }

    pub fn line(&mut self, label: &str, text: impl Into<String>) {
        self.lines(label, vec![text.into()]);
    }

    pub fn lines(&mut self, label: &str, lines: Vec<String>) {
        self.rows.extend((!lines.is_empty()).then(|| (label.into(), lines)));
    }

    /// A text that is both the JSON's `key` and the line with this `label`.
    pub fn field(&mut self, key: &str, label: &str, text: &str) {
        self.json.set(key, text);
        self.line(label, text);
    }

    pub fn notes(&mut self, notes: &[String]) {
        self.json.set("notes", Json::list(notes));
        notes.iter().for_each(|note| self.line("note", note));
    }

    /// Rewrites the sentences of both forms. Names, numbers and formulas stay as they are.
    #[cfg(feature = "python")]
    pub fn reword(&mut self, rewrite: &dyn Fn(&str) -> String) {
        fn reword(json: &mut Json, rewrite: &dyn Fn(&str) -> String) {
            match json {
                Json::Text(text) => *text = rewrite(text),
                Json::List(items) => items.iter_mut().for_each(|item| reword(item, rewrite)),
                _ => {}
            }
        }
        self.rows.iter_mut().flat_map(|(_, lines)| lines).for_each(|line| *line = rewrite(line));
        let Json::Object(fields) = &mut self.json else { return };
        let sentences = fields.iter_mut().filter(|(key, _)| ["reason", "advice", "notes"].contains(&key.as_str()));
        sentences.for_each(|(_, value)| reword(value, rewrite));
    }

    /// A matrix with all its digits, in both forms.
    pub fn matrix(&mut self, key: &str, matrix: &Matrix) {
        self.json.set(key, matrix);
        self.matrix_lines(key, matrix);
    }

    /// A matrix with all its digits, in the text alone.
    pub fn matrix_lines(&mut self, label: &str, matrix: &Matrix) {
        self.lines(label, aligned(&matrix.map(to_text)));
    }
}

impl Display for Summary {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        if let Some(text) = &self.verbatim {
            return out.write_str(text);
        }
        let width = self.rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        for (label, lines) in &self.rows {
            for (index, line) in lines.iter().enumerate() {
                writeln!(out, "{:width$}  {line}", if index == 0 { label } else { "" })?;
            }
        }
        Ok(())
    }
}

/// Rows in brackets, with their columns aligned.
pub(super) fn aligned(cells: &Matrix<String>) -> Vec<String> {
    let widths: Vec<usize> =
        (0..cells.columns()).map(|j| cells.row_iter().map(|row| row[j].len()).max().unwrap_or(0).min(1000)).collect();
    let line = |row: &[String]| {
        format!(
            "[ {} ]",
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect::<Vec<_>>().join("  ")
        )
    };
    cells.row_iter().map(line).collect()
}

pub(super) fn number(value: f64) -> String {
    if value.is_finite() { float_to_text(value, 7) } else { "infinite".into() }
}

/// The first few poles, with each conjugate pair written once. A pole gets more digits where rounding would carry it
/// onto or across the edge of stability or of the problem's region.
pub(super) fn pole_list(poles: &[Complex], problem: &Problem) -> String {
    const SHOWN: usize = 8;
    let shapes_of = |region: &PoleRegion| region.shapes(problem.period(), Rounding::Outward, &Budget::default());
    let shapes = [&PoleRegion::default(), &problem.region].map(shapes_of).into_iter().flatten().flatten();
    let shapes: Vec<_> = shapes.map(|shape| shape.to_floats()).collect();
    let upper: Vec<&Complex> = poles.iter().filter(|pole| pole.im >= 0.0).collect();
    let text = |pole: &&Complex| {
        let keeps_its_side = |&digits: &usize| {
            let [re, im] = [pole.re, pole.im].map(|part| float_to_text(part, digits).parse().unwrap_or(part));
            shapes.iter().all(|shape| (shape.excess(Complex::new(re, im)) < 0.0) == (shape.excess(**pole) < 0.0))
        };
        let digits = (5..17).find(keeps_its_side).unwrap_or(17);
        let [re, im] = [pole.re, pole.im].map(|part| float_to_text(part, digits));
        if pole.im > 0.0 { format!("{re} ± {im}i") } else { re }
    };
    let shown = upper.iter().take(SHOWN).map(text).collect::<Vec<_>>().join(", ");
    if upper.len() > SHOWN { format!("{shown}, ... ({} in all)", poles.len()) } else { shown }
}

/// The items as in a sentence: "a, b and c".
pub(super) fn listed(items: &[String]) -> String {
    match items.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
        None => "none".into(),
    }
}
