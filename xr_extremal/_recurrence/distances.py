"""Distances between whole fields, a strip of the matrix at a time.

‖x − y‖² = ‖x‖² + ‖y‖² − 2 x·y, so matrix products do nearly all the work. Arrays here are NumPy's
or dask's, with the axes (record, state, cell). Each record is treated on its own.
"""

import math
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats
from .._engine.chunks import rechunk
from .._engine.values import undeclared_fill

_STRIP_VALUES = 1 << 24
_BLOCK_VALUES = 1 << 22
_MOST_ROWS = 1024  # enough for BLAS to reach its full speed
_PRODUCT_ERROR = 1e-12  # relative to ‖x‖², with room to spare

Dims = Sequence[Hashable]


class Points(NamedTuple):
    """States as centred, weighted vectors. A cell that is not used holds 0."""

    vectors: Any
    norms: Any  # ‖x‖², which is NaN if a cell is missing
    lacking: Any  # the share of the cells in use that are missing


class Strip(NamedTuple):
    """A few states of one record, and all the steps among which their neighbours are sought."""

    products: Floats  # (state, step)
    norms: Floats
    lacking: Floats
    rounding: Floats  # the error of each state's squared distances
    step_norms: Floats
    step_lacking: Floats


class Arrangement(NamedTuple):
    """The dimensions that make up each axis."""

    records: Dims
    states: Dims
    time: Hashable  # of the reference
    cells: Dims
    sizes: dict[Hashable, int]  # of the data
    n_steps: int

    def size(self, dims: Dims) -> int:
        return math.prod(self.sizes[dim] for dim in dims)

    @property
    def strip_rows(self) -> int:
        return max(1, min(_MOST_ROWS, _STRIP_VALUES // self.n_steps))


def map_strips(
    function: Callable[[Strip], Floats],
    width: int,
    data: xr.Variable,
    reference: xr.Variable | None,
    weights: xr.Variable,
    shape: Arrangement,
) -> Any:
    """Gather the ``width`` numbers that the function gives for each state, by (record, state)."""
    lazy = any(x is not None and x.chunks is not None for x in (data, reference, weights))
    x = y = _cleaned(data, _as_blocks(data, shape.states, shape, lazy))
    if reference is not None:
        y = _cleaned(reference, _as_blocks(reference, [shape.time], shape, lazy))
    w = _as_blocks(weights, [], shape, lazy)

    # Without centring, pressures near 1e5 would lose their digits in the subtraction above.
    count = (~np.isnan(y)).sum(1, keepdims=True)
    centre = np.nansum(y, 1, np.float64, keepdims=True) / np.maximum(count, 1)
    used = (count > 0) & (w > 0) & np.isfinite(w)
    if reference is not None:
        used = used & (~np.isnan(x)).any(1, keepdims=True)
    w = np.where(used, w, 0).astype(np.float64)
    if lazy:
        w = _after_all_cells(w)

    states = _points(x, centre, w)
    steps = states if reference is None else _points(y, centre, w)
    rounding = _PRODUCT_ERROR * states.norms
    if reference is not None and reference.dtype != data.dtype:
        # A float32 copy of a float64 state is still that state.
        precision = max(_precision(data), _precision(reference))
        rounding = rounding + precision**2 * ((w * centre**2).sum(-1) + states.norms)
    run = _lazy_strips if lazy else _eager_strips
    return run(function, width, states, rounding, steps, shape.strip_rows)


def _precision(values: xr.Variable) -> float:
    return float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0


def _as_blocks(values: xr.Variable, states: Dims, shape: Arrangement, lazy: bool) -> Any:
    """The array by (record, state, cell), in blocks of even size if it is lazy."""
    sizes = {dim: shape.sizes[dim] for dim in (*shape.records, *shape.cells)}
    values = values.set_dims(sizes | {dim: values.sizes[dim] for dim in states})
    values = values.transpose(*shape.records, *states, *shape.cells)
    flat = (shape.size(shape.records), math.prod(values.sizes[dim] for dim in states), -1)
    if not lazy:
        return values.values.reshape(flat)
    cells = _whole_last([values.sizes[dim] for dim in shape.cells], _BLOCK_VALUES // _MOST_ROWS)
    rows = shape.strip_rows
    if rows < _MOST_ROWS:  # a long record has thin strips, and would have too many small tiles
        rows *= max(1, _BLOCK_VALUES // math.prod(cells) // rows)
    own = [rows] if len(states) == 1 else _whole_last([values.sizes[dim] for dim in states], rows)
    chunks = (*(1 for _ in shape.records), *own, *cells)
    return rechunk(values, chunks).data.reshape(flat)


def _whole_last(sizes: list[int], most: int) -> list[int]:
    """Chunks of at most this many values, which stay as they are when the axes are merged."""
    chunks = []
    for size in reversed(sizes):
        chunks.append(math.ceil(size / math.ceil(size / most)))
        most = max(1, most // size)
    return chunks[::-1]


def _by_block(function: Callable[..., Any], dtype: Any, *arrays: Any, **keywords: Any) -> Any:
    if isinstance(arrays[0], np.ndarray):
        return function(*arrays, **keywords)
    first, *others = arrays
    others = [other.rechunk({2: first.chunks[2]}) for other in others]
    return first.map_blocks(function, *others, meta=np.empty((0, 0, 0), dtype), **keywords)


def _cleaned(source: xr.Variable, values: Any) -> Any:
    dtype = np.promote_types(values.dtype, np.float32)
    return _by_block(_without_invalid, dtype, values, fill=undeclared_fill(source))


def _without_invalid(block: NDArray[Any], fill: tuple[float, float]) -> NDArray[Any]:
    values = np.ma.filled(block.astype(np.promote_types(block.dtype, "f4"), copy=False), np.nan)
    invalid = np.isinf(values) | ((values >= fill[0]) & (values <= fill[1]))
    return np.where(invalid, np.nan, values) if invalid.any() else values


def _after_all_cells(weights: Any) -> Any:
    """Pass through one task, so that no product starts before all the data has been read.

    A cluster runs whatever is ready. It would otherwise multiply the first cells of every strip,
    and so hold the whole matrix, before it finished any.
    """
    return weights.rechunk({2: -1}).map_blocks(np.copy)


def _points(values: Any, centre: Any, weights: Any) -> Points:
    vectors = _by_block(_centred, np.float64, values, centre, weights)
    n_used = (weights > 0).sum(-1)
    lacking = np.where(n_used > 0, np.isnan(vectors).sum(-1) / np.maximum(n_used, 1), 1)
    return Points(vectors, np.einsum("rsc,rsc->rs", vectors, vectors), lacking)


def _centred(block: NDArray[Any], centre: Floats, weights: Floats) -> Floats:
    vectors = np.subtract(block, centre, dtype=np.float64, order="C")
    vectors *= np.sqrt(weights)
    np.copyto(vectors, 0, where=weights == 0)
    return vectors


def _eager_strips(
    function: Callable[[Strip], Floats], width: int, x: Points, rounding: Any, y: Points, rows: int
) -> Floats:
    out = np.empty((*x.norms.shape, width))
    products = np.empty((min(rows, x.norms.shape[1]), y.norms.shape[1]))
    for record in range(len(out)):
        for first in range(0, out.shape[1], rows):
            at = (record, slice(first, first + rows))
            with np.errstate(all="ignore"):
                part = np.matmul(x.vectors[at], y.vectors[record].T, out=products[: len(out[at])])
            own = (x.norms[at], x.lacking[at], rounding[at])
            out[at] = function(Strip(part, *own, y.norms[record], y.lacking[record]))
    return out


def _lazy_strips(
    function: Callable[[Strip], Floats], width: int, x: Points, rounding: Any, y: Points, rows: int
) -> Any:
    import dask.array

    vectors, *own = (part.rechunk({1: rows}, method="tasks") for part in (*x, rounding))
    with warnings.catch_warnings():  # of many tiles, which are meant
        warnings.simplefilter("ignore", dask.array.PerformanceWarning)
        arguments = [dask.array.matmul(vectors, y.vectors.swapaxes(1, 2)), "rst"]
    for part in own:
        arguments += [part, "rs"]
    for part in (y.norms, y.lacking):
        arguments += [part, "rt"]
    numbers = dask.array.blockwise(
        partial(_one_strip, function),
        "rsw",
        *arguments,
        new_axes={"w": width},
        concatenate=True,
        meta=np.empty((0, 0, 0)),
    )
    return numbers.rechunk({1: -1}, method="tasks")


def _one_strip(function: Callable[[Strip], Floats], *parts: Floats) -> Floats:
    return function(Strip(*(part[0] for part in parts)))[None]
