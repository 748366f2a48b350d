//! Writing certificates, in the format of `docs/certificates.md`.

use std::time::Duration;

use super::cost_claims;
use super::json::{Json, object};
use super::source::{entry_to_json, parameters_to_json};
use crate::algebra::Polynomial;
use crate::budget::Budget;
use crate::certificate::{
    BoxProof, Certificate, Claim, Condition, Obstruction, Side, Step, Subdivision, Term, Test, Unplaceable, Witness,
};
use crate::exact::rational::whole;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Controller, Key, Pattern, Plant, Poles, Problem};

/// The newest format. A certificate is written in the oldest format that can hold it.
pub(super) const NEWEST_FORMAT: usize = 2;

pub(super) fn exact(matrix: &Matrix) -> Json {
    Json::rows(matrix, Json::exact)
}

pub(super) fn exact_list(values: &[Rational]) -> Json {
    Json::list(values.iter().map(Json::exact))
}

fn pattern(pattern: &Pattern) -> Json {
    Json::rows(pattern, |entry| entry.as_ref().map(Json::exact).into())
}

/// The plant as a plant file has it, without the keys that are at their defaults.
fn plant_to_json(plant: &Plant) -> Json {
    let mut json = object! {};
    json.set_some("name", plant.name());
    // Only a transfer matrix can say that one input has several delays.
    let transfer = plant.has_split_input().then(|| plant.transfer_matrix(&Budget::new(Duration::MAX)).ok()).flatten();
    if let Some(entries) = &transfer {
        json.set("tf", Json::rows(entries, |entry| entry.formula('s').into()));
    } else {
        for (key, matrix) in [("A", &plant.a), ("B", &plant.b), ("C", &plant.c)] {
            json.set(key, exact(matrix));
        }
        let times = plant.delays.as_ref().map(|delays| delays.inputs.iter().map(|input| Json::exact(&input.time)));
        json.set_some("delay", times.map(Json::list));
    }
    let defaults = [
        ("B1", &plant.b1, &plant.b),
        ("C1", &plant.c1, &plant.c),
        ("Q", &plant.q, &Matrix::identity(plant.states())),
        ("R", &plant.r, &Matrix::identity(plant.inputs())),
    ];
    defaults
        .into_iter()
        .for_each(|(key, matrix, default)| json.set_some(key, (matrix != default).then(|| exact(matrix))));
    for (key, matrix) in
        [("D", &plant.d), ("D11", &plant.d11), ("D12", &plant.d12), ("D21", &plant.d21), ("S", &plant.s)]
    {
        json.set_some(key, (!matrix.is_zero() && (key != "D" || transfer.is_none())).then(|| exact(matrix)));
    }
    json.set_some("x0", plant.x0.as_ref().map(exact));
    write_formulas(plant, transfer.is_some(), &mut json);
    json.set_some("dt", (!plant.dt.is_zero()).then(|| Json::exact(&plant.dt)));
    plant.limits.named().into_iter().for_each(|(key, limit)| json.set_some(key, limit.as_ref().map(pattern)));
    json
}

/// Adds a plant's parameters, and puts each matrix that depends on them in place of its nominal value.
fn write_formulas(plant: &Plant, has_transfer: bool, json: &mut Json) {
    let Some(formulas) = &plant.formulas else { return };
    json.set("parameters", parameters_to_json(plant.parameters()));
    for (key, matrix) in formulas.matrices.iter().filter(|(_, matrix)| matrix.as_numbers().is_none()) {
        if !(has_transfer && matches!(key, Key::A | Key::B | Key::C | Key::D)) {
            if let Json::Object(fields) = json {
                fields.retain(|(name, _)| name != key.name());
            }
            json.set(key.name(), Json::rows(matrix, entry_to_json));
        }
    }
}

