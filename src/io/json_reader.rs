//! Reading JSON. Numbers stay text until they are read exactly, and every error has its line.

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Error, Result, ensure, error};
use crate::exact::decimal::{NumberLimits, parse_within, quoted};
use crate::exact::{Matrix, Rational};
use crate::model::{Pattern, limits};

/// A value within a document that is known to be well-formed.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    document: &'a str,
    text: &'a str,
}

/// Splits a list or an object into at most this many parts, and one more to show that there were more.
struct Parts(usize);

impl<'a> Visitor<'a> for Parts {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut list: A) -> std::result::Result<Self::Value, A::Error> {
        let mut parts = Vec::new();
        while let Some(item) = list.next_element()? {
            parts.extend((parts.len() <= self.0).then(|| (String::new(), item)));
        }
        Ok(parts)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> std::result::Result<Self::Value, A::Error> {
        let mut parts = Vec::new();
        while let Some(entry) = object.next_entry()? {
            parts.extend((parts.len() <= self.0).then_some(entry));
        }
        Ok(parts)
    }
}

impl<'a> Node<'a> {
    pub fn parse(document: &'a str) -> Result<Self> {
        check_nesting(document)?;
        let whole: &RawValue = serde_json::from_str(document).map_err(|cause| syntax_error(document, &cause))?;
        Ok(Self { document, text: whole.get() })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        let offset = self.text.as_ptr().addr() - self.document.as_ptr().addr();
        error!("{cause} (line {})", self.document[..offset].matches('\n').count() + 1)
    }

    pub fn text(&self) -> &'a str {
        self.text
    }

    pub fn is_null(&self) -> bool {
        self.text == "null"
    }

    pub fn is_list(&self) -> bool {
        self.text.starts_with('[')
    }

    fn parts(&self, opening: char, most: usize) -> Result<Vec<(String, Self)>> {
        if !self.text.starts_with(opening) {
            return Err(self.error(format_args!(
                "{} is needed, not {}",
                if opening == '[' { "a list" } else { "an object" },
                quoted(self.text)
            )));
        }
        let parts = serde_json::Deserializer::from_str(self.text)
            .deserialize_any(Parts(most))
            .map_err(|cause| self.error(cause))?;
        if parts.len() > most {
            return Err(self.error(format_args!("there are more entries than the limit of {most}")));
        }
        Ok(parts.into_iter().map(|(key, raw)| (key, Self { document: self.document, text: raw.get() })).collect())
    }

    pub fn items(&self, most: usize) -> Result<Vec<Self>> {
        Ok(self.parts('[', most)?.into_iter().map(|(_, item)| item).collect())
    }

    pub fn fields(&self) -> Result<Vec<(String, Self)>> {
        self.parts('{', 1000)
    }

    pub fn string(&self) -> Result<String> {
        serde_json::from_str(self.text)
            .map_err(|_| self.error(format_args!("a string is needed, not {}", quoted(self.text))))
    }

    pub fn boolean(&self) -> Result<bool> {
        self.text.parse().map_err(|_| self.error(format_args!("true or false is needed, not {}", quoted(self.text))))
    }

    pub fn integer<T: std::str::FromStr>(&self) -> Result<T> {
        self.text.parse().map_err(|_| self.error(format_args!("{} is not a whole number in range", quoted(self.text))))
    }

    /// A JSON number, or a string that holds a decimal or a fraction.
    pub fn number(&self, limits: NumberLimits) -> Result<Rational> {
        let parsed = if self.text.starts_with('"') {
            parse_within(&self.string()?.replace('\u{2212}', "-"), limits)
        } else {
            parse_within(self.text, limits)
        };
        parsed.map_err(|cause| self.error(cause))
    }

    /// A number, a flat list or a list of rows, with `null` for a gap.
    pub fn matrix(&self, limits: NumberLimits) -> Result<Pattern> {
        Ok(self.table(|node| if node.is_null() { Ok(None) } else { node.number(limits).map(Some) })?.0)
    }

    /// One entry, a flat list or a list of rows. The second result tells that the list was flat.
    pub fn table<T>(&self, mut entry: impl FnMut(&Self) -> Result<T>) -> Result<(Matrix<T>, bool)> {
        if !self.is_list() {
            return Ok((Matrix::from_entries(1, 1, vec![entry(self)?]), false));
        }
        let items = self.items(limits::STATES)?;
        let flat = !items.first().is_some_and(Self::is_list);
        let (mut rows, mut width) = (Vec::new(), None);
        for (i, row) in (if flat { std::slice::from_ref(self) } else { &items }).iter().enumerate() {
            let entries = row.items(limits::STATES).map_err(|error| error.at(format_args!("row {}", i + 1)))?;
            if entries.len() != *width.get_or_insert(entries.len()) {
                return Err(row.error(format_args!(
                    "row {} has {} entries, but row 1 has {}",
                    i + 1,
                    entries.len(),
                    width.unwrap_or(0)
                )));
            }
            let located = |(j, node): (usize, &Self)| {
                entry(node).map_err(|error| error.at(format_args!("row {}, column {}", i + 1, j + 1)))
            };
            rows.push(entries.iter().enumerate().map(located).collect::<Result<_>>()?);
        }
        Ok((Matrix::from_rows(rows)?, flat))
    }
}

fn check_nesting(document: &str) -> Result<()> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for byte in document.bytes() {
        match byte {
            _ if std::mem::take(&mut escaped) => {}
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        ensure!(depth <= limits::NESTING, "the nesting is past the limit of {} levels", limits::NESTING);
    }
    Ok(())
}

fn syntax_error(document: &str, cause: &serde_json::Error) -> Error {
    let line = document.lines().nth(cause.line().saturating_sub(1)).unwrap_or_default();
    let start = line.floor_char_boundary(cause.column().saturating_sub(1));
    let rest = &line[start..];
    let before: String =
        document.split_inclusive('\n').take(cause.line().saturating_sub(1)).chain([&line[..start]]).collect();
    let hint = match () {
        () if rest.starts_with([']', '}']) && before.trim_end().ends_with(',') => {
            "; JSON allows no trailing comma, so remove the one before this bracket"
        }
        () if ["NaN", "nan", "Inf", "inf"].iter().any(|word| {
            rest.starts_with(word) || line[..start].ends_with(&word[..1]) && rest.starts_with(&word[1..])
        }) =>
        {
            "; NaN and Infinity are not finite numbers"
        }
        () if rest.starts_with('/') && line[..start].ends_with(|c: char| c.is_ascii_digit()) => {
            "; a fraction goes in quotes, as \"1/3\""
        }
        () if rest.starts_with(['\u{201c}', '\u{201d}', '\u{2018}', '\'']) => "; JSON needs straight double quotes",
        () if rest.starts_with(|c: char| c.is_ascii_digit())
            && line[..start].trim_end_matches(|c: char| c.is_ascii_digit()).ends_with(',') =>
        {
            "; if that is a decimal comma, write a point"
        }
        () => "",
    };
    error!(
        "not valid JSON: {cause}{}{hint}",
        if rest.is_empty() { String::new() } else { format!(", at {}", quoted(rest)) }
    )
}
