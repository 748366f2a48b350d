//! Reading certificates. A wrong form is an error here; a wrong claim is for the checker to find.

use super::certificate_writer::NEWEST_FORMAT;
use super::json_reader::Node;
use super::{cost_claims, finite, json_plants, text};
use crate::algebra::Polynomial;
use crate::certificate::{
    BoxProof, Certificate, Claim, Condition, Obstruction, Side, Step, Subdivision, Term, Test, Unplaceable, Witness,
};
use crate::error::{ErrorKind, Result, bail, ensure, error};
use crate::exact::decimal::{NumberLimits, PLANT_LIMITS, quoted};
use crate::exact::rational::RationalExt;
use crate::exact::{Int, Matrix, Rational};
use crate::model::{Controller, Poles, Problem, Sampling, limits};

/// Evidence has longer numbers and lists than a plant. These keep reading it quick.
const EVIDENCE: NumberLimits = NumberLimits { digits: 200_000, exponent: 2000 };
const MOST_ITEMS: usize = 10_000_000;
const HIGHEST_EXPONENT: usize = 1000;

/// An object whose fields are taken one by one.
pub(super) struct Fields<'a>(Node<'a>, Vec<(String, Node<'a>)>);

impl<'a> Fields<'a> {
    pub fn of(node: Node<'a>) -> Result<Self> {
        let fields = node.fields()?;
        match fields
            .iter()
            .enumerate()
            .find(|(index, (key, _))| fields[..*index].iter().any(|(earlier, _)| earlier == key))
        {
            Some((_, (key, repeat))) => Err(repeat.error(format_args!("the key {} occurs twice", quoted(key)))),
            None => Ok(Self(node, fields)),
        }
    }

    pub fn optional<T>(&mut self, key: &str, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<Option<T>> {
        let node = self.1.iter().position(|(name, _)| name == key).map(|index| self.1.remove(index).1);
        node.filter(|node| !node.is_null()).map(read).transpose().map_err(|error| error.at(key))
    }

    pub fn take<T>(&mut self, key: &str, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| self.0.error(format_args!("the key {key} is missing")))
    }

    pub fn word(&mut self, key: &str) -> Result<String> {
        self.take(key, |node| node.string())
    }

    /// The fields that are left.
    pub fn rest(self) -> impl Iterator<Item = (String, Node<'a>)> {
        self.1.into_iter()
    }

    /// A key that is not understood could change the claim, so it is never passed over.
    pub fn finish<T>(self, value: T) -> Result<T> {
        self.1
            .first()
            .map_or(Ok(value), |(key, node)| Err(node.error(format_args!("the key {} is not known here", quoted(key)))))
    }
}

pub(super) fn list<'a, T>(node: Node<'a>, item: impl FnMut(Node<'a>) -> Result<T>) -> Result<Vec<T>> {
    node.items(MOST_ITEMS)?.into_iter().map(item).collect()
}

pub(super) fn number(node: Node<'_>) -> Result<Rational> {
    node.number(EVIDENCE)
}

pub(super) fn numbers(node: Node<'_>) -> Result<Vec<Rational>> {
    list(node, number)
}

pub(super) fn index(node: Node<'_>) -> Result<usize> {
    node.integer()
}

pub(super) fn matrix(node: Node<'_>) -> Result<Matrix> {
    finite(node.matrix(EVIDENCE)?)
}

fn side(node: Node<'_>) -> Result<Side> {
    match node.string()?.as_str() {
        "input" => Ok(Side::Input),
        "output" => Ok(Side::Output),
        other => bail!("{} is neither input nor output", quoted(other)),
    }
}

fn polynomial(node: Node<'_>) -> Result<Polynomial> {
    let term = |node: Node<'_>| {
        let parts = node.items(limits::STATES)?;
        let (coefficient, exponents) = parts.split_first().ok_or_else(|| node.error("a term is empty"))?;
        let exponents: Vec<usize> = exponents.iter().copied().map(index).collect::<Result<_>>()?;
        ensure!(
            exponents.iter().all(|&exponent| exponent <= HIGHEST_EXPONENT),
            "an exponent is past the limit of {HIGHEST_EXPONENT}"
        );
        Ok((exponents, number(*coefficient)?))
    };
    Ok(Polynomial::from_terms(list(node, term)?))
}

