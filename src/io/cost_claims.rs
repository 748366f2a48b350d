//! The parts of a certificate that speak of costs, as JSON: writing them, and then reading them.

use super::certificate_reader::{Fields, index, list, lower_triangle, matrix, number, numbers, subdivision, tree};
use super::certificate_writer::{exact, exact_list, subdivision as write_subdivision, tree as write_tree};
use super::json::{Json, object};
use super::json_reader::Node;
use crate::certificate::costs::{
    Ceiling, CeilingProof, CostClaim, Cover, Exclusion, Floor, Frame, Goals, Inequality, Leaf, Level, Probe, Storage,
    Term,
};
use crate::error::{Result, bail, ensure};
use crate::exact::decimal::quoted;
use crate::exact::rational::{RationalExt, whole};
use crate::exact::{Fractions, Int, Matrix, Rational};
use crate::model::Weights;

/// The numbers of a leaf are short. Longer ones are refused, since their powers could fill the memory.
const LONGEST_LEAF_BITS: usize = 2400;

pub(crate) fn goals_to_json(goals: &Goals) -> Json {
    let (mut json, mut limits, mut weights) = (object! {}, object! {}, object! {});
    goals.limits.iter().for_each(|(cost, limit)| limits.set(cost.name(), Json::exact(limit)));
    goals.weights.named().for_each(|(name, _, weight)| weights.set(name, weight.plain_text()));
    json.set_some("limits", (!goals.limits.is_empty()).then_some(limits));
    json.set_some("weights", (!goals.weights.is_empty()).then_some(weights));
    json.set_some("objective", goals.objective.map(|own| own.0.name()));
    json.set_some("combine", goals.objective.map(|own| own.1.name()));
    json
}

pub(super) fn claim_to_json(claim: &CostClaim) -> Json {
    let mut json = goals_to_json(&claim.goals);
    json.set_some("high", claim.high.as_ref().map(Json::exact));
    json.set_some("low", claim.low.as_ref().map(|own| Json::exact(&own.0)));
    let ceiling = |own: &Ceiling| {
        let mut json = level_to_json(&own.level);
        match &own.proof {
            CeilingProof::Storage(storage) => json.set("storage", storage_to_json(storage)),
            CeilingProof::Subdivision(scale, steps) => {
                json.set("scale", Json::exact(scale));
                json.set("steps", write_subdivision(steps));
            }
        }
        json
    };
    json.set("above", Json::list(claim.ceilings.iter().map(ceiling)));
    json.set_some("below", claim.low.as_ref().map(|own| exclusion_to_json(&own.1)));
    json
}

fn level_to_json(level: &Level) -> Json {
    object! { "plant": level.plant, "cost": level.cost.name(), "level": Json::exact(&level.value) }
}

fn storage_to_json(Storage(Fractions { top, bottom }): &Storage) -> Json {
    let integer = |own: &Int| Json::fraction(&whole(own));
    let rows = top.row_iter().enumerate().map(|(i, row)| Json::list(row[..=i].iter().map(integer)));
    object! { "denominator": integer(bottom), "rows": Json::list(rows) }
}

pub(super) fn exclusion_to_json(exclusion: &Exclusion) -> Json {
    let floor = |own: &Floor| {
        let mut json = level_to_json(&own.level);
        json.set_some("transposed", own.is_transposed.then_some(true));
        json.set("storage", storage_to_json(&own.storage));
        json
    };
    match exclusion {
        Exclusion::Floors(floors) => {
            object! { "kind": "state-feedback", "bounds": Json::list(floors.iter().map(floor)) }
        }
        Exclusion::Covers(covers) => {
            object! { "kind": "covers", "covers": Json::list(covers.iter().map(cover_to_json)) }
        }
        Exclusion::AtPoints(points, inner) => {
            object! { "kind": "points", "points": Json::list(points.iter().map(|own| exact_list(own))), "evidence": exclusion_to_json(inner) }
        }
    }
}

pub(super) fn cover_to_json(cover: &Cover) -> Json {
    let frame =
        |own: &Frame| object! { "center": exact(&own.center), "left": exact(&own.left), "right": exact(&own.right) };
    let leaf =
        |own: &Leaf| Json::list(own.iter().map(|terms| Json::list(terms.iter().map(term_to_json)))).on_one_line();
    object! { "frames": Json::list(cover.frames.iter().map(frame)), "charts": Json::list(cover.trees.iter().map(|own| write_tree(own, leaf))) }
}

