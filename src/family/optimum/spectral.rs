//! The optimal state feedback through one input, by spectral factorization.
//!
//! With `x = N(s) z` and `u = a(s) z`, the optimal loop's polynomial `c` is the stable one with
//! `|c(iω)|² ∝ [N; a]* W [N; a]`. In discrete time the same holds after `z = (1 + s)/(1 - s)`. A factor of the right
//! side of degree 1 or 2 in `ω²` gives square roots. Otherwise the coefficients of `c` solve quadratic equations, which
//! are a Gröbner basis as they stand, and the stable solution is the real one with the least sum of roots
//! (Kanno and Anai's sum-of-roots method).

use super::derivation::Derivation;
use super::{NoOptimum, Regulator};
use crate::algebra::shape::substitute;
use crate::algebra::univariate::convolve;
use crate::algebra::{Domain, Elimination, Fraction, Polynomial, Univariate, monic_factors, roots};
use crate::budget::Budgeted;
use crate::exact::{Field, Matrix, Rational, Ring};
use crate::family::chains::Chains;

/// The last equation of a triangular system has the degree 2ⁿ⁻¹, which beyond this many states is of no use to anyone.
const MOST_TRIANGULAR: usize = 5;

/// The spectrum of a regulator whose one input reaches every state, and the maps between `c` and the gain.
pub(super) struct Spectrum {
    /// Monic in `ω²`, lowest power first.
    coefficients: Vec<Fraction>,
    factors: Vec<(Vec<Fraction>, usize)>,
    /// The gain is `[c₀ … cₙ₋₁ 1]` times this.
    to_gain: Matrix<Fraction>,
    /// The loop's polynomial is `[K 1]` times this.
    to_polynomial: Matrix<Fraction>,
}

impl Spectrum {
    pub fn new(
        regulator: &Regulator,
        chains: &Chains<Fraction>,
        derivation: &mut Derivation<'_>,
    ) -> Budgeted<Result<Self, NoOptimum>> {
        let (Regulator { a, b, weight }, budget, n) = (regulator, derivation.budget, regulator.a.rows());
        let to_gain = chains.rows.above(&chains.rows.row_range(n - 1..n).times(a, budget)?);
        let states = chains.inverse(a, b, budget)?;
        let open = -&to_gain.row_range(n..n + 1).times(&states, budget)?;
        let mut to_polynomial = states.above(&open).padded(n + 1, n + 1);
        to_polynomial[(n, n)] = Fraction::one();
        if derivation.is_discrete {
            to_polynomial = to_polynomial.times(&bilinear_map(n, [1, 1], [1, -1]), budget)?;
        }
        let gram = to_polynomial.transpose().times(&weight.times(&to_polynomial, budget)?, budget)?;
        let spectrum: Vec<Fraction> =
            (0..=n).map(|power| squared_modulus(n, power, |i, j| gram[(i, j)].clone())).collect();
        if spectrum[0].is_zero() || spectrum[n].is_zero() || has_real_frequency(&spectrum, derivation)? {
            return Ok(Err(
                "the cost does not see a mode on the edge of stability, so no stabilizing gain attains its least value",
            ));
        }
        let scale = spectrum[n].reciprocal();
        let coefficients = spectrum.iter().map(|own| own.times_within(&scale, budget)).collect::<Budgeted<Vec<_>>>()?;
        derivation.assume_values(to_gain.entries().iter().chain(&coefficients))?;
        derivation.assume_nonzero(&coefficients[0])?;
        let factors = monic_factors(&coefficients, &derivation.symbols, budget)?;
        Ok(Ok(Self { coefficients, factors, to_gain, to_polynomial }))
    }

    pub fn has_square_roots(&self) -> bool {
        self.factors.iter().all(|(factor, _)| factor.len() <= 3)
    }

    /// The gain in square roots, where [`Self::has_square_roots`].
    pub fn in_square_roots(&self, derivation: &mut Derivation<'_>) -> Budgeted<Matrix<Fraction>> {
        let mut stable = vec![Fraction::one()];
        for (factor, multiplicity) in &self.factors {
            let mut own = vec![derivation.square_root(&factor[0])?];
            if factor.len() == 3 {
                own.push(derivation.square_root(&factor[1].plus(&own[0].times(&Fraction::integer(2))))?);
            }
            own.push(Fraction::one());
            stable = (0..*multiplicity).fold(stable, |product, _| convolve(&product, &own));
        }
        self.gain(stable, derivation)
    }

