//! The H∞ norm: the highest peak of the gain over all frequencies.
//!
//! [`PeakSearch::estimate`] is what a search calls at every step. It revisits the last peaks, scans
//! the frequencies of the poles, and climbs wherever the derivatives promise a peak near the top. It can
//! only err low. [`PeakSearch::confirm`] closes that gap with a fine grid and the level-set test.

use std::f64::consts::PI;

use super::level_set;
use super::response::{Response, Sample};
use crate::budget::Budget;
use crate::numeric::elementary::{complex_ln, quick_magnitude};
use crate::numeric::schur::Schur;
use crate::numeric::{Complex, Mat, Time};

/// The accuracy of singular vectors in a scan, and on the way up a peak.
const ROUGH: f64 = 1e-2;
const FINE: f64 = 1e-8;
/// Below this share of the highest gain, a sample need not be accurate.
const IRRELEVANT: f64 = 0.7;
/// Above this share of the highest gain, two samples may hide a higher peak between them.
const PLATEAU: f64 = 0.8;
/// A resonance below this share of the highest gain is taken to stay there while its pole hardly moves.
const QUIET: f64 = 0.5;
/// After this many scans, every resonance is sampled afresh.
const MEMORY: usize = 6;
/// How many peaks are carried from one call to the next.
const TRACKED: usize = 6;
/// How many samples a call may add on plateaus.
const MOST_FILLED: usize = 40;

#[derive(Clone)]
pub(crate) struct PeakSearch {
    pub response: Response,
    poles: Vec<Complex>,
    /// The last peaks, highest first.
    peaks: Vec<Sample>,
    samples: Vec<Sample>,
    highest_gain: f64,
    /// The poles that recent scans sampled, each with its gain, and the number of those scans.
    remembered: Vec<(Complex, f64)>,
    scans: usize,
}

impl PeakSearch {
    pub fn new(time: Time, n: usize, inputs: usize, outputs: usize) -> Self {
        let (poles, peaks, samples) = (
            Vec::with_capacity(n),
            Vec::with_capacity(2 * n + 2 * MOST_FILLED),
            Vec::with_capacity(2 * n + 2 * MOST_FILLED),
        );
        Self {
            response: Response::new(time, n, inputs, outputs),
            poles,
            peaks,
            samples,
            highest_gain: 0.0,
            remembered: Vec::with_capacity(n),
            scans: 0,
        }
    }

    pub fn load(&mut self, schur: &Schur, b: &Mat, c: &Mat, d: &Mat) {
        self.response.load(schur, b, c, d);
        self.poles.clear();
        self.poles.extend(schur.eigenvalues.iter().filter(|pole| pole.im >= 0.0));
    }

    /// Makes the next call independent of the earlier ones.
    pub fn forget(&mut self) {
        self.peaks.clear();
        self.remembered.clear();
    }

    /// Finds the peak, and leaves the response there. A sample that reaches `cutoff` is returned at once instead.
    pub fn estimate(&mut self, cutoff: f64) -> Sample {
        self.samples.clear();
        self.highest_gain = 0.0;
        for index in 0..self.peaks.len() {
            let sample = self.add_sample(self.peaks[index].frequency);
            if sample.gain >= cutoff {
                return sample;
            }
        }
        self.scans += 1;
        if self.scans.is_multiple_of(MEMORY) {
            self.remembered.clear();
        }
        for index in 0..self.poles.len() + 2 {
            let pole = index.checked_sub(2).map(|index| self.poles[index]);
            let (frequency, width) =
                pole.map_or_else(|| ([0.0, self.highest_frequency()][index], 0.0), |pole| self.resonance(pole));
            let covers =
                |sample: &Sample| sample.frequency == frequency || (sample.frequency - frequency).abs() < 0.5 * width;
            if self.samples.iter().any(covers) {
                continue;
            }
            if let Some(gain) = pole.and_then(|pole| self.quiet_gain(pole)) {
                self.samples.push(Sample { frequency, gain, derivative: 0.0 });
                continue;
            }
            let sample = self.add_sample(frequency);
            if sample.gain >= cutoff {
                return sample;
            }
            if sample.gain < QUIET * self.highest_gain && self.remembered.len() < self.poles.len() {
                self.remembered.extend(pole.map(|pole| (pole, sample.gain)));
            }
        }
        self.fill_plateaus(cutoff).unwrap_or_else(|| self.climb_all(0.97))
    }