pub(crate) fn constraints(problem: &Problem) -> Json {
    let (mut json, region) = (object! {}, &problem.region);
    for (key, value) in [
        ("decay", &region.decay),
        ("damping", &region.damping),
        ("radius", &region.radius),
        ("max_gain", &problem.max_gain),
    ] {
        json.set_some(key, value.as_ref().map(Json::exact));
    }
    for (key, value) in [("structure", &problem.structure), ("K_min", &problem.k_min), ("K_max", &problem.k_max)] {
        json.set_some(key, value.as_ref().map(pattern));
    }
    match &problem.controller {
        Controller::Static => {}
        Controller::Order(states) => json.set("order", *states),
        Controller::Pi => json.set("controller", "pi"),
        Controller::Pd { .. } => json.set("controller", "pd"),
        Controller::Pid { .. } => json.set("controller", "pid"),
        Controller::Formula(formula) => {
            json.set("controller", "formula");
            json.set("formula", formula.text());
        }
    }
    json.set_some("filter", problem.controller.filter().map(Json::exact));
    if let Some(sampling) = &problem.sampling {
        json.set("period", Json::exact(&sampling.period));
        json.set(
            if sampling.fast_sampling { "output_steps" } else { "steps" },
            Json::list(sampling.steps.iter().copied()),
        );
    }
    json.set_some("observer", problem.is_observer().then_some(true));
    json
}

/// Each term is its coefficient and then the exponents.
fn polynomial(polynomial: &Polynomial) -> Json {
    Json::list(polynomial.terms().map(|(exponents, coefficient)| {
        Json::list([Json::exact(coefficient)].into_iter().chain(exponents.iter().map(|&exponent| exponent.into())))
    }))
}

fn side(side: Side) -> &'static str {
    if side == Side::Input { "input" } else { "output" }
}

fn witness(witness: &Witness) -> Json {
    let (exponents, factor) = match witness {
        Witness::Routh => return object! { "kind": "routh" },
        Witness::ExactSector => return object! { "kind": "exact-sector" },
        Witness::Lyapunov { exponents, factor } => (exponents, factor),
    };
    let lower = factor
        .row_iter()
        .enumerate()
        .map(|(i, row)| Json::list(row[..=i].iter().map(|entry| Json::fraction(&whole(entry)))));
    object! { "kind": "lyapunov", "exponents": Json::list(exponents.iter().copied()), "factor": Json::list(lower) }
}

fn term(term: &Term) -> Json {
    let condition = |condition: &Condition| {
        let (kind, numbers) = match *condition {
            Condition::Coefficient { factor, shape, power } => ("coefficient", vec![factor, shape, power]),
            Condition::Minor { factor, shape, order } => ("minor", vec![factor, shape, order]),
            Condition::Lower { gain } => ("lower", vec![gain]),
            Condition::Upper { gain } => ("upper", vec![gain]),
        };
        Json::list([kind.into()].into_iter().chain(numbers.into_iter().map(Json::from)))
    };
    object! { "weight": Json::exact(&term.weight), "square": polynomial(&term.square), "conditions": Json::list(term.conditions.iter().map(condition)) }
}

fn obstruction(obstruction: &Obstruction) -> Json {
    match obstruction {
        Obstruction::HiddenMode { plant, side: hidden, basis } => {
            object! { "kind": "hidden-mode", "plant": *plant, "side": side(*hidden), "basis": exact(basis) }
        }
        Obstruction::FixedMode { plant, block, divisor } => {
            object! { "kind": "fixed-mode", "plant": *plant, "block": *block, "divisor": exact_list(divisor) }
        }
        Obstruction::Signs(terms) => object! { "kind": "signs", "terms": Json::list(terms.iter().map(term)) },
        Obstruction::Cells(samples) => {
            object! { "kind": "cells", "samples": Json::list(samples.iter().map(|sample| exact_list(sample))) }
        }
        Obstruction::Cover(cover) => {
            let mut json = cost_claims::cover_to_json(cover);
            json.set("kind", "cover");
            json
        }
        Obstruction::ExactSector(inner) => object! { "kind": "exact-sector", "evidence": self::obstruction(inner) },
        Obstruction::IdleCases { in_use, cases } => {
            let cases = cases.iter().map(|(zeros, own)| {
                let zeros = Json::list(zeros.iter().map(|&(row, column)| Json::list([row, column])));
                object! { "zeros": zeros, "evidence": self::obstruction(own) }
            });
            object! { "kind": "idle-cases", "evidence": self::obstruction(in_use), "cases": Json::list(cases) }
        }
    }
}

pub(super) fn tree<T>(subdivision: &Subdivision<T>, leaf: impl Fn(&T) -> Json) -> Json {
    Json::list(subdivision.0.iter().map(|step| match step {
        Step::Split(variable) => (*variable).into(),
        Step::Leaf(own) => leaf(own),
    }))
}

pub(super) fn subdivision(subdivision: &Subdivision) -> Json {
    tree(subdivision, |Test::Direction([x, y])| {
        Json::list(["direction".into(), Json::exact(&whole(x)), Json::exact(&whole(y))])
    })
}

