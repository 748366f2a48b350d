//! The product of integer matrices, the main cost of checking a Lyapunov certificate.
//!
//! Entries are cut into signed limbs, so that every inner product runs on machine words with no
//! carry and no allocation. The limb planes are added up at the end.

use super::{Int, Matrix, Ring};
use crate::threads;

/// Two limbs multiply to 104 bits, which leaves an `i128` room for 2²³ terms.
const LIMB_BITS: usize = 52;
const LIMB_MASK: u128 = (1 << LIMB_BITS) - 1;
/// Beyond this many limbs, the big integers' own multiplication is faster.
const MOST_LIMBS: usize = 24;
/// This many rows stay in the cache while the columns pass by.
const BAND: usize = 8;
/// From this many multiplications on, the bands are worth sharing among threads.
const SHARED_WORK: usize = 1_000_000;

pub(super) fn integer_product(left: &Matrix<Int>, right: &Matrix<Int>) -> Matrix<Int> {
    let is_sparse = left.entries().iter().filter(|entry| !entry.is_zero()).count() <= 4 * left.rows();
    let limbs = |matrix: &Matrix<Int>| matrix.entries().iter().map(Int::bits).max().unwrap_or(0).div_ceil(LIMB_BITS);
    let (left_limbs, right_limbs) = (limbs(left), limbs(right));
    if is_sparse || left.columns() < 8 || left_limbs.min(right_limbs) > MOST_LIMBS || left_limbs * right_limbs == 0 {
        return left.product_by_definition(right);
    }
    let rows: Vec<Vec<Plane>> = left.row_iter().map(|row| planes(row.iter(), left_limbs)).collect();
    let column = |j: usize| planes((0..right.rows()).map(|i| &right[(i, j)]), right_limbs);
    let columns: Vec<Vec<Plane>> = (0..right.columns()).map(column).collect();
    let of_band = |band: &[Vec<Plane>]| {
        let (mut sums, mut digits) = (vec![0i128; left_limbs + right_limbs - 1], Vec::new());
        let mut entries = Matrix::zeros(band.len(), columns.len());
        for (j, column) in columns.iter().enumerate() {
            for (i, row) in band.iter().enumerate() {
                sums.fill(0);
                for a in row {
                    column.iter().for_each(|b| sums[a.weight + b.weight] += a.dot(b));
                }
                entries[(i, j)] = assemble(&sums, &mut digits);
            }
        }
        entries.into_entries()
    };
    let bands = threads::map(rows.chunks(BAND), left.entries().len() * right.columns() < SHARED_WORK, of_band);
    Matrix::from_entries(left.rows(), right.columns(), bands.into_iter().flatten().collect())
}

/// The integer with these signed and overlapping limbs. `digits` is workspace.
fn assemble(sums: &[i128], digits: &mut Vec<u32>) -> Int {
    let is_negative = sums.iter().fold(0, |carry, sum| (carry + sum) >> LIMB_BITS) < 0;
    let (mut carry, mut pending, mut pending_bits) = (0i128, 0u128, 0);
    digits.clear();
    // Two more limbs take up the last carry.
    for &sum in sums.iter().chain(&[0, 0]) {
        carry += if is_negative { -sum } else { sum };
        pending |= (carry as u128 & LIMB_MASK) << pending_bits;
        (carry, pending_bits) = (carry >> LIMB_BITS, pending_bits + LIMB_BITS);
        while pending_bits >= 32 {
            digits.push(pending as u32);
            (pending, pending_bits) = (pending >> 32, pending_bits - 32);
        }
    }
    digits.push(pending as u32);
    Int::from_digits(is_negative, digits)
}

/// One limb of each entry of a row or a column, without the zeros at its ends.
struct Plane {
    weight: usize,
    start: usize,
    limbs: Vec<i64>,
}

impl Plane {
    fn dot(&self, other: &Self) -> i128 {
        let start = self.start.max(other.start);
        let (Some(a), Some(b)) = (self.limbs.get(start - self.start..), other.limbs.get(start - other.start..)) else {
            return 0;
        };
        a.iter().zip(b).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum()
    }
}

fn planes<'a>(entries: impl ExactSizeIterator<Item = &'a Int>, count: usize) -> Vec<Plane> {
    let mut all = vec![vec![0i64; entries.len()]; count];
    for (position, entry) in entries.enumerate() {
        let (mut words, mut pending, mut pending_bits) = (entry.words(), 0u128, 0);
        for plane in all.iter_mut().take(entry.bits().div_ceil(LIMB_BITS)) {
            if pending_bits < LIMB_BITS {
                pending |= u128::from(words.next().unwrap_or(0)) << pending_bits;
                pending_bits += 64;
            }
            plane[position] = (pending & LIMB_MASK) as i64 * i64::from(entry.sign());
            pending >>= LIMB_BITS;
            pending_bits -= LIMB_BITS;
        }
    }
    let trimmed = |(weight, limbs): (usize, Vec<i64>)| {
        let (start, last) = (limbs.iter().position(|&limb| limb != 0)?, limbs.iter().rposition(|&limb| limb != 0)?);
        Some(Plane { weight, start, limbs: limbs[start..=last].to_vec() })
    };
    all.into_iter().enumerate().filter_map(trimmed).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limbs_give_the_product_by_definition() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20 {
            let mut draw = |rows, columns| {
                Matrix::from_fn(rows, columns, |_, _| {
                    if random.u8(..4) == 0 { Int::zero() } else { &Int::new(random.i128(..)) << random.usize(0..200) }
                })
            };
            let (left, right) = (draw(5, 11), draw(11, 4));
            assert_eq!(integer_product(&left, &right), left.product_by_definition(&right));
        }
    }
}
