"""A plant of the certificate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from ._document import Field
from ._formula import NAME, Delayed, read_formula
from ._matrices import Matrix, at_point, identity, zeros
from ._realization import System, minimal
from ._scalars import Scalar, variable


class Range(NamedTuple):
    low: fmpq
    nominal: fmpq
    high: fmpq


@dataclass(frozen=True)
class Plant:
    """`dx = A x + B1 w + B v`, `z = C1 x + D11 w + D12 u` and `y = C x + D21 w + D v`, where `v` is `u` delayed."""

    matrices: Mapping[str, Matrix]
    """By their keys, with the defaults filled in. They include the weights `Q`, `R` and `S`, and any `x0`."""
    feeds: list[tuple[int, fmpq]]
    """For each entry of `v`, its input and its delay."""
    dt: fmpq
    ranges: Mapping[str, Range]

    def __getitem__(self, key: str) -> Matrix:
        return self.matrices[key]

    @property
    def inputs(self) -> int:
        return self.feeds[-1][0] + 1

    @property
    def outputs(self) -> int:
        return len(self["C"])

    @property
    def delays(self) -> list[fmpq]:
        return sorted({delay for _, delay in self.feeds if delay != 0})

    def at(self, point: Mapping[str, fmpq]) -> "Plant":
        return replace(self, matrices={key: at_point(own, point) for key, own in self.matrices.items()}, ranges={})


def read_plant(field: Field) -> Plant:
    if name := field.get("name"):
        name.text()
    declared, ranges = _read_ranges(field["parameters"]) if field.get("parameters") else {}, {}

    def meaning(name: str) -> Scalar | None:
        """A parameter counts only once a formula uses it."""
        if name not in declared:
            return None
        low, _, high = ranges[name] = declared[name]
        return low if low == high else variable(name)

    def transfer_entry(item: Field) -> Delayed:
        return read_formula(item, lambda name: variable(name) if name == "s" else meaning(name))

    def entry(item: Field) -> Scalar:
        value = read_formula(item, meaning)
        item.expect(value.delay == 0, "must have no delay")
        return value.function

    def matrix(key: str, default: Matrix, shape: tuple[int, int] | None = None) -> Matrix:
        return given.matrix(shape, entry) if (given := field.get(key)) else default

    if transfer := field.get("tf"):
        (a, b, c, d), feeds = _realize(transfer.matrix(entry=transfer_entry))
    else:
        a, b = field["A"].matrix(entry=entry), field["B"].matrix(entry=entry)
        c = matrix("C", identity(len(a)))
        d = matrix("D", zeros(len(c), b.shape[1]))
        feeds = list(enumerate(delay.numbers(b.shape[1]) if (delay := field.get("delay")) else [fmpq(0)] * b.shape[1]))
    n, m, p = len(a), feeds[-1][0] + 1, len(c)
    undelayed = zeros(n, m)
    for j, (source, _) in enumerate(feeds):
        undelayed[:, source] += b[:, j]
    matrices = {"A": a, "B": b, "C": c, "D": d, "B1": matrix("B1", undelayed), "C1": matrix("C1", c)}
    v, w, z = len(feeds), matrices["B1"].shape[1], len(matrices["C1"])
    for key, shape in {"A": (n, n), "B": (n, v), "C": (p, n), "D": (p, v), "B1": (n, w), "C1": (z, n)}.items():
        field.expect(matrices[key].shape == shape, f"must have a {key} of {shape[0]} by {shape[1]}")
    for key, shape in {"D11": (z, w), "D12": (z, m), "D21": (p, w), "S": (n, m), "Q": (n, n), "R": (m, m)}.items():
        matrices[key] = matrix(key, identity(shape[0]) if key in ("Q", "R") else zeros(*shape), shape)
    if start := field.get("x0"):
        matrices["x0"] = start.matrix((n, 1), entry)
    plant = Plant(matrices, feeds, field.number_or("dt", fmpq(0)), ranges)
    field.expect(plant.dt >= 0 and all(delay > 0 for delay in plant.delays), "must have no negative dt or delay")
    field.expect(plant.dt == 0 or not (transfer or plant.delays), "can have tf or a delay only in continuous time")
    return plant


def _read_ranges(field: Field) -> dict[str, Range]:
    ranges = {name: Range(*field[name].numbers(3)) for name in field.names()}
    for name, own in ranges.items():
        field[name].expect(NAME.fullmatch(name) and name not in ("s", "exp"), "is no name for a parameter")
        field[name].expect(own.low <= own.nominal <= own.high, "must be [low, nominal, high]")
    return ranges


def _realize(entries: Matrix) -> tuple[System, list[tuple[int, fmpq]]]:
    """Each distinct delay in a column of the transfer matrix gives an entry of `v`."""
    feeds, columns = [], []
    for source, column in enumerate(entries.T):
        for delay in sorted({entry.delay for entry in column if entry.function != 0}) or [fmpq(0)]:
            feeds.append((source, delay))
            columns.append([entry.function if entry.delay == delay else fmpq(0) for entry in column])
    return minimal(columns), feeds
