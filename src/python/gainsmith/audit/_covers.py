"""Evidence that divides all gains, even infinite ones, into cells in which none is good, or none is good and cheap.

The loop's polynomials are linear in the minors of `[I M]`, where `M` is the gain in a frame. A chart scales the largest
minor to 1, so that its variables lie between -1 and 1, and finitely many charts hold every gain.
"""

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from itertools import combinations, product
from math import prod
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from ._box import Interval, leaves
from ._channel import Level
from ._document import Field
from ._forms import Forms
from ._matrices import Matrix, determinant, identity, to_flint
from ._problem import Entry, Problem
from ._scalars import Scalar, parts, ring, variable
from ._verdict import require

Fact: TypeAlias = list[Level]
"""Every good gain of a cell reaches at least one of these levels."""
_MOST_GAINS = 8


def check_cover(problem: Problem, cover: Field, suffice: Callable[[list[Fact]], bool]) -> None:
    require(len(problem.free) <= _MOST_GAINS, f"a cover has at most {_MOST_GAINS} free gains")
    gain, places, blocks = problem.symbolic_gain.copy(), _blocks(problem), []
    names: list[str] = []
    for entries, frame in zip(places, cover["frames"].items(len(places)), strict=True):
        rows, columns = len(entries), len(entries[0])
        left, right = frame["left"].matrix((rows, rows)), frame["right"].matrix((columns, columns))
        require(determinant(left) * determinant(right) != 0, f"{frame.place} is singular")
        names += (own := [f"M{len(names) + index}" for index in range(rows * columns)])
        blocks.append(np.array([variable(name) for name in own], dtype=object).reshape(rows, columns))
        values = frame["center"].matrix((rows, columns)) + left @ blocks[-1] @ right
        for (i, j), value in np.ndenumerate(values):
            gain[entries[i][j]] = value
    choices = product(*(combinations(range(sum(block.shape)), len(block)) for block in blocks))
    charts, forms = [_coordinates(blocks, choice, ring(names)) for choice in choices], Forms(problem, gain)
    for chart, tree in zip(charts, cover["charts"].items(len(charts)), strict=True):
        forms.enter_chart(partial(_in_chart, charts[0], chart))
        for leaf, cell in leaves(tree, [(fmpq(-1), fmpq(1))] * len(names)):
            facts = [_check_fact(forms, fact, cell) for fact in leaf.items()]
            require(suffice(facts), f"{leaf.place}: these facts do not suffice")


def _check_fact(forms: Forms, fact: Field, cell: list[Interval]) -> Fact:
    """A good gain below all the levels would make each form negative, and so their weighted sum."""
    require(fact.items(), f"{fact.place} has no term")
    # The coefficients form a matrix, whose rows belong to the first half of the variables.
    left, right = _to_bernstein(*cell[: len(cell) // 2]), _to_bernstein(*cell[len(cell) // 2 :]).transpose()
    total, levels = fmpq_mat(left.nrows(), right.nrows()), []
    for term in fact.items():
        term.expect(len(term.items()) > 1, "must have a weight and a name")
        weight, (form, level) = term.items()[0].integer(), forms.read(term, cell)
        require(weight > 0, f"{term.place} must have a positive weight")
        dense = [form[powers] for powers in product(range(3), repeat=len(cell))]
        values = (left * fmpq_mat(left.nrows(), right.nrows(), dense) * right).numer_denom()[0]
        total += values * (weight / (max(map(abs, values.entries())) or 1))
        levels += [level] if level else []
    require(min(total.numer_denom()[0].entries()) >= 0, f"{fact.place}: the sum of these forms may be negative")
    return levels


@lru_cache(maxsize=256)
def _to_bernstein(*cell: Interval) -> fmpq_mat:
    """Takes the coefficients of a polynomial of degree 2 in each variable to its Bernstein coefficients on a cell."""
    factors = (np.array([[1, a, a * a], [1, (a + b) / 2, a * b], [1, b, b * b]], dtype=object) for a, b in cell)
    return to_flint(reduce(np.kron, factors, identity(1)))


def _blocks(problem: Problem) -> list[list[list[Entry]]]:
    """The places in `K` of the rows of the static gain that have the same free columns."""
    rows: dict[int, dict[int, Entry]] = {}
    for entry in problem.free.values():
        row, column = problem.static_place(entry)
        rows.setdefault(row, {})[column] = entry
    blocks: dict[tuple[int, ...], list[list[Entry]]] = {}
    for own in rows.values():
        blocks.setdefault(tuple(own), []).append(list(own.values()))
    return list(blocks.values())


def _coordinates(blocks: list[Matrix], chart: tuple[tuple[int, ...], ...], within: fmpq_mpoly_ctx) -> list[fmpq_mpoly]:
    """The products of one minor from each matrix, which is the identity in the chosen columns and else the block."""
    minors = []
    for block, chosen in zip(blocks, chart, strict=True):
        columns = range(sum(block.shape))
        order = np.argsort([*chosen, *(j for j in columns if j not in chosen)])
        x = np.hstack([identity(len(block)), block])[:, order]
        minors.append([parts(determinant(x[:, own]), within)[0] for own in combinations(columns, len(block))])
    return [prod(choice, start=within.constant(1)) for choice in product(*minors)]


def _in_chart(first: list[fmpq_mpoly], chart: list[fmpq_mpoly], value: Scalar) -> fmpq_mpoly:
    """Moves a linear function of the coordinates from the first chart, in which no two of them share a monomial."""
    p = parts(value, first[0].context())[0]
    return sum(new * (p[old.monomial(0)] / old.coefficient(0)) for old, new in zip(first, chart, strict=True))
