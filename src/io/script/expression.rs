//! Reading and working out one expression, with MATLAB's precedence and its rules for spaces in brackets.

use std::collections::BTreeSet;

use num_complex::Complex;

use super::functions;
use super::statements::CONTINUED;
use super::value::{Array, Value, concatenate};
use super::workspace::Workspace;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::decimal::{self, quoted};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::limits;

pub(super) struct Parser<'a> {
    text: &'a str,
    at: usize,
    first_line: Option<usize>,
    workspace: &'a Workspace<'a>,
    /// Directly inside brackets, a space can end an element.
    in_brackets: bool,
    depth: usize,
    /// What `end` means in the index being read.
    last_index: Option<usize>,
    /// The variables that went into the value, directly or not.
    pub sources: BTreeSet<String>,
}

pub(super) fn name_length(text: &str) -> usize {
    let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut length = 0;
    while text[length..]
        .strip_prefix(if length > 0 { "." } else { "" })
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic()))
    {
        length += 1 + text[length + 1..].find(|c| !is_name(c)).unwrap_or(text.len() - length - 1);
    }
    length
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, first_line: Option<usize>, workspace: &'a Workspace<'a>) -> Self {
        Self {
            text,
            at: 0,
            first_line,
            workspace,
            in_brackets: false,
            depth: 0,
            last_index: None,
            sources: BTreeSet::new(),
        }
    }

    /// The value of the whole text.
    pub fn whole(&mut self) -> Result<Value> {
        let value = self
            .range()
            .and_then(|value| if self.rest().trim().is_empty() { Ok(value) } else { Err(self.unexpected()) });
        value.map_err(|error| self.locate(error))
    }

    pub fn locate(&self, error: Error) -> Error {
        match self.first_line.filter(|_| !error.to_string().starts_with("line ")) {
            Some(line) => {
                error.at(format_args!("line {}", line + self.text[..self.at].matches(['\n', CONTINUED]).count()))
            }
            None => error,
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn unexpected(&self) -> Error {
        let rest = self.rest().trim().lines().next().unwrap_or_default();
        if rest.is_empty() {
            error!("the expression ends too early")
        } else {
            error!("{} is not understood", quoted(rest))
        }
    }

    /// Skips spaces, and tells whether there were any.
    fn spaces(&mut self) -> bool {
        let skipped = self.rest().len()
            - self.rest().trim_start_matches(|c: char| c.is_whitespace() && (c != '\n' || !self.in_brackets)).len();
        self.at += skipped;
        skipped > 0
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    /// The next binary operator. In brackets, `a -b` is two elements, while `a - b` and `a-b` are one.
    fn operator(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let (start, spaced) = (self.at, self.spaces());
        let found = choices.iter().copied().find(|choice| self.eat(choice));
        let is_sign = self.in_brackets
            && spaced
            && matches!(found, Some("+" | "-"))
            && !self.rest().starts_with(char::is_whitespace);
        if found.is_none() || is_sign {
            self.at = start;
        }
        found.filter(|_| !is_sign)
    }

    fn chain(&mut self, operators: &[&'static str], operand: fn(&mut Self) -> Result<Value>) -> Result<Value> {
        let mut value = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            value = value.binary(operator, operand(self)?, self.workspace.budget)?;
        }
        Ok(value)
    }

    fn sum(&mut self) -> Result<Value> {
        self.chain(&["+", "-"], |parser| {
            parser.chain(&["*", "/", "\\", ".*", "./"], |parser| parser.signed(Self::power))
        })
    }

    fn range(&mut self) -> Result<Value> {
        let first = self.sum()?;
        if self.operator(&[":"]).is_none() {
            return Ok(first);
        }
        let (first, second) = (first.into_scalar()?, self.sum()?.into_scalar()?);
        let (step, last) = if self.operator(&[":"]).is_some() {
            (second, self.sum()?.into_scalar()?)
        } else {
            (Rational::one(), second)
        };
        let count = if step.is_zero() { 0 } else { (last.minus(&first).over(&step).floor().to_float() + 1.0) as usize };
        limits::check_size(1, count)?;
        Ok(Matrix::from_fn(1, count, |_, index| first.plus(&step.times(&Rational::integer(index as i64)))).into())
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Result<Value>) -> Result<Value> {
        let mut negative = false;
        self.spaces();
        while self.rest().starts_with(['+', '-']) {
            negative ^= self.eat("-") || !self.eat("+");
            self.spaces();
        }
        match operand(self)? {
            value if !negative => Ok(value),
            Value::Array(array) => Ok(Value::Array(array.map(|entry| entry.clone().map(|number| -number)))),
            system => Value::from(Rational::integer(-1)).binary("*", system, self.workspace.budget),
        }
    }

    fn power(&mut self) -> Result<Value> {
        let mut value = self.primary()?;
        loop {
            if !self.in_brackets {
                self.spaces();
            }
            value = if self.eat(".'") {
                Value::Array(value.into_array()?.transpose())
            } else if self.eat("'") {
                Value::Array(value.into_array()?.transpose().map(|entry| entry.as_ref().map(Complex::conj)))
            } else if let Some(operator) = self.operator(&["^", ".^"]) {
                value.binary(operator, self.signed(Self::primary)?, self.workspace.budget)?
            } else {
                return Ok(value);
            };
        }
    }

    fn nested<T>(&mut self, in_brackets: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure!(self.depth < limits::NESTING, "the nesting is past the limit of {} levels", limits::NESTING);
        let outer = (std::mem::replace(&mut self.in_brackets, in_brackets), self.last_index, self.depth);
        self.depth += 1;
        let value = read(self);
        (self.in_brackets, self.last_index, self.depth) = outer;
        value
    }

    fn primary(&mut self) -> Result<Value> {
        let rest = self.rest();
        if rest.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit()) {
            self.number()
        } else if self.eat("[") {
            self.nested(true, Self::brackets)
        } else if let Some((labels, _)) = rest
            .strip_prefix('{')
            .and_then(|inside| inside.split_once('}'))
            .filter(|(inside, _)| inside.trim_start().starts_with(['\'', '"']))
        {
            // A cell array of labels, as `ss` takes for its states.
            self.at += labels.len() + 2;
            Ok(Value::Text(labels.into()))
        } else if self.eat("(") {
            let mut inner = self.arguments(&[])?;
            inner.pop().filter(|_| inner.is_empty()).ok_or_else(|| error!("parentheses must hold one expression"))
        } else if let Some(quote) = rest.chars().next().filter(|first| "'\"".contains(*first)) {
            let mut parts = Vec::new();
            while let Some((part, _)) = self.rest().strip_prefix(quote).and_then(|inside| inside.split_once(quote)) {
                self.at += part.len() + 2;
                parts.push(part);
            }
            if parts.is_empty() { Err(self.unexpected()) } else { Ok(Value::Text(parts.join(&quote.to_string()))) }
        } else {
            self.named()
        }
    }

    fn number(&mut self) -> Result<Value> {
        let rest = self.rest();
        let digits_from =
            |start: usize| start + rest[start..].find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len() - start);
        let mut end = digits_from(0);
        if rest[end..].strip_prefix('.').is_some_and(|after| !after.starts_with(['*', '/', '^', '\''])) {
            end = digits_from(end + 1);
        }
        if let Some(after) = rest[end..].strip_prefix(['e', 'E', 'd', 'D']) {
            end = digits_from(end + 1 + usize::from(after.starts_with(['+', '-'])));
        }
        let value = decimal::parse(&rest[..end].replace(['d', 'D'], "e"))?;
        self.at += end;
        let is_imaginary = ["i", "j", "I", "J"].into_iter().any(|unit| self.eat(unit));
        Ok(Value::Array(Array::filled(
            1,
            1,
            Some(if is_imaginary { Complex::new(Rational::zero(), value) } else { value.into() }),
        )))
    }

    fn brackets(&mut self) -> Result<Value> {
        let (mut rows, mut size) = (vec![Vec::new()], 0);
        // A row that has both `1,5` and `1 5` between its numbers was most likely written with decimal commas.
        let (mut tight_comma, mut bare_space) = (false, false);
        loop {
            let spaced = self.spaces();
            let (after_digit, row) = (self.text[..self.at].ends_with(|c: char| c.is_ascii_digit()), rows.len() - 1);
            let follows_comma = self.text[..self.at].trim_end().ends_with(',');
            if self.eat("]") {
                return Ok(Value::Array(concatenate(rows)?));
            } else if self.eat(";") || self.eat("\n") {
                rows.extend((!rows[row].is_empty()).then(Vec::new));
                (tight_comma, bare_space) = (false, false);
            } else if !follows_comma && self.eat(",") {
                tight_comma |= after_digit && self.rest().starts_with(|c: char| c.is_ascii_digit());
            } else if rows[row].is_empty() || spaced || follows_comma {
                bare_space |= !rows[row].is_empty() && !follows_comma;
                let element = self.range()?.into_array()?;
                size += element.entries().len().max(1);
                ensure!(
                    size <= limits::STATES.pow(2),
                    "the matrix is past the limit of {} states, inputs or outputs",
                    limits::STATES
                );
                rows[row].push(element);
            } else {
                return Err(self.unexpected());
            }
            ensure!(
                !(tight_comma && bare_space),
                "this row has commas between digits and spaces between numbers; if those are decimal commas, write points"
            );
        }
    }

    /// The arguments up to the closing parenthesis. With `extents` they are indices, where `:` and `end` have a meaning.
    fn arguments(&mut self, extents: &[usize]) -> Result<Vec<Value>> {
        self.nested(false, |parser| {
            let mut arguments = Vec::new();
            parser.spaces();
            while !parser.eat(")") {
                ensure!(arguments.len() < 100 && (arguments.is_empty() || parser.eat(",")), "{}", parser.unexpected());
                parser.spaces();
                parser.last_index = extents.get(arguments.len()).copied().or(parser.last_index);
                arguments.push(match extents.get(arguments.len()) {
                    Some(&extent) if parser.eat(":") => {
                        Matrix::from_fn(extent, 1, |index, _| Rational::integer(index as i64 + 1)).into()
                    }
                    _ => parser.range()?,
                });
                parser.spaces();
            }
            Ok(arguments)
        })
    }

    /// After an opening parenthesis, the positions that the indices pick, laid out as the result is.
    pub fn indices(&mut self, (rows, columns): (usize, usize)) -> Result<Matrix<(usize, usize)>> {
        let mut depth = 0;
        let level = |c: char| {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            (depth >= 0).then_some(depth == 0 && c == ',')
        };
        let extents = if self.rest().chars().map_while(level).any(|is_comma| is_comma) {
            vec![rows, columns]
        } else {
            vec![rows * columns]
        };
        let position = |entry: &Rational| {
            Some(entry.to_float() as usize).filter(|&index| entry.is_integer() && index > 0).map(|index| index - 1)
        };
        let list = |value: Value| {
            value
                .into_real()?
                .try_map(|entry| position(entry).ok_or_else(|| error!("an index must be a positive whole number")))
        };
        match self.arguments(&extents)?.into_iter().map(list).collect::<Result<Vec<_>>>()?.as_slice() {
            [down, across] => {
                limits::check_size(down.entries().len(), across.entries().len())?;
                Ok(Matrix::from_fn(down.entries().len(), across.entries().len(), |i, j| {
                    (down.entries()[i], across.entries()[j])
                }))
            }
            [linear] if rows <= 1 => Ok(linear.map(|&index| (0, index))),
            [linear] => {
                let picked = linear.map(|&index| if columns == 1 { (index, 0) } else { (index % rows, index / rows) });
                Ok(if columns == 1 && picked.rows() == 1 { picked.transpose() } else { picked })
            }
            _ => bail!("a matrix takes one or two indices"),
        }
    }

    fn named(&mut self) -> Result<Value> {
        let name = &self.rest()[..name_length(self.rest())];
        ensure!(!name.is_empty(), "{}", self.unexpected());
        self.at += name.len();
        if let Some(index) = self.last_index.filter(|_| name == "end") {
            return Ok(Rational::integer(index as i64).into());
        }
        if !self.in_brackets {
            self.spaces();
        }
        let is_call = self.eat("(");
        let Some(value) = self.workspace.look_up(name, &mut self.sources)? else {
            let arguments = if is_call { self.arguments(&[])? } else { Vec::new() };
            return functions::call(name, arguments, self.workspace.budget)?.checked();
        };
        if !is_call {
            return Ok(value);
        }
        let array = value.into_array()?;
        let pick = |&(i, j): &(usize, usize)| {
            (i < array.rows() && j < array.columns())
                .then(|| array[(i, j)].clone())
                .ok_or_else(|| error!("an index is beyond the size of {name}"))
        };
        Ok(Value::Array(self.indices(array.shape())?.try_map(pick)?))
    }
}
