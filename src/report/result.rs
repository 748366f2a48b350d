//! A job's result in every form in which it can be shown or saved.

use std::fmt::{Debug, Display, Formatter};
use std::path::Path;

use super::export::{self, Format};
use super::function::{Style, SymbolicFunction};
use super::judged::Findings;
use super::page::{self, Subject};
use super::ranges;
use super::{Answer, Summary, closed_form, family, gains, region, verdict};
use crate::algebra::Syntax;
use crate::budget::Budget;
use crate::certificate::{Certificate, Verdict};
use crate::error::{Result, bail};
use crate::family::{Family, Member, OptimalGain};
use crate::io::file;
use crate::prove::{NotFound, Outcome, Undecided};
use crate::sets::{GainConditions, HermiteMatrices, Region};
use crate::synthesis::{Analysis, Design, Members, Paving, Placement, RangeLine, Share};

/// A result in the forms that the command offers: text, JSON, a web page with plots, and files for other programs.
///
/// Any result converts into one, and printing it gives the command's text.
///
/// ```
/// use gainsmith::{Budget, Format, Plant, Report, Settings, design};
///
/// let plant = Plant::state_space("[0 1; 2 -1]".parse()?, "[0; 1]".parse()?).build()?;
/// let report = Report::from(design(&plant.into(), &Settings::default(), &Budget::default())?);
/// assert!(report.to_html("A pendulum", &Budget::default()).contains("<svg"));
/// assert!(String::from_utf8(report.export(Format::Header, "pendulum")?)?.contains("pendulum_K[1][2]"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Report {
    pub(crate) summary: Summary,
    pub(crate) certificate: Option<Certificate>,
    pub(crate) subject: Subject,
    formulas: Option<SymbolicFunction>,
}

impl Report {
    /// Yes, no or undecided.
    pub fn answer(&self) -> Answer {
        self.summary.answer
    }

    /// The object that the command prints with `--json`.
    pub fn to_json(&self) -> String {
        format!("{}\n", self.summary.json)
    }

    /// The self-contained web page of `--report`. If the budget runs out, the page says that plots are missing.
    pub fn to_html(&self, title: &str, budget: &Budget) -> String {
        /// A browser is slow to typeset more than this many bytes, and nobody would read them.
        const MOST_TYPESET: usize = 1 << 20;
        let typeset = self.formulas.as_ref().map(|own| own.code(Syntax::MathMl, own.name));
        let typeset = typeset.filter(|markup| markup.len() <= MOST_TYPESET).unwrap_or_default();
        page::page(title, &typeset, &self.summary, &self.subject, self.certificate.as_ref(), budget)
    }

    /// The plots of that page alone, as HTML for a notebook or another page. It is empty where there are none.
    pub fn to_html_plots(&self, budget: &Budget) -> String {
        page::figures(&self.subject, self.certificate.as_ref(), budget)
    }

    /// The picture of `--svg`, where the result is a [`Region`] that has one.
    pub fn to_svg(&self, budget: &Budget) -> Option<String> {
        if let Subject::Region(region) = &self.subject { page::picture(region, budget) } else { None }
    }

    /// The content of a file for another program. `name` is the prefix of the constants in a C header, and the name
    /// of the function that computes formulas. Formulas cannot be exported as `.mat` or `.npz`.
    pub fn export(&self, format: Format, name: &str) -> Result<Vec<u8>> {
        let name = export::identifier(name);
        let function = |own: &SymbolicFunction, syntax| Ok(own.code(syntax, &name).into_bytes());
        match (&self.formulas, format) {
            (Some(code), Format::Script) => function(code, Syntax::Matlab),
            (Some(code), Format::Header) => function(code, Syntax::C),
            (Some(code), Format::Python) => function(code, Syntax::Python),
            (Some(code), Format::Latex) => function(code, Syntax::Latex),
            (Some(_), Format::Mat | Format::Npz) => {
                bail!(Usage: "formulas can be written only as .json, .m, .h, .py or .tex")
            }
            _ => export::render(&self.summary, format, &name),
        }
    }

