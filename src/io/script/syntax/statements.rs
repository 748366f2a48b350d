//! Parsing statements, blocks and functions. A statement that cannot be parsed does not stop the others.

use std::collections::VecDeque;
use std::rc::Rc;

use super::expressions::Parser;
use super::lines::{Piece, split};
use super::{Access, Action, Exit, Expression, Function, Path, Program, Statement, is_among, name_length};
use crate::error::{Error, Result, ensure, error};
use crate::model::limits::NESTING;

const OPENERS: &str = "if for parfor while switch try do unwind_protect";
const CLOSERS: &str =
    "end endif endfor endparfor endwhile endswitch end_try_catch end_unwind_protect endfunction until";
const MIDDLES: &str = "else elseif case otherwise catch unwind_protect_cleanup";

pub(in crate::io::script) fn parse_program(text: &str) -> Result<Program> {
    let pieces = split(text)?;
    let count = |words: &str| pieces.iter().filter(|piece| is_among(first_word(&piece.text), words)).count();
    let functions_are_closed = count(CLOSERS) >= count(OPENERS) + count("function");
    let mut reader = Reader { pieces: pieces.into(), program: Program::default(), functions_are_closed, depth: 0 };
    let mut body = Vec::new();
    while !reader.pieces.is_empty() {
        body.extend(reader.block()?);
        // What ends a block here closes nothing, or begins the next of several functions that have no `end`.
        if let Some(piece) = reader.pieces.pop_front_if(|piece| first_word(&piece.text) == "function") {
            let function = reader.function(&piece)?;
            reader.program.main.get_or_insert(function);
        } else {
            reader.pieces.pop_front();
        }
    }
    let main = reader.program.main.take().filter(|_| body.is_empty());
    Ok(Program { body, main, ..reader.program })
}

fn first_word(text: &str) -> &str {
    &text[..name_length(text)]
}

fn unreadable(error: Error, line: usize) -> Expression {
    Expression::Unreadable(error.at(format_args!("line {line}")))
}

struct Reader {
    pieces: VecDeque<Piece>,
    program: Program,
    /// Either all functions of a file have an `end`, or none has.
    functions_are_closed: bool,
    depth: usize,
}

impl Reader {
    /// The statements up to the word that ends or divides the block, which stays to be read.
    fn block(&mut self) -> Result<Vec<Statement>> {
        let (mut statements, is_nested) = (Vec::new(), self.depth > 0 && self.functions_are_closed);
        let ends_block =
            |word: &str| is_among(word, CLOSERS) || is_among(word, MIDDLES) || (word == "function" && !is_nested);
        self.depth += 1;
        while let Some(piece) = self.pieces.pop_front_if(|piece| !ends_block(first_word(&piece.text))) {
            ensure!(self.depth <= NESTING, "line {}: the nesting is past the limit of {NESTING} levels", piece.line);
            let action = match first_word(&piece.text) {
                "function" => {
                    self.function(&piece)?;
                    continue;
                }
                word if is_among(word, OPENERS) || piece.text == "arguments" => self.compound(&piece)?,
                _ => self.simple(&piece),
            };
            statements.push(Statement { line: piece.line, action });
        }
        self.depth -= 1;
        Ok(statements)
    }

    /// Makes what follows on the same line, as in `if x y = 1`, the next statement.
    fn put_back(&mut self, rest: &str, line: usize) {
        if !rest.trim().is_empty() {
            self.pieces.push_front(Piece { text: rest.trim().into(), line });
        }
    }

    fn close(&mut self) {
        if let Some(piece) = self.pieces.pop_front_if(|piece| is_among(first_word(&piece.text), CLOSERS)) {
            let word = first_word(&piece.text);
            self.put_back(if word == "until" { "" } else { &piece.text[word.len()..] }, piece.line);
        }
    }

    /// The expression at the start of a text.
    fn head(&mut self, text: &str, line: usize) -> Expression {
        let mut parser = Parser::new(text, line);
        let expression = parser.expression();
        self.put_back(if expression.is_ok() { parser.rest().trim_start_matches(',') } else { text }, line);
        expression.unwrap_or_else(|error| unreadable(error, line))
    }

    fn compound(&mut self, Piece { text, line }: &Piece) -> Result<Action> {
        let (word, line) = (first_word(text), *line);
        let rest = text[word.len()..].trim();
        let undecided = || unreadable(error!("{word} is not understood"), line);
        let action = match word {
            "for" | "parfor" => {
                let inner = rest.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(rest);
                let (variable, values) = inner.split_once('=').unwrap_or((inner, ""));
                let variable = Some(variable.trim_start_matches('(').trim().into());
                Action::Loop { variable, head: self.head(values, line), body: self.block()? }
            }
            "while" => Action::Loop { variable: None, head: self.head(rest, line), body: self.block()? },
            "do" => {
                self.put_back(rest, line);
                Action::Loop { variable: None, head: undecided(), body: self.block()? }
            }
            _ => {
                let first = if is_among(word, "if switch") {
                    self.head(rest, line)
                } else {
                    self.put_back(rest, line);
                    undecided()
                };
                let body = self.block()?;
                let (subject, mut branches) =
                    if word == "switch" { (Some(first), Vec::new()) } else { (None, vec![(Some(first), body)]) };
                while let Some(next) = self.pieces.pop_front_if(|piece| is_among(first_word(&piece.text), MIDDLES)) {
                    let (word, rest) = next.text.split_at(name_length(&next.text));
                    let condition = is_among(word, "elseif case").then(|| self.head(rest, next.line));
                    self.put_back(if is_among(word, "else otherwise") { rest } else { "" }, next.line);
                    branches.push((condition, self.block()?));
                }
                Action::Branch { subject, branches }
            }
        };
        self.close();
        Ok(action)
    }

