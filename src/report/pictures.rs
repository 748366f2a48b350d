//! The plots that judge a gain. Each is drawn only where it means something for the problem.

use std::f64::consts::{PI, TAU};

use super::axis::Scale;
use super::judged::Judged;
use super::loop_pictures;
use super::plot::{Mark, Plot, Point, span};
use super::pole_picture::pole_map;
use super::simulation::{Snapshot, Stimulus, simulate};
use crate::budget::Budget;
use crate::cost::{Closed, ClosedChannel, FloatPlant};
use crate::exact::Matrix;
use crate::exact::rational::RationalExt;
use crate::model::{Channel, Controller, Objective, Plant};
use crate::numeric::Complex;
use crate::numeric::dense::{Svd, complexified, realified};
use crate::numeric::elementary::{complex_ln, log10, magnitude, pow};
use crate::numeric::frequency::resolvent::transfer;
use crate::numeric::frequency::response::Response;
use crate::synthesis::{Settings, analyze};

/// More plants or signals than these would only blur a plot.
pub(super) const MOST_PLANTS: usize = 12;
const MOST_SIGNALS: usize = 4;

pub(super) fn plots(judged: Judged<'_>, budget: &Budget) -> Vec<Plot> {
    let Judged { problem, gain, findings, .. } = judged;
    let poles: Vec<(String, Vec<Complex>)> = findings
        .poles
        .iter()
        .take(MOST_PLANTS)
        .enumerate()
        .map(|(index, own)| (judged.plant_name(index), own.clone()))
        .collect();
    let (rates, horizon) = time_scales(&poles, problem.period().to_float());
    let responses = |stimulus: Stimulus, title: &str, output: &str| {
        let runs = simulate(problem, gain, stimulus, MOST_PLANTS, horizon, budget);
        let both = |runs: Vec<Vec<Snapshot>>| {
            let effort = signals(judged, &runs, &format!("{title}: control effort"), "u", |snapshot| &snapshot.2);
            [signals(judged, &runs, title, output, |snapshot| &snapshot.1), effort]
        };
        runs.into_iter().flat_map(both).collect::<Vec<Plot>>()
    };
    let (mut plots, is_loop, is_sampled) = (Vec::new(), is_tracking_loop(judged), problem.sampling.is_some());
    if is_loop && is_sampled {
        plots.extend(responses(Stimulus::Reference, "Reference step in y1", "y"));
    }
    if is_loop {
        // A design holds only the costs of its goals, and the plots show the margins and the step figures too.
        let analysis =
            analyze(problem, gain, &Settings::default(), &budget.share(0.5)).ok().filter(|own| !own.loops.is_empty());
        let loops = analysis.as_ref().map_or(&findings.loops, |own| &own.loops);
        plots.extend(loop_pictures::plots(judged, &loops[..loops.len().min(MOST_PLANTS)], !is_sampled, budget));
    }
    plots.extend(pole_map(problem, &poles, budget));
    if problem.is_observer() || problem.has_delays() {
        return plots;
    }
    let has_norm_goal = judged.goals().any(|cost| matches!(cost, Objective::H2 | Objective::Hinf));
    if !is_sampled && (has_norm_goal || problem.plants.iter().any(has_own_channel)) {
        plots.extend(findings.is_stable.then(|| singular_values(judged, &rates, budget)).flatten());
        plots.extend(responses(Stimulus::Disturbance, "Step in w1", "z"));
    }
    if problem.plants[0].x0.is_some() {
        plots.extend(responses(Stimulus::Initial, "From x0", "y"));
    } else if !is_loop {
        plots.extend(responses(Stimulus::Initial, "From all states at 1", "y"));
    }
    plots
}

/// Whether the outputs can be meant to follow references. Those of a state feedback, for one, cannot.
fn is_tracking_loop(judged: Judged<'_>) -> bool {
    let (problem, plant) = (judged.problem, &judged.problem.plants[0]);
    let is_plain_square = plant.inputs() == plant.outputs()
        && (plant.states() == 1 || plant.c != Matrix::identity(plant.states()))
        && !has_own_channel(plant);
    let has_loop_controller = !matches!(problem.controller, Controller::Static | Controller::Order(_));
    !problem.is_observer()
        && problem.sampling.as_ref().is_none_or(|sampling| sampling.sub_intervals() == 1 && !sampling.fast_sampling)
        && (is_plain_square || has_loop_controller || problem.has_delays() || judged.goals().any(Objective::is_of_loop))
}

/// Whether the user gave the plant a disturbance `w` or a performance output `z` of its own.
fn has_own_channel(plant: &Plant) -> bool {
    plant.b1 != plant.b || plant.c1 != plant.c || [&plant.d11, &plant.d12, &plant.d21].iter().any(|own| !own.is_zero())
}

