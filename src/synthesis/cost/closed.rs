//! A loop closed by a gain: its Schur form, and what all costs share.

use super::{Channel, FloatPlant};
use crate::algebra::shape::FloatShape;
use crate::numeric::dense::product::{apply, multiply, multiply_add, transposed};
use crate::numeric::dense::solve_in_place;
use crate::numeric::frequency::resolvent::Eigenvectors;
use crate::numeric::schur::{QuasiTriangular, Schur};
use crate::numeric::{Complex, Mat, Time};

pub(crate) struct Closed<'a> {
    pub plant: &'a FloatPlant<'a>,
    pub gain: Mat,
    /// `(I + K D)⁻¹ K`. Costs are differentiated by it, and [`Self::through_feedthrough`] does the rest.
    pub effective: Mat,
    /// `effective C`.
    pub feedback: Mat,
    pub matrix: Mat,
    pub schur: Schur,
    /// How far rounding errors move a well-conditioned pole.
    pub noise: f64,
    /// Whether the last gain closed the loop, unless there was none yet.
    is_closed: Option<bool>,
    /// `U'B` and `C U`, where they are up to date.
    rotated: (Mat, Mat, bool),
    eigenvectors: Eigenvectors,
    at_inputs: Vec<Complex>,
    at_outputs: Vec<Complex>,
    /// Workspace: m×m, p×p, m×p, n×m and n×p.
    work: [Mat; 5],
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
            schur: Schur::new(n),
            noise: 0.0,
            is_closed: None,
            rotated: (Mat::zeros(n, m), Mat::zeros(p, n), false),
            eigenvectors: Eigenvectors::new(n),
            at_inputs: vec![Complex::ZERO; m],
            at_outputs: vec![Complex::ZERO; p],
            work: [(m, m), (p, p), (m, p), (n, m), (n, p)].map(|(rows, columns)| Mat::zeros(rows, columns)),
        }
    }

    /// False where the loop is ill-posed or not finite.
    pub fn close(&mut self, gain: &Mat) -> bool {
        if self.is_closed.is_none() || self.gain.as_slice() != gain.as_slice() {
            self.is_closed = Some(self.close_anew(gain));
        }
        self.is_closed == Some(true)
    }

    fn close_anew(&mut self, gain: &Mat) -> bool {
        self.gain.copy_from(gain);
        self.effective.copy_from(gain);
        if let Some(d) = &self.plant.d {
            self.work[0].fill_with_identity();
            multiply_add(&mut self.work[0], 1.0, gain, d);
            if !solve_in_place(&mut self.work[0], &mut self.effective) {
                return false;
            }
        }
        multiply(&mut self.feedback, &self.effective, &self.plant.c);
        self.matrix.copy_from(&self.plant.a);
        multiply_add(&mut self.matrix, -1.0, &self.plant.b, &self.feedback);
        self.noise = 8.0 * f64::EPSILON * crate::numeric::dense::norm(self.matrix.as_slice());
        self.rotated.2 = false;
        self.schur.compute(&self.matrix)
    }

    /// The pole that is furthest outside a shape, and by how much, erring outward by the noise.
    pub fn excess(&self, shape: FloatShape) -> (usize, f64) {
        let (position, excess) = self.schur.worst(|pole| shape.excess(pole));
        (position, excess + self.noise)
    }

    /// Turns a gradient by the effective gain into one by the gain.
    pub fn through_feedthrough(&mut self, slope: &mut Mat) {
        let Some(d) = &self.plant.d else { return };
        let [left, right, half, ..] = &mut self.work;
        left.fill_with_identity();
        right.fill_with_identity();
        multiply_add(left, -1.0, &self.effective, d);
        multiply_add(right, -1.0, d, &self.effective);
        multiply(half, transposed(left), &*slope);
        multiply(slope, &*half, transposed(right));
    }

    /// Adds the gradient of `Re(weight · pole)`.
    pub fn add_pole_slope(&mut self, position: usize, weight: Complex, slope: &mut Mat) {
        self.eigenvectors.compute(&self.schur, position);
        apply(&mut self.at_inputs, transposed(&self.plant.b), &self.eigenvectors.left);
        apply(&mut self.at_outputs, &self.plant.c, &self.eigenvectors.right);
        add_outer(slope, -weight, &self.at_inputs, &self.at_outputs);
    }

    /// How far rounding errors in the loop's matrix move a quantity whose differential is `left' dE right`.
    pub fn rounding_error(&self, left: &[Complex], right: &[Complex]) -> f64 {
        let [left, right] = [left, right].map(|vector| vector.iter().map(Complex::norm_sqr).sum::<f64>());
        0.1 * self.noise * (left * right).sqrt()
    }

    /// How far a nearly singular `I + K D` moves a cost that has this gradient by the effective gain.
    pub fn feedthrough_error(&self, slope: &Mat) -> f64 {
        let Some(d) = &self.plant.d else { return 0.0 };
        f64::EPSILON * slope.norm() * self.effective.norm_squared() * d.norm()
    }

    /// That error for the pole whose slope was last taken.
    pub fn last_pole_error(&self) -> f64 {
        self.rounding_error(&self.eigenvectors.left, &self.eigenvectors.right)
    }

    /// Sets `slope` to the gradient of a shape's excess at one pole.
    pub fn excess_slope(&mut self, shape: FloatShape, position: usize, slope: &mut Mat) {
        slope.fill(0.0);
        self.add_pole_slope(position, shape.normal(self.schur.eigenvalues[position]).conj(), slope);
        self.through_feedthrough(slope);
    }

    /// For the Gramians `P` and `X` in Schur coordinates: `T`, and `B`, `C`, `P B` and `X C'` in those coordinates.
    pub(super) fn weigh(&mut self, p: &Mat, x: &Mat) -> (&QuasiTriangular, [&Mat; 4]) {
        let ((b, c, current), [.., pb, xc]) = (&mut self.rotated, &mut self.work);
        if !std::mem::replace(current, true) {
            multiply(b, transposed(&self.schur.u), &self.plant.b);
            multiply(c, &self.plant.c, &self.schur.u);
        }
        multiply(pb, p, &*b);
        multiply(xc, x, transposed(c));
        (&self.schur.t, [b, c, pb, xc])
    }

    /// Adds `scale B'PXC'`, or `scale B'PEXC'` in discrete time. Returns `P B` and `X C'`, as [`Self::weigh`] does.
    pub(super) fn add_gramian_slope(
        &mut self,
        time: Time,
        [p, x]: [&Mat; 2],
        scale: f64,
        slope: &mut Mat,
        moved: &mut Mat,
    ) -> [&Mat; 2] {
        let (t, [_, _, pb, xc]) = self.weigh(p, x);
        if time == Time::Discrete {
            multiply(moved, &t.matrix, xc);
        }
        multiply_add(slope, scale, transposed(pb), if time == Time::Discrete { &*moved } else { xc });
        [pb, xc]
    }
}

