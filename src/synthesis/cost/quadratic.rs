//! The costs that are traces of a Gramian: `lqr`, `lqr-worst` and `h2`. Two Lyapunov solves give the gradient.

use super::FloatPlant;
use super::closed::{Closed, ClosedChannel};
use super::curvature::{Hessian, Request};
use crate::numeric::dense::dot;
use crate::numeric::dense::lanczos::Lanczos;
use crate::numeric::dense::product::{apply, multiply, multiply_add, transposed};
use crate::numeric::descent::Curvature;
use crate::numeric::equations::lyapunov::Lyapunov;
use crate::numeric::{Mat, Time};
use crate::synthesis::Objective;

pub(crate) struct Quadratic<'a> {
    objective: Objective,
    channel: ClosedChannel<'a>,
    lyapunov: Lyapunov,
    gramians: Gramians,
    worst: Option<Worst>,
    hessian: Option<Hessian>,
    /// The cost's derivative by the squared norm, at the last gradient.
    steepness: f64,
    /// Workspace: n×p, outputs×p and m×inputs.
    work: [Mat; 3],
}

/// In Schur coordinates: the channel's input and output matrices, and its two Gramians.
pub(super) struct Gramians {
    pub b: Mat,
    pub c: Mat,
    pub p: Mat,
    pub x: Mat,
}

/// The workspace that finds the worst initial state.
struct Worst {
    /// `P b`.
    pb: Mat,
    cost_to_go: Mat,
    lanczos: Lanczos,
    direction: Mat,
    start: Mat,
}

impl<'a> Quadratic<'a> {
    pub fn new(plant: &'a FloatPlant<'_>, objective: Objective) -> Self {
        let channel = ClosedChannel::new(plant.channel(objective));
        let (n, (m, p), (outputs, inputs)) = (plant.states(), plant.gain_shape(), channel.d.shape());
        let worst = || Worst {
            pb: Mat::zeros(n, inputs),
            cost_to_go: Mat::zeros(inputs, inputs),
            lanczos: Lanczos::new(inputs),
            direction: Mat::zeros(inputs, 1),
            start: Mat::zeros(n, 1),
        };
        Self {
            objective,
            channel,
            lyapunov: Lyapunov::new(n),
            gramians: Gramians {
                b: Mat::zeros(n, inputs),
                c: Mat::zeros(outputs, n),
                p: Mat::zeros(n, n),
                x: Mat::zeros(n, n),
            },
            worst: (objective == Objective::LqrWorst).then(worst),
            hessian: None,
            steepness: 0.0,
            work: [(n, p), (outputs, p), (m, inputs)].map(|(rows, columns)| Mat::zeros(rows, columns)),
        }
    }

    /// Adds the curvature at the last gradient.
    pub fn add_curvature(&mut self, closed: &mut Closed<'_>, request: Request<'_>, out: &mut Curvature) {
        let hessian =
            self.hessian.get_or_insert_with(|| Hessian::new(closed.plant.states(), closed.plant.gain_shape()));
        hessian.add(
            closed,
            self.channel.open,
            &self.gramians,
            Request { weight: request.weight * self.steepness, ..request },
            out,
        );
    }

    /// The value, and an estimate of its rounding error.
    pub fn evaluate(&mut self, closed: &mut Closed<'_>, cutoff: f64, slope: &mut Mat) -> (f64, f64) {
        let (time, is_h2) = (closed.plant.time, self.objective == Objective::H2);
        self.channel.close(closed);
        let (ClosedChannel { open, d, .. }, Gramians { b, c, p, x }) = (&self.channel, &mut self.gramians);
        if is_h2
            && time == Time::Continuous
            && d.amax()
                > 1e3 * f64::EPSILON * (open.d11.amax() + open.d12.amax() * closed.effective.amax() * open.d21.amax())
        {
            return (f64::INFINITY, 0.0);
        }
        multiply(b, transposed(&closed.schur.u), &self.channel.b);
        multiply(c, &self.channel.c, &closed.schur.u);
        multiply(p, transposed(c), &*c);
        let weight = p.trace();
        self.lyapunov.solve(&closed.schur.t, time.into(), p);
        let squared = match &mut self.worst {
            Some(Worst { pb, cost_to_go, lanczos, .. }) => {
                multiply(pb, &*p, &*b);
                multiply(cost_to_go, transposed(b), &*pb);
                lanczos.largest(1e-10, 0.0, |out, x| apply(out, &*cost_to_go, x))
            }
            None => {
                multiply(x, &*b, transposed(b));
                dot(p.as_slice(), x.as_slice()) + if is_h2 && time == Time::Discrete { d.norm_squared() } else { 0.0 }
            }
        };
        let squared = squared.abs();
        let value = if is_h2 { squared.sqrt() } else { squared };
        if value >= cutoff || value == 0.0 {
            return (value, 0.0);
        }
        if let Some(Worst { lanczos, direction, start, .. }) = &mut self.worst {
            direction.iter_mut().zip(&lanczos.vector).for_each(|(entry, part)| *entry = part.re);
            multiply(start, &*b, &*direction);
            multiply(x, &*start, transposed(start));
        }
        self.lyapunov.solve_dual(&closed.schur.t, time.into(), x);
        self.steepness = if is_h2 { 0.5 / value } else { 1.0 };
        let (scale, [moved, seen, driven]) = (-2.0 * self.steepness, &mut self.work);
        let [pb, xc] = closed.add_gramian_slope(time, [&*p, &*x], scale, slope, moved);
        multiply(seen, &*c, xc);
        multiply_add(slope, scale, transposed(&open.d12), &*seen);
        if self.channel.is_noisy {
            multiply(driven, transposed(pb), &*b);
            if time == Time::Discrete {
                multiply_add(driven, 1.0, transposed(&open.d12), d);
            }
            multiply_add(slope, scale, &*driven, transposed(&open.d21));
        }
        // The residual of the equation for P enters the cost through X.
        let paired: f64 = (0..p.nrows()).map(|i| (p[(i, i)] * x[(i, i)]).abs()).sum();
        let error = f64::EPSILON * weight * x.trace().abs() + 0.1 * closed.noise * paired;
        (value, if is_h2 { (squared + error).sqrt() - value } else { error })
    }
}
