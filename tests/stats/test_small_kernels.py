"""The small kernels that the others are built on, each against its definition."""

from collections import Counter
from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special, stats

from tests.helpers import records
from tests.index import slow
from xr_extremal import Flag
from xr_extremal._jit.decorators import kernel
from xr_extremal._likelihood import gev as gev_fit
from xr_extremal._likelihood.cholesky import solve_positive
from xr_extremal._likelihood.density import growth, reduce_values, reduced_derivatives
from xr_extremal._margins import percentiles
from xr_extremal._margins.local_ranks import LocalRanks, to_normal_scores, to_percentiles
from xr_extremal._margins.ties import probits
from xr_extremal._stats import processes
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.groups import effective_df, find_groups
from xr_extremal._stats.layout import plain_layout, valid_per_row
from xr_extremal._stats.maxima import block_maxima, shuffle_valid
from xr_extremal._stats.random import draw_uniform, start_stream
from xr_extremal._stats.years import Years, yearly_record
from xr_extremal._tails.checks import effective_number

seeds = st.integers(0, 2**32)


def with_gaps(rng, shape, share=0.2):
    return np.where(rng.random(shape) < share, np.nan, rng.integers(-3, 4, shape))


@given(seeds, st.integers(1, 6), st.floats(0, 3))
def test_cholesky(seed, n, ridge):
    rng = np.random.default_rng(seed)
    root, rhs, found = rng.normal(size=(n, n + 2)), rng.normal(size=n), np.zeros(n)
    matrix = root @ root.T - 2 * rng.random() * np.eye(n)
    ridged = matrix + ridge * np.eye(n)
    positive = solve_positive(matrix, ridge, rhs, np.zeros((n, n)), found)
    assert positive == (np.linalg.eigvalsh(ridged).min() > 0)
    if positive:
        assert found == approx(np.linalg.solve(ridged, rhs))


@kernel
def draw(seed, stream, out):
    state = start_stream(seed, stream)
    for i in range(out.size):
        out[i], state = draw_uniform(state)


@given(seeds, st.integers(-5, 10**6))
def test_streams_are_splitmix(seed, stream):
    def mix(z):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            z %= 2**64
            z = (z ^ z >> shift) * factor
        return z

    golden, found = 0x9E3779B97F4A7C15, np.zeros(5)
    start = mix(mix(seed + golden) + stream * golden)
    draw(seed, stream, found)
    assert found.tolist() == [(mix(start + i * golden) >> 11) / 2**53 for i in range(1, 6)]


@settings(max_examples=20)
@given(seeds)
def test_recursions(seed):
    rng = np.random.default_rng(seed)
    noise, a, b, r = rng.exponential(size=30), rng.random(), -rng.random(), 1 + 3 * rng.random()
    ar, max_ar, chain = [0, 0], [noise[0]], [noise[0]]
    for e in noise:
        ar.append(a * ar[-1] + b * ar[-2] + e)

    def log_conditional(log_next, s):
        """Of ∂/∂x exp(-(sʳ + s_nextʳ)^(1/r)), over the density of x = -log s."""
        norm = (s**r + np.exp(r * log_next)) ** (1 / r)
        return s - norm + (r - 1) * np.log(s / norm)

    for e in noise[1:]:
        max_ar.append(max((1 - a) * max_ar[-1], a * e))
        root = optimize.brentq(lambda x, e=e: log_conditional(x, chain[-1]) + e, -50, 10)
        chain.append(np.exp(root))
    rows = np.tile(noise, (3, 1, 1))
    processes.autoregress(rows[0], np.array([a]), np.array([b]))
    processes.max_autoregress(rows[1], np.array([a]))
    processes.logistic_chain(rows[2], np.array([r]))
    np.testing.assert_allclose(rows[:, 0], [ar[2:], max_ar, -np.log(chain)], atol=1e-7)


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


@given(seeds)
def test_yearly_maxima_and_counts(seed):
    rng = np.random.default_rng(seed)
    year, month = np.divmod(np.arange(3, 50), 12)
    series = with_gaps(rng, (2, 3, year.size), rng.random())
    found = yearly_record(series.reshape(2, -1), Years(year, month, np.ones((5, 12)), np.ones(12)))
    for one in range(5):
        own = series[..., year == one]
        np.testing.assert_array_equal(found.maxima[..., one], np.fmax.reduce(own, axis=2))
        np.testing.assert_array_equal(found.n_valid[..., one], (~np.isnan(own)).sum(2))


