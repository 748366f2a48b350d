//! First guesses. Each inverts the plant's gain at some frequency, and so aims the loop's crossover there.
//!
//! They are built from the frequency response alone, so they do not depend on the units or on the realization.

use super::task::LoopTask;
use crate::loops::Law;
use crate::model::Action;
use crate::numeric::dense::pseudoinverse;
use crate::numeric::elementary::{exp, ln, pow};
use crate::numeric::frequency::spectrum::Spectrum;
use crate::numeric::random::Random;
use crate::numeric::{Complex, Mat};

/// The ratio between two crossover frequencies of the regular starts, and the most of those.
const SPACING: (f64, usize) = (2.3, 24);

/// A controller's parameters, with what a descent needs to know of their sizes.
#[derive(Clone, Debug)]
pub(super) struct Start {
    pub parameters: Vec<f64>,
    /// A natural size for each parameter, which is not zero even where the parameter is.
    pub sizes: Vec<f64>,
    pub frequency: f64,
}

/// The form of a controller near its crossover `ω`: `1 + integral ω/s + derivative s/ω`, scaled to this loop gain.
#[derive(Clone, Copy)]
struct Form {
    integral: f64,
    derivative: f64,
    loop_gain: f64,
}

/// For a plant that is mostly a lag, for one between, for one that is mostly a delay, and for one that needs lead.
const FORMS: [Form; 4] = [
    Form { integral: 0.2, derivative: 0.2, loop_gain: 1.0 },
    Form { integral: 0.8, derivative: 0.25, loop_gain: 1.0 },
    Form { integral: 4.0, derivative: 0.05, loop_gain: 1.0 },
    Form { integral: 0.2, derivative: 2.0, loop_gain: 1.0 },
];

impl LoopTask {
    /// The range in which a crossover could lie.
    fn crossovers(&self) -> [f64; 2] {
        let ([slow, fast], first) = (self.rates.unwrap_or([1.0; 2]), &self.plants[0]);
        let delay =
            self.plants.iter().filter_map(|plant| plant.delays).map(|[shortest, _]| shortest).fold(first.dt, f64::max);
        let high = if delay > 0.0 { 1.3 / delay } else { 5.1 * fast };
        [slow.min(high) / 20.0, high]
    }

    /// Starts of each form, at evenly spread crossovers. A formula and a controller of fixed order have none.
    pub(super) fn regular_starts(&self) -> Vec<Start> {
        let (Law::Terms { actions, .. }, [low, high]) = (&self.law, self.crossovers()) else { return Vec::new() };
        let count = ((ln(high / low) / ln(SPACING.0)).ceil() as usize).clamp(1, SPACING.1);
        let frequencies = (0..=count).map(|index| high * pow(low / high, index as f64 / count as f64));
        let forms = match actions {
            [_] => vec![FORMS[0], Form { loop_gain: 0.3, ..FORMS[0] }],
            [_, Action::Integral] => FORMS[..3].to_vec(),
            _ => FORMS.to_vec(),
        };
        let of_frequency = |frequency: f64| forms.iter().filter_map(move |&form| self.of_terms(frequency, form));
        frequencies.flat_map(of_frequency).map(|start| self.allowed(start)).collect()
    }

    pub(super) fn random_start(&self, random: &mut Random) -> Option<Start> {
        let [low, high] = self.crossovers();
        let frequency = random.log_uniform(low, high);
        let (integral, derivative) = (random.log_uniform(0.03, 10.0), random.log_uniform(0.03, 5.0));
        let form = Form { integral, derivative, loop_gain: random.log_uniform(0.2, 2.0) };
        let mut start = match self.law {
            Law::Terms { .. } => self.of_terms(frequency, form),
            Law::Order { states, .. } => self.of_order(states, frequency, form, random),
            Law::Formula { .. } => self.of_formula(frequency, form, random),
        }?;
        // Some plants need signs that their gain does not suggest.
        let spread = [0.0, 0.0, 0.3, 1.5][random.below(4)];
        let entries = start.parameters.iter_mut().zip(&start.sizes).take(self.gains.entries.entries().len());
        entries.for_each(|(parameter, size)| *parameter += spread * size * random.normal());
        Some(self.allowed(start))
    }

