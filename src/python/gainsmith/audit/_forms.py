"""The quadratic forms of a cover. Each is negative at every good gain, or at every good gain below a level."""

from collections.abc import Callable
from functools import cache

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from ._box import Interval
from ._channel import ENERGIES, Level, Transfer, close, read_level
from ._document import Field
from ._matrices import Matrix, is_zero, to_flint
from ._polynomials import mirrored, spectral_matrix
from ._problem import Problem
from ._region import Sector
from ._scalars import Scalar
from ._verdict import require

_ARGUMENTS = {"bounds": 1, "signs": 4, "minor": 3, "pole": 3, "gain": 5, "resonance": 6, "point": 4, "integral": 5}


class Forms:
    """Reads the terms of facts. Its polynomials are found once for the gain, and then once for each chart."""

    def __init__(self, problem: Problem, gain: Matrix) -> None:
        self.problem, self.gain, self.shapes = problem, gain, problem.region.shapes("outward")
        self._polynomial = cache(lambda plant: problem.loop(problem.plants[plant], gain).polynomial())
        self._transfer = cache(
            lambda plant, cost: close(problem, problem.plants[plant], gain, cost, False).polynomials(cost in ENERGIES)
        )

    def enter_chart(self, lift: Callable[[Scalar], fmpq_mpoly]) -> None:
        def image(plant: int, shape: int) -> Matrix:
            p, own = self._polynomial(plant), self.shapes[shape]
            return np.asarray(lift_all(p if isinstance(own, Sector) else own.image(p)))

        def transfer(plant: int, cost: str) -> Transfer:
            numerator, denominator, weight = self._transfer(plant, cost)
            return Transfer(lift_all(numerator), lift_all(denominator), weight)

        lift_all = np.frompyfunc(lift, 1, 1)
        self.lift, self.image, self.transfer = lift, cache(image), cache(transfer)

    def read(self, term: Field, cell: list[Interval]) -> tuple[fmpq_mpoly, Level | None]:
        name = term.items()[1].text(*_ARGUMENTS)
        arguments = term.items(2 + _ARGUMENTS[name])[2:]
        if name == "bounds":
            return self._bounds(*arguments), None
        if name in ("signs", "minor", "pole"):
            return self._stability(name, *arguments), None
        level = read_level(self.problem, *arguments[:3])
        require((level.cost in ENERGIES) == (name in ("point", "integral")), f"{term.place} is not for this cost")
        transfer, rest = self.transfer(level.plant, level.cost), arguments[3:]
        if name == "resonance":
            require(len(self._polynomial(level.plant)) > 2, f"{term.place} needs a loop of degree 2 or more")
            return _resonance(transfer, level.value, *rest), level
        if name == "integral":
            return _integral(transfer, level.square, cell, *rest), level
        return _gain(transfer, level.square, *rest) if name == "gain" else _point(transfer, level.square, *rest), level

    def _bounds(self, index: Field) -> fmpq_mpoly:
        entry = list(self.problem.free.values())[index.whole(0, len(self.problem.free))]
        gain, low, high = self.gain[entry], self.problem.lower[entry], self.problem.upper[entry]
        return self.lift(fmpq(1) if low is None else gain - low) * self.lift(fmpq(-1) if high is None else gain - high)

    def _stability(self, name: str, plant: Field, shape: Field, *rest: Field) -> fmpq_mpoly:
        index = shape.whole(0, len(self.shapes))
        h, own = self.image(plant.whole(0, len(self.problem.plants)), index), self.shapes[index]
        if name == "signs":
            return -h[rest[0].whole(0, len(h))] * h[rest[1].whole(0, len(h))]
        if name == "minor":
            k = rest[0].whole(1, len(h) - 2)
            return h[k - 1] * h[k + 2] - h[k] * h[k + 1]
        # `h'/h` is the sum of `1/(s - root)`, and each root lies on the other side of a line.
        (x, y), (a, b) = rest[0].numbers(2), (own.u / own.v, 1) if isinstance(own, Sector) else (1, 0)
        require(a * x + b * y >= 0 and len(h) > 1, f"{rest[0].place} must be outside the shape")
        (p, q), (dp, dq) = _at(h, x, y), _at(h[1:] * np.arange(1, len(h), dtype=object), x, y)
        return -(a * dp - b * dq) * p - (a * dq + b * dp) * q


def _at(p: Matrix, x: fmpq, y: fmpq) -> tuple[Scalar, Scalar]:
    """The real and imaginary parts of polynomials at `x + i y`."""
    powers = [(fmpq(1), fmpq(0))]
    while len(powers) < p.shape[-1]:
        a, b = powers[-1]
        powers.append((a * x - b * y, a * y + b * x))
    real, imaginary = np.array(powers, dtype=object).T
    return p @ real, p @ imaginary


