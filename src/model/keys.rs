//! A plant as a user writes it: the keys of a plant file, and the builder that collects them.

use std::collections::BTreeMap;

use super::transfer::{TransferFunction, TransferMatrix};
use super::{Pattern, PlantParameter};
use crate::algebra::Fraction;
use crate::error::{Result, error};
use crate::exact::{Matrix, Rational};

/// A matrix as it was written. `None` is an entry that is missing or not finite.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Given {
    pub entries: Matrix<Option<Fraction>>,
    /// A flat list is a row that may stand for a column.
    pub flat: bool,
}

impl Given {
    /// The entries, which must be numbers where they are not missing.
    pub fn pattern(&self) -> Result<Pattern> {
        let number = |entry: &Fraction| {
            entry.as_number().cloned().ok_or_else(|| error!("a real number is needed here, not {entry}"))
        };
        self.entries.try_map(|entry| entry.as_ref().map(number).transpose())
    }
}

impl From<Matrix<Fraction>> for Given {
    fn from(matrix: Matrix<Fraction>) -> Self {
        let (rows, columns) = matrix.shape();
        let entries = Matrix::from_entries(rows, columns, matrix.into_entries().into_iter().map(Some).collect());
        Self { entries, flat: false }
    }
}

impl From<Matrix> for Given {
    fn from(matrix: Matrix) -> Self {
        Self { entries: matrix.map(|entry| Some(entry.clone().into())), flat: false }
    }
}

impl From<Pattern> for Given {
    fn from(pattern: Pattern) -> Self {
        Self { entries: pattern.map(|entry| entry.clone().map(Fraction::from)), flat: false }
    }
}

/// A plant in the making. Each method sets the key of the same name in a plant file.
#[derive(Clone, Debug)]
#[must_use]
pub struct PlantBuilder {
    pub(crate) name: Option<String>,
    pub(crate) given: BTreeMap<Key, Given>,
    pub(crate) transfer: Option<TransferMatrix>,
    /// The ranges and symbols that the formulas may use.
    pub(crate) parameters: Vec<PlantParameter>,
}

macro_rules! keys {
    ($($key:ident $name:literal $(=> $(#[$doc:meta])* $visibility:vis $setter:ident($type:ty))?,)*) => {
        /// The numeric keys of a plant.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Key { $($key,)* }

        impl Key {
            pub const ALL: &[Self] = &[$(Self::$key,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$key => $name,)* }
            }
        }

        impl PlantBuilder {
            $($(
                $(#[$doc])*
                $visibility fn $setter(self, value: $type) -> Self {
                    self.set(Key::$key, value.into())
                }
            )?)*
        }
    };
}

keys! {
    A "A" => pub(crate) a(Matrix),
    B "B" => pub(crate) b(Matrix),
    Num "num" => pub(crate) num(Matrix),
    Den "den" => pub(crate) den(Matrix),
    C "C" => /** The measurement matrix. Default: the identity. */ pub c(Matrix),
    E "E" => /** The descriptor matrix of `E dx = A x + ...`, which must be regular. Default: the identity. */ pub e(Matrix),
    D "D" => /** The feedthrough from input to measurement. Default: zero. */ pub d(Matrix),
    B1 "B1" => /** How the disturbance enters. Default: `B`. */ pub b1(Matrix),
    C1 "C1" => /** The performance output. Default: `C`. */ pub c1(Matrix),
    D11 "D11" => /** From disturbance to performance output. Default: zero. */ pub d11(Matrix),
    D12 "D12" => /** From input to performance output. Default: zero. */ pub d12(Matrix),
    D21 "D21" => /** From disturbance to measurement. Default: zero. */ pub d21(Matrix),
    Q "Q" => /** The state's weight. Default: the identity. */ pub q(Matrix),
    R "R" => /** The input's weight. Default: the identity. */ pub r(Matrix),
    S "S" => /** The cross weight. Default: zero. */ pub s(Matrix),
    X0 "x0" => /** The initial state of the `lqr` cost. Without it, that cost is `trace P`. */ pub x0(Matrix),
    Dt "dt",
    Delay "delay" => /** The inputs' dead time: one number, or one for each input. Default: zero. */ pub delay(Matrix),
    Structure "structure" => /** The gain's fixed entries; `None` is free. */ pub structure(Pattern),
    KMin "K_min" => /** Lower bounds, shaped as the gain or 1×1 for all entries. */ pub k_min(Pattern),
    KMax "K_max" => /** Upper bounds, shaped as the gain or 1×1 for all entries. */ pub k_max(Pattern),
}

impl Key {
    const ALIASES: [(&str, Self); 4] = [("B2", Self::B), ("C2", Self::C), ("D22", Self::D), ("Ts", Self::Dt)];

    pub fn spellings() -> impl Iterator<Item = (&'static str, Self)> {
        Self::ALL.iter().map(|&key| (key.name(), key)).chain(Self::ALIASES)
    }

    /// The key of this name or alias, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::spellings().find(|(spelling, _)| spelling.eq_ignore_ascii_case(name)).map(|(_, key)| key)
    }
}

impl PlantBuilder {
    pub(crate) fn empty() -> Self {
        Self { name: None, given: BTreeMap::new(), transfer: None, parameters: Vec::new() }
    }

    /// The name that results show.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The sampling period. Default: zero, which is continuous time.
    pub fn dt(self, dt: Rational) -> Self {
        self.set(Key::Dt, Matrix::filled(1, 1, dt).into())
    }

    pub(crate) fn set(mut self, key: Key, value: Given) -> Self {
        self.given.insert(key, value);
        self
    }

    /// Each symbol that the formulas use, with the key that has it.
    pub(crate) fn symbols(&self) -> BTreeMap<String, &'static str> {
        let of_matrices = self
            .given
            .iter()
            .flat_map(|(key, given)| given.entries.entries().iter().flatten().map(|entry| (entry, key.name())));
        let functions = self.transfer.iter().flat_map(|transfer| transfer.entries.entries());
        let of_functions = functions.flat_map(TransferFunction::coefficients).map(|entry| (entry, "tf"));
        let formulas = of_matrices.chain(of_functions).filter(|(entry, _)| entry.as_number().is_none());
        formulas.flat_map(|(entry, key)| entry.symbols().into_iter().map(move |symbol| (symbol, key))).collect()
    }
}
