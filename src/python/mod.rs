//! The native half of the Python package: it hands keywords to a job, and the job's report back.

mod keywords;
mod plots;

use std::ffi::OsString;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use self::keywords::Keywords;
use self::plots::Drawing;
use crate::error::Error;
use crate::jobs::options::{Argument, Arguments};
use crate::jobs::{self, Event, Finished, Job};
use crate::report::{Answer, page};

/// The value of a keyword, as `_options.py` prepares it.
#[derive(FromPyObject)]
enum Given {
    /// A file's name and its content.
    Document(String, Vec<u8>),
    Switch(bool),
    Text(OsString),
}

/// What `Result` in `_results.py` is made from.
#[derive(IntoPyObject)]
struct Reply {
    is_yes: bool,
    json: String,
    text: String,
    html: String,
    certificate: Option<String>,
    warnings: Vec<String>,
    drawing: Drawing,
}

fn job_named(name: &str) -> PyResult<Job> {
    let job = jobs::all().into_iter().find(|job| job.name == name);
    job.ok_or_else(|| PyValueError::new_err(format!("there is no job {name}")))
}

/// The names of a job's options, so that the package's type hints can be tested against them.
#[pyfunction]
fn option_names(job: &str) -> PyResult<Vec<&'static str>> {
    let job = job_named(job)?;
    Ok(job.all_options().iter().map(|spec| spec.name).filter(|name| !job.operands.contains(name)).collect())
}

/// Whether a text that names no file is meant as a transfer function.
#[pyfunction]
fn is_formula(text: &str) -> bool {
    crate::io::PlantFile::is_formula(text)
}

/// Runs one job with the GIL released. This thread wakes at each tick to look for Ctrl-C, and to call `progress`
/// with the numbers of starts done and planned. An exception from either stops the job.
#[pyfunction]
fn run(py: Python<'_>, job: &str, given: Vec<(String, Given)>, progress: Option<Py<PyAny>>) -> PyResult<Reply> {
    let keywords = Keywords::new();
    let refuse = |error: Error| input_error(py, &error, &keywords);
    let mut watch = job_named(job)?.prepare(arguments(given)).and_then(jobs::Task::start).map_err(refuse)?;
    let (mut warnings, mut shown) = (Vec::new(), None);
    loop {
        let event = py.detach(|| watch.next_event());
        let tally = watch.tally().map(|tally| (tally.done, tally.planned));
        if let Some((progress, counts)) = progress.as_ref().zip(tally).filter(|_| tally != shown) {
            progress.call1(py, counts)?;
            shown = tally;
        }
        match event {
            Event::Tick => py.check_signals()?,
            Event::Warning(warning) => warnings.push(warning),
            Event::Ended(result) => {
                let finished = result.map_err(refuse)?;
                return Ok(py.detach(|| reply(*finished, warnings, &keywords)));
            }
            Event::Crashed => return Err(PyRuntimeError::new_err("the job ended without an answer")),
        }
    }
}

fn arguments(given: Vec<(String, Given)>) -> Arguments {
    let argument = |value| match value {
        Given::Document(name, content) => Some(Argument::Document { name, content }),
        Given::Switch(is_on) => is_on.then_some(Argument::On),
        Given::Text(text) => Some(Argument::Text(text)),
    };
    Arguments(given.into_iter().filter_map(|(name, value)| Some((name, argument(value)?))).collect())
}

fn reply(Finished { mut report, failures, .. }: Finished, mut warnings: Vec<String>, keywords: &Keywords) -> Reply {
    // A file that could not be written is only a warning, so that the result is not lost.
    warnings.extend(failures.iter().map(Error::to_string));
    report.summary.reword(&|text| keywords.respell(text));
    Reply {
        is_yes: report.answer() == Answer::Yes,
        json: report.summary.json.to_string(),
        text: report.to_string(),
        html: page::table(&report.summary),
        certificate: report.certificate().map(|certificate| certificate.to_json()),
        warnings: warnings.iter().map(|warning| keywords.respell(warning)).collect(),
        drawing: report.into(),
    }
}

fn input_error(py: Python<'_>, error: &Error, keywords: &Keywords) -> PyErr {
    let details = (keywords.respell(&error.to_string()), error.kind().name());
    let exception = py.import("gainsmith._errors").and_then(|module| module.call_method1("InputError", details));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(is_formula, module)?)?;
    module.add_class::<Drawing>()?;
    module.add_function(wrap_pyfunction!(option_names, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)
}
