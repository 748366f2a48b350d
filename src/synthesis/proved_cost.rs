//! Adding proofs of costs to a result: of the gain's own costs from above, and of all gains' from below.

use super::finish::proof_budget;
use super::optimum::{self, Job};
use super::{Analysis, ClosedLoop, Combine, Design, Objective, Outcome, Settings};
use crate::budget::Budget;
use crate::certificate::costs::{Ceiling, CostClaim, Cover, Goals, Level};
use crate::certificate::{Certificate, Claim};
use crate::error::{Halt, Result};
use crate::exact::Rational;
use crate::exact::decimal::{Direction, from_float, rounded_float};
use crate::exact::rational::RationalExt;
use crate::model::{Problem, Weights};
use crate::prove::costs::{ceiling, digits_for};
use crate::search::in_pool;

/// The shares by which a proved cost exceeds the numerical one. A proof that fails at one is tried at the next.
const SLACKS: [f64; 3] = [1e-4, 9e-4, 2e-2];
/// A cost that is zero up to rounding has no share to add, so it gets this.
const LEAST_LEVEL: f64 = 1e-10;
/// The share of the time that the proofs from above get. Only a large box or plant needs so much.
const SHARE_FROM_ABOVE: f64 = 0.25;

/// Runs a job, and proves what the settings ask for. `given` has covers from other processes.
pub(super) fn run(
    job: Job<'_>,
    problem: &Problem,
    settings: &Settings,
    given: &[Cover],
    budget: &Budget,
) -> Result<Outcome> {
    let decides_limits = job.objective.is_none() && settings.limits.iter().any(|own| own.0.is_provable());
    if !(settings.prove_costs || settings.gap.is_some() || decides_limits) {
        return (job.solve)(problem, settings, budget);
    }
    optimum::check_gap(problem, settings, job.objective)?;
    let is_long = settings.gap.is_some() || (decides_limits && optimum::hindrance(problem, settings).is_none());
    let outcome = (job.solve)(problem, &settings.without_proofs(), &budget.share(if is_long { 0.4 } else { 0.9 }))?;
    in_pool(settings, || {
        let outcome = match outcome {
            Outcome::Unknown(undecided) => optimum::decide_limits(job, problem, settings, undecided, budget),
            outcome => outcome,
        };
        Ok(match outcome {
            Outcome::Found(design) if settings.prove_costs || settings.gap.is_some() => {
                let gap = settings.gap.or(design.globally_optimal.then_some(optimum::GLOBAL_GAP));
                let design = from_above(*design, settings.combine, gap, budget);
                Outcome::Found(optimum::from_below(job, design, settings, gap, given, budget).into())
            }
            outcome => outcome,
        })
    })
}

/// The limits that a certificate can hold, as exact numbers. Of two on one cost, the lower counts.
pub(super) fn provable_goals(
    limits: &[(Objective, f64)],
    weights: &Weights,
    objective: Option<(Objective, Combine)>,
) -> Goals {
    let least = |&cost: &Objective| {
        let limit = limits.iter().filter(|own| own.0 == cost).map(|own| own.1).reduce(f64::min);
        Some((cost, from_float(limit.filter(|_| cost.is_provable())?).ok()?))
    };
    let limits = Objective::ALL.iter().filter_map(least).collect();
    Goals { limits, weights: weights.clone(), objective: objective.filter(|own| own.0.is_provable()) }.trimmed()
}

/// The level that a cost is proved at, where nothing goes wrong.
pub(super) fn first_level(value: f64, gap: Option<f64>) -> Option<Rational> {
    level(value, SLACKS[0].min(gap.unwrap_or(1.0) / 20.0))
}

fn level(value: f64, slack: f64) -> Option<Rational> {
    rounded_float(value * (1.0 + slack), digits_for(20.0 * slack), Direction::Up)
}

/// Adds the design's objective and limits to its certificate, as far as they can be proved.
pub(super) fn from_above(mut design: Design, combine: Combine, gap: Option<f64>, budget: &Budget) -> Design {
    let is_over_ranges = design.certificate.problem().has_ranges();
    let objective = design.objective.map(|cost| (cost, if is_over_ranges { Combine::Max } else { combine }));
    let goals = provable_goals(&design.limits, &design.weights, objective);
    let mut prover = Prover {
        certificate: &design.certificate,
        budget: proof_budget(&budget.share(SHARE_FROM_ABOVE)),
        weights: &design.weights,
        notes: Vec::new(),
    };
    let mut claim = CostClaim { goals, high: None, ceilings: Vec::new(), low: None };
    if let Some(((cost, combine), value)) = claim.goals.objective.zip(design.value) {
        let of_plant =
            |own: &ClosedLoop| own.costs.get(&cost).copied().filter(|_| combine == Combine::Sum).unwrap_or(value);
        claim.ceilings = prover.objective(cost, &Vec::from_iter(design.loops.iter().map(of_plant)), gap);
        claim.high = (!claim.ceilings.is_empty())
            .then(|| combine.exactly(claim.ceilings.iter().map(|own| own.level.value.clone())));
    }
    let (certificate, notes) = prover.finish(claim);
    design.notes.extend(notes);
    Design { certificate, ..design }
}

