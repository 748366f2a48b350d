//! The bookkeeping of a closed form: named quantities, the equations that are left, and what was assumed.

use std::collections::HashMap;
use std::time::Duration;

use super::{Entry, NoOptimum, OptimalGain};
use crate::algebra::shape::Shape;
use crate::algebra::{
    Domain, Elimination, Expr, Formulas, Fraction, Inequalities, Polynomial, Quotient, Symbols, rational_square_root,
    write_polynomials,
};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, fraction};
use crate::exact::{Field, Matrix, Rational, Ring};
use crate::model::SymbolicProblem;

/// A square root or a solved unknown is one more symbol, with a definition. All arithmetic is then on fractions.
pub(super) struct Derivation<'a> {
    /// The plant's symbols, the gain's entries, and then the quantities that were named on the way.
    pub symbols: Symbols,
    plant_symbols: usize,
    definitions: HashMap<usize, Expr>,
    /// The symbol of each square root, by its radicand.
    roots: Vec<(Fraction, Fraction)>,
    unknowns: Vec<usize>,
    equations: Vec<Expr>,
    /// What must be positive.
    pub conditions: Vec<Fraction>,
    /// Their sum is least at the optimum.
    pub least: Vec<Fraction>,
    pub nonzero: Vec<Polynomial>,
    pub notes: Vec<String>,
    pub is_discrete: bool,
    pub budget: &'a Budget,
    /// The part of the budget for Gröbner bases, without which there is still an answer.
    pub optional: Budget,
}

impl<'a> Derivation<'a> {
    pub fn new(
        problem: &SymbolicProblem<'_>,
        symbols: Symbols,
        reduce_limit: Duration,
        budget: &'a Budget,
    ) -> Budgeted<Self> {
        Ok(Self {
            symbols,
            plant_symbols: problem.symbols.list.len(),
            definitions: HashMap::new(),
            roots: Vec::new(),
            unknowns: Vec::new(),
            equations: Vec::new(),
            conditions: Vec::new(),
            least: Vec::new(),
            nonzero: problem.divisors(true, budget)?,
            notes: problem.notes.clone(),
            is_discrete: !problem.numeric.dt.is_zero(),
            budget,
            optional: budget.share(0.7).at_most(reduce_limit),
        })
    }

    pub fn has_symbols(&self) -> bool {
        self.plant_symbols > 0
    }

    pub fn stable_shape(&self) -> Shape {
        if self.is_discrete { Shape::Disc { radius: Ring::one() } } else { Shape::HalfPlane { decay: Ring::zero() } }
    }

    pub fn quotient(&self, fraction: &Fraction) -> Quotient {
        fraction.to_quotient(&self.symbols.names())
    }

    pub fn fraction(&self, quotient: impl Into<Quotient>) -> Fraction {
        Fraction::from_quotient(&quotient.into(), &self.symbols.names())
    }

