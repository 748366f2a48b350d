//! What is asked of the gain, and its reduction to one static output-feedback problem.

use std::borrow::Cow;

use super::gain_set::Demand;
use super::wiring::Wiring;
use super::{
    ControlLaw, Controller, ControllerModel, GainLimits, GainSet, Pattern, Plant, PoleRegion, Rounding, Sampling,
    limits,
};
use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::error::{Halting, Result, bail, ensure, error};
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::numeric::Time;

/// The plants that one gain must serve, and the constraints on it that a proof covers.
///
/// Each job checks the fields, and reports those that contradict each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The plants. Their orders may differ, but not their inputs, outputs or `dt`.
    pub plants: Vec<Plant>,
    /// Where the poles must lie.
    pub region: PoleRegion,
    /// The fixed entries of the gain, besides those that the plants fix. `None` is free.
    pub structure: Option<Pattern>,
    /// Lower bounds, shaped as the gain or 1×1 for all entries.
    pub k_min: Option<Pattern>,
    /// Upper bounds, shaped as the gain or 1×1 for all entries.
    pub k_max: Option<Pattern>,
    /// A bound on the magnitude of every entry.
    pub max_gain: Option<Rational>,
    /// The kind of controller. Default: a static gain.
    pub controller: Controller,
    /// How a digital controller samples continuous plants.
    pub sampling: Option<Sampling>,
    /// Whether [`Problem::dual`] made it.
    pub(crate) is_dual: bool,
}

impl From<Plant> for Problem {
    fn from(plant: Plant) -> Self {
        Self::new(vec![plant])
    }
}

impl Problem {
    /// Plain stability of all the plants.
    pub fn new(plants: Vec<Plant>) -> Self {
        let (region, controller) = (PoleRegion::default(), Controller::Static);
        Self {
            plants,
            region,
            structure: None,
            k_min: None,
            k_max: None,
            max_gain: None,
            controller,
            sampling: None,
            is_dual: false,
        }
    }

    /// The problem of an observer: `A'` and `C'` take the places of `A` and `B`, so that `K'` is the gain `L` of `A - L C`.
    pub fn dual(&self) -> Result<Self> {
        let dual = |plant: &Plant| {
            plant.require_numbers("the observer's plant")?;
            let builder = Plant::state_space(plant.a.transpose(), plant.c.transpose()).dt(plant.dt.clone());
            plant.name.iter().fold(builder, |builder, name| builder.name(name)).build()
        };
        ensure!(
            self.plants.iter().all(|plant| plant.limits == GainLimits::default()),
            "a plant's structure and bounds speak of K, not of an observer's gain"
        );
        let transposed = |pattern: &Option<Pattern>| pattern.as_ref().map(Pattern::transpose);
        let (structure, k_min, k_max) = (transposed(&self.structure), transposed(&self.k_min), transposed(&self.k_max));
        Ok(Self {
            plants: self.plants.iter().map(dual).collect::<Result<_>>()?,
            structure,
            k_min,
            k_max,
            is_dual: !self.is_dual,
            ..self.clone()
        })
    }

    /// Whether a claim about it, transposed, is one about `A - L C`. That changes how results are printed,
    /// and not what is checked.
    pub(crate) fn is_observer(&self) -> bool {
        let is_plain = |plant: &Plant| {
            plant.c == Matrix::identity(plant.states()) && plant.d.is_zero() && plant.limits == GainLimits::default()
        };
        self.is_dual
            && self.controller == Controller::Static
            && self.sampling.is_none()
            && self.plants.iter().all(is_plain)
    }

    /// How messages call a plant.
    pub(crate) fn label(&self, index: usize) -> String {
        match (self.plants.len(), self.plants[index].name()) {
            (1, _) => "the plant".into(),
            (_, Some(name)) => format!("plant {} ({})", index + 1, name.escape_debug()),
            (_, None) => format!("plant {}", index + 1),
        }
    }

    /// The time between two samples of the loop; zero in continuous time. There must be a plant.
    pub(crate) fn period(&self) -> &Rational {
        self.sampling.as_ref().map_or(&self.plants[0].dt, |sampling| &sampling.period)
    }

    pub(crate) fn only_plant(&self, job: &str) -> Result<&Plant> {
        let [plant] = self.plants.as_slice() else {
            bail!("{job} takes one plant, but {} are given", self.plants.len())
        };
        Ok(plant)
    }

