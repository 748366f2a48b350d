//! Routh's table: the count of the roots in the open left half plane, and integrals along its edge.
//!
//! The table's exact entries grow to n times the length of the coefficients. So a count first runs on
//! intervals of few bits, which settles every sign unless the polynomial is nearly on the edge.

use crate::budget::{Budget, Budgeted};
use crate::exact::{Int, Ring};

/// Whether every root has a negative real part, and the last coefficient given is not zero.
pub(crate) fn is_hurwitz(coefficients: &[Int], budget: &Budget) -> Budgeted<bool> {
    let sign = coefficients.last().map_or(0, Int::sign);
    if sign == 0 || coefficients.iter().any(|coefficient| coefficient.sign() != sign) {
        return Ok(false);
    }
    Ok(stable_roots(coefficients, budget)? == Some(coefficients.len() - 1))
}

/// The number of roots with negative real part, for coefficients given lowest power first.
/// `None` where the table meets a zero, which no stable polynomial does.
pub(crate) fn stable_roots(coefficients: &[Int], budget: &Budget) -> Budgeted<Option<usize>> {
    let exact_bits = coefficients.iter().map(Int::bits).sum::<usize>();
    let precisions = std::iter::successors(Some(64 + 4 * coefficients.len()), |bits| Some(bits * 3));
    let mut signs = None;
    for precision in precisions.take_while(|bits| 4 * bits < exact_bits) {
        signs = interval_signs(coefficients, precision, budget)?;
        if signs.is_some() {
            break;
        }
    }
    let signs = signs.map_or_else(|| exact_signs(coefficients, budget), Ok)?;
    Ok((!signs.contains(&0)).then(|| signs.windows(2).filter(|pair| pair[0] == pair[1]).count()))
}

fn first_rows<T>(coefficients: &[Int], convert: impl Fn(&Int) -> T) -> [Vec<T>; 2] {
    [0, 1].map(|offset| coefficients.iter().rev().skip(offset).step_by(2).map(&convert).collect())
}

/// The next row of the table: `upper` with its first entry eliminated by `lower`, and divided by a known factor.
fn next_row(upper: &[Int], lower: &[Int], divisor: &Int) -> Vec<Int> {
    let entry = |j: usize| Int::cross(&lower[0], &upper[j], &upper[0], lower.get(j).unwrap_or(&Int::zero()));
    (1..upper.len()).map(|j| entry(j).divided_exactly(divisor)).collect()
}

/// For a stable `χ` of degree `n > 0` with a positive lead, the integrals of `ω²ᵏ / |χ(iω)|²` over `2π`, for each `k < n`.
/// They come over one positive denominator.
///
/// The rows of Routh's table are orthogonal polynomials for this weight, so each row gives one more integral.
pub(crate) fn spectral_moments(chi: &[Int], budget: &Budget) -> Budgeted<(Vec<Int>, Int)> {
    let (n, mut rows) = (chi.len() - 1, Vec::from(first_rows(chi, Int::clone)));
    let minor = |rows: &[Vec<Int>], order: usize| if order == 0 { Int::one() } else { rows[order][0].clone() };
    for last in 1..n {
        budget.check()?;
        rows.push(next_row(&rows[last - 1], &rows[last], &minor(&rows, last.saturating_sub(2))));
    }
    let (half, mut moments) = (&chi[n] * &rows[n][0], Vec::<Int>::with_capacity(n));
    for order in (1..=n).rev() {
        let mut sum = if order == 1 { rows[n][0].clone() } else { &half * &minor(&rows, order - 2) };
        for (index, (entry, moment)) in rows[order][1..].iter().zip(moments.iter().rev()).enumerate() {
            sum.subtract_product(&if index % 2 == 0 { -entry } else { entry.clone() }, moment);
        }
        moments.push(sum.divided_exactly(&rows[order][0]));
    }
    Ok((moments, &half << 1))
}

/// For a stable `χ` of degree `n`, the integral of `spectrum(s²) / (χ(s) χ(-s))` along the imaginary axis, over `2πi`.
///
/// It comes as a numerator and a denominator, which are polynomials in the `n + 1` and `n` coefficients given,
/// stable or not. `None` where the table meets a zero. The rows of the table are the pivot rows of Bareiss's
/// elimination on the Hurwitz matrix, so reducing the spectrum by them takes O(n²) operations.
pub(crate) fn spectral_integral(chi: &[Int], spectrum: &[Int], budget: &Budget) -> Budgeted<Option<(Int, Int)>> {
    let ([mut upper, mut lower], lead) = (first_rows(chi, Int::clone), &chi[spectrum.len()]);
    let (mut waiting, mut reduced, mut integral) = (spectrum.iter().rev(), Vec::new(), Int::zero());
    // The last two Hurwitz minors.
    let [mut earlier, mut minor] = [Int::one(), Int::one()];
    for step in 0..spectrum.len() {
        budget.check()?;
        let pivot = lower[0].clone();
        if pivot.is_zero() {
            return Ok(None);
        }
        reduced.extend(waiting.by_ref().take(lower.len() - reduced.len()).map(|entry| entry * &minor));
        let weight = if step == 0 { Int::one() } else { lead * &earlier };
        let weight = if (spectrum.len() - step) % 2 == 1 { -&weight } else { weight };
        integral = Int::cross(&pivot, &integral, &reduced[0], &weight).divided_exactly(&minor);
        reduced = next_row(&reduced, &lower, &minor);
        let next = next_row(&upper, &lower, &earlier);
        (upper, lower, earlier, minor) = (lower, next, minor, pivot);
    }
    Ok(Some((integral, &(&minor * lead) << 1)))
}

