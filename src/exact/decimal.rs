//! Rationals as people write them: reading, rounding and printing decimals without loss.

use num_bigint::BigInt;

use super::rational::{RationalExt, dyadic, ratio};
use super::{Int, Rational, Ring};
use crate::error::{Result, bail, ensure, error};

/// How long a written number may be.
#[derive(Clone, Copy)]
pub(crate) struct NumberLimits {
    pub digits: usize,
    pub exponent: i64,
}

/// The limits for plants and options.
pub(crate) const PLANT_LIMITS: NumberLimits = NumberLimits { digits: 1000, exponent: 400 };

/// Reads `-12`, `0.1`, `2.5e-3` or `-1/3` exactly.
pub(crate) fn parse(text: &str) -> Result<Rational> {
    parse_within(text, PLANT_LIMITS)
}

/// The exact number that a value is written as: `rational(0.1)` is one tenth, and `rational("1/3")` a third.
///
/// A float stands for the shortest decimal that reads back to it, as in plant files.
pub fn rational(value: impl std::fmt::Display) -> Result<Rational> {
    parse(&value.to_string())
}

pub(crate) fn parse_within(text: &str, limits: NumberLimits) -> Result<Rational> {
    let Some((top, bottom)) = text.split_once('/') else { return parse_decimal(text.trim(), limits) };
    let (top, bottom) = (parse_decimal(top.trim(), limits)?, parse_decimal(bottom.trim(), limits)?);
    ensure!(!bottom.is_zero(), "{} divides by zero", quoted(text));
    Ok(top.over(&bottom))
}

/// The text in quotes, cut short where it is long.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).flat_map(char::escape_debug).collect();
    format!("'{shown}{}'", if text.chars().nth(40).is_some() { "..." } else { "" })
}

fn parse_decimal(text: &str, limits: NumberLimits) -> Result<Rational> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fractional) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fractional.bytes());
    let count = whole.len() + fractional.len();
    let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
    if count == 0
        || exponent_digits.is_empty()
        || !digits().chain(exponent_digits.bytes()).all(|digit| digit.is_ascii_digit())
    {
        match unsigned.to_ascii_lowercase().as_str() {
            "nan" | "inf" | "infinity" => bail!("{} is not a finite number", quoted(text)),
            _ if text.contains(',') => {
                bail!("{} has a comma; write decimals with a point, and no separators", quoted(text))
            }
            _ => bail!("{} is not a number", quoted(text)),
        }
    }
    ensure!(count <= limits.digits, "a number has {count} digits; the limit is {}", limits.digits);
    let exponent = (exponent.parse::<i64>().ok().filter(|exponent| exponent.unsigned_abs() <= limits.exponent as u64))
        .ok_or_else(|| error!("the exponent of {} is past the limit of ±{}", quoted(text), limits.exponent))?;
    let exponent = exponent - fractional.len() as i64;
    let short = digits().try_fold(0u64, |value, digit| value.checked_mul(10)?.checked_add(u64::from(digit - b'0')));
    let value = match short {
        Some(mantissa) => short_decimal(mantissa, exponent),
        None => {
            let mantissa = BigInt::parse_bytes(&digits().collect::<Vec<u8>>(), 10).unwrap_or_default();
            Rational::from_integer(mantissa).times(&power_of_ten(exponent))
        }
    };
    Ok(if text.starts_with('-') { -value } else { value })
}

/// A decimal whose digits fit one word, as nearly all in a plant do. Only twos and fives can cancel, so it needs no gcd.
fn short_decimal(mut mantissa: u64, exponent: i64) -> Rational {
    if mantissa == 0 {
        return Rational::zero();
    }
    if exponent >= 0 {
        return Rational::from_integer(BigInt::from(10).pow(exponent as u32) * mantissa);
    }
    let mut fives = -exponent as u32;
    let cancelled = mantissa.trailing_zeros().min(fives);
    let twos = fives - cancelled;
    mantissa >>= cancelled;
    while fives > 0 && mantissa.is_multiple_of(5) {
        mantissa /= 5;
        fives -= 1;
    }
    let odd = 5u128.checked_pow(fives).map_or_else(|| BigInt::from(5).pow(fives), BigInt::from);
    Rational::new_raw(mantissa.into(), odd << twos)
}

pub(crate) fn power_of_ten(exponent: i64) -> Rational {
    short_decimal(1, exponent)
}

/// The shortest decimal that reads back to this float.
pub(crate) fn from_float(value: f64) -> Result<Rational> {
    parse(&format!("{value:e}"))
}

/// A finite float to `digits` significant digits.
pub(crate) fn float_to_digits(value: f64, digits: usize) -> Option<Rational> {
    parse(&format!("{value:.*e}", digits - 1)).ok()
}

/// The binary fraction that a finite float is.
pub(crate) fn binary_value(value: f64) -> Rational {
    let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
    dyadic(&Int::new(i128::from(mantissa) * i128::from(sign)), exponent.into())
}

/// The power of ten of the leading digit of a number that is not zero.
pub(crate) fn leading_exponent(value: &Rational) -> i64 {
    let bits = value.numer().bits() as i64 - value.denom().bits() as i64;
    let mut exponent = ((bits + 1) as f64 * std::f64::consts::LOG10_2).floor() as i64;
    while power_of_ten(exponent) > value.magnitude() {
        exponent -= 1;
    }
    exponent
}

