//! Claims about costs: that a gain costs at most so much, and that no gain costs less.

mod ceiling;
mod cover;
mod floor;
mod forms;
mod inequality;
mod loop_space;
pub(crate) mod products;
mod storage;

pub(crate) use ceiling::{Ceiling, CeilingProof, cost_family, supply};
pub(crate) use cover::{Cover, Leaf, Term};
pub(crate) use floor::{Floor, OpenLoop};
pub(crate) use forms::Forms;
pub(crate) use inequality::{Inequality, Probe};
pub(crate) use loop_space::{Frame, GainBlock, LoopSpace, Polynomials, Response, gain_blocks};
pub(crate) use storage::{Storage, dissipation};

use super::{Check, flaw, require};
use crate::budget::Budget;
use crate::error::Halting;
use crate::exact::decimal::to_text;
use crate::exact::rational::RationalExt;
use crate::exact::{Fractions, Matrix, Rational, Ring};
use crate::model::{Combine, Objective, Point, Problem, Weights};

/// The costs that a claim speaks of.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Goals {
    /// An allowed gain keeps each of these costs at or below its limit, for each plant.
    pub limits: Vec<(Objective, Rational)>,
    pub weights: Weights,
    pub objective: Option<(Objective, Combine)>,
}

/// What a certificate adds to the claim that a gain is good.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CostClaim {
    pub goals: Goals,
    /// The gain's objective is at most this.
    pub high: Option<Rational>,
    /// The evidence for `high` and for the limits.
    pub ceilings: Vec<Ceiling>,
    /// No allowed gain has a lower objective.
    pub low: Option<(Rational, Exclusion)>,
}

/// The evidence that no good gain within the limits costs less than some level, or that there is no such gain at all.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Exclusion {
    /// Not even a controller that knows the state does.
    Floors(Vec<Floor>),
    /// There is a cover of all gains for the controller with all its states, and one for each idle case.
    Covers(Vec<Cover>),
    /// None does for the plants at these points of the box.
    AtPoints(Vec<Point>, Box<Exclusion>),
}

/// A cost of one plant, and a level for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Level {
    pub plant: usize,
    pub cost: Objective,
    pub value: Rational,
}

impl Level {
    /// The level for the cost's quadratic form. `lqr` is the square of a norm, and the other costs are norms.
    pub fn squared(&self) -> Rational {
        if self.cost == Objective::Lqr { self.value.clone() } else { self.value.power(2) }
    }
}

impl Goals {
    /// Each cost once.
    pub fn costs(&self) -> Vec<Objective> {
        let is_named = |cost: &Objective| {
            self.objective.is_some_and(|own| own.0 == *cost) || self.limits.iter().any(|own| own.0 == *cost)
        };
        Objective::ALL.iter().copied().filter(is_named).collect()
    }

    /// The same goals without weights that no cost reads.
    pub fn trimmed(self) -> Self {
        if self.costs().contains(&Objective::Mixed) { self } else { Self { weights: Weights::default(), ..self } }
    }

    /// The limits, as `ms ≤ 1.4 and mt ≤ 1.4`.
    pub fn describe_limits(&self) -> String {
        Vec::from_iter(self.limits.iter().map(|(cost, limit)| format!("{cost} ≤ {}", to_text(limit)))).join(" and ")
    }

    /// A bound from below needs a cost that is a square. A plant's weights may be indefinite by a rounding error.
    pub fn check_weights(&self, problem: &Problem, budget: &Budget) -> Check {
        for plant in problem.plants.iter().filter(|_| self.costs().contains(&Objective::Lqr)) {
            let weight = Fractions::of(&plant.joint_weight());
            let weight = weight.plus(&weight.transposed());
            let is_semidefinite = weight.is_definite_but_for_zeros(budget)? || weight.top.inertia(budget)?.1 == 0;
            require!(is_semidefinite, "the weights are not exactly positive semidefinite");
        }
        Ok(())
    }

    /// `lqr` weighs the integrators' states, so it is another cost where an idle case moves them to the other side.
    pub fn check_cases(&self, cases: &[Problem], budget: &Budget) -> Halting<Check> {
        let side = |case: &Problem| Ok(case.reduce(budget)?.wiring.and_then(|wiring| wiring.integrates_inputs()));
        let sides = Vec::from_iter(cases.iter().map(side).collect::<Halting<Vec<_>>>()?.into_iter().flatten());
        let is_one_cost = sides.iter().all(|side| *side == sides[0]) || !self.costs().contains(&Objective::Lqr);
        Ok(if is_one_cost { Ok(()) } else { Err(flaw!("lqr would weigh other integrators where some are idle")) })
    }

    /// The outer error is for a problem or weights that are bad input.
    fn check(&self, problem: &Problem, budget: &Budget) -> Halting<Check> {
        problem.allowed_gains()?;
        let first = &problem.plants[0];
        self.weights.check((first.inputs(), first.outputs()), problem.period(), budget)?;
        let is_known = || {
            require!(problem.sampling.is_none() && !problem.is_dual, "no cost is proved for sampling or an observer");
            require!(self.costs().iter().all(|cost| cost.is_provable()), "one of the costs has no proof");
            require!(self.costs().contains(&Objective::Mixed) != self.weights.is_empty(), "only mixed has weights");
            Ok(())
        };
        Ok(is_known())
    }

    pub fn is_beyond_limit(&self, level: &Level) -> bool {
        self.limits.iter().any(|(cost, limit)| *cost == level.cost && level.value > *limit)
    }

