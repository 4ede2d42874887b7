"""The rules on exceedances and on years, each on both sides of its cut-off."""

import numpy as np
import pytest

from tests.helpers import dated, doubtful, has
from xr_extremal import Flag
from xr_extremal._diagnostics.exceedances import bridge_and_flag, flagged_spells
from xr_extremal._stats.layout import plain_layout


def flags(values, run=1):
    """Before and after short gaps are bridged."""
    rows, run = np.array([values], float), np.array([run])
    layout = plain_layout(np.array([0, rows.size]))
    spells = flagged_spells(rows, layout, np.zeros(1), run, screen=False)
    return spells.flag[0], bridge_and_flag(spells, layout, run)[0].flag[0]


@pytest.mark.parametrize(("n", "flagged"), [(9, True), (10, False), (60, False), (61, True)])
def test_too_few_and_too_many_exceedances(n, flagged):
    assert flags(np.arange(100) < n)[0] == (Flag.FEW_EXCEEDANCES if flagged else 0)


@pytest.mark.parametrize(
    ("n_cut", "n_whole", "flagged"), [(6, 5, True), (5, 5, False), (3, 0, True), (2, 0, False)]
)
def test_clusters_beside_breaks(n_cut, n_whole, flagged):
    cut, whole = [0, 0, 0, 1, np.nan, 0, 0], [0, 0, 0, 1, 0, 0, 0]
    before, after = flags(cut * n_cut + whole * n_whole, run=2)
    assert bool(before & Flag.FRAGMENTED) == flagged
    assert not after & Flag.FRAGMENTED


@doubtful
@pytest.mark.parametrize(
    ("lost", "flagged"), [([1, 2, 3], True), ([1, 2], False), ([0, 1, 11], False)]
)
def test_a_quarter_of_the_years_lost_between_the_first_and_the_last(lost, flagged):
    data = dated(12 * 365, calendar="noleap")
    year, kept = np.arange(data.size) // 365, np.random.default_rng(0).random(data.size) < 0.5
    fit = data.where(~np.isin(year, lost) | kept).extremal.gev()
    assert has(fit, Flag.FRAGMENTED) == flagged


@doubtful
@pytest.mark.parametrize("shift", [0, 1])
def test_pooled_series_that_differ(shift):
    data = dated(3000).expand_dims(site=4).copy()
    data[...] = np.random.default_rng(0).normal(size=data.shape) + shift * np.arange(4)[:, None] / 3
    fit = data.extremal.fit(estimator="kgaps", threshold_quantile=0.9, pool="site")
    assert fit.flag & ~Flag.CLIPPED == (Flag.MIXED if shift else 0)
