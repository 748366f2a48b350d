//! Messages name options as the command spells them. A Python user must read the keywords instead.

use crate::jobs::options::{Kind, OptionSpec, flag};
use crate::jobs::{self, Job};

/// The options of all the jobs, since one job's advice may name another job's option.
pub(super) struct Keywords(Vec<OptionSpec>);

impl Keywords {
    pub fn new() -> Self {
        Self(jobs::all().iter().flat_map(Job::all_options).collect())
    }

    /// Turns `--max-gain` into `max_gain=`, `--order 1` into `order=1` and `--combine max` into `combine="max"`.
    /// Dashes that begin no option's name, as in a formula or a file's name, stay as they are.
    pub fn respell(&self, message: &str) -> String {
        let (mut done, mut rest) = (String::new(), message);
        while let Some(start) = rest.find("--") {
            done += &rest[..start];
            let (word, after) = split_word(&rest[start..]);
            let starts_word = done.is_empty() || done.ends_with([' ', '(']);
            let (spelled, after) = self.keyword(word, after).filter(|_| starts_word).unwrap_or((word.into(), after));
            done += &spelled;
            rest = after;
        }
        done + rest
    }

    /// The keyword for a flag, with the value that follows it if any, and the text that is left.
    fn keyword<'a>(&self, word: &str, after: &'a str) -> Option<(String, &'a str)> {
        if word == "--json" {
            return Some(("the attribute data".into(), after));
        }
        let specs: Vec<&OptionSpec> = self.0.iter().filter(|spec| flag(spec.name) == word).collect();
        // `from` is a reserved word in Python.
        let name = specs.first().map(|spec| if spec.name == "from" { "from_" } else { spec.name })?;
        let (value, after_value) = after.strip_prefix(' ').map_or(("", after), split_word);
        let offers = |spec: &&OptionSpec| matches!(&spec.kind, Kind::Choice(words) if words.iter().any(|w| w == value));
        Some(if matches!(specs[0].kind, Kind::Switch) {
            (format!("{name}=True"), after)
        } else if after.starts_with(':') {
            (name.into(), after)
        } else if specs.iter().any(offers) || (name == "controller" && ["pi", "pd", "pid"].contains(&value)) {
            (format!("{name}=\"{value}\""), after_value)
        } else if value.starts_with(|first: char| first.is_ascii_digit()) {
            (format!("{name}={value}"), after_value)
        } else {
            (format!("{name}="), after)
        })
    }
}

/// The leading letters, digits and hyphens, and the rest.
fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-').unwrap_or(text.len()))
}