pub(super) fn lower_triangle(node: Node<'_>) -> Result<Matrix<Int>> {
    let rows = node.items(2 * limits::STATES)?.into_iter().map(numbers).collect::<Result<Vec<_>>>()?;
    let is_lower = rows.iter().enumerate().all(|(i, row)| row.len() == i + 1 && row.iter().all(Rational::is_integer));
    ensure!(is_lower, "it must be a lower triangle of integers");
    Ok(Matrix::from_fn(rows.len(), rows.len(), |i, j| rows[i].get(j).map(Rational::numerator).unwrap_or_default()))
}

fn witness(node: Node<'_>) -> Result<Witness> {
    let mut fields = Fields::of(node)?;
    let witness = match fields.word("kind")?.as_str() {
        "routh" => Witness::Routh,
        "exact-sector" => Witness::ExactSector,
        "lyapunov" => {
            let factor = fields.take("factor", lower_triangle)?;
            Witness::Lyapunov {
                exponents: fields.take("exponents", |node| list(node, |node| node.integer::<i32>().map(i64::from)))?,
                factor,
            }
        }
        other => bail!("the kind of witness {} is not known", quoted(other)),
    };
    fields.finish(witness)
}

fn term(node: Node<'_>) -> Result<Term> {
    let condition = |node: Node<'_>| {
        let parts = node.items(4)?;
        let (kind, rest) = parts.split_first().ok_or_else(|| node.error("a condition is empty"))?;
        Ok(match (kind.string()?.as_str(), rest.iter().copied().map(index).collect::<Result<Vec<_>>>()?.as_slice()) {
            ("coefficient", &[factor, shape, power]) => Condition::Coefficient { factor, shape, power },
            ("minor", &[factor, shape, order]) => Condition::Minor { factor, shape, order },
            ("lower", &[gain]) => Condition::Lower { gain },
            ("upper", &[gain]) => Condition::Upper { gain },
            _ => return Err(node.error("this is not a known condition")),
        })
    };
    let mut fields = Fields::of(node)?;
    let term = Term {
        weight: fields.take("weight", number)?,
        square: fields.take("square", polynomial)?,
        conditions: fields.take("conditions", |node| list(node, condition))?,
    };
    fields.finish(term)
}

fn poles(node: Node<'_>) -> Result<Poles> {
    let pairs = matrix(node)?;
    ensure!(pairs.columns() == 2, "each pole must be [re, im]");
    Poles::new(pairs.row_iter().map(|pair| (pair[0].clone(), pair[1].clone())))
}

fn constraints(node: Node<'_>, problem: &mut Problem) -> Result<()> {
    let mut fields = Fields::of(node)?;
    let (short, pattern) = (|node: Node<'_>| node.number(PLANT_LIMITS), |node: Node<'_>| node.matrix(PLANT_LIMITS));
    (problem.region.decay, problem.region.damping) =
        (fields.optional("decay", short)?, fields.optional("damping", short)?);
    (problem.region.radius, problem.max_gain) =
        (fields.optional("radius", short)?, fields.optional("max_gain", short)?);
    (problem.structure, problem.k_min, problem.k_max) = (
        fields.optional("structure", pattern)?,
        fields.optional("K_min", pattern)?,
        fields.optional("K_max", pattern)?,
    );
    problem.controller = match fields.optional("controller", |node| node.string())?.as_deref() {
        None => fields.optional("order", index)?.map_or(Controller::Static, Controller::Order),
        Some("pi") => Controller::Pi,
        Some("pd") => Controller::pd(fields.take("filter", short)?),
        Some("pid") => Controller::pid(fields.take("filter", short)?),
        Some("formula") => Controller::formula(fields.take("formula", |node| node.string()?.parse())?),
        Some(other) => bail!("the controller {} is not known", quoted(other)),
    };
    if let Some(period) = fields.optional("period", short)? {
        problem.sampling = Some(match fields.optional("output_steps", |node| list(node, index))?.as_deref() {
            None => Sampling::periodic(period, fields.take("steps", |node| list(node, index))?),
            Some(&[steps]) => Sampling::fast_sampling(period, steps),
            Some(_) => bail!("output_steps must hold one number"),
        });
    }
    problem.is_dual = fields.optional("observer", |node| node.boolean())?.unwrap_or(false);
    ensure!(
        problem.is_dual == problem.is_observer(),
        "an observer's problem has no period or controller, and its plants have no C, D or limits of their own"
    );
    fields.finish(())
}