/// The signs of the first column, up to the first zero. Fraction-free, so the entries are Hurwitz minors.
fn exact_signs(coefficients: &[Int], budget: &Budget) -> Budgeted<Vec<i32>> {
    let [mut upper, mut lower] = first_rows(coefficients, Int::clone);
    let mut signs = vec![upper.first().map_or(0, Int::sign)];
    let mut divisors = [Int::one(), Int::one()];
    while let Some(pivot) = lower.first().filter(|_| signs.last() != Some(&0)) {
        budget.check()?;
        signs.push(pivot.sign());
        let divisor = if pivot.sign() < 0 { -&divisors[0] } else { divisors[0].clone() };
        let next = next_row(&upper, &lower, &divisor);
        divisors = [divisors[1].clone(), pivot.abs()];
        upper = std::mem::replace(&mut lower, next);
    }
    Ok(signs)
}

#[derive(Default)]
struct Ball {
    center: Int,
    radius: Int,
}

impl Ball {
    fn sign(&self) -> Option<i32> {
        (self.center.abs() > self.radius).then(|| self.center.sign())
    }

    fn product_radius(&self, other: &Self) -> Int {
        &(&(&self.center.abs() + &self.radius) * &other.radius) + &(&self.radius * &other.center.abs())
    }
}

/// The signs of the first column, or `None` where `precision` bits leave one in doubt.
fn interval_signs(coefficients: &[Int], precision: usize, budget: &Budget) -> Budgeted<Option<Vec<i32>>> {
    // A row may be scaled by any positive number, so it is shifted until its smallest entry has just `precision` bits.
    let shorten = |mut row: Vec<Ball>| {
        let spare = row
            .iter()
            .map(|ball| ball.center.bits())
            .filter(|&bits| bits > 0)
            .min()
            .unwrap_or(0)
            .saturating_sub(precision);
        if spare > 0 {
            row.iter_mut().for_each(|ball| {
                *ball = Ball { center: &ball.center >> spare, radius: &(&ball.radius >> spare) + &Int::integer(2) }
            });
        }
        row
    };
    let [mut upper, mut lower] =
        first_rows(coefficients, |center| Ball { center: center.clone(), radius: Int::zero() }).map(shorten);
    let mut signs = Vec::new();
    while let Some(top) = upper.first() {
        budget.check()?;
        let (Some(sign), Some(pivot_sign)) = (top.sign(), lower.first().map_or(Some(1), Ball::sign)) else {
            return Ok(None);
        };
        signs.push(sign);
        let zero = Ball::default();
        let entry = |j: usize| {
            let (pivot, beside) = (&lower[0], lower.get(j).unwrap_or(&zero));
            let center = Int::cross(&pivot.center, &upper[j].center, &top.center, &beside.center);
            Ball {
                center: if pivot_sign < 0 { -&center } else { center },
                radius: &pivot.product_radius(&upper[j]) + &top.product_radius(beside),
            }
        };
        let next = shorten((1..upper.len()).map(entry).collect());
        if next.iter().any(|ball| ball.radius.bits() > ball.center.bits() + precision) {
            return Ok(None);
        }
        upper = std::mem::replace(&mut lower, next);
    }
    Ok(Some(signs))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Univariate;
    use crate::algebra::univariate::convolve;

    #[test]
    fn the_integral_solves_the_spectral_equation() {
        let mut random = fastrand::Rng::with_seed(8);
        for order in (1..12).cycle().take(100) {
            let mut draw = |count| (0..count).map(|_| Int::integer(random.i64(-999..999))).collect::<Vec<_>>();
            let (chi, x) = (draw(order + 1), draw(order));
            let mirrored: Vec<Int> =
                x.iter().zip([1, -1].iter().cycle()).map(|(x, &sign)| x * &Int::integer(sign)).collect();
            // With the even part of χ(s) x(-s) for a spectrum, the integral is half the ratio of the leading coefficients.
            let spectrum: Vec<Int> = convolve(&chi, &mirrored).into_iter().step_by(2).collect();
            let (top, bottom) = spectral_integral(&chi, &spectrum, &Budget::default()).unwrap().unwrap();
            assert_eq!(&(&top * &chi[order]) << 1, &bottom * &x[order - 1], "{order}");
        }
    }

    #[test]
    fn counts_the_roots_of_known_factors() {
        let (mut random, budget) = (fastrand::Rng::with_seed(7), Budget::default());
        for case in 0..300 {
            let size = if case % 2 == 0 { 1 << 12 } else { 1 << 62 };
            let (mut product, mut stable) = (Univariate::integer(if random.bool() { 1 } else { -1 }), 0);
            for _ in 0..random.usize(1..9) {
                let (damping, quadratic) =
                    (random.i64(1..size) * if random.u8(0..6) == 0 { -1 } else { 1 }, random.bool());
                let factor = if quadratic { vec![random.i64(1..size), damping, 1] } else { vec![damping, 3] };
                product = product.times(&Univariate::of(&factor));
                stable += usize::from(damping > 0) * (factor.len() - 1);
            }
            assert_eq!(stable_roots(product.coefficients(), &budget).unwrap(), Some(stable));
            let marginal = product.times(&Univariate::of(&[2, 0, 1]));
            assert!(!is_hurwitz(marginal.coefficients(), &budget).unwrap());
        }
    }
}
