"""Evidence that a gain places the poles, or that none does."""

from collections import Counter
from itertools import combinations
from math import prod
from typing import TypeAlias

from flint import fmpq, fmpq_poly

from ._document import Field
from ._matrices import Matrix
from ._obstructions import hidden_modes
from ._polynomials import count_roots, taylor
from ._problem import Problem, read_polynomial
from ._scalars import parts, ring
from ._verdict import require

Poles: TypeAlias = Counter[tuple[fmpq, fmpq]]


def read_poles(field: Field) -> Poles:
    poles = Counter((x, y) for x, y in (pole.numbers(2) for pole in field.items()))
    field.expect(all(poles[x, -y] == count for (x, y), count in poles.items()), "must come in conjugate pairs")
    return poles


def _monic(poles: Poles) -> fmpq_poly:
    factors = [[-x, 1] if y == 0 else [x * x + y * y, -2 * x, 1] for x, y in poles.elements() if y >= 0]
    return prod(map(fmpq_poly, factors), start=fmpq_poly([1]))


def check_placed(problem: Problem, gain: Matrix, poles: Poles, evidence: Field) -> None:
    """By Pellet's theorem, a disc holds `k` roots if the Taylor term of degree `k` outweighs all others on its rim."""
    evidence["kind"].text("discs")
    radius = evidence["tolerance"].number()
    require(radius >= 0, "the tolerance is negative")
    for (x, y), (u, v) in combinations(poles, 2):
        require((x - u) ** 2 + (y - v) ** 2 > 4 * radius**2, "the discs about two poles meet")
    p = problem.loop(problem.plants[0], gain).polynomial()
    require(len(p) == poles.total() + 1 and p[-1] != 0, "the loop has another number of poles")
    if radius == 0:
        require(fmpq_poly(p) == p[-1] * _monic(poles), "the loop has other poles")
        return
    for pole, k in poles.items():
        terms = [(abs(x) * radius**j, abs(y) * radius**j) for j, (x, y) in enumerate(taylor(p, *pole))]
        own = max(terms.pop(k))
        require(own > sum(x + y for x, y in terms), f"the disc about {pole[0]}, {pole[1]} may lack its poles")


def check_unplaceable(problem: Problem, poles: Poles, evidence: Field) -> None:
    loop, wanted = problem.loop(problem.plants[0], problem.symbolic_gain), _monic(poles)
    require(len(loop.states) == poles.total(), "the loop has another number of poles")
    if evidence["kind"].text("hidden-mode", "cofactors") == "hidden-mode":
        require(wanted % hidden_modes(loop, evidence) != 0, "the hidden modes are among the poles")
        return
    # A gain that places the poles solves the equations. It would thus give the eliminant a real root.
    p = loop.polynomial()
    is_always_well_posed = isinstance(p[-1], fmpq) and p[-1] != 0
    within = ring(problem.free if is_always_well_posed else [*problem.free, "y"])
    *lower, lead = (parts(c, within)[0] for c in p)
    equations = [c - lead * wanted[i] for i, c in enumerate(lower)]
    if not is_always_well_posed:
        equations.append(lead * within.gens()[-1] - 1)
    cofactors = [read_polynomial(field, within) for field in evidence["cofactors"].items(len(equations))]
    weights, eliminant, zero = (
        evidence["form"].numbers(),
        fmpq_poly(evidence["eliminant"].numbers()),
        within.constant(0),
    )
    require(len(weights) <= within.nvars(), "the form has too many variables")
    form = sum((weight * own for weight, own in zip(weights, within.gens(), strict=False)), zero)
    combination = sum((a * b for a, b in zip(cofactors, equations, strict=True)), zero)
    require(
        combination == sum((c * form**j for j, c in enumerate(eliminant.coeffs())), zero),
        "the cofactors do not give the eliminant",
    )
    require(eliminant != 0 and count_roots(eliminant) == 0, "the eliminant has a real root")
