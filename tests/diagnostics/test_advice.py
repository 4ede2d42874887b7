"""Advice must work: trigger each warning, do what it says, and see that this helps.

A row of ``CASES`` names a flag, the calls that set it, a record with the fault, and the remedies.
A remedy quotes the warning, so that a reworded message fails here until it is followed anew.
``IMPOSSIBLE`` and ``POSSIBLE`` give the reason for each pair of a flag and a function with no row.
"""

import functools
import inspect
import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import xr_extremal as xe
from tests.weather_like import ar, season
from xr_extremal import Flag
from xr_extremal._flags import CANNOT_ANSWER, describe

pytestmark = pytest.mark.slow

FUNCTIONS = {
    name: getattr(xe, name)
    for name in xe.__all__
    if inspect.isfunction(getattr(xe, name)) and name not in ("precompile", "set_options")
}
#: Their advice is followed in the tests of their own topics.
ELSEWHERE = {"idf", "regional_shape", "extremogram", "tail_dependence", "bunching", "table"}

# Records. Each takes a seed, since compare needs two.


def gumbel(seed, years=30, theta=0.5, per_day=1, cells=None):
    """Standard Gumbel values with this extremal index."""
    n, sizes = int(365.25 * years) * per_day, {"sizes": {"cell": cells}} if cells else {}
    values = np.log(xe.simulate.max_ar(n, theta, seed=seed, **sizes)).reset_coords(drop=True)
    return values.assign_coords(time=xr.date_range("1980", periods=n, freq=f"{24 // per_day}h"))


def record(**options):
    return functools.partial(gumbel, **options)


def noise(data, seed=99):
    return data.copy(data=np.random.default_rng(seed).random(data.shape))


def ramp(data):
    return xr.DataArray(np.linspace(0, 1, data.time.size), {"time": data.time})


def altered(change, **options):
    return lambda seed: change(gumbel(seed, **options))


def smooth(seed, phi=0.95, years=30):
    return ar(phi, years, seed=seed).isel(cell=0)


def field(seed, years=2):
    return ar(0.5, years, runs=4, seed=seed)


def with_gaps(share, make=gumbel):
    return lambda seed: (data := make(seed)).where(noise(data, 50 + seed) > share)


def light_tailed(seed):
    return smooth(seed, 0.5, 40)


def regional(data):
    return quietly(xe.regional_shape, data, "cell")


def repeated_states(seed):
    data = field(seed)
    return data.where(ramp(data) < 0.8, 0.0)


def patchy_cell(seed):
    data = field(seed)
    return data.where((data.cell > 0) | (ramp(data) < 0.5))


def slow_swings(seed):
    return 0.7 * smooth(seed, 0.5, 60) + 0.7 * smooth(seed + 2, 0.99, 60)


def one_episode_a_year(seed):
    return (data := smooth(seed, 0.97)) + 1.5 * season(data)


def two_kinds_of_year(seed):
    data = gumbel(seed, 150)
    return data + 12 * stormy_years(data)


def two_kinds_of_storm(values):
    return values + 8 * np.maximum(values - 5, 0) ** 0.5


def stormy_years(data):
    return (data.time.dt.year % 5 < 2).astype(float)


def ranked(make, **options):
    return lambda seed: quietly(xe.stationarize, make(seed), **options)


short_records = record(years=12, cells=30)
infinite = altered(lambda x: x.where(x.time != x.time[100], np.inf))
seasonal = altered(lambda x: x + 3 * season(x))
trending = altered(lambda x: x + 6 * ramp(x))
# A slow change biases a threshold's estimates little, so these take a strong one or many cells.
steep_cycle = altered(lambda x: x + 12 * season(x))
trending_cells = altered(lambda x: x + 10 * ramp(x), cells=40)
diurnal = altered(lambda x: x + 4 * (x.time.dt.hour == 12), years=12, per_day=4)
mostly_dry = altered(lambda x: np.maximum(x - 2.5, 0))
desert = altered(lambda x: np.maximum(x - 5.5, 0))
rain = altered(lambda x: np.maximum(x - 0.5, 0))
rounded = altered(lambda x: 2 * np.round(x / 2))
huge_range = altered(lambda x: np.exp(3 * x), years=60)
unlike = altered(lambda x: x + xr.DataArray([0, 3, 6], dims="cell"), cells=3)
scaled = altered(lambda x: (x + 3) * xr.DataArray([1, 2, 3], dims="cell"), cells=3)
padded = altered(lambda x: x.where(x.time.dt.hour == 0), per_day=2)
thin_early_years = altered(lambda x: x.where((x.time.dt.year > 1994) | (x.time.dt.month < 5)))
holed_early_years = altered(lambda x: x.where((x.time.dt.year > 1994) | (noise(x) > 0.3)))
quiet_years = altered(lambda x: x.where(x.time.dt.year % 5 > 0, x - 8), years=60, cells=30)
growing = altered(lambda x: (x + 3) * np.exp(1.5 * ramp(x)), years=100)
bent_tail = altered(lambda x: x + 8 * np.maximum(x - 3.5, 0) ** 0.5, years=60)

