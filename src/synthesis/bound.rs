//! Lower bounds, which show how much a better search could still gain.

use super::cost::{Channel, FloatPlant};
use super::finish::{Keep, describe, round_and_prove};
use super::search::{Goal, Judge, Round, Search};
use super::{Combine, Design, Objective};
use crate::algebra::RationalFunction;
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::{float_to_digits, float_to_text};
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};
use crate::numeric::dense::{
    Svd, complexified, identity, inverse, pseudoinverse, realified, solve, spectral_norm, symmetric_eigen,
};
use crate::numeric::{Complex, ComplexMat, Mat, Time};
use crate::prove::exact_cost::{MOST_STATES, quadratic_cost};
use crate::prove::optimality::gains_below;

/// The cost of the optimal state feedback, which no controller beats.
pub(super) struct Floor {
    pub value: f64,
    /// That feedback, where there is one plant.
    state_gain: Option<Mat>,
}

pub(super) fn state_feedback(goal: &Goal<'_>, budget: &Budget) -> Option<Floor> {
    let objective =
        goal.objective.filter(|cost| matches!(cost, Objective::Lqr | Objective::LqrWorst | Objective::H2))?;
    let of_plant = |(index, plant): (usize, &FloatPlant<'_>)| {
        // A controller's own states are free of cost, which would make the problem singular. The plant's bound holds for it too.
        let own = (goal.problem.wiring.is_some() && !goal.problem.is_sampled())
            .then(|| FloatPlant::new(&goal.problem.source.plants[index]));
        let plant = own.as_ref().unwrap_or(plant);
        let channel = plant.channel(objective);
        let (squared, gain) = full_information(plant, channel, objective, budget)
            .map_or((0.0, None), |(squared, gain)| (squared, Some(gain)));
        let filtered = (objective == Objective::H2).then(|| full_control(plant, channel, budget)).flatten();
        let squared = filtered.into_iter().fold(squared.max(0.0), f64::max);
        (if objective == Objective::H2 { squared.sqrt() } else { squared }, gain.filter(|_| own.is_none()))
    };
    let (values, mut gains): (Vec<f64>, Vec<Option<Mat>>) = goal.plants.iter().enumerate().map(of_plant).unzip();
    Some(Floor {
        value: goal.combine.of(values.into_iter()),
        state_gain: gains.pop().flatten().filter(|_| gains.is_empty()),
    })
}

/// The least squared norm for a controller that knows the state and the disturbance, and its gain.
fn full_information(
    plant: &FloatPlant<'_>,
    channel: &Channel,
    objective: Objective,
    budget: &Budget,
) -> Option<(f64, Mat)> {
    let (regulator, Channel { b1, d11, d12, .. }) = (plant.regulator(channel), channel);
    let weighs_every_input = inverse(&regulator.r).is_some_and(|inverse| inverse.amax() * regulator.r.amax() < 1e13);
    let optimum = (weighs_every_input || plant.time == Time::Discrete).then(|| regulator.optimum(budget))??;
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
    (optimum.last_step.trace().abs() <= 1e-6 * optimum.p.trace()).then_some((value, optimum.gain))
}

/// The dual bound: a controller that drives every state, but sees only the noisy measurement.
fn full_control(plant: &FloatPlant<'_>, channel: &Channel, budget: &Budget) -> Option<f64> {
    let Channel { b1, c1, d11, d12, d21 } = channel;
    let dual = Channel {
        b1: c1.transpose(),
        c1: b1.transpose(),
        d11: d11.transpose(),
        d12: d21.transpose(),
        d21: d12.transpose(),
    };
    (d21.amax() > 0.0)
        .then(|| full_information(&plant.transposed(), &dual, Objective::H2, budget))?
        .map(|(squared, _)| squared)
}

impl Floor {
    /// The allowed gain that reaches the bound, where the outputs give the whole state.
    pub fn attained_by(&self, goal: &Goal<'_>, budget: &Budget) -> Option<Mat> {
        let plant = Some(&goal.plants[0])
            .filter(|plant| plant.c.nrows() >= plant.states() && goal.subspace.followers.is_empty())?;
        let gain = plant.gain_for(self.state_gain.as_ref()? * pseudoinverse(&plant.c)?)?;
        let is_allowed = goal.problem.gains.violation(&crate::exact::Matrix::from_floats(&gain).ok()?).is_none();
        let standing = Judge::new(goal).confirm(&gain, budget);
        (is_allowed && standing.is_good() && standing.value <= self.value * (1.0 + 1e-8)).then_some(gain)
    }
}

