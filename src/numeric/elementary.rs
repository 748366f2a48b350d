//! Elementary functions that give the same bits on every system, which those of the standard library do not.
//! A plant's script then reads as the same exact plant everywhere.

pub(crate) use libm::{
    atan, atan2, cos, exp, log as ln, log1p as ln_1p, log2, log10, pow, sin, sincos as sin_cos, tan,
};

use super::Complex;

pub(crate) fn from_polar(magnitude: f64, angle: f64) -> Complex {
    let (sine, cosine) = sin_cos(angle);
    Complex::new(magnitude * cosine, magnitude * sine)
}

pub(crate) fn magnitude(value: Complex) -> f64 {
    libm::hypot(value.re, value.im)
}

/// Several times faster than [`magnitude`], but it overflows beyond 1e154, which balanced data does not reach.
pub(crate) fn quick_magnitude(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}

pub(crate) fn angle(value: Complex) -> f64 {
    atan2(value.im, value.re)
}

pub(crate) fn complex_ln(value: Complex) -> Complex {
    Complex::new(ln(magnitude(value)), angle(value))
}