# Calls


class Route(NamedTuple):
    function: str
    arguments: dict
    variable: str | None = None  # the estimate, in a result that holds several
    compared: bool = False  # whether two such results go to compare

    @property
    def warner(self):
        return "compare" if self.compared else self.function


def routes(arguments, **functions):
    """Each function is given as (variable, its further arguments)."""
    return [Route(name, arguments | more, variable) for name, (variable, more) in functions.items()]


def with_compare(found):
    return [*found, found[0]._replace(compared=True)]


def of_theta(**arguments):
    return with_compare(routes(arguments, fit=("theta", {}), theta=(None, {}), se=(None, {})))


def of_trend(**arguments):
    return routes(arguments, theta_trend=("theta", {}))


def of_quantiles(q=0.999, **arguments):
    first = "fit" if "block" in arguments else "gpd"
    own = {first: ("marginal_quantile", {"quantiles": q}), "marginal_quantile": (None, {"q": q})}
    return routes(arguments, **own)


def of_levels(model, years=20, value=8.0, **arguments):
    asked = {"return_periods": years}
    own = {model: ("return_level", asked), "return_level": (None, asked)}
    return with_compare(routes(arguments, **own, return_period=(None, {"values": value})))


def of_attribution(**arguments):
    """Its covariate explains nothing, so that a trend is left for the screen."""
    index = xr.DataArray(np.sin(np.arange(200.0)), {"year": range(1980, 2180)})
    given = {"return_period": 20, "covariates": {"index": index}, "counterfactual": {"index": 0}}
    return routes(given | arguments, attribution=("event", {}))


def of_maxima(value=8.0, **arguments):
    return of_levels("gev", value=value, **arguments) + of_attribution(**arguments)


def of_spells(**arguments):
    return routes(arguments, clusters=("n_clusters", {}), events=("n_events", {}))


def of_clusters(**arguments):
    return of_spells(**arguments)[:1]


def one(function, variable=None, **arguments):
    return [Route(function, arguments, variable)]


HIGH = {"threshold_quantile": 0.98}
KGAPS = {"estimator": "kgaps", "threshold_quantile": 0.95}
BY_BLOCKS = of_theta(block=20) + of_trend(block=20)
BY_GAPS = of_theta(**KGAPS) + of_trend(**KGAPS)
BY_EXCESSES = of_levels("gpd", **HIGH) + of_quantiles(**HIGH)
CROWDED_CLUSTERS = of_clusters(**HIGH, run=10)
RECURRENCE = one("recurrence", "theta", over="cell", threshold_quantile=0.95)
CLIMATOLOGY = one("climatology", "threshold")

# Remedies


class Remedy(NamedTuple):
    says: str
    arguments: dict  # None takes an argument away
    change: Callable
    instead: Route | None
    #: For each variable, what the estimate must come closer to. A record stands for its estimate.
    truth: dict


def do(says, change=lambda data: data, instead=None, truth=None, **arguments):
    return Remedy(says, arguments, change, instead and instead[0], truth or {})


def summers(data):
    return data.sel(time=data.time.dt.month.isin([6, 7]))


def dithered(data):
    return data + 2 * noise(data) - 1


def stationarized(data):
    return quietly(xe.stationarize, data)


def level(years=20, theta=0.5):
    return np.log(365.25 * theta) - np.log(-np.log1p(-1 / years))


HALF = {"theta": 0.5}
LAST_QUANTILE = {"marginal_quantile": -np.log(-np.log(0.999)) + 5.9}  # of the trending record
STATIONARIZE = do("stationarize()", stationarized, truth=HALF)
TO_GPD = do("gpd(threshold_quantile=0.98)", instead=of_quantiles(**HIGH))
TO_GEV = do('gev(block="YS', instead=of_levels("gev"))
TO_PEAKS = do("peaks_per_year=4", peaks_per_year=4, threshold=None, threshold_quantile=None)
RECENT = do("select the well-sampled period", lambda x: x.sel(time=slice("1995", None)))
DROPNA = do("dropna", lambda x: x.dropna("time"))
FILL = do("interpolate_na", lambda x: x.interpolate_na("time"))


