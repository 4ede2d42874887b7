"""The marks on maps of each year's events."""

import numpy as np
import pytest

from tests.helpers import doubtful, grid

pytestmark = [pytest.mark.usefixtures("close_figures"), doubtful]


def marks(yearly, year, variable):
    """The number of cells with each label."""
    panels = yearly.sel(time=[f"{year}-01-01"]).extremal.plot.map(variable, col="time")
    return {one.get_label(): len(one.get_offsets()) for one in panels.axs[0, 0].collections[1:]}


@pytest.mark.parametrize("variable", ["max_duration", "n_steps"])
def test_a_year_without_events_or_data_is_no_failed_fit(variable):
    data = grid(3653).isel(lat=[0, 1], lon=[0, 1])
    year = data.time.dt.year
    data = data.where(year != 1982, data.clip(max=2)).where(year != 1984)
    data = data.where((year != 1986) | (data.time.dt.month == 1))  # which flags every cell
    data.loc[{"lat": data.lat[0], "lon": data.lon[0]}] = 1.0
    yearly = data.extremal.clusters(threshold=3.0, freq="YS")
    yearly["time"] = np.datetime_as_string(yearly.time, "D")
    assert marks(yearly, 1981, variable) == {"FRAGMENTED": 3, "fit failed": 1}
    assert marks(yearly, 1982, variable) == {"FRAGMENTED": 3, "fit failed": 1}
    assert marks(yearly, 1984, variable) == {"fit failed": 1}
