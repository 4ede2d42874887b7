"""The table on two kinds of storm in docs/validation/flags.md."""

from studies import weather
from studies.common import header, row
from xr_extremal import Flag

RUNS, YEARS, PERIOD = 300, 30, 100


def main():
    data = weather.records(weather.cyclones, RUNS, YEARS, seed=11)
    (truth,) = weather.true_levels(weather.cyclones, [PERIOD])
    header("Peaks a year", "Median error", "Covers", "Warns")
    for peaks in (4, 2, 1):
        fit = data.extremal.gpd(peaks_per_year=peaks, return_periods=PERIOD)
        covers = (fit.return_level_lower <= truth) & (truth <= fit.return_level_upper)
        error, warns = fit.return_level.median() / truth - 1, fit.flag & Flag.WARNS > 0
        row(peaks, f"{error:+.0%}", f"{covers.mean():.0%}", f"{warns.mean():.0%}")


if __name__ == "__main__":
    main()
