"""Flags that travel as coordinates, after xarray has averaged or replaced them."""

import warnings

import numpy as np
import pytest
import xarray as xr

from tests.helpers import doubtful
from xr_extremal import ExtremalWarning, Flag, simulate

DRIZZLE = simulate.gaussian_ar1(4383, 0.3, sizes={"cell": 16}).reset_coords(drop=True)
DRIZZLE = DRIZZLE.assign_coords(cell=np.arange(16.0)).rename("pr")
RAIN = DRIZZLE.clip(min=xr.where(DRIZZLE.cell == 0, 0.3, -9))  # the first cell has dry days
TIES = [Flag.HEAVY_TIES] + [0] * 15
either_way = pytest.mark.parametrize("lazy", [False, True])


def percentiles(data, lazy=False, **options):
    return (data.chunk(cell=8) if lazy else data).extremal.stationarize(**options)


def lower_fit(u, **options):
    """With the text of all warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ExtremalWarning)
        fit = u.extremal.fit(20, tail="lower", **options).compute()
    return fit, " ".join(str(one.message) for one in caught)


def ties(fit):
    return (fit.flag.values & Flag.HEAVY_TIES).tolist()


@either_way
@pytest.mark.parametrize("width", [2, 4, 8, 16, "interp"])
def test_averaged_flags_are_not_acted_on(width, lazy):
    u = percentiles(RAIN, lazy)
    u = u.interp(cell=[0.1, 0.5, 0.875]) if width == "interp" else u.coarsen(cell=width).mean()
    fit, said = lower_fit(u)
    xr.testing.assert_equal(fit, lower_fit(u.reset_coords(drop=True))[0])
    assert fit.theta.notnull().all() and "have become floats" in said


def test_padded_flags_still_count():
    fit, said = lower_fit(percentiles(RAIN).reindex(cell=[1.0, 0.0, 99.0]))
    assert ties(fit) == [0, Flag.HEAVY_TIES, 0] and "floats" not in said


@either_way
def test_a_series_that_lost_its_flags_to_a_dataset_is_named(lazy):
    both = percentiles(DRIZZLE, lazy).to_dataset(name="model")
    both["obs"] = percentiles(RAIN, lazy)
    assert "another result" in lower_fit(both.obs[:, :2])[1]
    assert "combined with obs" in lower_fit(both)[1]
    assert "another result" not in lower_fit(both.model)[1]


def test_equal_flags_need_no_warning():
    both = percentiles(RAIN).to_dataset(name="model")
    both["obs"] = percentiles(2 * RAIN, seed=1)
    assert "another result" not in lower_fit(both)[1]
    one = xr.Dataset({"a": RAIN, "b": DRIZZLE}).extremal.stationarize()
    assert "another result" not in lower_fit(one.expand_dims(run=2))[1]


@either_way
def test_concat_does_what_the_manual_says(lazy):
    model, obs = percentiles(DRIZZLE, lazy), percentiles(RAIN, lazy)
    fit, said = lower_fit(xr.concat([model, obs], "source", coords="different", compat="equals"))
    assert ties(fit.isel(source=1)) == TIES and "another result" not in said
    named = ["pr_upper_tail_flag", "pr_lower_tail_flag"]
    fit, _ = lower_fit(xr.concat([model, obs], "source", coords=named, compat="override"))
    assert ties(fit.isel(source=1)) == TIES
    gauge = percentiles(RAIN.rename("gauge"), lazy)
    joined = xr.concat([model, gauge], "source", coords="minimal", compat="override")
    assert "another result" in lower_fit(joined)[1]


@pytest.mark.skipif("use_new_combine_kwarg_defaults" not in xr.get_options(), reason="old xarray")
def test_concat_with_the_coming_defaults_warns():
    with xr.set_options(use_new_combine_kwarg_defaults=True):
        joined = xr.concat([percentiles(DRIZZLE), percentiles(RAIN)], "source")
        assert "another result" in lower_fit(joined)[1]


@doubtful
def test_no_automatic_broadcasting_is_needed():
    u = percentiles(RAIN)
    with xr.set_options(arithmetic_broadcast=False):
        assert lower_fit(u, pool="cell")[0].flag & Flag.HEAVY_TIES
        again = u[:, 0].expand_dims(run=2).extremal.stationarize()
    assert (again.pr_lower_tail_flag == Flag.HEAVY_TIES).all()


@doubtful
def test_results_without_flags_combine_and_stay_lazy(no_compute):
    with no_compute():
        model, obs = (percentiles(x, True, carry_flags=False) for x in (DRIZZLE, RAIN))
        both, joined = xr.Dataset({"model": model, "obs": obs}), xr.concat([model, obs], "source")
    assert set(both.coords) == set(joined.coords) == {"time", "cell"}
    assert "ancillary_variables" not in obs.attrs
    np.testing.assert_array_equal(joined[1], percentiles(RAIN))


@doubtful
def test_earlier_flags_are_left_out_too():
    for earlier in (percentiles(RAIN), percentiles(RAIN.to_dataset())):
        assert set(percentiles(earlier, carry_flags=False).coords) == {"time", "cell"}
    with pytest.raises(TypeError, match="carry_flags must be True or False"):
        percentiles(RAIN, carry_flags="no")
