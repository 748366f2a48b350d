//! The H∞ norm of a channel. Its gradient is that of the largest singular value at the frequency of the peak.

use std::sync::PoisonError;

use super::closed::{Closed, ClosedChannel, add_outer};
use super::interface::{Accuracy, Cost, Estimate, Traits};
use super::plant::FloatPlant;
use super::precise::{self, ExactLoop};
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::model::Channel;
use crate::numeric::dense::product::{apply, apply_add, transposed};
use crate::numeric::frequency::peak::PeakSearch;
use crate::numeric::frequency::response::Directions;
use crate::numeric::{Complex, Mat};

pub(super) struct Peak {
    source: Channel,
    channel: ClosedChannel,
    search: PeakSearch,
    directions: Directions,
    at_inputs: Vec<Complex>,
    at_outputs: Vec<Complex>,
    /// The frequency of the last peak.
    frequency: f64,
}

impl Peak {
    pub fn new(plant: &FloatPlant<'_>, source: &Channel) -> Self {
        let channel = ClosedChannel::new(plant, source);
        let (n, (m, p), (outputs, inputs)) = (plant.states(), plant.gain_shape(), channel.d.shape());
        Self {
            source: source.clone(),
            channel,
            search: PeakSearch::new(plant.time, n, inputs, outputs),
            directions: Directions::new(n, inputs, outputs),
            at_inputs: vec![Complex::ZERO; m],
            at_outputs: vec![Complex::ZERO; p],
            frequency: 0.0,
        }
    }
}

impl Cost for Peak {
    fn traits(&self) -> Traits {
        // Each sample of the response solves for the columns of its narrower side, or takes about 16 Lanczos products.
        let columns = self.channel.d.nrows().min(self.channel.d.ncols()).min(16);
        Traits { favors_high_gain: true, work: 3.0 + 0.5 * columns as f64, ..Traits::default() }
    }

    fn estimate(&mut self, closed: &mut Closed<'_>, accuracy: Accuracy<'_>, gradient: &mut Mat) -> Estimate {
        self.channel.close(closed);
        self.search.load(&closed.schur, &self.channel.b, &self.channel.c, &self.channel.d);
        let peak = match accuracy {
            Accuracy::Below(cutoff) => match self.search.estimate(cutoff) {
                peak if peak.gain >= cutoff => return peak.gain.into(),
                peak => peak,
            },
            Accuracy::Confirmed(budget) => {
                self.search.forget();
                self.search.confirm(budget)
            }
        };
        self.search.response.directions(&closed.schur, &mut self.directions);
        let (Directions { input, weight, state, costate }, open) = (&self.directions, &self.channel.open);
        apply(&mut self.at_inputs, transposed(&closed.b), costate);
        apply_add(&mut self.at_inputs, 1.0, transposed(&open.d12), weight);
        apply(&mut self.at_outputs, &closed.c, state);
        apply_add(&mut self.at_outputs, 1.0, &open.d21, input);
        add_outer(gradient, -Complex::ONE, &self.at_inputs, &self.at_outputs);
        closed.through_feedthrough(gradient);
        self.frequency = peak.frequency;
        let estimate = Estimate { value: peak.gain, error: closed.rounding_error(costate, state) };
        if matches!(accuracy, Accuracy::Confirmed(budget) if !budget.is_spent()) {
            *open.confirmed_peak.lock().unwrap_or_else(PoisonError::into_inner) = Some((closed.gain.clone(), estimate));
        }
        estimate
    }

    fn recall(&self, closed: &Closed<'_>) -> Option<Estimate> {
        let known = self.channel.open.confirmed_peak.lock().unwrap_or_else(PoisonError::into_inner);
        known.as_ref().filter(|(gain, _)| *gain == closed.gain).map(|&(_, estimate)| estimate)
    }

    fn precisely(&self, closed: &Closed<'_>, gain: &Matrix, budget: &Budget) -> Option<f64> {
        let (plant, rough) = (closed.plant.source, &closed.schur.eigenvalues);
        ExactLoop::new(plant, &self.source, gain, budget)?.peak(&precise::poles(plant, gain, rough, budget)?, budget)
    }
}

/// The frequency at which the gain of a stable loop's channel peaks.
pub(crate) fn peak_frequency(closed: &mut Closed<'_>, channel: &Channel) -> f64 {
    let (mut peak, mut gradient) = (Peak::new(closed.plant, channel), closed.gain.clone());
    peak.evaluate(closed, Accuracy::STEP, &mut gradient);
    peak.frequency
}
