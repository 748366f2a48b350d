//! The files that a command is asked to write.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::arguments::{Arguments, Command, FileArguments, ProblemArguments};
use super::inputs::Inputs;
use super::jobs::Product;
use crate::algebra::Syntax;
use crate::budget::Budget;
use crate::error::{Error, Result, bail, ensure};
use crate::io::file;
use crate::report::export::{self, Format};
use crate::report::page::{self, Subject};

/// Makes a file's bytes, where the result has any for it.
type Content<'a> = &'a dyn Fn() -> Result<Option<Vec<u8>>>;

pub(super) struct Files<'a> {
    output: Option<&'a PathBuf>,
    certificate: Option<&'a PathBuf>,
    report: Option<&'a PathBuf>,
    svg: Option<&'a PathBuf>,
    plants: &'a [String],
}

impl<'a> Files<'a> {
    /// Checks the names before the work, so that none of it is lost and no input is overwritten.
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let both = |problem: &'a ProblemArguments, files: &'a FileArguments| (problem.plants.as_slice(), Some(files));
        let (plants, files) = match &arguments.command {
            Command::Design(own) => both(&own.problem, &own.files),
            Command::Certify(own) => both(&own.problem, &own.files),
            Command::Family(own) => both(&own.problem, &own.files),
            Command::Region(own) => both(&own.problem, &own.files),
            Command::Place(own) => both(&own.problem, &own.files),
            Command::Periodic(own) => both(&own.problem, &own.files),
            Command::Analyze(own) => both(&own.problem, &own.files),
            Command::Hermite(own) => (own.problem.plants.as_slice(), None),
            Command::Verify(own) => (own.problem.plants.as_slice(), None),
            Command::Completions { .. } => (Default::default(), None),
        };
        let svg = if let Command::Region(own) = &arguments.command { own.svg.as_ref() } else { None };
        let chosen = Self {
            output: arguments.output.as_ref(),
            certificate: files.and_then(|files| files.certificate.as_ref()),
            report: files.and_then(|files| files.report.as_ref()),
            svg,
            plants,
        };
        let checked = if let Command::Verify(own) = &arguments.command { Some(&own.file) } else { None };
        let resolve =
            |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into());
        let mut taken = Vec::new();
        for path in [chosen.output, chosen.certificate, chosen.report, chosen.svg].into_iter().flatten() {
            file::check_writable(path)?;
            ensure!(
                plants.iter().chain(checked).all(|input| resolve(Path::new(input)) != resolve(path)),
                "{}: this is an input, and would be overwritten",
                path.display()
            );
            ensure!(
                !taken.contains(&resolve(path)),
                "{}: two results would be written to this one file",
                path.display()
            );
            taken.push(resolve(path));
        }
        chosen.output.map(|path| Format::of(path)).transpose()?;
        Ok(chosen)
    }

    /// Writes all that it can, and returns what went wrong.
    pub fn write(&self, product: &Product, inputs: &Inputs<'_>, budget: &Budget) -> Vec<Error> {
        let budget = budget.with_grace(Duration::from_millis(200));
        let certificate = || Ok(product.certificate.as_ref().map(|certificate| certificate.to_json().into_bytes()));
        let report = || {
            Ok(Some(
                page::page(&self.title(), &product.summary, &product.subject, product.certificate.as_ref(), &budget)
                    .into_bytes(),
            ))
        };
        let picture = || {
            Ok(if let Subject::Region(region) = &product.subject {
                page::picture(region, &budget).map(String::into_bytes)
            } else {
                None
            })
        };
        let output = || self.output.map(|path| render(product, path)).transpose();
        let contents: [(_, Content<'_>); 4] =
            [(self.certificate, &certificate), (self.output, &output), (self.svg, &picture), (self.report, &report)];
        let save = |path: &PathBuf, content: Option<Vec<u8>>| {
            let Some(content) = content else {
                (inputs.warn)(format!("{}: not written, since this result has nothing to put in it", path.display()));
                return Ok(());
            };
            file::write(path, &content)
        };
        contents
            .into_iter()
            .filter_map(|(path, content)| path.and_then(|path| content().and_then(|content| save(path, content)).err()))
            .collect()
    }

    fn title(&self) -> String {
        let names: Vec<_> = self
            .plants
            .iter()
            .take(4)
            .map(|name| Path::new(name).file_name().unwrap_or_default().to_string_lossy())
            .collect();
        format!("gainsmith: {}{}", names.join(", "), if self.plants.len() > 4 { ", ..." } else { "" })
    }
}

fn render(product: &Product, path: &Path) -> Result<Vec<u8>> {
    let (format, name) = (Format::of(path)?, export::identifier(path));
    match (&product.formulas, format) {
        (Some((sheet, title)), Format::Script) => Ok(sheet.code(Syntax::Matlab, &name, title).into_bytes()),
        (Some((sheet, title)), Format::Header) => Ok(sheet.code(Syntax::C, &name, title).into_bytes()),
        (Some(_), Format::Mat | Format::Npz) => bail!("{}: formulas can be written as .json, .m or .h", path.display()),
        _ => export::render(&product.summary.json, format, &name),
    }
}
