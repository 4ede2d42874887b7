"""The table of output variables and coordinates."""

from typing import Any, NamedTuple

import numpy as np

from .._kernels.flags import Flag

DATA_UNITS = "those of the data"


class Output(NamedTuple):
    long_name: str
    units: str | None = "1"
    dtype: type = np.float64
    dim: str | None = None  # a dimension of its own
    more: dict[str, Any] | None = None


def _with_se(name: str, output: Output) -> dict[str, Output]:
    se = output._replace(long_name=f"standard error of the {output.long_name}", more=None)
    return {name: output, f"{name}_se": se}


def _with_limits(name: str, output: Output) -> dict[str, Output]:
    return _with_se(name, output) | {
        f"{name}_{side}": output._replace(long_name=f"{side} limit of the {output.long_name}")
        for side in ("lower", "upper")
    }


_SHAPE_SIGN = "xi, positive for a heavy tail; c in scipy.stats.genextreme is -xi"
_FLAG_ATTRS = {
    "flag_masks": np.array([flag.value for flag in Flag], np.int32),
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
}

OUTPUTS = {
    "theta": Output("extremal index"),
    "se": Output("standard error of the extremal index"),
    "lower": Output("lower limit of the extremal index"),
    "upper": Output("upper limit of the extremal index"),
    "theta_bias_adjusted": Output("extremal index less its bootstrap bias"),
    "bootstrap_block": Output("mean length of the resampled stretches in time steps"),
    "imt": Output("information matrix test statistic"),
    "imt_pvalue": Output("p-value of the information matrix test"),
    "block_size": Output("chosen block length in time steps"),
    "n_blocks": Output("number of block maxima", dtype=np.int32),
    "n_exceedances": Output("number of exceedances", dtype=np.int32),
    "threshold": Output("threshold", DATA_UNITS),
    "n_clusters": Output("number of clusters", dtype=np.int32),
    "mean_size": Output("mean number of exceedances in a cluster"),
    "max_size": Output("largest number of exceedances in a cluster"),
    "max_duration": Output("length of the longest cluster in time steps"),
    **_with_se("loc", Output("GEV location", DATA_UNITS)),
    **_with_se("scale", Output("GEV scale", DATA_UNITS)),
    **_with_se("shape", Output("GEV shape", more={"comment": _SHAPE_SIGN})),
    **_with_se("marginal_loc", Output("GEV location for a block of one", DATA_UNITS)),
    **_with_se("marginal_scale", Output("GEV scale for a block of one", DATA_UNITS)),
    "log_likelihood": Output("GEV log-likelihood"),
    **_with_limits("marginal_quantile", Output("marginal quantile", DATA_UNITS, dim="quantile")),
    **_with_limits("return_level", Output("return level", DATA_UNITS, dim="return_period")),
    "flag": Output("quality flags", None, np.int32, more=_FLAG_ATTRS),
}

COORDINATES = {
    "block": Output("block length in time steps"),
    "threshold": OUTPUTS["threshold"],
    "threshold_quantile": Output("non-exceedance probability of the threshold"),
    "run": Output("run length in time steps"),
    "quantile": Output("non-exceedance probability"),
    "return_period": Output("return period", "years"),
}


def family(name: str) -> tuple[str, ...]:
    """A variable with its standard error and limits."""
    members = (name + suffix for suffix in ("", "_se", "_lower", "_upper"))
    return tuple(member for member in members if member in OUTPUTS)


def attributes(output: Output, data_units: Any) -> dict[str, Any]:
    units = data_units if output.units == DATA_UNITS else output.units
    known = {} if units is None else {"units": units}
    return {"long_name": output.long_name, **known, **(output.more or {})}
