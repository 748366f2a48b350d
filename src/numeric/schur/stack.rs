//! The layout that a Schur form is computed in: the basis on top of the matrix, both padded with zeros to
//! whole vector registers. A transformation from the right is then one loop, with no remainder.

use std::ops::{Index, IndexMut};

pub(super) const LANES: usize = 4;

/// Neighbouring entries of a column.
pub(super) type Quad = [f64; LANES];

#[derive(Clone)]
pub(super) struct Stack {
    pub size: usize,
    /// The quads in each column, and how many of them belong to the basis.
    pub height: usize,
    pub basis_height: usize,
    pub quads: Vec<Quad>,
}

impl Stack {
    pub fn new(size: usize, has_basis: bool) -> Self {
        let own = size.div_ceil(LANES);
        let basis_height = if has_basis { own } else { 0 };
        // Columns a large power of two apart would compete for the same lines of the cache.
        let height = basis_height + own + usize::from((basis_height + own).is_multiple_of(16));
        Self { size, height, basis_height, quads: vec![[0.0; LANES]; height * size] }
    }

    /// Takes a multiple of a column-major matrix, with the identity for its basis.
    pub fn load(&mut self, matrix: &[f64], scale: f64) {
        self.quads.fill([0.0; LANES]);
        for (j, column) in self.quads.chunks_exact_mut(self.height).enumerate() {
            let (basis, own) = column.as_flattened_mut().split_at_mut(self.basis_height * LANES);
            basis.get_mut(j).into_iter().for_each(|entry| *entry = 1.0);
            own.iter_mut().zip(&matrix[j * self.size..][..self.size]).for_each(|(own, entry)| *own = entry * scale);
        }
    }

    /// Writes both out again, column-major. `basis` is empty where there is none.
    pub fn store(&self, matrix: &mut [f64], basis: &mut [f64]) {
        for (out, top) in [(matrix, self.basis_height), (basis, 0)] {
            for (out, column) in out.chunks_exact_mut(self.size.max(1)).zip(self.quads.chunks_exact(self.height)) {
                out.copy_from_slice(&column[top..].as_flattened()[..out.len()]);
            }
        }
    }

    /// Where a row of the matrix lies within a column.
    #[inline(always)]
    pub fn row(&self, i: usize) -> usize {
        self.basis_height * LANES + i
    }
}

/// An entry of the matrix.
impl Index<(usize, usize)> for Stack {
    type Output = f64;
    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.quads.as_flattened()[j * self.height * LANES + self.row(i)]
    }
}

impl IndexMut<(usize, usize)> for Stack {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        let at = j * self.height * LANES + self.row(i);
        &mut self.quads.as_flattened_mut()[at]
    }
}
