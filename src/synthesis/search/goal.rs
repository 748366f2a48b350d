//! A problem and its settings, in the floating-point form that a search reads.

use super::Subspace;
use super::scales::Scales;
use crate::algebra::shape::FloatShape;
use crate::budget::Budget;
use crate::error::{Halting, ensure};
use crate::model::StaticProblem;
use crate::numeric::Complex;
use crate::numeric::descent::Knowledge;
use crate::synthesis::cost::FloatPlant;
use crate::synthesis::{Combine, Objective, Settings};

pub(crate) struct Goal<'a> {
    pub problem: &'a StaticProblem<'a>,
    pub plants: Vec<FloatPlant<'a>>,
    pub shapes: Vec<FloatShape>,
    /// `None` where any good gain will do.
    pub objective: Option<Objective>,
    pub combine: Combine,
    pub limits: Vec<(Objective, f64)>,
    pub targets: Vec<Complex>,
    pub subspace: Subspace,
    pub scales: Scales,
}

impl<'a> Goal<'a> {
    pub fn new(
        problem: &'a StaticProblem<'a>,
        objective: Option<Objective>,
        settings: &Settings,
        budget: &Budget,
    ) -> Halting<Self> {
        let costs: Vec<Objective> =
            objective.into_iter().chain(settings.limits.iter().map(|&(cost, _)| cost)).collect();
        ensure!(!costs.contains(&Objective::Sensitivity), "the cost sensitivity belongs to place");
        for &(cost, limit) in &settings.limits {
            ensure!(
                limit.is_finite() && (limit > 0.0 || cost == Objective::Abscissa),
                "the limit on {cost} is {limit}, but must be positive and finite"
            );
        }
        let of_channel =
            costs.iter().find(|cost| matches!(cost, Objective::H2 | Objective::Hinf)).filter(|_| problem.is_sampled());
        ensure!(
            of_channel.is_none(),
            "h2 and hinf are not defined for a sampled loop here; use lqr, which counts the cost between the samples"
        );
        ensure!(
            costs.contains(&Objective::Poles) || settings.poles.is_none(),
            "poles are given, but neither the objective nor a limit is the cost poles"
        );
        ensure!(
            !costs.contains(&Objective::Poles) || settings.poles.is_some(),
            "the objective poles needs the poles to aim at"
        );
        if let Some(poles) = &settings.poles {
            problem.plants.iter().try_for_each(|plant| poles.check_count(plant.states()))?;
        }
        let plants: Vec<FloatPlant<'a>> = problem
            .plants
            .iter()
            .map(|plant| budget.check().map(|()| FloatPlant::new(plant)))
            .collect::<Result<_, _>>()?;
        let shapes: Vec<FloatShape> = problem.inner.iter().map(|shape| shape.to_floats()).collect();
        let targets = settings.poles.as_ref().map(|poles| poles.to_floats()).unwrap_or_default();
        Ok(Self {
            subspace: Subspace::new(problem, costs.contains(&Objective::H2), budget)?,
            scales: Scales::new(&plants, &shapes, &targets),
            combine: settings.combine,
            limits: settings.limits.clone(),
            problem,
            plants,
            shapes,
            objective,
            targets,
        })
    }

    /// Takes the natural sizes from poles that are to be placed.
    pub fn aim_at(&mut self, poles: Vec<Complex>) {
        self.scales = Scales::new(&self.plants, &self.shapes, &poles);
    }

    /// The objective, then each limited cost.
    pub fn costs(&self) -> impl Iterator<Item = Objective> {
        self.objective.into_iter().chain(self.limits.iter().map(|&(cost, _)| cost))
    }

    /// Whether the cost has kinks, which slow a descent and call for more of them.
    pub fn is_kinked(&self) -> bool {
        let smooth = |cost: Objective| matches!(cost, Objective::Lqr | Objective::H2 | Objective::Norm);
        !self.costs().all(smooth) || (self.combine == Combine::Max && self.plants.len() > 1)
    }

    /// What is known of the objective's curvature, and is quick enough to form at every step.
    pub fn knowledge(&self) -> Knowledge {
        /// A Hessian by this many entries costs about one evaluation, at any number of states.
        const FEW_ENTRIES: f64 = 40.0;
        /// The operations that a step may take, so that it is over well within a second.
        const MOST_WORK: f64 = 1e9;
        let (entries, mut plants) = (self.subspace.coordinates.len() as f64, self.plants.iter());
        let solve: f64 = plants.clone().map(|plant| (plant.states() as f64).powi(3)).sum();
        let is_quadratic = matches!(self.objective, Some(Objective::Lqr | Objective::LqrWorst | Objective::H2));
        if !is_quadratic || !self.subspace.followers.is_empty() || entries.powi(3) > MOST_WORK {
            Knowledge::Gradient
        } else if self.is_kinked()
            || plants.any(|plant| plant.d.is_some())
            || (entries - FEW_ENTRIES) * solve > MOST_WORK
        {
            Knowledge::Model
        } else {
            Knowledge::Hessian
        }
    }

    /// Whether anything but stability can hold the gain back.
    pub fn is_constrained(&self) -> bool {
        self.problem.source.region != Default::default() || !self.limits.is_empty()
    }

    /// A model of the time of one evaluation, in seconds. Plans rest on it, and not on the clock,
    /// so that a result does not depend on the machine's speed or load.
    pub fn evaluation_time(&self) -> f64 {
        let of_plant = |plant: &FloatPlant<'_>| {
            let n = plant.states() as f64;
            let channel = plant.source.b1.columns().min(plant.source.c1.rows()).min(16) as f64;
            let peaks = if self.costs().any(|cost| cost == Objective::Hinf) { 3.0 + 0.5 * channel } else { 1.0 };
            (1.0 + 0.08 * n * n + 0.003 * n * n * n) * peaks
        };
        1e-6 * (self.plants.iter().map(of_plant).sum::<f64>()
            + 0.002 * (self.subspace.coordinates.len() as f64).powi(2))
    }
}
