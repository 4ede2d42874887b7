"""Each rule of the generalized Pareto fit has a record that no other rule catches."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import doubtful, has, series
from tests.weather_like import ar
from xr_extremal._tails.gpd import checks, climates, dependence, drift, rounding

pytestmark = doubtful

EXCESSES = {"threshold": 0, "return_periods": 10}
PEAKS = EXCESSES | {"decluster": True}
TWO_A_YEAR, SIX_A_YEAR = ({"peaks_per_year": n, "return_periods": 10} for n in (2, 6))
BY_TIME = {"threshold_quantile": 0.95, "covariates": "time"}


def stormy(per_year, days=1, years=30, echo=None):
    """Calm values below 0, and evenly spaced storms above it, as many as ``per_year`` in turn.

    Each storm lasts some ``days``, and may come back for one day after ``echo`` days.
    """
    rng = np.random.default_rng(0)
    values = -1 - rng.random((years, 365))
    for year, count in zip(values, np.resize(per_year, years), strict=True):
        for start in 20 + np.arange(count) * (365 // count):
            year[start : start + days] = rng.exponential(size=days)
            if echo:
                year[start + echo] = rng.exponential()
    return series(values.ravel(), xr.date_range("1981", periods=values.size, calendar="noleap"))


def calm_drifts(by):
    data = stormy([8])
    return data.where(data > 0, data + np.linspace(-by, 0, data.size))


def on_a_grid(n_values):
    """The threshold 0 lies midway between two of its values."""
    return np.floor(stormy([8]).clip(-1, n_values - 1)) + 0.5


def widens(by):
    """The excesses grow, but their number does not."""
    data = ar(0, 30)[0] - 1.645
    return data.where(data < 0, data * np.exp(np.linspace(0, by, data.size)))


def rounded(step, offset=0.0):
    return step * np.round(ar(0, 30)[0] / step) - offset


CASES = [
    (dependence.clusters_too_long, EXCESSES, lambda: (stormy([4], 4), stormy([4], 3))),
    (dependence.clusters_come_in_bursts, EXCESSES, lambda: (stormy([3, 13]), stormy([4, 12]))),
    (dependence.peaks_come_in_bursts, PEAKS, lambda: (stormy([4, 12]), stormy([5, 11]))),
    (dependence.peaks_follow_closely, PEAKS, lambda: (stormy([1], echo=3), stormy([1], echo=4))),
    (dependence.few_uneven_episodes, PEAKS, lambda: (stormy([1, 6], 8, 12), stormy([1, 6], 1, 12))),
    (dependence.few_uneven_episodes, PEAKS, lambda: (stormy([1, 6], 8, 10), stormy([1, 6], 8, 9))),
    (dependence.about_one_episode_a_year, TWO_A_YEAR, lambda: (ar(0.95, 30), ar(0.9, 30))),
    (dependence.peaks_crowd, SIX_A_YEAR, lambda: (ar(0.9, 30), ar(0.7, 30))),
    (drift.yearly_means_drift, {"threshold": 0}, lambda: (calm_drifts(0.5), calm_drifts(0.3))),
    (rounding.rounding_shifts_excesses, EXCESSES, lambda: (rounded(0.25, 2), rounded(1 / 16, 2))),
    (rounding.few_distinct_excesses, EXCESSES, lambda: (on_a_grid(3), on_a_grid(4))),
    (rounding.rounding_survives, BY_TIME, lambda: (rounded(0.25), rounded(1 / 16))),
    (climates.scale_follows_covariate, BY_TIME, lambda: (widens(1), widens(0))),
    (
        checks.bounded_by_the_bulk,
        {"threshold": 1, "return_periods": 100},
        lambda: (ar(0, 30)[0], ar(0, 30)[0] - 1.2),
    ),
]


@pytest.mark.parametrize(("rule", "how", "records"), CASES, ids=[case[0].name for case in CASES])
def test_a_rule_alone_sets_its_flag(rule, how, records, monkeypatch):
    caught, passed = records()
    assert has(caught.extremal.gpd(**how), rule.flag)
    assert not has(passed.extremal.gpd(**how), rule.flag)
    test = rule.test
    monkeypatch.setattr(rule, "test", lambda *args: np.zeros_like(test(*args)))
    assert not has(caught.extremal.gpd(**how), rule.flag)
