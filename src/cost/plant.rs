//! A plant in floating point, with its states balanced. Balancing changes neither its gains nor its costs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::interface::Estimate;
use crate::budget::Budget;
use crate::model::{Channel, ChannelMatrices, Plant};
use crate::numeric::dense::balance::system_scales;
use crate::numeric::dense::product::product;
use crate::numeric::dense::{identity, solve, square_root};
use crate::numeric::equations::riccati::{Optimum, Regulator};
use crate::numeric::schur::Schur;
use crate::numeric::{Mat, Time};

/// The [`ChannelMatrices`] for the balanced states, with the square root of the weight taken into the output.
pub(crate) struct FloatChannel {
    pub b1: Mat,
    pub c1: Mat,
    pub d11: Mat,
    pub d12: Mat,
    pub d21: Mat,
    /// Energy that no gain changes, and that these matrices leave out.
    pub fixed_energy: f64,
    near_optimum: OnceLock<Option<(Mat, Mat)>>,
    /// The last gain whose peak was confirmed, and that peak.
    pub(super) confirmed_peak: Mutex<Option<(Mat, Estimate)>>,
}

impl FloatChannel {
    pub(super) fn new([b1, c1, d11, d12, d21]: [Mat; 5], fixed_energy: f64) -> Self {
        Self { b1, c1, d11, d12, d21, fixed_energy, near_optimum: OnceLock::new(), confirmed_peak: Mutex::default() }
    }
}

/// From this many states on, a Schur form takes far longer than a copy of it.
const LEAST_REMEMBERED_STATES: usize = 64;
/// The last steps of a descent, the rounding and the description of a result come back to only a few loops.
const REMEMBERED_LOOPS: usize = 4;

pub(crate) struct FloatPlant<'a> {
    pub source: &'a Plant,
    pub time: Time,
    pub a: Mat,
    pub b: Mat,
    pub c: Mat,
    /// `None` where the plant has no feedthrough.
    pub d: Option<Mat>,
    /// The plant's state `i` is `scales[i]` times the balanced one.
    pub scales: Vec<f64>,
    /// The channels that were asked for so far. All descents share them.
    channels: Mutex<Vec<(Channel, Arc<FloatChannel>)>>,
    open: OnceLock<Option<Schur>>,
    /// The latest closed loops' matrices and their Schur forms, the oldest first.
    recent: Mutex<VecDeque<(Mat, Schur)>>,
}

impl<'a> FloatPlant<'a> {
    pub fn new(source: &'a Plant) -> Self {
        let (mut a, mut b, mut c) = (source.a.to_floats(), source.b.to_floats(), source.c.to_floats());
        let (scales, d) = (system_scales(&a, &b, &c), (!source.d.is_zero()).then(|| source.d.to_floats()));
        scale_columns(&mut a, &scales);
        unscale_rows(&mut a, &scales);
        unscale_rows(&mut b, &scales);
        scale_columns(&mut c, &scales);
        let (channels, open, recent) = Default::default();
        Self { source, time: source.time(), a, b, c, d, scales, channels, open, recent }
    }

    /// A model of this plant on other states, which has only the one channel.
    pub(super) fn with_states(&self, [a, b, c]: [Mat; 3], (name, channel): (Channel, FloatChannel)) -> Self {
        let (scales, channels) = (vec![1.0; a.nrows()], Mutex::new(vec![(name, Arc::new(channel))]));
        let (open, recent) = Default::default();
        Self { source: self.source, time: self.time, a, b, c, d: self.d.clone(), scales, channels, open, recent }
    }

    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The Schur form of `A`, where it is finite.
    pub fn open_schur(&self) -> Option<&Schur> {
        self.open.get_or_init(|| Schur::of(&self.a)).as_ref()
    }

    /// Does [`Schur::compute`] for the matrix of a closed loop, unless the result is still known.
    pub(super) fn decompose(&self, matrix: &Mat, schur: &mut Schur) -> bool {
        if self.states() < LEAST_REMEMBERED_STATES {
            return schur.compute(matrix);
        }
        if *matrix == self.a {
            return self.open_schur().map(|open| schur.clone_from(open)).is_some();
        }
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = recent().iter().find(|(own, _)| own == matrix) {
            schur.clone_from(known);
            return true;
        }
        if !schur.compute(matrix) {
            return false;
        }
        let (latest, mut recent) = ((matrix.clone(), schur.clone()), recent());
        if recent.len() == REMEMBERED_LOOPS {
            recent.pop_front();
        }
        recent.push_back(latest);
        true
    }

