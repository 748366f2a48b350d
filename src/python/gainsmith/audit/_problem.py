"""What a claim is about: the plants, the region, the controller and the allowed gains."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ._controller import Controller, FixedOrder, Pid, read_controller
from ._document import Field
from ._formula import read_formula
from ._loop import Loop
from ._matrices import Matrix, identity, is_zero
from ._plant import Plant, Range, read_plant
from ._realization import split
from ._region import Region, has_roots_in, read_region
from ._sampling import Sampling, read_sampling
from ._scalars import Ratio, Scalar, coefficients, denominator, variable
from ._verdict import expect, require

Entry: TypeAlias = tuple[int, int]
LIMITS = ("structure", "K_min", "K_max")


@dataclass(frozen=True)
class Problem:
    plants: list[Plant]
    region: Region
    controller: Controller
    sampling: Sampling | None
    weights: dict[str, Matrix]
    """Those of the cost `mixed`, in the order of their stack, each by the cost whose output it weighs."""
    lower: Matrix
    upper: Matrix
    """The closed bounds on the entries of `K`, or None. They are equal for a fixed entry."""

    @property
    def has_delays(self) -> bool:
        return any(plant.delays for plant in self.plants)

    @cached_property
    def box(self) -> dict[str, Range]:
        return dict(sorted((name, own) for plant in self.plants for name, own in plant.ranges.items()))

    @cached_property
    def free(self) -> dict[str, Entry]:
        """The variables of the evidence, in order, each with its place in `K`."""
        entries = [(i, j) for (i, j), value in np.ndenumerate(self.symbolic_gain) if isinstance(value, Ratio)]
        return {f"K[{i},{j}]": (i, j) for i, j in sorted(entries, key=self.static_place)}

    @cached_property
    def has_states_on_inputs(self) -> bool:
        return isinstance(self.controller, Pid) and self.controller.is_on_inputs(self.symbolic_gain)

    def static_place(self, entry: Entry) -> Entry:
        """Where an entry of `K` is in the static gain, which stacks the blocks of a controller on the inputs."""
        if not self.has_states_on_inputs:
            return entry
        block, column = divmod(entry[1], self.plants[0].outputs)
        return block * len(self.lower) + entry[0], column

    @cached_property
    def symbolic_gain(self) -> Matrix:
        """`K` with a variable for each free entry."""
        gain = self.lower.copy()
        for (i, j), low in np.ndenumerate(self.lower):
            if low is None or low != self.upper[i, j]:
                gain[i, j] = variable(f"K[{i},{j}]")
        return gain

    def allows(self, entry: Entry, value: fmpq) -> bool:
        low, high = self.lower[entry], self.upper[entry]
        return bool((low is None or low <= value) and (high is None or value <= high))

    def loop(self, plant: Plant, gain: Matrix, is_minimal: bool = False) -> Loop:
        """The closed loop of one plant, at a gain in numbers or at `symbolic_gain`."""
        loop = Loop(self.sampling.lift(plant) if self.sampling else plant)
        if isinstance(self.controller, Pid):
            self.controller.close(loop, gain, self.symbolic_gain, is_minimal)
        else:
            self.controller.close(loop, gain)
        return loop

    def at(self, points: Iterable[Mapping[str, fmpq]]) -> "Problem":
        return replace(self, plants=[plant.at(point) for point in points for plant in self.plants])

    def with_zeros(self, entries: Iterable[Entry]) -> "Problem":
        lower, upper = self.lower.copy(), self.upper.copy()
        for entry in entries:
            lower[entry] = upper[entry] = fmpq(0)
        return replace(self, lower=lower, upper=upper)

    def read_gain(self, field: Field) -> Matrix:
        gain = field.matrix(self.lower.shape)
        for (i, j), value in np.ndenumerate(gain):
            require(self.allows((i, j), value), f"K[{i}][{j}] breaks its structure or its bounds")
        return gain


def read_polynomial(field: Field, within: fmpq_mpoly_ctx) -> fmpq_mpoly:
    """Each term is a coefficient and then the exponents, of which the last zeros can be left out."""
    total, count = within.constant(0), within.nvars()
    for term in field.items():
        term.expect(1 <= len(term.items()) <= 1 + count, f"must be a coefficient and at most {count} exponents")
        powers = [item.whole(0, 2**16) for item in term.items()[1:]]
        total += within.from_dict({(*powers, *[0] * (count - len(powers))): term.items()[0].number()})
    return total


def read_problem(document: Field) -> Problem:
    fields, constraints = document["plants"].items(), document["constraints"]
    plants = [read_plant(field) for field in fields]
    kinds = {(plant.inputs, plant.outputs, plant.dt) for plant in plants}
    expect(len(kinds) == 1, "there must be plants, and all must have the same inputs, outputs and dt")
    ((inputs, outputs, dt),) = kinds
    sampling = read_sampling(constraints, inputs)
    if sampling:
        expect(dt == 0, "a period needs continuous plants")
        inputs, outputs, dt = sum(sampling.steps), outputs * (sampling.samples or 1), sampling.period
    controller = read_controller(constraints, dt)
    bounds = _read_bounds(constraints, fields, controller, sampling, controller.gain_shape(inputs, outputs))
    costs = document.get("costs")
    weights = _read_weights(field, dt) if costs and (field := costs.get("weights")) else {}
    problem = Problem(plants, read_region(constraints, dt), controller, sampling, weights, *bounds)
    is_observer = constraints.flag("observer")
    for plant in plants:
        expect(all(problem.box[name] == own for name, own in plant.ranges.items()), "a parameter has two ranges")
        sees_state = np.array_equal(plant["C"], identity(len(plant["A"]))) and is_zero(plant["D"])
        expect(sees_state or not is_observer, "an observer's dual problem has the identity as C, and no D")
    if is_observer:
        expect(controller == FixedOrder(0) and not sampling, "an observer has no controller and no period")
    if problem.has_delays or problem.box or costs:
        expect(not (sampling or is_observer), "a delay, a range or a cost allows no period and no observer")
    if problem.has_delays:
        expect(problem.region.radius is None and problem.region.damping == 0, "a delay allows no radius or damping")
    return problem


def _read_weights(field: Field, dt: fmpq) -> dict[str, Matrix]:
    shapes, integrator = Region(dt, fmpq(0), fmpq(0), None).shapes("inward"), fmpq(int(dt != 0))

    def function(item: Field) -> Scalar:
        formula = read_formula(item, lambda name: variable("s") if name == ("s" if dt == 0 else "z") else None)
        item.expect(formula.delay == 0, "must have no delay")
        poles = fmpq_poly(coefficients(denominator(formula.function), "s"))
        while poles(integrator) == 0:
            poles /= fmpq_poly([-integrator, 1])
        item.expect(has_roots_in(shapes, poles), "must be stable, but for integrators")
        item.expect(dt == 0 or split(formula.function)[1] == 0, "must be proper in discrete time")
        return formula.function

    def matrix(item: Field) -> Matrix:
        rows = item.text().strip().removeprefix("[").removesuffix("]").split(";")
        return Field([row.split(",") for row in rows], item.place).matrix(entry=function)

    given = {cost: own for key, cost in {"S": "ms", "KS": "mks", "T": "mt"}.items() if (own := field.get(key))}
    field.expect(given, "must have S, KS or T")
    return {cost: matrix(own) for cost, own in given.items()}


def _read_bounds(
    constraints: Field, plants: list[Field], controller: Controller, sampling: Sampling | None, shape: tuple[int, int]
) -> tuple[Matrix, Matrix]:
    largest = constraints.number_or("max_gain", None)
    lower = np.full(shape, None if largest is None else -largest, dtype=object)
    upper = np.full(shape, largest, dtype=object)
    for key, field in [(key, field) for owner in [constraints, *plants] for key in LIMITS if (field := owner.get(key))]:
        pattern = field.matrix(entry=lambda item: None if item.value is None else item.number())
        if pattern.shape == (1, 1) and key != "structure":
            pattern = np.broadcast_to(pattern, shape)
        if isinstance(controller, Pid) and pattern.shape != shape:
            pattern = np.tile(pattern, len(controller.terms))
        if sampling and pattern.shape != shape and len(pattern) == len(sampling.steps):
            pattern = np.tile(np.repeat(pattern, sampling.steps, axis=0), sampling.samples or 1)
        field.expect(pattern.shape == shape, f"must be {shape[0]} by {shape[1]}, as K is")
        for entry, value in np.ndenumerate(pattern):
            if value is not None and key != "K_max":
                lower[entry] = value if lower[entry] is None else max(lower[entry], value)
            if value is not None and key != "K_min":
                upper[entry] = value if upper[entry] is None else min(upper[entry], value)
    for low, high in zip(lower.flat, upper.flat, strict=True):
        expect(low is None or high is None or low <= high, "the structure and the bounds allow no gain")
    return lower, upper
