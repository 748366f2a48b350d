//! The job `verify`: is a certificate's claim true, and is it the claim that the user has in mind?

use super::Context;
use super::input::Input;
use super::options::{Field, options};
use super::problem::ProblemOptions;
use super::search::{Limit, MapWeight};
use crate::certificate::{Certificate, Verdict};
use crate::error::{Result, ensure};
use crate::exact::Rational;
use crate::exact::rational::RationalExt;
use crate::model::{Combine, Controller, Objective, Poles, Problem, Weights};
use crate::report::Report;

options! {
    struct VerifyRequest {
        /// The certificate. If plants follow, it must be about them. If options follow too, it must have exactly the
        /// constraints and the controller that they state
        file: Input = "FILE",
        problem: ProblemOptions,
        claim: ClaimOptions,
    }
}

options! {
    /// The parts of a claim that other jobs state by options of their own. Each is compared where it is given.
    struct ClaimOptions under "Claim" {
        /// It must be about a digital gain that holds its input over this sampling period
        sample: Option<Rational> = "T",
        /// It must be about a sampled-data gain with this period
        period: Option<Rational> = "T",
        /// It must have these steps in a period: one number, or one for each input
        steps: Vec<usize> = "N",
        /// Its steps must be samples of the output, and not changes of the input
        fast_sampling: bool,
        /// It must be about an observer's gain
        observer: bool,
        /// It must be about placing these poles, as -1,-2+3i,-2-3i
        poles: Option<Poles> = "LIST",
        /// It must bound this cost
        objective: Option<Objective> = "COST",
        /// It must combine that cost of several plants by this rule
        combine: Option<Combine> = "RULE",
        /// It must have exactly these limits on costs, as hinf=2; may be repeated
        limit: Vec<Limit> = "COST=VALUE",
        /// It must have exactly these weights of the cost named mixed; may be repeated
        weight: Vec<MapWeight> = "MAP=FORMULA",
    }
}

pub(super) fn verify(request: VerifyRequest, context: &Context) -> Result<Report> {
    let certificate = request.file.read(|content| Certificate::from_json(content))?;
    let verdict = match request.mismatch(&certificate, context)? {
        Some(reason) => Verdict::Invalid(reason),
        None => {
            crate::certificate::verify(&certificate, &context.budget).map_err(|error| error.at(&request.file.name))?
        }
    };
    Ok(Report::of_verdict(&certificate, &verdict))
}

impl VerifyRequest {
    /// Why the certificate is about something other than what was asked, if it is.
    fn mismatch(&self, certificate: &Certificate, context: &Context) -> Result<Option<String>> {
        let Self { problem, claim, .. } = self;
        let has_options = problem.constraints.is_given() || problem.controller.is_given() || claim.is_given();
        if !problem.plants.is_given() {
            ensure!(!has_options, Usage: "options are compared together with their plants; give the plants too");
            return Ok(None);
        }
        ensure!(
            claim.sample.is_none() || (claim.period.is_none() && claim.steps.is_empty() && !claim.fast_sampling),
            Usage: "--sample has one step in its period, so it cannot be used with --period, --steps or --fast-sampling"
        );
        let own = certificate.problem();
        let asked = problem.read_as(claim.observer || own.is_observer(), context)?;
        if claim.observer && !own.is_observer() {
            return Ok(Some("it is about a feedback gain, not an observer's".into()));
        }
        if let Some(reason) = certificate.mismatch(&asked.plants) {
            return Ok(Some(if own.is_observer() {
                "it is about the observer of another plant".into()
            } else {
                reason
            }));
        }
        let difference = claim.cost_difference(certificate)?.or_else(|| claim.difference(certificate));
        let difference = difference.or_else(|| constraint_difference(own, &asked));
        Ok(difference.filter(|_| has_options).map(|part| format!("it is about {part}")))
    }
}

