//! Lower bounds, which show how much a better search could still gain.

use super::finish::{Keep, describe, round_and_prove};
use super::{Combine, Design, Objective};
use crate::algebra::RationalFunction;
use crate::budget::{Budget, Budgeted};
use crate::certificate::costs::OpenLoop;
use crate::cost::{Closed, FloatChannel, FloatPlant, peak_frequency};
use crate::exact::decimal::{float_to_digits, float_to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::model::{Measure, Plant};
use crate::numeric::dense::{Svd, complexified, identity, realified};
use crate::numeric::{Complex, ComplexMat, Mat, Time};
use crate::prove::exact_cost::{MOST_STATES, quadratic_cost};
use crate::prove::optimality::gains_below;
use crate::search::{Round, Search, Task};

/// A checked bound just below the cost of the optimal state feedback, which no controller beats.
pub(super) fn state_feedback(task: &Task<'_>, budget: &Budget) -> Option<f64> {
    type Least = fn(&OpenLoop, Option<&Mat>, &Budget) -> Option<f64>;
    let (least, channel): (Least, _) = match &task.objective()?.measure {
        Measure::Energy(channel) => (OpenLoop::least_energy, channel),
        Measure::WorstEnergy(channel) => (OpenLoop::least_worst_energy, channel),
        Measure::H2(channel) => (OpenLoop::least_h2, channel),
        _ => return None,
    };
    // The bound of the plant itself holds for a controller with states too, whose own inputs would be free of cost.
    let plants = if task.problem.is_sampled() { &task.problem.plants[..] } else { &task.problem.source.plants };
    let of_plant = |(plant, searched): (&Plant, &FloatPlant<'_>)| {
        let open = OpenLoop::new(plant, channel);
        let near = std::ptr::eq(plant, searched.source).then(|| searched.least_cost_to_go(channel, budget)).flatten();
        least(&open, near.as_ref(), budget).unwrap_or(0.0)
    };
    Some(task.combine.of(plants.iter().zip(&task.plants).map(of_plant)))
}

/// Parrott's bound on `hinf`: at any one frequency, no controller changes the part of the response that the inputs
/// cannot reach, or the part that the outputs cannot see. Floats choose where to look, and the bound there is exact.
pub(super) fn peak(task: &Task<'_>, design: &Design, budget: &Budget) -> Option<f64> {
    /// Each frequency costs a complex factorization, which larger plants would notice.
    const MOST_FACTORED: usize = 100;
    let Measure::Peak(channel) = &task.objective()?.measure else { return None };
    let gain = task.problem.to_static(&design.gain).ok()?.to_floats();
    let of_plant = |plant: &FloatPlant<'_>| {
        let mut closed = Closed::new(plant);
        (plant.states() <= MOST_FACTORED && closed.close(&gain)).then_some(())?;
        let last = if plant.time == Time::Continuous { f64::INFINITY } else { std::f64::consts::PI };
        let (frequencies, floats) = ([0.0, last, peak_frequency(&mut closed, channel)], plant.channel(channel));
        let mut estimates: Vec<Estimate> =
            frequencies.into_iter().filter_map(|at| estimates_at(plant, &closed, &floats, at)).flatten().collect();
        estimates.sort_by(|a, b| b.bound.total_cmp(&a.bound));
        let open = OpenLoop::new(plant.source, channel);
        estimates.into_iter().find_map(|Estimate { point, is_dual, disturbance, .. }| {
            let dual = is_dual.then(|| open.transposed());
            dual.as_ref().unwrap_or(&open).least_peak(point.map(|point| (point.re, point.im)), &disturbance, budget)
        })
    };
    Some(task.combine.of(task.plants.iter().map(|plant| of_plant(plant).unwrap_or(0.0)))).filter(|bound| *bound > 0.0)
}

