"""The figures, as the methods of ``.extremal.plot``."""

from .._engine.binding import Bound, as_method
from .attribution import attribution as plot_attribution
from .blocks import block_size as plot_block_size
from .dependence import bunching as plot_bunching
from .dependence import extremogram as plot_extremogram
from .dependence import tail_dependence as plot_tail_dependence
from .diagnostics import diagnostics as plot_diagnostics
from .events import events as plot_events
from .idf import idf as plot_idf
from .level_trend import level_trend as plot_level_trend
from .levels import quantiles as plot_quantiles
from .levels import return_levels as plot_return_levels
from .maps import result_map
from .recurrence import recurrence as plot_recurrence
from .theta_trend import theta_trend as plot_theta_trend
from .thresholds import threshold as plot_threshold
from .thresholds import threshold_stability as plot_threshold_stability


class Plots(Bound):
    """Plots, which need matplotlib. ``map``, ``block_size`` and ``recurrence`` take a grid."""

    block_size = as_method(plot_block_size)
    threshold = as_method(plot_threshold)
    quantiles = as_method(plot_quantiles)
    return_levels = as_method(plot_return_levels)
    idf = as_method(plot_idf)
    level_trend = as_method(plot_level_trend)
    diagnostics = as_method(plot_diagnostics)
    map = as_method(result_map, "map")
    threshold_stability = as_method(plot_threshold_stability)
    theta_trend = as_method(plot_theta_trend)
    events = as_method(plot_events)
    attribution = as_method(plot_attribution)
    recurrence = as_method(plot_recurrence)
    bunching = as_method(plot_bunching)
    extremogram = as_method(plot_extremogram)
    tail_dependence = as_method(plot_tail_dependence)
