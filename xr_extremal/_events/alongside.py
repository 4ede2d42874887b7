"""How high a second series went near each event's peak."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._engine.model import Batch
from .._engine.second_series import SecondLoader
from .._flags import Flag
from .._stats.exceedances import step_numbers


@dataclass(frozen=True)
class Alongside:
    loader: SecondLoader
    windows: tuple[int, ...]  # in steps, to either side
    steps_after: Ints  # for each step of the second series, since the data's last row

    def highest(self, batch: Batch, row: Ints, peak: Ints) -> tuple[list[Floats], Ints]:
        """For each window, the highest value near each peak; and a flag for the rows."""
        series, status = self.loader.load(batch)
        n_steps = series.shape[1]
        last_row = np.cumsum(self.steps_after == 0) - 1
        step = step_numbers(batch.layout, last_row) + self.steps_after
        peak_step = step_numbers(batch.layout, peak)
        values = np.append(series, np.nan)  # so that a window may end with the last step
        origin = row % len(series) * n_steps  # one series may stand for all rows

        def within(window: int) -> Floats:
            first = np.searchsorted(step, peak_step - window)
            after = np.searchsorted(step, peak_step + window, side="right")
            edges = np.column_stack([origin + first, origin + after]).ravel()
            return np.fmax.reduceat(values, edges)[::2]

        # The events themselves stand, whatever the second series lacks.
        flag = np.where(status & (Flag.NO_DATA | Flag.MISSING) > 0, Flag.MISSING, 0)
        return [within(window) for window in self.windows], flag | status & Flag.INVALID_VALUES
