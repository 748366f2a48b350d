"""A continuous plant under a digital controller, seen once in each period."""

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import arb_mat, fmpq

from ._document import Field
from ._matrices import Matrix, from_flint, identity, product, zeros
from ._plant import Plant

_MOST_PARTS = 10_000


@dataclass(frozen=True)
class Sampling:
    period: fmpq
    steps: list[int]
    """How many values each input takes in a period."""
    samples: int
    """How many output samples of the last period the gain sees. With 0, it sees the present output."""

    def lift(self, plant: Plant) -> Plant:
        """The discrete plant whose inputs are all the values that are held during one period. It has no `w` or `z`.

        Its entries are balls that hold the true numbers.
        """
        n, m, held, parts = len(plant["A"]), plant.inputs, sum(self.steps), self.samples or math.lcm(*self.steps)
        generator = np.vstack([np.hstack([plant["A"], plant["B"]]), zeros(m, n + m)]) * (self.period / parts)
        flow = from_flint(arb_mat(generator.tolist()).exp())[:n]
        # Each matrix below acts on the state at the start of the period, followed by the held values.
        unit, sensor = identity(n + held), np.hstack([plant["C"], plant["D"]])

        def inputs(part: int) -> Matrix:
            return unit[[n + sum(self.steps[:i]) + part * own // parts for i, own in enumerate(self.steps)]]

        state, samples = unit[:n], []
        for part in range(parts):
            state = product(flow, np.vstack([state, inputs(part)]))
            if self.samples:
                samples.append(product(sensor, np.vstack([state, inputs(part)])))
        following = np.vstack([state, *samples])
        size = len(following)
        a, b = np.hstack([following[:, :n], zeros(size, size - n)]), following[:, n:]
        if self.samples:
            c, d = identity(size)[n:], zeros(size - n, held)
        else:
            c, d = plant["C"], product(plant["D"], inputs(0)[:, n:])
        channel = {"B1": (size, 0), "C1": (0, size), "D11": (0, 0), "D12": (0, held), "D21": (len(c), 0)}
        matrices = {"A": a, "B": b, "C": c, "D": d} | {key: zeros(*shape) for key, shape in channel.items()}
        return replace(plant, matrices=matrices, feeds=[(i, fmpq(0)) for i in range(held)], dt=self.period)


def read_sampling(constraints: Field, inputs: int) -> Sampling | None:
    if not constraints.get("period"):
        return None
    period = constraints["period"].number()
    constraints.expect(period > 0, "must have a positive period")
    if fast := constraints.get("output_steps"):
        return Sampling(period, [1] * inputs, fast.items(1)[0].whole(1, _MOST_PARTS))
    steps = [item.whole(1, _MOST_PARTS) for item in constraints["steps"].items()]
    constraints.expect(len(steps) in (1, inputs), "must have one number of steps, or one for each input")
    constraints.expect(math.lcm(*steps) < _MOST_PARTS, "divide the period into too many parts")
    return Sampling(period, steps * (inputs // len(steps)), 0)