/// The nearest multiple of `10^exponent`.
pub(crate) fn round_to_place(value: &Rational, exponent: i64) -> Rational {
    let unit = power_of_ten(exponent);
    let (top, bottom) = (&value.numerator() * &unit.denominator(), &value.denominator() * &unit.numerator());
    let (nearest, _) = (&(&top << 1) + &bottom).div_rem_floor(&(&bottom << 1));
    ratio(&(&nearest * &unit.numerator()), &unit.denominator())
}

/// The nearest decimal of `digits` significant digits.
pub(crate) fn round_to_digits(value: &Rational, digits: usize) -> Rational {
    if value.is_zero() { Rational::zero() } else { round_to_place(value, leading_exponent(value) + 1 - digits as i64) }
}

/// A decimal of few digits in the open interval, whose missing ends are infinite.
pub(crate) fn short_between(low: Option<&Rational>, high: Option<&Rational>) -> Rational {
    let inside = |value: &Rational| low.is_none_or(|low| low < value) && high.is_none_or(|high| value < high);
    let beyond = |end: &Rational, direction: i64| {
        end.plus(&end.magnitude().max(Rational::one()).times(&Rational::integer(2 * direction)))
    };
    let (start, end) = match (low, high) {
        _ if inside(&Rational::zero()) => return Rational::zero(),
        (Some(low), Some(high)) => (low.clone(), high.clone()),
        (Some(low), None) => (low.clone(), beyond(low, 1)),
        (None, high) => high.map_or_else(Default::default, |high| (beyond(high, -1), high.clone())),
    };
    let (middle, place) = (start.plus(&end).over(&Rational::integer(2)), leading_exponent(&end.minus(&start)));
    (place - 1..=place + 1).rev().map(|place| round_to_place(&middle, place)).find(inside).unwrap_or(middle)
}

/// The exact decimal, where the number has one.
pub(crate) fn to_decimal(value: &Rational) -> Option<String> {
    if value.is_zero() {
        return Some("0".into());
    }
    let twos = value.denom().trailing_zeros().unwrap_or(0);
    let odd = value.denom() >> twos;
    let fives = ((odd.bits() - 1) as f64 / (std::f64::consts::LOG2_10 - 1.0)).ceil() as u64;
    if odd != BigInt::from(5).pow(fives as u32) {
        return None;
    }
    let places = twos.max(fives) as i64;
    let all = value.times(&power_of_ten(places)).numer().magnitude().to_string();
    let digits = all.trim_end_matches('0');
    let point = all.len() as i64 - places;
    let body = if !(-4..=15).contains(&point) && all.len() <= 300 && point.abs() <= 300 {
        let (first, rest) = digits.split_at(1);
        format!("{first}{}{rest}e{}", if rest.is_empty() { "" } else { "." }, point - 1)
    } else if point <= 0 {
        format!("0.{}{digits}", "0".repeat(-point as usize))
    } else if places == 0 {
        all
    } else {
        format!("{}.{}", &all[..point as usize], &all[point as usize..])
    };
    Some(format!("{}{body}", if value.sign() < 0 { "-" } else { "" }))
}

/// The exact decimal, or else the fraction.
pub(crate) fn to_text(value: &Rational) -> String {
    to_decimal(value).unwrap_or_else(|| value.to_string())
}

/// A number for a sentence: six significant digits.
pub(crate) fn to_brief(value: &Rational) -> String {
    to_text(&round_to_digits(value, 6))
}

/// A float for a sentence or a table.
pub(crate) fn float_to_text(value: f64, digits: usize) -> String {
    float_to_digits(value, digits).map_or_else(|| value.to_string(), |rounded| to_text(&rounded))
}

/// The side on which a rounded number lies.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Down,
    Up,
}

/// The shortest decimal of a float, rounded to this many significant digits. `None` where it is not finite.
pub(crate) fn rounded_float(value: f64, digits: usize, direction: Direction) -> Option<Rational> {
    let exact = from_float(value).ok()?;
    if value == 0.0 {
        return Some(exact);
    }
    let unit = power_of_ten(leading_exponent(&exact) + 1 - digits as i64);
    let count = exact / &unit;
    Some(unit * if direction == Direction::Up { count.ceil() } else { count.floor() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::fraction;

    #[test]
    fn decimals_are_exact() {
        assert_eq!(parse("0.1"), Ok(fraction(1, 10)));
        assert_eq!(parse("-1/3"), Ok(fraction(-1, 3)));
        assert_eq!(parse("+2.50E+2"), Ok(fraction(250, 1)));
        assert_eq!(from_float(0.3), Ok(fraction(3, 10)));
    }

    #[test]
    fn printing_reads_back() {
        for text in ["0", "-12.5", "1000", "0.00125", "1.5e-7", "-2e30", "1234567890.12345678901234567"] {
            assert_eq!(to_text(&parse(text).unwrap()), text);
        }
        assert_eq!(to_text(&fraction(2, 3)), "2/3");
        assert_eq!(to_brief(&fraction(-2, 3)), "-0.666667");
    }

    #[test]
    fn bad_numbers_name_their_fault() {
        let long = "1".repeat(1001);
        let cases = [
            ("1/0", "zero"),
            ("NaN", "finite"),
            ("1e401", "400"),
            ("1,5", "comma"),
            ("1e", "not a number"),
            (&long, "1000"),
        ];
        for (text, cause) in cases {
            assert!(parse(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
