//! Proofs about all gains: that none costs much less than a design, or that none meets the limits.

use super::proved_cost::{first_level, from_above, provable_goals};
use super::{Combine, Design, Objective, Outcome, Settings, Tally, Undecided, analyze};
use crate::budget::Budget;
use crate::certificate::costs::{Cover, Exclusion, Floor, Goals, Level, OpenLoop, gain_blocks};
use crate::certificate::{Certificate, Check, Claim, Failure, flaw};
use crate::error::{Halt, Result, bail, ensure, error};
use crate::exact::decimal::{Direction, float_to_text, rounded_float};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};
use crate::model::{Channel, Point, Problem, StaticProblem};
use crate::prove::Infeasible;
use crate::prove::costs::{CoverSearch, Status, digits_for};

/// The gap at which a result says that its optimum is global.
pub(super) const GLOBAL_GAP: f64 = 1e-6;
/// Floats could not guide a search to a narrower gap.
const LEAST_GAP: f64 = 1e-8;
/// The corners of a box stand for it, where it has at most this many parameters and no design has chosen points.
const MOST_CORNER_PARAMETERS: usize = 3;

/// `design`, `tune` or `certify`, without proofs of costs.
#[derive(Clone, Copy)]
pub(super) struct Job<'a> {
    pub solve: &'a (dyn Fn(&Problem, &Settings, &Budget) -> Result<Outcome> + Sync),
    pub objective: Option<Objective>,
}

/// Why no bound from below can be proved for a problem, if none can.
pub(super) fn hindrance(problem: &Problem, settings: &Settings) -> Option<&'static str> {
    let reasons = [
        (problem.has_delays(), "a delay"),
        (problem.sampling.is_some(), "a sampled loop"),
        (problem.controller.as_formula().is_some(), "a formula for the controller"),
        (settings.tune_filter, "a filter that is tuned; --filter fixes one"),
    ];
    reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}

pub(super) fn check_gap(problem: &Problem, settings: &Settings, objective: Option<Objective>) -> Result<()> {
    let Some(gap) = settings.gap else { return Ok(()) };
    ensure!((LEAST_GAP..1.0).contains(&gap), "the gap is {gap}, but must be at least 1e-8 and below 1; 0.01 is 1%");
    let objective = objective.ok_or_else(|| error!("certify minimizes nothing, so it has no gap; use design"))?;
    ensure!(
        objective.is_provable(),
        "a gap is proved for lqr, h2, hinf, ms, mt, mks, msg and mixed, and not for {objective}"
    );
    match hindrance(problem, settings) {
        Some(reason) => bail!("no gap can be proved with {reason}"),
        None => Ok(()),
    }
}

/// The plants in numbers that a bound from below is proved for. With ranges, they are those at some points of the box.
struct Subject {
    problem: Problem,
    points: Option<Vec<Point>>,
}

impl Subject {
    fn new(problem: &Problem, design: Option<&Design>) -> Result<Self> {
        if !problem.has_ranges() {
            return Ok(Self { problem: problem.clone(), points: None });
        }
        let ranges = problem.parameter_box()?;
        let mut points = design.and_then(|own| own.ranges.as_ref()).map(|own| own.points.clone()).unwrap_or_default();
        if points.is_empty() {
            let corner = |bits: usize| {
                Vec::from_iter(ranges.ends.iter().zip(0..).map(|(ends, own)| ends[bits >> own & 1].clone()))
            };
            let corners = if ranges.ends.len() <= MOST_CORNER_PARAMETERS { 1 << ranges.ends.len() } else { 0 };
            points = [ranges.nominal.clone()].into_iter().chain((0..corners).map(corner)).collect();
        }
        Ok(Self { problem: problem.at_each(&ranges, &points)?, points: Some(points) })
    }

    fn evidence(&self, inner: Exclusion) -> Exclusion {
        match &self.points {
            Some(points) => Exclusion::AtPoints(points.clone(), inner.into()),
            None => inner,
        }
    }

    /// The bounds of state feedback on one cost, for the plants that have one.
    fn floors(&self, cost: Objective, budget: &Budget) -> Vec<Floor> {
        let channel = if cost == Objective::Lqr { Channel::FROM_X0 } else { Channel::PERFORMANCE };
        let of_plant = |(plant, own)| {
            let (bound, is_transposed, storage) = OpenLoop::new(own, &channel).floor(cost, None, budget)?;
            let value = rounded_float(bound, digits_for(GLOBAL_GAP), Direction::Down).filter(|own| own.sign() > 0)?;
            Some(Floor { level: Level { plant, cost, value }, is_transposed, storage })
        };
        self.problem.plants.iter().enumerate().filter(|_| !cost.is_peak()).filter_map(of_plant).collect()
    }

