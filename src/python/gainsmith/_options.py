"""The keywords of the jobs, and their values as the native jobs take them.

Each keyword is the command's option of the same name. A test checks that these hints list every option of each job.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from gainsmith import _convert
from gainsmith._convert import Document, Number
from gainsmith._progress import Progress
from gainsmith._results import Result

Path: TypeAlias = str | os.PathLike[str]
Objective: TypeAlias = Literal["lqr", "lqr-worst", "h2", "hinf", "norm", "abscissa", "poles", "sensitivity"]
LoopObjective: TypeAlias = Literal[
    "ms", "mt", "mks", "msg", "mixed", "iae", "overshoot", "settling", "phase-margin", "gain-margin", "crossover"
]
Language: TypeAlias = Literal["text", "latex", "sympy", "python", "matlab", "c"]
Argument: TypeAlias = Document | bool | str

FILES = ("output", "certificate", "report")
"""The keywords of a design that name a file to write."""
_MATRICES = ("structure", "k_min", "k_max", "start", "gain", "from")


class General(TypedDict, total=False):
    """The limits on time and memory, a file for the result, and a report of the search's progress."""

    progress: Progress | bool
    time_limit: float
    memory_limit: float
    output: Path


class Reading(TypedDict, total=False):
    """How to read the plants, such as var="G" or parameter={"m": 2, "k": (1, 3)}."""

    var: str | Mapping[str, str] | Sequence[str | Mapping[str, str]]
    dt: Number
    parameter: Mapping[str, Number | Sequence[Number] | None] | Sequence[str]


class Constraints(Reading, total=False):
    """What a proof covers. In a matrix, None or NaN is a free or unbounded entry."""

    decay: Number
    damping: Number
    radius: Number
    structure: Any
    k_min: Any
    k_max: Any
    max_gain: Number
    order: int
    controller: Literal["pi", "pd", "pid"] | str
    filter: Number


class Files(TypedDict, total=False):
    """Files to write beside the result."""

    certificate: Path
    report: Path


class Search(TypedDict, total=False):
    """How a search runs."""

    seed: int
    starts: int
    threads: int
    start: Any


class Costs(TypedDict, total=False):
    """Costs beside the objective, such as limit={"hinf": 2} or weight={"S": "(0.5*s+1)/s"}."""

    combine: Literal["sum", "max"]
    limit: Mapping[str, float]
    weight: Mapping[str, Any]
    phase_margin: float
    gain_margin: float
    crossover: float
    poles: Any


class ShowOptions(General, Reading, total=False):
    pass


class AnalyzeOptions(General, Constraints, Files, Costs, total=False):
    sample: Number


class CertifyOptions(AnalyzeOptions, Search, total=False):
    pass


class TuneOptions(CertifyOptions, total=False):
    objective: Objective | LoopObjective


class DesignOptions(TuneOptions, total=False):
    method: Literal["auto", "family", "direct", "riccati-a", "riccati-b", "lmi-c", "lmi-c-modified", "ilmi"]
    gap: float


class VerifyOptions(General, Constraints, total=False):
    sample: Number
    period: Number
    steps: int | Sequence[int]
    fast_sampling: bool
    observer: bool
    poles: Any
    objective: Objective | LoopObjective
    combine: Literal["sum", "max"]
    limit: Mapping[str, float]
    weight: Mapping[str, Any]


class FamilyOptions(General, Constraints, Files, total=False):
    poles: Any
    at: Mapping[str, Number]
    gain: Any
    objective: Literal["lqr", "h2"]
    basis: Literal["staircase", "chains"]
    members: int
    seed: int
    digits: int
    format: Language
    form: Literal["primal", "dual", "both"]
    reduce_limit: float


class RegionOptions(General, Constraints, Files, total=False):
    svg: Path
    sample: Number
    gain: Any
    digits: int
    format: Language


class HermiteOptions(General, Constraints, total=False):
    digits: int
    format: Language


class PlaceOptions(General, Constraints, Files, Search, total=False):
    objective: Objective
    observer: bool


class PeriodicOptions(General, Constraints, Files, Search, Costs, total=False):
    steps: int | Sequence[int]
    method: Literal["lq", "ilmi", "injection", "fast-sampling"]
    objective: Objective
    from_: Any
    penalty: float
    gain: Any


def arguments(options: Mapping[str, Any]) -> list[tuple[str, Argument]]:
    """Each keyword's name with each of its values. A keyword that is None or False is left out."""
    given = {name.rstrip("_"): value for name, value in options.items() if value is not None and value is not False}
    return [(name, argument) for name, value in given.items() for argument in _values(name, value)]


def _values(name: str, value: Any) -> list[Argument]:
    """Numbers become exact text. A list or a mapping gives an option once for each of its items."""
    if value is True or isinstance(value, Document):
        return [value]
    if isinstance(value, str | os.PathLike):
        return [str(os.fspath(value))]
    if isinstance(value, Result):
        return [_gain_of(value) if name == "gain" else _convert.matrix(value.K_exact or value.K)]
    if name in _MATRICES:
        return [_convert.matrix(value)]
    if name == "weight" and isinstance(value, Mapping):
        return [f"{key}={_convert.formula(own)}" for key, own in value.items()]
    if name == "poles":
        return [_convert.poles(value)]
    if isinstance(value, Mapping) and name == "parameter":
        return [_convert.parameter(key, own) for key, own in value.items()]
    if isinstance(value, Mapping):
        items = [f"{key}={_convert.number(own)}" for key, own in value.items()]
        return [",".join(items)] if name in ("at", "var") else [*items]
    if isinstance(value, Iterable) and getattr(value, "shape", None) != ():
        return [argument for item in value for argument in _values(name, item)]
    return [_convert.number(value)]


def _gain_of(result: Result) -> Argument:
    """A designed gain goes as a result file, so that the job knows the period and the filter that it was made for."""
    gain = result.K_exact or result.K
    if "dt" not in result.data:
        return _convert.matrix(gain)
    document = {key: value for key, value in result.data.items() if key in ("dt", "filter")}
    return Document("the given result", json.dumps({**document, "K": _convert.nested(gain)}).encode())
