//! One gain for several discrete plants, by a sequence of LMIs.
//!
//! The Lyapunov inequality has one concave term, `-P B R⁻¹ B'P`. Each step replaces it by its tangent
//! at the last `P`, which is safe, and so stays feasible while the radius and then the cost fall.
//! Reference: Cao, Lam and Sun, "Simultaneous LQ optimal control design for discrete-time systems and
//! sampled-data systems", section 3.

use super::discrete::{Discrete, Ending};
use crate::budget::Budget;
use crate::exact::rational::RationalExt;
use crate::numeric::Mat;
use crate::numeric::dense::{identity, inverse, symmetric_eigen};
use crate::numeric::sdp::lmi::{Affine, Lmi};
use crate::search::Task;
use crate::synthesis::Combine;

const MOST_STEPS: usize = 300;
/// A step that gains less than this share of the cost ends the iteration.
const TOLERANCE: f64 = 1e-5;

struct Iterate {
    gain: Mat,
    p: Vec<Mat>,
    /// The cost, with a penalty for exceeding a limit.
    merit: f64,
}

pub(super) fn iterate(task: &Task<'_>, plants: &[Discrete], radius: f64, budget: &Budget) -> Ending {
    let start = plants.iter().map(|plant| Some(plant.regulator.optimum(budget)?.p)).collect::<Option<Vec<Mat>>>();
    let p = start.ok_or("a plant's Riccati equation has no stabilizing solution: not even state feedback works")?;
    let step = |p: &[Mat], beta: f64| solve(task, plants, p, beta, budget);
    let first = (0..40).map(|doublings| radius * 2f64.powi(doublings)).find_map(|beta| Some((beta, step(&p, beta)?)));
    let (mut beta, mut current) = first.ok_or("the first LMI has no solution at any radius")?;
    let (mut reach, mut checkpoint) = (beta - radius, f64::INFINITY);
    for count in 0..MOST_STEPS {
        if beta <= radius {
            break;
        }
        if count % 10 == 0 && std::mem::replace(&mut checkpoint, beta) - beta < 1e-3 * beta {
            return Err(format!("ILMI stalled with the poles within {beta:.4}, not {radius:.4}"));
        }
        // The paper's OP1 lowers the radius as far as the present tangent allows. A step that fails is halved.
        let attempts = std::iter::successors(Some(reach), |reach| Some(reach / 2.0)).take(8);
        let next = attempts
            .map(|reach| (reach, (beta - reach).max(radius)))
            .find_map(|(reach, beta)| Some((2.0 * reach, beta, step(&current.p, beta)?)));
        (reach, beta, current) = next
            .or_else(|| Some((reach / 64.0, beta, step(&current.p, beta)?)))
            .ok_or_else(|| format!("an LMI failed at radius {beta:.4}"))?;
    }
    if beta > radius {
        return Err(format!("after {MOST_STEPS} steps, ILMI has the poles within {beta:.4}, not {radius:.4}"));
    }
    for _ in 0..MOST_STEPS {
        let Some(next) = step(&current.p, radius).filter(|next| next.merit < current.merit) else { break };
        if std::mem::replace(&mut current, next).merit * (1.0 - TOLERANCE) < current.merit {
            break;
        }
    }
    Ok((current.gain, task.combine.of(plants.iter().zip(&current.p).map(|(plant, p)| plant.cost(p)))))
}

/// The paper's OP2: the least cost under the inequality (14) at radius `beta`, with the tangent at `last`.
fn solve(task: &Task<'_>, plants: &[Discrete], last: &[Mat], beta: f64, budget: &Budget) -> Option<Iterate> {
    let (mut lmi, number) = (Lmi::default(), |value: f64| Mat::from_element(1, 1, value));
    let (ranges, origin) = (&task.problem.gains, task.subspace.origin.to_floats());
    let unit = |at: (usize, usize)| Mat::from_fn(origin.nrows(), origin.ncols(), |i, j| f64::from((i, j) == at));
    let gain = lmi.span(origin.clone(), ranges.free().into_iter().map(unit));
    for at in ranges.free() {
        let entry = gain.map(|term| number(term[at]));
        ranges.entries[at]
            .low
            .iter()
            .for_each(|low| lmi.require_nonnegative(&(entry.clone() - number(low.to_float()))));
        ranges.entries[at]
            .high
            .iter()
            .for_each(|high| lmi.require_nonnegative(&(-entry.clone() + number(high.to_float()))));
    }
    // Costs are measured against the last one, so that the solver's tolerances are relative.
    let size = plants.iter().zip(last).map(|(plant, p)| plant.cost(p)).sum::<f64>().max(f64::MIN_POSITIVE);
    let (overrun, worst) = (lmi.matrix(1, 1), lmi.matrix(1, 1));
    let (mut sum, mut unknowns, mut inequalities) = (Affine::from(number(0.0)), Vec::new(), Vec::new());
    for (plant, x) in plants.iter().zip(last) {
        let (own, n) = (&plant.regulator, x.nrows());
        let level = x.amax().max(f64::MIN_POSITIVE);
        let root = (&own.r / level).cholesky()?.unpack();
        let (p, x, pushed) = (lmi.symmetric(n), x / level, inverse(&root)? * own.b.transpose());
        let (feedback, tangent) = (&gain * &plant.c, &x * pushed.transpose() * &pushed);
        let theta = (&tangent * &p).plus_transpose() - &tangent * &x;
        let weight = -(&(&own.s / level) * &feedback).plus_transpose() + &own.q / level;
        let inequality = Affine::symmetric(&[
            &[&(p.clone() - weight)],
            &[&-(&p * &own.a), &(p.map(|term| term * (beta * beta)) + theta)],
            &[&(&root.transpose() * &feedback), &-(&pushed * &p), &identity(root.nrows()).into()],
        ]);
        lmi.require_semidefinite(&inequality);
        lmi.require_semidefinite(&p);
        // The small trace keeps P bounded where one initial state leaves it free.
        let cost = p.map(|term| number(plant.cost(term) * level / size));
        lmi.require_nonnegative(&(worst.clone() - cost.clone()));
        for (_, limit) in task.limits() {
            lmi.require_nonnegative(&(overrun.clone() - cost.clone() + number(limit * (1.0 - TOLERANCE) / size)));
        }
        sum =
            sum + p.trace().map(|trace| trace * 1e-6) + cost.map(|term| term * f64::from(task.combine == Combine::Sum));
        unknowns.push(p.map(|term| term * level));
        inequalities.push(inequality);
    }
    lmi.require_nonnegative(&overrun);
    let merit = sum
        + worst.map(|term| term * if task.combine == Combine::Max { 1.0 } else { 1e-6 })
        + overrun.map(|term| term * 1e3);
    let solution = lmi.minimize(&merit, budget)?;
    let holds = |inequality: &Affine| {
        symmetric_eigen(&inequality.value(&solution)).is_some_and(|(values, _)| values[0] > -1e-7)
    };
    let p = unknowns.iter().map(|p| p.value(&solution)).collect();
    inequalities.iter().all(holds).then(|| Iterate {
        gain: gain.value(&solution),
        p,
        merit: merit.value(&solution)[0] * size,
    })
}
