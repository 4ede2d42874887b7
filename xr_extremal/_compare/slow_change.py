"""The error of a change in θ, where either result shows slow variability."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._index import MOST_COSINES, SHORTFALL
from .differences import student_limit, student_pvalue

_LEAST_WIDENING = SHORTFALL**0.5  # what any error from blocks gets once it is widened
_SLOW_MAP = 0.25  # the share of cells; chance gives about 0.01


class SideError(NamedTuple):
    se: xr.Variable | None
    slow_df: xr.Variable | None  # positive in the cells whose se is widened already


def allow_for_slow_variability(
    usual: dict[str, xr.Variable], errors: list[SideError], confidence: float
) -> tuple[dict[str, xr.Variable], xr.Variable]:
    """Where either side shows it, widen both, and take Student's t with the fewer df.

    Also returns where they were widened.
    """
    variances, dfs = [], []
    for side in errors:
        assert side.se is not None
        df = xr.zeros_like(side.se) if side.slow_df is None else side.slow_df
        variances.append(side.se.where(df > 0, _LEAST_WIDENING * side.se) ** 2)
        dfs.append(df.where(df > 0, np.inf))
    df = dfs[0].where(dfs[0] < dfs[1], dfs[1])
    slow = (df < np.inf) & usual["pvalue"].notnull()
    change, se = usual["difference"], (variances[0] + variances[1]) ** 0.5
    reach = student_limit(confidence, df) * se
    wider = {"se": se, "lower": change - reach, "upper": change + reach}
    wider["pvalue"] = student_pvalue(change / se, df)
    return usual | {name: usual[name].where(~slow, new) for name, new in wider.items()}, slow


def pvalue_on_map(
    arrays: dict[str, xr.Variable], slow: xr.Variable, settings: list[Hashable]
) -> xr.Variable:
    """Where many cells show slow variability, the errors of the others are not exact either."""
    pvalue = arrays["pvalue"]
    cells = [dim for dim in pvalue.dims if dim not in settings]
    many = slow.sum(cells) > _SLOW_MAP * pvalue.notnull().sum(cells)
    cautious = student_pvalue(arrays["difference"] / arrays["se"], MOST_COSINES)
    return pvalue.where(slow | ~many | pvalue.isnull(), cautious)
