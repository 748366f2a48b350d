"""Showing how far a job has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from gainsmith._errors import InputError

Progress: TypeAlias = Callable[[int, int], object]
"""Is called with how much is done and how much is planned."""


@contextmanager
def reporter(progress: Progress | bool | None) -> Iterator[Progress | None]:
    """The function for the keyword `progress`. `True` keeps a count on one line of standard error, and clears it."""
    if progress is not True:
        if progress and not callable(progress):
            raise InputError("progress: it must be True, or a function of the numbers done and planned")
        yield progress or None
        return
    width = 0

    def show(done: int, planned: int) -> None:
        nonlocal width
        line = f"{done} of {planned} done"
        width = max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
