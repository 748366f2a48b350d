//! From families of state gains to output feedback: the equations, and the gain that follows where they hold.

use super::parameters::Parameters;
use super::transform::{StateFamily, Target, solve};
use super::{Family, Form};
use crate::algebra::Expr;
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, ensure};
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{GainSet, Plant};

/// What it takes to find a gain's parameters.
#[derive(Clone, Debug)]
pub(super) struct Construction {
    pub plant: Plant,
    /// The family of `(A, B)`, and that of `(A', C')`.
    pub primal: Option<StateFamily>,
    pub dual: Option<StateFamily>,
}

/// The output gain `K` with `K C = state`, and the equations under which that holds.
pub(super) fn through_outputs(
    state: &Matrix<Expr>,
    c: &Matrix,
    parameters: &mut Parameters,
    budget: &Budget,
) -> Budgeted<(Matrix<Expr>, Vec<Expr>)> {
    if *c == Matrix::identity(c.columns()) {
        return Ok((state.clone(), Vec::new()));
    }
    let redundant = c.transpose().null_space(budget)?.transpose();
    let gain = state * c.pseudoinverse(budget)?.lift()
        + parameters.matrix('g', state.rows(), redundant.rows()) * redundant.lift();
    Ok((gain, (state * c.null_space(budget)?.lift()).into_entries()))
}

/// The values of the parameters that [`through_outputs`] adds.
fn redundant_part(gain: &Matrix, c: &Matrix, budget: &Budget) -> Budgeted<Vec<Rational>> {
    Ok((gain * c.transpose().null_space(budget)?.transpose().pseudoinverse(budget)?).into_entries())
}

impl Family {
    /// Undoes the loop through `D`, and adds an equation for each fixed entry.
    pub(super) fn assemble(
        parameters: Parameters,
        state_gain: Matrix<Expr>,
        (effective, mut equations): (Matrix<Expr>, Vec<Expr>),
        plant: &Plant,
        gains: &GainSet,
        budget: &Budget,
    ) -> Budgeted<Self> {
        let output_gain = if plant.d.is_zero() {
            effective
        } else {
            solve(&(-&(&effective * plant.d.lift())).shifted(&Expr::one()), &effective, budget)?
        };
        equations.extend(
            output_gain
                .positions()
                .filter_map(|at| Some(output_gain[at].minus(&gains.entries[at].fixed()?.clone().into()))),
        );
        equations.retain(|equation| !equation.is_zero());
        Ok(Self {
            parameters: parameters.list,
            state_gain,
            output_gain,
            equations,
            reduction: None,
            free: None,
            notes: Vec::new(),
            construction: None,
        })
    }
}

/// `None` where a mode outside the target is out of the feedback's reach or sight.
pub(super) fn stabilizing(
    plant: &Plant,
    gains: &GainSet,
    target: &Target,
    form: Form,
    budget: &Budget,
) -> Budgeted<Option<Family>> {
    let mut parameters = Parameters::default();
    let mut side = |wanted: bool, a: &Matrix, b: &Matrix| {
        if wanted { StateFamily::new(a, b, target, &mut parameters, budget) } else { Ok(None) }
    };
    let (b, c) = (&plant.b, &plant.c);
    let (primal, state) = side(form != Form::Dual, &plant.a, b)?.unzip();
    let (dual, injection) = side(form != Form::Primal, &plant.a.transpose(), &c.transpose())?.unzip();
    let (state, output) = match (form, state, injection) {
        (Form::Primal, Some(state), _) => {
            let output = through_outputs(&state, c, &mut parameters, budget)?;
            (state, output)
        }
        (Form::Dual, _, Some(injection)) => {
            let (transposed, equations) = through_outputs(&injection, &b.transpose(), &mut parameters, budget)?;
            (transposed.transpose() * c.lift(), (transposed.transpose(), equations))
        }
        (Form::Both, Some(state), Some(injection)) => {
            let (gain, mut equations) = through_outputs(&state, c, &mut parameters, budget)?;
            // Both families must give the same loop, which the independent columns of C can tell.
            let seen = c.select_columns(&c.independent_columns(budget)?).lift();
            equations.extend(((b.lift() * &gain - injection.transpose()) * seen).into_entries());
            (state, (gain, equations))
        }
        _ => return Ok(None),
    };
    let construction = Some(Box::new(Construction { plant: plant.clone(), primal, dual }));
    Ok(Some(Family { construction, ..Family::assemble(parameters, state, output, plant, gains, budget)? }))
}

impl Construction {
    /// The values follow the order in which [`stabilizing`] hands out parameters.
    pub fn parameters_of(&self, gain: &Matrix, is_state_gain: bool, budget: &Budget) -> Halting<Option<Vec<Rational>>> {
        let Plant { b, c, d, .. } = &self.plant;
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
