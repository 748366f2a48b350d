//! A plant's matrices over any ring, and a problem whose plants may have symbols in them.

use super::{Key, ParameterValues, Plant, Problem, StaticProblem};
use crate::algebra::{Domain, Fraction, Polynomial, Symbols};
use crate::budget::{Budget, Budgeted};
use crate::error::Halting;
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};

/// The matrices of a [`Plant`], as numbers or as formulas.
#[derive(Clone, Debug)]
pub(crate) struct System<T = Fraction> {
    pub a: Matrix<T>,
    pub b: Matrix<T>,
    pub c: Matrix<T>,
    pub d: Matrix<T>,
    pub b1: Matrix<T>,
    pub c1: Matrix<T>,
    pub d11: Matrix<T>,
    pub d12: Matrix<T>,
    pub d21: Matrix<T>,
    /// `[Q S; S' R]`.
    pub weight: Matrix<T>,
    /// The initial states of the `lqr` cost, as columns.
    pub start: Matrix<T>,
}

impl<T> System<T> {
    fn matrices(&self) -> [&Matrix<T>; 11] {
        let Self { a, b, c, d, b1, c1, d11, d12, d21, weight, start } = self;
        [a, b, c, d, b1, c1, d11, d12, d21, weight, start]
    }

    fn map<U>(&self, change: impl Fn(&Matrix<T>) -> Matrix<U>) -> System<U> {
        let [a, b, c, d, b1, c1, d11, d12, d21, weight, start] = self.matrices().map(change);
        System { a, b, c, d, b1, c1, d11, d12, d21, weight, start }
    }
}

impl From<&Plant> for System<Rational> {
    fn from(plant: &Plant) -> Self {
        let Plant { a, b, c, d, b1, c1, d11, d12, d21, .. } = plant;
        let [a, b, c, d, b1, c1, d11, d12, d21] = [a, b, c, d, b1, c1, d11, d12, d21].map(Matrix::clone);
        let start =
            plant.x0.clone().unwrap_or_else(|| Matrix::identity(plant.own_states).padded(a.rows(), plant.own_states));
        Self { a, b, c, d, b1, c1, d11, d12, d21, weight: plant.joint_weight(), start }
    }
}

impl Plant {
    /// The matrices as formulas in the plant's parameters.
    pub(crate) fn system(&self) -> System {
        System::of_formulas(self)
    }
}

impl System {
    /// The plant in numbers. Where it has parameters, they are at their reference values.
    pub fn of_numbers(plant: &Plant) -> Self {
        System::from(plant).map(Matrix::lift)
    }

    /// The plant as formulas in its parameters.
    fn of_formulas(plant: &Plant) -> Self {
        let Some(formulas) = &plant.formulas else { return Self::of_numbers(plant) };
        let [a, b, c, d, b1, c1, d11, d12, d21, q, r, s] =
            [Key::A, Key::B, Key::C, Key::D, Key::B1, Key::C1, Key::D11, Key::D12, Key::D21, Key::Q, Key::R, Key::S]
                .map(|key| formulas.matrices[&key].clone());
        let start = formulas.matrices.get(&Key::X0).cloned().unwrap_or_else(|| Matrix::identity(a.rows()));
        Self { a, b, c, d, b1, c1, d11, d12, d21, weight: q.beside(&s).above(&s.transpose().beside(&r)), start }
    }

    /// `(I + K D)⁻¹ K`, which is the gain on `C x`, and `det(I + K D)`. `None` where the loop is always ill-posed.
    pub fn effective_gain(
        &self,
        gain: &Matrix<Fraction>,
        budget: &Budget,
    ) -> Budgeted<Option<(Matrix<Fraction>, Fraction)>> {
        let algebraic = gain.times(&self.d, budget)?.shifted(&Fraction::one());
        let determinant = (-&algebraic).characteristic_polynomial(budget)?.swap_remove(0);
        Ok(algebraic.solve(gain, budget)?.filter(|_| !determinant.is_zero()).map(|effective| (effective, determinant)))
    }

    /// The loop's monic characteristic polynomial, lowest power first, under an effective gain.
    pub fn loop_polynomial(&self, effective: &Matrix<Fraction>, budget: &Budget) -> Budgeted<Vec<Fraction>> {
        (&self.a - self.b.times(&effective.times(&self.c, budget)?, budget)?).characteristic_polynomial(budget)
    }
}

/// A [`StaticProblem`] for the jobs that can work with symbols.
pub(crate) struct SymbolicProblem<'a> {
    /// The gains, the shapes and the wiring. Its plants are the true ones only where there are no symbols.
    pub numeric: StaticProblem<'a>,
    pub symbols: Symbols,
    /// The plants, with the controller's states.
    pub systems: Vec<System>,
    pub notes: Vec<String>,
}

impl Problem {
    /// Like [`Self::reduce`], but each parameter stays a symbol. One name is one symbol in all the plants.
    pub(crate) fn reduce_with_symbols(&self, budget: &Budget) -> Halting<SymbolicProblem<'_>> {
        let (mut symbols, mut notes) = (Symbols::default(), Vec::new());
        for parameter in self.plants.iter().flat_map(Plant::parameters) {
            let is_positive = match &parameter.values {
                ParameterValues::Range { low, high, .. } => {
                    let (name, ends) = (&parameter.name, [low, high].map(to_brief).join(" to "));
                    notes.push(format!("{name} stands as a symbol for each of its values from {ends}"));
                    low.sign() > 0
                }
                values => *values == ParameterValues::Positive,
            };
            let index = symbols.named(&parameter.name, Domain::Positive);
            if !is_positive {
                symbols.list[index].domain = Domain::Real;
            }
        }
        let mut reference = self.clone();
        reference.plants.iter_mut().for_each(|plant| plant.formulas = None);
        let StaticProblem { plants, gains, inner, outer, dt, wiring, has_dropped_states, .. } =
            reference.reduce(budget)?;
        let system = |plant: &Plant| {
            wiring.iter().fold(System::of_formulas(plant), |own, wiring| wiring.augment_system(&own, &plant.dt))
        };
        let (systems, plants) = (self.plants.iter().map(system).collect(), plants.into_owned().into());
        let numeric = StaticProblem { source: self, plants, gains, inner, outer, dt, wiring, has_dropped_states };
        Ok(SymbolicProblem { numeric, symbols, systems, notes })
    }
}

impl SymbolicProblem<'_> {
    pub fn has_symbols(&self) -> bool {
        !self.symbols.list.is_empty()
    }

    /// What must not vanish for the plants' dynamics to have values, and with `with_costs` their weights too.
    pub fn divisors(&self, with_costs: bool, budget: &Budget) -> Budgeted<Vec<Polynomial>> {
        let used = self.systems.iter().flat_map(|own| own.matrices().into_iter().take(if with_costs { 11 } else { 4 }));
        self.symbols.divisors(used.flat_map(Matrix::entries), budget)
    }

    /// The plants' symbols followed by one for each free gain, and the gain in them.
    pub fn with_gain_symbols(&self) -> (Symbols, Matrix<Fraction>) {
        let mut symbols = self.symbols.clone();
        let variables: Vec<usize> =
            self.numeric.gain_names().iter().map(|name| symbols.fresh(name, Domain::Real)).collect();
        let gain =
            self.numeric.gains.with_free(&variables.iter().map(|&own| symbols.fraction(own)).collect::<Vec<_>>());
        (symbols, gain)
    }
}
