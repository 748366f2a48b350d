//! Reflectors of three neighbouring axes, and their application to a [`Stack`](crate::numeric::schur::stack::Stack)'s columns.
//!
//! `columns` is a run of whole columns, each `height` quads long.

use std::array::from_fn;
use std::ops::Range;

use super::stack::{LANES, Quad};

/// The most reflectors in a run.
pub(super) const RUN: usize = 12;
/// A run is applied to this many columns at once. They are transposed, so that each row is one vector.
pub(super) const GROUP: usize = 8;

/// `I + w [1; v]'`. The default is the identity.
#[derive(Clone, Copy, Default)]
pub(super) struct Reflector {
    w: [f64; 3],
    v: [f64; 2],
}

impl Reflector {
    /// The reflector that takes a vector to the first axis, and the vector's coordinate on that axis.
    #[inline(always)]
    pub fn onto_axis([x, y, z]: [f64; 3]) -> (Self, f64) {
        let length = (x * x + y * y + z * z).sqrt().copysign(x);
        if length.abs() < f64::MIN_POSITIVE.sqrt() / f64::EPSILON {
            return Self::onto_axis_rescaled(x, y, z);
        }
        let (unit, inverse) = (-1.0 / length, 1.0 / (x + length));
        (Self { w: [(x + length) * unit, y * unit, z * unit], v: [y * inverse, z * inverse] }, -length)
    }

    /// The careful version, for entries whose squares underflow.
    #[cold]
    fn onto_axis_rescaled(x: f64, y: f64, z: f64) -> (Self, f64) {
        let size = x.abs() + y.abs() + z.abs();
        if size == 0.0 {
            return (Self::default(), 0.0);
        }
        let (reflector, length) = Self::onto_axis([x / size, y / size, z / size]);
        (reflector, length * size)
    }

    #[inline(always)]
    pub fn first_column(self) -> [f64; 3] {
        [1.0 + self.w[0], self.w[1], self.w[2]]
    }

    #[inline(always)]
    pub fn apply(self, x: &mut f64, y: &mut f64, z: &mut f64) {
        let overlap = *x + self.v[0] * *y + self.v[1] * *z;
        *x += self.w[0] * overlap;
        *y += self.w[1] * overlap;
        *z += self.w[2] * overlap;
    }

    #[inline(always)]
    fn apply_to_lanes<const L: usize>(self, x: &mut [f64; L], y: &mut [f64; L], z: &mut [f64; L]) {
        for lane in 0..L {
            self.apply(&mut x[lane], &mut y[lane], &mut z[lane]);
        }
    }

    /// The similarity on the first three columns and on the three rows from `row` on. Of those columns,
    /// only the quads in `quads` are mixed.
    #[inline(always)]
    pub fn mix_three(self, height: usize, columns: &mut [Quad], row: usize, quads: Range<usize>) {
        let (entries, mut at) = (columns.as_flattened_mut(), row);
        while let Some([x, y, z]) = entries.get_mut(at..at + 3) {
            self.apply(x, y, z);
            at += height * LANES;
        }
        for at in quads {
            keep_loop();
            let (mut x, mut y, mut z) = (columns[at], columns[at + height], columns[at + 2 * height]);
            self.apply_to_lanes(&mut x, &mut y, &mut z);
            (columns[at], columns[at + height], columns[at + 2 * height]) = (x, y, z);
        }
    }

    /// The same for a reflector of two axes.
    #[inline(always)]
    pub fn mix_two(self, height: usize, columns: &mut [Quad], row: usize, quads: Range<usize>) {
        let (entries, mut at) = (columns.as_flattened_mut(), row);
        while let Some([x, y]) = entries.get_mut(at..at + 2) {
            self.apply(x, y, &mut 0.0);
            at += height * LANES;
        }
        for at in quads {
            keep_loop();
            let (mut x, mut y) = (columns[at], columns[at + height]);
            self.apply_to_lanes(&mut x, &mut y, &mut [0.0; LANES]);
            (columns[at], columns[at + height]) = (x, y);
        }
    }
}

/// Keeps the compiler from vectorizing a loop over quads a second time, which short loops only lose by.
#[inline(always)]
fn keep_loop() {
    std::hint::black_box(());
}

/// Applies a run of reflectors, each one axis further than the last, from the left to whole groups of columns.
#[inline(always)]
pub(super) fn mix_rows(height: usize, columns: &mut [Quad], row: usize, run: &[Reflector]) {
    let mut at = 0;
    while let Some(group) = columns.get_mut(at..at + GROUP * height).map(<[Quad]>::as_flattened_mut) {
        let mut tile = [[0.0; GROUP]; RUN + 2];
        let tile = &mut tile[..run.len() + 2];
        for lane in 0..GROUP {
            tile.iter_mut().zip(&group[row + lane * height * LANES..]).for_each(|(row, entry)| row[lane] = *entry);
        }
        let (mut x, mut y) = (tile[0], tile[1]);
        for (k, reflector) in run.iter().enumerate() {
            let mut z = tile[k + 2];
            reflector.apply_to_lanes(&mut x, &mut y, &mut z);
            (tile[k], x, y) = (x, y, z);
        }
        (tile[run.len()], tile[run.len() + 1]) = (x, y);
        for lane in 0..GROUP {
            tile.iter().zip(&mut group[row + lane * height * LANES..]).for_each(|(row, entry)| *entry = row[lane]);
        }
        at += GROUP * height;
    }
}

/// Applies such a run from the right, to some quads of each column.
#[inline(always)]
pub(super) fn mix_columns(height: usize, columns: &mut [Quad], mut quads: Range<usize>, run: &[Reflector]) {
    #[inline(always)]
    fn band<const QUADS: usize>(height: usize, columns: &mut [Quad], mut at: usize, run: &[Reflector]) -> usize {
        let load = |band: &[Quad]| -> [Quad; QUADS] { from_fn(|i| band[i]) };
        let (mut x, mut y) = (load(&columns[at..][..QUADS]), load(&columns[at + height..][..QUADS]));
        for reflector in run {
            let mut z = load(&columns[at + 2 * height..][..QUADS]);
            for i in 0..QUADS {
                reflector.apply_to_lanes(&mut x[i], &mut y[i], &mut z[i]);
            }
            columns[at..at + QUADS].copy_from_slice(&x);
            (x, y, at) = (y, z, at + height);
        }
        columns[at..at + QUADS].copy_from_slice(&x);
        columns[at + height..][..QUADS].copy_from_slice(&y);
        QUADS
    }
    while !quads.is_empty() {
        quads.start += match quads.len() {
            1 => band::<1>(height, columns, quads.start, run),
            2 | 4 => band::<2>(height, columns, quads.start, run),
            _ => band::<3>(height, columns, quads.start, run),
        };
    }
}