    /// The norm, to a relative error of about 1e-8. Later estimates keep track of what it finds.
    pub fn confirm(&mut self, budget: &Budget) -> Sample {
        let mut best = self.estimate(f64::INFINITY);
        let sizes = self.poles.iter().map(|&pole| self.resonance(pole).0).filter(|&size| size > 0.0);
        let (low, high) =
            sizes.fold((f64::INFINITY, 0.0), |(low, high): (f64, f64), size| (low.min(size), high.max(size)));
        let grid = std::iter::successors(Some(low / 30.0), |frequency| Some(frequency * 1.5));
        let mut frequencies: Vec<f64> = grid.take_while(|&frequency| frequency < 300.0 * high).take(200).collect();
        for round in 0..30 {
            frequencies.retain(|&frequency| frequency < self.highest_frequency());
            self.samples.extend_from_slice(&self.peaks);
            frequencies.iter().take_while(|_| !budget.is_spent()).for_each(|&frequency| _ = self.add_sample(frequency));
            let before = std::mem::replace(&mut best, self.climb_all(0.9)).gain;
            if (round > 0 && best.gain <= before * (1.0 + 1e-9)) || !best.gain.is_normal() || budget.is_spent() {
                break;
            }
            frequencies = level_set::suspects(&self.response, best.gain * (1.0 + 1e-8));
        }
        best
    }

    /// The low gain that a recent scan found at nearly the same pole.
    fn quiet_gain(&self, pole: Complex) -> Option<f64> {
        let nearness = (0.1 * (self.response.time.edge() - self.response.time.growth(pole))).powi(2);
        let is_same =
            |(own, gain): &&(Complex, f64)| (own - pole).norm_sqr() < nearness && *gain < QUIET * self.highest_gain;
        self.remembered.iter().find(is_same).map(|&(_, gain)| gain)
    }

    fn highest_frequency(&self) -> f64 {
        if self.response.time == Time::Continuous { f64::INFINITY } else { PI }
    }

    /// Where a pole shapes the gain, and over what width.
    fn resonance(&self, pole: Complex) -> (f64, f64) {
        let pole = if self.response.time == Time::Continuous { pole } else { complex_ln(pole + f64::MIN_POSITIVE) };
        let frequency = if pole.im > 2.0 * pole.re.abs() { pole.im } else { quick_magnitude(pole) };
        if frequency < self.highest_frequency() { (frequency, pole.re.abs()) } else { (0.5 * PI, 1.0) }
    }

    /// The distance to the nearest pole, over which the gain can change much.
    fn reach(&self, frequency: f64) -> f64 {
        let point = self.response.time.point(frequency);
        self.poles.iter().map(|pole| (point - pole).norm_sqr()).fold(f64::INFINITY, f64::min).sqrt()
    }

    fn add_sample(&mut self, frequency: f64) -> Sample {
        let mut sample = self.response.sample(frequency, ROUGH, IRRELEVANT * self.highest_gain);
        self.highest_gain = self.highest_gain.max(sample.gain);
        if frequency == 0.0 || frequency == self.highest_frequency() {
            sample.derivative = 0.0;
        }
        self.samples.push(sample);
        sample
    }

    fn sort_samples(&mut self) -> Sample {
        self.samples.sort_unstable_by(|a, b| a.frequency.total_cmp(&b.frequency));
        self.samples.dedup_by_key(|sample| sample.frequency);
        self.samples
            .iter()
            .fold(Sample::default(), |best, &sample| if sample.gain <= best.gain { best } else { sample })
    }

    /// An optimizer flattens the gain, and then a peak can hide between two high samples. So those are
    /// brought as near to each other as they are to a pole. Returns a sample that reaches `cutoff`.
    fn fill_plateaus(&mut self, cutoff: f64) -> Option<Sample> {
        let (high, known) = (PLATEAU * self.sort_samples().gain, self.samples.len());
        let last = 4.0 * self.poles.iter().map(Complex::norm_sqr).fold(0.0, f64::max).sqrt();
        for index in 1..known {
            let (mut left, right) = (self.samples[index - 1], self.samples[index]);
            while left.gain.min(right.gain) > high && self.samples.len() < known + MOST_FILLED {
                let stride = self.reach(left.frequency);
                if right.frequency - left.frequency <= stride
                    || (right.frequency.is_infinite() && left.frequency > last)
                {
                    break;
                }
                left = self.add_sample((left.frequency + stride).min(0.5 * (left.frequency + right.frequency)));
                if left.gain >= cutoff {
                    return Some(left);
                }
            }
        }
        None
    }

