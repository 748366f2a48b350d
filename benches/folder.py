"""Runs the default `certify` or `design` on every plant file of a folder, and prints each result and a summary.

    python benches/folder.py examples/plants certify
    python benches/folder.py FOLDER hinf --best-known costs.csv

The file of best known costs has the columns `plant`, `objective` and `value`. Only its plants are then run.
"""

import argparse
import csv
import statistics
from pathlib import Path

from measure import is_as_good, plant_files, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("job", help="certify, or the objective of a design")
    parser.add_argument("--best-known", type=Path)
    parser.add_argument("--time-limit", type=float, default=60, help="the seconds for each plant")
    options = parser.parse_args()
    paths, known = plant_files(options.folder), {}
    if options.best_known:
        rows = csv.DictReader(options.best_known.read_text().splitlines())
        known = {row["plant"]: float(row["value"]) for row in rows if row["objective"] == options.job}
        paths = [path for path in paths if path.stem in known]
    if not paths:
        parser.error("there is no plant to run")
    command, *objective = ["certify"] if options.job == "certify" else ["design", "--objective", options.job]
    seconds, missed, better = [], [], 0
    for path in paths:
        done = run(command, path, *objective, "--time-limit", options.time_limit)
        status = done.answer["status"]
        print(f"{path.stem:16} {status:11} {done.answer.get('value') or '':<24} {done.seconds:8.3f} s", flush=True)
        seconds.append(done.seconds)
        if status not in ("stabilized", "infeasible"):
            missed.append(f"{path.stem} ({status})")
        elif known and not is_as_good(done.cost, known[path.stem], options.job):
            missed.append(f"{path.stem} ({done.cost:.5g} against {known[path.stem]:.5g})")
        elif known:
            better += not is_as_good(known[path.stem], done.cost)
    success = f"reach the best known cost, {better} better by over 1%" if known else "decided"
    print(
        f"{options.job}: {len(paths) - len(missed)} of {len(paths)} {success}; "
        f"median {statistics.median(seconds):.3g} s, longest {max(seconds):.3g} s; "
        f"missed: {', '.join(missed) or 'none'}"
    )


if __name__ == "__main__":
    main()
