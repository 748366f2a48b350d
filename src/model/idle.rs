//! Gains that leave states of a PI, PD or PID controller idle.
//!
//! A gain with `Ki = 0` is a controller without an integrator, so the integrator's pole is no pole of its loop.
//! The augmented plant has every state that the structure allows, and calls such a gain bad. So where no gain is
//! good for that plant, each way to do with fewer states is a problem of its own.

use std::collections::BTreeSet;

use super::wiring::{Bank, Wiring};
use super::{GainSet, Problem, StaticProblem};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halt, Halting};
use crate::exact::{Rational, Ring};

/// Entries of the user's `K` that are set to zero, as rows and columns.
pub(crate) type Zeros = BTreeSet<(usize, usize)>;

/// The patterns of zeros double with each channel. More than these could not be settled one by one.
const MOST_PATTERNS: usize = 20_000;

impl Problem {
    /// The problem itself, and then one for each way to do with fewer states of the controller.
    pub(crate) fn with_idle_cases(&self, budget: &Budget) -> Halting<Vec<Self>> {
        let reduced = self.reduce(budget)?;
        let cases = reduced.idle_cases(budget)?;
        Ok([self.clone()].into_iter().chain(cases.iter().map(|zeros| reduced.with_zeros(zeros))).collect())
    }
}

impl StaticProblem<'_> {
    fn user_gains(&self) -> GainSet {
        GainSet { entries: self.to_user(&self.gains.entries) }
    }

    /// An idle state whose pole is in the region does no harm, so only the other banks matter.
    fn critical_banks(&self, budget: &Budget) -> Budgeted<Vec<&Bank>> {
        self.wiring.as_ref().map_or(Ok(Vec::new()), |wiring| wiring.banks_outside(&self.outer, budget))
    }

    /// The rows and the columns of a bank's block, each as its entries that are not fixed at zero.
    fn rows_and_columns(&self, bank: &Bank) -> [Vec<Zeros>; 2] {
        let entries = self.user_gains().entries;
        let width = entries.columns() / self.source.controller.terms();
        let used: Zeros =
            entries.positions().filter(|&at| at.1 / width == bank.term && !entries[at].is_zero()).collect();
        [|at: &(usize, usize)| at.0, |at: &(usize, usize)| at.1].map(|index| {
            let indices: BTreeSet<usize> = used.iter().map(index).collect();
            indices.iter().map(|&own| used.iter().filter(|at| index(at) == own).copied().collect()).collect()
        })
    }

    /// The rows and columns of the critical banks that an allowed gain can set to zero.
    fn vanishing_lines(&self, budget: &Budget) -> Budgeted<Vec<Zeros>> {
        let (entries, banks) = (self.user_gains().entries, self.critical_banks(budget)?);
        let lines = banks.into_iter().flat_map(|bank| self.rows_and_columns(bank)).flatten();
        Ok(lines.filter(|line| line.iter().all(|&at| entries[at].contains(&Rational::zero()))).collect())
    }

    /// Whether a zero row or column of an allowed gain could remove a pole that is outside the region.
    pub fn has_idle_gains(&self, budget: &Budget) -> Budgeted<bool> {
        Ok(!self.vanishing_lines(budget)?.is_empty())
    }

    /// The names of the critical blocks that can lose rank without a zero row or column, which no case covers.
    pub fn coupled_blocks(&self, budget: &Budget) -> Budgeted<Vec<&'static str>> {
        let is_coupled = |bank: &&Bank| {
            let lines = self.rows_and_columns(bank);
            lines.iter().all(|lines| lines.len() > 1) && lines.iter().flatten().any(|line| line.len() > 1)
        };
        Ok(self.critical_banks(budget)?.into_iter().filter(is_coupled).map(|bank| bank.action.name()).collect())
    }

    /// Each way to do with fewer states by setting rows and columns to zero, with the fewest zeros first.
    /// A pattern is left out where one with only some of its zeros has the same states, and so covers it.
    pub fn idle_cases(&self, budget: &Budget) -> Budgeted<Vec<Zeros>> {
        let mut patterns = BTreeSet::from([Zeros::new()]);
        for line in self.vanishing_lines(budget)? {
            patterns.extend(patterns.iter().map(|zeros| zeros | &line).collect::<Vec<_>>());
            budget.check_memory(if patterns.len() > MOST_PATTERNS { f64::INFINITY } else { 0.0 })?;
        }
        let mut patterns = Vec::from_iter(patterns);
        patterns.sort_by_key(Zeros::len);
        let (critical, mut cases) = (self.critical_banks(budget)?, Vec::<(Zeros, Vec<usize>)>::new());
        for zeros in patterns {
            budget.check()?;
            let mut gains = self.user_gains();
            zeros.iter().for_each(|&at| gains.entries[at].fix(Rational::zero()));
            let Ok(Some(wiring)) = Wiring::new(&self.source.controller, &gains, &self.dt) else { continue };
            let states: Vec<usize> = critical.iter().map(|bank| wiring.banks()[bank.term - 1].states()).collect();
            if cases.iter().any(|(fewer, own)| *own == states && fewer.is_subset(&zeros)) {
                continue;
            }
            match wiring.check_states(&gains, &self.inner, budget) {
                Ok(()) => cases.push((zeros, states)),
                // Every gain of this pattern has lost rank in another way: see `coupled_blocks`.
                Err(Halt::Input(_)) => {}
                Err(Halt::Exhausted(cause)) => return Err(cause),
            }
        }
        Ok(cases.into_iter().map(|(zeros, _)| zeros).filter(|zeros| !zeros.is_empty()).collect())
    }

    /// The user's problem with these entries fixed at zero too.
    pub fn with_zeros(&self, zeros: &Zeros) -> Problem {
        let mut structure = self.user_gains().entries.map(|entry| entry.fixed().cloned());
        zeros.iter().for_each(|&at| structure[at] = Some(Rational::zero()));
        Problem { structure: Some(structure), ..self.source.clone() }
    }

    /// The zeros as a user would write them, such as `Ki = 0` or `Kd(2, 1) = 0`.
    pub fn describe_zeros(&self, zeros: &Zeros) -> String {
        let (entries, actions) = (self.user_gains().entries, self.source.controller.actions());
        let width = entries.columns() / actions.len();
        let mut names = Vec::new();
        for (term, action) in actions.iter().enumerate() {
            let own: Vec<_> = zeros.iter().filter(|at| at.1 / width == term).collect();
            let used = entries.positions().filter(|&at| at.1 / width == term && !entries[at].is_zero()).count();
            if own.len() == used && used > 0 {
                names.push(action.name().into());
            } else {
                names.extend(own.iter().map(|(i, j)| format!("{}({}, {})", action.name(), i + 1, j % width + 1)));
            }
        }
        format!("{} = 0", names.join(" = "))
    }
}
