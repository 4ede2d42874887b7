"""The density, the link and the profiled quantities, against their slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.index import slow
from tests.tails import slow_tails
from xr_extremal._likelihood.likelihood import Sample, log_likelihood
from xr_extremal._likelihood.link import NO_LINK, Link
from xr_extremal._likelihood.parameters import ShapePrior
from xr_extremal._likelihood.quantities import LEVEL, Level
from xr_extremal._stats.groups import Groups
from xr_extremal._tails.gpd.moving_threshold import follow_covariates

SHAPES = st.sampled_from([0, 1e-12, -1e-6, 0.004, -0.011, 0.03]) | st.floats(-0.15, 0.3).map(
    lambda shape: round(shape, 6)
)
Y, DESIGN = np.linspace(0.1, 3, 9), np.random.default_rng(0).uniform(-1, 1, (9, 3))
GEV = Sample(Y, ShapePrior(0.1, 25.0), False, 0.0, Y[:0], NO_LINK, DESIGN[:, :0], -2.0, 5.0, -0.4)
PARETO = GEV._replace(pareto=True, n_others=300.0)
SAMPLES = {
    "gev": GEV,
    "powered": GEV._replace(powered=Y[:3]),
    "loc and scale": GEV._replace(link=Link(np.array([0, 0, 1])), design=DESIGN),
    "proportional": GEV._replace(link=Link(np.array([1, 1]), True), design=DESIGN[:, :2]),
    "pareto": PARETO,
    "pareto scale": PARETO._replace(link=Link(np.array([1])), design=DESIGN[:, :1]),
}


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=12)
@given(SHAPES)
def test_the_likelihood_and_its_derivatives(name, shape):
    sample = SAMPLES[name]
    n = 4 + sample.design.shape[1]
    p = np.array([-2.5 if sample.pareto else 0.8, 0.2, shape, -0.5, 0.3, -0.2, 0.1][:n])
    found = log_likelihood(sample, p, np.zeros(n), np.zeros((n, n)))
    assert found == approx(slow_tails.log_likelihood(sample, p))
    slow.check_derivatives(lambda *a: log_likelihood(sample, *a), p)


@given(SHAPES, st.floats(4, 10), st.booleans(), st.sampled_from([0, 1]))
def test_levels_and_their_derivatives(shape, variate, pareto, pivot):
    p, level = np.array([-2.5, 0.2, shape, -0.5]), Level(variate, pareto)
    found = LEVEL.evaluate(level, p, np.zeros(4), np.zeros((4, 4)))
    assert found == approx(slow_tails.level(p, variate, pareto), abs=1e-6)
    slow.check_derivatives(lambda *a: LEVEL.evaluate(level, *a), p)
    LEVEL.meet(level, p, found + 0.1, pivot)
    assert slow_tails.level(p, variate, pareto) == approx(found + 0.1, abs=1e-6)


@pytest.mark.parametrize("proportional", [False, True])
@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_the_moving_threshold_is_a_quantile_regression(proportional, seed):
    x = np.linspace(-1, 2, 2000)
    t = np.random.default_rng(seed).normal(size=x.size) + 0.7 * x
    rows = (np.exp(t) if proportional else t)[None]
    groups = Groups(np.arange(0, 2001, 100)[None], np.array([[-1]]), x.size)
    moving = follow_covariates(rows, x[None, None], np.array([0.05]), proportional, groups)
    slope = moving.slopes.item()
    assert slope == approx(slow_tails.threshold_slopes(t, x, 0.05), abs=1e-5)
    today = t + slope * (2 - x)
    assert moving.to(np.array([[2.0]]))[0] == approx(np.exp(today) if proportional else today)
    assert moving.last.item() == approx(x[-100:].mean())