/// `slope += Re(weight · column row')`.
pub(super) fn add_outer(slope: &mut Mat, weight: Complex, column: &[Complex], row: &[Complex]) {
    for (entries, factor) in slope.as_mut_slice().chunks_exact_mut(column.len()).zip(row) {
        let factor = factor * weight;
        entries.iter_mut().zip(column).for_each(|(entry, part)| *entry += (factor * part).re);
    }
}

/// A channel's matrices in the closed loop.
pub(super) struct ClosedChannel<'a> {
    pub open: &'a Channel,
    pub b: Mat,
    pub c: Mat,
    pub d: Mat,
    /// Whether the disturbance reaches the measurement. Otherwise `b` and `d` never change.
    pub is_noisy: bool,
    leak: Mat,
}

impl<'a> ClosedChannel<'a> {
    pub fn new(open: &'a Channel) -> Self {
        let (leak, is_noisy) =
            (Mat::zeros(open.d12.ncols(), open.d21.ncols()), open.d21.iter().any(|&entry| entry != 0.0));
        Self { open, b: open.b1.clone(), c: open.c1.clone(), d: open.d11.clone(), is_noisy, leak }
    }

    pub fn close(&mut self, closed: &Closed<'_>) {
        self.c.copy_from(&self.open.c1);
        multiply_add(&mut self.c, -1.0, &self.open.d12, &closed.feedback);
        if self.is_noisy {
            multiply(&mut self.leak, &closed.effective, &self.open.d21);
            self.b.copy_from(&self.open.b1);
            self.d.copy_from(&self.open.d11);
            multiply_add(&mut self.b, -1.0, &closed.plant.b, &self.leak);
            multiply_add(&mut self.d, -1.0, &self.open.d12, &self.leak);
        }
    }
}
