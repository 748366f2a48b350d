//! A result as a symbolic function: named matrices of formulas in some parameters, in their shortest form.

use super::summary::Summary;
use crate::algebra::expression::Simplification;
use crate::algebra::{Domain, Expr, Formulas, Parameter, Syntax};
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::RationalExt;
use crate::exact::{Matrix, Rational, Ring};
use crate::io::json::{Json, object};

/// Formulas are also multiplied out and factored again, where no step of that has more terms than this.
const MOST_TERMS: usize = 60;

/// How formulas are shown.
#[derive(Clone, Copy)]
pub(crate) struct Style<'a> {
    /// The significant digits to which constants are rounded. `None` keeps them exact.
    pub digits: Option<usize>,
    /// For shortening the formulas. Where it runs out, they are shown in the form that they have reached.
    pub budget: &'a Budget,
}

/// What the entries of one of a function's results mean.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Value,
    Zero,
    /// Zero, as an equation for the last parameter.
    Root,
    Positive,
    Nonzero,
    /// The result before it, again.
    Repeat,
}

/// One result of a function, with its formulas or their texts.
pub(super) struct Output<T> {
    pub name: String,
    pub role: Role,
    pub entries: Matrix<T>,
}

impl Output<Expr> {
    pub fn matrix(name: &str, entries: &Matrix<Expr>) -> Self {
        Self { name: name.into(), role: Role::Value, entries: entries.clone() }
    }

    /// A matrix that may well be the one before it, whose formulas then do not count as shared.
    pub fn after(before: &Matrix<Expr>, name: &str, entries: &Matrix<Expr>) -> Self {
        let both = || Formulas::new(before.entries().iter().chain(entries.entries()));
        let role =
            if before.shape() == entries.shape() && both().repeats_itself() { Role::Repeat } else { Role::Value };
        Self { role, ..Self::matrix(name, entries) }
    }

    pub fn list(name: &str, role: Role, entries: &[Expr]) -> Self {
        Self { name: name.into(), role, entries: Matrix::from_entries(entries.len(), 1, entries.to_vec()) }
    }

    /// A list that is left out where it is empty.
    pub fn optional(name: &str, role: Role, entries: &[Expr]) -> Option<Self> {
        (!entries.is_empty()).then(|| Self::list(name, role, entries))
    }
}

pub(crate) struct SymbolicFunction {
    /// Its name in exported code, where no file gives it one.
    pub(super) name: &'static str,
    /// The comment that says what it computes.
    pub(super) title: &'static str,
    pub(super) parameters: Vec<Parameter>,
    /// The results, whose entries are the formulas in order.
    outputs: Vec<Output<()>>,
    formulas: Formulas,
    digits: Option<usize>,
}

/// A function's formulas as text.
pub(super) struct Printed {
    pub definitions: Vec<(String, String)>,
    pub outputs: Vec<Output<String>>,
}

impl Printed {
    pub fn definitions_as_json(&self) -> Json {
        Json::list(self.definitions.iter().map(|(name, formula)| Json::list([name, formula])))
    }

    /// The entries of the result with this name, which are none if it was left out.
    pub fn get(&self, name: &str) -> Matrix<String> {
        let output = self.outputs.iter().find(|output| output.name == name);
        output.map_or_else(|| Matrix::from_entries(0, 1, Vec::new()), |output| output.entries.clone())
    }
}

impl SymbolicFunction {
    pub(super) fn new(
        (name, title): (&'static str, &'static str),
        parameters: Vec<Parameter>,
        outputs: Vec<Output<Expr>>,
        Style { digits, budget }: Style<'_>,
    ) -> Self {
        let given = Formulas::new(
            outputs.iter().filter(|own| own.role != Role::Repeat).flat_map(|output| output.entries.entries()),
        );
        let outputs =
            outputs.into_iter().map(|own| Output { entries: own.entries.map(|_| ()), name: own.name, role: own.role });
        let mut function = Self { name, title, parameters, outputs: outputs.collect(), formulas: given, digits: None };
        let grace = budget.with_grace(std::time::Duration::from_millis(200));
        let given = function.formulas.clone();
        if let Ok(simplified) = function.simplified(&given, digits, &grace) {
            (function.formulas, function.digits) = (simplified, digits);
        }
        if let Ok(Some(expanded)) = function.expanded(&given, digits, &budget.share(0.2)) {
            (function.formulas, function.digits) = (expanded, digits);
        }
        function
    }

