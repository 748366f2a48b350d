//! The jobs that the command and the Python package offer. Each is one function from a typed request to a [`Report`].
//!
//! A caller picks a [`Job`], hands it named [`Arguments`], and follows the run through its [`Event`]s.
//!
//! To add an option, add a field to a request and use it in the job's function. That gives the command its flag
//! and its help, and Python its keyword, whose type hint goes in `_options.py`. To add a job, add a line to [`all`].

mod analyze;
mod design;
mod family;
mod files;
mod input;
pub(crate) mod options;
mod periodic;
mod place;
mod plants;
mod problem;
mod search;
mod sets;
mod values;
mod verify;
mod watch;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use self::files::{FileOptions, Files};
use self::options::{Argument, Arguments, Field, OptionSpec, options};
pub(crate) use self::watch::{Event, Finished, Task};
use crate::budget::Budget;
use crate::error::Result;
use crate::exact::Rational;
use crate::exact::rational::RationalExt;
use crate::io::Source;
use crate::report::Report;
use crate::synthesis::Progress;

/// Every job, in the order of the command's help.
pub(crate) fn all() -> Vec<Job> {
    const PROOF_AND_PAGE: &[&str] = &["certificate", "report"];
    vec![
        Job::new("design", design::design, "Find the best gain, and prove that it works")
            .example("plant.json --objective h2 --decay 0.5 --limit hinf=2")
            .writes(PROOF_AND_PAGE),
        Job::new("tune", design::tune, "Tune a PID controller, or a formula, for a robust loop that rejects loads")
            .example("\"exp(-2*s)/(10*s+1)\" --controller pi --limit ms=1.6")
            .writes(PROOF_AND_PAGE),
        Job::new("certify", design::certify, "Find any gain, or prove that there is none")
            .example("plant.json --max-gain 10 --certificate proof.json")
            .writes(PROOF_AND_PAGE),
        Job::new("verify", verify::verify, "Recheck a certificate in exact arithmetic")
            .example("proof.json plant.json")
            .operands(&["file", "plants"]),
        Job::new(
            "family",
            family::family,
            "Write in closed form all stabilizing gains, gains with given poles, or the optimal gain",
        )
        .example("plant.json --format sympy")
        .writes(PROOF_AND_PAGE),
        Job::new(
            "region",
            sets::region,
            "Find the exact set of good gains: intervals, cells, slices or Routh's conditions",
        )
        .example("plant.json --controller pi --svg gains.svg")
        .writes(&["certificate", "report", "svg"]),
        Job::new(
            "hermite",
            sets::hermite,
            "Write the Hermite matrices, which are positive definite exactly at the good gains",
        )
        .example("plant.json --decay 1 --format latex"),
        Job::new("place", place::place, "Place the poles exactly, by state or output feedback")
            .example("plant.json --poles=-1,-2+3i,-2-3i")
            .writes(PROOF_AND_PAGE),
        Job::new("periodic", periodic::periodic, "Find a sampled-data gain that changes within the period")
            .example("first.json second.json --period 1 --steps 2")
            .writes(PROOF_AND_PAGE),
        Job::new("analyze", analyze::analyze, "Check a gain from any tool, and compute its poles and costs")
            .example("plant.json --gain \"[1 2; 3 4]\" --report loop.html")
            .writes(PROOF_AND_PAGE),
        Job::new("show", plants::show, "Print the plant that a file or a formula is read as")
            .example("rig.m --var G --parameter mass=2"),
    ]
}

options! {
    /// The options that every job takes.
    struct GeneralOptions under "General" {
        /// End with the best proven result after this long [default: 60]
        time_limit: Option<Duration> = "SECONDS",
        /// The most memory that symbolic work may use [default: 4]
        memory_limit: Option<Rational> = "GIB",
        /// Also write the result to a .json, .mat, .npz, .m or .h file; formulas also to .py or .tex
        output: Option<std::path::PathBuf> = "FILE",
    }
}

impl GeneralOptions {
    fn budget(&self) -> Budget {
        let budget = self.time_limit.map_or_else(Budget::default, Budget::new);
        match &self.memory_limit {
            Some(gibibytes) => budget.with_memory_limit((gibibytes.to_float() * f64::from(1 << 30)) as u64),
            None => budget,
        }
    }
}

/// What a job's function has besides its request.
pub(crate) struct Context {
    pub budget: Budget,
    files: Files,
    /// Where the plants came from, once they are read.
    sources: Arc<OnceLock<Vec<Source>>>,
    progress: Progress,
    warn: Box<dyn Fn(String) + Send + Sync>,
}

impl Context {
    /// Tells the user of something that looks like a mistake but does not stop the job.
    pub fn warn(&self, warning: String) {
        (self.warn)(warning);
    }
}

/// A job's function, bound to its request.
type Work = Box<dyn FnOnce(&Context) -> Result<Report> + Send>;
type ReadRequest = Box<dyn Fn(&mut Arguments) -> Result<Work>>;

/// One job, with all that a caller needs in order to offer it.
pub(crate) struct Job {
    pub name: &'static str,
    pub about: &'static str,
    /// The words that follow the job's name in an example of the command.
    pub example: &'static str,
    /// The fields of the request that the command takes by position. The first one is required.
    pub operands: &'static [&'static str],
    /// Its options, apart from the [`GeneralOptions`].
    pub options: Vec<OptionSpec>,
    read_request: ReadRequest,
}

impl Job {
    pub fn new<R: Field + Send + 'static>(
        name: &'static str,
        function: fn(R, &Context) -> Result<Report>,
        about: &'static str,
    ) -> Self {
        let read_request = move |arguments: &mut Arguments| -> Result<Work> {
            let request = R::read(name, arguments)?;
            Ok(Box::new(move |context| function(request, context)))
        };
        Self {
            name,
            about,
            example: "",
            operands: &["plants"],
            options: R::specs(),
            read_request: Box::new(read_request),
        }
    }

    pub fn example(self, example: &'static str) -> Self {
        Self { example, ..self }
    }

    pub fn operands(self, operands: &'static [&'static str]) -> Self {
        Self { operands, ..self }
    }

    /// Offers these of the [`FileOptions`].
    fn writes(mut self, files: &[&str]) -> Self {
        self.options.extend(FileOptions::specs().into_iter().filter(|spec| files.contains(&spec.name)));
        self
    }

    /// Its own options, and then the general ones.
    pub fn all_options(&self) -> Vec<OptionSpec> {
        [self.options.clone(), GeneralOptions::specs()].concat()
    }

    /// Reads the request and checks the names of the files to write. The time limit starts now.
    pub fn prepare(&self, mut arguments: Arguments) -> Result<Task> {
        let began = Instant::now();
        arguments.check_names(self.name, &self.all_options())?;
        let general = GeneralOptions::read(self.name, &mut arguments)?;
        let budget = general.budget();
        let files = FileOptions::read(self.name, &mut arguments)?;
        let inputs: Vec<&Argument> = self.operands.iter().flat_map(|name| arguments.get(name)).collect();
        let files = Files::new(general.output, files, &inputs)?;
        Ok(Task { work: (self.read_request)(&mut arguments)?, files, budget, began })
    }
}
