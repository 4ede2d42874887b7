"""What the first release gave, and what it stored, still holds."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import doubtful
from matplotlib.figure import Figure
from released.calls import HERE, calls, stored_grid, summary

import xr_extremal

RECORDED = json.loads((HERE / "results.json").read_text())
CALLS = dict(calls())
FIRST_FLAGS = 8191


@doubtful
@pytest.mark.parametrize("label", RECORDED)
def test_released_calls_give_the_same_results(label):
    found, recorded = summary(CALLS[label]()), RECORDED[label]
    assert recorded["settings"].items() <= found["settings"].items()
    assert list(found["variables"]) == list(recorded["variables"])
    for name, (dims, units, values) in found["variables"].items():
        assert [dims, units] == recorded["variables"][name][:2]
        if name == "flag":
            values = np.array(values, int) & FIRST_FLAGS
        # Iterative fits stop within about 1e-7 of their optimum.
        rtol = 1e-9 if name in ("theta", "se") and "gomes" not in label else 1e-6
        np.testing.assert_allclose(values, recorded["variables"][name][2], rtol, err_msg=name)


@doubtful
@pytest.mark.parametrize(
    ("name", "variable", "repeat"),
    [
        ("fit.nc", "marginal_quantile", lambda x: x.extremal.fit(20, quantiles=[0.999])),
        ("fit.zarr", "theta", lambda x: x.extremal.fit(20)),
        ("gev.nc", "return_level", lambda x: x.extremal.gev(return_periods=[50])),
    ],
)
def test_stored_results_can_be_compared_and_drawn(name, variable, repeat):
    options = {"consolidated": False} if name.endswith("zarr") else {}
    with xr.open_dataset(HERE / name, chunks={}, **options) as stored:
        new = repeat(stored_grid(1))
        expected = xr_extremal.compare(repeat(stored_grid(0)), new, variable)
        found = xr_extremal.compare(stored, new, variable).compute()
        xr.testing.assert_allclose(found.drop_vars("flag"), expected.drop_vars("flag"), rtol=1e-4)
        mesh = stored.extremal.plot.map(variable=variable, ax=Figure().add_subplot())
        np.testing.assert_array_equal(
            np.sort(mesh.get_array(), None), np.sort(stored[variable], None)
        )
