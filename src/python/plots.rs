//! The plots of a result, which are drawn only when Python asks for them.

use std::time::Duration;

use pyo3::prelude::*;

use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::report::Report;
use crate::report::page::{Subject, figures};
use crate::synthesis::{Settings, analyze};

/// What is needed to draw a result.
#[pyclass(frozen, module = "gainsmith._native")]
pub(super) struct Drawing {
    subject: Subject,
    certificate: Option<Certificate>,
}

impl From<Report> for Drawing {
    fn from(report: Report) -> Self {
        Self { subject: report.subject, certificate: report.certificate }
    }
}

fn budget(seconds: f64) -> Budget {
    Budget::new(Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX))
}

#[pymethods]
impl Drawing {
    /// The drawing of a certificate's gain, for a result that was pickled. It is `None` where there is no gain.
    #[staticmethod]
    fn of_certificate(py: Python<'_>, json: &str, seconds: f64) -> Option<Self> {
        py.detach(|| {
            let certificate = Certificate::from_json(json).ok()?;
            let analysis = analyze(certificate.problem(), certificate.gain()?, &Settings::default(), &budget(seconds));
            Some(Report::from(analysis.ok()?).into())
        })
    }

    /// The plots as HTML, or as many as can be drawn in this time.
    fn html(&self, py: Python<'_>, seconds: f64) -> String {
        py.detach(|| figures(&self.subject, self.certificate.as_ref(), &budget(seconds)))
    }
}
