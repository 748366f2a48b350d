//! Linear feasibility in exact arithmetic: the first phase of the simplex method, fraction-free.
//!
//! A proof needs an exact vertex, and a vertex has few non-zero weights, which keeps it readable.

use super::rational::ratio;
use super::{Int, Matrix, Rational, Ring};
use crate::budget::{Budget, Budgeted};

/// Non-negative weights with sum 1 under which the columns cancel, where there are such.
pub(crate) fn cancelling_weights(columns: &Matrix<Int>, budget: &Budget) -> Budgeted<Option<Vec<Rational>>> {
    let (rows, count) = (columns.rows() + 1, columns.columns());
    let mut tableau = columns.padded(rows + 1, count + 1);
    tableau.row_mut(rows - 1).fill(Int::one());
    // The last row is the sum of the artificial variables, which start as the basis.
    for j in 0..=count {
        tableau[(rows, j)] = Int::total((0..rows).map(|i| tableau[(i, j)].clone()));
    }
    let mut basis: Vec<Option<usize>> = vec![None; rows];
    let mut previous = Int::one();
    for step in 0.. {
        if tableau[(rows, count)].is_zero() {
            break;
        }
        let mut improving = (0..count).filter(|&j| tableau[(rows, j)].sign() > 0);
        // Choosing the steepest column is quick but can cycle, so Bland's rule, which cannot, takes over later.
        let entering = if step < 10 * rows { improving.max_by_key(|&j| &tableau[(rows, j)]) } else { improving.next() };
        let Some(column) = entering else { return Ok(None) };
        let tighter = |&a: &usize, &b: &usize| {
            let order =
                Int::cross(&tableau[(a, count)], &tableau[(b, column)], &tableau[(b, count)], &tableau[(a, column)]);
            order.sign().cmp(&0).then(basis[a].cmp(&basis[b]))
        };
        let Some(row) = (0..rows).filter(|&i| tableau[(i, column)].sign() > 0).min_by(tighter) else { return Ok(None) };
        tableau.pivot(row, column, &previous, budget)?;
        previous = tableau[(row, column)].clone();
        basis[row] = Some(column);
    }
    let mut weights = vec![Rational::zero(); count];
    for (row, column) in basis.into_iter().enumerate() {
        if let Some(column) = column {
            weights[column] = ratio(&tableau[(row, count)], &previous);
        }
    }
    Ok(Some(weights))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::rational::fraction;

    fn weights(text: &str) -> Option<Vec<Rational>> {
        cancelling_weights(&text.parse::<Matrix>().unwrap().integer_multiple().0, &Budget::default()).unwrap()
    }

    #[test]
    fn finds_a_combination_only_where_there_is_one() {
        assert_eq!(weights("[1 -4 1; 1 -1 0]"), Some(vec![fraction(1, 5), fraction(1, 5), fraction(3, 5)]));
        assert_eq!(weights("[1 4 1; 1 -1 0]"), None);
    }
}
