//! The ways to prove that no gain exists, from the cheapest to the dearest.

use super::{decomposition, fixed_modes, signs, squares};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{Conditions, Obstruction};
use crate::exact::Matrix;
use crate::model::StaticProblem;

pub(crate) enum Finding {
    /// A gain, in the static layout, that meets the outer shapes.
    Gain(Matrix),
    Obstruction(Obstruction),
}

/// Climbs in two stretches, so that a search can have its turn between them.
pub(crate) struct Ladder<'a> {
    problem: &'a StaticProblem<'a>,
    conditions: Option<Conditions<'a>>,
    /// What was tried in vain, for the message of an undecided run.
    pub tried: Vec<String>,
}

impl<'a> Ladder<'a> {
    pub fn new(problem: &'a StaticProblem<'a>) -> Self {
        Self { problem, conditions: None, tried: Vec::new() }
    }

    /// Fixed modes and signs, and the decomposition for up to two gains.
    pub fn lower_rungs(&mut self, budget: &Budget) -> Option<Finding> {
        let problem = Some(self.problem).filter(|problem| !problem.is_sampled())?;
        let unmoved = || fixed_modes::structural(problem, &budget.share(0.3)).ok().flatten();
        let fixed = unmoved().map_or_else(|| fixed_modes::hidden(problem, &budget.share(0.3)), |found| Ok(Some(found)));
        if let Some(found) = record(&mut self.tried, "fixed modes", fixed) {
            return Some(Finding::Obstruction(found));
        }
        let built = Conditions::new(problem, &budget.share(0.5));
        let conditions = self.conditions.insert(
            built
                .inspect_err(|_| self.tried.push("the characteristic polynomial in the gains (too large)".into()))
                .ok()?,
        );
        let fixed = fixed_modes::common_to_all_gains(conditions, &budget.share(0.3)).ok().flatten();
        if let Some(found) = fixed
            .or_else(|| record(&mut self.tried, "signs of coefficients", signs::linear(conditions, &budget.share(0.5))))
        {
            return Some(Finding::Obstruction(found));
        }
        (problem.gains.free().len() < decomposition::MOST_GAINS).then(|| self.decompose(budget))?
    }

    /// Signs of products, the decomposition for up to three gains, and sums of squares.
    pub fn upper_rungs(&mut self, budget: &Budget) -> Option<Finding> {
        let products = signs::with_products(self.conditions.as_ref()?, &budget.share(0.1));
        if let Some(found) = record(&mut self.tried, "signs of products", products) {
            return Some(Finding::Obstruction(found));
        }
        let decided = (self.problem.gains.free().len() <= decomposition::MOST_GAINS)
            .then(|| self.decompose(&budget.share(0.75)))
            .flatten();
        decided.or_else(|| {
            record(&mut self.tried, "sums of squares", squares::search(self.conditions.as_ref()?, budget))
                .map(Finding::Obstruction)
        })
    }

    fn decompose(&mut self, budget: &Budget) -> Option<Finding> {
        let decided =
            decomposition::decide(&self.conditions.as_ref()?.factors, &self.problem.outer, &self.problem.gains, budget);
        record(&mut self.tried, "a decomposition into cells", decided.map(Some))
    }
}

fn record<T>(tried: &mut Vec<String>, rung: &str, result: Budgeted<Option<T>>) -> Option<T> {
    let entry = if result.is_err() { format!("{rung} (cut short)") } else { rung.into() };
    if !tried.contains(&entry) {
        tried.push(entry);
    }
    result.ok().flatten()
}
