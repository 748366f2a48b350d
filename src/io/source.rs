//! What was read from a plant file, and from where in it.

use std::fmt::{Display, Formatter};

use super::json::{Json, object};
use crate::algebra::Fraction;
use crate::exact::decimal::to_brief;
use crate::exact::{Rational, Ring};
use crate::model::{Key, ParameterValues, Plant, PlantBuilder, PlantParameter, polynomial_text};

/// A plant's keys as a reader found them, before they are checked.
pub(super) struct Reading {
    pub builder: PlantBuilder,
    pub variable: Option<String>,
    pub line: Option<usize>,
    pub notes: Vec<String>,
}

impl From<PlantBuilder> for Reading {
    fn from(builder: PlantBuilder) -> Self {
        Self { builder, variable: None, line: None, notes: Vec::new() }
    }
}

/// Where a plant came from, so that a user can see that a result is about the plant that they mean.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// The file, where the plant was read from one.
    pub file: Option<String>,
    /// The variable of the script or the workspace, as `--var` would name it.
    pub variable: Option<String>,
    /// The line of the script that gave the variable its value.
    pub line: Option<usize>,
    /// The optional keys that were taken from the file.
    pub keys: Vec<&'static str>,
    /// Why this variable was chosen, and what else there is to know about the reading.
    pub notes: Vec<String>,
    /// States, inputs and outputs.
    size: [usize; 3],
    dt: Rational,
    /// The keys as the user gave them, without the defaults.
    written: PlantBuilder,
}

pub(super) fn size_text(states: usize, inputs: usize, outputs: usize, is_discrete: bool) -> String {
    let counted = |count: usize, thing: &str| format!("{count} {thing}{}", if count == 1 { "" } else { "s" });
    let time = if is_discrete { "discrete" } else { "continuous" };
    format!("{}, {}, {}, {time}", counted(states, "state"), counted(inputs, "input"), counted(outputs, "output"))
}

pub(super) fn parameters_to_json(parameters: &[PlantParameter]) -> Json {
    let values = |parameter: &PlantParameter| match &parameter.values {
        ParameterValues::Range { low, nominal, high } => Json::list([low, nominal, high].map(Json::exact)),
        ParameterValues::Positive => "positive".into(),
        ParameterValues::Real => "real".into(),
    };
    Json::Object(parameters.iter().map(|parameter| (parameter.name.clone(), values(parameter))).collect())
}

pub(super) fn entry_to_json(entry: &Fraction) -> Json {
    entry.as_number().map_or_else(|| entry.to_string().into(), Json::exact)
}

impl Source {
    pub(super) fn new(Reading { builder, variable, line, notes }: Reading, plant: &Plant) -> Self {
        let is_optional = |key: &&Key| !matches!(key, Key::A | Key::B | Key::Num | Key::Den);
        let mut keys: Vec<&str> = builder.given.keys().filter(is_optional).map(|key| key.name()).collect();
        keys.extend((plant.has_delay() && !keys.contains(&"delay")).then_some("delay"));
        keys.extend((!plant.parameters().is_empty()).then_some("parameters"));
        let written = PlantBuilder { parameters: plant.parameters().to_vec(), ..builder };
        let size = [plant.states(), plant.inputs(), plant.outputs()];
        Self { file: None, variable, line, keys, notes, size, dt: plant.dt().clone(), written }
    }

    /// The factor that `num` and `den` share, as text. No gain can move its roots.
    pub(crate) fn shared_factor(&self) -> Option<String> {
        let factor = self.written.clone().take_ratio().ok()??.shared_factor()?;
        Some(polynomial_text(&factor, if self.dt.is_zero() { 's' } else { 'z' }))
    }

    /// `note` is one more note, which only this result has.
    pub(crate) fn to_json(&self, note: Option<String>) -> Json {
        let [states, inputs, outputs] = self.size;
        object! {
            "file": self.file.as_ref(),
            "variable": self.variable.as_ref(),
            "line": self.line,
            "states": states,
            "inputs": inputs,
            "outputs": outputs,
            "time": if self.dt.is_zero() { "continuous" } else { "discrete" },
            "dt": &self.dt,
            "keys": Json::list(self.keys.iter().copied()),
            "notes": Json::list(self.notes.iter().chain(&note)),
        }
    }

    /// The plant as a plant file has it, with just the keys that the user gave.
    pub(crate) fn plant_to_json(&self) -> Json {
        let (mut json, written) = (object! {}, &self.written);
        json.set_some("name", written.name.as_ref());
        json.set_some("parameters", (!written.parameters.is_empty()).then(|| parameters_to_json(&written.parameters)));
        if let Some(transfer) = &written.transfer {
            let formula = |function: &crate::model::TransferFunction| Json::from(function.formula(transfer.variable));
            json.set(
                "tf",
                if let [only] = transfer.entries.entries() {
                    formula(only)
                } else {
                    Json::rows(&transfer.entries, formula)
                },
            );
        }
        for (key, given) in written.given.iter().filter(|(_, given)| !given.entries.entries().is_empty()) {
            let entry = |entry: &Option<Fraction>| entry.as_ref().map_or(Json::Null, entry_to_json);
            let is_column = given.flat && matches!(key, Key::B | Key::B1) && given.entries.columns() == self.size[0];
            json.set(
                key.name(),
                match (key, given.entries.entries()) {
                    (Key::Dt, _) => Json::exact(&self.dt),
                    (Key::Delay, [only]) => entry(only),
                    (Key::Num | Key::Den | Key::Delay, list) => Json::list(list.iter().map(entry)),
                    _ if is_column => Json::rows(&given.entries.transpose(), entry),
                    (Key::A | Key::B | Key::C | Key::Q | Key::R, _) => Json::rows(&given.entries, entry),
                    (_, list @ [_, _, ..]) if given.flat => Json::list(list.iter().map(entry)),
                    _ => Json::rows(&given.entries, entry),
                },
            );
        }
        json
    }
}

/// One line, such as `rig.m, G on line 3: 2 states, 1 input, 1 output, continuous; with Q, R`.
impl Display for Source {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        let variable = self
            .variable
            .as_ref()
            .map(|name| self.line.map_or_else(|| name.clone(), |line| format!("{name} on line {line}")));
        let place: Vec<String> = self.file.iter().cloned().chain(variable).collect();
        let [states, inputs, outputs] = self.size;
        write!(out, "{}{}", place.join(", "), if place.is_empty() { "" } else { ": " })?;
        write!(out, "{}", size_text(states, inputs, outputs, !self.dt.is_zero()))?;
        if !self.dt.is_zero() {
            write!(out, " with dt = {}", to_brief(&self.dt))?;
        }
        let keys: Vec<&str> = self.keys.iter().copied().filter(|key| *key != "dt").collect();
        if keys.is_empty() { Ok(()) } else { write!(out, "; takes {}", keys.join(", ")) }
    }
}
