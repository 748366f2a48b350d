//! Plants in JSON, where every key has its documented meaning.

use std::collections::{BTreeMap, BTreeSet};

use super::json_reader::Node;
use super::options::{ReadOptions, Resolved, Selection};
use super::script::{Formula, is_among, name_length};
use super::source::Reading;
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::{PLANT_LIMITS, quoted};
use crate::exact::{Matrix, Rational};
use crate::model::{Given, Key, ParameterValues, PlantBuilder, PlantParameter, TransferMatrix, limits};

type Fields<'a> = Vec<(String, Node<'a>)>;

/// The keys that `show` writes beside `plants`.
const OF_A_RESULT: &str = "status sign source seconds";

/// The parameters of one plant, after the options have had their say.
struct Parameters<'a> {
    values: BTreeMap<String, Resolved>,
    /// The names that some formula has.
    used: BTreeSet<String>,
    budget: &'a Budget,
}

impl<'a> Parameters<'a> {
    fn new(mut values: BTreeMap<String, Resolved>, options: &ReadOptions, budget: &'a Budget) -> Result<Self> {
        for (name, setting) in &options.parameters {
            let resolved =
                setting.resolve(values.get(name)).map_err(|cause| cause.at(format_args!("--parameter {name}")))?;
            values.insert(name.clone(), resolved);
        }
        Ok(Self { values, used: BTreeSet::new(), budget })
    }

    fn number(&self, name: &str) -> Option<Rational> {
        if let Resolved::Number(number) = self.values.get(name)? { Some(number.clone()) } else { None }
    }

    fn open(&self) -> Vec<PlantParameter> {
        let open = |(name, value): (&String, &Resolved)| match value {
            Resolved::Open(values) => Some(PlantParameter { name: name.clone(), values: values.clone() }),
            Resolved::Number(_) => None,
        };
        self.values.iter().filter_map(open).collect()
    }

    /// Notes the names of a formula, of which each must be a parameter or the `variable`.
    fn admit(&mut self, formula: &Formula, variable: Option<char>) -> Result<()> {
        for name in formula.names().iter().filter(|name| variable.is_none_or(|variable| **name != variable.to_string()))
        {
            ensure!(
                self.values.contains_key(name),
                "{name} is neither a number nor a parameter; give it a value under parameters, or with --parameter {name}=VALUE"
            );
            self.used.insert(name.clone());
        }
        Ok(())
    }

    fn entry(&mut self, node: &Node<'_>) -> Result<Option<Fraction>> {
        let as_number = match node.is_null() {
            true => return Ok(None),
            false => node.number(PLANT_LIMITS),
        };
        // An error counts the lines before it, so none may be made for a good entry.
        let Some(text) = as_number.is_err().then(|| node.string().ok()).flatten() else {
            return as_number.map(|number| Some(number.into()));
        };
        let mut evaluate = || {
            let formula = Formula::parse(&super::text::normalize(&text))?;
            self.admit(&formula, None)?;
            formula.entry(&|name| self.number(name), self.budget)
        };
        evaluate().map(Some).map_err(|cause| node.error(cause))
    }

    fn transfer(&mut self, formula: &Formula, variable: char) -> Result<TransferMatrix> {
        ensure!(
            !self.values.contains_key(&variable.to_string()),
            "{variable} is the variable of the transfer function, and cannot be a parameter too"
        );
        self.admit(formula, Some(variable))?;
        formula.transfer(variable, &|name| self.number(name), self.budget)
    }

    /// One formula, or rows of them.
    fn transfer_matrix(&mut self, node: &Node<'_>, is_discrete: bool) -> Result<TransferMatrix> {
        let parse = |own: &Node<'_>| {
            Formula::parse(&super::text::normalize(&own.string().unwrap_or_else(|_| own.text().into())))
                .map_err(|cause| own.error(cause))
        };
        let (formulas, _) = node.table(parse)?;
        let has = |name: &str| {
            formulas.entries().iter().any(|formula| formula.names().contains(name)) && !self.values.contains_key(name)
        };
        let variable = if has("z") || (is_discrete && !has("s")) { 'z' } else { 's' };
        let blocks = formulas.try_map(|formula| self.transfer(formula, variable).map_err(|cause| node.error(cause)))?;
        if blocks.shape() == (1, 1) {
            return Ok(blocks.into_entries().remove(0));
        }
        ensure!(!blocks.entries().is_empty(), "it is empty");
        ensure!(
            blocks.entries().iter().all(|block| block.entries.shape() == (1, 1)),
            "each entry must be one transfer function"
        );
        Ok(TransferMatrix { entries: blocks.map(|block| block.entries[(0, 0)].clone()), variable })
    }
}

