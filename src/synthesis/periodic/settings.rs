//! The settings of the job `periodic`.

use crate::error::{Result, ensure};
use crate::exact::{Matrix, Rational};
use crate::model::{Sampling, words};
use crate::search::Settings;

words! {
    /// How a periodic gain is found.
    PeriodicMethod {
        /// The direct search on the lifted plants, for the continuous quadratic cost.
        #[default]
        Lq = "lq",
        /// Cao, Lam and Sun's iterated LMIs on the lifted plants.
        Ilmi = "ilmi",
        /// One output injection for all plants, realized by the steps of the input.
        Injection = "injection",
        /// One state gain for all plants, realized from several samples of the output.
        FastSampling = "fast-sampling",
    }
}

/// The settings of [`crate::periodic`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeriodicSettings {
    /// The period, after which the gain repeats.
    pub period: Rational,
    /// The steps in a period: one number, or one for each input. Default: the fewest that work.
    pub steps: Option<Vec<usize>>,
    /// Default: [`PeriodicMethod::Lq`].
    pub method: PeriodicMethod,
    /// The n×p output injection, or the m×n state gain, to realize. Default: found by an LMI.
    pub from: Option<Matrix>,
    /// The weight on missing the injection. Default: lowered while the loops stay stable and the cost falls.
    pub penalty: Option<f64>,
    /// The settings of the searches.
    pub search: Settings,
}

impl PeriodicSettings {
    /// The defaults for a period.
    pub fn new(period: Rational) -> Self {
        Self {
            period,
            steps: None,
            method: PeriodicMethod::default(),
            from: None,
            penalty: None,
            search: Settings::default(),
        }
    }

    /// How the method samples the plants, with these steps.
    pub fn sampling(&self, steps: &[usize]) -> Result<Sampling> {
        if self.method != PeriodicMethod::FastSampling {
            return Ok(Sampling::periodic(self.period.clone(), steps.to_vec()));
        }
        ensure!(steps.len() == 1, "fast-sampling takes one number of steps, for all outputs");
        Ok(Sampling::fast_sampling(self.period.clone(), steps[0]))
    }
}
