//! From the keys that a user gave to a checked plant: defaults, sizes, realization and dead times.

use std::collections::BTreeMap;

use super::delays::{DelayedInput, dead_time, fan_out, shift_registers, split_by_delay};
use super::parameters::Formulas;
use super::realization::StateSpace;
use super::transfer::TransferFunction;
use super::weights::check_weights;
use super::{GainLimits, Key, Plant, PlantBuilder, limits};
use crate::algebra::Fraction;
use crate::budget::Budget;
use crate::error::{Halt, Halting, Result, bail, ensure, error};
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};

/// A size that a matrix must have, and what sets it.
type Extent<'a> = Option<(usize, &'a str)>;
type Matrices = BTreeMap<Key, Matrix<Fraction>>;

/// The columns of `B` and `D` that the delayed inputs drive.
struct DelayedColumns {
    inputs: Vec<DelayedInput>,
    b: Matrix<Fraction>,
    d: Matrix<Fraction>,
}

impl PlantBuilder {
    /// Fills in the defaults, and checks the sizes and the weights.
    pub fn build(self) -> Result<Plant> {
        self.build_within(&Budget::default())
    }

    pub(crate) fn build_within(self, budget: &Budget) -> Result<Plant> {
        self.assemble(budget).map_err(|halt| match halt {
            Halt::Input(error) => error,
            Halt::Exhausted(cause) => error!("{cause} while the plant was brought to state space"),
        })
    }

    fn assemble(mut self, budget: &Budget) -> Halting<Plant> {
        self.given.retain(|key, given| !given.entries.entries().is_empty() || matches!(key, Key::A | Key::B | Key::C));
        for (key, given) in &self.given {
            limits::check_size(given.entries.rows(), given.entries.columns()).map_err(|error| error.at(key.name()))?;
        }
        let symbols = self.symbols();
        self.parameters.retain(|parameter| symbols.contains_key(&parameter.name));
        self.parameters.sort_by(|first, second| first.name.cmp(&second.name));
        if let Some((name, key)) = symbols.iter().find(|(name, _)| self.parameters.iter().all(|own| own.name != **name))
        {
            ensure!(!name.contains('('), "{key} holds {name}, but it must be a rational function of the parameters");
            bail!("{key}: {name} has no value; give it one under parameters, or with --parameter {name}=VALUE");
        }
        let dt = self.period()?;
        let realized = self.realize(&dt, budget)?;
        let mut matrices = self.matrices()?;
        let (states, inputs) = matrices[&Key::B].shape();
        let limits = self.gain_limits((inputs, matrices[&Key::C].rows()))?;
        self.solve_descriptor(&mut matrices, states, budget)?;
        let mut delayed = self.delay_inputs(realized, &matrices)?;
        if let Some(delayed) = delayed.take_if(|_| !dt.is_zero()) {
            append_shift_registers(&mut matrices, &delayed, &dt)?;
        }
        let (inputs, delayed) = delayed.map(|DelayedColumns { inputs, b, d }| (inputs, [b, d])).unzip();
        let weights = [Key::Q, Key::R, Key::S].map(|key| &matrices[&key]);
        let has_plain_weights =
            weights.iter().all(|weight| weight.entries().iter().all(|entry| entry.as_number().is_some()));
        let has_only_ranges = self.parameters.iter().all(|parameter| parameter.values.is_range());
        let formulas = Formulas { parameters: self.parameters, matrices, delayed };
        let plant = Plant::of_formulas(formulas, &inputs.unwrap_or_default(), &dt)?;
        if has_plain_weights || has_only_ranges {
            check_weights(&plant)?;
        }
        Ok(Plant { name: self.name, limits, ..plant })
    }

    /// Every matrix of the plant, given or by default, with sizes that agree.
    fn matrices(&mut self) -> Result<Matrices> {
        let missing = |key: Key| error!("{} is missing: a plant needs A and B, or num and den, or tf", key.name());
        let a = self.take(Key::A, None, None)?.ok_or_else(|| missing(Key::A))?;
        ensure!(a.rows() == a.columns(), "A is {}×{}, but must be square", a.rows(), a.columns());
        let n = a.rows();
        let states = Some((n, "the states of A"));
        let b = self.take(Key::B, states, None)?.ok_or_else(|| missing(Key::B))?;
        let c = self.take(Key::C, None, states)?.unwrap_or_else(|| Matrix::identity(n));
        let b1 = self.take(Key::B1, states, None)?.unwrap_or_else(|| b.clone());
        let c1 = self.take(Key::C1, None, states)?.unwrap_or_else(|| c.clone());
        let (inputs, outputs) = (Some((b.columns(), "the columns of B")), Some((c.rows(), "the rows of C")));
        let (disturbances, performance) =
            (Some((b1.columns(), "the columns of B1")), Some((c1.rows(), "the rows of C1")));
        self.turn_to_column(Key::X0, false);
        let mut matrices = Matrices::from([
            (Key::D, self.take_or_zero(Key::D, outputs, inputs)?),
            (Key::D11, self.take_or_zero(Key::D11, performance, disturbances)?),
            (Key::D12, self.take_or_zero(Key::D12, performance, inputs)?),
            (Key::D21, self.take_or_zero(Key::D21, outputs, disturbances)?),
            (Key::S, self.take_or_zero(Key::S, states, inputs)?),
            (Key::Q, self.take(Key::Q, states, states)?.unwrap_or_else(|| Matrix::identity(n))),
            (Key::R, self.take(Key::R, inputs, inputs)?.unwrap_or_else(|| Matrix::identity(b.columns()))),
        ]);
        matrices.extend(self.take(Key::X0, states, Some((1, "one initial state")))?.map(|x0| (Key::X0, x0)));
        matrices.extend([(Key::A, a), (Key::B, b), (Key::C, c), (Key::B1, b1), (Key::C1, c1)]);
        Ok(matrices)
    }

