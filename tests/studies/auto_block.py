"""The RMSE of block="auto" against the true θ, over that of the best fixed block in hindsight."""

from functools import partial

import numpy as np
from common import PAPER_PROCESSES, header, rmse, row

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


if __name__ == "__main__":
    header("Process", *(f"m = {n:,}" for n in LENGTHS))
    for group, processes in (("the paper's", TUNED_ON), ("held out", HELD_OUT)):
        ratios = np.array([[ratio(process, n) for n in LENGTHS] for process in processes.values()])
        for name, line in zip(processes, ratios, strict=True):
            row(name, *(f"{value:.2f}" for value in line))
        row(
            f"**Geometric mean, {group}**",
            *(f"**{v:.2f}**" for v in np.exp(np.log(ratios).mean(0))),
        )
