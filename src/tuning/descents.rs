//! Many starts are ranked, the best few descend, and the best of those descend further.

use super::starts::Start;
use super::task::{BACK_OFF, Effort, LoopTask};
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::minimax::{Model, Reached, Stop, minimize};
use crate::numeric::random::Random;
use crate::search::{Settings, Tally};
use crate::threads;

/// The descents of one round: the first round of a plain task, and any other.
const DESCENTS: [usize; 2] = [2, 8];
/// The random starts that are ranked for one round.
const RANDOM_STARTS: usize = 160;
/// The rounds that are tried while no controller meets the limits.
const MOST_ROUNDS: usize = 3;
/// The best this many candidates descend a second time.
const FINALISTS: usize = 2;
/// No descent takes a parameter beyond this multiple of its natural size.
const FURTHEST: f64 = 1e6;
/// A descent ends where a step gains less than this share of the objective.
const TOLERANCE: f64 = 3e-6;
/// An unstable start descends until its poles are this far inside, as a share of its crossover frequency.
const STABLE_ENOUGH: f64 = -0.02;
/// Up to this many parameters, a descent moves their logarithms. With more, sums of them matter, as the entries of
/// a matrix's inverse do, and it moves the parameters themselves.
const FEW_PARAMETERS: usize = 6;

/// Where a descent has ended. Its loops are stable.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    start: Start,
    reached: Reached,
    /// Whether a parameter grew until the descent stopped it.
    pub has_run_away: bool,
}

impl Candidate {
    pub fn parameters(&self) -> &[f64] {
        &self.start.parameters
    }

    /// A natural size for each parameter.
    pub fn sizes(&self) -> &[f64] {
        &self.start.sizes
    }

    /// The objective on its scale, which for a positive cost is the logarithm.
    pub fn objective(&self) -> f64 {
        self.reached.objective
    }

    pub fn meets_limits(&self) -> bool {
        self.reached.violation == 0.0
    }
}

/// Descends from a start, in coordinates `x` with `parameter = scale sinh x`. They are logarithmic for a large
/// parameter, and let a small one change its sign.
fn descend(
    task: &LoopTask,
    start: &Start,
    stop: Stop,
    budget: &Budget,
    model: impl Fn(&[f64], &[f64]) -> Option<Model>,
) -> Option<Candidate> {
    let free: Vec<usize> = (0..task.ranges.len()).filter(|&i| task.ranges[i][0] < task.ranges[i][1]).collect();
    let width = if free.len() <= FEW_PARAMETERS { 0.1 } else { 1.0 };
    let scale = |index: usize| width * start.sizes[index].max(f64::MIN_POSITIVE);
    let coordinate = |index: usize, value: f64| libm::asinh(value / scale(index));
    let parameters = |x: &[f64]| {
        let mut parameters = start.parameters.clone();
        for (&index, &x) in free.iter().zip(x) {
            parameters[index] = (scale(index) * libm::sinh(x)).clamp(task.ranges[index][0], task.ranges[index][1]);
        }
        parameters
    };
    let evaluate = |x: &[f64]| {
        let slopes: Vec<f64> = free.iter().zip(x).map(|(&index, &x)| scale(index) * libm::cosh(x)).collect();
        let mut nudges = vec![0.0; task.ranges.len()];
        free.iter().zip(&slopes).for_each(|(&index, slope)| nudges[index] = 1e-7 * slope);
        let mut model = model(&parameters(x), &nudges)?;
        for piece in model.terms.iter_mut().map(|term| &mut term.pieces).chain(&mut model.limits).flatten() {
            piece.gradient = free.iter().zip(&slopes).map(|(&index, slope)| piece.gradient[index] * slope).collect();
        }
        Some(model)
    };
    let reach = |index: usize| FURTHEST * start.sizes[index].max(start.parameters[index].abs());
    let ends = |&index: &usize| task.ranges[index].map(|end| coordinate(index, end.clamp(-reach(index), reach(index))));
    let first = free.iter().map(|&index| coordinate(index, start.parameters[index])).collect();
    let reached = minimize(&evaluate, first, &Vec::from_iter(free.iter().map(ends)), stop, budget)?;
    let parameters = parameters(&reached.x);
    let has_run_away = free.iter().any(|&index| parameters[index].abs() > 0.5 * reach(index));
    let sizes = parameters.iter().zip(&start.sizes).map(|(own, size)| own.abs().max(0.1 * size)).collect();
    Some(Candidate { start: Start { parameters, sizes, frequency: start.frequency }, reached, has_run_away })
}

/// Descends on the task's own goals. `patience` is the number of steps for each parameter.
fn optimized(
    task: &LoopTask,
    start: &Start,
    patience: usize,
    care: (usize, f64),
    budget: &Budget,
) -> Option<Candidate> {
    let ((fineness, back_off), target) = (care, if task.has_objective() { f64::NEG_INFINITY } else { 0.0 });
    let stop = Stop { iterations: patience * (task.ranges.len() + 4), tolerance: TOLERANCE, target };
    descend(task, start, stop, budget, |parameters, nudges| {
        task.model(parameters, Effort::Gradients { nudges, fineness }, back_off, budget)
    })
}

