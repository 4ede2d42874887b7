"""Coverage of the threshold estimators' influence intervals, for the estimator's mean."""

from functools import partial

from studies.common import PAPER_PROCESSES, covered, header, row, with_holes
from xr_extremal import simulate

ESTIMATORS = ("intervals", "runs", "kgaps", "dgaps", "iwls")
PROCESSES = {name: PAPER_PROCESSES[name] for name in ("logistic Markov", "Gaussian AR(1)", "maxAR")}
PROCESSES["maxAR 0.2"] = partial(simulate.max_ar, theta=0.2)
PROCESSES["independent"] = partial(simulate.max_ar, theta=1)
PROCESSES["maxAR, 2% missing"] = lambda n, **layout: with_holes(simulate.max_ar(n, **layout), 0.02)

if __name__ == "__main__":
    header("Process", "Exceedances", *ESTIMATORS)
    for name, make in PROCESSES.items():
        for n, q in ((4000, 0.95), (14610, 0.95)):
            data, cells = make(n, sizes={"run": 3000}), []
            for estimator in ESTIMATORS:
                how = {"estimator": estimator, "uncertainty": "influence", "clip": False}
                fit = data.extremal.fit(threshold_quantile=q, **how)
                ratio = float(fit.se.mean() / fit.theta.std())
                cells.append(f"{ratio:.2f}, {covered(fit.lower, fit.upper, fit.theta.mean()):.1f}")
            row(name, round(n * (1 - q)), *cells)
