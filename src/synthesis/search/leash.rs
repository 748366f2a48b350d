//! Descents whose gain may only grow in stages.
//!
//! Where the cost keeps falling as the gain grows, a free descent runs off along the first such
//! direction, and stalls in a narrow valley far out. On a leash it finds the best shape at each size.

use super::descents::{Search, Trial};
use super::path::{Path, Push};
use super::plan::Round;
use super::{DirectChart, Goal};
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::random::Random;

/// How much the gain may grow in a stage.
const GROWTH: f64 = 4.0;
const SHORT_STAGES: usize = 4;
/// The range of the first gain's size, relative to the natural one.
const FIRST_SIZES: (f64, f64) = (0.01, 0.3);

impl Goal<'_> {
    fn relative_size(&self, gain: &Mat) -> f64 {
        gain.component_div(&self.scales.gains[1]).amax().max(FIRST_SIZES.0)
    }
}

impl Search<'_> {
    pub(super) fn leashed_path<'b>(&'b self, start: &Mat, budget: &'b Budget) -> Option<Path<'b>> {
        let leash = &self.goal.scales.gains[1] * (GROWTH * self.goal.relative_size(start));
        let chart = DirectChart::within(self.goal, start, &leash.inf(&self.goal.scales.reach));
        self.path_in(chart, start, budget)
    }

    /// The short round from a shrunken gain. `None` where no good gain is that small.
    pub(super) fn leashed_descent(
        &self,
        start: usize,
        gain: &Mat,
        random: &mut Random,
        budget: &Budget,
    ) -> Option<Trial> {
        let shrinkage = random.log_uniform(FIRST_SIZES.0, FIRST_SIZES.1) / self.goal.relative_size(gain);
        let mut path = self.leashed_path(&(gain * shrinkage.min(1.0)), budget)?;
        if !path.push_inside(Push::Plain) {
            return None;
        }
        for _ in 0..SHORT_STAGES {
            let before = self.goal.relative_size(&path.gain);
            path = self.leashed_path(&path.gain, budget)?;
            path.optimize(self.plan.effort(Round::Short), false);
            if self.goal.relative_size(&path.gain) < 0.5 * GROWTH * before {
                break;
            }
        }
        Some(Trial { start, standing: path.standing(), ..Trial::at(path.gain) })
    }
}
