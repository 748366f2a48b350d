"""Claims about costs: levels that one gain stays below, and levels that no good gain gets below."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from flint import fmpq

from ._box import check_edge, read_points
from ._channel import ENERGIES, PEAKS, Channel, Level, close, read_level, running_cost
from ._controller import Formula, Pid
from ._covers import Fact, check_cover
from ._document import Field
from ._idle import required_cases
from ._loop import by_delay
from ._matrices import Matrix, determinant, identity, is_zero, product
from ._plant import Range
from ._polynomials import Coefficients, mirrored, spectral_matrix
from ._problem import Problem
from ._region import HalfPlane
from ._scalars import Scalar, coefficients, polynomial, variable
from ._storage import check_state_feedback, check_storage, is_semidefinite
from ._verdict import expect, require


@dataclass(frozen=True)
class Goals:
    limits: dict[str, fmpq]
    objective: str | None = None
    is_sum: bool = False
    low: fmpq | None = None

    def suffice(self, facts: Iterable[Fact]) -> bool:
        """Whether no gain that reaches a level of each fact is within the limits and below `low`."""
        left = [[own for own in fact if own.value <= self.limits.get(own.cost, own.value)] for fact in facts]
        if not all(left) or self.low is None:
            return not all(left)
        useful = [fact for fact in left if all(own.cost == self.objective for own in fact)]
        least = [min(own.value for own in fact) for fact in useful]
        plants = [{own.plant for own in fact} for fact in useful]
        are_apart = all(len(own) == 1 for own in plants) and all(min(a) < min(b) for a, b in pairwise(plants))
        return any(value >= self.low for value in least) or (self.is_sum and are_apart and sum(least) >= self.low)


def read_goals(costs: Field, can_have_objective: bool) -> Goals:
    limits = costs.get("limits")
    goals = Goals({cost: limits[cost].number() for cost in (*ENERGIES, *PEAKS) if limits.get(cost)} if limits else {})
    if can_have_objective and (objective := costs.get("objective")):
        is_sum = costs["combine"].text("sum", "max") == "sum"
        goals = Goals(goals.limits, objective.text(*ENERGIES, *PEAKS), is_sum, costs.number_or("low", None))
    has_mixed = "mixed" in (goals.objective, *goals.limits)
    costs.expect(has_mixed == bool(costs.get("weights")), "must have weights exactly where mixed is among the costs")
    return goals


def check_above(problem: Problem, gain: Matrix, goals: Goals, costs: Field) -> None:
    least: dict[tuple[int, str], fmpq] = {}
    for entry in above.items() if (above := costs.get("above")) else []:
        level = read_level(problem, entry["plant"], entry["cost"], entry["level"])
        channel = close(problem, problem.plants[level.plant], gain, level.cost, is_minimal=True)
        if storage := entry.get("storage"):
            check_storage(channel, level, storage)
        else:
            require(level.value > 0, f"{entry.place} must have a positive level")
            box = {**problem.box, "@share": Range(fmpq(0), fmpq(0), fmpq(1))}
            function = _energy_function if level.cost in ENERGIES else _peak_function
            check_edge(function(channel, level, variable("@share")), box, HalfPlane(fmpq(0)), fmpq(0), entry)
        least[level[:2]] = min(level.value, least.get(level[:2], level.value))

    def levels(cost: str) -> list[fmpq]:
        require(all((plant, cost) in least for plant in range(len(problem.plants))), f"a plant has no level of {cost}")
        return [least[plant, cost] for plant in range(len(problem.plants))]

    for cost, limit in goals.limits.items():
        require(max(levels(cost)) <= limit, f"the levels do not show the limit on {cost}")
    if goals.objective and (high := costs.get("high")):
        total = sum(levels(goals.objective)) if goals.is_sum else max(levels(goals.objective))
        require(total <= high.number(), "the levels of the objective exceed high")


def _peak_function(channel: Channel, level: Level, share: Scalar) -> dict[fmpq, Coefficients]:
    """It vanishes on the imaginary axis where `share` times a squared singular value is the level's square."""
    numerator, d, _ = channel.polynomials(is_energy=False)
    delays = channel.loop.plant.delays

    def both_signs(p: Coefficients) -> tuple[Scalar, Scalar]:
        mirror = polynomial(mirrored(p), variable("s"))
        for delay in delays:
            mirror = polynomial(coefficients(mirror, f"exp({delay})"), variable(f"exp({-delay})"))
        return polynomial(p, variable("s")), mirror

    numerator = numerator if len(numerator) >= numerator.shape[1] else numerator.swapaxes(0, 1)
    top, mirror = np.array([[both_signs(list(p)) for p in row] for row in numerator], dtype=object).transpose(2, 0, 1)
    size, count = np.prod(np.array(both_signs(list(d)), dtype=object)), top.shape[1]
    value = determinant(identity(count, size) - product(mirror.T, top) * (share / level.square)) / size ** (count - 1)
    terms = by_delay(value, [*delays, *(-delay for delay in delays)], 2 * len(d) - 1)
    while len(terms[fmpq(0)]) > 1 and all(p[0] == 0 for p in terms.values()):
        terms = {delay: p[1:] for delay, p in terms.items()}
    return terms


