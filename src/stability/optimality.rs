//! With one free gain, the proof that no gain has a lower `lqr` or `h2` cost than a given level.
//!
//! The cost is then a rational function `J(k)`. Between the real roots of `J(k) - level` and the
//! edges of stability it stays on one side of the level, so one rational point settles each piece.
//! This covers the ends of the stable intervals and infinity, which the roots of `J'` would not.

use crate::algebra::shape::Shape;
use crate::algebra::univariate::convolve;
use crate::algebra::{Univariate, roots};
use crate::budget::{Budget, Budgeted};
use crate::certificate::{boundaries, breaks_a_bound, factors, is_good};
use crate::exact::rational::RationalExt;
use crate::exact::rational::clear_denominators;
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{GainSet, Plant, StaticProblem};
use crate::numeric::Time;

/// A quotient of polynomials in the gain.
#[derive(Clone)]
pub(crate) struct RationalFunction {
    top: Univariate,
    bottom: Univariate,
}

impl RationalFunction {
    pub fn constant(value: &Rational) -> Self {
        Self { top: Univariate::new(vec![value.numerator()]), bottom: Univariate::new(vec![value.denominator()]) }
    }

    /// The value as a float, rounded only once. `None` at a zero of the denominator.
    pub fn at(&self, gain: &Rational) -> Option<f64> {
        let [top, bottom] = [&self.top, &self.bottom].map(|polynomial| {
            polynomial.to_rationals().iter().rev().fold(Rational::zero(), |sum, term| sum.times(gain).plus(term))
        });
        (!bottom.is_zero()).then(|| top.over(&bottom).to_float())
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            top: self.top.times(&other.bottom).plus(&other.top.times(&self.bottom)),
            bottom: self.bottom.times(&other.bottom),
        }
    }

    /// A function that is nowhere above the square root, and touches it where that is `root`.
    /// It is `J` over two of Heron's steps from `root`, each of which errs high.
    pub fn below_square_root(&self, root: &Rational) -> Self {
        let (c, d) = (root.numerator(), root.denominator());
        let (j, unit) = (self.top.scaled(&d.power(2)), self.bottom.scaled(&c.power(2)));
        let (sum, product) = (j.plus(&unit), j.times(&unit).scaled(&Int::integer(4)));
        Self { top: j.times(&sum).scaled(&(&c << 2)), bottom: sum.power(2).plus(&product).scaled(&d) }
    }
}

/// `lqr`, or the square of `h2`, as a function of the free gain. `None` where it is infinite almost everywhere.
pub(crate) fn quadratic_cost(
    plant: &Plant,
    gains: &GainSet,
    is_h2: bool,
    budget: &Budget,
) -> Budgeted<Option<RationalFunction>> {
    // The loop's numerators and its denominator are affine in the gain, so two well-posed gains fix them.
    let at = |value: i64| transfer(plant, &gains.with_free(&[Rational::integer(value)]), is_h2, budget);
    let pair = |origin: i64| -> Budgeted<_> {
        Ok(at(origin)?.zip(at(origin + 1)?).map(|(first, second)| (origin, first, second)))
    };
    let Some((origin, first, second)) = &pair(0)?.map_or_else(|| pair(2), |found| Ok(Some(found)))? else {
        return Ok(None);
    };
    let order = first.denominator.len() - 1;
    if [first, second].iter().any(|end| end.numerators.row(order).iter().any(|entry| !entry.is_zero())) {
        return Ok(None);
    }
    let gram = (first.numerators.above(&second.numerators)) * first.weighted.above(&second.weighted).transpose();
    let (gram, gram_scale) = gram.integer_multiple();
    let (denominators, scale) = clear_denominators(first.denominator.iter().chain(&second.denominator));
    let (start, mut tops, mut bottoms) = (-(order as i64) / 2, Vec::new(), Vec::new());
    for step in start..start + order as i64 + 2 {
        let shares = [Int::integer(1 - step), Int::integer(step)];
        let chi: Vec<Int> = (0..=order)
            .map(|i| &(&shares[0] * &denominators[i]) + &(&shares[1] * &denominators[order + 1 + i]))
            .collect();
        let signed = |power: usize, value: Int| if power % 2 == 1 { -&value } else { value };
        let spectrum = |even: usize| {
            let pairs = gram.positions().filter(|(i, j)| i % (order + 1) + j % (order + 1) == even);
            Int::total(pairs.map(|(i, j)| {
                signed(j % (order + 1), &(&shares[i / (order + 1)] * &shares[j / (order + 1)]) * &gram[(i, j)])
            }))
        };
        // With χ(s) x(-s) + χ(-s) x(s) equal to the spectrum, the cost is x's leading coefficient over χ's.
        let mut system = Matrix::from_fn(order, order, |i, j| {
            signed(j, chi.get((2 * i).wrapping_sub(j)).cloned().unwrap_or_default())
        });
        bottoms.push(&(&system.clone().determinant(budget)? * &chi[order]) * &(&gram_scale << 1));
        (0..order).for_each(|i| system[(i, order - 1)] = spectrum(2 * i));
        tops.push(&system.determinant(budget)? * &scale.power(2));
    }
    let [top, bottom] = [tops, bottoms].map(|values| Univariate::through(start + origin, values));
    let mut coefficients = [top.coefficients(), bottom.coefficients()].concat();
    Int::remove_content(&mut coefficients);
    let bottom = Univariate::new(coefficients.split_off(top.coefficients().len()));
    Ok(Some(RationalFunction { top: Univariate::new(coefficients), bottom }).filter(|cost| !cost.bottom.is_zero()))
}