    /// The gain, with the entries of `names` that the equations give in place of their formulas.
    pub fn with_equations(
        &self,
        names: &Matrix<Fraction>,
        derivation: &mut Derivation<'_>,
    ) -> Budgeted<Matrix<Fraction>> {
        let (n, budget) = (self.coefficients.len() - 1, derivation.budget);
        let first = derivation.square_root(&self.coefficients[0])?;
        // Every coefficient of a stable polynomial is positive.
        let middle: Vec<usize> = (1..n).map(|_| derivation.fresh(Domain::Positive)).collect();
        let stable = |first: &Fraction, derivation: &Derivation<'_>| -> Vec<Fraction> {
            let unknown = middle.iter().map(|&variable| derivation.symbols.fraction(variable));
            [first.clone()].into_iter().chain(unknown).chain([Fraction::one()]).collect()
        };
        let (c, mut equations) = (stable(&derivation.abbreviate(&first)?, derivation), Vec::new());
        for power in 1..n {
            let wanted = derivation.abbreviate(&self.coefficients[power])?;
            equations.push(squared_modulus(n, power, |i, j| c[i].times(&c[j])).minus(&wanted));
        }
        let equations: Vec<Polynomial> = equations.iter().map(|own| derivation.quotient(own).top).collect();
        let symbols = derivation.symbols.clone();
        let mut system = Elimination::new(&symbols, &equations, &middle, &[], budget)?;
        let mut reduced = system.clone();
        if n <= MOST_TRIANGULAR {
            reduced.solve_linear(1, false, &budget.share(0.5));
            reduced.try_to_triangularize(&derivation.optional.share(0.3));
        }
        if reduced.is_triangular() {
            system = reduced;
        }
        derivation.adopt(&system)?;
        system.equations.iter().try_for_each(|equation| derivation.add_equation(equation, middle[n - 2]))?;
        // The coefficients that stay unknown are written in the gain, so that the unknowns are its entries.
        let mut gain = self.gain(stable(&first, derivation), derivation)?;
        let is_open = |entry: &Fraction| derivation.variables_of([entry]).iter().any(|own| middle.contains(own));
        let row =
            Matrix::from_fn(1, n, |_, j| if is_open(&gain[(0, j)]) { &names[(0, j)] } else { &gain[(0, j)] }.clone());
        let of_gain = row.beside(&Matrix::identity(1)).times(&self.to_polynomial, budget)?;
        let values: Vec<Fraction> =
            (1..n).map(|power| of_gain[(0, power)].times(&of_gain[(0, n)].reciprocal())).collect();
        let left: Vec<_> =
            middle.iter().zip(&values).filter(|(variable, _)| system.unknowns.contains(variable)).collect();
        left.iter().try_for_each(|(variable, value)| derivation.define(**variable, value))?;
        let used = derivation.variables_of(left.iter().map(|(_, value)| *value));
        let entries = (0..n).map(|j| (j, derivation.variables_of([&names[(0, j)]])[0]));
        let unknowns: Vec<(usize, usize)> = entries.filter(|(_, variable)| used.contains(variable)).collect();
        // In continuous time the sum of the roots is a constant less `K B`, and the constant is of no account.
        let is_unknown = |name: &str| unknowns.iter().any(|&(_, own)| symbols.list[own].name == name);
        let constant = values[n - 2].substitute(&|name| is_unknown(name).then(Fraction::zero));
        derivation
            .least
            .push(constant.filter(|_| !derivation.is_discrete).unwrap_or_else(Fraction::zero).minus(&values[n - 2]));
        for &(j, variable) in &unknowns {
            if unknowns.len() > left.len() {
                derivation.add_identity(variable, &gain[(0, j)])?;
            }
            derivation.add_unknowns(&[variable]);
            gain[(0, j)] = names[(0, j)].clone();
        }
        Ok(gain)
    }

    fn gain(&self, stable: Vec<Fraction>, derivation: &Derivation<'_>) -> Budgeted<Matrix<Fraction>> {
        let n = stable.len() - 1;
        let mut polynomial = Matrix::from_entries(1, n + 1, stable);
        if derivation.is_discrete {
            polynomial = polynomial.times(&bilinear_map(n, [-1, 1], [1, 1]), derivation.budget)?;
        }
        let scale = polynomial[(0, n)].reciprocal();
        polynomial
            .times(&self.to_gain, derivation.budget)?
            .try_map(|entry| entry.times_within(&scale, derivation.budget))
    }
}

/// The coefficient of `ω` to twice this power in `Σ product(i, j) (-iω)ⁱ (iω)ʲ`, for a symmetric `product`.
pub(super) fn squared_modulus(degree: usize, power: usize, product: impl Fn(usize, usize) -> Fraction) -> Fraction {
    let term = |i: usize| {
        if (i + power).is_multiple_of(2) { product(i, 2 * power - i) } else { product(i, 2 * power - i).negated() }
    };
    Fraction::total(((2 * power).saturating_sub(degree)..=degree.min(2 * power)).map(term))
}

/// The matrix that takes a row of coefficients to that of the polynomial at `top(s) / bottom(s)`, cleared of `bottom`.
pub(super) fn bilinear_map(degree: usize, top: [i64; 2], bottom: [i64; 2]) -> Matrix<Fraction> {
    let (units, [top, bottom]) = (Matrix::identity(degree + 1), [top, bottom].map(|own| own.map(Fraction::integer)));
    let images = units.row_iter().flat_map(|unit| substitute(unit, &top, &bottom));
    Matrix::from_entries(degree + 1, degree + 1, images.collect())
}

/// Whether a spectrum of numbers vanishes at a real frequency.
fn has_real_frequency(spectrum: &[Fraction], derivation: &Derivation<'_>) -> Budgeted<bool> {
    let numbers: Option<Vec<Rational>> = spectrum.iter().map(|own| own.as_number().cloned()).collect();
    let Some(numbers) = numbers else { return Ok(false) };
    let roots = roots::isolate(&Univariate::from_rationals(&numbers), derivation.budget)?;
    Ok(roots.iter().any(|root| root.compare(&Rational::zero()).is_gt()))
}