    /// The controller with all its states and each idle case, where a branch and bound can take them.
    fn cases(&self, goals: &Goals, budget: &Budget) -> Check<Vec<Problem>> {
        let cases = self.problem.with_idle_cases(budget).map_err(as_failure)?;
        goals.check_weights(&self.problem, budget)?;
        goals.check_cases(&cases, budget).map_err(as_failure)??;
        let gains = reduced(&cases[0], budget)?.gains;
        gain_blocks(&gains)
            .ok_or_else(|| flaw!("{} free gains are too many for a branch and bound", gains.free().len()))?;
        Ok(cases)
    }
}

fn as_failure(halt: Halt) -> Failure {
    match halt {
        Halt::Exhausted(cause) => cause.into(),
        Halt::Input(cause) => flaw!("{cause}"),
    }
}

fn reduced<'a>(problem: &'a Problem, budget: &Budget) -> Check<StaticProblem<'a>> {
    problem.reduce(budget).map_err(as_failure)
}

fn report(settings: &Settings, status: &Status, high: f64) {
    let gap = high.is_finite().then(|| 1.0 - status.bound / high);
    let tally = Tally { done: status.settled, planned: status.cells, steps: 0, is_proving: true, gap };
    settings.progress.iter().for_each(|progress| progress.0(tally));
}

/// The job's design from one start.
fn design_from(job: Job<'_>, problem: &Problem, settings: &Settings, start: Matrix, budget: &Budget) -> Option<Design> {
    let settings = Settings { start: Some(start), starts: Some(1), progress: None, ..settings.without_proofs() };
    (job.solve)(problem, &settings, &budget.share(0.25)).ok()?.into_result().ok()
}

/// A candidate as a start: in the user's layout, and within the bounds.
fn as_start(problem: &StaticProblem<'_>, status: &Status) -> Option<Matrix> {
    let gain = Matrix::from_floats(status.candidate.as_ref()?).ok()?;
    Some(problem.to_user(&Matrix::from_fn(gain.rows(), gain.columns(), |i, j| {
        problem.gains.entries[(i, j)].clamp(gain[(i, j)].clone())
    })))
}

/// The bound that closes the gap below a proved cost. It stays below the numerical value, which a gain does reach.
fn target(high: &Rational, value: f64, gap: f64) -> f64 {
    let aim = (high.to_float() * (1.0 - gap)).next_up().min(value * (1.0 - gap / 4.0));
    rounded_float(aim, digits_for(gap), Direction::Up).map_or(0.0, |own| own.to_float())
}

fn target_of(design: &Design, gap: f64) -> Option<f64> {
    Some(target(design.certificate.cost_at_most()?, design.value?, gap))
}

/// Adds a bound from below to a design whose objective is proved from above. With a gap, a better gain may replace it.
pub(super) fn from_below(
    job: Job<'_>,
    mut design: Design,
    settings: &Settings,
    gap: Option<f64>,
    given: &[Cover],
    budget: &Budget,
) -> Design {
    let problem = design.certificate.problem().clone();
    let goals = design.certificate.claim.goals().cloned().filter(|_| hindrance(&problem, settings).is_none());
    let Some((goals, subject)) = goals.zip(Subject::new(&problem, Some(&design)).ok()) else { return design };
    let Some((cost, combine)) = goals.objective else { return design };
    let floors = subject.floors(cost, &budget.share(0.25));
    let low = combine.exactly(floors.iter().map(|own| own.level.value.clone()));
    let mut best = Some((low, subject.evidence(Exclusion::Floors(floors)))).filter(|(low, evidence)| {
        low.sign() > 0 && matches!(evidence.check(&problem, &goals, Some(low), &budget.share(0.25)), Ok(Ok(())))
    });
    let mut notes = Vec::new();
    if let Some(gap) = gap.filter(|&gap| target_of(&design, gap) > best.as_ref().map(|own| own.0.to_float())) {
        let mut search = GapSearch { job, settings, subject: &subject, goals: &goals, gap, design, notes: Vec::new() };
        match search.covers(given, budget) {
            Ok(Some((low, covers))) if best.as_ref().is_none_or(|own| own.0 < low) => {
                best = Some((low, subject.evidence(Exclusion::Covers(covers))))
            }
            Ok(_) => {}
            Err(cause) => search.notes.push(format!("the branch and bound did not run: {cause}")),
        }
        (design, notes) = (search.design, search.notes);
    }
    if let Claim::WithCosts { costs, .. } = &mut design.certificate.claim {
        costs.low = best;
    }
    let [low, high] = [design.certificate.cost_at_least(), design.certificate.cost_at_most()]
        .map(|own| own.map(RationalExt::to_float));
    let reached = 1.0 - low.unwrap_or(0.0) / high.unwrap_or(1.0);
    design.lower_bound = design.lower_bound.into_iter().chain(low.map(f64::next_down)).reduce(f64::max);
    design.globally_optimal |= reached <= GLOBAL_GAP * (1.0 + 1e-6) && settings.limits.is_empty();
    if let Some(gap) = settings.gap.filter(|&gap| reached > gap * (1.0 + 1e-6)) {
        let [reached, gap] = [reached, gap].map(|own| float_to_text(100.0 * own, 3));
        design.notes.push(format!("the proved gap is {reached}%, and not the {gap}% that was asked for"));
        design.notes.extend(notes);
    }
    design
}

