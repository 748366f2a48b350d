"""Polynomials in one variable, as their coefficients with the lowest power first."""

from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from ._matrices import Matrix
from ._scalars import Scalar

Coefficients: TypeAlias = list[Scalar]
"""The length tells the degree that the polynomial should have, so the last coefficient can be zero."""
Line: TypeAlias = tuple[fmpq | int, fmpq | int]


@lru_cache(maxsize=256)
def substitution(top: Line, bottom: Line, degree: int) -> fmpq_mat:
    """The matrix that takes `p(x)` to `bottom(x)^degree p(top(x) / bottom(x))`, for two polynomials of degree 1."""
    columns = [fmpq_poly(list(top)) ** j * fmpq_poly(list(bottom)) ** (degree - j) for j in range(degree + 1)]
    return fmpq_mat([[column[i] for column in columns] for i in range(degree + 1)])


def substituted(p: Coefficients, top: Line, bottom: Line) -> Coefficients:
    rows = substitution(top, bottom, len(p) - 1).tolist()
    return [sum(weight * c for weight, c in zip(row, p, strict=True) if weight != 0) + fmpq(0) for row in rows]


def along_ray(p: Coefficients, x: fmpq, y: fmpq, radicand: fmpq | int = 1) -> tuple[Coefficients, Coefficients]:
    """With `j = i √radicand`, the real polynomials `R` and `I` for which `p((x + j y) s) = R(s) + j I(s)`."""
    real, imaginary, a, b = [], [], fmpq(1), fmpq(0)
    for coefficient in p:
        real.append(coefficient * a)
        imaginary.append(coefficient * b)
        a, b = a * x - b * y * radicand, a * y + b * x
    return real, imaginary


def squared(p: Coefficients) -> Coefficients:
    return [sum(p[j] * p[k - j] for j in range(len(p)) if 0 <= k - j < len(p)) for k in range(2 * len(p) - 1)]


def mirrored(p: Coefficients) -> Coefficients:
    """`p(-s)`."""
    return [-c if j % 2 else c for j, c in enumerate(p)]


def spectral_matrix(p: Coefficients) -> Matrix:
    """It takes an `x` of lower degree to the even powers of `p(s) x(-s) + p(-s) x(s)`.

    For a stable `p`, the integral of that sum over `2π |p|²` along the imaginary axis is the quotient of the last
    coefficients of `x` and `p`.
    """
    n, given = len(p) - 1, dict(enumerate(p))
    return np.array([mirrored([2 * given.get(2 * k - j, fmpq(0)) for j in range(n)]) for k in range(n)], dtype=object)


def taylor(p: Coefficients, x: fmpq, y: fmpq) -> list[tuple[fmpq, fmpq]]:
    """The real and imaginary parts of the Taylor coefficients at `x + i y`, by Horner's rule."""
    real, imaginary, shift = fmpq_poly(), fmpq_poly(), fmpq_poly([x, 1])
    for coefficient in reversed(p):
        real, imaginary = real * shift - imaginary * y + coefficient, imaginary * shift + real * y
    return [(real[j], imaginary[j]) for j in range(len(p))]


def is_hurwitz(p: Coefficients) -> bool:
    """Routh's test: the degree is full and all roots have `Re s < 0` exactly when the first column keeps one sign."""
    upper, lower = p[::-1][0::2], p[::-1][1::2]
    while lower:
        if upper[0] * lower[0] <= 0:
            return False
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
    return bool(upper[0] != 0)


def count_roots(p: fmpq_poly) -> int:
    """The number of distinct real roots of a nonzero polynomial.

    An interval is mapped onto the positive axis. Descartes' rule of signs is exact where it counts 0 or 1, and halving
    the interval always leads there.
    """
    p = p / p.gcd(p.derivative())
    n, sizes = p.degree(), [c.bit_length() for c in p.numer().coeffs()]
    # This power of two exceeds Fujiwara's bound on the roots.
    reach = fmpq(2) ** (2 + max([0, *((sizes[j] - sizes[n] + 1) // (n - j) for j in range(n))]))
    count, intervals = 0, [(-reach, reach)]
    while intervals:
        a, b = intervals.pop()
        # The map is x = a + (b - a) / (1 + u).
        mapped = fmpq_poly(p(fmpq_poly([a, b - a])).coeffs()[::-1])(fmpq_poly([1, 1]))
        changes = sum(left != right for left, right in pairwise(c > 0 for c in mapped.numer().coeffs() if c != 0))
        if changes <= 1:
            count += changes
        else:
            middle = (a + b) / 2
            count += p(middle) == 0
            intervals += [(a, middle), (middle, b)]
    return count
