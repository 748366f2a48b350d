use gainsmith::algebra::{GroebnerBasis, MonomialOrder, Polynomial, Ring};
use gainsmith::{Budget, Exhausted};
use serde_json::Value;

use crate::support::*;

/// Each term is a coefficient and then its exponents.
fn polynomial(terms: &Value) -> Polynomial {
    let term = |term: &Value| {
        let (coefficient, exponents) = term.as_array().unwrap().split_first().unwrap();
        (
            exponents.iter().map(|exponent| exponent.as_u64().unwrap() as usize).collect(),
            number(coefficient.as_str().unwrap()),
        )
    };
    Polynomial::from_terms(terms.as_array().unwrap().iter().map(term))
}

fn polynomials(list: &Value) -> Vec<Polynomial> {
    list.as_array().unwrap().iter().map(polynomial).collect()
}

/// Recorded from Singular 4.3's `std` and `sat`, with reduced bases switched on.
fn recorded() -> Vec<Value> {
    include_str!("../fixtures/singular-bases.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn bases_and_dimensions_agree_with_singular() {
    for case in recorded() {
        let (generators, variables) = (polynomials(&case["generators"]), case["variables"].as_u64().unwrap() as usize);
        let order = match case["order"].as_str().unwrap() {
            "lex" => MonomialOrder::Lex,
            "degrevlex" => MonomialOrder::DegRevLex,
            _ => MonomialOrder::Eliminate(1),
        };
        let basis = match &case["saturate"] {
            Value::Null => GroebnerBasis::new(&generators, variables, order, &budget()),
            factor => GroebnerBasis::saturated(&generators, &polynomial(factor), variables, order, &budget()),
        };
        let basis = basis.unwrap();
        assert_eq!(basis.polynomials(), polynomials(&case["basis"]), "{}", case["name"]);
        assert_eq!(basis.dimension(&budget()).unwrap(), case["dimension"].as_u64().map(|dimension| dimension as usize));
    }
}

#[test]
fn cofactors_rebuild_each_element() {
    for case in recorded().iter().filter(|case| case["name"] != "cyclic-5") {
        let generators = polynomials(&case["generators"]);
        let basis = GroebnerBasis::with_cofactors(&generators, 0, MonomialOrder::DegRevLex, &budget()).unwrap();
        for element in basis.polynomials() {
            let cofactors = basis.cofactors(&element, &budget()).unwrap().unwrap();
            assert_eq!(
                Polynomial::total(
                    cofactors.iter().zip(&generators).map(|(cofactor, generator)| cofactor.times(generator))
                ),
                element
            );
        }
        assert_eq!(basis.cofactors(&Polynomial::one(), &budget()).unwrap().is_some(), basis.is_trivial());
    }
}

#[test]
fn a_spent_budget_stops_the_work() {
    let generators = polynomials(&recorded()[1]["generators"]);
    let stopped = |budget: Budget| GroebnerBasis::new(&generators, 5, MonomialOrder::Lex, &budget).unwrap_err();
    assert_eq!(stopped(Budget::new(std::time::Duration::ZERO)), Exhausted::Time);
    assert_eq!(stopped(budget().with_memory_limit(2000)), Exhausted::Memory);
}
