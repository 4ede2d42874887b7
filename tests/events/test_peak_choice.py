"""The automatic run and threshold."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import dated, doubtful, has, series
from tests.index import slow
from tests.tails import slow_peaks
from xr_extremal import Flag
from xr_extremal._events.peak_threshold import separating_run, threshold_leaving
from xr_extremal._stats.layout import plain_layout

pytestmark = doubtful
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(("freq", "steps_per_day"), [("D", 1), ("6h", 4)])
def test_the_automatic_run_is_at_most_thirty_days(freq, steps_per_day):
    # Every 1000 days come six storms of nine days each, with 45 calm days between them.
    day = np.arange(20_000 * steps_per_day) // steps_per_day % 1000
    values = np.random.default_rng(0).random(day.size) + ((day < 300) & (day % 54 < 9))
    assert slow_peaks.automatic_run(values) > 30 * steps_per_day
    data = series(values, xr.date_range("1950", periods=day.size, freq=freq))
    assert data.extremal.clusters(threshold=1, run="auto").run_length == 30 * steps_per_day


@given(seeds)
def test_each_row_gets_the_run_that_separates_its_clusters(seed):
    rng = np.random.default_rng(seed)
    rows = [rng.integers(1, 30, rng.integers(12)) for _ in range(5)]
    theta = rng.choice([np.nan, 1.2, *rng.random(6)], 5)
    found = separating_run(np.concatenate(rows), np.cumsum([0, *map(len, rows)]), theta)
    for times, one, run in zip(rows, theta, found, strict=True):
        n_clusters = int(one * (times.size + 1)) + 1 if one < 1 else np.inf
        assert run == (sorted(times)[-n_clusters] if n_clusters <= times.size else 1)


@given(seeds)
def test_each_row_gets_the_highest_threshold_with_enough_clusters_or_else_the_most(seed):
    rng = np.random.default_rng(seed)
    rows = np.where(rng.random((3, 61)) < 0.1, np.nan, rng.integers(12, size=(3, 61)))
    run, wanted = rng.integers(1, 5, 3), rng.integers(1, 15, 3).astype(float)
    floor = np.nanmedian(rows, axis=1)
    found = threshold_leaving(rows, plain_layout(np.array([0, 61])), run, wanted, floor)
    for i, x in enumerate(rows):
        levels = np.unique(np.append(x[x > floor[i]], floor[i]))[::-1]
        candidates = (levels[1:] + levels[:-1]) / 2
        counts = [len(slow.clusters(series(x, np.arange(61)), u, run[i])) for u in candidates]
        best = next(k for k, n in enumerate(counts) if n >= min(wanted[i], max(counts)))
        assert (found[0][i], found[1][i]) == (candidates[best], counts[best])


def test_the_flag_says_why_the_peaks_were_not_reached():
    data = dated(3650)
    merged = data.extremal.clusters(peaks_per_year=20, run=20)
    assert has(merged, Flag.DEPENDENT_PEAKS) and not has(merged, Flag.FEW_EXCEEDANCES)
    dry = data.where(data > data.quantile(0.99).item(), 0).extremal.clusters(peaks_per_year=20)
    assert dry.n_exceedances > 10
    assert has(dry, Flag.FEW_EXCEEDANCES) and not has(dry, Flag.DEPENDENT_PEAKS)
