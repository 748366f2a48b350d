//! `design` and `certify` for a classical loop: one with a delay, a formula, or a goal such as `ms` or `iae`.

use super::analyze::{judge, missed_limits};
use super::finish::proof_budget;
use super::{Analysis, Design, Method, Objective, Outcome, Settings, Undecided, certify, figures};
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::decimal::{float_to_digits, float_to_text};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Controller, Problem};
use crate::numeric::Mat;
use crate::prove::delayed;
use crate::search::in_pool;
use crate::tuning::{self, Aims, BACK_OFF, Candidate, Effort, LoopTask};

/// The digits to which a gain is rounded, of which the fewest that keep its goals are taken.
const DIGITS: [usize; 8] = [4, 5, 6, 7, 8, 10, 12, 15];
/// The share of the objective that rounding may give away.
const COST_TOLERANCE: f64 = 1e-4;
/// The candidates that are tried in turn for a proof.
const MOST_PROOFS: usize = 4;
/// The starts of the search for any stable loop, which comes before the exact tests for there being none.
const STARTS_BEFORE_PROOF: usize = 200;

/// Whether a design needs the loop's frequency response.
pub(super) fn is_needed(problem: &Problem, settings: &Settings) -> bool {
    let mut names = settings.objective.into_iter().chain(settings.limits.iter().map(|limit| limit.0));
    names.any(Objective::is_of_loop)
        || settings.tune_filter
        || problem.has_delays()
        || problem.controller.as_formula().is_some()
}

/// Minimizes the objective, or else finds any controller within the limits.
pub(super) fn run(
    problem: &Problem,
    settings: &Settings,
    objective: Option<Objective>,
    budget: &Budget,
) -> Result<Outcome> {
    let design = || {
        let request = Request::new(problem, settings, objective, budget)?;
        request.search(&[], budget)?.finish(budget)
    };
    in_pool(settings, || settle(design(), Outcome::out_of_budget))
}

/// A checked request for a design.
#[derive(Clone)]
pub(super) struct Request {
    pub problem: Problem,
    pub settings: Settings,
    pub aims: Aims,
    /// What the user should know of the choices that were made.
    pub notes: Vec<String>,
}

/// A request after its search.
pub(super) struct Attempt {
    pub request: Request,
    pub task: LoopTask,
    /// The best first.
    pub candidates: Vec<Candidate>,
}

fn with_filter(controller: &Controller, filter: Rational) -> Controller {
    if let Controller::Pd { .. } = controller { Controller::pd(filter) } else { Controller::pid(filter) }
}

impl Request {
    pub fn new(problem: &Problem, settings: &Settings, objective: Option<Objective>, budget: &Budget) -> Halting<Self> {
        ensure!(
            matches!(settings.method, Method::Auto | Method::Direct),
            "the method {} takes no delay, no formula, and no goal of a loop such as ms or iae",
            settings.method
        );
        if problem.has_delays() { problem.check_delays() } else { problem.check_plants() }?;
        figures::check_size(problem)?;
        let gains = problem.allowed_gains()?;
        settings.start.iter().try_for_each(|start| gains.check_shape(start))?;
        let names = Vec::from_iter(objective.into_iter().chain(settings.limits.iter().map(|limit| limit.0)));
        settings.check_uses(&names)?;
        ensure!(
            settings.poles.is_none() || !problem.has_delays(),
            "a loop with a delay has infinitely many poles, so it has no cost poles"
        );
        let shape = (problem.plants[0].inputs(), problem.plants[0].outputs());
        settings.weights.check(shape, problem.period(), budget)?;
        let aims = Aims { objectives: objective.into_iter().collect(), ..Aims::default() };
        let mut request = Self { problem: problem.clone(), settings: settings.clone(), aims, notes: Vec::new() };
        if settings.tune_filter {
            ensure!(problem.controller.filter().is_some(), "only a pd or pid controller has a filter to tune");
            // This filter serves where the ratio to Kp means nothing, and stays in place for a result with Kd = 0.
            let fastest =
                LoopTask::new(problem, &Settings::default(), &Aims::default(), budget)?.rates.map_or(1.0, |own| own[1]);
            let filter = float_to_digits(0.1 / fastest, 2).unwrap_or_else(|| fraction(1, 100));
            request.problem.controller = with_filter(&problem.controller, filter);
            request.aims.tunes_filter = shape == (1, 1) && !gains.entries[(0, 0)].is_zero();
            let note = "the filter is a tenth of the plant's shortest time constant or delay; --filter sets another";
            request.notes.extend((!request.aims.tunes_filter).then(|| note.into()));
        }
        Ok(request)
    }

