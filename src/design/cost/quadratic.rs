//! The costs that are traces of a Gramian: `lqr`, `lqr-worst` and `h2`. Two Lyapunov solves give the gradient.

use super::FloatPlant;
use super::closed::{Closed, ClosedChannel};
use crate::design::Objective;
use crate::numeric::dense::{apply, dot, multiply, multiply_add, transposed};
use crate::numeric::lanczos::Lanczos;
use crate::numeric::lyapunov::Lyapunov;
use crate::numeric::{Mat, Time};

pub(crate) struct Quadratic<'a> {
    objective: Objective,
    channel: ClosedChannel<'a>,
    lyapunov: Lyapunov,
    /// In Schur coordinates: the channel's input and output matrices, the two Gramians, and `P b`.
    b: Mat,
    c: Mat,
    p: Mat,
    x: Mat,
    pb: Mat,
    worst: Option<Worst>,
    /// At the last gradient, the Gauss-Newton model of the Hessian is `input_weight ⊗ output_spread`.
    input_weight: Mat,
    output_spread: Mat,
    /// Workspace: n×p, outputs×p and m×inputs.
    work: [Mat; 3],
}

/// The workspace that finds the worst initial state.
struct Worst {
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
            cost_to_go: Mat::zeros(inputs, inputs),
            lanczos: Lanczos::new(inputs),
            direction: Mat::zeros(inputs, 1),
            start: Mat::zeros(n, 1),
        };
        Self {
            objective,
            channel,
            lyapunov: Lyapunov::new(n),
            b: Mat::zeros(n, inputs),
            c: Mat::zeros(outputs, n),
            p: Mat::zeros(n, n),
            x: Mat::zeros(n, n),
            pb: Mat::zeros(n, inputs),
            worst: (objective == Objective::LqrWorst).then(worst),
            input_weight: Mat::zeros(m, m),
            output_spread: Mat::zeros(p, p),
            work: [(n, p), (outputs, p), (m, inputs)].map(|(rows, columns)| Mat::zeros(rows, columns)),
        }
    }

    /// One entry of the model that Anderson and Moore's iteration uses, by two entries of the gain.
    pub fn curvature(&self, (i, j): (usize, usize), (k, l): (usize, usize)) -> f64 {
        self.input_weight[(i, k)] * self.output_spread[(j, l)]
    }

    /// The value, and an estimate of its rounding error.
    pub fn evaluate(&mut self, closed: &mut Closed<'_>, cutoff: f64, slope: &mut Mat) -> (f64, f64) {
        let (time, is_h2) = (closed.plant.time, self.objective == Objective::H2);
        self.channel.close(closed);
        let ClosedChannel { open, d, .. } = &self.channel;
        if is_h2
            && time == Time::Continuous
            && d.amax()
                > 1e3 * f64::EPSILON * (open.d11.amax() + open.d12.amax() * closed.effective.amax() * open.d21.amax())
        {
            return (f64::INFINITY, 0.0);
        }
        multiply(&mut self.b, transposed(&closed.schur.u), &self.channel.b);
        multiply(&mut self.c, &self.channel.c, &closed.schur.u);
        multiply(&mut self.p, transposed(&self.c), &self.c);
        let weight = self.p.trace();
        self.lyapunov.solve(&closed.schur.t, time.into(), &mut self.p);
        multiply(&mut self.pb, &self.p, &self.b);
        let squared = match &mut self.worst {
            Some(Worst { cost_to_go, lanczos, .. }) => {
                multiply(cost_to_go, transposed(&self.b), &self.pb);
                lanczos.largest(1e-10, 0.0, |out, x| apply(out, &*cost_to_go, x))
            }
            None => {
                dot(self.b.as_slice(), self.pb.as_slice())
                    + if is_h2 && time == Time::Discrete { d.norm_squared() } else { 0.0 }
            }
        };
        let squared = squared.abs();
        let value = if is_h2 { squared.sqrt() } else { squared };
        if value >= cutoff || value == 0.0 {
            return (value, 0.0);
        }
        let start = match &mut self.worst {
            Some(Worst { lanczos, direction, start, .. }) => {
                direction.iter_mut().zip(&lanczos.vector).for_each(|(entry, part)| *entry = part.re);
                multiply(start, &self.b, &*direction);
                &*start
            }
            None => &self.b,
        };
        multiply(&mut self.x, start, transposed(start));
        self.lyapunov.solve_dual(&closed.schur.t, time.into(), &mut self.x);
        let (scale, [moved, seen, driven]) = (if is_h2 { -1.0 / value } else { -2.0 }, &mut self.work);
        let [b, c, pb, xc] = closed.add_gramian_slope(time, [&self.p, &self.x], scale, slope, moved);
        multiply(&mut self.input_weight, transposed(&open.d12), &open.d12);
        self.output_spread.fill(0.0);
        multiply_add(&mut self.output_spread, -scale, c, xc);
        if time == Time::Discrete {
            multiply_add(&mut self.input_weight, 1.0, transposed(b), pb);
        }
        multiply(seen, &self.c, xc);
        multiply_add(slope, scale, transposed(&open.d12), &*seen);
        if self.channel.is_noisy {
            multiply(driven, transposed(pb), &self.b);
            if time == Time::Discrete {
                multiply_add(driven, 1.0, transposed(&open.d12), d);
            }
            multiply_add(slope, scale, &*driven, transposed(&open.d21));
        }
        // The residual of the equation for P enters the cost through X.
        let paired: f64 = (0..self.p.nrows()).map(|i| (self.p[(i, i)] * self.x[(i, i)]).abs()).sum();
        let error = f64::EPSILON * weight * self.x.trace().abs() + 0.1 * closed.noise * paired;
        (value, if is_h2 { (squared + error).sqrt() - value } else { error })
    }
}
