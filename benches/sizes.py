"""How time and memory grow with the size of a problem, on seeded random plants."""

from typing import Any

import numpy as np
from measure import ROOT, Run, run, run_on

random = np.random.default_rng(0)


def show(case: str, done: Run) -> None:
    count = f"{len(done.answer['solutions'])} real solutions" if done.answer.get("solutions") else ""
    print(f"{case:48} {done.seconds:8.3f} s {done.megabytes:6.0f} MB  {done.answer['status']} {count}")


def plant(states: int, inputs: int, outputs: int, shift: float = 0.0, digits: int = 2) -> dict[str, Any]:
    a, b, c = (random.uniform(-1, 1, shape) for shape in ((states, states), (states, inputs), (outputs, states)))
    return {"A": (a - shift * states**0.5 * np.eye(states)).round(digits), "B": b.round(digits), "C": c.round(digits)}


def main() -> None:
    for states in (30, 100, 300):
        show(f"design, {states} states", run_on(plant(states, 3, 3, 0.7), "design"))
    by_state = {key: matrix for key, matrix in plant(30, 3, 1).items() if key != "C"}
    show("family, 30 states, 3 inputs", run_on(by_state, "family"))
    for count in (10, 100, 1000):
        plants = [plant(10, 1, 1, 0.9, 4) for _ in range(count)]
        show(f"region, one gain, {count} plants of order 10", run_on({"plants": plants}, "region"))
    show("region, one gain, order 40", run_on(plant(40, 1, 1, 0.7, 4), "region"))
    show("region, two gains, order 8, four digits", run_on(plant(8, 1, 2, 0.7, 4), "region"))
    for outputs in (3, 4):
        poles = "--poles=" + ",".join(str(-1 - index) for index in range(2 * outputs))
        show(f"place, 2x{outputs} gain, {2 * outputs} states", run_on(plant(2 * outputs, 2, outputs), "place", poles))
    pair = ROOT / "examples" / "plants" / "pair.json"
    show("periodic, ILMI, two plants", run("periodic", pair, "--period", 1, "--steps", 2, "--method", "ilmi"))
    nominal = plant(6, 1, 2, 0.3)
    plants = [{**nominal, "A": (nominal["A"] * random.uniform(0.97, 1.03, (6, 6))).round(4)} for _ in range(10)]
    show("periodic, 10 plants, 6 states, 8 steps", run_on({"plants": plants}, "periodic", "--period", 1, "--steps", 8))


if __name__ == "__main__":
    main()
