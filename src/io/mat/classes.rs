//! From the items of a `.mat` file to values, with the `ss`, `tf` and `zpk` objects of MATLAB and Octave as systems.

use std::cell::Cell;

use super::elements::damaged;
use super::level_5::{Fields, Item};
use super::objects::{ObjectTable, references};
use crate::error::{Result, bail, ensure, error};
use crate::exact::{Matrix, Rational};
use crate::io::script::{Record, System, Traced, Value, from_coefficients, from_roots, is_among};
use crate::model::{StateSpace, limits};

/// These are systems too, so a file that holds one is not read as if it did not.
const OTHER_SYSTEMS: &str = "uss genss frd idss idtf idproc idpoly idgrey sparss mechss";

pub(super) fn variables(mut items: Fields) -> Record {
    let subsystem = items.remove("");
    let table = subsystem.as_ref().ok_or_else(damaged).and_then(ObjectTable::new);
    let converter = Converter { table, steps_left: Cell::new(5_000_000) };
    let convert = |(name, item): (&String, &Item)| {
        let value = converter.value(item, 0).unwrap_or_else(Value::from);
        let value = match value {
            Value::Unknown { cause, is_system: true } => Value::Unknown { cause: cause.at(name), is_system: true },
            other => other,
        };
        (name.clone(), value.into())
    };
    items.iter().map(convert).collect()
}

struct Converter<'a> {
    table: Result<ObjectTable<'a>>,
    /// Objects can refer to each other without end.
    steps_left: Cell<usize>,
}

impl Converter<'_> {
    fn value(&self, item: &Item, depth: usize) -> Result<Value> {
        ensure!(depth <= limits::NESTING && self.steps_left.get() > 0, "{}", damaged());
        self.steps_left.set(self.steps_left.get() - 1);
        let inner = |item: &Item| Traced::from(self.value(item, depth + 1).unwrap_or_else(Value::from));
        Ok(match item {
            Item::Value(value) => value.clone(),
            Item::Opaque(reference) => self.value(reference, depth + 1)?,
            Item::Unsigned(value, words) => match references(words) {
                Some(objects) => self.object(&objects, depth)?,
                None => value.clone(),
            },
            Item::Cells(rows, cells) => {
                let columns = cells.len().checked_div(*rows).unwrap_or(0);
                Value::Cells(
                    Matrix::from_fn(*rows.min(&cells.len()), columns, |i, j| inner(&cells[i + j * rows])).into(),
                )
            }
            Item::Structs(class, elements) => {
                let record = |fields: &Fields| fields.iter().map(|(name, item)| (name.clone(), inner(item))).collect();
                of_class(class, Value::Records(elements.iter().map(record).collect::<Vec<Record>>().into()))
            }
        })
    }

    fn object(&self, objects: &[usize], depth: usize) -> Result<Value> {
        let table = self.table.as_ref().map_err(Clone::clone)?;
        let class = table.class(*objects.first().ok_or_else(damaged)?)?;
        if !is_among(class, "ss tf zpk ssdata tfdata zpkdata") {
            return Ok(of_class(class, Value::Records(Vec::new().into())));
        }
        let record = |&object: &usize| {
            let property = |(name, item): (&str, std::borrow::Cow<'_, Item>)| {
                (name.into(), self.value(&item, depth + 1).unwrap_or_else(Value::from).into())
            };
            Ok(table.properties(object)?.into_iter().map(property).collect())
        };
        Ok(of_class(class, Value::Records(objects.iter().map(record).collect::<Result<Vec<Record>>>()?.into())))
    }
}

/// What an object with these fields stands for.
fn of_class(class: &str, fields: Value) -> Value {
    match class {
        "" | "lti" | "ssdata" | "tfdata" | "zpkdata" => fields,
        // Octave keeps the coefficients of a transfer function in objects of their own.
        "tfpoly" => fields.field("poly").map_or_else(|| damaged().into(), |poly| poly.value.clone()),
        "ss" | "tf" | "zpk" => {
            system(class, &fields).map_or_else(|cause| Value::Unknown { cause, is_system: true }, Value::from)
        }
        _ => {
            let cause = error!("an object of class {class} cannot be read; convert it with ss, and save it again");
            Value::Unknown { cause, is_system: is_among(class, OTHER_SYSTEMS) }
        }
    }
}

/// MATLAB has kept the numbers in `Data_` since 2010. Before that, and in Octave, they are fields of the object,
/// and the period and the delays are in its part `lti`.
fn system(class: &str, object: &Value) -> Result<System> {
    let part = |owner: &Value, name: &str| owner.field(name).map(|own| own.value.clone());
    let common = part(object, "lti");
    let data = part(object, "Data_").unwrap_or(object.clone());
    ensure!(data.shape()? == (1, 1), "it is an array of systems; save one of them");
    let find =
        |names: &str| names.split(' ').find_map(|name| part(&data, name).or_else(|| part(common.as_ref()?, name)));
    let field = |name: &str| {
        let value = find(name).ok_or_else(|| {
            error!("this {class} object has no field {name}; save the results of ssdata in its place")
        })?;
        // Old versions keep each matrix of a single model in a cell.
        Ok::<_, crate::error::Error>(match &value {
            Value::Cells(cells) if class == "ss" && cells.shape() == (1, 1) => cells[(0, 0)].value.clone(),
            _ => value,
        })
    };
    let continuous = Rational::default();
    let mut system = match class {
        "ss" => {
            let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| field(name)?.real());
            let e = field("e").ok().map(|e| e.real()).transpose()?;
            let internal = find("Delay").and_then(|delay| part(&delay, "Internal"));
            if internal.is_some_and(|delays| !delays.is_empty()) {
                bail!("it has internal delays; save it as a tf, or with its dead time as InputDelay");
            }
            System::of_states(StateSpace { a: a?, b: b?, c: c?, d: d? }, e, continuous)?
        }
        "tf" => from_coefficients(&field("num")?, &field("den")?, false, continuous)?,
        _ => from_roots(&field("z")?, &field("p")?, &field("k")?, continuous)?,
    };
    system = system.with("Ts", &field("Ts tsam")?)?;
    for (property, names) in [
        ("InputDelay", ["Input", "InputDelay"]),
        ("OutputDelay", ["Output", "OutputDelay"]),
        ("ioDelay", ["IO", "ioDelay ioDelayMatrix"]),
    ] {
        let delay = find("Delay").and_then(|delay| part(&delay, names[0])).or_else(|| find(names[1]));
        if let Some(delay) = delay.filter(|delay| !delay.is_empty()) {
            system = system.with(property, &delay)?;
        }
    }
    Ok(system)
}
