//! Fitting the closed loop's characteristic polynomial to a target, by least squares.
//!
//! At a point `s` the polynomial is `det(sI - A) det(I + G(s) K)`, so once the response `G(s)` is known at
//! each point, a step costs only small determinants. The polynomial is smooth in the gain even where poles meet.

use super::by_entries::ByEntries;
use super::parametrization::Parametrization;
use super::task::Task;
use crate::budget::Budget;
use crate::numeric::dense::complexified;
use crate::numeric::dense::least_squares;
use crate::numeric::elementary::{from_polar, pow, quick_magnitude};
use crate::numeric::frequency::resolvent::transfer;
use crate::numeric::{Complex, ComplexMat, Mat, Time};

/// `weight det(I + response K) / det(I + D K)` is 1 where the polynomial has the target's value.
struct Probe {
    response: ComplexMat,
    weight: Complex,
    feedthrough: Option<ComplexMat>,
}

pub(crate) struct PoleFit(Vec<Probe>);

impl PoleFit {
    /// `targets` holds the poles of each plant.
    pub fn new(task: &Task<'_>, targets: &[Vec<Complex>]) -> Option<Self> {
        let mut probes = Vec::new();
        for (plant, targets) in task.plants.iter().zip(targets) {
            let (open, n) = (plant.open_schur()?, targets.len());
            let mut sizes: Vec<f64> = targets.iter().map(|&pole| quick_magnitude(pole)).collect();
            sizes.sort_by(f64::total_cmp);
            for (index, size) in sizes.iter().enumerate() {
                let place = (index as f64 + 0.5) / n as f64;
                let point = match plant.time {
                    Time::Continuous => from_polar(size.max(0.1 * task.scales.rates.slow) * pow(4.0, place - 0.5), 1.4),
                    Time::Discrete => from_polar(1.1 * sizes[n - 1].max(1.0), 3.0 * place),
                };
                let weight = open
                    .eigenvalues
                    .iter()
                    .zip(targets)
                    .map(|(own, target)| (point - own) / (point - target))
                    .product();
                let feedthrough = plant.d.as_ref().map(complexified);
                probes.push(Probe {
                    response: feedthrough.iter().fold(transfer(open, &plant.b, &plant.c, point), |sum, d| sum + d),
                    weight,
                    feedthrough,
                });
            }
        }
        Some(Self(probes))
    }

    /// The fitted gain from a start, and its relative misfit.
    pub fn run(&self, entries: &mut ByEntries, start: &Mat, steps: usize, budget: &Budget) -> (Mat, f64) {
        let (mut point, mut gain) = (entries.locate(start).map(|descent| descent.x).unwrap_or_default(), start.clone());
        let misfit = least_squares::minimize(&mut point, steps, 1e-14, budget, |point| {
            self.linearize(entries, point, &mut gain)
        });
        entries.place(&point, &mut gain);
        (gain, misfit)
    }

    pub fn linearize(
        &self,
        entries: &mut ByEntries,
        point: &[f64],
        gain: &mut Mat,
    ) -> Option<least_squares::Linearization> {
        entries.place(point, gain);
        let complex = complexified(gain);
        let determinant = |response: &ComplexMat| {
            let factored = (ComplexMat::identity(response.nrows(), response.nrows()) + response * &complex).lu();
            Some((factored.determinant(), factored.solve(response)?.transpose() * factored.determinant()))
        };
        let (mut residual, mut transposed) = (Vec::new(), Vec::new());
        for probe in &self.0 {
            let (value, gradient) = determinant(&probe.response)?;
            let (mut value, mut gradient) = (value * probe.weight, gradient * probe.weight);
            if let Some(feedthrough) = &probe.feedthrough {
                let (lead, lead_gradient) = determinant(feedthrough)?;
                value /= lead;
                gradient = (gradient - lead_gradient * value) / lead;
            }
            for (error, part) in
                [(value.re - 1.0, gradient.map(|entry| entry.re)), (value.im, gradient.map(|entry| entry.im))]
            {
                let mut row = vec![0.0; point.len()];
                entries.pull_back(&part, &mut row);
                residual.push(error);
                transposed.extend(row);
            }
        }
        Some((
            Mat::from_column_slice(residual.len(), 1, &residual),
            Mat::from_row_slice(residual.len(), point.len(), &transposed),
        ))
    }
}
