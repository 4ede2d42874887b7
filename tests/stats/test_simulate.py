"""The simulated processes have the margins and the clustering that they claim."""

import warnings

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

from xr_extremal import ExtremalWarning, simulate

MARGINS = {
    simulate.max_ar: stats.invweibull(1),
    simulate.moving_maxima: stats.invweibull(1),
    simulate.gaussian_ar1: stats.norm(),
    simulate.cauchy_ar1: stats.cauchy(scale=1 / 0.3),
    simulate.logistic_markov: stats.gumbel_r(),
}


@pytest.mark.parametrize("process", MARGINS)
def test_margins_hold_from_the_first_step(process):
    data = process(30, sizes={"run": 5000})
    for step in (0, -1):
        assert stats.kstest(data[step], MARGINS[process].cdf).pvalue > 0.001


@pytest.mark.parametrize("process", [*MARGINS, simulate.pareto_ar2])
def test_seeds(process):
    xr.testing.assert_identical(process(50, seed=1), process(50, seed=1))
    assert (process(50, seed=1) != process(50, seed=2)).all()


@pytest.mark.parametrize(
    "process", [simulate.cauchy_ar1, simulate.pareto_ar2, simulate.logistic_markov]
)
@pytest.mark.slow
def test_long_blocks_approach_the_true_theta(process):
    data = process(400_000, sizes={"run": 20}, freq="s")
    assert data.extremal.theta(2000).mean() == approx(float(data.true_theta), abs=0.015)


def test_logistic_pairs():
    data = simulate.logistic_markov(2, r=3, sizes={"run": 100_000})
    joint = np.exp(-((np.exp(-3 * 0.5) + np.exp(-3 * 1.0)) ** (1 / 3)))
    assert ((data[0] <= 0.5) & (data[1] <= 1.0)).mean() == approx(joint, abs=0.005)
    assert np.isnan(data.true_theta)


def test_parameters_vary_over_a_grid_and_theta_b_is_right():
    theta = xr.DataArray([[0.2, 0.5], [0.8, 1.0]], coords={"lat": [0, 1], "lon": [5, 6]})
    weights = xr.DataArray([[0.3, 0.1], [0.2, 0.6], [0.5, 0.3]], dims=("lag", "site"))
    for data in (
        simulate.max_ar(100_000, theta, freq="s"),
        simulate.moving_maxima(100_000, weights, freq="s"),
    ):
        # A block of 5 is flagged where it is short for the clusters, but θ_b holds all the same.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "(?s).*SHORT_BLOCK", ExtremalWarning)
            found = data.extremal.theta(5).reset_coords(drop=True)
        xr.testing.assert_allclose(found, simulate.theta_b(data, 5), atol=0.01)
    assert list(data.true_theta) == [0.5, 0.6]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.max_ar(10, 0), "theta must be"),
        (lambda: simulate.max_ar(10, [0.2, 0.5]), "DataArray"),
        (lambda: simulate.max_ar(0), "at least 1"),
        (lambda: simulate.pareto_ar2(10, 0.9, 0.2), "stationary"),
        (lambda: simulate.moving_maxima(10, (0.5, 0.6)), "sum to 1"),
        (lambda: simulate.theta_b(simulate.gaussian_ar1(10), 5), "known only"),
    ],
)
def test_wrong_parameters(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
