//! The properties of a system, as `G.InputDelay`, `set`, `get` and the options of `tf` and `ss` name them.

use super::syntax::is_among;
use super::system::{Model, System};
use super::value::{Traced, Value};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halting, Result, bail, ensure};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{StateSpace, TransferFunction};

/// These change how a system is shown, and not what it is.
const LABELS: &str = "name notes userdata statename stateunit statepath inputname inputunit inputgroup outputname \
                      outputunit outputgroup timeunit displayformat variable scaled u y inname outname stname";

/// MATLAB ignores the letter case of a property, and Octave has other names for some.
fn standard(name: &str) -> String {
    match name.to_lowercase().as_str() {
        "tsam" => "ts",
        "numerator" => "num",
        "denominator" => "den",
        "td" => "inputdelay",
        "iodelaymatrix" => "iodelay",
        "statenames" | "inputnames" | "outputnames" => "name",
        other => other,
    }
    .into()
}

pub(super) fn is_label(name: &str) -> bool {
    is_among(&standard(name), LABELS)
}

pub(super) fn period(value: &Value) -> Result<Rational> {
    let dt = if value.shape()?.0 == 0 { Rational::integer(-1) } else { value.number()? };
    // Octave marks a static gain, which goes with any period, with -2.
    let dt = if dt == Rational::integer(-2) { Rational::zero() } else { dt };
    ensure!(dt.sign() >= 0 || dt == Rational::integer(-1), "a sampling period cannot be negative");
    Ok(dt)
}

/// The coefficients with the highest power first, and with zeros in front up to `length`.
pub(super) fn descending(coefficients: &[Fraction], length: usize) -> Vec<Fraction> {
    (0..length.max(coefficients.len()))
        .rev()
        .map(|power| coefficients.get(power).cloned().unwrap_or_else(Fraction::zero))
        .collect()
}

/// The numerators or the denominators in cells, as `tfdata` gives them.
pub(super) fn polynomials(functions: &Matrix<TransferFunction>, is_numerator: bool) -> Result<Matrix<Traced>> {
    functions.try_map(|TransferFunction { num, den, .. }| {
        Ok(Value::row(descending(if is_numerator { num } else { den }, num.len().max(den.len())))?.into())
    })
}

impl System {
    pub(super) fn get(&self, name: &str, budget: &Budget) -> Halting<Value> {
        Ok(match (standard(name).as_str(), &self.model) {
            ("ts", _) => Fraction::from(self.dt.clone()).into(),
            ("nominalvalue", _) => bail!("the nominal value is not understood; use the uncertain system itself"),
            ("a", Model::States(model, _)) => model.a.clone().into(),
            ("b", Model::States(model, _)) => model.b.clone().into(),
            ("c", Model::States(model, _)) => model.c.clone().into(),
            ("d", Model::States(model, _)) => model.d.clone().into(),
            ("e", Model::States(_, e)) => e.clone().unwrap_or_else(|| Matrix::zeros(0, 0)).into(),
            (side @ ("num" | "den"), Model::Transfer(_)) => {
                Value::Cells(polynomials(&self.functions(budget)?, side == "num")?.into())
            }
            _ => bail!("the property {name} of a system is not understood"),
        })
    }

    pub(in crate::io) fn with(&self, name: &str, value: &Value) -> Result<Self> {
        let property = standard(name);
        match (property.as_str(), &self.model) {
            _ if is_label(name) => Ok(self.clone()),
            ("ts", _) => Ok(Self { dt: period(value)?, ..self.clone() }),
            ("inputdelay" | "outputdelay" | "iodelay", _) => self.with_delay(property, value),
            ("a" | "b" | "c" | "d" | "e", Model::States(model, e)) => {
                let (mut model, mut e, new) = (model.clone(), e.clone(), value.real()?);
                let StateSpace { a, b, c, d } = &mut model;
                match "abcd".find(&property) {
                    Some(index) => *[a, b, c, d][index] = new,
                    None => e = Some(new),
                }
                let changed = Self::of_states(model, e, self.dt.clone())?;
                ensure!(
                    self.delays.is_zero() || changed.shape() == self.shape(),
                    "this changes the size of a delayed system"
                );
                Ok(if self.delays.is_zero() { changed } else { Self { model: changed.model, ..self.clone() } })
            }
            _ => bail!("a change to the property {name} of a system is not understood"),
        }
    }

    fn with_delay(&self, property: String, value: &Value) -> Result<Self> {
        let ((outputs, inputs), times) = (self.shape(), value.real()?);
        let count = times.entries().len();
        let wanted = match property.as_str() {
            "inputdelay" => count == inputs,
            "outputdelay" => count == outputs,
            _ => times.shape() == (outputs, inputs),
        };
        ensure!(
            wanted || count == 1,
            "the delays do not match the {outputs} outputs and {inputs} inputs of the system"
        );
        let added = Matrix::from_fn(outputs, inputs, |i, j| match property.as_str() {
            "inputdelay" => times.entries()[j % count].clone(),
            "outputdelay" => times.entries()[i % count].clone(),
            _ => times.entries()[(i * inputs + j) % count].clone(),
        });
        let total =
            |system: &Self| system.delay_properties.values().fold(Matrix::zeros(outputs, inputs), |sum, own| sum + own);
        ensure!(
            total(self) == self.delays,
            "this system has a dead time already, and it is not clear whether the new one replaces it"
        );
        let mut changed = self.clone();
        changed.delay_properties.insert(property, added);
        changed.delays = total(&changed);
        Ok(changed)
    }
}
