"""SE/SD and the coverage of 95% intervals for θ, for each kind of uncertainty."""

import numpy as np
from common import PAPER_PROCESSES, header, row, summers, with_holes

from xr_extremal import simulate

BLOCK = 20
COUNTS = (20, 70, 245, 700)
RUNS = 4000
BOOTSTRAP_RUNS, RESAMPLES = 1000, 200

DATA = PAPER_PROCESSES | {
    "independent": lambda n, **layout: simulate.max_ar(n, 1, **layout),
    "AR(1) rounded to 0.25 SD": lambda n, **layout: np.round(
        4 * simulate.gaussian_ar1(n, **layout)
    ),
    "maxAR, 2% missing": lambda n, **layout: with_holes(simulate.max_ar(n, **layout), 0.02),
    "maxAR, summers": lambda n, **layout: summers(simulate.max_ar(4 * n + 366, **layout))[:n],
}
KINDS = [
    ("influence", "sliding"),
    ("influence", "disjoint"),
    ("sandwich", "sliding"),
    ("sandwich", "disjoint"),
    ("naive", "disjoint"),
    ("bootstrap", "sliding"),
]


def summary(data, uncertainty, method):
    """SE/SD, and coverage of the estimator's mean and of θ_b. A NaN limit is a miss."""
    settings = {"block": BLOCK, "method": method, "clip": False}
    theta = data.extremal.theta(**settings)
    if uncertainty == "bootstrap":
        data, settings = data[:, :BOOTSTRAP_RUNS], settings | {"n_resamples": RESAMPLES}
    fit = data.extremal.fit(uncertainty=uncertainty, **settings)

    def coverage(target):
        return 100 * float(((fit.lower <= target) & (target <= fit.upper)).mean())

    known = "theta_b_slope" in data.coords
    of_truth = coverage(simulate.theta_b(data, BLOCK)) if known else np.nan
    return float(fit.se.mean() / theta.std()), coverage(theta.mean()), of_truth


def main():
    results = np.empty((len(DATA), len(COUNTS), len(KINDS), 3))
    for i, make in enumerate(DATA.values()):
        for j, count in enumerate(COUNTS):
            data = make(BLOCK * count, sizes={"run": RUNS}, seed=100 * i + j)
            results[i, j] = [summary(data, *kind) for kind in KINDS]

    for k, kind in enumerate(KINDS):
        print(f"\n### {', '.join(kind).capitalize()} blocks")
        header("Data", *(f"{count} blocks" for count in COUNTS))
        for name, line in zip(DATA, results[:, :, k], strict=True):
            row(name, *(f"{r:.2f}, {c:.1f}" + f" ({t:.1f})" * bool(t == t) for r, c, t in line))


if __name__ == "__main__":
    main()