    /// `hints` are further gains to start from.
    pub fn search(&self, hints: &[Mat], budget: &Budget) -> Halting<Attempt> {
        let task = LoopTask::new(&self.problem, &self.settings, &self.aims, budget)?;
        let hints = Vec::from_iter(self.settings.start.iter().map(Matrix::to_floats).chain(hints.iter().cloned()));
        let candidates = tuning::search(&task, &self.settings, &hints, &budget.share(0.9));
        Ok(Attempt { request: self.clone(), task, candidates })
    }

    /// The request for any stable loop of the same controller.
    fn without_goals(&self) -> Self {
        let settings = Settings { seed: self.settings.seed, ..Settings::default() };
        Self { settings, aims: Aims { tunes_filter: self.aims.tunes_filter, ..Aims::default() }, ..self.clone() }
    }

    /// The analysis with the costs that have limits, and with the `wanted` ones.
    fn judge(&self, problem: &Problem, gain: &Matrix, wanted: &[Objective], budget: &Budget) -> Halting<Analysis> {
        let wanted = wanted.iter().copied().chain(self.settings.limits.iter().map(|limit| limit.0)).collect();
        judge(problem, gain, &self.settings, wanted, &proof_budget(budget))
    }
}

impl Attempt {
    /// The best candidate, where it meets the limits.
    pub fn success(&self) -> Option<&Candidate> {
        self.candidates.first().filter(|best| best.meets_limits())
    }

    /// A candidate's gain in the user's layout.
    pub fn gain(&self, candidate: &Candidate) -> Mat {
        let (rows, columns) = self.task.gains.shape();
        Mat::from_row_slice(rows, columns, &candidate.parameters()[..rows * columns])
    }

    /// The gain to these digits, the controller with its filter, and the parameters that stand for the two.
    fn rounded(&self, candidate: &Candidate, digits: usize) -> Option<(Matrix, Controller, Vec<f64>)> {
        let (entries, mut controller) = (&self.task.gains.entries, self.request.problem.controller.clone());
        let round = |((entry, &value), size): ((&crate::model::Entry, &f64), &f64)| {
            let is_noise = value.abs() < size * 0.1f64.powi(digits as i32 - 1);
            Some(entry.clamp(if is_noise { Rational::zero() } else { float_to_digits(value, digits)? }))
        };
        let values = entries.entries().iter().zip(candidate.parameters()).zip(candidate.sizes());
        let gain = Matrix::from_entries(entries.rows(), entries.columns(), values.map(round).collect::<Option<_>>()?);
        let mut parameters: Vec<f64> = gain.entries().iter().map(RationalExt::to_float).collect();
        if let Some(&ratio) = candidate.parameters().get(parameters.len()) {
            let derivative_time = (parameters[parameters.len() - 1] / parameters[0]).abs();
            parameters.push(ratio);
            if derivative_time != 0.0 {
                // The filter is rounded up, so that it is never faster than its ratio allows.
                let exact = derivative_time / ratio;
                let tries = (0..)
                    .map(|step| float_to_digits(exact * (1.0 + f64::from(step) * 0.1f64.powi(digits as i32)), digits));
                let filter = tries.map_while(|own| own).find(|own| own.to_float() >= exact)?;
                *parameters.last_mut()? = derivative_time / filter.to_float();
                controller = with_filter(&controller, filter);
            }
        }
        Some((gain, controller, parameters))
    }

