//! The result of `region`, as a person reads it.

use super::region_json::{LineJson, PlaneJson};
use super::summary::{Answer, Summary, listed};
use crate::algebra::{Formulas, Syntax};
use crate::exact::decimal::{float_to_text, round_to_digits, to_text};
use crate::io::json::Json;
use crate::sets::{Cell, Interval, Line, Plane, Region, Wall};

/// The text shows at most this many lines of a table. The JSON has them all.
const SHOWN: usize = 40;

pub(crate) fn summary(region: &Region) -> Summary {
    let mut summary = match (&region.infeasible, &region.undecided) {
        (Some(proof), _) => Summary::infeasible(proof),
        (_, Some(undecided)) => Summary::unknown(undecided),
        _ => Summary::new(Answer::Yes, "stabilized"),
    };
    region.line.iter().for_each(|own| line(&mut summary, own));
    region.plane.iter().for_each(|own| plane(&mut summary, own));
    if region.has_gains() {
        let scope = if region.has_bounds { " strictly inside the bounds," } else { "" };
        let exceptions = if region.left_out.is_empty() { "" } else { ", apart from those left out" };
        summary.json.set("left_out", Json::list(&region.left_out));
        summary.lines("left out", shortened(region.left_out.clone()));
        let claim = format!(
            "these are all the good gains{scope} for u = -K y{exceptions}; \
             each end is an exact algebraic number, rounded here"
        );
        summary.field("proved", "proved", &claim);
    }
    summary.notes(&region.notes);
    summary
}

/// An interval as inequalities, with enough digits to tell its ends apart.
fn range(name: &str, interval: &Interval) -> String {
    let text = |digits: usize| {
        [&interval.low, &interval.high]
            .map(|end| end.as_ref().map(|root| to_text(&round_to_digits(&root.middle(), digits))))
    };
    match [8, 12, 17].map(text).into_iter().find(|[low, high]| low != high).unwrap_or_else(|| text(17)) {
        [Some(low), Some(high)] => format!("{low} < {name} < {high}"),
        [Some(low), None] => format!("{name} > {low}"),
        [None, Some(high)] => format!("{name} < {high}"),
        [None, None] => format!("any {name}"),
    }
}

fn shortened(mut lines: Vec<String>) -> Vec<String> {
    let count = lines.len();
    lines.truncate(SHOWN);
    lines.extend((count > SHOWN).then(|| format!("... {count} in all; --json lists them")));
    lines
}

fn line(summary: &mut Summary, line: &Line) {
    summary.json.extend(&LineJson::of(line));
    summary.lines("good", shortened(line.intervals.iter().map(|interval| range(&line.gain, interval)).collect()));
    let starts = ["-inf".into()].into_iter().chain(line.breakpoints.iter().map(|root| float_to_text(root.to_f64(), 8)));
    let table = starts.zip(&line.inertia).map(|(start, count)| format!("{count:>4} from {start}"));
    summary.lines("inertia", shortened(table.collect()));
}

fn plane(summary: &mut Summary, plane: &Plane) {
    let boundaries = Formulas::of_polynomials(&plane.boundaries).print(Syntax::Text, &plane.gains, None).outputs;
    summary.json.extend(&PlaneJson::of(plane, &boundaries));
    let [first, second] = &plane.gains;
    let describe = |cell: &Cell| {
        let side = |word: &str, wall: Option<Wall>| {
            wall.map(|wall| format!("{word} root {} of b{}", wall.root + 1, wall.boundary + 1))
        };
        let sides: Vec<String> = side("above", cell.lower).into_iter().chain(side("below", cell.upper)).collect();
        let height = if sides.is_empty() { format!("any {second}") } else { format!("{second} {}", listed(&sides)) };
        format!(
            "{}, {height}; for example ({}, {})",
            range(first, &cell.interval),
            to_text(&cell.sample[0]),
            to_text(&cell.sample[1])
        )
    };
    summary.lines("cells", shortened(plane.cells.iter().map(describe).collect()));
    let is_used = |index: usize| {
        plane.cells.iter().flat_map(|cell| cell.lower.into_iter().chain(cell.upper)).any(|wall| wall.boundary == index)
    };
    for (index, text) in boundaries.iter().enumerate().filter(|(index, _)| is_used(*index)).take(SHOWN) {
        summary.line(
            &format!("b{}", index + 1),
            if text.len() < 300 {
                text.clone()
            } else {
                format!("a polynomial of degree {}, which --json gives", plane.boundaries[index].degree())
            },
        );
    }
}
