//! Text as people save it: any common encoding, any line ends, typographic signs.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, ensure};

/// Numbers and keys are ASCII in every code page, so a wrong guess among those can only garble a name.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    let unmarked = match bytes {
        [first, 0, ..] if *first != 0 => Some(UTF_16LE),
        [0, second, ..] if *second != 0 => Some(UTF_16BE),
        _ => None,
    };
    let text = match (Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(unmarked), std::str::from_utf8(bytes)) {
        (None, Ok(text)) => Cow::Borrowed(text),
        (encoding, _) => encoding.unwrap_or(WINDOWS_1252).decode(bytes).0,
    };
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    ensure!(!text.contains('\0'), "this is neither text, nor a .mat file of level 4 or 5, nor an .npz file");
    Ok(normalize(text))
}

pub(super) fn normalize(text: &str) -> String {
    if text.is_ascii() && !text.contains('\r') {
        return text.into();
    }
    let text = text.replace("\r\n", "\n");
    let mut characters = text.chars().peekable();
    let mut plain = String::with_capacity(text.len());
    while let Some(character) = characters.next() {
        let before_number = characters.peek().is_some_and(|next| next.is_ascii_digit() || *next == '.');
        match character {
            '\r' => plain.push('\n'),
            '\u{2212}' => plain.push('-'),
            '\u{2010}'..='\u{2014}' if before_number => plain.push('-'),
            '\u{a0}' | '\u{2007}' | '\u{2009}' | '\u{202f}' => plain.push(' '),
            '\u{feff}' | '\u{200b}' => {}
            other => plain.push(other),
        }
    }
    plain
}

/// Whether a word is in a list of words with spaces between them.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

/// The length of the name at the start of a text, which is zero where there is none.
pub(super) fn name_length(text: &str) -> usize {
    if !text.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return 0;
    }
    text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())
}
