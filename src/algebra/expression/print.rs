//! Formulas as text, in the syntax of several languages.

use super::Formulas;
use super::graph::Node;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};

/// A language to print formulas in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Integers, names, parentheses and `+ - * / **`. Exact under exact arithmetic.
    #[default]
    Text,
    /// The inside of a LaTeX formula.
    Latex,
    /// Python, with SymPy's `Rational` and `Integer` for exact constants.
    Sympy,
    /// MATLAB and Octave, in double precision.
    Matlab,
    /// C, in double precision.
    C,
}

/// Printed formulas.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// Names and formulas of the shared terms. Each uses only earlier ones.
    pub definitions: Vec<(String, String)>,
    /// The formulas, in their order.
    pub outputs: Vec<String>,
}

/// How tightly a piece of text holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

/// Text with its sign kept apart, so that a sum can subtract it.
#[derive(Clone)]
struct Piece {
    negative: bool,
    text: String,
    binding: Binding,
}

impl Piece {
    fn new(text: String, binding: Binding) -> Self {
        Self { negative: false, text, binding }
    }

    fn unsigned(&self, needed: Binding) -> String {
        if self.binding < needed { format!("({})", self.text) } else { self.text.clone() }
    }

    fn signed(&self) -> String {
        if self.negative { format!("-{}", self.unsigned(Binding::Product)) } else { self.text.clone() }
    }
}

impl Formulas {
    /// Prints with these names for the variables. Terms that are shared or long become definitions,
    /// named `prefix` and a number; with no prefix, each formula is written out whole.
    pub fn print(&self, syntax: Syntax, variables: &[String], prefix: Option<&str>) -> Listing {
        /// Shorter terms are repeated, and longer ones are named even if used once.
        const LENGTHS: std::ops::Range<usize> = 12..240;
        let mut uses = vec![0usize; self.steps.len()];
        self.steps.iter().flat_map(Node::operands).chain(&self.outputs).for_each(|&operand| uses[operand] += 1);
        let (mut pieces, mut listing) = (Vec::<Piece>::with_capacity(self.steps.len()), Listing::default());
        for (step, uses) in self.steps.iter().zip(uses) {
            let mut piece = syntax.piece(step, &pieces, variables);
            let worth_a_name = piece.text.len() >= if uses > 1 { LENGTHS.start } else { LENGTHS.end };
            if let Some(prefix) = prefix.filter(|_| worth_a_name && !matches!(step, Node::Variable(_))) {
                let name = syntax.name(&format!("{prefix}{}", listing.definitions.len() + 1));
                listing.definitions.push((name.clone(), std::mem::replace(&mut piece.text, name)));
                piece.binding = Binding::Atom;
            }
            pieces.push(piece);
        }
        listing.outputs = self.outputs.iter().map(|&output| pieces[output].signed()).collect();
        listing
    }
}

impl Syntax {
    pub(crate) fn name(self, name: &str) -> String {
        if self != Self::Latex {
            return name.into();
        }
        let (stem, index) = name.split_at(name.find(|c: char| c.is_ascii_digit() || c == '_').unwrap_or(name.len()));
        let stem = if stem.len() > 1 { format!("\\mathit{{{stem}}}") } else { stem.into() };
        if index.is_empty() { stem } else { format!("{stem}_{{{}}}", index.trim_start_matches('_').replace('_', ",")) }
    }

