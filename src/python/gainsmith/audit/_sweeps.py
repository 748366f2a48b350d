"""Evidence that a loop with delays is stable: the argument principle along the edge of the half plane."""

from itertools import pairwise

from flint import acb, arb, fmpq

from ._document import Field
from ._matrices import Matrix
from ._polynomials import Coefficients, taylor
from ._problem import Problem
from ._region import HalfPlane
from ._verdict import require


def check_sweeps(problem: Problem, gain: Matrix, evidence: Field) -> None:
    for plant, sweep in zip(problem.plants, evidence["frequencies"].items(len(problem.plants)), strict=True):
        terms = problem.loop(plant, gain, is_minimal=True).quasi_polynomial()
        shifted = {delay: HalfPlane(problem.region.decay).image(p) for delay, p in terms.items()}
        _check_sweep(shifted, problem.region.decay, sweep)


def _check_sweep(terms: dict[fmpq, Coefficients], decay: fmpq, sweep: Field) -> None:
    """Shows that `f(s) = Σ exp(decay h) p(s) exp(-h s)` has no zero with `Re s ≥ 0`.

    Beyond the last frequency, the leading term `λ sⁿ` outweighs all others in that half plane. Below it, `f(iω)` stays
    in a chain of discs that do not hold zero, so it turns as their centers do. Each zero would cost two quarter turns.
    """
    frequencies = [fmpq(0), *sweep.numbers()]
    require(len(frequencies) > 1 and all(a < b for a, b in pairwise(frequencies)), f"{sweep.place} must rise from 0")
    growth = {delay: arb(decay * delay).exp() for delay in terms}
    n, lead, last = len(terms[fmpq(0)]) - 1, terms[fmpq(0)][-1], frequencies[-1]
    total = sum(growth[delay] * abs(c) * last**j for delay, p in terms.items() for j, c in enumerate(p))
    require(total < 2 * abs(lead) * last**n, f"{sweep.place}: the leading term does not outweigh the rest at the end")
    centers = []
    for low, high in pairwise(frequencies):
        middle, half, center, radius = (low + high) / 2, (high - low) / 2, acb(0), arb(0)
        for delay, p in terms.items():
            first, *rest = taylor(p, fmpq(0), middle)
            if delay * half < 1:
                center += growth[delay] * acb(*first) * acb(0, -delay * middle).exp()
            drift = sum((abs(x) + abs(y)) * half**j for j, (x, y) in enumerate(rest, 1))
            radius += growth[delay] * (abs(acb(*first)) * min(fmpq(1), delay * half) + drift)
        require(abs(center) > radius, f"{sweep.place}: the step that ends at {high} may pass through zero")
        centers.append(center)
    corners = [acb(centers[0].real), *centers, lead * acb(0, 1) ** n]
    quarters = sum((b / a).arg() for a, b in pairwise(corners)) * 2 / arb.pi()
    require(abs(quarters - n) < 0.5, f"{sweep.place}: the turns about zero show a pole outside the region")
