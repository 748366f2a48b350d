//! The costs that come from a Gramian: the energy of a channel's impulse response, and its root, the H2 norm.
//!
//! The observability Gramian `P` gives the value. The controllability Gramian `X` then gives the gradient.

use super::closed::{Closed, ClosedChannel};
use super::hessian::{Gramians, Hessian};
use super::interface::{Accuracy, Cost, CurvatureRequest, Estimate, Traits};
use super::plant::FloatPlant;
use super::precise::ExactLoop;
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::exact::rational::RationalExt;
use crate::model::Channel;
use crate::numeric::dense::dot;
use crate::numeric::dense::lanczos::Lanczos;
use crate::numeric::dense::product::{apply, multiply, multiply_add, transposed};
use crate::numeric::descent::Curvature;
use crate::numeric::equations::lyapunov::Lyapunov;
use crate::numeric::{Mat, Time};
use crate::prove::exact_cost::{MOST_STATES, cost_at};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Energy,
    WorstEnergy,
    H2,
}

pub(super) struct Quadratic {
    kind: Kind,
    source: Channel,
    channel: ClosedChannel,
    lyapunov: Lyapunov,
    gramians: Gramians,
    worst: Option<WorstInput>,
    hessian: Option<Hessian>,
    /// The derivative of the cost by the energy, at the last gradient.
    by_energy: f64,
    /// Workspace: n×p, outputs×p and m×inputs.
    work: [Mat; 3],
}

/// The workspace that finds the input direction of highest energy.
struct WorstInput {
    /// `P b`.
    pb: Mat,
    /// `b'P b`, whose largest eigenvalue is the cost.
    energies: Mat,
    lanczos: Lanczos,
    direction: Mat,
    /// The state after an impulse in that direction.
    state: Mat,
}

impl Quadratic {
    pub fn new(plant: &FloatPlant<'_>, source: &Channel, kind: Kind) -> Self {
        let channel = ClosedChannel::new(plant, source);
        let (n, (m, p), (outputs, inputs)) = (plant.states(), plant.gain_shape(), channel.d.shape());
        let worst = || WorstInput {
            pb: Mat::zeros(n, inputs),
            energies: Mat::zeros(inputs, inputs),
            lanczos: Lanczos::new(inputs),
            direction: Mat::zeros(inputs, 1),
            state: Mat::zeros(n, 1),
        };
        Self {
            kind,
            source: source.clone(),
            channel,
            lyapunov: Lyapunov::new(n),
            gramians: Gramians {
                b: Mat::zeros(n, inputs),
                c: Mat::zeros(outputs, n),
                p: Mat::zeros(n, n),
                x: Mat::zeros(n, n),
            },
            worst: (kind == Kind::WorstEnergy).then(worst),
            hessian: None,
            by_energy: 0.0,
            work: [(n, p), (outputs, p), (m, inputs)].map(|(rows, columns)| Mat::zeros(rows, columns)),
        }
    }

    fn of_energy(&self, energy: f64) -> f64 {
        if self.kind == Kind::H2 { energy.sqrt() } else { energy }
    }

    /// Whether the input reaches the output directly, by more than rounding errors explain.
    fn has_direct_path(&self, closed: &Closed<'_>) -> bool {
        let open = &self.channel.open;
        let size = open.d11.amax() + open.d12.amax() * closed.effective.amax() * open.d21.amax();
        self.channel.d.amax() > 1e3 * f64::EPSILON * size
    }

    /// Solves for `P`. Returns the energy, and the trace of that equation's right side.
    fn energy(&mut self, closed: &Closed<'_>) -> (f64, f64) {
        let (time, Gramians { b, c, p, x }) = (closed.plant.time, &mut self.gramians);
        multiply(b, transposed(&closed.schur.u), &self.channel.b);
        multiply(c, &self.channel.c, &closed.schur.u);
        multiply(p, transposed(c), &*c);
        let weight = p.trace();
        self.lyapunov.solve(&closed.schur.t, time.into(), p);
        let energy = match &mut self.worst {
            Some(WorstInput { pb, energies, lanczos, .. }) => {
                multiply(pb, &*p, &*b);
                multiply(energies, transposed(b), &*pb);
                lanczos.largest(1e-10, 0.0, |out, x| apply(out, &*energies, x))
            }
            None => {
                multiply(x, &*b, transposed(b));
                let direct = if time == Time::Discrete { self.channel.d.norm_squared() } else { 0.0 };
                dot(p.as_slice(), x.as_slice()) + direct
            }
        };
        (energy.abs() + self.channel.open.fixed_energy, weight)
    }

