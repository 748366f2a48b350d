//! The loop of one given gain, for the figures and the pictures of a result.

use super::feedback::{Care, Feedback};
use super::law::Law;
use super::open_loop::OpenLoop;
use super::polynomials::FloatWeight;
use crate::budget::Budget;
use crate::error::{Halting, ensure, error};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::model::{Map, Problem, Weight};
use crate::numeric::elementary::{from_polar, magnitude};
use crate::numeric::frequency::laplace::{Filter, MOST_BITS, Window};
use crate::numeric::{Complex, ComplexMat, Mat};

pub(crate) struct LoopResponse {
    pub plant: OpenLoop,
    law: Law,
    parameters: Vec<f64>,
    guide_poles: Vec<Complex>,
}

impl LoopResponse {
    /// The loop of one plant of a problem, under the user's `K`. A sampled plant is seen at its samples.
    pub fn new(problem: &Problem, plant: usize, gain: &Matrix, budget: &Budget) -> Halting<Self> {
        let mut plant = problem.plants[plant].clone();
        if let Some(sampling) = &problem.sampling {
            ensure!(sampling.sub_intervals() == 1, "a gain with several steps in a period has no frequency response");
            plant = sampling.lift(&plant, budget)?;
        }
        let plant = OpenLoop::new(&plant, OpenLoop::ACCURATE_ORDER, budget)?;
        let model = problem.controller.realize(gain, problem.period(), budget)?;
        let guide_poles = plant.poles(&(&model).into()).ok_or_else(|| error!("the loop is ill-posed"))?;
        let law = Law::new(&problem.controller, plant.shape, plant.dt);
        Ok(Self { plant, law, parameters: gain.entries().iter().map(RationalExt::to_float).collect(), guide_poles })
    }

    pub fn feedback(&self) -> Feedback<'_> {
        Feedback::new(&self.plant, &self.law, &self.parameters, &self.guide_poles, Care::FINAL)
    }

    /// The poles, the least stable first. A loop with a delay has infinitely many, and these are the slow ones.
    pub fn poles(&self) -> Vec<Complex> {
        let reach = self.plant.delays.map_or(f64::INFINITY, |[_, longest]| self.plant.pade_order as f64 / longest);
        let growth = |pole: &Complex| if self.plant.dt > 0.0 { magnitude(*pole) } else { pole.re };
        let mut poles: Vec<Complex> =
            self.guide_poles.iter().copied().filter(|&pole| magnitude(pole) <= reach).collect();
        poles.sort_by(|a, b| growth(b).total_cmp(&growth(a)).then(b.im.total_cmp(&a.im)));
        poles
    }

    /// Rising frequencies that resolve the resonances, and the first turns of the delays.
    pub fn frequencies(&self) -> Vec<f64> {
        let mut frequencies = self.feedback().sweep().frequencies.split_at(2).1.to_vec();
        let fastest = self.plant.rates().chain(self.feedback().pole_range()).fold(0.0, f64::max);
        frequencies.retain(|&frequency| frequency <= 100.0 * fastest);
        frequencies
    }

    /// A map at each of these frequencies.
    pub fn at(&self, map: Map, frequencies: &[f64]) -> Vec<ComplexMat> {
        let response = self.feedback().on_axis(frequencies).of(map);
        (0..frequencies.len()).map(|point| response.at(point)).collect()
    }

    /// The time by which the slowest mode of a stable loop has died out.
    pub fn horizon(&self) -> f64 {
        self.feedback().horizon()
    }

    /// A stable loop's response to a unit step in each input of a map, at the times `k horizon / count`.
    /// In discrete time, each of those is rounded down to a sample.
    pub fn step(&self, map: Map, horizon: f64, count: usize) -> Vec<Mat> {
        let (feedback, dt) = (self.feedback(), self.plant.dt);
        let bits = |samples: f64| ((1.5 * samples) as usize).next_power_of_two().trailing_zeros().max(6) as usize;
        let window = match dt > 0.0 && bits(horizon / dt) <= MOST_BITS {
            true => Window { step: dt, bits: bits(horizon / dt), filter: Filter::None },
            false => {
                let step = horizon / (8 * count).min(1 << (MOST_BITS - 1)) as f64;
                Window { step, bits: bits(horizon / step), filter: feedback.filter(map) }
            }
        };
        let maps = feedback.at(window.points().map(|s| self.plant.variable(s)).collect());
        let response = maps.of(map);
        let mut samples = vec![Mat::zeros(response.rows, response.columns); count];
        for at in response.positions() {
            let transform =
                response.entry(at).iter().zip(&maps.points).map(|(own, &point)| own * feedback.step_input(point));
            let signal = window.signal(transform, 0.0);
            for (index, sample) in samples.iter_mut().enumerate() {
                sample[at] = signal[(index as f64 * horizon / (count as f64 * window.step) + 1e-6) as usize];
            }
        }
        samples
    }
}

/// The largest singular value of a weight at each of these frequencies.
pub(crate) fn weight_gain(weight: &Weight, dt: &Rational, frequencies: &[f64]) -> Vec<f64> {
    let period = dt.to_float();
    let point =
        |&frequency: &f64| if period > 0.0 { from_polar(1.0, frequency * period) } else { Complex::I * frequency };
    FloatWeight::new(weight, dt).response(&Vec::from_iter(frequencies.iter().map(point))).gains()
}
