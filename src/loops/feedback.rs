//! One closed loop, with its maps at any points and their derivatives by the controller's parameters.

use std::cell::OnceCell;

use super::law::Law;
use super::open_loop::{OpenLoop, in_s_plane};
use super::steps::Steps;
use super::sweep::Sweep;
use crate::model::Map;
use crate::numeric::Complex;
use crate::numeric::elementary::magnitude;
use crate::numeric::frequency::spectrum::Spectrum;

/// How much work goes into the figures.
#[derive(Clone, Copy)]
pub(crate) struct Care {
    /// The grids in frequency and in time are `2^fineness` times as dense as those of a search.
    pub fineness: usize,
    pub with_gradients: bool,
}

impl Care {
    /// For the figures that a result shows.
    pub const FINAL: Self = Self { fineness: 2, with_gradients: false };
}

/// The plant, the controller and the sensitivity at some values of `s` or `z`.
pub(super) struct Maps {
    pub points: Vec<Complex>,
    plant: Spectrum,
    pub controller: Spectrum,
    sensitivity: Spectrum,
    /// Those of `I + G C`.
    pub determinants: Vec<Complex>,
}

impl Maps {
    pub fn of(&self, map: Map) -> Spectrum {
        let open = || self.plant.times(&self.controller);
        match map {
            Map::Loop => open(),
            Map::InverseLoop => open().inverse().0,
            Map::Sensitivity => self.sensitivity.clone(),
            Map::Complementary => open().times(&self.sensitivity),
            Map::Control => self.controller.times(&self.sensitivity),
            Map::Load => self.sensitivity.times(&self.plant),
        }
    }

    /// The `Λ'` for which `trace(Λ dM) = trace(Λ' dC)`, where `M` is the map and `Λ` is `adjoint`.
    pub fn to_controller(&self, map: Map, adjoint: &Spectrum) -> Spectrum {
        let (load, sensitivity) = (self.of(Map::Load), &self.sensitivity);
        match map {
            Map::Loop => adjoint.times(&self.plant),
            Map::InverseLoop => {
                let inverse = self.of(map);
                inverse.times(adjoint).times(&inverse).times(&self.plant).negated()
            }
            Map::Sensitivity => sensitivity.times(adjoint).times(&load).negated(),
            Map::Complementary => sensitivity.times(adjoint).times(&load),
            Map::Control => sensitivity.times(adjoint).times(&self.controller.times(&load).negated().plus_identity()),
            Map::Load => load.times(adjoint).times(&load).negated(),
        }
    }
}

pub(crate) struct Feedback<'a> {
    pub(super) plant: &'a OpenLoop,
    law: &'a Law,
    pub(super) parameters: &'a [f64],
    /// The poles with the Padé model, in the `s` plane.
    pub(super) poles: Vec<Complex>,
    pub(super) care: Care,
    sweep: OnceCell<Sweep>,
    reference_steps: OnceCell<Steps>,
}

impl<'a> Feedback<'a> {
    /// `poles` are those of [`OpenLoop::poles`] for this controller. The figures presume that the loop is stable.
    pub fn new(plant: &'a OpenLoop, law: &'a Law, parameters: &'a [f64], poles: &[Complex], care: Care) -> Self {
        let poles = poles.iter().map(|&pole| in_s_plane(pole, plant.dt)).collect();
        Self { plant, law, parameters, poles, care, sweep: OnceCell::new(), reference_steps: OnceCell::new() }
    }

    pub(super) fn at(&self, points: Vec<Complex>) -> Maps {
        let (plant, controller) = (self.plant.response(&points), self.law.response(self.parameters, &points));
        let (sensitivity, determinants) = plant.times(&controller).plus_identity().inverse();
        Maps { points, plant, controller, sensitivity, determinants }
    }

    pub(super) fn on_axis(&self, frequencies: &[f64]) -> Maps {
        self.at(self.plant.on_axis(frequencies))
    }

    pub(super) fn sweep(&self) -> &Sweep {
        self.sweep.get_or_init(|| Sweep::new(self))
    }

    pub(super) fn reference_steps(&self) -> &Steps {
        self.reference_steps.get_or_init(|| Steps::new(self, Map::Complementary, false))
    }

    /// The least and the greatest magnitude of a pole.
    pub(super) fn pole_range(&self) -> [f64; 2] {
        let sizes = || self.poles.iter().map(|&pole| magnitude(pole)).filter(|size| size.is_normal());
        [f64::min, f64::max].map(|extreme| sizes().reduce(extreme).unwrap_or_else(|| self.plant.unit()))
    }

    /// The length of a gradient.
    pub(super) fn variables(&self) -> usize {
        if self.care.with_gradients { self.parameters.len() } else { 0 }
    }

    /// `trace(adjoint dC)` at each point of the maps, with a row for each parameter.
    pub(super) fn derivatives(&self, maps: &Maps, adjoint: &Spectrum) -> Spectrum {
        self.law.derivatives(self.parameters, &maps.points, adjoint)
    }
}
