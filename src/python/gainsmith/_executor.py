"""Sharing a design's starts, or the cells of its proof, among the workers of an executor."""

from __future__ import annotations

import asyncio
import concurrent.futures
import json
import time
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from gainsmith._convert import Document
from gainsmith._errors import InputError
from gainsmith._options import FILES
from gainsmith._problem import Problem, run
from gainsmith._progress import Progress
from gainsmith._results import Result

T = TypeVar("T")

_DEFAULT_TIME_LIMIT = 60.0
_LONGEST_WAIT = 1e6
# The parts search for this share of the time limit, as the starts do in one process.
_SEARCH_SHARE = 0.5
# A part that has not answered by this share of the limit is left out, so that the rest can be refined and proved.
_WAIT_SHARE = 0.75
# With a gap, the search takes at most this share, and the caller checks the proof in the time after the parts' end.
_GAIN_SHARE = 0.15
_PROOF_SHARE = 0.6
# Before Python 3.11 these are three different classes, and Dask raises the last.
_TIMEOUTS = (TimeoutError, concurrent.futures.TimeoutError, asyncio.TimeoutError)


def gather(
    executor: concurrent.futures.Executor,
    tasks: Sequence[Callable[[], T]],
    progress: Progress | None,
    deadline: float | None = None,
) -> list[T]:
    """The results of the tasks in order, without those that miss the deadline, which is a `time.time()`."""
    futures, results = [executor.submit(task) for task in tasks], []
    try:
        for future in futures:
            try:
                results.append(future.result(None if deadline is None else _time_left(deadline, _LONGEST_WAIT)))
            except _TIMEOUTS:
                if deadline is None:
                    raise
            if progress:
                progress(len(results), len(tasks))
    finally:
        for future in futures:
            future.cancel()
    return results


def design_in_parts(
    problem: Problem,
    options: Mapping[str, Any],
    executor: concurrent.futures.Executor,
    parts: int,
    progress: Progress | None,
) -> Result:
    """Runs the starts on the executor and finishes here. All of it shares the one time limit."""
    began, limit = time.time(), _seconds(options.get("time_limit"))
    shared = {name: value for name, value in options.items() if name not in FILES}
    search = partial(_explore, problem, shared, began + _SEARCH_SHARE * limit, _SEARCH_SHARE * limit)
    tasks = [partial(search, f"{number}/{parts}") for number in range(1, parts + 1)]
    answers = gather(executor, tasks, progress, began + _WAIT_SHARE * limit)
    shares = {answer.data["part"]: answer.data for answer in answers if "trials" in answer.data}
    trials = []
    if shares:
        # A part that gave no answer in time counts as one that reached nothing.
        empty = {**next(iter(shares.values())), "trials": [], "was_cut": True}
        for number in range(1, parts + 1):
            share = shares.get(number, {**empty, "part": number})
            trials.append(Document(f"part {number}", json.dumps(share).encode()))
    return run(Result, "design", problem, {**options, "time_limit": _time_left(began + limit, limit), "trials": trials})


def prove_in_parts(
    problem: Problem,
    options: Mapping[str, Any],
    executor: concurrent.futures.Executor,
    parts: int,
    progress: Progress | None,
) -> Result:
    """Finds the gain here, and runs the branch and bound on the executor. What a part leaves open is done here."""
    began, limit = time.time(), _seconds(options.get("time_limit"))
    shared = {name: value for name, value in options.items() if name not in FILES}
    search = {name: value for name, value in shared.items() if name != "gap"}
    first = run(Result, "design", problem, {**search, "time_limit": _GAIN_SHARE * limit})
    trials = []
    if first.status == "stabilized":
        options = {**options, "start": first}
        prove = partial(_explore, problem, {**shared, "start": first}, began + _PROOF_SHARE * limit, limit)
        tasks = [partial(prove, f"{number}/{parts}") for number in range(1, parts + 1)]
        answers = [own.data for own in gather(executor, tasks, progress, began + _WAIT_SHARE * limit)]
        trials = [Document(f"part {own['part']}", json.dumps(own).encode()) for own in answers if "cover" in own]
    return run(Result, "design", problem, {**options, "time_limit": _time_left(began + limit, limit), "trials": trials})


def _explore(problem: Problem, options: Mapping[str, Any], deadline: float, most: float, part: str) -> Result:
    """Runs on a worker. A part that waited in the queue has only the time that is left."""
    return run(Result, "design", problem, {**options, "part": part, "time_limit": _time_left(deadline, most)})


def _time_left(deadline: float, most: float) -> float:
    return min(max(deadline - time.time(), 0.0), most)


def _seconds(time_limit: Any) -> float:
    if time_limit is None:
        return _DEFAULT_TIME_LIMIT
    seconds = float(Fraction(time_limit) if "/" in str(time_limit) else time_limit)
    if not seconds >= 0:
        raise InputError("time_limit: a time cannot be negative")
    return seconds
