//! The local peaks of a map's largest singular value over frequency.

use super::feedback::{Feedback, Maps};
use super::polynomials::FloatWeight;
use crate::model::Map;
use crate::numeric::elementary::ln;
use crate::numeric::frequency::spectrum::Spectrum;
use crate::numeric::minimax::Piece;

/// The highest this many local peaks are refined and kept in a search.
const MOST_PEAKS: usize = 8;
/// A peak below this share of the highest is left out.
const RELEVANT: f64 = 0.6;
/// Where the response stays above this share of its highest peak, a sample in each octave is kept too. A response
/// that is nearly flat can grow a new peak anywhere.
const NEARLY_HIGHEST: f64 = 0.95;
/// The rounds of parabolic interpolation in a search.
const REFINEMENTS: usize = 3;

/// Maps that are stacked one above the other, each with its weight.
pub(crate) type Stack = [(Map, Option<FloatWeight>)];

/// Three frequencies in rising order with their gains, of which the middle one is the highest.
#[derive(Clone, Copy)]
struct Bracket([(f64, f64); 3]);

impl Bracket {
    /// The vertex of the parabola through `1 / gain²`, which is exact for a lone resonance.
    fn vertex(&self) -> f64 {
        let [(a, left), (b, middle), (c, right)] = self.0.map(|(at, gain)| (at, (self.0[1].1 / gain).powi(2)));
        let (p, q) = ((b - a) * (right - middle), (c - b) * (left - middle));
        Some(b + 0.5 * ((c - b) * q - (b - a) * p) / (p + q)).filter(|vertex| (a..c).contains(vertex)).unwrap_or(b)
    }

    fn include(&mut self, new: (f64, f64)) {
        let [left, middle, right] = self.0;
        self.0 = match (new.0 < middle.0, new.1 > middle.1) {
            _ if new.0 == middle.0 => return,
            (true, true) => [left, new, middle],
            (true, false) => [new, middle, right],
            (false, true) => [middle, new, right],
            (false, false) => [left, middle, new],
        };
    }
}

fn stacked(stack: &Stack, maps: &Maps) -> Spectrum {
    let weighted = |(map, weight): &(Map, Option<FloatWeight>)| match weight {
        Some(weight) => weight.response(&maps.points).times(&maps.of(*map)),
        None => maps.of(*map),
    };
    stack[1..].iter().fold(weighted(&stack[0]), |all, part| all.above(&weighted(part)))
}