/// The poles as continuous ones, and a time in which the slowest of them has faded.
fn time_scales(loops: &[(String, Vec<Complex>)], dt: f64) -> (Vec<Complex>, f64) {
    // A pole at the origin of the z-plane is over within a step.
    let continuous = |&pole: &Complex| if dt == 0.0 { pole } else { complex_ln(pole + 1e-9) / dt };
    let rates: Vec<Complex> = loops.iter().flat_map(|(_, poles)| poles).map(continuous).collect();
    let slowest = rates.iter().map(|rate| rate.re).fold(f64::NEG_INFINITY, f64::max);
    let lasting = rates.iter().filter(|rate| rate.re > 5.0 * slowest.min(0.0) - f64::EPSILON);
    let swing = lasting.map(|rate| rate.im).fold(0.0, f64::max);
    let horizon = Some((6.0 / slowest.abs()).min(40.0 * TAU / swing)).filter(|horizon| horizon.is_normal());
    (rates, horizon.unwrap_or(10.0))
}

/// Colours tell the signals apart where there is one plant, and else the plants.
fn style(judged: Judged<'_>, plant: usize, signal: usize, name: &str) -> (usize, String) {
    if judged.problem.plants.len() == 1 {
        (signal, format!("{name}{}", signal + 1))
    } else {
        (plant, judged.plant_name(plant))
    }
}

fn signals(
    judged: Judged<'_>,
    runs: &[Vec<Snapshot>],
    title: &str,
    name: &str,
    pick: fn(&Snapshot) -> &Vec<f64>,
) -> Plot {
    let mut plot = Plot::new(title, "time", name);
    for (plant, run) in runs.iter().enumerate() {
        for signal in 0..run.first().map_or(0, |first| pick(first).len()).min(MOST_SIGNALS) {
            let (colour, label) = style(judged, plant, signal, name);
            plot.add(
                Mark::Line,
                colour,
                label,
                run.iter().map(|snapshot| (snapshot.0, pick(snapshot)[signal])).collect(),
            );
        }
    }
    plot
}

fn singular_values(judged: Judged<'_>, rates: &[Complex], budget: &Budget) -> Option<Plot> {
    let problem = judged.problem.reduce_at(judged.gain, budget).ok()?;
    let (floats, dt) = (problem.to_static(judged.gain).ok()?.to_floats(), problem.dt.to_float());
    let plants: Vec<FloatPlant<'_>> = problem.plants.iter().take(MOST_PLANTS).map(FloatPlant::new).collect();
    let close = |plant| Some(Closed::new(plant)).and_then(|mut closed| closed.close(&floats).then_some(closed));
    let loops: Vec<Closed<'_>> = plants.iter().map(close).collect::<Option<_>>()?;
    let mut plot = Plot::new("Singular values, w to z", "frequency (rad per unit of time)", "gain");
    plot.scales = [Scale::Logarithmic; 2];
    let (low, high) = span(rates.iter().map(|&rate| log10(magnitude(rate))), 0.0);
    let high = if dt == 0.0 { high + 1.0 } else { log10(PI / dt) };
    let low = (low - 1.0).min(high - 2.0);
    let resonances = rates.iter().map(|rate| log10(rate.im)).filter(|exponent| (low..high).contains(exponent));
    let mut exponents: Vec<f64> =
        (0..=300).map(|step| low + (high - low) * f64::from(step) / 300.0).chain(resonances).collect();
    exponents.sort_by(f64::total_cmp);
    for (index, closed) in loops.iter().enumerate() {
        let (plant, mut channel) = (closed.plant, ClosedChannel::new(closed.plant, &Channel::PERFORMANCE));
        channel.close(closed);
        let (b, c, d) = (channel.b, channel.c, channel.d);
        let mut largest = Response::new(plant.time, plant.states(), d.ncols(), d.nrows());
        largest.load(&closed.schur, &b, &c, &d);
        let values = |exponent: &f64| {
            let frequency = pow(10.0, *exponent) * if dt == 0.0 { 1.0 } else { dt };
            match d.len() <= 400 {
                true => Svd::of(&realified(
                    &(transfer(&closed.schur, &b, &c, plant.time.point(frequency)) + complexified(&d)),
                ))
                .map_or_else(Vec::new, |svd| svd.values),
                false => vec![largest.sample(frequency, 1e-3, 0.0).gain],
            }
        };
        let table: Vec<Vec<f64>> = exponents.iter().take_while(|_| !budget.is_spent()).map(values).collect();
        let noise = 1e-10 * table.iter().flatten().copied().fold(0.0, f64::max);
        for rank in 0..MOST_SIGNALS {
            let point = |(exponent, values): (&f64, &Vec<f64>)| {
                Some((pow(10.0, *exponent), *values.get(2 * rank).filter(|&&value| value > noise)?))
            };
            let (points, (colour, label)): (Vec<Point>, _) =
                (exponents.iter().zip(&table).filter_map(point).collect(), style(judged, index, rank, "σ"));
            if !points.is_empty() {
                plot.add(Mark::Line, colour, label, points);
            }
        }
    }
    Some(plot)
}
