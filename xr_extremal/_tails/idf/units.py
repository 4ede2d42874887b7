"""Tell amounts from rates by their units."""

from typing import NamedTuple

from ..._engine.spellings import canonical

_MINUTES = ("min", "mins", "minute", "minutes")
_IN_AN_HOUR = {"s": 3600.0, "hour": 1.0, "day": 1 / 24} | dict.fromkeys(_MINUTES, 60.0)
# What depths, masses and volumes are made of. Any other word might hide a time, as "mmph" does.
_OF_AMOUNTS = {"mm", "cm", "m", "km", "in", "inch", "inches", "ft", "foot", "kg", "g", "l", "liter"}


class RainUnits(NamedTuple):
    depth: str | None  # None if the data has no units
    #: Turns a rate into depth per hour. None for amounts.
    per_hour: float | None = None

    @property
    def intensity(self) -> str | None:
        return self.depth and f"{self.depth} h-1".removeprefix("1 ")


def read_rain_units(units: object) -> RainUnits:
    if not units:
        return RainUnits(None)
    multiple, per_hour, powers = 1.0, None, {}
    for factor in canonical(units).split():
        word, _, power = factor.partition("^")
        if word[0].isdigit():
            multiple *= float(word)
        elif word.lower() in _IN_AN_HOUR and power == "-1" and per_hour is None:
            per_hour = _IN_AN_HOUR[word.lower()]
        elif word.lower() in _OF_AMOUNTS:
            powers[word] = power
        else:
            raise ValueError(
                f"idf cannot tell whether the units {units!r} are an amount or a rate. Set them "
                'to an amount such as "mm", or a rate such as "mm/h" or "kg m-2 s-1". Data without '
                "units counts as amounts."
            )
    words = sorted(powers, key=lambda word: powers[word].startswith("-"))
    depth = " ".join(word + powers[word] for word in words) or "1"
    if per_hour is not None:
        return RainUnits(depth, multiple * per_hour)
    return RainUnits(depth if multiple == 1 else f"{multiple:g} {depth}")
