"""The colour scale of a map, and its bar."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Floats
from .common import plain_log_ticks
from .layers import Layers

_DARK_THETA = 0.35  # below this, the scale from 0 to 1 shows no differences
# No record tells values apart beyond these, and one such cell would flatten all the others.
_LONGEST_PERIOD, _LARGEST_RATIO = 1e4, 1e3
_FEWEST_FOR_OUTLIERS = 20  # cells
_OFF_SCALE = 1e30  # off every scale, whereas matplotlib leaves infinity blank
_BEYOND = {"period": {"over": "#e7298a"}, "ratio": {"over": "#f23fc3", "under": "#19d3c5"}}
_ROOM_FOR_LABELS = 0.7  # inches, for those that cartopy's gridlines put right of a map
CATEGORIES = {1: "moderate", 2: "strong", 3: "severe", 4: "extreme"}  # Hobday et al. (2018)
# Warm colours for heatwaves, and cold ones for cold spells.
CATEGORY_COLOURS = {
    "upper": ("#ffc866", "#ff6900", "#9e0000", "#2d0000"),
    "lower": ("#a9d6e8", "#5ba3d0", "#2a5fa5", "#111440"),
}


class ColourScale(NamedTuple):
    cmap: Any
    norm: Any
    is_log: bool
    classes: Mapping[int, str] | None = None  # the names of values that stand for classes

    def drawable(self, values: Floats) -> Floats:
        """With infinity, and zero on a log scale, moved to where they take the end colours."""
        return np.clip(values, 1 / _OFF_SCALE if self.is_log else -_OFF_SCALE, _OFF_SCALE)


def _kind(name: str, value: xr.DataArray) -> str:
    """Long names are read too, since a result for a Dataset may keep the names of the data."""
    words = f"{name} {value.attrs.get('long_name', '')}".replace("_", " ")
    if re.search(r"standard error|p-value|\bsignificant\b|\bse\b", words):
        return "plain"
    if re.search(r"(^|probability )ratio\b", words):
        return "ratio"
    if re.search(r"\b(difference|change|slope|shape)\b", words):
        return "signed"
    if (value < 0).any():
        return "plain"
    if "return period" in words or re.fullmatch("(.*_)?period(_lower|_upper)?", name):
        return "period"
    return "theta" if value.attrs.get("long_name") == "extremal index" else "plain"


def _to_be_shown(layers: Layers, is_log: bool) -> Floats:
    """The values that the scale must span. A few outlying ones in doubtful cells get an arrow."""
    values, doubtful = (
        layers.value.values,
        layers.warning_flags.transpose(*layers.value.dims).values > 0,
    )
    known = np.isfinite(values) & ((values > 0) | (not is_log))
    if not is_log and known.sum() >= _FEWEST_FOR_OUTLIERS:
        low, high = np.quantile(values[known], [0.1, 0.9])
        outlying = np.maximum(values - high, low - values) > 2 * (high - low)
        known &= ~(outlying & doubtful & (high > low))
    return values[known]


def _holds_categories(layers: Layers) -> bool:
    """A mean of categories keeps the name, but is no category."""
    is_whole = layers.value.isin(list(CATEGORIES)) | layers.value.isnull()
    return layers.name.endswith("category") and bool(is_whole.all())


def _category_scale(layers: Layers, cmap: Any) -> ColourScale:
    from matplotlib import colormaps, colors

    if cmap is None:
        cmap = colors.ListedColormap(CATEGORY_COLOURS[layers.value.attrs.get("tail", "upper")])
    n = len(CATEGORIES)
    norm = colors.BoundaryNorm(np.arange(n + 1) + 0.5, n)
    return ColourScale(
        colormaps.get_cmap(cmap).resampled(n), norm, is_log=False, classes=CATEGORIES
    )


def choose_scale(
    layers: Layers, cmap: Any, norm: Any, vmin: float | None, vmax: float | None
) -> ColourScale:
    from matplotlib import colormaps, colors

    if norm is None and vmin is None and vmax is None and _holds_categories(layers):
        return _category_scale(layers, cmap)
    kind = _kind(layers.name, layers.value)
    is_log = norm == "log" or (norm is None and kind in _BEYOND)
    is_log &= norm is not None or vmin is None or vmin > 0
    known = _to_be_shown(layers, is_log)
    low, high = (known.min(), known.max()) if known.size else (float(is_log), 1.0)
    if kind == "plain" and low < 0 < high and vmin is None and vmax is None:
        kind = "signed"
    if kind == "signed" and not is_log:
        high = abs(vmax or vmin or max(-low, high))
        low = -high
    elif kind == "ratio" and is_log:
        given = vmax or vmin
        high = max(given, 1 / given) if given else np.clip(max(high, 1 / low), 2, _LARGEST_RATIO)
        low = 1 / high
    elif kind == "period" and is_log:
        low = min(low, _LONGEST_PERIOD / 10)
        high = np.clip(high, 2 * low, _LONGEST_PERIOD)
    elif kind == "theta" and high > _DARK_THETA and not is_log:
        low, high = 0, 1
    if cmap is None:
        usual = colormaps["RdBu_r" if kind in ("signed", "ratio") else "viridis"]
        cmap = usual.with_extremes(**_BEYOND.get(kind, {}))

    if isinstance(norm, colors.Normalize):
        if vmin is not None or vmax is not None:
            raise ValueError("Give the limits in norm, or in vmin and vmax, but not in both.")
        norm.autoscale_None(known)
        return ColourScale(cmap, norm, isinstance(norm, colors.LogNorm))
    if norm not in (None, "log", "linear"):
        raise ValueError(f'norm must be "log", "linear" or a matplotlib norm, not {norm!r}.')
    lowest = min(low, high if vmax is None else vmax) if vmin is None else vmin
    highest = max(high, low if vmin is None else vmin) if vmax is None else vmax
    return ColourScale(
        cmap, (colors.LogNorm if is_log else colors.Normalize)(lowest, highest), is_log
    )


def add_bar(artist: Any, axes: list[Any], scale: ColourScale, values: Floats, label: str) -> None:
    """An arrow stands for the values beyond an end, and its tip says if they reach 0 or ∞."""
    slack = 1e-9 * abs(scale.norm.vmax - scale.norm.vmin)
    below, above = (
        (values < scale.norm.vmin - slack).any(),
        (values > scale.norm.vmax + slack).any(),
    )
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    place = _beside_projection(axes[0]) if len(axes) == 1 else {}
    bar = axes[0].figure.colorbar(
        artist, ax=axes if len(axes) > 1 else axes[0], label=label, extend=extend, **place
    )
    if scale.classes:
        bar.set_ticks(list(scale.classes), labels=list(scale.classes.values()))
        bar.minorticks_off()
    if scale.is_log:
        plain_log_ticks(bar.ax.yaxis, scale.norm.vmin, scale.norm.vmax)
    lowest = "0" if scale.is_log else "−∞"
    tips = (
        ("∞", np.isposinf(values), 1.055, "bottom"),
        (lowest, values == (0 if scale.is_log else -np.inf), -0.06, "top"),
    )
    for text, reached, height, side in tips:
        if reached.any():
            bar.ax.text(0.5, height, text, transform=bar.ax.transAxes, ha="center", va=side)


def _beside_projection(ax: Any) -> dict[str, float]:
    """As high as the map. Without a layout engine, nothing else makes room for its labels."""
    if not hasattr(ax, "projection"):
        return {}
    ax.apply_aspect()
    drawn, allotted = ax.get_position(), ax.get_position(original=True)
    place = {"shrink": float(np.clip(0.85 * drawn.height / allotted.height, 0.4, 1))}
    if ax.figure.get_layout_engine() is None:
        inches = allotted.width * ax.figure.bbox.width / ax.figure.dpi
        place["pad"] = min(_ROOM_FOR_LABELS / inches, 0.3)
    return place
