//! Lower bounds, which show how much a better search could still gain.

use super::finish::{Keep, describe, round_and_prove};
use super::{Combine, Design, Objective};
use crate::algebra::RationalFunction;
use crate::budget::{Budget, Budgeted};
use crate::cost::{FloatChannel, FloatPlant};
use crate::exact::decimal::{float_to_digits, float_to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::numeric::dense::{Svd, complexified, identity, inverse, realified, solve, spectral_norm, symmetric_eigen};
use crate::numeric::{Complex, ComplexMat, Mat, Time};
use crate::prove::exact_cost::{MOST_STATES, quadratic_cost};
use crate::prove::optimality::gains_below;
use crate::search::{Round, Search, Task};

/// The cost of the optimal state feedback, which no controller beats.
pub(super) fn state_feedback(task: &Task<'_>, budget: &Budget) -> Option<f64> {
    let objective =
        task.objective_name().filter(|cost| matches!(cost, Objective::Lqr | Objective::LqrWorst | Objective::H2))?;
    let channel = task.objective()?.measure.channel()?;
    let of_plant = |(index, plant): (usize, &FloatPlant<'_>)| {
        // A controller's own states are free of cost, which would make the problem singular. The plant's bound holds for it too.
        let own = (task.problem.wiring.is_some() && !task.problem.is_sampled())
            .then(|| FloatPlant::new(&task.problem.source.plants[index]));
        let plant = own.as_ref().unwrap_or(plant);
        let channel = &plant.channel(channel);
        let squared = full_information(plant, channel, objective, budget).unwrap_or(0.0);
        let filtered = (objective == Objective::H2).then(|| full_control(plant, channel, budget)).flatten();
        let squared = filtered.into_iter().fold(squared.max(0.0), f64::max);
        if objective == Objective::H2 { squared.sqrt() } else { squared }
    };
    Some(task.combine.of(task.plants.iter().enumerate().map(of_plant)))
}

/// The least squared norm for a controller that knows the state and the disturbance.
fn full_information(
    plant: &FloatPlant<'_>,
    channel: &FloatChannel,
    objective: Objective,
    budget: &Budget,
) -> Option<f64> {
    let (regulator, FloatChannel { b1, d11, d12, .. }) = (plant.regulator(channel), channel);
    let weighs_every_input = inverse(&regulator.r).is_some_and(|inverse| inverse.amax() * regulator.r.amax() < 1e13);
    let optimum = (weighs_every_input || plant.time == Time::Discrete).then(|| plant.optimum(channel, budget))??;
    let cost_of = |p: &Mat| -> Option<Mat> {
        Some(match (objective, plant.time) {
            (Objective::H2, Time::Continuous) => {
                let input = b1 - &plant.b * solve(&regulator.r, &(d12.transpose() * d11))?;
                input.transpose() * p * input
            }
            (Objective::H2, Time::Discrete) => {
                let pull = plant.b.transpose() * p * b1 + d12.transpose() * d11;
                b1.transpose() * p * b1 + d11.transpose() * d11
                    - pull.transpose() * solve(&regulator.input_weight(p), &pull)?
            }
            _ => b1.transpose() * p * b1,
        })
    };
    // Newton's method comes from above, at worst halving its error, so twice its last step is taken off.
    let cost = cost_of(&(&optimum.p - 2.0 * &optimum.last_step))?;
    let value = if objective == Objective::LqrWorst { symmetric_eigen(&cost)?.0.pop()? } else { cost.trace() };
    (optimum.last_step.trace().abs() <= 1e-6 * optimum.p.trace()).then_some(value)
}

/// The dual bound: a controller that drives every state, but sees only the noisy measurement.
fn full_control(plant: &FloatPlant<'_>, channel: &FloatChannel, budget: &Budget) -> Option<f64> {
    (channel.d21.amax() > 0.0)
        .then(|| full_information(&plant.transposed(), &channel.transposed(), Objective::H2, budget))?
}

/// Parrott's bound on `hinf`: at any one frequency, no controller changes the part of the response
/// that the inputs cannot reach, or the part that the outputs cannot see.
pub(super) fn peak(task: &Task<'_>, design: &Design) -> Option<f64> {
    /// Each frequency costs a complex factorization, which larger plants would notice.
    const MOST_FACTORED: usize = 100;
    (task.objective_name() == Some(Objective::Hinf) && task.plants.iter().all(|plant| plant.states() <= MOST_FACTORED))
        .then_some(())?;
    let (gain, channel) =
        (task.problem.to_static(&design.gain).ok()?.to_floats(), task.objective()?.measure.channel()?);
    let of_plant = |plant: &FloatPlant<'_>| {
        let (mut closed, open) = (crate::cost::Closed::new(plant), plant.channel(channel));
        let FloatChannel { b1, c1, d11, d12, d21, .. } = &*open;
        let top = closed.close(&gain).then(|| crate::cost::peak_frequency(&mut closed, channel))?;
        // The bound is the same for the closed loop, which has no pole on the axis.
        let (b, c) = (b1 - &plant.b * &closed.effective * d21, c1 - d12 * &closed.feedback);
        let at = |frequency: f64| -> Option<f64> {
            let shifted =
                ComplexMat::from_diagonal_element(plant.states(), plant.states(), plant.time.point(frequency))
                    - complexified(&closed.matrix);
            let factored = frequency.is_finite().then(|| shifted.lu());
            let response = |c: &Mat, b: &Mat, d: &Mat| {
                let dynamic = factored
                    .as_ref()
                    .map_or(Some(d.map(|_| Complex::ZERO)), |lu| Some(complexified(c) * lu.solve(&complexified(b))?));
                Some(realified(&(dynamic? + complexified(d))))
            };
            let whole = response(&c, &b, &(d11 - d12 * &closed.effective * d21))?;
            Some(
                beyond(&whole, &response(&c, &plant.b, d12)?)
                    .max(beyond(&whole.transpose(), &response(&plant.c, &b, d21)?.transpose())),
            )
        };
        let last = if plant.time == Time::Continuous { f64::INFINITY } else { std::f64::consts::PI };
        [top, 0.0, last].into_iter().filter_map(at).reduce(f64::max)
    };
    Some(task.combine.of(task.plants.iter().map(|plant| of_plant(plant).unwrap_or(0.0)))).filter(|bound| *bound > 0.0)
}

/// The norm of what `whole` has outside the span of the columns. No rank is decided: too wide a span only weakens the bound.
fn beyond(whole: &Mat, columns: &Mat) -> f64 {
    let used: Vec<usize> = (0..columns.ncols()).filter(|&j| columns.column(j).amax() > 0.0).collect();
    match Svd::of(&columns.select_columns(&used)) {
        Some(span) if span.u.ncols() < whole.nrows() => {
            spectral_norm(&((identity(whole.nrows()) - &span.u * span.u.transpose()) * whole)) - 1e-9 * whole.norm()
        }
        None if used.is_empty() => spectral_norm(whole),
        _ => 0.0,
    }
}

/// Rounding can put a bound just above the value. Any more than that shows that one of them is wrong.
pub(super) fn reconcile(design: &mut Design) {
    let Some((bound, value)) = design.lower_bound.zip(design.value) else { return };
    design.lower_bound = (bound <= value * (1.0 + 1e-3)).then_some(bound.min(value));
    if design.lower_bound.is_none() {
        design.notes.push(format!(
            "the value is below its lower bound of {}, so rounding errors are large here; rescale the plant, or ask for a margin",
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
            (design.globally_optimal, design.lower_bound) = (true, Some(level.to_float()));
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
