//! Writing JSON.
//!
//! A result's keys are derived from structs with serde, and kept as a [`Json`] tree, to which later steps add keys
//! and from which the exports are made. The tree is not serde_json's own because its numbers are text, so that a
//! decimal keeps every digit that was proved. The feature of serde_json that does so would change how every other
//! crate in a user's program reads numbers.

use std::fmt::{Display, Formatter};

use serde::de::{Deserializer, MapAccess, Visitor};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::exact::decimal::{from_float, round_to_digits, to_decimal, to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};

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

/// A matrix, as a list of its rows.
pub(crate) type Rows<T> = Vec<Vec<T>>;

/// An exact number that is written with all the digits of its [`printed_value`].
pub(crate) struct Decimal(String);

impl Decimal {
    pub fn of(value: &Rational) -> Self {
        Self(to_text(&printed_value(value)))
    }
}

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.clone()).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

pub(crate) fn decimals(matrix: &Matrix) -> Rows<Decimal> {
    matrix.row_iter().map(|row| row.iter().map(Decimal::of).collect()).collect()
}

/// Strings such as `"101/1250"`.
pub(crate) fn fractions(matrix: &Matrix) -> Rows<String> {
    matrix.row_iter().map(|row| row.iter().map(Rational::to_string).collect()).collect()
}

/// An object whose keys are known only at run time. They stay in order.
pub(crate) struct Entries<T>(Vec<(String, T)>);

impl<K: Into<String>, T> FromIterator<(K, T)> for Entries<T> {
    fn from_iter<I: IntoIterator<Item = (K, T)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, value)| (key.into(), value)).collect())
    }
}

impl<T: Serialize> Serialize for Entries<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// Reads an object's keys in order, and leaves its values as text.
struct InOrder;

impl<'a> Visitor<'a> for InOrder {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| object.next_entry().transpose()).collect()
    }
}

/// Makes serde_json write a float as every [`Json`] does.
struct FloatStyle;

impl serde_json::ser::Formatter for FloatStyle {
    fn write_f64<W: ?Sized + std::io::Write>(&mut self, out: &mut W, value: f64) -> std::io::Result<()> {
        write!(out, "{}", Json::from(value))
    }
}

/// The number itself where it is a decimal, and otherwise its first 17 digits.
pub(crate) fn printed_value(value: &Rational) -> Rational {
    if to_decimal(value).is_some() { value.clone() } else { round_to_digits(value, 17) }
}

impl Json {
    /// A nested list that is written on one line and without spaces, which keeps a file of many such lists small.
    pub fn on_one_line(self) -> Self {
        let Self::List(items) = self else { return self };
        Self::Number(format!(
            "[{}]",
            Vec::from_iter(items.into_iter().map(|item| item.on_one_line().to_string())).join(",")
        ))
    }

    /// The JSON that serde derives for a value.
    pub fn of(value: &impl Serialize) -> Self {
        let mut text = Vec::new();
        let written = value.serialize(&mut serde_json::Serializer::with_formatter(&mut text, FloatStyle));
        let tree = written.and_then(|()| Self::from_raw(serde_json::from_slice(&text)?));
        tree.expect("every key is a string, and every decimal is a JSON number")
    }

    fn from_raw(raw: &RawValue) -> serde_json::Result<Self> {
        let text = raw.get();
        Ok(match text.as_bytes()[0] {
            b'n' => Self::Null,
            b't' | b'f' => Self::Bool(text == "true"),
            b'"' => Self::Text(serde_json::from_str(text)?),
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(text)?;
                Self::List(items.into_iter().map(Self::from_raw).collect::<Result<_, _>>()?)
            }
            b'{' => {
                let fields = raw.deserialize_map(InOrder)?.into_iter();
                Self::Object(
                    fields.map(|(key, raw)| Ok((key, Self::from_raw(raw)?))).collect::<serde_json::Result<_>>()?,
                )
            }
            _ => Self::Number(text.into()),
        })
    }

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

    /// A number where reading it as a float loses nothing, and otherwise a string, which no JSON reader rounds.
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

    /// Adds the fields of a struct to an object.
    pub fn extend(&mut self, fields: &impl Serialize) {
        if let (Self::Object(own), Self::Object(more)) = (self, Self::of(fields)) {
            own.extend(more);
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
    &Rational => |value| Self::Number(Decimal::of(value).0),
    &Matrix => |value| Self::rows(value, |entry| entry.into()),
}

impl<T: Into<Self>> From<Option<T>> for Json {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
