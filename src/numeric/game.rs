//! The best mixed strategy of a small zero-sum game, by the simplex method.

/// Weights with the sum 1 under which the least entry of the weighted sum of some rows is greatest.
/// The entries lie between -1 and 1.
pub(crate) fn mixed_strategy(rows: &[&[f64]]) -> Vec<f64> {
    const TOLERANCE: f64 = 1e-13;
    let (count, columns) = (rows.len(), rows[0].len());
    // The opponent maximizes `Σ y` under `(rows + 2) y ≤ 1`, and the weights are the prices of those constraints.
    let constraint = |(index, row): (usize, &&[f64])| {
        let slacks = (0..count).map(|slack| f64::from(slack == index));
        Vec::from_iter(row.iter().map(|entry| entry + 2.0).chain(slacks).chain([1.0]))
    };
    let mut table = Vec::from_iter(rows.iter().enumerate().map(constraint));
    let mut prices = [vec![-1.0_f64; columns], vec![0.0; count + 1]].concat();
    for _ in 0..8 * count {
        let cheapest = (0..columns + count).min_by(|&a, &b| prices[a].total_cmp(&prices[b]));
        let Some(entering) = cheapest.filter(|&column| prices[column] < -TOLERANCE) else { break };
        let ratio = |row: usize| table[row][columns + count] / table[row][entering];
        let blocking = (0..count).filter(|&row| table[row][entering] > TOLERANCE);
        let Some(leaving) = blocking.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else { break };
        let pivot = Vec::from_iter(table[leaving].iter().map(|entry| entry / table[leaving][entering]));
        for row in table.iter_mut().chain([&mut prices]) {
            let factor = row[entering];
            row.iter_mut().zip(&pivot).for_each(|(entry, own)| *entry -= factor * own);
        }
        table[leaving] = pivot;
    }
    let weights = Vec::from_iter(prices[columns..columns + count].iter().map(|price| price.max(0.0)));
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_rows_that_each_fail_somewhere_are_mixed_to_pass_everywhere() {
        let weights = mixed_strategy(&[&[1.0, -0.2, 0.9], &[-0.5, 0.3, 0.9], &[-1.0, -1.0, 1.0]]);
        assert!(weights.iter().zip([0.4, 0.6, 0.0]).all(|(own, known)| (own - known).abs() < 1e-12));
    }
}
