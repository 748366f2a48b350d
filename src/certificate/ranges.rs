//! Checking claims about all the plants in a box of parameter values.
//!
//! Poles move continuously with the parameters. If they are in the region at one point of the box, and none is on
//! its edge at any point, they are in the region everywhere.

use super::loop_family::LoopFamily;
use super::subdivision::Subdivision;
use super::value_set::ValueSet;
use super::{Check, Claim, Failure, Witness, flaw, require};
use crate::algebra::bernstein::Patch;
use crate::algebra::shape::Shape;
use crate::budget::Budget;
use crate::error::Halting;
use crate::exact::Rational;
use crate::exact::rational::RationalExt;
use crate::model::{ParameterBox, Problem, Rounding};

/// No search gives a longer scale. One is refused, since its powers could fill the memory.
const LONGEST_SCALE_BITS: usize = 2200;

pub(super) fn is_scale(scale: &Rational) -> bool {
    scale.sign() > 0 && scale.size_in_bits() <= LONGEST_SCALE_BITS
}

/// The evidence that no pole of one plant's loop is on the edge of the region.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BoxProof {
    /// It shows that the plant exists throughout the box.
    pub denominator: Subdivision,
    /// For each shape, the scale of the frequency and the subdivision.
    pub edges: Vec<(Rational, Subdivision)>,
}

impl BoxProof {
    pub fn check(&self, family: &LoopFamily, ends: &[[Rational; 2]], shapes: &[Shape], budget: &Budget) -> Check {
        require!(self.edges.len() == shapes.len(), "each part of the region needs one subdivision");
        ValueSet::of_polynomial(&family.denominator, ends, budget)?.check(&self.denominator, budget)?;
        let coefficients = Patch::of(&family.coefficients, ends, budget)?;
        for (shape, (scale, subdivision)) in shapes.iter().zip(&self.edges) {
            require!(is_scale(scale), "a scale is out of range");
            ValueSet::on_edge(&coefficients, &family.delays, shape, scale, budget)?.check(subdivision, budget)?;
        }
        Ok(())
    }
}

/// Checks a claim about a problem that has ranges. The outer error is for a problem that is bad input.
pub(super) fn check(problem: &Problem, claim: &Claim, budget: &Budget) -> Halting<Check> {
    let ranges = problem.parameter_box()?;
    let holds = |problem: Problem, claim: &Claim| super::check(&problem, claim, budget);
    match claim {
        Claim::OverBox { nominal, proofs } => match holds(problem.at(&ranges, &ranges.nominal)?, nominal)? {
            Ok(()) => check_box(problem, &ranges, nominal, proofs, budget),
            failure => Ok(failure),
        },
        Claim::AtPoints { points, .. } if points.is_empty() || !points.iter().all(|own| ranges.contains(own)) => {
            Ok(Err(flaw!("the evidence needs points, and each must lie in the box")))
        }
        Claim::AtPoints { points, claim } if matches!(**claim, Claim::Infeasible(_)) => {
            holds(problem.at_each(&ranges, points)?, claim)
        }
        _ => Ok(Err(flaw!("this evidence does not take the ranges into account"))),
    }
}

/// Extends a checked claim about the nominal plants to the box.
fn check_box(
    problem: &Problem,
    ranges: &ParameterBox,
    nominal: &Claim,
    proofs: &[BoxProof],
    budget: &Budget,
) -> Halting<Check> {
    let Some(gain) = nominal.gain_within_rational_edges() else {
        return Ok(Err(flaw!("the nominal poles must be shown to lie within the rational edges of the region")));
    };
    if proofs.len() != problem.plants.len() {
        return Ok(Err(flaw!("each plant needs its subdivisions")));
    }
    let controller = problem.controller.realize(gain, problem.period(), budget)?;
    let shapes = problem.region.shapes(problem.period(), Rounding::Inward, budget)?;
    Ok(problem.plants.iter().zip(proofs).enumerate().try_for_each(|(index, (plant, proof))| {
        let family = LoopFamily::new(plant, &controller, ranges, budget);
        family.and_then(|family| proof.check(&family, &ranges.ends, &shapes, budget)).map_err(|failure| match failure {
            Failure::Flaw(cause) => flaw!("for {}, {cause}", problem.label(index)),
            exhausted => exhausted,
        })
    }))
}

impl Claim {
    /// The gain, if the claim puts its poles within the edges that a subdivision follows. A pole that is only known
    /// to be in the true damping sector could leave it without crossing the rounded edge.
    pub(crate) fn gain_within_rational_edges(&self) -> Option<&crate::exact::Matrix> {
        match self {
            Self::Stabilized { witnesses, .. }
                if witnesses.iter().flatten().any(|own| *own == Witness::ExactSector) =>
            {
                None
            }
            Self::Stabilized { gain, .. } | Self::Swept { gain, .. } => Some(gain),
            _ => None,
        }
    }
}