    fn function(&mut self, piece: &Piece) -> Result<Rc<Function>> {
        let names = |list: &str| -> Vec<String> {
            let words = list.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '~');
            words.filter(|word| !word.is_empty()).map(String::from).collect()
        };
        let signature = &piece.text["function".len()..];
        let (outputs, call) = signature.split_once('=').unwrap_or(("", signature));
        let (name, inputs) = call.split_once('(').unwrap_or((call, ""));
        let is_nested = self.depth > 0;
        let function = Rc::new(Function {
            inputs: names(inputs),
            outputs: names(outputs),
            body: self.block_in_function()?,
            is_nested,
        });
        self.close();
        self.program.functions.insert(name.trim().into(), function.clone());
        Ok(function)
    }

    fn block_in_function(&mut self) -> Result<Vec<Statement>> {
        self.depth += 1;
        let body = self.block();
        self.depth -= 1;
        body
    }

    fn simple(&mut self, Piece { text, line }: &Piece) -> Action {
        let (word, rest) = text.split_at(name_length(text));
        match word {
            "break" => return Action::Leave(Exit::Break),
            "continue" => return Action::Leave(Exit::Continue),
            "return" => return Action::Leave(Exit::Return),
            _ => {}
        }
        if let Some(words) = command_words(word, rest) {
            let accesses = vec![Access::Parentheses(words.into_iter().map(Expression::Text).collect())];
            return Action::Evaluate(Expression::Path(Path { name: word.into(), accesses }));
        }
        let stepped = ["++", "--"].into_iter().find_map(|step| {
            let target = text.strip_suffix(step).or(text.strip_prefix(step))?;
            Some(format!("{target} {}= 1", &step[1..]))
        });
        let text = stepped.as_ref().unwrap_or(text);
        let equals = assignment_sign(text);
        let mut parser = Parser::new(text, *line);
        let action = if equals.is_some() { assignment(&mut parser) } else { parser.expression().map(Action::Evaluate) };
        let rest = parser.rest().trim();
        let error = match action {
            Ok(action)
                if rest.is_empty() || is_among(first_word(rest), CLOSERS) || is_among(first_word(rest), MIDDLES) =>
            {
                self.put_back(rest, parser.line);
                return action;
            }
            Ok(_) => parser.unexpected(),
            Err(error) => error,
        };
        // Each name before the last `=` might have been assigned to.
        let before = &text[..equals.and(text.rfind('=')).unwrap_or(0)];
        let names = before.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|name| name_length(name) > 0);
        let targets = names.map(|name| Some(Path { name: name.into(), accesses: Vec::new() })).collect();
        Action::Assign { targets, operator: None, value: unreadable(error, parser.line) }
    }
}

/// The arguments of a call in command syntax, such as `hold on` or `load -ascii data.txt`.
fn command_words(name: &str, rest: &str) -> Option<Vec<String>> {
    let first = rest.strip_prefix([' ', '\t'])?.trim_start();
    let is_word =
        first.trim_start_matches(['-', '.', '/']).starts_with(|c: char| c.is_alphanumeric() || "'\"".contains(c));
    let is_declaration = is_among(name, "global persistent");
    let words = rest.split_whitespace().map(|word| word.trim_matches(['\'', '"']).into());
    (!name.is_empty() && is_word && (is_declaration || assignment_sign(rest).is_none())).then(|| words.collect())
}

fn assignment(parser: &mut Parser<'_>) -> Result<Action> {
    let (is_list, mut targets) = (parser.eat("["), Vec::new());
    while targets.is_empty() || (is_list && !parser.eat("]")) {
        parser.spaces();
        targets.push(if parser.eat("~") { None } else { Some(parser.path()?.ok_or_else(|| parser.unexpected())?) });
        parser.spaces();
        parser.eat(",");
        parser.spaces();
    }
    parser.spaces();
    let operator = ["+", "-", "*", "/", "^", ".*", "./"].into_iter().find(|operator| parser.eat(operator));
    ensure!(parser.eat("="), "{}", parser.unexpected());
    Ok(Action::Assign { targets, operator, value: parser.expression()? })
}

/// The position of the `=` that makes a statement an assignment.
fn assignment_sign(text: &str) -> Option<usize> {
    let (bytes, mut depth) = (text.as_bytes(), 0);
    let is_assignment = |at: usize| bytes.get(at + 1) != Some(&b'=') && at > 0 && !b"=<>~!".contains(&bytes[at - 1]);
    (0..bytes.len())
        .map_while(|at| {
            depth += i32::from(b"([{".contains(&bytes[at])) - i32::from(b")]}".contains(&bytes[at]));
            (depth > 0 || !b"'\"".contains(&bytes[at])).then_some((at, depth))
        })
        .find_map(|(at, depth)| (depth == 0 && bytes[at] == b'=' && is_assignment(at)).then_some(at))
}
