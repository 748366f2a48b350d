//! JSON to write. Its numbers are text, so that a decimal keeps every digit that was proved.

use std::fmt::{Display, Formatter};

use crate::exact::decimal::{from_float, round_to_digits, to_decimal, to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::numeric::Complex;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Json {
    Null,
    Bool(bool),
    Number(String),
    Text(String),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
}

/// `object! { "key": value, ... }`, for any values that convert.
macro_rules! object {
    ($($key:literal: $value:expr),* $(,)?) => {
        $crate::io::json::Json::Object(vec![$(($key.into(), $value.into())),*])
    };
}

pub(crate) use object;

/// The number itself where it is a decimal, and otherwise its first 17 digits.
pub(crate) fn printed_value(value: &Rational) -> Rational {
    if to_decimal(value).is_some() { value.clone() } else { round_to_digits(value, 17) }
}

impl Json {
    pub fn list<T: Into<Self>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    pub fn rows<T>(matrix: &Matrix<T>, entry: impl Fn(&T) -> Self) -> Self {
        Self::list(matrix.row_iter().map(|row| Self::list(row.iter().map(&entry))))
    }

    /// A string such as `"101/1250"`.
    pub fn fraction(value: &Rational) -> Self {
        Self::Text(value.to_string())
    }

    /// Exact, and safe from a program that reads numbers as floats: a number where a float gives it back, else a string.
    pub fn exact(value: &Rational) -> Self {
        let text = to_text(value);
        let survives = !text.contains('/')
            && (text.len() <= 15 && !text.contains('e')
                || from_float(value.to_float()).is_ok_and(|back| back == *value));
        if survives { Self::Number(text) } else { Self::Text(text) }
    }

    /// Adds a field to an object.
    pub fn set(&mut self, key: &str, value: impl Into<Self>) {
        if let Self::Object(fields) = self {
            fields.push((key.into(), value.into()));
        }
    }

    pub fn set_some(&mut self, key: &str, value: Option<impl Into<Self>>) {
        value.into_iter().for_each(|value| self.set(key, value));
    }

    fn depth(&self) -> usize {
        match self {
            Self::List(items) => 1 + items.iter().map(Self::depth).max().unwrap_or(0),
            Self::Object(_) => 2,
            _ => 0,
        }
    }

    /// A list of plain values stays on one line, so that a matrix reads as one.
    fn write(&self, out: &mut Formatter<'_>, indent: usize) -> std::fmt::Result {
        let (brackets, parts): (_, Vec<(Option<&String>, &Self)>) = match self {
            Self::Null => return out.write_str("null"),
            Self::Bool(value) => return write!(out, "{value}"),
            Self::Number(text) => return out.write_str(text),
            Self::Text(text) => return write!(out, "{}", serde_json::Value::from(text.as_str())),
            Self::List(items) => (['[', ']'], items.iter().map(|item| (None, item)).collect()),
            Self::Object(fields) => (['{', '}'], fields.iter().map(|(key, value)| (Some(key), value)).collect()),
        };
        let line_break = |indent: usize| {
            if self.depth() > 1 && !parts.is_empty() { format!("\n{:indent$}", "") } else { String::new() }
        };
        let inner = line_break(indent + 2);
        write!(out, "{}{inner}", brackets[0])?;
        for (index, (key, value)) in parts.iter().enumerate() {
            if index > 0 {
                write!(out, ",{}", if inner.is_empty() { " " } else { &inner })?;
            }
            key.map_or(Ok(()), |key| write!(out, "{}: ", serde_json::Value::from(key.as_str())))?;
            value.write(out, indent + 2)?;
        }
        write!(out, "{}{}", line_break(indent), brackets[1])
    }
}

impl Display for Json {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        self.write(out, 0)
    }
}

macro_rules! conversions {
    ($($type:ty => |$value:ident| $body:expr,)*) => {
        $(impl From<$type> for Json {
            fn from($value: $type) -> Self {
                $body
            }
        })*
    };
}

conversions! {
    bool => |value| Self::Bool(value),
    usize => |value| Self::Number(value.to_string()),
    i64 => |value| Self::Number(value.to_string()),
    f64 => |value| if value.is_finite() { Self::Number(format!("{:?}", value + 0.0)) } else { Self::Null },
    &str => |value| Self::Text(value.into()),
    String => |value| Self::Text(value),
    &String => |value| Self::Text(value.clone()),
    &Rational => |value| Self::Number(to_text(&printed_value(value))),
    &Matrix => |value| Self::rows(value, |entry| entry.into()),
    &Complex => |value| Self::list([value.re, value.im]),
}

impl<T: Into<Self>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
