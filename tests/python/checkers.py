"""Gives a certificate to `verify` and to the audit, and makes changed copies of one."""

import copy
import json
import tempfile
from fractions import Fraction
from functools import cache
from pathlib import Path

import gainsmith
from gainsmith.audit import audit


@cache
def agreed_verdict(text):
    """Whether the certificate is valid. Both checkers must say the same, though one may call it malformed."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        path.write_text(text, "utf-8")
        second = audit(path)
        try:
            first = gainsmith.verify(path)
        except gainsmith.InputError as error:
            assert not second, f"verify: {error}\naudit: {second}\n{text}"
        else:
            assert first.valid == bool(second), f"verify: {first}\naudit: {second}\n{text}"
    return bool(second)


def parse(text):
    """The document, with each decimal as a string, so that it loses no digit."""
    return json.loads(text, parse_float=str)


def _places(value):
    """Each container in a document, with each of its keys or indices."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []:
        yield value, key
        yield from _places(value[key])


def _number(value):
    try:
        return None if isinstance(value, bool) else Fraction(value)
    except (TypeError, ValueError):
        return None


def changed(document, random):
    """The text of a copy in which a number differs, or in which a piece of the evidence or a constraint is gone."""
    document = copy.deepcopy(document)
    keys = ("K", "poles", "plants", "constraints", "evidence", "costs", "costs")
    part = random.choice([key for key in keys if document.get(key)])
    places = list(_places(document[part]))
    numbers = [(owner, key) for owner, key in places if _number(owner[key]) is not None]
    pieces = [(owner, key) for owner, key in places if isinstance(owner, list) and part in ("evidence", "costs")]
    if part == "constraints":
        pieces = [(document[part], key) for key in document[part] if key in ("decay", "damping", "radius", "K_min")]
    if pieces and (not numbers or random.random() < 0.4):
        owner, key = random.choice(pieces)
        del owner[key]
    elif numbers:
        owner, key = random.choice(numbers)
        old = _number(owner[key])
        new = random.choice([old + 1, old - 1, -old, 0 * old, 2 * old, old * Fraction(1001, 1000), old / 2])
        owner[key] = int(new) if new.denominator == 1 else str(new)
    return json.dumps(document)
