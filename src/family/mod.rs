//! Closed-form families of gains: all that stabilize, a set that assigns given poles, or the optimal one.
//!
//! Reference: Peretz, "On Parametrizations of State Feedbacks and Static Output Feedbacks and Their
//! Applications" (2021). `docs/families.md` has the construction.

pub(crate) mod assigning;
pub(crate) mod chains;
mod compact;
mod job;
mod locator;
mod optimum;
mod output;
mod reduction;
mod solution;
mod stabilizing;
mod staircase;
mod surface;
mod symbolic_poles;
mod transform;

pub use crate::algebra::{Domain, Parameter};
pub(crate) use job::stabilizing_family;
pub use job::{Basis, FamilySettings, Form, family};
pub(crate) use locator::Locator;
pub use optimum::{OptimalGain, QuadraticCost, optimal_gain};
pub use reduction::Reduction;
pub use solution::Solution;
pub(crate) use surface::{Pivot, Surface};
pub use symbolic_poles::SymbolicPoles;

use self::output::Construction;
use crate::algebra::{Expr, Formulas, Syntax};
use crate::budget::{Budget, Budgeted};
use crate::error::{Halting, Result, bail, ensure, error, settle};
use crate::exact::decimal::to_brief;
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational};

/// Gains as formulas in parameters. Variable `i` of a formula is parameter `i`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Family {
    /// The symbols of the plant and of the poles, and then the family's own. Any values in their domains are allowed.
    pub parameters: Vec<Parameter>,
    /// The m×n state gain, for `u = -K x`.
    pub state_gain: Matrix<Expr>,
    /// The m×p gain for `u = -K y`, which does the same wherever all the equations are zero.
    pub output_gain: Matrix<Expr>,
    /// Empty where the whole state is measured.
    pub equations: Vec<Expr>,
    /// What must not vanish for the formulas to hold. It leaves out what the domains keep from vanishing.
    pub nonzero: Vec<Expr>,
    /// What must be positive for the modes that no input reaches to lie in the region.
    pub conditions: Vec<Expr>,
    /// The equations solved for some parameters, where there are any and they are short enough.
    pub solution: Option<Solution>,
    /// The Gröbner basis of the equations' bilinear form, for [`Basis::Staircase`] and where the budget sufficed.
    pub reduction: Option<Reduction>,
    /// The parameters that the equations leave free at a generic solution, where that was found.
    pub free: Option<Vec<usize>>,
    /// What the family covers, and what to know about it.
    pub notes: Vec<String>,
    /// How many parameters are symbols of the plant or of the poles.
    given: usize,
    construction: Option<Box<Construction>>,
}

/// One member of a family.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Member {
    /// The parameters' values.
    pub values: Vec<Rational>,
    /// The state gain.
    pub state_gain: Matrix,
    /// The output gain, which is valid where the residuals are zero.
    pub output_gain: Matrix,
    /// The values of the equations.
    pub residuals: Vec<Rational>,
}

impl Family {
    /// The state gain, the output gain and the equations, in that order and row by row.
    pub fn formulas(&self) -> Formulas {
        Formulas::new(self.state_gain.entries().iter().chain(self.output_gain.entries()).chain(&self.equations))
    }

    /// The member at these values, one for each parameter. The inner result tells whether the budget sufficed.
    pub fn at(&self, values: &[Rational], budget: &Budget) -> Result<Budgeted<Member>> {
        ensure!(
            values.len() == self.parameters.len(),
            "{} values are given for {} parameters",
            values.len(),
            self.parameters.len()
        );
        values.iter().enumerate().try_for_each(|(index, value)| self.check_domain(index, value))?;
        settle(self.check_assumptions(values, budget).and_then(|()| self.member(values.to_vec(), budget)).map(Ok), Err)
    }

    /// The member that is this stabilizing gain: an m×n state gain, or else an m×p output gain.
    pub fn locate(&self, gain: &Matrix, budget: &Budget) -> Result<Budgeted<Member>> {
        let Some(construction) = &self.construction else {
            bail!("only the stabilizing family of a plant of numbers can find a gain's parameters")
        };
        let found = || {
            let values = construction
                .parameters_of(gain, gain.shape() == self.state_gain.shape(), budget)?
                .filter(|values| self.admits(values));
            self.member(
                values.ok_or_else(|| error!("the gain is not in the family: its poles are not all in the region"))?,
                budget,
            )
        };
        settle(found().map(Ok), Err)
    }

    pub(crate) fn can_locate(&self) -> bool {
        self.construction.is_some()
    }

    /// Checks that the values are in their domains, and are for as many different parameters as the family has free.
    pub(crate) fn check_free(&self, given: &[(usize, Rational)]) -> Result<()> {
        let Some(free) = &self.free else {
            bail!("the free parameters are not known, since the equations were not reduced; give every parameter")
        };
        let count = (0..self.parameters.len()).filter(|index| given.iter().any(|(own, _)| own == index)).count();
        let names: Vec<&str> = free.iter().map(|&index| self.parameters[index].name.as_str()).collect();
        ensure!(
            count == given.len() && count == free.len(),
            "give a value to every parameter, or to just {} of them, such as the free ones: {}",
            free.len(),
            names.join(", ")
        );
        given.iter().try_for_each(|(index, value)| self.check_domain(*index, value))
    }

    fn check_domain(&self, index: usize, value: &Rational) -> Result<()> {
        let Parameter { name, domain, .. } = &self.parameters[index];
        ensure!(*domain == Domain::Real || value.sign() > 0, "{name} is {}, but must be positive", to_brief(value));
        Ok(())
    }

    /// The parameters of a stabilizing output gain.
    pub(crate) fn parameters_of(&self, gain: &Matrix, budget: &Budget) -> Option<Vec<Rational>> {
        self.construction.as_ref()?.parameters_of(gain, false, budget).ok()?.filter(|values| self.admits(values))
    }

    fn admits(&self, values: &[Rational]) -> bool {
        self.parameters
            .iter()
            .zip(values)
            .all(|(parameter, value)| parameter.domain == Domain::Real || value.sign() > 0)
    }

    fn check_assumptions(&self, values: &[Rational], budget: &Budget) -> Halting<()> {
        let assumptions =
            self.nonzero.iter().map(|own| (own, false)).chain(self.conditions.iter().map(|own| (own, true)));
        for (formula, must_be_positive) in assumptions {
            let formula = Formulas::new([formula]);
            let sign = formula.evaluate(values, budget)?.map_or(0, |value| value[0].sign());
            ensure!(
                sign > 0 || (sign < 0 && !must_be_positive),
                "the family needs {} to be {}, which it is not at these values",
                formula.print(Syntax::Text, &self.symbols().names(), None).outputs[0],
                if must_be_positive { "positive" } else { "other than zero" }
            );
        }
        Ok(())
    }

    fn member(&self, values: Vec<Rational>, budget: &Budget) -> Halting<Member> {
        let mut results = self
            .formulas()
            .evaluate(&values, budget)?
            .ok_or_else(|| error!("at these values the loop through D is ill-posed"))?
            .into_iter();
        let mut take = |like: &Matrix<Expr>| {
            Matrix::from_entries(like.rows(), like.columns(), results.by_ref().take(like.entries().len()).collect())
        };
        Ok(Member {
            values,
            state_gain: take(&self.state_gain),
            output_gain: take(&self.output_gain),
            residuals: results.collect(),
        })
    }
}
