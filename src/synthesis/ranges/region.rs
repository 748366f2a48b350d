//! The values of one gain that serve a whole box, between an inner and an outer set.
//!
//! The outer set is the exact one for a few points of the box. Each of its intervals, a little narrowed, is then taken
//! as one more range. Either that larger box is proved, or the point that breaks it joins the others.

use super::design::infeasible_at;
use super::poles::{BoxedLoops, Finding, check_denominators, too_near};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::certificate::Certificate;
use crate::error::{Halting, Result, ensure, settle};
use crate::exact::decimal::short_between;
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{
    Key, ParameterValues, Plant, PlantBuilder, PlantParameter, Point, Problem, SymbolicProblem, System,
};
use crate::prove::Outcome;
use crate::sets::{self, Interval};
use crate::synthesis::verdict::Verdict;

/// An inner interval is narrower than its outer one by about one part in this many at each end.
const NARROWING: i64 = 100_000;
/// An interval without an end is proved up to this multiple of its other end, or of 1.
const FAR: i64 = 1_000_000;
const MOST_ROUNDS: usize = 60;

/// The answer of [`region_over_ranges`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RangeLine {
    /// The name of the free entry.
    pub gain: String,
    /// Closed intervals in which every gain serves the whole box.
    pub inner: Vec<[Rational; 2]>,
    /// The interval around each inner one. No gain outside these serves the box.
    pub outer: Vec<Interval>,
    /// The good gains that the outer set can leave out, in words, other than those on a bound.
    pub left_out: Vec<String>,
    /// The proof that one gain of the first interval serves the box.
    pub certificate: Certificate,
}

/// Encloses the gains that meet the problem for all values of its ranges. One entry of the gain must be free.
pub fn region_over_ranges(problem: &Problem, budget: &Budget) -> Result<Outcome<RangeLine>> {
    ensure!(problem.has_ranges(), "no plant has a range; use region");
    ensure!(!problem.has_delays(), "region cannot take both a delay and a range into account; use analyze or certify");
    settle(enclose(problem, budget), Outcome::out_of_budget)
}

fn enclose(problem: &Problem, budget: &Budget) -> Halting<Outcome<RangeLine>> {
    let (ranges, symbolic) = (problem.parameter_box()?, problem.reduce_with_symbols(budget)?);
    let free = symbolic.numeric.gains.free().len();
    ensure!(free == 1, "the set of gains for a box needs one free entry, but the gain has {free}");
    check_denominators(problem, &ranges, budget)?;
    let (mut points, mut proved) = (vec![ranges.nominal.clone()], Vec::new());
    'rounds: for _ in 0..MOST_ROUNDS {
        let outer = sets::region(&problem.at_each(&ranges, &points)?, budget)?;
        if let Some(proof) = outer.infeasible {
            return Ok(Outcome::Infeasible(infeasible_at(problem, &ranges, &points, proof).into()));
        }
        let Some(line) = outer.line.filter(|line| !line.intervals.is_empty()) else {
            let reason = "no interval of gains serves the box, though a single gain may";
            return Ok(outer.undecided.map_or_else(|| Outcome::unknown(reason, "certify"), Outcome::Unknown));
        };
        let inner: Vec<[Rational; 2]> = line.intervals.iter().map(narrowed).collect();
        for ends in &inner {
            if !proved.contains(ends) {
                match decide_interval(&symbolic, ends, budget)? {
                    Finding::Proved(_) => proved.push(ends.clone()),
                    Finding::Open(undecided) => return Ok(Outcome::Unknown(undecided)),
                    Finding::Broken(point) => {
                        points.push(point);
                        continue 'rounds;
                    }
                }
            }
        }
        let sample = short_between(Some(&inner[0][0]), Some(&inner[0][1]));
        let gain = symbolic.numeric.to_user(&symbolic.numeric.gains.with_free(&[sample]));
        let loops = BoxedLoops::new(problem, &gain, &ranges, budget)?;
        let nominal = Verdict::of(&problem.at(&ranges, &ranges.nominal)?, &gain, (&[], None), budget)?.certificate;
        let certificate = match loops.decide(&ranges, budget) {
            Finding::Proved(proofs) => nominal.and_then(|own| loops.certificate(own, proofs)),
            _ => budget.check().map(|()| None)?,
        };
        let Some(certificate) = certificate else { return Ok(Outcome::Unknown(too_near("for a sample gain"))) };
        let (gain, left_out) = (line.gain, outer.left_out);
        return Ok(Outcome::Found(RangeLine { gain, inner, outer: line.intervals, left_out, certificate }.into()));
    }
    Ok(Outcome::unknown(format!("{MOST_ROUNDS} points of the box did not settle the set"), "narrower ranges"))
}

