//! A subdivision of all gains into cells, none of which holds a gain that is good and cheap.
//!
//! Such a gain makes the form of every inequality negative, and so do the gains near it. A leaf shows that a positive
//! combination of forms is nowhere negative on its cell, by the Bernstein coefficients of that combination.

use super::super::{Cell, Check, Failure, Subdivision, flaw, require};
use super::{Forms, Frame, Goals, Inequality, Level, LoopSpace};
use crate::algebra::grassmann::Chart;
use crate::budget::Budget;
use crate::exact::{Int, Rational, Ring};
use crate::model::StaticProblem;
use crate::threads;

/// Neighbouring leaves share their points, so they are checked together.
const LEAVES_IN_A_BATCH: usize = 64;
/// Each form's control points are divided by their largest magnitude, and rounded down to this many binary places.
const PLACES: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cover {
    pub frames: Vec<Frame>,
    /// One for each chart.
    pub trees: Vec<Subdivision<Leaf>>,
}

/// One list of alternatives mostly suffices. A sum over several plants has one for each.
pub(crate) type Leaf = Vec<Alternatives>;

/// Inequalities of which every gain of a cell breaks at least one.
pub(crate) type Alternatives = Vec<Term>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub weight: u32,
    pub inequality: Inequality,
}

impl Term {
    fn level(&self) -> Option<&Level> {
        if let Inequality::Cost(level, _) = &self.inequality { Some(level) } else { None }
    }
}

impl Cover {
    /// Checks that no good gain within the limits has an objective below `low`, or that there is none where that is `None`.
    pub fn check(&self, problem: &StaticProblem<'_>, goals: &Goals, low: Option<&Rational>, budget: &Budget) -> Check {
        self.check_with(
            &Forms::new(LoopSpace::new(problem, goals, self.frames.as_slice().into(), budget)?),
            goals,
            low,
            budget,
        )
    }

    /// The same, where the forms for these frames are at hand.
    pub fn check_with(&self, forms: &Forms<'_>, goals: &Goals, low: Option<&Rational>, budget: &Budget) -> Check {
        require!(self.trees.len() == forms.space.charts.len(), "each chart needs one subdivision");
        for ((chart, tree), number) in forms.space.charts.iter().zip(&self.trees).zip(0..) {
            let leaves = tree.leaves(chart.variables(), budget)?;
            let check = |(cell, leaf): &(Cell, &Leaf)| {
                let facts =
                    Vec::from_iter(leaf.iter().map(|terms| Vec::from_iter(terms.iter().filter_map(Term::level))));
                require!(goals.rule_out(&facts, low), "the levels of a leaf fall short of the claim");
                forms.check_leaf(chart, cell, leaf, budget)
            };
            let batches =
                threads::map(leaves.chunks(LEAVES_IN_A_BATCH), false, |batch| batch.iter().try_for_each(check));
            batches.into_iter().collect::<Check>().map_err(|failure| match failure {
                Failure::Flaw(cause) => flaw!("in chart {number}, {cause}"),
                exhausted => exhausted,
            })?;
        }
        Ok(())
    }
}

impl Forms<'_> {
    pub fn check_leaf(&self, chart: &Chart, cell: &Cell, leaf: &[Alternatives], budget: &Budget) -> Check {
        let (count, cell) = (3usize.pow(cell.0.len() as u32), chart.cell(&cell.parts()));
        for terms in leaf {
            require!(!terms.is_empty() && terms.iter().all(|term| term.weight > 0), "a leaf has no positive weights");
            let mut sum = vec![Int::zero(); count];
            for Term { weight, inequality } in terms {
                budget.check()?;
                let points = cell.control_points(&self.of(inequality, &cell, budget)?);
                if terms.len() == 1 {
                    sum = points;
                    continue;
                }
                let largest = points.iter().map(Int::abs).fold(Int::one(), Ord::max);
                for (sum, point) in sum.iter_mut().zip(&points) {
                    *sum += &(&(point << PLACES).div_rem_floor(&largest).0 * &Int::new((*weight).into()));
                }
            }
            require!(sum.iter().all(|point| point.sign() >= 0), "a leaf fails its test");
        }
        Ok(())
    }
}
