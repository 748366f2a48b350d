//! The command's syntax, which is built from the descriptions of the jobs and their options.

use std::ffi::OsString;

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueEnum, ValueHint};
use clap_complete::Shell;

use crate::error::{Result, error};
use crate::jobs::options::{Argument, Arguments, Field, Kind, OptionSpec, Value, flag, options};
use crate::jobs::{self, Context, GeneralOptions, Job};
use crate::report::Report;

const PROGRAM: &str = "gainsmith";

/// What a command line asks for.
pub(super) struct Invocation {
    pub job: Job,
    pub arguments: Arguments,
    pub as_json: bool,
}

impl Invocation {
    /// A request for help or for the version comes back as an error too.
    pub fn parse(words: &[OsString]) -> std::result::Result<Self, clap::Error> {
        let mut jobs = commands();
        let matches = syntax(&jobs).try_get_matches_from(words)?;
        let chosen = jobs.iter().enumerate().find_map(|(at, job)| Some((at, matches.subcommand_matches(job.name)?)));
        let (index, matches) = chosen.ok_or_else(|| clap::Error::new(clap::error::ErrorKind::MissingSubcommand))?;
        let job = jobs.swap_remove(index);
        let named = |spec: &OptionSpec| given(spec, matches).into_iter().map(|argument| (spec.name.into(), argument));
        let arguments = Arguments(job.all_options().iter().flat_map(|spec| named(spec).collect::<Vec<_>>()).collect());
        Ok(Self { job, arguments, as_json: matches.get_flag("json") })
    }
}

fn given(spec: &OptionSpec, matches: &ArgMatches) -> Vec<Argument> {
    match spec.kind {
        Kind::Switch => matches.get_flag(spec.name).then_some(Argument::On).into_iter().collect(),
        _ => matches.get_raw(spec.name).into_iter().flatten().map(|text| Argument::Text(text.into())).collect(),
    }
}

/// The jobs, and the one command that only a shell needs.
fn commands() -> Vec<Job> {
    let mut jobs = jobs::all();
    jobs.push(
        Job::new("completions", completions, "Print a shell's completion script")
            .example("bash > ~/.local/share/bash-completion/completions/gainsmith")
            .operands(&["shell"]),
    );
    jobs
}

fn syntax(jobs: &[Job]) -> Command {
    let json = OptionSpec {
        name: "json",
        help: "Print one JSON object, and nothing else, on standard output",
        heading: "General",
        kind: Kind::Switch,
        ..OptionSpec::default()
    };
    Command::new(PROGRAM)
        .version(env!("CARGO_PKG_VERSION"))
        .about("Static feedback gains for linear plants, with exact proofs. The sign is always u = -K y")
        .after_help("Exit codes: 0 yes, 1 no, 2 bad input, 3 undecided.")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args([json].iter().chain(&GeneralOptions::specs()).map(|spec| option(spec).global(true)))
        .subcommands(jobs.iter().map(subcommand))
}

fn subcommand(job: &Job) -> Command {
    let argument = |spec: &OptionSpec| match job.operands.iter().position(|&name| name == spec.name) {
        Some(position) => value(spec).required(position == 0).help_heading(None),
        None => option(spec),
    };
    Command::new(job.name)
        .about(job.about)
        .after_help(format!("Example: {PROGRAM} {} {}", job.name, job.example))
        .args(job.options.iter().map(argument))
}

fn option(spec: &OptionSpec) -> Arg {
    value(spec).long(flag(spec.name).trim_start_matches('-').to_owned()).required(spec.is_required)
}

/// What an operand and an option have in common.
fn value(spec: &OptionSpec) -> Arg {
    let argument = Arg::new(spec.name).help(spec.help).help_heading(Some(spec.heading).filter(|text| !text.is_empty()));
    let action = if spec.is_repeated { ArgAction::Append } else { ArgAction::Set };
    let with_value = |argument: Arg| argument.value_name(spec.placeholder).action(action);
    match &spec.kind {
        Kind::Switch => argument.action(ArgAction::SetTrue),
        Kind::Text => with_value(argument).allow_hyphen_values(true),
        Kind::Path => with_value(argument).value_parser(ValueParser::os_string()).value_hint(ValueHint::AnyPath),
        Kind::Choice(words) => with_value(argument).value_parser(PossibleValuesParser::new(words)).ignore_case(true),
    }
}

options! {
    struct CompletionsRequest {
        /// The shell
        shell: Shell = "SHELL",
    }
}

impl Value for Shell {
    fn kind() -> Kind {
        Kind::Choice(Self::value_variants().iter().map(Self::to_string).collect())
    }

    fn parse(argument: Argument) -> Result<Self> {
        Self::from_str(argument.text()?, true).map_err(|cause| error!("{cause}"))
    }
}

fn completions(request: CompletionsRequest, _: &Context) -> Result<Report> {
    let mut script = Vec::new();
    clap_complete::generate(request.shell, &mut syntax(&commands()), PROGRAM, &mut script);
    Ok(Report::of_code("completions", String::from_utf8_lossy(&script).into()))
}
