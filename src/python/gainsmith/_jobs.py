"""The jobs. Each takes a plant, a list of plants or a `Problem`, and the command's options as keywords."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from gainsmith import _options
from gainsmith._convert import Number
from gainsmith._formulas import Family, HermiteMatrices
from gainsmith._problem import Problem, run
from gainsmith._results import Certificate, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

T = TypeVar("T")
_FILES = ("output", "certificate", "report")
_DEFAULT_TIME_LIMIT = 60.0
_DEFAULT_PARTS = 8


def _gather(executor: Executor, tasks: Sequence[Callable[[], T]]) -> list[T]:
    futures = [executor.submit(task) for task in tasks]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def design(
    plants: Any,
    /,
    *,
    executor: Executor | None = None,
    parts: int | None = None,
    **options: Unpack[_options.DesignOptions],
) -> Result:
    """Finds the gain of least cost, and proves that it works.

    With an `executor`, such as `dask.distributed.Client.get_executor()`, the starts run there in
    `parts` shares, 8 by default. The result is the same as without it,
    unless the time limit cuts the run.
    """
    if executor is None:
        if parts is not None:
            raise ValueError("parts are shares for an executor, but none is given")
        return run(Result, "design", plants, options)
    parts = _DEFAULT_PARTS if parts is None else parts
    if parts < 1:
        raise ValueError("parts must be at least 1")
    problem, began = Problem(plants), time.monotonic()
    shared = {name: value for name, value in options.items() if name not in _FILES}
    tasks = [partial(run, Result, "design", problem, {**shared, "part": f"{n + 1}/{parts}"}) for n in range(parts)]
    trials = {f"part {n + 1}": share.json.encode() for n, share in enumerate(_gather(executor, tasks))}
    left = max(options.get("time_limit", _DEFAULT_TIME_LIMIT) - (time.monotonic() - began), 0.0)
    return run(Result, "design", problem, {**options, "time_limit": left}, trials)


def design_each(
    plants: Iterable[Any], /, *, executor: Executor | None = None, **options: Unpack[_options.DesignOptions]
) -> list[Result]:
    """Designs a gain of its own for each plant, as for a gain schedule. The time limit is for each."""
    if any(name in options for name in _FILES):
        raise ValueError("the designs would all write the same file; save each result on its own")
    tasks = [partial(run, Result, "design", Problem(plant), options) for plant in plants]
    return _gather(executor, tasks) if executor else [task() for task in tasks]


def certify(plants: Any, /, **options: Unpack[_options.CertifyOptions]) -> Result:
    """Finds any gain that meets the constraints, or proves that there is none."""
    return run(Result, "certify", plants, options)


def verify(
    certificate: Certificate | str | os.PathLike[str] | None,
    plants: Any = None,
    **options: Unpack[_options.VerifyOptions],
) -> Result:
    """Rechecks a certificate, or the file of one, in exact arithmetic. The answer is `valid`.

    With plants, it also checks that the certificate speaks of them, and of just the constraints given, if any.
    A sampling period is not compared, but is among the `constraints` of the result.
    """
    if certificate is None:
        raise ValueError("there is no certificate: an undecided result has none")
    if isinstance(certificate, Certificate):
        return run(Result, "verify", plants, options, {"certificate": certificate.json.encode()})
    with open(certificate, "rb") as file:
        return run(Result, "verify", plants, options, {os.path.abspath(certificate): file.read((256 << 20) + 1)})


def family(plant: Any, /, **options: Unpack[_options.FamilyOptions]) -> Family:
    """The closed form of all stabilizing gains, or with `poles`, of gains that assign them."""
    return run(Family, "family", plant, options)


def region(plants: Any, /, **options: Unpack[_options.RegionOptions]) -> Result:
    """The exact set of good gains: `intervals` for one free entry, `cells` for two."""
    return run(Result, "region", plants, options)


def hermite(plants: Any, /, **options: Unpack[_options.HermiteOptions]) -> HermiteMatrices:
    """The Hermite `matrices`, which are positive definite exactly at the good gains."""
    return run(HermiteMatrices, "hermite", plants, options)


def place(plant: Any, /, poles: Any, **options: Unpack[_options.PlaceOptions]) -> Result:
    """Places the poles exactly, by state or output feedback."""
    return run(Result, "place", plant, {**options, "poles": poles})


def periodic(plants: Any, /, period: Number, **options: Unpack[_options.PeriodicOptions]) -> Result:
    """Finds a sampled-data gain that changes within the period. The option `--from` is `from_`."""
    return run(Result, "periodic", plants, {**options, "period": period})


def analyze(plants: Any, /, gain: Any, **options: Unpack[_options.AnalyzeOptions]) -> Result:
    """Judges a gain from any tool: an array, text such as "[1 2; 3 4]", a result, or a result's file."""
    return run(Result, "analyze", plants, {**options, "gain": gain})
