"""Agreement with the values that R's exdex and evd print."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.index.slow_theta import no_jackknife
from xr_extremal import ExtremalWarning

_TOLERANCE = {
    "theta": 1e-6,
    "se": 1e-6,
    "imt": 1e-6,
    "imt_pvalue": 1e-6,
    "lower": 1e-4,
    "upper": 1e-4,
}


HERE = Path(__file__).parents[1] / "reference"
MORE = json.loads((HERE / "tails.json").read_text())


@pytest.fixture(scope="module")
def reference():
    return json.loads((HERE / "theta.json").read_text())


def check(data, estimator, case):
    arguments = {name: value for name, value in case.items() if name not in _TOLERANCE}
    fit = data.extremal.fit(estimator=estimator, **arguments)
    for name in case.keys() & _TOLERANCE:
        assert fit[name] == approx(case[name], abs=_TOLERANCE[name]), (name, case)


@pytest.mark.parametrize("estimator", ["kgaps", "dgaps", "iwls", "intervals", "runs"])
def test_threshold_estimators(newlyn, reference, estimator):
    for case in reference["newlyn"][estimator]:
        check(newlyn, estimator, case)


@no_jackknife()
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


def test_more_gaps_cases_with_their_p_values(newlyn):
    for case in MORE["newlyn"]["exdex_gaps"]["cases"]:
        check(newlyn, case["estimator"], {k: v for k, v in case.items() if k != "estimator"})


def test_northrop_differs_from_exdex_by_its_divisor_alone(newlyn):
    for case in MORE["newlyn"]["exdex_spm"]["cases"]:
        if (case["estimator"], case["bias_adjust"]) == ("N2015", "N"):
            b, n = case["block"], case["n"]
            for method, key, m in (
                ("sliding", "sliding", n),
                ("disjoint", "disjoint_first", n // b * b),
            ):
                theta = float(newlyn[:n].extremal.theta(b, method=method, ties="max"))
                assert 1 / theta - b * np.log1p(1 / (m - b)) == approx(1 / case[key], rel=1e-9)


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
