//! The job `family`.

use std::time::Duration;

use super::transform::Target;
use super::{Family, SymbolicPoles, assigning, output};
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::Ring;
use crate::exact::decimal::to_brief;
use crate::exact::rational::fraction;
use crate::model::{PoleRegion, Problem, StaticProblem};
use crate::prove::{Finding, Infeasible, Ladder, Outcome};

/// How output feedback is expressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A state gain that uses only what is measured: m(n - p) equations. Peretz's Corollary 4.2.
    #[default]
    Primal,
    /// An output injection that acts only through the inputs: p(n - m) equations.
    Dual,
    /// One of each, which must give the same loop. Peretz's Corollary 4.1.
    Both,
}

/// The settings of [`family`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FamilySettings {
    /// Poles to assign. Default: none, which asks for all stabilizing gains.
    pub poles: Option<SymbolicPoles>,
    /// Default: [`Form::Primal`].
    pub form: Form,
    /// The most time for reducing the equations. Default: 5 seconds.
    pub reduce_limit: Duration,
}

impl Default for FamilySettings {
    fn default() -> Self {
        Self { poles: None, form: Form::default(), reduce_limit: Duration::from_secs(5) }
    }
}

/// The closed form of all stabilizing gains of one plant, or of gains that assign given poles.
pub fn family(problem: &Problem, settings: &FamilySettings, budget: &Budget) -> Result<Outcome<Family>> {
    settle(build(problem, settings, budget), |cause| {
        Outcome::unknown(format!("{cause} while the family was built"), "a higher limit, or design")
    })
}

fn build(problem: &Problem, settings: &FamilySettings, budget: &Budget) -> Halting<Outcome<Family>> {
    problem.only_plant("family")?;
    ensure!(problem.sampling.is_none(), "family needs exact matrices, which a sampled plant does not have");
    ensure!(
        problem.region.damping.is_none(),
        "a sector has no closed-form family; use decay or radius, or design with damping"
    );
    let reduced = problem.reduce(budget)?;
    let bounded = reduced.gains.entries.entries().iter().any(|entry| entry.is_bounded() && entry.fixed().is_none());
    ensure!(!bounded, "a family cannot express bounds on the gain; leave them out, or use design");
    if let Some(poles) = &settings.poles {
        ensure!(problem.region == PoleRegion::default(), "poles and a pole region cannot be asked for together");
        ensure!(
            settings.form == Form::Primal,
            "a family for given poles has only the primal form; for an observer, ask for the dual problem"
        );
        return Ok(Outcome::Found(assigning::family(&reduced.plants[0], &reduced.gains, poles, budget)?.into()));
    }
    let (target, scope) = target(&reduced, true);
    let Some(mut family) = output::stabilizing(&reduced.plants[0], &reduced.gains, &target, settings.form, budget)?
    else {
        let proof = match Ladder::new(&reduced).lower_rungs(budget) {
            Some(Finding::Obstruction(obstruction)) => Infeasible::checked(&reduced, obstruction, budget)?,
            _ => None,
        };
        let unproved =
            || Outcome::unknown(format!("a fixed mode rules out {scope}, but other gains may exist"), "certify");
        return Ok(proof.map_or_else(unproved, |proof| Outcome::Infeasible(proof.into())));
    };
    family.notes.push(format!("this family holds {scope}"));
    if let Some(construction) =
        family.construction.clone().filter(|_| !family.equations.is_empty() && !settings.reduce_limit.is_zero())
    {
        let budget = budget.share(0.8).at_most(settings.reduce_limit);
        family.free = construction.free_parameters(&family, &reduced.gains, &budget.share(0.5)).ok().flatten();
        match construction.reduce(&reduced.gains, &budget) {
            Ok(reduction) => family.reduction = reduction,
            Err(cause) => family.notes.push(format!(
                "the equations are unreduced: {cause} in their Gröbner basis (--reduce-limit gives it longer)"
            )),
        }
    }
    Ok(Outcome::Found(family.into()))
}

/// The target of the region's first shape, and what its family holds. A half plane cut by a disc has
/// no closed form; with `inscribe`, the largest disc inside both stands in for it.
fn target(problem: &StaticProblem<'_>, inscribe: bool) -> (Target, String) {
    let rounded = if problem.inner == problem.outer { "" } else { " (its edge moved inward by a part in 1e8)" };
    let all = format!("every gain whose poles have {}{rounded}", problem.describe_region());
    match problem.inner.as_slice() {
        [Shape::HalfPlane { decay }, Shape::Disc { radius }, ..] if inscribe => {
            let (center, radius) =
                (radius.plus(decay).times(&fraction(-1, 2)), radius.minus(decay).times(&fraction(1, 2)));
            let scope = format!(
                "the gains whose poles have |s + {}| < {}, the largest disc in the region",
                to_brief(&-&center),
                to_brief(&radius)
            );
            (Target::Disc { center, radius }, scope)
        }
        [Shape::HalfPlane { decay }, ..] => (Target::HalfPlane { decay: decay.clone() }, all),
        [Shape::Disc { radius }, ..] => (Target::Disc { center: Ring::zero(), radius: radius.clone() }, all),
        _ => unreachable!("a region begins with a half plane or a disc"),
    }
}

/// The first plant's family for the region's first shape, in the form with fewer equations.
pub(crate) fn stabilizing_family(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Option<Family>> {
    let plant = &problem.plants[0];
    let form = if plant.inputs() > plant.outputs() { Form::Dual } else { Form::Primal };
    output::stabilizing(plant, &problem.gains, &target(problem, false).0, form, budget)
}
