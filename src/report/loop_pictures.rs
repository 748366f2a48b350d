//! The plots from which a loop `u = C (r - y)` is signed off: its steps, Bode and Nyquist plots, and sensitivities.

use std::f64::consts::{PI, TAU};

use super::axis::Scale;
use super::judged::Judged;
use super::plot::{ASPECT, Mark, Plot, Point, span};
use crate::budget::Budget;
use crate::exact::decimal::float_to_text;
use crate::exact::rational::RationalExt;
use crate::loops::{LoopResponse, weight_gain};
use crate::model::{Map, Objective};
use crate::numeric::dense::{Svd, realified};
use crate::numeric::elementary::{angle, from_polar, log10, magnitude, pow};
use crate::numeric::{Complex, Mat};
use crate::synthesis::ClosedLoop;

/// The steps of at most this many references and loads are drawn, with as many signals each.
const MOST_CHANNELS: usize = 4;
const FREQUENCY_POINTS: u32 = 600;
/// The frequencies reach this many decades below and above the bandwidth.
const DECADES_AROUND: f64 = 1.8;
const TIME_POINTS: usize = 600;
const FREQUENCY: &str = "frequency (rad per unit of time)";

/// A figure's name, its unit, and the way to read it from a loop.
type Figure<'a> = (&'a str, &'a str, &'a dyn Fn(&ClosedLoop) -> Option<f64>);

/// One plant in the loop.
struct Subject<'a> {
    index: usize,
    response: LoopResponse,
    figures: &'a ClosedLoop,
    frequencies: Vec<f64>,
}

struct Painter<'a> {
    judged: Judged<'a>,
    subjects: Vec<Subject<'a>>,
    budget: &'a Budget,
}

/// `loops` has the figures of each plant that is drawn. With `has_steps`, the time responses come first.
pub(super) fn plots(judged: Judged<'_>, loops: &[ClosedLoop], has_steps: bool, budget: &Budget) -> Vec<Plot> {
    let subject = |(index, figures)| {
        let response = LoopResponse::new(judged.problem, index, judged.gain, budget).ok()?;
        Some(Subject { index, response, figures, frequencies: Vec::new() })
    };
    let mut subjects: Vec<Subject<'_>> = loops.iter().enumerate().filter_map(subject).collect();
    if subjects.is_empty() {
        return Vec::new();
    }
    let band = span(subjects.iter().flat_map(Subject::band), 0.0);
    let period = judged.problem.period().to_float();
    let band = if period > 0.0 { (band.0.min(log10(PI / period) - 2.0), band.1.min(log10(PI / period))) } else { band };
    subjects.iter_mut().for_each(|own| own.choose_frequencies(band));
    let (painter, plant, mut plots) = (Painter { judged, subjects, budget }, &judged.problem.plants[0], Vec::new());
    // An unstable loop has no steady response, so only its open loop means anything.
    if has_steps && judged.findings.is_stable {
        plots.extend(painter.steps(plant.inputs(), plant.outputs()));
    }
    if (plant.inputs(), plant.outputs()) == (1, 1) {
        plots.extend(painter.bode());
        plots.push(painter.nyquist());
    }
    if judged.findings.is_stable {
        plots.extend(painter.peaks());
    }
    plots
}

fn largest_gain(matrix: &nalgebra::DMatrix<Complex>) -> f64 {
    match matrix.as_slice() {
        [only] => magnitude(*only),
        _ => Svd::of(&realified(matrix)).and_then(|svd| svd.values.first().copied()).unwrap_or(f64::NAN),
    }
}

fn short(value: f64) -> String {
    if value.is_finite() { float_to_text(value, 4) } else { "infinite".into() }
}

