//! Floating-point kernels. Nothing here knows a plant, and nothing here is trusted by a proof.
//!
//! The kernels of the search's inner loop own their workspace and do not allocate.

/// Compiles a kernel once for each width of vector instructions, and picks one at run time.
/// Only what is inlined into it gains, so its helpers use plain loops, which always are.
/// No kernel fuses or reorders operations, so every width gives the same bits.
macro_rules! vectorized {
    ($(#[$attribute:meta])* fn $($function:tt)*) => {
        $(#[$attribute])*
        #[multiversion::multiversion(targets("x86_64+avx+avx2"))]
        fn $($function)*
    };
}

pub(crate) mod assignment;
pub(crate) mod dense;
pub(crate) mod descent;
pub(crate) mod elementary;
pub(crate) mod equations;
pub(crate) mod frequency;
pub(crate) mod random;
pub(crate) mod schur;
pub(crate) mod sdp;

pub(crate) type Mat = nalgebra::DMatrix<f64>;
pub(crate) type ComplexMat = nalgebra::DMatrix<Complex>;
pub(crate) type Complex = num_complex::Complex64;

/// Whether dynamics are a differential or a difference equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Time {
    Continuous,
    Discrete,
}

impl Time {
    /// The real part or the modulus: what grows as a pole nears instability.
    pub fn growth(self, pole: Complex) -> f64 {
        match self {
            Self::Continuous => pole.re,
            Self::Discrete => modulus(pole),
        }
    }

    /// The [`Self::growth`] of a pole on the edge of stability.
    pub fn edge(self) -> f64 {
        match self {
            Self::Continuous => 0.0,
            Self::Discrete => 1.0,
        }
    }

    /// The point of the edge of stability at a frequency, in radians per unit of time or per sample.
    pub fn point(self, frequency: f64) -> Complex {
        match self {
            Self::Continuous => Complex::new(0.0, frequency),
            Self::Discrete => elementary::from_polar(1.0, frequency),
        }
    }
}

/// Several times faster than `hypot`, whose care about overflow balanced data does not need.
pub(crate) fn modulus(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}
