//! A system in Schur coordinates, at one frequency.

use super::resolvent::{Entry, Resolvent};
use crate::numeric::dense::product::{apply, apply_add, transposed};
use crate::numeric::schur::QuasiTriangular;
use crate::numeric::{Complex, Mat};

/// A system with more inputs than outputs is kept as its transpose.
#[derive(Clone)]
pub(super) struct Triangular {
    pub t: QuasiTriangular,
    pub b: Mat,
    pub c: Mat,
    pub d: Mat,
    pub has_feedthrough: bool,
    pub resolvent: Resolvent,
    pub at_infinity: bool,
}

impl Triangular {
    /// Sets `output = G input`, and `state` to the state that carries it.
    #[inline(always)]
    pub fn forward(&self, input: &[Complex], state: &mut [Complex], output: &mut [Complex]) {
        apply(state, &self.b, input);
        self.solve(state);
        apply(output, &self.c, state);
        if self.has_feedthrough {
            apply_add(output, 1.0, &self.d, input);
        }
    }

    /// Overwrites `x` with `(zI - T)⁻¹ x`.
    #[inline(always)]
    pub fn solve(&self, x: &mut [impl Entry]) {
        if self.at_infinity {
            x.fill(Default::default());
        } else {
            self.resolvent.solve_leading(&self.t, self.t.blocks.len(), x);
        }
    }

    /// Sets `costate = (zI - T')⁻¹ C' weight`.
    #[inline(always)]
    pub fn backward(&self, weight: &[Complex], costate: &mut [Complex]) {
        if self.at_infinity {
            costate.fill(Complex::ZERO);
        } else {
            apply(costate, transposed(&self.c), weight);
            self.resolvent.solve_transposed(&self.t, 0, costate);
        }
    }
}
