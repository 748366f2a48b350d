"""Runs one command on every plant file of a folder, and prints a line of CSV for each.

python benches/folder.py examples/plants design --objective hinf --time-limit 10
"""

import argparse
import csv
import sys
from pathlib import Path

from measure import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("command")
    parser.add_argument("options", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    table = csv.writer(sys.stdout)
    table.writerow(["plant", "status", "value", "seconds", "megabytes"])
    for path in sorted(arguments.folder.iterdir()):
        if path.suffix in (".json", ".m", ".mat", ".npz"):
            done = run(arguments.command, path, *arguments.options)
            answer = [done.answer.get(key, "") for key in ("status", "value")]
            table.writerow([path.stem, *answer, f"{done.seconds:.4f}", f"{done.megabytes:.0f}"])


if __name__ == "__main__":
    main()