fn declared(node: &Node<'_>) -> Result<BTreeMap<String, Resolved>> {
    let value = |node: &Node<'_>| {
        let ends = if node.is_list() { node.items(4)? } else { vec![*node] };
        match (
            node.string().as_deref(),
            ends.iter().map(|end| end.number(PLANT_LIMITS)).collect::<Result<Vec<_>>>().as_deref(),
        ) {
            (Ok("positive"), _) => Ok(Resolved::Open(ParameterValues::Positive)),
            (Ok("real"), _) => Ok(Resolved::Open(ParameterValues::Real)),
            (_, Ok([only])) => Ok(Resolved::Number(only.clone())),
            (_, Ok([low, high])) => ParameterValues::range(low.clone(), None, high.clone()).map(Resolved::Open),
            (_, Ok([low, nominal, high])) => {
                ParameterValues::range(low.clone(), Some(nominal.clone()), high.clone()).map(Resolved::Open)
            }
            _ => bail!("a parameter is a number, [low, high], [low, nominal, high], \"positive\" or \"real\""),
        }
    };
    let mut values = BTreeMap::new();
    for (name, node) in node.fields()? {
        ensure!(
            name_length(&name) == name.len().max(1),
            "{} is not a name: it needs a letter, and then letters, digits or _",
            quoted(&name)
        );
        let own = value(&node).map_err(|cause| node.error(cause).at(&name))?;
        ensure!(values.insert(name.clone(), own).is_none(), "{name} is given twice");
    }
    Ok(values)
}

fn fields<'a>(node: &Node<'a>) -> Result<Fields<'a>> {
    Ok(node
        .fields()?
        .into_iter()
        .filter(|(_, own)| !own.is_null())
        .map(|(name, own)| (name.trim().into(), own))
        .collect())
}

fn take<'a>(fields: &mut Fields<'a>, wanted: &str) -> Option<Node<'a>> {
    fields.extract_if(.., |(name, _)| name.eq_ignore_ascii_case(wanted)).next().map(|(_, node)| node)
}

/// One plant. `shared` are the parameters that stand outside it, and serve all plants of the file.
fn plant(
    mut fields: Fields<'_>,
    shared: &BTreeMap<String, Resolved>,
    options: &ReadOptions,
    budget: &Budget,
    warnings: &mut Vec<String>,
) -> Result<(PlantBuilder, BTreeSet<String>)> {
    let mut values = shared.clone();
    values.extend(
        take(&mut fields, "parameters")
            .map_or(Ok(BTreeMap::new()), |node| declared(&node))
            .map_err(|cause| cause.at("parameters"))?,
    );
    let (mut parameters, mut builder) = (Parameters::new(values, options, budget)?, PlantBuilder::empty());
    builder.name =
        take(&mut fields, "name").map(|node| node.string().unwrap_or_else(|_| node.text().chars().take(80).collect()));
    let (transfer, mut spellings) = (take(&mut fields, "tf"), BTreeMap::new());
    for (name, node) in fields {
        let Some(key) = Key::named(&name) else {
            warnings.push(unknown_key(&name));
            continue;
        };
        if let Some(earlier) = spellings.insert(key, name.clone()) {
            bail!("both {earlier} and {name} are given, and each could be the plant's {}; keep only one", key.name());
        }
        let given = match (key, node.text()) {
            // This is python-control's mark of a discrete plant whose period is not known.
            (Key::Dt, "true") => Matrix::<Rational>::identity(1).into(),
            _ => node
                .table(|entry| parameters.entry(entry))
                .map(|(entries, flat)| Given { entries, flat })
                .map_err(|cause| cause.at(&name))?,
        };
        builder.given.insert(key, given);
    }
    let is_discrete =
        builder.given.get(&Key::Dt).is_some_and(|dt| dt.entries.entries() != [Some(Rational::default().into())]);
    builder.transfer = transfer
        .map(|node| parameters.transfer_matrix(&node, is_discrete))
        .transpose()
        .map_err(|cause| cause.at("tf"))?;
    builder.parameters = parameters.open();
    Ok((builder, parameters.used))
}

/// A plant inside a certificate, which has no options and no unknown keys.
pub(super) fn strict(node: &Node<'_>) -> Result<crate::model::Plant> {
    let mut unknown = Vec::new();
    let (builder, _) =
        plant(fields(node)?, &BTreeMap::new(), &ReadOptions::default(), &Budget::default(), &mut unknown)?;
    ensure!(unknown.is_empty(), "{}", node.error("a plant has a key that is not known"));
    builder.build()
}

