//! Designing for a box: design for a few of its points, add those at which the gain does worst, and repeat.
//!
//! If the plants at those points have no common gain, then neither has the box.

use super::costs::{self, Cost, badness};
use super::poles::{BoxedLoops, Finding, check_denominators, too_near};
use super::spread::spread;
use super::{OverRanges, scan};
use crate::budget::Budget;
use crate::certificate::{Certificate, Claim};
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{ParameterBox, Point, PoleRegion, Problem};
use crate::prove::Infeasible;
use crate::search::in_pool;
use crate::synthesis::finish::proof_budget;
use crate::synthesis::{Combine, Design, Objective, Outcome, Settings, analyze};

/// The search ends when the worst cost over the box is this near to that over the points, relative to it.
const GAP: f64 = 5e-4;
const MOST_ROUNDS: usize = 60;
/// Once a gain serves the box, only this many more rounds try to lower its cost.
const MOST_IMPROVEMENTS: usize = 12;
/// The starts of a round that has the last round's gain to begin from.
const WARM_STARTS: usize = 3;

/// `design`, `certify` or `tune`.
type Job = fn(&Problem, &Settings, &Budget) -> Result<Outcome>;

/// Runs a job over the box of a problem's ranges. `minimizes` says whether the job has an objective.
pub(in crate::synthesis) fn search(
    (job, minimizes): (Job, bool),
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
) -> Result<Outcome> {
    ensure!(
        !minimizes || problem.plants.len() == 1 || settings.combine == Combine::Max,
        "a design over ranges minimizes the worst cost, and not a sum over several plants; give --combine max"
    );
    let run = || -> Halting<Outcome> {
        let ranges = problem.parameter_box()?;
        check_denominators(problem, &ranges, budget)?;
        let region = tightened(&problem.region, problem.period(), &fraction(1, if minimizes { 1000 } else { 50 }));
        let (points, settings) = (vec![ranges.nominal.clone()], Settings { combine: Combine::Max, ..settings.clone() });
        Exchange { job, problem, settings, ranges, points, region }.run(budget)
    };
    in_pool(settings, || settle(run(), Outcome::out_of_budget))
}

/// A slightly smaller region. An optimum has poles on the edge at its points, and would cross it between them.
fn tightened(region: &PoleRegion, dt: &Rational, share: &Rational) -> PoleRegion {
    let room = |value: &Rational| share.times(value).times(&Rational::one().minus(value));
    let radius = |own: &Rational| own.minus(&if dt.is_zero() { share.times(own) } else { room(own) });
    PoleRegion {
        decay: region.decay.as_ref().map(|own| own.plus(&share.times(own))),
        damping: region.damping.as_ref().map(|own| own.plus(&room(own))),
        radius: region.radius.as_ref().map(radius),
    }
}

struct Exchange<'a> {
    job: Job,
    problem: &'a Problem,
    settings: Settings,
    ranges: ParameterBox,
    points: Vec<Point>,
    /// The region that the designs for the points aim at.
    region: PoleRegion,
}

/// A design for the points that seems to serve the box.
struct Candidate {
    design: Design,
    /// The point at which the objective is worst or, without one, a pole is nearest to the edge.
    worst_case: Point,
    /// How bad the objective is there.
    badness: f64,
}