/// The branch and bound below one design, which it may improve.
struct GapSearch<'a> {
    job: Job<'a>,
    settings: &'a Settings,
    subject: &'a Subject,
    goals: &'a Goals,
    gap: f64,
    design: Design,
    /// What may explain a gap that stays open.
    notes: Vec<String>,
}

impl GapSearch<'_> {
    /// The least bound over the cases, and their covers.
    fn covers(&mut self, given: &[Cover], budget: &Budget) -> Check<Option<(Rational, Vec<Cover>)>> {
        let cases = self.subject.cases(self.goals, budget)?;
        let (mut least, mut covers) = (None::<Rational>, Vec::new());
        // The idle cases have fewer gains and take little time, so they come first.
        for (index, case) in cases.iter().enumerate().rev() {
            let (problem, budget) =
                (reduced(case, budget)?, if index == 0 { budget.clone() } else { budget.share(0.3) });
            let (gain, limit) = if index == 0 {
                (Some(self.design.gain.clone()), f64::INFINITY)
            } else {
                self.idle_optimum(case, &budget)
            };
            let center = gain.and_then(|gain| problem.to_static(&gain).ok());
            let limit = least.iter().map(RationalExt::to_float).fold(limit, f64::min);
            let (goals, gap) = (self.goals, self.gap);
            let target = target_of(&self.design, gap).unwrap_or(0.0).min(limit);
            let given = given.iter().filter(|_| index == 0).collect();
            let search = CoverSearch { problem: &problem, goals, center: center.as_ref(), target, gap, given };
            let mut watch = |status: Status| {
                as_start(&problem, &status)
                    .filter(|_| index == 0)
                    .into_iter()
                    .for_each(|start| self.improve(start, &budget));
                report(self.settings, &status, self.design.value.unwrap_or(f64::INFINITY));
                target_of(&self.design, gap)
            };
            let Some((Some(low), cover)) = search.run(&mut watch, &budget)? else { return Ok(None) };
            least = least.into_iter().chain([low]).min();
            covers.insert(0, cover);
        }
        Ok(least.map(|low| (low, covers)))
    }

    /// The best gain that leaves states idle, and the bound that it allows. A design does not look there, but a bound must.
    fn idle_optimum(&mut self, case: &Problem, budget: &Budget) -> (Option<Matrix>, f64) {
        let combine = self.goals.objective.map_or(Combine::Max, |own| own.1);
        let settings = Settings { start: None, progress: None, combine, ..self.settings.without_proofs() };
        let found = (self.job.solve)(case, &settings, &budget.share(0.3)).ok().and_then(|own| own.into_result().ok());
        let Some((value, gain)) = found.and_then(|own| own.value.zip(Some(own.gain))) else {
            return (None, f64::INFINITY);
        };
        if Some(value) < self.design.value {
            self.notes
                .push(format!("a gain that leaves states of the controller idle costs {}", float_to_text(value, 6)));
        }
        (Some(gain), first_level(value, Some(self.gap)).map_or(f64::INFINITY, |high| target(&high, value, self.gap)))
    }

    /// Takes the design from a start, if it is better and has the same claim.
    fn improve(&mut self, start: Matrix, budget: &Budget) {
        let found = design_from(self.job, self.design.certificate.problem(), self.settings, start, budget);
        let Some(found) = found.filter(|own| own.value < self.design.value) else { return };
        let found = from_above(found, self.settings.combine, Some(self.gap), budget);
        let is_better = found.certificate.cost_at_most() < self.design.certificate.cost_at_most();
        if is_better && found.certificate.claim.goals() == Some(self.goals) {
            self.design = found;
        }
    }
}

