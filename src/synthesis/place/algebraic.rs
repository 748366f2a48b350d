//! Placement by output feedback: the coefficients' equations, solved by a Gröbner basis.

use std::rc::Rc;

use super::numerical;
use super::solution::{Answer, Chooser, Solution};
use crate::algebra::{GroebnerBasis, MonomialOrder, Polynomial, RealRoot, Solutions, roots};
use crate::budget::{Budget, Budgeted};
use crate::certificate::Unplaceable;
use crate::certificate::placement::equations;
use crate::exact::decimal::power_of_ten;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};

/// With more free gains than poles, the solutions are a continuum or there are none, so a numerical search comes first.
pub(super) fn solve<'a>(chooser: &'a Chooser<'a>, budget: &'a Budget) -> Budgeted<Answer<'a>> {
    let problem = chooser.task.problem;
    if problem.gains.free().len() > problem.plants[0].states() {
        let members = numerical::search(chooser, true, &budget.share(0.5), budget);
        return Ok(if members.is_empty() {
            exactly(chooser, &budget.share(0.9), budget)?.unwrap_or(Answer::Members(members))
        } else {
            Answer::Members(members)
        });
    }
    Ok(match exactly(chooser, &budget.share(0.7), budget) {
        Ok(Some(answer)) => answer,
        Ok(None) => Answer::Members(numerical::search(chooser, true, &budget.share(0.6), budget)),
        Err(_) => Answer::Isolated(numerical::search(chooser, false, &budget.share(0.5), budget), false),
    })
}

/// `None` where the complex solutions are a continuum.
fn exactly<'a>(chooser: &'a Chooser<'a>, budget: &Budget, later: &'a Budget) -> Budgeted<Option<Answer<'a>>> {
    let problem = chooser.task.problem;
    let (equations, gains) = (equations(problem, chooser.poles, budget)?, problem.gains.free().len());
    let basis = GroebnerBasis::new(&equations, gains, MonomialOrder::DegRevLex, budget)?;
    let (form, eliminant) = match basis.dimension(budget)? {
        None => (Vec::new(), vec![Rational::one()]),
        Some(0) => {
            let solutions = Rc::new(basis.solutions(budget)?);
            let real = roots::isolate(&solutions.eliminant, budget)?;
            if !real.is_empty() {
                let each = real.into_iter().map(|root| solution(chooser, solutions.clone(), root, later));
                return Ok(Some(Answer::Isolated(each.collect::<Budgeted<_>>()?, true)));
            }
            let member = match solutions.is_member {
                true => solutions.eliminant.clone(),
                false => basis.action(&Polynomial::linear(&solutions.form), budget)?.minimal_polynomial(budget)?.0,
            };
            (solutions.form.clone(), member.to_rationals())
        }
        Some(_) => return Ok(None),
    };
    let member = Polynomial::from_terms(eliminant.iter().cloned().enumerate().map(|(power, c)| (vec![power], c)))
        .substitute(&[Polynomial::linear(&form)]);
    let cofactors = GroebnerBasis::with_cofactors(&equations, gains, MonomialOrder::DegRevLex, budget)?
        .cofactors(&member, budget)?;
    Ok(cofactors.map(|cofactors| Answer::Impossible(Unplaceable::NoRealSolution { form, eliminant, cofactors })))
}

fn solution<'a>(
    chooser: &'a Chooser<'a>,
    solutions: Rc<Solutions>,
    mut root: RealRoot,
    budget: &'a Budget,
) -> Budgeted<Solution<'a>> {
    let gains = &chooser.task.problem.gains;
    let (values, is_exact) = solutions.at(&mut root, 256, budget)?;
    if is_exact {
        return Ok(Solution::Exact(gains.with_free(&values)));
    }
    Ok(Solution::Limit(Box::new(move |digits| {
        let values = if 4 * digits <= 256 { values.clone() } else { solutions.at(&mut root, 4 * digits, budget)?.0 };
        // An entry that is truly zero comes out as noise below the accuracy.
        let noise = values
            .iter()
            .map(Rational::magnitude)
            .max()
            .unwrap_or_default()
            .times(&power_of_ten(-(digits.max(64) as i64)));
        let cleaned: Vec<Rational> =
            values.into_iter().map(|value| if value.magnitude() < noise { Rational::zero() } else { value }).collect();
        Ok(Some(gains.with_free(&cleaned)))
    })))
}
