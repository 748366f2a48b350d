//! All solutions of a system that has finitely many, as functions of the roots of one polynomial.
//!
//! In the quotient ring, the powers of a linear form that separates the solutions are a basis. So
//! the form has a minimal polynomial, and each variable is a polynomial in the form.

use super::{GroebnerBasis, MonomialOrder};
use crate::algebra::roots::RealRoot;
use crate::algebra::{Monomial, Polynomial, Univariate};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, ratio};
use crate::exact::{Matrix, Rational, Ring};

pub(crate) struct Solutions {
    /// The coefficients of the linear form.
    pub form: Vec<Rational>,
    /// Its values at the solutions are the roots of this, and real exactly at the real solutions.
    pub eliminant: Univariate,
    /// Row `i` holds variable `i` as a polynomial in the form.
    coordinates: Matrix,
}

impl Solutions {
    /// The solution at a root, and whether it is exact. Otherwise it is good to about `bits` bits.
    pub fn at(&self, root: &mut RealRoot, bits: usize, budget: &Budget) -> Budgeted<(Vec<Rational>, bool)> {
        let evaluate = |point: &Rational| -> Vec<Rational> {
            let value = |row: &[Rational]| {
                let (integers, scale) = clear_denominators(row);
                let polynomial = Univariate::new(integers);
                ratio(&polynomial.scaled_value(point), &(&scale * &point.denominator().power(polynomial.degree())))
            };
            self.coordinates.row_iter().map(value).collect()
        };
        let mut precision = 2 * bits;
        loop {
            root.refine(precision, budget)?;
            let (low, high) = (evaluate(root.interval().0), evaluate(root.interval().1));
            let size = low.iter().map(Rational::magnitude).max().unwrap_or_default();
            let agree = |(a, b): (&Rational, &Rational)| {
                a.minus(b).magnitude().times(&Rational::integer(2).power(bits)) <= size
            };
            if low.iter().zip(&high).all(agree) {
                return Ok((low, root.is_rational()));
            }
            precision *= 2;
        }
    }
}

impl GroebnerBasis {
    /// For an ideal of dimension zero.
    pub(crate) fn solutions(&self, budget: &Budget) -> Budgeted<Solutions> {
        let variables = self.layout.variables();
        let mut radical = None;
        for attempt in 0.. {
            let basis: &Self = radical.as_ref().unwrap_or(self);
            let form: Vec<Rational> =
                (0..variables).rev().map(|power| Rational::integer(attempt).power(power)).collect();
            let linear = Polynomial::linear(&form);
            let (eliminant, coordinates) = basis.minimal_polynomial(&linear, budget)?;
            if let Some(coordinates) = coordinates {
                return Ok(Solutions { form, eliminant, coordinates });
            }
            // A multiple solution can defeat every form. Seidenberg's lemma makes them all simple.
            if attempt == 1 {
                let mut generators = self.polynomials();
                for variable in (0..variables).map(Polynomial::variable) {
                    let simple = self.minimal_polynomial(&variable, budget)?.0.squarefree(budget)?;
                    generators.push(Polynomial::from(&simple).substitute(&[variable]));
                }
                radical = Some(Self::new(&generators, variables, MonomialOrder::DegRevLex, budget)?);
            }
        }
        unreachable!("all but finitely many forms separate the solutions")
    }

    /// The minimal polynomial of `form`, and the variables in its powers where those span them.
    pub(crate) fn minimal_polynomial(
        &self,
        form: &Polynomial,
        budget: &Budget,
    ) -> Budgeted<(Univariate, Option<Matrix>)> {
        let monomials = self.standard_monomials(budget)?;
        let (size, variables) = (monomials.len(), self.layout.variables());
        let columns = |polynomials: Vec<Polynomial>| -> Budgeted<Matrix> {
            let forms: Vec<Polynomial> =
                polynomials.iter().map(|polynomial| self.normal_form(polynomial, budget)).collect::<Budgeted<_>>()?;
            Ok(Matrix::from_fn(size, forms.len(), |i, j| forms[j].coefficient(&monomials[i])))
        };
        let multiplication =
            columns(monomials.iter().map(|monomial| form.map_monomials(|term| term.times(monomial))).collect())?;
        let mut powers = Matrix::identity(size).column_range(0..1);
        for power in 0..size {
            budget.check()?;
            powers = powers.beside(&(&multiplication * powers.column_range(power..power + 1)));
        }
        let (reduced, pivots) =
            powers.beside(&columns((0..variables).map(Polynomial::variable).collect())?).echelon(budget)?;
        let degree = pivots.iter().take_while(|&&pivot| pivot < size).count();
        let coefficients: Vec<Rational> =
            (0..degree).map(|row| -&reduced[(row, degree)]).chain([Rational::one()]).collect();
        let coordinates =
            (pivots.len() == degree).then(|| reduced.column_range(size + 1..size + 1 + variables).transpose());
        Ok((Univariate::from_rationals(&coefficients), coordinates))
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
