"""What each release gave, and what it stored, still holds."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xr_extremal
from tests.helpers import doubtful
from tests.released import calls as first
from tests.released import calls_0_2_0 as second
from tests.released.calls import HERE, stored_grid
from tests.released.corrections import corrected

RELEASES = {"0.1.0": (first, "results.json"), "0.2.0": (second, "results_0_2_0.json")}
RECORDED = {
    (version, label): result
    for version, (_, file) in RELEASES.items()
    for label, result in json.loads((HERE / file).read_text()).items()
}
with xr.set_options(keep_attrs=True):  # as in the xarray that built the recorded inputs
    CALLS = {"0.2.0": dict(second.calls())}
CALLS["0.1.0"] = dict(first.calls())
FLAG_BITS = {"0.1.0": 2**13 - 1, "0.2.0": 2**19 - 1}


@doubtful
@pytest.mark.parametrize(("version", "label"), RECORDED)
def test_released_calls_give_the_same_results(version, label):
    found = RELEASES[version][0].summary(CALLS[version][label]())
    recorded = RECORDED[version, label]
    assert recorded["settings"].items() <= found["settings"].items()
    assert [name for name in found["variables"] if name in recorded["variables"]] == list(
        recorded["variables"]
    )
    for name, (dims, units, expected) in recorded["variables"].items():
        assert found["variables"][name][:2] == [dims, units]
        values = found["variables"][name][2]
        if name in corrected(label):
            np.testing.assert_array_equal(np.isnan(values), np.isnan(expected), name)
            continue
        if name == "flag":
            values = np.array(values, int) & FLAG_BITS[version]
        if expected and isinstance(expected[0], str):
            assert values == expected
            continue
        # Iterative fits stop within about 1e-7 of their optimum.
        rtol = 1e-9 if name in ("theta", "se") and "gomes" not in label else 1e-6
        np.testing.assert_allclose(values, expected, rtol, err_msg=name)


@doubtful
@pytest.mark.parametrize(
    ("name", "variable", "repeat"),
    [
        ("fit.nc", "marginal_quantile", lambda x: x.extremal.fit(20, quantiles=[0.999])),
        ("fit.zarr", "theta", lambda x: x.extremal.fit(20)),
        ("gev.nc", "return_level", lambda x: x.extremal.gev(return_periods=[50])),
        *((f"{name}_0_2_0.nc", *stored) for name, stored in second.STORED.items()),
        ("gpd_0_2_0.zarr", *second.STORED["gpd"]),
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


@doubtful
def test_a_stored_stationarize_result_serves_every_function():
    stored = xr.load_dataarray(HERE / "stationarized_0_2_0.nc")
    fresh = second.stored_series().extremal.stationarize()
    np.testing.assert_allclose(stored, fresh, rtol=1e-6)
    for function, arguments in [
        ("fit", {"block": "auto", "extrapolate": True}),
        ("theta_trend", {"block": 10, "periods": 3}),
        ("gev", {}),
        ("gpd", {"threshold": 0.95}),
        ("clusters", {"threshold": 0.95}),
        ("events", {"threshold": 0.95, "largest": 2}),
    ]:
        old, new = (getattr(xr_extremal, function)(x, **arguments) for x in (stored, fresh))
        xr.testing.assert_allclose(old.reset_coords(drop=True), new.reset_coords(drop=True))
