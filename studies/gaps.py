"""What gaps do to each estimator."""

from studies.common import header, row, summers, with_holes
from xr_extremal import simulate

BY_QUANTILE = {"threshold_quantile": 0.98}


def gaps():
    data = simulate.max_ar(14610, sizes={"run": 500})
    records = {"complete": data, "summers": summers(data), "2% missing": with_holes(data, 0.02)}
    calls = {
        "northrop, sliding": {"block": 20},
        "northrop, disjoint": {"block": 20, "method": "disjoint"},
        **{name: {"estimator": name, **BY_QUANTILE} for name in ("runs", "intervals", "iwls")},
        **{
            f"{name}, `censored={censored!r}`": {
                "estimator": name,
                "censored": censored,
                **BY_QUANTILE,
            }
            for name in ("kgaps", "dgaps")
            for censored in (True, "all")
        },
    }
    header("Estimator", *records)
    for name, settings in calls.items():
        row(name, *(f"{float(x.extremal.theta(**settings).mean()):.3f}" for x in records.values()))


if __name__ == "__main__":
    gaps()
