//! All state gains that make a continuous pair stable, and the way back from a gain to its parameters.
//!
//! `E = A - BK` is stable exactly when `EP + PE' = -N` for some `P > 0`, given any `N ≥ 0` that reaches every mode.
//! Let `K₁` and `P₁` solve that for the inner levels, and put `z = x₁ + K₁x₂`. In the coordinates `(z, x₂)`, `P` is
//! `diag(Δ, P₁)` for any `Δ > 0`, and the equation fixes the loop's first rows `[G H]` up to a skew matrix `W`:
//!
//! ```text
//! G Δ = -(N₁ + K₁N₂K₁')/2 - W        H P₁ = -(K₁N₂ + Δ A₂₁')
//! ```
//!
//! Each level adds O(k n²) shared terms. There are m·n parameters, and the map is a bijection.

use std::ops::Range;

use super::staircase::Staircase;
use crate::algebra::{Domain, Expr, Symbols};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, RationalAlgebra, Ring, lyapunov};

/// One level's states, those inside it, and the matrix through which it is driven.
pub(super) struct Level {
    pub own: Range<usize>,
    inner: Range<usize>,
    pub drive: Matrix,
}

impl Staircase {
    /// From the outermost level inwards.
    pub(super) fn steps(&self) -> Vec<Level> {
        let mut steps: Vec<Level> = Vec::new();
        for &size in &self.levels {
            let start = steps.last().map_or(0, |outer| outer.own.end);
            let own = start..start + size;
            let drive = steps
                .last()
                .map_or_else(|| self.b.row_range(own.clone()), |outer| self.a.block(own.clone(), outer.own.clone()));
            steps.push(Level { inner: own.end..self.a.rows(), own, drive });
        }
        steps
    }

    /// `A₁₁ + K₁A₂₁` and `(N₁ + K₁N₂K₁')/2`.
    fn drift_and_noise<T: RationalAlgebra>(&self, level: &Level, inner_gain: &Matrix<T>) -> (Matrix<T>, Matrix<T>) {
        let a = |rows: &Range<usize>| self.a.block(rows.clone(), level.own.clone()).lift::<T>();
        let half =
            |range: &Range<usize>| Matrix::diagonal(&self.weights[range.clone()]).scaled(&fraction(1, 2)).lift::<T>();
        (
            a(&level.own) + inner_gain * a(&level.inner),
            half(&level.own) + inner_gain * half(&level.inner) * inner_gain.transpose(),
        )
    }

    /// The gain in the plant's coordinates, or `None` where a mode that no input reaches is unstable.
    pub(super) fn family(&self, parameters: &mut Symbols, budget: &Budget) -> Budgeted<Option<Matrix<Expr>>> {
        let hidden = self.reachable()..self.a.rows();
        let dynamics = self.a.block(hidden.clone(), hidden.clone());
        if !crate::algebra::routh::is_hurwitz(&dynamics.characteristic_multiple(budget)?, budget)? {
            return Ok(None);
        }
        let gramian = lyapunov::solve(&dynamics, &Matrix::diagonal(&self.weights[hidden.clone()]), budget)?
            .expect("a stable matrix has a Gramian");
        let mut p_inverse = gramian.known_inverse(budget)?.lift::<Expr>();
        let mut by_ratios = Vec::<Expr>::new();
        for driver in self.drivers.iter().flatten() {
            let above = driver.map_or_else(Expr::one, |driver| by_ratios[driver].clone());
            by_ratios.push(above.over(&parameters.next('p', Domain::Positive)));
        }
        let mut gain = parameters.matrix('f', self.levels.last().copied().unwrap_or(self.b.columns()), hidden.len());
        for (depth, level) in self.steps().iter().rev().enumerate() {
            budget.check_memory((depth + 1) as f64 * (level.own.len() * level.inner.len().pow(2)) as f64 * 400.0)?;
            let (k, a) = (level.own.len(), |rows: &Range<usize>, columns: &Range<usize>| {
                self.a.block(rows.clone(), columns.clone()).lift::<Expr>()
            });
            // The units make the parameters those of an orthonormal basis.
            let scaled = |state: usize| parameters.next('p', Domain::Positive).times(&self.units[state].clone().into());
            let diagonal =
                by_ratios.get(level.own.clone()).map_or_else(|| level.own.clone().map(scaled).collect(), <[_]>::to_vec);
            let (delta, delta_inverse) = positive_definite(&diagonal, parameters);
            let lower = strictly_lower(k, 'w', parameters);
            let (drift, noise) = self.drift_and_noise(level, &gain);
            let minus_g = (noise + &lower - lower.transpose()) * &delta_inverse;
            let minus_h = (&gain * Matrix::diagonal(&self.weights[level.inner.clone()]).lift()
                + delta * a(&level.inner, &level.own).transpose())
                * &p_inverse;
            let pushed = (drift + &minus_g).beside(
                &(a(&level.own, &level.inner) + &gain * a(&level.inner, &level.inner) + minus_g * &gain + minus_h),
            );
            let idle = level.drive.null_space(budget)?;
            let corner = &delta_inverse * &gain;
            p_inverse = delta_inverse
                .beside(&corner)
                .above(&corner.transpose().beside(&(p_inverse + gain.transpose() * &corner)));
            gain = level.drive.pseudoinverse(budget)?.lift() * &pushed
                + idle.lift() * parameters.matrix('f', idle.columns(), pushed.columns());
        }
        Ok(Some(gain * self.inverse.lift()))
    }