def _gain(transfer: Transfer, square: fmpq, point: Field, direction: Field) -> fmpq_mpoly:
    """A stable transfer matrix is nowhere in the right half plane larger than its peak."""
    numerator, d, _ = transfer
    a, b = direction.matrix((numerator.shape[1], 2), Field.integer).T
    require(not (is_zero(a) and is_zero(b)), f"{direction.place} is zero")
    if point.value is None:
        real, imaginary, size = numerator[..., len(d) - 1], 0 * numerator[..., 0], d[-1] ** 2
    else:
        x, y = point.numbers(2)
        require(x > 0 or (x == 0 and y != 0), f"{point.place} must have Re s >= 0, and not be zero")
        (real, imaginary), size = _at(numerator, x, y), sum(part**2 for part in _at(d, x, y))
    z = np.hstack([real @ a - imaginary @ b, real @ b + imaginary @ a])
    return z @ z - square * (a @ a + b @ b) * size


def _resonance(transfer: Transfer, level: fmpq, row: Field, column: Field, slope: Field) -> fmpq_mpoly:
    """By Rouché's theorem `level d + i N` is Hurwitz, so its Hermite form is positive. Its parts are `a` and `b`."""
    numerator, d, _ = transfer
    entry, x = numerator[row.whole(0, len(numerator)), column.whole(0, numerator.shape[1])], slope.number()
    a, b = [*(level * d)[::-1], 0], [*entry[: len(d)][::-1], 0]
    first, middle = a[0] * a[1] + b[0] * b[1], b[0] * a[2] - a[0] * b[2]
    last = a[1] * a[2] + b[1] * b[2] - a[0] * a[3] - b[0] * b[3]
    return -(first * x**2 + 2 * middle * x + last)


def _point(transfer: Transfer, square: fmpq, point: Field) -> fmpq_mpoly:
    """`T(s)` is the inner product of the impulse response with `exp(-s t)`, whose energy is `1 / (2 Re s)`."""
    (numerator, d, weight), (x, y) = transfer, point.numbers(2)
    require(x > 0, f"{point.place} must have Re s > 0")
    size = sum((part * (weight @ part)).sum() for part in _at(numerator, x, y))
    return 2 * x * size - square * sum(part**2 for part in _at(d, x, y))


def _integral(transfer: Transfer, square: fmpq, cell: list[Interval], poles: Field, offsets: Field) -> fmpq_mpoly:
    """Cauchy's inequality for `N / d` and `N₀ conj(d) / |e|²`."""
    numerator, d, weight = transfer
    e, n = fmpq_poly([1]), len(d) - 1
    for x, y in (pole.numbers(2) for pole in poles.items()):
        require(x < 0, f"{poles.place} must be stable")
        e *= fmpq_poly([-x, 1] if y == 0 else [x**2 + y**2, -2 * x, 1])
    require(e.degree() == n > 0, f"{poles.place} must stand for {n} poles")
    eighths = [own.whole(-4, 5) for own in offsets.items(len(cell))] if offsets.items() else [0] * len(cell)
    point = [(a + b) / 2 + (b - a) * own / 8 for (a, b), own in zip(cell, eighths, strict=True)]
    numerator = numerator[..., :n]
    at_point = np.frompyfunc(lambda p: p(*point), 1, 1)(numerator)
    pairs = zip(np.tensordot(weight, at_point, 1).reshape(-1, n), at_point.reshape(-1, n), strict=True)
    density = sum(fmpq_poly(mirrored(list(left))) * fmpq_poly(list(right)) for left, right in pairs)
    require(density != 0, f"{poles.place}: the numerator has no weight at this point")
    a = (np.tensordot(weight, at_point, 1) @ _gram(e, fmpq_poly([1]), n) * numerator).sum()
    return a**2 - square * (d @ _gram(e**2, density, n + 1) @ d)


def _gram(e: fmpq_poly, density: fmpq_poly, size: int) -> Matrix:
    """The integrals of `density(s) (-s)ⁱ sʲ / |e|²` over the imaginary axis, divided by `2π`."""
    n = e.degree()
    last = to_flint(np.array([[fmpq(0)]] * (n - 1) + [[1 / e[n]]], dtype=object))
    moments = to_flint(spectral_matrix(e.coeffs()).T).solve(last).entries()
    sums = [sum((density[2 * j - 2 * k] * moments[j] for j in range(k, n)), fmpq(0)) for k in range(size)]
    rows = [[0 if (i + j) % 2 else (-1) ** i * sums[(i + j) // 2] for j in range(size)] for i in range(size)]
    return np.array(rows, dtype=object)
