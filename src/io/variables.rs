//! From a file's named variables to plants: matching the keys, and finding where the plant is.

use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::quoted;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Given, Key, Pattern, Plant, PlantBuilder, limits};

/// MATLAB's name for the cross weight, and the usual one for a discretized `A`.
pub(super) const LOOKALIKES: [&str; 2] = ["N", "Ad"];

pub(super) struct Variable {
    pub name: String,
    pub content: Content,
}

pub(super) enum Content {
    /// An error here counts only if the variable turns out to be part of a plant.
    Matrix(Result<Given>),
    Text(String),
    /// A struct, an array of structs, or a list of them.
    Records(Vec<Vec<Variable>>),
    /// An instance of this class.
    Object(String),
    Other,
}

/// A matrix of a binary file, where a vector has no reliable orientation. `entry` is `None` where it is not finite.
pub(super) fn binary_matrix(
    rows: usize,
    columns: usize,
    mut entry: impl FnMut(usize, usize) -> Result<Option<Rational>>,
) -> Result<Given> {
    limits::check_size(rows, columns)?;
    let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect::<Result<_>>()?;
    Ok(Given { entries: Pattern::from_entries(rows, columns, entries), flat: rows == 1 })
}

/// The shortest decimal of a float of either width, or `None` where it is not finite.
pub(super) fn shortest_decimal(value: impl std::fmt::LowerExp) -> Option<Rational> {
    crate::exact::decimal::parse(&format!("{value:e}")).ok()
}

fn holds_plant(variables: &[Variable]) -> bool {
    variables.iter().any(|variable| {
        matches!((Key::named(&variable.name), &variable.content), (Some(Key::A | Key::Den), Content::Matrix(_)))
    })
}

pub(super) fn plants(variables: Vec<Variable>, warnings: &mut Vec<String>) -> Result<Vec<Plant>> {
    let is_group = |variable: &Variable| matches!(&variable.content, Content::Records(records) if variable.name.eq_ignore_ascii_case("plants") || records.iter().any(|record| holds_plant(record)));
    let (mut groups, loose): (Vec<Variable>, Vec<Variable>) = variables.into_iter().partition(is_group);
    let names: Vec<&str> = holds_plant(&loose)
        .then_some("the loose variables")
        .into_iter()
        .chain(groups.iter().map(|group| group.name.as_str()))
        .collect();
    ensure!(names.len() < 2, "both {} and {} hold a plant; keep only one", names[0], names[1]);
    let Some(Variable { name, content: Content::Records(records) }) = groups.pop() else {
        let object = loose.iter().find_map(|variable| {
            if let Content::Object(class) = &variable.content { Some((&variable.name, class)) } else { None }
        });
        if let Some((name, class)) = object.filter(|_| !holds_plant(&loose)) {
            bail!(
                "{name} is an object of class {class}, which only MATLAB can open; run [A, B, C, D] = ssdata({name}); Ts = {name}.Ts; save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')"
            );
        }
        return Ok(vec![plant(loose, warnings)?]);
    };
    ensure!(!records.is_empty(), "{name} is empty");
    limits::check_plant_count(records.len())?;
    let beside = loose
        .iter()
        .filter(|variable| Key::named(&variable.name).is_some() && matches!(variable.content, Content::Matrix(_)));
    if let Some(stray) = beside.map(|variable| &variable.name).next() {
        ensure!(!name.eq_ignore_ascii_case("plants"), "{stray} stands beside {name}; put it inside each plant");
        warnings.push(format!("{stray} stands outside {name}, and is no part of the plant"));
    }
    let several = records.len() > 1;
    records
        .into_iter()
        .enumerate()
        .map(|(index, record)| {
            plant(record, warnings)
                .map_err(|error| if several { error.at(format_args!("plant {}", index + 1)) } else { error })
        })
        .collect()
}

pub(super) fn plant(variables: Vec<Variable>, warnings: &mut Vec<String>) -> Result<Plant> {
    let mut lookalikes = Vec::new();
    let (mut builder, mut seen) = (PlantBuilder::empty(), Vec::<(Key, String)>::new());
    for Variable { name, content } in variables {
        match (Key::named(&name), content) {
            (Some(key), Content::Matrix(given)) => {
                if let Some((_, earlier)) = seen.iter().find(|(known, _)| *known == key) {
                    bail!(
                        "both {earlier} and {name} are given, and each could be the plant's {}; keep only one",
                        key.name()
                    );
                }
                builder = builder.set(key, given.map_err(|error| error.at(&name))?);
                seen.push((key, name));
            }
            (Some(key), _) if key.name() == name => return Err(error!("{name} must be a matrix of numbers")),
            (None, Content::Text(text)) if name.eq_ignore_ascii_case("name") => builder = builder.name(text),
            (None, Content::Matrix(Ok(given))) => lookalikes.push((name, given.entries.entries().len())),
            _ => {}
        }
    }
    let plant = builder.build()?;
    let is_given = |key: Key| seen.iter().any(|(own, _)| *own == key);
    let has = |name: &str, like: &Matrix| lookalikes.contains(&(name.into(), like.entries().len()));
    if has("N", plant.s()) && (is_given(Key::Q) || is_given(Key::R)) && !is_given(Key::S) {
        warnings.push("N is ignored; if it is the cross weight, name it S".into());
    }
    if has("Ad", plant.a()) && !plant.dt().is_zero() {
        warnings.push(
            "Ad is ignored, and the sampling time makes A a discrete plant; if A is continuous, leave that time out"
                .into(),
        );
    }
    Ok(plant)
}

/// In a workspace that writes `A` in upper case, a number such as `r` may well be a radius and no weight.
pub(super) fn doubt_parameters(variables: &[Variable], warnings: &mut Vec<String>) {
    let is_doubtful = |Variable { name, content }: &&Variable| {
        ["d", "q", "r", "s"].contains(&name.as_str())
            && matches!(content, Content::Matrix(Ok(given)) if matches!(given.entries.entries(), [Some(only)] if !only.is_zero()))
    };
    if variables.iter().any(|variable| variable.name == "A") {
        warnings.extend(variables.iter().filter(is_doubtful).map(|Variable { name, .. }| {
            format!("{name} is read as the plant's {}; rename it if it is only a parameter", name.to_uppercase())
        }));
    }
}

pub(super) fn unknown_key(name: &str) -> String {
    if name == "N" {
        return "the key 'N' is not known, and is ignored; the cross weight is S".into();
    }
    let known = Key::spellings().map(|(spelling, _)| spelling).chain(["name", "plants"]);
    let short: String = name.chars().take(40).flat_map(char::to_lowercase).collect();
    let nearest =
        known.min_by_key(|spelling| strsim::damerau_levenshtein(&spelling.to_lowercase(), &short)).unwrap_or_default();
    let option = ["decay", "damping", "radius", "max-gain", "order", "controller", "objective"]
        .into_iter()
        .find(|option| *option == short.replace('_', "-"));
    let hint = option.map_or_else(String::new, |option| format!(", and there is an option --{option}"));
    format!("the key {} is not known, and is ignored; the nearest known one is {nearest}{hint}", quoted(name))
}
