"""Evidence that no gain is good: a bad gain in every open cell of a cylindrical decomposition.

A gain changes from good to bad only on a wall. Above a cell on which no leading coefficient, discriminant or resultant
of the walls vanishes, their real roots in the next variable neither meet nor escape. So they cut the cylinder above it
into cells, and one line through the cylinder meets them all.

The walls here are split into irreducible factors. They have the same zeros as the subresultants of the manual.
"""

from itertools import combinations, groupby, pairwise
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ._document import Field
from ._polynomials import Coefficients, count_roots
from ._problem import Problem
from ._region import Sector, Shape, has_roots_in
from ._scalars import coefficients, parts, quotient, ring, substitute
from ._verdict import require

Levels: TypeAlias = list[list[fmpq_mpoly]]
"""For each variable, the distinct irreducible walls in which it is the last."""


def check_cells(problem: Problem, factors: list[Coefficients], shapes: list[Shape], evidence: Field) -> None:
    names, samples = list(problem.free), []
    for field in evidence["samples"].items():
        samples.append(field.numbers())
        point = dict(zip(names, samples[-1], strict=False))
        allowed = [problem.allows(problem.free[name], value) for name, value in point.items()]
        length = len(names) if all(allowed) else allowed.index(False) + 1
        require(len(samples[-1]) == length, f"{field.place} must end at the last gain, or where it breaks a bound")
        is_good = all(allowed) and all(has_roots_in(shapes, [substitute(c, point) for c in p]) for p in factors)
        require(not is_good, f"{field.place} is a good gain")
    require(samples, "there are no samples")
    _check_cylinder([], samples, names, _project(_walls(problem, factors, shapes), names))


def _check_cylinder(base: list[fmpq], samples: list[list[fmpq]], names: list[str], levels: Levels) -> None:
    """The samples, which all begin with `base`, must meet each cell above it once."""
    if samples == [base]:
        return
    axis, reason = len(base), f"the samples that begin with {base} do not match the cells"
    require(base not in samples, reason)
    groups = [(value, list(own)) for value, own in groupby(samples, lambda sample: sample[axis])]
    lines = [_on_line(wall, dict(zip(names, base, strict=False)), axis) for wall in levels[axis]]
    require(_interlaces([value for value, _ in groups], lines), reason)
    for value, own in groups:
        _check_cylinder([*base, value], own, names, levels)


def _walls(problem: Problem, factors: list[Coefficients], shapes: list[Shape]) -> list[fmpq_mpoly]:
    """A root reaches an edge at its end, or where two real polynomials along the edge have a common root."""
    within = ring([*problem.free, "s"])
    s, walls = within.gens()[-1], []
    for entry in problem.free.values():
        bounds = [bound for bound in (problem.lower[entry], problem.upper[entry]) if bound is not None]
        walls += [parts(problem.symbolic_gain[entry] - bound, within)[0] for bound in bounds]
    for p in factors:
        for shape in shapes:
            if isinstance(shape, Sector):
                h, (real, imaginary) = p, shape.on_edge(p)
                halves = real, imaginary[1:]
            else:
                h = shape.image(p)
                halves = h[0::2], h[1::2]
            nonzero = [parts(c, within)[0] for c in h if c != 0]
            walls += nonzero[:1] + nonzero[-1:]
            f, g = (sum((parts(c, within)[0] * s**j for j, c in enumerate(own)), 0 * s) for own in halves)
            if not (f.is_zero() or g.is_zero()):
                common = f.gcd(g)
                walls += [(f / common).resultant(g / common, "s"), _leading(common, "s")]
                walls += [own for own in (f, g) if own.degrees()[-1] == 0]
    return walls


def _project(walls: list[fmpq_mpoly], names: list[str]) -> Levels:
    levels: Levels = [[] for _ in names]

    def add(wall: fmpq_mpoly) -> None:
        for factor, _ in wall.factor()[1]:
            level = levels[max(i for i, degree in enumerate(factor.degrees()) if degree > 0)]
            if (monic := factor / factor.leading_coefficient()) not in level:
                level.append(monic)

    for wall in walls:
        add(wall)
    for name, level in reversed(list(zip(names, levels, strict=True))[1:]):
        for wall in level:
            add(_leading(wall, name))
            add(wall.resultant(wall.derivative(name), name))
        for first, second in combinations(level, 2):
            add(first.resultant(second, name))
    return levels


def _leading(p: fmpq_mpoly, name: str) -> fmpq_mpoly:
    return parts(coefficients(quotient(p, p**0), name)[-1], p.context())[0]


def _on_line(wall: fmpq_mpoly, point: dict[str, fmpq], axis: int) -> fmpq_poly:
    line = fmpq_poly()
    for powers, coefficient in wall.subs(point).terms():
        line[int(powers[axis])] = coefficient
    return line


def _interlaces(values: list[fmpq], walls: list[fmpq_poly]) -> bool:
    """Whether exactly one root lies between neighbouring values, and there are no others.

    The point below is on no wall, so these walls have simple roots and share none. A change of sign therefore shows a
    root, and it is enough to compare the number of roots with the number of gaps.
    """
    heights = [[wall(value) for wall in walls] for value in values]
    has_root = [any(a * b < 0 for a, b in zip(*pair, strict=True)) for pair in pairwise(heights)]
    is_rising = all(a < b for a, b in pairwise(values))
    is_off_walls = all(height != 0 for own in heights for height in own)
    return is_rising and is_off_walls and all(has_root) and sum(map(count_roots, walls)) == len(has_root)
