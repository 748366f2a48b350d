//! Constants, elementary functions, and tests of values.

use std::f64::consts::PI;

use super::{Call, Entry, one};
use crate::algebra::Fraction;
use crate::error::{Halting, Result};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Rational, Ring};
use crate::io::script::arithmetic::{elementwise, map};
use crate::io::script::scalar::{self, from_parts, number, of_bool, of_float, parts, to_complex};
use crate::io::script::system::System;
use crate::io::script::value::Value;
use crate::numeric::elementary::{angle, atan, atan2, cos, exp, from_polar, ln, log2, log10, magnitude, sin, tan};

pub(super) const TABLE: &[Entry] = &[
    ("pi", |call| constant(call, of_float(PI)?)),
    ("eps", |call| constant(call, of_float(f64::EPSILON)?)),
    ("i j", |call| constant(call, scalar::imaginary_unit())),
    ("true false", |call| constant(call, of_bool(call.name == "true"))),
    ("sqrt", |call| each(call, scalar::square_root)),
    ("exp", exponential),
    ("log", |call| in_floats(call, ln)),
    ("log2", |call| in_floats(call, log2)),
    ("log10", |call| in_floats(call, log10)),
    ("sin cos", |call| each(call, |angle| sinusoid(call.name, angle))),
    ("tan", |call| in_floats(call, tan)),
    ("asin", |call| in_floats(call, libm::asin)),
    ("acos", |call| in_floats(call, libm::acos)),
    ("atan", |call| in_floats(call, atan)),
    ("sinh", |call| in_floats(call, libm::sinh)),
    ("cosh", |call| in_floats(call, libm::cosh)),
    ("tanh", |call| in_floats(call, libm::tanh)),
    ("sec", |call| in_floats(call, |x| 1.0 / cos(x))),
    ("sind", |call| in_floats(call, sine_of_degrees)),
    ("cosd", |call| in_floats(call, |x| sine_of_degrees(x + 90.0))),
    ("tand", |call| in_floats(call, |x| sine_of_degrees(x) / sine_of_degrees(x + 90.0))),
    ("deg2rad", |call| in_floats(call, f64::to_radians)),
    ("rad2deg", |call| in_floats(call, f64::to_degrees)),
    ("atan2", |call| pairwise(call, |y, x| of_float(atan2(y.to_float(), x.to_float())))),
    ("power", |call| {
        pairwise(call, |base, exponent| scalar::binary(&base.clone().into(), "^", &exponent.clone().into()))
    }),
    ("mod", |call| pairwise(call, |a, b| Ok(if b.is_zero() { a.clone() } else { a - b * a.over(b).floor() }.into()))),
    ("min max", extreme),
    ("floor", |call| exact(call, Rational::floor)),
    ("ceil", |call| exact(call, Rational::ceil)),
    ("round", |call| exact(call, Rational::round)),
    ("fix", |call| exact(call, Rational::trunc)),
    ("sign", |call| exact(call, |x| fraction(x.sign().into(), 1))),
    ("abs", |call| {
        each(call, |x| x.as_number().map_or_else(|| of_float(magnitude(to_complex(x)?)), |x| Ok(x.magnitude().into())))
    }),
    ("angle", |call| each(call, |x| of_float(angle(to_complex(x)?)))),
    ("real imag", |call| each(call, |x| Ok(parts(x)?[usize::from(call.name == "imag")].clone()))),
    ("conj", |call| each(call, scalar::conjugate)),
    ("complex", |call| {
        pairwise(call, |real, imaginary| Ok(from_parts([real.clone().into(), imaginary.clone().into()])))
    }),
    ("isempty", |call| one(of_bool(call.only()?.is_empty()))),
    ("strcmp strcmpi", |call| {
        let [a, b] = call.exactly()?;
        one(of_bool(a.text()? == b.text()? || (call.name == "strcmpi" && a.text()?.eq_ignore_ascii_case(b.text()?))))
    }),
];

fn constant(call: &Call<'_>, value: Fraction) -> Halting<Vec<Value>> {
    call.exactly::<0>()?;
    one(value)
}

fn each(call: &Call<'_>, function: impl Fn(&Fraction) -> Result<Fraction>) -> Halting<Vec<Value>> {
    one(map(&*call.only()?.array()?, function)?)
}

fn exact(call: &Call<'_>, function: fn(&Rational) -> Rational) -> Halting<Vec<Value>> {
    each(call, |entry| Ok(function(number(entry)?).into()))
}

fn in_floats(call: &Call<'_>, function: fn(f64) -> f64) -> Halting<Vec<Value>> {
    each(call, |entry| {
        number(entry).and_then(|x| of_float(function(x.to_float()))).map_err(|error| error.at(call.name))
    })
}

fn pairwise(call: &Call<'_>, function: impl Fn(&Rational, &Rational) -> Result<Fraction>) -> Halting<Vec<Value>> {
    let [left, right] = call.exactly()?;
    one(elementwise(left, right, |a, b| function(number(a)?, number(b)?))?)
}

/// The sine or the cosine. That of a symbol is a symbol such as `sin(x)`, so that a model can be linearized.
pub(super) fn sinusoid(function: &str, angle: &Fraction) -> Result<Fraction> {
    match angle.symbols().as_slice() {
        [name] if Fraction::symbol(name) == *angle && !scalar::is_complex(angle) => {
            Ok(Fraction::symbol(&format!("{function}({name})")))
        }
        _ => of_float(if function == "sin" { sin } else { cos }(
            number(angle).map_err(|error| error.at(function))?.to_float(),
        )),
    }
}

/// It is exactly zero at multiples of 180°, as in MATLAB.
fn sine_of_degrees(degrees: f64) -> f64 {
    if degrees % 180.0 == 0.0 { 0.0 } else { sin(degrees.to_radians()) }
}

fn exponential(call: &Call<'_>) -> Halting<Vec<Value>> {
    if let Value::System(system) = call.only()? {
        call.require(system.dt.is_zero())?;
        return one(System::of_function(system.function(call.budget)?.exponential()?, Rational::zero())?);
    }
    each(call, |entry| {
        let exponent = to_complex(entry).map_err(|error| error.at("exp"))?;
        let value = from_polar(exp(exponent.re), exponent.im);
        Ok(from_parts([of_float(value.re)?, of_float(value.im)?]))
    })
}

fn extreme(call: &Call<'_>) -> Halting<Vec<Value>> {
    let better =
        |a: &Rational, b: &Rational| Fraction::from(if call.name == "max" { a.max(b) } else { a.min(b) }.clone());
    let [list] = call.arguments else { return pairwise(call, |a, b| Ok(better(a, b))) };
    let mut entries = list.vector()?.into_iter();
    let first = entries.next().ok_or_else(|| call.refusal())?;
    one(entries.try_fold(first, |best, next| -> Result<_> { Ok(better(number(&best)?, number(&next)?)) })?)
}
