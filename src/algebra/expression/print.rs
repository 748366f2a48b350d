//! Formulas as text, in the syntax of several languages.

use super::Formulas;
use super::graph::Node;
use crate::exact::decimal::to_text;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};

/// A language to print formulas in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// Integers, names, parentheses, `sqrt` and `+ - * / **`. Exact under exact arithmetic.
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
    /// Python, in double precision.
    Python,
    /// The inside of a MathML element, which browsers typeset.
    MathMl,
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
}

impl Formulas {
    /// Prints with these names for the variables. Terms that are shared or long become definitions,
    /// named `prefix` and a number; with no prefix, each formula is written out whole.
    pub fn print(&self, syntax: Syntax, variables: &[String], prefix: Option<&str>) -> Listing {
        /// A term of this many characters is named even if it is used only once.
        const LONGEST: usize = 240;
        /// A shared term is named where that saves this many characters, about what its definition adds.
        const LEAST_SAVING: usize = 12;
        /// A term as short as `k11*k12` is easier to read than a name for it.
        const SHORTEST: usize = 9;
        let (mut pieces, mut listing) = (Vec::<Piece>::with_capacity(self.steps.len()), Listing::default());
        let numbered = prefix.into_iter().flat_map(|prefix| (1..).map(move |number| format!("{prefix}{number}")));
        let mut names = numbered.filter(|name| !variables.contains(name));
        let mut waiting = self.uses();
        for (step, uses) in self.steps.iter().zip(self.uses()) {
            let mut piece = match step {
                Node::Constant(value) => syntax.constant(&value.0, self.in_decimals),
                _ => syntax.piece(step, &pieces, variables),
            };
            let width = syntax.width(&piece.text);
            let is_worth_a_name = match step {
                Node::Variable(_) => false,
                _ if uses > 1 => width >= SHORTEST && (width - 3) * (uses - 1) >= LEAST_SAVING,
                _ => width >= LONGEST && !self.outputs.contains(&pieces.len()),
            };
            if let Some(name) = is_worth_a_name.then(|| names.next()).flatten().map(|name| syntax.name(&name)) {
                listing.definitions.push((name.clone(), std::mem::replace(&mut piece.text, name)));
                piece.binding = Binding::Atom;
            }
            for &operand in step.operands() {
                waiting[operand] -= 1;
                if waiting[operand] == 0 {
                    pieces[operand].text = String::new();
                }
            }
            pieces.push(piece);
        }
        listing.outputs = self.outputs.iter().map(|&output| syntax.signed(&pieces[output])).collect();
        listing
    }
}

impl Syntax {
    /// A name as this language writes it: typeset, or else kept clear of the language's own words.
    pub(crate) fn name(self, name: &str) -> String {
        const GREEK: [(&str, char); 23] = [
            ("alpha", 'α'),
            ("beta", 'β'),
            ("gamma", 'γ'),
            ("delta", 'δ'),
            ("epsilon", 'ε'),
            ("zeta", 'ζ'),
            ("eta", 'η'),
            ("theta", 'θ'),
            ("kappa", 'κ'),
            ("lambda", 'λ'),
            ("mu", 'μ'),
            ("nu", 'ν'),
            ("xi", 'ξ'),
            ("pi", 'π'),
            ("rho", 'ρ'),
            ("sigma", 'σ'),
            ("tau", 'τ'),
            ("phi", 'φ'),
            ("chi", 'χ'),
            ("psi", 'ψ'),
            ("omega", 'ω'),
            ("Omega", 'Ω'),
            ("Delta", 'Δ'),
        ];
        let (stem, index) = name.split_at(name.find(|c: char| c.is_ascii_digit() || c == '_').unwrap_or(name.len()));
        let greek = GREEK.iter().find(|(word, _)| *word == stem);
        let index = if index == "_" { "*".into() } else { index.trim_start_matches('_').replace('_', ",") };
        match self {
            Self::Latex => {
                let stem = match greek {
                    Some(_) => format!("\\{stem}"),
                    None if stem.len() > 1 => format!("\\mathit{{{stem}}}"),
                    None => stem.into(),
                };
                if index.is_empty() { stem } else { format!("{stem}_{{{index}}}") }
            }
            Self::MathMl => {
                let stem = format!("<mi>{}</mi>", greek.map_or(stem.into(), |(_, letter)| letter.to_string()));
                if index.is_empty() { stem } else { format!("<msub>{stem}<mn>{index}</mn></msub>") }
            }
            _ if self.reserved_words().split_whitespace().any(|word| word == name) => format!("{name}_"),
            _ => name.into(),
        }
    }

