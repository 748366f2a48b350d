//! A controller that is written as a transfer function, whose other names are tuned.

use super::{TransferFunction, TransferMatrix};
use crate::algebra::{Fraction, symbols_of};
use crate::error::{Result, bail, ensure, error};
use crate::exact::{Rational, Ring};

/// A controller for one loop, such as `k*(s+a)/(s+b)`. [`str::parse`] makes it.
///
/// Its variable is `s`, or `z` in discrete time. Every other name is tuned, and `K` is the row of their values.
#[derive(Clone, Debug, PartialEq)]
pub struct ControllerFormula {
    text: String,
    names: Vec<String>,
    function: TransferFunction,
    /// `None` where the formula has neither `s` nor `z`, and so suits both kinds of time.
    variable: Option<char>,
}

impl ControllerFormula {
    /// `names` are those of the text but for its variable, in the order in which they first occur.
    pub(crate) fn new(text: &str, names: Vec<String>, functions: TransferMatrix) -> Result<Self> {
        let [function] = functions.entries.entries() else {
            bail!("a controller's formula is one transfer function; for several loops, use pi, pid or --order")
        };
        ensure!(function.delay.is_zero(), "a controller's formula cannot have a delay");
        ensure!(!names.is_empty(), "the formula has no name to tune; write its gain as a name, as in k*(s+1)/(s+10)");
        let used = symbols_of(function.coefficients());
        if let Some(idle) = names.iter().find(|name| !used.contains(name)) {
            bail!("the name {idle} cancels out of the formula, so it cannot be tuned");
        }
        let variable = function.as_gain().is_none().then_some(functions.variable);
        Ok(Self { text: text.trim().into(), names, function: function.clone(), variable })
    }

    /// The formula as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The tuned names, in the order in which they first occur, which is their order in `K`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub(crate) fn function(&self) -> &TransferFunction {
        &self.function
    }

    pub(super) fn check(&self, dt: &Rational) -> Result<()> {
        let (wanted, time, most_derivatives) = if dt.is_zero() { ('s', "continuous", 1) } else { ('z', "discrete", 0) };
        ensure!(
            self.variable.is_none_or(|variable| variable == wanted),
            "the loop is {time}, so the controller must be a formula in {wanted}"
        );
        let surplus = -self.function.relative_degree();
        ensure!(surplus <= most_derivatives, "the controller is improper: it has {surplus} more zeros than poles");
        Ok(())
    }

    /// The function for these values of the names.
    pub(crate) fn at(&self, values: &[Rational]) -> Result<TransferFunction> {
        let count = self.names.len();
        ensure!(values.len() == count, "the formula has {count} names, but {} values are given", values.len());
        let value_of =
            |name: &str| Some(Fraction::from(values[self.names.iter().position(|own| own == name)?].clone()));
        let numbers = |coefficients: &[Fraction]| coefficients.iter().map(|own| own.substitute(&value_of)).collect();
        let function = Option::zip(numbers(&self.function.num), numbers(&self.function.den));
        let function = function.and_then(|(num, den)| TransferFunction::new(num, den).ok());
        let function = function.ok_or_else(|| error!("with these values the controller's formula divides by zero"))?;
        ensure!(
            function.relative_degree() >= self.function.relative_degree().min(0) || function.num.is_empty(),
            "with these values the controller's formula loses a pole, and is improper"
        );
        Ok(function)
    }
}