/// Parrott's bound in floats, with the place where it is reached.
struct Estimate {
    bound: f64,
    /// The point on the edge of stability, or `None` for infinity.
    point: Option<Complex>,
    /// Whether it is the part that the outputs cannot see, which is the same bound for the transposed plant.
    is_dual: bool,
    /// The real and then the imaginary parts of the worst disturbance.
    disturbance: Vec<f64>,
}

/// The bound is the same for the open and the closed loop, and the closed one has no pole at the frequency.
fn estimates_at(
    plant: &FloatPlant<'_>,
    closed: &Closed<'_>,
    channel: &FloatChannel,
    frequency: f64,
) -> Option<Vec<Estimate>> {
    let FloatChannel { b1, c1, d11, d12, d21, .. } = channel;
    let (b, c) = (b1 - &plant.b * &closed.effective * d21, c1 - d12 * &closed.feedback);
    let (n, point) = (plant.states(), frequency.is_finite().then(|| plant.time.point(frequency)));
    let factored =
        point.map(|point| (ComplexMat::from_diagonal_element(n, n, point) - complexified(&closed.matrix)).lu());
    let response = |c: &Mat, b: &Mat, d: &Mat| match &factored {
        Some(factored) => {
            // An entry that should be zero comes out as rounding noise, which would pass for a path from the input.
            let states = factored.solve(&complexified(b))?;
            let noise = |i: usize, j: usize| 1e-13 * c.row(i).amax() * states.column(j).map(|z| z.l1_norm()).max();
            let cleaned = |i, j, entry: Complex| if entry.l1_norm() > noise(i, j) { entry } else { Complex::ZERO };
            Some((complexified(c) * &states).map_with_location(cleaned) + complexified(d))
        }
        None => Some(complexified(d)),
    };
    let whole = response(&c, &b, &(d11 - d12 * &closed.effective * d21))?;
    let sides = [
        (false, whole.clone(), response(&c, &plant.b, d12)?),
        (true, whole.transpose(), response(&plant.c, &b, d21)?.transpose()),
    ];
    let estimate = |(is_dual, whole, reach): (bool, ComplexMat, ComplexMat)| {
        let (bound, disturbance) = beyond(&realified(&whole), &realified(&reach))?;
        Some(Estimate { bound, point, is_dual, disturbance })
    };
    Some(sides.into_iter().filter_map(estimate).collect())
}

/// The norm of the part of `whole` outside the span of `columns`, and the input that reaches it.
/// `None` where that part is only rounding noise.
fn beyond(whole: &Mat, columns: &Mat) -> Option<(f64, Vec<f64>)> {
    let span: Mat = Svd::of(columns).map(|svd| svd.u.columns(0, svd.rank()).into())?;
    let rest = Svd::of(&((identity(whole.nrows()) - &span * span.transpose()) * whole))?;
    (rest.values[0] > 1e-9 * whole.norm()).then(|| (rest.values[0], rest.v.column(0).iter().copied().collect()))
}

/// The bound is checked and the value is not, so a value below the bound shows the value's rounding error.
pub(super) fn reconcile(design: &mut Design) {
    let Some((bound, value)) = design.lower_bound.zip(design.value) else { return };
    design.lower_bound = Some(bound.min(value));
    if bound > value * (1.0 + 1e-3) {
        design.notes.push(format!(
            "the true cost is at least {}, so rounding errors are large in the value; rescale the plant, or ask for a margin",
            float_to_text(bound, 7)
        ));
    }
}

/// With one free gain, proves that no gain is better by a part in a million, or moves to one that is.
pub(super) fn prove_global(search: &Search<'_>, design: &mut Design, budget: &Budget) {
    /// The states of all plants, for a proof within seconds.
    const MOST_IN_ALL: usize = 200;
    let (task, states) = (search.task, search.task.plants.iter().map(|plant| plant.states()));
    if !matches!(task.objective_name(), Some(Objective::Lqr | Objective::H2))
        || task.problem.gains.free().len() != 1
        || task.problem.is_sampled()
    {
        return;
    }
    if task.subspace.coordinates.is_empty() {
        design.notes.push("this is the only gain with a finite h2".into());
    } else if states.clone().max() > Some(MOST_STATES) || states.sum::<usize>() > MOST_IN_ALL {
        design.notes.push(format!(
            "the exact proof of a global optimum stops at {MOST_STATES} states a plant, and {MOST_IN_ALL} in all"
        ));
    } else if let Err(cause) = tighten(search, design, &budget.share(0.8)) {
        design.notes.push(format!("{cause} before the optimum was proved global"));
    }
}

