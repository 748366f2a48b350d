//! All solutions of a system that has finitely many, as functions of the roots of one polynomial.
//!
//! In the quotient ring, the powers of a linear form that separates the solutions are a basis. So
//! the form has a minimal polynomial, and each variable is a polynomial in the form.

use super::{GroebnerBasis, MonomialOrder};
use crate::algebra::roots::{self, RealRoot};
use crate::algebra::{Monomial, Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, whole};
use crate::exact::{Matrix, Rational, Ring};

pub(crate) struct Solutions {
    /// The coefficients of the linear form.
    pub form: Vec<Rational>,
    /// Its values at the solutions are the roots of this, and real exactly at the real solutions.
    pub eliminant: Univariate,
    /// Whether the eliminant is in the ideal itself, and not only in its radical.
    pub is_member: bool,
    /// Row `i` over `divisor` is variable `i`. Both are polynomials in the form.
    coordinates: Matrix,
    divisor: Vec<Rational>,
}

impl Solutions {
    /// The solution at a root, and whether it is exact. Otherwise it is good to about `bits` bits.
    pub fn at(&self, root: &mut RealRoot, bits: usize, budget: &Budget) -> Budgeted<(Vec<Rational>, bool)> {
        let evaluate = |point: &Rational| -> Option<Vec<Rational>> {
            let value = |row: &[Rational]| {
                let (integers, scale) = clear_denominators(row);
                Univariate::new(integers).value(point).over(&whole(&scale))
            };
            let divisor = Some(value(&self.divisor)).filter(|divisor| !divisor.is_zero())?;
            Some(self.coordinates.row_iter().map(|row| value(row).over(&divisor)).collect())
        };
        let mut precision = 2 * bits;
        loop {
            root.refine(precision, budget)?;
            precision *= 2;
            let Some((low, high)) = evaluate(root.interval().0).zip(evaluate(root.interval().1)) else { continue };
            let size = low.iter().map(Rational::magnitude).max().unwrap_or_default();
            let agree = |(a, b): (&Rational, &Rational)| {
                a.minus(b).magnitude().times(&Rational::integer(2).power(bits)) <= size
            };
            if low.iter().zip(&high).all(agree) {
                return Ok((low, root.is_rational()));
            }
        }
    }
}

impl GroebnerBasis {
    /// Every real solution, good to about `bits` bits. `None` where there are infinitely many complex solutions.
    pub(crate) fn real_solutions(&self, bits: usize, budget: &Budget) -> Budgeted<Option<Vec<Vec<Rational>>>> {
        match self.dimension(budget)? {
            None => Ok(Some(Vec::new())),
            Some(0) => {
                let solutions = self.solutions(budget)?;
                let roots = roots::isolate(&solutions.eliminant, budget)?.into_iter();
                roots.map(|mut root| Ok(Some(solutions.at(&mut root, bits, budget)?.0))).collect()
            }
            Some(_) => Ok(None),
        }
    }

    /// For an ideal of dimension zero, the polynomial whose roots are one variable's values at the solutions.
    pub(crate) fn eliminant_of(&self, variable: usize, budget: &Budget) -> Budgeted<Univariate> {
        let multiplication = self.action(&Polynomial::variable(variable), budget)?.multiplication;
        Univariate::from_rationals(&multiplication.characteristic(budget)?).squarefree(budget)
    }

    /// For an ideal of dimension zero.
    pub(crate) fn solutions(&self, budget: &Budget) -> Budgeted<Solutions> {
        let variables = self.layout.variables();
        let mut radical = None;
        for attempt in 0.. {
            let basis: &Self = radical.as_ref().unwrap_or(self);
            let form: Vec<Rational> =
                (0..variables).rev().map(|power| Rational::integer(attempt).power(power)).collect();
            let linear = Polynomial::linear(&form);
            let is_member = radical.is_none();
            let action = basis.action(&linear, budget)?;
            if let Some((eliminant, coordinates, divisor)) = action.as_quotients(budget)? {
                return Ok(Solutions { form, eliminant, is_member, coordinates, divisor });
            }
            if let (eliminant, Some(coordinates)) = action.minimal_polynomial(budget)? {
                return Ok(Solutions { form, eliminant, is_member, coordinates, divisor: vec![Rational::one()] });
            }
            // A multiple solution can defeat every form. Seidenberg's lemma makes them all simple.
            if attempt == 1 {
                let mut generators = self.polynomials();
                for variable in (0..variables).map(Polynomial::variable) {
                    let simple = self.action(&variable, budget)?.minimal_polynomial(budget)?.0.squarefree(budget)?;
                    generators.push(Polynomial::from(&simple).substitute(&[variable]));
                }
                radical = Some(Self::new(&generators, variables, MonomialOrder::DegRevLex, budget)?);
            }
        }
        unreachable!("all but finitely many forms separate the solutions")
    }

