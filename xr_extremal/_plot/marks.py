"""The marks on a map's doubtful, failed and significant cells, and their legend."""

import textwrap
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .layers import Layers

_CROSSES = "x+1234"  # on the cells of a grid
_SHAPES = "^sDv<>"  # in place of a station's circle, so that nothing covers its colour
_FAILED = {"marker": "X", "c": "0.55", "linewidths": 0, "label": "fit failed"}
_RING = "xr_extremal ring"  # around a station whose change is significant
_LEGEND_SIZE = 26
_MOST_PATCHES = 60  # along each side of a grid
_MOST_OUTLINED = 1000  # stations; beyond that, their outlines would hide their colours


class Marks(NamedTuple):
    """What to mark at each position of one panel."""

    xs: Floats
    ys: Floats
    warning_flags: Ints
    failed: Mask
    significant: Mask
    kinds: list[int]
    significance: str  # its label
    where: dict[str, Any]  # the coordinate system

    def draw(self, ax: Any, chosen: Mask, **style: Any) -> None:
        if chosen.any():
            ax.scatter(self.xs[chosen], self.ys[chosen], **style, **self.where)


def flag_combinations(layers: Layers) -> list[int]:
    """The combinations of doubtful flags on cells that are drawn, commonest first."""
    flags = layers.warning_flags.values
    kinds, counts = np.unique(flags[flags > 0], return_counts=True)
    return [int(kind) for kind in kinds[np.argsort(-counts, kind="stable")]]


def _by_combination(
    warning_flags: Ints, kinds: list[int], markers: str
) -> list[tuple[str, Mask, str]]:
    """Each marker, its cells and its name. The last takes all the kinds that are left."""
    groups = []
    for i, marker in enumerate(markers[: len(kinds)]):
        last = i == len(markers) - 1 < len(kinds) - 1
        text = "other flags" if last else ", ".join(str(bit.name) for bit in Flag(kinds[i]))
        groups.append((marker, np.isin(warning_flags, kinds[i:] if last else kinds[i]), text))
    return groups


def _thinned(marked: Mask) -> Mask:
    """On a fine grid, only the first marked cell of each patch, so that the colours show."""
    rows, columns = np.nonzero(marked)
    height, width = (-(-size // _MOST_PATCHES) for size in marked.shape)
    first = np.unique(rows // height * _MOST_PATCHES + columns // width, return_index=True)[1]
    kept = np.zeros_like(marked, bool)
    kept[rows[first], columns[first]] = True
    return kept


def mark_cells(ax: Any, marks: Marks) -> None:
    from matplotlib.patheffects import withStroke

    size = float(np.clip(12000 / marks.xs.size, 4, 22))
    width = 0.9 if size > 8 else 0.5
    # Black on a white outline shows on every colour.
    ink = {"c": "black", "path_effects": [withStroke(linewidth=2.2 * width, foreground="white")]}
    for marker, chosen, text in _by_combination(marks.warning_flags, marks.kinds, _CROSSES):
        style = {"marker": marker, "s": size, "linewidths": width, "label": text}
        marks.draw(ax, _thinned(chosen), **style, **ink)
    marks.draw(ax, _thinned(marks.failed), s=3 * size, **_FAILED)
    dots = {
        "c": "black",
        "edgecolors": "white",
        "linewidths": width / 2,
        "label": marks.significance,
    }
    marks.draw(ax, _thinned(marks.significant), s=size * 0.7, **dots)


def station_style(values: Floats) -> dict[str, Any]:
    count = max(int(np.count_nonzero(~np.isnan(values))), 1)
    size = np.clip(6000 / count, 25, 90) if count <= _MOST_OUTLINED else max(60000 / count, 1)
    outline = 0.4 if count <= _MOST_OUTLINED else 0.0
    return {"s": min(float(size), 90), "edgecolors": "0.3", "linewidths": outline, "zorder": 2}


def mark_stations(points: Any, marks: Marks) -> None:
    """Give the doubtful points another shape. All else that is drawn lies under the points."""
    from matplotlib.markers import MarkerStyle

    ax, size = points.axes, points.get_sizes()[0]
    # Set here, since scatter would mask these widths and then warn about its own mask.
    empty = np.ma.getmaskarray(points.get_array())
    points.set_linewidths(np.where(empty, 0, points.get_linewidths()[0]))
    paths = np.full(marks.xs.shape, None)
    paths.fill(points.get_paths()[0])
    hollow = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.9}
    for marker, chosen, text in _by_combination(marks.warning_flags, marks.kinds, _SHAPES):
        shape = MarkerStyle(marker)
        paths[chosen] = [shape.get_path().transformed(shape.get_transform())]
        marks.draw(ax, chosen, marker=marker, s=size, label=text, **hollow)
    if marks.warning_flags.any():
        points.set_paths(list(paths.flat))
    marks.draw(ax, marks.failed, s=size, **_FAILED)
    marks.draw(ax, marks.significant, s=2.6 * size, label=marks.significance, gid=_RING, **hollow)


def _ringed_station() -> tuple[Any, Any]:
    """For the legend, where a ring alone would look like a station."""
    from matplotlib.lines import Line2D

    circle: dict[str, Any] = {"marker": "o", "linestyle": "none"}
    return (
        Line2D([], [], ms=5.5, mfc="0.7", mec="0.3", mew=0.4, **circle),
        Line2D([], [], ms=10, mfc="none", mec="black", mew=0.9, **circle),
    )


def add_legend(axes: list[Any]) -> None:
    """Under the map, where it covers nothing."""
    handles = {
        textwrap.fill(text, 45): _ringed_station() if handle.get_gid() == _RING else handle
        for ax in axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not handles:
        return
    ax, widest = axes[0], max(len(line) for text in handles for line in text.split("\n"))
    room = ax.figure.bbox.width if len(axes) > 1 else ax.bbox.width
    columns = int(np.clip(room / ax.figure.dpi * 15 // (widest + 5), 1, 3))  # 15 letters an inch
    style = {"frameon": False, "fontsize": "small", "ncols": columns, "handletextpad": 0.2}
    if len(axes) > 1:
        legend = ax.figure.legend(handles.values(), handles, loc="outside lower center", **style)
    else:
        pad = 6 if hasattr(ax, "projection") else 4.2  # cartopy may turn its labels upright
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": pad}
        legend = ax.legend(handles.values(), handles, **below, **style)
        _make_room(ax, legend)
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([_LEGEND_SIZE])
            handle.set_linewidth(np.minimum(3 * handle.get_linewidth(), 0.9))


def _make_room(ax: Any, legend: Any) -> None:
    """Without a layout engine, the legend would fall off the figure."""
    if ax.figure.get_layout_engine() is not None:
        return
    overhang = -legend.get_window_extent().y0 / ax.figure.bbox.height
    left, bottom, width, height = ax.get_position(original=True).bounds
    if 0 < overhang < height / 2:
        bars = [c.colorbar.ax for c in ax.collections if c.colorbar is not None]
        for part in (ax, *bars):
            left, bottom, width, height = part.get_position(original=True).bounds
            part.set_position((left, bottom + overhang, width, height - overhang))
            part.set_in_layout(True)
