"""Loading cells as clean rows."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xr_extremal import Flag
from xr_extremal._engine.load import load_rows

FILL = (999.0, 1001.0)


def slow_rows(cells, order, sign):
    values = np.ma.filled(cells.astype(float), np.nan)[..., order].reshape(len(cells), -1)
    invalid = np.isinf(values) | ((values >= FILL[0]) & (values <= FILL[1]))
    rows, flags = np.where(invalid, np.nan, sign * values), []
    for row, bad in zip(rows, invalid, strict=True):
        known = row[~np.isnan(row)]
        flag = Flag.MISSING * (known.size < row.size) | Flag.CONSTANT * (len(set(known)) == 1)
        flags.append((flag if known.size else Flag.NO_DATA) | Flag.INVALID_VALUES * bool(bad.any()))
    return rows, flags


@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(3, 5), (8, 8), (19, 75), (4, 3, 9), (4, 2, 2, 9)]),
    dtype=st.sampled_from(["f4", "f8", ">f4"]),
    sign=st.sampled_from([1.0, -1.0]),
    time_first=st.booleans(),
    shuffled=st.booleans(),
    masked=st.booleans(),
)
def test_rows_and_flags(seed, shape, dtype, sign, time_first, shuffled, masked):
    rng = np.random.default_rng(seed)
    cells = rng.standard_normal(shape)
    cells[0], cells[1] = rng.choice([2.0, np.nan, 1000], 2)
    cells.flat[rng.integers(cells.size, size=4)] = np.nan, np.inf, -np.inf, 1000
    cells = cells.astype(dtype, order="F" if time_first else "C")
    cells = np.ma.array(cells, mask=rng.random(shape) < 0.05) if masked else cells
    order = rng.permutation(shape[-1]) if shuffled else None
    rows, flags = load_rows(cells, order, sign, FILL)
    expected = slow_rows(cells, slice(None) if order is None else order, sign)
    np.testing.assert_array_equal(rows, expected[0])
    np.testing.assert_array_equal(flags, expected[1])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("part", [np.s_[:, 2:9], np.s_[3::2, 1:], np.s_[::-1], np.s_[:, ::2]])
def test_slices_of_an_array_with_time_first(dtype, part):
    cells = np.arange(900, dtype=dtype).reshape(75, 12)[part].T
    np.testing.assert_array_equal(load_rows(cells, None, 1.0, FILL)[0], cells)
    np.testing.assert_array_equal(load_rows(cells[None], None, 1.0, FILL)[0], [cells.ravel()])


def test_one_other_value_after_a_gap_is_not_constant():
    cells = np.array([[2, np.nan, 2, 2], [2, np.nan, 1, np.nan], [2, np.nan, 3, np.nan]])
    flags = load_rows(cells, None, 1.0, FILL)[1]
    assert flags.tolist() == [Flag.MISSING | Flag.CONSTANT, Flag.MISSING, Flag.MISSING]


@pytest.mark.parametrize("pool", [(2000,), (1, 2000), (2, 1000)])
def test_a_pool_is_loaded_without_a_second_copy(pool):
    cells = np.moveaxis(np.ones((1000, 1, *pool), "f4"), 0, -1)
    load_rows(cells[..., :9], None, 1.0, FILL)  # compiling takes memory too
    tracemalloc.start()
    rows, _ = load_rows(cells, np.arange(1000)[::-1], 1.0, FILL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * rows.nbytes
