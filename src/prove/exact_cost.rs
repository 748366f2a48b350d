//! `lqr`, or the square of `h2`, exactly: at one gain, or as a rational function of one free gain.
//!
//! The cost is the squared H2 norm of a transfer matrix `N / χ`, and both are affine in the gain. Routh's table
//! integrates the spectrum `trace N(-s)' W N(s)` over `χ(s) χ(-s)`, at enough gains to interpolate.
//! Reference: Åström, *Introduction to Stochastic Control Theory*, chapter 5.

use crate::algebra::routh::spectral_integral;
use crate::algebra::shape::substitute;
use crate::algebra::univariate::convolve;
use crate::algebra::{RationalFunction, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, ratio, whole};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{GainSet, Plant};
use crate::numeric::Time;
use crate::threads;

/// The integers grow with the number of states. Up to this many, the work takes seconds at most.
pub(crate) const MOST_STATES: usize = 24;

/// The cost of a stabilizing gain. `None` where it is infinite.
pub(crate) fn cost_at(plant: &Plant, gain: &Matrix, is_h2: bool, budget: &Budget) -> Budgeted<Option<Rational>> {
    let Some(transfer) = Transfer::new(plant, gain, is_h2, budget)?.filter(Transfer::is_strictly_proper) else {
        return Ok(None);
    };
    let (spectrum, spectrum_scale) = clear_denominators(&transfer.spectrum(&transfer, budget)?);
    let (chi, scale) = clear_denominators(&transfer.denominator);
    let integral = spectral_integral(&chi, &spectrum, budget)?.filter(|(_, bottom)| !bottom.is_zero());
    Ok(integral.map(|(top, bottom)| ratio(&(&top * &scale.power(2)), &(&bottom * &spectrum_scale))))
}

/// The cost as a function of the one free gain. `None` where it is infinite almost everywhere.
pub(crate) fn quadratic_cost(
    plant: &Plant,
    gains: &GainSet,
    is_h2: bool,
    budget: &Budget,
) -> Budgeted<Option<RationalFunction>> {
    // The loop is ill-posed for at most one gain, so one of these two pairs of gains is well-posed.
    let at = |value: i64| Transfer::new(plant, &gains.with_free(&[Rational::integer(value)]), is_h2, budget);
    let pair = |origin: i64| -> Budgeted<_> {
        let mut ends = each(plant, vec![origin, origin + 1], at)?.into_iter().flatten();
        Ok(ends.next().zip(ends.next()).map(|(first, second)| (origin, first, second)))
    };
    let Some((origin, first, second)) = &pair(0)?.map_or_else(|| pair(2), |found| Ok(Some(found)))? else {
        return Ok(None);
    };
    let order = first.denominator.len() - 1;
    if !first.is_strictly_proper() || !second.is_strictly_proper() {
        return Ok(None);
    }
    let pairs = vec![(first, first), (first, second), (second, second)];
    let spectra = each(plant, pairs, |(left, right)| left.spectrum(right, budget))?;
    let (spectra, spectrum_scale) = clear_denominators(spectra.iter().flatten());
    let (denominators, scale) = clear_denominators(first.denominator.iter().chain(&second.denominator));
    let integral = |step: i64| {
        let spectrum = blend(&spectra, &[(1 - step).pow(2), 2 * (1 - step) * step, step * step]);
        spectral_integral(&blend(&denominators, &[1 - step, step]), &spectrum, budget)
    };
    // A gain that puts a zero in Routh's table is skipped. If any gain is stable, at most `order²` gains do so.
    let (count, mut run) = (order as i64 + 2, None);
    for start in (0..=order.pow(2) as i64).map(|attempt| 1 + attempt * count) {
        let values: Option<Vec<_>> = each(plant, (start..start + count).collect(), integral)?.into_iter().collect();
        run = values.map(|values| (start, values));
        if run.is_some() {
            break;
        }
    }
    let Some((start, values)) = run else { return Ok(None) };
    let (tops, bottoms) = values.into_iter().unzip();
    let [top, bottom] = [tops, bottoms].map(|values| Univariate::through(start + origin, values));
    let (top, bottom) = (top.scaled(&scale.power(2)), bottom.scaled(&spectrum_scale));
    let mut coefficients = [top.coefficients(), bottom.coefficients()].concat();
    Int::remove_content(&mut coefficients);
    let bottom = Univariate::new(coefficients.split_off(top.coefficients().len()));
    Ok(Some(RationalFunction { top: Univariate::new(coefficients), bottom }).filter(|cost| !cost.bottom.is_zero()))
}

/// Does the work on all threads, unless the plant is so small that they would wake too late.
fn each<I: Send, T: Send>(
    plant: &Plant,
    items: Vec<I>,
    work: impl Fn(I) -> Budgeted<T> + Sync + Send,
) -> Budgeted<Vec<T>> {
    threads::map(items, plant.states() < 8, work).into_iter().collect()
}

/// The weighted sum of lists of one length, which stand end to end.
fn blend(lists: &[Int], weights: &[i64]) -> Vec<Int> {
    let length = lists.len() / weights.len();
    let terms = |i: usize| lists[i..].iter().step_by(length).zip(weights);
    (0..length).map(|i| Int::total(terms(i).map(|(entry, &weight)| entry * &Int::integer(weight)))).collect()
}

