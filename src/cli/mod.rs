//! The command line: arguments in, results out, and no mathematics.

#[cfg(target_os = "linux")]
mod alarm;
mod arguments;
mod files;
mod inputs;
mod jobs;
mod parsers;
pub(crate) mod watch;

use std::ffi::OsString;
use std::io::Write;
use std::time::Instant;

use clap::Parser;

use self::arguments::Arguments;
use self::files::Files;
pub(crate) use self::inputs::Inputs;
pub(crate) use self::jobs::Product;
use self::watch::{LastWord, Watch};
use crate::budget::{Budget, Exhausted};
use crate::error::{Error, Result};
use crate::exact::rational::RationalExt;
use crate::io::json::object;
use crate::prove::Undecided;
use crate::report::Summary;

const BAD_INPUT: u8 = 2;

/// A parsed command, with its budget running.
pub(crate) struct Job {
    arguments: Arguments,
    pub budget: Budget,
    began: Instant,
}

impl Job {
    pub fn parse(words: &[OsString]) -> std::result::Result<Self, clap::Error> {
        let (began, arguments) = (Instant::now(), Arguments::try_parse_from(words)?);
        let budget = Budget::new(arguments.time_limit)
            .with_memory_limit((arguments.memory_limit.to_float() * f64::from(1 << 30)) as u64);
        Ok(Self { arguments, budget, began })
    }

    /// The result, and the errors in writing its files. `solved` is called before those are written.
    pub fn run(&self, inputs: &Inputs<'_>, solved: impl FnOnce()) -> Result<(Product, Vec<Error>)> {
        let files = Files::new(&self.arguments)?;
        let mut product = jobs::run(&self.arguments.command, inputs, &self.budget)?;
        solved();
        product.summary.json.set("seconds", self.began.elapsed().as_secs_f64());
        let failures = files.write(&product, inputs, &self.budget);
        Ok((product, failures))
    }
}

/// The answer for a step that could not be stopped in time.
pub(crate) fn overrun(cause: Exhausted) -> Summary {
    Summary::unknown(&Undecided::cut(cause, "before there was a proven result"))
}

/// Prints to standard output, and returns the exit code. A closed pipe or a full disk is an error.
fn deliver(text: &str, code: u8) -> u8 {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_or_else(|cause| complain(&format!("the result could not be written: {cause}"), false), |()| code)
}

/// The text and the exit code.
fn render(summary: &Summary, as_json: bool) -> (String, u8) {
    (if as_json { format!("{}\n", summary.json) } else { summary.to_string() }, summary.answer as u8)
}

fn complain(message: &str, as_json: bool) -> u8 {
    _ = writeln!(std::io::stderr(), "error: {message}");
    if as_json {
        deliver(&format!("{}\n", object! { "status": "error", "error": message }), BAD_INPUT)
    } else {
        BAD_INPUT
    }
}

/// Runs the `gainsmith` command with the arguments of this process, and returns its exit code.
pub fn main() -> u8 {
    let words: Vec<OsString> = std::env::args_os().collect();
    let job = match Job::parse(&words) {
        Ok(job) => job,
        Err(help) if !help.use_stderr() => return deliver(&help.to_string(), 0),
        Err(usage) => {
            return complain(
                usage.to_string().trim_start_matches("error: ").trim_end(),
                words.iter().any(|word| word == "--json"),
            );
        }
    };
    let as_json = job.arguments.json;
    crate::threads::lend_current();
    // Where no handler can be set, Ctrl-C simply ends the process.
    _ = signal_hook::flag::register(signal_hook::consts::SIGINT, job.budget.interrupt_flag());
    let last_word = LastWord::new(|cause| render(&overrun(cause), as_json));
    let watch = Watch::start(&job.budget, last_word.clone());
    let inputs = Inputs {
        documents: Default::default(),
        warn: &|warning| _ = writeln!(std::io::stderr(), "warning: {warning}"),
        progress: watch.progress.clone(),
    };
    let result = job.run(&inputs, || last_word.withdraw());
    last_word.withdraw();
    drop(watch);
    match result {
        Ok((product, failures)) => {
            let (text, code) = render(&product.summary, as_json);
            // The process is about to end, and a large certificate takes a while to free.
            std::mem::forget(product);
            failures.iter().fold(deliver(&text, code), |_, failure| complain(&failure.to_string(), false))
        }
        Err(error) => complain(&error.to_string(), as_json),
    }
}
