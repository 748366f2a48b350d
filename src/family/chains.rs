//! Coordinates in which a pair `(A, B)` is chains of integrators, beside the modes that no input reaches.
//!
//! Reference: Luenberger, "Canonical forms for linear multivariable systems", *IEEE Transactions on Automatic
//! Control* 12 (1967).

use crate::algebra::Fraction;
use crate::budget::{Budget, Budgeted};
use crate::exact::krylov::Krylov;
use crate::exact::{Field, Matrix, Rational, Ring};

#[derive(Clone, Debug)]
pub(crate) struct Chains<F = Rational> {
    /// Chain after chain, the rows `h, hA, hA², …`. The inputs act only on the last row of each chain, its top.
    pub rows: Matrix<F>,
    pub lengths: Vec<usize>,
    /// Rows that span what no input reaches.
    pub hidden: Matrix<F>,
    /// The input that each chain belongs to. The other inputs depend on these.
    inputs: Vec<usize>,
}

impl Chains {
    pub fn new(a: &Matrix, b: &Matrix, budget: &Budget) -> Budgeted<Self> {
        let krylov = Krylov::new(a, b, budget)?;
        Self::from_krylov(a, b, &krylov.vectors, &krylov.origins, budget)
    }

    /// The characteristic polynomial of the modes that no input reaches.
    pub fn fixed_polynomial(&self, a: &Matrix, budget: &Budget) -> Budgeted<Vec<Rational>> {
        self.hidden_dynamics(a, budget)?.characteristic(budget)
    }
}

impl Chains<Fraction> {
    /// The chains that the pair has for all values of its symbols, but for special ones.
    pub fn with_symbols(a: &Matrix<Fraction>, b: &Matrix<Fraction>, budget: &Budget) -> Budgeted<Self> {
        if let Some((a, b)) = a.as_numbers().zip(b.as_numbers()) {
            let Chains { rows, lengths, hidden, inputs } = Chains::new(&a, &b, budget)?;
            return Ok(Self { rows: rows.lift(), lengths, hidden: hidden.lift(), inputs });
        }
        let (mut vectors, mut origins) = (Matrix::zeros(a.rows(), 0), Vec::new());
        let (mut candidates, mut inputs) = (b.clone(), (0..b.columns()).collect::<Vec<_>>());
        for power in 0..a.rows() {
            let pivots = independent_columns(&vectors.beside(&candidates), budget)?;
            let new: Vec<usize> = pivots[origins.len()..].iter().map(|pivot| pivot - origins.len()).collect();
            (candidates, inputs) = (candidates.select_columns(&new), new.iter().map(|&index| inputs[index]).collect());
            vectors = vectors.beside(&candidates);
            origins.extend(inputs.iter().map(|&input| (input, power)));
            if origins.len() == a.rows() {
                break;
            }
            candidates = a.times(&candidates, budget)?;
        }
        Self::from_krylov(a, b, &vectors.transpose(), &origins, budget)
    }
}

/// Columns that are all independent at one point are so as formulas too, which spares an elimination in symbols.
fn independent_columns(matrix: &Matrix<Fraction>, budget: &Budget) -> Budgeted<Vec<usize>> {
    let symbols = crate::algebra::symbols_of(matrix.entries());
    let value =
        |name: &str| Some(Fraction::integer(101 + 37 * symbols.iter().position(|own| own == name)?.pow(2) as i64));
    let at_point = matrix.try_map(|entry| entry.substitute(&value).ok_or(()));
    match at_point.map(|numbers| numbers.independent_columns(budget)) {
        Ok(Ok(pivots)) if pivots.len() == matrix.columns() => Ok(pivots),
        _ => matrix.independent_columns(budget),
    }
}

impl<F: Field> Chains<F> {
    /// Row `i` of `vectors` is a multiple of `A^power` times column `input` of `B`, where `origins[i]` is that pair.
    fn from_krylov(
        a: &Matrix<F>,
        b: &Matrix<F>,
        vectors: &Matrix<F>,
        origins: &[(usize, usize)],
        budget: &Budget,
    ) -> Budgeted<Self> {
        let last_of = |input: usize| origins.iter().rposition(|&(own, _)| own == input);
        let ends: Vec<usize> = (0..b.columns()).filter_map(last_of).collect();
        let selectors = Matrix::identity(origins.len()).select_columns(&ends);
        let heads = vectors.solve(&selectors, budget)?.expect("independent rows reach every right-hand side");
        let (mut rows, mut lengths) = (Matrix::zeros(0, a.rows()), Vec::new());
        for (index, &end) in ends.iter().enumerate() {
            let (input, power) = origins[end];
            let mut chain = heads.column_range(index..index + 1).transpose();
            for done in 0..power {
                chain = chain.above(&chain.row_range(done..done + 1).times(a, budget)?);
            }
            let response = chain.row_range(power..power + 1).times(b, budget)?[(0, input)].clone();
            rows = rows.above(&chain.scaled(&response.reciprocal()));
            lengths.push(power + 1);
        }
        let hidden = if origins.len() == a.rows() {
            Matrix::zeros(0, a.rows())
        } else {
            vectors.null_space(budget)?.transpose()
        };
        Ok(Self { rows, lengths, hidden, inputs: ends.iter().map(|&end| origins[end].0).collect() })
    }

