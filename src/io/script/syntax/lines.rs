//! Cutting a script into statements: comments, strings, continued lines and brackets.

use crate::error::{Result, bail, ensure};
use crate::model::limits::NESTING;

/// Stands for a line break that `...` has turned into a space, so that lines can still be counted.
pub(super) const CONTINUED: char = '\u{b}';

/// The text of one statement, without its comments.
pub(super) struct Piece {
    pub text: String,
    pub line: usize,
}

/// Whether a quote after this text is a transpose, and not the start of a string.
fn ends_in_operand(text: &str) -> bool {
    text.ends_with(|last: char| last.is_ascii_alphanumeric() || "_)]}.'".contains(last))
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

pub(super) fn split(script: &str) -> Result<Vec<Piece>> {
    let (mut statements, mut current, mut start) = (Vec::new(), String::new(), 1);
    let (mut open, mut block_comments) = (Vec::<usize>::new(), 0usize);
    let mut finish = |current: &mut String, start: usize| {
        statements.extend(
            Some(current.trim()).filter(|text| !text.is_empty()).map(|text| Piece { text: text.into(), line: start }),
        );
        current.clear();
        ensure!(statements.len() <= 5_000_000, "the script has more statements than the limit of 5,000,000");
        Ok(())
    };
    for (line, number) in script.lines().zip(1..) {
        block_comments += usize::from(matches!(line.trim(), "%{" | "#{"));
        let (mut rest, mut continued) = (if block_comments > 0 { "" } else { line }, false);
        block_comments = block_comments.saturating_sub(usize::from(matches!(line.trim(), "%}" | "#}")));
        while let Some(character) = rest.chars().next().filter(|first| !"%#".contains(*first)) {
            start = if current.trim_start().is_empty() { number } else { start };
            let mut length = character.len_utf8();
            match character {
                '.' if rest.starts_with("...") => (continued, length) = (true, rest.len()),
                '\'' if ends_in_operand(
                    if open.is_empty() && current.contains('=') && !current.starts_with("case") {
                        current.trim_end()
                    } else {
                        &current
                    },
                ) =>
                {
                    current.push(character)
                }
                '\'' | '"' => {
                    let closing = rest
                        .match_indices(character)
                        .map(|(at, _)| at + 1)
                        .skip(1)
                        .step_by(2)
                        .find(|&after| !rest[after..].starts_with(character));
                    length = closing.unwrap_or(rest.len());
                    current += &rest[..length];
                }
                // A comma between digits is most likely a decimal comma, which the parser will name.
                ',' if current.ends_with(is_digit) && rest[1..].starts_with(is_digit) => current.push(character),
                ',' | ';' if open.is_empty() => finish(&mut current, start)?,
                _ => {
                    open.extend("([{".contains(character).then_some(number));
                    ensure!(open.len() <= NESTING, "line {number}: the nesting is past the limit of {NESTING} levels");
                    open.pop_if(|_| ")]}".contains(character));
                    current.push(character);
                }
            }
            rest = &rest[length..];
        }
        if continued || !open.is_empty() {
            current.push(if continued { CONTINUED } else { '\n' });
        } else {
            finish(&mut current, start)?;
        }
    }
    if let Some(line) = open.first() {
        bail!("line {line}: a bracket is opened and never closed");
    }
    finish(&mut current, start)?;
    Ok(statements)
}
