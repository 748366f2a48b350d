//! The maps of the loop `u = C (r - y)`, and the weights that shape them.

use super::{TransferFunction, TransferMatrix};
use crate::algebra::Fraction;
use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::error::{Halting, Result, ensure};
use crate::exact::{Matrix, Rational, Ring};

/// A transfer matrix of the loop with the plant `G` and the controller `C`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Map {
    /// `L = G C`.
    Loop,
    /// `1 / L`, for one loop.
    InverseLoop,
    /// `S = (I + L)⁻¹`, from the reference to the error.
    Sensitivity,
    /// `T = I - S`, from the reference to the output.
    Complementary,
    /// `C S`, from the reference to the plant's input.
    Control,
    /// `S G`, from a load at the plant's input to the output.
    Load,
}

/// A transfer function that multiplies a map of the loop, such as `(0.5*s + 1)/s`. [`str::parse`] makes it.
///
/// One function weighs every row alike, and a matrix of them multiplies from the left. Its poles are no poles of the
/// loop. They must be stable, but for those at `s = 0` or `z = 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Weight {
    text: String,
    functions: TransferMatrix,
}

impl Weight {
    pub(crate) fn new(text: &str, functions: TransferMatrix) -> Result<Self> {
        let has_delay = functions.entries.entries().iter().any(|function| !function.delay.is_zero());
        ensure!(!has_delay, "a weight cannot have a delay");
        Ok(Self { text: text.trim().into(), functions })
    }

    /// The formula as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The numerator and the monic denominator of each entry, with the lowest power first.
    pub(crate) fn entries(&self) -> Matrix<[Vec<Rational>; 2]> {
        let numbers = |own: &[Fraction]| own.iter().filter_map(Fraction::as_number).cloned().collect();
        let reduced = self.functions.entries.map(TransferFunction::in_lowest_terms);
        let monic = |parts: [Vec<Rational>; 2]| {
            let lead = parts[1].last().cloned().unwrap_or_else(Rational::one);
            parts.map(|own| own.iter().map(|coefficient| coefficient / &lead).collect())
        };
        reduced.map(|function| monic([numbers(&function.num), numbers(&function.den)]))
    }

    /// The formula without a script's shorthands: one function, or rows of them with commas and semicolons.
    pub(crate) fn plain_text(&self) -> String {
        let formulas = self.functions.entries.map(|own| own.formula(self.functions.variable));
        let rows = Vec::from_iter(formulas.row_iter().map(|row| row.join(", "))).join("; ");
        if formulas.shape() == (1, 1) { rows } else { format!("[{rows}]") }
    }

    fn check(&self, name: &str, rows: usize, dt: &Rational, budget: &Budget) -> Halting<()> {
        let entries = &self.functions.entries;
        let (variable, time, stable) = match dt.is_zero() {
            true => ('s', "continuous", Shape::HalfPlane { decay: Rational::zero() }),
            false => ('z', "discrete", Shape::Disc { radius: Rational::one() }),
        };
        ensure!(
            self.functions.variable == variable || entries.entries().iter().all(|own| own.as_gain().is_some()),
            "the loop is {time}, so the weight on {name} must be a formula in {variable}"
        );
        ensure!(
            entries.shape() == (1, 1) || entries.columns() == rows,
            "the weight on {name} has {} columns, but {name} has {rows} rows",
            entries.columns()
        );
        for [_, den] in self.entries().entries() {
            ensure!(
                stable.holds_roots(&without_integrators(den, dt), budget)?,
                "the weight on {name} is unstable; its only pole on the edge of stability may be an integrator's"
            );
        }
        Ok(())
    }
}

/// A polynomial without its roots at `s = 0`, or at `z = 1` in discrete time. The lowest power comes first.
pub(crate) fn without_integrators(polynomial: &[Rational], dt: &Rational) -> Vec<Rational> {
    let (mut rest, root) = (polynomial.to_vec(), Rational::integer((!dt.is_zero()).into()));
    while rest.len() > 1 {
        let mut quotient = rest.clone();
        (1..rest.len())
            .rev()
            .for_each(|power| quotient[power - 1] = rest[power - 1].plus(&quotient[power].times(&root)));
        if !quotient.remove(0).is_zero() {
            break;
        }
        rest = quotient;
    }
    rest
}

/// The weights of the cost `mixed`, which is the H∞ norm of the weighted maps, stacked.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Weights {
    /// The weight on the sensitivity `S`.
    pub s: Option<Weight>,
    /// The weight on the control effort `C S`.
    pub ks: Option<Weight>,
    /// The weight on the complementary sensitivity `T`.
    pub t: Option<Weight>,
}

impl Weights {
    pub(crate) fn named(&self) -> impl Iterator<Item = (&'static str, Map, &Weight)> {
        [("S", Map::Sensitivity, &self.s), ("KS", Map::Control, &self.ks), ("T", Map::Complementary, &self.t)]
            .into_iter()
            .filter_map(|(name, map, weight)| Some((name, map, weight.as_ref()?)))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Map, &Weight)> {
        self.named().map(|(_, map, weight)| (map, weight))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Refuses weights that do not suit a plant with these numbers of inputs and outputs.
    pub(crate) fn check(&self, (inputs, outputs): (usize, usize), dt: &Rational, budget: &Budget) -> Halting<()> {
        let rows = |map: Map| if map == Map::Control { inputs } else { outputs };
        self.named().try_for_each(|(name, map, weight)| weight.check(name, rows(map), dt, budget))
    }
}