    /// The start at a gain from elsewhere.
    pub(super) fn given_start(&self, gain: &Mat) -> Start {
        let mut parameters = gain.transpose().as_slice().to_vec();
        parameters.extend(self.ranges.get(parameters.len()).map(|ratios| ratios[1]));
        let least = if gain.amax() > 0.0 { 1e-3 * gain.amax() } else { 1.0 };
        let ([low, high], sizes) = (self.crossovers(), parameters.iter().map(|own| own.abs().max(least)).collect());
        self.allowed(Start { parameters, sizes, frequency: (low * high).sqrt() })
    }

    fn allowed(&self, mut start: Start) -> Start {
        start.parameters.iter_mut().zip(&self.ranges).for_each(|(own, range)| *own = own.clamp(range[0], range[1]));
        start
    }

    /// A real inverse of the first plant near a frequency, with a natural size for each entry. The response at a
    /// real `s` has the signs that stabilize a slow unstable pole or an integrator.
    fn inverse_gain(&self, frequency: f64, is_used: impl Fn(usize, usize) -> bool) -> Option<(Mat, Mat)> {
        let plant = &self.plants[0];
        let response = plant.response(&[plant.variable(frequency.into())]).at(0);
        let gain = response.map_with_location(|i, j, entry| if is_used(j, i) { entry.re } else { 0.0 });
        // The inverse is taken in units in which every row and column has the same size.
        let nonzero = |size: f64| if size > 0.0 { size } else { 1.0 };
        let rows = Vec::from_iter(gain.row_iter().map(|row| nonzero(row.amax())));
        let gain = gain.map_with_location(|i, _, entry| entry / rows[i]);
        let columns = Vec::from_iter(gain.column_iter().map(|column| nonzero(column.amax())));
        let inverse = pseudoinverse(&gain.map_with_location(|_, j, entry| entry / columns[j]))?;
        let units = Mat::from_fn(columns.len(), rows.len(), |i, j| (columns[i] * rows[j]).recip());
        let inverse = inverse.map_with_location(|i, j, entry| if is_used(i, j) { entry } else { 0.0 });
        Some((inverse.component_mul(&units), units * nonzero(inverse.amax())))
    }

    /// The highest gain of any plant's loop at a frequency.
    pub fn loop_gain(&self, parameters: &[f64], frequency: f64) -> f64 {
        let points = self.plants[0].on_axis(&[frequency]);
        let controller = self.law.response(parameters, &points);
        self.plants.iter().map(|plant| plant.response(&points).times(&controller).gains()[0]).fold(0.0, f64::max)
    }

    /// Scales the first `count` parameters, in which the controller is linear, to the form's loop gain.
    fn scaled(&self, mut start: Start, count: usize, form: Form) -> Option<Start> {
        let factor =
            Some(form.loop_gain / self.loop_gain(&start.parameters, start.frequency)).filter(|own| own.is_normal())?;
        start.parameters[..count].iter_mut().chain(&mut start.sizes[..count]).for_each(|own| *own *= factor);
        Some(start)
    }

    fn of_terms(&self, frequency: f64, form: Form) -> Option<Start> {
        let Law::Terms { actions, shape: (_, p), .. } = self.law else { return None };
        let entries = &self.gains.entries;
        let is_used = |i: usize, j: usize| (0..actions.len()).any(|term| !entries[(i, term * p + j)].is_zero());
        let (inverse, sizes) = self.inverse_gain(frequency, is_used)?;
        let spread = |block: &Mat| -> Vec<f64> {
            let factor = |column: usize| match actions[column / p] {
                Action::Proportional => 1.0,
                Action::Integral => form.integral * frequency,
                Action::Derivative => form.derivative / frequency,
            };
            let own = entries
                .positions()
                .map(|(i, j)| if entries[(i, j)].is_zero() { 0.0 } else { block[(i, j % p)] * factor(j) });
            own.chain(self.ranges.get(entries.entries().len()).map(|ratios| ratios[1])).collect()
        };
        self.scaled(
            Start { parameters: spread(&inverse), sizes: spread(&sizes), frequency },
            entries.entries().len(),
            form,
        )
    }

