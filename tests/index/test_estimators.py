"""What holds for every estimator, and the properties of single ones."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import norm

from studies.table1 import PRINTED, measure
from tests.helpers import assert_same, dated, doubtful, grid, has, series
from tests.index import slow
from tests.index.slow_theta import no_jackknife
from xr_extremal import ExtremalWarning, Flag, simulate
from xr_extremal._diagnostics.exceedances import flagged_spells
from xr_extremal._index.threshold_influence import Replicates
from xr_extremal._stats.layout import plain_layout
from xr_extremal._stats.maxima import shuffle_valid

WITH_BLOCK = ["northrop", "berghaus-bucher", "blocks", "ratio", "gomes", "ancona-tawn"]
WITH_THRESHOLD = ["intervals", "runs", "kgaps", "dgaps", "iwls"]
every_estimator = pytest.mark.parametrize("estimator", WITH_BLOCK + WITH_THRESHOLD)


def settings(estimator, **more):
    tuning = {"block": 20} if estimator in WITH_BLOCK else {"threshold_quantile": 0.95}
    if estimator in ("blocks", "ratio", "gomes", "intervals", "runs", "iwls"):
        tuning["n_resamples"] = 40
    if estimator in ("kgaps", "dgaps"):
        tuning["censored"] = "all"
    return {"estimator": estimator, **tuning, **more}


@every_estimator
@pytest.mark.parametrize("missing", [0, 0.02])
def test_recovers_theta_with_and_without_missing_values(estimator, missing):
    data = np.log(simulate.max_ar(10_000, sizes={"run": 60}))
    data = data.where(np.random.default_rng(1).random(data.shape) >= missing)
    truth = 0.525 if estimator in WITH_BLOCK else 0.5
    truth += (estimator == "berghaus-bucher") / 20  # the mean of Z is 1 / (θ_b + 1 / b)
    assert data.extremal.theta(**settings(estimator)).mean() == approx(truth, abs=0.04)


@doubtful
@every_estimator
def test_bad_cells_leave_the_others_untouched(estimator):
    good = grid()[:, 0]
    data = good.copy()
    data[:, 0], data[:, 1], data[1:, 2] = np.nan, 3.0, np.nan
    data[1, 2] = data[0, 2] + 1
    fit = data.extremal.fit(**settings(estimator))
    assert list(fit.flag[:2]) == [Flag.NO_DATA, Flag.CONSTANT]
    assert has(fit, Flag.FEW_BLOCKS | Flag.FEW_EXCEEDANCES)[2]
    assert fit[["theta", "se", "lower", "upper"]].isel(lon=slice(3)).to_array().isnull().all()
    alone = good[:, 3].extremal.fit(**settings(estimator))
    xr.testing.assert_identical(fit.isel(lon=3), alone)
    assert alone.lower < alone.upper and 0.01 < alone.se < 0.2


@every_estimator
def test_lazy_and_independent_of_chunks(estimator, no_compute):
    data = grid()
    with no_compute():
        lazy = data.chunk(time=400, lat=2, lon=3).extremal.fit(**settings(estimator))
    xr.testing.assert_identical(lazy.compute(), data.extremal.fit(**settings(estimator)))


@every_estimator
def test_selected_and_masked_seasons_agree(estimator):
    data = dated(25 * 365)
    summer = data.time.dt.season == "JJA"
    selected, masked = (
        x.extremal.fit(**settings(estimator)) for x in (data.sel(time=summer), data.where(summer))
    )
    assert_same(selected, masked, but=["flag"])
    assert masked.flag == selected.flag | Flag.MISSING


@every_estimator
def test_lower_tail_mirrors_the_upper(estimator):
    data, mirror = dated(2000), {} if estimator in WITH_BLOCK else {"threshold_quantile": 0.05}
    upper = data.extremal.fit(**settings(estimator))
    lower = (-data).extremal.fit(**settings(estimator, tail="lower", **mirror))
    assert_same(upper, lower, but=["threshold"])
    if "threshold" in upper:
        assert lower.threshold == approx(-upper.threshold.item())


@every_estimator
def test_an_annual_cycle_is_flagged(estimator):
    data = dated(20 * 365)
    with pytest.warns(ExtremalWarning, match="SEASONAL.*stationarize"):
        (data + 2 * np.sin(np.arange(data.size) * 2 * np.pi / 365.25)).extremal.theta(
            **settings(estimator)
        )


@pytest.mark.parametrize("estimator", ["blocks", *WITH_THRESHOLD])
def test_threshold_above_the_maximum(estimator):
    given = settings(estimator, threshold_quantile=None, threshold=[2.0, 1e3])
    with pytest.warns(ExtremalWarning, match="FEW_EXCEEDANCES in 1 of 2"):
        fit = dated(2000).extremal.fit(**given)
    assert list(np.isnan(fit.theta)) == list(has(fit, Flag.FEW_EXCEEDANCES)) == [False, True]


@doubtful
def test_a_lone_cluster_is_not_read_as_independence():
    data = series(np.exp(-((np.arange(1000) - 500) ** 2) / 1e4))
    fit = data.extremal.fit(estimator="intervals", threshold_quantile=0.95)
    assert np.isnan(fit.theta) and has(fit, Flag.FEW_EXCEEDANCES)


def test_leaving_out_calm_segments_biases_gaps_and_is_flagged():
    data = simulate.max_ar(20_000, sizes={"run": 30})
    data = data.where(np.random.default_rng(1).random(data.shape) >= 0.02)
    with pytest.warns(ExtremalWarning, match="GAP_BIAS in 30 of 30"):
        published = data.extremal.theta(estimator="kgaps", threshold_quantile=0.98)
    complete = data.extremal.theta(estimator="kgaps", threshold_quantile=0.98, censored="all")
    assert published.mean() > 1.1 * complete.mean()
    assert complete.mean() == approx(0.5, abs=0.02)


@doubtful
def test_lists_add_dimensions_and_match_single_calls():
    data = grid()
    fit = data.extremal.fit(estimator="kgaps", threshold=[2.0, 2.5], run=[1, 2, 3])
    assert fit.theta.dims == ("threshold", "run", "lat", "lon")
    one = data.extremal.fit(estimator="kgaps", threshold=2.5, run=2)
    assert_same(fit.sel(threshold=2.5, run=2), one.drop_vars("threshold"))
    fit = data.extremal.fit([10, "20D"], quantiles=[0.99, 0.999, 0.9999])
    assert fit.marginal_quantile.dims == ("block", "quantile", "lat", "lon")
    assert_same(fit.sel(block=20, quantile=0.999), data.extremal.fit(20, quantiles=0.999))


@pytest.mark.parametrize("lazy", [False, True])
def test_threshold_map(lazy):
    data = grid()
    levels = data.quantile([0.9, 0.95], "time").transpose("lon", ...)
    by_map = data.extremal.fit(estimator="kgaps", threshold=levels.chunk(lon=1) if lazy else levels)
    by_quantile = data.extremal.fit(estimator="kgaps", threshold_quantile=[0.9, 0.95])
    assert_same(by_map.transpose("quantile", ...), by_quantile)
    assert list(by_map["quantile"]) == [0.9, 0.95]


def test_parametric_estimators_match_their_formulas():
    data = dated(2000)
    shuffled = data.values[None].copy()
    shuffle_valid(shuffled, 3)
    np.testing.assert_array_equal(np.sort(shuffled[0]), np.sort(data))
    actual, random = (x.reshape(-1, 20).max(1) for x in (data.values, shuffled))
    first, second = (series(y).extremal.gev(1) for y in (actual, random))
    shape = (second.scale - first.scale) / (second["loc"] - first["loc"])
    gomes = data.extremal.theta(20, estimator="gomes", seed=3)
    assert gomes == approx(float((second.scale / first.scale) ** (-1 / shape)))

    def joint(p):
        loc, scale, xi, theta = p
        clustered = (loc + scale * (theta**xi - 1) / xi, scale * theta**xi, xi)
        return slow.gev_log_likelihood(random, *p[:3]) + slow.gev_log_likelihood(actual, *clustered)

    found = data.extremal.theta(20, estimator="ancona-tawn", seed=3)
    assert found == approx(slow.best(joint, [3, 1, 0.05, 0.5]).x[3], abs=1e-5)
    assert found != data.extremal.theta(20, estimator="ancona-tawn", seed=4)


def test_clip():
    data = simulate.max_ar(1000, 1, sizes={"run": 20})
    free, capped = (data.extremal.fit(20, clip=clip) for clip in (False, True))
    assert (free.theta > 1).any() and not free.flag.any()
    for name in ("theta", "lower", "upper"):
        np.testing.assert_array_equal(capped[name], np.minimum(free[name], 1))
    np.testing.assert_array_equal(has(capped, Flag.CLIPPED), free.theta > 1)


@doubtful
@pytest.mark.parametrize(
    ("process", "expected"),
    [
        ("independent", [0.997, 1.099, 0.998, 1.268, 0.997, 1.591, 0.996]),
        ("maxAR", [0.524, 0.570, 0.523, 0.648, 0.525, 0.797, 0.538]),
        ("AR(1)", [0.341, 0.367, 0.341, 0.411, 0.346, 0.494, 0.362]),
    ],
)
def test_spreading_ties_undoes_rounding(process, expected):
    layout = {"n": 14610, "sizes": {"run": 100}}
    if process == "maxAR":
        data = xr.apply_ufunc(norm.ppf, np.exp(-1 / simulate.max_ar(**layout)))
    else:
        data = simulate.gaussian_ar1(phi=0.8 * (process == "AR(1)"), **layout)
    cases = [(data, "max")]
    cases += [
        (np.round(data / step), ties) for step in (0.1, 0.25, 0.5) for ties in ("max", "spread")
    ]
    for (values, ties), figure in zip(cases, expected, strict=True):
        theta = values.extremal.theta(20, ties=ties, clip=False)
        # Three standard errors of a difference of two such means, and the printed rounding.
        assert theta.mean() == approx(figure, abs=3 * np.sqrt(2 / 100) * float(theta.std()) + 5e-4)


def test_rare_rain():
    rng = np.random.default_rng(0)
    rain = rng.exponential(size=(50, 14610)) * (rng.random((50, 14610)) < 0.03)
    # Counting with ≤ gives dry blocks V = -20 log 0.97, so mean V = 1 - 0.97^20.
    for ties, expected in {"max": 1 / (1 - 0.97**20), "spread": 1}.items():
        with pytest.warns(ExtremalWarning, match="HEAVY_TIES in 50 of 50"):
            theta = xr.DataArray(rain, dims=("run", "time")).extremal.theta(
                20, ties=ties, clip=False
            )
        assert theta.mean() == approx(expected, rel=0.02)


def test_ties_max_is_flagged_where_it_inflates_theta():
    data = np.round(simulate.gaussian_ar1(5000, 0), 1)
    assert not has(data.extremal.fit(20), Flag.HEAVY_TIES)
    with pytest.warns(ExtremalWarning, match="HEAVY_TIES"):
        data.extremal.theta(20, ties="max")


@doubtful
@pytest.mark.parametrize(
    ("method", "blocks"), [("sliding", 20), ("disjoint", 20), ("sliding", 200)]
)
def test_default_interval_covers(method, blocks):
    fit = simulate.max_ar(20 * blocks, sizes={"run": 3000}).extremal.fit(
        20, method=method, clip=False
    )
    mean = fit.theta.mean()
    assert 0.93 <= ((fit.lower < mean) & (mean < fit.upper)).mean() <= 0.97


@doubtful
def test_auto_block_is_reported_and_nearly_as_good_as_the_best():
    data = simulate.moving_maxima(8000, (0.4, 0.1, 0.1, 0.1, 0.3), sizes={"run": 200})
    auto = data.extremal.fit("auto")
    assert np.unique(auto.block_size).size > 1
    for run in range(3):
        fixed = data[:, run].extremal.fit(int(auto.block_size[run]))
        assert_same(auto.isel(run=run).drop_vars("block_size"), fixed)
    errors = data.extremal.theta([10, 20, 40, 80, 160, 320]) - 0.4
    assert ((auto.theta - 0.4) ** 2).mean() < 1.3**2 * (errors**2).mean("run").min()


@doubtful
@pytest.mark.parametrize("method", ["sliding", "disjoint"])
def test_auto_block_chooses_as_if_it_had_tried_every_block(method):
    cells = {"sizes": {"run": 30}}
    # The second of these settles at first, and falls once a block spans its echo.
    echo = (0.5, *[0] * 40, 0.5)
    data = xr.concat(
        [
            simulate.gaussian_ar1(4000, **cells),
            simulate.moving_maxima(4000, echo, **cells),
            simulate.max_ar(4000, **cells).round(),
        ],
        "run",
        coords="minimal",
        compat="override",
    )
    data[::333, ::4] = np.nan
    ladder = [2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 91, 128, 181]
    with no_jackknife():  # the rule reads errors that are not widened
        fits = [data.extremal.fit(block, method=method, clip=False) for block in ladder]
    theta, se = (np.column_stack([fit[name] for fit in fits]) for name in ("theta", "se"))
    theta[np.column_stack([fit.n_blocks for fit in fits]) < 20] = np.nan
    expected = [slow.auto_block(ladder, *one) for one in zip(theta, se, strict=True)]
    assert len(set(expected)) > 4
    assert data.extremal.fit("auto", method=method).block_size.values.tolist() == expected


def test_a_slice_of_the_papers_first_table():
    for estimator, printed in PRINTED[20].items():
        found = measure(20, estimator, runs=200, bootstrap_runs=20)
        for column in printed.keys() - {"eff"}:
            # 200 runs give an SD to 5%, and the paper's 500 to 3%; it prints two digits.
            tolerance = {"abs": 0.013} if column == "mean" else {"rel": 0.18, "abs": 5e-4}
            assert found[column] == approx(printed[column], **tolerance), (estimator, column)


def test_groups_count_even_if_their_terms_cancel_exactly():
    rows, layout = np.zeros((2, 200)), plain_layout(np.array([0, 200]))
    spells = flagged_spells(rows, layout, np.ones(2), np.ones(2, np.int64), screen=False)
    terms = np.array([[1.0, -1, 1, -1, 0, 0, 0, 0], [1, -1, 1, -1, 0, 0, 0, 1e-12]])
    replicates = Replicates(rows, layout, spells)
    found = replicates.from_terms(np.full(2, 0.5), np.pad(terms, ((0, 0), (0, 32))))
    assert found.df == approx([7, 7])