fn term_to_json(Term { weight, inequality }: &Term) -> Json {
    let indices = |own: &[usize]| Vec::from_iter(own.iter().map(|&own| Json::from(own)));
    let with = |first: Vec<Json>, rest: Vec<Json>| first.into_iter().chain(rest).collect();
    let (name, rest): (&str, Vec<Json>) = match inequality {
        Inequality::Bounds { gain } => ("bounds", indices(&[*gain])),
        Inequality::Signs { plant, shape, powers: [i, j] } => ("signs", indices(&[*plant, *shape, *i, *j])),
        Inequality::Minor { plant, shape, power } => ("minor", indices(&[*plant, *shape, *power])),
        Inequality::Pole { plant, shape, point } => ("pole", with(indices(&[*plant, *shape]), vec![exact_list(point)])),
        Inequality::Cost(level, probe) => {
            let (name, rest) = match probe {
                Probe::Gain { point, input } => {
                    let input = Json::list(input.iter().map(|own| exact_list(&own.each_ref().map(whole))));
                    ("gain", vec![point.as_ref().map(|own| exact_list(own)).into(), input])
                }
                Probe::Resonance { entry, ratio } => ("resonance", with(indices(entry), vec![Json::exact(ratio)])),
                Probe::Point(point) => ("point", vec![exact_list(point)]),
                Probe::Integral { poles, offsets } => {
                    let offsets = Json::list(offsets.iter().map(|&own| i64::from(own)));
                    ("integral", vec![Json::list(poles.iter().map(|own| exact_list(own))), offsets])
                }
            };
            (name, with(vec![level.plant.into(), level.cost.name().into(), Json::exact(&level.value)], rest))
        }
    };
    Json::List(with(vec![(*weight as usize).into(), name.into()], rest))
}

/// Takes the keys of the goals, and leaves the others.
pub(super) fn goals(fields: &mut Fields<'_>) -> Result<Goals> {
    let limits =
        |node: Node<'_>| Fields::of(node)?.rest().map(|(cost, limit)| Ok((cost.parse()?, number(limit)?))).collect();
    let weights = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let mut weight = |key: &str| fields.optional(key, |node| node.string()?.parse());
        let weights = Weights { s: weight("S")?, ks: weight("KS")?, t: weight("T")? };
        fields.finish(weights)
    };
    let objective = fields.optional("objective", |node| node.string()?.parse())?;
    Ok(Goals {
        limits: fields.optional("limits", limits)?.unwrap_or_default(),
        weights: fields.optional("weights", weights)?.unwrap_or_default(),
        objective: objective.map(|cost| Ok::<_, crate::Error>((cost, fields.word("combine")?.parse()?))).transpose()?,
    })
}

pub(super) fn claim(mut fields: Fields<'_>) -> Result<CostClaim> {
    let ceiling = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let (level, storage) = (level(&mut fields)?, fields.optional("storage", storage)?);
        let proof = match storage {
            Some(storage) => CeilingProof::Storage(storage),
            None => CeilingProof::Subdivision(fields.take("scale", number)?, fields.take("steps", subdivision)?),
        };
        fields.finish(Ceiling { level, proof })
    };
    let (goals, high, ceilings) =
        (goals(&mut fields)?, fields.optional("high", number)?, fields.take("above", |node| list(node, ceiling))?);
    let low = match fields.optional("low", number)? {
        Some(low) => Some((low, fields.take("below", |node| exclusion(Fields::of(node)?))?)),
        None => None,
    };
    fields.finish(CostClaim { goals, high, ceilings, low })
}

fn level(fields: &mut Fields<'_>) -> Result<Level> {
    Ok(Level {
        plant: fields.take("plant", index)?,
        cost: fields.word("cost")?.parse()?,
        value: fields.take("level", number)?,
    })
}

fn storage(node: Node<'_>) -> Result<Storage> {
    let mut fields = Fields::of(node)?;
    let (lower, bottom) = (fields.take("rows", lower_triangle)?, fields.take("denominator", number)?);
    ensure!(bottom.is_integer() && bottom.sign() > 0, "denominator must be a positive integer");
    let top = Matrix::from_fn(lower.rows(), lower.rows(), |i, j| lower[(i.max(j), i.min(j))].clone());
    fields.finish(Storage(Fractions { top, bottom: bottom.numerator() }))
}