impl Feedback<'_> {
    /// The local peaks within a band of frequencies. The highest is the H∞ norm, where the band has them all.
    pub fn peaks(&self, stack: &Stack, [low, high]: [f64; 2]) -> Vec<Piece> {
        let (sweep, gains_at) =
            (self.sweep(), |frequencies: &[f64]| stacked(stack, &self.on_axis(frequencies)).gains());
        let all = sweep.frequencies.iter().copied().zip(stacked(stack, &sweep.maps).gains());
        let edge = |frequency: f64| frequency.is_normal().then(|| (frequency, gains_at(&[frequency])[0]));
        let inside = all.filter(|&(frequency, _)| low < frequency && frequency < high);
        let samples: Vec<(f64, f64)> = edge(low).into_iter().chain(inside).chain(edge(high)).collect();
        let (last, top) = (samples.len() - 1, samples.iter().map(|sample| sample.1).fold(0.0, f64::max));
        let grows = |end: usize, inner: usize| samples[end].1 == top && top > 30.0 * samples[inner].1;
        let before_infinity = samples.partition_point(|sample| sample.0 < 0.5 * samples[last].0).saturating_sub(1);
        let is_open_ended = high == f64::INFINITY && self.plant.dt == 0.0;
        if !top.is_finite() || (low == 0.0 && grows(0, last.min(1))) || (is_open_ended && grows(last, before_infinity))
        {
            return vec![Piece::constant(f64::INFINITY, self.variables())];
        }
        let bracket = |index: usize| {
            let around = [index.saturating_sub(1), index, (index + 1).min(last)].map(|own| samples[own]);
            let is_smooth = around.windows(2).all(|pair| pair[0].0 < pair[1].0 && sweep.resolves(pair[0].0, pair[1].0));
            let is_peak = around.iter().all(|own| own.1 <= around[1].1) && around[1].1 >= RELEVANT * top;
            is_peak.then_some(Bracket(if is_smooth { around } else { [around[1]; 3] }))
        };
        let mut brackets: Vec<Bracket> = (0..=last).filter_map(bracket).collect();
        brackets.sort_by(|a, b| b.0[1].1.total_cmp(&a.0[1].1));
        brackets.truncate(MOST_PEAKS << (2 * self.care.fineness));
        for _ in 0..REFINEMENTS + 2 * self.care.fineness {
            let vertices: Vec<f64> = brackets.iter().map(Bracket::vertex).collect();
            let found = vertices.iter().copied().zip(gains_at(&vertices));
            brackets.iter_mut().zip(found).for_each(|(bracket, new)| bracket.include(new));
        }
        let mut peaks: Vec<(f64, f64)> = brackets.iter().map(|bracket| bracket.0[1]).collect();
        if !self.care.with_gradients {
            return peaks.into_iter().map(|(at, gain)| Piece::new(gain, Vec::new(), (0, ln(at)))).collect();
        }
        for &sample in samples[..last].iter().skip(2).filter(|sample| sample.1 > NEARLY_HIGHEST * top) {
            if peaks.iter().all(|peak| (peak.0 / sample.0).max(sample.0 / peak.0) > 1.9) {
                peaks.push(sample);
            }
        }
        self.singular_values(stack, &Vec::from_iter(peaks.iter().map(|peak| peak.0)), RELEVANT * top)
    }

    /// The singular values at these frequencies that reach `least`, with their gradients.
    fn singular_values(&self, stack: &Stack, frequencies: &[f64], least: f64) -> Vec<Piece> {
        let response = stacked(stack, &self.on_axis(frequencies));
        let of_point = |point: usize| {
            let values = response.singular_values(point).into_iter().enumerate();
            values
                .filter(|(rank, own)| *rank == 0 || own.0 > least)
                .map(move |(rank, own)| (frequencies[point], rank, own))
        };
        let found: Vec<_> = (0..frequencies.len()).flat_map(of_point).collect();
        let maps = self.on_axis(&Vec::from_iter(found.iter().map(|own| own.0)));
        let mut adjoint = Spectrum::zeros(response.columns, response.rows, found.len());
        for (index, at) in adjoint.positions().enumerate() {
            adjoint.entry_mut(at).iter_mut().zip(&found).for_each(|(entry, (.., own))| *entry = own.1[index]);
        }
        let (mut first_row, (m, p)) = (0, self.plant.shape);
        let mut total = Spectrum::zeros(p, m, found.len());
        for (map, weight) in stack {
            let weight = weight.as_ref().map(|weight| weight.response(&maps.points));
            let own_rows = if *map == Map::Control { m } else { p };
            let rows = weight.as_ref().filter(|own| own.columns == own_rows).map_or(own_rows, |own| own.rows);
            let part = adjoint.column_range(first_row..first_row + rows);
            total = total.plus(&maps.to_controller(*map, &weight.iter().fold(part, |part, weight| part.times(weight))));
            first_row += rows;
        }
        let derivatives = self.derivatives(&maps, &total);
        let piece = |(point, (frequency, rank, (value, _))): (usize, &(f64, usize, (f64, _)))| {
            let gradient = derivatives.positions().map(|at| derivatives.entry(at)[point].re).collect();
            Piece::new(*value, gradient, (*rank, ln(*frequency)))
        };
        found.iter().enumerate().map(piece).collect()
    }
}
