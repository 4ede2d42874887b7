"""The influence and the limits of the K-gaps and D-gaps likelihoods, and their rules."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import chi2

from tests.helpers import dated, doubtful, has, series
from tests.index import slow
from xr_extremal import Flag
from xr_extremal._index.gap_likelihoods import fit_gaps
from xr_extremal._stats.exceedances import cut_into_spells
from xr_extremal._stats.layout import plain_layout

RUN, THRESHOLD = 3, 1.5
both = pytest.mark.parametrize("d_gaps", [False, True])


def fitted(x, d_gaps):
    spells = cut_into_spells(x[None], plain_layout(np.array([0, x.size])), np.array([THRESHOLD]))
    return fit_gaps(spells, np.array([RUN]), False, d_gaps)


@both
def test_a_spells_influence_is_the_effect_of_its_weight(d_gaps):
    x = dated(200).values
    above = np.flatnonzero(x > THRESHOLD)
    steps = np.diff(above, prepend=-1, append=x.size - 1)  # of each spell, with its exceedance
    times = steps[1:-1]

    def log_theta(weight):
        p = weight[:-1].sum() / (weight @ steps)
        d, wait = (p * RUN, p * times) if d_gaps else (0, p * (times - RUN))

        def log_likelihood(theta):
            short, long = np.log(1 - theta * np.exp(-theta * d)), 2 * np.log(theta) - theta * wait
            return weight[1:-1] @ np.where(times > RUN, long, short)

        # A complex step gives the derivative to all digits.
        return np.log(brentq(lambda v: log_likelihood(v + 1e-20j).imag, 0.01, 0.99, xtol=1e-15))

    nudges = 1e-5 * np.eye(steps.size)
    expected = [(log_theta(1 + nudge) - log_theta(1 - nudge)) / 2e-5 for nudge in nudges]
    assert fitted(x, d_gaps).influence == approx(expected, abs=1e-8)


@both
def test_the_limits_lie_where_the_deviance_is_critical(d_gaps):
    x = dated(400).values
    fit = fitted(x, d_gaps)
    terms = slow.gap_terms(series(x, np.arange(400)), THRESHOLD, RUN, False, d_gaps)
    best, lower, upper = (sum(f(at[0]) for f in terms) for at in (fit.theta, fit.lower, fit.upper))
    assert fit.lower < fit.theta < fit.upper
    assert [2 * (best - lower), 2 * (best - upper)] == approx([chi2.ppf(0.95, 1)] * 2, rel=1e-9)


@both
def test_without_short_gaps_theta_and_its_upper_limit_are_one(d_gaps):
    fit = fitted(2.0 * (np.arange(400) % 20 == 0), d_gaps)
    assert fit.theta == fit.upper == 1 and 0 < fit.lower < 1


@doubtful
@pytest.mark.parametrize("n_clusters", [4, 5])
def test_under_five_clusters_are_flagged(n_clusters):
    data = series(np.tile(np.repeat([0.0, 1, 0], [20, 4, 20]), n_clusters))
    fit = data.extremal.fit(estimator="kgaps", threshold=0.5, censored=False)
    assert has(fit, Flag.FEW_EXCEEDANCES) == (n_clusters < 5)
