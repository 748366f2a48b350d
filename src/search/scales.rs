//! The natural sizes of rates and gains, which make a search independent of the plant's units.

use super::constants::MOST_FEEDBACK;
use crate::algebra::shape::FloatShape;
use crate::cost::FloatPlant;
use crate::numeric::dense::balance::reached_states;
use crate::numeric::elementary::{exp, from_polar, ln, quick_magnitude};
use crate::numeric::frequency::resolvent::transfer;
use crate::numeric::schur::Schur;
use crate::numeric::{Complex, Mat, Time};

/// The first few plants give the sizes well enough, and each costs a Schur form.
const SAMPLED_PLANTS: usize = 8;

/// One value each for the slowest, the typical and the fastest rate.
#[derive(Clone, Copy)]
pub(crate) struct PerRate<T> {
    pub slow: T,
    pub typical: T,
    pub fast: T,
}

impl<T> From<[T; 3]> for PerRate<T> {
    fn from([slow, typical, fast]: [T; 3]) -> Self {
        Self { slow, typical, fast }
    }
}

#[derive(Clone)]
pub(crate) struct Scales {
    /// The rates of the open loops' poles, of the region and of the poles that are aimed at.
    pub rates: PerRate<f64>,
    /// The sizes of the entries that give a loop gain of about 1 at those rates.
    pub gains: PerRate<Mat>,
    /// The largest entries that a search goes to, unless bounds or a given start ask for more.
    pub cap: Mat,
}

impl Scales {
    pub fn new(plants: &[FloatPlant<'_>], shapes: &[FloatShape], targets: &[Complex]) -> Self {
        let plants = &plants[..plants.len().min(SAMPLED_PLANTS)];
        let (rest, (m, p)) = (plants[0].time.edge(), plants[0].gain_shape());
        let open: Vec<_> = plants.iter().filter_map(|plant| Some((plant, plant.open_schur()?))).collect();
        let size = plants.iter().map(|plant| plant.a.norm()).fold(0.0, f64::max);
        let demands = shapes.iter().map(|shape| match (*shape, plants[0].time) {
            (FloatShape::HalfPlane { decay }, _) => decay,
            (FloatShape::Disc { radius }, Time::Discrete) => 1.0 - radius,
            _ => 0.0,
        });
        let poles = open
            .iter()
            .flat_map(|(_, schur)| &schur.eigenvalues)
            .chain(targets)
            .map(|pole| quick_magnitude(pole - rest));
        // A multiple pole at zero comes out as large as a root of the rounding error.
        let mut all: Vec<f64> =
            poles.filter(|&rate| rate > 1e-7 * size).chain(demands).filter(|rate| rate.is_normal()).collect();
        if all.is_empty() {
            all.push(if size.is_normal() && rest == 0.0 { size } else { 1.0 });
        }
        let typical = exp(all.iter().map(|&rate| ln(rate)).sum::<f64>() / all.len() as f64);
        let rates = [all.iter().copied().fold(typical, f64::min), typical, all.iter().copied().fold(typical, f64::max)];
        let gains = rates.map(|rate| {
            let squares = open.iter().map(|(plant, schur)| squared_response(plant, schur, rate));
            reciprocal_sizes(squares.fold(Mat::zeros(p, m), |sum, next| sum + next / open.len() as f64))
        });
        let cap = Mat::from_fn(m, p, |i, j| {
            let coupling =
                plants.iter().map(|plant| plant.b.column(i).norm() * plant.c.row(j).norm()).fold(0.0, f64::max);
            let cap = MOST_FEEDBACK * size.max(rates[2]) / coupling;
            if cap.is_normal() { cap } else { MOST_FEEDBACK * gains[1][(i, j)] }
        });
        let gains = gains.map(|gains| gains.zip_map(&cap, |gain, cap| gain.min(cap / 1e3)));
        Self { rates: rates.into(), gains: gains.into(), cap }
    }
}

/// The squared size of each entry of the plant's response at a rate, a little to the unstable side of the edge.
///
/// An output that no input reaches, such as a measured disturbance, would show only rounding noise. It gets zeros,
/// and so does an input that reaches no output.
fn squared_response(plant: &FloatPlant<'_>, schur: &Schur, rate: f64) -> Mat {
    let response = transfer(schur, &plant.b, &plant.c, from_polar(rate, 1.2) + plant.time.edge());
    let (reached, seen) =
        (reached_states(&plant.a, &plant.b), reached_states(&plant.a.transpose(), &plant.c.transpose()));
    response.map_with_location(|output, input, entry| {
        let is_reached = (0..plant.states()).any(|state| reached[state] && plant.c[(output, state)] != 0.0);
        let is_seen = (0..plant.states()).any(|state| seen[state] && plant.b[(state, input)] != 0.0);
        if is_reached && is_seen { entry.norm_sqr() } else { 0.0 }
    })
}

/// For squared responses that are about `(rⱼ cᵢ)²`, the matrix of `1/(rⱼ cᵢ)`, by Sinkhorn's scaling.
fn reciprocal_sizes(mut squares: Mat) -> Mat {
    let (mut rows, mut columns) = (vec![1.0; squares.nrows()], vec![1.0; squares.ncols()]);
    let usable = |sum: f64| if sum.is_normal() { sum } else { 1.0 };
    for _ in 0..12 {
        for (mut row, total) in squares.row_iter_mut().zip(&mut rows) {
            let sum = usable(row.sum());
            row /= sum;
            *total *= sum;
        }
        for (mut column, total) in squares.column_iter_mut().zip(&mut columns) {
            let sum = usable(column.sum());
            column /= sum;
            *total *= sum;
        }
    }
    Mat::from_fn(columns.len(), rows.len(), |i, j| usable(rows[j] * columns[i]).sqrt().recip())
}
