"""Loading cells as clean rows."""

import numpy as np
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
