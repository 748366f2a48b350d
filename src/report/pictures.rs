//! The plots that judge a gain: poles, time responses and singular values.

use std::f64::consts::{PI, TAU};

use super::plot::{Mark, Plot, Point, span};
use super::simulation::{Snapshot, Stimulus, simulate};
use crate::algebra::shape::{FloatShape, Shape};
use crate::budget::Budget;
use crate::cost::{Closed, ClosedChannel, FloatPlant};
use crate::exact::Matrix;
use crate::exact::rational::RationalExt;
use crate::model::Channel;
use crate::model::{Problem, StaticProblem};
use crate::numeric::dense::{Svd, complexified, realified};
use crate::numeric::elementary::{complex_ln, cos, log10, magnitude, pow};
use crate::numeric::frequency::resolvent::transfer;
use crate::numeric::frequency::response::Response;
use crate::numeric::{Complex, Time};

/// More plants or signals than these would only blur a plot.
const MOST_PLANTS: usize = 7;
const MOST_SIGNALS: usize = 4;

pub(super) fn plots(problem: &Problem, gain: &Matrix, budget: &Budget) -> Option<Vec<Plot>> {
    let reduced = problem.reduce_at(gain, budget).ok()?;
    let floats = reduced.to_static(gain).ok()?.to_floats();
    let plants: Vec<FloatPlant<'_>> = reduced.plants.iter().take(MOST_PLANTS).map(FloatPlant::new).collect();
    let close = |plant| Some(Closed::new(plant)).and_then(|mut closed| closed.close(&floats).then_some(closed));
    let loops: Vec<Closed<'_>> = plants.iter().map(close).collect::<Option<_>>()?;
    let dt = reduced.dt.to_float();
    // As continuous poles. One at the origin of the z-plane is over within a step.
    let rates: Vec<Complex> = loops
        .iter()
        .flat_map(|closed| &closed.schur.eigenvalues)
        .map(|&pole| if dt == 0.0 { pole } else { complex_ln(pole + 1e-9) / dt })
        .collect();
    let slowest = rates.iter().map(|rate| rate.re).fold(f64::NEG_INFINITY, f64::max);
    let swing = rates
        .iter()
        .filter(|rate| rate.re > 5.0 * slowest.min(0.0) - f64::EPSILON)
        .map(|rate| rate.im)
        .fold(0.0, f64::max);
    let horizon =
        Some((6.0 / slowest.abs()).min(40.0 * TAU / swing)).filter(|horizon| horizon.is_normal()).unwrap_or(10.0);
    let mut plots = vec![pole_map(&reduced, &loops), singular_values(&reduced, &loops, &rates, budget)];
    let step = if problem.controller.terms() > 1 {
        (Stimulus::Reference, "Step in the reference of y1", "y")
    } else {
        (Stimulus::Disturbance, "Step in w1", "z")
    };
    let start = if problem.plants[0].x0.is_some() { "From x0" } else { "From all states at 1" };
    for (stimulus, title, output) in [step, (Stimulus::Initial, start, "y")] {
        if let Some(runs) = simulate(problem, gain, stimulus, MOST_PLANTS, horizon, budget) {
            plots.push(signals(problem, &runs, title, output, |snapshot| &snapshot.1));
            plots.push(signals(problem, &runs, &format!("{title}: control effort"), "u", |snapshot| &snapshot.2));
        }
    }
    Some(plots)
}

fn plant_label(problem: &Problem, index: usize) -> String {
    problem.plants[index].name().map_or_else(|| format!("plant {}", index + 1), String::from)
}

/// Colours tell the signals apart where there is one plant, and else the plants.
fn style(problem: &Problem, plant: usize, signal: usize, name: &str) -> (usize, String) {
    if problem.plants.len() == 1 {
        (signal, format!("{name}{}", signal + 1))
    } else {
        (plant, plant_label(problem, plant))
    }
}

fn signals(
    problem: &Problem,
    runs: &[Vec<Snapshot>],
    title: &str,
    name: &str,
    pick: fn(&Snapshot) -> &Vec<f64>,
) -> Plot {
    let mut plot = Plot::new(title, "time", name);
    for (plant, run) in runs.iter().enumerate() {
        for signal in 0..run.first().map_or(0, |first| pick(first).len()).min(MOST_SIGNALS) {
            let (colour, label) = style(problem, plant, signal, name);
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

fn pole_map(problem: &StaticProblem<'_>, loops: &[Closed<'_>]) -> Plot {
    let mut plot = Plot::new("Closed-loop poles", "real part", "imaginary part");
    let shapes: Vec<FloatShape> = problem.inner.iter().map(Shape::to_floats).collect();
    let poles = || loops.iter().flat_map(|closed| &closed.schur.eigenvalues);
    let rim = if problem.time() == Time::Discrete { 1.0 } else { 0.0 };
    let across = span(poles().map(|pole| pole.re).chain([-rim, rim]), 0.12);
    let up = span(
        poles()
            .map(|pole| pole.im)
            .chain([rim, 0.1 * (across.1 - across.0)].into_iter().flat_map(|height| [-height, height])),
        0.12,
    );
    // The region is convex and symmetric, so its height over each abscissa draws it.
    let (left, right) = shapes.iter().fold(across, |(left, right), shape| match *shape {
        FloatShape::HalfPlane { decay } => (left, right.min(-decay)),
        FloatShape::Disc { radius } => (left.max(-radius), right.min(radius)),
        FloatShape::Sector { .. } => (left, right),
    });
    let height = |x: f64| {
        shapes.iter().fold(up.1, |height, shape| match *shape {
            FloatShape::HalfPlane { .. } => height,
            FloatShape::Disc { radius } => height.min((radius * radius - x * x).max(0.0).sqrt()),
            FloatShape::Sector { slope } => height.min(-slope * x),
        })
    };
    let top: Vec<Point> = (0..=120)
        .map(|step| left + (right - left) * (0.5 - 0.5 * cos(PI * f64::from(step) / 120.0)))
        .map(|x| (x, height(x)))
        .collect();
    plot.shade(problem.describe_region(), top.iter().copied().chain(top.iter().rev().map(|&(x, y)| (x, -y))).collect());
    for (index, closed) in loops.iter().enumerate() {
        plot.add(
            Mark::Crosses,
            index,
            plant_label(problem.source, index),
            closed.schur.eigenvalues.iter().map(|pole| (pole.re, pole.im)).collect(),
        );
    }
    Plot { window: [Some(across), Some(up)], ..plot }
}

/// A sampled loop has no `w` or `z`, so its own inputs and outputs stand in.
fn singular_values(problem: &StaticProblem<'_>, loops: &[Closed<'_>], rates: &[Complex], budget: &Budget) -> Plot {
    let title = if problem.is_sampled() { "Singular values, lifted u to y" } else { "Singular values, w to z" };
    let (mut plot, dt) = (
        Plot { scales: [super::axis::Scale::Logarithmic; 2], ..Plot::new(title, "frequency (rad per unit of time)", "gain") },
        problem.dt.to_float(),
    );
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
        let (b, c, d) = match problem.is_sampled() {
            true => (closed.b.clone(), closed.c.clone(), closed.gain.transpose() * 0.0),
            false => (channel.b, channel.c, channel.d),
        };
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
                (exponents.iter().zip(&table).filter_map(point).collect(), style(problem.source, index, rank, "σ"));
            if !points.is_empty() {
                plot.add(Mark::Line, colour, label, points);
            }
        }
    }
    plot
}
