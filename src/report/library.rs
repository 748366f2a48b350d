//! The command's text and JSON, for callers of the library.

use std::fmt::{Display, Formatter};

use super::{Style, Summary, family, gains, region};
use crate::budget::Budget;
use crate::family::Family;
use crate::prove::Outcome;
use crate::sets::Region;
use crate::synthesis::{Analysis, Design, Placement};

macro_rules! printable {
    ($($type:ty => $summary:expr,)*) => {$(
        /// The lines that the command prints, without the `source` of the plants.
        impl Display for $type {
            fn fmt(&self, out: &mut Formatter<'_>) -> std::fmt::Result {
                $summary(self).fmt(out)
            }
        }

        impl $type {
            /// The object that the command prints with `--json`.
            pub fn to_json(&self) -> String {
                format!("{}\n", $summary(self).json)
            }
        }
    )*};
}

fn formulas(found: &Family) -> Summary {
    let style = Style { digits: None, budget: &Budget::default() };
    family::formulas(found, &family::function(found, style), style)
}

printable! {
    Analysis => gains::analysis,
    Family => formulas,
    Design => gains::design,
    Outcome<Design> => |outcome| gains::outcome(outcome, gains::design),
    Placement => gains::placement,
    Outcome<Placement> => |outcome| gains::outcome(outcome, gains::placement),
    Region => region::summary,
}
