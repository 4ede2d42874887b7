"""The stages between rows and θ̂: batches, tables for the screens, and the rules for blocks."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import assert_same, dated, doubtful, has, records, series
from tests.index import slow
from xr_extremal import Flag, simulate
from xr_extremal._diagnostics.cycles import cycle_probe
from xr_extremal._index.scan import Formula, scan
from xr_extremal._index.scores import northrop_scores
from xr_extremal._index.semiparametric import exponential_scores
from xr_extremal._index.tuning import block_tuning
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.layout import new_layout

pytestmark = doubtful
CALLS = [
    {},
    {"method": "disjoint", "max_missing": 0.2},
    {"extrapolate": True},
    {"uncertainty": "sandwich"},
    {"estimator": "berghaus-bucher", "max_missing": 0.2},
    {"estimator": "ratio", "n_resamples": 3},
    {"estimator": "blocks", "n_resamples": 3},
]


@given(records(), st.integers(1, 12), st.booleans(), st.sampled_from([0, 0.3]), st.integers(1, 30))
def test_scores_and_their_sums_by_bin_and_by_stretch(record, b, sliding, max_missing, width):
    blocks = slow.Blocks(record, b, sliding, max_missing)
    assume(blocks.enough)
    edges = np.append(0, np.bincount(slow.segments(record)).cumsum())
    bin_edges = np.append(np.arange(0, record.size, width), record.size)
    layout = new_layout(edges, bin_edges, np.zeros(0, np.int64))
    layout = layout._replace(cycles=cycle_probe(3600.0 * np.arange(record.size)))
    spec, rows = BlockSpec(np.array([b, b]), sliding, max_missing), np.tile(record, (2, 1))
    with np.errstate(all="ignore"):
        [(fit, _)] = scan(rows, layout, [block_tuning(spec, "influence")], Formula(northrop_scores))

    distinct = np.unique(blocks.maxima)
    assert fit.tables.typical_maximum[1] == distinct[(distinct.size - 1) // 2]
    centres = np.add(blocks.starts, b // 2)
    assert fit.tables.counts[1].tolist() == np.histogram(centres, bin_edges)[0].tolist()
    totals = np.bincount(centres // width, blocks.scores, bin_edges.size - 1)
    assert fit.tables.totals[1] == approx(totals)
    terms = blocks.errors()[blocks.spans()[0]] / blocks.theta
    stretches = np.split(terms, np.arange(1, 64) * terms.size // 64)
    assert fit.influence.by_stretch[1] == approx([part.sum() for part in stretches], abs=1e-12)
    if not sliding:
        assert exponential_scores(rows[0], layout, spec, True) == approx(blocks.scores)


@settings(max_examples=40)
@given(records(), st.integers(1, 12), st.booleans())
def test_the_ratio_shares_a_tied_maximum_among_its_copies(record, b, sliding):
    blocks = slow.Blocks(record, b, sliding)
    assume(blocks.enough)
    total = 0
    for y, count in zip(*np.unique(blocks.maxima, return_counts=True), strict=True):
        parts = min(count, (blocks.x[blocks.used] == y).sum())
        up_to = (blocks.maxima < y).sum() + np.arange(1, parts + 1) * count / parts
        total -= count * np.log(up_to / blocks.n).mean()
    assume(total > 0)
    method = "sliding" if sliding else "disjoint"
    theta = record.extremal.theta(b, estimator="ratio", method=method, clip=False)
    assert theta == approx(total / blocks.n * blocks.theta, rel=1e-9)


@pytest.mark.parametrize("how", CALLS)
def test_each_cell_has_its_own_result_in_any_batch(how, monkeypatch):
    data = np.log(simulate.max_ar(400, sizes={"cell": 9})).transpose("cell", "time").copy()
    data[1], data[2], data[3] = np.nan, data[2].round(), 1.0
    data[4, ::37] = data[5, 25:] = np.nan
    block = xr.DataArray([12, 5, 12, 5, 12, 12, 5, 12, 8], dims="cell")
    alone = xr.concat([data[i].extremal.fit(int(block[i]), **how) for i in range(9)], "cell")
    assert_same(data.extremal.fit(block, **how), alone, rtol=0)
    monkeypatch.setattr("xr_extremal._stats.blocks._BATCH_VALUES", 800)
    assert_same(data.extremal.fit(block, **how), alone, rtol=0)


@pytest.mark.parametrize("how", [*CALLS, {"pool": "cell"}])
def test_a_batch_without_any_block(how):
    data = simulate.max_ar(400, sizes={"cell": 2}).copy()
    data[::2] = np.nan
    fit = data.extremal.fit([10, 20], **how)
    assert fit.theta.isnull().all() and has(fit, Flag.FEW_BLOCKS).all()


@pytest.mark.parametrize("max_missing", [0, 0.4])
def test_a_longer_block_can_have_a_maximum_that_no_shorter_one_has(max_missing):
    values = dated(300).values.copy()
    values[[100, 102, 200, 202]], values[[101, 201]] = np.nan, [3, 3.001]
    data = series(values).extremal
    listed = data.fit([2, 5], max_missing=max_missing)
    assert_same(listed.sel(block=5), data.fit(5, max_missing=max_missing))


@pytest.mark.parametrize(("n", "flagged"), [(99, True), (100, False)])
def test_few_blocks_for_theta(n, flagged):
    fit = dated(n).extremal.fit(10)
    assert fit.theta > 0 and has(fit, Flag.FEW_BLOCKS) == flagged


def test_ties_inflate_theta():
    for steps, flagged in ((3, True), (30, False)):
        data = np.round(steps * dated(5000)).extremal
        spread, tied = (data.fit(20, ties=ties) for ties in ("spread", "max"))
        assert (tied.theta > 1.05 * spread.theta) == flagged
        assert has(tied, Flag.HEAVY_TIES) == flagged and not has(spread, Flag.HEAVY_TIES)


@pytest.mark.parametrize(
    ("level", "n_tied", "flagged"), [(0, 9, False), (0, 10, True), (50, 24, False), (50, 25, True)]
)
def test_tied_block_maxima(level, n_tied, flagged):
    maxima = np.arange(100.0)
    maxima[level : level + n_tied] = level
    values = np.column_stack([np.random.default_rng(0).permutation(maxima), -1 - np.arange(100)])
    fit = series(values.ravel()).extremal.fit(2, method="disjoint")
    assert has(fit, Flag.HEAVY_TIES) == flagged


def test_short_block():
    """The flag is set where b θ_b is under 2.8 or, exactly, θ_b is under 1 / (1 + 0.36 (b - 1))."""
    theta = xr.DataArray(np.linspace(0.05, 0.11, 40), dims="cell")
    fit = simulate.max_ar(4000, theta).extremal.fit(20)
    stationary = ~has(fit, Flag.SEASONAL | Flag.TREND)
    short = has(fit, Flag.SHORT_BLOCK)[stationary]
    assert 5 < short.sum() < short.size - 5
    np.testing.assert_array_equal(short, fit.theta[stationary] < 1 / (1 + 0.36 * 19))
