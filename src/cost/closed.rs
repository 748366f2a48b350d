//! A loop closed by a gain: its Schur form, and the gradients that all costs share.
//!
//! A large gain makes some entries of the loop's matrix far larger than its poles, and their rounding errors then
//! swamp the slow poles. So such a loop is balanced anew. These *loop coordinates* are those of the Schur form.

use std::sync::Arc;

use super::plant::{FloatChannel, FloatPlant, scale_columns, unscale_rows};
use crate::algebra::shape::FloatShape;
use crate::model::Channel;
use crate::numeric::dense::balance::shrink;
use crate::numeric::dense::product::{apply, multiply, multiply_add, transposed};
use crate::numeric::dense::{norm, solve_in_place};
use crate::numeric::frequency::resolvent::Eigenvectors;
use crate::numeric::schur::{QuasiTriangular, Schur};
use crate::numeric::{Complex, Mat, Time};

/// A loop whose matrix is this many times as large as the plant's is balanced anew. A smaller one has little to gain.
const UNBALANCED: f64 = 30.0;

pub(crate) struct Closed<'a> {
    pub plant: &'a FloatPlant<'a>,
    pub gain: Mat,
    /// `(I + K D)⁻¹ K`. Costs are differentiated by it, and [`Self::through_feedthrough`] does the rest.
    pub effective: Mat,
    /// `effective C`.
    pub feedback: Mat,
    /// `A - B feedback`.
    pub matrix: Mat,
    /// The plant's state `i` is `scales[i]` times the one in loop coordinates.
    pub scales: Vec<f64>,
    /// Whether any scale may differ from 1.
    pub is_rescaled: bool,
    /// The plant's `B` and `C`, and the Schur form of `matrix`, in loop coordinates.
    pub b: Mat,
    pub c: Mat,
    pub schur: Schur,
    /// How far rounding errors move a well-conditioned pole.
    pub noise: f64,
    plant_norm: f64,
    /// Whether the last gain gave a well-posed, finite loop. `None` before the first gain.
    is_closed: Option<bool>,
    /// `U'B` and `C U`, and whether they are up to date.
    rotated: (Mat, Mat, bool),
    eigenvectors: Eigenvectors,
    at_inputs: Vec<Complex>,
    at_outputs: Vec<Complex>,
    /// Workspace: n×n, m×m, p×p, m×p, n×m and n×p.
    work: [Mat; 6],
}

impl<'a> Closed<'a> {
    pub fn new(plant: &'a FloatPlant<'a>) -> Self {
        let (n, (m, p)) = (plant.states(), plant.gain_shape());
        Self {
            plant,
            gain: Mat::zeros(m, p),
            effective: Mat::zeros(m, p),
            feedback: Mat::zeros(m, n),
            matrix: Mat::zeros(n, n),
            scales: vec![1.0; n],
            is_rescaled: false,
            b: plant.b.clone(),
            c: plant.c.clone(),
            schur: Schur::new(n),
            noise: 0.0,
            plant_norm: norm(plant.a.as_slice()),
            is_closed: None,
            rotated: (Mat::zeros(n, m), Mat::zeros(p, n), false),
            eigenvectors: Eigenvectors::new(n),
            at_inputs: vec![Complex::ZERO; m],
            at_outputs: vec![Complex::ZERO; p],
            work: [(n, n), (m, m), (p, p), (m, p), (n, m), (n, p)].map(|(rows, columns)| Mat::zeros(rows, columns)),
        }
    }

    /// Closes the loop with a gain. False where the loop is ill-posed or not finite.
    pub fn close(&mut self, gain: &Mat) -> bool {
        if self.is_closed.is_none() || self.gain.as_slice() != gain.as_slice() {
            self.is_closed = Some(self.close_anew(gain));
        }
        self.is_closed == Some(true)
    }

