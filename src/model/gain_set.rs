//! The gains that are allowed: fixed entries and bounds, gathered from all their sources.

use crate::error::{Result, bail, ensure};
use crate::exact::decimal::to_brief;
use crate::exact::{Matrix, Rational, Ring};

/// A matrix with gaps: the free entries of a structure, or the entries that have no bound.
pub type Pattern = Matrix<Option<Rational>>;

/// One source's demands on the gain, in the shapes that it gave them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct GainLimits {
    pub structure: Option<Pattern>,
    pub min: Option<Pattern>,
    pub max: Option<Pattern>,
}

impl GainLimits {
    pub fn named(&self) -> [(&'static str, &Option<Pattern>); 3] {
        [("structure", &self.structure), ("K_min", &self.min), ("K_max", &self.max)]
    }
}

/// The closed range of one entry.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Entry {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

impl Entry {
    pub fn fixed(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    pub fn fix(&mut self, value: Rational) {
        (self.low, self.high) = (Some(value.clone()), Some(value));
    }

    pub fn is_zero(&self) -> bool {
        self.fixed().is_some_and(Rational::is_zero)
    }

    pub fn is_bounded(&self) -> bool {
        self.low.is_some() || self.high.is_some()
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value) && self.high.as_ref().is_none_or(|high| value <= high)
    }

    pub fn clamp(&self, value: Rational) -> Rational {
        let raised = self.low.iter().cloned().fold(value, Ord::max);
        self.high.iter().cloned().fold(raised, Ord::min)
    }
}

/// A box of gains. A fixed entry is one whose bounds meet.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GainSet {
    pub entries: Matrix<Entry>,
}

/// A pattern of the gain's own shape, with its origin and which ends it sets.
pub(super) struct Demand {
    pub source: String,
    pub values: Pattern,
    pub sets_low: bool,
    pub sets_high: bool,
}

impl GainSet {
    /// The intersection of the demands, or an error that names two that contradict each other.
    pub(super) fn meeting(rows: usize, columns: usize, demands: &[Demand]) -> Result<Self> {
        let mut entries = Matrix::filled(rows, columns, Entry::default());
        for at in entries.positions() {
            let asked = || demands.iter().filter_map(|demand| Some((demand.values[at].as_ref()?, demand)));
            let low = asked().filter(|(_, demand)| demand.sets_low).max_by_key(|(value, _)| *value);
            let high = asked().filter(|(_, demand)| demand.sets_high).min_by_key(|(value, _)| *value);
            if let Some((low, high)) = low.zip(high).filter(|(low, high)| low.0 > high.0) {
                let wish = |(value, demand): (&Rational, &Demand)| {
                    let relation = if demand.sets_low == demand.sets_high {
                        "="
                    } else if demand.sets_low {
                        "≥"
                    } else {
                        "≤"
                    };
                    format!("{} asks for K({}, {}) {relation} {}", demand.source, at.0 + 1, at.1 + 1, to_brief(value))
                };
                bail!("{}, but {}", wish(low), wish(high));
            }
            entries[at] =
                Entry { low: low.map(|(value, _)| value.clone()), high: high.map(|(value, _)| value.clone()) };
        }
        Ok(Self { entries })
    }

    pub fn shape(&self) -> (usize, usize) {
        self.entries.shape()
    }

    /// Refuses a gain from the user that has another shape.
    pub fn check_shape(&self, gain: &Matrix) -> Result<()> {
        let (rows, columns) = self.shape();
        ensure!(
            gain.shape() == (rows, columns),
            "the gain is {}×{}, but K must be {rows}×{columns}; a controller or a sampled gain needs the options of its design",
            gain.rows(),
            gain.columns()
        );
        Ok(())
    }

    /// The free positions, row by row. Their order numbers the variables of every polynomial in the gain.
    pub fn free(&self) -> Vec<(usize, usize)> {
        self.entries.positions().filter(|&at| self.entries[at].fixed().is_none()).collect()
    }

    pub fn is_unconstrained(&self) -> bool {
        !self.entries.entries().iter().any(Entry::is_bounded)
    }

    /// The first entry of a gain of the right shape that is outside its range.
    pub fn violation(&self, gain: &Matrix) -> Option<(usize, usize)> {
        gain.positions().find(|&at| !self.entries[at].contains(&gain[at]))
    }

    /// The gain with these free entries. Those beyond their number are zero.
    pub fn with_free<T: Ring + From<Rational>>(&self, values: &[T]) -> Matrix<T> {
        let mut values = values.iter().cloned();
        self.entries.map(|entry| {
            entry.fixed().map_or_else(|| values.next().unwrap_or_else(T::zero), |fixed| fixed.clone().into())
        })
    }
}
