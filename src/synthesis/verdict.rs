//! Deciding where the poles of one given gain lie, for each kind of loop.

use std::collections::HashMap;

use super::figures::gain_norm;
use super::finish::proof_budget;
use super::measure::describe_loop;
use super::{ClosedLoop, Objective};
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Certificate, Claim};
use crate::cost::FloatPlant;
use crate::error::{Halting, Result, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::loops::{LoopResponse, OpenLoop};
use crate::model::{Goal, PoleRegion, Poles, Problem, Role, Rounding, StaticProblem};
use crate::numeric::Complex;
use crate::prove::delayed::{self, DelayVerdict, Stability};
use crate::prove::witness::{prove, witnesses};

/// What is known of a gain's loops. `None` stands for what could not be decided.
#[derive(Default)]
pub(super) struct Verdict {
    /// For each plant, whether its loop is stable.
    pub stable: Vec<Option<bool>>,
    /// For each plant, whether the poles are in the region.
    pub inside: Vec<Option<bool>>,
    /// Each loop with its poles, and the costs of its state-space model.
    pub loops: Vec<ClosedLoop>,
    pub certificate: Option<Certificate>,
    /// Why something could not be decided, where more is known than that it could not.
    pub doubt: Option<String>,
    pub notes: Vec<String>,
}

/// The costs to compute, none of which belongs to a classical loop, and the targets of the cost `poles`.
type Costs<'a> = (&'a [Objective], Option<&'a Poles>);

impl Verdict {
    pub fn of(problem: &Problem, gain: &Matrix, costs: Costs<'_>, budget: &Budget) -> Halting<Self> {
        let mut verdict = match problem.controller.as_formula() {
            _ if problem.has_delays() => Self::with_delays(problem, gain, costs, budget)?,
            Some(_) => Self::of_formula(problem, gain, costs, budget)?,
            None => return Self::of_static_problem(problem, gain, costs, budget),
        };
        for closed in verdict.loops.iter_mut().filter(|_| costs.0.contains(&Objective::Norm)) {
            closed.costs.insert(Objective::Norm, gain_norm(gain));
        }
        Ok(verdict)
    }

    fn of_static_problem(
        problem: &Problem,
        gain: &Matrix,
        (names, targets): Costs<'_>,
        budget: &Budget,
    ) -> Halting<Self> {
        let reduced = problem.reduce_at(gain, budget)?;
        let fixed = reduced.to_static(gain)?;
        for (index, plant) in reduced.plants.iter().enumerate() {
            ensure!(
                plant.state_gain(&fixed, budget)?.is_some(),
                "the loop of {} is ill-posed: I + K D is singular",
                problem.label(index)
            );
            targets.iter().try_for_each(|poles| poles.check_count(plant.states()))?;
        }
        let goals =
            names.iter().map(|&name| Goal::named(name, Role::Share(1.0), targets)).collect::<Result<Vec<_>>>()?;
        let certificate = prove(&reduced, &fixed, &budget.share(0.7)).ok().flatten();
        let plain = PoleRegion::default().shapes(&reduced.dt, Rounding::Inward, budget)?;
        let mut verdict = Self::default();
        for plant in reduced.plants.iter() {
            let (float_plant, alone) = (FloatPlant::new(plant), reduced.for_plants(std::slice::from_ref(plant)));
            let holds = |inner: &[_], outer: &[_]| {
                certificate.as_ref().map(|_| true).or_else(|| {
                    let poles = describe_loop(&float_plant, &fixed, &[], &[], budget).poles;
                    decide(&alone, &fixed, inner, outer, &poles, budget).ok().flatten()
                })
            };
            let (is_stable, exact) = (holds(&plain, &plain), alone.with_exact_sector());
            let is_inside = if reduced.inner == plain { is_stable } else { holds(&exact.inner, &exact.outer) };
            let proved = match (is_inside, is_stable) {
                (Some(true), _) => exact.outer.as_slice(),
                (_, Some(true)) => &plain,
                _ => &[],
            };
            verdict.stable.push(is_stable);
            verdict.inside.push(is_inside);
            verdict.loops.push(describe_loop(&float_plant, &fixed, &goals, proved, &proof_budget(budget)));
        }
        Ok(Self { certificate, ..verdict })
    }

    fn of_formula(problem: &Problem, gain: &Matrix, costs: Costs<'_>, budget: &Budget) -> Halting<Self> {
        let (realized, realization) = problem.realized(gain, budget)?;
        let mut verdict = Self::of_static_problem(&realized, &realization, costs, budget)?;
        let is_allowed = problem.allowed_gains()?.violation(gain).is_none();
        verdict.certificate = verdict.certificate.filter(|_| is_allowed).and_then(|own| {
            let Claim::Stabilized { witnesses, .. } = own.claim else { return None };
            let claim = Claim::Stabilized { gain: gain.clone(), witnesses, is_minimal: false };
            Some(Certificate { problem: problem.clone(), claim })
        });
        Ok(verdict)
    }

    fn with_delays(problem: &Problem, gain: &Matrix, (names, targets): Costs<'_>, budget: &Budget) -> Halting<Self> {
        ensure!(targets.is_none(), "a loop with a delay has infinitely many poles, so it has no cost poles");
        let mut verdict = Self::default();
        if let DelayVerdict::Proved(certificate) = delayed::judge(problem, gain, &budget.share(0.5))? {
            verdict.certificate = Some(*certificate);
        }
        let of_model =
            Vec::from_iter(names.iter().copied().filter(|name| ![Objective::Norm, Objective::Abscissa].contains(name)));
        for (index, plant) in problem.plants.iter().enumerate() {
            let alone = |plant| Problem { plants: vec![plant], ..problem.clone() };
            let mut holds = |decay: &Rational| -> Halting<Option<bool>> {
                if verdict.certificate.is_some() {
                    return Ok(Some(true));
                }
                Ok(match delayed::poles(&alone(plant.clone()), gain, decay, budget)? {
                    Stability::Stable(_) => Some(true),
                    Stability::Unstable(_) => Some(false),
                    Stability::Undecided(reason) => verdict.doubt.replace(reason).and(None),
                })
            };
            let is_stable = holds(&Rational::zero())?;
            let is_inside = problem.region.decay.as_ref().map_or(Ok(is_stable), holds)?;
            let poles = LoopResponse::new(problem, index, gain, budget).map(|own| own.poles()).unwrap_or_default();
            let mut costs: HashMap<Objective, f64> = of_model.iter().map(|&name| (name, f64::INFINITY)).collect();
            if !of_model.is_empty() && is_stable == Some(true) {
                let guide = alone(plant.with_pade(OpenLoop::ACCURATE_ORDER));
                costs = Self::of(&guide, gain, (&of_model, None), budget)?.loops.remove(0).costs;
            }
            // An unstable loop can have all its slow poles on the left, and its unstable ones beyond them.
            let abscissa = poles.first().map(|pole| pole.re).filter(|&own| own >= 0.0 || is_stable != Some(false));
            costs.extend(
                names.contains(&Objective::Abscissa).then(|| (Objective::Abscissa, abscissa.unwrap_or(f64::NAN))),
            );
            verdict.stable.push(is_stable);
            verdict.inside.push(is_inside);
            verdict.loops.push(ClosedLoop { poles, costs, margins: None, doubts: Vec::new() });
        }
        let note = |name: &Objective| {
            format!("{name} is that of a Padé model of order {} for each delay", OpenLoop::ACCURATE_ORDER)
        };
        Ok(Self { notes: of_model.iter().map(note).collect(), ..verdict })
    }
}

/// Whether the poles are inside the shapes, which `inner` and `outer` approximate from both sides.
fn decide(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    inner: &[Shape],
    outer: &[Shape],
    poles: &[Complex],
    budget: &Budget,
) -> Budgeted<Option<bool>> {
    if witnesses(problem, gain, inner, budget)?.is_some() {
        return Ok(Some(true));
    }
    // Routh's test is a decision, but a sampled loop has only Lyapunov's, whose failure shows nothing.
    let is_outside = match problem.is_sampled() {
        true => poles.iter().any(|&pole| outer.iter().any(|shape| shape.to_floats().excess(pole) > 1e-6)),
        false => inner == outer || witnesses(problem, gain, outer, budget)?.is_none(),
    };
    Ok(is_outside.then_some(false))
}
