//! Reading the formulas of a controller and of a weight.

use std::str::FromStr;

use super::script::Formula;
use crate::budget::Budget;
use crate::error::{Error, Result, bail, ensure};
use crate::model::{ControllerFormula, TransferMatrix, Weight};

/// The function that a text stands for, and its names other than its variable, in the order of the text.
fn read(text: &str) -> Result<(TransferMatrix, Vec<String>)> {
    let formula = Formula::parse(text)?;
    let has = |name: &str| formula.names().contains(name);
    // Beside `s`, the name `z` is a common one for a zero.
    let variable = if has("z") && !has("s") { 'z' } else { 's' };
    let words: Vec<&str> = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').collect();
    let mut names = Vec::from_iter(formula.names().iter().filter(|name| **name != variable.to_string()).cloned());
    names.sort_by_key(|name| words.iter().position(|word| word == name));
    let number_of =
        |name: &str| (name == "pi").then(|| crate::exact::decimal::from_float(std::f64::consts::PI).ok())?;
    names.retain(|name| number_of(name).is_none());
    Ok((formula.transfer(variable, &number_of, &Budget::default())?, names))
}

impl FromStr for ControllerFormula {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        ensure!(
            !text.trim().chars().all(char::is_alphanumeric),
            "a controller is pi, pd, pid, or a formula such as k*(s+a)/(s+b)"
        );
        let (functions, names) = read(text)?;
        Self::new(text, names, functions)
    }
}

impl FromStr for Weight {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (functions, names) = read(text)?;
        if let Some(name) = names.first() {
            bail!("a weight has only numbers and s or z in it, but this one has {name}");
        }
        Self::new(text, functions)
    }
}
