//! Rewrites formulas as a person would: constants folded, like terms joined, common factors cancelled or taken out.
//!
//! Every value becomes a coefficient times powers of atoms, and an atom is a variable, a sum or a square root. Equal
//! atoms are stored once, so they cancel. Nothing is multiplied out, and the work is linear in the formulas' size.

use std::collections::{BTreeMap, HashMap};

use super::Formulas;
use super::expand::digits;
use super::graph::{Constant, Node};
use super::writer::Writer;
use crate::budget::{Budget, Budgeted};
use crate::exact::rational::{RationalExt, clear_denominators, ratio};
use crate::exact::{Int, Rational, Ring};

/// The exponent of each atom that occurs.
pub(super) type Powers = BTreeMap<usize, i64>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Term {
    pub coefficient: Constant,
    pub powers: Powers,
}

impl Term {
    fn new(coefficient: Rational, powers: Powers) -> Self {
        Self { powers: if coefficient.is_zero() { Powers::new() } else { powers }, coefficient: Constant(coefficient) }
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        Self::new(self.coefficient.0.times(factor), self.powers.clone())
    }

    pub fn is_negative(&self) -> bool {
        self.coefficient.0.sign() < 0
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Atom {
    Variable(usize),
    Sum(Vec<Term>),
    SquareRoot(Term),
}

impl Atom {
    pub fn terms(&self) -> &[Term] {
        match self {
            Self::Variable(_) => &[],
            Self::Sum(terms) => terms,
            Self::SquareRoot(radicand) => std::slice::from_ref(radicand),
        }
    }
}

/// How formulas are to be rewritten.
#[derive(Clone, Copy)]
pub(crate) struct Simplification<'a> {
    /// The significant digits to which constants are rounded. They then print as decimals.
    pub digits: Option<usize>,
    /// A variable by whose falling powers each sum is ordered.
    pub leading: Option<usize>,
    /// Gives the constant factor for the formula of this number, from the one it has. An equation needs none.
    pub rescale: &'a dyn Fn(usize, &Rational) -> Rational,
}

impl Formulas {
    /// The same functions in a shorter form. With `digits`, constants are rounded, and then print as decimals.
    pub fn simplified(&self, digits: Option<usize>, budget: &Budget) -> Budgeted<Self> {
        self.simplified_by(Simplification { digits, leading: None, rescale: &|_, factor| factor.clone() }, budget)
    }

    pub(crate) fn simplified_by(&self, rules: Simplification<'_>, budget: &Budget) -> Budgeted<Self> {
        let Simplification { digits, leading, rescale } = rules;
        let (mut atoms, uses) = (Atoms { list: Vec::new(), numbers: HashMap::new(), digits, leading }, self.uses());
        // Variables are numbered first, so that each product lists them in their own order.
        let highest = self.steps.iter().filter_map(|step| if let Node::Variable(i) = step { Some(*i) } else { None });
        (0..=highest.max().unwrap_or(0)).for_each(|index| _ = atoms.term_of(Atom::Variable(index)));
        // A sum that is used only once stays a list of terms, which an outer sum can take in.
        let mut values = Vec::<Vec<Term>>::with_capacity(self.steps.len());
        for (step, uses) in self.steps.iter().zip(uses) {
            budget.check_memory(values.len() as f64 * 600.0)?;
            let Some(terms) = atoms.apply(step, &values) else { return Ok(self.clone()) };
            values.push(if uses > 1 { vec![atoms.sum(&terms)] } else { terms });
        }
        let mut outputs: Vec<Term> = self.outputs.iter().map(|&output| atoms.sum(&values[output])).collect();
        for (index, term) in outputs.iter_mut().enumerate() {
            term.coefficient.0 = rescale(index, &term.coefficient.0);
        }
        Ok(Self { in_decimals: digits.is_some(), ..Self::new(&Writer::write(&atoms, &outputs, budget)?) })
    }
}

/// Each atom is made of earlier ones.
pub(super) struct Atoms {
    pub list: Vec<Atom>,
    numbers: HashMap<Atom, usize>,
    pub digits: Option<usize>,
    leading: Option<usize>,
}

impl Atoms {
    fn term_of(&mut self, atom: Atom) -> Term {
        let number = *self.numbers.entry(atom).or_insert_with_key(|atom| {
            self.list.push(atom.clone());
            self.list.len() - 1
        });
        Term::new(Rational::one(), [(number, 1)].into())
    }

