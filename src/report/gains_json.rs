//! The JSON of the results that are about one gain. Each field is a key, and the keys are printed in this order.
//!
//! Every result begins with `status` and `sign`, and a job adds `seconds`. A key whose value is `None` is printed
//! as `null`, unless it is marked to be skipped. So is a number that is not finite.

use std::collections::HashMap;

use serde::Serialize;

use super::gains::{costs_in_order, law};
use super::summary::OBSERVER_LAW;
use crate::exact::{Matrix, Ring};
use crate::io::json::{Decimal, Entries, Rows, decimals, fractions};
use crate::loops::Margins;
use crate::model::{Plant, Problem};
use crate::numeric::Complex;
use crate::synthesis::{Analysis, ClosedLoop, Design, Objective, Placement};

#[derive(Serialize)]
pub(super) struct DesignJson<'a> {
    #[serde(flatten)]
    gain: GainJson,
    #[serde(rename = "K_exact")]
    exact_gain: Rows<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    realizes: Option<Rows<Decimal>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    misfit: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    penalty: Option<f64>,
    #[serde(flatten)]
    loops: LoopsJson<'a>,
    #[serde(flatten)]
    optimum: Option<OptimumJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    guaranteed_cost: Option<f64>,
    method: &'a str,
}

/// What a design minimized, and how far it got.
#[derive(Serialize)]
struct OptimumJson {
    objective: &'static str,
    value: f64,
    lower_bound: Option<f64>,
    globally_optimal: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    proved_cost: Option<[Option<Decimal>; 2]>,
}

impl<'a> DesignJson<'a> {
    pub fn of(design: &'a Design) -> Self {
        let problem = design.certificate.problem();
        Self {
            gain: GainJson::of(problem, &design.gain),
            exact_gain: fractions(&design.gain),
            realizes: design.realizes.as_ref().map(decimals),
            misfit: design.misfit,
            penalty: design.penalty,
            loops: LoopsJson::of(problem, &design.loops),
            optimum: design.objective.zip(design.value).map(|(objective, value)| OptimumJson {
                objective: objective.name(),
                value,
                lower_bound: design.lower_bound,
                globally_optimal: design.globally_optimal,
                proved_cost: (design.certificate.cost_at_most())
                    .map(|high| [design.certificate.cost_at_least(), Some(high)].map(|own| own.map(Decimal::of))),
            }),
            guaranteed_cost: design.guaranteed_cost,
            method: design.method,
        }
    }
}

#[derive(Serialize)]
pub(super) struct PlacementJson {
    #[serde(flatten)]
    gain: PlacedGainJson,
    #[serde(rename = "K_exact")]
    exact_gain: Option<Rows<String>>,
    poles: Vec<[f64; 2]>,
    /// The real gains that place the poles, where they are finitely many.
    solutions: Option<Vec<Rows<Decimal>>>,
    complete: bool,
    objective: &'static str,
    value: f64,
    tolerance: Decimal,
}

#[derive(Serialize)]
#[serde(untagged)]
enum PlacedGainJson {
    Feedback(GainJson),
    Observer {
        law: &'static str,
        observer: bool,
        #[serde(rename = "K")]
        gain: Rows<Decimal>,
    },
}

impl PlacementJson {
    /// An observer's gains must already be transposed.
    pub fn of(placement: &Placement, is_observer: bool) -> Self {
        Self {
            gain: if is_observer {
                PlacedGainJson::Observer { law: OBSERVER_LAW, observer: true, gain: decimals(&placement.gain) }
            } else {
                PlacedGainJson::Feedback(GainJson::of(placement.certificate.problem(), &placement.gain))
            },
            exact_gain: placement.exact_gain.as_ref().map(fractions),
            poles: pairs(&placement.poles),
            solutions: (!placement.solutions.is_empty()).then(|| placement.solutions.iter().map(decimals).collect()),
            complete: placement.complete,
            objective: placement.objective.name(),
            value: placement.value,
            tolerance: Decimal::of(&placement.tolerance),
        }
    }
}

#[derive(Serialize)]
pub(super) struct AnalysisJson<'a> {
    stable: Option<bool>,
    acceptable: Option<bool>,
    #[serde(flatten)]
    gain: GainJson,
    #[serde(rename = "K_exact")]
    exact_gain: Rows<String>,
    #[serde(flatten)]
    loops: Option<LoopsJson<'a>>,
    costs: Entries<f64>,
    /// For a sampled loop, the quadratic cost under the name that `periodic` gives it in a design.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<f64>,
}

