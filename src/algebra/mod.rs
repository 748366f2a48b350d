//! Formulas, polynomials, real algebraic numbers and Gröbner bases, all over the rationals.

pub(crate) mod cells;
pub(crate) mod expression;
#[allow(dead_code)]
mod fraction;
mod gcd;
mod groebner;
pub(crate) mod hermite;
mod polynomial;
pub(crate) mod quasi;
mod quotient;
mod rational_function;
pub(crate) mod roots;
pub(crate) mod routh;
pub(crate) mod shape;
pub(crate) mod subresultant;
pub(crate) mod univariate;

pub use crate::exact::Ring;
pub use expression::{Expr, Formulas, Listing, Syntax};
#[allow(unused_imports)]
pub(crate) use fraction::{Fraction, check_products, symbols_of};
pub(crate) use groebner::Solutions;
pub use groebner::{GroebnerBasis, MonomialOrder};
pub(crate) use polynomial::Monomial;
pub use polynomial::Polynomial;
pub(crate) use quotient::Quotient;
pub(crate) use rational_function::RationalFunction;
pub use roots::RealRoot;
pub(crate) use univariate::Univariate;
