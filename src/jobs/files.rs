//! The files that a job is asked to write.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Context;
use super::options::{Argument, options};
use crate::error::{Error, Result, ensure};
use crate::io::file;
use crate::report::{Format, Report};

/// The time that the plots may still take once the time limit has passed.
const PLOTTING_TIME: Duration = Duration::from_millis(200);
/// A page's title names at most this many files.
const NAMES_IN_TITLE: usize = 4;

options! {
    /// The files that only some jobs can write.
    struct FileOptions under "Files" {
        /// Save the proof, which verify can recheck. It then covers the costs too, where they are lqr, h2 or peaks
        certificate: Option<PathBuf> = "FILE",
        /// Save a self-contained web page with the result and its plots
        report: Option<PathBuf> = "FILE.html",
        /// Save a picture of the set
        svg: Option<PathBuf> = "FILE.svg",
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Certificate,
    Export,
    Picture,
    Page,
}

/// The files to write, in order. The slowest to make comes last.
pub(super) struct Files {
    targets: Vec<(Content, PathBuf)>,
    title: String,
}

impl Files {
    /// Checks the names before the work starts, so that no result is lost and no input is overwritten.
    pub fn new(output: Option<PathBuf>, options: FileOptions, inputs: &[&Argument]) -> Result<Self> {
        let FileOptions { certificate, report, svg } = options;
        output.as_deref().map(Format::of).transpose()?;
        let asked = [
            (Content::Certificate, certificate),
            (Content::Export, output),
            (Content::Picture, svg),
            (Content::Page, report),
        ];
        let targets: Vec<_> = asked.into_iter().filter_map(|(content, path)| Some((content, path?))).collect();
        for (index, (_, path)) in targets.iter().enumerate() {
            file::check_writable(path)?;
            let target = resolved(path);
            ensure!(
                !inputs.iter().any(|input| matches!(input, Argument::Text(name) if resolved(name.as_ref()) == target)),
                Usage: "{}: this is an input, and would be overwritten",
                path.display()
            );
            ensure!(
                targets[..index].iter().all(|(_, earlier)| resolved(earlier) != target),
                Usage: "{}: two results would be written to this one file",
                path.display()
            );
        }
        Ok(Self { targets, title: title(inputs) })
    }

    /// Whether any file is asked for besides that of `--output`.
    pub fn has_more_than_output(&self) -> bool {
        self.targets.iter().any(|(content, _)| *content != Content::Export)
    }

    pub fn has_certificate(&self) -> bool {
        self.targets.iter().any(|(content, _)| *content == Content::Certificate)
    }

    /// Writes every file that it can, and returns the errors of the others.
    pub fn write(&self, report: &Report, context: &Context) -> Vec<Error> {
        let budget = context.budget.with_grace(PLOTTING_TIME);
        let write = |(content, path): &(Content, PathBuf)| {
            let text = match content {
                Content::Export => return report.save(path),
                Content::Certificate => report.certificate().map(|certificate| certificate.to_json()),
                Content::Picture => report.to_svg(&budget),
                Content::Page => Some(report.to_html(&self.title, &budget)),
            };
            let Some(text) = text else {
                context.warn(format!("{}: not written, since this result has nothing to put in it", path.display()));
                return Ok(());
            };
            file::write(path, text.as_bytes())
        };
        self.targets.iter().filter_map(|target| write(target).err()).collect()
    }
}

fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

fn title(inputs: &[&Argument]) -> String {
    let name = |input: &&Argument| match input {
        // A formula in place of a file has slashes that are no folders.
        Argument::Text(formula) if !Path::new(formula).exists() => formula.to_string_lossy().into(),
        Argument::Text(path) => Path::new(path).file_name().unwrap_or_default().to_string_lossy().into(),
        Argument::Document { name, .. } => name.clone(),
        Argument::On => String::new(),
    };
    let names: Vec<String> = inputs.iter().take(NAMES_IN_TITLE).map(name).collect();
    format!("gainsmith: {}{}", names.join(", "), if inputs.len() > NAMES_IN_TITLE { ", ..." } else { "" })
}
