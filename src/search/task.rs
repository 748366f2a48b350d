//! A problem and its goals, in the floating-point form that a search reads.

use super::constants::{FEW_ENTRIES, LEAST_MODELLED_STATES, MOST_STEP_WORK};
use super::scales::Scales;
use super::settings::Settings;
use super::subspace::Subspace;
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::cost::{FloatPlant, Traits, cost_of};
use crate::error::{Halting, ensure};
use crate::model::{Combine, Goal, Measure, Objective, StaticProblem};
use crate::numeric::Complex;
use crate::numeric::descent::Knowledge;

pub(crate) struct Task<'a> {
    pub problem: &'a StaticProblem<'a>,
    pub plants: Vec<FloatPlant<'a>>,
    pub shapes: Vec<FloatShape>,
    /// Where none has a share of the objective, any gain that meets the limits will do.
    pub goals: Vec<Goal>,
    /// Those of each goal's cost.
    pub traits: Vec<Traits>,
    pub combine: Combine,
    /// The poles that a goal aims at, if any does.
    pub targets: Vec<Complex>,
    pub subspace: Subspace,
    pub scales: Scales,
}

impl<'a> Task<'a> {
    /// The task of minimizing `objective` under the limits of the settings.
    pub fn new(
        problem: &'a StaticProblem<'a>,
        objective: Option<Objective>,
        settings: &Settings,
        budget: &Budget,
    ) -> Halting<Self> {
        Self::with_goals(problem, settings.goals(objective)?, settings.combine, budget)
    }

    pub fn with_goals(
        problem: &'a StaticProblem<'a>,
        goals: Vec<Goal>,
        combine: Combine,
        budget: &Budget,
    ) -> Halting<Self> {
        let mut targets = Vec::new();
        for goal in &goals {
            ensure!(
                !problem.is_sampled() || goal.measure.channel().is_none_or(|channel| channel.survives_sampling()),
                "{} is not defined for a sampled loop here; use lqr, which counts the cost between the samples",
                goal.name
            );
            if let Measure::PoleDistance(poles) = &goal.measure {
                problem.plants.iter().try_for_each(|plant| poles.check_count(plant.states()))?;
                targets = poles.to_floats();
            }
        }
        let plants = problem.plants.iter().map(|plant| budget.check().map(|()| FloatPlant::new(plant)));
        let plants: Vec<FloatPlant<'a>> = plants.collect::<Result<_, _>>()?;
        let shapes: Vec<FloatShape> = problem.inner.iter().map(|shape| shape.to_floats()).collect();
        Ok(Self {
            subspace: Subspace::new(problem, &goals, budget)?,
            scales: Scales::new(&plants, &shapes, &targets),
            traits: goals.iter().map(|goal| cost_of(&goal.measure, &plants[0]).traits()).collect(),
            problem,
            plants,
            shapes,
            goals,
            combine,
            targets,
        })
    }

    /// The same task on models of its plants. The natural sizes stay those of the plants.
    pub(super) fn on_plants(&self, plants: Vec<FloatPlant<'a>>) -> Self {
        Self {
            traits: self.goals.iter().map(|goal| cost_of(&goal.measure, &plants[0]).traits()).collect(),
            plants,
            shapes: self.shapes.clone(),
            goals: self.goals.clone(),
            targets: self.targets.clone(),
            subspace: self.subspace.clone(),
            scales: self.scales.clone(),
            ..*self
        }
    }

    /// Takes the natural sizes from poles that are to be placed.
    pub fn aim_at(&mut self, poles: &[Complex]) {
        self.scales = Scales::new(&self.plants, &self.shapes, poles);
    }

    /// The terms of the objective, each as the index of its goal and its share.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.goals.iter().enumerate().filter_map(|(index, goal)| Some((index, goal.share()?)))
    }

    /// The limits, each with the index of its goal.
    pub fn limits(&self) -> impl Iterator<Item = (usize, f64)> {
        self.goals.iter().enumerate().filter_map(|(index, goal)| Some((index, goal.limit()?)))
    }

    /// Whether a goal's cost on a plant enters the objective. A sum takes a cost of the gain alone only once.
    pub fn counts(&self, goal: usize, plant: usize) -> bool {
        plant == 0 || self.combine == Combine::Max || self.traits[goal].depends_on_plant
    }

    pub fn has_objective(&self) -> bool {
        self.terms().next().is_some()
    }

    pub fn has_limits(&self) -> bool {
        self.limits().next().is_some()
    }

    /// The goal whose measure is the whole objective, where there is one.
    pub fn objective(&self) -> Option<&Goal> {
        let mut terms = self.terms();
        match (terms.next(), terms.next()) {
            (Some((index, 1.0)), None) => Some(&self.goals[index]),
            _ => None,
        }
    }

    /// The name of that goal.
    pub fn objective_name(&self) -> Option<Objective> {
        self.objective().map(|goal| goal.name)
    }

    /// Whether some term of the objective has a trait.
    pub fn any_term(&self, has_trait: impl Fn(&Traits) -> bool) -> bool {
        self.terms().any(|(index, _)| has_trait(&self.traits[index]))
    }

    pub fn minimizes_abscissa(&self) -> bool {
        self.objective().is_some_and(|goal| goal.measure == Measure::Abscissa)
    }

    /// Whether the gain must be capped, because the objective may not hold it back.
    pub fn is_capped(&self) -> bool {
        self.has_objective() && !self.any_term(|traits| traits.is_coercive)
    }

    /// Whether a cost has kinks, which slow a descent and call for more of them.
    pub fn is_kinked(&self) -> bool {
        !self.traits.iter().all(|traits| traits.is_smooth) || (self.combine == Combine::Max && self.plants.len() > 1)
    }

    /// Whether the plants have so many states that each evaluation counts.
    pub fn is_large(&self) -> bool {
        self.plants.iter().all(|plant| plant.states() >= LEAST_MODELLED_STATES)
    }

    /// Whether anything but stability can hold the gain back.
    pub fn is_constrained(&self) -> bool {
        self.problem.source.region != Default::default() || self.has_limits()
    }

    /// What is known of the objective's curvature, and is quick enough to form at every step.
    pub fn knowledge(&self) -> Knowledge {
        let entries = self.subspace.coordinates.len() as f64;
        let solve: f64 = self.plants.iter().map(|plant| (plant.states() as f64).powi(3)).sum();
        let has_hessian = self.has_objective() && !self.any_term(|traits| !traits.has_hessian);
        if !has_hessian || !self.subspace.followers.is_empty() || entries.powi(3) > MOST_STEP_WORK {
            Knowledge::Gradient
        } else if self.is_kinked()
            || self.plants.iter().any(|plant| plant.d.is_some())
            || (entries - FEW_ENTRIES) * solve > MOST_STEP_WORK
        {
            Knowledge::Model
        } else {
            Knowledge::Hessian
        }
    }

    /// A model of the time of one evaluation, in seconds. Its coefficients are a fit to measured times.
    pub fn evaluation_time(&self) -> f64 {
        let schur_form = |plant: &FloatPlant<'_>| {
            let n = plant.states() as f64;
            1.0 + 0.08 * n * n + 0.003 * n * n * n
        };
        let work = 1.0 + self.traits.iter().map(|traits| traits.work - 1.0).sum::<f64>();
        let update = 0.002 * (self.subspace.coordinates.len() as f64).powi(2);
        1e-6 * (work * self.plants.iter().map(schur_form).sum::<f64>() + update)
    }
}
