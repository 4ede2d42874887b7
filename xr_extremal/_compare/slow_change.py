"""The error of a change in θ, where a jackknife has widened that of either result."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .differences import student_limit, student_pvalue


class SideError(NamedTuple):
    se: xr.Variable | None
    slow_df: xr.Variable | None  # positive in the cells whose se is widened


def allow_for_slow_variability(
    usual: dict[str, xr.Variable], errors: list[SideError], confidence: float
) -> dict[str, xr.Variable]:
    """A widened error rests on few stretches, so take Student's t with Satterthwaite's df."""
    variances, spreads = [], []
    for se, slow_df in errors:
        assert se is not None
        variances.append(se**2)
        spreads.append(0 * se if slow_df is None else se**4 / slow_df.where(slow_df > 0, np.inf))
    spread = spreads[0] + spreads[1]
    df = (variances[0] + variances[1]) ** 2 / spread.where(spread > 0)
    slow = (spread > 0) & usual["pvalue"].notnull()
    change, se = usual["difference"], usual["se"]
    reach = student_limit(confidence, df) * se
    wider = {"lower": change - reach, "upper": change + reach}
    wider["pvalue"] = student_pvalue(change / se, df)
    return usual | {name: usual[name].where(~slow, new) for name, new in wider.items()}