fn box_proof(proof: &BoxProof) -> Json {
    let edges =
        proof.edges.iter().map(|(scale, own)| object! { "scale": Json::exact(scale), "steps": subdivision(own) });
    object! { "denominator": subdivision(&proof.denominator), "edges": Json::list(edges) }
}

fn evidence(claim: &Claim) -> Json {
    match claim {
        Claim::Stabilized { witnesses, .. } => {
            object! { "kind": "witnesses", "witnesses": Json::list(witnesses.iter().map(|own| Json::list(own.iter().map(witness)))) }
        }
        Claim::Swept { sweeps, .. } => {
            object! { "kind": "sweeps", "frequencies": Json::list(sweeps.iter().map(|own| exact_list(own))) }
        }
        Claim::OverBox { nominal, proofs } => {
            object! { "kind": "box", "nominal": evidence(nominal), "plants": Json::list(proofs.iter().map(box_proof)) }
        }
        Claim::AtPoints { points, claim } => {
            object! { "kind": "points", "points": Json::list(points.iter().map(|own| exact_list(own))), "evidence": evidence(claim) }
        }
        Claim::WithCosts { claim, .. } => evidence(claim),
        Claim::Excluded { evidence, .. } => cost_claims::exclusion_to_json(evidence),
        Claim::Infeasible(own) => obstruction(own),
        Claim::Placed { tolerance, .. } => object! { "kind": "discs", "tolerance": Json::exact(tolerance) },
        Claim::Unplaceable { evidence: Unplaceable::HiddenMode { side: hidden, basis }, .. } => {
            object! { "kind": "hidden-mode", "side": side(*hidden), "basis": exact(basis) }
        }
        Claim::Unplaceable { evidence: Unplaceable::NoRealSolution { form, eliminant, cofactors }, .. } => {
            object! { "kind": "cofactors", "form": exact_list(form), "eliminant": exact_list(eliminant), "cofactors": Json::list(cofactors.iter().map(polynomial)) }
        }
    }
}

fn poles(poles: &Poles) -> Json {
    Json::list(poles.list().iter().map(|pole| Json::list([Json::exact(&pole.re), Json::exact(&pole.im)])))
}

impl Certificate {
    /// The oldest format that has words for everything in this certificate.
    pub(super) fn format(&self) -> usize {
        let has_new_evidence = match &self.claim {
            Claim::Stabilized { witnesses, is_minimal, .. } => {
                *is_minimal || witnesses.iter().flatten().any(|witness| *witness == Witness::ExactSector)
            }
            Claim::Infeasible(own) => {
                matches!(own, Obstruction::ExactSector(_) | Obstruction::IdleCases { .. } | Obstruction::Cover(_))
            }
            Claim::Swept { .. }
            | Claim::OverBox { .. }
            | Claim::AtPoints { .. }
            | Claim::WithCosts { .. }
            | Claim::Excluded { .. } => true,
            _ => false,
        };
        let Problem { controller, plants, .. } = &self.problem;
        let has_new_controller = matches!(controller, Controller::Pd { .. } | Controller::Formula(_))
            || (!plants.is_empty() && controller.has_ideal_derivative(self.problem.period()));
        if has_new_evidence || has_new_controller || self.problem.has_delays() { 2 } else { 1 }
    }

    /// One self-contained JSON document.
    pub fn to_json(&self) -> String {
        let mut json = object! { "format": self.format(), "claim": self.claim(), "sign": "u = -K y" };
        json.set_some("K", self.gain().map(exact));
        if let Claim::Placed { poles: asked, .. } | Claim::Unplaceable { poles: asked, .. } = &self.claim {
            json.set("poles", poles(asked));
        }
        let is_minimal = matches!(self.claim.in_numbers(), Claim::Stabilized { is_minimal: true, .. });
        json.set_some("minimal", is_minimal.then_some(true));
        json.set("constraints", constraints(&self.problem));
        json.set("plants", Json::list(self.problem.plants.iter().map(plant_to_json)));
        json.set("evidence", evidence(&self.claim));
        match &self.claim {
            Claim::WithCosts { costs, .. } => json.set("costs", cost_claims::claim_to_json(costs)),
            Claim::Excluded { goals, .. } => json.set("costs", cost_claims::goals_to_json(goals)),
            _ => {}
        }
        format!("{json}\n")
    }
}
