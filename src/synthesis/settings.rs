//! What to minimize, and how.

use std::sync::Arc;

use crate::exact::Matrix;
use crate::model::Poles;

/// Defines an enum whose variants have one word each, in the library, the command and Python alike.
macro_rules! words {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_meta])* $variant,)* }

        impl $name {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The word for it on the command line and in results.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = crate::error::Error;

            fn from_str(word: &str) -> crate::error::Result<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name().eq_ignore_ascii_case(word)).ok_or_else(|| {
                    let words: Vec<&str> = Self::ALL.iter().map(|choice| choice.name()).collect();
                    crate::error::error!("{} is not one of {}", crate::exact::decimal::quoted(word), words.join(", "))
                })
            }
        }
    };
}

pub(super) use words;

words! {
    /// A cost of the closed loop. Every cost is computed in floating point.
    Objective {
        /// The quadratic cost: `trace P`, or `x0' P x0` where the plant has an `x0`.
        #[default]
        Lqr = "lqr",
        /// The quadratic cost from the worst initial state of unit length.
        LqrWorst = "lqr-worst",
        /// The H2 norm from `w` to `z`.
        H2 = "h2",
        /// The H∞ norm from `w` to `z`.
        Hinf = "hinf",
        /// The gain's Frobenius norm.
        Norm = "norm",
        /// The largest real part of a pole; in discrete time, the largest modulus.
        Abscissa = "abscissa",
        /// The Euclidean distance of the poles from given ones, under their best pairing.
        Poles = "poles",
        /// For `place` alone: the root of the sum of the poles' squared condition numbers.
        Sensitivity = "sensitivity",
    }
}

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

words! {
    /// How the costs of several plants become one.
    Combine {
        /// Their sum.
        #[default]
        Sum = "sum",
        /// The worst of them.
        Max = "max",
    }
}

impl Combine {
    pub(crate) fn of(self, costs: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::Sum => costs.sum(),
            Self::Max => costs.fold(f64::NEG_INFINITY, |worst, cost| if cost <= worst { worst } else { cost }),
        }
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tally {
    /// The starts that are done.
    pub done: usize,
    /// The starts that are planned.
    pub planned: usize,
}

/// Is told how far a search has come.
#[derive(Clone)]
pub struct Progress(pub(crate) Arc<dyn Fn(Tally) + Send + Sync>);

impl Progress {
    /// The callback is called from the search's threads.
    pub fn new(callback: impl Fn(Tally) + Send + Sync + 'static) -> Self {
        Self(Arc::new(callback))
    }
}

impl std::fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Progress")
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
    /// Upper limits on other costs, which hold for each plant. Default: none.
    pub limits: Vec<(Objective, f64)>,
    /// The targets of the objective `poles`.
    pub poles: Option<Poles>,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// Default: 0. The same seed gives the same result on any number of threads.
    pub seed: u64,
    /// The number of starts. Default: by the problem's size, with hops around the best result.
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