impl Subject<'_> {
    /// The decades that matter, as logarithms: those around the frequencies at which the loop's gain falls off.
    fn band(&self) -> [f64; 2] {
        let frequencies: Vec<f64> = self.response.frequencies().into_iter().filter(|&own| own > 0.0).collect();
        let gains: Vec<f64> = self.response.at(Map::Loop, &frequencies).iter().map(largest_gain).collect();
        let level = (0.7 * gains.iter().copied().fold(0.0, f64::max)).min(1.0);
        let falls = gains.windows(2).zip(&frequencies).filter(|(pair, _)| pair[0] >= level && pair[1] < level);
        let falls: Vec<f64> = falls.map(|(_, &frequency)| frequency).collect();
        // A loop whose gain never falls has no bandwidth, so the middle of its dynamics stands in.
        let middle = frequencies.get(frequencies.len() / 2).unwrap_or(&1.0);
        [
            log10(*falls.first().unwrap_or(middle)) - DECADES_AROUND,
            log10(*falls.last().unwrap_or(middle)) + DECADES_AROUND,
        ]
    }

    /// An even grid, and the response's own frequencies, which resolve its resonances.
    fn choose_frequencies(&mut self, (low, high): Point) {
        let even = (0..=FREQUENCY_POINTS)
            .map(|step| pow(10.0, low + (high - low) * f64::from(step) / f64::from(FREQUENCY_POINTS)));
        let own = self.response.frequencies().into_iter().filter(|&frequency| (low..high).contains(&log10(frequency)));
        self.frequencies = even.chain(own).collect();
        self.frequencies.sort_by(f64::total_cmp);
    }

    fn open_loop(&self) -> Vec<Complex> {
        self.response.at(Map::Loop, &self.frequencies).iter().map(|matrix| matrix[(0, 0)]).collect()
    }

    /// The time after which the steps of this map have nearly settled, with some room.
    fn horizon(&self, map: Map) -> f64 {
        let whole = self.response.horizon();
        let samples = self.response.step(map, whole, 4 * TIME_POINTS);
        let Some(last) = samples.last() else { return whole };
        let swing = samples.iter().map(|sample| (sample - last).amax()).fold(0.0, f64::max);
        let settled = samples.iter().rposition(|sample| (sample - last).amax() > 0.01 * swing).unwrap_or(samples.len());
        whole * (1.4 * (settled + 2) as f64 / samples.len() as f64).min(1.0)
    }
}

