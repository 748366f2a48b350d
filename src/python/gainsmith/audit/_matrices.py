"""Matrices of scalars. NumPy holds them and does no arithmetic of its own; FLINT's matrices speed up plain numbers."""

from collections.abc import Mapping
from math import prod
from typing import TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat
from numpy.typing import NDArray

from ._scalars import Ratio, Scalar, common_denominator, in_one_ring, quotient, substitute

Matrix: TypeAlias = NDArray[np.object_]


def zeros(rows: int, columns: int) -> Matrix:
    return np.full((rows, columns), fmpq(0), dtype=object)


def identity(size: int, scale: Scalar = 1) -> Matrix:
    matrix = zeros(size, size)
    matrix[range(size), range(size)] = fmpq(1) * scale
    return matrix


def is_zero(matrix: Matrix) -> bool:
    return all(entry == 0 for entry in matrix.flat)


def has_variables(matrix: Matrix) -> bool:
    return any(isinstance(entry, Ratio) for entry in matrix.flat)


def at_point(matrix: Matrix, point: Mapping[str, fmpq]) -> Matrix:
    return np.array([substitute(entry, point) for entry in matrix.flat], dtype=object).reshape(matrix.shape)


def from_flint(matrix: fmpq_mat | arb_mat) -> Matrix:
    return np.array(matrix.entries(), dtype=object).reshape(matrix.nrows(), matrix.ncols())


def to_flint(matrix: Matrix) -> fmpq_mat:
    return fmpq_mat(*matrix.shape, list(matrix.flat))


def product(left: Matrix, right: Matrix) -> Matrix:
    if has_variables(left) or has_variables(right):
        return np.asarray(zeros(len(left), right.shape[1]) + left @ right)
    kind = arb_mat if any(isinstance(entry, arb) for entry in (*left.flat, *right.flat)) else fmpq_mat
    return from_flint(kind(*left.shape, list(left.flat)) * kind(*right.shape, list(right.flat)))


def echelon(matrix: Matrix) -> tuple[Matrix, list[int]]:
    """The nonzero rows of the reduced row echelon form, and its pivot columns."""
    rows = matrix.copy() if has_variables(matrix) else from_flint(to_flint(matrix).rref()[0])
    pivots: list[int] = []
    for column in range(rows.shape[1]):
        rank = len(pivots)
        found = next((i for i in range(rank, len(rows)) if rows[i, column] != 0), None)
        if found is not None:
            rows[[rank, found]] = rows[[found, rank]]
            rows[rank] = rows[rank] / rows[rank, column]
            for i in range(len(rows)):
                if i != rank and rows[i, column] != 0:
                    rows[i] = rows[i] - rows[rank] * rows[i, column]
            pivots.append(column)
    return rows[: len(pivots)], pivots


def inverse(matrix: Matrix) -> Matrix | None:
    size = len(matrix)
    rows, pivots = echelon(np.hstack([matrix, identity(size)]))
    return rows[:, size:] if pivots == list(range(size)) else None


def determinant(matrix: Matrix) -> Scalar:
    return bordered_minors(matrix, len(matrix))[0] if has_variables(matrix) else to_flint(matrix).det()


def bordered_minors(matrix: Matrix, size: int) -> tuple[Scalar, Matrix]:
    """The leading minor of this size and, unless it is zero, the minors that add one more row and column to it.

    This is Bareiss's elimination, in which every division is exact, after each row is cleared of its denominators.
    """
    scales, width = [common_denominator(row) for row in matrix], matrix.shape[1]
    entries = in_one_ring([entry * scale for row, scale in zip(matrix, scales, strict=True) for entry in row])
    rows = [[top for top, _ in entries[start : start + width]] for start in range(0, len(entries), width)]
    one = last = entries[0][1]
    scale, border = prod(scales[:size]), zeros(len(matrix) - size, width - size)
    for count in range(size, 0, -1):
        candidates = [i for i in range(count) if not rows[i][0].is_zero()]
        if not candidates:
            return fmpq(0), border
        chosen = min(candidates, key=lambda i: len(rows[i][0]))
        pivot, *rest = rows.pop(chosen)
        rows = [[(pivot * a - row[0] * b) / last for a, b in zip(row[1:], rest, strict=True)] for row in rows]
        last, scale = pivot, scale * (-1) ** chosen
    for i, row in enumerate(rows):
        border[i] = [quotient(entry, one) / (scale * scales[size + i]) for entry in row]
    return quotient(last, one) / scale, border