    /// Whether some facts rule out every allowed gain whose objective is below `low`, or every one where that is `None`.
    /// Each fact is a list of levels, of which a good gain reaches at least one.
    fn rule_out(&self, facts: &[Vec<&Level>], low: Option<&Rational>) -> bool {
        let mut least = Vec::<(Option<usize>, &Rational)>::new();
        for fact in facts {
            let open = Vec::from_iter(fact.iter().filter(|level| !self.is_beyond_limit(level)));
            let Some(lowest) = open.iter().min_by_key(|level| &level.value) else { return true };
            if open.iter().all(|level| self.objective.is_some_and(|own| own.0 == level.cost)) {
                let plant = open.iter().all(|level| level.plant == lowest.plant).then_some(lowest.plant);
                least.push((plant, &lowest.value));
            }
        }
        let (Some(low), Some((_, combine))) = (low, self.objective) else { return false };
        // No cost is negative, so one plant's cost bounds the sum, and the costs of different plants add up.
        let are_apart = least.windows(2).all(|pair| pair[0].0.is_some() && pair[0].0 < pair[1].0);
        let sum = Rational::total(least.iter().map(|own| own.1.clone()));
        low.sign() <= 0 || least.iter().any(|own| own.1 >= low) || (combine == Combine::Sum && are_apart && sum >= *low)
    }
}

impl CostClaim {
    /// Checks the costs of a gain whose poles are known to be in the region, which lies within that of stability.
    pub fn check(&self, problem: &Problem, gain: &Matrix, budget: &Budget) -> Halting<Check> {
        if let Err(failure) = self.goals.check(problem, budget)?.and_then(|()| self.check_levels(problem)) {
            return Ok(Err(failure));
        }
        for ceiling in &self.ceilings {
            if let Err(failure) = ceiling.check(problem, gain, &self.goals.weights, budget)? {
                return Ok(Err(failure));
            }
        }
        self.low.as_ref().map_or(Ok(Ok(())), |(low, own)| own.check(problem, &self.goals, Some(low), budget))
    }

    /// Whether the levels of the ceilings amount to the limits and to `high`.
    fn check_levels(&self, problem: &Problem) -> Check {
        let (costs, plants) = (self.goals.costs(), problem.plants.len());
        let is_asked = |level: &Level| costs.contains(&level.cost) && level.plant < plants && level.value.sign() >= 0;
        require!(self.ceilings.iter().all(|own| is_asked(&own.level)), "a bound is for another cost or plant");
        let levels = |cost: Objective| {
            let of_plant = |plant: usize| {
                let own =
                    self.ceilings.iter().map(|own| &own.level).filter(|own| (own.plant, own.cost) == (plant, cost));
                own.map(|own| own.value.clone())
                    .min()
                    .ok_or_else(|| flaw!("{cost} has no bound for {}", problem.label(plant)))
            };
            (0..plants).map(of_plant).collect::<Check<Vec<_>>>()
        };
        for (cost, limit) in &self.goals.limits {
            require!(levels(*cost)?.iter().all(|level| level <= limit), "the bounds on {cost} exceed its limit");
        }
        let Some((cost, combine)) = self.goals.objective else {
            require!(self.high.is_none() && self.low.is_none(), "high and low need an objective");
            return Ok(());
        };
        let Some(high) = &self.high else { return Ok(()) };
        require!(combine.exactly(levels(cost)?) <= *high, "the bounds on {cost} exceed high");
        Ok(())
    }
}

impl Exclusion {
    /// Checks that no good gain within the limits has an objective below `low`, or that there is none where that is `None`.
    pub fn check(&self, problem: &Problem, goals: &Goals, low: Option<&Rational>, budget: &Budget) -> Halting<Check> {
        if let Err(failure) = goals.check(problem, budget)?.and_then(|()| goals.check_weights(problem, budget)) {
            return Ok(Err(failure));
        }
        match self {
            _ if problem.has_delays() => Ok(Err(flaw!("no lower bound takes the delays into account"))),
            Self::AtPoints(points, inner) if problem.has_ranges() => {
                let ranges = problem.parameter_box()?;
                let is_worst = problem.plants.len() == 1 || goals.objective.is_none_or(|own| own.1 == Combine::Max);
                if points.is_empty() || !points.iter().all(|own| ranges.contains(own)) || !is_worst {
                    return Ok(Err(flaw!(
                        "the evidence needs points in the box, and a cost that is the worst of the plants'"
                    )));
                }
                let goals = Goals { objective: goals.objective.map(|own| (own.0, Combine::Max)), ..goals.clone() };
                inner.check(&problem.at_each(&ranges, points)?, &goals, low, budget)
            }
            Self::Floors(floors) if !problem.has_ranges() => {
                problem.check_plants()?;
                Ok(floors.iter().try_for_each(|floor| floor.check(problem, budget)).and_then(|()| {
                    let facts = Vec::from_iter(floors.iter().map(|floor| vec![&floor.level]));
                    require!(goals.rule_out(&facts, low), "the bounds for state feedback fall short of the claim");
                    Ok(())
                }))
            }
            Self::Covers(covers) if !problem.has_ranges() => {
                let cases = problem.with_idle_cases(budget)?;
                if let Err(failure) = goals.check_cases(&cases, budget)? {
                    return Ok(Err(failure));
                }
                if cases.len() != covers.len() {
                    return Ok(Err(flaw!(
                        "the controller needs {} covers, with those for its idle states",
                        cases.len()
                    )));
                }
                for (case, cover) in cases.iter().zip(covers) {
                    if let Err(failure) = cover.check(&case.reduce(budget)?, goals, low, budget) {
                        return Ok(Err(failure));
                    }
                }
                Ok(Ok(()))
            }
            _ => Ok(Err(flaw!("evidence at points is for plants with ranges, and they have no other"))),
        }
    }
}