    fn turn_to_column(&mut self, key: Key, only_if_flat: bool) {
        if let Some(given) =
            self.given.get_mut(&key).filter(|given| given.entries.rows() == 1 && (given.flat || !only_if_flat))
        {
            (given.entries, given.flat) = (given.entries.transpose(), false);
        }
    }

    fn gain_limits(&mut self, (inputs, outputs): (usize, usize)) -> Result<GainLimits> {
        let mut pattern = |key: Key| {
            if outputs == 1 && inputs > 1 {
                self.turn_to_column(key, true);
            }
            self.given.remove(&key).map(|given| given.pattern().map_err(|error| error.at(key.name()))).transpose()
        };
        Ok(GainLimits { structure: pattern(Key::Structure)?, min: pattern(Key::KMin)?, max: pattern(Key::KMax)? })
    }

    fn take(&mut self, key: Key, rows: Extent<'_>, columns: Extent<'_>) -> Result<Option<Matrix<Fraction>>> {
        let Some(given) = self.given.remove(&key) else { return Ok(None) };
        let (name, mut entries) = (key.name(), given.entries);
        ensure!(!entries.entries().is_empty(), "{name} is empty");
        let fits = |extent: Extent<'_>, size: usize| extent.is_none_or(|(wanted, _)| wanted == size);
        if given.flat
            && !(fits(rows, 1) && fits(columns, entries.columns()))
            && fits(columns, 1)
            && !matches!(rows, Some((1, _)))
        {
            entries = entries.transpose();
        }
        let (height, width) = entries.shape();
        for (extent, size, side) in [(rows, height, "rows"), (columns, width, "columns")] {
            if let Some((wanted, source)) = extent.filter(|_| !fits(extent, size)) {
                bail!("{name} is {height}×{width}, but the number of its {side} must be {wanted}, to match {source}");
            }
        }
        if let Some((i, j)) = entries.positions().find(|&at| entries[at].is_none()) {
            bail!("{name}, row {}, column {}: a finite number is needed here", i + 1, j + 1);
        }
        Ok(Some(Matrix::from_entries(height, width, entries.into_entries().into_iter().flatten().collect())))
    }

    /// A lone 0 stands for a zero matrix of any size, as in MATLAB's `ss(A, B, C, 0)`.
    fn take_or_zero(&mut self, key: Key, rows: Extent<'_>, columns: Extent<'_>) -> Result<Matrix<Fraction>> {
        self.given.retain(|&other, given| other != key || given.entries.entries() != [Some(Fraction::zero())]);
        let size = |extent: Extent<'_>| extent.map_or(0, |(size, _)| size);
        Ok(self.take(key, rows, columns)?.unwrap_or_else(|| Matrix::zeros(size(rows), size(columns))))
    }

    fn take_list(&mut self, key: Key, what: &str) -> Result<Option<Vec<Fraction>>> {
        let Some(matrix) = self.take(key, None, None)? else { return Ok(None) };
        ensure!(matrix.rows().min(matrix.columns()) == 1, "{} must be {what}", key.name());
        Ok(Some(matrix.into_entries()))
    }

    fn period(&mut self) -> Result<Rational> {
        let one = Some((1, "a single number"));
        let dt = self.take(Key::Dt, one, one)?.map_or_else(Fraction::zero, |dt| dt[(0, 0)].clone());
        let dt =
            dt.as_number().ok_or_else(|| error!("dt is {dt}, but must be a number, and not a range or a symbol"))?;
        // MATLAB marks a discrete plant of unknown period with -1.
        ensure!(
            dt.sign() >= 0 || *dt == Rational::integer(-1),
            "dt is {}, but must be 0 for continuous time, or positive",
            to_brief(dt)
        );
        Ok(dt.magnitude())
    }

    /// The function of `num` and `den`, where those are given.
    pub(crate) fn take_ratio(&mut self) -> Result<Option<TransferFunction>> {
        let mut polynomial = |key: Key| -> Result<_> {
            let list = self.take_list(key, "one list of coefficients; give a transfer matrix as tf")?;
            Ok(list.map(|coefficients| coefficients.into_iter().rev().collect()))
        };
        match (polynomial(Key::Num)?, polynomial(Key::Den)?) {
            (None, None) => Ok(None),
            (Some(num), Some(den)) => Ok(Some(TransferFunction::new(num, den).map_err(|error| error.at("den"))?)),
            _ => bail!("num and den must be given together"),
        }
    }

