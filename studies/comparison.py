"""Bias, SD and RMSE of the estimators on the paper's six processes: 1000 series of 30,000.

Prints each estimator's best setting, and draws all settings to docs/comparison.png.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr

from studies.common import PAPER_PROCESSES, header, rmse, row

BLOCKS = [40, 60, 80, 100, 120, 150, 200]
QUANTILES = [0.95, 0.96, 0.97, 0.98, 0.99]
# The first three are the paper's. The others span the lags at which the process depends.
K = dict(zip(PAPER_PROCESSES, (1, 6, 5, 1, 1, 3), strict=True))


def estimates(data, k):
    for estimator in ("northrop", "blocks"):
        for method in ("sliding", "disjoint"):
            yield (
                f"{estimator}, {method}",
                data.extremal.theta(BLOCKS, estimator=estimator, method=method),
            )
    for estimator, more in (("intervals", {}), ("kgaps", {"run": k})):
        theta = data.extremal.theta(estimator=estimator, threshold_quantile=QUANTILES, **more)
        # The paper sets a share p of exceedances beside a block of 2 / p.
        block = xr.DataArray(2 / (1 - theta.threshold_quantile)).round()
        yield estimator, theta.assign_coords(block=block).swap_dims(threshold_quantile="block")


if __name__ == "__main__":
    figure, axes = plt.subplots(3, 6, figsize=(15, 7), sharex=True, layout="constrained")
    for column, (name, process) in zip(axes.T, PAPER_PROCESSES.items(), strict=True):
        data = process(30_000, sizes={"run": 1000})
        truth, best = float(data.true_theta), {}
        for label, theta in estimates(data, K[name]):
            curves = (theta.median("run") / truth - 1, theta.std("run"), rmse(theta, truth))
            for ax, curve in zip(column, curves, strict=True):
                ax.plot(theta.block, curve, ":" if "disjoint" in label else "-", label=label)
            best[label] = f"{float(curves[2].min()):.3f} ({float(curves[2].idxmin()):.0f})"
        if column[0] is axes[0, 0]:
            header("Process", "θ", "K", *best)
        row(name, f"{truth:.3g}", K[name], *best.values())
        column[0].set_title(name)
        column[2].set_xlabel("b, or 2 / p")
    for ax, text in zip(axes[:, 0], ("median relative bias", "SD", "RMSE"), strict=True):
        ax.set_ylabel(text)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    figure.savefig(Path(__file__).parents[1] / "docs" / "comparison.png", dpi=70)