/// A continuous transfer matrix whose squared H2 norm is the cost. Row `i` holds the coefficients of `sⁱ`.
struct Transfer {
    denominator: Vec<Rational>,
    numerators: Matrix,
    /// The numerators times the cost's weight.
    weighted: Matrix,
}

fn transfer(plant: &Plant, gain: &Matrix, is_h2: bool, budget: &Budget) -> Budgeted<Option<Transfer>> {
    let algebraic = (gain * &plant.d).shifted(&Rational::one());
    let Some(inverse) = algebraic.inverse(budget)? else { return Ok(None) };
    let (n, effective, lead) = (plant.states(), inverse * gain, algebraic.determinant(budget)?);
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
    let closed = &plant.a - &plant.b * feedback;
    let mut denominator: Vec<Rational> =
        closed.characteristic(budget)?.iter().map(|coefficient| coefficient.times(&lead)).collect();
    // Horner's rule for the adjugate of sI - E, applied to the input matrix.
    let (mut state, mut numerators, mut weighted) = (Matrix::zeros(n, input.columns()), Vec::new(), Vec::new());
    for coefficient in denominator.iter().rev() {
        budget.check()?;
        let numerator = &output * &state + direct.scaled(coefficient);
        weighted.insert(0, (&weight * &numerator).into_entries());
        numerators.insert(0, numerator.into_entries());
        state = &closed * state + input.scaled(coefficient);
    }
    let [mut numerators, mut weighted] =
        [numerators, weighted].map(|rows| Matrix::from_fn(n + 1, rows[0].len(), |i, j| rows[i][j].clone()));
    if plant.time() == Time::Discrete {
        // Under z = (1 + s)/(1 - s), the norm on the circle is that of √2 G/(1 + s) on the axis.
        let disc = Shape::Disc { radius: Rational::one() };
        let images: Vec<Vec<Rational>> = Matrix::identity(n + 1).row_iter().map(|unit| disc.to_hurwitz(unit)).collect();
        let map = Matrix::from_fn(n + 1, n + 1, |i, j| images[j][i].clone()).padded(n + 2, n + 1);
        (numerators, weighted) = (&map * numerators, map.scaled(&Rational::integer(2)) * weighted);
        denominator = convolve(&disc.to_hurwitz(&denominator), &[Rational::one(), Rational::one()]);
    }
    Ok(Some(Transfer { denominator, numerators, weighted }))
}

/// Good gains at which every one of the costs is below the level. Where there are none, the level
/// is a lower bound on the largest of them.
pub(crate) fn gains_below(
    problem: &StaticProblem<'_>,
    costs: &[RationalFunction],
    level: &Rational,
    budget: &Budget,
) -> Budgeted<Vec<Rational>> {
    let factors = factors(problem, budget)?;
    let excesses: Vec<RationalFunction> =
        costs.iter().map(|cost| cost.plus(&RationalFunction::constant(&-level))).collect();
    let edges = boundaries(&factors, &problem.outer, &problem.gains, budget)?
        .into_iter()
        .map(|boundary| boundary.restricted(&[]));
    let walls: Vec<Univariate> = edges.chain(excesses.iter().map(|excess| excess.top.clone())).collect();
    let mut below = Vec::new();
    for sample in roots::samples(&roots::cuts(&walls, budget)?) {
        let is_low = excesses.iter().all(|excess| excess.top.sign_at(&sample) * excess.bottom.sign_at(&sample) <= 0);
        let point = [sample];
        if is_low && !breaks_a_bound(&problem.gains, &point) && is_good(&factors, &problem.outer, &point, budget)? {
            below.extend(point);
        }
    }
    Ok(below)
}