/// One part of the branch and bound about the settings' start, for a later design to take over.
pub(super) fn part_of_cover(
    problem: &Problem,
    settings: &Settings,
    (index, count): (usize, usize),
    budget: &Budget,
) -> Result<Option<Cover>> {
    let (cost, subject) = (settings.objective.unwrap_or_default(), Subject::new(problem, None)?);
    check_gap(problem, settings, Some(cost))?;
    ensure!(subject.points.is_none(), "a design over ranges is not made in parts");
    let Some((gain, gap)) = settings.start.as_ref().zip(settings.gap) else { return Ok(None) };
    // A limit that cannot be broken makes the analysis compute the objective.
    let limits = [&settings.limits[..], &[(cost, f64::MAX)]].concat();
    let costs =
        Settings { limits, combine: settings.combine, weights: settings.weights.clone(), ..Settings::default() };
    let value = analyze(problem, gain, &costs, budget)?.costs.get(&cost).copied().filter(|own| own.is_finite());
    let goals = provable_goals(&settings.limits, &settings.weights, Some((cost, settings.combine)));
    let part = || {
        let (value, problem) = (value?, subject.cases(&goals, budget).and_then(|_| reduced(problem, budget)).ok()?);
        let (center, target) = (problem.to_static(gain).ok()?, target(&first_level(value, Some(gap))?, value, gap));
        CoverSearch { problem: &problem, goals: &goals, center: Some(&center), target, gap, given: Vec::new() }
            .part(index, count, budget)
    };
    Ok(part())
}

/// A search found no gain within the limits. This proves that there is none, or finds one after all.
pub(super) fn decide_limits(
    job: Job<'_>,
    problem: &Problem,
    settings: &Settings,
    mut undecided: Undecided,
    budget: &Budget,
) -> Outcome {
    let goals = provable_goals(&settings.limits, &settings.weights, None);
    let subject =
        Subject::new(problem, None).ok().filter(|_| !goals.limits.is_empty() && hindrance(problem, settings).is_none());
    let Some(subject) = subject else { return Outcome::Unknown(undecided) };
    let infeasible = |evidence: Exclusion, reason: &str| {
        let limits = goals.describe_limits();
        let claim = Claim::Excluded { goals: goals.clone().into(), evidence: subject.evidence(evidence) };
        let certificate = Certificate { problem: problem.clone(), claim };
        let (scope, idle) = (if problem.has_ranges() { " throughout the box" } else { "" }, certificate.idle_scope());
        let reason = format!("no allowed gain with its poles in the region has {limits}{scope}{idle}: {reason}");
        Outcome::Infeasible(
            Infeasible { reason, advice: "looser limits, or a richer controller".into(), certificate }.into(),
        )
    };
    let floors = goals.limits.iter().flat_map(|own| subject.floors(own.0, &budget.share(0.1)));
    for floor in floors.filter(|own| goals.is_beyond_limit(&own.level)) {
        let (level, evidence) = (float_to_text(floor.level.value.to_float(), 7), Exclusion::Floors(vec![floor]));
        if matches!(evidence.check(&subject.problem, &goals, None, budget), Ok(Ok(()))) {
            return infeasible(evidence, &format!("even a controller that knows the state costs at least {level}"));
        }
    }
    let mut found = None;
    let mut cover = |case: &Problem| -> Check<Cover> {
        let own = reduced(case, budget)?;
        let center = least_cost_gain(case, settings, &goals, budget).and_then(|gain| own.to_static(&gain).ok());
        let mut watch = |status: Status| {
            report(settings, &status, f64::INFINITY);
            found = as_start(&own, &status).and_then(|start| design_from(job, problem, settings, start, budget));
            found.is_none().then_some(f64::INFINITY)
        };
        let covered = CoverSearch::of_all_gains(&own, &goals, center.as_ref()).run(&mut watch, budget)?;
        covered.map(|own| own.1).ok_or_else(|| flaw!("some gains could not be ruled out in time"))
    };
    let covers = subject.cases(&goals, budget).and_then(|cases| cases.iter().map(&mut cover).collect());
    match (covers, found) {
        (_, Some(design)) => Outcome::Found(design.into()),
        (Ok(covers), _) => {
            infeasible(Exclusion::Covers(covers), "a subdivision of all gains rules out each of its cells")
        }
        (Err(cause), _) => {
            undecided.reason += &format!("; nor was it proved that there is none, since {cause}");
            Outcome::Unknown(undecided)
        }
    }
}

/// The gain that is best for the first limited cost, near which the gains are hardest to rule out.
fn least_cost_gain(problem: &Problem, settings: &Settings, goals: &Goals, budget: &Budget) -> Option<Matrix> {
    let cost = goals.limits.first()?.0;
    let weights = if cost == Objective::Mixed { goals.weights.clone() } else { Default::default() };
    let settings = Settings { combine: Combine::Max, weights, seed: settings.seed, ..cost.into() };
    Some(super::design(problem, &settings, &budget.share(0.15)).ok()?.into_result().ok()?.gain)
}