class Case(NamedTuple):
    flag: Flag
    name: str
    make: Callable
    routes: list
    remedies: tuple


def case(flag, name, make, routes, *remedies):
    return Case(Flag[flag], name, make, routes, remedies)


# fmt: off
CASES = [
    case("FEW_BLOCKS", "long block", record(years=4),
         of_theta(block=200) + of_quantiles(block=200) + of_maxima(block=200),
         do("shorter block", block=10)),
    case("FEW_BLOCKS", "many periods", record(years=4), of_trend(block=30),
         do("fewer periods", periods=3)),
    case("FEW_BLOCKS", "scattered gaps", with_gaps(0.3),
         of_theta(block=60) + of_trend(block=60) + of_quantiles(block=60),
         do("raise max_missing", max_missing=0.5)),
    case("FEW_BLOCKS", "few years", record(years=7, cells=6), of_maxima(),
         do("pool similar series", pool="cell", truth={"return_level": level()})),
    case("FEW_BLOCKS", "years with gaps", with_gaps(0.2), of_maxima(),
         do("raise max_missing", max_missing=0.5)),
    case("FEW_BLOCKS", "short baseline", gumbel,
         one("climatology", "threshold", baseline=slice("1980", "1983")),
         do("longer baseline", baseline=None, truth={"threshold": -np.log(-np.log(0.9))})),
    case("FEW_BLOCKS", "few years to rank", altered(lambda x: x + season(x), years=6),
         one("stationarize"),
         do("one season of the raw data", summers, instead=of_theta(block=10))),
    case("FEW_BLOCKS", "inherited", ranked(record(years=6)),
         of_spells(**HIGH) + of_theta(**KGAPS)[:3],
         do("one season of the raw data", lambda x: summers(gumbel(0, 6)))),

    case("INVALID_VALUES", "an infinity", infinite,
         BY_BLOCKS + of_quantiles(block=20) + of_maxima() + BY_EXCESSES + of_spells(**HIGH)
         + CLIMATOLOGY,
         do("set them to NaN", lambda x: x.where(np.isfinite(x)))),
    case("INVALID_VALUES", "an infinity", infinite, one("stationarize"),
         do("counted as missing", lambda x: x.where(np.isfinite(x)))),

    case("HEAVY_TIES", "dry blocks", mostly_dry, BY_BLOCKS,
         do("block=80", block=80, truth=HALF)),
    case("HEAVY_TIES", "ties at their top", altered(lambda x: np.round(2 * x) / 2),
         of_theta(block=20, ties="max"),
         do('ties="spread"', ties="spread", truth=HALF)),
    case("HEAVY_TIES", "dry blocks", mostly_dry, of_quantiles(block=20), TO_GPD),
    case("HEAVY_TIES", "dry blocks", mostly_dry, of_maxima(block=20),
         do('block="YS', block="YS")),
    case("HEAVY_TIES", "rounded maxima", rounded, of_maxima(), do("uniform noise", dithered)),
    case("HEAVY_TIES", "threshold on a value", altered(np.round),
         of_levels("gpd", threshold=4) + of_quantiles(threshold=4),
         do("midway between two recorded values", threshold=3.5)),
    case("HEAVY_TIES", "rounded with covariates", rounded,
         of_quantiles(**HIGH, covariates="time"), do("uniform noise", dithered)),
    case("HEAVY_TIES", "droughts", rain, one("stationarize", tail="lower"),
         do("monthly rain", lambda x: x.resample(time="MS").sum())),
    case("HEAVY_TIES", "inherited", ranked(rain), of_spells(threshold=0.1, tail="lower"),
         do("monthly rain", lambda x: stationarized(rain(0).resample(time="MS").sum()))),
    case("HEAVY_TIES", "dry days", rain, one("deseasonalize"),
         do("stationarize()", instead=one("stationarize"))),
    case("HEAVY_TIES", "filled steps", repeated_states, RECURRENCE,
         do("filled with one field", lambda x: x.sel(time=x.any("cell")))),

    case("SEASONAL", "annual cycle", seasonal, BY_BLOCKS,
         STATIONARIZE),
    case("SEASONAL", "few years", altered(lambda x: x + 3 * season(x), years=8), of_theta(block=10),
         do("select one season", summers, truth=HALF)),
    case("SEASONAL", "steep cycle", steep_cycle, BY_GAPS + CROWDED_CLUSTERS,
         STATIONARIZE._replace(truth=HALF | {"n_clusters": gumbel})),
    case("SEASONAL", "annual cycle", seasonal, of_quantiles(block=20), TO_GPD),
    case("SEASONAL", "annual cycle", seasonal, of_maxima(block=20), do('block="YS', block="YS")),

    case("NOT_CONVERGED", "dry blocks", mostly_dry, of_quantiles(block=10), TO_GPD),
    case("NOT_CONVERGED", "dry blocks", mostly_dry, of_maxima(block=10),
         do('block="YS', block="YS")),
    case("NOT_CONVERGED", "a cap", altered(lambda x: np.minimum(x, 6)),
         of_levels("gpd", threshold=5.5) + of_quantiles(threshold=5.5),
         do("less extreme threshold", threshold=2)),

    case("NOT_CONVERGED", "a steady covariate", gumbel,
         of_trend(block=20, covariate=xr.ones_like(ramp(gumbel(0))).rename("index")),
         do("a covariate that varies", covariate="time")),

    case("IRREGULAR_SHAPE", "orders of magnitude", huge_range,
         of_quantiles(block=20) + of_maxima(value=1e9) + of_levels("gpd", value=1e9, **HIGH)
         + of_quantiles(**HIGH),
         do("logarithm", np.log, values=np.log(1e9))),

    case("NO_INTERVAL", "members that share three years",
         lambda seed: 0.1 * gumbel(seed, 3, cells=20) + gumbel(seed + 2, 3),
         of_levels("gpd", **HIGH, pool="cell") + of_quantiles(**HIGH, pool="cell")
         + of_levels("gev", pool="cell")[::3] + of_attribution(pool="cell"),
         do("longer record", lambda x: gumbel(0, cells=3))),
    case("NO_INTERVAL", "three blocks", record(years=1),
         of_theta(block=100)[::2] + of_quantiles(block=100)[:1] + of_trend(block=15),
         do("shorter block", block=5)),

    case("FEW_EXCEEDANCES", "high threshold", gumbel,
         of_theta(estimator="kgaps", threshold=8) + of_trend(estimator="kgaps", threshold=8)
         + of_levels("gpd", threshold=8) + of_quantiles(threshold=8) + of_clusters(threshold=8),
         do("less extreme threshold", threshold=3)),
    case("FEW_EXCEEDANCES", "wrong units", altered(lambda x: x + 273.15),
         of_theta(estimator="kgaps", threshold=3) + of_spells(threshold=3),
         do("check its units", threshold=276.15)),
    case("FEW_EXCEEDANCES", "level below the threshold", gumbel,
         of_levels("gpd", 1.2, 5.0, peaks_per_year=1),
         do("larger peaks_per_year", peaks_per_year=4)),
    case("FEW_EXCEEDANCES", "few neighbours", field,
         one("recurrence", "theta", over="cell", threshold_quantile=0.99),
         do("lower threshold_quantile", threshold_quantile=0.95)),
    case("FEW_EXCEEDANCES", "desert", desert, one("stationarize", tail="upper"),
         do("totals over several steps", lambda x: x.resample(time="YS").sum())),

    case("GAP_BIAS", "scattered gaps", with_gaps(0.05),
         BY_GAPS + of_levels("gpd", **HIGH),
         do('censored="all"', censored="all", truth={"theta": gumbel})),

    case("TREND", "trend", trending, BY_BLOCKS, STATIONARIZE),
    case("TREND", "trend in many cells", trending_cells, of_theta(**KGAPS) + CROWDED_CLUSTERS,
         STATIONARIZE._replace(truth=HALF | {"n_clusters": record(cells=40)})),
    # Each period has its own threshold, so only the trend within a long period biases its θ.
    case("TREND", "trend in many cells", trending_cells, of_trend(**KGAPS, periods=3),
         STATIONARIZE._replace(truth={"theta": record(cells=40)})),
    case("TREND", "few years", altered(lambda x: x + 6 * ramp(x), years=9), of_theta(block=10),
         do("shorter period", lambda x: x.sel(time=slice("1988", None)), truth=HALF)),
    case("TREND", "trend", trending, of_quantiles(block=20),
         do('gpd(threshold_quantile=0.98, covariates="time")', truth=LAST_QUANTILE,
            instead=of_quantiles(**HIGH, covariates="time"))),
    case("TREND", "trend", trending,
         of_levels("gev", value=13) + of_levels("gpd", value=13, **HIGH),
         do('covariates="time"', covariates="time", truth={"return_level": level() + 5.9})),
    case("TREND", "trend", trending, of_quantiles(**HIGH),
         do('covariates="time"', covariates="time", truth=LAST_QUANTILE)),
    case("TREND", "trend", trending, of_attribution(),
         do('covariates="time"', covariates="time", counterfactual={"time": 1980})),

    case("CYCLE", "daily cycle", diurnal, BY_BLOCKS + BY_GAPS + of_clusters(**HIGH), STATIONARIZE),
    case("CYCLE", "daily cycle", diurnal, of_quantiles(block=20), TO_GPD),
    case("CYCLE", "daily cycle", diurnal, of_maxima(block=2), do("blocks of a day", block="1D")),

    case("FRAGMENTED", "empty steps", padded, BY_GAPS + of_spells(**HIGH),
         DROPNA._replace(truth=HALF)),
    case("FRAGMENTED", "empty steps", padded, BY_EXCESSES,
         DROPNA),
    case("FRAGMENTED", "scattered gaps", with_gaps(0.35, smooth), BY_GAPS, FILL),
    case("FRAGMENTED", "scattered gaps", with_gaps(0.35, smooth),
         of_levels("gpd", value=2.8, **HIGH) + of_quantiles(**HIGH),
         do("resample to a step", lambda x: x.coarsen(time=3, boundary="trim").max())),
    case("FRAGMENTED", "scattered gaps", with_gaps(0.1, smooth), of_spells(threshold=1.5),
         FILL._replace(truth={"n_clusters": smooth, "n_events": smooth})),
    case("FRAGMENTED", "gaps in rain", with_gaps(0.1, lambda seed: np.exp(smooth(seed))),
         of_spells(threshold=4.5), do("a run that is longer", run=5)),
    case("FRAGMENTED", "thin years", thin_early_years, of_maxima(), RECENT),
    case("FRAGMENTED", "thin years", thin_early_years, of_levels("gpd", **HIGH),
         RECENT),
    case("FRAGMENTED", "holed years", holed_early_years, of_maxima(),
         do("raise max_missing", max_missing=0.5)),
    case("FRAGMENTED", "thin years", thin_early_years, of_clusters(**HIGH, freq="YS"),
         do("max_missing=0.1", max_missing=0.1)),
    case("FRAGMENTED", "patchy cell", patchy_cell, RECURRENCE,
         do('weights=data.notnull().all("time")', weights=patchy_cell(0).notnull().all("time"))),

    case("POOR_FIT", "short blocks", seasonal, of_quantiles(block=5), TO_GPD),
    case("POOR_FIT", "short blocks", bent_tail, of_maxima(block=5), do('block="YS', block="YS")),
    case("POOR_FIT", "low threshold", bent_tail, of_quantiles(threshold=1),
         do("more extreme threshold", threshold=12)),
    case("POOR_FIT", "low threshold", bent_tail, of_levels("gpd", value=25, threshold=1),
         TO_PEAKS),
    case("POOR_FIT", "wrong shape", altered(lambda x: np.exp(0.8 * x), years=100),
         of_maxima(value=500, shape=0), do("leave the shape free", shape=None)),
    # Four years in five can reach the level, so it is the 16-year level of those years.
    case("POOR_FIT", "quiet years", quiet_years, of_levels("gev"),
         do("gpd(peaks_per_year=4)", instead=of_levels("gpd", peaks_per_year=4),
            truth={"return_level": level(16)})),
    case("POOR_FIT", "two kinds of storm", altered(two_kinds_of_storm, years=60),
         of_levels("gpd", value=22, peaks_per_year=4),
         do("smaller peaks_per_year", peaks_per_year=0.7,
            truth={"return_level": two_kinds_of_storm(level())})),
    case("POOR_FIT", "growing spread", growing,
         of_levels("gev", value=45, covariates="time") + of_quantiles(**HIGH, covariates="time")
         + of_attribution(covariates="time", counterfactual={"time": 1980}),
         do('vary="proportional"', vary="proportional")),
    case("POOR_FIT", "two kinds of year",
         lambda seed: two_kinds_of_year(seed).resample(time="YS").max(),
         of_levels("gev"),
         do("a covariate that tells them apart",
            covariates={"stormy": stormy_years(gumbel(0, 150)).resample(time="YS").max()})),

    case("UNSTABLE_LEVEL", "a map", short_records, with_compare(of_levels("gev", 1000)[:2]),
         do("regional_shape()", shape_prior=regional, truth={"return_level": level(1000)})),
    case("UNSTABLE_LEVEL", "a low threshold", light_tailed, of_levels("gpd", 100, threshold=0)[:2],
         TO_PEAKS),

    case("MIXED", "unlike series", unlike,
         of_theta(block=20, pool="cell") + of_trend(block=20, pool="cell"), STATIONARIZE),
    case("MIXED", "unlike series", scaled,
         of_maxima(value=24, pool="cell") + of_levels("gpd", value=24, **HIGH, pool="cell")
         + of_quantiles(**HIGH, pool="cell") + of_quantiles(block=20, pool="cell"),
         do("leave out pool", pool=None, shape_prior=(0, 0.25))),

    case("SHORT_BLOCK", "long clusters", record(theta=0.1, years=60), of_theta(block=10),
         do("block=40", block=40, truth={"theta": 0.1})),

    case("DEPENDENT_PEAKS", "slow swings", slow_swings,
         [r for r in of_theta(**KGAPS, uncertainty="likelihood") if r.function != "theta"],
         do('uncertainty="influence"', uncertainty="influence")),
    case("DEPENDENT_PEAKS", "long storms", record(theta=0.1, years=20, per_day=4),
         of_levels("gpd", **HIGH),
         do("peaks_per_year=4", peaks_per_year=4, threshold_quantile=None)),
    case("DEPENDENT_PEAKS", "one episode a year", one_episode_a_year,
         of_levels("gpd", value=4, peaks_per_year=4), TO_GEV),
    case("DEPENDENT_PEAKS", "too many peaks", smooth, of_spells(peaks_per_year=40, run=10),
         do("smaller peaks_per_year", peaks_per_year=3)),

    case("RANKED_APART", "members", ranked(record(years=10, cells=8)),
         of_theta(block=20, pool="cell"),
         do("stationarize(pool=...)",
            lambda x: xe.stationarize(gumbel(0, 10, cells=8), pool="cell"))),

    case("OUTLIER", "a code", altered(lambda x: x.where(x.time != x.time[5000], 999.9), years=40),
         of_maxima() + BY_EXCESSES + of_quantiles(block=20),
         do("set it to NaN", lambda x: x.where(x < 999), truth={"return_level": level()})),
]
# fmt: on

