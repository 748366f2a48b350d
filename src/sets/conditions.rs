//! The good gains as inequalities: Routh's conditions, for any number of gains and for plants with symbols.

use crate::algebra::{Expr, Inequalities, Parameter, write_polynomials};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::Ring;
use crate::model::Problem;
use crate::prove::{Finding, InfeasibilityTests, Infeasible, Outcome};

/// Formulas that are all positive exactly at the good gains. The set that they describe may be empty.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GainConditions {
    /// The formulas' variables: the plants' symbols, and then the free gains.
    pub parameters: Vec<Parameter>,
    /// The names of the free gains.
    pub gains: Vec<String>,
    /// The formulas, in factors.
    pub conditions: Vec<Expr>,
    /// What must not vanish for the plants to have values.
    pub nonzero: Vec<Expr>,
    /// What to know about the answer.
    pub notes: Vec<String>,
}

/// The conditions on the gain and on the plants' symbols under which every pole lies in the region.
pub fn conditions(problem: &Problem, budget: &Budget) -> Result<Outcome<GainConditions>> {
    settle(derive(problem, budget), |cause| {
        Outcome::unknown(format!("{cause} in Routh's table"), "fewer free entries or symbols, or certify")
    })
}

fn derive(problem: &Problem, budget: &Budget) -> Halting<Outcome<GainConditions>> {
    ensure!(problem.sampling.is_none(), "conditions need exact matrices, which a sampled plant does not have");
    let reduced = problem.reduce_with_symbols(budget)?;
    let (numeric, (symbols, gain)) = (reduced.numeric.with_exact_sector(), reduced.with_gain_symbols());
    let (nonzero, mut notes) = (reduced.divisors(false, budget)?, reduced.notes.clone());
    let mut inequalities = Inequalities::new(&symbols, &nonzero);
    for at in numeric.gains.free() {
        let entry = &numeric.gains.entries[at];
        let above = entry.low.iter().map(|low| gain[at].minus(&low.clone().into()));
        for margin in above.chain(entry.high.iter().map(|high| gain[at].negated().plus(&high.clone().into()))) {
            inequalities.require_positive(&margin, budget)?;
        }
    }
    for system in &reduced.systems {
        let Some((effective, determinant)) = system.effective_gain(&gain, budget)? else {
            inequalities.require_positive(&Ring::zero(), budget)?;
            break;
        };
        inequalities.require_positive(&determinant.power(2), budget)?;
        let polynomial = system.loop_polynomial(&effective, budget)?;
        numeric.inner.iter().try_for_each(|shape| inequalities.require_roots_in(shape, &polynomial, budget))?;
    }
    let Some(conditions) = inequalities.formulas(budget)? else {
        // With a controller, a gain that leaves its states idle could still be good.
        let is_provable = !reduced.has_symbols() && numeric.wiring.is_none();
        if let Some(Finding::Obstruction(found)) =
            is_provable.then(|| InfeasibilityTests::new(&reduced.numeric).run_quick(budget)).flatten()
            && let Some(proof) = Infeasible::checked(&reduced.numeric, found, budget)?
        {
            return Ok(Outcome::Infeasible(proof.into()));
        }
        let reason =
            "Routh's conditions contradict each other, so the set is empty, but there is no certificate of that";
        return Ok(Outcome::unknown(
            reason,
            if reduced.has_symbols() { "certify, with a number for each symbol" } else { "certify" },
        ));
    };
    let is_bounded = numeric.gains.free().into_iter().any(|at| numeric.gains.entries[at].is_bounded());
    let caveats = [
        (is_bounded, "the conditions leave out good gains that lie on a bound"),
        (
            numeric.wiring.is_some(),
            "the conditions count the poles of all the controller's states, even where a gain leaves one idle",
        ),
        (numeric.inner != numeric.outer, "the irrational radius exp(-decay dt) was moved inward by a part in 1e8"),
    ];
    notes.extend(caveats.iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_string()));
    Ok(Outcome::Found(Box::new(GainConditions {
        gains: symbols.names().split_off(reduced.symbols.list.len()),
        parameters: symbols.list,
        nonzero: write_polynomials(&nonzero, budget)?,
        conditions,
        notes,
    })))
}