fn narrowed(interval: &Interval) -> [Rational; 2] {
    let [low, high] = [&interval.low, &interval.high].map(|end| end.as_ref().map(|root| root.middle()));
    let size = low.iter().chain(&high).map(RationalExt::magnitude).fold(Rational::one(), Ord::max);
    let step = low.as_ref().zip(high.as_ref()).map_or(size.clone(), |(low, high)| high.minus(low));
    let (step, far) =
        (step.times(&fraction(1, 2 * NARROWING)), short_between(Some(&size), None).times(&fraction(FAR, 1)));
    [
        low.map_or(-&far, |low| short_between(Some(&low.plus(&step)), Some(&low.plus(&step).plus(&step)))),
        high.map_or(far.clone(), |high| short_between(Some(&high.minus(&step).minus(&step)), Some(&high.minus(&step)))),
    ]
}

/// Decides the box for all gains of an interval at once. A broken point holds the plants' parameters alone.
fn decide_interval(symbolic: &SymbolicProblem<'_>, ends: &[Rational; 2], budget: &Budget) -> Halting<Finding> {
    let (problem, identity, _) = with_gains_as_ranges(symbolic, std::slice::from_ref(ends), budget)?;
    let (ranges, own) = (problem.parameter_box()?, symbolic.numeric.source.parameter_box()?);
    let finding = BoxedLoops::new(&problem, &identity, &ranges, budget)?.settle(&ranges, budget)?.0;
    let Finding::Broken(point) = finding else { return Ok(finding) };
    let value =
        |(name, nominal)| ranges.names.iter().position(|own| own == name).map_or(nominal, |index| &point[index]);
    Ok(Finding::Broken(own.names.iter().zip(&own.nominal).map(value).cloned().collect::<Point>()))
}

/// A problem in which the free gains are further ranges, the gain to close its loops with, and the new ranges' names.
///
/// Under the identity for a gain, the plant with `B K` and `D K` has the loop that `K` gives the plant itself.
pub(super) fn with_gains_as_ranges(
    symbolic: &SymbolicProblem<'_>,
    ends: &[[Rational; 2]],
    budget: &Budget,
) -> Result<(Problem, Matrix, Vec<String>)> {
    let (source, (symbols, gain)) = (symbolic.numeric.source, symbolic.with_gain_symbols());
    let names = symbols.names().split_off(symbolic.symbols.list.len());
    let range = |(name, [low, high]): (&String, &[Rational; 2])| {
        Ok(PlantParameter { name: name.clone(), values: ParameterValues::range(low.clone(), None, high.clone())? })
    };
    let added = names.iter().zip(ends).map(range).collect::<Result<Vec<_>>>()?;
    let with_gain = |(System { a, b, c, d, .. }, plant): (&System, &Plant)| {
        let dt = Matrix::filled(1, 1, Fraction::from(plant.dt.clone()));
        let matrices =
            [(Key::A, a.clone()), (Key::B, b * &gain), (Key::C, c.clone()), (Key::D, d * &gain), (Key::Dt, dt)];
        let (given, parameters) =
            (matrices.map(|(key, own)| (key, own.into())).into(), [plant.parameters(), &added].concat());
        PlantBuilder { given, parameters, ..PlantBuilder::empty() }.build_within(budget)
    };
    let plants = symbolic.systems.iter().zip(&source.plants).map(with_gain).collect::<Result<_>>()?;
    Ok((Problem { region: source.region.clone(), ..Problem::new(plants) }, Matrix::identity(gain.columns()), names))
}
