"""A result as a table."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from .._engine.public import public
from .rows import stacked, tabulate


@public
def table(
    result: xr.Dataset | xr.DataTree, variables: str | Sequence[str] | None = None
) -> pd.DataFrame:
    r"""Put a result in a table for a report, with its flags by name.

    There is a row for each cell with data and each level, lag or other setting. A lazy result is
    computed.

    Parameters
    ----------
    result : Dataset or DataTree
        From any function; lazy, in memory or stored.
    variables : str or list, optional
        Those to show, each with its limits or else its standard error. By default they are those
        that have limits, with any test. Failing that, they are those with an error, or all.

    Returns
    -------
    pandas.DataFrame
        The labels, the estimates, and ``warnings``, the names of the flags that warn. A result of
        a Dataset adds the column ``series``, and a tree ``node``. The units are in
        ``attrs["units"]``.

    Examples
    --------
    >>> import numpy as np
    >>> from xr_extremal import simulate
    >>> fit = np.log(simulate.max_ar(14_610, theta=0.5)).extremal.gev(return_periods=[10, 50])
    >>> list(fit.extremal.table())[-4:]
    ['return_level', 'return_level_lower', 'return_level_upper', 'warnings']
    """
    names = [variables] if isinstance(variables, str) else variables
    if isinstance(result, xr.Dataset):
        return tabulate(result, names)
    if not isinstance(result, xr.DataTree):
        raise TypeError(
            f"table needs the Dataset from a function such as fit, gev or gpd, not a "
            f"{type(result).__name__}, which has no limits or flags. For one variable, use "
            "to_dataframe()."
        )
    nodes = {path: node.to_dataset() for path, node in result.subtree_with_keys if node.data_vars}
    if not nodes:
        raise ValueError("No node of the tree holds a result.")
    return stacked({path: tabulate(node, names) for path, node in nodes.items()}, "node")
