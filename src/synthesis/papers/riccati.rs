//! Output feedback from a Riccati equation whose weight pays for what the outputs cannot see.
//!
//! With `R̂ = R + B'PB` and the state gain `F`, an output gain `K` costs `G'R̂G` more at each step,
//! where `G = F - KC`. So `P` bounds its cost if the equation's weight exceeds `Q` by that much.
//! Each step is one Riccati equation, O(n³). Convergence is not assured.
//! Reference: Rosinová, Veselý and Kučera, *Kybernetika* 39 (2003), algorithms A, B and C.

use super::discrete::{Discrete, Ending};
use crate::budget::Budget;
use crate::numeric::Mat;
use crate::numeric::dense::{identity, pseudoinverse, square_root, symmetric_part};
use crate::numeric::equations::riccati::{Optimum, Regulator};
use crate::numeric::sdp::lmi::{Affine, Lmi};
use crate::synthesis::Method;

const NO_STATE_FEEDBACK: &str = "the Riccati equation has no stabilizing solution: not even state feedback works";

pub(super) fn solve(method: Method, plant: &Discrete, radius: f64, budget: &Budget) -> Ending {
    let base = Regulator { a: &plant.regulator.a / radius, b: &plant.regulator.b / radius, ..plant.regulator.clone() };
    let inverse = pseudoinverse(&plant.c).ok_or("C is beyond the range of floats")?;
    let unseen = identity(inverse.nrows()) - &inverse * &plant.c;
    let with_weight = |q: Mat| Regulator { q, ..base.clone() };
    let (optimum, gain) = match method {
        Method::RiccatiA | Method::RiccatiB => {
            let outputs = Regulator { s: &base.s * 0.0, ..with_weight(plant.c.transpose() * &plant.c) };
            let optimum = fixed_point(if method == Method::RiccatiA { &outputs } else { &base }, &unseen, budget)?.0;
            let gain = &optimum.gain * inverse;
            (optimum, gain)
        }
        Method::LmiCModified => {
            // The paper's inequality (22) is strict. This margin makes its LMI (17) strictly feasible.
            let margin = identity(unseen.nrows()) * (1e-3 * base.q.amax().max(f64::MIN_POSITIVE));
            let (optimum, surplus) = fixed_point(&with_weight(&base.q + &margin), &unseen, budget)?;
            let gain = output_gain(&base, &optimum, &plant.c, &(surplus + margin), budget)
                .ok_or("the LMI (17) has no solution for this P")?;
            (optimum, gain)
        }
        _ => {
            // Any surplus over Q gives a P that satisfies (16). They are tried from the least cost upwards.
            let size = base.optimum(budget).ok_or(NO_STATE_FEEDBACK)?.p.amax();
            let surpluses = (-12..=12).flat_map(|step| {
                [1.0, 0.03, 1e-3].map(|seen| (&unseen + identity(unseen.nrows()) * seen) * (size * 2f64.powi(step)))
            });
            let mut solved: Vec<(Optimum, Mat)> = surpluses
                .filter_map(|surplus| Some((with_weight(&base.q + &surplus).optimum(budget)?, surplus)))
                .collect();
            solved.sort_by(|a, b| plant.cost(&a.0.p).total_cmp(&plant.cost(&b.0.p)));
            let found = solved.into_iter().find_map(|(optimum, surplus)| {
                output_gain(&base, &optimum, &plant.c, &surplus, budget).map(|gain| (optimum, gain))
            });
            found.ok_or("the LMI (17) has no solution for any P that was tried; it is only a sufficient condition")?
        }
    };
    Ok((gain, plant.cost(&optimum.p)))
}

/// Raises the weight by `G'R̂G` until that settles, and returns the solution with that surplus.
fn fixed_point(base: &Regulator, unseen: &Mat, budget: &Budget) -> Result<(Optimum, Mat), String> {
    let mut optimum = base.optimum(budget).ok_or(NO_STATE_FEEDBACK)?;
    let (first, mut last_change, mut growing) = (optimum.p.trace(), f64::INFINITY, 0);
    for step in 1..100_000 {
        let lost = &optimum.gain * unseen;
        let surplus = symmetric_part(&(lost.transpose() * base.input_weight(&optimum.p) * lost));
        let diverges = |trace: f64| {
            format!("the Riccati iteration diverges: by step {step}, trace P has grown {:.1e} times", trace / first)
        };
        let next = Regulator { q: &base.q + &surplus, ..base.clone() }
            .optimum(budget)
            .ok_or_else(|| diverges(optimum.p.trace()))?;
        let change = (&next.p - &optimum.p).norm();
        if change <= 1e-10 * next.p.norm() {
            return Ok((next, surplus));
        }
        // A converging iteration's steps shrink in the end. These have grown all the way to a huge cost.
        growing = if change >= last_change { growing + 1 } else { 0 };
        if (growing >= 10 && next.p.trace() > 1e6 * first) || next.p.trace() > 1e13 * first {
            return Err(diverges(next.p.trace()));
        }
        (optimum, last_change) = (next, change);
    }
    Err("the Riccati iteration neither settles nor diverges".into())
}

/// The LMI (17): a `K` whose `G'R̂G` is within the surplus, with the most room to spare.
fn output_gain(base: &Regulator, optimum: &Optimum, c: &Mat, surplus: &Mat, budget: &Budget) -> Option<Mat> {
    let mut lmi = Lmi::default();
    let (gain, used) = (lmi.matrix(optimum.gain.nrows(), c.nrows()), lmi.matrix(1, 1));
    let root = square_root(&base.input_weight(&optimum.p))?.transpose();
    // Measured against the surplus, G must have a norm of at most 1.
    let whitening = crate::numeric::dense::inverse(&surplus.clone().cholesky()?.unpack())?.transpose();
    let g = &(&root * &(-(&gain * c) + optimum.gain.clone())) * &whitening;
    lmi.require_semidefinite(&Affine::symmetric(&[
        &[&used.times_identity(c.ncols())],
        &[&g, &used.times_identity(root.nrows())],
    ]));
    let solution = lmi.minimize(&used, budget)?;
    (crate::numeric::dense::spectral_norm(&g.value(&solution)) <= 1.0).then(|| gain.value(&solution))
}
