//! The cheapest pairing of two lists of one length, by shortest augmenting paths in O(n³).

/// Workspace for lists of one length. Position `n` is the root from which each path starts.
#[derive(Clone)]
pub(crate) struct Assignment {
    owner: Vec<usize>,
    previous: Vec<usize>,
    row_price: Vec<f64>,
    column_price: Vec<f64>,
    slack: Vec<f64>,
    reached: Vec<bool>,
}

impl Assignment {
    pub fn new(n: usize) -> Self {
        let (indices, prices) = (vec![n; n + 1], vec![0.0; n + 1]);
        Self {
            owner: indices.clone(),
            previous: indices,
            row_price: prices.clone(),
            column_price: prices.clone(),
            slack: prices,
            reached: vec![false; n + 1],
        }
    }

    /// The row paired with each column.
    pub fn solve(&mut self, cost: impl Fn(usize, usize) -> f64) -> &[usize] {
        let n = self.owner.len() - 1;
        self.owner.fill(n);
        self.row_price.fill(0.0);
        self.column_price.fill(0.0);
        for row in 0..n {
            self.owner[n] = row;
            self.slack.fill(f64::INFINITY);
            self.previous.fill(n);
            self.reached.fill(false);
            let mut column = n;
            while self.owner[column] != n {
                self.reached[column] = true;
                let from = self.owner[column];
                for j in (0..n).filter(|&j| !self.reached[j]) {
                    let reduced = cost(from, j) - self.row_price[from] - self.column_price[j];
                    if reduced < self.slack[j] {
                        (self.slack[j], self.previous[j]) = (reduced, column);
                    }
                }
                column = (0..n)
                    .filter(|&j| !self.reached[j])
                    .min_by(|&a, &b| self.slack[a].total_cmp(&self.slack[b]))
                    .unwrap_or(0);
                let step = self.slack[column];
                for j in 0..=n {
                    if self.reached[j] {
                        self.row_price[self.owner[j]] += step;
                        self.column_price[j] -= step;
                    } else {
                        self.slack[j] -= step;
                    }
                }
            }
            while column != n {
                self.owner[column] = self.owner[self.previous[column]];
                column = self.previous[column];
            }
        }
        &self.owner[..n]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn beats_the_greedy_pairing() {
        let costs = [[1.0, 2.0, 9.0], [2.0, 9.0, 9.0], [9.0, 3.0, 4.0]];
        assert_eq!(super::Assignment::new(3).solve(|row, column| costs[row][column]), [1, 0, 2]);
    }
}