    /// Solves for `X`, and adds the gradient by the effective gain.
    fn add_gradient(&mut self, closed: &mut Closed<'_>, gradient: &mut Mat) {
        let (time, Gramians { b, c, p, x }) = (closed.plant.time, &mut self.gramians);
        if let Some(WorstInput { lanczos, direction, state, .. }) = &mut self.worst {
            direction.iter_mut().zip(&lanczos.vector).for_each(|(entry, part)| *entry = part.re);
            multiply(state, &*b, &*direction);
            multiply(x, &*state, transposed(state));
        }
        self.lyapunov.solve_dual(&closed.schur.t, time.into(), x);
        let (scale, open, [work, seen, driven]) = (-2.0 * self.by_energy, &self.channel.open, &mut self.work);
        let [pb, xc] = closed.add_gramian_gradient(time, [&*p, &*x], scale, gradient, work);
        multiply(seen, &*c, xc);
        multiply_add(gradient, scale, transposed(&open.d12), &*seen);
        if self.channel.is_noisy {
            multiply(driven, transposed(pb), &*b);
            if time == Time::Discrete {
                multiply_add(driven, 1.0, transposed(&open.d12), &self.channel.d);
            }
            multiply_add(gradient, scale, &*driven, transposed(&open.d21));
        }
    }
}

impl Cost for Quadratic {
    fn traits(&self) -> Traits {
        let is_coercive = self.kind != Kind::H2 && self.channel.open.d12.amax() > 0.0;
        Traits { is_smooth: self.kind != Kind::WorstEnergy, has_hessian: true, is_coercive, ..Traits::default() }
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        self.channel.close(closed);
        if self.kind == Kind::H2 && closed.plant.time == Time::Continuous && self.has_direct_path(closed) {
            return f64::INFINITY.into();
        }
        let (energy, weight) = self.energy(closed);
        let value = self.of_energy(energy);
        if value >= accuracy.cutoff() || value == 0.0 {
            return value.into();
        }
        self.by_energy = if self.kind == Kind::H2 { 0.5 / value } else { 1.0 };
        self.add_gradient(closed, gradient);
        closed.through_feedthrough(gradient);
        // The residual of the equation for P enters the cost through X.
        let Gramians { p, x, .. } = &self.gramians;
        let paired: f64 = (0..p.nrows()).map(|i| (p[(i, i)] * x[(i, i)]).abs()).sum();
        let error = f64::EPSILON * weight * x.trace().abs() + 0.1 * closed.noise * paired;
        Estimate { value, error: self.of_energy(energy + error) - value }
    }

    fn add_curvature(&mut self, closed: &mut Closed<'_>, request: CurvatureRequest<'_>, out: &mut Curvature) {
        let hessian =
            self.hessian.get_or_insert_with(|| Hessian::new(closed.plant.states(), closed.plant.gain_shape()));
        let request = CurvatureRequest { weight: request.weight * self.by_energy, ..request };
        hessian.add(closed, &self.channel.open, &self.gramians, request, out);
    }

    fn precisely(&self, closed: &Closed<'_>, gain: &Matrix, budget: &Budget) -> Option<f64> {
        if self.kind == Kind::WorstEnergy {
            return ExactLoop::new(closed.plant.source, &self.source, gain, budget)?.worst_energy(budget);
        }
        let is_h2 = self.source == Channel::PERFORMANCE;
        let is_known = is_h2 || self.source == Channel::FROM_X0;
        (is_known && closed.plant.states() <= MOST_STATES).then_some(())?;
        Some(self.of_energy(cost_at(closed.plant.source, gain, is_h2, budget).ok()??.to_float()))
    }
}
