//! Turns simplified terms back into formulas: signs where they cost least, and shared products taken out.

use std::collections::{BTreeSet, HashSet};

use super::Expr;
use super::graph::Node;
use super::simplify::{Atom, Atoms, Powers, Term};
use crate::budget::{Budget, Budgeted};
use crate::exact::decimal::round_to_digits;
use crate::exact::rational::RationalExt;
use crate::exact::{Rational, Ring};

/// The search for shared products compares every two terms, so it is for formulas of at most this many.
const MOST_COMPARED_TERMS: usize = 150;

/// Divides by a product where that takes only factors which are there, and tells whether it did.
fn take_out(powers: &mut Powers, product: &Powers) -> bool {
    let divides = common_factor(powers, product) == *product;
    if divides {
        product.iter().for_each(|(atom, exponent)| *powers.entry(*atom).or_default() -= exponent);
        powers.retain(|_, exponent| *exponent != 0);
    }
    divides
}

fn common_factor(a: &Powers, b: &Powers) -> Powers {
    let shared = |(&atom, &own): (&usize, &i64)| {
        let other = *b.get(&atom).filter(|other| other.signum() == own.signum())?;
        Some((atom, if own.abs() < other.abs() { own } else { other }))
    };
    a.iter().filter_map(shared).collect()
}

/// Products that are worth a name, found greedily among the common factors of pairs of terms.
fn shared_products<'a>(terms: impl Iterator<Item = &'a Term>) -> Vec<Powers> {
    /// A shorter product is easier to read than a name.
    const FEWEST_FACTORS: usize = 5;
    let length = |product: &Powers| product.values().map(|own| own.unsigned_abs().min(2) as usize).sum::<usize>();
    let mut terms: Vec<Powers> = terms.map(|term| term.powers.clone()).collect();
    let mut products = Vec::new();
    loop {
        terms.retain(|term| length(term) >= FEWEST_FACTORS);
        let pairs = terms.iter().enumerate().flat_map(|(index, a)| terms[..index].iter().map(|b| common_factor(a, b)));
        let is_product = |own: &Powers| length(own) >= FEWEST_FACTORS && own.values().any(|&exponent| exponent > 0);
        let candidates: BTreeSet<Powers> = pairs.filter(is_product).collect();
        let count = |product: &Powers| terms.iter().filter(|term| common_factor(term, product) == *product).count();
        let saving = |product: &Powers| (count(product) - 1) * (length(product) - 1);
        let best = candidates.into_iter().max_by_key(saving).filter(|best| saving(best) > FEWEST_FACTORS);
        let Some(best) = best else { return products };
        terms.iter_mut().for_each(|term| _ = take_out(term, &best));
        products.push(best);
    }
}

pub(super) struct Writer<'a> {
    atoms: &'a Atoms,
    uses: Vec<usize>,
    written: Vec<Expr>,
    /// Products that several terms share, in the order in which they are taken out.
    products: Vec<Powers>,
}

impl<'a> Writer<'a> {
    pub fn write(atoms: &'a Atoms, outputs: &[Term], budget: &Budget) -> Budgeted<Vec<Expr>> {
        let mut uses = vec![0; atoms.list.len()];
        // Equal results are written once.
        let distinct: HashSet<&Term> = outputs.iter().collect();
        distinct.iter().flat_map(|term| term.powers.keys()).for_each(|&atom| uses[atom] += 1);
        for (number, atom) in atoms.list.iter().enumerate().rev() {
            if uses[number] > 0 {
                atom.terms().iter().flat_map(|term| term.powers.keys()).for_each(|&inner| uses[inner] += 1);
            }
        }
        let used = atoms.list.iter().zip(&uses).filter(|(_, uses)| **uses > 0).flat_map(|(atom, _)| atom.terms());
        let first_of_its_kind = |(index, term): &(usize, &Term)| !outputs[..*index].contains(term);
        let products = match distinct.len() + used.clone().count() <= MOST_COMPARED_TERMS {
            true => shared_products(used.chain(outputs.iter().enumerate().filter(first_of_its_kind).map(|own| own.1))),
            false => Vec::new(),
        };
        let mut writer = Self { atoms, uses, written: Vec::new(), products };
        for (number, atom) in atoms.list.iter().enumerate() {
            budget.check()?;
            writer.written.push(match atom {
                _ if writer.uses[number] == 0 => Expr::zero(),
                Atom::Variable(index) => Expr::variable(*index),
                Atom::Sum(terms) => writer.sum(terms, &Rational::one()),
                Atom::SquareRoot(radicand) => writer.term(radicand).square_root(),
            });
        }
        Ok(outputs.iter().map(|term| writer.term(term)).collect())
    }

    /// A multiple of a sum, which begins with a positive term where it has one.
    fn sum(&self, terms: &[Term], factor: &Rational) -> Expr {
        let mut terms: Vec<Term> = terms.iter().map(|term| term.scaled(factor)).collect();
        let first = terms.iter().position(|term| !term.is_negative()).unwrap_or(0);
        terms[..=first].rotate_right(1);
        Expr::new(Node::Sum(terms.iter().map(|term| self.term(term)).collect()))
    }

    fn term(&self, term: &Term) -> Expr {
        let (mut coefficient, mut sides) = (term.coefficient.0.clone(), [Expr::one(), Expr::one()]);
        let mut powers = term.powers.clone();
        for product in self.products.iter().filter(|product| take_out(&mut powers, product)) {
            let side = |sign: i64| {
                let factors = product.iter().filter(|(_, own)| own.signum() == sign);
                factors.fold(Expr::one(), |all, (&atom, own)| {
                    all.times(&self.written[atom].power(own.unsigned_abs() as usize))
                })
            };
            sides[0] = sides[0].times(&side(1).over(&side(-1)));
        }
        for (&atom, &exponent) in &powers {
            let mut factor = self.written[atom].clone();
            // A sum that occurs only here takes in a minus sign, or a decimal, where that costs no characters.
            if let (Atom::Sum(terms), 1, 1) = (&self.atoms.list[atom], self.uses[atom], exponent) {
                let is_decimal = |own: &Term| self.atoms.digits.is_some() && !own.coefficient.0.is_integer();
                let taken = match terms.iter().any(is_decimal) {
                    true => Some(coefficient.clone()),
                    false => (coefficient.sign() < 0 && terms.iter().any(Term::is_negative)).then(|| -Rational::one()),
                };
                if let Some(taken) = taken.filter(|taken| *taken != Rational::one()) {
                    (factor, coefficient) = (self.sum(terms, &taken), coefficient.over(&taken));
                }
            }
            let side = &mut sides[usize::from(exponent < 0)];
            *side = side.times(&factor.power(exponent.unsigned_abs() as usize));
        }
        // A short fraction is split, as in `3*x/(4*y)`. A long one stays whole, since its parts could overflow a float.
        let [above, below] = match self.atoms.digits {
            Some(digits) => [round_to_digits(&coefficient, digits), Rational::one()],
            None if term.powers.is_empty() || coefficient.size_in_bits() > 52 => [coefficient, Rational::one()],
            None => [coefficient.numer(), coefficient.denom()].map(|part| Rational::from_integer(part.clone())),
        };
        let is_whole = below == Rational::one() && powers.values().all(|&exponent| exponent > 0);
        let [top, bottom] = [Expr::from(above).times(&sides[0]), Expr::from(below).times(&sides[1])];
        if is_whole { top } else { Expr::new(Node::Quotient([top, bottom])) }
    }
}
