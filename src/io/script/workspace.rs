//! The variables of a script, and what each kind of statement does to them.

use std::collections::{BTreeMap, BTreeSet};

use super::expression::{Parser, name_length};
use super::functions::SYSTEM_MAKERS;
use super::statements::{CONTINUED, Statement};
use super::value::{Array, Value};
use crate::budget::Budget;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::decimal::quoted;
use crate::exact::{Rational, Ring};
use crate::model::limits;

/// The most numbers that all variables may hold together.
const MOST_ENTRIES: usize = 16_000_000;
/// These can set any variable.
const UNBOUNDED: &str = "load eval evalc evalin assignin run source feval uiload uiimport syms global clearvars";
/// These are known not to be scripts, although they stand alone or take bare words.
const HARMLESS: &str = "clc close figure format hold grid axis clf cla shg drawnow pkg warning more who whos tic toc pause disp echo \
                        legend title xlabel ylabel box zoom diary addpath save help beep home sgrid zgrid rng print break continue";
const BLOCK_OPENERS: &str = "if for parfor while switch try do unwind_protect";
const BLOCK_CLOSERS: &str = "end endif endfor endwhile endswitch end_try_catch end_unwind_protect until endfunction";
const BLOCK_MIDDLES: &str = "else elseif case otherwise catch";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

pub(super) struct Binding {
    pub value: Result<Value>,
    pub sources: BTreeSet<String>,
    /// Whether it is a system, or was meant to be one.
    pub is_system: bool,
}

pub(super) struct Workspace<'a> {
    pub budget: &'a Budget,
    pub bindings: BTreeMap<String, Binding>,
    entries: usize,
}

