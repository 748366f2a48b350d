//! The result of `region`, as a person reads it.

use super::region_json::{EnclosedJson, ExtentJson, LineJson, PlaneJson, SlicesJson};
use super::summary::{Answer, Summary, listed};
use crate::exact::decimal::{float_to_text, round_to_digits, to_text};
use crate::exact::{Rational, Ring};
use crate::io::json::Json;
use crate::sets::{Cell, EnclosedInterval, EnclosedLine, Extent, Interval, Line, Plane, Region, Slice, Wall};

/// The text shows at most this many lines of a table. The JSON has them all.
const SHOWN: usize = 40;
const SHOWN_SLICES: usize = 8;

pub(crate) fn summary(region: &Region) -> Summary {
    let mut summary = match (&region.infeasible, &region.undecided) {
        (Some(proof), _) => Summary::infeasible(proof),
        (_, Some(undecided)) => Summary::unknown(undecided),
        _ => Summary::new(Answer::Yes, "stabilized"),
    };
    region.line.iter().for_each(|own| line(&mut summary, own));
    region.plane.iter().for_each(|own| plane(&mut summary, own));
    region.enclosed.iter().for_each(|own| enclosed(&mut summary, own));
    if region.extent.len() > 1 && region.plane.is_none() {
        summary.json.set("gains", Json::list(region.extent.iter().map(|own| &own.gain)));
    }
    overview(&mut summary, region);
    if region.has_gains() {
        summary.json.set("left_out", Json::list(&region.left_out));
        summary.lines("left out", shortened(region.left_out.clone()));
        summary.field("proved", "proved", &claim(region));
    }
    summary.notes(&region.notes);
    summary
}

fn claim(region: &Region) -> String {
    let scope = if region.has_bounds { " strictly inside the bounds," } else { "" };
    let exceptions = if region.left_out.is_empty() { "" } else { ", apart from those left out" };
    let (subject, ends) = match region.slices.is_empty() {
        _ if region.enclosed.is_some() => ("these are", "each end is enclosed in exact arithmetic, as --json shows"),
        true => ("these are", "each end is an exact algebraic number, rounded here"),
        false => ("each slice has", "each end in it is an exact algebraic number, rounded here"),
    };
    if region.line.is_none() && region.plane.is_none() && region.enclosed.is_none() && region.slices.is_empty() {
        return "there is a good gain for u = -K y".into();
    }
    format!("{subject} all the good gains{scope} for u = -K y{exceptions}; {ends}")
}

/// The extent of the set, and the slices through it.
pub(super) fn overview(summary: &mut Summary, region: &Region) {
    if !region.extent.is_empty() {
        summary.json.extend(&ExtentJson::of(&region.extent));
    }
    // The intervals of one gain show its extent already.
    let [first, second, ..] = region.extent.as_slice() else { return };
    let describe = |Extent { gain, low, high, is_proved }: &Extent| {
        let remark = if *is_proved { "" } else { " (by a search, which could miss a separate part of the set)" };
        format!("{}{remark}", inequalities(gain, [low.clone(), high.clone()]))
    };
    summary.lines("extent", region.extent.iter().map(describe).collect());
    if !region.slices.is_empty() {
        summary.json.extend(&SlicesJson::of(&region.slices));
    }
    let describe = |Slice { value, intervals, plane }: &Slice| {
        let mut parts: Vec<String> = intervals.iter().map(|interval| range(&second.gain, interval)).collect();
        if let Some((plane, cell)) = plane.as_ref().and_then(|plane| Some((plane, plane.cells.first()?))) {
            let hull = Extent::of_intervals(&plane.gains[0], plane.cells.iter().map(|cell| &cell.interval));
            let example = [0, 1].map(|index| format!("{} = {}", plane.gains[index], to_text(&cell.sample[index])));
            parts.extend(hull.map(|own| format!("within {}, for example {}", describe(&own), listed(&example))));
        }
        let good = if parts.is_empty() { "none".into() } else { parts.join(" or ") };
        format!("at {} = {}: {good}", first.gain, to_text(value))
    };
    let stride = region.slices.len().div_ceil(SHOWN_SLICES).max(1);
    summary.lines("slices", region.slices.iter().skip(stride / 2).step_by(stride).map(describe).collect());
}

pub(super) fn range(name: &str, interval: &Interval) -> String {
    inequalities(name, [&interval.low, &interval.high].map(|end| end.as_ref().map(|root| root.middle())))
}

/// An interval as inequalities, with enough digits to tell its ends apart.
fn inequalities(name: &str, ends: [Option<Rational>; 2]) -> String {
    let text =
        |digits: usize| ends.each_ref().map(|end| end.as_ref().map(|end| to_text(&round_to_digits(end, digits))));
    match [8, 12, 17].map(text).into_iter().find(|[low, high]| low != high).unwrap_or_else(|| text(17)) {
        [Some(low), Some(high)] => format!("{low} < {name} < {high}"),
        [Some(low), None] => format!("{name} > {low}"),
        [None, Some(high)] => format!("{name} < {high}"),
        [None, None] => format!("any {name}"),
    }
}

fn enclosed(summary: &mut Summary, line: &EnclosedLine) {
    summary.json.extend(&EnclosedJson::of(line));
    let describe = |interval: &EnclosedInterval| {
        let least = interval.high[0].minus(&interval.low[1]).times(&crate::exact::rational::fraction(1, 100_000_000));
        let wide = [&interval.low, &interval.high].into_iter().filter(|end| end[1].minus(&end[0]) > least);
        let doubts = wide.map(|end| format!("; undecided for {}", inequalities(&line.gain, end.clone().map(Some))));
        inequalities(&line.gain, interval.ends().map(Some)) + &doubts.collect::<String>()
    };
    summary.lines("good", shortened(line.intervals.iter().map(describe).collect()));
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
    let json = PlaneJson::of(plane);
    summary.json.extend(&json);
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
    for (index, text) in json.boundaries.iter().enumerate().filter(|(index, _)| is_used(*index)).take(SHOWN) {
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
