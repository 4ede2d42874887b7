"""Clusters of exceedances, the events that they make, and seasonal thresholds."""

from .api import clusters, events
from .definition import RELATIVE_TO
from .options import ClusterOptions, EventArguments, read_cluster_options, read_event_options
from .peaks import EPISODE_SHARE, ClusterDefinition, Declustered, find_episodes
from .summary_options import WITHOUT_EVENTS
from .times import storable_stamps

__all__ = [
    "EPISODE_SHARE",
    "RELATIVE_TO",
    "WITHOUT_EVENTS",
    "ClusterDefinition",
    "ClusterOptions",
    "Declustered",
    "EventArguments",
    "clusters",
    "events",
    "find_episodes",
    "read_cluster_options",
    "read_event_options",
    "storable_stamps",
]
