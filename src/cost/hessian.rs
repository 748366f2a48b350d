//! The Hessian of a squared H2 norm by the gain's entries, from the Schur form and Gramians of its gradient.
//!
//! With the Gramians `P` and `X`, the gradient is `-2 M X C'` and a term for noise. The Hessian is
//! Anderson and Moore's Kronecker model, plus a term through the change of `P`. That takes one more
//! Lyapunov solve for each entry, about n³ operations, and all share their matrix.
//! Reference: Toivonen and Mäkilä, *International Journal of Control* 46 (1987).

use super::closed::Closed;
use super::interface::CurvatureRequest;
use super::plant::FloatChannel;
use crate::numeric::dense::product::{multiply, multiply_add, transposed};
use crate::numeric::descent::{Curvature, Knowledge};
use crate::numeric::equations::couplings::{Couplings, Factors};
use crate::numeric::{Mat, Time};

/// In the Schur basis: the channel's input and output matrices, and its two Gramians.
pub(super) struct Gramians {
    pub b: Mat,
    pub c: Mat,
    pub p: Mat,
    pub x: Mat,
}

/// The workspace. All its matrices with a row for each state are in Schur coordinates.
pub(super) struct Hessian {
    /// `C'`.
    sensors: Mat,
    /// A change `Δ` of the gain drives the equation for `P` by `C'Δ'M`, and that for `X` by `B Δ N`. These are `M'` and `N'`.
    costates: Mat,
    states: Mat,
    /// The model is the sum of the Kronecker products of each m×m weight with its p×p spread.
    weights: [Mat; 2],
    spreads: [Mat; 2],
    couplings: Couplings,
}

impl Hessian {
    pub fn new(n: usize, (m, p): (usize, usize)) -> Self {
        Self {
            sensors: Mat::zeros(n, p),
            costates: Mat::zeros(n, m),
            states: Mat::zeros(n, p),
            weights: [(); 2].map(|()| Mat::zeros(m, m)),
            spreads: [(); 2].map(|()| Mat::zeros(p, p)),
            couplings: Couplings::default(),
        }
    }

    /// The second derivatives of the loop through `D` are left out, so only the model is of use for a plant with `D`.
    pub fn add(
        &mut self,
        closed: &mut Closed<'_>,
        open: &FloatChannel,
        gramians: &Gramians,
        request: CurvatureRequest<'_>,
        out: &mut Curvature,
    ) {
        let (time, Gramians { b: disturbance, c: performance, p, x }) = (closed.plant.time, gramians);
        let (t, [b, c, pb, xc]) = closed.in_schur_basis(p, x);
        let ([own, noise], [signal, leak]) = (&mut self.weights, &mut self.spreads);
        multiply(own, transposed(&open.d12), &open.d12);
        multiply(noise, transposed(b), pb);
        multiply(signal, c, xc);
        multiply(leak, &open.d21, transposed(&open.d21));
        if time == Time::Discrete {
            *own += &*noise;
            noise.copy_from(own);
        }
        for (row, &(i, j)) in out.model.chunks_exact_mut(request.entries.len()).zip(request.entries) {
            for (entry, &(k, l)) in row.iter_mut().zip(request.entries) {
                *entry += 2.0 * request.weight * (own[(k, i)] * signal[(l, j)] + noise[(k, i)] * leak[(l, j)]);
            }
        }
        if request.knowledge != Knowledge::Hessian {
            return;
        }
        if time == Time::Discrete {
            multiply(&mut self.costates, transposed(&t.matrix), pb);
            multiply(&mut self.states, &t.matrix, xc);
        } else {
            self.costates.copy_from(pb);
            self.states.copy_from(xc);
        }
        multiply_add(&mut self.costates, 1.0, transposed(performance), &open.d12);
        multiply_add(&mut self.states, 1.0, disturbance, transposed(&open.d21));
        c.transpose_to(&mut self.sensors);
        let factors =
            Factors { drives: [&self.costates, &self.sensors], probes: [b, &self.states], pairs: request.entries };
        self.couplings.add(t, time.into(), factors, 2.0 * request.weight, &mut out.rest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost::{Accuracy, FloatPlant, cost_of};
    use crate::exact::{Matrix, Rational, Ring};
    use crate::model::{Channel, Measure, Plant};
    use crate::numeric::random::Random;

    type Position = (usize, usize);

    /// Five states, three inputs and four outputs. No gain gives `w` a direct path to `z` in continuous time.
    fn random_plant(random: &mut Random, is_discrete: bool, is_noisy: bool) -> Plant {
        let a = random.matrix(5, 5) * 0.2 - Mat::identity(5, 5) * f64::from(!is_discrete);
        let mut draw =
            |rows, columns, size: bool| Matrix::from_floats(&(random.matrix(rows, columns) * f64::from(size))).unwrap();
        let plant = Plant::state_space(Matrix::from_floats(&a).unwrap(), draw(5, 3, true)).c(draw(4, 5, true));
        let channel = plant.b1(draw(5, 2, true)).c1(draw(2, 5, true)).d11(draw(2, 2, is_discrete));
        let paths = channel.d12(draw(2, 3, is_discrete || !is_noisy)).d21(draw(4, 2, is_noisy));
        paths.dt(Rational::integer(is_discrete.into())).build().unwrap()
    }

    #[test]
    fn the_hessian_is_the_derivative_of_the_gradient() {
        let mut random = Random::new(3, 0);
        let entries: Vec<Position> = (0..11).map(|index| (index % 3, index / 3)).collect();
        for case in 0..8 {
            let (measure, power) =
                &[(Measure::Energy(Channel::FROM_X0), 1), (Measure::H2(Channel::PERFORMANCE), 2)][case % 2];
            let source = random_plant(&mut random, case & 2 > 0, case & 4 > 0);
            let (plant, gain) = (FloatPlant::new(&source), random.matrix(3, 4) * 0.01);
            let (mut closed, mut cost) = (Closed::new(&plant), cost_of(measure, &plant));
            // The curvature given for h2 is that of its square, divided by twice its value.
            let mut gradient_of_power = |gain: &Mat| {
                let mut gradient = gain.clone();
                assert!(closed.close(gain) && closed.schur.is_stable(plant.time));
                let factor = cost.evaluate(&mut closed, Accuracy::STEP, &mut gradient).powi(power - 1);
                (gradient * factor, factor)
            };
            let mut difference = |at: Position| {
                let step = Mat::from_fn(3, 4, |i, j| 1e-6 * f64::from((i, j) == at));
                (gradient_of_power(&(&gain + &step)).0 - gradient_of_power(&(&gain - step)).0) / 2e-6
            };
            let differences: Vec<Mat> = entries.iter().map(|&at| difference(at)).collect();
            let request = CurvatureRequest {
                entries: &entries,
                weight: gradient_of_power(&gain).1,
                knowledge: Knowledge::Hessian,
            };
            let mut curvature = Curvature { model: vec![0.0; 121], rest: vec![0.0; 121] };
            cost.add_curvature(&mut closed, request, &mut curvature);
            for (index, (model, rest)) in curvature.model.iter().zip(&curvature.rest).enumerate() {
                let wanted = &differences[index / 11];
                assert!((model + rest - wanted[entries[index % 11]]).abs() < 1e-6 * wanted.amax(), "case {case}");
            }
        }
    }
}
