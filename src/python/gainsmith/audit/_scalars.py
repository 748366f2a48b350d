"""Rational functions of named variables. A result without a variable is a plain `fmpq`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Scalar: TypeAlias = Any
"""An `fmpq` or a `Ratio`. In a sampled plant it can also be an `arb`, which is a ball about the true number."""


class Ratio:
    """A quotient in lowest terms, with a monic denominator."""

    def __init__(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> None:
        self.top, self.bottom = top, bottom

    def __add__(self, other: Scalar) -> Scalar:
        (a, b), (c, d) = in_one_ring([self, other])
        return quotient(a * d + c * b, b * d)

    def __mul__(self, other: Scalar) -> Scalar:
        (a, b), (c, d) = in_one_ring([self, other])
        return quotient(a * c, b * d)

    def __pow__(self, power: int) -> Scalar:
        top, bottom = self.top ** abs(power), self.bottom ** abs(power)
        return quotient(top, bottom) if power >= 0 else quotient(bottom, top)

    def __neg__(self) -> Scalar:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * (fmpq(1) / other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return self**-1 * other

    __radd__, __rmul__ = __add__, __mul__


def ring(names: Iterable[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(names), "lex")


def variable(name: str) -> Ratio:
    return Ratio(ring([name]).gen(0), ring([name]).constant(1))


def quotient(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Scalar:
    if bottom.is_zero():
        raise ZeroDivisionError
    common = top.gcd(bottom) * bottom.leading_coefficient()
    top, bottom = top / common, bottom / common
    return sum(top.coeffs(), fmpq(0)) if top.is_constant() and bottom.is_constant() else Ratio(top, bottom)


def parts(value: Scalar, within: fmpq_mpoly_ctx) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The numerator and the denominator, in a ring that has all their variables."""
    if not isinstance(value, Ratio):
        return within.constant(value), within.constant(1)
    return value.top.project_to_context(within), value.bottom.project_to_context(within)


def in_one_ring(values: list[Scalar]) -> list[tuple[fmpq_mpoly, fmpq_mpoly]]:
    names = {name for value in values if isinstance(value, Ratio) for name in value.top.context().names()}
    within = ring(sorted(names))
    return [parts(value, within) for value in values]


def denominator(value: Scalar) -> Scalar:
    return quotient(value.bottom, value.bottom**0) if isinstance(value, Ratio) else fmpq(1)


def common_denominator(values: Iterable[Scalar]) -> Scalar:
    """The least polynomial that turns all the values into polynomials."""
    common = fmpq(1)
    for value in values:
        common *= denominator(value * common)
    return common


def substitute(value: Scalar, point: Mapping[str, fmpq]) -> Scalar:
    if not isinstance(value, Ratio):
        return value
    own = {name: point[name] for name in value.top.context().names() if name in point}
    return quotient(value.top.subs(own), value.bottom.subs(own))


def coefficients(value: Scalar, name: str, count: int = 1) -> list[Scalar]:
    """At least `count` coefficients of the powers of a variable that is not in the denominator, lowest first."""
    if not isinstance(value, Ratio) or name not in value.top.context().names():
        return [value] + [fmpq(0)] * (count - 1)
    within = value.top.context()
    index = within.variable_to_index(name)
    terms: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in value.top.terms():
        terms[int(powers[index])][(*powers[:index], 0, *powers[index + 1 :])] = coefficient
    return [quotient(within.from_dict(terms[k]), value.bottom) for k in range(max(count, max(terms) + 1))]


def polynomial(p: Sequence[Scalar], x: Scalar) -> Scalar:
    """The value at `x` of the polynomial with these coefficients, lowest first."""
    return reduce(lambda value, c: value * x + c, reversed(p))
