//! Formulas, polynomials, real algebraic numbers and Gröbner bases, all over the rationals.

pub(crate) mod bernstein;
pub(crate) mod cells;
mod elimination;
pub(crate) mod expression;
mod factor;
mod fraction;
mod gcd;
mod groebner;
pub(crate) mod hermite;
mod inequalities;
mod polynomial;
pub(crate) mod quasi;
mod quotient;
mod rational_function;
pub(crate) mod roots;
pub(crate) mod routh;
pub(crate) mod shape;
pub(crate) mod subresultant;
mod symbols;
pub(crate) mod univariate;

pub use crate::exact::Ring;
pub(crate) use elimination::{Elimination, MOST_TERMS, permuted};
pub use expression::{Expr, Formulas, Listing, Syntax};
pub(crate) use factor::rational_square_root;
pub(crate) use fraction::{Fraction, check_products, symbols_of};
pub(crate) use groebner::Solutions;
pub use groebner::{GroebnerBasis, MonomialOrder};
pub(crate) use inequalities::{Inequalities, monic_factors};
pub(crate) use polynomial::Monomial;
pub use polynomial::Polynomial;
pub(crate) use quotient::Quotient;
pub(crate) use rational_function::RationalFunction;
pub use roots::RealRoot;
pub use symbols::{Domain, Parameter};
pub(crate) use symbols::{Symbols, write_polynomials};
pub(crate) use univariate::Univariate;