/// The kinds of obstruction that hold others. Each may hold only those after it, which bounds the nesting.
const WRAPPERS: [&str; 2] = ["idle-cases", "exact-sector"];

fn obstruction(kind: &str, fields: &mut Fields<'_>, wrappers: &[&str]) -> Result<Obstruction> {
    let level = wrappers.iter().position(|wrapper| *wrapper == kind);
    let nested = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let inner = obstruction(&fields.word("kind")?, &mut fields, &wrappers[level.map_or(0, |level| level + 1)..])?;
        fields.finish(inner)
    };
    let position = |node: Node<'_>| match list(node, index)?[..] {
        [row, column] => Ok((row, column)),
        _ => Err(node.error("an entry must be [row, column]")),
    };
    let case = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let zeros = fields.take("zeros", |node| list(node, position))?.into_iter().collect();
        let inner = fields.take("evidence", nested)?;
        fields.finish((zeros, inner))
    };
    Ok(match kind {
        "hidden-mode" => Obstruction::HiddenMode {
            plant: fields.take("plant", index)?,
            side: fields.take("side", side)?,
            basis: fields.take("basis", matrix)?,
        },
        "fixed-mode" => Obstruction::FixedMode {
            plant: fields.take("plant", index)?,
            block: fields.take("block", index)?,
            divisor: fields.take("divisor", numbers)?,
        },
        "signs" => Obstruction::Signs(fields.take("terms", |node| list(node, term))?),
        "cells" => Obstruction::Cells(fields.take("samples", |node| list(node, numbers))?),
        "cover" => Obstruction::Cover(cost_claims::cover(fields)?),
        "exact-sector" if level.is_some() => Obstruction::ExactSector(fields.take("evidence", nested)?.into()),
        "idle-cases" if level.is_some() => Obstruction::IdleCases {
            in_use: fields.take("evidence", nested)?.into(),
            cases: fields.take("cases", |node| list(node, case))?,
        },
        _ => bail!("the claim infeasible has no evidence of the kind {} in this place", quoted(kind)),
    })
}

pub(super) fn tree<'a, T>(node: Node<'a>, leaf: impl Fn(Node<'a>) -> Result<T>) -> Result<Subdivision<T>> {
    list(node, |step| if step.is_list() { leaf(step).map(Step::Leaf) } else { index(step).map(Step::Split) })
        .map(Subdivision)
}

pub(super) fn subdivision(node: Node<'_>) -> Result<Subdivision> {
    tree(node, |node| match node.items(3)?[..] {
        [test, x, y] if test.string()? == "direction" => {
            let direction = [number(x)?, number(y)?];
            ensure!(direction.iter().all(Rational::is_integer), "{}", node.error("a direction must be whole numbers"));
            Ok(Test::Direction(direction.map(|part| part.numerator())))
        }
        _ => Err(node.error("this is not a known test")),
    })
}

fn box_proof(node: Node<'_>) -> Result<BoxProof> {
    let edge = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let edge = (fields.take("scale", number)?, fields.take("steps", subdivision)?);
        fields.finish(edge)
    };
    let mut fields = Fields::of(node)?;
    let denominator = fields.take("denominator", subdivision)?;
    let edges = fields.take("edges", |node| list(node, edge))?;
    fields.finish(BoxProof { denominator, edges })
}

