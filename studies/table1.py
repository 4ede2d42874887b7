"""Table 1 of Northrop (2015): four maxima estimators on a maxAR process with Gumbel margins."""

import warnings

import numpy as np

from studies.common import header, row
from xr_extremal import simulate

COLUMNS = ("mean", "RMSE", "SD", "SE", "adj SE", "boot SE", "eff")
_ROWS = {
    20: {
        "disjoint": (0.53, 0.028, 0.028, 0.034, 0.033, 0.029, None),
        "sliding": (0.52, 0.023, 0.023, 0.007, 0.031, 0.024, 1.45),
        "ancona-tawn": (0.53, 0.037, 0.037, 0.050, None, None, 0.56),
        "gomes": (0.52, 0.038, 0.038, None, None, None, 0.54),
    },
    70: {
        "disjoint": (0.51, 0.050, 0.050, 0.061, 0.060, 0.054, None),
        "sliding": (0.50, 0.043, 0.043, 0.007, 0.052, 0.045, 1.38),
        "ancona-tawn": (0.51, 0.071, 0.071, 0.091, None, None, 0.50),
        "gomes": (0.50, 0.075, 0.075, None, None, None, 0.45),
    },
    245: {
        "disjoint": (0.51, 0.105, 0.105, 0.114, 0.111, 0.108, None),
        "sliding": (0.50, 0.088, 0.088, 0.007, 0.088, 0.087, 1.42),
        "ancona-tawn": (0.54, 0.152, 0.148, 0.179, None, None, 0.50),
        "gomes": (0.51, 0.159, 0.159, None, None, None, 0.44),
    },
}
PRINTED = {
    block: {
        name: {column: v for column, v in zip(COLUMNS, values, strict=True) if v is not None}
        for name, values in rows.items()
    }
    for block, rows in _ROWS.items()
}


def measure(block, name, runs, bootstrap_runs):
    data = np.log(simulate.max_ar(4900, 0.5, sizes={"run": runs})).chunk(run=250)
    parametric = name in ("ancona-tawn", "gomes")
    settings = {"block": block, "clip": False, "estimator" if parametric else "method": name}
    theta = data.extremal.theta(**settings).compute()
    error = theta - simulate.theta_b(data, block)
    found = {"mean": theta.mean(), "RMSE": np.sqrt((error**2).mean()), "SD": theta.std(ddof=1)}
    if name == "ancona-tawn":
        found["SE"] = data.extremal.se(**settings).mean()
    elif not parametric:
        with warnings.catch_warnings(action="ignore"):  # the paper tabulates the naive SE anyway
            found["SE"] = data.extremal.se(uncertainty="naive", **settings).mean()
        found["adj SE"] = data.extremal.se(uncertainty="sandwich", **settings).mean()
        # The resampling block length depends on the margins, so use the process's own.
        frechet = np.exp(data[:, :bootstrap_runs])
        found["boot SE"] = frechet.extremal.se(
            uncertainty="bootstrap", n_resamples=100, **settings
        ).mean()
    return {column: float(value) for column, value in found.items()}


if __name__ == "__main__":
    header("b", "estimator", *COLUMNS)
    for block, rows in PRINTED.items():
        results = {name: measure(block, name, runs=5000, bootstrap_runs=500) for name in rows}
        for name, printed in rows.items():
            found = results[name] | {"eff": (results["disjoint"]["SD"] / results[name]["SD"]) ** 2}
            cells = []
            for column in COLUMNS:
                digits = 2 if column in ("mean", "eff") else 3
                shown = column in printed
                cells.append(f"{found[column]:.3f} ({printed[column]:.{digits}f})" if shown else "")
            row(block, name, *cells)
