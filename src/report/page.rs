//! One self-contained page: the result as a table, and its plots. It has no script and loads nothing.

use super::judged::{Findings, GoalRow, Judged};
use super::pictures::MOST_PLANTS;
use super::plot::{Mark, Plot, Series};
use super::{Summary, pictures, region_picture};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::exact::Matrix;
use crate::model::Problem;
use crate::sets::Region;

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1180px;margin:2em auto;padding:0 1em}\
h1{font-size:1.4em;overflow-wrap:anywhere}table{border-collapse:collapse;margin-bottom:1.5em}\
th,td{text-align:left;vertical-align:top;padding:.2em 1.2em .2em 0}th{white-space:nowrap}thead th{border-bottom:1px solid #bbb}";
/// The plots carry their styles with them, so that a notebook can show them without the page.
const GRID_STYLE: &str = "display:grid;grid-template-columns:repeat(auto-fill,minmax(min(360px,100%),1fr));gap:1.2em;\
background:#fff;color:#222";

/// A longer result is shown below its plots.
const MOST_LINES_ABOVE_PLOTS: usize = 40;

/// What a page's plots show.
pub(crate) enum Subject {
    /// The loop with the certificate's gain.
    Proved(Box<Findings>),
    /// The loop with a gain that may have no certificate.
    Gain(Box<Problem>, Matrix, Box<Findings>),
    Region(Box<Region>),
    Nothing,
}

impl Subject {
    fn judged<'a>(&'a self, certificate: Option<&'a Certificate>) -> Option<Judged<'a>> {
        let (problem, gain, findings) = match self {
            Self::Proved(findings) => (certificate?.problem(), certificate?.gain()?, findings),
            Self::Gain(problem, gain, findings) => (&**problem, gain, findings),
            Self::Region(_) | Self::Nothing => return None,
        };
        Some(Judged { problem, gain, findings, is_proved: certificate.is_some() })
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The result's lines as an HTML table, which is also what a notebook shows.
pub(crate) fn table(summary: &Summary) -> String {
    let cell = "text-align:left;font-family:ui-monospace,monospace;white-space:pre-wrap;overflow-wrap:anywhere";
    let row = |(label, lines): &(String, Vec<String>)| {
        format!("<tr><th>{}</th><td style=\"{cell}\">{}</td></tr>\n", escaped(label), escaped(&lines.join("\n")))
    };
    format!("<table>\n{}</table>\n", summary.rows.iter().map(row).collect::<String>())
}

fn goal_table(rows: &[GoalRow]) -> String {
    let row = |GoalRow { goal, limit, value, is_met, evidence }: &GoalRow| {
        let met = match is_met {
            Some(true) => "<b style=\"color:#007a58\">yes</b>",
            Some(false) => "<b style=\"color:#c03000\">no</b>",
            None => "",
        };
        let [goal, limit, value] = [goal, limit, value].map(|text| escaped(text));
        format!("<tr><th>{goal}</th><td>{limit}</td><td>{value}</td><td>{met}</td><td>{evidence}</td></tr>\n")
    };
    let heading = "<thead><tr><th>goal</th><th>limit</th><th>value</th><th>met</th><th>evidence</th></tr></thead>";
    if rows.is_empty() {
        String::new()
    } else {
        format!("<table>\n{heading}\n{}</table>\n", rows.iter().map(row).collect::<String>())
    }
}

fn legend_entry(series: &Series) -> String {
    let symbol = match series.mark {
        Mark::Line => "━",
        Mark::Dashes => "╍",
        Mark::Crosses => "×",
        Mark::Dots => "●",
        Mark::Area => "■",
    };
    let (red, green, blue) = series.colour;
    let key = format!("<b style=\"color:rgb({red},{green},{blue})\">{symbol}</b>&nbsp;");
    format!("<span style=\"display:inline-block;margin:0 .5em\">{key}{}</span>", escaped(&series.label))
}

/// A plot with its legend and its figures. The labels in `shared` are explained above all plots, and not here.
fn figure(plot: &Plot, shared: &[&str]) -> String {
    let (mut legend, mut seen) = (String::new(), [shared, &[""]].concat());
    for series in &plot.series {
        if !seen.contains(&series.label.as_str()) {
            legend += &legend_entry(series);
            seen.push(&series.label);
        }
    }
    let svg = plot.to_svg().replacen("<svg ", "<svg style=\"width:100%;max-width:720px;height:auto\" ", 1);
    let style = "text-align:center;font-size:.9em;overflow-wrap:anywhere";
    let caption = escaped(&plot.caption);
    format!(
        "<figure style=\"margin:0\">{svg}<figcaption style=\"{style}\">{legend}<div>{caption}</div></figcaption></figure>\n"
    )
}

/// The plots of a result, as a part of a page.
pub(crate) fn figures(subject: &Subject, certificate: Option<&Certificate>, budget: &Budget) -> String {
    let judged = subject.judged(certificate);
    let plots = match (subject, judged) {
        (Subject::Region(region), _) => region_picture::plots(region, budget),
        (_, Some(judged)) => pictures::plots(judged, budget),
        _ => Vec::new(),
    };
    if plots.is_empty() && !budget.is_spent() {
        return String::new();
    }
    // Several plants have the same colours in every plot, so one legend serves them all.
    let count = judged.map_or(0, |judged| judged.problem.plants.len());
    let names: Vec<String> = judged
        .filter(|_| count > 1)
        .into_iter()
        .flat_map(|own| (0..count.min(MOST_PLANTS)).map(move |index| own.plant_name(index)))
        .collect();
    let series_of = |name: &String| plots.iter().flat_map(|plot| &plot.series).find(|series| series.label == *name);
    let mut remarks: Vec<String> = vec![names.iter().filter_map(series_of).map(legend_entry).collect()];
    remarks.extend(
        (count > MOST_PLANTS).then(|| format!("The plots show the first {MOST_PLANTS} of the {count} plants.")),
    );
    remarks.extend(
        budget
            .is_spent()
            .then(|| "The time ran out while the plots were made, so some may be missing or cut short.".into()),
    );
    let remarks: String = remarks.iter().filter(|own| !own.is_empty()).map(|own| format!("<p>{own}</p>\n")).collect();
    let shared: Vec<&str> = names.iter().map(String::as_str).collect();
    format!(
        "{remarks}<div style=\"{GRID_STYLE}\">\n{}</div>\n",
        plots.iter().map(|plot| figure(plot, &shared)).collect::<String>()
    )
}

/// `typeset` is the MathML of the result's formulas, if it has any.
pub(crate) fn page(
    title: &str,
    typeset: &str,
    summary: &Summary,
    subject: &Subject,
    certificate: Option<&Certificate>,
    budget: &Budget,
) -> String {
    let goals = subject.judged(certificate).map(|judged| goal_table(&judged.goal_rows())).unwrap_or_default();
    let mut parts = [table(summary), figures(subject, certificate, budget)];
    // The lines of many plants would push the plots far down the page.
    if summary.rows.iter().map(|(_, lines)| lines.len()).sum::<usize>() > MOST_LINES_ABOVE_PLOTS {
        parts.reverse();
    }
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{0}</title>\n<style>{STYLE}</style>\n<h1>{0}</h1>\n{typeset}{goals}{1}</html>\n",
        escaped(title),
        parts.concat()
    )
}

/// The picture of a set of gains, as an SVG file.
pub(crate) fn picture(region: &Region, budget: &Budget) -> Option<String> {
    region_picture::plots(region, budget).first().map(Plot::to_svg)
}
