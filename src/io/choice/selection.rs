//! The plants that the user names with `--var`.

use super::Script;
use super::candidate::{Candidate, Form};
use crate::error::{Result, bail, ensure, error};
use crate::io::options::{ReadOptions, Selection};
use crate::io::script::{Traced, Value, Workspace};
use crate::model::Key;

/// A [`Selection`] whose expressions have been evaluated.
pub(super) struct Request {
    subject: Option<(String, Traced)>,
    pub keys: Vec<(Key, Traced)>,
}

pub(super) fn evaluate(selection: &Selection, workspace: &mut Workspace<'_>) -> Result<Request> {
    let mut value_of = |text: &str| look_up(text, workspace).map_err(|cause| cause.at(format_args!("--var {text}")));
    let subject =
        selection.subject.as_ref().map(|text| value_of(text).map(|value| (text.clone(), value))).transpose()?;
    let keys = selection.keys.iter().map(|(key, text)| Ok((*key, value_of(text)?))).collect::<Result<_>>()?;
    Ok(Request { subject, keys })
}

/// An expression in the script's last variables, or `NAME@LINE` for the value that a line gave to a name.
/// `@LINE` alone is the last system that the line made.
fn look_up(text: &str, workspace: &mut Workspace<'_>) -> Result<Traced> {
    let trace = &workspace.trace;
    let traced = |step| Traced { value: trace[step].value.clone(), step };
    let value = if let Some((name, line)) = text.split_once('@') {
        let line: usize = line.parse().map_err(|_| error!("a line's number must follow the @"))?;
        let is_wanted = |step: &_| {
            if name.is_empty() {
                matches!(trace[*step].value, Value::System(_))
            } else {
                trace.name(*step) == Some(name)
            }
        };
        traced(
            trace
                .ids()
                .filter(|&step| trace[step].line == line)
                .rfind(is_wanted)
                .ok_or_else(|| error!("line {line} sets no such variable"))?,
        )
    } else {
        // The variable may have been cleared, or belong to a function.
        let earlier = trace
            .ids()
            .rfind(|&step| trace.name(step) == Some(text))
            .filter(|_| !workspace.variables().contains_key(text.split('.').next().unwrap_or_default()));
        match earlier {
            Some(step) => traced(step),
            None => workspace.evaluate_text(text)?,
        }
    };
    let Some(cause) = value.value.cause() else { return Ok(value) };
    let names: Vec<&str> = workspace.variables().keys().take(30).map(String::as_str).collect();
    ensure!(
        !cause.to_string().ends_with("is not defined") || cause.to_string().starts_with("line "),
        "{cause}; the variables are {}",
        names.join(", ")
    );
    Err(cause.clone())
}

impl Script<'_> {
    pub(super) fn requested(
        &self,
        request: &Request,
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Candidate>> {
        let key = |wanted: Key| request.keys.iter().find(|(key, _)| *key == wanted).map(|(_, own)| own.clone());
        let form = match (&request.subject, key(Key::A), key(Key::Num).zip(key(Key::Den))) {
            (None, Some(a), _) => Form::Matrices { a, b: key(Key::B), beside: None },
            (None, _, Some((num, den))) => Form::Ratio { num, den, beside: None },
            (None, ..) => return self.choose(options, warnings),
            (Some((text, own)), ..) => match &own.value {
                Value::System(_) => Form::System(own.clone()),
                value if value.is_array() && value.shape().is_ok_and(|(rows, columns)| rows == columns) => {
                    let b = self.partner_of(own).or(key(Key::B));
                    ensure!(
                        b.is_some() || options.is_for_observer,
                        "--var {text}: this is a matrix, and no B goes with it; give --var A={text},B=NAME"
                    );
                    Form::Matrices { a: own.clone(), b, beside: None }
                }
                value => match self.plants_of_list(value) {
                    Some(forms) => return self.all_of_list(text, forms),
                    None => bail!("--var {text}: this is no system, struct or square matrix"),
                },
            },
        };
        let mut candidate = self.candidate(form, None);
        // The calls that design for it still tell its time domain and its weights.
        let is_same = |other: &Candidate| self.trace.origin(other.step()) == self.trace.origin(candidate.step());
        candidate.uses = self.uses.iter().filter(|own| self.candidates_of(own).iter().any(is_same)).cloned().collect();
        candidate.name = candidate.name.or(request.subject.as_ref().map(|(text, _)| format!("({text})")));
        Ok(vec![candidate])
    }
}
