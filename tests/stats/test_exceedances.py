"""Spells between exceedances, and the bridging of short gaps."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import dated, doubtful, records
from tests.index import slow
from xr_extremal._stats.exceedances import cut_into_spells
from xr_extremal._stats.layout import plain_layout


@given(records(), st.floats(0, 1))
def test_spells_match_a_plain_walk(record, q):
    u, expected = np.nanquantile(record, q), []
    for part in slow.stretches(record):
        cuts = [-1, *np.flatnonzero(part > u), part.size]
        for before, after in pairwise(cuts):
            expected.append((after - before - 1, before >= 0, after < part.size))
    layout = plain_layout(np.append(0, np.bincount(slow.segments(record)).cumsum()))
    rows = np.array([np.full(record.size, np.nan), record.values])
    spells = cut_into_spells(rows, layout, np.full(2, u))
    found = zip(spells.length, spells.starts_at_exceedance, spells.ends_at_exceedance, strict=True)
    assert list(found) == expected
    assert spells.first.tolist() == [0, 0, len(expected)]
    assert spells.end[spells.ends_at_exceedance].tolist() == np.flatnonzero(rows[1] > u).tolist()


@doubtful
def test_peaks_have_the_runs_estimate_whether_steps_are_absent_or_missing():
    data = dated(8000)
    kept = (np.random.default_rng(0).random(8000) > 0.2) & (np.arange(8000) % 30 > 6)
    numbered = data.assign_coords(time=np.arange(8000))[kept]
    expected = len(slow.clusters(numbered, 2, 6)) / int((numbered > 2).sum())
    for holed in (data[kept], data.where(kept)):
        assert holed.extremal.gpd(threshold=2, run=6, decluster=True).theta == approx(expected)