    /// The static problem in which to look for a gain. Its controller has every state that the structure allows.
    pub(crate) fn reduce(&self, budget: &Budget) -> Halting<StaticProblem<'_>> {
        self.reduce_with(None, budget)
    }

    /// The static problem in which to judge this one gain, and no other. A PI, PD or PID controller
    /// has only the states that the gain uses, so that an idle integrator or filter is no pole of the loop.
    pub(crate) fn reduce_at(&self, gain: &Matrix, budget: &Budget) -> Halting<StaticProblem<'_>> {
        self.reduce_with(Some(gain), budget)
    }

    fn reduce_with(&self, gain: Option<&Matrix>, budget: &Budget) -> Halting<StaticProblem<'_>> {
        self.check_plants()?;
        ensure!(
            self.controller.as_formula().is_none(),
            "this job takes no formula for a controller; design, tune, certify and analyze do"
        );
        let dt = self.period().clone();
        let user_gains = self.allowed_gains()?;
        let mut wiring = Wiring::new(&self.controller, &user_gains, &dt)?;
        let allowed_states = wiring.as_ref().map_or(0, Wiring::states);
        // A gain of the wrong shape is refused by `to_static`, with a better message than could be given here.
        if let Some(gain) = gain.filter(|gain| gain.shape() == user_gains.shape()) {
            wiring = wiring.map(|wiring| wiring.minimal(gain, &dt, budget)).transpose()?;
        }
        let mut plants = Cow::Borrowed(self.plants.as_slice());
        if let Some(sampling) = &self.sampling {
            plants = plants.iter().map(|plant| sampling.lift(plant, budget)).collect::<Halting<_>>()?;
        }
        let inner = self.region.shapes(&dt, Rounding::Inward, budget)?;
        if let Some(wiring) = &wiring {
            if gain.is_none() {
                wiring.check_states(&user_gains, &inner, budget)?;
            }
            plants = plants
                .iter()
                .map(|plant| budget.check().map(|()| wiring.augment(plant)))
                .collect::<std::result::Result<_, _>>()?;
        }
        Ok(StaticProblem {
            source: self,
            gains: wiring
                .as_ref()
                .map_or(user_gains.clone(), |wiring| GainSet { entries: wiring.to_static(&user_gains.entries) }),
            inner,
            outer: self.region.shapes(&dt, Rounding::Outward, budget)?,
            has_dropped_states: wiring.as_ref().map_or(0, Wiring::states) < allowed_states,
            plants,
            wiring,
            dt,
        })
    }

    /// Refuses plants that one gain cannot serve, and those with delays, ranges or symbols.
    pub(crate) fn check_plants(&self) -> Result<()> {
        let first = self.plants.first().ok_or_else(|| error!("no plant is given"))?;
        limits::check_plant_count(self.plants.len())?;
        for (index, plant) in self.plants.iter().enumerate() {
            plant.require_numbers(&self.label(index))?;
            let signals = |plant: &Plant| format!("{} inputs and {} outputs", plant.inputs(), plant.outputs());
            ensure!(
                signals(plant) == signals(first),
                "{} has {}, but {} has {}: one gain cannot serve both",
                self.label(index),
                signals(plant),
                self.label(0),
                signals(first)
            );
            ensure!(
                plant.dt == first.dt,
                "{} has dt = {}, but {} has dt = {}",
                self.label(index),
                to_brief(&plant.dt),
                self.label(0),
                to_brief(&first.dt)
            );
            if let Controller::Order(states) = self.controller {
                ensure!(
                    states <= limits::STATES - plant.states(),
                    "order {states} takes the loop past the limit of {} states",
                    limits::STATES
                );
            }
        }
        if let Some(sampling) = &self.sampling {
            sampling.validate(first)?;
            ensure!(
                self.controller == Controller::Static || sampling.sub_intervals() == 1,
                "a controller with states cannot have several steps in a period"
            );
        }
        Ok(())
    }

    /// The structure and the bounds, in the layout of the user's `K`. Refuses a controller that does not suit the plants.
    pub(crate) fn allowed_gains(&self) -> Result<GainSet> {
        let first = self.plants.first().ok_or_else(|| error!("no plant is given"))?;
        self.check_controller()?;
        let constant = (first.inputs(), first.outputs());
        let lifted = self.sampling.as_ref().map_or(constant, |sampling| sampling.gain_shape(constant));
        let (rows, columns) = self.controller.gain_shape(lifted);
        let fit = |name: &str, pattern: &Pattern| -> Result<Pattern> {
            let repeated = || {
                self.controller
                    .spread(&self.sampling.as_ref().map_or(pattern.clone(), |sampling| sampling.spread(pattern)))
            };
            let fitted = match pattern.shape() {
                shape if shape == (rows, columns) => pattern.clone(),
                (1, 1) if name != "structure" => Pattern::filled(rows, columns, pattern[(0, 0)].clone()),
                shape if shape == constant => repeated(),
                _ => pattern.clone(),
            };
            ensure!(
                fitted.shape() == (rows, columns),
                "{name} is {}×{}, but K is {rows}×{columns}",
                pattern.rows(),
                pattern.columns()
            );
            Ok(fitted)
        };
        let own = GainLimits { structure: self.structure.clone(), min: self.k_min.clone(), max: self.k_max.clone() };
        let of_plants =
            self.plants.iter().enumerate().map(|(index, plant)| (format!("{}'s ", self.label(index)), &plant.limits));
        let mut demands = Vec::new();
        for (owner, limits) in of_plants.chain([(String::new(), &own)]) {
            for (name, pattern) in
                limits.named().into_iter().filter_map(|(name, pattern)| Some((name, pattern.as_ref()?)))
            {
                let values = fit(name, pattern).map_err(|cause| error!("{owner}{cause}"))?;
                demands.push(Demand {
                    source: format!("{owner}{name}"),
                    values,
                    sets_low: name != "K_max",
                    sets_high: name != "K_min",
                });
            }
        }
        if let Some(most) = &self.max_gain {
            ensure!(most.sign() >= 0, "max-gain is {}, but must not be negative", to_brief(most));
            demands.extend([(-most, true), (most.clone(), false)].map(|(bound, sets_low)| Demand {
                source: "max-gain".into(),
                values: Pattern::filled(rows, columns, Some(bound)),
                sets_low,
                sets_high: !sets_low,
            }));
        }
        GainSet::meeting(rows, columns, &demands)
    }
}

