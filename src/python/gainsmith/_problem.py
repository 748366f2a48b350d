"""Plants and constraints in a form that pickles, and running a job on them."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from gainsmith import _convert, _native, _options
from gainsmith._results import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

R = TypeVar("R", bound=Result)
_JUDGED = "the given result"


class Problem:
    """Plants that one gain must serve, with the constraints on it. Every job takes one in place of a plant.

    A plant is a path, a dict with the keys of a plant file, a tuple (A, B, C, D) whose last two
    may be left out, or a system of python-control or SciPy. A list is several plants.
    Files are read now, so the problem can travel to a machine that does not have them.
    """

    def __init__(self, plants: Any, **constraints: Unpack[_options.Constraints]) -> None:
        if unknown := constraints.keys() - _options.Constraints.__optional_keys__:
            raise ValueError(f"{min(unknown)} is not a constraint; other options go to the job")
        inherited = plants if isinstance(plants, Problem) else None
        self._documents: dict[str, bytes] = dict(inherited._documents) if inherited else _read(plants)
        self._constraints: dict[str, Any] = {**(inherited._constraints if inherited else {}), **constraints}

    def __repr__(self) -> str:
        return f"Problem({list(self._documents)}, {self._constraints})"


def _read(plants: Any) -> dict[str, bytes]:
    sources, documents = _convert.sources(plants), {}
    if not sources:
        raise ValueError("no plant is given")
    for number, source in enumerate(sources, 1):
        name = os.path.basename(source) if isinstance(source, str) else "plant"
        if len(sources) > 1:
            name = f"{name} {number}"
        if isinstance(source, str):
            with open(source, "rb") as file:
                # One byte past the limit is enough for the reader to refuse it.
                source = file.read((256 << 20) + 1)
        documents[name] = source
    return documents


def run(
    kind: type[R],
    command: str,
    plants: Any,
    options: Mapping[str, Any],
    extra: Mapping[str, bytes] | None = None,
) -> R:
    """Runs a command. Each extra document is a certificate to verify, or one part's trials."""
    extra = extra or {}
    problem = Problem(plants) if plants is not None else None
    documents = problem._documents if problem else {}
    given = {**(problem._constraints if problem else {}), **options}
    # A result to be judged goes as a file, so that the job knows the period and the filter that it was made for.
    whole = {}
    if isinstance(judged := given.get("gain"), Result) and "dt" in judged.data:
        document = {key: value for key, value in judged.data.items() if key in ("dt", "filter")}
        document["K"] = _convert.nested(judged.K_exact or judged.K)
        whole[_JUDGED], given["gain"] = json.dumps(document).encode(), _JUDGED
    words = _options.words(given)
    if command == "verify":
        words += ["--", *extra, *documents]
    else:
        words += [*(f"--trials={name}" for name in extra), "--", *documents]
    is_yes, data, text, html, certificate, remarks = _native.run([command, *words], {**documents, **extra, **whole})
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return kind(_is_yes=is_yes, _json=data, _text=text, _html=html, _certificate=certificate)
