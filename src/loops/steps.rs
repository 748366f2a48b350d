//! The step responses of a map, sampled finely at first and ever more coarsely as the fast modes die out.

use std::ops::Range;

use super::feedback::{Feedback, Maps};
use crate::model::Map;
use crate::numeric::Complex;
use crate::numeric::dense::add_scaled;
use crate::numeric::elementary::{log2, pow};
use crate::numeric::frequency::laplace::{Filter, MOST_BITS, Window};
use crate::numeric::frequency::spectrum::Spectrum;

/// The base-2 logarithm of a window's samples in a search: where no mode rings for long, and at most.
const BITS: [usize; 2] = [9, 12];
/// Each window is this many times as long as the one before.
const GROWTH: f64 = 16.0;
const MOST_WINDOWS: usize = 10;
/// A mode has died out after this many of its time constants.
const LIFETIME: f64 = 8.0;
/// The final value is the response at this share of the slowest pole.
const NEARLY_ZERO: f64 = 1e-7;

/// A weighted sum of one response's samples, each given by its index. The index past the last is the final value.
pub(super) type Sum = Vec<(usize, f64)>;

/// What one window adds to the samples.
struct Part {
    window: Window,
    maps: Maps,
    /// The transform of the input at each point.
    input: Vec<Complex>,
    /// The window's own samples that are used.
    used: Range<usize>,
}

pub(super) struct Steps {
    map: Map,
    parts: Vec<Part>,
    /// The maps near zero frequency, and the factor that turns them into final values.
    at_rest: (Maps, Complex),
    pub times: Vec<f64>,
    /// For each entry of the map that is followed: its position, and its samples with the final value after them.
    pub responses: Vec<((usize, usize), Vec<f64>)>,
    /// Whether the responses have final values.
    pub is_bounded: bool,
}

impl Feedback<'_> {
    /// The time by which the slowest mode has died out.
    pub(super) fn horizon(&self) -> f64 {
        LIFETIME / self.poles.iter().map(|pole| pole.re.abs()).reduce(f64::min).unwrap_or_else(|| self.plant.unit())
    }

    /// The filter for a map's response. One that does not fall off with frequency has jumps.
    pub(super) fn filter(&self, map: Map) -> Filter {
        let gains = self.on_axis(&[1.0, 1e6].map(|factor| factor * self.pole_range()[1])).of(map).gains();
        if gains[1] > 1e-3 * gains[0] { Filter::Blur } else { Filter::Flat }
    }

    /// The transform of a unit step.
    pub(super) fn step_input(&self, point: Complex) -> Complex {
        if self.plant.dt > 0.0 { point * self.plant.dt / (point - 1.0) } else { point.inv() }
    }

    fn windows(&self, filter: Filter) -> Vec<Window> {
        let (dt, unit, fineness) = (self.plant.dt, self.plant.unit(), self.care.fineness);
        // A whole number of octaves keeps the samples in place while the poles move a little.
        let first_step = if dt > 0.0 { dt } else { pow(2.0, log2(0.7 * unit / self.pole_range()[1]).floor()) / unit };
        // Each entry of a map needs the whole window, so a plant with many signals gets shorter ones.
        let most_bits = MOST_BITS - (self.plant.shape.0.max(self.plant.shape.1).ilog2() as usize).min(4);
        let (mut windows, mut start) = (Vec::new(), 0.0);
        while windows.is_empty() || (start < self.horizon() && windows.len() < MOST_WINDOWS) {
            let step = first_step * GROWTH.powi(windows.len() as i32);
            let alive = self.poles.iter().filter(|pole| pole.re.abs() * start < LIFETIME);
            let ringing = log2(step * alive.map(|pole| pole.im.abs()).fold(0.0, f64::max)).ceil() as usize;
            let most = (BITS[1] + 2 * fineness).min(most_bits) - BITS[0];
            let extra = ringing.saturating_add(fineness).min(most).min(if dt > 0.0 { 4 * windows.len() } else { most });
            let step = step / f64::from(1 << extra);
            let window = Window { step, bits: BITS[0] + extra, filter: if step == dt { Filter::None } else { filter } };
            start = step * window.samples() as f64;
            windows.push(window);
        }
        windows
    }
}

