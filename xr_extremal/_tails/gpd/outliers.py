"""Can the other excesses explain the largest one?"""

import numpy as np

from ..._arrays import Ints
from ..outliers import REFIT_PRIOR, find_suspects, judge
from .fit import GpdFit, fit_gpd


def outlier_among_excesses(fit: GpdFit) -> Ints:
    """The excesses of one cluster count as independent chances, which errs towards silence."""
    suspects, n_rows = find_suspects(fit.values), len(fit.values)
    if not (row := suspects.row).size:
        return np.zeros(n_rows, np.int64)
    others = np.sort(suspects.others, axis=1)  # puts NaN last
    refit = fit_gpd(others, np.zeros(row.size), fit.n_values[row], REFIT_PRIOR)
    return judge(suspects, refit, fit.size[row].astype(np.float64), n_rows)
