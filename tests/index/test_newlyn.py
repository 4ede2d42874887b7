"""The analysis of the Newlyn sea surges in Northrop (2015), to more digits than it prints."""

import pytest
from pytest import approx

from tests.helpers import doubtful, has
from xr_extremal import ExtremalWarning, Flag


@pytest.fixture(scope="module")
def surge(newlyn):
    return newlyn[:2880]


@pytest.mark.parametrize(
    ("method", "uncertainty", "theta", "se", "limits"),
    [
        ("disjoint", "naive", 0.24113, 0.0204, (0.2039, 0.2827)),
        ("disjoint", "sandwich", 0.24113, 0.0259, (0.1939, 0.2955)),
        ("sliding", "sandwich", 0.23765, 0.0275, (0.1877, 0.2958)),
    ],
)
def test_blocks_of_20(surge, method, uncertainty, theta, se, limits):
    fit = surge.extremal.fit(block=20, method=method, uncertainty=uncertainty, ties="max")
    assert fit.theta == approx(theta, abs=5e-6)
    assert (fit.se, fit.lower, fit.upper) == approx((se, *limits), abs=5e-5)
    assert fit.flag == 0


@pytest.mark.parametrize(
    ("method", "expected"), [("disjoint", (0.2690, 0.0444)), ("sliding", (0.2449, 0.0398))]
)
def test_blocks_of_54(surge, method, expected):
    fit = surge.extremal.fit(block=54, method=method, uncertainty="sandwich", ties="max")
    assert (fit.theta, fit.se) == approx(expected, abs=5e-5)


def test_whole_record_and_spread_ties(newlyn, surge):
    assert newlyn.extremal.theta(block=20, ties="max") == approx(0.2397, abs=5e-5)
    assert surge.extremal.theta(block=20) == approx(0.23663, abs=5e-6)


@pytest.mark.parametrize(
    ("method", "adjusted", "se", "limits"),
    [("disjoint", 0.218, 0.026, (0.180, 0.263)), ("sliding", 0.213, 0.023, (0.180, 0.250))],
)
def test_bootstrap(surge, method, adjusted, se, limits):
    with pytest.warns(ExtremalWarning, match="bootstrap-se"):
        fit = surge.extremal.fit(
            block=20, method=method, ties="max", uncertainty="bootstrap", n_resamples=10_000
        )
    # These are Monte Carlo figures: the paper's own run differs from them by up to 0.002.
    assert (fit.theta_bias_adjusted, fit.se) == approx((adjusted, se), abs=0.0015)
    assert (fit.lower, fit.upper) == approx(limits, abs=0.003)
    assert fit.bootstrap_block == approx(43.1, abs=0.05)


def test_gev(surge):
    fit = surge.extremal.gev(block=20)
    found = [fit[name + part] for name in ("loc", "scale", "shape") for part in ("", "_se")]
    assert found == approx([0.1924, 0.0121, 0.1302, 0.0085, -0.0546, 0.0558], abs=5e-5)


@doubtful
def test_marginal_quantiles(surge):
    q = [0.99, 0.999, 0.9999]
    fit = surge.extremal.fit(block=20, quantiles=q, uncertainty="sandwich", ties="max")
    assert has(fit, Flag.POOR_FIT) and (surge > 0.5573).sum() == 10  # of an expected 29
    assert fit.marginal_quantile.values == approx([0.5573, 0.7964, 1.0068], abs=5e-5)
    assert fit.marginal_quantile_lower.values == approx([0.4986, 0.6797, 0.8036], abs=5e-5)
    assert fit.marginal_quantile_upper.values == approx([0.6465, 1.0272, 1.4707], abs=5e-5)
    independent = surge.extremal.marginal_quantile(q, block=20, theta=1)
    assert independent.values == approx([0.3924, 0.6510, 0.8786], abs=5e-5)


def test_intervals_estimator_counts_strict_exceedances(newlyn):
    strict, loose = newlyn.extremal.theta(estimator="intervals", threshold=[0.3, 0.2999]).values
    assert strict == approx(0.2255, abs=5e-5)
    assert loose == approx(0.223, abs=5e-4)