    /// Replaces a transfer function by matrices. `num` and `den` keep a common factor as a fixed mode, while `tf`
    /// gets a minimal realization. The result tells how the dead times inside `tf` enter.
    fn realize(&mut self, dt: &Rational, budget: &Budget) -> Halting<Option<DelayedColumns>> {
        let (form, model, inputs) = match (self.take_ratio()?, self.transfer.take()) {
            (None, None) => return Ok(None),
            (Some(_), Some(_)) => bail!("both num and tf are given; keep only one"),
            (Some(ratio), None) => {
                ("num", StateSpace::of_column(&[ratio])?, vec![DelayedInput { input: 0, time: Rational::zero() }])
            }
            (None, Some(transfer)) => {
                ensure!(
                    transfer.variable == 's' || !dt.is_zero(),
                    "tf is a formula in z, so it needs its period: give dt, or --dt"
                );
                ensure!(
                    transfer.variable == 'z' || dt.is_zero(),
                    "tf is a formula in s, but dt makes the plant discrete; write it in z, or use --sample"
                );
                let (functions, inputs) = split_by_delay(&transfer.entries)?;
                ("tf", StateSpace::minimal(&functions, budget)?, inputs)
            }
        };
        if let Some(key) = [Key::A, Key::B, Key::C, Key::D, Key::E].into_iter().find(|key| self.given.contains_key(key))
        {
            bail!("both {form} and {} are given; give a transfer function or matrices, not both", key.name());
        }
        ensure!(
            model.a.rows() > 0,
            "the transfer function has no pole, but its denominator must have degree 1 or more"
        );
        let (StateSpace { a, b, c, d }, spread) = (model, fan_out(&inputs));
        let matrices = [(Key::A, a), (Key::B, &b * &spread), (Key::C, c), (Key::D, &d * &spread)];
        self.given.extend(matrices.map(|(key, matrix)| (key, matrix.into())));
        Ok(Some(DelayedColumns { inputs, b, d }))
    }

    /// Multiplies the state equation by the inverse of `E`.
    fn solve_descriptor(&mut self, matrices: &mut Matrices, states: usize, budget: &Budget) -> Halting<()> {
        let states = Some((states, "the states of A"));
        let Some(e) = self.take(Key::E, states, states)? else { return Ok(()) };
        let Some(inverse) = e.inverse(budget)? else {
            bail!("E is singular, so the plant has algebraic equations; eliminate those, and give a regular E")
        };
        for key in [Key::A, Key::B, Key::B1] {
            matrices.insert(key, &inverse * &matrices[&key]);
        }
        Ok(())
    }

    /// Adds the key `delay` to the dead times of a transfer matrix. The result is `None` where all are zero.
    fn delay_inputs(
        &mut self,
        realized: Option<DelayedColumns>,
        matrices: &Matrices,
    ) -> Result<Option<DelayedColumns>> {
        let count = matrices[&Key::B].columns();
        let times = self.take_list(Key::Delay, "one number, or one for each input")?.unwrap_or(vec![Fraction::zero()]);
        ensure!([1, count].contains(&times.len()), "delay has {} numbers, but there are {count} inputs", times.len());
        let mut delayed = realized.unwrap_or_else(|| DelayedColumns {
            inputs: (0..count).map(|input| DelayedInput { input, time: Rational::zero() }).collect(),
            b: matrices[&Key::B].clone(),
            d: matrices[&Key::D].clone(),
        });
        for DelayedInput { input, time } in &mut delayed.inputs {
            *time = time.plus(&dead_time(&times[*input % times.len()])?);
        }
        Ok(Some(delayed).filter(|delayed| delayed.inputs.iter().any(|input| !input.time.is_zero())))
    }
}

/// In discrete time a dead time is exactly a row of further states, which come last and have no weight.
fn append_shift_registers(matrices: &mut Matrices, delayed: &DelayedColumns, dt: &Rational) -> Result<()> {
    let registers = shift_registers(&delayed.inputs, dt)?;
    let (own, added) = (delayed.b.rows(), registers.a.rows());
    let (n, spread) = (own + added, fan_out(&delayed.inputs));
    limits::check_size(n, 1)?;
    for (key, matrix) in matrices {
        let (rows, columns) = matrix.shape();
        *matrix = match key {
            Key::A => {
                matrix.beside(&(&delayed.b * &registers.c)).above(&Matrix::zeros(added, own).beside(&registers.a))
            }
            Key::B => (&delayed.b * &registers.d).above(&registers.b) * &spread,
            Key::C => matrix.beside(&(&delayed.d * &registers.c)),
            Key::D => &delayed.d * &registers.d * &spread,
            Key::Q => matrix.padded(n, n),
            Key::C1 => matrix.padded(rows, n),
            Key::B1 | Key::S | Key::X0 => matrix.padded(n, columns),
            _ => continue,
        };
    }
    Ok(())
}