pub(super) fn exclusion(mut fields: Fields<'_>) -> Result<Exclusion> {
    let floor = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let is_transposed = fields.optional("transposed", |node| node.boolean())?.unwrap_or(false);
        let floor = Floor { level: level(&mut fields)?, is_transposed, storage: fields.take("storage", storage)? };
        fields.finish(floor)
    };
    let own = match fields.word("kind")?.as_str() {
        "state-feedback" => Exclusion::Floors(fields.take("bounds", |node| list(node, floor))?),
        "covers" => Exclusion::Covers(fields.take("covers", |node| list(node, whole_cover))?),
        "points" => Exclusion::AtPoints(
            fields.take("points", |node| list(node, numbers))?,
            fields.take("evidence", |node| exclusion(Fields::of(node)?))?.into(),
        ),
        kind => bail!("a claim about costs has no evidence of the kind {}", quoted(kind)),
    };
    fields.finish(own)
}

pub(super) fn whole_cover(node: Node<'_>) -> Result<Cover> {
    let mut fields = Fields::of(node)?;
    let cover = cover(&mut fields)?;
    fields.finish(cover)
}

pub(super) fn cover(fields: &mut Fields<'_>) -> Result<Cover> {
    let frame = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let frame = Frame {
            center: fields.take("center", matrix)?,
            left: fields.take("left", matrix)?,
            right: fields.take("right", matrix)?,
        };
        fields.finish(frame)
    };
    let chart = |node: Node<'_>| tree(node, |leaf| list(leaf, |terms| list(terms, term)));
    Ok(Cover {
        frames: fields.take("frames", |node| list(node, frame))?,
        trees: fields.take("charts", |node| list(node, chart))?,
    })
}

fn short(node: Node<'_>) -> Result<Rational> {
    let value = number(node)?;
    if value.size_in_bits() <= LONGEST_LEAF_BITS {
        Ok(value)
    } else {
        Err(node.error("a number of a leaf is too long"))
    }
}

fn pair(node: Node<'_>) -> Result<[Rational; 2]> {
    list(node, short)?.try_into().map_err(|_| node.error("a complex number must be [re, im]"))
}

fn term(node: Node<'_>) -> Result<Term> {
    let (parts, unknown) = (node.items(8)?, || node.error("this is not a known test"));
    let [weight, name, rest @ ..] = &parts[..] else { return Err(unknown()) };
    let whole_pair = |node: Node<'_>| {
        let parts = Some(pair(node)?).filter(|own| own.iter().all(Rational::is_integer));
        parts.map(|own| own.map(|part| part.numerator())).ok_or_else(|| node.error("an input must be whole numbers"))
    };
    let inequality = match (name.string()?.as_str(), rest) {
        ("bounds", &[gain]) => Inequality::Bounds { gain: index(gain)? },
        ("signs", &[plant, shape, i, j]) => {
            Inequality::Signs { plant: index(plant)?, shape: index(shape)?, powers: [index(i)?, index(j)?] }
        }
        ("minor", &[plant, shape, power]) => {
            Inequality::Minor { plant: index(plant)?, shape: index(shape)?, power: index(power)? }
        }
        ("pole", &[plant, shape, point]) => {
            Inequality::Pole { plant: index(plant)?, shape: index(shape)?, point: pair(point)? }
        }
        (name, &[plant, cost, value, ref rest @ ..]) => {
            let probe = match (name, rest) {
                ("gain", &[point, input]) => Probe::Gain {
                    point: (!point.is_null()).then(|| pair(point)).transpose()?,
                    input: list(input, whole_pair)?,
                },
                ("resonance", &[i, j, ratio]) => {
                    Probe::Resonance { entry: [index(i)?, index(j)?], ratio: short(ratio)? }
                }
                ("point", &[point]) => Probe::Point(pair(point)?),
                ("integral", &[poles, offsets]) => {
                    Probe::Integral { poles: list(poles, pair)?, offsets: list(offsets, |own| own.integer())? }
                }
                _ => return Err(unknown()),
            };
            Inequality::Cost(Level { plant: index(plant)?, cost: cost.string()?.parse()?, value: short(value)? }, probe)
        }
        _ => return Err(unknown()),
    };
    Ok(Term { weight: weight.integer()?, inequality })
}
