//! Parsing one expression, with MATLAB's precedence and its rules for spaces inside brackets.

use std::rc::Rc;

use super::lines::CONTINUED;
use super::{Access, Action, Expression, Function, Path, Row, Statement, name_length};
use crate::algebra::Fraction;
use crate::error::{Error, Result, bail, ensure, error};
use crate::exact::Ring;
use crate::exact::decimal::{self, quoted};
use crate::io::script::scalar::imaginary_unit;
use crate::model::limits;

/// The binary operators below the power, from the loosest to the tightest. A range's `:` is a level of its own.
const LEVELS: [&[&str]; 8] = [
    &["||"],
    &["&&"],
    &["|"],
    &["&"],
    &["==", "~=", "!=", "<=", ">=", "<", ">"],
    &[":"],
    &["+", "-"],
    &["*", "/", "\\", ".*", "./"],
];

/// Parses a text that is one expression and nothing else.
pub(in crate::io::script) fn parse_expression(text: &str) -> Result<Expression> {
    let mut parser = Parser::new(text, 0);
    let expression = parser.expression()?;
    if parser.rest().trim().is_empty() { Ok(expression) } else { Err(parser.unexpected()) }
}

pub(super) struct Parser<'a> {
    text: &'a str,
    at: usize,
    pub line: usize,
    /// Directly inside brackets or braces, a space can end an element.
    in_brackets: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, line: usize) -> Self {
        Self { text, at: 0, line, in_brackets: false, depth: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn unexpected(&self) -> Error {
        let rest = self.rest().trim().lines().next().unwrap_or_default();
        let follows_digit = self.text[..self.at].ends_with(|c: char| c.is_ascii_digit() || c == ')');
        match rest.chars().next() {
            None => error!("the expression ends too early"),
            Some(',') if follows_digit => error!("a comma between digits looks like a decimal comma; write a point"),
            Some(next) if follows_digit && (next.is_ascii_alphabetic() || next == '(') => {
                error!("{} is not understood; a product needs a *", quoted(rest))
            }
            Some(_) => error!("{} is not understood", quoted(rest)),
        }
    }

    /// Skips spaces, and tells whether there were any.
    pub fn spaces(&mut self) -> bool {
        let rest = self.rest();
        let length =
            rest.len() - rest.trim_start_matches(|c: char| c.is_whitespace() && (c != '\n' || !self.in_brackets)).len();
        self.line += if self.line > 0 { rest[..length].matches(['\n', CONTINUED]).count() } else { 0 };
        self.at += length;
        length > 0
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    pub fn name(&mut self) -> Option<String> {
        let name = &self.rest()[..name_length(self.rest())];
        self.at += name.len();
        (!name.is_empty()).then(|| name.into())
    }

    /// The next binary operator. In brackets, `a -b` is two elements, while `a - b` and `a-b` are one.
    fn operator(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let (start, spaced) = ((self.at, self.line), self.spaces());
        let found = choices.iter().copied().find(|choice| self.eat(choice));
        let is_sign = self.in_brackets
            && spaced
            && matches!(found, Some("+" | "-"))
            && !self.rest().starts_with(char::is_whitespace);
        let is_longer = matches!(found, Some("|" | "&")) && self.rest().starts_with(['|', '&']);
        let found = found.filter(|_| !is_sign && !is_longer);
        if found.is_none() {
            (self.at, self.line) = start;
        }
        found
    }

    pub fn expression(&mut self) -> Result<Expression> {
        self.level(0)
    }

    fn level(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.prefixed(Self::power) };
        let (first, mut others) = (self.level(level + 1)?, Vec::new());
        while let Some(operator) = self.operator(operators) {
            others.push((operator, self.level(level + 1)?));
        }
        Ok(match others.first() {
            None => first,
            Some((":", _)) => {
                Expression::Range([first].into_iter().chain(others.into_iter().map(|(_, end)| end)).collect())
            }
            Some(_) => Expression::Chain(first.into(), others),
        })
    }

    fn prefixed(&mut self, operand: fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        let mut is_negative = false;
        self.spaces();
        while self.rest().starts_with(['+', '-']) {
            is_negative ^= self.eat("-") || !self.eat("+");
            self.spaces();
        }
        let operand = match self.eat("~") || self.eat("!") {
            true => Expression::Unary("~", self.nested(self.in_brackets, |parser| parser.prefixed(operand))?.into()),
            false => operand(self)?,
        };
        Ok(match operand {
            Expression::Number(number) if is_negative => Expression::Number(number.negated()),
            _ if is_negative => Expression::Unary("-", operand.into()),
            _ => operand,
        })
    }

    /// Powers and transposes have one precedence, and apply from left to right.
    fn power(&mut self) -> Result<Expression> {
        let mut value = self.accessed()?;
        for _ in 0..8 {
            if !self.in_brackets {
                self.spaces();
            }
            value = if let Some(transpose) = [".'", "'"].into_iter().find(|sign| self.eat(sign)) {
                Expression::Unary(transpose, value.into())
            } else if let Some(operator) = self.operator(&["^", ".^", "**"]) {
                let operator = if operator == "**" { "^" } else { operator };
                Expression::Chain(value.into(), vec![(operator, self.prefixed(Self::accessed)?)])
            } else {
                return Ok(value);
            };
        }
        bail!("there are too many powers or transposes in a row")
    }

    fn nested<T>(&mut self, in_brackets: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure!(self.depth < limits::NESTING, "the nesting is past the limit of {} levels", limits::NESTING);
        let outer = std::mem::replace(&mut self.in_brackets, in_brackets);
        self.depth += 1;
        let value = read(self);
        (self.in_brackets, self.depth) = (outer, self.depth - 1);
        value
    }

    fn accessed(&mut self) -> Result<Expression> {
        if let Some(path) = self.path()? {
            return Ok(Expression::Path(path));
        }
        let base = self.primary()?;
        let can_be_indexed =
            matches!(base, Expression::Matrix(_) | Expression::Cells(_)) && self.rest().starts_with(['(', '{']);
        Ok(if can_be_indexed { Expression::Indexed(base.into(), self.accesses()?) } else { base })
    }

    pub fn path(&mut self) -> Result<Option<Path>> {
        self.name().map(|name| Ok(Path { name, accesses: self.accesses()? })).transpose()
    }

    fn accesses(&mut self) -> Result<Vec<Access>> {
        let mut accesses = Vec::new();
        loop {
            ensure!(accesses.len() < limits::NESTING, "the nesting is past the limit of {} levels", limits::NESTING);
            if !self.in_brackets {
                self.spaces();
            }
            accesses.push(if self.eat("(") {
                Access::Parentheses(self.arguments(")")?)
            } else if self.eat("{") {
                Access::Braces(self.arguments("}")?)
            } else if self.eat(".(") {
                Access::Field(self.parenthesized()?)
            } else if self.rest().strip_prefix('.').is_some_and(|after| name_length(after) > 0) {
                self.eat(".");
                Access::Field(Expression::Text(self.name().unwrap_or_default()))
            } else {
                return Ok(accesses);
            });
        }
    }

    fn parenthesized(&mut self) -> Result<Expression> {
        let mut inner = self.arguments(")")?;
        inner.pop().filter(|_| inner.is_empty()).ok_or_else(|| error!("parentheses must hold one expression"))
    }

    fn primary(&mut self) -> Result<Expression> {
        let rest = self.rest();
        if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            self.number()
        } else if self.eat("[") {
            Ok(Expression::Matrix(self.nested(true, |parser| parser.rows("]"))?))
        } else if self.eat("{") {
            Ok(Expression::Cells(self.nested(true, |parser| parser.rows("}"))?))
        } else if self.eat("(") {
            self.parenthesized()
        } else if self.eat("@") {
            self.nested(self.in_brackets, Self::anonymous)
        } else if let Some(quote) = rest.chars().next().filter(|first| "'\"".contains(*first)) {
            let mut parts = Vec::new();
            while let Some((part, _)) = self.rest().strip_prefix(quote).and_then(|inside| inside.split_once(quote)) {
                self.at += part.len() + 2;
                parts.push(part);
            }
            ensure!(!parts.is_empty(), "a string is not closed");
            Ok(Expression::Text(parts.join(&quote.to_string())))
        } else {
            Err(self.unexpected())
        }
    }

    fn anonymous(&mut self) -> Result<Expression> {
        self.spaces();
        if let Some(Path { name, .. }) = self.path()? {
            return Ok(Expression::Unreadable(error!("the handle @{name} is not understood")));
        }
        let (list, _) =
            self.rest().split_once(')').filter(|(list, _)| list.starts_with('(')).ok_or_else(|| self.unexpected())?;
        self.at += list.len() + 1;
        let inputs = list[1..].split(',').map(|name| name.trim().into()).collect();
        let targets = vec![Some(Path { name: "@".into(), accesses: Vec::new() })];
        let action = Action::Assign { targets, operator: None, value: self.expression()? };
        let body = vec![Statement { line: self.line, action }];
        Ok(Expression::Anonymous(Rc::new(Function { inputs, outputs: vec!["@".into()], body, is_nested: false })))
    }

    fn number(&mut self) -> Result<Expression> {
        let rest = self.rest();
        let digits_from =
            |start: usize| start + rest[start..].find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len() - start);
        let mut end = digits_from(0);
        if rest[end..].strip_prefix('.').is_some_and(|after| !after.starts_with(['*', '/', '^', '\''])) {
            end = digits_from(end + 1);
        }
        if let Some(after) = rest[end..].strip_prefix(['e', 'E', 'd', 'D']) {
            let first = end + 1 + usize::from(after.starts_with(['+', '-']));
            end = Some(digits_from(first)).filter(|&last| last > first).unwrap_or(end);
        }
        let value = Fraction::from(decimal::parse(&rest[..end].replace(['d', 'D'], "e"))?);
        self.at += end;
        let is_imaginary = name_length(self.rest()) == 1 && ["i", "j", "I", "J"].into_iter().any(|unit| self.eat(unit));
        Ok(Expression::Number(if is_imaginary { value.times(&imaginary_unit()) } else { value }))
    }

    fn rows(&mut self, closing: &str) -> Result<Vec<Row>> {
        let (mut rows, mut items, mut line, mut count) = (Vec::new(), Vec::new(), self.line, 0);
        // A row that has both `1,5` and `1 5` between its numbers was most likely written with decimal commas.
        let (mut has_tight_comma, mut has_bare_space, mut follows_comma) = (false, false, false);
        loop {
            self.spaces();
            let before = &self.text[..self.at];
            if let Some(end) = [closing, ";", "\n"].into_iter().find(|end| self.eat(end)) {
                rows.extend((!items.is_empty()).then(|| Row { line, items: std::mem::take(&mut items) }));
                if end == closing {
                    return Ok(rows);
                }
                self.line += usize::from(end == "\n" && self.line > 0);
                (has_tight_comma, has_bare_space, follows_comma) = (false, false, false);
            } else if !follows_comma && self.eat(",") {
                has_tight_comma |= before.ends_with(|c: char| c.is_ascii_digit())
                    && self.rest().starts_with(|c: char| c.is_ascii_digit());
                follows_comma = true;
            } else if items.is_empty() || follows_comma || before.ends_with(char::is_whitespace) {
                has_bare_space |= !items.is_empty() && !follows_comma;
                (line, count, follows_comma) = (if items.is_empty() { self.line } else { line }, count + 1, false);
                ensure!(
                    count <= limits::STATES.pow(2),
                    "the matrix is past the limit of {} states, inputs or outputs",
                    limits::STATES
                );
                items.push(self.expression()?);
            } else {
                return Err(self.unexpected());
            }
            ensure!(
                !(has_tight_comma && has_bare_space),
                "this row has commas between digits and spaces between numbers; if those are decimal commas, write points"
            );
        }
    }

    /// The arguments or indices up to the closing bracket. `Name=value` becomes the pair `'Name', value`.
    fn arguments(&mut self, closing: &str) -> Result<Vec<Expression>> {
        self.nested(false, |parser| {
            let mut arguments = Vec::new();
            parser.spaces();
            while !parser.eat(closing) {
                ensure!(arguments.len() < 1000 && (arguments.is_empty() || parser.eat(",")), "{}", parser.unexpected());
                parser.spaces();
                let after_name = parser.rest()[name_length(parser.rest())..].trim_start();
                if after_name.starts_with('=') && !after_name.starts_with("==") {
                    arguments.push(Expression::Text(parser.name().unwrap_or_default()));
                    parser.spaces();
                    parser.eat("=");
                }
                arguments.push(if parser.eat(":") { Expression::Colon } else { parser.expression()? });
                parser.spaces();
            }
            Ok(arguments)
        })
    }
}
