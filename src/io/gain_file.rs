//! Reading a gain back from a result or a certificate, in any format.

use super::finite;
use super::format::{self, Content};
use super::json::printed_value;
use super::json_reader::Node;
use super::script::{Value, Workspace};
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Result, error};
use crate::exact::decimal::PLANT_LIMITS;
use crate::exact::{Matrix, Rational};

/// The gain in a result or a certificate, and what that says of its use.
pub(crate) struct GainFile {
    pub gain: Matrix,
    pub filter: Option<Rational>,
    pub dt: Option<Rational>,
}

impl GainFile {
    fn of_certificate(certificate: &Certificate) -> Option<Self> {
        let problem = Some(certificate.problem()).filter(|problem| !problem.plants.is_empty())?;
        let (gain, filter) = (certificate.told_gain()?, problem.controller.filter().cloned());
        Some(Self { gain, filter, dt: Some(problem.period().clone()) })
    }

    /// `matrix` gives the matrix under a key, where the file has one.
    fn of_keys(matrix: impl Fn(&str) -> Option<Result<Matrix>>) -> Result<Self> {
        let [filter, dt] = ["filter", "dt"].map(|key| matrix(key)?.ok()?.into_entries().pop());
        // K is what was printed and proved, unless it had to be rounded to be written.
        let gain = match (matrix("K").transpose()?, matrix("K_exact")) {
            (Some(printed), Some(Ok(exact))) if exact.map(printed_value) == printed => exact,
            (Some(printed), _) => printed,
            (None, exact) => exact.ok_or_else(|| error!("there is no gain K in it"))??,
        };
        Ok(Self { gain, filter, dt })
    }
}

pub(crate) fn read_gain(bytes: &[u8]) -> Result<GainFile> {
    let budget = Budget::default();
    let mut workspace = Workspace::new(&[], None, &budget);
    match format::recognize(bytes)? {
        Content::Json(text) => return of_json(&text),
        Content::Script(text) => workspace.run_script(&text)?,
        Content::Variables(variables) => workspace.define(variables),
    }
    let is_matrix = |value: &&Value| value.is_array() || value.cause().is_some();
    GainFile::of_keys(|key| Some(&workspace.variables().get(key)?.value).filter(is_matrix).map(Value::numbers))
}

fn of_json(text: &str) -> Result<GainFile> {
    let root = Node::parse(text)?;
    let fields = if root.is_list() { vec![("K".into(), root)] } else { root.fields()? };
    let field =
        |key: &str| fields.iter().find(|(name, node)| name.trim() == key && !node.is_null()).map(|(_, node)| node);
    // A certificate's K may be an observer's transposed, so it is never taken without the rest of its claim.
    if field("claim").is_some() && field("evidence").is_some() {
        return GainFile::of_certificate(&Certificate::from_json(text)?)
            .ok_or_else(|| error!("there is no gain K in it"));
    }
    GainFile::of_keys(|key| field(key).map(|node| node.matrix(PLANT_LIMITS).and_then(finite)))
}