    /// Each formula in lowest terms and in factors, where that is no longer than the present form.
    /// What must be zero loses its denominator.
    fn expanded(&self, given: &Formulas, digits: Option<usize>, budget: &Budget) -> Budgeted<Option<Formulas>> {
        /// Factoring seldom makes polynomials this many times shorter.
        const MOST_SHRINKAGE: usize = 3;
        let Some(quotients) = given.quotients(&|_| None, MOST_TERMS, budget)? else { return Ok(None) };
        let (present, flat) = (self.length(&self.formulas), quotients.iter().map(|own| own.top.written_length()));
        if digits.is_none() && flat.sum::<usize>() > MOST_SHRINKAGE * present {
            return Ok(None);
        }
        let factored = quotients.iter().zip(self.roles()).map(|(quotient, role)| match role {
            Role::Root => Expr::by_powers(&quotient.top.normalized(), self.parameters.len() - 1, budget),
            Role::Zero => Expr::factored(&quotient.top.normalized().into(), budget),
            _ => Expr::factored(quotient, budget),
        });
        let formulas = self.simplified(&Formulas::new(&factored.collect::<Budgeted<Vec<_>>>()?), digits, budget)?;
        Ok((self.length(&formulas) <= present).then_some(formulas))
    }

    fn simplified(&self, formulas: &Formulas, digits: Option<usize>, budget: &Budget) -> Budgeted<Formulas> {
        let roles = self.roles();
        let rescale = |index: usize, factor: &Rational| match roles[index] {
            Role::Value | Role::Repeat => factor.clone(),
            Role::Positive => Rational::integer(factor.sign().into()),
            Role::Zero | Role::Root | Role::Nonzero => Rational::integer(factor.sign().abs().into()),
        };
        let leading = roles.contains(&Role::Root).then(|| self.parameters.len() - 1);
        formulas.simplified_by(Simplification { digits, leading, rescale: &rescale }, budget)
    }

    /// The role of each formula.
    fn roles(&self) -> Vec<Role> {
        let own = self.outputs.iter().filter(|output| output.role != Role::Repeat);
        own.flat_map(|output| output.entries.entries().iter().map(|()| output.role)).collect()
    }

    fn length(&self, formulas: &Formulas) -> usize {
        /// Having to look a name up costs a reader about as much as this many characters.
        const LOOKING_UP: usize = 20;
        let listing = formulas.print(Syntax::Text, &self.names(), Some("t"));
        let definitions = listing.definitions.iter().map(|(name, formula)| name.len() + LOOKING_UP + formula.len());
        definitions.chain(listing.outputs.iter().map(String::len)).sum()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.parameters.iter().map(|parameter| parameter.name.clone()).collect()
    }

    pub(super) fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|output| output.name.as_str())
    }

    pub(super) fn print(&self, syntax: Syntax, names: &[String]) -> Printed {
        let listing = self.formulas.print(syntax, names, Some("t"));
        let (mut texts, mut outputs) = (listing.outputs.into_iter(), Vec::<Output<String>>::new());
        for Output { name, role, entries } in &self.outputs {
            let repeated = outputs.last().filter(|_| *role == Role::Repeat).map(|before| before.entries.clone());
            let entries = repeated.unwrap_or_else(|| entries.map(|()| texts.next().unwrap_or_default()));
            outputs.push(Output { name: name.clone(), role: *role, entries });
        }
        Printed { definitions: listing.definitions, outputs }
    }

    /// The sentence that says that the constants are rounded, where they are.
    pub(super) fn rounding(&self) -> Option<String> {
        self.digits.map(|digits| {
            format!("constants are rounded to {digits} digits for reading, and what is claimed holds only for the exact ones")
        })
    }

    /// Adds the first `count` parameters and the definitions to a summary, and returns the formulas.
    pub(super) fn introduce(&self, count: usize, summary: &mut Summary) -> Printed {
        let printed = self.print(Syntax::Text, &self.names());
        summary.json.set("parameters", Json::list(self.parameters[..count].iter().map(describe)));
        summary.json.set("definitions", printed.definitions_as_json());
        summary.json.set_some("digits", self.digits);
        summary.line("parameters", domains(&self.parameters[..count]));
        summary
            .lines("where", printed.definitions.iter().map(|(name, formula)| format!("{name} = {formula}")).collect());
        printed
    }
}

pub(super) fn domain_word(domain: Domain) -> &'static str {
    if domain == Domain::Positive { "positive" } else { "real" }
}

pub(super) fn describe(parameter: &Parameter) -> Json {
    object! { "name": &parameter.name, "domain": domain_word(parameter.domain) }
}

/// The parameters by their domains, as in `m, l positive; k real`.
pub(super) fn domains(parameters: &[Parameter]) -> String {
    let group = |domain: Domain| {
        let names: Vec<&str> =
            parameters.iter().filter(|own| own.domain == domain).map(|own| own.name.as_str()).collect();
        (!names.is_empty()).then(|| format!("{} {}", names.join(", "), domain_word(domain)))
    };
    let groups: Vec<String> = [Domain::Positive, Domain::Real].into_iter().filter_map(group).collect();
    if groups.is_empty() { "none".into() } else { groups.join("; ") }
}