    fn close_anew(&mut self, gain: &Mat) -> bool {
        let [balanced, algebraic_loop, ..] = &mut self.work;
        self.gain.copy_from(gain);
        self.effective.copy_from(gain);
        if let Some(d) = &self.plant.d {
            algebraic_loop.fill_with_identity();
            multiply_add(algebraic_loop, 1.0, gain, d);
            if !solve_in_place(algebraic_loop, &mut self.effective) {
                return false;
            }
        }
        multiply(&mut self.feedback, &self.effective, &self.plant.c);
        self.matrix.copy_from(&self.plant.a);
        multiply_add(&mut self.matrix, -1.0, &self.plant.b, &self.feedback);
        if std::mem::take(&mut self.is_rescaled) {
            self.scales.fill(1.0);
            self.b.copy_from(&self.plant.b);
            self.c.copy_from(&self.plant.c);
        }
        if norm(self.matrix.as_slice()) > UNBALANCED * self.plant_norm {
            balanced.copy_from(&self.matrix);
            shrink(balanced, self.plant_norm, &mut self.scales);
            unscale_rows(&mut self.b, &self.scales);
            scale_columns(&mut self.c, &self.scales);
            self.is_rescaled = true;
        }
        let matrix = if self.is_rescaled { &*balanced } else { &self.matrix };
        self.noise = 8.0 * f64::EPSILON * norm(matrix.as_slice());
        self.rotated.2 = false;
        self.plant.decompose(matrix, &mut self.schur)
    }

    /// The position of the pole that is furthest outside a shape, and its distance outside, plus the noise.
    pub fn excess(&self, shape: FloatShape) -> (usize, f64) {
        let (position, excess) = self.schur.worst(|pole| shape.excess(pole));
        (position, excess + self.noise)
    }

    /// Turns a gradient by the effective gain into one by the gain.
    pub(super) fn through_feedthrough(&mut self, gradient: &mut Mat) {
        let Some(d) = &self.plant.d else { return };
        let [_, left, right, half, ..] = &mut self.work;
        left.fill_with_identity();
        right.fill_with_identity();
        multiply_add(left, -1.0, &self.effective, d);
        multiply_add(right, -1.0, d, &self.effective);
        multiply(half, transposed(left), &*gradient);
        multiply(gradient, &*half, transposed(right));
    }

    /// Adds the gradient of `Re(weight · pole)` by the effective gain, and returns that pole's rounding error.
    pub(super) fn add_pole_gradient(&mut self, position: usize, weight: Complex, gradient: &mut Mat) -> f64 {
        self.eigenvectors.compute(&self.schur, position);
        apply(&mut self.at_inputs, transposed(&self.b), &self.eigenvectors.left);
        apply(&mut self.at_outputs, &self.c, &self.eigenvectors.right);
        add_outer(gradient, -weight, &self.at_inputs, &self.at_outputs);
        self.rounding_error(&self.eigenvectors.left, &self.eigenvectors.right)
    }

    /// About how far rounding errors have moved the pole at a position.
    pub fn pole_error(&mut self, position: usize) -> f64 {
        self.eigenvectors.compute(&self.schur, position);
        self.rounding_error(&self.eigenvectors.left, &self.eigenvectors.right)
    }

    /// How far rounding errors in the loop's matrix `E` move a quantity whose differential is `left' dE right`.
    pub(super) fn rounding_error(&self, left: &[Complex], right: &[Complex]) -> f64 {
        let [left, right] = [left, right].map(|vector| vector.iter().map(Complex::norm_sqr).sum::<f64>());
        0.1 * self.noise * (left * right).sqrt()
    }

    /// How far the rounding errors of a nearly singular `I + K D` move a cost with this gradient by the gain.
    pub fn feedthrough_error(&self, gradient: &Mat) -> f64 {
        let Some(d) = &self.plant.d else { return 0.0 };
        let (m, p) = gradient.shape();
        let (left, right) = (Mat::identity(m, m) + &self.gain * d, Mat::identity(p, p) + d * &self.gain);
        let by_effective = left.transpose() * gradient * right.transpose();
        f64::EPSILON * by_effective.norm() * self.effective.norm_squared() * d.norm()
    }