    fn piece(self, step: &Node<usize>, pieces: &[Piece], variables: &[String]) -> Piece {
        match step {
            Node::Constant(value) => Piece { negative: value.0.sign() < 0, ..self.number(&value.0.magnitude()) },
            Node::Variable(index) => {
                Piece::new(self.name(variables.get(*index).unwrap_or(&format!("x{index}"))), Binding::Atom)
            }
            Node::Sum(terms) => {
                let mut text = pieces[terms[0]].signed();
                for term in terms[1..].iter().map(|&term| &pieces[term]) {
                    text += &match (term.negative, term.text.strip_prefix('-')) {
                        (true, _) => format!(" - {}", term.unsigned(Binding::Product)),
                        (false, Some(rest)) => format!(" - {rest}"),
                        (false, None) => format!(" + {}", term.text),
                    };
                }
                Piece::new(text, Binding::Sum)
            }
            Node::Product([a, b]) => {
                let (a, b) = (&pieces[*a], &pieces[*b]);
                let times = if self == Self::Latex {
                    if b.text.starts_with(|c: char| c.is_ascii_digit()) { " \\cdot " } else { " " }
                } else {
                    "*"
                };
                let product = match a.text == self.number(&Rational::one()).text {
                    true => b.clone(),
                    false => Piece::new(
                        format!("{}{times}{}", a.unsigned(Binding::Product), b.unsigned(Binding::Product)),
                        Binding::Product,
                    ),
                };
                Piece { negative: a.negative != b.negative, ..product }
            }
            Node::Quotient([a, b]) => Piece {
                negative: pieces[*a].negative != pieces[*b].negative,
                ..self.quotient(&pieces[*a], &pieces[*b])
            },
            Node::Power(base, exponent) => {
                let text = pieces[*base].unsigned(Binding::Atom);
                let text = match self {
                    Self::Text | Self::Sympy => format!("{text}**{exponent}"),
                    Self::Latex => format!("{text}^{{{exponent}}}"),
                    Self::Matlab => format!("{text}^{exponent}"),
                    Self::C => format!("pow({text}, {exponent})"),
                };
                Piece { negative: pieces[*base].negative && exponent % 2 == 1, text, binding: Binding::Power }
            }
        }
    }

    fn quotient(self, top: &Piece, bottom: &Piece) -> Piece {
        match self {
            Self::Latex => Piece::new(format!("\\frac{{{}}}{{{}}}", top.text, bottom.text), Binding::Power),
            _ => Piece::new(
                format!("{}/{}", top.unsigned(Binding::Product), bottom.unsigned(Binding::Power)),
                Binding::Product,
            ),
        }
    }

    fn number(self, value: &Rational) -> Piece {
        if self == Self::C || (self == Self::Matlab && value.size_in_bits() > 53) {
            let float = value.to_float();
            return Piece::new(
                if float.is_finite() { format!("{float:?}") } else { "(1.0/0.0)".into() },
                Binding::Atom,
            );
        }
        let [top, bottom] = [value.numer(), value.denom()].map(|part| self.integer(&part.to_string()));
        match (self, value.is_integer()) {
            (Self::Sympy, true) if top.binding < Binding::Atom => {
                Piece::new(format!("Integer({})", top.text), Binding::Atom)
            }
            (_, true) => top,
            (Self::Sympy, false) => Piece::new(format!("Rational({}, {})", top.text, bottom.text), Binding::Atom),
            _ => self.quotient(&top, &bottom),
        }
    }

    /// Python refuses to read an integer of more than 4,300 digits, so a longer one comes in parts.
    fn integer(self, digits: &str) -> Piece {
        const PART: usize = 4000;
        if digits.len() <= PART || self == Self::Latex {
            let digits = digits.trim_start_matches('0');
            return Piece::new(if digits.is_empty() { "0" } else { digits }.into(), Binding::Atom);
        }
        let (high, low) = digits.split_at(digits.len() / 2);
        Piece::new(
            format!("{}*10**{} + {}", self.integer(high).unsigned(Binding::Product), low.len(), self.integer(low).text),
            Binding::Sum,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Expr;
    use crate::exact::rational::fraction;

    #[test]
    fn signs_and_parentheses_follow_each_language() {
        let (x, y) = (Expr::variable(0), Expr::variable(1));
        let f = Expr::from(fraction(-1, 2)).times(&x).minus(&x.minus(&y)).over(&x.times(&y.negated().power(3)));
        let print = |syntax| Formulas::new([&f]).print(syntax, &["p1".into(), "w".into()], None).outputs.remove(0);
        assert_eq!(print(Syntax::Text), "-(-1/2*p1 - (p1 - w))/(p1*w**3)");
        assert_eq!(print(Syntax::C), "-(-0.5*p1 - (p1 - w))/(p1*pow(w, 3))");
        assert_eq!(print(Syntax::Latex), "-\\frac{-\\frac{1}{2} p_{1} - (p_{1} - w)}{p_{1} w^{3}}");
    }
}
