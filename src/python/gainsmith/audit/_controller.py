"""The control laws. Each adds its own equations to a loop, with the sign of `u = -K y`."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from flint import fmpq

from ._document import Field
from ._formula import read_formula
from ._loop import Loop, Nodes
from ._matrices import Matrix, echelon, identity, is_zero, product
from ._realization import split
from ._scalars import Scalar, coefficients, substitute, variable
from ._verdict import expect

_MOST_STATES = 2000


@dataclass(frozen=True)
class FixedOrder:
    """`dv = Ak v + Bk y` and `u = -(Ck v + Dk y)`, with `K = [Dk Ck; -Bk -Ak]`. Order 0 is a static gain."""

    order: int

    def gain_shape(self, inputs: int, outputs: int) -> tuple[int, int]:
        return inputs + self.order, outputs + self.order

    def close(self, loop: Loop, gain: Matrix) -> None:
        states = loop.add(loop.states, self.order)
        loop.connect(loop.u + states, -gain, loop.y + states, is_gain=True)


@dataclass(frozen=True)
class Formula:
    """`u = -C(s) y` for one loop, where `K` has the values of the names in `C`."""

    function: Scalar
    names: list[str]

    def gain_shape(self, inputs: int, outputs: int) -> tuple[int, int]:
        expect(inputs == outputs == 1, "a formula is a controller for one input and one output")
        return 1, len(self.names)

    def close(self, loop: Loop, gain: Matrix) -> None:
        (a, b, c, d), rest = split(substitute(self.function, dict(zip(self.names, gain[0], strict=True))))
        _, derivative, *higher = coefficients(rest, "s", 2)
        expect(not higher, "the controller has more than one derivative")
        FixedOrder(len(a)).close(loop, np.block([[d, c], [-b, -a]]))
        if derivative != 0:
            _add_ideal_derivative(loop, identity(1, derivative))


@dataclass(frozen=True)
class Pid:
    """`u = -(Kp + Ki/s + Kd s/(filter s + 1)) y`, with `(z - 1)/dt` for `s` in discrete time."""

    terms: str
    """Which blocks `K` has: pi, pd or pid."""
    filter: fmpq
    dt: fmpq

    @property
    def is_ideal(self) -> bool:
        return "d" in self.terms and bool(self.filter + self.dt == 0)

    def gain_shape(self, inputs: int, outputs: int) -> tuple[int, int]:
        return inputs, outputs * len(self.terms)

    def blocks(self, gain: Matrix) -> dict[str, Matrix]:
        return dict(zip(self.terms, np.hsplit(gain, len(self.terms)), strict=True))

    def poles(self) -> dict[str, fmpq]:
        """The pole of the states of each term that has states."""
        rates = {"i": fmpq(0)} if self.is_ideal else {"i": fmpq(0), "d": -1 / (self.filter + self.dt or fmpq(1))}
        return {
            term: 1 + self.dt * rate if self.dt != 0 else rate for term, rate in rates.items() if term in self.terms
        }

    def is_on_inputs(self, pattern: Matrix) -> bool:
        """The side of the states, for a `pattern` that is zero where `K` is fixed at zero."""
        blocks = [block for term, block in self.blocks(pattern).items() if term != "p"]
        return not self.is_ideal and [len(used(own.T)) for own in blocks] < [len(used(own)) for own in blocks]

    def close(self, loop: Loop, gain: Matrix, pattern: Matrix, is_minimal: bool) -> None:
        """Writes the form on the outputs. That on the inputs is its transpose, in which every edge is reversed."""
        is_reversed = self.is_on_inputs(pattern)
        y, u = (loop.u, loop.y) if is_reversed else (loop.y, loop.u)

        def connect(targets: Nodes, matrix: Matrix, sources: Nodes, is_gain: bool = False) -> None:
            loop.connect(*((sources, matrix.T, targets) if is_reversed else (targets, matrix, sources)), is_gain)

        for term, block in self.blocks(gain).items():
            if term == "p":
                loop.connect(loop.u, -block, loop.y, is_gain=True)
                continue
            if term == "d" and self.is_ideal:
                _add_ideal_derivative(loop, block)
                continue
            shape = self.blocks(pattern)[term]
            block, shape = (block.T, shape.T) if is_reversed else (block, shape)
            # Either way, the block is its chosen columns times `mix`.
            mix, columns = echelon(block) if is_minimal else (identity(len(y))[used(shape)], used(shape))
            states, unit = loop.add(loop.states, len(columns)), identity(len(columns))
            rates = loop.add(loop.signals, len(columns))
            connect(states, unit * (self.dt or 1), rates)
            if self.dt != 0:
                connect(states, unit, states)
            if term == "i":
                connect(rates, mix, y)
                loop.integrators += states
            else:
                connect(rates, np.hstack([mix, -unit]) / (self.filter + self.dt), y + states)
            connect(u, -block[:, columns], states if term == "i" else rates, is_gain=True)


Controller: TypeAlias = FixedOrder | Formula | Pid


def used(block: Matrix) -> list[int]:
    """The columns that are not zero."""
    return [j for j, column in enumerate(block.T) if not is_zero(column)]


def _add_ideal_derivative(loop: Loop, gain: Matrix) -> None:
    """Adds `-gain · dy` to `u`, where `dy = C dx + s D21 w`."""
    plant = loop.plant
    feedthrough = product(gain, plant["D"]) if plant.delays else plant["D"]
    expect(plant.dt == 0 and is_zero(feedthrough), "an ideal derivative needs continuous time and no feedthrough")
    rates = loop.add(loop.signals, plant.outputs)
    for key, sources in {"A": loop.x, "B1": loop.w, "B": loop.v}.items():
        loop.connect(rates, product(plant["C"], plant[key]), sources)
    loop.connect(rates, plant["D21"] * variable("s"), loop.w)
    loop.connect(loop.u, -gain, rates, is_gain=True)


def read_controller(constraints: Field, dt: fmpq) -> Controller:
    kind = constraints.get("controller")
    if kind is None:
        return FixedOrder(order.whole(0, _MOST_STATES + 1) if (order := constraints.get("order")) else 0)
    terms = kind.text("pi", "pd", "pid", "formula")
    if terms != "formula":
        pid = Pid(terms, constraints["filter"].number() if "d" in terms else fmpq(0), dt)
        constraints.expect(pid.filter >= 0, "must have no negative filter")
        return pid
    names: dict[str, Scalar] = {}
    own, other = ("s", "z") if dt == 0 else ("z", "s")

    def meaning(name: str) -> Scalar | None:
        return None if name == other else variable("s") if name == own else names.setdefault(name, variable(name))

    formula = read_formula(constraints["formula"], meaning)
    constraints["formula"].expect(formula.delay == 0, "must have no delay")
    return Formula(formula.function, list(names))
