"""The margins' and the screens' kernels against their slow twins."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from tests.helpers import records
from tests.margins import slow_margins as slow
from xr_extremal._diagnostics import mixing, seasons, trends
from xr_extremal._margins.ordering import rising_order
from xr_extremal._margins.ties import redraw
from xr_extremal._stats.random import draw_uniform, start_streams

seeds = given(st.integers(0, 10**6))


@settings(max_examples=40)
@given(records(), st.integers(0, 2**63 - 1))
def test_steps_are_sorted_by_value_and_ties_are_shuffled(record, seed):
    x = record.values.astype(np.float32).astype(float)  # values are far apart, or else equal
    rows = np.array([x, -x, np.full(x.size, np.nan)])  # -x has -0.0, and NaN with a sign
    states = start_streams(seed, np.arange(3))
    found = rising_order(rows, states)
    for row, steps, n, state in zip(rows, *found, states, strict=True):
        uniforms = np.empty(x.size)
        with np.errstate(over="ignore"):
            for i in range(x.size):
                uniforms[i], state = draw_uniform(state)
        assert steps[:n].tolist() == slow.rising_order(row, uniforms)


def test_gibbs_draws_match_rejection_sampling():
    low, high = np.array([0, -0.2, 0.3, -np.inf]), np.array([1, 0.8, 1.3, 0.5])
    expected = slow.redraw(low, high, 0.8, 100_000, np.random.default_rng(0))
    # Many short paths, between values that are held at 0.
    z, low, high = (np.append(np.tile([0, *x], 4000), 0) for x in ([0.4] * 4, low, high))
    redraw(z, low, high, 0.8, 30, 1)
    paths = z[:-1].reshape(-1, 5)
    assert not paths[:, 0].any()
    for f in (*np.eye(4), np.array([0, 1, -1, 0])):
        assert stats.ks_2samp(paths[:, 1:] @ f, expected @ f).pvalue > 0.001


@settings(max_examples=20)
@seeds
def test_months_are_compared_by_an_analysis_of_variance(seed):
    values = np.random.default_rng(seed).normal(size=(6, 12))
    found = seasons._compare_months(values.reshape(1, -1), np.ones((1, 72)), np.arange(72))
    assert found == approx(slow.months_differ(values))


def test_series_are_compared_by_an_analysis_of_variance():
    rng = np.random.default_rng(0)
    rates = rng.gamma(8, size=(100, 5, 8)) * np.exp(0.35 * rng.normal(size=(100, 5, 1)))
    found = mixing.pooled_series_differ.test(
        100 * rates, np.full(rates.shape, 100.0), (5,), yearly=False
    )
    assert 10 < found.sum() < 90
    assert list(found) == [slow.series_differ(table) for table in rates]


@settings(max_examples=20)
@seeds
def test_a_slope_is_tested_with_its_persistence(seed):
    y = np.convolve(np.random.default_rng(seed).normal(size=41), [1, 0.5], "valid")
    line = trends._shapes(40)[0][0]
    size = np.array([y @ line])
    found = trends.slope_p_value(size, (y - y.mean() - size * line)[None], 40, 3.0)
    assert found == approx(slow.slope_p_value(y, 3.0))