impl<'a> AnalysisJson<'a> {
    pub fn of(analysis: &'a Analysis) -> Self {
        let Analysis { problem, gain, loops, .. } = analysis;
        Self {
            stable: analysis.stable,
            acceptable: analysis.acceptable,
            gain: GainJson::of(problem, gain),
            exact_gain: fractions(gain),
            loops: (!loops.is_empty()).then(|| LoopsJson::of(problem, loops)),
            costs: costs(&analysis.costs),
            value: problem.sampling.as_ref().and(analysis.costs.get(&Objective::Lqr).copied()),
        }
    }
}

/// A feedback gain, with all that is needed to use it.
#[derive(Serialize)]
struct GainJson {
    law: String,
    #[serde(rename = "K")]
    gain: Rows<Decimal>,
    /// The controller's own matrices, such as `Kp` and `Ki`.
    #[serde(flatten)]
    parts: Entries<Rows<Decimal>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    filter: Option<Decimal>,
    dt: Decimal,
    #[serde(flatten)]
    sampling: Option<SamplingJson>,
}

#[derive(Serialize)]
struct SamplingJson {
    steps: Vec<usize>,
    fast_sampling: bool,
}

impl GainJson {
    fn of(problem: &Problem, gain: &Matrix) -> Self {
        let parts = problem.controller.parts(gain);
        Self {
            law: law(problem),
            gain: decimals(gain),
            parts: parts.iter().map(|(name, part)| (*name, decimals(part))).collect(),
            filter: problem.controller.filter().map(Decimal::of),
            dt: Decimal::of(problem.period()),
            sampling: (problem.sampling.as_ref())
                .map(|sampling| SamplingJson { steps: sampling.steps.clone(), fast_sampling: sampling.fast_sampling }),
        }
    }
}

#[derive(Serialize)]
struct LoopsJson<'a> {
    /// The poles of all the loops together.
    poles: Vec<[f64; 2]>,
    /// In discrete time, the largest modulus of a pole of each loop.
    #[serde(skip_serializing_if = "Option::is_none")]
    radii: Option<Vec<f64>>,
    /// The least of each margin over all the loops.
    #[serde(skip_serializing_if = "Option::is_none")]
    margins: Option<MarginsJson>,
    plants: Vec<LoopJson<'a>>,
}

/// A margin that nothing limits is `null`, and so is the crossover of a loop that has none.
#[derive(Serialize)]
struct MarginsJson {
    phase: f64,
    gain: f64,
    crossover: f64,
    delay: f64,
}

impl MarginsJson {
    fn least(loops: &[ClosedLoop]) -> Option<Self> {
        let all: Vec<Margins> = loops.iter().map(|closed| closed.margins).collect::<Option<_>>()?;
        let least = |margin: fn(&Margins) -> f64| all.iter().map(margin).fold(f64::INFINITY, f64::min);
        Some(Self {
            phase: least(|own| own.phase),
            gain: least(|own| own.gain),
            crossover: least(|own| if own.crossover > 0.0 { own.crossover } else { f64::INFINITY }),
            delay: least(|own| own.delay),
        })
    }
}

#[derive(Serialize)]
struct LoopJson<'a> {
    name: Option<&'a str>,
    poles: Vec<[f64; 2]>,
    costs: Entries<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    margins: Option<MarginsJson>,
}

impl<'a> LoopsJson<'a> {
    fn of(problem: &'a Problem, loops: &[ClosedLoop]) -> Self {
        let of_plant = |(closed, plant): (&ClosedLoop, &'a Plant)| LoopJson {
            name: plant.name(),
            poles: pairs(&closed.poles),
            costs: costs(&closed.costs),
            margins: MarginsJson::least(std::slice::from_ref(closed)),
        };
        Self {
            poles: loops.iter().flat_map(|closed| pairs(&closed.poles)).collect(),
            radii: (!problem.period().is_zero()).then(|| loops.iter().map(ClosedLoop::radius).collect()),
            margins: MarginsJson::least(loops),
            plants: loops.iter().zip(&problem.plants).map(of_plant).collect(),
        }
    }
}

/// Each pole as its real and its imaginary part.
fn pairs(poles: &[Complex]) -> Vec<[f64; 2]> {
    poles.iter().map(|pole| [pole.re, pole.im]).collect()
}

fn costs(costs: &HashMap<Objective, f64>) -> Entries<f64> {
    costs_in_order(costs).map(|(name, value)| (name.name(), value)).collect()
}
