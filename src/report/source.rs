//! Telling the user which plants were read: the result of `show`, and the `source` of every other result.

use super::summary::aligned;
use super::{Answer, Report, Summary};
use crate::exact::Matrix;
use crate::io::Source;
use crate::io::json::Json;

/// The text names at most this many plants. The JSON has all.
const LISTED: usize = 12;

fn lines_of(value: &Json) -> Vec<String> {
    let row = |own: &Json| {
        if let Json::List(entries) = own { entries.iter().flat_map(lines_of).collect() } else { Vec::new() }
    };
    match value {
        Json::Text(text) | Json::Number(text) => vec![text.clone()],
        Json::List(items) => {
            let rows = if matches!(items.first(), Some(Json::List(_))) {
                items.iter().map(row).collect()
            } else {
                vec![row(value)]
            };
            Matrix::from_rows(rows).map_or_else(|_| Vec::new(), |cells| aligned(&cells))
        }
        Json::Object(fields) => {
            fields.iter().map(|(name, own)| format!("{name}: {}", lines_of(own).concat())).collect()
        }
        Json::Null | Json::Bool(_) => vec!["nan".into()],
    }
}

impl Report {
    /// The result of `show`: the plants as they were read. Its JSON is itself a plant file.
    pub fn of_sources(sources: &[Source]) -> Self {
        let mut summary = Summary::new(Answer::Yes, "read");
        let plants: Vec<Json> = sources.iter().map(Source::plant_to_json).collect();
        for (source, plant) in sources.iter().zip(&plants) {
            summary.line("source", source.to_string());
            source.notes.iter().for_each(|note| summary.line("note", note));
            let Json::Object(keys) = plant else { continue };
            keys.iter().for_each(|(key, value)| summary.lines(key, lines_of(value)));
        }
        summary.json.set("source", Json::list(sources.iter().map(|source| source.to_json(None))));
        summary.json.set("plants", Json::List(plants));
        Self::plain(summary)
    }

    /// Adds where the plants came from, as the command's results have it.
    #[must_use]
    pub fn with_sources(mut self, sources: &[Source]) -> Self {
        let summary = &mut self.summary;
        let has_source = matches!(&summary.json, Json::Object(keys) if keys.iter().any(|(key, _)| key == "source"));
        if has_source || sources.is_empty() {
            return self;
        }
        let mut described = Vec::new();
        for source in sources {
            let factor = (summary.answer == Answer::No).then(|| source.shared_factor()).flatten();
            let note = factor.map(|factor| {
                format!("num and den share the factor {factor}, whose roots no gain can move; give the plant as tf if it should cancel")
            });
            note.iter().for_each(|note| summary.line("note", note));
            described.push(source.to_json(note));
        }
        let more = (sources.len() > LISTED).then(|| format!("and {} more", sources.len() - LISTED));
        summary.lines("source", sources.iter().take(LISTED).map(Source::to_string).chain(more).collect());
        summary.json.set("source", Json::List(described));
        self
    }
}
