//! Why a sampled problem has no gain to be found: a period that hides a mode, or too few steps.

use super::realization::REALIZED;
use super::settings::PeriodicMethod;
use crate::budget::Budget;
use crate::cost::FloatPlant;
use crate::error::Halting;
use crate::exact::decimal::{float_to_text, to_brief};
use crate::model::{Problem, StaticProblem};
use crate::numeric::dense::{Svd, complexified, from_blocks, realified};
use crate::numeric::elementary::{angle, magnitude};
use crate::numeric::{Complex, ComplexMat, Mat};

/// A mode outside the region that sampling takes from the inputs or the outputs, by Hautus's test in floating point.
pub(super) fn lost_mode(problem: &Problem, budget: &Budget) -> Halting<Option<String>> {
    let reduced = problem.reduce(budget)?;
    let shape = reduced.inner[0].to_floats();
    for (index, plant) in
        reduced.plants.iter().map(FloatPlant::new).enumerate().filter(|(_, plant)| plant.states() <= 60)
    {
        let modes = plant.open_schur().map(|schur| schur.eigenvalues.clone()).unwrap_or_default();
        for mode in modes.into_iter().filter(|&mode| mode.im >= 0.0 && shape.excess(mode) > -1e-9) {
            budget.check()?;
            let sides = [
                ("controllability", plant.a.clone(), plant.b.clone()),
                ("observability", plant.a.transpose(), plant.c.transpose()),
            ];
            if let Some((property, ..)) = sides.iter().find(|(_, a, b)| is_hidden(a, b, mode)) {
                let (period, label, angle) =
                    (to_brief(&reduced.dt), problem.label(index), float_to_text(angle(mode), 4));
                return Ok(Some(format!(
                    "sampled with period {period}, {label} loses the {property} of its mode with |z| = {} at angle {angle}; \
                     that happens where two poles differ by a multiple of 2πi over the period",
                    float_to_text(magnitude(mode), 4)
                )));
            }
        }
    }
    Ok(None)
}

fn is_hidden(a: &Mat, b: &Mat, mode: Complex) -> bool {
    let shifted = complexified(a) - ComplexMat::from_diagonal_element(a.nrows(), a.nrows(), mode);
    let pencil = from_blocks(&[&[
        &realified(&(shifted / Complex::from(a.norm()))),
        &realified(&complexified(&(b / b.norm().max(1e-6 * a.norm())))),
    ]]);
    Svd::of(&pencil).is_some_and(|svd| svd.values[svd.values.len() - 1] < 1e-9)
}

/// Why no realization worked. `misfit` is the least relative error of any.
pub(super) fn unrealized(
    problem: &StaticProblem<'_>,
    method: PeriodicMethod,
    no_common_gain: bool,
    misfit: f64,
) -> String {
    let (plants, is_injection) = (&problem.source.plants, method == PeriodicMethod::Injection);
    let (kind, signals) =
        if is_injection { ("output injection", plants[0].inputs()) } else { ("state gain", plants[0].outputs()) };
    let states: usize = plants.iter().map(|plant| plant.states()).sum();
    match (no_common_gain, misfit > REALIZED) {
        (true, _) => format!("no {kind} was found that stabilizes all the plants"),
        (false, true) => format!(
            "there are too few steps to realize the {kind}: the plants have {states} states in all, which takes about {} steps",
            states.div_ceil(signals)
        ),
        (false, false) if is_injection => {
            "the injection can be realized, but a loop is not in the region with it at this penalty".into()
        }
        (false, false) => {
            "the state gain is realized, but a true loop is not in the region: the held input adds a pole".into()
        }
    }
}
