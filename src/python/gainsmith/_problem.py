"""Plants and constraints in a form that pickles, and running a job on them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from gainsmith import _convert, _native, _options
from gainsmith._convert import Document, Signals
from gainsmith._errors import InputError
from gainsmith._progress import reporter
from gainsmith._results import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

R = TypeVar("R", bound=Result)


class Problem:
    """Plants that one gain must serve, with the constraints on it. Every job takes one in place of a plant.

    A plant is a path, a formula in s, a dict with the keys of a plant file, a tuple (A, B, C, D) whose last two
    may be left out, or a system of python-control or SciPy. A list is several plants.
    Files are read now, so the problem can travel to a machine that does not have them.
    """

    def __init__(self, plants: Any, **constraints: Unpack[_options.Constraints]) -> None:
        if unknown := constraints.keys() - _options.Constraints.__optional_keys__:
            raise InputError(f"{min(unknown)} is not a constraint; other options go to the job")
        inherited = plants if isinstance(plants, Problem) else None
        self._documents: list[Document] = inherited._documents if inherited else _read(plants)
        self._signals: Signals = inherited._signals if inherited else _convert.signals(plants)
        self._constraints: dict[str, Any] = {**(inherited._constraints if inherited else {}), **constraints}

    def __repr__(self) -> str:
        return f"Problem({[document.name for document in self._documents]}, {self._constraints})"


def _read(plants: Any) -> list[Document]:
    sources, documents = _convert.sources(plants), []
    if not sources:
        raise InputError("no plant is given")
    for number, source in enumerate(sources, 1):
        if isinstance(source, str):
            # The whole path lets a script find the files beside it.
            documents.append(Document(source, _convert.read(source)))
        else:
            documents.append(Document(f"plant {number}" if len(sources) > 1 else "plant", source))
    return documents


def run(kind: type[R], job: str, plants: Any, options: Mapping[str, Any]) -> R:
    """Runs a native job. Only `verify` may have no plants."""
    given, signals = dict(options), Signals()
    if plants is not None:
        problem = Problem(plants)
        given, signals = {**problem._constraints, **given, "plants": problem._documents}, problem._signals
    # Every result has its JSON, so the command's switch for it needs no action.
    given.pop("json", None)
    with reporter(given.pop("progress", None)) as progress:
        reply = _native.run(job, _options.arguments(given), progress)
    for warning in reply["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return kind(reply, signals)