/// A checked problem in the one form that every solver and proof serves: a box of static gains,
/// and shapes for the poles of each closed loop.
#[derive(Clone)]
pub(crate) struct StaticProblem<'a> {
    pub source: &'a Problem,
    pub plants: Cow<'a, [Plant]>,
    pub gains: GainSet,
    /// Rational shapes just inside the asked region. A gain that puts the poles in these is good.
    pub inner: Vec<Shape>,
    /// Rational shapes just around the asked region. Where no gain puts the poles in these, none is good.
    pub outer: Vec<Shape>,
    pub dt: Rational,
    pub wiring: Option<Wiring>,
    /// Whether [`Problem::reduce_at`] left out controller states that its gain does not use.
    pub has_dropped_states: bool,
}

impl StaticProblem<'_> {
    pub fn time(&self) -> Time {
        self.plants[0].time()
    }

    /// The same constraints, for some of the plants.
    pub fn for_plants<'b>(&'b self, plants: &'b [Plant]) -> StaticProblem<'b> {
        let (gains, inner, outer) = (self.gains.clone(), self.inner.clone(), self.outer.clone());
        StaticProblem {
            source: self.source,
            plants: plants.into(),
            gains,
            inner,
            outer,
            dt: self.dt.clone(),
            wiring: self.wiring.clone(),
            has_dropped_states: self.has_dropped_states,
        }
    }

    /// The same problem with the true damping sector in place of its rational approximations.
    pub fn with_exact_sector(&self) -> StaticProblem<'_> {
        let mut exact = self.for_plants(&self.plants);
        for shape in exact.inner.iter_mut().chain(&mut exact.outer) {
            *shape = self.source.region.exact_shape(shape);
        }
        exact
    }

    /// Whether the damping sector has an irrational slope, which `inner` and `outer` only approximate.
    pub fn has_rounded_sector(&self) -> bool {
        self.inner.iter().any(|shape| self.source.region.exact_shape(shape) != *shape)
    }

    /// A sampled plant's matrices are not exact, so no polynomial in the gain speaks of it.
    pub fn is_sampled(&self) -> bool {
        self.source.sampling.is_some()
    }

    pub fn to_user<T: Clone>(&self, gain: &Matrix<T>) -> Matrix<T> {
        self.wiring.as_ref().map_or_else(|| gain.clone(), |wiring| wiring.to_user(gain))
    }

    /// A gain from the user in the static layout, or an error where its shape is wrong.
    pub fn to_static(&self, gain: &Matrix) -> Result<Matrix> {
        GainSet { entries: self.to_user(&self.gains.entries) }.check_shape(gain)?;
        Ok(self.wiring.as_ref().map_or_else(|| gain.clone(), |wiring| wiring.to_static(gain)))
    }

    /// The controller of a gain in the static layout.
    pub fn control_law(&self, gain: &Matrix) -> ControlLaw {
        let without_states = || ControlLaw { model: ControllerModel::of_gain(gain.clone()), integrators: 0 };
        self.wiring.as_ref().map_or_else(without_states, |wiring| wiring.control_law(gain))
    }

    /// The names of the free entries, as a user knows them.
    pub fn gain_names(&self) -> Vec<String> {
        let (rows, columns) = self.gains.shape();
        let places = self.to_user(&Matrix::from_fn(rows, columns, |i, j| (i, j)));
        let (terms, wide) = (self.source.controller.terms(), rows.max(columns) > 9);
        let width = places.columns() / terms;
        let name = |(i, j): (usize, usize)| {
            let stem = if terms == 1 { "K" } else { self.source.controller.actions()[j / width].name() }.to_lowercase();
            if places.rows() * width == 1 {
                stem
            } else {
                format!("{stem}{}{}{}", i + 1, if wide { "_" } else { "" }, j % width + 1)
            }
        };
        let mut names = Matrix::filled(rows, columns, String::new());
        places.positions().for_each(|at| names[places[at]] = name(at));
        self.gains.free().into_iter().map(|at| names[at].clone()).collect()
    }

    pub fn describe_region(&self) -> String {
        self.source.region.describe(&self.dt)
    }
}