    pub(crate) fn action(&self, form: &Polynomial, budget: &Budget) -> Budgeted<Action> {
        let monomials = self.standard_monomials(budget)?;
        let columns = |polynomials: Vec<Polynomial>| -> Budgeted<Matrix> {
            let forms: Vec<Polynomial> =
                polynomials.iter().map(|polynomial| self.normal_form(polynomial, budget)).collect::<Budgeted<_>>()?;
            Ok(Matrix::from_fn(monomials.len(), forms.len(), |i, j| forms[j].coefficient(&monomials[i])))
        };
        let multiples = monomials.iter().map(|monomial| form.map_monomials(|term| term.times(monomial)));
        Ok(Action {
            multiplication: columns(multiples.collect())?,
            variables: columns((0..self.layout.variables()).map(Polynomial::variable).collect())?,
        })
    }

    /// The monomials that no leading monomial divides, beginning with 1.
    fn standard_monomials(&self, budget: &Budget) -> Budgeted<Vec<Monomial>> {
        let leads: Vec<Monomial> = self.leading_monomials().collect();
        let (mut found, mut next) = (vec![Monomial::default()], 0);
        while let Some(monomial) = found.get(next).cloned() {
            budget.check_memory(found.len().pow(2) as f64 * 256.0)?;
            let raised = (monomial.exponents().len().saturating_sub(1)..self.layout.variables())
                .map(|variable| monomial.times(&Monomial::variable(variable)));
            found.extend(raised.filter(|monomial| !leads.iter().any(|lead| lead.divides(monomial))));
            next += 1;
        }
        Ok(found)
    }
}

/// The matrix of multiplication by a form in the quotient ring, and the variables as vectors of that ring.
pub(crate) struct Action {
    multiplication: Matrix,
    variables: Matrix,
}

impl Action {
    /// The usual case, with no elimination: the form's characteristic polynomial `χ` has simple roots.
    ///
    /// For a linear functional `ℓ`, let `g(v)` be the polynomial part of `χ(t) Σ ℓ(v formʲ) / tʲ⁺¹`.
    /// At each root, `v = g(v) / g(1)`, provided that `g(1)` has no root in common with `χ`.
    fn as_quotients(&self, budget: &Budget) -> Budgeted<Option<(Univariate, Matrix, Vec<Rational>)>> {
        let Self { multiplication, variables } = self;
        let (size, characteristic) = (multiplication.rows(), multiplication.characteristic(budget)?);
        let mut functionals = Matrix::identity(size).row_range(0..1);
        for power in 1..size {
            budget.check()?;
            functionals = functionals.above(&(functionals.row_range(power - 1..power) * multiplication));
        }
        let horner = Matrix::from_fn(size, size, |k, j| characteristic.get(k + j + 1).cloned().unwrap_or_default());
        let parts = horner * functionals;
        let divisor = parts.column_range(0..1).entries().to_vec();
        let eliminant = Univariate::from_rationals(&characteristic);
        let both = eliminant.times(&Univariate::from_rationals(&divisor));
        let is_simple = !both.is_zero() && both.squarefree(budget)?.degree() == both.degree();
        Ok(is_simple.then(|| (eliminant, (parts * variables).transpose(), divisor)))
    }

    /// The minimal polynomial of the form, and the variables in its powers where those span them.
    pub(crate) fn minimal_polynomial(&self, budget: &Budget) -> Budgeted<(Univariate, Option<Matrix>)> {
        let Self { multiplication, variables: vectors } = self;
        let (size, variables) = vectors.shape();
        let mut powers = Matrix::identity(size).column_range(0..1);
        for power in 0..size {
            budget.check()?;
            powers = powers.beside(&(multiplication * powers.column_range(power..power + 1)));
        }
        let (reduced, pivots) = powers.beside(vectors).echelon(budget)?;
        let degree = pivots.iter().take_while(|&&pivot| pivot < size).count();
        let coefficients: Vec<Rational> =
            (0..degree).map(|row| -&reduced[(row, degree)]).chain([Rational::one()]).collect();
        let coordinates =
            (pivots.len() == degree).then(|| reduced.column_range(size + 1..size + 1 + variables).transpose());
        Ok((Univariate::from_rationals(&coefficients), coordinates))
    }
}
