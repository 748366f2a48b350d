//! A symbolic function as code in C, MATLAB or Python, as a SymPy script, or typeset.

use super::function::{Output, Printed, Role, SymbolicFunction, domain_word, domains};
use crate::algebra::Syntax;
use crate::exact::Matrix;

impl SymbolicFunction {
    /// A complete file in another language, or for MathML a part of a page. `name` is that of the function in it.
    pub fn code(&self, syntax: Syntax, name: &str) -> String {
        let rounding = self.rounding().map_or_else(String::new, |note| format!(" The {note}."));
        let comment = format!("{} Parameters: {}.{rounding}", self.title, domains(&self.parameters));
        // In a program, a parameter such as a motor's constant K must not take the name of a result.
        let mut names = self.names();
        for index in (0..names.len()).filter(|_| !matches!(syntax, Syntax::Latex | Syntax::MathMl)) {
            let is_taken = |own: &str, names: &[String]| {
                let mut others = names.iter().enumerate().filter(|(other, _)| *other != index);
                self.output_names().chain([name, "parameters_"]).any(|output| output == own)
                    || others.any(|(_, other)| syntax.name(other) == syntax.name(own))
            };
            while is_taken(&names[index], &names) {
                names[index].push('_');
            }
        }
        let (printed, arguments) =
            (self.print(syntax, &names), names.iter().map(|own| syntax.name(own)).collect::<Vec<_>>());
        match syntax {
            Syntax::Latex => printed.latex(&comment),
            Syntax::MathMl => printed.math_ml(),
            Syntax::Matlab => printed.matlab(name, &arguments, &comment),
            Syntax::Python => printed.python(name, &arguments, &comment),
            Syntax::C => printed.c(name, &arguments, &comment),
            Syntax::Sympy | Syntax::Text => {
                let declare = |(own, variable): (&crate::algebra::Parameter, &String)| {
                    format!("{variable} = symbols(\"{}\", {}=True)\n", own.name, domain_word(own.domain))
                };
                printed.sympy(&self.parameters.iter().zip(&arguments).map(declare).collect::<String>(), &comment)
            }
        }
    }
}

fn joined(matrix: &Matrix<String>, within_rows: &str, between_rows: &str) -> String {
    matrix.row_iter().map(|row| row.join(within_rows)).collect::<Vec<_>>().join(between_rows)
}

impl Printed {
    /// The definitions and then the results, each written by its own rule.
    fn body(&self, define: impl Fn(&str, &str) -> String, result: impl Fn(&Output<String>) -> String) -> String {
        self.definitions
            .iter()
            .map(|(name, formula)| define(name, formula))
            .chain(self.outputs.iter().map(result))
            .collect()
    }