/// The first part that differs, of parts that are each paired with whether it is the same.
fn first_difference<const N: usize>(parts: [(&'static str, bool); N]) -> Option<&'static str> {
    parts.into_iter().find_map(|(part, is_same)| (!is_same).then_some(part))
}

/// Constraints are compared as they are written. A weaker one is a difference too, since it weakens a "yes",
/// and so is a stronger one, since it weakens a "no".
fn constraint_difference(own: &Problem, asked: &Problem) -> Option<&'static str> {
    let is_static = |problem: &Problem| matches!(problem.controller, Controller::Static | Controller::Order(0));
    first_difference([
        ("another pole region", own.region == asked.region),
        ("another structure", own.structure == asked.structure),
        ("another bound", (&own.k_min, &own.k_max, &own.max_gain) == (&asked.k_min, &asked.k_max, &asked.max_gain)),
        ("another controller", own.controller == asked.controller || (is_static(own) && is_static(asked))),
    ])
}

impl ClaimOptions {
    fn difference(&self, certificate: &Certificate) -> Option<&'static str> {
        self.sampling_difference(certificate.problem()).or_else(|| match (&self.poles, certificate.poles()) {
            (Some(_), None) => Some("a region for the poles, not about placing them"),
            (Some(asked), Some(own)) if sorted(asked) != sorted(own) => Some("other poles"),
            _ => None,
        })
    }

    /// Limits weaken a "no", so they count for one even where none are given. They only add to a "yes".
    fn cost_difference(&self, certificate: &Certificate) -> Result<Option<&'static str>> {
        let (own, weights) =
            (certificate.claim.goals().cloned().unwrap_or_default(), MapWeight::gathered(&self.weight)?);
        let mut limits = Vec::from_iter(self.limit.iter().map(|own| (own.0.name(), own.1)));
        let mut known = Vec::from_iter(own.limits.iter().map(|(cost, limit)| (cost.name(), limit.to_float())));
        [&mut limits, &mut known].into_iter().for_each(|own| own.sort_by_key(|limit| limit.0));
        let functions = |own: &Weights| Vec::from_iter(own.iter().map(|(map, weight)| (map, weight.entries())));
        Ok(first_difference([
            ("another objective", self.objective.is_none_or(|cost| own.objective.is_some_and(|own| own.0 == cost))),
            (
                "another rule for several plants",
                self.combine.is_none_or(|rule| own.objective.is_some_and(|own| own.1 == rule)),
            ),
            ("other limits on costs", limits == known || (limits.is_empty() && certificate.gain().is_some())),
            ("other weights", weights.is_empty() || functions(&weights) == functions(&own.weights)),
        ]))
    }

    fn sampling_difference(&self, own: &Problem) -> Option<&'static str> {
        let period = self.sample.as_ref().or(self.period.as_ref());
        let steps = if self.sample.is_some() { &[1] } else { self.steps.as_slice() };
        let states_steps = !steps.is_empty() || self.fast_sampling;
        let Some(sampling) = &own.sampling else {
            return (period.is_some() || states_steps).then_some("a loop that is not sampled");
        };
        // One number stands for the same number at every input.
        let inputs = own.plants.first().map_or(1, |plant| plant.inputs());
        let of_each_input = |steps: &[usize]| if let [all] = steps { vec![*all; inputs] } else { steps.to_vec() };
        let kind_of_steps = if sampling.fast_sampling { "fast sampling of the output" } else { "steps of the input" };
        first_difference([
            ("another period", period.is_none_or(|period| period == sampling.period())),
            (kind_of_steps, !states_steps || sampling.fast_sampling == self.fast_sampling),
            ("other steps", steps.is_empty() || of_each_input(steps) == of_each_input(sampling.steps())),
        ])
    }
}

fn sorted(poles: &Poles) -> Vec<(&Rational, &Rational)> {
    let mut list: Vec<_> = poles.iter().collect();
    list.sort();
    list
}