def _energy_function(channel: Channel, level: Level, share: Scalar) -> dict[fmpq, Coefficients]:
    """Where `χ(s) x(-s) + χ(-s) x(s) = ‖N‖²`, the energy is the last coefficient of `x` over that of `χ`."""
    require(not channel.loop.plant.delays, "an energy has no evidence with a delay")
    numerator, d, weight = channel.polynomials(is_energy=True)
    n, s = len(d) - 1, variable("s")
    require(n > 0 and is_zero(numerator[..., n:]), "a direct term has infinite energy")
    top = np.array([[polynomial(list(p), s) for p in row] for row in numerator], dtype=object)
    mirror = np.array([[polynomial(mirrored(list(p)), s) for p in row] for row in numerator], dtype=object)
    equations = spectral_matrix(list(d))
    solved = equations.copy()
    solved[:, -1] = coefficients((mirror * product(weight, top)).sum(), "s", 2 * n - 1)[0::2]
    # The determinant of these equations is the last Hurwitz minor times 2ⁿ, up to its sign.
    return {fmpq(0): [level.square * d[n] * determinant(equations) - share * determinant(solved)]}


def check_below(problem: Problem, goals: Goals, evidence: Field) -> None:
    require(not problem.has_delays, "no evidence bounds a cost from below with a delay")
    expect(not isinstance(problem.controller, Formula), "no evidence bounds the cost of a formula from below")
    if problem.box:
        check_below(read_points(problem, evidence), replace(goals, is_sum=False), evidence["evidence"])
        return
    if "lqr" in (goals.objective, *goals.limits):
        require(all(is_semidefinite(running_cost(own)) for own in problem.plants), "lqr has an indefinite weight")
    if evidence["kind"].text("state-feedback", "covers") == "state-feedback":
        facts = []
        for bound in evidence["bounds"].items():
            facts.append([level := read_level(problem, bound["plant"], bound["cost"], bound["level"])])
            check_state_feedback(problem.plants[level.plant], level, bound)
        require(goals.suffice(facts), "these bounds do not suffice")
        return
    law = problem.controller
    idle = [sorted(zeros) for zeros in required_cases(problem, law) if zeros] if isinstance(law, Pid) else []
    cases = [problem, *map(problem.with_zeros, sorted(idle, key=lambda zeros: (len(zeros), zeros)))]
    for case, cover in zip(cases, evidence["covers"].items(len(cases)), strict=True):
        if "lqr" in (goals.objective, *goals.limits) and case.has_states_on_inputs != problem.has_states_on_inputs:
            has_integrators = case.loop(case.plants[0], case.symbolic_gain).integrators
            require(not has_integrators, f"{cover.place}: lqr would weigh other integrators in this case")
        check_cover(case, cover, goals.suffice)
