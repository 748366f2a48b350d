"""A second checker of certificates, written from `docs/certificates.md` on FLINT.

`gainsmith.verify` shares its loops and polynomials with the search, so one fault could mislead both. This package
shares no code with either. Run it as `python -m gainsmith.audit FILE`, or call `audit`.

To read it, start at `_claims`, which hands each kind of evidence to its module. `_loop` and `_controller` build the
closed loop that they all judge. Claims about costs start at `_costs`.
"""

import importlib.util
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._verdict import Verdict

__all__ = ["Verdict", "audit"]


def audit(certificate: str | os.PathLike[str] | Mapping[str, Any]) -> Verdict:
    """Judges a certificate's file, or its parsed JSON, in which a float stands for its shortest decimal."""
    if importlib.util.find_spec("flint") is None:
        raise ImportError("the audit needs python-flint: pip install 'gainsmith[audit]'", name="flint")
    from ._claims import judge

    if isinstance(certificate, Mapping):
        return judge(json.dumps(dict(certificate)).encode())
    return judge(Path(certificate).read_bytes())