fn alternating(power: usize, value: Int) -> Int {
    if power % 2 == 1 { -&value } else { value }
}

/// A continuous transfer matrix whose squared H2 norm is the cost. Row `i` holds the coefficients of `sⁱ`.
struct Transfer {
    denominator: Vec<Rational>,
    numerators: Matrix<Int>,
    /// The numerators times the cost's weight.
    weighted: Matrix<Int>,
    /// The rational factors that turn the stored integers back into the true coefficients.
    units: [Rational; 2],
}

impl Transfer {
    /// `None` where the loop is ill-posed.
    fn new(plant: &Plant, gain: &Matrix, is_h2: bool, budget: &Budget) -> Budgeted<Option<Self>> {
        let algebraic = (gain * &plant.d).shifted(&Rational::one());
        let Some(inverse) = algebraic.inverse(budget)? else { return Ok(None) };
        let (n, effective) = (plant.states(), inverse * gain);
        let (feedback, leak) = (&effective * &plant.c, &effective * &plant.d21);
        let (input, output, direct, weight) = if is_h2 {
            (
                &plant.b1 - &plant.b * &leak,
                &plant.c1 - &plant.d12 * &feedback,
                &plant.d11 - &plant.d12 * leak,
                Matrix::identity(plant.c1.rows()),
            )
        } else {
            let start = plant.x0.clone().unwrap_or_else(|| Matrix::identity(n).column_range(0..plant.own_states));
            let (direct, weight) = (Matrix::zeros(n + plant.inputs(), start.columns()), plant.joint_weight());
            (start, Matrix::identity(n).above(&-&feedback), direct, weight)
        };
        let closed = plant.under(&feedback);
        let ((input, input_scale), (weight, weight_scale)) = (input.integer_multiple(), weight.integer_multiple());
        let (outputs, output_scale) = output.beside(&direct.scaled(&whole(&input_scale))).integer_multiple();
        let (output, direct) = (outputs.column_range(0..n), outputs.column_range(n..outputs.columns()));
        // Horner's rule gives the adjugate of sI - E. Times the denominators of all rows, it has integer entries.
        let (mut chi, (rows, row_scales)) = (closed.characteristic_multiple(budget)?, closed.integer_rows());
        let (mut state, mut numerators) = (Matrix::zeros(n, input.columns()), Vec::new());
        for coefficient in chi.iter().rev() {
            budget.check()?;
            numerators.insert(0, &output * &state + direct.scaled(coefficient));
            let moved = &rows * &state;
            state = Matrix::from_fn(n, input.columns(), |i, j| moved[(i, j)].divided_exactly(&row_scales[i]))
                + input.scaled(coefficient);
        }
        let content = Int::content(numerators.iter().flat_map(Matrix::entries)).max(Int::one());
        let numerators: Vec<_> =
            numerators.iter().map(|term| term.map(|entry| entry.divided_exactly(&content))).collect();
        let weighted: Vec<_> = numerators.iter().map(|term| &weight * term).collect();
        let [mut numerators, mut weighted] = [numerators, weighted]
            .map(|terms| Matrix::from_fn(n + 1, terms[0].entries().len(), |i, j| terms[i].entries()[j].clone()));
        let lead = algebraic.determinant(budget)?.over(&whole(&chi[n]));
        if plant.time() == Time::Discrete {
            // Under z = (1 + s)/(1 - s), the norm on the circle is that of √2 G/(1 + s) on the axis.
            let (plus, minus) = ([1, 1].map(Int::integer), [1, -1].map(Int::integer));
            let images: Vec<Vec<Int>> =
                Matrix::identity(n + 1).row_iter().map(|unit| substitute(unit, &plus, &minus)).collect();
            let map = Matrix::from_fn(n + 1, n + 1, |i, j| images[j][i].clone()).padded(n + 2, n + 1);
            (numerators, weighted) = (&map * numerators, map.scaled(&Int::integer(2)) * weighted);
            chi = convolve(&substitute(&chi, &plus, &minus), &plus);
        }
        let unit = lead.times(&ratio(&content, &(&input_scale * &output_scale)));
        Ok(Some(Self {
            denominator: chi.iter().map(|coefficient| whole(coefficient).times(&lead)).collect(),
            numerators,
            weighted,
            units: [unit.clone(), unit.over(&whole(&weight_scale))],
        }))
    }

    fn is_strictly_proper(&self) -> bool {
        self.numerators.row(self.denominator.len() - 1).iter().all(Int::is_zero)
    }

    /// The even coefficients of `trace N(-s)' W N(s)`, with one `N` from each. Both are strictly proper.
    fn spectrum(&self, other: &Self, budget: &Budget) -> Budgeted<Vec<Rational>> {
        let (order, unit) = (self.denominator.len() - 1, self.units[0].times(&other.units[1]));
        let product = |i: usize, j: usize| {
            let pairs = self.numerators.row(i).iter().zip(other.weighted.row(j));
            alternating(j, Int::total(pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b)))
        };
        let coefficient = |even: usize| {
            let powers = (even + 1).saturating_sub(order)..order.min(even + 1);
            budget.check().map(|()| whole(&Int::total(powers.map(|i| product(i, even - i)))).times(&unit))
        };
        (0..2 * order).step_by(2).map(coefficient).collect()
    }
}