    fn results(&self) -> String {
        self.outputs.iter().map(|output| output.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// Each typeset line as its left side, its relation and its right side. `relations` are `=`, `<` and `≠`.
    fn relations(
        &self,
        syntax: Syntax,
        relations: [&str; 3],
        matrix: fn(&Matrix<String>) -> String,
    ) -> Vec<[String; 3]> {
        let line = |left: &str, relation: usize, right: &str| [left, relations[relation], right].map(String::from);
        let zero = if syntax == Syntax::MathMl { "<mn>0</mn>" } else { "0" };
        let mut lines: Vec<_> = self.definitions.iter().map(|(name, formula)| line(name, 0, formula)).collect();
        for Output { name, role, entries } in &self.outputs {
            let relation = match role {
                Role::Repeat => continue,
                Role::Value => {
                    lines.push(line(&syntax.name(name), 0, &matrix(entries)));
                    continue;
                }
                Role::Zero | Role::Root => 0,
                Role::Positive => 1,
                Role::Nonzero => 2,
            };
            lines.extend(entries.entries().iter().map(|entry| line(zero, relation, entry)));
        }
        lines
    }

    fn latex(&self, comment: &str) -> String {
        let matrix =
            |own: &Matrix<String>| format!("\\begin{{bmatrix}} {} \\end{{bmatrix}}", joined(own, " & ", " \\\\ "));
        let lines = self.relations(Syntax::Latex, ["=", "<", "\\neq"], matrix);
        let lines: Vec<String> =
            lines.iter().map(|[left, relation, right]| format!("{left} &{relation} {right}")).collect();
        format!("% {comment}\n\\begin{{align*}}\n{}\n\\end{{align*}}\n", lines.join(" \\\\\n"))
    }

    fn math_ml(&self) -> String {
        let matrix = |own: &Matrix<String>| {
            let cells = joined(own, "</mtd><mtd>", "</mtd></mtr><mtr><mtd>");
            format!(
                "<mrow><mo>[</mo><mtable displaystyle=\"true\"><mtr><mtd>{cells}</mtd></mtr></mtable><mo>]</mo></mrow>"
            )
        };
        let line = |[left, relation, right]: &[String; 3]| {
            format!(
                "<p style=\"overflow-x:auto;padding:.3em 0\"><math displaystyle=\"true\">{left}<mo>{relation}</mo>{right}</math></p>\n"
            )
        };
        self.relations(Syntax::MathMl, ["=", "&lt;", "≠"], matrix).iter().map(line).collect()
    }

    fn sympy(&self, declarations: &str, comment: &str) -> String {
        let result = |Output { name, entries, .. }: &Output<String>| {
            format!("{name} = Matrix({}, {}, [{}])\n", entries.rows(), entries.columns(), entries.entries().join(", "))
        };
        let body = self.body(|name, formula| format!("{name} = {formula}\n"), result);
        format!("# {comment}\nfrom sympy import Integer, Matrix, Rational, sqrt, symbols\n\n{declarations}{body}")
    }

    fn python(&self, function: &str, arguments: &[String], comment: &str) -> String {
        let result = |Output { name, role, entries }: &Output<String>| match role {
            Role::Value | Role::Repeat => format!("    {name} = array([[{}]], float)\n", joined(entries, ", ", "], [")),
            _ => format!("    {name} = array([{}], float)\n", entries.entries().join(", ")),
        };
        let body = self.body(|name, formula| format!("    {name} = {formula}\n"), result);
        let imports = if body.contains("sqrt(") { "array, sqrt" } else { "array" };
        let (function, arguments, results) = (Syntax::Python.name(function), arguments.join(", "), self.results());
        format!(
            "from numpy import {imports}\n\n\ndef {function}({arguments}):\n    \"\"\"{comment}\"\"\"\n{body}    return {results}\n"
        )
    }

    fn matlab(&self, function: &str, arguments: &[String], comment: &str) -> String {
        let result =
            |Output { name, entries, .. }: &Output<String>| format!("{name} = [{}];\n", joined(entries, ", ", "; "));
        let body = self.body(|name, formula| format!("{name} = {formula};\n"), result);
        format!("function [{}] = {function}({})\n% {comment}\n{body}end\n", self.results(), arguments.join(", "))
    }

    fn c(&self, function: &str, arguments: &[String], comment: &str) -> String {
        let array = |Output { name, entries, .. }: &Output<String>| match entries.shape() {
            (0, _) => String::new(),
            (rows, columns) => format!(", double {name}[{rows}][{columns}]"),
        };
        let input = |(index, name): (usize, &String)| {
            format!("    const double {name} = parameters_[{index}];\n    (void){name};\n")
        };
        let result = |Output { name, entries, .. }: &Output<String>| {
            entries.positions().map(|(i, j)| format!("    {name}[{i}][{j}] = {};\n", entries[(i, j)])).collect()
        };
        let inputs: String = arguments.iter().enumerate().map(input).collect();
        format!(
            "/* {comment} They come in this order: {}. */\n#include <math.h>\n\n\
             static inline void {}(const double *parameters_{})\n{{\n{}{}}}\n",
            arguments.join(", "),
            Syntax::C.name(function),
            self.outputs.iter().map(array).collect::<String>(),
            if arguments.is_empty() { "    (void)parameters_;\n" } else { &inputs },
            self.body(|name, formula| format!("    const double {name} = {formula};\n"), result),
        )
    }
}