    /// Climbs between every two samples whose tangents suggest a peak of at least `share` of the highest gain.
    fn climb_all(&mut self, share: f64) -> Sample {
        let mut best = self.sort_samples();
        self.peaks.clear();
        for index in 1..self.samples.len() {
            let (left, right) = (self.samples[index - 1], self.samples[index]);
            let promise = |sample: Sample, direction: f64| {
                let stride = (right.frequency - left.frequency).min(2.0 * self.reach(sample.frequency));
                if sample.derivative == 0.0 {
                    sample.gain
                } else {
                    sample.gain + (direction * sample.derivative).max(0.0) * stride
                }
            };
            if holds_peak(left, right) && promise(left, 1.0).max(promise(right, -1.0)) >= share * best.gain {
                let peak = self.climb(left, right, best.gain);
                best = if peak.gain > best.gain { peak } else { best };
                self.peaks.push(peak);
            }
        }
        self.peaks.push(best);
        self.peaks.sort_unstable_by(|a, b| b.gain.total_cmp(&a.gain));
        self.peaks.dedup_by_key(|peak| peak.frequency);
        self.peaks.truncate(TRACKED);
        self.response.sample(best.frequency, FINE, 0.0)
    }

    /// Narrows a bracket around a peak, until the peak is found or is clearly below `rival`.
    fn climb(&mut self, mut left: Sample, mut right: Sample, rival: f64) -> Sample {
        let (mut best, mut other) = if left.gain >= right.gain { (left, right) } else { (right, left) };
        for step in 0..60 {
            let at_end = best.frequency == 0.0 || best.frequency == self.highest_frequency();
            let frequency = if at_end {
                // The gain is symmetric about each end of the axis, so a sample beside the end tells a peak from a dip.
                if step > 1 {
                    break;
                }
                if best.frequency.is_finite() {
                    best.frequency + 0.2 * (other.frequency - best.frequency)
                } else {
                    5.0 * other.frequency
                }
            } else {
                let reach = self.reach(best.frequency);
                let shift = newton_shift(best, other, reach);
                let gain = (0.5 * shift * best.derivative).abs();
                if gain.is_nan() || gain <= 1e-11 * best.gain || (step > 0 && best.gain + 10.0 * gain < rival) {
                    break;
                }
                let limit = if shift > 0.0 { right.frequency } else { left.frequency };
                best.frequency + shift.abs().min(0.7 * (limit - best.frequency).abs()).min(3.0 * reach).copysign(shift)
            };
            if frequency == best.frequency {
                break;
            }
            let trial = self.response.sample(frequency, FINE, 0.0);
            (best, other) = if trial.gain >= best.gain { (trial, best) } else { (best, trial) };
            *(if other.frequency < best.frequency { &mut left } else { &mut right }) = other;
        }
        best
    }
}

fn holds_peak(left: Sample, right: Sample) -> bool {
    (left.derivative > 0.0 || (left.derivative == 0.0 && left.gain >= right.gain) || left.gain < right.gain)
        && (right.derivative < 0.0 || (right.derivative == 0.0 && right.gain >= left.gain) || right.gain < left.gain)
}

/// The secant step to the top. It works on `gain⁻²`, which a lone resonance makes a parabola.
fn newton_shift(at: Sample, other: Sample, reach: f64) -> f64 {
    let pull = |sample: Sample| sample.derivative / sample.gain * (at.gain / sample.gain).powi(2);
    let distance = other.frequency - at.frequency;
    let bend = (pull(at) - pull(other)) / distance;
    if bend > 0.0 && distance.abs() <= 4.0 * reach {
        pull(at) / bend
    } else {
        pull(at) * reach * reach + (0.02 * reach).copysign(at.derivative)
    }
}
