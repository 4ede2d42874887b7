"""Slow, obvious versions of the margins' and the screens' kernels, for one row."""

import numpy as np
from scipy import stats


def redraw(low, high, phi, n, rng):
    """Paths of a Gaussian AR(1) that keep between the bounds, by rejection. Ends are held at 0."""
    lags = np.abs(np.subtract.outer(np.arange(low.size + 2), np.arange(low.size + 2)))
    covariance = np.linalg.inv(np.linalg.inv(phi**lags)[1:-1, 1:-1])
    paths = rng.multivariate_normal(np.zeros(low.size), covariance, n)
    return paths[((low < paths) & (paths < high)).all(1)]


def rising_order(x, uniforms):
    """The valid steps by value. Each tied one changes places with one of its group so far."""
    order, uniforms = sorted(np.flatnonzero(x == x), key=lambda t: x[t]), iter(uniforms)
    for i in range(len(order)):
        group = [j for j in range(i + 1) if x[order[j]] == x[order[i]]]
        if len(group) > 1:
            j = group[int(next(uniforms) * len(group))]
            order[i], order[j] = order[j], order[i]
    return order


def months_differ(values):
    """The p-value for a (year, month) table of equal weights."""
    residuals = (values - values.mean(0)).ravel()
    rho = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    df = 11 * (1 - rho**2) / (1 + rho**2)
    return stats.f.sf(stats.f_oneway(*values.T).statistic, df, df * (values.size - 12) / 11)


def series_differ(rates):
    """For a (series, part) table of equal weights."""
    test, r = stats.f_oneway(*np.sqrt(rates)), rates.mean(1)
    return test.pvalue < 0.002 and (1 - 1 / test.statistic) * (r.mean() * (1 / r).mean() - 1) > 0.1


def slope_p_value(y, caution):
    t = np.arange(y.size)
    line = stats.linregress(t, y)
    residuals = y - line.intercept - line.slope * t
    rho = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    rho = np.clip(rho + caution * (1 + 2 * rho) / y.size, 0, 0.95)
    inflation = (1 + rho) / (1 - rho)
    statistic = line.slope / line.stderr / np.sqrt(inflation)
    return 2 * stats.t.sf(abs(statistic), max((y.size - 2) / inflation, 2))
