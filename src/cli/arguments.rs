//! The commands and their options. The doc comments are the help texts.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::parsers::{choice, limit, number, part, seconds};
use crate::exact::Rational;
use crate::family::SymbolicPoles;
use crate::model::Poles;
use crate::synthesis::{Combine, Method, Objective, PeriodicMethod};

/// Static feedback gains for linear plants, with exact proofs. The sign is always u = -K y.
#[derive(Parser)]
#[command(name = "gainsmith", version, after_help = "Exit codes: 0 yes, 1 no, 2 bad input, 3 undecided.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// End with the best proven result after this long
    #[arg(long, global = true, help_heading = "General", value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub time_limit: std::time::Duration,
    /// The most memory for symbolic work
    #[arg(long, global = true, help_heading = "General", value_name = "GIB", default_value = "4", value_parser = number)]
    pub memory_limit: Rational,
    /// Also write the result, as .json, .mat, .npz, .m or .h
    #[arg(long, global = true, help_heading = "General", value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub(super) enum Command {
    /// Find the best gain, and prove that it works
    #[command(after_help = "Example: gainsmith design plant.json --objective h2 --decay 0.5 --limit hinf=2")]
    Design(DesignArguments),
    /// Find any gain, or prove that there is none
    #[command(after_help = "Example: gainsmith certify plant.json --max-gain 10 --certificate proof.json")]
    Certify(CertifyArguments),
    /// Recheck a certificate in exact arithmetic
    #[command(after_help = "Example: gainsmith verify proof.json plant.json")]
    Verify(VerifyArguments),
    /// Write all stabilizing gains, or gains with given poles, in closed form
    #[command(after_help = "Example: gainsmith family plant.json --format sympy")]
    Family(FamilyArguments),
    /// Find the exact set of good gains, for one or two free entries
    #[command(after_help = "Example: gainsmith region plant.json --controller pi --svg gains.svg")]
    Region(RegionArguments),
    /// Write the Hermite matrices, which are positive definite exactly at the good gains
    #[command(after_help = "Example: gainsmith hermite plant.json --decay 1 --format latex")]
    Hermite(HermiteArguments),
    /// Place the poles exactly, by state or output feedback
    #[command(after_help = "Example: gainsmith place plant.json --poles=-1,-2+3i,-2-3i")]
    Place(PlaceArguments),
    /// Find a sampled-data gain that changes within the period
    #[command(after_help = "Example: gainsmith periodic first.json second.json --period 1 --steps 2")]
    Periodic(PeriodicArguments),
    /// Judge a gain from any tool
    #[command(after_help = "Example: gainsmith analyze plant.json --gain \"[1 2; 3 4]\" --report loop.html")]
    Analyze(AnalyzeArguments),
    /// Print a shell's completion script
    #[command(
        after_help = "Example: gainsmith completions bash > ~/.local/share/bash-completion/completions/gainsmith"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args, Default, PartialEq)]