/// A candidate after a further descent on the finest grids, and further inside its limits.
pub(crate) fn polished(task: &LoopTask, candidate: &Candidate, budget: &Budget) -> Option<Candidate> {
    optimized(task, &candidate.start, 3, (crate::loops::Care::FINAL.fineness, 5.0 * BACK_OFF), budget)
}

fn stabilized(task: &LoopTask, start: &Start, budget: &Budget) -> Option<Start> {
    let stop = Stop { iterations: 5 * (task.ranges.len() + 4), tolerance: TOLERANCE, target: STABLE_ENOUGH };
    let end =
        descend(task, start, stop, budget, |parameters, nudges| task.instability(parameters, nudges, start.frequency))?;
    (end.reached.objective < 0.0).then_some(end.start)
}

/// The `count` most promising starts, of which the unstable ones are made stable where that succeeds.
fn most_promising(task: &LoopTask, starts: Vec<Start>, count: usize, budget: &Budget) -> Vec<Start> {
    let rank = |start: Start| {
        let model = task.model(&start.parameters, Effort::Screening, BACK_OFF, budget);
        let growth =
            || task.instability(&start.parameters, &[], start.frequency).map_or(f64::INFINITY, |own| own.objective);
        let rank = match model {
            Some(model) if !task.has_objective() => (false, model.violation(), growth()),
            Some(model) => (false, model.merit(), model.violation()),
            None => (true, if budget.is_spent() { f64::INFINITY } else { growth() }, 0.0),
        };
        (rank, start)
    };
    let mut ranked = threads::map(starts, false, rank);
    ranked.sort_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2)));
    // The least unstable starts are those of low gain, which are all alike. So the unstable ones are taken evenly.
    let unstable = ranked.split_off(ranked.partition_point(|(rank, _)| !rank.0));
    let mut chosen: Vec<Start> = ranked.into_iter().take(count).map(|(_, start)| start).collect();
    let missing = count - chosen.len();
    let tried = unstable.iter().step_by((unstable.len() / (3 * missing).max(1)).max(1)).take(2 * missing);
    chosen.extend(threads::map(tried, false, |(_, start)| stabilized(task, start, budget)).into_iter().flatten());
    chosen
}

/// The candidates of a search, the best first. `hints` are gains to start from, in the user's layout.
pub(crate) fn search(task: &LoopTask, settings: &Settings, hints: &[Mat], budget: &Budget) -> Vec<Candidate> {
    let is_quick = task.is_plain() && settings.starts.is_none();
    let planned = settings.starts.unwrap_or(DESCENTS[usize::from(!is_quick)]);
    let (mut candidates, mut done) = (Vec::<Candidate>::new(), 0);
    for round in 0.. {
        let is_settled = round >= MOST_ROUNDS
            || settings.starts.is_some()
            || candidates.first().is_some_and(Candidate::meets_limits);
        if budget.is_spent() || (done >= planned && is_settled) {
            break;
        }
        let count = if done < planned { (planned - done).min(DESCENTS[1]) } else { DESCENTS[1] };
        let mut random = Random::new(settings.seed, round);
        let mut starts = if round == 0 { task.regular_starts() } else { Vec::new() };
        starts.extend(
            (0..if is_quick && round == 0 { 0 } else { RANDOM_STARTS }).filter_map(|_| task.random_start(&mut random)),
        );
        let given = hints
            .iter()
            .filter(|_| round == 0)
            .flat_map(|gain| most_promising(task, vec![task.given_start(gain)], 1, budget));
        let starts: Vec<Start> = given.chain(most_promising(task, starts, count, budget)).collect();
        candidates.extend(
            threads::map(&starts, false, |start| optimized(task, start, 6, (0, BACK_OFF), budget))
                .into_iter()
                .flatten(),
        );
        candidates.sort_by(|a, b| a.reached.order(&b.reached));
        candidates.truncate(DESCENTS[1]);
        done += count;
        settings
            .progress
            .iter()
            .for_each(|progress| progress.0(Tally { done, planned: planned.max(done), steps: 0, ..Tally::default() }));
    }
    let finalists = candidates.iter().take(if is_quick { 1 } else { FINALISTS }).filter(|own| !own.has_run_away);
    let further = threads::map(finalists, false, |own| optimized(task, &own.start, 30, (0, BACK_OFF), budget));
    if let Err(cause) = budget.check() {
        task.cut.get_or_init(|| cause);
    }
    candidates.splice(0..0, further.into_iter().flatten());
    candidates.sort_by(|a, b| a.reached.order(&b.reached));
    candidates
}
