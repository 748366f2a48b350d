"""Races the default `gainsmith design` against HIFOO's method with ten starts, on a folder of JSON plant files.

    python benches/compare.py examples/plants hinf

gainsmith is timed as a whole process, proof included, and the baseline for its search alone. Needs scipy and slycot.
"""

import argparse
import math
import statistics
import time
from pathlib import Path

import baseline
from measure import is_as_good, plant_files, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("objective", choices=baseline.COSTS)
    parser.add_argument("--states", type=int, default=60, help="leave out plants with more states")
    parser.add_argument("--time-limit", type=float, default=60, help="the seconds that each side gets for a plant")
    options = parser.parse_args()
    ratios, as_good, better = {}, 0, 0
    for path in plant_files(options.folder):
        try:
            plant = baseline.Plant.read(path)
        except (KeyError, TypeError, ValueError):
            print(f"{path.stem:16} left out: the baseline needs the JSON matrices of one plain continuous plant")
            continue
        if len(plant.a) > options.states:
            continue
        ours = run("design", path, "--objective", options.objective, "--time-limit", options.time_limit)
        if ours.answer["status"] == "infeasible":
            continue
        began = time.perf_counter()
        peer = baseline.design(plant, options.objective, options.time_limit)
        seconds = time.perf_counter() - began
        print(f"{path.stem:16} ours {ours.cost:<12.6g} {ours.seconds:7.3f} s   baseline {peer:<12.6g} {seconds:7.3f} s")
        ratios[path.stem] = seconds / ours.seconds
        as_good += math.isfinite(ours.cost) and is_as_good(ours.cost, peer, options.objective)
        better += not is_as_good(peer, ours.cost)
    if not ratios:
        parser.error("no plant of the folder suits the baseline")
    slowest = min(ratios, key=ratios.__getitem__)
    print(
        f"{options.objective}: {statistics.geometric_mean(ratios.values()):.1f} times as fast (geometric mean), "
        f"least {ratios[slowest]:.2g} on {slowest}; as good on {as_good} of {len(ratios)}, "
        f"better by over 1% on {better}"
    )


if __name__ == "__main__":
    main()