    /// Sets `gradient` to that of one pole's distance outside a shape.
    pub fn excess_gradient(&mut self, shape: FloatShape, position: usize, gradient: &mut Mat) {
        gradient.fill(0.0);
        self.add_pole_gradient(position, shape.normal(self.schur.eigenvalues[position]).conj(), gradient);
        self.through_feedthrough(gradient);
    }

    /// Given the Gramians `P` and `X` in the Schur basis, returns `T`, and `B`, `C`, `P B` and `X C'` in that basis.
    pub(super) fn in_schur_basis(&mut self, p: &Mat, x: &Mat) -> (&QuasiTriangular, [&Mat; 4]) {
        let ((b, c, is_current), [.., pb, xc]) = (&mut self.rotated, &mut self.work);
        if !std::mem::replace(is_current, true) {
            multiply(b, transposed(&self.schur.u), &self.b);
            multiply(c, &self.c, &self.schur.u);
        }
        multiply(pb, p, &*b);
        multiply(xc, x, transposed(c));
        (&self.schur.t, [b, c, pb, xc])
    }

    /// Adds `scale B'PXC'`, or `scale B'PEXC'` in discrete time, and returns `P B` and `X C'`. `work` is n×p.
    pub(super) fn add_gramian_gradient(
        &mut self,
        time: Time,
        [p, x]: [&Mat; 2],
        scale: f64,
        gradient: &mut Mat,
        work: &mut Mat,
    ) -> [&Mat; 2] {
        let (t, [_, _, pb, xc]) = self.in_schur_basis(p, x);
        if time == Time::Discrete {
            multiply(work, &t.matrix, xc);
        }
        multiply_add(gradient, scale, transposed(pb), if time == Time::Discrete { &*work } else { xc });
        [pb, xc]
    }
}

/// `gradient += Re(weight · column row')`.
pub(super) fn add_outer(gradient: &mut Mat, weight: Complex, column: &[Complex], row: &[Complex]) {
    for (entries, factor) in gradient.as_mut_slice().chunks_exact_mut(column.len()).zip(row) {
        let factor = factor * weight;
        entries.iter_mut().zip(column).for_each(|(entry, part)| *entry += (factor * part).re);
    }
}

/// A channel's matrices in the closed loop, in loop coordinates.
pub(crate) struct ClosedChannel {
    pub open: Arc<FloatChannel>,
    pub b: Mat,
    pub c: Mat,
    pub d: Mat,
    /// Whether the channel's input reaches the measurement directly.
    pub is_noisy: bool,
    /// The direct path from the channel's input to `-u`.
    leak: Mat,
}

impl ClosedChannel {
    pub fn new(plant: &FloatPlant<'_>, channel: &Channel) -> Self {
        let open = plant.channel(channel);
        let (leak, is_noisy) =
            (Mat::zeros(open.d12.ncols(), open.d21.ncols()), open.d21.iter().any(|&entry| entry != 0.0));
        Self { b: open.b1.clone(), c: open.c1.clone(), d: open.d11.clone(), open, is_noisy, leak }
    }

    pub fn close(&mut self, closed: &Closed<'_>) {
        self.b.copy_from(&self.open.b1);
        self.c.copy_from(&self.open.c1);
        multiply_add(&mut self.c, -1.0, &self.open.d12, &closed.feedback);
        if self.is_noisy {
            multiply(&mut self.leak, &closed.effective, &self.open.d21);
            self.d.copy_from(&self.open.d11);
            multiply_add(&mut self.b, -1.0, &closed.plant.b, &self.leak);
            multiply_add(&mut self.d, -1.0, &self.open.d12, &self.leak);
        }
        if closed.is_rescaled {
            unscale_rows(&mut self.b, &closed.scales);
            scale_columns(&mut self.c, &closed.scales);
        }
    }
}
