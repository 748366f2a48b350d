//! From families of state gains to output feedback: the equations, and the gain that follows where they hold.

use super::transform::{StateFamily, Target, solve};
use super::{Basis, Family, Form, compact};
use crate::algebra::{Expr, Fraction, Polynomial, Symbols, write_polynomials};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{GainSet, System};

/// The parameters of a family in the making, and what its formulas have had to assume so far.
pub(super) struct Draft {
    pub symbols: Symbols,
    /// How many of the symbols came with the plant or the poles. The family's own parameters follow them.
    given: usize,
    pub nonzero: Vec<Polynomial>,
    pub conditions: Vec<Expr>,
}

/// What it takes to find the parameters of a gain, for a plant of numbers.
#[derive(Clone, Debug)]
pub(super) struct Construction {
    /// `A`, `B`, `C` and `D`.
    pub plant: [Matrix; 4],
    /// The family of `(A, B)`, and that of `(A', C')`.
    pub primal: Option<StateFamily>,
    pub dual: Option<StateFamily>,
}

/// The output gain `K` with `K C = state`, and the equations under which that holds.
pub(super) fn through_outputs(
    state: &Matrix<Expr>,
    c: &Matrix<Fraction>,
    draft: &mut Draft,
    budget: &Budget,
) -> Budgeted<(Matrix<Expr>, Vec<Expr>)> {
    if *c == Matrix::identity(c.columns()) {
        return Ok((state.clone(), Vec::new()));
    }
    let inverse = draft.write(&c.generalized_inverse(budget)?, budget)?;
    let redundant = draft.write(&c.transpose().null_space(budget)?.transpose(), budget)?;
    let gain = state * inverse + draft.symbols.matrix('g', state.rows(), redundant.rows()) * redundant;
    Ok((gain, (state * draft.write(&c.null_space(budget)?, budget)?).into_entries()))
}

/// The values of the parameters that [`through_outputs`] adds.
fn redundant_part(gain: &Matrix, c: &Matrix, budget: &Budget) -> Budgeted<Vec<Rational>> {
    Ok((gain * c.transpose().null_space(budget)?.transpose().pseudoinverse(budget)?).into_entries())
}

impl Draft {
    pub fn new(symbols: Symbols) -> Self {
        Self { given: symbols.list.len(), symbols, nonzero: Vec::new(), conditions: Vec::new() }
    }

    /// The matrix as formulas, whose divisors are then assumed not to vanish.
    fn write(&mut self, matrix: &Matrix<Fraction>, budget: &Budget) -> Budgeted<Matrix<Expr>> {
        self.nonzero.extend(self.symbols.divisors(matrix.entries(), budget)?);
        self.symbols.write_all(matrix, budget)
    }

    /// Undoes the loop through `D`, and adds an equation for each fixed entry.
    pub fn finish(
        mut self,
        state_gain: Matrix<Expr>,
        (effective, mut equations): (Matrix<Expr>, Vec<Expr>),
        system: &System,
        gains: &GainSet,
        budget: &Budget,
    ) -> Budgeted<Family> {
        let (mut output_gain, mut notes) = (effective, Vec::new());
        if !system.d.is_zero() {
            let algebraic = (-&(&output_gain * self.write(&system.d, budget)?)).shifted(&Expr::one());
            output_gain = solve(&algebraic, &output_gain, budget)?;
            notes.push(
                "where the output gain's denominator is zero, no output gain makes that state gain's loop".into(),
            );
        }
        equations.extend(
            output_gain
                .positions()
                .filter_map(|at| Some(output_gain[at].minus(&gains.entries[at].fixed()?.clone().into()))),
        );
        equations.retain(|equation| !equation.is_zero());
        self.nonzero.extend(self.symbols.divisors(system.c.entries(), budget)?);
        let divisors = self.symbols.vanishing_factors(self.nonzero, budget)?;
        Ok(Family {
            parameters: self.symbols.list.clone(),
            state_gain,
            output_gain,
            equations,
            nonzero: write_polynomials(&divisors, budget)?,
            conditions: self.conditions,
            solution: None,
            reduction: None,
            free: None,
            notes,
            given: self.given,
            construction: None,
        })
    }
}

