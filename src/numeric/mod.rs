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
pub(crate) mod game;
pub(crate) mod minimax;
pub(crate) mod random;
pub(crate) mod schur;
pub(crate) mod sdp;
mod time;
pub(crate) mod truncation;

pub(crate) use time::Time;

pub(crate) type Mat = nalgebra::DMatrix<f64>;
pub(crate) type ComplexMat = nalgebra::DMatrix<Complex>;
pub(crate) type Complex = num_complex::Complex64;