impl<'a> Workspace<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, bindings: BTreeMap::new(), entries: 0 }
    }

    /// A variable, or a matrix of a state-space variable. Its ancestry is added to `sources`.
    pub fn look_up(&self, name: &str, sources: &mut BTreeSet<String>) -> Result<Option<Value>> {
        let (owner, field) =
            if self.bindings.contains_key(name) { (name, "") } else { name.rsplit_once('.').unwrap_or((name, "")) };
        let Some(binding) = self.bindings.get(owner) else { return Ok(None) };
        sources.extend(binding.sources.iter().take(1000).cloned().chain([owner.into()]));
        Ok(match (binding.value.as_ref().map_err(Error::clone)?, field.to_uppercase().as_str()) {
            (value, "") => Some(value.clone()),
            (Value::StateSpace(matrices, _), letter) if letter.len() == 1 => {
                "ABCD".find(letter).map(|index| matrices[index].clone().into())
            }
            _ => None,
        })
    }

    pub fn run(&mut self, statements: &[Statement], warnings: &mut Vec<String>) -> Result<()> {
        // The lines of the blocks that are open. Their conditions are not worked out.
        let mut blocks: Vec<usize> = Vec::new();
        for (position, Statement { text, line }) in statements.iter().enumerate() {
            self.budget.check().map_err(|cause| error!("line {line}: {cause}"))?;
            let mut text = text.as_str();
            let word = &text[..name_length(text)];
            if is_among(word, BLOCK_OPENERS) || is_among(word, BLOCK_MIDDLES) {
                blocks.extend(is_among(word, BLOCK_OPENERS).then_some(*line));
                text = &text[word.len()..];
                // A loop's variable, or an assignment on the same line, is set under the condition too.
                if let Some(equals) = assignment_sign(text) {
                    let before = text[..equals]
                        .trim_end()
                        .trim_end_matches(|c: char| c != '(' && text[..equals].trim_end().ends_with(')'))
                        .trim_end_matches('(');
                    self.spoil(
                        before.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default(),
                        &conditional(*line, *line),
                        false,
                    );
                }
                continue;
            }
            match (word, assignment_sign(text)) {
                ("function", _) if position == 0 => {}
                ("function" | "return", _) if blocks.is_empty() => break,
                ("return", _) => bail!("line {line}: a return under a condition is not understood"),
                _ if is_among(word, BLOCK_CLOSERS) => _ = blocks.pop(),
                (_, Some(equals)) => self.assign(text, equals, *line, blocks.first().copied(), warnings)?,
                _ => self.command(word, text[word.len()..].trim(), *line, blocks.is_empty())?,
            }
        }
        Ok(())
    }

    fn command(&mut self, word: &str, rest: &str, line: usize, is_certain: bool) -> Result<()> {
        let is_known = self.bindings.keys().any(|name| name.split('.').next() == word.split('.').next());
        let is_call = rest.starts_with('(');
        if word == "clear" && (is_certain || self.bindings.is_empty()) && !rest.contains(['-', '*']) {
            let names: Vec<&str> =
                rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|name| !name.is_empty()).collect();
            let is_everything = names.is_empty() || names == ["all"] || names == ["variables"];
            self.bindings
                .retain(|name, _| !is_everything && !names.contains(&name.split('.').next().unwrap_or_default()));
            return Ok(());
        }
        let changes_in_place = rest.ends_with("++")
            || rest.ends_with("--")
            || (word == "set" && self.bindings.values().any(|binding| binding.is_system) && rest.contains("Ts"));
        let is_harmless = is_known
            || is_among(word, HARMLESS)
            || (is_call && !is_among(word, UNBOUNDED) && word != "clear")
            || (word.starts_with("clear") && self.bindings.is_empty());
        let is_value = word.is_empty() && rest.starts_with(|c: char| c.is_ascii_digit() || "(['\"".contains(c));
        ensure!(
            (is_harmless || is_value) && !changes_in_place,
            "line {line}: {} could change the plant, and is not understood",
            quoted(format!("{word} {rest}").trim())
        );
        Ok(())
    }

    fn assign(
        &mut self,
        text: &str,
        equals: usize,
        line: usize,
        block: Option<usize>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let (target, source) = (text[..equals].trim(), &text[equals + 1..]);
        let (name, maker) = (&target[..name_length(target)], &source.trim_start()[..name_length(source.trim_start())]);
        ensure!(
            !is_among(maker, "eval evalc evalin"),
            "line {line}: {maker} could change the plant, and is not understood"
        );
        warnings.extend(
            (maker == "c2d")
                .then(|| format!("line {line}: c2d is passed over; to sample a continuous plant, use --sample")),
        );
        if name.is_empty() {
            ensure!(target.starts_with('['), "line {line}: {} is not understood", quoted(target));
            let names: Vec<&str> =
                target.trim_matches(['[', ']']).split([',', ' ']).filter(|name| !name.is_empty()).collect();
            let mut parser = Parser::new(
                source.trim().strip_prefix("ssdata").filter(|_| maker == "ssdata").unwrap_or(source),
                Some(line),
                self,
            );
            let values: Vec<Value> = match (parser.whole(), maker, block) {
                (Ok(Value::StateSpace(matrices, dt)), "ssdata", None) => {
                    matrices.into_iter().map(Value::from).chain([dt.into()]).collect()
                }
                (Ok(sizes), "size", None) => sizes.into_real()?.into_entries().into_iter().map(Value::from).collect(),
                _ => Vec::new(),
            };
            // The second result of `lqr` is called S by custom, and is no cross weight.
            let is_riccati = |index: usize| index == 1 && is_among(maker, "lqr dlqr lqi lqry lqrd");
            for (index, name) in names.into_iter().enumerate().filter(|(index, _)| !is_riccati(*index)) {
                let value = values
                    .get(index)
                    .cloned()
                    .ok_or_else(|| error!("line {line}: the results of {maker} are not understood"));
                self.bind(&name[..name_length(name)], Binding { value, sources: BTreeSet::new(), is_system: false })?;
            }
            return Ok(());
        }
        let (owner, field) = name.rsplit_once('.').unwrap_or((name, ""));
        if !field.is_empty() && self.bindings.get(owner).is_some_and(|binding| binding.is_system) {
            if !field.to_lowercase().ends_with("name") {
                self.spoil(owner, &error!("line {line}: a change to {name} is not understood"), true);
            }
            return Ok(());
        }
        let mut parser = Parser::new(source, Some(line + text[..equals].matches(CONTINUED).count()), self);
        let value = block.map_or_else(|| parser.whole(), |opened| Err(conditional(line, opened)));
        let mut sources = std::mem::take(&mut parser.sources);
        let value = value.and_then(|value| self.update(name, target[name.len()..].trim(), value, &mut sources, line));
        let was_system = self.bindings.get(name).is_some_and(|binding| binding.is_system);
        let is_system = value.as_ref().map_or(was_system || SYSTEM_MAKERS.contains(&maker), Value::is_system);
        self.bind(name, Binding { value, sources, is_system })
    }

    /// The variable's new value, where the target has indices or Octave's `+=`.
    fn update(
        &self,
        name: &str,
        suffix: &str,
        value: Value,
        sources: &mut BTreeSet<String>,
        line: usize,
    ) -> Result<Value> {
        if suffix.is_empty() {
            return Ok(value);
        }
        let old = self.look_up(name, sources)?;
        let mut parser = Parser::new(suffix.strip_prefix('(').unwrap_or_default(), Some(line), self);
        let change = || match old {
            Some(old) if ["+", "-", "*", "/"].contains(&suffix) => old.binary(suffix, value, self.budget),
            old if suffix.starts_with('(') && suffix.ends_with(')') => {
                let (old, new) = (
                    old.map_or_else(|| Ok(Array::from_entries(0, 0, Vec::new())), Value::into_array)?,
                    value.into_array()?,
                );
                let places = parser.indices(old.shape())?;
                let is_vector = |shape: (usize, usize)| shape.0.min(shape.1) == 1;
                let fits = new.shape() == (1, 1)
                    || new.shape() == places.shape()
                    || (is_vector(new.shape())
                        && is_vector(places.shape())
                        && new.entries().len() == places.entries().len());
                ensure!(
                    fits,
                    "a {}×{} matrix does not fit {}×{} places",
                    new.rows(),
                    new.columns(),
                    places.rows(),
                    places.columns()
                );
                let (rows, columns) = places
                    .entries()
                    .iter()
                    .fold(old.shape(), |(rows, columns), &(i, j)| (rows.max(i + 1), columns.max(j + 1)));
                limits::check_size(rows, columns)?;
                let mut array = Array::filled(rows, columns, Some(Rational::zero().into()));
                array.set_block(0, 0, &old);
                places
                    .entries()
                    .iter()
                    .zip(new.entries().iter().cycle())
                    .for_each(|(&at, entry)| array[at] = entry.clone());
                Ok(Value::Array(array))
            }
            _ => bail!("the assignment to {name}{} is not understood", suffix.escape_debug()),
        };
        change().map_err(|error| Parser::new("", Some(line), self).locate(error))
    }

    fn bind(&mut self, name: &str, binding: Binding) -> Result<()> {
        let size = |binding: &Binding| 8 + binding.sources.len() + binding.value.as_ref().map_or(0, Value::size);
        self.entries += size(&binding);
        self.entries -= self.bindings.insert(name.into(), binding).as_ref().map_or(0, size);
        ensure!(self.entries <= MOST_ENTRIES, "the script's variables are past the limit of {MOST_ENTRIES} numbers");
        Ok(())
    }

    fn spoil(&mut self, name: &str, error: &Error, is_system: bool) {
        _ = self.bind(name, Binding { value: Err(error.clone()), sources: BTreeSet::new(), is_system });
    }
}

fn conditional(line: usize, opened: usize) -> Error {
    error!("line {line}: this is set inside the loop or condition of line {opened}, which is not run")
}

/// The position of the `=` that makes a statement an assignment.
fn assignment_sign(text: &str) -> Option<usize> {
    let (bytes, mut depth) = (text.as_bytes(), 0);
    let is_assignment = |at: usize| bytes.get(at + 1) != Some(&b'=') && at > 0 && !b"=<>~!".contains(&bytes[at - 1]);
    (0..bytes.len()).take_while(|&at| !b"'\"".contains(&bytes[at])).find(|&at| {
        depth += i32::from(b"([{".contains(&bytes[at])) - i32::from(b")]}".contains(&bytes[at]));
        depth == 0 && bytes[at] == b'=' && is_assignment(at)
    })
}
