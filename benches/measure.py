"""Timing the command and Python peers. GAINSMITH names the program, which is the release build by default."""

import json
import os
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
PROGRAM = os.environ.get("GAINSMITH", ROOT / "target" / "release" / "gainsmith")


@dataclass
class Run:
    output: bytes
    seconds: float
    megabytes: float

    @property
    def answer(self) -> dict[str, Any]:
        return json.loads(self.output, parse_int=float)


def _peak_megabytes(process: int) -> float:
    """Linux's own record. The child's resource usage would include this interpreter's memory."""
    try:
        lines = Path(f"/proc/{process}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return max((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), default=0.0)


def run(*words: object) -> Run:
    """One whole process. Its memory is sampled every millisecond."""
    with tempfile.TemporaryFile() as output:
        began, peak = time.perf_counter(), 0.0
        with subprocess.Popen([PROGRAM, *map(str, words), "--json"], stdout=output) as process:
            while process.poll() is None:
                peak = max(peak, _peak_megabytes(process.pid))
                time.sleep(0.001)
        seconds = time.perf_counter() - began
        output.seek(0)
        return Run(output.read(), seconds, peak)


def run_on(plant: dict[str, Any], command: str, *options: object) -> Run:
    """The same, for a plant of lists and arrays."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(plant, file, default=lambda array: array.tolist())
        file.flush()
        return run(command, file.name, *options)


def mean_seconds(work: Callable[[], object]) -> float:
    calls, seconds = timeit.Timer(work).autorange()
    return seconds / calls


def kernel_seconds(pattern: str, *cargo_options: str) -> dict[str, float]:
    """Runs the kernel benchmarks whose names match."""
    command = ["cargo", "bench", "--quiet", "--bench", "kernels", *cargo_options, "--", pattern]
    lines = subprocess.check_output([*command, "--output-format", "bencher"], cwd=ROOT, text=True).splitlines()
    return {words[1]: int(words[4].replace(",", "")) * 1e-9 for words in map(str.split, lines) if words[:1] == ["test"]}
