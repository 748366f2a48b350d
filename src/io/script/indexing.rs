//! MATLAB's indices, for reading entries and for changing them.

use super::value::{Value, whole_number};
use crate::error::{Result, bail, ensure, error};
use crate::exact::Matrix;
use crate::model::limits;

/// The zero-based positions that one index lists.
pub(super) type Index = Matrix<usize>;

/// `None` stands for a lone `:`, which lists all `extent` positions.
pub(super) fn index(value: Option<&Value>, extent: usize) -> Result<Index> {
    let Some(value) = value else { return Ok(Matrix::from_fn(extent, 1, |position, _| position)) };
    value.finite()?.try_map(|entry| {
        let position = whole_number(entry).ok().filter(|&position| position > 0);
        position.map(|position| position as usize - 1).ok_or_else(|| error!("an index must be a positive whole number"))
    })
}

/// What `end` means in each of `count` indices.
pub(super) fn extents((rows, columns): (usize, usize), count: usize) -> Vec<usize> {
    if count == 1 {
        vec![rows * columns]
    } else {
        [rows, columns].into_iter().chain(std::iter::repeat(1)).take(count).collect()
    }
}

/// The places that the indices pick, laid out as the result is. `is_colon` tells of `x(:)`, which is a column.
pub(super) fn places(
    (rows, columns): (usize, usize),
    indices: &[Index],
    is_colon: bool,
) -> Result<Matrix<(usize, usize)>> {
    match indices {
        [down, across, pages @ ..] if pages.iter().all(|page| page.entries() == [0]) => {
            let (down, across) = (down.entries(), across.entries());
            limits::check_size(down.len(), across.len())?;
            Ok(Matrix::from_fn(down.len(), across.len(), |i, j| (down[i], across[j])))
        }
        [linear] => {
            let place = |&at: &usize| match (rows, columns) {
                (0 | 1, _) => (0, at),
                (_, 1) => (at, 0),
                _ => (at % rows, at / rows),
            };
            limits::check_size(linear.rows(), linear.columns())?;
            // Entries picked from a vector by a vector keep the orientation of the first.
            let turns =
                (rows == 1 && columns > 1 && linear.columns() == 1) || (columns == 1 && rows > 1 && linear.rows() == 1);
            Ok(if turns && !is_colon { linear.map(place).transpose() } else { linear.map(place) })
        }
        _ => bail!("a matrix takes one or two indices"),
    }
}

pub(super) fn pick<T: Clone>(matrix: &Matrix<T>, places: &Matrix<(usize, usize)>) -> Result<Matrix<T>> {
    places.try_map(|&(i, j)| {
        ensure!(
            i < matrix.rows() && j < matrix.columns(),
            "an index is beyond the size {}×{}",
            matrix.rows(),
            matrix.columns()
        );
        Ok(matrix[(i, j)].clone())
    })
}

/// Puts new entries in their places, and grows the matrix with `blank` where it must.
pub(super) fn put<T: Clone>(
    matrix: &mut Matrix<T>,
    places: &Matrix<(usize, usize)>,
    new: &Matrix<T>,
    blank: T,
) -> Result<()> {
    let is_vector = |(rows, columns): (usize, usize)| rows.min(columns) == 1;
    let are_vectors =
        is_vector(new.shape()) && is_vector(places.shape()) && new.entries().len() == places.entries().len();
    ensure!(
        new.shape() == (1, 1) || new.shape() == places.shape() || are_vectors,
        "a {}×{} matrix does not fit {}×{} places",
        new.rows(),
        new.columns(),
        places.rows(),
        places.columns()
    );
    let reach = |(rows, columns): (usize, usize), &(i, j): &(usize, usize)| (rows.max(i + 1), columns.max(j + 1));
    let (rows, columns) = places.entries().iter().fold(matrix.shape(), reach);
    if (rows, columns) != matrix.shape() {
        limits::check_size(rows, columns)?;
        let mut larger = Matrix::filled(rows, columns, blank);
        larger.set_block(0, 0, matrix);
        *matrix = larger;
    }
    places.entries().iter().zip(new.entries().iter().cycle()).for_each(|(&at, entry)| matrix[at] = entry.clone());
    Ok(())
}

/// The matrix after `x(rows, :) = []` or `x(:, columns) = []`, or the same with one index into a vector.
pub(super) fn without<T: Clone>(matrix: &Matrix<T>, places: &Matrix<(usize, usize)>) -> Result<Matrix<T>> {
    pick(matrix, places)?;
    let (mut in_row, mut in_column) = (vec![false; matrix.rows()], vec![false; matrix.columns()]);
    places.entries().iter().for_each(|&(i, j)| (in_row[i], in_column[j]) = (true, true));
    let kept = |is_hit: &[bool]| (0..is_hit.len()).filter(|&line| !is_hit[line]).collect::<Vec<_>>();
    let (rows, columns) = (kept(&in_row), kept(&in_column));
    let is_block = places.entries().len() == (in_row.len() - rows.len()) * (in_column.len() - columns.len());
    ensure!(is_block && (rows.is_empty() || columns.is_empty()), "only whole rows or columns can be deleted");
    Ok(if columns.is_empty() { matrix.select_rows(&rows) } else { matrix.select_columns(&columns) })
}
