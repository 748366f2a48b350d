//! Named matrices of formulas, for a person or as code in another language.

use super::summary::Summary;
use crate::algebra::{Expr, Formulas, Polynomial, Syntax};
use crate::budget::Budget;
use crate::exact::Matrix;
use crate::exact::decimal::to_text;
use crate::family::{Domain, Family, Member, Parameter};
use crate::io::json::{Json, object};
use crate::sets::HermiteMatrices;

/// Formulas are multiplied out where none then has more terms than this.
pub(super) const READABLE_TERMS: usize = 30;

/// Named matrices of formulas in some parameters, ready to print in any syntax.
pub(crate) struct Sheet {
    parameters: Vec<Parameter>,
    /// The name and the shape of each matrix, whose entries are the formulas in order.
    matrices: Vec<(String, (usize, usize))>,
    formulas: Formulas,
    pub(super) is_expanded: bool,
}

struct Printed {
    definitions: Vec<(String, String)>,
    matrices: Vec<(String, Matrix<String>)>,
}

impl Sheet {
    /// The matrix named `equations` must be zero, so its denominators are left out where it is expanded.
    fn new(parameters: Vec<Parameter>, matrices: Vec<(String, Matrix<Expr>)>, budget: &Budget) -> Self {
        let graph = Formulas::new(matrices.iter().flat_map(|(_, matrix)| matrix.entries()));
        let is_equation =
            matrices.iter().flat_map(|(name, matrix)| std::iter::repeat_n(name == "equations", matrix.entries().len()));
        let is_short = |fractions: &Vec<(Polynomial, Polynomial)>| {
            fractions.iter().all(|(top, bottom)| top.len() + bottom.len() <= READABLE_TERMS)
        };
        let expanded =
            graph.expand(2 * READABLE_TERMS, &budget.share(0.2)).ok().flatten().filter(is_short).map(|fractions| {
                let formula = |((top, bottom), is_equation): (&(Polynomial, Polynomial), bool)| {
                    if is_equation { Expr::from(&top.normalized()) } else { Expr::from(top).over(&bottom.into()) }
                };
                Formulas::new(&fractions.iter().zip(is_equation).map(formula).collect::<Vec<_>>())
            });
        Self {
            parameters,
            is_expanded: expanded.is_some(),
            formulas: expanded.unwrap_or(graph),
            matrices: matrices.into_iter().map(|(name, matrix)| (name, matrix.shape())).collect(),
        }
    }

    pub fn of_family(family: &Family, budget: &Budget) -> Self {
        let equations = Matrix::from_entries(family.equations.len(), 1, family.equations.clone());
        let matrices =
            [("K", family.state_gain.clone()), ("K_output", family.output_gain.clone()), ("equations", equations)];
        Self::new(family.parameters.clone(), matrices.map(|(name, matrix)| (name.into(), matrix)).into(), budget)
    }

    pub fn of_hermite(hermite: &HermiteMatrices, budget: &Budget) -> Self {
        let parameters =
            hermite.gains.iter().map(|name| Parameter { name: name.clone(), domain: Domain::Real }).collect();
        Self::new(
            parameters,
            hermite
                .matrices
                .iter()
                .zip(1..)
                .map(|(matrix, number)| (format!("H{number}"), matrix.entries.clone()))
                .collect(),
            budget,
        )
    }

    fn names(&self) -> Vec<String> {
        self.parameters.iter().map(|parameter| parameter.name.clone()).collect()
    }

    fn print(&self, syntax: Syntax) -> Printed {
        let listing = self.formulas.print(syntax, &self.names(), (!self.is_expanded).then_some("t"));
        let mut outputs = listing.outputs.into_iter();
        let take = |(name, (rows, columns)): &(String, (usize, usize))| {
            (name.clone(), Matrix::from_entries(*rows, *columns, outputs.by_ref().take(rows * columns).collect()))
        };
        Printed { definitions: listing.definitions, matrices: self.matrices.iter().map(take).collect() }
    }

    fn domains(&self) -> String {
        let of = |domain: Domain, word: &str| {
            let names: Vec<&str> = self
                .parameters
                .iter()
                .filter(|parameter| parameter.domain == domain)
                .map(|parameter| parameter.name.as_str())
                .collect();
            (!names.is_empty()).then(|| format!("{} {word}", names.join(", ")))
        };
        Some(
            of(Domain::Positive, "positive").into_iter().chain(of(Domain::Real, "real")).collect::<Vec<_>>().join("; "),
        )
        .filter(|list| !list.is_empty())
        .unwrap_or_else(|| "none".into())
    }

