//! The optimal state feedback of a quadratic cost, in both time domains, in O(n³).
//!
//! Doubling on a slightly regularized cost finds a stabilizing gain, and Newton's method then solves
//! the true equation from above, also where `Q` misses a mode. References: Chu, Fan and Lin, *Linear
//! Algebra and its Applications* 396 (2005); Kleinman, *IEEE Transactions on Automatic Control* 13 (1968).

use super::lyapunov::gramian;
use crate::budget::Budget;
use crate::numeric::dense::product::{product, transposed};
use crate::numeric::dense::{all_finite, identity, inverse, solve, symmetric_part};
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};

/// The dynamics `(a, b)` with the running cost `x'qx + 2 x'su + u'ru`.
#[derive(Clone)]
pub(crate) struct Regulator {
    pub time: Time,
    pub a: Mat,
    pub b: Mat,
    pub q: Mat,
    pub r: Mat,
    pub s: Mat,
}

pub(crate) struct Optimum {
    /// The cost to go.
    pub p: Mat,
    /// `u = -gain x`.
    pub gain: Mat,
    /// How much the last Newton step lowered `p`, which bounds what is left of the error.
    pub last_step: Mat,
}

impl Regulator {
    /// `r`, or `r + b'pb` in discrete time.
    pub fn input_weight(&self, p: &Mat) -> Mat {
        match self.time {
            Time::Continuous => self.r.clone(),
            Time::Discrete => &self.r + self.b.transpose() * p * &self.b,
        }
    }

    /// The best gain against the cost to go `p`.
    pub fn greedy_gain(&self, p: &Mat) -> Option<Mat> {
        let pull = self.b.transpose() * p;
        let pull = if self.time == Time::Discrete { pull * &self.a } else { pull };
        solve(&self.input_weight(p), &(pull + self.s.transpose()))
    }

    /// The cost to go under a state gain, where that is stabilizing.
    pub fn cost_to_go(&self, gain: &Mat) -> Option<Mat> {
        let schur = Schur::of(&(&self.a - &self.b * gain)).filter(|schur| schur.is_stable(self.time))?;
        let weight = &self.q + gain.transpose() * &self.r * gain - 2.0 * symmetric_part(&(&self.s * gain));
        Some(gramian(&schur, self.time, &weight)).filter(|p| all_finite(p.as_slice()))
    }

    /// A gain near the optimal one, with no check that it stabilizes.
    pub fn nearly_optimal_gain(&self, budget: &Budget) -> Option<Mat> {
        Some(self.near_optimum(budget)?.1)
    }

    /// The cost to go and the gain that are optimal for a slightly regularized cost.
    pub fn near_optimum(&self, budget: &Budget) -> Option<(Mat, Mat)> {
        let lifted = |weight: &Mat, share: f64| {
            let floor = if weight.amax() > 0.0 { weight.amax() } else { 1.0 };
            let lift = weight.diagonal().map(|entry| share * if entry > 0.0 { entry } else { floor });
            weight + Mat::from_diagonal(&lift)
        };
        let regular = Self { q: lifted(&self.q, 1e-9), r: lifted(&self.r, 1e-7), ..self.clone() };
        let cost_to_go = regular.doubling(budget)?;
        regular.greedy_gain(&cost_to_go).map(|gain| (cost_to_go, gain))
    }

    /// `None` where no gain stabilizes, or where the input is free of cost in continuous time.
    pub fn optimum(&self, budget: &Budget) -> Option<Optimum> {
        self.optimum_from(self.nearly_optimal_gain(budget).as_ref(), budget)
    }

    /// The optimum by Newton's method from a gain. A start that does not stabilize gives way to a cautious one.
    pub fn optimum_from(&self, start: Option<&Mat>, budget: &Budget) -> Option<Optimum> {
        let cautious = || {
            let (q, r) = (
                identity(self.a.nrows()),
                identity(self.b.ncols()) * (self.b.norm() / self.a.norm().max(f64::EPSILON)).powi(2),
            );
            self.cost_to_go(&Self { q, r, s: &self.s * 0.0, ..self.clone() }.nearly_optimal_gain(budget)?)
        };
        let mut p = start.and_then(|gain| self.cost_to_go(gain)).or_else(cautious)?;
        let mut last_step = p.clone();
        for _ in 0..60 {
            let Some(next) =
                self.greedy_gain(&p).filter(|_| !budget.is_spent()).and_then(|gain| self.cost_to_go(&gain))
            else {
                break;
            };
            last_step = &p - &next;
            p = next;
            // Newton's steps only lower the cost, so a rise that rivals the fall shows that rounding has taken over.
            let (fall, rise) = (relative_size(&last_step, &p), relative_size(&-&last_step, &p));
            if fall <= 1e-10 || rise >= 0.1 * fall {
                break;
            }
        }
        Some(Optimum { gain: self.greedy_gain(&p)?, p, last_step })
    }

    fn doubling(&self, budget: &Budget) -> Option<Mat> {
        let unit = identity(self.a.nrows());
        let cross = solve(&self.r, &self.s.transpose())?;
        let (mut a, mut h) = (&self.a - &self.b * &cross, &self.q - &self.s * cross);
        let mut g = &self.b * solve(&self.r, &self.b.transpose())?;
        if self.time == Time::Continuous {
            let rate = 1.1 * norm_bound(&a).max(norm_bound(&product(&g, &h)).sqrt()).max(f64::MIN_POSITIVE.sqrt());
            let shifted = &a - rate * &unit;
            let resolvent = inverse(&shifted)?;
            let (moved, weighed) = (product(&resolvent, &g), product(&h, &resolvent));
            let coupled = 2.0 * rate * inverse(&(shifted.transpose() + product(&h, &moved)))?;
            (a, g, h) = (&unit + coupled.transpose(), product(&moved, &coupled), product(&coupled, &weighed));
        }
        for _ in 0..80 {
            budget.check().ok()?;
            let damped = inverse(&(product(&g, &h) + &unit))?;
            let forward = product(&damped, &a);
            let step = symmetric_part(&product(transposed(&a), &product(&h, &forward)));
            h += &step;
            if relative_size(&step, &h) <= 1e-12 {
                break;
            }
            g += symmetric_part(&product(&product(&a, &product(&damped, &g)), transposed(&a)));
            a = product(&a, &forward);
        }
        all_finite(h.as_slice()).then_some(h)
    }
}

/// A bound on the 2-norm. For a large sparse matrix it is far below the Frobenius norm, and each halving of the rate
/// saves one step of the doubling.
fn norm_bound(a: &Mat) -> f64 {
    let sizes = a.abs();
    a.norm().min(sizes.row_sum().max().sqrt() * sizes.column_sum().max().sqrt())
}

/// The largest diagonal entry of a change, each relative to that of the cost to go. A norm or a trace would let one
/// heavily weighted state hide that the others have not converged.
fn relative_size(change: &Mat, p: &Mat) -> f64 {
    let floor = f64::EPSILON * p.amax() + f64::MIN_POSITIVE;
    (0..p.nrows()).map(|i| change[(i, i)] / (p[(i, i)].abs() + floor)).fold(0.0, f64::max)
}
