//! Finding the plant among a script's variables, many of which are only its ingredients.

use std::collections::BTreeMap;

use super::value::Value;
use super::workspace::{Binding, Workspace};
use crate::error::{Result, bail, ensure};
use crate::exact::Matrix;
use crate::io::Wanted;
use crate::io::variables::{Content, Variable};
use crate::model::{Given, Key};

type Bindings = BTreeMap<String, Binding>;

pub(super) fn variables(workspace: Workspace<'_>, wanted: Wanted, warnings: &mut Vec<String>) -> Result<Vec<Variable>> {
    let mut bindings = workspace.bindings;
    let system = if wanted == Wanted::Plant { the_system(&bindings)? } else { None };
    let is_dynamics = |name: &str| matches!(Key::named(name), Some(Key::A | Key::B | Key::Num | Key::Den));
    let feeds = |name: &String, others: &dyn Fn(&str) -> bool| {
        bindings.iter().any(|(other, binding)| other != name && others(other) && binding.sources.contains(name))
    };
    let mut ingredients = Vec::new();
    for (name, key) in bindings.keys().filter_map(|name| Some((name, Key::named(name)?))) {
        let in_dynamics = feeds(name, &|other| is_dynamics(other) || system.as_deref() == Some(other));
        let is_replaced =
            matches!(key, Key::A | Key::B | Key::C | Key::D | Key::Dt | Key::Num | Key::Den) && system.is_some();
        let has_rival = bindings.keys().any(|other| other != name && Key::named(other) == Some(key));
        // A damping `b` or a radius `r` that went into A is no input matrix or weight.
        let is_parameter = key.name() != name
            && key != Key::Dt
            && (feeds(name, &|other| Key::named(other) == Some(key))
                || (in_dynamics && (has_rival || !is_dynamics(name))));
        if is_replaced || is_parameter || bindings[name].is_system {
            ensure!(
                key != Key::A || !is_replaced || in_dynamics || agrees(&bindings, name, system.as_deref()),
                "both {name} and {} hold a plant; keep only one",
                system.unwrap_or_default()
            );
            ingredients.push(name.clone());
        } else if let Some(cause) = bindings[name]
            .value
            .as_ref()
            .err()
            .filter(|_| name.starts_with(char::is_lowercase) && key.name() != name && bindings.contains_key("A"))
        {
            warnings.push(format!("{name} is not taken for {}, since it is not understood: {cause}", key.name()));
            ingredients.push(name.clone());
        } else if in_dynamics && matches!(key, Key::C | Key::D | Key::Q | Key::R | Key::S) {
            warnings.push(format!("{name} goes into the dynamics, and is also read as the plant's {name}; rename it if it is only a parameter"));
        }
    }
    let mut variables =
        system.and_then(|name| bindings.remove(&name)).map_or(Ok(Vec::new()), |binding| binding.value.map(unpack))?;
    let mut structs = BTreeMap::<String, Vec<Variable>>::new();
    for (name, binding) in bindings.into_iter().filter(|(name, _)| !ingredients.contains(name)) {
        let (list, name) = match name.rsplit_once('.') {
            Some((owner, field)) => (structs.entry(owner.into()).or_default(), field.into()),
            None => (&mut variables, name),
        };
        list.extend(wanted.takes(&name).then(|| Variable { name, content: content(binding.value) }));
    }
    Ok(variables
        .into_iter()
        .chain(structs.into_iter().map(|(name, fields)| Variable { name, content: Content::Records(vec![fields]) }))
        .collect())
}

/// The one `ss`, `tf` or `zpk` variable that no other is built from.
fn the_system(bindings: &Bindings) -> Result<Option<String>> {
    let systems = || bindings.iter().filter(|(_, binding)| binding.is_system);
    let is_variable = |binding: &Binding| matches!(&binding.value, Ok(Value::Transfer { den, .. }) if den.len() == 1);
    let is_final = |name: &String| {
        !systems().any(|(other, binding)| other != name && binding.value.is_ok() && binding.sources.contains(name))
    };
    let mut finals: Vec<(&String, &Binding)> =
        systems().filter(|(name, binding)| is_final(name) && !is_variable(binding)).collect();
    // One that is not understood, such as a closed loop with a gain from `lqr`, yields to one that is.
    if finals.iter().any(|(_, binding)| binding.value.is_ok()) {
        finals.retain(|(_, binding)| binding.value.is_ok());
    }
    finals.dedup_by(|a, b| a.1.value == b.1.value);
    match finals.as_slice() {
        [(first, _), (second, _), ..] => {
            bail!("both {first} and {second} are systems; keep only one, or give each a file of its own")
        }
        only => Ok(only.first().map(|(name, _)| (*name).clone())),
    }
}

fn agrees(bindings: &Bindings, name: &str, system: Option<&str>) -> bool {
    match system.map(|system| &bindings[system].value) {
        Some(Ok(Value::StateSpace(matrices, _))) => bindings[name].value == Ok(matrices[0].clone().into()),
        _ => true,
    }
}

fn unpack(system: Value) -> Vec<Variable> {
    let row = |entries: Vec<_>| Matrix::from_entries(1, entries.len(), entries);
    let named: Vec<(&str, Matrix)> = match system {
        Value::StateSpace(matrices, dt) => {
            ["A", "B", "C", "D"].into_iter().zip(*matrices).chain([("dt", row(vec![dt]))]).collect()
        }
        Value::Transfer { num, den, dt } => vec![("num", row(num)), ("den", row(den)), ("dt", row(vec![dt]))],
        _ => Vec::new(),
    };
    named
        .into_iter()
        .map(|(name, matrix)| Variable { name: name.into(), content: content(Ok(matrix.into())) })
        .collect()
}

fn content(value: Result<Value>) -> Content {
    match value {
        Ok(Value::Text(text)) => Content::Text(text),
        other => Content::Matrix(
            other.and_then(Value::into_pattern).map(|entries| Given { flat: entries.rows() == 1, entries }),
        ),
    }
}
