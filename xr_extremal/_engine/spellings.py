"""Units as people spell them. A units library, if one is installed, reads what this does not."""

import contextlib
import math
import re
import unicodedata
from collections import Counter
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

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
    "nautical_mile": "nmi",  # to udunits, a billionth of a mile
    "kg": "kilogram kilograms",
    "s": "sec second seconds",
    "hour": "h hr hrs hours",
    "day": "d days",
    "Pa": "pascal pascals",
    "hPa": "hectopascal mb mbar millibar",
    "W": "watt watts",
    "percent": "%",
    "1": "dimensionless",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Shorthands that a units library does not know, or reads as something else.
_SHORTHANDS = {
    r"(?i)\bcfs\b": "ft3/s",
    r"(?i)\bcumecs?\b|^cms$": "m3/s",
    r"^([cm]?m)s(?=(\^|\*\*)?-1$)": r"\1 s",  # ms-1 is a speed, and not "per millisecond"
    r"\bMM\b": "mm",
    rf"/\s*({_NUMBER})\s*([a-zA-Z]+)(?=\s*/|$)": r"/(\1 \2)",  # mm/3h
    rf" ({_NUMBER})([a-zA-Z]+)(?=(\^|\*\*)?-1\b)": r" (\1 \2)",  # mm 3h-1
}
_POWER = r"\s*(?:\^|\*\*)?\s*(-?\d+|\(-?\d+\))"
# A full stop straight after a word multiplies, as in kg.m-2, and starts no number.
_FACTOR = re.compile(
    rf"(/?)\s*(?:\(([^()]*)\)|((?:[^\W\d]|[°%])+|(?!(?<=\w)\.){_NUMBER}))(?:{_POWER})?"
)


class _Units(NamedTuple):
    """Such as 1/3 and ``hour^-1 mm`` for mm/3h. Pint refuses a number within units."""

    multiple: float
    words: str


def _powers(text: str) -> Counter[str]:
    powers: Counter[str] = Counter()
    for per, group, word, power in _FACTOR.findall(text):
        inner = _powers(group) if group else {_SYMBOLS.get(word.lower(), word): 1}
        for symbol, n in inner.items():
            powers[symbol] += n * int(power.strip("()") or 1) * (-1 if per else 1)
    return powers


def _read(units: object) -> _Units:
    """The words come in one spelling for many, which udunits and pint both read."""
    text = unicodedata.normalize("NFKC", str(units)).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"(?i)\b(deg(?:rees?)?) +", r"\1_", text.replace("delta_", ""))
    text = text.replace(" per ", "/").replace("° ", "°")
    for shorthand, meaning in _SHORTHANDS.items():
        text = re.sub(shorthand, meaning, text)
    multiple, words = 1.0, []
    for symbol, n in _powers(text).items():
        if _is_multiple(symbol, n):
            multiple *= float(symbol) ** n
        elif n:
            words.append(symbol if n == 1 else f"{symbol}^{n}")
    return _Units(multiple, " ".join(sorted(words)) or "1")


def _is_multiple(symbol: str, power: int) -> bool:
    """Whether this is a number that could scale a unit, which 0 and 10^999 could not."""
    number = float(symbol) if re.fullmatch(_NUMBER, symbol) else 0.0
    return number > 0 and abs(power * math.log10(number)) < 50


def canonical(units: object) -> str:
    """One spelling for many."""
    multiple, words = _read(units)
    return words if multiple == 1 else f"{multiple:.14g} {words}"


@cache
def conversion_factor(own: str, wanted: str) -> float | None:
    """What to multiply by, or None if no installed library can convert by a factor."""
    source, target = _read(own), _read(wanted)
    factor = _factor_between(source.words, target.words)
    return None if factor is None else float(f"{factor * source.multiple / target.multiple:.14g}")


def _factor_between(own: str, wanted: str) -> float | None:
    if own == wanted:
        return 1.0
    for convert in (_by_udunits, _by_pint):
        # Absent libraries, unknown words and unlike units each raise errors of their own.
        with contextlib.suppress(Exception):
            zero, one, two = (convert(x, own, wanted) for x in (0.0, 1.0, 2.0))
            if zero == 0 and abs(two / one - 2) < 1e-9:
                return one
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
