"""attribution: against World Weather Attribution's numbers, and against a slow profile."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import genextreme

from studies.attribution import CLIMATES, experiment
from tests.helpers import assert_same, doubtful, has
from tests.tails import slow_tails
from xr_extremal import ExtremalWarning, Flag, attribution
from xr_extremal._likelihood.likelihood import LinkedLikelihood

GMST = xr.DataArray(np.linspace(-1, 0, 60), {"year": np.arange(1961, 2021)}, attrs={"units": "K"})
HOW = {"covariates": {"gmst": GMST}, "counterfactual": {"gmst": -1}}
NAMES = (
    "probability_ratio",
    "intensity_change",
    "relative_change",
    "period",
    "counterfactual_period",
)


def noise(shape, seed=0, **sizes):
    values = genextreme.rvs(-shape, size=(*sizes.values(), GMST.size), random_state=seed)
    return xr.DataArray(values, GMST.coords, (*sizes, "year"))


def heat(slope=1.0, **sizes):
    return (30 + slope * GMST + noise(-0.2, **sizes)).assign_attrs(units="degC")


def rain(**sizes):
    return (40 + 10 * noise(0.1, **sizes)) * np.exp(0.1 * GMST)


@pytest.mark.parametrize(
    ("label", "vary"),
    [
        ("clemson_txx_gmst.csv, shift", "loc"),
        ("vancouver_rx1day_gmst.csv, fixeddisp", "proportional"),
    ],
)
def test_the_reference_fits(shared, label, vary):
    known = json.loads((shared / "reference/workflows.json").read_text())["attribution"][label][
        "optimum"
    ]
    data = pd.read_csv(shared / "data" / label.split(",")[0], index_col="year").to_xarray()
    found = data.x.extremal.attribution(
        known["event_magnitude"],
        covariates={"gmst": data.gmst},
        counterfactual={"gmst": data.gmst[-1].item() - 1.2},
        vary=vary,
    )
    found["alpha"] = found.loc_slope if vary == "loc" else found.log_scale_slope * found["loc"]
    ours = ("loc", "scale", "shape", "alpha", "period", *NAMES[:3])
    theirs = ("mu0", "sigma0", "shape", "alpha_gmst", "return_period", "PR", "dI_abs", "dI_rel")
    assert [found[name].item() for name in ours] == approx(
        [known[name] for name in theirs], rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "vary", "event"),
    [(heat(), "loc", {"event": 31.5}), (rain(), "proportional", {"period": 20})],
)
def test_limits_lie_on_the_profile(data, vary, event):
    found = attribution(
        data, event.get("event"), return_period=event.get("period"), vary=vary, **HOW
    )
    for name, word in (("probability_ratio", "ratio"), ("intensity_change", "change")):
        for side in ("lower", "upper"):
            held = {word: found[f"{name}_{side}"].item(), **event}
            deviance = slow_tails.attribution_deviance(
                data.values, GMST.values, found, vary != "loc", **held
            )
            assert deviance == approx(3.841459, abs=1e-3), (name, side)


def test_an_impossible_event_has_a_lower_limit_and_no_warning():
    data = heat(slope=3)
    found = attribution(data, 32.0, **HOW)
    assert found.probability_ratio == found.probability_ratio_upper == np.inf
    assert found.counterfactual_period == np.inf and found.flag == 0
    lower = found.probability_ratio_lower.item()
    assert slow_tails.attribution_deviance(
        data.values, GMST.values, found, False, event=32.0, ratio=lower
    ) == approx(3.841459, abs=1e-3)


def test_an_event_beyond_both_climates_says_what_to_do():
    data = heat()
    with pytest.warns(ExtremalWarning, match="include the event in the record"):
        found = attribution(data, 37.0, **HOW)
    assert np.isnan(found.probability_ratio) and found.probability_ratio_upper == np.inf
    data[-1] = 37.0
    assert np.isfinite(attribution(data, 37.0, **HOW).period)


@pytest.mark.parametrize("vary", ["loc", "proportional", ["loc", "scale"]])
@pytest.mark.parametrize("block", ["YS", 2])
def test_estimates_follow_from_gev(vary, block):
    how = {"covariates": HOW["covariates"], "vary": vary, "block": block}
    found = attribution(rain(), 70, counterfactual={"gmst": -1}, factual={"gmst": 0}, **how)
    fit = rain().extremal.gev(
        at={"gmst": [0, -1]}, values=70, return_periods=found.period.item(), **how
    )
    for end in ("", "_lower", "_upper"):
        periods = [found[f"period{end}"], found[f"counterfactual_period{end}"]]
        assert np.array(periods) == approx(fit[f"period{end}"].values)
    now, past = fit.return_level.values
    assert found.probability_ratio == approx((fit.period[1] / fit.period[0]).item())
    assert (found.intensity_change, found.relative_change) == approx(
        (now - past, 100 * (now / past - 1))
    )
    given = attribution(
        rain(), return_period=found.period, counterfactual={"gmst": -1}, factual={"gmst": 0}, **how
    )
    assert [given[name].item() for name in (*NAMES, "event")] == approx(
        [found[name].item() for name in (*NAMES, "event")]
    )


def test_swapping_the_climates_inverts_the_ratio():
    found = attribution(heat(), 31, **HOW)
    back = attribution(
        heat(), 31, covariates={"gmst": GMST}, factual={"gmst": -1}, counterfactual={"gmst": 0}
    )
    for one, other in (("", ""), ("_lower", "_upper"), ("_upper", "_lower")):
        product = found[f"probability_ratio{one}"] * back[f"probability_ratio{other}"]
        assert product == approx(1, rel=1e-4)


@pytest.mark.parametrize("vary", ["loc", "proportional"])
def test_the_lower_tail_mirrors_the_upper(vary):
    upper = attribution(rain(), 70, vary=vary, **HOW)
    lower = attribution(-rain(), -70, vary=vary, tail="lower", **HOW)
    signed = [name for name in upper if name.startswith(("intensity", "event", "loc"))]
    assert_same(upper, lower, but=signed)
    assert lower.intensity_change_lower == -upper.intensity_change_upper and lower.event == -70


@doubtful
def test_a_lazy_grid_with_each_cells_own_event():
    data = heat(site=4).transpose("site", "year")
    data[1], data[2] = np.nan, 5.0
    lazy = attribution(data.chunk(site=2), data.chunk(site=2).isel(year=-1), **HOW)
    assert lazy.probability_ratio.chunks and lazy.significant.chunks
    found = lazy.compute()
    assert list(found.probability_ratio_lower.isnull()) == [False, True, True, False]
    assert list(found.flag[1:3]) == [Flag.NO_DATA, Flag.CONSTANT]
    assert_same(
        found.isel(site=3), attribution(data[3], data[3, -1].item(), **HOW), but=["significant"]
    )


def test_copies_of_one_member_add_nothing():
    one = attribution(heat(), 31, **HOW)
    copies = attribution(heat().expand_dims(member=4), 31, pool="member", **HOW)
    assert copies.probability_ratio == approx(one.probability_ratio.item())
    apart = attribution(heat(member=4), 31, pool="member", **HOW)
    widths = [
        (r.intensity_change_upper - r.intensity_change_lower).item() for r in (one, copies, apart)
    ]
    assert 0.85 < widths[1] / widths[0] < 1.3 and widths[2] < 0.7 * widths[0]


def test_lists_add_dimensions_and_other_covariates_stay_factual():
    enso = GMST.copy(data=np.random.default_rng(1).normal(size=GMST.size))
    how = {"covariates": {"gmst": GMST, "enso": enso}}
    found = attribution(
        heat(),
        [30, 31],
        factual={"gmst": [0, 1], "enso": 2},
        counterfactual={"gmst": [-1, 0]},
        **how,
    )
    assert set(found.probability_ratio.dims) == {"value", "gmst", "counterfactual_gmst"}
    assert (found.counterfactual.sel(covariate="enso") == 2).all()
    one = attribution(
        heat(), 31, factual={"gmst": 1, "enso": 2}, counterfactual={"gmst": -1, "enso": 2}, **how
    )
    assert_same(found.sel(value=31, gmst=1, counterfactual_gmst=-1), one)
    alike = found.sel(value=31, gmst=0, counterfactual_gmst=0)
    assert (alike.probability_ratio_lower, alike.intensity_change_upper) == (1, 0)
    assert not has(found, Flag.NO_INTERVAL).any()


def test_time_as_the_covariate_and_an_event_in_other_units():
    kelvin = xr.DataArray(304.15, attrs={"units": "K"})
    found = attribution(heat(), kelvin, covariates="time", counterfactual={"time": 1961})
    assert found.factual.item() == approx(2020) and found.intensity_change.units == "degC"
    assert found.probability_ratio == approx(
        attribution(heat(), 31, **HOW).probability_ratio.item()
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"value": None}, "either as a value"),
        ({"return_period": 10}, "not as both"),
        ({"value": None, "return_period": 1}, "above 1"),
        ({"covariates": None}, "needs covariates"),
        ({"counterfactual": None}, "climate to compare with"),
        ({"counterfactual": {"co2": 280}}, "co2"),
        ({"vary": ["proportional", "loc"]}, "stands alone"),
        ({"shape": 0, "shape_prior": (0, 1)}, "only one"),
    ],
)
def test_wrong_calls(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        attribution(heat(), **{"value": 31, **HOW, **changes})


@doubtful
def test_a_search_that_meets_the_edge_of_the_model_is_bounded(monkeypatch):
    """The profiles of these maxima run into ξ = -1."""
    counts, evaluate = [], LinkedLikelihood.__call__
    monkeypatch.setattr(
        LinkedLikelihood, "__call__", lambda *a: counts.append(len(a[1])) or evaluate(*a)
    )
    data = (30 + GMST + noise(-0.6, cell=7)).isel(cell=6)
    found = attribution(data, 30.8, **HOW)
    assert np.isfinite(found["shape"]) and has(found, Flag.NO_INTERVAL)
    assert 600 < sum(counts) < 10_000


@doubtful
def test_a_million_year_value_is_flagged_and_a_thousand_year_one_is_not():
    fit = rain().extremal.gev(covariates=HOW["covariates"], return_periods=[1e3, 1e6])
    found = attribution(rain(), fit.return_level.values, **HOW)
    assert list(has(found, Flag.UNSTABLE_LEVEL)) == [False, True]


@doubtful
def test_a_jump_between_ridges_is_no_limit():
    """The gap of these maxima leaps over 0 at a ratio of 2.06."""
    maxima, gmst, event, _ = experiment("proportional", 20, 0.2, 300)
    how = {"covariates": {"gmst": gmst}, "vary": "proportional", **CLIMATES}
    found = attribution(maxima[134], event, **how)
    assert np.isnan(found.probability_ratio_lower) and has(found, Flag.NO_INTERVAL)
    assert np.isfinite([found.intensity_change_lower, found.intensity_change_upper]).all()
