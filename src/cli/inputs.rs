//! From arguments to a problem and its settings, reading the files that they name.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use super::arguments::{CostArguments, ProblemArguments, SearchArguments, Terms};
use crate::error::{Result, ensure};
use crate::exact::decimal::to_brief;
use crate::exact::{Matrix, Rational, Ring};
use crate::io::{self, GainFile, PlantFile, file};
use crate::model::{Controller, Pattern, Plant, PoleRegion, Problem, Sampling, limits};
use crate::synthesis::{Progress, Settings};

/// Where a job's input comes from, and where its side remarks go.
pub(crate) struct Inputs<'a> {
    /// Documents that stand in for files of these names.
    pub documents: HashMap<String, Vec<u8>>,
    pub warn: &'a (dyn Fn(String) + Sync),
    pub progress: Option<Progress>,
}

impl Inputs<'_> {
    /// Parses a named input, with its name in front of any error.
    pub(super) fn read<T>(&self, name: &str, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let (bytes, place) = match self.documents.get(name) {
            Some(document) => (Cow::Borrowed(document.as_slice()), name),
            None if name == "-" => (
                file::read_all(std::io::stdin().lock(), limits::FILE_BYTES)
                    .map_err(|error| error.at("standard input"))?
                    .into(),
                "standard input",
            ),
            None => (file::read(Path::new(name))?.into(), name),
        };
        parse(&bytes).map_err(|error| error.at(place))
    }

    pub(super) fn plants(&self, names: &[String]) -> Result<Vec<Plant>> {
        let mut plants = Vec::new();
        for name in names {
            let mut file = self.read(name, |bytes| PlantFile::parse(bytes))?;
            file.warnings.iter().for_each(|warning| (self.warn)(format!("{name}: {warning}")));
            if let ([only], true) = (file.plants.as_mut_slice(), names.len() > 1 && !self.documents.contains_key(name))
            {
                only.name
                    .get_or_insert_with(|| Path::new(name).file_name().unwrap_or_default().to_string_lossy().into());
            }
            plants.extend(file.plants);
            limits::check_plant_count(plants.len())?;
        }
        Ok(plants)
    }

    /// A matrix written out, or the gain of a result file.
    pub(super) fn gain(&self, option: &str, text: &str) -> Result<Matrix> {
        Ok(self.gain_file(option, text)?.gain)
    }

    /// The gain to judge, with a warning where its file was made for another period or filter.
    pub(super) fn gain_for(&self, text: &str, problem: &Problem, period: &Rational) -> Result<Matrix> {
        let GainFile { gain, filter, dt } = self.gain_file("--gain", text)?;
        for (key, theirs, own) in [("dt", dt, Some(period)), ("filter", filter, problem.controller.filter())] {
            if let Some((theirs, own)) = theirs.zip(own).filter(|(theirs, own)| to_brief(theirs) != to_brief(own)) {
                (self.warn)(format!(
                    "--gain: it was designed for {key} = {}, but is judged for {}",
                    to_brief(&theirs),
                    to_brief(own)
                ));
            }
        }
        Ok(gain)
    }

    fn gain_file(&self, option: &str, text: &str) -> Result<GainFile> {
        let has_ending = Path::new(text).extension().is_some_and(|ending| {
            ending.to_string_lossy().chars().all(|c| c.is_ascii_alphabetic()) && !ending.is_empty()
        });
        let is_file = !text.starts_with('[')
            && (text == "-" || has_ending || self.documents.contains_key(text) || Path::new(text).is_file());
        let written = |gain| GainFile { gain, filter: None, dt: None };
        if is_file { self.read(text, io::read_gain) } else { text.parse().map(written) }
            .map_err(|error| error.at(option))
    }

    pub(super) fn problem(&self, arguments: &ProblemArguments, sample: Option<&Rational>) -> Result<Problem> {
        self.problem_or_dual(arguments, sample, false)
    }

    /// The problem of a feedback gain, or the dual one of an observer.
    pub(super) fn problem_or_dual(
        &self,
        arguments: &ProblemArguments,
        sample: Option<&Rational>,
        is_observer: bool,
    ) -> Result<Problem> {
        let plants = self.plants(&arguments.plants)?;
        ensure!(
            arguments.filter.is_none() || arguments.controller == Some(Terms::Pid),
            "--filter belongs to --controller pid"
        );
        let controller = match (arguments.controller, arguments.order) {
            (Some(Terms::Pi), _) => Controller::Pi,
            (Some(Terms::Pid), _) => Controller::pid(arguments.filter.clone()),
            (None, order) => order.map_or(Controller::Static, Controller::Order),
        };
        let pattern = |option: &str, text: &Option<String>| {
            text.as_deref().map(str::parse::<Pattern>).transpose().map_err(|error| error.at(option))
        };
        let is_diagonal = arguments.structure.as_deref() == Some("diagonal");
        let structure = if is_diagonal { None } else { pattern("--structure", &arguments.structure)? };
        let given = Problem {
            region: PoleRegion {
                decay: arguments.decay.clone(),
                damping: arguments.damping.clone(),
                radius: arguments.radius.clone(),
            },
            k_min: pattern("--k-min", &arguments.k_min)?,
            k_max: pattern("--k-max", &arguments.k_max)?,
            max_gain: arguments.max_gain.clone(),
            sampling: sample.cloned().map(Sampling::hold),
            structure,
            controller,
            ..Problem::new(plants)
        };
        let mut problem = if is_observer { given.dual()? } else { given };
        if is_diagonal {
            let (rows, columns) = (problem.plants[0].inputs(), problem.plants[0].outputs());
            problem.structure = Some(Pattern::from_fn(rows, columns, |i, j| (i != j).then(Rational::zero)));
        }
        Ok(problem)
    }

    pub(super) fn settings(&self, costs: Option<&CostArguments>, search: Option<&SearchArguments>) -> Result<Settings> {
        let mut settings = Settings { progress: self.progress.clone(), ..Settings::default() };
        if let Some(costs) = costs {
            (settings.combine, settings.limits, settings.poles) =
                (costs.combine, costs.limit.clone(), costs.poles.clone());
        }
        if let Some(search) = search {
            (settings.seed, settings.starts, settings.threads) =
                (search.seed.unwrap_or(0), search.starts, search.threads);
            settings.start = search.start.as_deref().map(|start| self.gain("--start", start)).transpose()?;
        }
        Ok(settings)
    }
}
