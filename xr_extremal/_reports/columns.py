"""Find the series of a result, and the estimates, limits and flags among their variables."""

from collections.abc import Sequence

import xarray as xr

from .._engine.outputs import FLAG

_LIMITS, _ERROR = ("lower", "upper"), ("se",)
_TESTS = ("pvalue", "significant")


def split_by_series(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each series' variables without its name, which is empty if a DataArray was analysed."""
    names = [str(name) for name in result.data_vars]
    prefixes = [name.removesuffix("flag") for name in names if _is_cell_flag(result, name)] or [""]

    def likeness(name: str, prefix: str) -> tuple[int, int]:
        """Of pr and pr_max, pr_max_size belongs to the first, as both series have a max_size."""
        return sum(other + name.removeprefix(prefix) in names for other in prefixes), len(prefix)

    own: dict[str, dict[str, xr.DataArray]] = {prefix: {} for prefix in prefixes}
    for name in names:
        if candidates := [(likeness(name, one), one) for one in prefixes if name.startswith(one)]:
            _, prefix = max(candidates)
            own[prefix][name.removeprefix(prefix)] = result[name]
    return {prefix.removesuffix("_"): xr.Dataset(found) for prefix, found in own.items()}


def _is_cell_flag(result: xr.Dataset, name: str) -> bool:
    """As against the flags that go level by level."""
    if not name.endswith("_flag"):
        return name == "flag"
    is_named_so = result[name].attrs.get("long_name") == FLAG.long_name
    return is_named_so or name.removesuffix("_flag") not in result


def estimates_in(series: xr.Dataset, wanted: Sequence[str] | None) -> dict[str, list[str]]:
    """The variables to show, each with those that say how sure it is."""
    names = [str(name) for name in series.data_vars if str(name).rpartition("_")[2] != "flag"]
    limits, errors = (
        {name: found for name in names if (found := _companions(series, name, kinds))}
        for kinds in (_LIMITS, _ERROR)
    )
    if wanted is not None:
        if not len(wanted) or not set(wanted) <= set(names):
            raise ValueError(f"variables must be one or more of {names}, not {list(wanted)}.")
        return {name: limits.get(name) or errors.get(name, []) for name in wanted}
    if not (limits or errors or "flag" in series):
        raise ValueError(
            "This Dataset has no limits, standard errors or flags. Pass the result of a function "
            "such as fit, gev or gpd."
        )
    tests: dict[str, list[str]] = {name: [] for name in _TESTS if name in names}
    return (limits or errors or {name: [] for name in names}) | tests


def _companions(series: xr.Dataset, name: str, kinds: Sequence[str]) -> list[str]:
    own = [f"{name}_{kind}" for kind in kinds]
    if all(one in series for one in own):
        return own
    is_plain = all(kind in series for kind in kinds)
    return list(kinds) if is_plain and name == _described_by(series, kinds[0]) else []


def _described_by(series: xr.Dataset, plain: str) -> str:
    """The main variable has the plain se, lower and upper. Its long name ends theirs."""
    others = [str(name) for name in series.data_vars if name not in (*_LIMITS, *_ERROR)]
    long_names = {name: str(series[name].attrs.get("long_name", "")) for name in others}
    described = str(series[plain].attrs.get("long_name"))
    matches = [name for name in others if described.endswith(long_names[name])]
    return max(matches, key=lambda name: len(long_names[name]), default=next(iter(others), ""))


def flags_of(series: xr.Dataset, estimates: Sequence[str]) -> list[str]:
    """A level's own flags hold those of its cell, and the cell's hold those of all other levels."""
    own = [f"{name}_flag" for name in estimates if f"{name}_flag" in series]
    return own or (["flag"] if "flag" in series else [])
