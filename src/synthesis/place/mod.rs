//! The job `place`: gains that give the closed loop exactly the poles asked for.

mod algebraic;
mod digits;
mod eigenstructure;
mod numerical;
mod solution;
mod state;

pub use self::solution::Placement;
use self::solution::{Answer, Chooser};
use super::finish::proof_budget;
use super::{Method, Objective, Outcome, Settings};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Certificate, Claim, Side, Unplaceable, passes};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::krylov;
use crate::model::{PoleRegion, Poles, Problem, StaticProblem};
use crate::numeric::Mat;
use crate::prove::Infeasible;
use crate::prove::reason::{describe_root, hidden_mode};
use crate::search::{Task, in_pool};

/// Places the poles of one plant, by state feedback or by output feedback with any structure.
///
/// Where there is a choice, the gain minimizes the objective, which is `norm` by default.
pub fn place(problem: &Problem, poles: &Poles, settings: &Settings, budget: &Budget) -> Result<Outcome<Placement>> {
    problem.only_plant("place")?;
    ensure!(problem.sampling.is_none(), "place needs exact matrices; give the sampled plant as a discrete one");
    ensure!(problem.region == PoleRegion::default(), "poles and a pole region cannot be asked for together");
    ensure!(
        settings.method == Method::Auto && settings.limits.is_empty() && settings.poles.is_none(),
        "place takes no method, limits or second set of poles"
    );
    ensure!(
        !matches!(settings.objective, Some(Objective::Abscissa | Objective::Poles)),
        "that objective is the same for every gain with these poles"
    );
    in_pool(settings, || settle(solve(problem, poles, settings, budget), Outcome::out_of_budget))
}

fn solve(problem: &Problem, poles: &Poles, settings: &Settings, budget: &Budget) -> Halting<Outcome<Placement>> {
    let (reduced, objective) = (problem.reduce(budget)?, settings.objective.unwrap_or(Objective::Norm));
    let (plant, entries) = (&reduced.plants[0], reduced.gains.entries.entries());
    poles.check_count(plant.states())?;
    ensure!(
        entries.iter().all(|entry| entry.fixed().is_some() || !entry.is_bounded()),
        "place cannot keep bounds on the gain; use design with the objective poles"
    );
    let of_loop = Some(objective).filter(|cost| !matches!(cost, Objective::Norm | Objective::Sensitivity));
    ensure!(
        of_loop.is_none() || digits::is_stable(&reduced, poles, &Default::default()),
        "the cost {objective} is infinite for these poles, which are not stable"
    );
    let sees_all = reduced.gains.is_unconstrained() && plant.c.independent_columns(budget)?.len() == plant.states();
    ensure!(
        sees_all || objective != Objective::Sensitivity,
        "the cost sensitivity needs the whole state and a free gain"
    );
    ensure!(
        !sees_all || settings.start.is_none(),
        "by state feedback, place searches over eigenvectors and takes no start"
    );
    let mut task = Task::new(&reduced, of_loop, settings, budget)?;
    task.aim_at(&poles.to_floats());
    let chooser = Chooser { task: &task, poles, objective, settings };
    let answer = match hidden_obstacle(&reduced, poles, &budget.share(0.3)).ok().flatten() {
        Some(evidence) => Answer::Impossible(evidence),
        None if sees_all => state::solve(&chooser, budget)?,
        None => algebraic::solve(&chooser, budget)?,
    };
    let budget = proof_budget(budget);
    match answer {
        Answer::Impossible(evidence) => Ok(refute(&reduced, poles, evidence, &budget)?),
        Answer::Isolated(solutions, complete) => digits::finish(&chooser, solutions, Some(complete), &budget),
        Answer::Members(solutions) => digits::finish(&chooser, solutions, None, &budget),
    }
}

fn hidden_obstacle(problem: &StaticProblem<'_>, poles: &Poles, budget: &Budget) -> Budgeted<Option<Unplaceable>> {
    for side in [Side::Input, Side::Output] {
        let (a, b) = side.pair(&problem.plants[0], &problem.gains);
        let evidence = Unplaceable::HiddenMode { side, basis: krylov::unreachable(&a, &b, budget)? };
        if passes(evidence.check(problem, poles, budget))? {
            return Ok(Some(evidence));
        }
    }
    Ok(None)
}

fn refute(
    problem: &StaticProblem<'_>,
    poles: &Poles,
    evidence: Unplaceable,
    budget: &Budget,
) -> Budgeted<Outcome<Placement>> {
    use crate::algebra::Univariate;
    let freer = match problem.source.is_observer() {
        true => "more free entries",
        false => "more free entries, a controller with states (--order 1), or design --objective poles for the nearest",
    };
    let (reason, advice) = match &evidence {
        Unplaceable::HiddenMode { side, basis } => {
            let Ok(dynamics) = side.hidden_dynamics(&problem.plants[0], &problem.gains, basis, budget) else {
                return budget.check().map(|()| Outcome::unknown("the proof failed its check", freer));
            };
            let fixed = Univariate::from_rationals(&dynamics.characteristic(budget)?).primitive();
            let missing = fixed
                .divided_by(&fixed.gcd(&Univariate::from_rationals(&poles.polynomial()), budget)?)
                .unwrap_or(fixed);
            let mode = describe_root(problem.time(), &missing.to_rationals());
            let (reason, advice) = hidden_mode(&mode, *side, basis, &problem.plants[0], problem.source.is_observer());
            (format!("{reason}, and is not among the poles"), format!("listing it among the poles, or {advice}"))
        }
        Unplaceable::NoRealSolution { eliminant, .. } if eliminant.len() == 1 => {
            ("no gain of this structure has these poles, not even a complex one".into(), freer.into())
        }
        Unplaceable::NoRealSolution { .. } => {
            ("only complex gains of this structure have these poles".into(), freer.into())
        }
    };
    let claim = Claim::Unplaceable { poles: poles.clone(), evidence };
    Ok(match passes(claim.check(problem, budget))? {
        true => Outcome::Infeasible(
            Infeasible { reason, advice, certificate: Certificate { problem: problem.source.clone(), claim } }.into(),
        ),
        false => Outcome::unknown("the proof that no gain has these poles failed its check", freer),
    })
}

/// Gains that place the poles, to serve as starts of a search. For a large problem the algebra would take too long.
pub(super) fn starts(problem: &StaticProblem<'_>, poles: &Poles, budget: &Budget) -> Vec<Mat> {
    let (plant, unbounded) = (
        &problem.plants[0],
        problem.gains.entries.entries().iter().all(|entry| entry.fixed().is_some() || !entry.is_bounded()),
    );
    let is_small = plant.states() <= if plant.outputs() >= plant.states() { 16 } else { 6 };
    if !is_small || !unbounded || problem.plants.len() > 1 || problem.is_sampled() {
        return Vec::new();
    }
    let own = Problem { region: PoleRegion::default(), ..problem.source.clone() };
    let Ok(Outcome::Found(found)) = solve(&own, poles, &Settings { starts: Some(4), ..Settings::default() }, budget)
    else {
        return Vec::new();
    };
    [&found.gain]
        .into_iter()
        .chain(found.solutions.iter().skip(1))
        .filter_map(|gain| Some(problem.to_static(gain).ok()?.to_floats()))
        .collect()
}
