"""One estimate from many series."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from studies.change import members
from tests.helpers import assert_same, dated, doubtful, grid, has, records, series
from tests.index import slow
from tests.index.slow_theta import no_jackknife
from xr_extremal import ExtremalWarning, Flag, simulate

WITH_BLOCK = ["northrop", "berghaus-bucher", "blocks", "ratio", "gomes", "ancona-tawn"]
WITH_THRESHOLD = ["intervals", "runs", "kgaps", "dgaps", "iwls"]
CALLS = {
    **{name: ("fit", {"estimator": name, "block": 20}) for name in WITH_BLOCK},
    **{name: ("fit", {"estimator": name, "threshold_quantile": 0.95}) for name in WITH_THRESHOLD},
    "quantile": ("fit", {"block": 20, "quantiles": 0.999}),
    "gev": ("gev", {"block": 100}),
    "gpd": ("gpd", {"threshold_quantile": 0.95}),
}
every_call = pytest.mark.parametrize("name", CALLS)


def run(name, data, **more):
    function, arguments = CALLS[name]
    if name in ("blocks", "ratio", "gomes", "ancona-tawn", "intervals", "runs", "iwls"):
        more = {"uncertainty": "bootstrap-se", "n_resamples": 60, **more}
    return getattr(data.extremal, function)(**arguments, **more)


def main(name, fit):
    key = {"quantile": "marginal_quantile", "gev": "scale", "gpd": "scale"}.get(name)
    return (float(fit[key]), float(fit[f"{key}_se"])) if key else (float(fit.theta), float(fit.se))


def end_to_end(data):
    """The series one after another, with a jump between them."""
    n, size = data.sizes["member"], data.sizes["time"]
    time = (np.arange(size) + 2 * size * np.arange(n)[:, None]).ravel()
    return series(data.transpose("member", "time").values.ravel(), time)


@doubtful
@every_call
def test_the_estimate_is_that_of_the_series_end_to_end(name):
    data = np.log(simulate.max_ar(2010, sizes={"member": 3}))
    assert main(name, run(name, data, pool="member"))[0] == approx(
        main(name, run(name, end_to_end(data)))[0]
    )


@doubtful
@every_call
def test_copies_of_a_series_add_no_precision_and_independent_ones_do(name):
    data = np.log(simulate.max_ar(8000, sizes={"member": 9}))
    copies = xr.concat([data[:, 0]] * 9, "member")
    alone = main(name, run(name, data[:, :1], pool="member"))[1]
    # Gomes's and Ancona-Navarrete and Tawn's estimators add the noise of a shuffle, which does
    # fall.
    least = 0.55 if name in ("gomes", "ancona-tawn") else 0.75
    assert least < main(name, run(name, copies, pool="member"))[1] / alone < 1.35
    assert main(name, run(name, data, pool="member"))[1] / alone < 0.55


@doubtful
@settings(max_examples=40)
@no_jackknife()
@given(records(), st.integers(1, 4))
def test_influence_terms_are_summed_at_each_time(record, b):
    size = record.size // 2
    data = xr.DataArray(record.values[: 2 * size].reshape(2, size), dims=("member", "time"))
    blocks = slow.Blocks(end_to_end(data), b, True)
    assume(blocks.enough and blocks.scores.any() and size > 8 * b)
    covered = np.unique(blocks.spans()[0] % size)
    weight = slow.triangle(covered, np.cumsum(np.diff(covered, prepend=0) > 1), 2 * b)
    terms = blocks.errors().reshape(2, size).sum(0)[covered]
    expected = np.sqrt(terms @ weight @ terms / (1 - weight.mean()))
    assume(expected > 1e-8)
    assert data.extremal.se(b, pool="member") == approx(expected, rel=1e-8)


@doubtful
def test_pooled_terms_are_not_paired_across_a_jump():
    values, time = np.random.default_rng(0).random((2, 120)), np.r_[:70, 90:140]
    data = xr.DataArray(values, dims=("member", "time"), coords={"time": time})
    blocks = slow.Blocks(series(values.ravel(), np.r_[time, 1000 + time]), 4, True)
    terms, weight = blocks.errors().reshape(2, -1).sum(0), slow.triangle(time, time > 80, 8)
    expected = np.sqrt(terms @ weight @ terms / (1 - weight.mean()))
    assert data.extremal.se(4, pool="member") == approx(expected, rel=1e-8)


@doubtful
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_intervals_cover(correlation):
    fit = members(1500, 6, 600, correlation, 0).extremal.fit(20, pool="member")
    assert 0.92 < ((fit.lower < fit.theta.mean()) & (fit.theta.mean() < fit.upper)).mean() < 0.98
    assert has(fit, Flag.MIXED).mean() < 0.02


@doubtful
@pytest.mark.parametrize("uncertainty", ["influence", "bootstrap-se"])
def test_hindcasts_use_their_starts_as_replicates(uncertainty):
    runs = simulate.max_ar(46, sizes={"init": 30}).drop_vars("time").rename(time="lead")
    data = xr.concat([runs * (1 + 1e-9 * k) for k in range(40)], "member")
    lead, init = pd.to_timedelta(np.arange(46), "D"), pd.date_range("2000", periods=30, freq="MS")
    data = data.assign_coords(lead=lead, init=init)
    data = data.assign_coords(valid_time=data.init + data.lead)
    how = {"uncertainty": uncertainty} | (
        {} if uncertainty == "influence" else {"n_resamples": 100}
    )
    fit = data.extremal.fit("10D", pool=["member", "init"], **how)
    assert fit.n_blocks == 40 * 30 * 37 and set(fit.coords) == {"true_theta", "theta_b_slope"}
    assert fit.se == approx(float(runs.extremal.se(10, pool="init", dim="lead")), rel=0.3)
    assert_same(fit, data.extremal.fit("10D", pool=["init", "member"], **how))


@doubtful
def test_neighbours_through_coarsen_and_rolling():
    data = grid()
    coarse = data.coarsen(lon=2).construct(lon=("x", "near")).extremal.fit(20, pool="near")
    assert_same(coarse.isel(x=1), data[:, :, 2:].extremal.fit(20, pool="lon"))
    rolled = (
        data.chunk(lon=2)
        .rolling(lon=3, center=True)
        .construct("near")
        .extremal.fit(20, pool="near")
    )
    assert_same(rolled.isel(lon=0), data[:, :, :2].extremal.fit(20, pool="lon"), but=["flag"])


@pytest.mark.parametrize(
    ("function", "arguments"), [CALLS["northrop"], CALLS["kgaps"], CALLS["gpd"], ("gev", {})]
)
def test_series_that_differ_are_flagged_until_they_share_a_scale(function, arguments):
    data = np.log(simulate.max_ar(14610, sizes={"member": 6}))
    shifted = data + xr.DataArray(np.linspace(0, 2, 6), dims="member")
    with pytest.warns(
        ExtremalWarning,
        match="MIXED.*" + ("stationarize" if function == "fit" else "leave out pool"),
    ):
        getattr(shifted.extremal, function)(pool="member", **arguments)
    scaled = shifted.extremal.stationarize() if function == "fit" else np.exp(shifted / 5)
    scaled = scaled if function == "fit" else scaled / scaled.resample(time="YS").max().mean("time")
    assert not has(getattr(scaled.extremal, function)(pool="member", **arguments), Flag.MIXED)


@doubtful
@pytest.mark.parametrize("form", ["plain", "holes", "rounded"])
def test_a_pool_needs_under_eight_times_its_float32_data(form):
    data = simulate.gaussian_ar1(7305, 0.7, sizes={"member": 100}).transpose("time", "member")
    if form == "holes":
        data = data.where(np.random.default_rng(0).random(data.shape) > 0.01)
    data = (data.round(1) if form == "rounded" else data).astype(np.float32, order="C")
    data[:, :2].extremal.fit(20, pool="member")  # compiling takes memory too
    tracemalloc.start()
    data.extremal.fit(20, pool="member")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * data.nbytes


def test_a_chunk_holds_few_pooled_cells():
    data = dated(14610).chunk().expand_dims(member=50, cell=2000).chunk(member=1)
    assert (
        max(data.extremal.theta(20, pool="member").chunksizes["cell"]) * 50 * 14610 * 8
        <= 80 * 2**20
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.extremal.theta(20, dim=["time", "lon"]), "pool="),
        (lambda x: x.stack(s=("lon", "time")).extremal.theta(20, dim="s"), "pool="),
        (lambda x: x.stack(s=("lon", "time")).extremal.theta(20), "pool="),
        (lambda x: x.extremal.theta(20, pool="time"), "no time dimension.*pooled"),
        (lambda x: x.extremal.theta(20, pool="member"), "pool must name"),
        (lambda x: x.extremal.se(20, pool="lon", uncertainty="sandwich"), "independent"),
        (
            lambda x: xr.Dataset({"a": x, "b": x[:, :, 0].drop_vars("lon")}).extremal.gev(
                20, pool="lon"
            ),
            "'b' lacks",
        ),
    ],
)
def test_wrong_calls(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(grid())


@doubtful
def test_a_row_longer_than_a_batch():
    values = np.random.default_rng(0).standard_normal(300_000)
    maxima = np.lib.stride_tricks.sliding_window_view(values, 7).max(1)
    above = values.size - np.searchsorted(np.sort(values), maxima, side="right")
    outside = values.size - 7
    share = np.where(
        above < outside, (outside - above) / (outside + 1), 1 / (outside + maxima.size + 1)
    )
    found = xr.DataArray(values, dims="time").extremal.theta(7, clip=False)
    assert float(found) == pytest.approx(1 / np.mean(-7 * np.log(share)), rel=1e-9)
