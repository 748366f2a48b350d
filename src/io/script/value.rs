//! The values of a script, and their arithmetic.

use num_complex::Complex;

use crate::algebra::univariate::convolve;
use crate::budget::Budget;
use crate::error::{Result, bail, ensure, error};
use crate::exact::decimal::from_float;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::model::{Pattern, limits};
use crate::numeric::elementary::pow;

/// `None` is NaN or infinite.
pub(super) type Entry = Option<Complex<Rational>>;
pub(super) type Array = Matrix<Entry>;

/// A numerator and a denominator of a thousand digits each.
const MOST_BITS: usize = 6700;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Array(Array),
    Text(String),
    /// Coefficients from the highest power, and the sampling period.
    Transfer {
        num: Vec<Rational>,
        den: Vec<Rational>,
        dt: Rational,
    },
    /// `A`, `B`, `C` and `D`, and the sampling period.
    StateSpace(Box<[Matrix; 4]>, Rational),
}

impl From<Matrix> for Value {
    fn from(matrix: Matrix) -> Self {
        Self::Array(matrix.map(|entry| Some(entry.clone().into())))
    }
}

impl From<Rational> for Value {
    fn from(number: Rational) -> Self {
        Matrix::filled(1, 1, number).into()
    }
}

impl Value {
    pub fn is_system(&self) -> bool {
        matches!(self, Self::Transfer { .. } | Self::StateSpace(..))
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Array(array) => array.entries().len(),
            Self::StateSpace(matrices, _) => matrices.iter().map(|matrix| matrix.entries().len()).sum(),
            Self::Transfer { num, den, .. } => num.len() + den.len(),
            Self::Text(text) => text.len(),
        }
    }

    pub fn into_array(self) -> Result<Array> {
        if let Self::Array(array) = self {
            Ok(array)
        } else {
            Err(error!("numbers are needed here, not text or a system"))
        }
    }

    pub fn into_pattern(self) -> Result<Pattern> {
        self.into_array()?.try_map(|entry| match entry {
            Some(number) if !number.im.is_zero() => Err(error!("a real number is needed, not a complex one")),
            _ => Ok(entry.as_ref().map(|number| number.re.clone())),
        })
    }

    pub fn into_real(self) -> Result<Matrix> {
        crate::io::finite(self.into_pattern()?)
    }

    pub fn into_scalar(self) -> Result<Rational> {
        let matrix = self.into_real()?;
        ensure!(
            matrix.shape() == (1, 1),
            "a single number is needed, not a {}×{} matrix",
            matrix.rows(),
            matrix.columns()
        );
        Ok(matrix.into_entries().remove(0))
    }

    pub fn into_integer(self) -> Result<i64> {
        let number = Some(self.into_scalar()?).filter(|number| number.is_integer() && number.size_in_bits() < 40);
        number.map(|number| number.to_float() as i64).ok_or_else(|| error!("a whole number of moderate size is needed"))
    }

    /// Refuses what has outgrown the limits, before the next operation makes it worse.
    pub fn checked(self) -> Result<Self> {
        let longest = match &self {
            Self::Array(array) => array
                .entries()
                .iter()
                .flatten()
                .map(|number| number.re.size_in_bits().max(number.im.size_in_bits()))
                .max(),
            Self::Transfer { num, den, .. } => {
                limits::check_size(num.len(), den.len())?;
                num.iter().chain(den).map(Rational::size_in_bits).max()
            }
            _ => None,
        };
        ensure!(longest.is_none_or(|bits| bits <= MOST_BITS), "a number has grown past the limit of 1000 digits");
        Ok(self)
    }

    pub fn binary(self, operator: &str, other: Self, budget: &Budget) -> Result<Self> {
        budget.check().map_err(|cause| error!("{cause}"))?;
        let is_scalar = |value: &Self| matches!(value, Self::Array(array) if array.shape() == (1, 1));
        match operator {
            "^" if !is_scalar(&self) => self.repeated(other.into_integer()?, budget),
            _ if self.is_system() || other.is_system() => self.transfer_arithmetic(operator, other),
            "*" if !is_scalar(&self) && !is_scalar(&other) => {
                let (left, right) = (self.into_real()?, other.into_real()?);
                ensure!(
                    left.columns() == right.rows(),
                    "a {}×{} matrix cannot multiply a {}×{} one",
                    left.rows(),
                    left.columns(),
                    right.rows(),
                    right.columns()
                );
                Ok((left * right).into())
            }
            "/" if !is_scalar(&other) => self.binary("*", other.inverse(budget)?, budget),
            "\\" => self.inverse(budget)?.binary("*", other, budget),
            _ => {
                ensure!(operator != "^" || is_scalar(&other), "a matrix as an exponent is not understood");
                elementwise(&self.into_array()?, operator.trim_start_matches('.'), &other.into_array()?)
            }
        }?
        .checked()
    }

    pub fn inverse(self, budget: &Budget) -> Result<Self> {
        if self.is_system() {
            return Self::from(Rational::one()).transfer_arithmetic("/", self);
        }
        let matrix = self.into_real()?;
        ensure!(matrix.rows() == matrix.columns(), "only a square matrix has an inverse");
        Ok(matrix
            .inverse(budget)
            .map_err(|cause| error!("{cause}"))?
            .ok_or_else(|| error!("this divides by zero, or by a singular matrix"))?
            .into())
    }

    fn repeated(self, exponent: i64, budget: &Budget) -> Result<Self> {
        ensure!(exponent.abs() <= limits::STATES as i64, "the exponent {exponent} is too large");
        let unit = if let Self::Array(array) = &self {
            Matrix::identity(array.rows()).into()
        } else {
            Self::from(Rational::one())
        };
        let base = if exponent < 0 { self.inverse(budget)? } else { self };
        (0..exponent.abs()).try_fold(unit, |product, _| product.binary("*", base.clone(), budget))
    }

    fn transfer_arithmetic(self, operator: &str, other: Self) -> Result<Self> {
        let parts = |value: Self| match value {
            Self::Transfer { num, den, dt } => Ok((num, den, Some(dt))),
            Self::StateSpace(..) => Err(error!("arithmetic on a state-space system is not understood")),
            number => Ok((vec![number.into_scalar()?], vec![Rational::one()], None)),
        };
        let ((a, b, own), (c, d, others)) = (parts(self)?, parts(other)?);
        ensure!(own.is_none() || others.is_none() || own == others, "the two systems have different sampling periods");
        let sum = |sign: i64| {
            let (left, right) = (convolve(&a, &d), convolve(&c, &b));
            let from_end = |list: &[Rational], place: usize| list.iter().rev().nth(place).cloned().unwrap_or_default();
            (0..left.len().max(right.len()))
                .rev()
                .map(|place| from_end(&left, place).plus(&from_end(&right, place).times(&Rational::integer(sign))))
                .collect()
        };
        let (num, den) = match operator {
            "+" => (sum(1), convolve(&b, &d)),
            "-" => (sum(-1), convolve(&b, &d)),
            "*" => (convolve(&a, &c), convolve(&b, &d)),
            "/" => (convolve(&a, &d), convolve(&b, &c)),
            _ => bail!("{operator} on a transfer function is not understood"),
        };
        Ok(Self::Transfer { num, den, dt: own.or(others).unwrap_or_default() })
    }
}

