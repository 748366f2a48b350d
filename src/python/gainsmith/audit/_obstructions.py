"""Evidence that no allowed gain is good.

The good gains are an open set. So if an allowed one exists, a whole ball of them lies strictly inside the bounds.
"""

from dataclasses import replace
from functools import cache
from math import prod

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from ._cells import check_cells
from ._controller import FixedOrder, Formula, Pid
from ._covers import check_cover
from ._document import Field
from ._loop import Loop
from ._matrices import Matrix, determinant, inverse, is_zero, product, to_flint
from ._polynomials import Coefficients
from ._problem import Problem, read_polynomial
from ._region import Sector, Shape, has_roots_in
from ._scalars import Scalar, parts, ring
from ._verdict import InvalidError, expect, require

OBSTRUCTIONS = ("hidden-mode", "fixed-mode", "signs", "cells", "cover")


def check_obstruction(problem: Problem, evidence: Field) -> bool:
    """Tells whether the evidence even shows a bad pole that no idle state of the controller could explain."""
    has_true_sector = evidence["kind"].text(*OBSTRUCTIONS, "exact-sector") == "exact-sector"
    evidence = evidence["evidence"] if has_true_sector else evidence
    kind, shapes = evidence["kind"].text(*OBSTRUCTIONS), problem.region.shapes("outward", has_true_sector)
    expect(problem.has_delays or not isinstance(problem.controller, Formula), "no evidence rules out a formula")
    if problem.has_delays:
        require(kind == "hidden-mode", "with a delay, only a hidden mode shows that no gain is good")
        problem = _bare(problem)
    if kind == "cover":
        check_cover(problem, evidence, lambda facts: [] in facts)
        return False
    if kind in ("signs", "cells"):
        loops = [problem.loop(plant, problem.symbolic_gain) for plant in problem.plants]
        factors = [loop.polynomial(block) for loop in loops for block in loop.blocks()]
        (_check_signs if kind == "signs" else check_cells)(problem, factors, shapes, evidence)
        return False
    plant = problem.plants[evidence["plant"].whole(0, len(problem.plants))]
    require(len(plant.feeds) == plant.inputs, "a hidden mode needs a plant in which each input has one delay")
    loop = problem.loop(plant, problem.symbolic_gain)
    modes = hidden_modes(loop, evidence) if kind == "hidden-mode" else _fixed_modes(loop, evidence)
    require(not has_roots_in(shapes, modes), "the modes that no gain moves are all inside the region")
    for pole in problem.controller.poles().values() if isinstance(problem.controller, Pid) else []:
        while modes(pole) == 0:
            modes /= fmpq_poly([-pole, 1])
    return not has_roots_in(shapes, modes)


def _bare(problem: Problem) -> Problem:
    """The plants without their delays under any static gain. A mode that is hidden there is hidden from any law."""
    plants = [replace(plant, feeds=[(source, fmpq(0)) for source, _ in plant.feeds]) for plant in problem.plants]
    unbounded = np.full((plants[0].inputs, plants[0].outputs), None, dtype=object)
    return replace(problem, plants=plants, controller=FixedOrder(0), lower=unbounded, upper=unbounded)


def hidden_modes(loop: Loop, evidence: Field) -> fmpq_poly:
    """If `V B = 0` and `V A = M V`, then `V x` obeys `M` whatever the gain does. The other side is the transpose."""
    driven, sensed = sorted({target for target, _ in loop.gains}), sorted({source for _, source in loop.gains})
    a, b, c, _ = loop.system(driven, sensed, is_closed=False)
    if evidence["side"].text("input", "output") == "output":
        a, b = a.T, c.T
    basis = evidence["basis"].matrix((len(evidence["basis"].items()), len(a)))
    gram = inverse(product(basis, basis.T))
    if gram is None:
        raise InvalidError("the rows of the basis are not independent")
    moved = product(basis, a)
    m = product(product(moved, basis.T), gram)
    require(is_zero(product(basis, b)), "the gain reaches the modes of the basis")
    require(is_zero(moved - product(m, basis)), "the basis spans no invariant subspace")
    return to_flint(m).charpoly()


def _fixed_modes(loop: Loop, evidence: Field) -> fmpq_poly:
    blocks, divisor = loop.blocks(), fmpq_poly(evidence["divisor"].numbers())
    require(divisor.degree() > 0, "the divisor has no root")
    rest = loop.polynomial(blocks[evidence["block"].whole(0, len(blocks))])
    while len(rest) > divisor.degree():
        multiple, shift = rest[-1] / divisor.leading_coefficient(), len(rest) - len(divisor)
        rest = [c - multiple * divisor[j - shift] if j >= shift else c for j, c in enumerate(rest[:-1])]
    require(all(c == 0 for c in rest), "the divisor does not divide the polynomial for every gain")
    return divisor


def _check_signs(problem: Problem, factors: list[Coefficients], shapes: list[Shape], evidence: Field) -> None:
    """Each term would be positive on almost all of the ball, so they could not add up to zero."""
    within, free = ring(problem.free), list(problem.free.values())

    @cache
    def stability_condition(kind: str, factor: int, shape: int, k: int) -> Scalar:
        """A Hurwitz polynomial has coefficients of one sign, and positive minors where that sign is positive."""
        h = shapes[shape].image(factors[factor])
        require(k < len(h), f"factor {factor} has no {kind} {k}")
        value = h[k] if kind == "coefficient" else determinant(_hurwitz_matrix(h, k))
        has_sign = (kind == "coefficient" or k % 2 == 1) and not isinstance(shapes[shape], Sector)
        return value * factors[factor][-1] if has_sign else value

    def condition(field: Field) -> fmpq_mpoly:
        field.expect(field.items(), "must not be empty")
        kind = field.items()[0].text("lower", "upper", "coefficient", "minor")
        if kind in ("lower", "upper"):
            entry = free[field.items(2)[1].whole(0, len(free))]
            bound, gain = (problem.lower if kind == "lower" else problem.upper)[entry], problem.symbolic_gain[entry]
            require(bound is not None, f"{field.place}: there is no such bound")
            value = gain - bound if kind == "lower" else bound - gain
        else:
            _, factor, shape, k = field.items(4)
            value = stability_condition(
                kind, factor.whole(0, len(factors)), shape.whole(0, len(shapes)), k.whole(0, 2**16)
            )
        return _primitive(parts(value, within)[0])

    total, terms = within.constant(0), evidence["terms"].items()
    for term in terms:
        weight, square = term["weight"].number(), read_polynomial(term["square"], within)
        require(weight > 0 and not square.is_zero(), f"{term.place} is not positive")
        total += prod((condition(field) for field in term["conditions"].items()), start=weight * square**2)
    require(terms and total.is_zero(), "the terms do not add up to zero")


def _hurwitz_matrix(h: Coefficients, order: int) -> Matrix:
    falling = dict(enumerate(reversed(h)))
    entries = [falling.get(2 * j - i + 1, fmpq(0)) for i in range(order) for j in range(order)]
    return np.array(entries, dtype=object).reshape(order, order)


def _primitive(p: fmpq_mpoly) -> fmpq_mpoly:
    """The positive multiple with coprime integer coefficients."""
    common = fmpq_poly(p.coeffs())
    return p if p.is_zero() else p * fmpq(common.denom(), common.numer().content())