    /// The variables that occur in the fractions, in their order.
    pub fn variables_of<'f>(&self, fractions: impl IntoIterator<Item = &'f Fraction>) -> Vec<usize> {
        let names = crate::algebra::symbols_of(fractions);
        (0..self.symbols.list.len()).filter(|&index| names.contains(&self.symbols.list[index].name)).collect()
    }

    pub fn assume_values<'f>(&mut self, fractions: impl IntoIterator<Item = &'f Fraction>) -> Budgeted<()> {
        self.nonzero.extend(self.symbols.divisors(fractions, self.budget)?);
        Ok(())
    }

    pub fn assume_nonzero(&mut self, fraction: &Fraction) -> Budgeted<()> {
        self.assume_values([&fraction.reciprocal()])
    }

    /// A new symbol with no definition yet.
    pub fn fresh(&mut self, domain: Domain) -> usize {
        self.symbols.fresh(&format!("#{}", self.symbols.list.len()), domain)
    }

    pub fn define(&mut self, variable: usize, value: &Fraction) -> Budgeted<()> {
        self.definitions.insert(variable, self.symbols.write(value, self.budget)?);
        Ok(())
    }

    /// A symbol that stands for a long formula, so that later steps do not multiply it out.
    pub fn abbreviate(&mut self, value: &Fraction) -> Budgeted<Fraction> {
        if value.terms() <= 2 {
            return Ok(value.clone());
        }
        let Quotient { top, bottom } = self.quotient(value);
        let is_positive = self.symbols.sign(&top).zip(self.symbols.sign(&bottom)).is_some_and(|(a, b)| a == b);
        let variable = self.fresh(if is_positive { Domain::Positive } else { Domain::Real });
        self.define(variable, value).map(|()| self.symbols.fraction(variable))
    }

    /// The square root of a quantity that is positive at the optimum. Squares whose sign is known come out of it.
    pub fn square_root(&mut self, radicand: &Fraction) -> Budgeted<Fraction> {
        let (Quotient { top, bottom }, mut outside) = (self.quotient(radicand), Fraction::one());
        for (part, is_above) in [(top, true), (bottom, false)] {
            let factors = part.factors(self.budget)?;
            let mut root = Polynomial::from(square_part(&factors.constant));
            for (factor, exponent) in factors.powers {
                if let Some(sign) = self.symbols.sign(&factor) {
                    root = root.times(&factor.scaled(&Rational::integer(sign.into())).power(exponent / 2));
                }
            }
            let root = self.fraction(root);
            outside = outside.times(&if is_above { root } else { root.reciprocal() });
        }
        let inside = radicand.times(&outside.power(2).reciprocal());
        if let Some(root) = inside.as_number().and_then(rational_square_root) {
            return Ok(outside.times(&root.into()));
        }
        if !self.roots.iter().any(|(known, _)| *known == inside) {
            let variable = self.fresh(Domain::Positive);
            self.definitions.insert(variable, self.symbols.write(&inside, self.budget)?.square_root());
            self.roots.push((inside.clone(), self.symbols.fraction(variable)));
        }
        Ok(self.roots.iter().filter(|(known, _)| *known == inside).fold(outside, |all, (_, root)| all.times(root)))
    }

    /// The root of a linear or quadratic polynomial in one unknown. Of two, it is the one where the slope has this sign.
    pub fn root(&mut self, polynomial: &Polynomial, unknown: usize, slope: Option<i32>) -> Budgeted<Option<Fraction>> {
        let coefficients: Vec<Fraction> =
            polynomial.coefficients_in(unknown).into_iter().map(|own| self.fraction(own)).collect();
        let root = match (coefficients.as_slice(), slope) {
            ([b, a], _) => b.negated().times(&a.reciprocal()),
            ([c, b, a], Some(sign)) => {
                let half = b.times(&fraction(1, 2).into());
                let discriminant = half.power(2).minus(&a.times_within(c, self.budget)?);
                if discriminant.is_zero() || discriminant.as_number().is_some_and(|number| number.sign() < 0) {
                    return Ok(None);
                }
                let root = self.square_root(&discriminant)?.times(&Fraction::integer(sign.into()));
                self.conditions.push(discriminant);
                root.minus(&half).times(&a.reciprocal())
            }
            _ => return Ok(None),
        };
        self.assume_values([&root]).map(|()| Some(root))
    }

    /// Takes over what a system has solved and assumed. The caller deals with its equations and its unknowns.
    pub fn adopt(&mut self, system: &Elimination<'_>) -> Budgeted<()> {
        for (variable, value) in &system.solved {
            self.definitions.insert(*variable, Expr::factored(value, self.budget)?);
        }
        self.nonzero.extend(system.nonzero.iter().cloned());
        Ok(())
    }

    /// Leaves the system's unknowns to its equations, and the choice among their solutions to `least`.
    pub fn leave_open(&mut self, system: &Elimination<'_>, least: Fraction) -> Budgeted<()> {
        let Some(&last) = system.unknowns.last() else { return Ok(()) };
        self.add_unknowns(&system.unknowns);
        self.least.push(least);
        system.equations.iter().try_for_each(|equation| self.add_equation(equation, last))
    }

    pub fn add_unknowns(&mut self, unknowns: &[usize]) {
        self.unknowns.extend(unknowns);
    }

    /// Adds an equation, arranged by the falling powers of one variable.
    pub fn add_equation(&mut self, equation: &Polynomial, variable: usize) -> Budgeted<()> {
        self.equations.push(Expr::by_powers(equation, variable, self.budget)?);
        Ok(())
    }

    pub fn add_identity(&mut self, variable: usize, value: &Fraction) -> Budgeted<()> {
        self.equations.push(Expr::variable(variable).minus(&self.symbols.write(value, self.budget)?));
        Ok(())
    }

    /// Puts the definitions in, and numbers the unknowns after the plant's symbols.
    pub fn finish(mut self, gain: &Matrix<Entry>) -> Budgeted<Result<OptimalGain, NoOptimum>> {
        let budget = self.budget;
        self.unknowns.sort_unstable();
        let nonzero = self.symbols.vanishing_factors(self.nonzero.clone(), budget)?;
        let mut inequalities = Inequalities::new(&self.symbols, &nonzero);
        self.conditions.iter().try_for_each(|condition| inequalities.require_positive(condition, budget))?;
        // A condition in numbers alone can still hold square roots, whose signs are then judged in floating point.
        let fails = |condition: &Expr| Formulas::new([&self.resolve(condition)]).evaluate_f64(&[])[0] <= 0.0;
        let Some(conditions) = inequalities.formulas(budget)?.filter(|conditions| !conditions.iter().any(fails)) else {
            return Ok(Err("an input's weight is not positive, or no stationary gain is stabilizing"));
        };
        let nonzero: Vec<Polynomial> = nonzero.into_iter().filter(|own| !inequalities.excludes_zero(own)).collect();
        let least =
            (!self.least.is_empty()).then(|| self.symbols.write(&Fraction::total(self.least.iter().cloned()), budget));
        let with_variables = |formulas: Vec<Expr>| -> Vec<Expr> {
            let resolved = formulas.iter().map(|formula| self.resolve(formula));
            resolved.filter(|formula| Formulas::new([formula]).has_variables()).collect()
        };
        let numbers = gain.try_map(|entry| entry.number.clone().ok_or(())).ok().filter(|_| !self.has_symbols());
        Ok(Ok(OptimalGain {
            parameters: self.symbols.list[..self.plant_symbols].to_vec(),
            unknowns: self.unknowns.iter().map(|&index| self.symbols.list[index].name.clone()).collect(),
            gain: gain.try_map(|entry| self.symbols.write(&entry.formula, budget).map(|own| self.resolve(&own)))?,
            equations: with_variables(self.equations.clone()),
            conditions: with_variables(conditions),
            least: least.transpose()?.map(|formula| self.resolve(&formula)),
            nonzero: with_variables(write_polynomials(&nonzero, budget)?),
            notes: self.notes.clone(),
            numbers,
        }))
    }

    fn resolve(&self, formula: &Expr) -> Expr {
        let value = |variable: usize| match (self.definitions.get(&variable), self.unknowns.binary_search(&variable)) {
            (Some(definition), _) => self.resolve(definition),
            (None, Ok(place)) => Expr::variable(self.plant_symbols + place),
            (None, Err(_)) => Expr::variable(variable),
        };
        Formulas::new([formula]).compose(&value).swap_remove(0)
    }
}

/// A positive number whose square divides this one: its root, or else what small factors give.
fn square_part(value: &Rational) -> Rational {
    /// Taking small factors out of a longer number would not shorten it, and would leave it far from 1.
    const SHORT_BITS: usize = 40;
    if value.size_in_bits() > SHORT_BITS {
        return rational_square_root(&value.magnitude()).unwrap_or_else(Rational::one);
    }
    let of_whole = |whole: &num_bigint::BigInt| {
        let (mut rest, mut root) = (Rational::from_integer(whole.clone()).magnitude(), Rational::one());
        for factor in (2..100).map(Rational::integer) {
            while rest.over(&factor.power(2)).is_integer() {
                (rest, root) = (rest.over(&factor.power(2)), root.times(&factor));
            }
        }
        rational_square_root(&rest).map_or(root.clone(), |last| root.times(&last))
    };
    of_whole(value.numer()).over(&of_whole(value.denom()))
}
