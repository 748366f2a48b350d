"""Evidence that no gain is good even where it leaves integrators or filters idle, so that their poles do not count."""

import numpy as np
from flint import fmpq

from ._controller import Pid, used
from ._document import Field
from ._matrices import echelon
from ._obstructions import check_obstruction
from ._problem import Entry, Problem
from ._region import has_roots_in
from ._verdict import InvalidError, require


def check_idle_cases(problem: Problem, evidence: Field) -> None:
    if not isinstance(problem.controller, Pid) or problem.has_delays:
        raise InvalidError("idle cases need a pi, pd or pid controller, and plants without delays")
    is_settled, proved = check_obstruction(problem, evidence["evidence"]), {frozenset[Entry]()}
    for case in evidence["cases"].items():
        zeros = frozenset(_read_entry(pair, problem) for pair in case["zeros"].items())
        require(all(problem.allows(entry, fmpq(0)) for entry in zeros), f"{case.place}: these zeros are not allowed")
        check_obstruction(problem.with_zeros(zeros), case["evidence"])
        proved.add(zeros)
    for zeros in [] if is_settled else required_cases(problem, problem.controller):
        require(zeros in proved, f"the case with zeros at {sorted(zeros)} is missing")


def _read_entry(field: Field, problem: Problem) -> Entry:
    row, column = field.items(2)
    return row.whole(0, problem.lower.shape[0]), column.whole(0, problem.lower.shape[1])


def required_cases(problem: Problem, pid: Pid) -> list[frozenset[Entry]]:
    """An idle state matters only if its pole is bad. Zero rows and columns of its block take such states away."""
    shapes, (rows, columns) = problem.region.shapes("outward"), problem.lower.shape
    critical = [term for term, pole in pid.poles().items() if not has_roots_in(shapes, [-pole, fmpq(1)])]
    places = pid.blocks(np.arange(rows * columns).reshape(rows, columns).astype(object))
    unions = {frozenset[Entry]()}
    for line in [line for term in critical for line in (*places[term], *places[term].T)]:
        entries = [divmod(place, columns) for place in line]
        if all(problem.allows(entry, fmpq(0)) for entry in entries):
            zeros = {entry for entry in entries if problem.symbolic_gain[entry] != 0}
            unions |= {union | zeros for union in unions}
    states = {}
    for union in unions:
        pattern = problem.with_zeros(union).symbolic_gain
        blocks = [pid.blocks(pattern)[term] for term in critical]
        counts = [len(used(block.T if pid.is_on_inputs(pattern) else block)) for block in blocks]
        if counts == [len(echelon(block)[1]) for block in blocks]:
            states[union] = counts
    return [own for own in states if not any(other < own and states[other] == states[own] for other in states)]
