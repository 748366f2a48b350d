//! Each command: its arguments go to the library, and the answer to a summary.

use std::time::Duration;

use super::arguments::*;
use super::inputs::Inputs;
use super::parsers::assignments;
use crate::algebra::Syntax;
use crate::budget::Budget;
use crate::certificate::{Certificate, Verdict, verify};
use crate::error::{Result, bail, ensure};
use crate::exact::Matrix;
use crate::family::{FamilySettings, Form, family};
use crate::model::Problem;
use crate::prove::Undecided;
use crate::report::family::{FAMILY_TITLE, HERMITE_TITLE};
use crate::report::page::Subject;
use crate::report::sheet::Sheet;
use crate::report::{self, Answer, Summary, gains};
use crate::sets::{hermite, region};
use crate::synthesis::{self, Design, Outcome, PeriodicMethod, PeriodicSettings, Settings, Share};

/// All that a command came to.
pub(crate) struct Product {
    pub summary: Summary,
    pub certificate: Option<Certificate>,
    pub(super) subject: Subject,
    /// Formulas, with the title that exported code carries.
    pub(super) formulas: Option<(Sheet, &'static str)>,
}

impl From<Summary> for Product {
    fn from(summary: Summary) -> Self {
        Self { summary, certificate: None, subject: Subject::Nothing, formulas: None }
    }
}

impl Product {
    fn of_outcome<T>(
        outcome: Outcome<T>,
        summarize: impl FnOnce(&T) -> Summary,
        proof: impl FnOnce(T) -> Certificate,
    ) -> Self {
        let summary = gains::outcome(&outcome, summarize);
        let certificate = match outcome {
            Outcome::Found(found) => Some(proof(*found)),
            Outcome::Infeasible(proof) => Some(proof.certificate),
            Outcome::Unknown(_) => None,
        };
        Self { certificate, subject: Subject::Proved, ..summary.into() }
    }

    fn of_design(outcome: Outcome) -> Self {
        Self::of_outcome(outcome, gains::design, |design: Design| design.certificate)
    }

