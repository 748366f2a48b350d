//! The `gainsmith` command: it turns a command line into a job's arguments, and prints the job's report.

mod arguments;
mod interrupt;
mod progress;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};

use self::arguments::Invocation;
use self::interrupt::Interrupt;
use self::progress::Bar;
use crate::error::{Error, Result, error};
use crate::io::json::object;
use crate::jobs::{Event, Finished, Task};

const BAD_INPUT: u8 = 2;
/// The code with which a Rust program ends after a panic.
const CRASHED: u8 = 101;

/// Runs the `gainsmith` command with the arguments of this process, and returns its exit code.
pub fn main() -> u8 {
    let words: Vec<OsString> = std::env::args_os().collect();
    let Invocation { job, arguments, as_json } = match Invocation::parse(&words) {
        Ok(invocation) => invocation,
        Err(help) if !help.use_stderr() => return print(&help.to_string(), 0),
        Err(usage) => {
            let error = error!(Usage: "{}", usage.to_string().trim_start_matches("error: ").trim_end());
            return complain(&error, words.iter().any(|word| word == "--json"));
        }
    };
    let task = match job.prepare(arguments) {
        Ok(task) => task,
        Err(error) => return complain(&error, as_json),
    };
    let interrupt = Interrupt::catch(&task.budget);
    let (code, was_abandoned) = match run(task) {
        Ok(Some(finished)) => (deliver(&finished, as_json), finished.was_abandoned),
        Ok(None) => return CRASHED,
        Err(error) => (complain(&error, as_json), false),
    };
    // A program that reads the output of a job that could not be stopped learns so from the exit code 3.
    if !was_abandoned || std::io::stdout().is_terminal() {
        interrupt.pass_on();
    }
    code
}

/// Follows a job to its end, and shows its warnings and its progress. `None` means that it crashed.
fn run(task: Task) -> Result<Option<Box<Finished>>> {
    let (mut watch, bar) = (task.start()?, Bar::new());
    loop {
        match watch.next_event() {
            Event::Tick => bar.show(watch.tally()),
            Event::Warning(warning) => bar.suspend(|| _ = writeln!(std::io::stderr(), "warning: {warning}")),
            Event::Ended(result) => return result.map(Some),
            Event::Crashed => return Ok(None),
        }
    }
}

/// Prints the report and the errors in writing its files, and returns the exit code.
fn deliver(Finished { report, failures, .. }: &Finished, as_json: bool) -> u8 {
    let code = print(&if as_json { report.to_json() } else { report.to_string() }, report.answer() as u8);
    failures.iter().fold(code, |_, failure| complain(failure, false))
}

/// Prints to standard output, and returns the exit code. A closed pipe or a full disk is an error.
fn print(text: &str, code: u8) -> u8 {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => code,
        Err(cause) => complain(&error!("the result could not be written: {cause}"), false),
    }
}

fn complain(error: &Error, as_json: bool) -> u8 {
    _ = writeln!(std::io::stderr(), "error: {error}");
    if !as_json {
        return BAD_INPUT;
    }
    let json = object! { "status": "error", "error": error.to_string(), "kind": error.kind().name() };
    print(&format!("{json}\n"), BAD_INPUT)
}
