//! Checking that a gain places the poles, or that none can.

use num_complex::Complex;

use super::characteristic::loop_polynomial;
use super::{Check, Side, flaw, require};
use crate::algebra::{Polynomial, Univariate, roots};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, ratio};
use crate::exact::{Int, Matrix, Rational, Ring};
use crate::model::{ExactPole, Plant, Poles, StaticProblem};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Unplaceable {
    /// The rows of `basis` hide modes from the feedback that are not among the poles.
    HiddenMode { side: Side, basis: Matrix },
    /// `Σ cofactors[i] equations[i] = eliminant(form · gains)`, and the eliminant has no real root.
    NoRealSolution { form: Vec<Rational>, eliminant: Vec<Rational>, cofactors: Vec<Polynomial> },
}

fn only_plant<'a>(problem: &'a StaticProblem<'_>, poles: &Poles) -> Check<&'a Plant> {
    require!(
        problem.plants.len() == 1 && problem.plants[0].states() == poles.list().len(),
        "the claim needs one plant, and a pole for each state"
    );
    Ok(&problem.plants[0])
}

/// The equations in the free gains that match each coefficient below the leading one.
pub(crate) fn equations(problem: &StaticProblem<'_>, poles: &Poles, budget: &Budget) -> Budgeted<Vec<Polynomial>> {
    let mut coefficients = loop_polynomial(&problem.plants[0], &problem.gains, budget)?;
    let lead = coefficients.pop().unwrap_or_default();
    let mut equations: Vec<Polynomial> =
        coefficients.iter().zip(poles.polynomial()).map(|(own, wanted)| own.minus(&lead.scaled(&wanted))).collect();
    // One more unknown, the inverse of the leading coefficient, rules out the ill-posed solutions.
    if lead.as_constant().is_none_or(|lead| lead.is_zero()) {
        equations.push(lead.times(&Polynomial::variable(problem.gains.free().len())).minus(&Polynomial::one()));
    }
    Ok(equations)
}

impl Unplaceable {
    pub fn check(&self, problem: &StaticProblem<'_>, poles: &Poles, budget: &Budget) -> Check {
        let plant = only_plant(problem, poles)?;
        match self {
            Self::HiddenMode { side, basis } => {
                let fixed = side.hidden_dynamics(plant, &problem.gains, basis, budget)?.characteristic(budget)?;
                let [wanted, fixed] = [&poles.polynomial(), &fixed]
                    .map(|coefficients| Univariate::from_rationals(coefficients).primitive());
                require!(wanted.divided_by(&fixed).is_none(), "the fixed modes are among the poles");
            }
            Self::NoRealSolution { form, eliminant, cofactors } => {
                let equations = equations(problem, poles, budget)?;
                require!(cofactors.len() == equations.len(), "each equation needs one cofactor");
                let linear = Polynomial::linear(form);
                let mut rest = Polynomial::zero();
                for coefficient in eliminant.iter().rev() {
                    budget.check_memory((rest.len() * linear.len()) as f64 * 256.0)?;
                    rest = rest.times(&linear).plus(&coefficient.clone().into());
                }
                for (cofactor, equation) in cofactors.iter().zip(&equations) {
                    budget.check()?;
                    rest = rest.minus(&cofactor.times(equation));
                }
                require!(rest.is_zero(), "the cofactors do not give the eliminant");
                let eliminant = Univariate::from_rationals(eliminant);
                require!(
                    !eliminant.is_zero() && roots::isolate(&eliminant, budget)?.is_empty(),
                    "the eliminant has a real root"
                );
            }
        }
        Ok(())
    }
}

pub(super) fn check_placed(
    problem: &StaticProblem<'_>,
    gain: &Matrix,
    poles: &Poles,
    tolerance: &Rational,
    budget: &Budget,
) -> Check {
    let closed =
        only_plant(problem, poles)?.closed_loop(gain, budget)?.ok_or_else(|| flaw!("the loop is ill-posed"))?;
    require!(
        has_roots_near(&closed.characteristic(budget)?, poles, tolerance, budget)?,
        "a pole is further from its target than the tolerance"
    );
    Ok(())
}

/// Whether a monic polynomial has its roots within `tolerance` of the poles, by Pellet's theorem: a
/// disc holds `k` roots where the term of degree `k` about its center outweighs all the others on its rim.
pub(crate) fn has_roots_near(
    polynomial: &[Rational],
    poles: &Poles,
    tolerance: &Rational,
    budget: &Budget,
) -> Budgeted<bool> {
    if tolerance.sign() <= 0 {
        return Ok(tolerance.is_zero() && polynomial == poles.polynomial());
    }
    let distinct = poles.distinct();
    let width = tolerance.plus(tolerance).power(2);
    for (index, &(pole, multiplicity)) in distinct.iter().enumerate() {
        if distinct[..index].iter().any(|(other, _)| (pole - *other).norm_sqr() <= width) {
            return Ok(false);
        }
        if pole.im.sign() >= 0 {
            let terms = expansion(polynomial, pole, budget)?;
            let on_rim = |power: usize, size: Rational| size.times(&tolerance.power(power));
            let others = terms.iter().enumerate().filter(|(power, _)| *power != multiplicity);
            let rest = Rational::total(
                others.map(|(power, term)| on_rim(power, term.re.magnitude().plus(&term.im.magnitude()))),
            );
            if on_rim(multiplicity, terms[multiplicity].re.magnitude().max(terms[multiplicity].im.magnitude())) <= rest
            {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// A positive multiple of the Taylor coefficients about a point, lowest power first.
pub(crate) fn expansion(polynomial: &[Rational], center: &ExactPole, budget: &Budget) -> Budgeted<Vec<ExactPole>> {
    let (parts, unit) = clear_denominators([&center.re, &center.im]);
    let (integers, degree) = (clear_denominators(polynomial).0, polynomial.len() - 1);
    let mut terms: Vec<[Int; 2]> =
        integers.iter().enumerate().map(|(power, c)| [c * &unit.power(degree - power), Int::zero()]).collect();
    for done in 0..degree {
        budget.check()?;
        for i in (done..degree).rev() {
            let [re, im] = &terms[i + 1];
            let step = [Int::cross(re, &parts[0], im, &parts[1]), &(re * &parts[1]) + &(im * &parts[0])];
            terms[i].iter_mut().zip(&step).for_each(|(term, step)| *term += step);
        }
    }
    let rescaled = |(power, parts): (usize, &[Int; 2])| {
        parts.each_ref().map(|part| ratio(&(part * &unit.power(power)), &Int::one()))
    };
    Ok(terms.iter().enumerate().map(rescaled).map(|[re, im]| Complex::new(re, im)).collect())
}