/// Adds the limits that an analysed gain keeps to its certificate.
pub(super) fn add_limits(analysis: &mut Analysis, budget: &Budget) {
    let Some(certificate) = analysis.certificate.as_ref().filter(|_| analysis.acceptable == Some(true)) else { return };
    let prover = Prover { certificate, budget: proof_budget(budget), weights: &analysis.weights, notes: Vec::new() };
    let goals = provable_goals(&analysis.limits, &analysis.weights, None);
    let (certificate, notes) = prover.finish(CostClaim { goals, high: None, ceilings: Vec::new(), low: None });
    analysis.certificate = Some(certificate);
    analysis.notes.extend(notes);
}

struct Prover<'a> {
    certificate: &'a Certificate,
    weights: &'a Weights,
    budget: Budget,
    notes: Vec<String>,
}

impl Prover<'_> {
    /// The evidence at the lowest of the rising levels that has some, or else why there is none.
    fn ceiling(
        &self,
        plant: usize,
        cost: Objective,
        levels: impl IntoIterator<Item = Rational>,
    ) -> std::result::Result<Ceiling, String> {
        let (problem, gain) = (self.certificate.problem(), self.certificate.gain().ok_or("there is no gain")?);
        if problem.sampling.is_some() {
            return Err("the matrices of a sampled loop are not exact".into());
        }
        if !cost.is_peak() && problem.plants[plant].has_delay() {
            return Err("with a delay, only peaks are".into());
        }
        let levels = Vec::from_iter(levels.into_iter().map(|value| Level { plant, cost, value }));
        match ceiling(problem, gain, self.weights, &levels, &self.budget) {
            Ok(found) => found.ok_or_else(|| "no evidence was found".into()),
            Err(Halt::Exhausted(cause)) => Err(format!("{cause} for that proof")),
            Err(Halt::Input(cause)) => Err(cause.to_string()),
        }
    }

    /// A ceiling a little above each plant's value, or none at all.
    fn objective(&mut self, cost: Objective, values: &[f64], gap: Option<f64>) -> Vec<Ceiling> {
        let of_plant = |(plant, &value): (usize, &f64)| {
            let above_noise =
                (value < 1e3 * LEAST_LEVEL).then(|| level(value + LEAST_LEVEL / 2.0, SLACKS[1])).flatten();
            let mut levels = Vec::from_iter(
                [
                    first_level(value, gap),
                    level(value, SLACKS[0]),
                    level(value, SLACKS[1]),
                    above_noise,
                    level(value, SLACKS[2]),
                ]
                .into_iter()
                .flatten(),
            );
            levels.sort();
            levels.dedup();
            self.ceiling(plant, cost, levels)
        };
        let found = values.iter().enumerate().map(of_plant).collect::<std::result::Result<Vec<_>, _>>();
        let is_loose = |(own, value): (&Ceiling, &f64)| own.level.value.to_float() > 1.001 * value + LEAST_LEVEL;
        match &found {
            Ok(found) if found.iter().zip(values).any(is_loose) => {
                self.notes.push(format!(
                    "no bound within 0.1% of the numerical {cost} could be proved, so that value may be too low"
                ));
            }
            Ok(_) => {}
            Err(cause) => self.notes.push(format!("{cost} is not proved: {cause}")),
        }
        found.unwrap_or_default()
    }

    /// Proves the limits, and leaves out of the claim what has no proof.
    fn finish(mut self, mut claim: CostClaim) -> (Certificate, Vec<String>) {
        let plants = self.certificate.problem().plants.len();
        for (cost, limit) in std::mem::take(&mut claim.goals.limits) {
            let is_known = |plant: usize| {
                claim
                    .ceilings
                    .iter()
                    .any(|own| (own.level.plant, own.level.cost) == (plant, cost) && own.level.value <= limit)
            };
            let found =
                (0..plants).filter(|&plant| !is_known(plant)).map(|plant| self.ceiling(plant, cost, [limit.clone()]));
            match found.collect::<std::result::Result<Vec<_>, _>>() {
                Ok(found) => {
                    claim.ceilings.extend(found);
                    claim.goals.limits.push((cost, limit));
                }
                Err(cause) => self.notes.push(format!("the limit on {cost} is not proved: {cause}")),
            }
        }
        claim.goals.objective = claim.goals.objective.filter(|_| claim.high.is_some());
        claim.goals = claim.goals.trimmed();
        let mut certificate = self.certificate.clone();
        if !claim.ceilings.is_empty() {
            certificate.claim = Claim::WithCosts { claim: certificate.claim.into(), costs: claim.into() };
        }
        (certificate, self.notes)
    }
}
