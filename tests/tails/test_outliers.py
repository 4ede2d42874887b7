"""A largest value that the rest of the record cannot explain."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import genextreme

from studies.maxima import annual, gamma_rain
from tests.helpers import assert_same, doubtful, has
from xr_extremal import Flag, attribution, gev
from xr_extremal._tails import outliers

pytestmark = doubtful

CALLS = [
    ("gev", {}),
    ("gev", {"shape": 0}),
    ("gev", {"covariates": "time", "vary": "proportional"}),
    ("gev", {"pool": "run"}),
    ("gev", {"block": 365, "method": "sliding"}),
    ("gev", {"estimator": "lmoments"}),
    ("gpd", {"peaks_per_year": 4}),
    ("gpd", {"threshold_quantile": 0.98, "pool": "run"}),
    ("fit", {"block": 100, "quantiles": 0.5}),
]


@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
@pytest.mark.parametrize(("name", "options"), CALLS, ids=str)
@pytest.mark.slow
def test_a_code_in_rain_is_flagged_even_if_it_occurs_twice(name, options, tail, sign):
    data = gamma_rain(3)

    def flagged():
        return has(getattr((sign * data).extremal, name)(tail=tail, **options), Flag.OUTLIER)

    assert not flagged().any()
    for step in (5000, 9000):
        data[0, step] = 9999
        assert np.flatnonzero(flagged()).tolist() == [0]


@pytest.mark.parametrize(
    "options", [{}, {"estimator": "lmoments"}, {"covariates": "time"}], ids=str
)
def test_a_value_that_comes_back_must_be_explained_twice(options):
    rain = genextreme.ppf(np.random.default_rng(0).permutation(40) / 40 + 1 / 80, -0.2, 40, 12)

    def flagged(*years):
        data = annual(np.where(np.isin(np.arange(40), years), 499.9, rain))
        return has(gev(data, **options), Flag.OUTLIER)

    assert flagged(5, 9)
    assert not flagged(5) and not flagged(5, 6)  # one event may span the turn of the year


def test_one_event_does_not_come_back_in_pooled_series_or_sliding_blocks(monkeypatch):
    seen, rule = [], outliers.largest_is_unexplained
    monkeypatch.setattr(rule, "test", lambda largest: seen.append(largest) or largest.z > 0)
    data = gamma_rain(2)
    for step in (5000, 9000):
        data[:, step] = 9999
        gev(data, pool="run")
        gev(data[0], 365, method="sliding")
    assert [one.times.item() for one in seen] == [1, 1, 2, 2]


def test_the_refit_follows_the_formula(monkeypatch):
    seen, rule = [], outliers.largest_is_unexplained
    monkeypatch.setattr(rule, "test", lambda largest: seen.append(largest) or largest.z > 0)
    others = genextreme.rvs(-0.1, size=39, random_state=0)
    gev(annual(np.insert(others, 7, 30)))
    rest = gev(annual(others), shape_prior=(0, 0.25))
    expected = ((30 - rest["loc"]) / rest.scale, rest["shape"], rest.shape_se, 40, 1)
    assert np.ravel(seen[0]) == approx([float(one) for one in expected], rel=1e-5)


def test_the_screen_spares_no_row_that_a_refit_would_flag(monkeypatch):
    shapes = np.linspace(-0.4, 0.8, 600)[:, None]
    values = genextreme.rvs(-shapes, size=(600, 15), random_state=0)
    values[:, 3] = np.random.default_rng(0).uniform(0, 60, 600)
    screened = has(gev(annual(values)), Flag.OUTLIER)
    monkeypatch.setattr(outliers, "_WORTH_A_REFIT", 0)
    assert screened.sum() > 50 and (screened == has(gev(annual(values)), Flag.OUTLIER)).all()


def test_a_covariate_can_explain_the_largest_value():
    eruption = annual(1.0 * (np.arange(40) == 20) + np.linspace(0, 0.2, 40))
    data = annual(genextreme.rvs(0.1, size=40, random_state=0)) + 400 * eruption**4
    assert has(gev(data), Flag.OUTLIER)
    assert not has(gev(data, covariates={"dust": eruption**4}), Flag.OUTLIER)


def test_attribution_still_answers_for_a_record_breaking_event(monkeypatch):
    data = annual(genextreme.rvs(0, 40, 8, size=70, random_state=0))
    data[-1] = 500
    how = {"covariates": "time", "counterfactual": {"time": 1900}, "vary": "proportional"}
    found = attribution(data, 500, **how)
    assert has(found, Flag.OUTLIER)
    assert 0 < found.probability_ratio_lower < found.probability_ratio_upper < np.inf
    monkeypatch.setattr(outliers, "_WORTH_A_REFIT", np.inf)
    assert_same(found, attribution(data, 500, **how), but=["flag"])
