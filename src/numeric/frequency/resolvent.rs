//! Solves with `zI - T` for a Schur form, in O(n²), and the eigenvectors that follow from them.

use std::ops::{Add, Mul};

use crate::numeric::dense::product::{apply, transposed};
use crate::numeric::dense::{mixed_add_scaled, mixed_dot};
use crate::numeric::schur::{QuasiTriangular, Schur};
use crate::numeric::{Complex, ComplexMat, Mat};

/// A complex number, or several that are solved for side by side.
pub(crate) trait Entry:
    Copy + Default + Add<Output = Self> + Mul<f64, Output = Self> + Mul<Complex, Output = Self>
{
}

impl Entry for Complex {}

/// The inverses of the diagonal blocks of `zI - T`, one for each block of `T`.
#[derive(Clone)]
pub(crate) struct Resolvent {
    inverses: Vec<BlockInverse>,
}

#[derive(Clone, Copy)]
struct BlockInverse {
    diagonal: Complex,
    above: Complex,
    below: Complex,
}

impl Resolvent {
    pub fn new(n: usize) -> Self {
        Self { inverses: Vec::with_capacity(n) }
    }

    /// A block that is singular at `z` is moved by a rounding error, as inverse iteration needs.
    pub fn move_to(&mut self, t: &QuasiTriangular, z: Complex) {
        let nudge = f64::EPSILON * (z.l1_norm() + f64::EPSILON);
        let invert = |value: Complex, least: f64| {
            if value.l1_norm() < least { least.recip().into() } else { value.conj() * value.norm_sqr().recip() }
        };
        self.inverses.clear();
        self.inverses.extend(t.blocks.iter().map(|block| {
            let k = block.start;
            let offset = z - t.column(k)[k];
            if block.len() == 1 {
                return BlockInverse { diagonal: invert(offset, nudge), above: Complex::ZERO, below: Complex::ZERO };
            }
            let (above, below) = (t.column(k + 1)[k], t.column(k)[k + 1]);
            let scale = invert(offset * offset - above * below, nudge * nudge);
            BlockInverse { diagonal: offset * scale, above: scale * above, below: scale * below }
        }));
    }

    /// Overwrites `x` with `(zI - T)⁻¹ x`, for the first `blocks` blocks of `T`.
    #[inline(always)]
    pub fn solve_leading(&self, t: &QuasiTriangular, blocks: usize, x: &mut [impl Entry]) {
        for (block, inverse) in t.blocks[..blocks].iter().zip(&self.inverses).rev() {
            match x[..block.end].split_at_mut(block.start) {
                (rest, [first, second]) => {
                    (*first, *second) = (
                        *first * inverse.diagonal + *second * inverse.above,
                        *first * inverse.below + *second * inverse.diagonal,
                    );
                    let columns = t.column(block.start).iter().zip(t.column(block.start + 1));
                    let (first, second) = (*first, *second);
                    for (entry, (a, b)) in rest.iter_mut().zip(columns) {
                        *entry = *entry + (first * *a + second * *b);
                    }
                }
                (rest, only) => {
                    let solved = only[0] * inverse.diagonal;
                    only[0] = solved;
                    for (entry, a) in rest.iter_mut().zip(t.column(block.start)) {
                        *entry = *entry + solved * *a;
                    }
                }
            }
        }
    }

    /// Overwrites `x` with `(zI - T')⁻¹ x`, taking the entries before block `from` as solved.
    #[inline(always)]
    pub fn solve_transposed(&self, t: &QuasiTriangular, from: usize, x: &mut [Complex]) {
        for (block, inverse) in t.blocks.iter().zip(&self.inverses).skip(from) {
            let k = block.start;
            let first = x[k] + mixed_dot(&t.column(k)[..k], x);
            if block.len() == 1 {
                x[k] = first * inverse.diagonal;
            } else {
                let second = x[k + 1] + mixed_dot(&t.column(k + 1)[..k], x);
                (x[k], x[k + 1]) = (
                    inverse.diagonal * first + inverse.below * second,
                    inverse.above * first + inverse.diagonal * second,
                );
            }
        }
    }
}

/// `C (zI - E)⁻¹ B`, for the decomposed matrix `E`.
pub(crate) fn transfer(schur: &Schur, b: &Mat, c: &Mat, z: Complex) -> ComplexMat {
    let (n, mut response) = (b.nrows(), ComplexMat::zeros(c.nrows(), b.ncols()));
    let (mut resolvent, mut rotated) = (Resolvent::new(n), vec![Complex::ZERO; n]);
    resolvent.move_to(&schur.t, z);
    for (input, column) in b.column_iter().zip(response.as_mut_slice().chunks_exact_mut(c.nrows())) {
        let mut state: Vec<Complex> = input.iter().map(Complex::from).collect();
        apply(&mut rotated, transposed(&schur.u), &state);
        resolvent.solve_leading(&schur.t, schur.t.blocks.len(), &mut rotated);
        apply(&mut state, &schur.u, &rotated);
        apply(column, c, &state);
    }
    response
}

/// The vectors of one eigenvalue, scaled so that a change `dE` moves it by `left' dE right`.
#[derive(Clone)]
pub(crate) struct Eigenvectors {
    pub left: Vec<Complex>,
    pub right: Vec<Complex>,
    work: Vec<Complex>,
    resolvent: Resolvent,
}

impl Eigenvectors {
    pub fn new(n: usize) -> Self {
        let vector = vec![Complex::ZERO; n];
        Self { left: vector.clone(), right: vector.clone(), work: vector, resolvent: Resolvent::new(n) }
    }

    pub fn compute(&mut self, schur: &Schur, position: usize) {
        let (t, value) = (&schur.t, schur.eigenvalues[position]);
        let index = t.blocks.partition_point(|block| block.end <= position);
        let (k, size) = (t.blocks[index].start, t.blocks[index].len());
        let turn = Complex::new(0.0, value.im);
        let (right, left): ([Complex; 2], [Complex; 2]) = match size {
            1 => ([Complex::ONE, Complex::ZERO], [Complex::ONE, Complex::ZERO]),
            _ => ([t.column(k + 1)[k].into(), turn], [t.column(k)[k + 1].into(), turn]),
        };
        let overlap = left[0] * right[0] + left[1] * right[1];
        self.resolvent.move_to(t, value);
        self.work.fill(Complex::ZERO);
        for (j, entry) in (k..k + size).zip(right) {
            self.work[j] = entry;
            mixed_add_scaled(&mut self.work[..k], entry, t.column(j));
        }
        self.resolvent.solve_leading(t, index, &mut self.work);
        apply(&mut self.right, &schur.u, &self.work);
        self.work.fill(Complex::ZERO);
        (k..k + size).zip(left).for_each(|(j, entry)| self.work[j] = entry / overlap);
        self.resolvent.solve_transposed(t, index + 1, &mut self.work);
        apply(&mut self.left, &schur.u, &self.work);
    }
}