    /// The terms of one step's value. `None` where it divides by zero.
    fn apply(&mut self, step: &Node<usize>, values: &[Vec<Term>]) -> Option<Vec<Term>> {
        let one = Term::new(Rational::one(), Powers::new());
        Some(vec![match step {
            Node::Constant(value) => one.scaled(&value.0),
            Node::Variable(index) => self.term_of(Atom::Variable(*index)),
            Node::Sum(terms) => return Some(terms.iter().flat_map(|&term| values[term].clone()).collect()),
            Node::Product([a, b]) => {
                let first = self.sum(&values[*a]);
                if first.powers.is_empty() {
                    return Some(values[*b].iter().map(|term| term.scaled(&first.coefficient.0)).collect());
                }
                let second = self.sum(&values[*b]);
                self.product(&first, &second, 1)
            }
            Node::Quotient([a, b]) => {
                let [top, bottom] = [a, b].map(|&operand| self.sum(&values[operand]));
                (!bottom.coefficient.0.is_zero()).then(|| self.product(&top, &bottom, -1))?
            }
            Node::Power(base, exponent) => {
                let base = self.sum(&values[*base]);
                self.product(&one, &base, *exponent as i64)
            }
            Node::SquareRoot(radicand) => {
                let radicand = self.sum(&values[*radicand]);
                self.term_of(Atom::SquareRoot(radicand))
            }
        }])
    }

    /// `first` times a power of `second`.
    fn product(&self, first: &Term, second: &Term, exponent: i64) -> Term {
        let factor = second.coefficient.0.power(exponent.unsigned_abs() as usize);
        let mut powers = first.powers.clone();
        second.powers.iter().for_each(|(&atom, &own)| *powers.entry(atom).or_default() += own * exponent);
        let squared_root = powers.iter().find_map(|(&atom, &own)| match &self.list[atom] {
            Atom::SquareRoot(radicand) if own.abs() > 1 => Some((atom, own, radicand)),
            _ => None,
        });
        powers.extend(squared_root.map(|(atom, own, _)| (atom, own % 2)));
        powers.retain(|_, own| *own != 0);
        let product = Term::new(first.coefficient.0.times(&if exponent < 0 { factor.recip() } else { factor }), powers);
        match squared_root {
            Some((_, own, radicand)) => self.product(&product, radicand, own / 2),
            None => product,
        }
    }

    /// The sum as one term: what its terms have in common, times an atom for the rest.
    fn sum(&mut self, terms: &[Term]) -> Term {
        if let [only] = terms {
            return only.clone();
        }
        let mut terms = join_like_terms(terms);
        // Short inner sums are opened where their terms then cancel, as in (a + b) - (a - b).
        let inner = |term: &Term| match term.powers.iter().next().map(|(&atom, &exponent)| (&self.list[atom], exponent))
        {
            Some((Atom::Sum(inner), 1)) if term.powers.len() == 1 && inner.len() <= terms.len() + 2 => {
                Some(inner.iter().map(|own| own.scaled(&term.coefficient.0)).collect::<Vec<_>>())
            }
            _ => None,
        };
        if terms.iter().any(|term| inner(term).is_some()) {
            let opened = terms.iter().flat_map(|term| inner(term).unwrap_or_else(|| vec![term.clone()]));
            let opened = join_like_terms(&opened.collect::<Vec<_>>());
            terms = if opened.len() <= terms.len() { opened } else { terms };
        }
        if terms.len() < 2 {
            return terms.pop().unwrap_or_else(|| Term::new(Rational::zero(), Powers::new()));
        }
        let shared = |(&atom, &first): (&usize, &i64)| {
            let exponents = terms.iter().map(|term| term.powers.get(&atom).map_or(0, |own| own * first.signum()));
            Some((atom, exponents.min().filter(|&least| least > 0)? * first.signum()))
        };
        let common = Term::new(Rational::one(), terms[0].powers.iter().filter_map(shared).collect());
        let mut terms: Vec<Term> = terms.iter().map(|term| self.product(term, &common, -1)).collect();
        // High powers of early variables come first, and the constant comes last.
        terms.sort_by_cached_key(|term| {
            let leading = self.leading.and_then(|variable| term.powers.get(&variable)).map_or(0, |own| -own);
            (leading, term.powers.iter().map(|(&atom, &own)| (atom, -own)).chain([(usize::MAX, 0)]).collect::<Vec<_>>())
        });
        let scale = self.common_scale(&terms);
        let rest = self.term_of(Atom::Sum(terms.iter().map(|term| term.scaled(&scale.recip())).collect()));
        self.product(&common.scaled(&scale), &rest, 1)
    }