@given(seeds, st.integers(60, 1500))
def test_groups_share_out_the_times_with_data(seed, n):
    rows = with_gaps(np.random.default_rng(seed), (2, n), np.array([[0], [0.3]]))
    groups = find_groups(rows, plain_layout(np.array([0, n])), valid_per_row(rows))
    for row, x in enumerate(rows):
        times = np.flatnonzero(~np.isnan(x))
        group = groups.of(np.full(times.size, row), times)
        sizes = np.bincount(group)
        assert sizes.size == min(times.size // 25, 40) and np.ptp(sizes) <= 1
        assert (np.diff(group) >= 0).all()
        counts = groups.valid_counts(rows, valid_per_row(rows))[row]
        assert np.trim_zeros(counts).tolist() == sizes.tolist()


@given(seeds, st.integers(3, 40))
def test_satterthwaites_degrees_of_freedom(seed, n):
    squares = np.random.default_rng(seed).standard_t(3, n) ** 2
    expected = np.clip(2 * squares.sum() ** 2 / (n * squares.var()), 2, n - 1)
    assert effective_df(np.append(squares, [0, 0])[None]) == approx(expected)


@given(seeds, st.sampled_from([1, 4]))
def test_maxima_that_share_their_years_count_for_less(seed, n_series):
    rng = np.random.default_rng(seed)
    maxima = rng.normal(size=(n_series, 10)) + rng.normal(size=10)
    ranks = stats.rankdata(maxima).reshape(maxima.shape) - (maxima.size + 1) / 2
    inflation = max((ranks.sum(0) ** 2).sum() / (ranks**2).sum(), 1)
    found = effective_number(maxima.reshape(1, -1), np.tile(np.arange(10), (1, n_series)))
    assert found == approx(maxima.size / inflation)


@given(seeds, st.integers(3, 60), st.sampled_from([0.01, 1, 3]))
def test_the_screen_and_the_first_shape_of_a_gev_fit(seed, n, step):
    y = np.sort(np.round(np.random.default_rng(seed).gumbel(size=n) / step))
    flag, usable, shape = np.zeros(1, np.int64), np.zeros(1, bool), np.zeros(1)
    gev_fit._screen_rows(y[None], np.array([n]), np.ones(1, np.int64), flag, usable, shape)
    copies = np.unique(y, return_counts=True)[1]
    piled = copies[0] >= max(3, 0.1 * n) or copies.max() >= max(4, n / 4)
    assert bool(flag[0] & Flag.HEAVY_TIES) == (n >= 5 and piled)
    assert bool(flag[0] & Flag.FEW_BLOCKS) == (n < 10)
    assert usable[0] == (n >= 5 and copies[0] < max(3, n / 4))
    if usable[0]:
        b = [np.mean(y * special.comb(np.arange(n), r) / special.comb(n - 1, r)) for r in range(3)]
        c = (2 * b[1] - b[0]) / (3 * b[2] - b[0]) - np.log(2) / np.log(3)
        assert shape[0] == approx(max(-7.8590 * c - 2.9554 * c**2, -0.8), abs=1e-9)


@given(st.floats(-3, 3), st.floats(-14, -0.6), st.sampled_from([-1, 0, 1]))
def test_the_reduced_variate_through_a_shape_of_zero(z, log_shape, sign):
    shape, w, k = sign * 10**log_shape, np.zeros(1), np.arange(300)
    series = np.polynomial.Polynomial(z * (-z) ** k / (k + 1))  # of log(1 + ξz) / ξ, in ξ
    assert reduce_values(np.array([z]), shape, w)
    assert w[0] == approx(series(shape), rel=1e-14)
    expected = 1 / (1 + shape * z), series.deriv()(shape), series.deriv(2)(shape)
    assert reduced_derivatives(z, w[0], shape) == approx(expected, rel=1e-10)
    assert growth(w[0], shape)[0] == approx(z, rel=1e-13)


@given(seeds)
def test_rows_are_turned_and_their_piles_counted(seed):
    rng = np.random.default_rng(seed)
    x, slot = with_gaps(rng, 60), rng.integers(4, size=60, dtype=np.uint32)
    rows, streams, (signs, low, high) = np.array([x, -2 * x]), np.zeros(2, int), np.zeros((3, 2))
    percentiles._orient(rows, signs, streams, low, high)
    changes = np.diff(x[~np.isnan(x)])
    x = x * np.sign(changes[changes != 0][0])
    np.testing.assert_array_equal(rows, [x, 2 * x])
    assert streams[0] == streams[1] and signs[0] == -signs[1]
    piles = percentiles.Piles(*np.zeros((3, 2, 4)))
    percentiles._count_piles(rows, slot, low, high, piles)
    for found, counted in zip(piles, (x == x, x == np.nanmin(x), x == np.nanmax(x)), strict=True):
        np.testing.assert_array_equal(found, [np.bincount(slot, counted, 4)] * 2)


@given(seeds)
def test_scores_and_percentiles_from_ranks(seed):
    rng = np.random.default_rng(seed)
    share, overall = rng.uniform(0.01, 0.99, (2, 2, 30))
    share[:, 0] = np.nan
    ranks, found = LocalRanks(share, rng.uniform(60, 900, (2, 30)), overall), np.zeros((2, 30))
    to_normal_scores(ranks, probits(), found)
    np.testing.assert_allclose(stats.norm.cdf(found), share, atol=2e-4)  # the table's half step
    to_percentiles(ranks, np.array([1.0, -1.0]), found)
    z = (overall - share) / np.sqrt(share * (1 - share) / ranks.size)
    expected = share + 0.499 * z / np.hypot(1, z) / ranks.size
    np.testing.assert_allclose(found, [expected[0], 1 - expected[1]])
