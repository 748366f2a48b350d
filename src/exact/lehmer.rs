//! Lehmer's greatest common divisor, which shortens the numbers by a word in each pass. `num-bigint`'s own takes a pass for each bit.
//!
//! Reference: Knuth, *The Art of Computer Programming*, volume 2, algorithm 4.5.2 L.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::ToPrimitive;

pub(super) fn gcd(a: &BigUint, b: &BigUint) -> BigUint {
    if let (Some(a), Some(b)) = (a.to_u64(), b.to_u64()) {
        return a.gcd(&b).into();
    }
    let (mut large, mut small) = if a >= b { (a.clone(), b.clone()) } else { (b.clone(), a.clone()) };
    loop {
        if small.bits() == 0 {
            return large;
        }
        let remainder = &large % &small;
        if let (Some(a), Some(b)) = (small.to_u64(), remainder.to_u64()) {
            return a.gcd(&b).into();
        }
        let (mut u, mut v) = (small.to_u64_digits(), remainder.to_u64_digits());
        while v.len() > 1 && word_step(&mut u, &mut v) {}
        (large, small) = (from_words(&u), from_words(&v));
    }
}

fn from_words(words: &[u64]) -> BigUint {
    BigUint::new(words.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]).collect())
}

/// Applies the Euclidean steps that the leading words decide. False where they decide none.
fn word_step(u: &mut Vec<u64>, v: &mut Vec<u64>) -> bool {
    let top = u.len() - 1;
    let shift = 66 - u[top].leading_zeros();
    let leading = |words: &[u64]| {
        let word = |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
        ((word(top) << 64 | word(top - 1)) >> shift) as i64
    };
    let (mut x, mut y) = (leading(u), leading(v));
    let (mut a, mut b, mut c, mut d) = (1i64, 0i64, 0i64, 1i64);
    while y + c > 0 && y + d > 0 {
        let quotient = (x + a) / (y + c);
        if quotient != (x + b) / (y + d) {
            break;
        }
        (a, b, c, d) = (c, d, a - quotient * c, b - quotient * d);
        (x, y) = (y, x - quotient * y);
    }
    if b == 0 {
        return false;
    }
    v.resize(u.len(), 0);
    let (mut first, mut second) = (0i128, 0i128);
    for (u, v) in u.iter_mut().zip(v.iter_mut()) {
        first += i128::from(a) * i128::from(*u) + i128::from(b) * i128::from(*v);
        second += i128::from(c) * i128::from(*u) + i128::from(d) * i128::from(*v);
        (*u, *v) = (first as u64, second as u64);
        first >>= 64;
        second >>= 64;
    }
    for words in [u, v] {
        while words.last() == Some(&0) {
            words.pop();
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_binary_algorithm() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw =
            || from_words(&(0..random.usize(0..9)).map(|_| random.u64(..) >> random.u32(0..64)).collect::<Vec<_>>());
        for _ in 0..2000 {
            let common = draw();
            let (a, b) = (draw() * &common, draw() * &common);
            assert_eq!(gcd(&a, &b), a.gcd(&b));
        }
    }
}
