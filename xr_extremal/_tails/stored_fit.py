"""Recognise a result of ``gev`` or ``gpd``, of any release, and read its parameters."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._flags import Flag
from .._time.durations import first_month
from .._time.find import has_time
from .stored_answers import TailKind, TailParameters

_PARETO = "generalized Pareto"
_LONG_NAMES = {
    "loc": ("GEV location",),
    "scale": ("GEV scale", f"{_PARETO} scale"),
    "shape": ("GEV shape", f"{_PARETO} shape"),
}
#: The dimensions of a result that its parameters do not have.
_QUESTION_DIMS = ("return_period", "value", "quantile", "covariate")
_ANSWERS = ("return_level", "period", "marginal_quantile")
_OF_ANSWERS = Flag.NO_INTERVAL | Flag.UNSTABLE_LEVEL


def is_fit(data: object) -> bool:
    """A Dataset that also holds a record, as after a merge, counts as that record."""
    if not isinstance(data, xr.Dataset) or not (found := _parameters_in(data)):
        return False
    of_fit = {*_QUESTION_DIMS, *(dim for name in found for dim in data[name].dims)}
    others = (one for one in data.data_vars.values() if set(one.dims) - of_fit)
    return not any(has_time(one, None) for one in others)


def refuse_other_results(data: object, dim: Any) -> None:
    """One that lies along time, as yearly summaries do, is a record."""
    if not isinstance(data, xr.Dataset) or "time_dimension" not in data.attrs:
        return
    if dim is None and not any(has_time(one, None) for one in data.data_vars.values()):
        raise ValueError(
            "This result holds no parameters of gev or gpd, which levels and periods are read "
            "from. Pass the whole result of one of those, or the data."
        )


def fits_in(result: xr.Dataset) -> dict[Hashable, "StoredFit"]:
    """By the name of the series. The key is None if a DataArray was fitted."""
    prefixes = list(dict.fromkeys(_parameters_in(result).values()))
    whole = [one for one in prefixes if f"{one}scale" in result and f"{one}shape" in result]
    return {one[:-1] or None: StoredFit(result, one) for one in whole or prefixes}


def _parameters_in(data: xr.Dataset) -> dict[str, str]:
    """The variables that are parameters, each with its prefix."""
    found = {}
    for name, variable in data.data_vars.items():
        series, joint, own = str(name).rpartition("_")
        if variable.attrs.get("long_name") in _LONG_NAMES.get(own, ()):
            found[str(name)] = series + joint
        elif name == "scale" and "shape" in data and not has_time(variable, None):
            found["scale"] = ""  # its attributes were lost
    return found


@dataclass(frozen=True)
class StoredFit:
    result: xr.Dataset
    prefix: str

    @property
    def scale(self) -> xr.DataArray:
        return self._needed("scale")

    @property
    def settings(self) -> dict[Any, Any]:
        """A selection keeps the attributes of the variables, and a merge may keep only those."""
        settings = self.scale.attrs if "tail" in self.scale.attrs else self.result.attrs
        if "tail" not in settings:
            raise ValueError(
                "The result has lost its attributes, which say what was fitted and in which tail. "
                "Keep them, as with xarray.set_options(keep_attrs=True), or fit again."
            )
        return settings

    @property
    def question_dims(self) -> list[str]:
        """The caller's cells may go by one of these names too."""
        return [dim for dim in _QUESTION_DIMS if dim not in self.scale.dims]

    @property
    def is_pareto(self) -> bool:
        return "decluster" in self.settings

    @property
    def origin(self) -> xr.DataArray:
        """The location or the threshold, which has the units of a level."""
        if not self.is_pareto:
            return self._needed("loc")
        if self.settings.get("threshold") == "varying along the record":
            raise ValueError(
                "Levels have no one value over a threshold that varies along the record. Subtract "
                "the threshold from the data, and fit that anomaly with threshold=0."
            )
        listed = self.result.coords.get("threshold")
        return self._needed("threshold") if listed is None else listed

    def kind(self, convention: str | None = None) -> TailKind:
        """By default, with the convention of the fit."""
        settings = self.settings
        return TailKind(
            is_pareto=self.is_pareto,
            are_peaks=bool(settings.get("decluster")),
            has_prior="shape_prior" in settings,
            sign=1.0 if settings["tail"] == "upper" else -1.0,
            recurrence=(convention or settings.get("convention")) == "recurrence",
        )

    def parameters(self, per_year: xr.Variable) -> list[xr.Variable]:
        """In the order of ``TailParameters``."""
        kind, one = self.kind(), xr.Variable((), 1.0)
        needs_theta = kind.is_pareto and not kind.are_peaks
        found = {
            "origin": self.origin.variable.to_base_variable(),
            "scale": self.scale.variable,
            "shape": self._needed("shape").variable,
            "rate": self._needed("rate").variable if kind.is_pareto else one,
            "theta": self._needed("theta").variable.clip(max=1) if needs_theta else one,
            "per_year": per_year,
            "size": self._size(),
            "origin_se": self._optional("loc_se"),
            "scale_se": self._optional("scale_se"),
            "shape_se": self._optional("shape_se"),
            "flag": self._cell_flag(per_year),
        }
        return [found[name].astype(np.float64) for name in TailParameters._fields]

    def per_year(self) -> xr.Variable | None:
        """The blocks or values in the sampled part of a year, if the result states them."""
        if first_month(self.settings.get("block")) is not None:
            return xr.Variable((), 1.0)
        stated = self._get(self.per_year_name)
        return None if stated is None else stated.variable

    @property
    def per_year_name(self) -> str:
        return "values_per_year" if self.is_pareto else "blocks_per_year"

    def known_answers(self) -> tuple[xr.Variable, xr.Variable] | None:
        """Levels and their return periods, of those that the fit was asked for."""
        level, period, coords = self._get("return_level"), self._get("period"), self.result.coords
        if level is not None and "return_period" in coords:
            return level.variable, coords["return_period"].variable.to_base_variable()
        if period is not None and "value" in coords:
            return coords["value"].variable.to_base_variable(), period.variable
        return None

    def _get(self, name: str) -> xr.DataArray | None:
        return self.result.data_vars.get(self.prefix + name)

    def _needed(self, name: str) -> xr.DataArray:
        if (found := self._get(name)) is None:
            raise ValueError(
                f"The result lacks the variable {self.prefix + name!r}, which levels and periods "
                "are read from. Pass the whole result of gev or gpd."
            )
        return found

    def _optional(self, name: str) -> xr.Variable:
        found = self._get(name)
        return xr.Variable((), np.nan) if found is None else found.variable

    def _size(self) -> xr.Variable:
        if not self.is_pareto:
            block = self.settings.get("block", self.result.coords.get("block", np.nan))
            if self.settings.get("method") != "sliding":
                return self._optional("n_blocks")
            overlap = xr.DataArray(np.nan if isinstance(block, str) else block).variable
            return self._optional("n_blocks") / overlap.to_base_variable()
        if self._get("n_peaks") is not None:
            return self._optional("n_peaks")
        clusters_per_exceedance = self._optional("theta") if self.kind().are_peaks else 1
        return self._optional("n_exceedances") * clusters_per_exceedance

    def _cell_flag(self, per_year: xr.Variable) -> xr.Variable:
        """Without the flags that the cell has only for a level that the fit was asked for."""
        if self._get("flag") is None:
            return xr.Variable((), 0)
        flag = _as_bits(self._optional("flag"))
        cleared = flag & ~np.int64(_OF_ANSWERS)
        for name in _ANSWERS:
            if (answer := self._get(name)) is None:
                continue
            own = [dim for dim in answer.dims if dim not in flag.dims]
            below_threshold = answer.variable.isnull().any(own) & per_year.notnull()
            cleared = cleared.where(~below_threshold, cleared & ~np.int64(Flag.FEW_EXCEEDANCES))
        return cleared | self._far_climates()

    def _far_climates(self) -> xr.Variable:
        """A climate far outside the record makes every level of that climate unstable."""
        flags = self._get("return_level_flag")
        flags = self._get("period_flag") if flags is None else flags
        if flags is None or "covariates" not in self.settings:
            return xr.Variable((), 0)
        unstable = _as_bits(flags.variable) & Flag.UNSTABLE_LEVEL.value
        return unstable.min([dim for dim in flags.dims if dim in self.question_dims])


def _as_bits(flag: xr.Variable) -> xr.Variable:
    """A masked result holds its flags as floats."""
    return flag.fillna(Flag.NO_DATA.value).astype(np.int64)
