"""Coverage of 95% profile intervals for quantiles and return levels, on maxAR data."""

import numpy as np
from common import header, row

from xr_extremal import simulate

THETA, RUNS = 0.5, 2000


def report(years, what, fit, name, truth):
    lower, upper = fit[f"{name}_lower"], fit[f"{name}_upper"]
    shares = (
        (lower <= truth) & (truth <= upper),
        truth < lower,
        upper < truth,
        np.isnan(lower + upper),
    )
    row(years, what, *(f"{100 * float(share.mean()):.1f}" for share in shares))


if __name__ == "__main__":
    header("Years", "Level", "Covered", "Interval too high", "Too low", "A limit not found")
    for years in (20, 40, 100):
        data = np.log(simulate.max_ar(int(365.25 * years), THETA, sizes={"run": RUNS}, seed=years))
        for q in (0.999, 0.99999):
            fit = data.extremal.fit(20, quantiles=q)
            report(years, f"{q} quantile, b = 20", fit, "marginal_quantile", -np.log(-np.log(q)))
        # The log of the maximum of n values is Gumbel, with location log(1 + θ (n - 1)).
        truth = np.log(1 + THETA * 364.2425) - np.log(-np.log(0.99))
        for block in ("YS", 20):
            fit = data.extremal.gev(block, return_periods=100)
            report(years, f"100-year level, b = {block}", fit, "return_level", truth)