    /// Writes the file of `--output`, whole or not at all. The ending of the name gives the [`Format`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let content = self.export(Format::of(path)?, &path.file_stem().unwrap_or_default().to_string_lossy());
        file::write(path, &content.map_err(|error| error.at(path.display()))?)
    }

    /// The proof, where the result has one.
    pub fn certificate(&self) -> Option<&Certificate> {
        self.certificate.as_ref()
    }

    /// What [`verify`](crate::verify) found, together with the whole claim of the certificate.
    pub fn of_verdict(certificate: &Certificate, verdict: &Verdict) -> Self {
        Self::plain(verdict::summary(certificate, verdict))
    }

    /// One member of a family, in numbers.
    pub fn of_member(family: &Family, member: &Member, budget: &Budget) -> Self {
        Self::plain(family::member(family, member, Style { digits: None, budget }))
    }

    /// Output gains from a family, as [`members`](crate::members) finds them.
    pub fn of_members(family: &Family, members: &Members) -> Self {
        Self::plain(family::members(family, members))
    }

    pub(crate) fn of_family(found: &Family, style: Style<'_>) -> Self {
        let function = family::function(found, style);
        Self::of_formulas((family::formulas(found, &function, style), function))
    }

    pub(crate) fn of_optimum(optimum: &OptimalGain, style: Style<'_>) -> Self {
        Self::of_formulas(closed_form::optimum(optimum, style))
    }

    pub(crate) fn of_conditions(conditions: &GainConditions, style: Style<'_>) -> Self {
        Self::of_formulas(closed_form::conditions(conditions, style))
    }

    /// Adds the extent and the slices of the set that this report describes by its conditions.
    pub(crate) fn with_slices(mut self, found: Region) -> Self {
        region::overview(&mut self.summary, &found);
        Self { certificate: found.certificate.clone(), subject: Subject::Region(found.into()), ..self }
    }

    pub(crate) fn of_hermite(matrices: &HermiteMatrices, style: Style<'_>) -> Self {
        Self::of_formulas(closed_form::hermite(matrices, style))
    }

    fn of_formulas((summary, function): (Summary, SymbolicFunction)) -> Self {
        Self { formulas: Some(function), ..Self::plain(summary) }
    }

    /// What one part of a design's starts reached. It is a message for another process, so its text is JSON too.
    pub(crate) fn of_share(share: &Share) -> Self {
        let mut summary = Summary::new(Answer::Yes, "trials");
        (summary.verbatim, summary.json) = (Some(share.to_json()), share.document());
        Self::plain(summary)
    }

    /// A result that consists of code alone.
    pub(crate) fn of_code(status: &str, code: String) -> Self {
        Self::plain(Summary::new(Answer::Yes, status)).with_code(Some(code))
    }

    /// Prints the formulas as code in this language, if one is given, in place of the usual text.
    pub(crate) fn printed_as(self, syntax: Option<Syntax>) -> Self {
        let code = self.formulas.as_ref().zip(syntax);
        let code = code.map(|(code, syntax)| code.code(syntax, code.name));
        self.with_code(code)
    }

    fn with_code(mut self, code: Option<String>) -> Self {
        self.summary.json.set_some("code", code.as_ref());
        self.summary.verbatim = code;
        self
    }

    /// A result with no proof and nothing to plot.
    pub(crate) fn plain(summary: Summary) -> Self {
        Self { summary, certificate: None, subject: Subject::Nothing, formulas: None }
    }

    fn proved(summary: Summary, findings: Findings, certificate: Certificate) -> Self {
        Self { certificate: Some(certificate), subject: Subject::Proved(findings.into()), ..Self::plain(summary) }
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        Display::fmt(&self.summary, out)
    }
}

impl Debug for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
        write!(out, "Report {}", self.summary.json)
    }
}

impl<T: Into<Self>> From<Outcome<T>> for Report {
    fn from(outcome: Outcome<T>) -> Self {
        outcome.into_result().map_or_else(Self::from, T::into)
    }
}

impl From<NotFound> for Report {
    fn from(none: NotFound) -> Self {
        match none {
            NotFound::Infeasible(proof) => {
                Self::proved(Summary::infeasible(&proof), Findings::default(), proof.certificate)
            }
            NotFound::Unknown(undecided) => undecided.into(),
        }
    }
}

impl From<Undecided> for Report {
    fn from(undecided: Undecided) -> Self {
        Self::plain(Summary::unknown(&undecided))
    }
}

impl From<Design> for Report {
    fn from(design: Design) -> Self {
        let (summary, findings) = (gains::design(&design), Findings::of_design(&design));
        let Some(over) = design.ranges else { return Self::proved(summary, findings, design.certificate) };
        let subject = ranges::subject(over, design.gain, findings);
        Self { certificate: Some(design.certificate), subject, ..Self::plain(summary) }
    }
}

/// The placement of a dual problem is reported as an observer's gain.
impl From<Placement> for Report {
    fn from(placement: Placement) -> Self {
        let is_observer = placement.certificate.problem().is_observer();
        let summary = if is_observer { gains::observer(&placement) } else { gains::placement(&placement) };
        Self::proved(summary, Findings::of_placement(&placement), placement.certificate)
    }
}

impl From<Analysis> for Report {
    fn from(analysis: Analysis) -> Self {
        let report = Self::plain(gains::analysis(&analysis));
        let findings = Findings::of_analysis(&analysis);
        let subject = match analysis.ranges {
            Some(over) => ranges::subject(over, analysis.gain, findings.with_costs(&analysis.costs)),
            None => Subject::Gain(analysis.problem.into(), analysis.gain, findings.into()),
        };
        Self { certificate: analysis.certificate, subject, ..report }
    }
}

impl From<Paving> for Report {
    fn from(paving: Paving) -> Self {
        Self::plain(ranges::paving(&paving))
    }
}

impl From<RangeLine> for Report {
    fn from(line: RangeLine) -> Self {
        let report = Self::plain(ranges::line(&line));
        Self { certificate: Some(line.certificate), ..report }
    }
}

impl From<Region> for Report {
    fn from(found: Region) -> Self {
        let report = Self::plain(region::summary(&found));
        Self { certificate: found.certificate.clone(), subject: Subject::Region(found.into()), ..report }
    }
}

impl From<Family> for Report {
    fn from(family: Family) -> Self {
        Self::of_family(&family, Style { digits: None, budget: &Budget::default() })
    }
}

impl From<HermiteMatrices> for Report {
    fn from(matrices: HermiteMatrices) -> Self {
        Self::of_hermite(&matrices, Style { digits: None, budget: &Budget::default() })
    }
}

impl From<OptimalGain> for Report {
    fn from(optimum: OptimalGain) -> Self {
        Self::of_optimum(&optimum, Style { digits: None, budget: &Budget::default() })
    }
}

impl From<GainConditions> for Report {
    fn from(conditions: GainConditions) -> Self {
        Self::of_conditions(&conditions, Style { digits: None, budget: &Budget::default() })
    }
}
