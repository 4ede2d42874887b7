"""Names and units, as people write them."""

import re
import textwrap
from collections.abc import Hashable, Iterable

import xarray as xr

from .._engine.units import same_units, without_pint

THETA_LABEL = "extremal index θ"
_LINE = 40  # characters
_NO_BREAK = "\N{NO-BREAK SPACE}"
_SYMBOLS = {"degC": "°C", "degF": "°F", "d": "day"}
_SYMBOLS |= {unit: unit for unit in ("K", "m", "cm", "mm", "km", "kg", "s", "h", "W", "Pa", "%")}
_FACTOR = re.compile(r"\s*([/*.]?)\s*((?:[^\W\d]|[°%])+)(?:\s*(?:\^|\*\*)\s*)?(-?\d+)?")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def written_units(units: object) -> str:
    """CF's "mm d-1" as "mm/day". What is no plain product of powers stays as it is."""
    text = re.sub(r"(?i)\b(deg(?:rees?)?) +(?=[cfk]\b|celsius|kelvin|fahr)", r"\1_", str(units))
    if _FACTOR.sub("", text).strip():
        return str(units)
    factors = [
        (_symbol(word), int(power or 1) * (-1 if operator == "/" else 1))
        for operator, word, power in _FACTOR.findall(text)
    ]
    above, below = [f for f in factors if f[1] > 0], [f for f in factors if f[1] < 0]
    if above and len(below) == 1:
        return f"{_product(above)}/{_product([(below[0][0], -below[0][1])])}"
    return re.sub(r"\bday$", "days", _product(factors))


def _symbol(word: str) -> str:
    return next((symbol for cf, symbol in _SYMBOLS.items() if same_units(word, cf)), word)


def _product(factors: list[tuple[str, int]]) -> str:
    return " ".join(
        word if power == 1 else word + str(power).translate(_SUPERSCRIPTS)
        for word, power in factors
    )


def units_of(data: xr.DataArray) -> str:
    """Empty for pure numbers."""
    units = str(without_pint(data).attrs.get("units", "1"))
    return "" if units in ("1", "dimensionless") else written_units(units)


def number(value: float) -> str:
    """Five significant digits, and 10,000 rather than 1e+04."""
    text = f"{value:,.0f}" if 9999.95 <= abs(value) < 1e7 else f"{value:.5g}"
    return text.replace("inf", "∞")


def amount(value: float, data: xr.DataArray) -> str:
    return f"{number(value)} {units_of(data)}".strip()


def name_of(data: xr.DataArray) -> str:
    name = data.attrs.get("long_name", data.attrs.get("standard_name", data.name))
    text = "" if name is None else str(name).replace("_", " ")
    return THETA_LABEL if text == "extremal index" else text


def axis_label(data: xr.DataArray, prefix: str = "", width: int = _LINE) -> str:
    text = ": ".join(part for part in (prefix, name_of(data)) if part) or "value"
    return with_units(text, data, width)


def with_units(text: str, data: xr.DataArray, width: int = _LINE) -> str:
    """Wrapped, so that a long name stays on the figure."""
    if (units := units_of(data)) and not text.endswith("per decade"):
        text = f"{text} [{units.replace(' ', _NO_BREAK)}]"
    return textwrap.fill(text, width, break_on_hyphens=False).replace(_NO_BREAK, " ")


def panel_title(data: xr.DataArray, dims: Iterable[Hashable]) -> str:
    parts = []
    for dim in (dim for dim in dims if dim in data.coords):
        coord = data[dim]
        if coord.dtype.kind in "iuf":
            is_year = coord.attrs.get("units") == "years" and dim != "return_period"
            text = number(coord.item()) if is_year else amount(coord.item(), coord)
        else:  # text, or a date with no more of the time than it needs
            text = re.sub(r"([T ]00:00)?:00(\.0+)?$", "", str(coord.values))
        parts.append(f"{str(dim).replace('_', ' ')} = {text}")
    return "\n".join(parts)


def joined(label: str | None, text: str) -> str:
    return text if label is None else f"{label}, {text}"


def interval_name(level: float, kind: str = "interval") -> str:
    return f"{100 * level:g}% {kind}"
