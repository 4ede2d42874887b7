"""The signatures agree with each other, and their help is fit to read."""

import inspect
import math
import pydoc
import re
import typing
from collections import defaultdict

import pytest

import xr_extremal
from tests.helpers import dated, doubtful
from xr_extremal._engine.arguments import Default

METHODS = [name for name in xr_extremal.__all__ if hasattr(dated(9).extremal, name)]
FUNCTIONS = {name: getattr(xr_extremal, name) for name in METHODS}
# These mean another thing in the function named.
HOMONYMS = {("gev", "estimator"), ("recurrence", "threshold_quantile"), ("climatology", "window")}


def parameters(name):
    return inspect.signature(FUNCTIONS[name]).parameters


def test_functions_that_share_an_argument_agree_on_its_type():
    kinds = defaultdict(dict)
    for name, function in FUNCTIONS.items():
        for argument, hint in typing.get_type_hints(function).items():
            if argument not in ("data", "return") and (name, argument) not in HOMONYMS:
                kinds[argument][name] = typing.Optional[hint]  # noqa: UP045
    assert len(kinds["block"]) > 5
    for argument, hints in kinds.items():
        assert len(set(hints.values())) == 1, (argument, hints)


@pytest.mark.parametrize(
    "pair",
    [("shape", "shape_prior"), ("threshold", "threshold_quantile"), ("covariates", "vary")],
    ids="-".join,
)
def test_arguments_that_belong_together_come_together(pair):
    takers = [
        {name for name in FUNCTIONS if one in parameters(name) and (name, one) not in HOMONYMS}
        for one in pair
    ]
    assert takers[0] and takers[0] - {"recurrence"} == takers[1] - {"recurrence"}


@doubtful
def test_fit_takes_a_fixed_shape_as_gev_does():
    data = dated(4000)
    gumbel = data.extremal.gev(20, shape=0)
    found = data.extremal.fit(20, quantiles=0.999, theta=1, shape=0)
    chance = 0.999**20
    expected = gumbel["loc"] - gumbel.scale * math.log(-math.log(chance))
    assert float(found.marginal_quantile) == pytest.approx(float(expected))
    assert found.marginal_quantile_lower < expected < found.marginal_quantile_upper


@pytest.mark.parametrize("name", METHODS)
def test_help_is_short_and_has_no_data_on_the_accessor(name):
    method = getattr(dated(9).extremal, name)
    assert len(str(inspect.signature(method))) < 700
    text = pydoc.render_doc(method, renderer=pydoc.plaintext)
    assert not re.search(r"^ +data(,| :)|numpy\.", text, re.MULTILINE)


APPLYING = {
    "fit": [
        {"block": 20, "estimator": "berghaus-bucher"},
        {"block": 20},
        {"block": 20, "uncertainty": "bootstrap-se"},
        {"estimator": "kgaps", "threshold": 2},
    ],
    "gev": [{"return_periods": 10, "covariates": "time"}],
    "gpd": [{"threshold_quantile": 0.95, "return_periods": 10, "covariates": "time"}],
}


@doubtful
@pytest.mark.parametrize("name", ["fit", "gev", "gpd"])
def test_the_defaults_that_help_shows_are_those_that_are_used(name):
    lazy, used = dated(4000).chunk(), defaultdict(list)
    for keywords in APPLYING[name]:
        for argument, value in FUNCTIONS[name](lazy, **keywords).attrs.items():
            if argument not in keywords:
                used[argument].append(value)
    shown = {k: p.default.value for k, p in parameters(name).items() if type(p.default) is Default}
    assert len(shown) > 3
    assert {argument: used[argument][0] for argument in shown} == shown