    /// The parameters of a gain, in the order of [`Self::family`]. The gain is stabilizing exactly
    /// when the positive ones come out positive. `None` where a division by zero shows that it is not.
    pub(super) fn parameters_of(&self, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
        let mut gain = gain * &self.basis;
        let Some(p) = lyapunov::solve(&(&self.a - &self.b * &gain), &Matrix::diagonal(&self.weights), budget)? else {
            return Ok(None);
        };
        let (mut groups, mut diagonal) = (Vec::<Vec<Rational>>::new(), Vec::new());
        for level in self.steps() {
            let (own, inner, k) = (level.own.clone(), level.inner.clone(), level.own.len());
            let across = p.block(inner.clone(), own.clone());
            let Some(solved) = p.block(inner.clone(), inner).solve(&across, budget)? else { return Ok(None) };
            let inner_gain = -&solved.transpose();
            let mut delta = p.block(own.clone(), own.clone()) + &inner_gain * across;
            let (drift, noise) = self.drift_and_noise(&level, &inner_gain);
            let skew = ((&level.drive * &gain).column_range(0..k) - drift) * &delta - noise;
            // In place, Δ becomes D on the diagonal and L below it.
            for j in 0..k {
                if delta[(j, j)].is_zero() {
                    return Ok(None);
                }
                for i in j + 1..k {
                    delta[(i, j)] = delta[(i, j)].over(&delta[(j, j)]);
                    (j + 1..k).for_each(|l| delta[(i, l)] = delta[(i, l)].minus(&delta[(i, j)].times(&delta[(j, l)])));
                }
            }
            diagonal.extend((0..k).map(|i| delta[(i, i)].over(&self.units[own.start + i])));
            let positive = diagonal[own].iter().filter(|_| self.drivers.is_none()).cloned();
            let below = [&delta, &skew]
                .into_iter()
                .flat_map(|matrix| matrix.positions().filter(|(i, j)| i > j).map(|at| matrix[at].clone()));
            let idle = level.drive.null_space(budget)?.pseudoinverse(budget)? * &gain;
            groups.push(positive.chain(below).chain(idle.into_entries()).collect());
            gain = inner_gain;
        }
        groups.push(gain.into_entries());
        let ratio = |(driver, own): (&Option<usize>, &Rational)| {
            driver.map_or_else(Rational::one, |driver| diagonal[driver].clone()).over(own)
        };
        groups.push(self.drivers.iter().flatten().zip(&diagonal).map(ratio).collect());
        Ok(Some(groups.into_iter().rev().flatten().collect()))
    }
}

fn strictly_lower(size: usize, letter: char, parameters: &mut Symbols) -> Matrix<Expr> {
    Matrix::from_fn(size, size, |i, j| if i > j { parameters.next(letter, Domain::Real) } else { Expr::zero() })
}

/// `Δ = L D L'` and its inverse, with new parameters in the unit triangle `L`.
fn positive_definite(diagonal: &[Expr], parameters: &mut Symbols) -> (Matrix<Expr>, Matrix<Expr>) {
    let lower = strictly_lower(diagonal.len(), 'l', parameters).shifted(&Expr::one());
    let mut inverse = Matrix::<Expr>::identity(diagonal.len());
    for (i, j) in lower.positions().filter(|(i, j)| i > j) {
        inverse[(i, j)] = Expr::total((j..i).map(|k| lower[(i, k)].times(&inverse[(k, j)]))).negated();
    }
    let reciprocals: Vec<Expr> = diagonal.iter().map(|entry| Expr::one().over(entry)).collect();
    (
        &lower * Matrix::diagonal(diagonal) * lower.transpose(),
        inverse.transpose() * Matrix::diagonal(&reciprocals) * inverse,
    )
}
