//! Integers, rationals and their matrices. Nothing here knows a plant.

pub(crate) mod ball;
mod characteristic;
pub(crate) mod decimal;
pub(crate) mod enclosure;
mod fractions;
mod int;
pub(crate) mod krylov;
mod linear;
pub(crate) mod lyapunov;
mod matrix;
pub(crate) mod modular;
mod product;
pub(crate) mod rational;
mod ring;
pub(crate) mod simplex;

pub(crate) use fractions::Fractions;
pub(crate) use int::Int;
pub use matrix::Matrix;
pub use rational::Rational;
pub use ring::Ring;
pub(crate) use ring::Sealed;
pub(crate) use ring::{Field, RationalAlgebra};
