"""SE/SD and the coverage of 95% intervals for θ, for each kind of uncertainty."""

import sys

import numpy as np

from studies.common import PAPER_PROCESSES, header, row, summers, with_holes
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
    ("jackknife", "sliding"),
    ("sandwich", "sliding"),
    ("sandwich", "disjoint"),
    ("naive", "disjoint"),
    ("bootstrap", "sliding"),
    ("bootstrap-se", "sliding"),
]


def coverage(fit, target):
    return 100 * float(((fit.lower <= target) & (target <= fit.upper)).mean())


def summary(data, uncertainty, method):
    """SE/SD, and coverage of the estimator's mean and of θ_b. A NaN limit is a miss."""
    settings = {"block": BLOCK, "method": method, "clip": False}
    theta = data.extremal.theta(**settings)
    if uncertainty.startswith("bootstrap"):
        data, settings = data[:, :BOOTSTRAP_RUNS], settings | {"n_resamples": RESAMPLES}
    fit = data.extremal.fit(uncertainty=uncertainty, **settings)
    known = "theta_b_slope" in data.coords
    of_truth = coverage(fit, simulate.theta_b(data, BLOCK)) if known else np.nan
    return float(fit.se.mean() / theta.std()), coverage(fit, theta.mean()), of_truth


def tabulate(kind):
    print(f"\n### {', '.join(kind).capitalize()} blocks")
    header("Data", *(f"{count} blocks" for count in COUNTS))
    for i, (name, make) in enumerate(DATA.items()):
        line = (
            summary(make(BLOCK * count, sizes={"run": RUNS}, seed=100 * i + j), *kind)
            for j, count in enumerate(COUNTS)
        )
        row(name, *(f"{r:.2f}, {c:.1f}" + f" ({t:.1f})" * bool(t == t) for r, c, t in line))


def other_estimators():
    block, high = {"block": BLOCK}, {"threshold_quantile": 0.95}
    calls = [
        ("berghaus-bucher", "influence", block),
        ("ancona-tawn", "likelihood", block),
        *((name, "bootstrap-se", block) for name in ("blocks", "ratio", "gomes")),
        *((name, "bootstrap-se", high) for name in ("intervals", "runs", "iwls")),
        *((name, u, high) for name in ("kgaps", "dgaps") for u in ("likelihood", "bootstrap-se")),
    ]
    names = ("logistic Markov", "Gaussian AR(1)", "maxAR")
    samples = [DATA[name](4900, sizes={"run": BOOTSTRAP_RUNS}) for name in names]
    samples[-1] = np.log(samples[-1])
    print("\n### The other estimators")
    header("Estimator", "Uncertainty", *names)
    for estimator, uncertainty, settings in calls:
        settings = settings | {"estimator": estimator, "uncertainty": uncertainty, "clip": False}
        if uncertainty == "bootstrap-se":
            settings["n_resamples"] = RESAMPLES
        fits = (data.extremal.fit(**settings) for data in samples)
        row(
            estimator,
            uncertainty,
            *(
                f"{float(f.se.mean() / f.theta.std()):.2f}, {coverage(f, f.theta.mean()):.1f}"
                for f in fits
            ),
        )


if __name__ == "__main__":
    wanted = sys.argv[1:]  # names of uncertainties, or "others"; by default everything
    for kind in KINDS:
        if kind[0] in wanted or not wanted:
            tabulate(kind)
    if "others" in wanted or not wanted:
        other_estimators()
