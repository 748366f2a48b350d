//! Searching a large plant by way of small models of it.
//!
//! The starts run on a model, where a step costs a small part of one on the plant. The plant then judges the model's
//! best gain. Where the two disagree about its cost, a larger model that is made for that gain takes over, and in the
//! end the plant itself.

use super::constants::*;
use super::descents::Search;
use super::plan::Round;
use super::settings::Method;
use super::task::Task;
use super::trial::{Standing, Trial, ranked};
use crate::budget::Budget;
use crate::cost::{FloatPlant, ModelRequest};
use crate::numeric::Mat;
use crate::numeric::truncation::Balancing;

impl<'a> Search<'a> {
    /// The task on the first model of each plant. `None` where the plants are small, or no small model is like them.
    pub fn first_model(&self, budget: &Budget) -> Option<Task<'a>> {
        self.model(None, 1, budget)
    }

    /// The task on models with `growth` times the states of a first one.
    fn model(&self, near: Option<&Mat>, growth: usize, budget: &Budget) -> Option<Task<'a>> {
        let task = self.task;
        (task.is_large() && !task.has_limits() && self.method() == Method::Direct && self.size() > 0).then_some(())?;
        let (measure, natural_gain) = (&task.objective()?.measure, &task.scales.gains.typical);
        let reduce = |plant: &FloatPlant<'a>| {
            let order = |balancing: &Balancing| {
                let [needed, ample, meaningful] = HANKEL_SHARES.map(|share| balancing.order_for(share));
                let order = (growth * USUAL_MODEL_STATES.clamp(needed, ample)).min(meaningful);
                (1..=plant.states() / 2).contains(&order).then_some(order)
            };
            plant.reduced(ModelRequest { measure, natural_gain, near }, order, budget)
        };
        Some(task.on_plants(task.plants.iter().map(reduce).collect::<Option<_>>()?))
    }

    /// From the first model's best trials to those of the plants themselves, best first.
    pub fn correct(&self, mut trials: Vec<Trial>, budget: &Budget) -> Vec<Trial> {
        let (mut judged, mut growths) = (Vec::new(), MODEL_GROWTHS.into_iter());
        loop {
            let Some((own, mismatch)) = trials.first().and_then(|best| self.judge(best, budget)) else {
                // Where time is up before the plant has judged any gain, the proof will be the judge.
                return if judged.is_empty() { trials } else { judged };
            };
            judged = ranked([judged, vec![own]].concat(), usize::MAX);
            if mismatch <= FINAL_MISMATCHES[usize::from(self.task.is_kinked())] || budget.is_spent() {
                return judged;
            }
            let (best, is_near) = (&judged[0], mismatch <= NEAR_MISMATCH);
            let near = best.standing.is_good().then_some(&best.gain);
            let Some(task) = growths.next().and_then(|growth| self.model(near, growth, budget)) else {
                return ranked([self.search_again(best, is_near, budget), judged].concat(), usize::MAX);
            };
            trials = self.on(&task).search_again(best, is_near, &budget.share(0.5));
        }
    }

    /// A model's trial as it fares on the plants, and the share by which the model misjudged its cost.
    /// A smooth cost in the right valley takes only a step or two to its true optimum, so those are taken too.
    fn judge(&self, trial: &Trial, budget: &Budget) -> Option<(Trial, f64)> {
        let mut path = self.entry_path(&trial.gain, budget)?;
        let mut standing = path.standing();
        let mismatch =
            if standing.is_good() { (trial.standing.value / standing.value - 1.0).abs() } else { f64::INFINITY };
        let mut gain = path.gain.clone();
        if mismatch <= NEAR_MISMATCH && !self.task.is_kinked() {
            path.optimize(self.plan.effort(Round::Long), false);
            if path.standing().order(&standing).is_lt() {
                (standing, gain) = (path.standing(), path.gain);
            }
        }
        Some((Trial { standing, gain, ..trial.clone() }, mismatch))
    }

    /// Goes on from the gain of a coarser model. Unless that model was near the truth, the starts are run again too.
    fn search_again(&self, from: &Trial, is_near: bool, budget: &Budget) -> Vec<Trial> {
        if is_near {
            return vec![self.resume(&Trial { standing: Standing::HOPELESS, ..from.clone() }, Round::Long, budget)];
        }
        let mut trials = Vec::from_iter(self.descend_from(&from.gain, &budget.share(0.3)));
        trials.extend(self.explore_until_settled(&budget.share(0.5)));
        let refined = self.refine(trials, budget);
        if refined.is_empty() { vec![Trial::at(from.gain.clone())] } else { refined }
    }
}
