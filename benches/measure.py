"""Timing the command and Python peers. GAINSMITH names the program, which is the release build by default."""

import json
import math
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

    @property
    def cost(self) -> float:
        """The value of a design's objective, which is infinite where there is no gain."""
        value = self.answer.get("value")
        return math.inf if value is None else float(value)


def plant_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix in (".json", ".m", ".mat", ".npz"))


def is_as_good(cost: float, reference: float, objective: str = "") -> bool:
    """Within 0.1% for the smooth costs, and otherwise within 1%. Costs below 1e-6 are all alike."""
    tolerance = 1e-3 if objective in ("lqr", "h2") else 1e-2
    return cost <= reference + tolerance * abs(reference) + 1e-6


def _peak_megabytes(process: int) -> float:
    """From Linux's record of the process. `getrusage` would count the memory of this interpreter too."""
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


def kernel_seconds(*names: str, features: str = "") -> dict[str, float]:
    """Runs the kernels of kernels.rs whose names start with these words."""
    command = ["cargo", "bench", "--quiet", "--bench", "kernels", f"--features={features}", "--", *names]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    return {name: float(seconds) for name, seconds in map(str.split, lines)}