    fn reserved_words(self) -> &'static str {
        match self {
            Self::C => {
                "auto bool break case char const continue default do double else enum extern false float for goto if \
                 inline int long register restrict return short signed sizeof static struct switch true typedef union \
                 unsigned void volatile while pow sqrt NAN INFINITY M_E M_PI"
            }
            Self::Matlab => {
                "break case catch classdef continue do else elseif end for function global if otherwise parfor \
                 persistent return spmd switch try until while sqrt zeros"
            }
            Self::Python | Self::Sympy => {
                "False None True and as assert async await break class continue def del elif else except finally for \
                 from global if import in is lambda nonlocal not or pass raise return try while with yield \
                 Integer Matrix Rational array sqrt symbols"
            }
            Self::Text | Self::Latex | Self::MathMl => "",
        }
    }

    /// About how many characters the text takes when it is shown.
    fn width(self, text: &str) -> usize {
        if self == Self::MathMl {
            text.split('<').filter_map(|part| part.split_once('>')).map(|(_, shown)| 2 * shown.chars().count()).sum()
        } else {
            text.len()
        }
    }

    /// The piece without its sign, in parentheses where it holds together less tightly than needed.
    fn unsigned(self, piece: &Piece, needed: Binding) -> String {
        match (self, &piece.text) {
            (_, text) if piece.binding >= needed => text.clone(),
            (Self::MathMl, text) => format!("<mrow><mo>(</mo>{text}<mo>)</mo></mrow>"),
            (Self::Latex, text) if text.contains("\\frac") => format!("\\left({text}\\right)"),
            (_, text) => format!("({text})"),
        }
    }

    fn signed(self, piece: &Piece) -> String {
        let minus = if self == Self::MathMl { "<mo>−</mo>" } else { "-" };
        if piece.negative { format!("{minus}{}", self.unsigned(piece, Binding::Product)) } else { piece.text.clone() }
    }

    fn piece(self, step: &Node<usize>, pieces: &[Piece], variables: &[String]) -> Piece {
        match step {
            Node::Constant(value) => self.constant(&value.0, false),
            Node::Variable(index) => {
                Piece::new(self.name(variables.get(*index).unwrap_or(&format!("x{index}"))), Binding::Atom)
            }
            Node::Sum(terms) => {
                let [plus, minus] = if self == Self::MathMl { ["<mo>+</mo>", "<mo>−</mo>"] } else { [" + ", " - "] };
                let mut text = self.signed(&pieces[terms[0]]);
                for term in terms[1..].iter().map(|&term| &pieces[term]) {
                    text += &match (term.negative, term.text.strip_prefix('-')) {
                        (true, _) => format!("{minus}{}", self.unsigned(term, Binding::Product)),
                        (false, Some(rest)) => format!("{minus}{rest}"),
                        (false, None) => format!("{plus}{}", term.text),
                    };
                }
                Piece::new(text, Binding::Sum)
            }
            Node::Product([a, b]) => self.product(&pieces[*a], &pieces[*b]),
            Node::Quotient([a, b]) => Piece {
                negative: pieces[*a].negative != pieces[*b].negative,
                ..self.quotient(&pieces[*a], &pieces[*b])
            },
            Node::Power(base, exponent) => {
                let text = self.unsigned(&pieces[*base], Binding::Atom);
                let text = match self {
                    Self::Text | Self::Sympy | Self::Python => format!("{text}**{exponent}"),
                    Self::Latex => format!("{text}^{{{exponent}}}"),
                    Self::Matlab => format!("{text}^{exponent}"),
                    Self::C => format!("pow({}, {exponent})", pieces[*base].text),
                    Self::MathMl => format!("<msup><mrow>{text}</mrow><mn>{exponent}</mn></msup>"),
                };
                Piece { negative: pieces[*base].negative && exponent % 2 == 1, text, binding: Binding::Power }
            }
            Node::SquareRoot(radicand) => {
                let [open, close] = match self {
                    Self::Latex => ["\\sqrt{", "}"],
                    Self::MathMl => ["<msqrt>", "</msqrt>"],
                    _ => ["sqrt(", ")"],
                };
                Piece::new(format!("{open}{}{close}", self.signed(&pieces[*radicand])), Binding::Atom)
            }
        }
    }

    fn product(self, a: &Piece, b: &Piece) -> Piece {
        let negative = a.negative != b.negative;
        if a.text == self.number(&Rational::one()).text {
            return Piece { negative, ..b.clone() };
        }
        let [left, right] = [a, b].map(|factor| self.unsigned(factor, Binding::Product));
        let times = match self {
            Self::Latex if right.starts_with(|c: char| c.is_ascii_digit()) => " \\cdot ",
            Self::Latex => " ",
            Self::MathMl if right.starts_with("<mn>") => "<mo>·</mo>",
            Self::MathMl => "<mspace width=\"0.15em\"/>",
            _ => "*",
        };
        Piece { negative, text: format!("{left}{times}{right}"), binding: Binding::Product }
    }

    fn quotient(self, top: &Piece, bottom: &Piece) -> Piece {
        let (above, below) = (&top.text, &bottom.text);
        match self {
            Self::Latex => Piece::new(format!("\\frac{{{above}}}{{{below}}}"), Binding::Power),
            Self::MathMl => {
                Piece::new(format!("<mfrac><mrow>{above}</mrow><mrow>{below}</mrow></mfrac>"), Binding::Power)
            }
            _ => Piece::new(
                format!("{}/{}", self.unsigned(top, Binding::Product), self.unsigned(bottom, Binding::Power)),
                Binding::Product,
            ),
        }
    }

    fn constant(self, value: &Rational, as_decimal: bool) -> Piece {
        let magnitude = value.magnitude();
        let piece =
            if as_decimal && self != Self::C { self.decimal(&to_text(&magnitude)) } else { self.number(&magnitude) };
        Piece { negative: value.sign() < 0, ..piece }
    }

    fn decimal(self, text: &str) -> Piece {
        match (self, text.split_once('e')) {
            (Self::Latex, Some((digits, power))) => {
                Piece::new(format!("{digits} \\cdot 10^{{{power}}}"), Binding::Product)
            }
            (Self::MathMl, _) => Piece::new(format!("<mn>{text}</mn>"), Binding::Atom),
            _ => Piece::new(text.into(), Binding::Atom),
        }
    }

    fn number(self, value: &Rational) -> Piece {
        if self == Self::C || (matches!(self, Self::Matlab | Self::Python) && value.size_in_bits() > 53) {
            let (float, infinity) = (value.to_float(), if self == Self::Python { "1e999" } else { "(1.0/0.0)" });
            return Piece::new(if float.is_finite() { format!("{float:?}") } else { infinity.into() }, Binding::Atom);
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
        if digits.len() <= PART || matches!(self, Self::Latex | Self::MathMl) {
            let digits = digits.trim_start_matches('0');
            return self.decimal(if digits.is_empty() { "0" } else { digits });
        }
        let (high, low) = digits.split_at(digits.len() / 2);
        let high = self.unsigned(&self.integer(high), Binding::Product);
        Piece::new(format!("{high}*10**{} + {}", low.len(), self.integer(low).text), Binding::Sum)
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
        let root = Formulas::new([&x.over(&y).square_root()]);
        let print = |syntax| root.print(syntax, &["lambda".into(), "m2".into()], None).outputs.remove(0);
        assert_eq!(print(Syntax::Python), "sqrt(lambda_/m2)");
        assert_eq!(print(Syntax::Latex), "\\sqrt{\\frac{\\lambda}{m_{2}}}");
        assert!(print(Syntax::MathMl).starts_with("<msqrt><mfrac><mrow><mi>λ</mi></mrow>"));
    }
}
