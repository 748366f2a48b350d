//! The check that the weights of a quadratic cost are positive semidefinite.

use super::Plant;
use crate::error::{Result, bail, ensure};
use crate::exact::decimal::float_to_text;
use crate::numeric::Mat;
use crate::numeric::dense::{from_blocks, symmetric_eigen};

pub(super) fn check_weights(plant: &Plant) -> Result<()> {
    let (q, r) = (plant.q.to_floats(), plant.r.to_floats());
    check_semidefinite("Q", &q)?;
    check_semidefinite("R", &r)?;
    if plant.s.is_zero() {
        return Ok(());
    }
    let s = plant.s.to_floats();
    check_semidefinite("the joint weight [Q S; S' R]", &from_blocks(&[&[&q, &s], &[&s.transpose(), &r]]))
}

/// Allows for the rounding of a weight that was computed, such as `C'C`.
fn check_semidefinite(name: &str, weight: &Mat) -> Result<()> {
    let n = weight.nrows();
    let slack = 1e3 * f64::EPSILON * n as f64 * weight.amax();
    if let Some(i) = (0..n).find(|&i| weight[(i, i)] < -slack) {
        bail!(
            "{name} must be positive semidefinite, but its diagonal entry {} is {}",
            i + 1,
            float_to_text(weight[(i, i)], 6)
        );
    }
    let mut above = (0..n)
        .flat_map(|j| (0..j).map(move |i| (i, j)))
        .filter(|&(i, j)| weight[(i, j)] != 0.0 || weight[(j, i)] != 0.0)
        .peekable();
    if above.peek().is_none() {
        return Ok(());
    }
    if let Some((i, j)) = above.find(|&(i, j)| (weight[(i, j)] - weight[(j, i)]).abs() > slack) {
        bail!("{name} must be symmetric, but its entries ({0}, {1}) and ({1}, {0}) differ", i + 1, j + 1);
    }
    let least = symmetric_eigen(weight).map_or(0.0, |(values, _)| values[0]);
    ensure!(
        least >= -slack,
        "{name} must be positive semidefinite, but has the eigenvalue {}",
        float_to_text(least, 6)
    );
    Ok(())
}
