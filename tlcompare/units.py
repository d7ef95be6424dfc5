"""Numbers with SPICE suffixes, read and written."""

import math
import re

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_SPICE_NUMBER = re.compile(rf"([+-]?{NUMBER})(?:[ed]([+-]?[0-9]{{1,4}}))?([a-zµμω°]*)")
_SUFFIX_POWERS = {"t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_SPICE_SUFFIXES = dict(zip(range(-15, 13, 3), ["f", "p", "n", "u", "m", "", "k", "meg", "g", "t"], strict=True))
_SI_PREFIXES = dict(zip(range(-15, 13, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))
SI_POWERS = {prefix: power for power, prefix in _SI_PREFIXES.items()} | {"u": -6, "μ": -6, "K": 3}
_MIL_M = 25.4e-6


def spice_number(text: str) -> float | None:
    """The finite value of `10n`, `500Meg` or `25ohm` as SPICE reads it, or None."""
    match = _SPICE_NUMBER.fullmatch(text.lower())
    if not match:
        return None
    digits, exponent, letters = match.groups()
    if letters.startswith("mil"):
        value = float(f"{digits}e{exponent or 0}") * _MIL_M
    else:
        power = 6 if letters.startswith("meg") else _SUFFIX_POWERS.get(letters[:1], 0)
        value = float(f"{digits}e{int(exponent or 0) + power}")
    return value if math.isfinite(value) else None


def _split(value: float, digits: int) -> tuple[str, int]:
    """The mantissa and a power of ten that is a multiple of three."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}", 0
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent) // 3 * 3
    if power not in _SI_PREFIXES:
        return f"{value:.{digits}g}", 0
    return f"{float(f'{mantissa}e{int(exponent) - power}'):.{max(digits, 3)}g}", power


def to_spice(value: float, digits: int = 15) -> str:
    """`5e-10` as `500p`."""
    mantissa, power = _split(value, digits)
    return mantissa + _SPICE_SUFFIXES[power]


def engineering(value: float, unit: str, digits: int = 3) -> str:
    """`5e-10, "s"` as `500 ps`."""
    mantissa, power = _split(value, digits)
    return f"{mantissa} {_SI_PREFIXES[power]}{unit}".rstrip()


def percent(share: float) -> str:
    """`0.0123` as `1.23%`."""
    if 0 < share < 1e-6:
        return "<0.0001%"
    return f"{100 * share:.0f}%" if 1 <= abs(share) < 1e4 else f"{100 * share:.3g}%"
