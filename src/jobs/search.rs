//! The options that become the [`Settings`] of a search: its costs, and how it runs.

use super::Context;
use super::input::GainInput;
use super::options::{Argument, Value, options};
use super::values::{from_words, number};
use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::quoted;
use crate::exact::rational::RationalExt;
use crate::model::{Poles, Weight, Weights};
use crate::synthesis::{Combine, Objective, Settings};

options! {
    /// How a search runs.
    struct SearchOptions under "Search" {
        /// The seed of the random starts; it gives the same result on any number of threads [default: 0]
        seed: Option<u64> = "N",
        /// The number of starting points [default: by the problem's size]
        starts: Option<usize> = "N",
        /// The number of threads [default: all cores]
        threads: Option<usize> = "N",
        /// A gain to start from: "[1 2; 3 4]" or a result file
        start: Option<GainInput> = "K",
    }
}

options! {
    /// The costs besides the objective.
    struct CostOptions under "Costs" {
        /// Whether the cost of several plants is the sum of theirs, or the worst [default: sum]
        combine: Option<Combine> = "RULE",
        /// An upper limit on a cost of each plant, as hinf=2; may be repeated
        limit: Vec<Limit> = "COST=VALUE",
        /// The poles from which the cost named poles measures the distance, as -1,-2+3i,-2-3i
        poles: Option<Poles> = "LIST",
        /// A weight of the cost named mixed, on S, KS or T, as "S=(0.5*s+1)/s"; may be repeated
        weight: Vec<MapWeight> = "MAP=FORMULA",
        /// The least phase margin of a single loop, in degrees
        phase_margin: Option<f64> = "DEG",
        /// The least gain margin of a single loop, in decibels
        gain_margin: Option<f64> = "DB",
        /// The least crossover frequency of a single loop, in radians per unit of time
        crossover: Option<f64> = "W",
    }
}

/// An objective that a search can minimize: any but `sensitivity`, which is for `place` alone.
#[derive(Clone, Copy)]
pub(crate) struct SearchObjective(pub Objective);

from_words! {
    SearchObjective => Objective::ALL
        .iter()
        .filter(|&&objective| objective != Objective::Sensitivity)
        .map(|&objective| (objective.name(), Self(objective))),
}

/// An upper limit on a cost.
pub(crate) struct Limit(pub Objective, pub f64);

impl Value for Limit {
    const SPLITS_AT_COMMAS: bool = true;

    fn parse(argument: Argument) -> Result<Self> {
        let (cost, value) = argument.text()?.split_once('=').ok_or_else(|| error!("write a limit as hinf=2"))?;
        let cost: Objective = cost.trim().trim_end_matches('<').parse()?;
        ensure!(!cost.is_lower_limit(), "this would be an upper limit; the least {cost} is given by --{cost}");
        Ok(Self(cost, number(value)?.to_float()))
    }
}

/// A weight, with the name of the map that it multiplies.
pub(crate) struct MapWeight(String, Weight);

impl Value for MapWeight {
    fn parse(argument: Argument) -> Result<Self> {
        let (map, formula) =
            argument.text()?.split_once('=').ok_or_else(|| error!("write a weight as S=(0.5*s+1)/s"))?;
        Ok(Self(map.trim().to_uppercase(), formula.parse()?))
    }
}

impl MapWeight {
    pub fn gathered(list: &[Self]) -> Result<Weights> {
        let mut weights = Weights::default();
        for Self(map, weight) in list {
            let place = match map.as_str() {
                "S" => &mut weights.s,
                "KS" => &mut weights.ks,
                "T" => &mut weights.t,
                _ => bail!(Usage: "--weight: a weight is on S, KS or T, not on {}", quoted(map)),
            };
            ensure!(place.replace(weight.clone()).is_none(), Usage: "--weight: {map} is given twice");
        }
        Ok(weights)
    }
}

impl CostOptions {
    pub fn settings(&self) -> Result<Settings> {
        let margins = [
            (Objective::PhaseMargin, self.phase_margin),
            (Objective::GainMargin, self.gain_margin),
            (Objective::Crossover, self.crossover),
        ];
        let margins = margins.into_iter().filter_map(|(name, least)| Some((name, least?)));
        Ok(Settings {
            combine: self.combine.unwrap_or_default(),
            limits: self.limit.iter().map(|&Limit(cost, value)| (cost, value)).chain(margins).collect(),
            poles: self.poles.clone(),
            weights: MapWeight::gathered(&self.weight)?,
            ..Settings::default()
        })
    }
}

impl SearchOptions {
    /// The settings of a search for these costs.
    pub fn settings(&self, costs: Settings, context: &Context) -> Result<Settings> {
        Ok(Settings {
            seed: self.seed.unwrap_or_default(),
            starts: self.starts,
            threads: self.threads,
            start: self.start.as_ref().map(|start| start.read("--start")).transpose()?,
            progress: Some(context.progress.clone()),
            ..costs
        })
    }
}
