//! What to minimize, and how.

use super::progress::Progress;
use crate::error::{Result, ensure};
use crate::exact::Matrix;
use crate::model::{Combine, Goal, Objective, Poles, Role, Weights, words};

words! {
    /// How a gain is searched for.
    Method {
        /// The best method for the problem.
        #[default]
        Auto = "auto",
        /// Over the free parameters of the closed-form family.
        Family = "family",
        /// Over the entries of the gain.
        Direct = "direct",
        /// Rosinová, Veselý and Kučera's Riccati iteration with the weight `C'C`.
        RiccatiA = "riccati-a",
        /// Their Riccati iteration with the weight `Q`.
        RiccatiB = "riccati-b",
        /// Their one Riccati equation and one LMI.
        LmiC = "lmi-c",
        /// The same, with the weight raised by what the outputs cannot see.
        LmiCModified = "lmi-c-modified",
        /// Cao, Lam and Sun's iterated LMIs.
        Ilmi = "ilmi",
    }
}

/// The settings of a search. A job refuses a setting that it cannot honour.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// What to minimize. Default: `lqr`, and `norm` for `place`.
    pub objective: Option<Objective>,
    /// Default: the sum over the plants.
    pub combine: Combine,
    /// Limits on other costs, which hold for each plant. They are upper limits, but for those on the margins and
    /// the crossover. Default: none.
    pub limits: Vec<(Objective, f64)>,
    /// The targets of the objective `poles`.
    pub poles: Option<Poles>,
    /// The weights of the cost `mixed`.
    pub weights: Weights,
    /// Whether the design chooses the filter of a PD or PID controller, in place of the one that the problem has.
    /// For one loop it is tuned, and is `Kd / (10 Kp)` or slower. Default: no.
    pub tune_filter: bool,
    /// Whether the objective and the limits become part of the certificate, where they are `lqr`, `h2` or a peak.
    /// [`Certificate::cost_at_most`](crate::Certificate::cost_at_most) then bounds the objective. Default: no.
    pub prove_costs: bool,
    /// Proves the costs, and that no gain is better by more than this share of the objective, as far as the budget goes.
    /// [`Certificate::cost_at_least`](crate::Certificate::cost_at_least) has the bound. Default: none.
    pub gap: Option<f64>,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: 0. The same seed gives the same result on any number of threads.
    pub seed: u64,
    /// The number of starts. Default: as many as suit the problem's size.
    pub starts: Option<usize>,
    /// A gain to take as the first start. Default: none.
    pub start: Option<Matrix>,
    /// Default: all cores.
    pub threads: Option<usize>,
    /// Default: none.
    pub progress: Option<Progress>,
}

impl From<Objective> for Settings {
    fn from(objective: Objective) -> Self {
        Self { objective: Some(objective), ..Self::default() }
    }
}

impl Settings {
    /// The goals that these settings stand for: the objective first, if there is one, and then the limits.
    pub(crate) fn goals(&self, objective: Option<Objective>) -> Result<Vec<Goal>> {
        let limits = self.limits.iter().map(|&(name, limit)| (name, Role::Limit(limit)));
        let roles = objective.map(|name| (name, Role::Share(1.0))).into_iter().chain(limits);
        let goals =
            roles.map(|(name, role)| Goal::named(name, role, self.poles.as_ref())).collect::<Result<Vec<_>>>()?;
        ensure!(!self.tune_filter, "only design, tune and certify can tune a filter");
        ensure!(!self.prove_costs && self.gap.is_none(), "only design, tune, certify and analyze prove costs");
        self.check_uses(&Vec::from_iter(goals.iter().map(|goal| goal.name)))?;
        Ok(goals)
    }

    /// The settings of the search alone.
    pub(crate) fn without_proofs(&self) -> Self {
        Self { prove_costs: false, gap: None, ..self.clone() }
    }

    /// Refuses poles or weights that none of these costs reads.
    pub(crate) fn check_uses(&self, costs: &[Objective]) -> Result<()> {
        ensure!(
            self.poles.is_none() || costs.contains(&Objective::Poles),
            "poles are given, but neither the objective nor a limit is the cost poles"
        );
        ensure!(
            self.weights.is_empty() || costs.contains(&Objective::Mixed),
            "a weight is given, but neither the objective nor a limit is the cost mixed"
        );
        Ok(())
    }
}