/// `None` where a mode outside the target is out of the feedback's reach or sight.
pub(super) fn stabilizing(
    system: &System,
    symbols: &Symbols,
    gains: &GainSet,
    target: &Target,
    (form, basis): (Form, Basis),
    budget: &Budget,
) -> Budgeted<Option<Family>> {
    let (System { a, b, c, d, .. }, mut draft) = (system, Draft::new(symbols.clone()));
    let mut side = |wanted: bool, a: &Matrix<Fraction>, b: &Matrix<Fraction>| match a.as_numbers().zip(b.as_numbers()) {
        _ if !wanted => Ok(None),
        Some((a, b)) if basis == Basis::Staircase => {
            StateFamily::new(&a, &b, target, basis, &mut draft.symbols, budget)
        }
        _ => compact::family(a, b, target, &mut draft, budget),
    };
    let (primal, state) = side(form != Form::Dual, a, b)?.unzip();
    let (dual, injection) = side(form != Form::Primal, &a.transpose(), &c.transpose())?.unzip();
    let (state, output) = match (form, state, injection) {
        (Form::Primal, Some(state), _) => {
            let output = through_outputs(&state, c, &mut draft, budget)?;
            (state, output)
        }
        (Form::Dual, _, Some(injection)) => {
            let (transposed, equations) = through_outputs(&injection, &b.transpose(), &mut draft, budget)?;
            (transposed.transpose() * draft.write(c, budget)?, (transposed.transpose(), equations))
        }
        (Form::Both, Some(state), Some(injection)) => {
            let (gain, mut equations) = through_outputs(&state, c, &mut draft, budget)?;
            // Both families must give the same loop, which the independent columns of C can tell.
            let seen = draft.write(&c.select_columns(&c.independent_columns(budget)?), budget)?;
            equations.extend(((draft.write(b, budget)? * &gain - injection.transpose()) * seen).into_entries());
            (state, (gain, equations))
        }
        _ => return Ok(None),
    };
    draft.nonzero.extend(symbols.divisors(b.entries(), budget)?);
    let construction = match [a, b, c, d].map(Matrix::as_numbers) {
        [Some(a), Some(b), Some(c), Some(d)] if symbols.list.is_empty() => {
            Some(Box::new(Construction { plant: [a, b, c, d], primal, dual }))
        }
        _ => None,
    };
    Ok(Some(Family { construction, ..draft.finish(state, output, system, gains, budget)? }))
}

impl Construction {
    /// The values follow the order in which [`stabilizing`] hands out parameters.
    pub fn parameters_of(&self, gain: &Matrix, is_state_gain: bool, budget: &Budget) -> Halting<Option<Vec<Rational>>> {
        let [_, b, c, d] = &self.plant;
        let (m, n, p) = (b.columns(), b.rows(), c.rows());
        ensure!(
            is_state_gain || gain.shape() == (m, p),
            "the gain is {}×{}, but must be {m}×{n} on the states or {m}×{p} on the outputs",
            gain.rows(),
            gain.columns()
        );
        let effective = match is_state_gain {
            true => Some(gain * c.pseudoinverse(budget)?),
            false => (gain * d).shifted(&Rational::one()).inverse(budget)?.map(|inverse| inverse * gain),
        };
        let Some(effective) = effective else { return Ok(None) };
        let state = if is_state_gain { gain.clone() } else { &effective * c };
        ensure!(
            self.dual.is_none() || state == &effective * c,
            "the gain uses states that are not measured, so it has no parameters in the dual family"
        );
        let mut values = Vec::new();
        for (family, gain) in [(&self.primal, state), (&self.dual, (b * &effective).transpose())] {
            if let Some(family) = family {
                let Some(own) = family.parameters_of(&gain, budget)? else { return Ok(None) };
                values.extend(own);
            }
        }
        values.extend(if self.primal.is_some() {
            redundant_part(&effective, c, budget)?
        } else {
            redundant_part(&effective.transpose(), &b.transpose(), budget)?
        });
        Ok(Some(values))
    }
}
