"""State-space models of transfer functions."""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from ._matrices import Matrix, echelon, identity, product, zeros
from ._scalars import Scalar, coefficients, common_denominator, denominator, variable
from ._verdict import expect


class System(NamedTuple):
    """`dx = A x + B u` and `y = C x + D u`."""

    a: Matrix
    b: Matrix
    c: Matrix
    d: Matrix


def canonical(functions: list[Scalar]) -> System:
    """The controllable canonical form of functions of `s` that share one input, with the states of `tf2ss`."""
    common = common_denominator(functions)
    bottom = coefficients(common, "s")
    n = len(bottom) - 1
    tops = [coefficients(function * common / bottom[n], "s", n + 1)[::-1] for function in functions]
    expect(all(len(top) == n + 1 for top in tops), "a transfer function is improper")
    numerators, lower = np.array(tops, dtype=object), np.array([bottom[::-1]], dtype=object)[:, 1:] / bottom[n]
    d = numerators[:, :1]
    return System(np.vstack([-lower, identity(n)])[:n], identity(n + 1)[:n, :1], numerators[:, 1:] - d * lower, d)


def split(function: Scalar) -> tuple[System, Scalar]:
    """The canonical form of the proper part of a function, and the rest, which is a polynomial in `s`."""
    rest, bottom = fmpq(0), coefficients(denominator(function), "s")
    while len(top := coefficients((function - rest) * denominator(function), "s")) > len(bottom):
        rest += top[-1] / bottom[-1] * variable("s") ** (len(top) - len(bottom))
    return canonical([function - rest]), rest


def minimal(columns: list[list[Scalar]]) -> System:
    """A minimal realization of a transfer matrix.

    The canonical forms of its columns, side by side, are controllable. Of their state `x`, only `T x` is kept, where
    the rows of `T` span those of `C`, `C A`, `C A²` and so on. That is all that the outputs see.
    """
    forms = [canonical(column) for column in columns]
    c, d = np.hstack([form.c for form in forms]), np.hstack([form.d for form in forms])
    a, b, start = zeros(c.shape[1], c.shape[1]), zeros(c.shape[1], len(forms)), 0
    for j, form in enumerate(forms):
        own = slice(start, start := start + len(form.a))
        a[own, own], b[own, j : j + 1] = form.a, form.b
    rank, (seen, pivots) = -1, echelon(c)
    while rank < len(seen):
        rank, (seen, pivots) = len(seen), echelon(np.vstack([seen, product(seen, a)]))
    return System(product(seen, a)[:, pivots], product(seen, b), c[:, pivots], d)