    /// The number to take out of a sum. It makes the first coefficient positive, and all of them whole where that is
    /// shorter. Long integers stay in their fractions, since a product of a few would overflow a float.
    fn common_scale(&self, terms: &[Term]) -> Rational {
        let coefficients = || terms.iter().map(|term| &term.coefficient.0);
        let (mut integers, denominator) = clear_denominators(coefficients());
        let content = ratio(&Int::remove_content(&mut integers), &denominator);
        let bits = integers.iter().map(Int::bits).max().unwrap_or(0);
        let whole_length: usize = integers.iter().map(|own| digits(&crate::exact::rational::whole(own))).sum();
        let is_shorter = whole_length + digits(&content) <= coefficients().map(digits).sum::<usize>();
        let size = match self.digits {
            None if bits <= 128 && is_shorter => content,
            None => Rational::one(),
            Some(_) if bits <= 3 => content,
            Some(_) => terms[0].coefficient.0.magnitude(),
        };
        if terms[0].is_negative() { -size } else { size }
    }
}

fn join_like_terms(terms: &[Term]) -> Vec<Term> {
    let mut joined = BTreeMap::<&Powers, Rational>::new();
    for term in terms {
        let sum = joined.entry(&term.powers).or_default();
        *sum = sum.plus(&term.coefficient.0);
    }
    joined.into_iter().filter(|(_, sum)| !sum.is_zero()).map(|(powers, sum)| Term::new(sum, powers.clone())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::{Expr, Syntax};
    use crate::exact::rational::fraction;

    fn text(formula: &Expr, digits: Option<usize>) -> String {
        let simple = Formulas::new([formula]).simplified(digits, &Budget::default()).unwrap();
        simple.print(Syntax::Text, &["x".into(), "y".into()], None).outputs.remove(0)
    }

    #[test]
    fn constants_fold_and_factors_cancel() {
        let ([x, y], number) = ([0, 1].map(Expr::variable), |top, bottom| Expr::from(fraction(top, bottom)));
        let part = number(5, 4).over(&x);
        assert_eq!(text(&number(4, 25).times(&part).times(&number(2, 5).times(&part)), None), "1/(10*x**2)");
        assert_eq!(text(&x.times(&y).minus(&x.power(2)).over(&x.minus(&y)), None), "-x");
        assert_eq!(text(&x.square_root().power(3).times(&y.minus(&x)), None), "x*sqrt(x)*(y - x)");
        assert_eq!(text(&x.times(&number(1, 3)).plus(&y.times(&number(-200, 7))), Some(3)), "0.333*x - 28.6*y");
    }

    #[test]
    fn a_long_product_that_terms_share_is_named_once() {
        let v = [0, 1, 2, 3, 4, 5].map(Expr::variable);
        let with = |first: &Expr| first.times(&v[1]).times(&v[2].power(2)).times(&v[3]).over(&v[4]);
        let formulas = Formulas::new(&[with(&v[0]), with(&v[5]), with(&v[3])]).simplified(None, &Budget::default());
        let listing =
            formulas.unwrap().print(Syntax::Text, &["a", "b", "c", "d", "e", "f"].map(String::from), Some("t"));
        assert_eq!(listing.definitions, [("t1".into(), "b*c**2*d/e".into())]);
        assert_eq!(listing.outputs, ["t1*a", "t1*f", "t1*d"]);
    }

    #[test]
    fn random_formulas_keep_their_values() {
        let (mut random, budget) = (fastrand::Rng::with_seed(9), Budget::default());
        for _ in 0..300 {
            let mut pool: Vec<Expr> = (0..3).map(Expr::variable).collect();
            pool.extend((0..2).map(|_| Expr::from(fraction(random.i64(-6..7), random.i64(1..5)))));
            for _ in 0..14 {
                let [a, b] = [(); 2].map(|()| pool[random.usize(..pool.len())].clone());
                pool.push([a.plus(&b), a.minus(&b), a.times(&b), a.over(&b), a.power(2)][random.usize(..5)].clone());
            }
            let (formulas, point) = (Formulas::new(&pool[15..]), [fraction(3, 7), fraction(-11, 5), fraction(13, 2)]);
            let Some(values) = formulas.evaluate(&point, &budget).unwrap() else { continue };
            assert_eq!(formulas.simplified(None, &budget).unwrap().evaluate(&point, &budget), Ok(Some(values.clone())));
            for (quotient, value) in formulas.quotients(&|_| None, 40, &budget).unwrap().iter().flatten().zip(values) {
                let factored = Formulas::new([&Expr::factored(quotient, &budget).unwrap()]);
                assert_eq!(factored.evaluate(&point, &budget), Ok(Some(vec![value])));
            }
        }
    }
}