impl Exchange<'_> {
    fn run(mut self, budget: &Budget) -> Halting<Outcome> {
        let (limit, mut last, mut best, mut improvements) = (budget.share(0.75), None, None::<Candidate>, 0);
        let mut failure = None;
        for _ in 0..MOST_ROUNDS {
            let design = match self.design_for_points(last.as_ref(), &limit)? {
                Outcome::Found(design) => *design,
                Outcome::Infeasible(proof) => {
                    return Ok(Outcome::Infeasible(
                        infeasible_at(self.problem, &self.ranges, &self.points, *proof).into(),
                    ));
                }
                Outcome::Unknown(mut undecided) => {
                    undecided.reason =
                        format!("for the plants at {}, {}", listed(&self.ranges, &self.points), undecided.reason);
                    failure = Some(undecided);
                    break;
                }
            };
            last = Some(design.gain.clone());
            let count = self.points.len();
            if let Some(candidate) = self.examine(design, &proof_budget(budget))? {
                best = best.filter(|own| own.badness < candidate.badness).or(Some(candidate));
            }
            improvements += usize::from(best.is_some());
            if self.points.len() == count || improvements > MOST_IMPROVEMENTS || limit.is_spent() {
                let Some(candidate) = best.take() else { break };
                match self.finish(candidate, budget)? {
                    Ok(outcome) => return Ok(outcome),
                    Err(broken) => self.add(broken),
                }
            }
        }
        if let Some(candidate) = best
            && let Ok(outcome) = self.finish(candidate, budget)?
        {
            return Ok(outcome);
        }
        let cause = limit.check().err().map_or_else(String::new, |cause| format!("{cause}; "));
        let reason =
            format!("{cause}gains were found for {} points of the box, but none for all of it", self.points.len());
        Ok(failure.map_or_else(|| Outcome::unknown(reason, "narrower ranges, or a higher limit"), Outcome::Unknown))
    }

    fn add(&mut self, point: Point) {
        if !self.points.contains(&point) {
            self.points.push(point);
        }
    }

    /// Tries a few starts beside the last gain, then the whole search, and then the region that was asked for.
    fn design_for_points(&mut self, last: Option<&Matrix>, budget: &Budget) -> Result<Outcome> {
        let mut problem = self.problem.at_each(&self.ranges, &self.points)?;
        let settings = Settings { start: last.or(self.settings.start.as_ref()).cloned(), ..self.settings.clone() };
        let warm = Settings { starts: settings.starts.or(Some(WARM_STARTS)), ..settings.clone() };
        let is_tightened = self.region != self.problem.region;
        problem.region = self.region.clone();
        let attempts = [last.map(|_| (&warm, 0.25)), is_tightened.then_some((&settings, 0.4))];
        for (settings, share) in attempts.into_iter().flatten() {
            match (self.job)(&problem, settings, &budget.share(share)) {
                Ok(found @ Outcome::Found(_)) => return Ok(found),
                Ok(Outcome::Infeasible(_)) => break,
                _ => {}
            }
        }
        (self.region, problem.region) = (self.problem.region.clone(), self.problem.region.clone());
        // A method that takes no start is not given the last gain for one.
        (self.job)(&problem, &settings, &budget.share(0.8)).or_else(|_| (self.job)(&problem, &self.settings, budget))
    }

    /// The problem with the controller of a design, whose filter may have been tuned.
    fn problem_of(&self, design: &Design) -> Problem {
        Problem { controller: design.controller().clone(), ..self.problem.clone() }
    }

    /// Adds the points at which the design fails, or costs more than it knew. It is a candidate if it fails at none.
    fn examine(&mut self, design: Design, budget: &Budget) -> Halting<Option<Candidate>> {
        let problem = self.problem_of(&design);
        let loops = BoxedLoops::new(&problem, &design.gain, &self.ranges, budget)?;
        let peaks = loops.peaks(&self.ranges, budget);
        let outside = peaks.iter().filter_map(|peak| loops.broken_near(&self.ranges, &peak.0, budget));
        let outside: Vec<Point> = outside.filter(|point| !self.points.contains(point)).collect();
        let (mut worst_case, mut worst_badness) = (scan::point(&self.ranges, &peaks[0].0), 0.0);
        let mut serves = outside.is_empty();
        outside.into_iter().for_each(|point| self.add(point));

        let value = design.objective.zip(design.value);
        let goals: Vec<(Objective, f64)> = value.into_iter().chain(design.limits.iter().copied()).collect();
        let costs: Vec<Cost> = goals.iter().map(|goal| (goal.0, Combine::Max)).collect();
        let (names, subject) = (Vec::from_iter(goals.iter().map(|goal| goal.0)), (&problem, &self.ranges));
        let worst = costs::worst(subject, (&design.gain, &self.settings), (&costs, &names), &self.points, budget);
        for (index, ((name, level), peaks)) in goals.into_iter().zip(worst).enumerate() {
            let is_objective = index == 0 && value.is_some();
            let allowed = badness(name, level) + level.abs() * if is_objective { GAP } else { 1e-12 };
            if is_objective {
                (worst_case, worst_badness) = (peaks[0].0.clone(), badness(name, peaks[0].1));
            }
            for (point, value) in peaks.into_iter().filter(|peak| badness(name, peak.1) > allowed) {
                serves &= is_objective && value.is_finite();
                self.add(point);
            }
        }
        // A search that was cut may have missed the point at which a limit fails.
        let is_complete = design.limits.is_empty() || !budget.is_spent();
        Ok((serves && is_complete).then_some(Candidate { design, worst_case, badness: worst_badness }))
    }

    /// Proves a candidate over the box, or gives the point that breaks it.
    fn finish(&self, candidate: Candidate, budget: &Budget) -> Halting<std::result::Result<Outcome, Point>> {
        let (Candidate { mut design, worst_case, badness: worst }, ranges) = (candidate, &self.ranges);
        let (problem, budget) = (self.problem_of(&design), &proof_budget(budget));
        let settings = Settings { limits: Vec::new(), ..self.settings.clone() };
        let judge_at = |point: &Point, wanted: Vec<Objective>| {
            analyze::judge(&problem.at(ranges, point)?, &design.gain, &settings, wanted, budget)
        };
        let (nominal, loops) =
            (judge_at(&ranges.nominal, Vec::new())?, BoxedLoops::new(&problem, &design.gain, ranges, budget)?);
        let proofs = match loops.decide(ranges, budget) {
            Finding::Proved(proofs) => proofs,
            Finding::Broken(point) => return Ok(Err(point)),
            Finding::Open(undecided) => return Ok(Ok(Outcome::Unknown(undecided))),
        };
        let Some(certificate) = nominal.certificate.and_then(|own| loops.certificate(own, proofs)) else {
            return Ok(Ok(Outcome::Unknown(too_near("at the nominal values"))));
        };
        let names: Vec<Objective> = design.loops[0].costs.keys().copied().chain(design.objective).collect();
        let mut shown = judge_at(&worst_case, names.clone())?.loops;
        let spread = spread((&problem, ranges), &design.gain, &worst_case, budget);
        let mut over = OverRanges {
            worst_case: ranges.named(&worst_case),
            spread,
            points: self.points.clone(),
            ..OverRanges::default()
        };
        let others = names.into_iter().filter(|name| Some(*name) != design.objective);
        let others: Vec<Cost> = others.map(|name| (name, Combine::Max)).collect();
        if let ([only], false) = (shown.as_mut_slice(), others.is_empty()) {
            let found =
                costs::worst((&problem, ranges), (&design.gain, &settings), (&others, &[]), &self.points, budget);
            for ((name, _), peaks) in others.into_iter().zip(found) {
                only.costs.insert(name, peaks[0].1);
                over.worst_cases.insert(name, ranges.named(&peaks[0].0));
            }
        }
        over.worst_cases.extend(design.objective.map(|name| (name, over.worst_case.clone())));
        // What was proved of the optimum holds only for the points, and only for the region that they aimed at.
        design.lower_bound = design.lower_bound.filter(|_| !design.globally_optimal || self.region == problem.region);
        (design.globally_optimal, design.guaranteed_cost) = (false, None);
        design.value = design.objective.map(|name| badness(name, worst));
        Ok(Ok(Outcome::Found(Design { loops: shown, certificate, ranges: Some(over), ..design }.into())))
    }
}

/// The proof for the box, from one that the plants at these points have no common gain.
pub(super) fn infeasible_at(
    problem: &Problem,
    ranges: &ParameterBox,
    points: &[Point],
    proof: Infeasible,
) -> Infeasible {
    let Infeasible { reason, advice, certificate } = proof;
    let problem = Problem { plants: problem.plants.clone(), ..certificate.problem };
    Infeasible {
        reason: format!("no gain serves even the plants at {}: {reason}", listed(ranges, points)),
        advice: format!("narrower ranges; {advice}"),
        certificate: Certificate {
            problem,
            claim: Claim::AtPoints { points: points.to_vec(), claim: certificate.claim.into() },
        },
    }
}

fn listed(ranges: &ParameterBox, points: &[Point]) -> String {
    let places: Vec<String> = points.iter().map(|point| ranges.describe(point)).collect();
    if places.len() > 4 { format!("{} points of the box", places.len()) } else { places.join(" and at ") }
}
