"""A loop as a signal-flow graph: one linear equation for each state and for each signal."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from flint import fmpq

from ._matrices import Matrix, bordered_minors, determinant, has_variables, identity, inverse, product, to_flint, zeros
from ._plant import Plant
from ._polynomials import Coefficients
from ._realization import System
from ._scalars import Scalar, coefficients, variable
from ._verdict import InvalidError

Nodes: TypeAlias = list[int]


class Loop:
    """The weighted sum over the edges into a node is the value of a signal, or the `dx` of a state.

    It starts as the plant alone, and a controller adds its own equations. The weights can be numbers, or have the free
    gains or the plant's parameters as variables. A delay `τ` is the variable `exp(τ)`, which stands for `exp(-τ s)`.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.states: Nodes = []
        self.signals: Nodes = []
        self.wires: dict[tuple[int, int], Scalar] = {}
        self.gains: dict[tuple[int, int], Scalar] = {}
        """The edges that carry an entry of `K`. Like the others, they are listed by target and source."""
        self.integrators: Nodes = []
        self.x = self.add(self.states, len(plant["A"]))
        sizes = plant.inputs, plant.outputs, len(plant.feeds), plant["B1"].shape[1], len(plant["C1"])
        self.u, self.y, self.v, self.w, self.z = (self.add(self.signals, size) for size in sizes)
        for target, (source, delay) in zip(self.v, plant.feeds, strict=True):
            self.wires[target, self.u[source]] = variable(f"exp({delay})") if delay != 0 else fmpq(1)
        for targets, terms in [
            (self.x, {"A": self.x, "B1": self.w, "B": self.v}),
            (self.z, {"C1": self.x, "D11": self.w, "D12": self.u}),
            (self.y, {"C": self.x, "D21": self.w, "D": self.v}),
        ]:
            for key, sources in terms.items():
                self.connect(targets, plant[key], sources)

    def add(self, kind: Nodes, count: int) -> Nodes:
        """New nodes, where `kind` is `states` or `signals`."""
        start = len(self.states) + len(self.signals)
        kind.extend(range(start, start + count))
        return list(range(start, start + count))

    def connect(self, targets: Nodes, matrix: Matrix, sources: Nodes, is_gain: bool = False) -> None:
        """Adds `matrix · sources` to the equations of the targets."""
        edges = self.gains if is_gain else self.wires
        for target, row in zip(targets, matrix, strict=True):
            for source, weight in zip(sources, row, strict=True):
                if not weight == 0:  # noqa: SIM201, since a ball about zero is neither equal nor unequal to it
                    edges[target, source] = edges.get((target, source), 0) + weight

    def _weights(self, nodes: Nodes, is_closed: bool = True) -> Matrix:
        matrix, index = zeros(len(nodes), len(nodes)), {node: i for i, node in enumerate(nodes)}
        for edges in [self.wires, self.gains] if is_closed else [self.wires]:
            for (target, source), weight in edges.items():
                if target in index and source in index:
                    matrix[index[target], index[source]] += weight
        return matrix

    def system(self, inputs: Nodes, outputs: Nodes, is_closed: bool = True) -> System:
        """The model from terms added to the equations of some nodes, to the values of others.

        `system(w, z)` is the closed loop's channel. Its states are the plant's and then the controller's.
        """
        nodes, n = self.states + self.signals, len(self.states)
        weights, unit = self._weights(nodes, is_closed), identity(len(nodes))
        solution = inverse(unit[n:, n:] - weights[n:, n:])
        if solution is None:
            raise InvalidError("the loop is not well posed, since I + K D is singular")
        # The columns of these three stand for the states and then the inputs.
        direct = np.hstack([weights[:, :n], unit[:, [nodes.index(node) for node in inputs]]])
        signals = product(solution, direct[n:])
        rates = direct[:n] + product(weights[:n, n:], signals)
        values = np.vstack([identity(n + len(inputs))[:n], signals])[[nodes.index(node) for node in outputs]]
        return System(rates[:, :n], rates[:, n:], values[:, :n], values[:, n:])

    def _equations(self, nodes: Nodes) -> tuple[Matrix, Nodes]:
        """The equations of some nodes after a Laplace transform, with the order that these nodes have in them."""
        order = [node for node in self.signals + self.states if node in nodes]
        diagonal = [variable("s") if node in self.states else fmpq(1) for node in order]
        return np.diag(np.array(diagonal, dtype=object)) - self._weights(order), order

    def transfer(self, inputs: Nodes, outputs: Nodes) -> tuple[Matrix, Scalar]:
        """The transfer matrix of `system` by Cramer's rule, as its numerators and the loop's determinant."""
        equations, order = self._equations(self.states + self.signals)
        unit = identity(len(order))
        entering, leaving = (unit[[order.index(node) for node in own]] for own in (inputs, outputs))
        bordered = np.block([[equations, -entering.T], [leaving, zeros(len(outputs), len(inputs))]])
        denominator, numerators = bordered_minors(bordered, len(order))
        return numerators, denominator

    def polynomial(self, block: Nodes | None = None) -> Coefficients:
        """`det(I + K D) det(sI - E)` of a loop without delays, or of one of its blocks."""
        if block is None and not has_variables(self._weights(self.states + self.signals)):
            lead = determinant(identity(len(self.signals)) - self._weights(self.signals))
            if lead != 0:
                return [lead * c for c in to_flint(self.system([], []).a).charpoly().coeffs()]
        equations, order = self._equations(block or self.states + self.signals)
        return coefficients(determinant(equations), "s", len(set(order) & set(self.states)) + 1)

    def quasi_polynomial(self) -> dict[fmpq, Coefficients]:
        """The polynomials `pₖ` of `χ(s) = Σ pₖ(s) exp(-hₖ s)`, by their delays `hₖ`."""
        equations, _ = self._equations(self.states + self.signals)
        return by_delay(determinant(equations), self.plant.delays, len(self.states) + 1)

    def blocks(self) -> list[Nodes]:
        """The strongly connected parts with a state or a cycle. The equations are block triangular in them."""
        nodes = self.states + self.signals
        reaches = np.eye(len(nodes), dtype=bool)
        for edge in [*self.wires, *self.gains]:
            reaches[edge] = True
        for node in nodes:
            reaches |= np.outer(reaches[:, node], reaches[node])
        parts = dict.fromkeys(tuple(np.flatnonzero(reaches[node] & reaches[:, node]).tolist()) for node in nodes)
        return [list(part) for part in parts if len(part) > 1 or part[0] in self.states]


def by_delay(value: Scalar, delays: list[fmpq], count: int) -> dict[fmpq, Coefficients]:
    """The polynomials in `s` beside each total delay. All have one length, which is at least `count`."""
    terms, count = {fmpq(0): value}, len(coefficients(value, "s", count))
    for delay in delays:
        expanded: dict[fmpq, Scalar] = defaultdict(fmpq)
        for total, term in terms.items():
            for power, part in enumerate(coefficients(term, f"exp({delay})")):
                expanded[total + power * delay] += part
        terms = expanded
    return {h: coefficients(term, "s", count) for h, term in terms.items() if h == 0 or term != 0}
