//! The inverse Hessian of BFGS, updated in place in O(d²). It is empty before the first step.

use crate::numeric::dense::{add_scaled, dot, norm};

/// The least first inverse Hessian, as a multiple of the one that would predict a unit decrease.
const FIRST_REACH: f64 = 200.0;

/// Sets the direction of the next step. The first is that of steepest descent, and one natural size long.
pub(super) fn direction(inverse_hessian: &[f64], scales: &[f64], gradient: &[f64], out: &mut [f64]) {
    if inverse_hessian.is_empty() {
        (0..out.len()).for_each(|i| out[i] = gradient[i] * scales[i]);
        let unit = -norm(out).recip();
        out.iter_mut().zip(scales).for_each(|(step, scale)| *step *= unit * scale);
    } else {
        let rows = inverse_hessian.chunks_exact(gradient.len());
        out.iter_mut().zip(rows).for_each(|(step, row)| *step = -dot(row, gradient));
    }
}

/// Learns from a step and the change of the gradient. `derivative` is the merit's along the step's
/// direction, and `image` is workspace.
pub(super) fn update(
    inverse_hessian: &mut Vec<f64>,
    scales: &[f64],
    derivative: f64,
    [step, change]: [&[f64]; 2],
    image: &mut [f64],
) {
    let (size, curvature) = (step.len(), dot(step, change));
    if curvature <= 0.0 {
        return;
    }
    if inverse_hessian.is_empty() {
        inverse_hessian.resize(size * size, 0.0);
        // Erring long is cheap: a line search corrects it at once, while a short step is learned slowly.
        let length = step.iter().zip(scales).map(|(step, scale)| (step / scale).powi(2)).sum::<f64>() / curvature;
        let length = length.max(-FIRST_REACH / derivative);
        inverse_hessian
            .iter_mut()
            .step_by(size + 1)
            .zip(scales)
            .for_each(|(entry, scale)| *entry = length * scale * scale);
    }
    image
        .iter_mut()
        .zip(inverse_hessian.chunks_exact(size))
        .for_each(|(entry, row)| *entry = dot(row, change) / curvature);
    let stretch = (1.0 + dot(change, image)) / curvature;
    for (i, row) in inverse_hessian.chunks_exact_mut(size).enumerate() {
        add_scaled(row, stretch * step[i] - image[i], step);
        add_scaled(row, -step[i], image);
    }
}
