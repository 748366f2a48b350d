//! Realizing one state gain `F` for all plants from the output samples of the period before.
//!
//! With the samples `Y = C₀x + D₀u` and the next state `Φx + Γu`, the gain `L` must give `L Y = F x⁺`
//! wherever `u = -F x`. An error in the held input then decays by `FΓ - L D₀`: a pole that Werner and
//! Furuta's (17) hides, and that can be unstable. The lifted plant keeps it, so the proof covers it.

use super::realization::Realization;
use crate::numeric::Mat;
use crate::numeric::dense::{from_blocks, identity, pseudoinverse};
use crate::search::Task;

/// Two gains `L`: the least one that solves the paper's equation, and one that also puts the hidden pole at zero.
pub(super) fn realize(task: &Task<'_>, state_gain: &Mat) -> Vec<Realization> {
    let (m, n) = state_gain.shape();
    // For these combinations of state and held input, the samples and the next input that they should give.
    let equations = |signals: Mat| {
        let (mut samples, mut wanted) = (Mat::zeros(task.plants[0].gain_shape().1, 0), Mat::zeros(m, 0));
        for plant in task.problem.plants.iter() {
            let next = plant.a.column_range(0..n).beside(&plant.b).to_floats() * &signals;
            samples = from_blocks(&[&[&samples, &next.rows(n, next.nrows() - n).into()]]);
            wanted = from_blocks(&[&[&wanted, &(state_gain * next.rows(0, n))]]);
        }
        (samples, wanted)
    };
    let (on_the_law, for_any_input) =
        (equations(from_blocks(&[&[&identity(n)], &[&-state_gain]])), equations(identity(n + m)));
    let solve = |(samples, wanted): &(Mat, Mat)| {
        let (gain, (samples, wanted)) = (wanted * pseudoinverse(samples)?, &on_the_law);
        let misfit = (&gain * samples - wanted).norm() / wanted.norm().max(f64::MIN_POSITIVE);
        Some(Realization { gain, penalty: None, misfit, least_misfit: misfit })
    };
    [&on_the_law, &for_any_input].into_iter().filter_map(solve).collect()
}
