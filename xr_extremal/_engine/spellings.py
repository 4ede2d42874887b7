"""Units as people spell them. A units library, if one is installed, reads what this does not."""

import contextlib
import re
import unicodedata
from collections import Counter
from functools import cache
from importlib.util import find_spec
from typing import Any

_SPELLINGS = {
    "K": "k °k kelvin kelvins degk deg_k degreek degree_k degrees_k degree_kelvin degrees_kelvin",
    "degC": "c °c oc celsius degc deg_c degreec degree_c degrees_c degreesc degree_celsius "
    "degrees_celsius deg_celsius centigrade degrees_centigrade",
    "degF": "f °f fahrenheit degf deg_f degreef degree_f degrees_f degreesf degree_fahrenheit "
    "degrees_fahrenheit",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "km": "kilometer kilometers kilometre kilometres",
    "kg": "kilogram kilograms",
    "s": "sec second seconds",
    "hour": "h hr hours",
    "day": "d days",
    "Pa": "pascal pascals",
    "hPa": "hectopascal mb mbar millibar",
    "W": "watt watts",
    "percent": "%",
    "1": "dimensionless",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
# Shorthands that a units library does not know, or reads as something else.
_SHORTHANDS = {
    r"(?i)\bcfs\b": "ft3/s",
    r"(?i)\bcumecs?\b|^cms$": "m3/s",
    r"^([cm]?m)s(?=(\^|\*\*)?-1$)": r"\1 s",  # ms-1 is a speed, and not "per millisecond"
    r"\bMM\b": "mm",
    r"/\s*(\d+)\s*([a-z]+)$": r"/(\1 \2)",  # mm/3h
}
_POWER = r"\s*(?:\^|\*\*)?\s*\(?(-?\d+)\)?"
_FACTOR = re.compile(
    rf"(/?)\s*(?:\(([^()]*)\)|((?:[^\W\d]|[°%])+|\d+\.?\d*(?:e-?\d+)?))(?:{_POWER})?"
)


def _powers(text: str) -> Counter[str]:
    powers: Counter[str] = Counter()
    for per, group, word, power in _FACTOR.findall(text):
        inner = _powers(group) if group else {_SYMBOLS.get(word.lower(), word): 1}
        for symbol, n in inner.items():
            powers[symbol] += n * int(power or 1) * (-1 if per else 1)
    return powers


def canonical(units: object) -> str:
    """One spelling for many, which udunits and pint both read."""
    text = unicodedata.normalize("NFKC", str(units)).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"(?i)\b(deg(?:rees?)?) +", r"\1_", text.replace("delta_", ""))
    text = text.replace(" per ", "/").replace("° ", "°")
    for shorthand, meaning in _SHORTHANDS.items():
        text = re.sub(shorthand, meaning, text)
    powers = _powers(text)
    factors = (word + f"^{n}" * (n != 1) for word, n in powers.items() if n and word != "1")
    return " ".join(sorted(factors)) or "1"


@cache
def conversion_factor(own: str, wanted: str) -> float | None:
    """What to multiply by, or None if no installed library can convert by a factor."""
    if canonical(own) == canonical(wanted):
        return 1.0
    for convert in (_by_udunits, _by_pint):
        # Absent libraries, unknown words and unlike units each raise errors of their own.
        with contextlib.suppress(Exception):
            zero, one, two = (
                convert(x, canonical(own), canonical(wanted)) for x in (0.0, 1.0, 2.0)
            )
            if zero == 0 and abs(two / one - 2) < 1e-9:
                return float(f"{one:.14g}")
    return None


def has_units_library() -> bool:
    return any(find_spec(name) for name in ("cf_units", "pint"))


def _by_udunits(value: float, own: str, wanted: str) -> float:
    import cf_units  # type: ignore[import-untyped, import-not-found, unused-ignore]

    with cf_units.suppress_errors():
        return cf_units.Unit(own).convert(value, cf_units.Unit(wanted))


def _by_pint(value: float, own: str, wanted: str) -> float:
    return _pint_registry().Quantity(value, own).m_as(wanted)


@cache
def _pint_registry() -> Any:
    import pint

    return pint.UnitRegistry()
