//! The keys of a plant while they are collected, and how a system object becomes such keys.

use super::Script;
use crate::algebra::Fraction;
use crate::error::{Halt, Result, ensure, error};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::io::options::ReadOptions;
use crate::io::script::{Model, StepId, System, Traced, Value};
use crate::model::{Key, PlantBuilder, StateSpace, TransferFunction, TransferMatrix};

/// The plant's keys so far, and the steps that they come from.
pub(super) struct Draft {
    pub builder: PlantBuilder,
    pub steps: Vec<StepId>,
}

impl Draft {
    pub fn set(&mut self, key: Key, matrix: Matrix<Fraction>) {
        self.builder.given.insert(key, matrix.into());
    }

    pub fn take(&mut self, keys: impl IntoIterator<Item = (Key, Traced)>) -> Result<()> {
        for (key, own) in keys {
            let given = own
                .value
                .given()
                .map_err(|cause| if own.value.cause().is_some() { cause } else { cause.at(key.name()) })?;
            self.builder.given.insert(key, given);
            self.steps.push(own.step);
        }
        Ok(())
    }

    pub fn set_period(&mut self, period: Rational) {
        self.builder.given.remove(&Key::Dt);
        if !period.is_zero() {
            self.set(Key::Dt, Matrix::filled(1, 1, period.magnitude().into()));
        }
    }
}

impl Script<'_> {
    pub(super) fn take_system(&self, draft: &mut Draft, system: &System, options: &ReadOptions) -> Result<()> {
        let is_discrete = options.dt.as_ref().map_or(!system.dt.is_zero(), |dt| !dt.is_zero());
        // The object counts a discrete delay in samples, and the key counts it in time.
        let unit = Fraction::from(if system.dt.is_zero() {
            Rational::one()
        } else {
            options.dt.as_ref().unwrap_or(&system.dt).magnitude()
        });
        let input_delays = Some(system.delays.row_range(0..system.shape().0.min(1)))
            .filter(|first| system.delays.row_iter().all(|row| row == first.entries()));
        draft.set_period(system.dt.clone());
        match (&system.model, input_delays) {
            (Model::States(StateSpace { a, b, c, d }, e), Some(delays)) => {
                let matrices = [(Key::A, a), (Key::B, b), (Key::C, c), (Key::D, d)]
                    .into_iter()
                    .chain(e.iter().map(|e| (Key::E, e)));
                matrices.for_each(|(key, matrix)| draft.set(key, matrix.clone()));
                draft.builder.given.extend((!delays.is_zero()).then(|| (Key::Delay, delays.scaled(&unit).into())));
            }
            (Model::Transfer(functions), Some(delays)) if system.shape() == (1, 1) => {
                for (key, side) in [(Key::Num, &functions[(0, 0)].num), (Key::Den, &functions[(0, 0)].den)] {
                    let highest_first: Vec<Fraction> =
                        if side.is_empty() { vec![Fraction::zero()] } else { side.iter().rev().cloned().collect() };
                    draft.set(key, Matrix::from_entries(1, highest_first.len(), highest_first));
                }
                draft.builder.given.extend((!delays.is_zero()).then(|| (Key::Delay, delays.scaled(&unit).into())));
            }
            _ => {
                let functions = system.functions(self.budget).map_err(Halt::into_error)?;
                let entries = if system.dt.is_zero() { functions } else { functions.try_map(with_delay_as_poles)? };
                draft.builder.transfer =
                    Some(TransferMatrix { entries, variable: if is_discrete { 'z' } else { 's' } });
            }
        }
        Ok(())
    }
}

/// The dynamics that some keys describe, for comparing one candidate with another.
pub(super) fn system_of_keys(mut builder: PlantBuilder) -> Option<System> {
    let matrix = |key: Key| Value::from(builder.given.get(&key)?.entries.clone()).real().ok();
    let dt = matrix(Key::Dt).and_then(|dt| dt.entries().first()?.as_number().cloned()).unwrap_or_default();
    let (delay, e) = (matrix(Key::Delay), matrix(Key::E));
    let system = match (matrix(Key::A), matrix(Key::B)) {
        (Some(a), Some(b)) => {
            let (c, d) = (
                matrix(Key::C).unwrap_or_else(|| Matrix::identity(a.rows())),
                matrix(Key::D).unwrap_or_else(|| Matrix::zeros(0, 0)),
            );
            let b = if b.rows() == a.rows() { b } else { b.transpose() };
            System::of_states(StateSpace { a, b, c, d }, e, dt)
        }
        _ => match builder.transfer.take() {
            Some(transfer) => System::of_functions(transfer.entries, dt),
            None => System::of_function(builder.take_ratio().ok()??, dt),
        },
    };
    system.and_then(|system| delay.map_or(Ok(system.clone()), |delay| system.with("InputDelay", &delay.into()))).ok()
}

fn with_delay_as_poles(function: &TransferFunction) -> Result<TransferFunction> {
    let samples = Value::from(function.delay.clone()).integer().ok().and_then(|samples| usize::try_from(samples).ok());
    let samples = samples
        .filter(|&samples| samples <= crate::model::limits::STATES)
        .ok_or_else(|| error!("a discrete delay must be a whole number of samples"))?;
    TransferFunction::new(function.num.clone(), [vec![Fraction::zero(); samples], function.den.clone()].concat())
}

/// Splits a generalized plant, whose last inputs are the controls and whose last outputs are the measurements.
pub(super) fn partition(draft: &mut Draft, system: &System, outputs: usize, inputs: usize) -> Result<()> {
    let (Model::States(StateSpace { b, c, d, .. }, _), (rows, columns)) = (&system.model, system.shape()) else {
        return Ok(());
    };
    ensure!(
        outputs < rows && inputs < columns && system.delays.is_zero(),
        "the generalized plant has too few inputs or outputs, or a dead time"
    );
    let (z, y, w, u) = (0..rows - outputs, rows - outputs..rows, 0..columns - inputs, columns - inputs..columns);
    let blocks = [
        (Key::B1, b.column_range(w.clone())),
        (Key::B, b.column_range(u.clone())),
        (Key::C1, c.row_range(z.clone())),
        (Key::C, c.row_range(y.clone())),
        (Key::D11, d.block(z.clone(), w.clone())),
        (Key::D12, d.block(z, u.clone())),
        (Key::D21, d.block(y.clone(), w)),
        (Key::D, d.block(y, u)),
    ];
    blocks.into_iter().for_each(|(key, block)| draft.set(key, block));
    Ok(())
}
