"""Block maxima and shuffles, each against its definition."""

from collections import Counter
from itertools import permutations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.helpers import records
from tests.index import slow
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.layout import plain_layout
from xr_extremal._stats.maxima import block_maxima, shuffle_valid

seeds = st.integers(0, 2**32)


@given(records(), st.integers(1, 12), st.booleans(), st.sampled_from([0.0, 0.3]))
def test_block_maxima(record, block, sliding, max_missing):
    expected = slow.Blocks(record, block, sliding, max_missing)
    edges = np.append(0, np.bincount(slow.segments(record)).cumsum())
    spec, used = BlockSpec(np.array([block]), sliding, max_missing), np.zeros((1, record.size))
    found = block_maxima(record.values[None].astype(float), plain_layout(edges), spec, used)
    assert found.n_blocks == expected.n
    assert found.values[0, : expected.n].tolist() == expected.maxima.tolist()
    assert found.start[0, : expected.n].tolist() == expected.starts
    assert np.flatnonzero(~np.isnan(used)).tolist() == expected.used


def test_shuffles_are_uniform_and_leave_gaps_in_place():
    orders = Counter()
    for seed in range(1200):
        rows = np.array([[1, np.nan, 2, 3]])
        shuffle_valid(rows, seed)
        orders[tuple(rows[0, [0, 2, 3]])] += 1
    assert set(orders) == set(permutations([1, 2, 3]))
    assert stats.chisquare(list(orders.values())).pvalue > 0.001
