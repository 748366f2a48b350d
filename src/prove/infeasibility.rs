//! The tests that can prove that no gain exists, in the order of their cost.

use super::costs::{CoverSearch, Status};
use super::witness::prove;
use super::{decomposition, fixed_modes, signs, squares};
use crate::budget::{Budget, Budgeted};
use crate::certificate::costs::{Goals, gain_blocks};
use crate::certificate::{Conditions, Obstruction};
use crate::exact::Matrix;
use crate::model::StaticProblem;

pub(crate) enum Finding {
    /// A gain, in the static layout, that meets the outer shapes.
    Gain(Matrix),
    Obstruction(Obstruction),
}

/// Runs the tests in two stages, so that a search for a gain can have its turn between them.
pub(crate) struct InfeasibilityTests<'a> {
    problem: &'a StaticProblem<'a>,
    conditions: Option<Conditions<'a>>,
    /// What was tried in vain, for the message of an undecided run.
    pub tried: Vec<String>,
}

impl<'a> InfeasibilityTests<'a> {
    pub fn new(problem: &'a StaticProblem<'a>) -> Self {
        Self { problem, conditions: None, tried: Vec::new() }
    }

    /// Fixed modes and signs, and the decomposition for up to two gains.
    pub fn run_quick(&mut self, budget: &Budget) -> Option<Finding> {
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
        let common = |problem: &StaticProblem<'_>| {
            fixed_modes::common_to_all_gains(problem, &conditions.factors, &budget.share(0.3)).ok().flatten()
        };
        // A fixed mode exactly on the damping edge is inside the slightly wider sector of `outer`.
        let on_the_edge = || problem.has_rounded_sector().then(|| common(&problem.with_exact_sector()))?;
        let fixed = common(problem).or_else(|| Some(Obstruction::ExactSector(on_the_edge()?.into())));
        if let Some(found) = fixed
            .or_else(|| record(&mut self.tried, "signs of coefficients", signs::linear(conditions, &budget.share(0.5))))
        {
            return Some(Finding::Obstruction(found));
        }
        (problem.gains.free().len() < decomposition::MOST_GAINS).then(|| self.decompose(budget))?
    }

    /// Signs of products, the decomposition for up to three gains, sums of squares, and a subdivision of all gains.
    pub fn run_thorough(&mut self, budget: &Budget) -> Option<Finding> {
        let products = signs::with_products(self.conditions.as_ref()?, &budget.share(0.1));
        if let Some(found) = record(&mut self.tried, "signs of products", products) {
            return Some(Finding::Obstruction(found));
        }
        let decided = (self.problem.gains.free().len() <= decomposition::MOST_GAINS)
            .then(|| self.decompose(&budget.share(0.75)))
            .flatten();
        let can_subdivide = gain_blocks(&self.problem.gains).is_some();
        let squares = |tests: &mut Self| {
            let found =
                squares::search(tests.conditions.as_ref()?, &budget.share(if can_subdivide { 0.4 } else { 1.0 }));
            record(&mut tests.tried, "sums of squares", found).map(Finding::Obstruction)
        };
        decided.or_else(|| squares(self)).or_else(|| can_subdivide.then(|| self.subdivide(budget))?)
    }

    /// It ends with a cover of all gains, or with the center of a cell that is a good gain.
    fn subdivide(&mut self, budget: &Budget) -> Option<Finding> {
        let (problem, goals, mut good) = (self.problem, Goals::default(), None);
        let mut watch = |status: Status| {
            let gain = status.candidate.and_then(|own| Matrix::from_floats(&own).ok());
            good = gain.filter(|gain| matches!(prove(problem, gain, budget), Ok(Some(_))));
            good.is_none().then_some(f64::INFINITY)
        };
        // The obstruction is checked once more before it counts, which needs time too.
        let cover = CoverSearch::of_all_gains(problem, &goals, None).run(&mut watch, &budget.share(0.8)).ok().flatten();
        let found = good.map(Finding::Gain).or(cover.map(|own| Finding::Obstruction(Obstruction::Cover(own.1))));
        record(&mut self.tried, "a subdivision of all gains", Ok(found))
    }

    fn decompose(&mut self, budget: &Budget) -> Option<Finding> {
        let decided = decomposition::decide(self.problem, &self.conditions.as_ref()?.factors, budget);
        record(&mut self.tried, "a decomposition into cells", decided.map(Some))
    }
}

fn record<T>(tried: &mut Vec<String>, test: &str, result: Budgeted<Option<T>>) -> Option<T> {
    let entry = if result.is_err() { format!("{test} (cut short)") } else { test.into() };
    if !tried.contains(&entry) {
        tried.push(entry);
    }
    result.ok().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::fraction;
    use crate::exact::{Rational, Ring};
    use crate::model::{Pattern, Plant, Problem};

    /// The search would find these gains first, so only here do the tests meet feasible problems.
    #[test]
    fn no_test_refutes_a_plant_built_around_a_good_gain() {
        let (mut random, budget) = (fastrand::Rng::with_seed(9), Budget::new(std::time::Duration::from_secs(600)));
        for case in 0..60 {
            let (n, (m, p), discrete) =
                (2 + case % 2, [(1, 1), (1, 2), (2, 1), (1, 3), (2, 2)][case % 5], case % 4 == 3);
            let mut draw = |rows, columns| Matrix::from_fn(rows, columns, |_, _| Rational::integer(random.i64(-2..=2)));
            let (b, c, effective, noise) = (draw(n, m), draw(p, n), draw(m, p), draw(n, n));
            let d = draw(p, m).scaled(&fraction((case % 3 == 0).into(), 31));
            // Gershgorin's discs keep these poles in every region that is asked for below.
            let closed = noise.scaled(&fraction(1, 20)).shifted(&Rational::integer(if discrete { 0 } else { -1 }));
            let gain = (-&(&effective * &d)).shifted(&Rational::one()).known_inverse(&budget).unwrap() * &effective;
            let plant =
                Plant::state_space(closed + &b * effective * &c, b).c(c).d(d).dt(Rational::integer(discrete.into()));
            let mut problem = Problem::from(plant.build().unwrap());
            problem.k_min = (case % 7 < 3).then(|| Pattern::from_fn(m, p, |i, j| Some(gain[(i, j)].clone())));
            if m * p < 3 {
                problem.region.radius = Some(fraction(if discrete { 1 } else { 4 }, 2));
                problem.region.damping = (!discrete && case % 2 == 0).then(|| fraction(3, 5));
            }
            let reduced = problem.reduce(&budget).unwrap();
            let mut tests = InfeasibilityTests::new(&reduced);
            assert!(!matches!(tests.run_quick(&budget), Some(Finding::Obstruction(_))), "case {case}");
            if m * p < 4 || case == 4 {
                assert!(matches!(tests.run_thorough(&budget), Some(Finding::Gain(_))), "case {case}");
            }
        }
    }
}
