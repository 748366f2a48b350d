"""Proves the optimum of each small JSON plant of a folder to within a gap, and prints both ends as a table's rows.

python benches/optima.py FOLDER hinf
"""

import argparse
import json
from pathlib import Path

from measure import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("objective")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--states", type=int, default=12, help="leave out plants with more states")
    parser.add_argument("--gains", type=int, default=4, help="leave out plants with more gains")
    options = parser.parse_args()
    for path in sorted(options.folder.glob("*.json")):
        plant = json.loads(path.read_text())
        states = len(plant.get("A", []))
        if not 0 < states <= options.states or len(plant["B"][0]) * len(plant.get("C", plant["A"])) > options.gains:
            continue
        done = run("design", path, "--objective", options.objective, "--gap", options.gap)
        low, high = done.answer.get("proved_cost", [None, None])
        print(f"| {path.stem} | {low} | {high} | {done.seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
