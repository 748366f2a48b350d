//! The cost `hinf`. Its gradient is that of the largest singular value at the peak.

use super::closed::{Closed, ClosedChannel, add_outer};
use super::{Care, FloatPlant};
use crate::numeric::dense::product::{apply, apply_add, transposed};
use crate::numeric::frequency::peak::PeakSearch;
use crate::numeric::frequency::response::Directions;
use crate::numeric::{Complex, Mat};
use crate::synthesis::Objective;

pub(crate) struct Peak<'a> {
    channel: ClosedChannel<'a>,
    search: PeakSearch,
    directions: Directions,
    at_inputs: Vec<Complex>,
    at_outputs: Vec<Complex>,
    /// The frequency of the last peak.
    frequency: f64,
}

impl<'a> Peak<'a> {
    pub fn new(plant: &'a FloatPlant<'_>) -> Self {
        let channel = ClosedChannel::new(plant.channel(Objective::Hinf));
        let (n, (m, p), (outputs, inputs)) = (plant.states(), plant.gain_shape(), channel.d.shape());
        let (search, directions) =
            (PeakSearch::new(plant.time, n, inputs, outputs), Directions::new(n, inputs, outputs));
        Self {
            channel,
            search,
            directions,
            at_inputs: vec![Complex::ZERO; m],
            at_outputs: vec![Complex::ZERO; p],
            frequency: 0.0,
        }
    }

    /// The value, and an estimate of its rounding error.
    pub fn evaluate(&mut self, closed: &Closed<'_>, care: Care<'_>, slope: &mut Mat) -> (f64, f64) {
        self.channel.close(closed);
        self.search.load(&closed.schur, &self.channel.b, &self.channel.c, &self.channel.d);
        let peak = match care {
            Care::Below(cutoff) => match self.search.estimate(cutoff) {
                peak if peak.gain >= cutoff => return (peak.gain, 0.0),
                peak => peak,
            },
            Care::Confirmed(budget) | Care::Reported(budget) => {
                self.search.forget();
                self.search.confirm(budget)
            }
        };
        self.search.response.directions(&closed.schur, &mut self.directions);
        let (Directions { input, weight, state, costate }, open) = (&self.directions, self.channel.open);
        apply(&mut self.at_inputs, transposed(&closed.plant.b), costate);
        apply_add(&mut self.at_inputs, 1.0, transposed(&open.d12), weight);
        apply(&mut self.at_outputs, &closed.plant.c, state);
        apply_add(&mut self.at_outputs, 1.0, &open.d21, input);
        add_outer(slope, -Complex::ONE, &self.at_inputs, &self.at_outputs);
        self.frequency = peak.frequency;
        (peak.gain, closed.rounding_error(costate, state))
    }
}

/// The frequency at which a stable loop's gain peaks.
pub(crate) fn peak_frequency(closed: &Closed<'_>) -> f64 {
    let mut peak = Peak::new(closed.plant);
    peak.evaluate(closed, Care::Below(f64::INFINITY), &mut closed.gain.clone());
    peak.frequency
}
