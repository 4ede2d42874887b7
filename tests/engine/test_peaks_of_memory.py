"""The memory that a call expects for a pool, against its measured peak."""

import tracemalloc

import pytest

import xr_extremal
from tests.helpers import doubtful
from xr_extremal import simulate
from xr_extremal._engine import chunks

CALLS = [
    ("theta", {"block": 20}),
    *(("fit", {"block": block}) for block in (2, 5, 10, 20, 100, "auto")),
    ("fit", {"block": 40, "extrapolate": True}),
    ("fit", {"block": 20, "quantiles": 0.999}),
    ("fit", {"estimator": "kgaps", "threshold_quantile": 0.98}),
    ("theta_trend", {"block": 20}),
    ("gev", {"return_periods": 100}),
    ("gev", {"return_periods": 100, "covariates": "time"}),
    ("gev", {"block": 20}),
    ("gev", {"block": 365, "method": "sliding"}),
    ("gpd", {"threshold_quantile": 0.98, "return_periods": 100}),
    ("gpd", {"peaks_per_year": 4, "return_periods": 100}),
    ("gpd", {"threshold_quantile": 0.98, "covariates": "time"}),
    ("stationarize", {}),
]


@pytest.fixture(scope="module")
def pool():
    data = simulate.gaussian_ar1(7305, 0.7, sizes={"member": 100})
    return data.reset_coords(drop=True).astype("f4")


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize(("name", "keywords"), CALLS, ids=str)
def test_the_estimate_is_above_the_peak_but_not_far(pool, name, keywords, monkeypatch):
    function, expected = getattr(xr_extremal, name), []
    function(pool[:, :3], pool="member", **keywords)  # compiles
    monkeypatch.setattr(
        chunks, "check_in_memory", lambda task, *_: expected.append(task.work_bytes)
    )
    tracemalloc.start()
    try:
        function(pool, pool="member", **keywords)
        peak = tracemalloc.get_traced_memory()[1] / pool.size
    finally:
        tracemalloc.stop()
    assert peak <= expected[0] <= 2.5 * peak
