"""The solver, the profiler, the likelihoods and the quantities, against their slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from tests.index import slow
from tests.tails import slow_tails
from xr_extremal import Flag
from xr_extremal._index.maxima_estimators import PowerPlacer
from xr_extremal._likelihood import density, gev, likelihood
from xr_extremal._likelihood.cholesky import newton_steps
from xr_extremal._likelihood.differences import NumericalQuantity
from xr_extremal._likelihood.link import CovariatePlacer, Link
from xr_extremal._likelihood.newton import Bounds, Derivatives, Held, find_optima, maximise
from xr_extremal._likelihood.parameters import ShapePrior
from xr_extremal._likelihood.periods import crossings
from xr_extremal._likelihood.profile import Searches, find_limits
from xr_extremal._likelihood.quantities import GevLevel, ParetoLevel
from xr_extremal._likelihood.tails import GevTail
from xr_extremal._stats.blocks import BlockSpec
from xr_extremal._stats.groups import Groups
from xr_extremal._stats.layout import plain_layout
from xr_extremal._stats.maxima import block_maxima
from xr_extremal._tails.gpd.moving_threshold import follow_covariates

SEEDS = st.integers(0, 2**32)
SHAPES = st.sampled_from([0, 1e-12, -1e-6, 0.004, -0.011, 0.03]) | st.floats(-0.15, 0.3).map(
    lambda shape: round(shape, 6)
)
Y, DESIGN = np.linspace(0.1, 3, 9), np.random.default_rng(0).uniform(-1, 1, (9, 3))
FIRST, SIZE, WEIGHTS = np.array([0]), np.array([9]), np.arange(9) / 4
GEV = likelihood.GevLikelihood(density.samples_of(np.append(Y, np.nan)[None], SIZE, 1.0))


@pytest.fixture(autouse=True)
def as_in_a_call():
    with np.errstate(all="ignore"):
        yield


def check(function, p, expected, **tolerance):
    def one(p, g, h):
        found = function(FIRST, p[None])
        g[:], h[:] = found.gradient[0], found.hessian[0]
        return found.value[0]

    assert function(FIRST, p[None]).value[0] == approx(expected, **tolerance)
    slow.check_derivatives(one, p)


def linked(target, proportional):
    link, x = Link(np.array(target), proportional), DESIGN[:, : len(target)]
    samples = density.samples_of(Y[:, None], np.ones(9), 1.0)

    def twin(p):
        loc, scale = slow_tails.placed(p, x, *link, -2.0)
        return slow_tails.log_likelihood(Y, p, loc=loc, scale=scale)

    placer = CovariatePlacer(link, x[None], np.array([-2.0]))
    return likelihood.LinkedLikelihood(samples, placer, SIZE), twin, 4 + len(target)


def plain(p):
    return slow_tails.log_likelihood(Y, p)


def of_theta(p):
    return plain(p) + 5 * (p[3] - np.log(0.7) + 1 - np.exp(p[3]) / 0.7)


MODELS = {
    "gev": (GEV, plain, 4),
    "weighted": (
        likelihood.GevLikelihood(density.samples_of(Y[None], SIZE, 1.0, WEIGHTS[None])),
        lambda p: slow_tails.log_likelihood(Y, p, weights=WEIGHTS),
        4,
    ),
    "tempered": (likelihood.Tempered(GEV, np.array([0.3])), lambda p: 0.3 * plain(p), 4),
    "prior": (
        likelihood.with_prior(GEV, ShapePrior(0.1, 25.0)),
        lambda p: plain(p) - 25 * (p[2] - 0.1) ** 2 / 2,
        4,
    ),
    "theta": (likelihood.WithTheta(GEV, np.array([0.7]), np.array([5.0])), of_theta, 4),
    "powered": (
        likelihood.LinkedLikelihood(
            density.samples_of(np.array([Y, Y / 2]), [9, 9], 1.0), PowerPlacer(), SIZE
        ),
        lambda p: plain(p) + slow_tails.powered_log_likelihood(Y / 2, p),
        4,
    ),
    "loc and scale": linked([0, 0, 1], False),
    "proportional": linked([1, 1], True),
    "pareto": (
        likelihood.ParetoLikelihood(density.samples_of(Y[None], SIZE, 0.0), SIZE + 300),
        lambda p: slow_tails.log_likelihood(Y, p, n_below=300),
        4,
    ),
}


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=12)
@given(SHAPES)
def test_the_likelihood_and_its_derivatives(name, shape):
    function, twin, n = MODELS[name]
    p = np.array([-2.5 if name == "pareto" else 0.8, 0.2, shape, -0.5, 0.3, -0.2, 0.1][:n])
    check(function, p, twin(p))


def test_a_long_row_is_summed_in_parts(monkeypatch):
    monkeypatch.setattr(likelihood, "_SAMPLES_AT_ONCE", 4)
    (function, twin, _), p = MODELS["proportional"], np.array([0.8, 0.2, 0.1, 0, 0.3, -0.2])
    check(function, p, twin(p))


def test_the_model_ends_with_the_support_and_at_a_shape_of_minus_one():
    p = np.array([[0, 2, -0.99, 0], [0, 2, -1.01, 0], [0, 0, -0.5, 0], [3, 0, 0.5, 0]])
    assert (GEV(FIRST.repeat(4), p).value > -np.inf).tolist() == [True, False, False, False]


@settings(max_examples=40)
@given(SHAPES, st.floats(4, 10), st.booleans(), st.sampled_from([0, 1]))
def test_levels_and_their_derivatives(shape, variate, pareto, pivot):
    p = np.array([-2.5, 0.2, shape, -0.5])
    level = (ParetoLevel if pareto else GevLevel)(np.array([variate]))
    expected = slow_tails.level(p, variate, pareto)
    check(level, p, expected, abs=1e-6)
    p[pivot] = level.meet(FIRST, p[None], np.array([expected + 0.1]), np.array([pivot]))[0]
    assert slow_tails.level(p, variate, pareto) == approx(expected + 0.1, abs=1e-6)


def test_levels_need_only_parameters():
    tail = GevTail(centre=np.zeros(1), unit=np.ones(1), parameters=np.array([[3, 0.5, 0.2, 0]]))
    variates = -np.log(-np.log([[0.5, 0.99]]))
    assert tail.levels(variates)[0] == approx(stats.genextreme.ppf([0.5, 0.99], -0.2, 3, np.e**0.5))
    assert tail.variates(tail.levels(variates)) == approx(variates)


@given(st.floats(-3, 3), st.floats(-14, -0.6), st.sampled_from([-1, 0, 1]))
def test_the_reduced_variate_through_a_shape_of_zero(z, log_shape, sign):
    shape, k = sign * 10**log_shape, np.arange(300)
    series = np.polynomial.Polynomial(z * (-z) ** k / (k + 1))  # of log(1 + ξz) / ξ, in ξ
    w = density._variates(np.array([[z]]), np.array([shape]), density.GEV_EXPOSURE).w.item()
    derivatives = density._slopes_of_w(z, w, shape)
    assert [w, density.reduced_variate(z, shape)] == approx([series(shape)] * 2, rel=1e-14)
    expected = 1 / (1 + shape * z), series.deriv()(shape), series.deriv(2)(shape)
    assert derivatives == approx(expected, rel=1e-10)
    inverse = np.polynomial.Polynomial(w ** (k[:60] + 1) / special.factorial(k[:60] + 1))
    expected = z, inverse.deriv()(shape), inverse.deriv(2)(shape)
    assert density.growth_derivatives(w, shape) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("exposure", [0.0, 1.0])
def test_scores_are_the_gradients_of_single_values(exposure):
    alone = density.samples_of(Y[:, None], np.ones(9), exposure)
    expected = density.log_density(alone, np.arange(9), np.tile([0, 0, 0.2], (9, 1))).gradient
    found = density.value_scores(np.array([Y, Y]), [9, 9], np.array([0.2, -0.5]), exposure)
    assert found[:, 0] == approx(expected.T)
    assert not found[:, 1].any()  # this row leaves the support


@given(SEEDS, st.integers(1, 6))
def test_a_newton_step(seed, n):
    rng = np.random.default_rng(seed)
    root, gradient, free = rng.normal(size=(n, n + 2)), rng.normal(size=n), rng.random(n) < 0.8
    matrix = root @ root.T - 2 * rng.random() * np.eye(n)
    found = newton_steps(gradient[None], -matrix[None], free[None], np.array([0.1]))
    matrix, identity = matrix[free][:, free], np.eye(free.sum())
    ridges = [0, *0.1 * 4.0 ** np.arange(9)]
    ridge = next(r for r in ridges if (np.linalg.eigvalsh(matrix + r * identity) > 0).all())
    assert found.ridge[0] == ridge and not found.step[0, ~free].any()
    assert found.step[0, free] == approx(np.linalg.solve(matrix + ridge * identity, gradient[free]))
    assert found.decrement[0] == approx(gradient @ found.step[0])


@given(SEEDS, st.integers(3, 60), st.sampled_from([0.01, 1, 3]))
def test_the_screen_and_the_first_shape(seed, n, step):
    y = np.sort(np.round(np.random.default_rng(seed).gumbel(size=n) / step))
    padded = np.append(y, [np.nan] * 5)[None]
    (flag,), (usable,) = gev._screen(padded, np.array([n]), np.array([1]))
    copies = np.unique(y, return_counts=True)[1]
    piled = copies[0] >= max(3, 0.1 * n) or copies.max() >= max(4, n / 4)
    assert bool(flag & Flag.HEAVY_TIES) == (n >= 5 and piled)
    assert bool(flag & Flag.FEW_BLOCKS) == (n < 10)
    assert usable == (n >= 5 and copies[0] < max(3, n / 4))
    if usable:
        b = [np.mean(y * special.comb(np.arange(n), r) / special.comb(n - 1, r)) for r in range(3)]
        c = (2 * b[1] - b[0]) / (3 * b[2] - b[0]) - np.log(2) / np.log(3)
        assert gev.l_moment_shape(padded, np.array([n])) == approx(-7.859 * c - 2.9554 * c**2)


def test_each_row_may_have_its_own_prior_or_fixed_shape():
    rows = np.random.default_rng(0).gumbel(size=(3, 40))
    priors = [ShapePrior(), ShapePrior(0.2, 50.0), ShapePrior(-0.1, 0.0, True)]

    def fit(rows, prior):
        blocks = BlockSpec(np.ones(len(rows), np.int64), False, 0.0)
        return gev.fit_gev(block_maxima(rows, plain_layout(np.array([0, 40])), blocks), prior)

    together = fit(rows, ShapePrior(*map(np.array, zip(*priors, strict=True))))
    for row, prior in enumerate(priors):
        alone = fit(rows[row : row + 1], prior)
        np.testing.assert_array_equal(together.parameters[row], alone.parameters[0])
        np.testing.assert_array_equal(together.covariance[row], alone.covariance[0])
    assert together.shape[2] == -0.1


class Normal:
    """A model that the solver has never met: p is the mean and the log of the deviation."""

    def __init__(self, y):
        self.y, self.size = y, np.full(len(y), y.shape[1])

    def __call__(self, rows, p):
        n, scale = self.size[rows], np.exp(p[:, 1])
        z = (self.y[rows] - p[:, :1]) / scale[:, None]
        first, squares = z.sum(1) / scale, (z**2).sum(1)
        hessian = np.array([[-n / scale**2, -2 * first], [-2 * first, -2 * squares]]).T.copy()
        return Derivatives(-n * p[:, 1] - squares / 2, np.c_[first, squares - n], hessian)


NORMAL = Normal(np.random.default_rng(0).normal([[-1], [0], [3]], 1, (3, 15)))
ROWS = np.arange(3)
OPEN = Bounds(np.ones((3, 2), bool), np.full(2, -np.inf), np.full(2, np.inf), np.ones(2))


def test_any_likelihood_can_be_maximised_within_bounds():
    bounds = OPEN._replace(floor=np.array([-0.5, -np.inf]), ceiling=np.array([2, np.inf]))
    found = maximise(NORMAL, bounds, ROWS, np.ones((3, 2))).parameters
    mean = np.clip(NORMAL.y.mean(1), -0.5, 2)
    assert mean[[0, 2]].tolist() == [-0.5, 2]
    variance = ((NORMAL.y - mean[:, None]) ** 2).mean(1)
    assert found == approx(np.c_[mean, np.log(variance) / 2], abs=1e-6)


def test_any_quantity_can_be_profiled():
    """For a normal mean, the deviance is n log(1 + (μ - ȳ)² / s²)."""
    fit, (mean, sd) = find_optima(NORMAL, OPEN, np.zeros((3, 1, 2))), stats.norm.fit(NORMAL.y[1])
    assert fit.covariance[1] == approx(np.diag([sd**2 / 15, 1 / 30]), abs=1e-6)
    row, sides = np.array([1, 1]), np.array([-1, 1])
    start = fit.parameters[row], fit.log_likelihood[row], np.exp([mean, mean])
    searches = Searches(row, *start, 0.1 * sides, np.full(2, 2.0), np.zeros((2, 2)))
    quantity = NumericalQuantity(lambda which, p: np.exp(p[..., 0]), np.array([0, 1]))
    found = find_limits(NORMAL, OPEN, quantity, searches).limit
    assert np.log(found) == approx(mean + sides * sd * np.sqrt(np.expm1(4 / 15)), rel=1e-7)


def test_the_place_where_searches_begin_to_fail_is_no_crossing():
    fail_from, each = np.array([[2.5, 1.5]]), np.ones((1, 2))

    def gap_at(x):
        return np.where(x > fail_from, np.inf, x - 2)

    found = crossings(gap_at, each, 5 * each, 5 * each, 0.0, 10.0)
    assert found[0] == approx([2, np.nan], nan_ok=True)


def test_a_step_on_trust_predicts_the_maximum():
    quantity = NumericalQuantity(lambda which, p: p[..., 0] + 2 * np.exp(p[..., 1]), np.arange(2))

    def solve(start, slack):
        held = Held(quantity, FIRST, np.array([3.0]), np.array([slack]))
        return maximise(NORMAL, OPEN, FIRST + 1, start, held)

    exact = solve(np.array([[0.3, 0.5]]), 0.0)
    trusted = solve(exact.parameters + 0.003, 1e-3)
    assert trusted.evaluations == 1
    assert trusted.log_likelihood == approx(exact.log_likelihood, abs=1e-6)
    assert trusted.multiplier == approx(exact.multiplier, abs=1e-3)
    assert trusted.parameters == approx(exact.parameters, abs=1e-4)


def test_any_function_can_be_held():
    quantity = NumericalQuantity(lambda which, p: p[..., 0] + 2 * np.exp(p[..., 1]), np.arange(2))
    p, value = np.array([[0.3, 0.5]]), np.array([3.0])
    assert quantity(FIRST, p).hessian[0] == approx(np.diag([0, 2 * np.exp(0.5)]), abs=1e-4)

    def held_at(value):
        return maximise(NORMAL, OPEN, FIRST + 1, p, Held(quantity, FIRST, value, np.zeros(1)))

    def twin(log_scale):
        return NORMAL(FIRST + 1, np.c_[3 - 2 * np.exp(log_scale), log_scale]).value[0]

    found = held_at(value)
    assert found.log_likelihood[0] == approx(-slow.best(twin, [0.0]).fun)
    slope = (held_at(value + 1e-4).log_likelihood - held_at(value - 1e-4).log_likelihood) / 2e-4
    assert found.multiplier == approx(slope, rel=1e-5)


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