    fn with_formulas(mut self, sheet: Sheet, title: &'static str, language: Language) -> Self {
        let syntax = match language {
            Language::Text => None,
            Language::Latex => Some(Syntax::Latex),
            Language::Sympy => Some(Syntax::Sympy),
            Language::Matlab => Some(Syntax::Matlab),
            Language::C => Some(Syntax::C),
        };
        self.summary.verbatim = syntax.map(|syntax| {
            sheet.code(syntax, if title == FAMILY_TITLE { "gain_family" } else { "hermite_matrices" }, title)
        });
        self.summary.json.set_some("code", self.summary.verbatim.as_ref());
        Self { formulas: Some((sheet, title)), ..self }
    }
}

pub(super) fn run(command: &Command, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    match command {
        Command::Design(arguments) => run_design(arguments, inputs, budget),
        Command::Certify(CertifyArguments { problem, sample, costs, search, .. }) => {
            Ok(Product::of_design(synthesis::certify(
                &inputs.problem(problem, sample.as_ref())?,
                &inputs.settings(Some(costs), Some(search))?,
                budget,
            )?))
        }
        Command::Verify(arguments) => run_verify(arguments, inputs, budget),
        Command::Family(arguments) => run_family(arguments, inputs, budget),
        Command::Region(arguments) => run_region(arguments, inputs, budget),
        Command::Hermite(arguments) => Ok(match hermite(&inputs.problem(&arguments.problem, None)?, budget)? {
            Ok(matrices) => {
                let sheet = Sheet::of_hermite(&matrices, budget);
                Product::from(report::family::hermite(&matrices, &sheet)).with_formulas(
                    sheet,
                    HERMITE_TITLE,
                    arguments.format,
                )
            }
            Err(cause) => Summary::unknown(&Undecided::new(
                format!("{cause} while the matrices were built"),
                "fewer free entries, or a higher limit",
            ))
            .into(),
        }),
        Command::Place(arguments) => {
            let problem = inputs.problem_or_dual(&arguments.problem, None, arguments.observer)?;
            let settings =
                Settings { objective: Some(arguments.objective), ..inputs.settings(None, Some(&arguments.search))? };
            let outcome = synthesis::place(&problem, &arguments.poles, &settings, budget)?;
            Ok(Product::of_outcome(
                outcome,
                |found| gains::placement(found, arguments.observer),
                |found| found.certificate,
            ))
        }
        Command::Periodic(arguments) => run_periodic(arguments, inputs, budget),
        Command::Analyze(AnalyzeArguments { problem, sample, gain, costs, .. }) => {
            let problem = inputs.problem(problem, sample.as_ref())?;
            let gain = inputs.gain_for(gain, &problem, problem.period())?;
            judge(&problem, &gain, &inputs.settings(Some(costs), None)?, budget)
        }
        Command::Completions { shell } => {
            let (mut script, mut summary) = (Vec::new(), Summary::new(Answer::Yes, "completions"));
            clap_complete::generate(
                *shell,
                &mut <Arguments as clap::CommandFactory>::command(),
                "gainsmith",
                &mut script,
            );
            summary.verbatim = Some(String::from_utf8_lossy(&script).into());
            summary.json.set_some("code", summary.verbatim.as_ref());
            Ok(summary.into())
        }
    }
}

fn run_design(arguments: &DesignArguments, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    let problem = inputs.problem(&arguments.problem, arguments.sample.as_ref())?;
    let settings = Settings {
        objective: Some(arguments.objective),
        method: arguments.method,
        ..inputs.settings(Some(&arguments.costs), Some(&arguments.search))?
    };
    if let Some((part, parts)) = arguments.part {
        let json = synthesis::explore(&problem, &settings, part, parts, budget)?.document();
        let mut summary = Summary::new(Answer::Yes, "trials");
        (summary.verbatim, summary.json) = (Some(format!("{json}\n")), json);
        return Ok(summary.into());
    }
    let parts = arguments
        .trials
        .iter()
        .map(|name| inputs.read(name, |bytes| Share::from_json(bytes)))
        .collect::<Result<Vec<_>>>()?;
    Ok(Product::of_design(if parts.is_empty() {
        synthesis::design(&problem, &settings, budget)
    } else {
        synthesis::design_from(&problem, &settings, parts, budget)
    }?))
}

fn run_verify(arguments: &VerifyArguments, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    let certificate = inputs.read(&arguments.file, |bytes| Certificate::from_json(bytes))?;
    let mismatch = if arguments.problem.plants.is_empty() {
        ensure!(arguments.problem == Default::default(), "constraints are checked with their plants; give those too");
        None
    } else {
        certificate.problem_mismatch(&inputs.problem_or_dual(
            &arguments.problem,
            None,
            certificate.problem().is_observer(),
        )?)
    };
    let verdict = mismatch.map_or_else(
        || verify(&certificate, budget).map_err(|error| error.at(&arguments.file)),
        |reason| Ok(Verdict::Invalid(reason)),
    )?;
    Ok(gains::verdict(&certificate, &verdict).into())
}

fn run_family(arguments: &FamilyArguments, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    let picks_member = arguments.at.is_some() || arguments.gain.is_some();
    ensure!(
        !picks_member || arguments.format == Language::Text,
        "--format is for formulas, but --at and --gain give numbers; use --output"
    );
    let form = match arguments.form {
        FormWord::Primal => Form::Primal,
        FormWord::Dual => Form::Dual,
        FormWord::Both => Form::Both,
    };
    // Neither a member nor exported code shows the basis, so they do not wait for it unasked.
    let unasked = if picks_member || arguments.format != Language::Text {
        Duration::ZERO
    } else {
        FamilySettings::default().reduce_limit
    };
    let settings = FamilySettings {
        poles: arguments.poles.clone(),
        form,
        reduce_limit: arguments.reduce_limit.unwrap_or(unasked),
    };
    let found = match family(&inputs.problem(&arguments.problem, None)?, &settings, budget)? {
        Outcome::Found(found) => found,
        Outcome::Infeasible(proof) => return Ok(Product::of_design(Outcome::Infeasible(proof))),
        Outcome::Unknown(undecided) => return Ok(Summary::unknown(&undecided).into()),
    };
    let member = match (&arguments.at, &arguments.gain) {
        (Some(at), _) => Some(
            assignments(at, &found.parameters)
                .and_then(|values| found.at(&values, budget))
                .map_err(|error| error.at("--at"))?,
        ),
        (_, Some(gain)) => {
            Some(found.locate(&inputs.gain("--gain", gain)?, budget).map_err(|error| error.at("--gain"))?)
        }
        _ => None,
    };
    let sheet = Sheet::of_family(&found, budget);
    Ok(match member {
        None => Product::from(report::family::family(&found, &sheet, None)).with_formulas(
            sheet,
            FAMILY_TITLE,
            arguments.format,
        ),
        Some(Ok(member)) => report::family::family(&found, &sheet, Some(&member)).into(),
        Some(Err(cause)) => Summary::unknown(&Undecided::new(
            format!("{cause} in the exact evaluation, whose digits triple with each level"),
            "the exported formulas",
        ))
        .into(),
    })
}

fn run_region(arguments: &RegionArguments, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    let found = region(&inputs.problem(&arguments.problem, None)?, budget)?;
    Ok(Product {
        summary: report::region::summary(&found),
        certificate: found.certificate.clone(),
        subject: Subject::Region(found.into()),
        formulas: None,
    })
}

fn run_periodic(arguments: &PeriodicArguments, inputs: &Inputs<'_>, budget: &Budget) -> Result<Product> {
    let problem = inputs.problem(&arguments.problem, None)?;
    let settings = PeriodicSettings {
        period: arguments.period.clone(),
        steps: arguments.steps.clone(),
        method: arguments.method,
        from: arguments.from.as_deref().map(|from| inputs.gain("--from", from)).transpose()?,
        penalty: arguments.penalty,
        search: Settings {
            objective: arguments.objective,
            ..inputs.settings(Some(&arguments.costs), Some(&arguments.search))?
        },
    };
    let Some(gain) =
        arguments.gain.as_deref().map(|gain| inputs.gain_for(gain, &problem, &settings.period)).transpose()?
    else {
        return Ok(Product::of_design(synthesis::periodic(&problem, &settings, budget)?));
    };
    let (size, unit) = if settings.method == PeriodicMethod::FastSampling {
        (gain.columns(), problem.plants[0].outputs())
    } else {
        (gain.rows(), problem.plants[0].inputs())
    };
    let Some(steps) = settings.steps.clone().or_else(|| size.is_multiple_of(unit).then(|| vec![size / unit])) else {
        bail!("--gain: its size does not show the steps; give --steps")
    };
    judge(&Problem { sampling: Some(settings.sampling(&steps)?), ..problem }, &gain, &settings.search, budget)
}

fn judge(problem: &Problem, gain: &Matrix, settings: &Settings, budget: &Budget) -> Result<Product> {
    let analysis = synthesis::analyze(problem, gain, settings, budget)?;
    Ok(Product {
        summary: gains::analysis(&analysis),
        certificate: analysis.certificate,
        subject: Subject::Gain(analysis.problem.into(), analysis.gain),
        formulas: None,
    })
}
