"""The keywords of the jobs. Each is the command's option of the same name."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from gainsmith import _convert
from gainsmith._convert import Number
from gainsmith._results import Result

Path: TypeAlias = str | os.PathLike[str]
Objective: TypeAlias = Literal["lqr", "lqr-worst", "h2", "hinf", "norm", "abscissa", "poles", "sensitivity"]
Language: TypeAlias = Literal["text", "latex", "sympy", "matlab", "c"]


class General(TypedDict, total=False):
    """The budget, and a file for the result."""

    time_limit: float
    memory_limit: float
    output: Path


class Constraints(TypedDict, total=False):
    """What a proof covers. In a matrix, None or NaN is a free or unbounded entry."""

    decay: Number
    damping: Number
    radius: Number
    structure: Any
    k_min: Any
    k_max: Any
    max_gain: Number
    order: int
    controller: Literal["pi", "pid"]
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
    """Costs beside the objective, such as limit={"hinf": 2}."""

    combine: Literal["sum", "max"]
    limit: Mapping[str, float]
    poles: Any


class AnalyzeOptions(General, Constraints, Files, Costs, total=False):
    sample: Number


class CertifyOptions(AnalyzeOptions, Search, total=False):
    pass


class DesignOptions(CertifyOptions, total=False):
    objective: Objective
    method: Literal["auto", "family", "direct", "riccati-a", "riccati-b", "lmi-c", "lmi-c-modified", "ilmi"]


class VerifyOptions(General, Constraints, total=False):
    pass


class FamilyOptions(General, Constraints, Files, total=False):
    poles: Any
    at: Mapping[str, Number]
    gain: Any
    format: Language
    form: Literal["primal", "dual", "both"]
    reduce_limit: float


class RegionOptions(General, Constraints, Files, total=False):
    svg: Path


class HermiteOptions(General, Constraints, total=False):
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


def _text(name: str, value: Any) -> str:
    if isinstance(value, Result):
        value = value.K_exact if value.K_exact is not None else value.K
    if name in ("structure", "k_min", "k_max", "start", "gain", "from_"):
        return _convert.matrix(value)
    if name == "poles":
        return _convert.poles(value)
    if isinstance(value, Mapping):
        return ",".join(f"{key}={_convert.number(own)}" for key, own in value.items())
    if name == "steps" and hasattr(value, "__iter__") and not isinstance(value, str):
        return ",".join(map(str, value))
    return str(os.fspath(value)) if isinstance(value, os.PathLike) else _convert.number(value)


def words(options: Mapping[str, Any]) -> list[str]:
    """The command's words for some keywords. One that is None or False is left out."""
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    flags = {name: "--" + name.rstrip("_").replace("_", "-") for name in given}
    return [flags[name] + ("" if value is True else "=" + _text(name, value)) for name, value in given.items()]
