"""Evidence that no pole lies on the edge of the region, for any parameters in the box.

Poles move continuously with the parameters, so those that are inside at the nominal point then stay inside.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import TypeAlias

from flint import acb, arb, fmpq, fmpq_mat

from ._document import Field
from ._matrices import Matrix
from ._plant import Range
from ._polynomials import Coefficients, along_ray, substitution
from ._problem import Problem
from ._region import Sector, Shape
from ._scalars import Scalar, common_denominator, parts, ring, substitute
from ._verdict import require

Interval: TypeAlias = tuple[fmpq, fmpq]
Box: TypeAlias = Mapping[str, Range]
Function: TypeAlias = dict[fmpq, tuple[Coefficients, Coefficients]]
"""For each delay, the real and imaginary parts of a polynomial in `ω / scale`, with polynomials in the parameters."""
_MOST_HALVINGS = 60


def nominal_point(box: Box) -> dict[str, fmpq]:
    return {name: own.nominal for name, own in box.items()}


def read_points(problem: Problem, evidence: Field) -> Problem:
    """The plants at some points of the box. What no gain does for them, none does for the whole box."""
    evidence["kind"].text("points")
    points = [dict(zip(problem.box, own.numbers(len(problem.box)), strict=True)) for own in evidence["points"].items()]
    is_inside = all(own.low <= point[name] <= own.high for point in points for name, own in problem.box.items())
    require(points and is_inside, "there must be points, and all must lie in the box")
    return problem.at(points)


def check_edges(problem: Problem, gain: Matrix, evidence: Field) -> None:
    shapes, box = problem.region.shapes("inward"), problem.box
    for plant, proof in zip(problem.plants, evidence["plants"].items(len(problem.plants)), strict=True):
        common = _clearing([entry for key in "ABCD" for entry in plant[key].flat], fmpq(1), box)
        _check_nonzero({fmpq(0): ([common], [fmpq(0)])}, box, fmpq(0), fmpq(1), proof["denominator"])
        terms = problem.loop(plant, gain, is_minimal=True).quasi_polynomial()
        for shape, edge in zip(shapes, proof["edges"].items(len(shapes)), strict=True):
            check_edge(terms, box, shape, problem.region.decay, edge)


def check_edge(terms: dict[fmpq, Coefficients], box: Box, shape: Shape, decay: fmpq, edge: Field) -> None:
    """Shows that `Σ p(s) exp(-delay s)` has no zero on the edge of a shape, anywhere in the box."""
    common = _clearing([c for p in terms.values() for c in p], terms[fmpq(0)][-1], box)
    scale, function = edge["scale"].number(), {}
    require(scale > 0, f"{edge.place}: the scale must be positive")
    for delay, p in terms.items():
        cleared = [c * common for c in p]
        if isinstance(shape, Sector):
            function[delay] = along_ray(cleared, -scale, scale * shape.u / shape.v)
        else:
            function[delay] = along_ray(shape.image(cleared), fmpq(0), scale)
    _check_nonzero(function, box, decay, scale, edge["steps"])


def _clearing(values: list[Scalar], lead: Scalar, box: Box) -> Scalar:
    """The least common denominator, with the sign that makes it times `lead` positive at the nominal point."""
    common = common_denominator(values)
    return common if substitute(lead * common, nominal_point(box)) > 0 else -common


def leaves(tree: Field, box: list[Interval]) -> Iterator[tuple[Field, list[Interval]]]:
    """The leaves of a subdivision with their cells, which together cover the box."""
    pending = [(box, [0] * len(box))]
    for step in tree.items():
        require(pending, f"{tree.place} goes on after its tree is complete")
        cell, halvings = pending.pop()
        if isinstance(step.value, list):
            yield step, cell
            continue
        axis = step.whole(0, len(box))
        (low, high), halvings = cell[axis], [count + (i == axis) for i, count in enumerate(halvings)]
        require(halvings[axis] <= _MOST_HALVINGS, f"{step.place} halves a variable too often")
        for half in [((low + high) / 2, high), (low, (low + high) / 2)]:
            pending.append(([*cell[:axis], half, *cell[axis + 1 :]], halvings))
    require(not pending, f"{tree.place} leaves a part of the box out")


def _check_nonzero(function: Function, box: Box, decay: fmpq, scale: fmpq, tree: Field) -> None:
    """On each cell, the function's values are convex combinations of its Bernstein coefficients, up to the delays."""
    within = ring(box)
    polynomials = [[parts(c, within)[0] for c in part] for pair in function.values() for part in pair]
    degrees = [max(0, *(int(c.degrees()[i]) for p in polynomials for c in p)) for i in range(within.nvars())]
    n = len(polynomials[0]) - 1
    powers = product(*(range(degree + 1) for degree in degrees))
    dense = [p[j][own] for own in powers for j in range(n + 1) for p in polynomials]
    intervals = [(own.low, own.high) for own in box.values()]
    for leaf, (*cell, (start, end)) in leaves(tree, [*intervals, (fmpq(0), fmpq(1))]):
        name, x, y = leaf.items(3)
        name.text("direction")
        direction = acb(x.integer(), y.integer())
        # With x = (a + b u)/(1 + u), the coefficients in u are those of Bernstein on [a, b], times binomials.
        maps = [substitution(interval, (1, 1), degree) for interval, degree in zip(cell, degrees, strict=True)]
        values = dense
        for own in [*maps, substitution((start, end), (1 - start, 1 - end), n)]:
            # This changes the first index of the array, and moves it to the end.
            values = (own * fmpq_mat(own.ncols(), len(values) // own.ncols(), values)).transpose().entries()
        count = len(values) // len(polynomials)
        margins = [arb(0)] * count
        for k, delay in enumerate(function):
            center, radius = _enclose_delay(delay, decay, scale, (start, end))
            turned, widened = direction.conjugate() * center, abs(direction) * radius
            for i in range(count):
                b = acb(values[2 * k * count + i], values[(2 * k + 1) * count + i])
                margins[i] += (turned * b).real - widened * abs(b)
        require(all(margin > 0 for margin in margins), f"{leaf.place}: the function may vanish on this cell")


def _enclose_delay(delay: fmpq, decay: fmpq, scale: fmpq, times: Interval) -> tuple[acb, arb]:
    """A disc that holds `exp(decay delay) exp(-i ω delay)` for `ω = scale t / (1 - t)` on an interval of `t`."""
    if delay == 0:
        return acb(1), arb(0)
    size = arb(decay * delay).exp()
    if times[1] < 1:
        low, high = (delay * scale * t / (1 - t) for t in times)
        if abs(high - low) < 2:
            return size * acb(0, -(low + high) / 2).exp(), size * abs(high - low) / 2
    return acb(0), size
