"""Slow, obvious versions of the kernels, written from the formulas."""

import itertools

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.stats import chi2, genextreme


def segments(record):
    return np.concatenate([[0], np.cumsum(np.diff(record.time.values) > 1)])


def as_read(record, max_missing):
    """A public call whose blocks may lack values takes absent time stamps for missing values."""
    time = np.arange(record.time[0], record.time[-1] + 1)
    return record.reindex(time=time) if max_missing else record


class Blocks:
    """Every usable block of a record as a list of positions, and the scores of their maxima."""

    def __init__(self, record, b, sliding, max_missing=0.0, spread=True, linear=False):
        self.x, self.b, self.sliding, self.linear = record.values, b, sliding, linear
        x, self.segment = self.x, segments(record)
        self.starts, self.members, start = [], [], 0
        while start + b <= x.size:
            valid = [t for t in range(start, start + b) if not np.isnan(x[t])]
            usable = self.segment[start] == self.segment[start + b - 1]
            usable = usable and b - len(valid) <= max_missing * b + 1e-9
            if usable:
                self.starts.append(start)
                self.members.append(valid)
            start += b if usable and not sliding else 1
        self.used = sorted(set(itertools.chain(*self.members)))
        self.n, self.m = len(self.starts), len(self.used)
        self.sizes = np.array([len(valid) for valid in self.members])
        self.maxima = np.array([x[valid].max() for valid in self.members])

        # counted[i, t]: how far value t counts as above maximum i.
        self.counted = np.zeros((self.n, x.size))
        for i, valid in enumerate(self.members):
            y, outside = self.maxima[i], sorted(set(self.used) - set(valid))
            tie = spread / (1 + (x[valid] == y).sum())
            self.counted[i, outside] = (x[outside] > y) + tie * (x[outside] == y)
        above, rest = self.counted.sum(1), self.m - self.sizes
        self.share = np.where(rest > above, (rest - above) / (rest + 1), 1 / (rest + self.n + 1))
        self.scores = self.sizes * (above / max(self.m, 1) if linear else -np.log(self.share))

    @property
    def enough(self):
        return self.n > 0 and self.m >= 3 * self.sizes.mean() and np.ptp(self.x[self.used]) > 0

    @property
    def theta(self):
        return 1 / self.scores.mean()

    def sandwich_variance(self):
        theta, b = self.theta, self.sizes.mean()
        u = np.where(self.maxima == self.maxima.max(), 0, 1 - theta * self.scores)
        overlap = abs(np.subtract.outer(self.starts, self.starts)) < self.b
        covariance = theta**2 * b**4 / ((self.m - b + 1) ** 2 * (b * theta + 1) ** 2)
        return theta**2 * (u @ overlap @ u - (~overlap).sum() * covariance) / self.n**2

    def errors(self):
        """Each position's share of the error in θ̂, but for its sign."""
        slope = self.sizes / (1 if self.linear else self.share)
        h = slope @ self.counted / self.n
        own = np.zeros(self.n)
        for i, valid in enumerate(self.members):
            # Own copies of a tied maximum are credited where they lie and debited at the centre.
            copies = [t for t in valid if self.x[t] == self.maxima[i]]
            credit = slope[i] * self.counted[i][self.x == self.maxima[i]].max() / self.n
            h[copies] += credit
            own[i] = credit * len(copies)
        g = np.zeros(self.x.size)
        g[self.used] = h[self.used] - h[self.used].mean()
        per_block = self.m / self.n * self.scores - own
        g[np.add(self.starts, self.b // 2)] += per_block - per_block.mean()
        return self.theta**2 * g / self.m

    def spans(self):
        """The positions that blocks cover, and the unbroken stretch that each lies in."""
        covered = np.unique(np.add.outer(self.starts, np.arange(self.b)))
        breaks = (np.diff(covered) > 1) | (np.diff(self.segment[covered]) > 0)
        return covered, np.concatenate([[0], np.cumsum(breaks)])

    def influence_variance(self):
        """The corrected variance and its degrees of freedom."""
        covered, span = self.spans()
        unit = 1 if self.sliding else self.b
        terms = self.errors()[covered].reshape(-1, unit).sum(1)
        weight = triangle(covered[::unit], span[::unit], 2 * self.b)
        factor, df = correction(weight)
        return terms @ weight @ terms * factor, df


def triangle(position, span, window):
    weight = np.maximum(1 - abs(np.subtract.outer(position, position)) / window, 0)
    return weight * np.equal.outer(span, span)


def correction(weight):
    share = weight.mean()
    factor = (1 - share) / (1 - 2 * share) ** 2 if share < 0.4 else np.nan
    return factor, 1 / (weight**2).mean() - 1


def stretches(record):
    """The runs of valid values that no jump divides."""
    label = segments(record) + np.cumsum(np.isnan(record.values))
    parts = (record.values[(label == k) & record.notnull().values] for k in np.unique(label))
    return [part for part in parts if part.size]


def clusters(record, u, run):
    """The times of each cluster's exceedances. A missing step counts as a calm one."""
    times = record.time.values[record.values > u]
    return [c for c in np.split(times, np.flatnonzero(np.diff(times) > run) + 1) if c.size]


def events(record, u, run, min_duration):
    x, time = record.values, record.time.values
    found = [np.searchsorted(time, cluster) for cluster in clusters(record, u, run)]
    return [
        {
            "start": time[c[0]],
            "end": time[c[-1]],
            "peak_time": time[c[np.argmax(x[c])]],
            "peak": x[c].max(),
            "size": len(c),
            "duration": time[c[-1]] - time[c[0]] + 1,
            "excess": (x[c] - u).sum(),
        }
        for c in found
        if time[c[-1]] - time[c[0]] + 1 >= min_duration
    ]


def bridged_times(record, u):
    parts = stretches(record)
    times = np.flatnonzero(np.concatenate(parts) > u)
    part = np.repeat(np.arange(len(parts)), [p.size for p in parts])[times]
    return np.diff(times) + (np.diff(part) > 0)


def intervals(t):
    if t.max() <= 2:
        return 2 * t.sum() ** 2 / (t.size * (t**2).sum())
    return 2 * (t - 1).sum() ** 2 / (t.size * ((t - 1) * (t - 2)).sum())


def iwls(t):
    gaps, n = np.sort(t - 1)[::-1], t.size + 1
    i = np.arange(1, n)
    weights = np.array([1 / (1 / np.arange(k, n + 1) ** 2).sum() for k in i])
    visited, r = {}, n - 1
    while r not in visited:
        if r < 2 or gaps[0] == gaps[r - 1]:
            return np.nan
        slope, intercept = np.polyfit(-np.log(i[:r] / n), gaps[:r], 1, w=np.sqrt(weights[:r]))
        visited[r] = np.exp(min(intercept / slope, 0))
        r = int(visited[r] * (n - 1))
    return np.mean(list(visited.values())[list(visited).index(r) :])


def gap_terms(record, u, run, censored, d_gaps):
    """One function of θ per term of the K-gaps or D-gaps log-likelihood."""
    parts = stretches(record)
    p = (np.concatenate(parts) > u).mean()
    terms = []

    def add(time, bounds):
        wait = p * (time if d_gaps else time - run)
        if time > run:
            terms.append(lambda theta: bounds * np.log(theta) - theta * wait)
        elif bounds == 2:
            terms.append(lambda theta: np.log(1 - theta * np.exp(-theta * p * run * d_gaps)))

    for part in parts:
        times = np.flatnonzero(part > u)
        for time in np.diff(times):
            add(time, 2)
        if times.size and censored:
            add(times[0], 1)
            add(part.size - 1 - times[-1], 1)
        if not times.size and censored == "all":
            add(part.size, 0)
    return terms


def fit_gaps(terms):
    """θ̂, its standard error and the information matrix test, by numerical derivatives."""
    search = {"bounds": (1e-6, 1 - 1e-9), "options": {"xatol": 1e-11}}
    theta = minimize_scalar(lambda v: -sum(term(v) for term in terms), **search).x
    if not 1e-5 < theta < 0.99:  # differences fail next to the bounds
        return theta, np.nan, np.nan
    step = np.longdouble(1e-3 * min(theta, 1 - theta))  # third differences need the digits
    values = np.array([[term(theta + k * step) for term in terms] for k in range(-2, 3)])
    score = (values[2:] - values[:-2]) / (2 * step)
    information = -np.diff(values, 2, axis=0) / step**2
    d = score**2 - information
    slope = (d[2] - d[0]).mean() / (2 * step)
    residual = d[1] - slope * score[1] / information[1].mean()
    return theta, information[1].sum() ** -0.5, len(terms) * d[1].mean() ** 2 / (residual**2).mean()


def gev_log_likelihood(y, loc, scale, shape):
    return genextreme.logpdf(y, -shape, loc, scale).sum() if scale > 0 else -np.inf


def check_derivatives(function, p):
    """Of a function (p, gradient, Hessian), against central differences."""

    def evaluate(p):
        g, h = np.zeros(p.size), np.zeros((p.size, p.size))
        return function(p, g, h), g, h

    _, g, h = evaluate(p)
    for i, step in enumerate(1e-6 * np.eye(p.size)):
        after, before = evaluate(p + step), evaluate(p - step)
        np.testing.assert_allclose(g[i], (after[0] - before[0]) / 2e-6, 1e-6, 1e-6)
        np.testing.assert_allclose(h[i], (after[1] - before[1]) / 2e-6, 1e-6, 1e-6)


def best(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 4000}
    return minimize(lambda p: min(-function(p), 1e12), start, method="Nelder-Mead", options=options)


def profile_deviance(y, fit, level, probability, theta=1.0, information=None):
    """Twice the fall in the profile log-likelihood where G^(1/θ) has this quantile at the level."""

    def log_likelihood(p):
        loc, shape, *free = p
        index = np.exp(free[0]) if free else theta
        scale = (level - loc) / genextreme.ppf(probability**index, -shape)
        penalty = information * (np.log(index / theta) - index / theta + 1) if free else 0
        return gev_log_likelihood(y, loc, scale, shape) + penalty

    extra = [] if information is None else [np.log(theta)]
    starts = ([float(fit["loc"]), shape, *extra] for shape in (float(fit["shape"]), 0.1))
    return 2 * (float(fit.log_likelihood) + min(best(log_likelihood, s).fun for s in starts))


def likelihood_limits(theta, information, critical=None):
    critical = critical or chi2.ppf(0.95, 1)

    def excess(value):
        return 2 * information * (np.log(theta / value) - 1 + value / theta) - critical

    return brentq(excess, 1e-300, theta, xtol=1e-300, maxiter=5000), brentq(
        excess, theta, 1e9 * theta
    )


def auto_block(ladder, theta, se):
    """The first block from 6 with a small bias and no clear fall after it, or else the last."""
    known = [j for j in range(3, len(ladder)) if not np.isnan(theta[j])]
    for j in known:
        i = max(j - 6, 0)
        bias = (theta[i] - theta[j]) / (ladder[j] / ladder[i] - 1)
        if bias < se[j] / np.sqrt(2) and not (theta[j] - theta[j:] > 3.5 * se[j:]).any():
            return ladder[j]
    return ladder[known[-1]]