impl Painter<'_> {
    fn is_single(&self) -> bool {
        self.judged.problem.plants.len() == 1
    }

    /// Colours tell the curves of one plant apart, or else the plants.
    fn style(&self, subject: &Subject<'_>, curve: usize, name: &str) -> (usize, String) {
        if self.is_single() { (curve, name.into()) } else { (subject.index, self.judged.plant_name(subject.index)) }
    }

    /// The worst of each figure over the plants, as a caption.
    fn caption<const N: usize>(&self, figures: [Figure<'_>; N], is_margin: bool) -> String {
        let worse = |a: f64, b: f64| if is_margin == (a.abs() < b.abs()) { a } else { b };
        let text = |(name, unit, read): &Figure<'_>| {
            let value = self.subjects.iter().filter_map(|own| read(own.figures)).reduce(worse)?;
            Some(format!("{name} {}{}", short(value), if value.is_finite() { unit } else { "" }))
        };
        let parts: Vec<String> = figures.iter().filter_map(text).collect();
        format!("{}{}", if self.is_single() || parts.is_empty() { "" } else { "At worst: " }, parts.join(", "))
    }

    fn steps(&self, inputs: usize, outputs: usize) -> Vec<Plot> {
        let cost = |name: Objective| move |own: &ClosedLoop| own.costs.get(&name).copied();
        let tracking = self.caption(
            [("overshoot", "%", &cost(Objective::Overshoot)), ("settling time", "", &cost(Objective::Settling))],
            false,
        );
        let rejection = self.caption([("IAE", "", &cost(Objective::Iae))], false);
        let scope = |caption: String, count: usize, kind: &str| {
            if count > 1 && !caption.is_empty() { format!("{caption} (over all {kind})") } else { caption }
        };
        let mut plots =
            self.step_plots(Map::Complementary, ("Reference step", "r", "y"), &scope(tracking, outputs, "references"));
        plots.extend(self.step_plots(
            Map::Load,
            ("Load step at the input", "u", "y"),
            &scope(rejection, inputs, "loads and outputs"),
        ));
        // An ideal derivative answers a step with an impulse, which cannot be drawn.
        if !self.judged.problem.controller.has_ideal_derivative(self.judged.problem.period()) {
            plots.extend(self.step_plots(Map::Control, ("Control effort after a reference step", "r", "u"), ""));
        }
        plots
    }

    /// One plot for each input of the map. With several plants, the signals of other channels are dashed.
    fn step_plots(&self, map: Map, (title, input, output): (&str, &str, &str), caption: &str) -> Vec<Plot> {
        let period = self.judged.problem.period().to_float();
        let horizon = self
            .subjects
            .iter()
            .map(|own| own.horizon(if map == Map::Load { map } else { Map::Complementary }))
            .fold(8.0 * period, f64::max);
        let count = if period > 0.0 { ((horizon / period).ceil() as usize).min(4 * TIME_POINTS) } else { TIME_POINTS };
        let length =
            if period > 0.0 { period * (horizon / period / count as f64).ceil() } else { horizon / count as f64 };
        let unspent = self.subjects.iter().take_while(|_| !self.budget.is_spent());
        let mut runs: Vec<Vec<Mat>> = unspent.map(|own| own.response.step(map, length * count as f64, count)).collect();
        // The transform gives the middle of a jump, which would hide half of the controller's first kick.
        let problem = self.judged.problem;
        let is_direct = map == Map::Control && problem.plants.iter().all(|plant| plant.d.is_zero());
        if let Some(Ok(controller)) =
            is_direct.then(|| problem.controller.realize(self.judged.gain, problem.period(), self.budget))
        {
            runs.iter_mut().filter_map(|run| run.first_mut()).for_each(|first| *first = controller.d.to_floats());
        }
        let Some((rows, columns)) = runs.first().and_then(|run| run.first()).map(Mat::shape) else { return Vec::new() };
        let plot = |column: usize| {
            let title = if columns > 1 { format!("{title}: {input}{}", column + 1) } else { title.into() };
            let mut plot = Plot { caption: caption.into(), ..Plot::new(&title, "time", output) };
            plot.guide(Mark::Dashes, "", vec![(0.0, 0.0), (horizon, 0.0)]);
            if map == Map::Complementary {
                plot.guide(Mark::Dashes, "reference", vec![(0.0, 1.0), (horizon, 1.0)]);
            }
            for ((subject, run), row) in
                self.subjects.iter().zip(&runs).flat_map(|own| (0..rows.min(MOST_CHANNELS)).map(move |row| (own, row)))
            {
                let (colour, label) =
                    self.style(subject, row, &if rows > 1 { format!("{output}{}", row + 1) } else { output.into() });
                // A discrete signal is held over its period.
                let held = |(step, sample): (usize, &Mat)| {
                    [step, step + usize::from(period > 0.0)].map(|at| (at as f64 * length, sample[(row, column)]))
                };
                let mark = if self.is_single() || row == column || rows == 1 { Mark::Line } else { Mark::Dashes };
                plot.add(mark, colour, label, run.iter().enumerate().flat_map(held).collect());
            }
            plot
        };
        (0..columns.min(MOST_CHANNELS)).map(plot).collect()
    }

    fn frequency_plot(&self, title: &str, up: &str, scale: Scale) -> Plot {
        Plot { scales: [Scale::Logarithmic, scale], ..Plot::new(title, FREQUENCY, up) }
    }

    /// A horizontal line over all frequencies.
    fn level(&self, height: f64) -> Vec<Point> {
        let frequencies = &self.subjects[0].frequencies;
        vec![(frequencies[0], height), (frequencies[frequencies.len() - 1], height)]
    }

    /// The gain and the phase of the open loop. A bar marks each margin where it is smallest.
    fn bode(&self) -> [Plot; 2] {
        let mut gain = self.frequency_plot("Bode plot of the loop: gain", "gain (dB)", Scale::Linear);
        let mut phase = self.frequency_plot("Bode plot of the loop: phase", "phase (degrees)", Scale::Degrees);
        gain.guide(Mark::Dashes, "", self.level(0.0));
        phase.guide(Mark::Dashes, "", self.level(-180.0));
        let (mut gain_bars, mut phase_bars) = (Vec::<[Point; 2]>::new(), Vec::<[Point; 2]>::new());
        for subject in &self.subjects {
            let values = subject.open_loop();
            let decibels: Vec<f64> = values.iter().map(|&value| 20.0 * log10(magnitude(value))).collect();
            let degrees = unwrapped(&values, &decibels);
            let nearest_half_turn = |degrees: f64| 360.0 * ((degrees + 180.0) / 360.0).round() - 180.0;
            for index in 1..values.len() {
                let between = |own: &[f64], share: f64| own[index - 1] + share * (own[index] - own[index - 1]);
                let passing = |own: &[f64], level: f64| {
                    Some((level - own[index - 1]) / (own[index] - own[index - 1]))
                        .filter(|share| (0.0..1.0).contains(share))
                };
                if let Some(share) = passing(&decibels, 0.0) {
                    let (at, own) = (between(&subject.frequencies, share), between(&degrees, share));
                    phase_bars.push([(at, nearest_half_turn(own)), (at, own)]);
                }
                if let Some(share) = passing(&degrees, nearest_half_turn(degrees[index])) {
                    let at = between(&subject.frequencies, share);
                    gain_bars.push([(at, 0.0), (at, between(&decibels, share))]);
                }
            }
            let (colour, label) = self.style(subject, 0, "L = G C");
            gain.add(Mark::Line, colour, &label, subject.frequencies.iter().copied().zip(decibels).collect());
            phase.add(Mark::Line, colour, &label, subject.frequencies.iter().copied().zip(degrees).collect());
        }
        let heights = |plot: &Plot, floor: f64| {
            span(plot.series.iter().flat_map(|own| &own.points).map(|point| point.1.max(floor)), 0.06)
        };
        let lowest_bar = phase_bars.iter().flatten().map(|point| point.1).fold(-180.0, f64::min);
        (gain.window[1], phase.window[1]) = (Some(heights(&gain, -70.0)), Some(heights(&phase, lowest_bar - 180.0)));
        for (plot, bars, name) in [(&mut gain, gain_bars, "gain margin"), (&mut phase, phase_bars, "phase margin")] {
            let length = |bar: &[Point; 2]| (bar[1].1 - bar[0].1).abs();
            if let Some(bar) = bars
                .into_iter()
                .min_by(|a, b| length(a).total_cmp(&length(b)))
                .filter(|_| self.judged.findings.is_stable)
            {
                plot.guide(Mark::Line, name, bar.to_vec());
                plot.guide(Mark::Dots, name, vec![bar[1]]);
            }
        }
        gain.caption = self.caption(
            [
                ("gain margin", " dB", &|own| Some(own.margins?.gain)),
                ("crossover", "", &|own| Some(own.margins?.crossover)),
            ],
            true,
        );
        phase.caption = self.caption(
            [
                ("phase margin", "°", &|own| Some(own.margins?.phase)),
                ("delay margin", "", &|own| Some(own.margins?.delay)),
            ],
            true,
        );
        [gain, phase]
    }

    /// The loop stays outside the circle of radius `1 / Ms` about -1.
    fn nyquist(&self) -> Plot {
        let mut plot = Plot::new("Nyquist plot of the loop", "real part", "imaginary part");
        let mut nearest = f64::INFINITY;
        for subject in &self.subjects {
            let ((colour, label), values) =
                (self.style(subject, 0, "L = G C, for positive frequencies"), subject.open_loop());
            nearest = values.iter().map(|&value| magnitude(value + 1.0)).fold(nearest, f64::min);
            plot.add(Mark::Line, colour, label, values.iter().map(|value| (value.re, value.im)).collect());
        }
        let peak =
            self.subjects.iter().filter_map(|own| own.figures.costs.get(&Objective::Ms).copied()).reduce(f64::max);
        let circle = match self.judged.limit(Objective::Ms) {
            Some(limit) => Some(("the limit Ms", limit)),
            None => self.judged.findings.is_stable.then(|| ("Ms", peak.unwrap_or(1.0 / nearest))),
        };
        if let Some((name, ms)) = circle {
            let rim = (0..=120).map(|step| from_polar(1.0 / ms, TAU * f64::from(step) / 120.0));
            plot.guide(
                Mark::Dashes,
                format!("{name} = {}", short(ms)),
                rim.map(|point| (point.re - 1.0, point.im)).collect(),
            );
        }
        plot.guide(Mark::Crosses, "-1", vec![(-1.0, 0.0)]);
        Plot { window: [Some((-3.0, 1.4)), Some((-1.6, -1.6 + 4.4 * ASPECT))], ..plot }
    }

    /// `S`, `T` and `C S`, each below its limit and the inverse of its weight.
    fn peaks(&self) -> Vec<Plot> {
        let maps = [
            (Map::Sensitivity, "Sensitivity S", "Ms", Objective::Ms),
            (Map::Complementary, "Complementary sensitivity T", "Mt", Objective::Mt),
            (Map::Control, "Control sensitivity C S", "Mks", Objective::Mks),
        ];
        let plant = &self.judged.problem.plants[0];
        let up = if plant.inputs() * plant.outputs() > 1 { "largest singular value" } else { "gain" };
        let plot = |&(map, title, symbol, peak): &(Map, &str, &str, Objective)| {
            let mut plot = self.frequency_plot(title, up, Scale::Logarithmic);
            for subject in &self.subjects {
                let (colour, label) = self.style(subject, 0, "");
                let gains = subject.response.at(map, &subject.frequencies).into_iter().map(|own| largest_gain(&own));
                plot.add(Mark::Line, colour, label, subject.frequencies.iter().copied().zip(gains).collect());
            }
            if let Some(limit) = self.judged.limit(peak) {
                plot.guide(Mark::Dashes, format!("the limit {symbol} = {}", short(limit)), self.level(limit));
            }
            let (low, high) = span(plot.series.iter().flat_map(|own| &own.points).map(|point| log10(point.1)), 0.0);
            let weight = self.judged.findings.weights.iter().find(|(own, _)| *own == map);
            if let Some((_, weight)) = weight {
                let frequencies = &self.subjects[0].frequencies;
                let gains = weight_gain(weight, self.judged.problem.period(), frequencies).into_iter().map(f64::recip);
                plot.guide(
                    Mark::Line,
                    format!("1/|W|, for W = {}", weight.text()),
                    frequencies.iter().copied().zip(gains).collect(),
                );
            }
            plot.window[1] = Some((
                pow(10.0, low.max(high - 2.5) - 0.1),
                pow(10.0, high + if weight.is_some() { 0.6 } else { 0.2 }),
            ));
            Plot { caption: self.caption([(symbol, "", &|own| own.costs.get(&peak).copied())], false), ..plot }
        };
        maps.iter().take_while(|_| !self.budget.is_spent()).map(plot).collect()
    }
}

/// The phase in degrees without jumps of a full turn, on the branch that is nearest to -180° where the gain first falls
/// through 1. A loop with no such frequency starts on the branch from -270° to 90°.
fn unwrapped(values: &[Complex], decibels: &[f64]) -> Vec<f64> {
    let mut degrees: Vec<f64> = Vec::new();
    for &value in values {
        let (own, last) =
            (angle(value).to_degrees(), degrees.last().copied().filter(|last| last.is_finite()).unwrap_or(-90.0));
        degrees.push(own - 360.0 * ((own - last) / 360.0).round());
    }
    let crossover = decibels.windows(2).position(|pair| pair[0] >= 0.0 && pair[1] < 0.0);
    let turns = crossover.map_or(0.0, |index| ((degrees[index] + 180.0) / 360.0).round());
    degrees.iter().map(|own| own - 360.0 * turns).collect()
}