    /// The inverse of `[rows; hidden]`.
    ///
    /// Its column at a chain's top is a mix of the inputs, and `A` takes each column to the one before
    /// it, apart from the tops. Elimination would build numbers `n` times as long.
    pub fn inverse(&self, a: &Matrix<F>, b: &Matrix<F>, budget: &Budget) -> Budgeted<Matrix<F>> {
        let (top_rows, driven) = (self.rows.select_rows(&self.tops()), b.select_columns(&self.inputs));
        let top_columns = driven.times(&top_rows.times(&driven, budget)?.known_inverse(budget)?, budget)?;
        let (top_rates, mut reached) = (top_rows.times(a, budget)?, Matrix::zeros(a.rows(), 0));
        for (index, &length) in self.lengths.iter().enumerate() {
            let mut chain = top_columns.column_range(index..index + 1);
            for _ in 1..length {
                let column = chain.column_range(0..1);
                let at_tops = top_columns.times(&top_rates.times(&column, budget)?, budget)?;
                chain = (a.times(&column, budget)? - at_tops).beside(&chain);
            }
            reached = reached.beside(&chain);
        }
        let any = self.hidden.solve(&Matrix::identity(self.hidden.rows()), budget)?;
        let any = any.expect("independent rows reach every right-hand side");
        Ok(reached.beside(&(&any - reached.times(&self.rows.times(&any, budget)?, budget)?)))
    }

    /// The position of each chain's last row.
    pub fn tops(&self) -> Vec<usize> {
        (1..=self.lengths.len()).map(|count| self.lengths[..count].iter().sum::<usize>() - 1).collect()
    }

    /// The state matrix of the modes that no input reaches.
    pub fn hidden_dynamics(&self, a: &Matrix<F>, budget: &Budget) -> Budgeted<Matrix<F>> {
        let dynamics = self.hidden.transpose().solve(&self.hidden.times(a, budget)?.transpose(), budget)?;
        Ok(dynamics.expect("the unreachable rows span an invariant subspace"))
    }

    /// `right_inverse` is given the matrix through which the inputs drive the tops, whose rows are independent.
    pub fn feedback(
        &self,
        a: &Matrix<F>,
        b: &Matrix<F>,
        right_inverse: fn(&Matrix<F>, &Budget) -> Budgeted<Matrix<F>>,
        budget: &Budget,
    ) -> Budgeted<Feedback<F>> {
        let top_rows = self.rows.select_rows(&self.tops());
        let drive = top_rows.times(b, budget)?;
        let push = right_inverse(&drive, budget)?;
        Ok(Feedback {
            cancel: push.times(&top_rows.times(a, budget)?, budget)?,
            idle: drive.null_space(budget)?,
            rows: self.rows.clone(),
            hidden: self.hidden.clone(),
            push,
        })
    }
}

/// The map from a gain on the bare chains of integrators to the plant's gain that makes the same loop.
#[derive(Clone, Debug)]
pub(crate) struct Feedback<T> {
    /// The gain that leaves nothing but the integrators.
    pub cancel: Matrix<T>,
    /// The inputs that drive each chain's top at a unit rate.
    pub push: Matrix<T>,
    /// The mixes of inputs that do nothing.
    pub idle: Matrix<T>,
    pub rows: Matrix<T>,
    pub hidden: Matrix<T>,
}

impl<T: Ring> Feedback<T> {
    /// Each call of `free` gives a quantity that moves no pole: first those on hidden modes, then on idle inputs.
    pub fn gain(&self, on_chains: &Matrix<T>, mut free: impl FnMut() -> T) -> Matrix<T> {
        let mut any = |rows: usize, columns: usize| Matrix::from_fn(rows, columns, |_, _| free());
        let on_hidden = any(on_chains.rows(), self.hidden.rows());
        &self.cancel
            + &self.push * on_chains * &self.rows
            + &self.push * on_hidden * &self.hidden
            + &self.idle * any(self.idle.columns(), self.rows.columns())
    }

    pub fn matrices(&self) -> [&Matrix<T>; 5] {
        [&self.cancel, &self.push, &self.idle, &self.rows, &self.hidden]
    }

    pub fn try_map<U, E>(&self, change: impl Fn(&T) -> Result<U, E>) -> Result<Feedback<U>, E> {
        let [cancel, push, idle, rows, hidden] = self.matrices().map(|matrix| matrix.try_map(&change));
        Ok(Feedback { cancel: cancel?, push: push?, idle: idle?, rows: rows?, hidden: hidden? })
    }
}
