//! A function of the gain that grows without bound as a pole nears the edge of a shape.
//!
//! For a half plane or a disc it is the logarithm of a Gramian's trace. Unlike any function of the
//! poles one by one, that stays smooth where poles meet, as they do at most constrained optima.

use super::closed::Closed;
use crate::algebra::shape::FloatShape;
use crate::numeric::dense::product::{multiply, transposed};
use crate::numeric::elementary::ln;
use crate::numeric::equations::lyapunov::{Edge, Lyapunov};
use crate::numeric::{Mat, Time};

pub(crate) struct Barrier {
    lyapunov: Lyapunov,
    p: Mat,
    x: Mat,
    work: Mat,
}

impl Barrier {
    pub fn new(states: usize, outputs: usize) -> Self {
        Self {
            lyapunov: Lyapunov::new(states),
            p: Mat::zeros(states, states),
            x: Mat::zeros(states, states),
            work: Mat::zeros(states, outputs),
        }
    }

    /// The barrier of the shape with its edge moved outward by `slack`. Every pole must be inside that.
    pub fn evaluate(&mut self, closed: &mut Closed<'_>, shape: FloatShape, slack: f64, gradient: &mut Mat) -> f64 {
        let edge = match shape {
            FloatShape::HalfPlane { decay } => Edge { time: Time::Continuous, level: slack - decay },
            FloatShape::Disc { radius } => Edge { time: Time::Discrete, level: slack + radius },
            FloatShape::Sector { .. } => return sector(closed, shape, slack, gradient),
        };
        self.set_unit_weights(closed);
        self.lyapunov.solve(&closed.schur.t, edge, &mut self.p);
        self.lyapunov.solve_dual(&closed.schur.t, edge, &mut self.x);
        let trace = self.p.trace();
        gradient.fill(0.0);
        closed.add_gramian_gradient(edge.time, [&self.p, &self.x], -2.0 / trace, gradient, &mut self.work);
        closed.through_feedthrough(gradient);
        if trace > 0.0 { ln(trace) } else { f64::INFINITY }
    }

    /// The weights are the identity in the plant's coordinates. The loop's own would make the barrier jump.
    fn set_unit_weights(&mut self, closed: &Closed<'_>) {
        for (weight, power) in [(&mut self.p, 1), (&mut self.x, -1)] {
            if closed.is_rescaled {
                let basis = closed.schur.u.map_with_location(|i, _, entry| entry * closed.scales[i].powi(power));
                multiply(weight, transposed(&basis), &basis);
            } else {
                weight.fill_with_identity();
            }
        }
    }
}

/// The logarithm of the sum of the reciprocal distances from the edge.
fn sector(closed: &mut Closed<'_>, shape: FloatShape, slack: f64, gradient: &mut Mat) -> f64 {
    let total: f64 = closed.schur.eigenvalues.iter().map(|&pole| (slack - shape.excess(pole)).recip()).sum();
    gradient.fill(0.0);
    for position in 0..closed.schur.eigenvalues.len() {
        let pole = closed.schur.eigenvalues[position];
        if pole.im >= 0.0 {
            let weight = if pole.im > 0.0 { 2.0 } else { 1.0 } / ((slack - shape.excess(pole)).powi(2) * total);
            closed.add_pole_gradient(position, shape.normal(pole).conj() * weight, gradient);
        }
    }
    closed.through_feedthrough(gradient);
    ln(total)
}
