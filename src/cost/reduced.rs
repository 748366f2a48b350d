//! A model of a large plant with few states, on which a gain has nearly the same cost.
//!
//! The model comes from a balanced truncation of the plant under a stabilizing feedback, which is then taken off
//! again. So the plant itself need not be stable, and the model is most accurate for gains that act like that feedback.

use super::closed::Closed;
use super::plant::{FloatChannel, FloatPlant};
use crate::budget::Budget;
use crate::model::Measure;
use crate::numeric::dense::product::{product, transposed};
use crate::numeric::dense::{Svd, from_blocks};
use crate::numeric::schur::Schur;
use crate::numeric::truncation::{Balancing, Ports};
use crate::numeric::{Mat, Time};

/// What a model is made for.
#[derive(Clone, Copy)]
pub(crate) struct ModelRequest<'a> {
    pub measure: &'a Measure,
    /// The natural size of each entry of the gain, which weighs the inputs and the outputs against each other.
    pub natural_gain: &'a Mat,
    /// A stabilizing gain near which the model should be most accurate. A first model has none.
    pub near: Option<&'a Mat>,
}

impl<'a> FloatPlant<'a> {
    /// A model with the number of states that `order` chooses. It serves only the measure of the request.
    pub fn reduced(
        &self,
        request: ModelRequest<'_>,
        order: impl FnOnce(&Balancing) -> Option<usize>,
        budget: &Budget,
    ) -> Option<Self> {
        let (Measure::Energy(name) | Measure::H2(name) | Measure::Peak(name)) = request.measure else { return None };
        let whole = self.channel(name);
        let is_energy = !matches!(request.measure, Measure::Peak(_));
        let excess = is_energy.then(|| self.excess_energy(&whole, budget)).flatten();
        let channel = excess.as_ref().unwrap_or(&whole);
        let feedback = match request.near {
            Some(gain) => {
                let mut closed = Closed::new(self);
                closed.close(gain).then_some(closed.feedback)?
            }
            // The feedback of least energy can be far stronger than any good gain for a peak.
            None if !is_energy && self.open_schur()?.is_stable(self.time) => self.b.transpose() * 0.0,
            None => self.nearly_optimal_gain(&whole, budget)?.clone(),
        };
        budget.check().ok()?;
        let mut schur = Schur::new(self.states());
        (self.decompose(&(&self.a - &self.b * &feedback), &mut schur) && schur.is_stable(self.time)).then_some(())?;
        budget.check().ok()?;
        // A gain acts on the stabilized plant through `(feedback - K C) x`, so both parts count as measured.
        let natural = request.natural_gain;
        let driven = self.b.map_with_location(|_, i, entry| entry * natural[(i, 0)]);
        let measured = from_blocks(&[
            &[&self.c.map_with_location(|j, _, entry| entry * natural[(0, j)] / natural[(0, 0)])],
            &[&feedback.map_with_location(|i, _, entry| entry / natural[(i, 0)])],
        ]);
        // The optimal feedback leaves no excess energy, so the feedback's own signal stands in for the output.
        let judged = if excess.is_some() { channel.c1.clone() } else { &channel.c1 - &channel.d12 * &feedback };
        let inputs = Ports { control: &driven, performance: &channel.b1 };
        let balancing = Balancing::new(&schur, self.time, inputs, Ports { control: &measured, performance: &judged })?;
        let [left, right] = balancing.projection(order(&balancing)?);
        let matrices = [product(&left, &product(&self.a, &right)), product(&left, &self.b), product(&self.c, &right)];
        Some(self.with_states(matrices, (name.clone(), projected(channel, &left, &right)?)))
    }

    /// A channel with the same energy for every stabilizing gain, but with only one output for each input.
    ///
    /// Completing the square shows that the energy is that of the optimal state feedback `F`, plus that of the
    /// weighted `u + F x`. Far fewer states matter to this signal than to a cost that weighs every state.
    fn excess_energy(&self, channel: &FloatChannel, budget: &Budget) -> Option<FloatChannel> {
        let (m, p) = self.gain_shape();
        (channel.c1.nrows() > m && channel.d21.amax() == 0.0).then_some(())?;
        let mut weight = product(transposed(&channel.d12), &channel.d12);
        weight.clone().cholesky()?;
        let (cost_to_go, gain) = self.near_optimum(channel, budget)?;
        if self.time == Time::Discrete {
            weight += self.b.transpose() * cost_to_go * &self.b;
        }
        let (root, inputs) = (weight.cholesky()?.unpack().transpose(), channel.b1.ncols());
        let least = product(cost_to_go, &channel.b1).dot(&channel.b1) + channel.d11.norm_squared();
        let matrices = [channel.b1.clone(), &root * gain, Mat::zeros(m, inputs), root, Mat::zeros(p, inputs)];
        Some(FloatChannel::new(matrices, least))
    }
}

/// The channel on the model's states. A side that is wider than the model needs is narrowed by a rotation, which
/// changes no norm.
fn projected(channel: &FloatChannel, left: &Mat, right: &Mat) -> Option<FloatChannel> {
    let (mut b1, mut c1) = (product(left, &channel.b1), product(&channel.c1, right));
    let (mut d11, mut d12, mut d21) = (channel.d11.clone(), channel.d12.clone(), channel.d21.clone());
    if d11.amax() == 0.0 {
        let (inputs, outputs) = (from_blocks(&[&[&b1], &[&d21]]), from_blocks(&[&[&c1, &d12]]));
        if inputs.ncols() > inputs.nrows() {
            let rotation = Svd::of(&inputs)?.v;
            (b1, d21) = (b1 * &rotation, d21 * &rotation);
        }
        if outputs.nrows() > outputs.ncols() {
            let rotation = Svd::of(&outputs)?.u.transpose();
            (c1, d12) = (&rotation * c1, &rotation * d12);
        }
        d11 = Mat::zeros(c1.nrows(), b1.ncols());
    }
    Some(FloatChannel::new([b1, c1, d11, d12, d21], channel.fixed_energy))
}