    /// The analysis of the shortest rounding that keeps what a candidate has reached.
    fn judged(&self, candidate: &Candidate, budget: &Budget) -> Halting<Option<Analysis>> {
        let grace = proof_budget(budget);
        let model = |parameters: &[f64]| self.task.model(parameters, Effort::Values, 0.3 * BACK_OFF, &grace);
        let Some(reached) = model(candidate.parameters()) else { return Ok(None) };
        let keeps_goals = |(.., parameters): &(_, _, Vec<f64>)| {
            model(parameters).is_some_and(|own| {
                own.objective <= reached.objective + COST_TOLERANCE && own.violation() <= 1.01 * reached.violation()
            })
        };
        let mut roundings = DIGITS.into_iter().filter_map(|digits| self.rounded(candidate, digits));
        let Some((gain, controller, _)) = roundings.find(keeps_goals) else { return Ok(None) };
        let problem = Problem { controller, ..self.request.problem.clone() };
        // A miss shows only its limits. It is often barely stable, and its step responses would then take long.
        let shown = [figures::unasked(&problem), self.request.aims.objectives.clone()].concat();
        self.request.judge(&problem, &gain, if candidate.meets_limits() { &shown } else { &[] }, budget).map(Some)
    }

    /// The proved design of the best candidate that has one, or else why there is none.
    pub fn finish(self, budget: &Budget) -> Halting<Outcome> {
        let mut nearest = None;
        for candidate in self.candidates.iter().take(MOST_PROOFS).filter(|own| own.meets_limits()) {
            let mut analysis = self.judged(candidate, budget)?;
            // The grids of a search are coarser than those of a result, which may find a limit just missed.
            if analysis.as_ref().is_some_and(|own| own.certificate.is_some() && own.acceptable == Some(false))
                && let Some(polished) = tuning::polished(&self.task, candidate, budget)
            {
                analysis = self.judged(&polished, budget)?;
            }
            match analysis {
                Some(analysis @ Analysis { acceptable: Some(true), certificate: Some(_), .. }) => {
                    return Ok(self.design(analysis, candidate, budget));
                }
                other => nearest = nearest.or(other),
            }
        }
        match (nearest, self.candidates.first()) {
            (Some(Analysis { stable: Some(false), .. }), _) => Ok(Outcome::unknown(
                "the loops that seemed stable in floating point are not, and no other was found",
                "more starts, a margin by --decay, or a richer controller",
            )),
            (Some(analysis), _) => Ok(self.miss(Some(analysis), budget)),
            (None, Some(best)) => Ok(self.miss(self.judged(best, budget)?, budget)),
            (None, None) => self.without_candidates(budget),
        }
    }

    fn design(&self, analysis: Analysis, candidate: &Candidate, budget: &Budget) -> Outcome {
        let Analysis { gain, loops, costs, notes, certificate, limits, weights, .. } = analysis;
        let Some(certificate) = certificate else {
            return Outcome::unknown("the gain could not be proved", "more time");
        };
        let objective = self.request.aims.objectives.first().copied();
        let mut notes = [self.request.notes.clone(), notes].concat();
        notes.extend(candidate.has_run_away.then(|| {
            "the cost keeps falling as the gain grows, so the search stopped it; a limit on mks or a bound on the gain holds it".into()
        }));
        let cut = budget.check().err().or(self.task.cut.get().copied());
        notes.extend(cut.map(|cause| format!("{cause} before the search ended, so a better gain may exist")));
        let value = objective.map(|name| costs[&name]);
        Outcome::Found(
            Design { objective, value, notes, limits, weights, ..Design::new(gain, "direct", loops, certificate) }
                .into(),
        )
    }