COVERED = {(case.flag, route.warner) for case in CASES for route in case.routes}

YEARLY = "gev gpd return_level return_period attribution"
NO_FIT = "clusters events climatology recurrence stationarize deseasonalize"

#: Pairs that cannot occur, as (flags, functions, reason).
IMPOSSIBLE = [
    ("FEW_BLOCKS INVALID_VALUES FEW_EXCEEDANCES", "deseasonalize", "it warns only of dry days"),
    ("FEW_BLOCKS INVALID_VALUES", "recurrence", "it has no blocks, and loses incomplete steps"),
    ("SEASONAL TREND CYCLE MIXED", "events climatology recurrence", "they run no screens"),
    ("SEASONAL TREND CYCLE MIXED", "stationarize deseasonalize", "they are the remedy"),
    ("SEASONAL CYCLE", "gpd", "a cycle leaves the distribution of a random value well defined"),
    ("MIXED", "clusters", "it does not pool"),
    ("FRAGMENTED", "climatology stationarize deseasonalize", "they form no clusters or maxima"),
    ("NOT_CONVERGED NO_INTERVAL", NO_FIT, "they optimise nothing, and have no limits"),
    ("NO_INTERVAL", "theta", "it finds no limits"),
    (
        "IRREGULAR_SHAPE POOR_FIT UNSTABLE_LEVEL OUTLIER",
        f"theta se theta_trend {NO_FIT}",
        "they fit no tail",
    ),
    ("GAP_BIAS", f"gev attribution {NO_FIT}", "only K-gaps and D-gaps leave out stretches"),
    ("DEPENDENT_PEAKS", "theta_trend", "it widens its errors by the scatter of the periods"),
    ("GAP_BIAS", "marginal_quantile", "it drops the flags of K-gaps' theta"),
    (
        "SHORT_BLOCK RANKED_APART",
        f"theta_trend marginal_quantile {YEARLY} {NO_FIT}",
        "they concern the value of theta, which these do not estimate for the whole record",
    ),
    (
        "DEPENDENT_PEAKS",
        "theta marginal_quantile gev attribution climatology recurrence stationarize deseasonalize",
        "it concerns an interval for theta, a number of peaks, or yearly levels from a threshold",
    ),
]
#: Pairs that can occur, but have no case.
POSSIBLE = [
    (
        "UNSTABLE_LEVEL",
        "fit marginal_quantile return_period attribution",
        "they share the line of gev, and a prior leaves a given value as far out as it was",
    ),
    ("FEW_BLOCKS", "gpd", "only from stationarize, whose percentiles have no tail to fit"),
    ("FEW_EXCEEDANCES", "gev attribution climatology", "likewise only from stationarize"),
    ("HEAVY_TIES", "climatology", "likewise only from stationarize"),
    (
        "NOT_CONVERGED",
        "theta se",
        "only where iwls, ancona-tawn or an extrapolation fails, which takes a rare sample",
    ),
]


