//! Poles with symbols in them, such as `a, b+c*i, b-c*i`.

use std::str::FromStr;

use crate::algebra::Polynomial;
use crate::error::{Error, Result, ensure, error};
use crate::exact::Ring;
use crate::exact::decimal::{self, quoted};

/// Poles whose real and imaginary parts are sums of products of numbers and real symbols.
#[derive(Clone, Debug, PartialEq)]
pub struct SymbolicPoles {
    pub(super) symbols: Vec<String>,
    /// The monic real factors, lowest power first: one for each real pole and each pair.
    pub(super) factors: Vec<Vec<Polynomial>>,
}

impl FromStr for SymbolicPoles {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.replace('\u{2212}', "-").replace(' ', "");
        let mut symbols = Vec::new();
        let mut pending = Vec::new();
        for item in text
            .trim_matches(['[', ']'])
            .split([',', ';'])
            .filter(|item| !item.is_empty())
            .take(crate::model::limits::STATES + 1)
        {
            pending.push((
                item,
                parse_pole(item, &mut symbols).map_err(|error| error.at(format_args!("the pole {}", quoted(item))))?,
            ));
        }
        let mut factors = Vec::new();
        while let Some((item, [re, im])) = pending.pop() {
            if im.is_zero() {
                factors.push(vec![re.negated(), Polynomial::one()]);
                continue;
            }
            let conjugate = [re.clone(), im.negated()];
            pending.remove(
                pending
                    .iter()
                    .position(|(_, other)| *other == conjugate)
                    .ok_or_else(|| error!("the pole {item} lacks its conjugate"))?,
            );
            factors.push(vec![re.power(2).plus(&im.power(2)), re.times(&Polynomial::integer(-2)), Polynomial::one()]);
        }
        factors.reverse();
        Ok(Self { symbols, factors })
    }
}

/// The real and the imaginary part.
fn parse_pole(text: &str, symbols: &mut Vec<String>) -> Result<[Polynomial; 2]> {
    let in_exponent = |at: usize| {
        let word = text[..at].rsplit(['+', '-', '*']).next().unwrap_or("");
        word.ends_with(['e', 'E']) && word.starts_with(|c: char| c.is_ascii_digit() || c == '.')
    };
    let mut starts: Vec<usize> =
        text.match_indices(['+', '-']).map(|(at, _)| at).filter(|&at| at > 0 && !in_exponent(at)).collect();
    starts.insert(0, 0);
    starts.push(text.len());
    let mut parts = [Polynomial::zero(), Polynomial::zero()];
    for term in starts.windows(2).map(|ends| &text[ends[0]..ends[1]]) {
        let (mut product, mut turns) = (Polynomial::integer(if term.starts_with('-') { -1 } else { 1 }), 0);
        for factor in term.strip_prefix(['+', '-']).unwrap_or(term).split('*') {
            let is_name = factor.starts_with(|c: char| c.is_ascii_alphabetic());
            let number = factor.strip_suffix(['i', 'j', 'I', 'J']).filter(|rest| rest.is_empty() || !is_name);
            turns += usize::from(number.is_some());
            product = product.times(&match number {
                Some("") => Polynomial::one(),
                None if is_name => symbol(factor, symbols)?,
                _ => Polynomial::from(decimal::parse(number.unwrap_or(factor))?),
            });
        }
        ensure!(turns < 2, "a term has i twice");
        parts[turns] = parts[turns].plus(&product);
    }
    Ok(parts)
}

fn symbol(name: &str, symbols: &mut Vec<String>) -> Result<Polynomial> {
    ensure!(
        name.len() <= 63 && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'),
        "{} is not a name of letters, digits and underscores",
        quoted(name)
    );
    let index = symbols.iter().position(|known| known == name).unwrap_or(symbols.len());
    if index == symbols.len() {
        symbols.push(name.into());
    }
    Ok(Polynomial::variable(index))
}
