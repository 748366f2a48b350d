//! A periodic gain that stands in for a state gain or an output injection, and how nearly it does so.

use crate::exact::Matrix;
use crate::exact::decimal::{float_to_text, to_brief};
use crate::numeric::Mat;
use crate::synthesis::Design;

/// A gain for the lifted problem that realizes a common gain, with the penalty that gave it.
pub(super) struct Realization {
    pub gain: Mat,
    pub penalty: Option<f64>,
    /// The relative error with which the plants get the common gain, and the least that these steps allow.
    pub misfit: f64,
    pub least_misfit: f64,
}

/// A common gain counts as realized where it is missed by less than this share.
pub(super) const REALIZED: f64 = 1e-6;

impl Realization {
    /// Adds to a design what it realizes, or else what it aimed at and by how much it misses that.
    pub fn label(&self, design: &mut Design, common: &Mat) {
        let (common, percent) = (Matrix::from_floats(common).ok(), float_to_text(100.0 * self.misfit, 3));
        design.penalty = self.penalty;
        if self.least_misfit > REALIZED {
            let rows = common.iter().flat_map(Matrix::row_iter);
            let rows: Vec<_> = rows.map(|row| row.iter().map(to_brief).collect::<Vec<_>>().join(" ")).collect();
            let target = rows.join("; ");
            design
                .notes
                .push(format!("the steps are too few to realize the gain [{target}], which is missed by {percent}%"));
            return;
        }
        (design.realizes, design.misfit) = (common, Some(self.misfit).filter(|misfit| *misfit > REALIZED));
        design.notes.extend(
            design
                .misfit
                .map(|_| format!("at this penalty the injection is missed by {percent}%; a higher one comes nearer")),
        );
    }
}