fn claim(word: &str, top: &mut Fields<'_>, evidence: &mut Fields<'_>) -> Result<Claim> {
    let mut inner = |node: Node<'_>| {
        let mut fields = Fields::of(node)?;
        let inner = claim(word, top, &mut fields)?;
        fields.finish(Box::new(inner))
    };
    Ok(match (word, evidence.word("kind")?.as_str()) {
        ("stabilized", "box") => Claim::OverBox {
            nominal: evidence.take("nominal", &mut inner)?,
            proofs: evidence.take("plants", |node| list(node, box_proof))?,
        },
        ("infeasible", "points") => Claim::AtPoints {
            claim: evidence.take("evidence", &mut inner)?,
            points: evidence.take("points", |node| list(node, numbers))?,
        },
        ("stabilized", "witnesses") => Claim::Stabilized {
            gain: top.take("K", matrix)?,
            is_minimal: top.optional("minimal", |node| node.boolean())?.unwrap_or(false),
            witnesses: evidence.take("witnesses", |node| list(node, |own| list(own, witness)))?,
        },
        ("stabilized", "sweeps") => Claim::Swept {
            gain: top.take("K", matrix)?,
            sweeps: evidence.take("frequencies", |node| list(node, numbers))?,
        },
        ("infeasible", kind) => Claim::Infeasible(obstruction(kind, evidence, &WRAPPERS)?),
        ("placed", "discs") => Claim::Placed {
            gain: top.take("K", matrix)?,
            poles: top.take("poles", poles)?,
            tolerance: evidence.take("tolerance", number)?,
        },
        ("unplaceable", "hidden-mode") => Claim::Unplaceable {
            poles: top.take("poles", poles)?,
            evidence: Unplaceable::HiddenMode {
                side: evidence.take("side", side)?,
                basis: evidence.take("basis", matrix)?,
            },
        },
        ("unplaceable", "cofactors") => {
            let (form, eliminant) = (evidence.take("form", numbers)?, evidence.take("eliminant", numbers)?);
            ensure!(form.len() <= limits::STATES, "form has more entries than the limit of {}", limits::STATES);
            let cofactors = evidence.take("cofactors", |node| list(node, polynomial))?;
            Claim::Unplaceable {
                poles: top.take("poles", poles)?,
                evidence: Unplaceable::NoRealSolution { form, eliminant, cofactors },
            }
        }
        (_, kind) => bail!("the claim {} has no evidence of the kind {}", quoted(word), quoted(kind)),
    })
}

impl Certificate {
    /// Reads what [`Certificate::to_json`] wrote. Nothing is checked but its form.
    pub fn from_json(content: impl AsRef<[u8]>) -> Result<Self> {
        Self::read(content.as_ref()).map_err(|error| error.of_kind(ErrorKind::Content))
    }

    fn read(content: &[u8]) -> Result<Self> {
        let text = text::decode(content)?;
        let mut top = Fields::of(Node::parse(&text)?)?;
        let format =
            top.optional("format", index)?.ok_or_else(|| error!("this is not a certificate: it has no key format"))?;
        ensure!(
            (1..=NEWEST_FORMAT).contains(&format),
            "the certificate has format {format}, but this version reads only formats 1 to {NEWEST_FORMAT}"
        );
        ensure!(
            top.optional("sign", |node| node.string())?.is_none_or(|sign| sign == "u = -K y"),
            "the sign must be u = -K y"
        );
        let plant = |node: Node<'_>| json_plants::strict(&node);
        let mut problem =
            Problem::new(top.take("plants", |node| node.items(limits::PLANTS)?.into_iter().map(plant).collect())?);
        top.optional("constraints", |node| constraints(node, &mut problem))?;
        let (word, mut evidence) = (top.word("claim")?, top.take("evidence", Fields::of)?);
        let claim = match top.optional("costs", Fields::of)? {
            Some(mut costs) if word == "infeasible" => {
                let goals = cost_claims::goals(&mut costs)
                    .and_then(|own| costs.finish(own))
                    .map_err(|error| error.at("costs"))?;
                ensure!(goals.objective.is_none(), "the claim infeasible has no objective");
                Claim::Excluded { goals: goals.into(), evidence: cost_claims::exclusion(evidence)? }
            }
            costs => {
                let claim = claim(&word, &mut top, &mut evidence).and_then(|own| evidence.finish(own))?;
                match costs.map(cost_claims::claim).transpose().map_err(|error| error.at("costs"))? {
                    Some(costs) if word == "stabilized" => {
                        Claim::WithCosts { claim: claim.into(), costs: costs.into() }
                    }
                    Some(_) => bail!("the claim {} has no costs", quoted(&word)),
                    None => claim,
                }
            }
        };
        let certificate = top.finish(Self { problem, claim })?;
        let needed = certificate.format();
        ensure!(format == needed, "the certificate says format {format}, but what it holds is format {needed}");
        Ok(certificate)
    }
}
