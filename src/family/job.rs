//! The job `family`.

use std::time::Duration;

use super::transform::Target;
use super::{Family, SymbolicPoles, assigning, output};
use crate::algebra::Symbols;
use crate::algebra::shape::Shape;
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::Ring;
use crate::exact::decimal::to_brief;
use crate::exact::rational::fraction;
use crate::model::{PoleRegion, Problem, StaticProblem, SymbolicProblem, System};
use crate::prove::{Finding, InfeasibilityTests, Infeasible, Outcome};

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

/// The coordinates in which the stabilizing gains are built. Both give every gain once, by different parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// Peretz's levels of states, orthogonal for a small plant. It needs a plant of numbers.
    Staircase,
    /// Bare chains of integrators, and one change of coordinates at the end. Its formulas are far shorter.
    Chains,
}

/// The settings of [`family`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FamilySettings {
    /// Poles to assign. Default: none, which asks for all stabilizing gains.
    pub poles: Option<SymbolicPoles>,
    /// Default: [`Form::Primal`].
    pub form: Form,
    /// Default: none, which is [`Basis::Chains`] for a plant with symbols and [`Basis::Staircase`] for one of numbers.
    pub basis: Option<Basis>,
    /// The most time for solving and reducing the equations. Default: 5 seconds.
    pub reduce_limit: Duration,
    /// Whether to compute [`Family::reduction`] in the time that is left of that. Default: true.
    pub bilinear_basis: bool,
}

impl Default for FamilySettings {
    fn default() -> Self {
        Self {
            poles: None,
            form: Form::default(),
            basis: None,
            reduce_limit: Duration::from_secs(5),
            bilinear_basis: true,
        }
    }
}

/// The closed form of all stabilizing gains of one plant, or of gains that assign given poles.
pub fn family(problem: &Problem, settings: &FamilySettings, budget: &Budget) -> Result<Outcome<Family>> {
    settle(build(problem, settings, budget), |cause| {
        Outcome::unknown(format!("{cause} while the family was built"), "a higher limit, or design")
    })
}

fn build(problem: &Problem, settings: &FamilySettings, budget: &Budget) -> Halting<Outcome<Family>> {
    ensure!(
        problem.region.damping.is_none(),
        "a sector has no closed-form family; use decay or radius, or design with damping"
    );
    let reduced = reduce(problem, budget)?;
    let default = if reduced.has_symbols() || settings.poles.is_some() { Basis::Chains } else { Basis::Staircase };
    let basis = settings.basis.unwrap_or(default);
    ensure!(
        basis == Basis::Chains || default == basis,
        "the staircase basis serves only the stabilizing gains of a plant of numbers; use chains"
    );
    let mut family = if let Some(poles) = &settings.poles {
        ensure!(problem.region == PoleRegion::default(), "poles and a pole region cannot be asked for together");
        ensure!(
            settings.form == Form::Primal,
            "a family for given poles has only the primal form; for an observer, ask for the dual problem"
        );
        assigning::family(&reduced, poles, budget)?
    } else {
        let SymbolicProblem { numeric, symbols, systems, .. } = &reduced;
        let (target, scope) = target(numeric, true);
        let found = output::stabilizing(&systems[0], symbols, &numeric.gains, &target, (settings.form, basis), budget)?;
        let Some(mut family) = found else { return Ok(explain_fixed_mode(&reduced, &scope, budget)?) };
        family.notes.push(format!("this family holds {scope}"));
        family
    };
    family.notes.extend(reduced.notes);
    if !family.equations.is_empty() && !settings.reduce_limit.is_zero() {
        let (gains, budget) = (&reduced.numeric.gains, budget.share(0.8).at_most(settings.reduce_limit));
        let solved = family.solve_equations(gains, &budget);
        // The bilinear form is that of the staircase's own Lyapunov equation.
        let construction =
            family.construction.as_ref().filter(|_| basis == Basis::Staircase && settings.bilinear_basis);
        family.reduction = construction.and_then(|own| own.reduce(gains, &budget).ok().flatten());
        if family.solution.is_none() {
            let why = solved.map_or_else(
                |cause| format!("{cause} (--reduce-limit gives longer)"),
                |()| "they are too long to multiply out".into(),
            );
            family.notes.push(format!("the equations are unreduced: {why}; --members and --at solve them numerically"));
        }
    }
    Ok(Outcome::Found(family.into()))
}

/// The problem of a job that writes gains in closed form.
pub(super) fn reduce<'a>(problem: &'a Problem, budget: &Budget) -> Halting<SymbolicProblem<'a>> {
    problem.only_plant("family")?;
    ensure!(problem.sampling.is_none(), "family needs exact matrices, which a sampled plant does not have");
    let reduced = problem.reduce_with_symbols(budget)?;
    let entries = reduced.numeric.gains.entries.entries();
    let is_bounded = entries.iter().any(|entry| entry.is_bounded() && entry.fixed().is_none());
    ensure!(!is_bounded, "a family cannot express bounds on the gain; leave them out, or use design");
    Ok(reduced)
}

fn explain_fixed_mode(problem: &SymbolicProblem<'_>, scope: &str, budget: &Budget) -> Budgeted<Outcome<Family>> {
    if problem.has_symbols() {
        let reason = format!("a fixed mode rules out {scope}, for all but special values of the symbols");
        return Ok(Outcome::unknown(reason, "certify, with a number for each symbol"));
    }
    let proof = match InfeasibilityTests::new(&problem.numeric).run_quick(budget) {
        Some(Finding::Obstruction(obstruction)) => Infeasible::checked(&problem.numeric, obstruction, budget)?,
        _ => None,
    };
    let unproved = || Outcome::unknown(format!("a fixed mode rules out {scope}, but other gains may exist"), "certify");
    Ok(proof.map_or_else(unproved, |proof| Outcome::Infeasible(proof.into())))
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

/// The first plant's compact family for the region's first shape, in the form with fewer equations.
pub(crate) fn stabilizing_family(problem: &StaticProblem<'_>, budget: &Budget) -> Budgeted<Option<Family>> {
    let plant = &problem.plants[0];
    let form = if plant.inputs() > plant.outputs() { Form::Dual } else { Form::Primal };
    let (system, target) = (System::of_numbers(plant), target(problem, false).0);
    output::stabilizing(&system, &Symbols::default(), &problem.gains, &target, (form, Basis::Chains), budget)
}
