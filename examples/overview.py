"""Draws the README's picture from three answers about one PI loop. Needs the package, SymPy and Matplotlib.

python examples/overview.py docs/overview.svg
"""

import sys

import gainsmith
import matplotlib.pyplot as plt
import numpy as np
import sympy
from numpy.typing import NDArray

PLANT, GAINS, LEAST_KI, PEAK = "g/(s+1)^3", (1, 2), 0.1, 1.2
BLUE, GREEN, RED = "#1f5fa8", "#1b7f4b", "#b3362b"


def worst_ms(kp: NDArray[np.float64], ki: NDArray[np.float64]) -> NDArray[np.float64]:
    """On a grid of frequencies, which is enough for a picture. The larger g is the worse one."""
    s = 1j * np.geomspace(0.01, 10, 300)[:, None, None]
    return np.abs(1 / (1 + GAINS[1] * (kp + ki / s) / (s + 1) ** 3)).max(axis=0)


def main() -> None:
    formula = gainsmith.region(PLANT, parameter=["g"], controller="pi")
    task = {"parameter": {"g": GAINS}, "controller": "pi", "k_min": [[None, LEAST_KI]]}
    best = gainsmith.design(PLANT, objective="ms", gap=0.01, **task)
    assert gainsmith.certify(PLANT, limit={"ms": PEAK}, **task).status == "infeasible"
    (low, high), (g, kp, ki) = best.proved_cost, formula.symbols.values()
    edge = sympy.lambdify([g, kp], sympy.solve(formula.conditions[-1], ki)[0])

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.family": "sans-serif"})
    figure, (whole, near) = plt.subplots(1, 2, figsize=(9, 2.9), layout="constrained")
    across = np.linspace(-1, 8, 73)
    for value, style in zip(GAINS, ("--", "-"), strict=True):
        whole.plot(across, edge(value, across), style, color=BLUE, label=f"g = {value}")
    whole.fill_between(across, np.minimum(*(edge(value, across) for value in GAINS)).clip(0), color=BLUE, alpha=0.15)
    whole.text(1.75, 0.35, "stable for all\n1 ≤ g ≤ 2", ha="center", color=BLUE)
    whole.set(xlim=(-1, 8), ylim=(0, 2.4), title="A formula, and a range")
    whole.legend(frameon=False)

    grid = np.meshgrid(np.linspace(0, 0.45, 60), np.linspace(0.002, 0.16, 60))
    near.contourf(*grid, worst_ms(*grid), [1, PEAK], colors=[RED], alpha=0.15)
    near.contour(*grid, worst_ms(*grid), [PEAK, high], colors=[RED, GREEN])
    near.axhline(LEAST_KI, color="black", linewidth=0.8)
    near.plot(*best.K[0], "o", color=GREEN)
    bounds = f"{np.floor(1000 * low) / 1000} ≤ Ms ≤ {np.ceil(1000 * high) / 1000}"
    near.text(best.K[0, 0], 0.113, f"the best gain with Ki ≥ {LEAST_KI}:\n{bounds}", ha="center", color=GREEN)
    near.text(0.14, 0.025, f"Ms ≤ {PEAK} only here, so\nnever with Ki ≥ {LEAST_KI}", ha="center", color=RED)
    near.set(ylim=(0, 0.16), title="An optimum, and a no")
    for axes in (whole, near):
        axes.set(xlabel="Kp", ylabel="Ki")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(sys.argv[1], metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
