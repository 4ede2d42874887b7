"""Climatologies and events, written straight from their definitions."""

import datetime

import numpy as np
import xarray as xr


def climatology(series, q, first_year, last_year, window, smooth):
    """Hobday et al. (2016) for one daily series with cftime dates: {label: (quantile, mean)}."""
    value = {
        (t.year, t.month, t.day): x for t, x in zip(series.time.values, series.values, strict=True)
    }
    start, end = series.time.values[[0, -1]]
    calendar = "360_day" if start.calendar == "360_day" else "all_leap"
    year = xr.date_range("2000", "2001", calendar=calendar, inclusive="left", use_cftime=True)
    pools = {100 * day.month + day.day: [] for day in year}
    for i in range((end - start).days + 1):
        centre = start + datetime.timedelta(i)
        if first_year <= centre.year <= last_year:
            for k in range(-(window // 2), window // 2 + 1):
                day = centre + datetime.timedelta(k)
                x = value.get((day.year, day.month, day.day), np.nan)
                pools[100 * centre.month + centre.day] += [] if np.isnan(x) else [x]
    raw = {
        label: np.array([np.quantile(x, q), np.mean(x)] if len(x) >= 1.5 * window else [np.nan] * 2)
        for label, x in pools.items()
    }
    if calendar == "all_leap":
        raw[229] = raw[228] if np.isnan(raw[301][0]) else (raw[228] + raw[301]) / 2
    days, smoothed = np.array(list(raw.values())), {}
    for d, label in enumerate(raw):
        pairs = [days[[d - k, (d + k) % len(days)]] for k in range(1, smooth // 2 + 1)]
        known = [pair for pair in pairs if not np.isnan(pair).any()]
        smoothed[label] = np.vstack([days[d], *known]).mean(0)
    return smoothed


def events(time, x, u, run=1, min_duration=1, join=0, mean=0.0):
    """One dictionary for each event. ``time`` counts steps, and may jump."""
    u, mean = np.broadcast_to(u, x.shape), np.broadcast_to(mean, x.shape)
    clusters = []
    for t in np.flatnonzero(x > u):
        if clusters and time[t] - time[clusters[-1][1]] <= run:
            clusters[-1][1] = t
        else:
            clusters.append([t, t])
    joined = []
    for start, end in clusters:
        if time[end] - time[start] + 1 < min_duration:
            continue
        if joined and time[start] - time[joined[-1][1]] - 1 <= join:
            joined[-1][1] = end
        else:
            joined.append([start, end])
    return [_describe(*(one[a : b + 1] for one in (time, x, u, mean))) for a, b in joined]


def _describe(time, x, u, mean):
    above, intensity = x > u, x - mean
    scaled = above & (u > mean)
    with np.errstate(over="ignore"):
        multiples = intensity[scaled] / (u - mean)[scaled]
    return {
        "start": time[0],
        "end": time[-1],
        "peak_time": time[np.nanargmax(intensity)],
        "peak": x[np.nanargmax(intensity)],
        "size": above.sum(),
        "duration": time[-1] - time[0] + 1,
        "excess": (x - u)[above].sum(),
        "max_intensity": np.nanmax(intensity),
        "mean_intensity": np.nanmean(intensity),
        "cumulative_intensity": np.nansum(intensity),
        "category": min(np.floor(multiples.max()), 4) if scaled.any() else np.nan,
    }
