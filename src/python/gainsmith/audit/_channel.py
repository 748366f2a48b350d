"""The costs, and the transfer matrix of the closed loop that each one measures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ._document import Field
from ._loop import Loop, Nodes
from ._matrices import Matrix, identity, zeros
from ._plant import Plant
from ._problem import Problem
from ._realization import split
from ._region import Disc
from ._scalars import coefficients
from ._verdict import require

ENERGIES = ("lqr", "h2")
PEAKS = ("hinf", "ms", "mt", "mks", "msg", "mixed")


class Level(NamedTuple):
    """A value of one cost of one plant."""

    plant: int
    cost: str
    value: fmpq

    @property
    def square(self) -> fmpq:
        return self.value if self.cost == "lqr" else self.value**2


def read_level(problem: Problem, plant: Field, cost: Field, value: Field) -> Level:
    level = Level(plant.whole(0, len(problem.plants)), cost.text(*ENERGIES, *PEAKS), value.number())
    require(level.value >= 0, f"{value.place} is negative")
    return level


class Transfer(NamedTuple):
    """`T = N / d`. The last index of either array is the power of `s`."""

    numerator: Matrix
    denominator: Matrix
    weight: Matrix


class Channel(NamedTuple):
    """A closed loop with the nodes to which `w` is added, the nodes of `z`, and the weight of an energy."""

    loop: Loop
    inputs: Nodes
    outputs: Nodes
    weight: Matrix

    def polynomials(self, is_energy: bool) -> Transfer:
        """In discrete time, these are the images in which `z = (1 + s)/(1 - s)`. They have the same cost."""
        numerators, denominator = self.loop.transfer(self.inputs, self.outputs)
        values, weight = [denominator, *numerators.flat], self.weight
        count = max(len(coefficients(value, "s", len(self.loop.states) + 1)) for value in values)
        d, *rest = (coefficients(value, "s", count) for value in values)
        if self.loop.plant.dt == 0:
            d = d[: len(self.loop.states) + 1]
        else:
            d, *rest = map(Disc(fmpq(1)).image, [d, *rest])
            if is_energy:
                d, weight = [a + b for a, b in zip([*d, 0], [0, *d], strict=True)], 2 * weight
                rest = [[*p, fmpq(0)] for p in rest]
        return Transfer(np.array(rest, dtype=object).reshape(*numerators.shape, -1), np.array(d, dtype=object), weight)


def close(problem: Problem, plant: Plant, gain: Matrix, cost: str, is_minimal: bool) -> Channel:
    if cost in ("ms", "mt", "mks", "mixed"):
        noise = {"B1": zeros(len(plant["A"]), plant.outputs), "D21": identity(plant.outputs)}
        plant = replace(plant, matrices={**plant.matrices, **noise, "D11": zeros(len(plant["C1"]), plant.outputs)})
    loop = problem.loop(plant, gain, is_minimal)
    if cost == "lqr":
        # An initial state is no signal, so an ideal derivative does not see it.
        starts = loop.add(loop.signals, start_of(plant).shape[1])
        loop.connect(loop.x, start_of(plant), starts)
        outputs, size = loop.x + loop.u + loop.integrators, len(loop.x + loop.u)
        weight = identity(len(outputs), plant.dt or 1)
        weight[:size, :size] = running_cost(plant)
        return Channel(loop, starts, outputs, weight)
    signals = {"h2": loop.z, "hinf": loop.z, "ms": loop.y, "msg": loop.y, "mks": loop.u}
    if cost in ("mt", "mixed"):
        signals["mt"], unit = loop.add(loop.signals, plant.outputs), identity(plant.outputs)
        loop.connect(signals["mt"], np.hstack([unit, -unit]), loop.w + loop.y)
    outputs = _weigh(loop, problem.weights, signals) if cost == "mixed" else signals[cost]
    return Channel(loop, loop.u if cost == "msg" else loop.w, outputs, identity(len(outputs)))


def start_of(plant: Plant) -> Matrix:
    return plant.matrices.get("x0", identity(len(plant["A"])))


def running_cost(plant: Plant) -> Matrix:
    weight = np.block([[plant["Q"], plant["S"]], [plant["S"].T, plant["R"]]])
    return np.asarray((weight + weight.T) / 2)


def _weigh(loop: Loop, weights: Mapping[str, Matrix], signals: Mapping[str, Nodes]) -> Nodes:
    """Filters the signals, and moves the filters' states before all others."""
    require(weights, "the cost mixed needs weights")
    outputs, others = [], len(loop.states)
    for cost, weight in weights.items():
        sources = signals[cost]
        weight = identity(len(sources), weight[0, 0]) if weight.shape == (1, 1) else weight
        require(weight.shape[1] == len(sources), f"the weight on the output of {cost} must have {len(sources)} columns")
        outputs += (targets := loop.add(loop.signals, len(weight)))
        for (i, j), function in np.ndenumerate(weight):
            (a, b, c, d), rest = split(function)
            states = loop.add(loop.states, len(a))[::-1]
            loop.connect([*states, targets[i]], np.block([[a, b], [c, d + rest]]), [*states, sources[j]])
    loop.states[:] = loop.states[others:] + loop.states[:others]
    return outputs
