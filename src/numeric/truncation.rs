//! Balanced truncation: the few states of a stable system that carry most of what passes from its inputs to its outputs.
//!
//! It takes four Lyapunov solves on a Schur form and three symmetric decompositions, all O(n³). The error of the
//! frequency response is at most twice the sum of the dropped Hankel values. References: Moore, *IEEE Transactions on
//! Automatic Control* 26 (1981); Tombs and Postlethwaite, *International Journal of Control* 46 (1987).

use super::dense::product::{product, transposed};
use super::dense::{Svd, square_root};
use super::equations::lyapunov::Lyapunov;
use super::schur::Schur;
use super::{Mat, Time};

/// The most weight of the path that passes the control ports by, relative to the path between them.
const BYPASS_SHARE: f64 = 0.01;

/// The inputs, as columns, or the outputs, as rows. They come in two groups, whose units are unrelated.
#[derive(Clone, Copy)]
pub(crate) struct Ports<'a> {
    /// Those that a feedback connects.
    pub control: &'a Mat,
    /// Those between which its cost is measured.
    pub performance: &'a Mat,
}

/// The states of a system, in the order of their importance.
pub(crate) struct Balancing {
    hankel: Svd,
    /// The square roots of the two Gramians.
    reached: Mat,
    seen: Mat,
}

impl Balancing {
    /// The performance ports are weighted so that their paths to and from the control ports count as much as the path
    /// between those. The path that passes the control ports by counts less, since no feedback changes it.
    pub fn new(schur: &Schur, time: Time, inputs: Ports<'_>, outputs: Ports<'_>) -> Option<Self> {
        let mut lyapunov = Lyapunov::new(schur.t.size());
        let [driven, disturbed] = [inputs.control, inputs.performance].map(|b| {
            let b = product(transposed(&schur.u), b);
            let mut gramian = product(&b, transposed(&b));
            lyapunov.solve_dual(&schur.t, time.into(), &mut gramian);
            gramian
        });
        let [measured, judged] = [outputs.control, outputs.performance].map(|c| {
            let c = product(c, &schur.u);
            let mut gramian = product(transposed(&c), &c);
            lyapunov.solve(&schur.t, time.into(), &mut gramian);
            gramian
        });
        // The inner product of two Gramians is the sum of the squared Hankel values of the path between their ports.
        let own = driven.dot(&measured);
        let weight = |path: f64| Some(own / path).filter(|weight| weight.is_normal() && *weight > 0.0);
        let (of_input, of_output) = (weight(disturbed.dot(&measured))?, weight(driven.dot(&judged))?);
        let bypass = of_input * of_output * disturbed.dot(&judged).abs();
        let shrinkage = (BYPASS_SHARE * own / bypass).sqrt().min(1.0);
        let reached = square_root(&(driven + disturbed * (of_input * shrinkage)))?;
        let seen = square_root(&(measured + judged * (of_output * shrinkage)))?;
        let hankel = Svd::of(&product(transposed(&seen), &reached))?;
        Some(Self { hankel, reached: product(&schur.u, &reached), seen: product(&schur.u, &seen) })
    }

    /// The number of Hankel values above this share of the largest.
    pub fn order_for(&self, share: f64) -> usize {
        self.hankel.values.iter().filter(|&&value| value > share * self.hankel.values[0]).count()
    }

    /// `W'` and `V`, with `W'V = I`. The system of the first states is `W'A V`, `W'B` and `C V`.
    pub fn projection(&self, order: usize) -> [Mat; 2] {
        let Svd { u, values, v } = &self.hankel;
        let leading = |vectors: &Mat| Mat::from_fn(vectors.nrows(), order, |i, j| vectors[(i, j)] / values[j].sqrt());
        [product(&self.seen, &leading(u)).transpose(), product(&self.reached, &leading(v))]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Complex;
    use crate::numeric::dense::identity;
    use crate::numeric::frequency::resolvent::transfer;
    use crate::numeric::random::Random;

    #[test]
    fn a_few_states_keep_the_response_of_a_diffusion_in_both_time_domains() {
        let (n, mut random) = (60, Random::new(1, 0));
        let diffusion =
            Mat::from_fn(n, n, |i, j| [0.3, -0.5, 0.2].get((j + 1).wrapping_sub(i)).copied().unwrap_or(0.0));
        for (time, a) in [(Time::Continuous, diffusion.clone()), (Time::Discrete, diffusion + identity(n))] {
            let (b, c) =
                ([1.0, 1e6].map(|unit| random.matrix(n, 1) * unit), [1e-3, 1.0].map(|unit| random.matrix(1, n) * unit));
            let ports = |[control, performance]: [_; 2]| Ports { control, performance };
            let schur = Schur::of(&a).unwrap();
            let balancing = Balancing::new(&schur, time, ports(b.each_ref()), ports(c.each_ref())).unwrap();
            let order = balancing.order_for(1e-6);
            let [left, right] = balancing.projection(order);
            assert!(order <= n / 2 && (&left * &right - identity(order)).amax() < 1e-6, "{order}");
            let small = Schur::of(&(&left * &a * &right)).unwrap();
            for (b, c) in b.iter().flat_map(|b| c.iter().map(move |c| (b, c))) {
                let full = |point: Complex| transfer(&schur, b, c, point)[0];
                for point in [0.0, 0.01, 0.3, 3.0].map(|frequency| time.point(frequency)) {
                    let error = transfer(&small, &(&left * b), &(c * &right), point)[0] - full(point);
                    assert!(error.l1_norm() < 1e-3 * full(time.point(0.0)).l1_norm(), "{time:?} at {point}");
                }
            }
        }
    }
}
