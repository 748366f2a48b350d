"""The jobs. Each takes a plant, a list of plants or a `Problem`, and the command's options as keywords."""

from __future__ import annotations

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

from gainsmith import _convert, _options
from gainsmith._convert import Document, Number
from gainsmith._errors import InputError
from gainsmith._executor import design_in_parts, gather, prove_in_parts
from gainsmith._formulas import Family, HermiteMatrices, Region
from gainsmith._problem import Problem, run
from gainsmith._progress import reporter
from gainsmith._results import Certificate, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DEFAULT_PARTS = 8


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
    `parts` shares, 8 by default, and `progress` counts those. The result is the same as without it,
    unless the time limit, which is for the whole design, cuts the run. A design with a delay, a formula
    or a goal of a loop, such as `ms`, has no starts to share. With a `gap`, the executor runs the
    branch and bound in place of the starts.
    """
    if executor is None:
        if parts is not None:
            raise InputError("parts are shares for an executor, but none is given")
        return run(Result, "design", plants, options)
    parts = _DEFAULT_PARTS if parts is None else parts
    if parts < 1:
        raise InputError("parts must be at least 1")
    with reporter(options.pop("progress", None)) as progress:
        in_parts = design_in_parts if options.get("gap") is None else prove_in_parts
        return in_parts(Problem(plants), options, executor, parts, progress)


def design_each(
    plants: Iterable[Any], /, *, executor: Executor | None = None, **options: Unpack[_options.DesignOptions]
) -> list[Result]:
    """Designs a gain of its own for each plant, as for a gain schedule.

    The time limit is for each design, and `progress` counts the designs.
    """
    if any(name in options for name in _options.FILES):
        raise InputError("the designs would all write the same file; save each result on its own")
    with reporter(options.pop("progress", None)) as progress:
        tasks = [partial(run, Result, "design", Problem(plant), options) for plant in plants]
        if executor:
            return gather(executor, tasks, progress)
        results = []
        for task in tasks:
            results.append(task())
            if progress:
                progress(len(results), len(tasks))
        return results


def tune(plants: Any, /, **options: Unpack[_options.TuneOptions]) -> Result:
    """Tunes a PID controller, or a formula, for the least error after a load with `ms` and `mt` at most 1.4.

    Any `limit` or margin replaces those two limits. The loop is proved stable, with its true delays.
    """
    return run(Result, "tune", plants, options)


def certify(plants: Any, /, **options: Unpack[_options.CertifyOptions]) -> Result:
    """Finds any gain that meets the constraints and the limits, or proves that there is none."""
    return run(Result, "certify", plants, options)


def verify(
    certificate: Certificate | str | os.PathLike[str] | None,
    plants: Any = None,
    **options: Unpack[_options.VerifyOptions],
) -> Result:
    """Rechecks a certificate, or the file of one, in exact arithmetic. The answer is `valid`.

    With plants, the certificate must be about them. With options too, it must have exactly the constraints and
    the controller that they state, and the `period`, `steps`, `poles` and so on that are given.
    """
    if certificate is None:
        raise InputError("there is no certificate: an undecided result has none")
    if isinstance(certificate, Certificate):
        file = Document("certificate", certificate.json.encode())
    else:
        file = Document(os.path.abspath(certificate), _convert.read(certificate))
    return run(Result, "verify", plants, {**options, "file": file})


def family(plant: Any, /, **options: Unpack[_options.FamilyOptions]) -> Family:
    """The closed form of all stabilizing gains, of gains with given `poles`, or of the best for an `objective`."""
    return run(Family, "family", plant, options)


def region(plants: Any, /, **options: Unpack[_options.RegionOptions]) -> Region:
    """The exact set of good gains: `intervals` for one free entry, `cells` for two, and else `conditions`.

    Three free entries give `slices` too, and `extent` has the range of each of up to three.
    With ranges, the set serves the whole box. With `gain` too, `inner` holds the parameter values that it serves.
    """
    return run(Region, "region", plants, options)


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
    """Checks a gain from any tool: an array, text such as "[1 2; 3 4]", a result, or a result's file."""
    return run(Result, "analyze", plants, {**options, "gain": gain})


def show(plants: Any, /, **options: Unpack[_options.ShowOptions]) -> Result:
    """The `plants` as they are read, each a dict with the keys of a plant file, and their `source`."""
    return run(Result, "show", plants, options)
