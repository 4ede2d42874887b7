"""Agreement with the values that R's exdex and evd print."""

import json

import pandas as pd
import pytest
from pytest import approx

from xr_extremal import ExtremalWarning

_TOLERANCE = {"theta": 1e-6, "se": 1e-6, "imt": 1e-6, "lower": 1e-4, "upper": 1e-4}


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "r_packages.json").read_text())


def check(data, estimator, case):
    arguments = {name: value for name, value in case.items() if name not in _TOLERANCE}
    fit = data.extremal.fit(estimator=estimator, **arguments)
    for name in case.keys() & _TOLERANCE:
        assert fit[name] == approx(case[name], abs=_TOLERANCE[name]), (name, case)


@pytest.mark.parametrize("estimator", ["kgaps", "dgaps", "iwls", "intervals", "runs"])
def test_threshold_estimators(newlyn, reference, estimator):
    for case in reference["newlyn"][estimator]:
        check(newlyn, estimator, case)


def test_berghaus_bucher(newlyn, reference):
    for case in reference["newlyn"]["berghaus_bucher"]:
        settings = {"block": case["block"], "estimator": "berghaus-bucher", "ties": "max"}
        sliding = newlyn.extremal.fit(**settings)
        disjoint = newlyn.extremal.fit(method="disjoint", **settings)
        assert (sliding.theta, disjoint.theta, disjoint.se) == approx(
            (case["sliding"], case["disjoint"], case["disjoint_se"]), abs=1e-9
        )
        assert sliding.se == approx(case["sliding_se"], rel=0.15)  # R's is another formula
        for uncertainty in ("influence", "sandwich"):
            corrected = newlyn.extremal.fit(
                method="disjoint", bias_correction=True, uncertainty=uncertainty, **settings
            )
            assert corrected.theta == approx(case["disjoint_bias_corrected"], abs=1e-9)


def test_gev(newlyn, reference):
    case = reference["newlyn"]["gev"]
    fit = newlyn.extremal.gev(block=case["block"])
    for name, estimate in case["estimate"].items():
        assert (fit[name], fit[f"{name}_se"]) == approx((estimate, case["se"][name]), abs=1e-6)
    assert fit.log_likelihood == approx(case["log_likelihood"], abs=1e-8)


def test_cheeseboro(shared, reference):
    table = pd.read_csv(shared / "data" / "cheeseboro.csv", parse_dates=["time"], index_col="time")
    gusts = table.gust.to_xarray()
    for case in reference["cheeseboro"]["kgaps"]:
        with pytest.warns(ExtremalWarning, match='GAP_BIAS.*censored="all"'):
            check(gusts, "kgaps", case)
    complete = gusts.extremal.theta(estimator="kgaps", threshold=45, run=[1, 3], censored="all")
    assert complete.values == approx([0.358949, 0.226039], abs=1e-6)