pub(super) struct ProblemArguments {
    /// Plant files: JSON, MATLAB scripts, .mat or .npz; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    pub plants: Vec<String>,
    /// Every pole has Re s < -A; in discrete time, |z| < exp(-A dt)
    #[arg(long, help_heading = "Constraints", value_name = "A", value_parser = number, allow_hyphen_values = true)]
    pub decay: Option<Rational>,
    /// Every pole has a damping ratio above Z
    #[arg(long, help_heading = "Constraints", value_name = "Z", value_parser = number, allow_hyphen_values = true)]
    pub damping: Option<Rational>,
    /// Every pole has |s| < R
    #[arg(long, help_heading = "Constraints", value_name = "R", value_parser = number, allow_hyphen_values = true)]
    pub radius: Option<Rational>,
    /// Fixed entries, with nan where free, as "[nan 0; 0 nan]"; or the word diagonal
    #[arg(long, help_heading = "Constraints", value_name = "MATRIX", allow_hyphen_values = true)]
    pub structure: Option<String>,
    /// Lower bounds on the entries: one number, or a matrix
    #[arg(long, help_heading = "Constraints", value_name = "MATRIX", allow_hyphen_values = true)]
    pub k_min: Option<String>,
    /// Upper bounds on the entries: one number, or a matrix
    #[arg(long, help_heading = "Constraints", value_name = "MATRIX", allow_hyphen_values = true)]
    pub k_max: Option<String>,
    /// A bound on the magnitude of every entry
    #[arg(long, help_heading = "Constraints", value_name = "G", value_parser = number, allow_hyphen_values = true)]
    pub max_gain: Option<Rational>,
    /// A controller with N states
    #[arg(long, help_heading = "Controller", value_name = "N", conflicts_with = "controller")]
    pub order: Option<usize>,
    /// A PI controller, or a PID controller with a filtered derivative
    #[arg(long, help_heading = "Controller", ignore_case = true)]
    pub controller: Option<Terms>,
    /// The time constant of the derivative's filter [default: 0.01]
    #[arg(long, help_heading = "Controller", value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub filter: Option<Rational>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Terms {
    Pi,
    Pid,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub(super) struct SearchArguments {
    /// The same seed gives the same result on any number of threads [default: 0]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The number of starts [default: by the problem's size]
    #[arg(long, value_name = "N")]
    pub starts: Option<usize>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// A gain to start from: "[1 2; 3 4]" or a result file
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    pub start: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Costs")]
pub(super) struct CostArguments {
    /// How the costs of several plants become one
    #[arg(long, default_value = "sum", value_parser = choice(Combine::ALL, Combine::name), ignore_case = true)]
    pub combine: Combine,
    /// An upper limit on a cost of each plant, as hinf=2; may be repeated
    #[arg(long, value_name = "COST=VALUE", value_parser = limit, value_delimiter = ',')]
    pub limit: Vec<(Objective, f64)>,
    /// The targets of the cost poles, as -1,-2+3i,-2-3i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub poles: Option<Poles>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Files")]
pub(super) struct FileArguments {
    /// Save the proof, for verify
    #[arg(long, value_name = "FILE")]
    pub certificate: Option<PathBuf>,
    /// Save a self-contained page with the result and its plots
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct DesignArguments {
    /// What to minimize
    #[arg(long, default_value = "lqr", value_parser = choice(&Objective::ALL[..7], Objective::name), ignore_case = true)]
    pub objective: Objective,
    /// How to search
    #[arg(long, default_value = "auto", value_parser = choice(Method::ALL, Method::name), ignore_case = true)]
    pub method: Method,
    /// Design a digital gain of this period for continuous plants
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub sample: Option<Rational>,
    /// Run only share I of N of the starts, and print its trials
    #[arg(long, value_name = "I/N", value_parser = part, conflicts_with_all = ["trials", "certificate", "report"])]
    pub part: Option<(usize, usize)>,
    /// Finish from the trials of all parts; give it once for each
    #[arg(long, value_name = "FILE")]
    pub trials: Vec<String>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub costs: CostArguments,
    #[command(flatten)]
    pub search: SearchArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
pub(super) struct CertifyArguments {
    /// Look for a digital gain of this period for continuous plants
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub sample: Option<Rational>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub costs: CostArguments,
    #[command(flatten)]
    pub search: SearchArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
#[command(mut_arg("plants", |plants| plants.required(false).help(VERIFIED_PLANTS)))]
pub(super) struct VerifyArguments {
    /// The certificate
    pub file: String,
    #[command(flatten)]
    pub problem: ProblemArguments,
}

const VERIFIED_PLANTS: &str = "Also check that it speaks of these plants, and of just these constraints if any are given; its period is not compared";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Language {
    Text,
    Latex,
    Sympy,
    Matlab,
    C,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum FormWord {
    Primal,
    Dual,
    Both,
}

#[derive(Args)]
pub(super) struct FamilyArguments {
    /// Poles to assign, as numbers or symbols: a,b+c*i,b-c*i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub poles: Option<SymbolicPoles>,
    /// Evaluate the family at these parameters
    #[arg(long, value_name = "NAME=VALUE,...", conflicts_with = "gain")]
    pub at: Option<String>,
    /// Find the parameters of this gain
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    pub gain: Option<String>,
    /// The language of the formulas
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Language,
    /// Output feedback through a state gain, an output injection, or both
    #[arg(long, default_value = "primal", ignore_case = true)]
    pub form: FormWord,
    /// The most time for the Gröbner basis of the equations; 0 skips it [default: 5]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub reduce_limit: Option<std::time::Duration>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
pub(super) struct RegionArguments {
    /// Save a picture of the set
    #[arg(long, value_name = "FILE.svg")]
    pub svg: Option<PathBuf>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
pub(super) struct HermiteArguments {
    /// The language of the formulas
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Language,
    #[command(flatten)]
    pub problem: ProblemArguments,
}

#[derive(Args)]
pub(super) struct PlaceArguments {
    /// The poles, as -1,-2+3i,-2-3i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub poles: Poles,
    /// What to minimize, where there is a choice
    #[arg(long, default_value = "norm", value_parser = choice(Objective::ALL, Objective::name), ignore_case = true)]
    pub objective: Objective,
    /// Place the poles of an observer's error, A - K C
    #[arg(long, conflicts_with_all = ["order", "controller", "start"])]
    pub observer: bool,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub search: SearchArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
pub(super) struct PeriodicArguments {
    /// The period, after which the gain repeats
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub period: Rational,
    /// The steps in a period: one number, or one for each input [default: the fewest that work]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    pub steps: Option<Vec<usize>>,
    /// How to find the gain
    #[arg(long, default_value = "lq", value_parser = choice(PeriodicMethod::ALL, PeriodicMethod::name), ignore_case = true)]
    pub method: PeriodicMethod,
    /// What the method lq minimizes [default: lqr]
    #[arg(long, value_parser = choice(&Objective::ALL[..7], Objective::name), ignore_case = true)]
    pub objective: Option<Objective>,
    /// The output injection or the state gain to realize
    #[arg(long, value_name = "GAIN", allow_hyphen_values = true)]
    pub from: Option<String>,
    /// The weight on missing the injection; may be inf
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    pub penalty: Option<f64>,
    /// Judge this gain instead of finding one
    #[arg(long, value_name = "K", allow_hyphen_values = true, conflicts_with_all = ["from", "penalty", "objective", "seed", "starts", "start", "threads"])]
    pub gain: Option<String>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub costs: CostArguments,
    #[command(flatten)]
    pub search: SearchArguments,
    #[command(flatten)]
    pub files: FileArguments,
}

#[derive(Args)]
pub(super) struct AnalyzeArguments {
    /// The gain: "[1 2; 3 4]" or a result file
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    pub gain: String,
    /// Judge it as a digital gain of this period on continuous plants
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    pub sample: Option<Rational>,
    #[command(flatten)]
    pub problem: ProblemArguments,
    #[command(flatten)]
    pub costs: CostArguments,
    #[command(flatten)]
    pub files: FileArguments,
}
