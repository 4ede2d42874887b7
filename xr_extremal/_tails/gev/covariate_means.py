"""The covariates' values in each block."""

import numpy as np

from ..._arrays import Floats
from ..._engine.model import Batch
from ..._stats.layout import valid_per_row
from ..._stats.maxima import Maxima


def block_means(batch: Batch, maxima: Maxima) -> tuple[Floats, Floats]:
    """Each covariate's mean in each (row, block), and in each row's last block.

    Only the steps at which the row has a value count, so that masking and selecting agree.
    """
    steps = batch.covariates.transpose(1, 2, 0)
    origin = np.nan_to_num(np.fmax.reduce(steps, axis=1, keepdims=True))  # saves digits
    running = np.zeros((len(steps), steps.shape[1] + 1, steps.shape[2]))
    np.subtract(steps, origin, out=running[:, 1:], where=steps == steps)
    np.cumsum(running, axis=1, out=running)
    own = np.arange(len(maxima.start)) % len(steps)
    total = running[own[:, None], maxima.stop] - running[own[:, None], maxima.start]
    count, used = maxima.stop - maxima.start, maxima.values == maxima.values
    for row in np.flatnonzero(used.any(1) & (valid_per_row(batch.rows) < batch.rows.shape[1])):
        missing = np.flatnonzero(np.isnan(batch.rows[row]))
        lost = np.zeros((missing.size + 1, steps.shape[2]))
        np.nancumsum(steps[own[row], missing] - origin[own[row]], axis=0, out=lost[1:])
        first, stop = np.searchsorted(missing, (maxima.start[row], maxima.stop[row]))
        total[row] -= lost[stop] - lost[first]
        count[row] -= stop - first
    means = origin + np.where(count[..., None] > 0, total, np.nan) / count[..., None]
    time = np.where(used, maxima.start % batch.layout.n_steps, -1)
    last = (time == time.max(1, keepdims=True))[..., None]
    return means, np.where(last, means, 0).cumsum(1)[:, -1] / last.sum(1)