    /// A complete file in another language. `title` says what its matrices are.
    pub fn code(&self, syntax: Syntax, function: &str, title: &str) -> String {
        let (Printed { definitions, matrices }, names) = (self.print(syntax), self.names());
        let each = |line: &dyn Fn(&str, &str) -> String| {
            definitions.iter().map(|(name, formula)| line(name, formula)).collect::<String>()
        };
        let all = |line: &dyn Fn(&str, &Matrix<String>) -> String| {
            matrices.iter().map(|(name, matrix)| line(name, matrix)).collect::<String>()
        };
        let joined = |matrix: &Matrix<String>, within: &str, between: &str| {
            matrix.row_iter().map(|row| row.join(within)).collect::<Vec<_>>().join(between)
        };
        let (header, results) = (
            format!("{title} Parameters: {}.", self.domains()),
            matrices.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
        );
        match syntax {
            Syntax::Latex => {
                let matrix = |name: &str, matrix: &Matrix<String>| match matrix.entries() {
                    [] => String::new(),
                    _ if name == "equations" => {
                        matrix.entries().iter().map(|entry| format!("0 &= {entry} \\\\\n")).collect()
                    }
                    _ => format!(
                        "{} &= \\begin{{bmatrix}} {} \\end{{bmatrix}} \\\\\n",
                        syntax.name(name),
                        joined(matrix, " & ", " \\\\ ")
                    ),
                };
                format!(
                    "% {header}\n\\begin{{align*}}\n{}\n\\end{{align*}}\n",
                    (each(&|name, formula| format!("{name} &= {formula} \\\\\n")) + &all(&matrix))
                        .trim_end_matches(" \\\\\n")
                )
            }
            Syntax::Sympy => {
                let symbol = |Parameter { name, domain }: &Parameter| {
                    format!(
                        "{name} = symbols(\"{name}\", {}=True)\n",
                        if *domain == Domain::Positive { "positive" } else { "real" }
                    )
                };
                let matrix = |name: &str, matrix: &Matrix<String>| {
                    format!(
                        "{name} = Matrix({}, {}, [{}])\n",
                        matrix.rows(),
                        matrix.columns(),
                        matrix.entries().join(", ")
                    )
                };
                let symbols: String = self.parameters.iter().map(symbol).collect();
                format!(
                    "# {header}\nfrom sympy import Integer, Matrix, Rational, symbols\n\n{symbols}{}{}",
                    each(&|name, formula| format!("{name} = {formula}\n")),
                    all(&matrix)
                )
            }
            Syntax::Matlab => {
                let body = each(&|name, formula| format!("{name} = {formula};\n"))
                    + &all(&|name, matrix| format!("{name} = [{}];\n", joined(matrix, ", ", "; ")));
                format!("function [{}] = {function}({})\n% {header}\n{body}end\n", results.join(", "), names.join(", "))
            }
            _ => {
                let arguments = matrices
                    .iter()
                    .filter(|(_, matrix)| matrix.rows() > 0)
                    .map(|(name, matrix)| format!(", double {name}[{}][{}]", matrix.rows(), matrix.columns()));
                let inputs: String = names
                    .iter()
                    .enumerate()
                    .map(|(index, name)| {
                        format!("    const double {name} = parameters_[{index}];\n    (void){name};\n")
                    })
                    .collect();
                let matrix = |name: &str, matrix: &Matrix<String>| {
                    matrix.positions().map(|(i, j)| format!("    {name}[{i}][{j}] = {};\n", matrix[(i, j)])).collect()
                };
                let body = each(&|name, formula| format!("    const double {name} = {formula};\n")) + &all(&matrix);
                format!(
                    "/* {header} They come in this order: {}. */\n#include <math.h>\n\nstatic inline void {function}(const double *parameters_{})\n{{\n{inputs}{body}}}\n",
                    names.join(", "),
                    arguments.collect::<String>()
                )
            }
        }
    }

    /// Adds the parameters and the definitions, and returns the matrices.
    pub(super) fn preamble(&self, summary: &mut Summary, member: Option<&Member>) -> Vec<(String, Matrix<String>)> {
        let parameter = |(index, Parameter { name, domain }): (usize, &Parameter)| {
            let mut json =
                object! { "name": name, "domain": if *domain == Domain::Positive { "positive" } else { "real" } };
            json.set_some("value", member.map(|member| Json::fraction(&member.values[index])));
            json
        };
        let Printed { definitions, matrices } = self.print(Syntax::Text);
        summary.json.set("parameters", Json::list(self.parameters.iter().enumerate().map(parameter)));
        summary
            .json
            .set("definitions", Json::list(definitions.iter().map(|(name, formula)| Json::list([name, formula]))));
        if let Some(member) = member {
            summary.lines(
                "parameters",
                self.names()
                    .iter()
                    .zip(&member.values)
                    .map(|(name, value)| format!("{name} = {}", to_text(value)))
                    .collect(),
            );
        } else {
            summary.line("parameters", self.domains());
            summary.lines("where", definitions.iter().map(|(name, formula)| format!("{name} = {formula}")).collect());
        }
        matrices
    }
}
