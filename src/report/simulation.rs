//! Time responses of a closed loop.
//!
//! A step input can be written as one more state of the plant, which stays at 1. A step response is then the response
//! to an initial state, so one simulation serves both. The loop is closed by the same reduction that the solvers use.

use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::sampling::exponential;
use crate::model::{Plant, Problem, Sampling};
use crate::numeric::dense::{from_blocks, identity, solve};
use crate::numeric::{Mat, Time};

/// About this many points make a smooth curve.
const POINTS: usize = 800;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stimulus {
    /// No input: the loop starts from `x0`, or else with every state at 1. The plot shows `y`.
    Initial,
    /// A unit step in the first disturbance `w`. The plot shows the performance outputs `z`.
    Disturbance,
    /// A unit step in the reference of the first output. The plot shows `y`.
    Reference,
}

/// The time, the outputs and the inputs.
pub(super) type Snapshot = (f64, Vec<f64>, Vec<f64>);

/// The plant to simulate. The step is its last state, `x0` is where it starts, and `z` holds the signals to plot.
fn stimulated(plant: &Plant, stimulus: Stimulus) -> Plant {
    let (n, p, first) = (plant.states(), plant.outputs(), |matrix: &Matrix| matrix.column_range(0..1));
    let (pushed, measured, shown, direct) = match stimulus {
        Stimulus::Disturbance => {
            (first(&plant.b1), first(&plant.d21), plant.c1.beside(&first(&plant.d11)), plant.d12.clone())
        }
        _ => (Matrix::zeros(n, 1), -&first(&Matrix::identity(p)), plant.c.padded(p, n + 1), plant.d.clone()),
    };
    let mut a = plant.a.beside(&pushed).padded(n + 1, n + 1);
    a[(n, n)] = Rational::integer((plant.time() == Time::Discrete).into());
    let start = match stimulus {
        Stimulus::Initial => plant.x0.clone().unwrap_or_else(|| Matrix::filled(n, 1, Rational::one())).padded(n + 1, 1),
        _ => Matrix::zeros(n, 1).above(&Matrix::identity(1)),
    };
    Plant {
        a,
        b: plant.b.padded(n + 1, plant.inputs()),
        c: plant.c.beside(&measured),
        b1: Matrix::zeros(n + 1, 1),
        d11: Matrix::zeros(shown.rows(), 1),
        d21: Matrix::zeros(p, 1),
        c1: shown,
        d12: direct,
        q: Matrix::zeros(n + 1, n + 1),
        s: Matrix::zeros(n + 1, plant.inputs()),
        x0: Some(start),
        own_states: n + 1,
        ..plant.clone()
    }
}

/// The responses of the first `count` plants, up to the `horizon`.
pub(super) fn simulate(
    problem: &Problem,
    gain: &Matrix,
    stimulus: Stimulus,
    count: usize,
    horizon: f64,
    budget: &Budget,
) -> Option<Vec<Vec<Snapshot>>> {
    let extended =
        Problem { plants: problem.plants.iter().map(|plant| stimulated(plant, stimulus)).collect(), ..problem.clone() };
    let reduced = extended.reduce_at(gain, budget).ok()?;
    let gain = reduced.to_static(gain).ok()?.to_floats();
    let respond = |(own, plant): (&Plant, &Plant)| {
        let feedback = solve(&(identity(gain.nrows()) + &gain * plant.d.to_floats()), &(&gain * plant.c.to_floats()))?;
        let (closed, n) = (plant.a.to_floats() - plant.b.to_floats() * &feedback, own.states());
        let signals = from_blocks(&[&[&identity(plant.states())], &[&-feedback]]);
        let input = reduced.wiring.as_ref().map_or_else(
            || signals.rows(plant.states(), plant.inputs()).into(),
            |wiring| wiring.actuation(n).to_floats() * &signals,
        );
        let shown = own.c1.beside(&own.d12).to_floats();
        let snapshot = |time: f64, x: &Mat, u: &Mat| {
            (time, (&shown * from_blocks(&[&[x], &[u]])).data.into(), u.as_slice().to_vec())
        };
        let (dt, mut state, mut snapshots) =
            (reduced.dt.to_float(), plant.x0.as_ref()?.to_floats(), Vec::<Snapshot>::new());
        let (length, steps) = if dt == 0.0 {
            (horizon / POINTS as f64, POINTS)
        } else {
            (dt, (horizon / dt).ceil().clamp(8.0, 3000.0) as usize)
        };
        let advance = if dt == 0.0 { exponential(&(closed * length)) } else { closed };
        let within = problem.sampling.as_ref().map(|sampling| Period::new(own, sampling, (POINTS / steps).max(1)));
        for step in 0..steps {
            budget.check().ok()?;
            let (time, x, u) = (step as f64 * length, state.rows(0, n).into(), &input * &state);
            match &within {
                Some(period) => period.follow(x, &u, |offset, x, u| snapshots.push(snapshot(time + offset, x, u))),
                None => snapshots.extend(
                    [time, time + dt]
                        .into_iter()
                        .take(if dt == 0.0 { 1 } else { 2 })
                        .map(|time| snapshot(time, &x, &u)),
                ),
            }
            state = &advance * state;
        }
        Some(snapshots)
    };
    extended.plants.iter().zip(reduced.plants.iter()).take(count).map(respond).collect()
}

/// The continuous plant between two samples.
struct Period {
    /// From `[x; u]` to `x`, one piece of time later.
    advance: Mat,
    piece: f64,
    pieces: usize,
    selectors: Vec<Mat>,
}

impl Period {
    fn new(plant: &Plant, sampling: &Sampling, points: usize) -> Self {
        let (n, m, parts) = (plant.states(), plant.inputs(), sampling.sub_intervals());
        let pieces = points.div_ceil(parts).min(20);
        let piece = sampling.period().to_float() / (parts * pieces) as f64;
        let advance =
            exponential(&(plant.a.beside(&plant.b).padded(n + m, n + m).to_floats() * piece)).rows(0, n).into();
        Self {
            advance,
            piece,
            pieces,
            selectors: (0..parts).map(|part| sampling.selector(m, part).to_floats()).collect(),
        }
    }

    fn follow(&self, mut x: Mat, lifted_input: &Mat, mut visit: impl FnMut(f64, &Mat, &Mat)) {
        for (part, selector) in self.selectors.iter().enumerate() {
            let (u, start) = (selector * lifted_input, part * self.pieces);
            visit(start as f64 * self.piece, &x, &u);
            for done in 1..=self.pieces {
                x = &self.advance * from_blocks(&[&[&x], &[&u]]);
                visit((start + done) as f64 * self.piece, &x, &u);
            }
        }
    }
}
