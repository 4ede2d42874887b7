"""What holds for every function and estimator, on records with gaps."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_extremal
from tests.helpers import doubtful
from xr_extremal import Flag, simulate

pytestmark = [doubtful, pytest.mark.slow]
BLOCKS = {"block": 20, "max_missing": 0.2}
FEW = {"n_resamples": 12}
THRESHOLDS = ("intervals", "runs", "kgaps", "dgaps", "iwls")
CALLS = [
    ("fit", {**BLOCKS, "quantiles": [0.99, 0.999], "level": 0.8}),
    ("fit", {**BLOCKS, "method": "disjoint", "uncertainty": "bootstrap", **FEW}),
    ("fit", {**BLOCKS, "uncertainty": "sandwich", "estimator": "berghaus-bucher"}),
    ("fit", {**BLOCKS, "extrapolate": True, "block": [12, 20]}),
    ("fit", {"block": "auto"}),
    ("fit", {"block": "auto", "extrapolate": True}),
    *(("fit", {**BLOCKS, "estimator": name, **FEW}) for name in ("blocks", "ratio", "gomes")),
    ("fit", {**BLOCKS, "estimator": "blocks", "threshold": 3.0, **FEW}),
    ("fit", {**BLOCKS, "estimator": "ancona-tawn"}),
    *(
        ("fit", {"estimator": name, "threshold": 2.5, "uncertainty": "influence"})
        for name in THRESHOLDS
    ),
    (
        "fit",
        {"estimator": "kgaps", "threshold_quantile": 0.95, "uncertainty": "bootstrap-se", **FEW},
    ),
    ("theta", BLOCKS),
    ("se", BLOCKS),
    ("marginal_quantile", {"q": 0.999, **BLOCKS}),
    ("marginal_quantile", {"q": 0.999, "threshold_quantile": 0.95}),
    ("gev", {**BLOCKS, "marginal": True, "return_periods": 20}),
    ("gev", {"return_periods": [5], "values": [6.0], "shape_prior": (0, 0.2)}),
    (
        "gev",
        {
            "covariates": "time",
            "vary": ["loc", "scale"],
            "return_periods": 5,
            "block": 90,
            "max_missing": 0.2,
        },
    ),
    ("return_level", {"return_periods": 10, "threshold": 3.0}),
    ("return_period", {"values": 7.0}),
    ("gpd", {"threshold_quantile": 0.95, "quantiles": 0.999, "return_periods": 20, "values": 7.0}),
    (
        "gpd",
        {"threshold": 3.0, "decluster": True, "run": 2, "quantiles": 0.999, "return_periods": 20},
    ),
    ("clusters", {"threshold": 3.0, "run": 2}),
    ("events", {"threshold": 3.0, "run": 2, "largest": 5, "min_duration": 2}),
    ("theta_trend", {**BLOCKS, "periods": 4}),
    ("fit", {**BLOCKS, "block": [10, 20], "uncertainty": "sandwich"}),
    ("gev", {"shape": 0, "return_periods": 20}),
    ("gev", {"estimator": "lmoments", "return_periods": 20}),
    ("gpd", {"peaks_per_year": 6, "return_periods": 10}),
    ("gpd", {"threshold_quantile": 0.95, "quantiles": 0.999, "covariates": "time"}),
    ("return_level", {"return_periods": 1, "peaks_per_year": 6, "convention": "recurrence"}),
    ("events", {"threshold": 3.0, "join": 2, "relative_to": 0.0, "largest": 5}),
    ("clusters", {"threshold": 3.0, "min_duration": 2, "join": 2, "freq": "YS"}),
    ("attribution", {"value": 5.0, "covariates": "time", "counterfactual": {"time": 1980}}),
]
GAUGE = {"other": simulate.max_ar(4300, seed=99).reset_coords(drop=True), "other_tail": "upper"}
CALLS += [
    ("extremogram", {"lags": [1, 2, 9]}),
    ("tail_dependence", {**GAUGE, "lags": [-1, 0], "threshold": 2.5}),
    ("bunching", {"window": [10, 20], "threshold": 3.0, "run": 2}),
    ("events", {"threshold": 3.0, "largest": 5, "alongside": GAUGE["other"], "window": 1}),
]
POOLED = [
    ("tail_dependence", GAUGE),
    ("bunching", {"window": 10}),
    ("fit", {**BLOCKS, "extrapolate": True, "quantiles": 0.999}),
    ("fit", {**BLOCKS, "estimator": "ratio", **FEW}),
    ("fit", {"estimator": "kgaps", "threshold": 2.5}),
    ("gev", {"return_periods": 20, "covariates": "time"}),
    ("gpd", {"threshold": 3.0, "return_periods": 20}),
    ("theta_trend", {**BLOCKS, "periods": 4}),
]
CALLS += [(name, {**arguments, "pool": "member"}) for name, arguments in POOLED]
CALLS += [("regional_shape", {"over": "member", "radius": 2})]
CALLS += [("idf", {"durations": [1, 2, 3], "max_missing": 0.2, "shape_prior": (0, 0.2)})]
every_call = pytest.mark.parametrize(
    ("function", "arguments"), CALLS, ids=[f"{i}-{name}" for i, (name, _) in enumerate(CALLS)]
)
NEGATED = (
    "threshold",
    "loc",
    "marginal_loc",
    "loc_slope",
    "peak",
    "marginal_quantile",
    "return_level",
    "event",
    "intensity_change",
    "max_intensity",
    "mean_intensity",
    "cumulative_intensity",
)
few_records = settings(max_examples=3)
seeds = st.integers(0, 10**6)


def has_members(arguments):
    return "pool" in arguments or "over" in arguments


def record(seed, pooled):
    """Four cells whose gaps differ, on an axis with a jump."""
    sizes = {"cell": 4, "member": 2} if pooled else {"cell": 4}
    data = np.log(simulate.max_ar(4400, sizes=sizes, seed=seed)).reset_coords(drop=True)
    rng = np.random.default_rng(seed)
    data = data.where(
        rng.random(data.shape) >= np.reshape([0, 0.02, 0.005, 0], (4,) + (1,) * pooled)
    )
    data[rng.integers(3500, 4300) :, 2] = np.nan
    data[:, 3] = np.round(4 * data[:, 3]) / 4
    return data.isel(time=np.r_[:1000, 1010:4400]).rename("x")


def run(function, data, arguments):
    result = getattr(xr_extremal, function)(data, **arguments)
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


@every_call
@few_records
@given(seed=seeds)
def test_the_lower_tail_mirrors_the_upper(function, arguments, seed):
    if function == "idf":
        pytest.skip("design rainfall has no lower tail")
    data, turned = record(seed, has_members(arguments)), dict(arguments, tail="lower")
    for name in arguments.keys() & {"threshold", "value", "values"}:
        turned[name] = -np.array(arguments[name])
    for name in arguments.keys() & {"q", "quantiles", "threshold_quantile"}:
        turned[name] = 1 - np.array(arguments[name])
    upper, lower = run(function, data, arguments), run(function, -data, turned)
    assert list(upper) == list(lower)
    for name, found in lower.data_vars.items():
        family, _, side = name.rpartition("_")
        expected = -upper[name] if name in NEGATED else upper[name]
        if family in NEGATED and side in ("lower", "upper"):
            expected = -upper[f"{family}_{'upper' if side == 'lower' else 'lower'}"]
        if found.dtype.kind == "f":
            np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=name)
        else:
            np.testing.assert_array_equal(found, expected, err_msg=name)
    assert next(iter(upper.data_vars.values())).notnull().any()


@every_call
@few_records
@given(seed=seeds)
def test_no_result_depends_on_neighbours_or_chunks(function, arguments, seed):
    data = record(seed, has_members(arguments))
    together = run(function, data, arguments)
    chunks = {
        dim: size
        for dim, size in {"time": 1500, "cell": 1, "member": 1}.items()
        if dim in data.dims
    }
    xr.testing.assert_identical(run(function, data.chunk(chunks), arguments).compute(), together)


@every_call
def test_bad_cells_get_nan_and_a_flag_and_the_call_stays_lazy(function, arguments, no_compute):
    data = record(0, has_members(arguments))
    good = run(function, data, arguments).drop_vars("significant", errors="ignore")
    data[:, 1], data[:, 2], data[3:, 3] = np.nan, 1.0, np.nan
    before = data.copy(deep=True)
    with no_compute():
        lazy = run(function, data.chunk(), arguments)
    result = lazy.compute().drop_vars("significant", errors="ignore")
    xr.testing.assert_identical(result.isel(cell=0), good.isel(cell=0))
    xr.testing.assert_identical(data, before)
    if "flag" in result:
        assert result.flag.isel(cell=1).max() == Flag.NO_DATA
        assert (result.flag.isel(cell=2) & Flag.CONSTANT).all()
        assert (
            (result.flag.isel(cell=3) & ~(Flag.MISSING | Flag.CLIPPED)).all()
            or function == "events"
            or "freq" in arguments
        )
    for name, variable in result.data_vars.items():
        if variable.dtype.kind == "f" and name != "threshold":
            assert variable.isel(cell=[1, 2]).isnull().all(), name


@pytest.mark.parametrize("function", ["stationarize", "deseasonalize"])
@few_records
@given(seed=seeds)
def test_transformations_mirror_and_ignore_neighbours(function, seed):
    data, transform = record(seed, False), getattr(xr_extremal, function)
    data[:, 0] = np.maximum(data[:, 0], 0.5)
    together = transform(data)
    xr.testing.assert_identical(transform(data.chunk(time=1500, cell=1)).compute(), together)
    mirrored = (function == "stationarize") - transform(-data)
    np.testing.assert_allclose(mirrored, together, atol=1e-9)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [call for call in CALLS if call[0] in ("fit", "gev", "gpd", "theta_trend", "idf")],
)
def test_every_interval_follows_the_level(function, arguments):
    data = record(0, has_members(arguments)).isel(cell=0)
    narrow, wide = (run(function, data, arguments | {"level": level}) for level in (0.5, 0.9))
    lower_limits = [name for name in wide if name.endswith("lower")]
    assert lower_limits
    for name in lower_limits:
        upper = name.replace("lower", "upper")
        assert (wide[name] < narrow[name]).all() and (wide[upper] > narrow[upper]).all(), name
