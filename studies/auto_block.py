"""The RMSE of block="auto" against the true θ, over that of the best fixed block in hindsight."""

from functools import partial

import numpy as np

from studies.common import PAPER_PROCESSES, covered, header, rmse, row, run_parts
from xr_extremal import simulate

LENGTHS, RUNS = (3000, 10_000, 30_000), 1000
TUNED_ON = {name: make for name, make in PAPER_PROCESSES.items() if name != "Gaussian AR(1)"}
HELD_OUT = {
    "maxAR, θ = 0.1": partial(simulate.max_ar, theta=0.1),
    "maxAR, θ = 0.85": partial(simulate.max_ar, theta=0.85),
    "moving maxima, echo at lag 10": partial(simulate.moving_maxima, weights=[0.5, *[0] * 9, 0.5]),
    "Cauchy AR(1), φ = -0.6": partial(simulate.cauchy_ar1, phi=-0.6),
    "Pareto AR(1), φ = 0.6": partial(simulate.pareto_ar2, phi1=0.6, phi2=0),
}


def ratio(process, n):
    data = process(n, sizes={"run": RUNS}, seed=1)
    blocks = np.unique(np.round(2 ** np.arange(1, np.log2(n / 10), 0.25)))
    best = rmse(data.extremal.theta(blocks), data.true_theta).min()
    return float(rmse(data.extremal.theta("auto"), data.true_theta) / best)


def plain():
    header("Process", *(f"m = {n:,}" for n in LENGTHS))
    for group, processes in (("the paper's", TUNED_ON), ("held out", HELD_OUT)):
        ratios = np.array([[ratio(process, n) for n in LENGTHS] for process in processes.values()])
        for name, line in zip(processes, ratios, strict=True):
            row(name, *(f"{value:.2f}" for value in line))
        means = np.exp(np.log(ratios).mean(0))
        row(f"**Geometric mean, {group}**", *(f"**{value:.2f}**" for value in means))


def extrapolated():
    """Coverage of the true θ, on other random numbers than the rule was tuned on."""
    header("Process", "θ", "Plain, b = 20", "b = 40", "b = 80", '`"auto"`', "RMSE over plain auto")
    ratios = {}
    for name, process in (TUNED_ON | HELD_OUT | {"Gaussian AR(1)": simulate.gaussian_ar1}).items():
        data = process(14610, sizes={"run": 2 * RUNS}, seed=2)
        fits = [
            data.extremal.fit(20),
            *(data.extremal.fit(b, extrapolate=True) for b in (40, 80, "auto")),
        ]
        cells = (
            f"{float(f.theta.mean()):.3f}, {covered(f.lower, f.upper, data.true_theta):.1f}"
            for f in fits
        )
        ratios[name] = float(
            rmse(fits[-1].theta, data.true_theta)
            / rmse(data.extremal.theta("auto"), data.true_theta)
        )
        row(name, f"{float(data.true_theta):.3f}", *cells, f"{ratios[name]:.2f}")
    row(
        "**Geometric mean, but for the last two**",
        *[""] * 5,
        f"**{np.exp(np.log([*ratios.values()][:-2]).mean()):.2f}**",
    )


if __name__ == "__main__":
    run_parts(plain, extrapolated)