impl Steps {
    /// With `is_integrated`, the integral of every entry's response. Otherwise the response of the diagonal entries.
    pub fn new(feedback: &Feedback<'_>, map: Map, is_integrated: bool) -> Self {
        let plant = feedback.plant;
        let integral = |point: Complex| if is_integrated { feedback.step_input(point) } else { Complex::ONE };
        let near_zero =
            [1.0, 10.0].map(|factor| plant.variable((factor * NEARLY_ZERO * feedback.pole_range()[0]).into()));
        let at_rest = (feedback.at(near_zero[..1].to_vec()), integral(near_zero[0]));
        let resting = feedback.at(near_zero.to_vec()).of(map);
        let sizes = resting.gains();
        let is_bounded = sizes[0] * integral(near_zero[0]).re <= 3.0 * sizes[1] * integral(near_zero[1]).re;
        let followed = resting.positions().filter(|at| is_integrated || at.0 == at.1);
        let mut responses: Vec<_> = followed.map(|at| (at, Vec::new())).collect();
        let last = |at: (usize, usize)| (resting.entry(at)[0] * at_rest.1).re;
        let (mut parts, mut times) = (Vec::new(), Vec::<f64>::new());
        let filter = if is_integrated { Filter::Flat } else { feedback.filter(map) };
        for window in if is_bounded { feedback.windows(filter) } else { Vec::new() } {
            let maps = feedback.at(window.points().map(|s| plant.variable(s)).collect());
            let input: Vec<Complex> = maps.points.iter().map(|&own| feedback.step_input(own) * integral(own)).collect();
            let used = if parts.is_empty() { 0 } else { window.samples() / GROWTH as usize }..window.samples();
            let response = maps.of(map);
            for (at, samples) in &mut responses {
                let transform = response.entry(*at).iter().zip(&input).map(|(own, input)| own * input);
                samples.extend(&window.signal(transform, last(*at))[used.clone()]);
            }
            times.extend(used.clone().map(|sample| sample as f64 * window.step));
            parts.push(Part { window, maps, input, used });
        }
        responses.iter_mut().for_each(|(at, samples)| samples.push(last(*at)));
        Self { map, parts, at_rest, times, responses, is_bounded }
    }

    /// The gradient of the total of some sums, each of which belongs to the response of one entry.
    pub fn gradient(&self, feedback: &Feedback<'_>, sums: &[((usize, usize), Sum)]) -> Vec<f64> {
        let mut gradient = vec![0.0; feedback.variables()];
        if gradient.is_empty() {
            return gradient;
        }
        let (m, p) = feedback.plant.shape;
        let blank = |count: usize| Spectrum::zeros(if self.map == Map::Load { m } else { p }, p, count);
        let mut add = |maps: &Maps, adjoint: &Spectrum| {
            let derivatives = feedback.derivatives(maps, &maps.to_controller(self.map, adjoint));
            let totals = derivatives.positions().map(|at| derivatives.entry(at).iter().map(|own| own.re).sum());
            add_scaled(&mut gradient, 1.0, &Vec::from_iter(totals));
        };
        let mut first = 0;
        for Part { window, maps, input, used } in &self.parts {
            let (own, mut adjoint) = (first..first + used.len(), None);
            for ((i, j), sum) in sums.iter().filter(|(_, sum)| sum.iter().any(|term| own.contains(&term.0))) {
                let terms = sum.iter().filter(|term| own.contains(&term.0));
                let factors = window.adjoint(terms.map(|&(index, weight)| (index - first + used.start, weight)));
                adjoint.get_or_insert_with(|| blank(input.len())).add_products((*j, *i), &factors, input);
            }
            adjoint.iter().for_each(|adjoint| add(maps, adjoint));
            first = own.end;
        }
        let mut adjoint = blank(1);
        for ((i, j), sum) in sums {
            let on_final_value = sum.iter().filter(|term| term.0 == first).map(|term| term.1).sum();
            adjoint.add_to((*j, *i), on_final_value, &[self.at_rest.1]);
        }
        add(&self.at_rest.0, &adjoint);
        gradient
    }
}