    /// Each state adds a lag below the crossover, or a lead above it, to one measurement.
    fn of_order(&self, n: usize, frequency: f64, form: Form, random: &mut Random) -> Option<Start> {
        let ((m, p), dt) = (self.plants[0].shape, self.plants[0].dt);
        let (inverse, natural) = self.inverse_gain(frequency, |_, _| true)?;
        let (mut gain, mut sizes) = (Mat::zeros(m + n, p + n), Mat::zeros(m + n, p + n));
        gain.view_mut((0, 0), (m, p)).copy_from(&inverse);
        sizes.view_mut((0, 0), (m, p)).copy_from(&natural);
        let mut steps = Vec::new();
        for state in 0..n {
            let (output, is_lag) = (state % p, random.below(if state < p { 2 } else { 4 }) == 0);
            let rate = frequency * if is_lag { random.log_uniform(1e-3, 0.3) } else { random.log_uniform(1.0, 30.0) };
            let share = if is_lag {
                form.integral.min(1.0) * frequency / rate
            } else {
                random.uniform(-0.9, 0.3) / n.div_ceil(p) as f64
            };
            // The state is the measurement through a lag of unit gain at the crossover.
            let (step, feed) = if dt > 0.0 {
                (1.0 - exp(-rate * dt), rate.max(frequency) / rate)
            } else {
                (rate, rate.max(frequency) / rate)
            };
            (gain[(m + state, output)], gain[(m + state, p + state)]) = (-step * feed, step - f64::from(dt > 0.0));
            for i in 0..m {
                (gain[(i, p + state)], sizes[(i, p + state)]) =
                    (inverse[(i, output)] * share / feed, natural[(i, output)]);
            }
            (0..p).for_each(|j| sizes[(m + state, j)] = step * feed * natural[(0, j)] / natural[(0, output)]);
            steps.push(step);
        }
        sizes
            .view_mut((m, p), (n, n))
            .copy_from(&Mat::from_fn(n, n, |i, j| steps[i].min((steps[i] * steps[j]).sqrt())));
        let [parameters, sizes] = [gain, sizes].map(|matrix| matrix.transpose().as_slice().to_vec());
        self.scaled(Start { parameters, sizes, frequency }, m * (p + n), form)
    }

    /// A name may be a gain, a frequency, a time or a product of those, so each is drawn as any of them. Newton's
    /// method on their logarithms then gives the loop its gain.
    fn of_formula(&self, frequency: f64, form: Form, random: &mut Random) -> Option<Start> {
        let (inverse, dt) = (self.inverse_gain(frequency, |_, _| true)?.0[(0, 0)], self.plants[0].dt);
        let draw = |_| match (random.below(3), dt > 0.0) {
            (0, true) => exp(-(frequency * dt * random.log_uniform(0.1, 10.0)).min(3.0)),
            (kind, _) => {
                let rate = if dt > 0.0 { frequency * dt } else { frequency };
                let power = [0, 0, 1, 1, 1, -1, -1, 2][random.below(8)];
                (if kind == 1 { inverse } else { 1.0 }) * rate.powi(power) * random.log_uniform(0.15, 6.0)
            }
        };
        let (mut parameters, points) =
            (Vec::from_iter(self.ranges.iter().map(draw)), self.plants[0].on_axis(&[frequency]));
        for _ in 0..6 {
            let adjoint: Spectrum = self.law.response(&parameters, &points).inverse().0;
            let derivatives = self.law.derivatives(&parameters, &points, &adjoint).at(0);
            let slopes = Vec::from_iter(
                derivatives
                    .iter()
                    .zip(&parameters)
                    .map(|(own, value): (&Complex, _)| (own.re * value).clamp(-1.0, 1.0)),
            );
            let miss = ln(form.loop_gain / self.loop_gain(&parameters, frequency));
            let length = miss / slopes.iter().map(|slope| slope * slope).sum::<f64>().max(0.1);
            parameters.iter_mut().zip(slopes).for_each(|(own, slope)| *own *= exp(length * slope));
        }
        let sizes = parameters.iter().map(|own| own.abs()).collect();
        parameters.iter().all(|own| own.is_normal()).then_some(Start { parameters, sizes, frequency })
    }
}
