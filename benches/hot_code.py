"""Rewrites hot-code.ld with the functions that small jobs run in the release build. Needs Valgrind and nm."""

import json
import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from measure import PROGRAM, ROOT
from sizes import plant

QUICK = "--starts 10 --time-limit 600 --json"
# States, inputs, outputs and the command. The quickest jobs come first, so that their code lies closest together.
JOBS = [
    (4, 2, 2, f"design --objective lqr {QUICK}"),
    (9, 2, 3, f"design {QUICK}"),
    (4, 2, 4, "design"),
    (4, 2, 2, "certify"),
    (20, 2, 3, f"design {QUICK}"),
    (10, 1, 1, f"design {QUICK}"),
    (8, 2, 3, f"design --objective hinf {QUICK}"),
]
# What starts and ends any program, and the compiler's own routines.
RUNTIME = ["*crt*.o(.text)", "*libcompiler_builtins*(.text*)", "*(.text.main)"]


def functions() -> dict[str, set[str]]:
    """The names of each function. Identical functions are merged into one with several."""
    at_address = defaultdict(set)
    listing = subprocess.check_output(["nm", "--defined-only", PROGRAM], text=True)
    for address, name in re.findall(r"^(\w+) [tT] (_ZN\S+|_R\S+)$", listing, re.MULTILINE):
        at_address[address].add(name)
    return {name: names for names in at_address.values() for name in names}


def names_run(states: int, inputs: int, outputs: int, command: str) -> set[str]:
    with tempfile.TemporaryDirectory() as folder:
        file, profile = Path(folder, "plant.json"), Path(folder, "profile")
        matrices = plant(states, inputs, outputs, 0.6, 4)
        file.write_text(json.dumps({"name": "random", **matrices}, default=lambda array: array.tolist()))
        options = ["--demangle=no", "--compress-strings=no", f"--callgrind-out-file={profile}"]
        words = ["valgrind", "--tool=callgrind", *options, PROGRAM, *command.split(), file]
        subprocess.run(words, check=True, capture_output=True)
        return set(re.findall(r"^fn=([\w$.]+)", profile.read_text(), re.MULTILINE))


def without_hashes(name: str) -> str:
    """Hashes change with every version of the compiler or of a crate."""
    return re.sub(r"Cs[0-9A-Za-z]{8,12}_", "Cs*_", re.sub(r"17h[0-9a-f]{16}E.*", "17h*", name))


def block(patterns: set[str]) -> list[str]:
    return ["*(", *(f".text*.{pattern}" for pattern in sorted(patterns)), ")"] if patterns else []


def main() -> None:
    aliases = functions()
    instances = Counter(map(without_hashes, aliases))
    lines, placed = ["/* Written by benches/hot_code.py. */", "SECTIONS { .text.hot : {", *RUNTIME], set()
    for job in JOBS:
        # Only its hash tells an instance of a generic function from the many that no small job runs.
        names = {alias for name in names_run(*job) for alias in aliases.get(name, ())}
        patterns = {name if instances[without_hashes(name)] > 2 else without_hashes(name) for name in names}
        lines += block(patterns - placed)
        placed |= patterns
    # These keep the instances near, once their hashes have gone stale.
    lines += block(set(map(without_hashes, placed)) - placed)
    (ROOT / "hot-code.ld").write_text("\n".join([*lines, "} } INSERT BEFORE .text;\n"]))


if __name__ == "__main__":
    main()