def pairs(table):
    return {(Flag[a], b) for flags, names, _ in table for a in flags.split() for b in names.split()}


NEVER_SET, UNTESTED = pairs(IMPOSSIBLE), pairs(POSSIBLE)

# Running them


class Said(NamedTuple):
    n_flagged: int
    message: str


def quietly(function, *data, **arguments):
    return listen(function, *data, **arguments)[0]


def listen(function, *data, **arguments):
    """The result, and what its warning says of each flag."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xe.ExtremalWarning)
        result = function(*data, **arguments)
    text = "\n".join(str(warning.message) for warning in caught)
    found = re.findall(r"([A-Z_]+) in (\d+) of \d+ results: (.*)", text)
    return result, {Flag[name]: Said(int(count), message) for name, count, message in found}


def run(route, records):
    """The estimates, and the advice for each flag."""
    function = FUNCTIONS[route.function]
    given = {name: value for name, value in route.arguments.items() if value is not None}
    # An argument that is a function is worked out from each record.
    fits = [
        listen(function, data, **{k: v(data) if callable(v) else v for k, v in given.items()})
        for data in records
    ]
    result, said = fits[0]
    estimate = result if route.variable is None else result[route.variable]
    if route.compared:
        own = fits[1][1] | said
        _, said = listen(xe.compare, fits[0][0], fits[1][0], variable=route.variable)
        said = {
            flag: one._replace(message=f"{one.message} {own[flag].message}")
            if "follow the warning of the fit" in one.message and flag in own
            else one
            for flag, one in said.items()
        }
    return estimate.values.astype(float), said


def following(route, remedy):
    if remedy.instead is not None:
        return remedy.instead._replace(compared=route.compared)
    # Functions name the question differently, and each takes the name that it was called with.
    others = {"return_periods", "values", "quantiles", "q"} - set(route.arguments)
    changed = {name: value for name, value in remedy.arguments.items() if name not in others}
    return route._replace(arguments=route.arguments | changed)


def accepts(function, name):
    return name in inspect.signature(FUNCTIONS[function]).parameters


ARGUMENTS = {name for one in FUNCTIONS.values() for name in inspect.signature(one).parameters}
CALL = re.compile(r"(?<![.\w])(\w+)\(((?:[^()]|\([^()]*\))*)\)")
KEYWORD = re.compile(r"(\w+)=")


def refused(message, *speakers):
    """What a message recommends, but neither the ``speakers`` nor the functions in it accept."""
    wrong, named = [], []
    for function, inside in CALL.findall(message):
        if function not in FUNCTIONS:
            wrong += [] if hasattr(xr.DataArray, function) else [f"{function}()"]
            continue
        named.append(function)
        wrong += [f"{function}({k}=)" for k in KEYWORD.findall(inside) if not accepts(function, k)]
    rest = CALL.sub("", message)
    # A name with an underscore is no English word, so it is a recommendation even without "=".
    bare = {word for word in re.findall(r"\w+_\w+", rest) if word in ARGUMENTS}
    for name in sorted({*KEYWORD.findall(rest), *bare}):
        if not any(accepts(function, name) for function in (*speakers, *named)):
            wrong.append(f"{name}=")
    return wrong


def label(case, route):
    how = next((k for k in ("estimator", "quantiles", "q") if k in route.arguments), "")
    return "-".join(filter(None, (case.flag.name, case.name, route.warner, how))).replace(" ", "_")


@functools.cache
def made(make, seed, change=None):
    return make(seed) if change is None else change(made(make, seed))


@pytest.mark.parametrize(
    ("case", "route"),
    [pytest.param(case, route, id=label(case, route)) for case in CASES for route in case.routes],
)
def test_following_the_advice_helps(case, route):
    seeds = range(1 + route.compared)
    before, said = run(route, [made(case.make, seed) for seed in seeds])
    assert case.flag in said, f"not triggered: {list(said)}"
    for flag, (_, message) in said.items():
        assert not refused(message, route.function), f"{flag.name}: {message}"
        assert (flag, route.warner) in COVERED | UNTESTED, f"{flag.name} can be set after all"
    for remedy in case.remedies:
        assert remedy.says in said[case.flag].message
        records = [made(case.make, seed, remedy.change) for seed in seeds]
        after, still = run(following(route, remedy), records)
        # The flag must leave a single result, and most of the cells of a map.
        left = still[case.flag].n_flagged if case.flag in still else 0
        assert left < said[case.flag].n_flagged / 2, f"stays after {remedy.says}"
        assert np.isfinite(after).mean() >= 0.5, f"NaN after {remedy.says}"
        if (truth := remedy.truth.get(route.variable or route.function)) is not None:
            truth = run(route, [truth(seed) for seed in seeds])[0] if callable(truth) else truth
            was, now = (np.abs(estimate - truth).mean() for estimate in (before, after))
            assert now < np.nan_to_num(was, nan=np.inf), f"{was} to {now} after {remedy.says}"


def test_the_weak_prior_steadies_a_far_level_but_leaves_it_flagged():
    """Twelve years cannot give a 1000-year level, and the second warning says so."""
    route, data = of_levels("gev", 1000)[0], gumbel(0, years=12, cells=19)
    remedy = do("shape_prior=(0, 0.25)", shape_prior=(0, 0.25))
    (before, said), (after, still) = (run(r, [data]) for r in (route, following(route, remedy)))
    assert remedy.says in said[Flag.UNSTABLE_LEVEL].message
    assert np.abs(after - level(1000)).mean() < np.nanmean(np.abs(before - level(1000)))
    assert CANNOT_ANSWER in still[Flag.UNSTABLE_LEVEL].message


def test_the_advice_brings_a_far_period_nearer_to_the_truth():
    route, data = Route("return_period", {"values": level(1000)}), short_records(0)
    remedy = do("regional_shape()", shape_prior=regional)
    (before, said), (after, still) = (run(r, [data]) for r in (route, following(route, remedy)))
    assert remedy.says in said[Flag.UNSTABLE_LEVEL].message
    left = still.get(Flag.UNSTABLE_LEVEL, Said(0, ""))
    assert left.n_flagged < said[Flag.UNSTABLE_LEVEL].n_flagged
    # Periods err by factors, and a value beyond a fitted bound has none.
    was, now = (
        np.median(np.nan_to_num(np.abs(np.log(period / 1000)), nan=np.inf, posinf=np.inf))
        for period in (before, after)
    )
    assert now < min(was, np.log(10))


def test_a_steep_trend_is_not_passed_over():
    data = gumbel(0, cells=5)
    fit = quietly(xe.fit, data + 30 * ramp(data), **KGAPS)
    assert ((fit.flag & Flag.WARNS > 0) | (abs(fit.theta - 0.5) < 0.1)).all()


def test_each_pair_has_a_case_or_a_reason():
    every = {
        (flag, name) for flag in Flag if flag & Flag.WARNS for name in FUNCTIONS.keys() - ELSEWHERE
    }
    assert every - COVERED == NEVER_SET | UNTESTED


@pytest.mark.parametrize("flag", Flag, ids=lambda flag: flag.name)
def test_the_general_advice_names_real_arguments(flag):
    assert not refused(describe(flag).advice, *FUNCTIONS)


@pytest.mark.parametrize(
    ("message", "wrong"),
    [
        ('use block="YS", or gpd(peaks_per_year=4)', []),
        ("use peaks_per_year=4", ["peaks_per_year="]),
        ("raise threshold_quantile", ["threshold_quantile="]),
        ("use gpd(shape_prior=(0, 0.1), block=20)", ["gpd(block=)"]),
        ("use detrend() or np.log(data)", ["detrend()"]),
    ],
)
def test_the_check_of_names_finds_what_gev_refuses(message, wrong):
    assert refused(message, "gev") == wrong
