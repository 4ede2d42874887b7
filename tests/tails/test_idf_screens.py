"""Codes for missing values, years of zeros, and lists of wet days."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.helpers import assert_same, has
from tests.tails.test_idf_sample import DAYS, daily_rain, slow_window_maxima
from xr_extremal import ExtremalWarning, Flag
from xr_extremal._tails.idf import observed_intensities
from xr_extremal._tails.idf.screens import year_without_rain


@pytest.mark.parametrize("code", [-9.9, -999, -1e30])
def test_negative_codes_count_as_missing(code):
    data = daily_rain() / 2
    kept = np.random.default_rng(0).random(data.size) > 0.005
    with pytest.warns(ExtremalWarning, match="negative codes"):
        fit = data.where(kept, code).extremal.idf(DAYS)
    assert_same(fit, data.where(kept).extremal.idf(DAYS), but=["flag"])
    assert has(fit, Flag.INVALID_VALUES)


def test_a_code_in_a_table_of_maxima_counts_as_missing():
    data = daily_rain()
    sums = [data.rolling(time=d).sum().resample(time="YS").max() for d in (1, 2, 5)]
    maxima = xr.concat(sums, pd.to_timedelta(DAYS).rename("duration"))
    maxima[0, :3] = np.nan
    with pytest.warns(ExtremalWarning, match="negative codes"):
        fit = maxima.fillna(-99).extremal.idf()
    assert_same(fit, maxima.extremal.idf(), but=["flag"])


@pytest.mark.parametrize("noise", [1e-9, 3])
def test_noise_about_zero_is_no_code(noise):
    data = daily_rain()
    data += np.random.default_rng(0).normal(0, noise, data.size)
    expected = [slow_window_maxima(data, d, "YS") for d in (1, 5)]
    np.testing.assert_allclose(observed_intensities(data, [1, 5], {}), expected)


def test_a_year_of_zeros_warns_and_the_advice_works():
    data = daily_rain()
    data = data.where(data.time.dt.year != 1990)
    with pytest.warns(ExtremalWarning, match="summed to 0"):
        assert has(data.resample(time="D").sum().extremal.idf(DAYS), Flag.OUTLIER)
    assert data.extremal.idf(DAYS).flag == Flag.MISSING


@pytest.mark.parametrize("shape", [1, 2, 4])
def test_deserts_seldom_have_a_year_without_rain(shape):
    maxima = np.random.default_rng(0).gamma(shape, size=(2000, 1, 30))
    assert (year_without_rain(maxima) > 0).mean() < 0.03


def test_the_advice_for_a_list_of_wet_days_works():
    data = daily_rain()
    wet = data[data > 1]
    with pytest.raises(ValueError, match="fill_value=0"):
        wet.extremal.idf(["1D", "10D"])
    fit = wet.reindex(time=data.time, fill_value=0).extremal.idf(["1D", "10D"])
    assert (fit.n_blocks == 25).all() and fit.depth.notnull().all()