/// Near the edge of stability a cost in floats can be far too low, and would then pass for the optimum.
fn set_exact_costs(task: &Task<'_>, costs: &[RationalFunction], design: &mut Design) -> Option<f64> {
    let (objective, gain) = (task.objective_name()?, task.problem.to_static(&design.gain).ok()?);
    let free = &gain[task.problem.gains.free()[0]];
    let exact =
        |cost: &RationalFunction| cost.at(free).map(|cost| if objective == Objective::H2 { cost.sqrt() } else { cost });
    let values: Vec<f64> = costs.iter().map(exact).collect::<Option<_>>()?;
    for (own, &value) in design.loops.iter_mut().zip(&values) {
        own.costs.insert(objective, value);
    }
    design.value = Some(task.combine.of(values.into_iter()));
    design.value
}

fn tighten(search: &Search<'_>, design: &mut Design, budget: &Budget) -> Budgeted<()> {
    let (task, is_h2) = (search.task, search.task.objective_name() == Some(Objective::H2));
    let costs = task.problem.plants.iter().map(|plant| quadratic_cost(plant, &task.problem.gains, is_h2, budget));
    let Some(costs) = costs.collect::<Budgeted<Option<Vec<RationalFunction>>>>()? else { return Ok(()) };
    if set_exact_costs(task, &costs, design).is_none() {
        return Ok(());
    }
    for _ in 0..8 {
        let Some((value, level)) =
            design.value.and_then(|value| Some((value, float_to_digits(value * (1.0 - 9e-7), 8)?)))
        else {
            break;
        };
        let is_sum = task.combine == Combine::Sum && costs.len() > 1;
        let term = |(cost, own): (&RationalFunction, &super::ClosedLoop)| match is_h2 {
            true => cost.below_square_root(
                &float_to_digits(own.costs[&Objective::H2].max(1e-9 * value), 4).unwrap_or_else(Rational::one),
            ),
            false => cost.clone(),
        };
        let combined: Vec<RationalFunction> = if is_sum {
            costs.iter().zip(&design.loops).map(term).reduce(|a, b| a.plus(&b)).into_iter().collect()
        } else {
            costs.clone()
        };
        let better = gains_below(task.problem, &combined, &level.power(if is_h2 && !is_sum { 2 } else { 1 }), budget)?;
        if better.is_empty() || level.is_zero() {
            (design.globally_optimal, design.lower_bound) = (true, Some(level.to_float().next_down().max(0.0)));
            return Ok(());
        }
        let polished = better.into_iter().take(8).filter_map(|point| {
            Some(search.resume(
                &search.descend_from(&task.problem.gains.with_free(&[point]).to_floats(), budget)?,
                Round::Final,
                budget,
            ))
        });
        let Some(best) = polished
            .min_by(|a, b| a.standing.order(&b.standing))
            .filter(|best| best.standing.value < value * (1.0 - 3e-7))
        else {
            break;
        };
        let Some(proved) = round_and_prove(task, &best.gain, Keep::Cost, budget)? else { break };
        let mut moved = Design { lower_bound: design.lower_bound, ..describe(task, proved, design.method, budget) };
        if set_exact_costs(task, &costs, &mut moved).is_none_or(|exact| exact >= value) {
            break;
        }
        *design = moved;
    }
    design.notes.extend(
        design
            .value
            .filter(|_| !task.has_limits())
            .map(|value| format!("the exact test could not rule out a cost below {}", float_to_text(value, 7))),
    );
    Ok(())
}
