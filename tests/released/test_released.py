"""What each release gave, and what it stored, still holds."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xr_extremal
from tests.helpers import doubtful
from tests.index.slow_theta import no_jackknife
from tests.released import calls as first
from tests.released import calls_0_2_0 as second
from tests.released import calls_0_3_0 as third
from tests.released.calls import HERE, stored_grid
from tests.released.corrections import FROM_BLOCKS, GAINED_ERRORS, corrected

RELEASES = {
    "0.1.0": (first, "results.json"),
    "0.2.0": (second, "results_0_2_0.json"),
    "0.3.0": (third, "results_0_3_0.json"),
}
RECORDED = {
    (version, label): result
    for version, (_, file) in RELEASES.items()
    for label, result in json.loads((HERE / file).read_text()).items()
}
with xr.set_options(keep_attrs=True):  # as in the xarray that built the recorded inputs
    CALLS = {"0.2.0": dict(second.calls())}
CALLS["0.1.0"] = dict(first.calls())
CALLS["0.3.0"] = dict(third.calls())
FLAG_BITS = {"0.1.0": 2**13 - 1, "0.2.0": 2**19 - 1, "0.3.0": 2**22 - 1}
SIGNATURES = json.loads((HERE / "signatures_0_3_0.json").read_text())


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
        if name.endswith("_se") and re.search(GAINED_ERRORS, label):
            assert np.isnan(expected).all() and np.isfinite(values).all()
            continue
        if name in corrected(version, label):
            np.testing.assert_array_equal(pd.isna(values), pd.isna(expected), name)
            continue
        if name.endswith("flag"):
            values = np.array(values, int) & FLAG_BITS[version]
        if expected and isinstance(expected[0], str):
            assert values == expected
            continue
        # Iterative fits stop within about 1e-7 of their optimum.
        rtol = 1e-9 if name in ("theta", "se") and "gomes" not in label else 1e-6
        np.testing.assert_allclose(values, expected, rtol, err_msg=name)


@doubtful
@no_jackknife()
@pytest.mark.parametrize(
    "label", [label for label in CALLS["0.1.0"] if re.match(f"holes{FROM_BLOCKS}", label)]
)
def test_the_influence_terms_give_the_released_errors(label):
    found = first.summary(CALLS["0.1.0"][label]())["variables"]
    expected = RECORDED["0.1.0", label]["variables"]
    np.testing.assert_allclose(found["se"][2], expected["se"][2], 1e-9)


@doubtful
@pytest.mark.parametrize(
    ("name", "variable", "repeat"),
    [
        ("fit.nc", "marginal_quantile", lambda x: x.extremal.fit(20, quantiles=[0.999])),
        ("fit.zarr", "theta", lambda x: x.extremal.fit(20)),
        ("gev.nc", "return_level", lambda x: x.extremal.gev(return_periods=[50])),
        *((f"{name}_0_2_0.nc", *stored) for name, stored in second.STORED.items()),
        ("gpd_0_2_0.zarr", *second.STORED["gpd"]),
        *((f"{name}_0_3_0.nc", *stored) for name, stored in third.STORED.items()),
    ],
)
def test_stored_results_can_be_compared_and_drawn(name, variable, repeat):
    options = {"consolidated": False} if name.endswith("zarr") else {}
    with xr.open_dataset(HERE / name, chunks={}, **options) as stored:
        new = repeat(stored_grid(1))
        expected = xr_extremal.compare(repeat(stored_grid(0)), new, variable)
        found = xr_extremal.compare(stored, new, variable).compute()
        same = [key for key in expected if key != "flag"]
        if name.startswith(("fit", "trend")):  # whose errors a jackknife now widens
            same, se = ["difference"], f"{variable}_se" if f"{variable}_se" in new else "se"
            np.testing.assert_allclose(found.se, np.hypot(stored[se], new[se]))
            np.testing.assert_array_equal(found.pvalue.isnull(), expected.pvalue.isnull())
        xr.testing.assert_allclose(found[same], expected[same], rtol=1e-4)
        mesh = stored.extremal.plot.map(variable=variable, ax=Figure().add_subplot())
        np.testing.assert_array_equal(
            np.sort(mesh.get_array(), None), np.sort(stored[variable], None)
        )


@doubtful
@pytest.mark.parametrize(("release", "name"), [(second, "0_2_0"), (third, "0_3_0")])
def test_a_stored_stationarize_result_serves_every_function(release, name):
    stored = xr.load_dataarray(HERE / f"stationarized_{name}.nc")
    fresh = release.stored_series().extremal.stationarize()
    np.testing.assert_allclose(stored, fresh, rtol=1e-6)
    then = {"covariates": "time", "counterfactual": {"time": 1980}}
    for function, arguments in [
        ("theta", {"block": 20}),
        ("se", {"block": 20}),
        ("fit", {"block": "auto", "extrapolate": True}),
        ("marginal_quantile", {"q": 0.99, "block": 20}),
        ("theta_trend", {"block": 10, "periods": 3}),
        ("gev", {}),
        ("gpd", {"threshold": 0.95}),
        ("return_level", {"return_periods": 5}),
        ("return_period", {"values": 0.99}),
        ("attribution", {"return_period": 5, **then}),
        ("clusters", {"threshold": 0.95}),
        ("events", {"threshold": 0.95, "largest": 2}),
        ("climatology", {}),
        ("recurrence", {"over": ["lat", "lon"]}),
        ("stationarize", {}),
        ("deseasonalize", {}),
    ]:
        old, new = (getattr(xr_extremal, function)(x, **arguments) for x in (stored, fresh))
        xr.testing.assert_allclose(old.reset_coords(drop=True), new.reset_coords(drop=True))


@doubtful
@pytest.mark.parametrize(("suffix", "options"), [("nc", {}), ("zarr", {"consolidated": False})])
def test_a_stored_stationarize_result_passes_its_flags_on_and_can_be_drawn(suffix, options):
    stored = xr.load_dataarray(HERE / f"stationarized_0_3_0.{suffix}", **options).squeeze("lat")
    flags = stored.extremal.clusters(threshold=0.95).flag
    assert list(flags & xr_extremal.Flag.HEAVY_TIES > 0) == [False, True]
    ax = Figure().add_subplot()
    stored.isel(lon=0).extremal.plot.block_size([10, 20], ax=ax)
    expected = stored.isel(lon=0).extremal.theta([10, 20])
    assert any(np.array_equal(line.get_ydata(), expected) for line in ax.lines)


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_signatures_hold(name):
    """New parameters may be added, where they move no argument that is given by position."""
    recorded, found = SIGNATURES[name], third.signatures()[name]
    assert [parameter for parameter in found if parameter in recorded] == recorded
    by_position = [parameter for parameter in recorded if "POSITIONAL" in parameter[1]]
    assert found[: len(by_position)] == by_position
