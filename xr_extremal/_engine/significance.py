"""Which cells of a map are significant, with the false discovery rate under control."""

from collections.abc import Collection, Hashable
from functools import partial

import numpy as np
import xarray as xr

from .._arrays import Floats, Mask
from .chunks import map_whole
from .model import Finish
from .options import Options


def significant(pvalue: xr.DataArray, fdr: float, settings: Collection[Hashable]) -> xr.Variable:
    """Benjamini and Hochberg's rule over all cells, for each value of the ``settings``."""
    cells = [dim for dim in pvalue.dims if dim not in settings]
    found = map_whole(
        partial(_discoveries, fdr=fdr, n_axes=len(cells)), pvalue.variable, cells, bool
    )
    found.attrs = {key: value for key, value in pvalue.attrs.items() if key != "units"}
    found.attrs["long_name"] = f"significant at a false discovery rate of {fdr:g}"
    found.encoding = dict(pvalue.encoding)
    return found


def _discoveries(pvalues: Floats, fdr: float, n_axes: int) -> Mask:
    outer = np.shape(pvalues)[: np.ndim(pvalues) - n_axes]
    maps = np.reshape(pvalues, (*outer, np.prod(np.shape(pvalues)[len(outer) :], dtype=int)))
    ordered, n = np.sort(maps, axis=-1), np.maximum((maps == maps).sum(-1, keepdims=True), 1)
    passing = ordered <= fdr * np.arange(1, maps.shape[-1] + 1) / n
    cut = np.max(ordered, axis=-1, where=passing, initial=-1.0, keepdims=True)
    return (maps <= cut).reshape(np.shape(pvalues))


def with_significance(fdr: float | None, options: Options) -> Finish | None:
    """The last step of a plan with a ``pvalue``. Each value of a list makes a map of its own."""
    if fdr is None:
        return None
    lists = options.together.coords
    return lambda result, _: result.assign(significant=significant(result["pvalue"], fdr, lists))