/// With MATLAB's rule that a single row or column stretches to fit.
fn elementwise(left: &Array, operator: &str, right: &Array) -> Result<Value> {
    let fit = |a: usize, b: usize| if a == b || b == 1 { Some(a) } else { (a == 1).then_some(b) };
    let Some((rows, columns)) = fit(left.rows(), right.rows()).zip(fit(left.columns(), right.columns())) else {
        bail!("the sizes {}×{} and {}×{} do not agree", left.rows(), left.columns(), right.rows(), right.columns())
    };
    let at = |array: &'_ Array, i: usize, j: usize| array[(i % array.rows(), j % array.columns())].clone();
    let entries = (0..rows * columns).map(|index| {
        let Some((a, b)) = at(left, index / columns, index % columns).zip(at(right, index / columns, index % columns))
        else {
            return Ok(None);
        };
        scalar(a, operator, b).map(Some)
    });
    Ok(Value::Array(Array::from_entries(rows, columns, entries.collect::<Result<_>>()?)))
}

fn scalar(a: Complex<Rational>, operator: &str, b: Complex<Rational>) -> Result<Complex<Rational>> {
    let is_real = a.im.is_zero() && b.im.is_zero();
    ensure!(operator != "/" || !(b.re.is_zero() && b.im.is_zero()), "this divides by zero");
    Ok(match operator {
        "+" => Complex::new(a.re.plus(&b.re), a.im.plus(&b.im)),
        "-" => Complex::new(a.re.minus(&b.re), a.im.minus(&b.im)),
        "*" if is_real => a.re.times(&b.re).into(),
        "/" if is_real => a.re.over(&b.re).into(),
        "*" => a * b,
        "/" => a / b,
        "^" if is_real && b.re.is_integer() => {
            let exponent = b.re.to_float().abs();
            ensure!(
                exponent * (a.re.size_in_bits() as f64 - 1.0).max(1.0) <= 2.0 * MOST_BITS as f64,
                "a number has grown past the limit of 1000 digits"
            );
            return scalar(
                Rational::one().into(),
                if b.re.sign() < 0 { "/" } else { "*" },
                a.re.power(exponent as usize).into(),
            );
        }
        "^" if is_real => from_float(pow(a.re.to_float(), b.re.to_float()))?.into(),
        _ => bail!("{operator} on these numbers is not understood"),
    })
}

/// Joins blocks side by side, and those rows one below the other. Empty blocks drop out.
pub(super) fn concatenate(rows: Vec<Vec<Array>>) -> Result<Array> {
    let (mut entries, mut width, mut height) = (Vec::new(), None, 0);
    for (number, mut blocks) in rows.into_iter().enumerate() {
        blocks.retain(|block| !block.entries().is_empty());
        let Some(tall) = blocks.first().map(Array::rows) else { continue };
        let wide: usize = blocks.iter().map(Array::columns).sum();
        ensure!(
            blocks.iter().all(|block| block.rows() == tall),
            "the blocks of row {} have different heights",
            number + 1
        );
        ensure!(
            *width.get_or_insert(wide) == wide,
            "row {} has {wide} entries, but row 1 has {}",
            number + 1,
            width.unwrap_or(0)
        );
        height += tall;
        limits::check_size(height, wide)?;
        entries.extend((0..tall).flat_map(|i| blocks.iter().flat_map(move |block| block.row(i))).cloned());
    }
    Ok(Array::from_entries(height, width.unwrap_or(0), entries))
}