/// The plants of a document, and the names of the parameters that they use.
pub(super) fn read(
    text: &str,
    options: &ReadOptions,
    budget: &Budget,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Reading>, BTreeSet<String>)> {
    let root = Node::parse(text)?;
    let mut top = if root.is_list() { vec![("plants".into(), root)] } else { fields(&root)? };
    let (mut shared, list) = (BTreeMap::new(), take(&mut top, "plants"));
    let all: Vec<Fields<'_>> = match list {
        None => vec![top.clone()],
        Some(list) => {
            shared = take(&mut top, "parameters")
                .map_or(Ok(shared), |node| declared(&node))
                .map_err(|cause| cause.at("parameters"))?;
            for (name, _) in
                top.iter().filter(|(name, _)| !is_among(name, OF_A_RESULT) && !name.eq_ignore_ascii_case("name"))
            {
                ensure!(
                    Key::named(name).is_none() && name != "tf",
                    "{name} stands beside plants; put it inside each plant"
                );
                warnings.push(unknown_key(name));
            }
            list.items(limits::PLANTS)
                .and_then(|items| items.iter().map(fields).collect())
                .map_err(|cause| cause.at("plants"))?
        }
    };
    ensure!(!all.is_empty(), "plants is empty");
    let chosen: Vec<(Option<String>, Fields<'_>)> = match options.variables.as_slice() {
        [] => all.into_iter().map(|fields| (None, fields)).collect(),
        selections => {
            selections.iter().map(|selection| select(selection, &top, &all)).collect::<Result<Vec<_>>>()?.concat()
        }
    };
    let (count, mut readings, mut used) = (chosen.len(), Vec::new(), BTreeSet::new());
    for (index, (variable, fields)) in chosen.into_iter().enumerate() {
        let locate =
            |cause: crate::error::Error| if count > 1 { cause.at(format_args!("plant {}", index + 1)) } else { cause };
        let (builder, names) = plant(fields, &shared, options, budget, warnings).map_err(locate)?;
        readings.push(Reading { variable, ..builder.into() });
        used.extend(names);
    }
    Ok((readings, used))
}

/// `--var` takes the plant of this name, or the object under this key, and can give its keys other names.
fn select<'a>(
    selection: &Selection,
    top: &Fields<'a>,
    all: &[Fields<'a>],
) -> Result<Vec<(Option<String>, Fields<'a>)>> {
    let mut chosen = all.to_vec();
    if let Some(wanted) = &selection.subject {
        chosen.retain(|fields| {
            fields.iter().any(|(key, node)| key.eq_ignore_ascii_case("name") && node.string().as_ref() == Ok(wanted))
        });
        if chosen.is_empty() {
            let (_, object) = top
                .iter()
                .find(|(key, _)| key == wanted)
                .ok_or_else(|| error!("--var {wanted}: no plant and no key has this name"))?;
            chosen.push(fields(object).map_err(|cause| cause.at(wanted))?);
        }
    }
    for fields in &mut chosen {
        let find = |(key, name): &(Key, String)| {
            let found = fields.iter().find(|(own, _)| own == name).map(|(_, node)| (key.name().to_string(), *node));
            found.ok_or_else(|| error!("--var {}={name}: there is no key {name}", key.name()))
        };
        let renamed: Fields<'a> = selection.keys.iter().map(find).collect::<Result<_>>()?;
        fields.retain(|(own, _)| selection.keys.iter().all(|(key, name)| own != name && Key::named(own) != Some(*key)));
        fields.extend(renamed);
    }
    Ok(chosen.into_iter().map(|fields| (selection.subject.clone(), fields)).collect())
}

pub(super) fn of_formula(
    formula: &Formula,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<(Reading, BTreeSet<String>)> {
    let mut parameters = Parameters::new(BTreeMap::new(), options, budget)?;
    let transfer = Some(parameters.transfer(formula, formula.variable())?);
    Ok((PlantBuilder { transfer, parameters: parameters.open(), ..PlantBuilder::empty() }.into(), parameters.used))
}

fn unknown_key(name: &str) -> String {
    let ignored = format!("the key {} is not known, and is ignored", quoted(name));
    let short: String = name.chars().take(40).flat_map(char::to_lowercase).collect();
    if name == "N" {
        return format!("{ignored}; the cross weight is S");
    }
    if super::choice::suggests_period(&short) {
        return format!("{ignored}; if it is the plant's period, name it dt or give --dt");
    }
    let known = Key::spellings().map(|(spelling, _)| spelling).chain(["name", "plants", "tf", "parameters"]);
    let nearest =
        known.min_by_key(|spelling| strsim::damerau_levenshtein(&spelling.to_lowercase(), &short)).unwrap_or_default();
    let option = short.replace('_', "-");
    let is_option = is_among(&option, "decay damping radius max-gain order controller objective");
    format!(
        "{ignored}; the nearest known one is {nearest}{}",
        if is_option { format!(", and there is an option --{option}") } else { String::new() }
    )
}
