//! Arithmetic on the entries of a script's arrays.
//!
//! An entry is a [`Fraction`], so it can be a number or a formula in parameters. The imaginary unit is one more
//! symbol, whose square is replaced by -1 after each operation. An irrational result is the shortest decimal of a
//! double beside it, and is the same on every system.

use crate::algebra::Fraction;
use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::from_float;
use crate::exact::rational::{RationalExt, ratio};
use crate::exact::{Rational, Ring};
use crate::model::limits;
use crate::numeric::Complex;
use crate::numeric::elementary::pow;

/// No variable can have this name.
const IMAGINARY: &str = "√-1";
/// A numerator and a denominator of a thousand digits each.
const MOST_BITS: usize = 6700;

pub(super) fn imaginary_unit() -> Fraction {
    Fraction::symbol(IMAGINARY)
}

pub(super) fn is_complex(entry: &Fraction) -> bool {
    entry.as_number().is_none() && entry.symbols().iter().any(|name| name == IMAGINARY)
}

/// The real and the imaginary part.
pub(super) fn parts(entry: &Fraction) -> Result<[Fraction; 2]> {
    if !is_complex(entry) {
        return Ok([entry.clone(), Fraction::zero()]);
    }
    let split = |coefficients: Vec<Fraction>| {
        [0, 1].map(|parity| {
            let own = coefficients.iter().skip(parity).step_by(2).enumerate();
            Fraction::total(own.map(|(index, term)| if index % 2 == 0 { term.clone() } else { term.negated() }))
        })
    };
    let (numerator, denominator) = entry.coefficients_in(IMAGINARY);
    let ([a, b], [c, d]) = (split(numerator), split(denominator));
    let size = c.times(&c).plus(&d.times(&d));
    Ok([divide(&a.times(&c).plus(&b.times(&d)), &size)?, divide(&b.times(&c).minus(&a.times(&d)), &size)?])
}

pub(in crate::io) fn from_parts([real, imaginary]: [Fraction; 2]) -> Fraction {
    if imaginary.is_zero() { real } else { real.plus(&imaginary.times(&imaginary_unit())) }
}

pub(super) fn conjugate(entry: &Fraction) -> Result<Fraction> {
    parts(entry).map(|[real, imaginary]| from_parts([real, imaginary.negated()]))
}

pub(in crate::io) fn number(entry: &Fraction) -> Result<&Rational> {
    ensure!(!is_complex(entry), "a real number is needed, not a complex one");
    entry.as_number().ok_or_else(|| error!("a number is needed here, but {entry} depends on a symbol or a range"))
}

pub(in crate::io) fn to_complex(entry: &Fraction) -> Result<Complex> {
    let [real, imaginary] = parts(entry)?;
    Ok(Complex::new(number(&real)?.to_float(), number(&imaginary)?.to_float()))
}

pub(super) fn of_float(value: f64) -> Result<Fraction> {
    Ok(from_float(value).map_err(|_| error!("this has no finite real value"))?.into())
}

pub(super) fn of_bool(value: bool) -> Fraction {
    Fraction::integer(value.into())
}

/// About how many operations on small numbers it takes to work with this entry.
pub(super) fn weight(entry: &Fraction) -> usize {
    entry.as_number().map_or_else(|| 8 * entry.terms(), |number| 1 + number.size_in_bits() / 128)
}

/// Refuses an entry that has outgrown the limits, before the next operation makes it worse.
pub(super) fn check_size(entry: &Fraction) -> Result<()> {
    match entry.as_number() {
        Some(number) => ensure!(number.size_in_bits() <= MOST_BITS, "a number has grown past the limit of 1000 digits"),
        None => {
            ensure!(entry.terms() <= limits::TERMS, "a formula has grown past the limit of {} terms", limits::TERMS)
        }
    }
    Ok(())
}

pub(super) fn divide(a: &Fraction, b: &Fraction) -> Result<Fraction> {
    a.checked_over(b).ok_or_else(|| error!("this divides by zero"))
}

pub(super) fn binary(a: &Fraction, operator: &str, b: &Fraction) -> Result<Fraction> {
    let sign = || number(&a.minus(b)).map(Rational::sign);
    let truth = |entry: &Fraction| number(entry).map(|number| !number.is_zero());
    let result = match operator {
        "+" => a.plus(b),
        "-" => a.minus(b),
        "*" => a.times(b),
        "/" => divide(a, b)?,
        "^" => power(a, number(b)?)?,
        "==" => of_bool(sign()? == 0),
        "~=" | "!=" => of_bool(sign()? != 0),
        "<" => of_bool(sign()? < 0),
        ">" => of_bool(sign()? > 0),
        "<=" => of_bool(sign()? <= 0),
        ">=" => of_bool(sign()? >= 0),
        "&" | "&&" => of_bool(truth(a)? && truth(b)?),
        "|" | "||" => of_bool(truth(a)? || truth(b)?),
        _ => bail!("the operator {operator} is not understood"),
    };
    check_size(&result)?;
    if is_complex(&result) { parts(&result).map(from_parts) } else { Ok(result) }
}

fn power(base: &Fraction, exponent: &Rational) -> Result<Fraction> {
    if !exponent.is_integer() {
        return of_float(pow(number(base)?.to_float(), exponent.to_float()));
    }
    let count = exponent.to_float().abs();
    let raised = if let Some(number) = base.as_number() {
        let bits = count * (number.size_in_bits() as f64 - 1.0).max(1.0);
        ensure!(bits <= 2.0 * MOST_BITS as f64, "a number has grown past the limit of 1000 digits");
        number.power(count as usize).into()
    } else {
        ensure!(count <= limits::POWER as f64, "a power of a parameter is past the limit of {}", limits::POWER);
        (0..count as usize).try_fold(Fraction::one(), |product, _| binary(&product, "*", base))?
    };
    if exponent.sign() < 0 { divide(&Fraction::one(), &raised) } else { Ok(raised) }
}

/// The root is exact where it is rational.
pub(super) fn square_root(entry: &Fraction) -> Result<Fraction> {
    let value = number(entry)?;
    let size = value.magnitude();
    let root = ratio(&size.numerator().sqrt_floor(), &size.denominator().sqrt_floor());
    let root = if root.power(2) == size { root.into() } else { of_float(size.to_float().sqrt())? };
    Ok(if value.sign() < 0 { root.times(&imaginary_unit()) } else { root })
}
