//! The family for a shifted half plane or a disc, from that of a continuous pair.
//!
//! For a disc, `E ↦ I - 2(E + I)⁻¹` takes the loop of `(A, B)` under `K` to the loop of
//! `(I - 2M⁻¹, 2M⁻¹B)` under `Kc`, where `M = A + I` and `K = (I + Kc B)⁻¹ Kc M`.

use super::Basis;
use super::compact::ChainCoordinates;
use super::staircase::Staircase;
use crate::algebra::shape::Shape;
use crate::algebra::{Expr, Polynomial, Symbols};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::fraction;
use crate::exact::{Matrix, Rational, Ring};

/// The open set that a family puts the poles in.
#[derive(Clone, Debug)]
pub(super) enum Target {
    HalfPlane { decay: Rational },
    Disc { center: Rational, radius: Rational },
}

impl Target {
    /// The matrix whose poles must be in the left half plane or the unit disc, and the factor on `B`.
    pub fn normalize<T: crate::exact::RationalAlgebra>(&self, a: &Matrix<T>) -> (Matrix<T>, Rational) {
        match self {
            Self::HalfPlane { decay } => (a.shifted(&T::constant(decay.clone())), Rational::one()),
            Self::Disc { center, radius } => {
                (a.shifted(&T::constant(-center)).scaled(&T::constant(radius.recip())), radius.recip())
            }
        }
    }

    /// Where the poles of the normalized matrix must be.
    pub fn normal_shape(&self) -> Shape {
        match self {
            Self::HalfPlane { .. } => Shape::HalfPlane { decay: Rational::zero() },
            Self::Disc { .. } => Shape::Disc { radius: Rational::one() },
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bilinear {
    /// A first feedback that moves every pole off -1.
    pub first: Matrix,
    pub m: Matrix,
    pub b: Matrix,
}

/// All state gains that put the poles of one pair in a target.
#[derive(Clone, Debug)]
pub(super) struct StateFamily {
    target: Target,
    pub staircase: Staircase,
    pub bilinear: Option<Bilinear>,
    /// Where the pair is a plant's bare chains of integrators, the way from the plant to them.
    pub coordinates: Option<ChainCoordinates>,
}

impl StateFamily {
    /// The construction and its gain, or `None` where a mode that no input reaches is outside the target.
    pub fn new(
        a: &Matrix,
        b: &Matrix,
        target: &Target,
        basis: Basis,
        parameters: &mut Symbols,
        budget: &Budget,
    ) -> Budgeted<Option<(Self, Matrix<Expr>)>> {
        let (a, factor) = target.normalize(a);
        let (b, two) = (b.scaled(&factor), Rational::integer(2));
        let (staircase, bilinear) = if matches!(target, Target::HalfPlane { .. }) {
            (Staircase::new(&a, &b, basis, budget)?, None)
        } else {
            let Some(first) = first_feedback(&a.shifted(&Rational::one()), &b, budget)? else { return Ok(None) };
            let m = (a - &b * &first).shifted(&Rational::one());
            let twice_inverse = m.known_inverse(budget)?.scaled(&two);
            (
                Staircase::new(&(-&twice_inverse).shifted(&Rational::one()), &(&twice_inverse * &b), basis, budget)?,
                Some(Bilinear { first, m, b }),
            )
        };
        let Some(mut gain) = staircase.family(parameters, budget)? else { return Ok(None) };
        if let Some(Bilinear { first, m, b }) = &bilinear {
            gain = first.lift() + solve(&(&gain * b.lift()).shifted(&Expr::one()), &(&gain * m.lift()), budget)?;
        }
        Ok(Some((Self { target: target.clone(), staircase, bilinear, coordinates: None }, gain)))
    }

    pub fn parameters_of(&self, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
        let Some(coordinates) = &self.coordinates else { return self.parameters_on_pair(gain, budget) };
        let (on_chains, idle) = coordinates.split(gain, budget)?;
        Ok(self.parameters_on_pair(&on_chains, budget)?.map(|values| [values, idle].concat()))
    }

    fn parameters_on_pair(&self, gain: &Matrix, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
        let Some(Bilinear { first, m, b }) = &self.bilinear else { return self.staircase.parameters_of(gain, budget) };
        let added = gain - first;
        (m - b * &added)
            .inverse(budget)?
            .map_or(Ok(None), |inverse| self.staircase.parameters_of(&(added * inverse), budget))
    }

    /// The family's Lyapunov equation, as a matrix that is zero, for a loop and a `P` given as polynomials.
    pub fn lyapunov_residual(&self, closed: &Matrix<Polynomial>, p: &Matrix<Polynomial>) -> Matrix<Polynomial> {
        let (e, weight) = (self.target.normalize(closed).0, self.staircase.weight().lift::<Polynomial>());
        if self.bilinear.is_none() {
            return &e * p + p * e.transpose() + weight;
        }
        let sum = e.shifted(&Polynomial::one());
        &e * p * e.transpose() - p + (&sum * weight * sum.transpose()).scaled(&fraction(1, 2).into())
    }
}

/// A gain that makes `m - b gain` regular, by giving `m`'s null vectors the directions that its range lacks.
fn first_feedback(m: &Matrix, b: &Matrix, budget: &Budget) -> Budgeted<Option<Matrix>> {
    let (n, pivots) = (m.rows(), m.beside(b).independent_columns(budget)?);
    let inputs: Vec<usize> = pivots.iter().filter_map(|pivot| pivot.checked_sub(n)).collect();
    Ok((pivots.len() == n)
        .then_some(m.null_space(budget)?)
        .map(|null| Matrix::identity(b.columns()).select_columns(&inputs) * null.transpose()))
}

/// `matrix⁻¹ right` by Faddeev and LeVerrier's recursion, whose one divisor is the determinant.
/// Elimination would divide by minors that can vanish inside the family.
pub(super) fn solve(matrix: &Matrix<Expr>, right: &Matrix<Expr>, budget: &Budget) -> Budgeted<Matrix<Expr>> {
    let n = matrix.rows();
    if n == 0 {
        return Ok(right.clone());
    }
    budget.check_memory((n as f64).powi(4) * 100.0)?;
    let mut adjugate = Matrix::identity(n);
    for k in 1..n {
        budget.check()?;
        let product = matrix * adjugate;
        adjugate = (-&product).shifted(&product.trace().times(&fraction(1, k as i64).into()));
    }
    let determinant = (matrix.row_range(0..1) * adjugate.column_range(0..1))[(0, 0)].clone();
    Ok((adjugate * right).map(|entry| entry.over(&determinant)))
}
