"""The two-block estimate of θ itself."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from tests.helpers import assert_same, dated, doubtful, has, records
from tests.index import slow
from tests.index.slow_theta import no_jackknife
from xr_extremal import Flag, simulate

methods = st.sampled_from(["sliding", "disjoint"])


@doubtful
@given(records(), st.integers(2, 12), methods, st.sampled_from([0, 0.3]), st.booleans())
def test_the_estimate_combines_two_blocks(record, b, method, max_missing, by_share):
    long, short = (
        slow.Blocks(
            slow.as_read(record, max_missing), n, method == "sliding", max_missing, True, by_share
        )
        for n in (b, b // 2)
    )
    assume(long.enough and short.enough and long.scores.any() and short.scores.any())
    sizes = long.sizes.mean(), short.sizes.mean()
    expected = (sizes[0] * long.theta - sizes[1] * short.theta) / (sizes[0] - sizes[1])
    how = {"method": method, "max_missing": max_missing, "clip": False, "extrapolate": True}
    fit = record.extremal.fit(b, estimator="berghaus-bucher" if by_share else "northrop", **how)
    if expected < 0:
        assert np.isnan(fit.theta) and has(fit, Flag.NOT_CONVERGED)
    elif expected > 1e-6:
        assert fit.theta == approx(expected, rel=1e-7)


@doubtful
@no_jackknife()
@given(records(), st.integers(2, 10))
def test_its_influence_terms_combine_in_the_same_way(record, b):
    long, short = (slow.Blocks(record, n, True) for n in (b, b // 2))
    assume(long.enough and short.enough and long.scores.any() and short.scores.any())
    assume(b * long.theta > 1.001 * (b // 2) * short.theta)
    terms = (b * long.errors() - b // 2 * short.errors()) / (b - b // 2)
    covered, span = short.spans()
    variance = terms[covered] @ slow.triangle(covered, span, 2 * b) @ terms[covered]
    expected = np.sqrt(variance * slow.correction(slow.triangle(*long.spans(), 2 * b))[0])
    assume(not expected < 1e-8)
    assert record.extremal.se(b, extrapolate=True) == approx(expected, rel=1e-7, nan_ok=True)


@doubtful
@given(
    records(longest=400), st.lists(st.integers(1, 30), min_size=2, max_size=5, unique=True), methods
)
def test_blocks_in_a_list_equal_single_calls(record, blocks, method):
    assume(max(blocks) <= np.bincount(slow.segments(record)).max())
    together = record.extremal.fit(blocks, method=method)
    for block in blocks:
        assert_same(together.sel(block=block), record.extremal.fit(block, method=method))


@doubtful
@pytest.mark.parametrize("method", ["sliding", "disjoint"])
@pytest.mark.parametrize("form", ["plain", "rounded", "holes", "holes allowed"])
def test_intervals_cover_the_true_theta(method, form):
    data = np.log(simulate.moving_maxima(7305, sizes={"run": 600}))
    if form == "rounded":
        data = np.round(4 * np.log(simulate.max_ar(7305, 0.3, sizes={"run": 600})))
    if form.startswith("holes"):
        data = data.where(np.random.default_rng(1).random(data.shape) > 0.005)
    how = {"method": method, "max_missing": 0.1 * (form == "holes allowed")}
    fit = data.extremal.fit(40, extrapolate=True, **how)
    # 600 runs give a coverage of 95% to 0.9 points.
    assert 0.92 < ((fit.lower < 0.3) & (fit.upper > 0.3)).mean() < 0.98
    assert data.extremal.theta(40, **how).mean() == approx(
        float(simulate.theta_b(data, 40)), abs=0.005
    )


def test_quantiles_still_use_theta_b():
    data = dated(8000)
    plain, limit = (data.extremal.fit(20, quantiles=0.999, extrapolate=e) for e in (False, True))
    assert_same(plain, limit, but=["theta", "se", "lower", "upper"])
    assert limit.theta == data.extremal.theta(20, extrapolate=True) != plain.theta


def test_auto_chooses_for_this_estimator():
    data = simulate.pareto_ar2(14610, sizes={"run": 100})
    auto = data.extremal.fit("auto", extrapolate=True)
    assert_same(auto.drop_vars("block_size"), data.extremal.fit(auto.block_size, extrapolate=True))
    errors = (theta - data.true_theta for theta in (auto.theta, data.extremal.theta("auto")))
    ours, plain = (float((error**2).mean()) for error in errors)
    assert ours < plain / 2
