//! The Lyapunov and Riccati equations, in continuous and discrete time.

pub(crate) mod couplings;
pub(crate) mod lyapunov;
pub(crate) mod riccati;
