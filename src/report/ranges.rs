//! What results say about plants with ranges.

use super::judged::Findings;
use super::page::Subject;
use super::summary::{Answer, Summary};
use crate::algebra::RealRoot;
use crate::exact::decimal::{float_to_text, to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::io::json::{Json, object};
use crate::model::{Problem, describe_values};
use crate::prove::Undecided;
use crate::sets::Interval;
use crate::synthesis::{Objective, OverRanges, ParameterPoint, Paving, PavingCell, RangeLine, RangeMargin};

/// The words that extend a claim to the box, if the problem has one.
pub(super) fn scope(problem: &Problem) -> String {
    let Some(ranges) = problem.parameter_box().ok().filter(|ranges| !ranges.names.is_empty()) else {
        return String::new();
    };
    let range =
        |(name, [low, high]): (&String, &[Rational; 2])| format!("{} ≤ {name} ≤ {}", to_text(low), to_text(high));
    format!(
        " for all constant values with {}",
        ranges.names.iter().zip(&ranges.ends).map(range).collect::<Vec<_>>().join(", ")
    )
}

fn by_name(values: &ParameterPoint, number: fn(&Rational) -> Json) -> Json {
    Json::Object(values.iter().map(|(name, value)| (name.clone(), number(value))).collect())
}

impl Summary {
    /// The worst case and the margin, in the text and in the JSON.
    pub(super) fn range_lines(&mut self, over: &OverRanges) {
        self.line(
            "worst case",
            format!("{}; any poles and margins shown are for these", describe_values(&over.worst_case)),
        );
        self.json.set("worst_case", by_name(&over.worst_case, |value| value.into()));
        self.json.set("worst_case_exact", by_name(&over.worst_case, Json::fraction));
        let (mut places, mut lines) = (object! {}, Vec::new());
        for (cost, values) in Objective::ALL.iter().filter_map(|cost| Some((cost, over.worst_cases.get(cost)?))) {
            places.set(cost.name(), by_name(values, |value| value.into()));
            let is_elsewhere = *values != over.worst_case && *cost != Objective::Norm;
            lines.extend(is_elsewhere.then(|| format!("{cost} is worst at {}", describe_values(values))));
        }
        self.json.set("worst_cases", places);
        if !lines.is_empty() {
            self.lines("elsewhere", lines);
        }
        if let Some(RangeMargin { at_least, at_most }) = &over.margin {
            let upper = at_most.as_ref().map_or_else(
                || "no larger box was found to fail".into(),
                |(factor, values)| format!("at {} it fails, for {}", to_text(factor), describe_values(values)),
            );
            self.line("margin", format!("the box is proved up to {} times its size; {upper}", to_text(at_least)));
            self.json.set("margin", at_least);
            self.json.set("margin_upper", at_most.as_ref().map(|own| &own.0));
            self.json.set("margin_case", at_most.as_ref().map(|own| by_name(&own.1, |value| value.into())));
        }
        self.line("ranges", "each cost is the worst that a search found; the parameters must not vary in time");
    }
}

/// What a report draws for a box: the loops at the worst case, at the nominal values, and at corners.
pub(super) fn subject(over: OverRanges, gain: Matrix, mut findings: Findings) -> Subject {
    let Some((problem, poles)) = over.spread else { return Subject::Nothing };
    findings.poles = poles;
    Subject::Gain(problem.into(), gain, findings.into())
}

/// The result of `region` for one gain and a box.
pub(super) fn line(line: &RangeLine) -> Summary {
    let (mut summary, name) = (Summary::new(Answer::Yes, "stabilized"), &line.gain);
    let outer = |own: &Interval| Json::list([&own.low, &own.high].map(|end| end.as_ref().map(RealRoot::to_f64)));
    summary.json.set("gains", Json::list([name]));
    summary.json.set("intervals", Json::list(line.inner.iter().map(Json::list)));
    summary.json.set("outer_intervals", Json::list(line.outer.iter().map(outer)));
    summary.json.set("left_out", Json::list(&line.left_out));
    let closed = |[low, high]: &[Rational; 2]| format!("{} ≤ {name} ≤ {}", to_text(low), to_text(high));
    summary.lines("good", line.inner.iter().map(closed).collect());
    summary.lines("at most", line.outer.iter().map(|interval| super::region::range(name, interval)).collect());
    summary.lines("left out", line.left_out.clone());
    let claim = format!(
        "each good gain serves the loop{}; no gain beyond the wider set does, apart from any left out or on a bound",
        scope(line.certificate.problem())
    );
    summary.field("proved", "proved", &claim);
    summary
}

/// The result of `region` for two gains and a box, or for the parameters under a given gain.
pub(super) fn paving(paving: &Paving) -> Summary {
    const SHOWN: usize = 8;
    let Paving { variables, bounds, inner, undecided, cut } = paving;
    let mut summary = match (inner.is_empty(), undecided.is_empty()) {
        (false, _) => Summary::new(Answer::Yes, "stabilized"),
        (true, true) => Summary::new(Answer::No, "rejected"),
        (true, false) => {
            Summary::unknown(&Undecided::new("no cell was proved to be good", "a smaller box, or certify"))
        }
    };
    let to_json = |cell: &PavingCell| Json::list(cell.iter().map(Json::list));
    let volume = |cell: &PavingCell| cell.iter().map(|[low, high]| (high - low).to_float()).product::<f64>();
    let describe = |cell: &PavingCell| {
        let range =
            |(name, [low, high]): (&String, &[Rational; 2])| format!("{} ≤ {name} ≤ {}", to_text(low), to_text(high));
        variables.iter().zip(cell).map(range).collect::<Vec<_>>().join(", ")
    };
    summary.json.set("variables", Json::list(variables));
    summary.json.set("bounds", to_json(bounds));
    summary.line("within", describe(bounds));
    for (key, label, cells) in [("inner", "good", inner), ("undecided", "undecided", undecided)] {
        summary.json.set(key, Json::list(cells.iter().map(to_json)));
        let share = cells.iter().map(volume).fold(0.0, |sum, own| sum + own) / volume(bounds);
        let mut largest: Vec<&PavingCell> = cells.iter().collect();
        largest.sort_by(|a, b| volume(b).total_cmp(&volume(a)));
        let mut lines = vec![format!("{}% of that box", float_to_text(100.0 * share, 4))];
        lines.extend(largest.into_iter().take(SHOWN).map(describe));
        lines.extend((cells.len() > SHOWN).then(|| format!("... {} cells in all; --json lists them", cells.len())));
        summary.lines(label, lines);
    }
    let claim = "each point of a good cell puts the poles in the region, and no point outside the good and the undecided \
                 cells does, for parameters that are constant in time";
    summary.field("proved", "proved", claim);
    summary.notes(&Vec::from_iter(cut.map(|cause| format!("{cause}, so the undecided cells are larger than usual"))));
    summary
}
