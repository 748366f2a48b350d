//! One self-contained page: the result as a table, and its plots. It has no script and loads nothing.

use super::plot::Plot;
use super::{Summary, pictures, region_picture};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::exact::Matrix;
use crate::model::Problem;
use crate::sets::Region;

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:1180px;margin:2em auto;padding:0 1em}\
h1{font-size:1.4em;overflow-wrap:anywhere}table{border-collapse:collapse;margin-bottom:1.5em}th,td{text-align:left;vertical-align:top;padding:.2em 1.2em .2em 0}\
th{white-space:nowrap}main{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),560px));gap:1em 1.5em}figure{margin:0}\
svg{width:100%;height:auto}figcaption{text-align:center;font-size:.9em;overflow-wrap:anywhere}figcaption b{margin:0 .25em 0 1em}";

/// What a page's plots show.
pub(crate) enum Subject {
    /// The loop with the certificate's gain, if it has one.
    Proved,
    /// The loop with a gain that may have no certificate.
    Gain(Box<Problem>, Matrix),
    Region(Box<Region>),
    Nothing,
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

fn figure(plot: &Plot) -> String {
    let (mut legend, mut seen) = (String::new(), vec![""]);
    for series in &plot.series {
        if !seen.contains(&series.label.as_str()) {
            let (red, green, blue) = series.colour;
            legend += &format!("<b style=\"color:rgb({red},{green},{blue})\">■</b>{} ", escaped(&series.label));
            seen.push(&series.label);
        }
    }
    format!("<figure>{}<figcaption>{legend}</figcaption></figure>\n", plot.to_svg())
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
    let plots = match subject {
        Subject::Proved => {
            certificate.and_then(|proof| pictures::plots(proof.problem(), proof.gain()?, budget)).unwrap_or_default()
        }
        Subject::Gain(problem, gain) => pictures::plots(problem, gain, budget).unwrap_or_default(),
        Subject::Region(region) => region_picture::plots(region, budget),
        Subject::Nothing => Vec::new(),
    };
    let cut = if budget.is_spent() {
        "<p>The time ran out while the plots were made, so some may be missing or cut short.</p>\n"
    } else {
        ""
    };
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{0}</title>\n<style>{STYLE}</style>\n<h1>{0}</h1>\n{typeset}{1}{cut}<main>\n{2}</main>\n</html>\n",
        escaped(title),
        table(summary),
        plots.iter().map(figure).collect::<String>()
    )
}

/// The picture of a set of gains, as an SVG file.
pub(crate) fn picture(region: &Region, budget: &Budget) -> Option<String> {
    region_picture::plots(region, budget).first().map(Plot::to_svg)
}
