//! The optimal state feedback of one independent part, from its Riccati equation.
//!
//! Every real symmetric solution `P` lies below the stabilizing one. So that one has the greatest `trace P`, and in
//! continuous time the least sum of poles.

use super::algebraic::{self, Candidates};
use super::derivation::Derivation;
use super::spectral::Spectrum;
use super::{Entry, Regulator, Solved};
use crate::algebra::{Domain, Elimination, Fraction, Inequalities, Polynomial};
use crate::budget::Budgeted;
use crate::exact::{Matrix, Ring};
use crate::family::chains::Chains;

/// A Riccati equation has 2ⁿ solutions or more, so beyond this many states its Gröbner basis is not tried.
const MOST_STATES: usize = 7;

/// `names` has a symbol for each entry of the gain.
pub(super) fn solve(
    regulator: &Regulator,
    names: &Matrix<Fraction>,
    derivation: &mut Derivation<'_>,
) -> Budgeted<Solved> {
    let (Regulator { a, b, .. }, budget) = (regulator, derivation.budget);
    let chains = Chains::with_symbols(a, b, budget)?;
    let mut hidden = Inequalities::new(&derivation.symbols, &derivation.nonzero);
    let modes = chains.hidden_dynamics(a, budget)?.characteristic_polynomial(budget)?;
    hidden.require_roots_in(&derivation.stable_shape(), &modes, budget)?;
    let Some(conditions) = hidden.polynomials(budget)? else {
        return Ok(Err("no input reaches an unstable mode, so every gain has an infinite cost"));
    };
    let conditions: Vec<Fraction> = conditions.into_iter().map(|own| derivation.fraction(own)).collect();
    derivation.conditions.extend(conditions);
    if b.columns() == 0 {
        return Ok(Ok(Matrix::from_entries(0, a.rows(), Vec::new())));
    }
    let spectrum = match b.columns() == 1 && chains.hidden.rows() == 0 {
        true => match Spectrum::new(regulator, &chains, derivation)? {
            Ok(spectrum) => Some(spectrum),
            Err(reason) => return Ok(Err(reason)),
        },
        false => None,
    };
    let wants_numbers = !derivation.has_symbols() && a.rows() <= MOST_STATES;
    let riccati =
        (wants_numbers || spectrum.is_none()).then(|| Riccati::new(regulator, names, derivation)).transpose()?;
    let candidates = riccati.as_ref().filter(|_| wants_numbers).map(|own| own.candidates(derivation));
    let numbers = match candidates.map(|own| algebraic::optimum(&own, names, derivation)).transpose()?.flatten() {
        Some(Some(numbers)) if algebraic::is_stabilizing(regulator, &numbers, derivation)? => Some(numbers),
        Some(_) => {
            return Ok(Err("the Riccati equation has no stabilizing solution, so no gain attains the least cost"));
        }
        None => None,
    };
    let formulas = match (&spectrum, &numbers, riccati) {
        (Some(spectrum), ..) if spectrum.has_square_roots() => spectrum.in_square_roots(derivation)?,
        (_, Some(numbers), _) if algebraic::is_plainer(numbers, spectrum.is_some()) => {
            algebraic::formulas(numbers, names, derivation)?
        }
        (Some(spectrum), ..) => spectrum.with_equations(names, derivation)?,
        (None, _, riccati) => riccati.expect("it is built where there is no spectrum").reduce(names, derivation)?,
    };
    Ok(Ok(Entry::matrix(&formulas, numbers.as_ref())))
}

/// The equations between the gain and the upper triangle of `P`.
struct Riccati {
    equations: Vec<Fraction>,
    /// The variables of `P`, and then those of the gain.
    unknowns: Vec<usize>,
    least: Fraction,
    states: usize,
}