/// Parrott's bound on `hinf`: at any one frequency, no controller changes the part of the response
/// that the inputs cannot reach, or the part that the outputs cannot see.
pub(super) fn peak(goal: &Goal<'_>, design: &Design) -> Option<f64> {
    /// Each frequency costs a complex factorization, which larger plants would notice.
    const MOST_FACTORED: usize = 100;
    (goal.objective == Some(Objective::Hinf) && goal.plants.iter().all(|plant| plant.states() <= MOST_FACTORED))
        .then_some(())?;
    let gain = goal.problem.to_static(&design.gain).ok()?.to_floats();
    let of_plant = |plant: &FloatPlant<'_>| {
        let (mut closed, Channel { b1, c1, d11, d12, d21 }) =
            (super::cost::Closed::new(plant), plant.channel(Objective::Hinf));
        let top = closed.close(&gain).then(|| super::cost::peak_frequency(&closed))?;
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
    Some(goal.combine.of(goal.plants.iter().map(|plant| of_plant(plant).unwrap_or(0.0)))).filter(|bound| *bound > 0.0)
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
    let (goal, states) = (search.goal, search.goal.plants.iter().map(|plant| plant.states()));
    if !matches!(goal.objective, Some(Objective::Lqr | Objective::H2))
        || goal.problem.gains.free().len() != 1
        || goal.problem.is_sampled()
    {
        return;
    }
    if goal.subspace.coordinates.is_empty() {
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
fn set_exact_costs(goal: &Goal<'_>, costs: &[RationalFunction], design: &mut Design) -> Option<f64> {
    let (objective, gain) = (goal.objective?, goal.problem.to_static(&design.gain).ok()?);
    let free = &gain[goal.problem.gains.free()[0]];
    let exact =
        |cost: &RationalFunction| cost.at(free).map(|cost| if objective == Objective::H2 { cost.sqrt() } else { cost });
    let values: Vec<f64> = costs.iter().map(exact).collect::<Option<_>>()?;
    for (own, &value) in design.loops.iter_mut().zip(&values) {
        own.costs.insert(objective, value);
    }
    design.value = Some(goal.combine.of(values.into_iter()));
    design.value
}

fn tighten(search: &Search<'_>, design: &mut Design, budget: &Budget) -> Budgeted<()> {
    let (goal, is_h2) = (search.goal, search.goal.objective == Some(Objective::H2));
    let costs = goal.problem.plants.iter().map(|plant| quadratic_cost(plant, &goal.problem.gains, is_h2, budget));
    let Some(costs) = costs.collect::<Budgeted<Option<Vec<RationalFunction>>>>()? else { return Ok(()) };
    if set_exact_costs(goal, &costs, design).is_none() {
        return Ok(());
    }
    for _ in 0..8 {
        let Some((value, level)) =
            design.value.and_then(|value| Some((value, float_to_digits(value * (1.0 - 9e-7), 8)?)))
        else {
            break;
        };
        let is_sum = goal.combine == Combine::Sum && costs.len() > 1;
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
        let better = gains_below(goal.problem, &combined, &level.power(if is_h2 && !is_sum { 2 } else { 1 }), budget)?;
        if better.is_empty() || level.is_zero() {
            (design.globally_optimal, design.lower_bound) = (true, Some(level.to_float()));
            return Ok(());
        }
        let polished = better.into_iter().take(8).filter_map(|point| {
            Some(search.resume(
                &search.descend_from(&goal.problem.gains.with_free(&[point]).to_floats(), budget)?,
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
        let Some(proved) = round_and_prove(goal, &best.gain, Keep::Cost, budget)? else { break };
        let mut moved = Design { lower_bound: design.lower_bound, ..describe(goal, proved, design.method, budget) };
        if set_exact_costs(goal, &costs, &mut moved).is_none_or(|exact| exact >= value) {
            break;
        }
        *design = moved;
    }
    design.notes.extend(
        design
            .value
            .filter(|_| goal.limits.is_empty())
            .map(|value| format!("the exact test could not rule out a cost below {}", float_to_text(value, 7))),
    );
    Ok(())
}