    /// The rows and columns of the gain.
    pub fn gain_shape(&self) -> (usize, usize) {
        (self.b.ncols(), self.c.nrows())
    }

    pub fn channel(&self, channel: &Channel) -> Arc<FloatChannel> {
        let mut known = self.channels.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, floats)) = known.iter().find(|(own, _)| own == channel) {
            return floats.clone();
        }
        let ChannelMatrices { b1, c1, d11, d12, d21, weight } = channel.matrices(self.source);
        let [mut b1, mut c1, mut d11, mut d12, d21] = [b1, c1, d11, d12, d21].map(|matrix| matrix.to_floats());
        if let Some(root) = weight.map(|weight| weight_root(&weight.to_floats())) {
            [c1, d11, d12] = [c1, d11, d12].map(|matrix| product(&root, &matrix));
        }
        unscale_rows(&mut b1, &self.scales);
        scale_columns(&mut c1, &self.scales);
        let floats = Arc::new(FloatChannel::new([b1, c1, d11, d12, d21], 0.0));
        known.push((channel.clone(), floats.clone()));
        floats
    }

    /// The state-feedback problem whose cost is the energy of a channel's output.
    pub fn regulator(&self, channel: &FloatChannel) -> Regulator {
        let (c1, d12) = (channel.c1.transpose(), &channel.d12);
        Regulator {
            time: self.time,
            a: self.a.clone(),
            b: self.b.clone(),
            q: product(&c1, &channel.c1),
            r: d12.transpose() * d12,
            s: c1 * d12,
        }
    }

    /// A state gain near the optimum of that problem. It is kept, since a start and a model both need it.
    pub fn nearly_optimal_gain<'b>(&self, channel: &'b FloatChannel, budget: &Budget) -> Option<&'b Mat> {
        Some(&self.near_optimum(channel, budget)?.1)
    }

    /// The cost to go of that gain, and the gain.
    pub(super) fn near_optimum<'b>(&self, channel: &'b FloatChannel, budget: &Budget) -> Option<&'b (Mat, Mat)> {
        channel.near_optimum.get_or_init(|| self.regulator(channel).near_optimum(budget)).as_ref()
    }

    /// That cost to go, for the states of the source.
    pub fn least_cost_to_go(&self, channel: &Channel, budget: &Budget) -> Option<Mat> {
        let channel = self.channel(channel);
        let (balanced, _) = self.near_optimum(&channel, budget)?;
        Some(balanced.map_with_location(|i, j, entry| entry / (self.scales[i] * self.scales[j])))
    }

    /// The optimum itself, by Newton's method from that gain.
    pub fn optimum(&self, channel: &FloatChannel, budget: &Budget) -> Option<Optimum> {
        self.regulator(channel).optimum_from(self.nearly_optimal_gain(channel, budget), budget)
    }

    /// The gain that acts as `effective` does once the loop through `D` is closed.
    pub fn gain_for(&self, effective: Mat) -> Option<Mat> {
        let Some(d) = &self.d else { return Some(effective) };
        solve(&(identity(d.ncols()) - &effective * d), &effective)
    }
}

/// Rewrites a matrix whose rows belong to the states, for states that are divided by `scales`.
pub(super) fn unscale_rows(matrix: &mut Mat, scales: &[f64]) {
    for column in matrix.as_mut_slice().chunks_exact_mut(scales.len().max(1)) {
        column.iter_mut().zip(scales).for_each(|(entry, scale)| *entry /= scale);
    }
}

/// Rewrites a matrix whose columns belong to the states, for states that are divided by `scales`.
pub(super) fn scale_columns(matrix: &mut Mat, scales: &[f64]) {
    let rows = matrix.nrows().max(1);
    for (column, scale) in matrix.as_mut_slice().chunks_exact_mut(rows).zip(scales) {
        column.iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// An `F` with `F'F = weight`. The root is taken with a unit diagonal, so that the signals' units cost no accuracy.
pub(super) fn weight_root(weight: &Mat) -> Mat {
    let sizes = weight.diagonal().map(|entry| entry.max(0.0).sqrt());
    let nonzero = |entries: &[f64]| entries.iter().filter(|entry| **entry != 0.0).count();
    if nonzero(weight.as_slice()) <= nonzero(sizes.as_slice()) {
        return Mat::from_diagonal(&sizes);
    }
    let unit = weight.map_with_location(
        |i, j, entry| {
            if sizes[i] * sizes[j] > 0.0 { entry / (sizes[i] * sizes[j]) } else { 0.0 }
        },
    );
    square_root(&unit).unwrap_or(unit * f64::NAN).transpose() * Mat::from_diagonal(&sizes)
}
