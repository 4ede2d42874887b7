"""Results that were joined or altered before they are read again."""

import warnings

import pytest
import xarray as xr

from tests.helpers import dated, doubtful
from xr_extremal import ExtremalWarning

ALTERED = "do not give the levels"


@doubtful
@pytest.mark.parametrize("asked", [{"return_periods": [10, 50]}, {"values": 6.0}])
@pytest.mark.parametrize("other", ["tail", "block"])
def test_a_fit_that_is_joined_to_one_with_other_settings_warns(other, asked):
    data = dated(7305)
    unlike = (12 - data).extremal.gev(tail="lower", **asked)
    if other == "block":
        unlike = data.extremal.gev(block=30, **asked)
    joined = xr.concat([data.extremal.gev(**asked), unlike], "fit", data_vars="all")
    with pytest.warns(ExtremalWarning, match=ALTERED):
        joined.extremal.return_level(20)


@doubtful
@pytest.mark.parametrize("asked", [{"return_periods": [2, 100]}, {"values": [0.0, 7.0, 99.0]}])
@pytest.mark.parametrize(
    ("function", "how"),
    [
        ("gev", {"covariates": "time"}),
        ("gev", {"block": [20, 40], "method": "sliding", "convention": "recurrence"}),
        ("gpd", {"threshold_quantile": 0.95}),
        ("gpd", {"peaks_per_year": 4}),
    ],
)
def test_like_fits_in_single_precision_are_read_as_each_alone(function, how, asked):
    fits = [getattr(dated(7305, seed=seed).extremal, function)(**how, **asked) for seed in (0, 1)]
    joined = xr.concat(fits, "member", data_vars="all").astype("float32")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", f".*{ALTERED}")
        found = joined.extremal.return_level(20).isel(member=1)
    xr.testing.assert_allclose(found, fits[1].extremal.return_level(20), rtol=1e-5)


@doubtful
@pytest.mark.parametrize("question", ["return_level", "return_period"])
def test_a_result_without_parameters_is_refused_as_such(question):
    data = dated(7305)
    for result in (data.extremal.fit(block=20), data.extremal.gev(return_periods=5)[["flag"]]):
        with pytest.raises(ValueError, match="no parameters of gev or gpd"):
            getattr(result.extremal, question)(20)