impl Riccati {
    fn new(
        Regulator { a, b, weight }: &Regulator,
        gain: &Matrix<Fraction>,
        derivation: &mut Derivation<'_>,
    ) -> Budgeted<Self> {
        let (n, all, budget) = (a.rows(), weight.rows(), derivation.budget);
        budget.check_memory((n as f64).powi(4) * 1e3)?;
        let upper: Vec<(usize, usize)> = a.positions().filter(|(i, j)| i <= j).collect();
        let name = |&(i, j): &(usize, usize)| derivation.symbols.fresh(&format!("P{}_{}", i + 1, j + 1), Domain::Real);
        let mut unknowns: Vec<usize> = upper.iter().map(name).collect();
        let place = |i: usize, j: usize| upper.partition_point(|&at| at < (i.min(j), i.max(j)));
        let p = Matrix::from_fn(n, n, |i, j| derivation.symbols.fraction(unknowns[place(i, j)]));
        // The cost of one instant plus the change of x'Px is a form in [x; u], which vanishes along u = -K x.
        let dynamics = a.beside(b);
        let rates = p.times(&dynamics, budget)?;
        let form = match derivation.is_discrete {
            true => weight + dynamics.transpose().times(&rates, budget)? - p.padded(all, all),
            false => weight + rates.padded(all, all) + rates.transpose().padded(all, all),
        };
        let input_weight = form.block(n..all, n..all).times(gain, budget)?;
        let by_input = form.block(n..all, 0..n) - &input_weight;
        let by_state = form.block(0..n, 0..n) - gain.transpose().times(&input_weight, budget)?;
        unknowns.extend(derivation.variables_of(gain.entries()));
        Ok(Self {
            equations: upper.iter().map(|&at| by_state[at].clone()).chain(by_input.into_entries()).collect(),
            least: if derivation.is_discrete { p.trace() } else { b.times(gain, budget)?.trace() }.negated(),
            unknowns,
            states: n,
        })
    }

    fn polynomials(&self, derivation: &Derivation<'_>) -> Vec<Polynomial> {
        self.equations.iter().map(|equation| derivation.quotient(equation).top).collect()
    }

    fn candidates(&self, derivation: &Derivation<'_>) -> Candidates {
        Candidates {
            equations: self.polynomials(derivation),
            unknowns: self.unknowns.clone(),
            nonzero: Vec::new(),
            positive: Vec::new(),
            least: derivation.quotient(&self.least),
        }
    }

    /// Solves for `P` first, so that what stays unknown is the gain.
    fn reduce(self, gain: &Matrix<Fraction>, derivation: &mut Derivation<'_>) -> Budgeted<Matrix<Fraction>> {
        let (symbols, budget) = (derivation.symbols.clone(), derivation.budget);
        let mut system =
            Elimination::new(&symbols, &self.polynomials(derivation), &self.unknowns, &derivation.nonzero, budget)?;
        if self.states <= MOST_STATES {
            system.solve_linear(gain.entries().len(), false, &budget.share(0.4));
            system.solve_linear(0, false, &derivation.optional.share(0.5));
            system.try_to_triangularize(&derivation.optional);
        }
        derivation.adopt(&system)?;
        if let ([equation], &[unknown]) = (system.equations.as_slice(), system.unknowns.as_slice()) {
            let slope = slope_at_least_root(equation, unknown, &self.least, &system, derivation);
            if let Some(root) = derivation.root(equation, unknown, slope)? {
                return derivation.define(unknown, &root).map(|()| gain.clone());
            }
        }
        derivation.leave_open(&system, self.least).map(|()| gain.clone())
    }
}

/// The sign of a quadratic's slope at the root where `least` is less, if `least` is linear with a slope of known sign.
fn slope_at_least_root(
    quadratic: &Polynomial,
    unknown: usize,
    least: &Fraction,
    system: &Elimination<'_>,
    derivation: &Derivation<'_>,
) -> Option<i32> {
    let put_in = |formula: Fraction, (variable, value): &(usize, crate::algebra::Quotient)| {
        let own = &derivation.symbols.list[*variable].name;
        formula.substitute(&|name| (name == own).then(|| derivation.fraction(value.clone())))
    };
    let least = derivation.quotient(&system.solved.iter().try_fold(least.clone(), put_in)?);
    (least.top.degree_in(unknown) == 1 && least.bottom.degree_in(unknown) == 0).then_some(())?;
    let lead = |own: &Polynomial| derivation.symbols.sign(&own.coefficients_in(unknown).pop()?);
    Some(-lead(&least.top)? * lead(&least.bottom)? * lead(quadratic)?)
}