    /// Stable loops were found, but the best of them misses a limit or has no proof.
    fn miss(&self, nearest: Option<Analysis>, budget: &Budget) -> Outcome {
        let cut = budget
            .check()
            .err()
            .or(self.task.cut.get().copied())
            .map_or_else(String::new, |cause| format!("; {cause}"));
        if let Some(undecided) = nearest.as_ref().and_then(|analysis| analysis.undecided.as_ref()) {
            let reason = format!("the best gain that was found could not be proved: {}{cut}", undecided.reason);
            return Outcome::unknown(reason, undecided.advice.clone());
        }
        let describe = |analysis: Analysis| {
            let missed = missed_limits(&analysis.loops, &analysis.limits).into_iter().map(|(name, value, limit)| {
                let value = if value.is_finite() { float_to_text(value, 6) } else { "infinity".into() };
                format!("{name} = {value} against the limit {}", float_to_text(limit, 6))
            });
            let region = analysis.problem.region.describe(analysis.problem.period());
            let outside = analysis.certificate.is_none().then(|| format!("not every pole has {region}"));
            outside.into_iter().chain(missed).collect::<Vec<_>>().join(", ")
        };
        Outcome::Unknown(Undecided {
            reason: format!("stable loops were found, but none that meets every goal{cut}"),
            advice: "looser limits, more starts, or a richer controller".into(),
            nearest_miss: nearest.map(describe).filter(|text| !text.is_empty()),
        })
    }

    /// No start had a stable loop with finite costs. This finds out which of the two it lacked.
    fn without_candidates(self, budget: &Budget) -> Halting<Outcome> {
        budget.check()?;
        let Request { problem, settings, aims, .. } = &self.request;
        let has_goals = !aims.objectives.is_empty() || !settings.limits.is_empty();
        let any = has_goals.then(|| self.request.without_goals().search(&[], budget)).transpose()?;
        let mut stable = any.as_ref().and_then(|any| any.candidates.first().map(|best| any.gain(best)));
        if stable.is_none() && problem.has_delays() {
            if let Some(proof) = delayed::no_gain(problem, budget)? {
                return Ok(Outcome::Infeasible(proof.into()));
            }
        } else if stable.is_none() && problem.controller.as_formula().is_none() {
            let plain = Settings { seed: settings.seed, starts: Some(STARTS_BEFORE_PROOF), ..Settings::default() };
            match certify(problem, &plain, &budget.share(0.7))? {
                // A proof for one filter says nothing of the others.
                Outcome::Infeasible(proof) if !settings.tune_filter => return Ok(Outcome::Infeasible(proof)),
                Outcome::Infeasible(proof) => {
                    let reason =
                        format!("no stable loop was found, and for one filter there is none: {}", proof.reason);
                    return Ok(Outcome::unknown(reason, proof.advice));
                }
                Outcome::Found(design) => stable = Some(design.gain.to_floats()),
                Outcome::Unknown(_) => {}
            }
        }
        let Some(stable) = stable else {
            budget.check()?;
            return Ok(Outcome::unknown(
                "neither a stable loop nor a proof that there is none was found",
                "more starts, a gain to start from, or a richer controller",
            ));
        };
        let again = self.request.search(std::slice::from_ref(&stable), budget)?;
        if !again.candidates.is_empty() {
            return again.finish(budget);
        }
        let costs = self.request.judge(problem, &Matrix::from_floats(&stable)?, &aims.objectives, budget)?.costs;
        let names = aims.objectives.iter().copied().chain(settings.limits.iter().map(|limit| limit.0));
        let is_worst = |name: &Objective| costs[name] == if name.is_lower_limit() { 0.0 } else { f64::INFINITY };
        let failing = names.filter(is_worst).map(Objective::name).collect::<Vec<_>>().join(" and ");
        Ok(Outcome::unknown(
            format!(
                "stable loops were found, but none with a finite value of {}",
                if failing.is_empty() { "every cost" } else { &failing }
            ),
            "integral action, which iae and a weight with an integrator need; or another cost, such as msg",
        ))
    }
}
