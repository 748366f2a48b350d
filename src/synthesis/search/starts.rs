//! Where descents begin: informed guesses first, then random gains of every natural size.

use super::Goal;
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::numeric::dense::{all_finite, identity, solve};
use crate::numeric::elementary::{exp, from_polar, magnitude, pow};
use crate::numeric::equations::lyapunov::gramian;
use crate::numeric::random::Random;
use crate::numeric::schur::Schur;
use crate::numeric::{Complex, Mat, Time};
use crate::synthesis::Objective;

impl Goal<'_> {
    /// The first plant's optimal state feedback, fitted to the outputs where its own loop spends its time.
    pub fn projected_gain(&self, budget: &Budget) -> Option<Mat> {
        let plant = &self.plants[0];
        let channel = plant.channel(
            self.objective
                .filter(|&cost| cost == Objective::H2 || cost == Objective::Hinf)
                .unwrap_or(Objective::LqrWorst),
        );
        let mut regulator = plant.regulator(channel);
        match (self.shapes[0], plant.time) {
            (FloatShape::HalfPlane { decay }, _) => (0..plant.states()).for_each(|i| regulator.a[(i, i)] += decay),
            (FloatShape::Disc { radius }, Time::Discrete) => {
                (regulator.a, regulator.b) = (regulator.a / radius, regulator.b / radius)
            }
            _ => {}
        }
        let state_gain = regulator.nearly_optimal_gain(budget)?;
        let closed = Schur::of(&(&regulator.a - &regulator.b * &state_gain).transpose())
            .filter(|schur| schur.is_stable(plant.time));
        let unit = identity(plant.states());
        let spread = closed.map_or_else(|| unit.clone(), |closed| gramian(&closed, plant.time, &unit));
        // Each output is brought to unit variance, so that a small ridge sets aside only those that repeat others.
        let mut outputs = plant.c.clone();
        let sizes = (&outputs * &spread * outputs.transpose())
            .diagonal()
            .map(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
        outputs.row_iter_mut().zip(sizes.iter()).for_each(|(mut row, size)| row *= *size);
        let seen = spread * outputs.transpose();
        let covariance = outputs * &seen + identity(sizes.len()) * 1e-13;
        let effective = state_gain * seen * solve(&covariance, &Mat::from_diagonal(&sizes))?;
        plant.gain_for(effective).filter(|gain| all_finite(gain.as_slice()))
    }

    pub fn random_gain(&self, random: &mut Random) -> Mat {
        let [slow, typical, fast] = &self.scales.gains;
        let (place, spread) = (random.uniform(-1.0, 1.0), random.log_uniform(0.05, 5.0));
        let sizes = typical
            .zip_map(if place < 0.0 { slow } else { fast }, |typical, end| typical * pow(end / typical, place * place));
        let mut gain = sizes.map(|size| size * spread * random.normal());
        for at in self.problem.gains.free() {
            let range = &self.problem.gains.entries[at];
            let [low, high] = [&range.low, &range.high]
                .map(|bound| bound.as_ref().map(crate::exact::rational::RationalExt::to_float));
            // A draw beyond a bound is folded back, so that starts do not pile up on it.
            gain[at] = match (low, high) {
                (Some(low), Some(high)) if !(low..high).contains(&gain[at]) => random.uniform(low, high),
                (Some(low), None) if gain[at] < low => 2.0 * low - gain[at],
                (None, Some(high)) if gain[at] > high => 2.0 * high - gain[at],
                _ => gain[at],
            };
        }
        gain
    }

    /// A gain near another, by a random relative amount.
    pub fn hop(&self, from: &Mat, random: &mut Random) -> Mat {
        let natural = &self.scales.gains[1];
        let (step, typical) =
            (random.log_uniform(0.02, 1.5), from.component_div(natural).abs().mean() * random.log_uniform(0.01, 1.0));
        let growth = if random.below(3) == 0 { random.log_uniform(0.1, 10.0) } else { 1.0 };
        from.zip_map(natural, |entry, natural| {
            growth * (entry + step * random.normal() * (entry.abs() + typical * natural))
        })
    }

    /// Poles inside the region, at about the speeds of the open loop.
    pub fn random_poles(&self, count: usize, random: &mut Random) -> Vec<Complex> {
        let [slow, _, fast] = self.scales.rates;
        let (center, spread) = (random.log_uniform(0.3 * slow, 3.0 * fast), random.log_uniform(1.2, 5.0));
        let mut poles = Vec::new();
        while poles.len() < count {
            let angle = if poles.len() + 1 < count && random.below(3) > 0 { random.uniform(0.0, 1.5) } else { 0.0 };
            let mut pole = -from_polar(center * random.log_uniform(spread.recip(), spread), angle);
            for shape in self.shapes.iter().rev() {
                pole = match (*shape, self.plants[0].time) {
                    (FloatShape::Sector { slope }, _) => Complex::new(pole.re, pole.im.max(0.9 * slope * pole.re)),
                    (FloatShape::Disc { radius }, Time::Discrete) => from_polar(exp(pole.re) * radius, pole.im),
                    (FloatShape::Disc { radius }, Time::Continuous) => pole / (1.0 + 1.5 * magnitude(pole) / radius),
                    (FloatShape::HalfPlane { decay }, _) => pole - decay,
                };
            }
            poles.extend(if angle > 0.0 { vec![pole, pole.conj()] } else { vec![pole] });
        }
        poles
    }
}
