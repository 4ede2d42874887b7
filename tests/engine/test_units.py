"""A level's own units are honoured in every form, and stale ones are pointed out."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import assert_same, dated, doubtful
from xr_extremal import ExtremalWarning
from xr_extremal._engine import spellings
from xr_extremal._engine.units import same_units

CELSIUS = (20 + dated(7305)).assign_attrs(units="degC")
KELVIN = (CELSIUS + 273.15).assign_attrs(units="K")


def level(value, units, **attrs):
    return xr.DataArray(value, attrs={"units": units, **attrs})


@pytest.fixture(params=["none", "pint", "cf_units"])
def library(request, monkeypatch):
    """Leave at most one units library."""
    if request.param != "none":
        pytest.importorskip(request.param)
    for name, function in (("pint", "_by_pint"), ("cf_units", "_by_udunits")):
        if name != request.param:
            monkeypatch.setattr(spellings, function, None)
    if request.param == "none":
        monkeypatch.setattr(spellings, "find_spec", lambda name: None)
    spellings.conversion_factor.cache_clear()
    yield request.param
    spellings.conversion_factor.cache_clear()


def test_spellings(library):
    alike = [
        ("kg m-2 s-1", "kg/(m2 s)", "kg/m**2/s", "kg m⁻² s⁻¹", "kg.m-2.s-1", "kg m^(-2) s^-1"),
        ("W m-2", "W/m²", "watts per metre^2"),
        ("degC", "℃", "degrees Celsius", "degree_C", "° C"),
        ("hPa", "mb"),
    ]
    for group in alike:
        assert all(same_units(group[0], other) for other in group), group
    for pair in (("kg/(m2 s)", "kg m-2 s"), ("mm", "Mm"), ("K", "degC"), ("%", "1"), ("s", "Hz")):
        assert not same_units(*pair), pair
    assert same_units("J m-2 s-1", "W m-2") == (library != "none")


def test_a_library_converts_units_of_one_kind(library):
    rain = np.exp(dated(2000)).assign_attrs(units="mm/day")
    threshold = level(1.0, "cm d-1")
    if library == "none":
        with pytest.raises(ValueError, match="cf-units or pint"):
            rain.extremal.clusters(threshold=threshold)
    else:
        assert_same(
            rain.extremal.clusters(threshold=threshold), rain.extremal.clusters(threshold=10)
        )


@doubtful
def test_lists_of_levels_keep_their_units():
    registry = pytest.importorskip("pint").UnitRegistry()
    forms = [
        [level(27.0, "degC"), level(82.4, "degF")],
        [level(27.0, "degC"), 301.15],
        registry.Quantity(np.array([27.0, 28.0]), "degC"),
        [registry.Quantity(27.0, "degC"), registry.Quantity(28.0, "degC")],
    ]
    for call in (
        lambda u: KELVIN.extremal.clusters(threshold=u),
        lambda u: KELVIN.extremal.gev(values=u),
    ):
        for levels in forms:
            assert_same(call(levels), call([300.15, 301.15]), rtol=1e-6)


def test_a_difference_gets_no_offset():
    anomaly = dated(2000).assign_attrs(units="degC")
    expected = anomaly.extremal.clusters(threshold=2.0)
    for given in (
        level(3.6, "degF", units_metadata="temperature: difference"),
        level(3.6, "delta_degF"),
    ):
        assert_same(anomaly.extremal.clusters(threshold=given), expected)


def test_at_is_in_the_units_of_its_covariate():
    warming = xr.DataArray(np.linspace(0, 1, 20), {"year": range(1980, 2000)}, attrs={"units": "K"})
    given = level(0.9, "degF", units_metadata="temperature: difference")
    fits = [CELSIUS.extremal.gev(covariates={"x": warming}, at={"x": x}) for x in (given, 0.5)]
    assert_same(*fits)
    half = level(0.5, "degC")
    for covariate in (warming, (warming + 273.15).assign_attrs(units="K")):
        fit = CELSIUS.extremal.gev(covariates={"x": covariate}, at={"x": half})
        assert_same(fit, fits[1], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:FEW_EXCEEDANCES")
@pytest.mark.parametrize("lazy", ["nothing", "data", "threshold"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("varies", [False, True])
def test_stale_units_are_pointed_out_and_the_advice_works(lazy, sign, varies):
    stale = (sign * CELSIUS).assign_attrs(units="K")
    threshold = level(sign * 23.0, "degC")
    threshold = threshold.expand_dims(month=np.arange(1, 13)) if varies else threshold
    stale = stale.chunk(time=3000) if lazy == "data" else stale
    threshold = threshold.chunk() if lazy == "threshold" else threshold
    how = {"threshold": threshold, "tail": "upper" if sign > 0 else "lower"}
    with pytest.warns(ExtremalWarning, match="converted from 'degC'.*assign_attrs"):
        stale.extremal.clusters(**how).compute()
    found = stale.assign_attrs(units="degC").extremal.clusters(**how)
    assert found.n_exceedances == (CELSIUS > 23).sum()


def test_a_right_conversion_that_finds_nothing_is_not_doubted():
    polar = (KELVIN - 60).assign_attrs(units="K")
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES") as caught:
        polar.extremal.clusters(threshold=level(30.0, "degC"))
    assert "converted" not in str(caught[0].message)
