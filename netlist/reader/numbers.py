"""Numbers as SPICE reads them: `M` is milli, `MEG` is mega, `F` is femto, and trailing units are ignored."""

import re
from collections.abc import Callable

from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.reader import limits

UNSIGNED = r"(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD](?P<exponent>[+-]?[0-9]+))?(?P<suffix>[^\W\d_]\w*)?"
_NUMBER = re.compile(rf"(?P<sign>[+-]?){UNSIGNED}(?P<percent>%)?")
_ORDINARY = re.compile(r"([0-9]{1,30}(?:\.[0-9]{0,30})?)(?:[eE][+-]?[0-9]{1,2}|([kKmuUnNpP]))?")
_SUFFIX = re.compile(r"(meg|mil|[tgkmunpfμr]?)([0-9]*)([^\W\d_]*)")
_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "r": 0, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_PART_UNITS = ("", "ohm", "ohms", "ω", "f", "h", "hz", "s")  # `1u16V` is a label, not 1.16u
_LIKELY_SLIPS = {
    ("m", "ohm"): "milliohms; write MEG for megohms",
    ("m", "ohms"): "milliohms; write MEG for megohms",
    ("m", "ω"): "milliohms; write MEG for megohms",
    ("m", "hz"): "millihertz; write MEG for megahertz",
    ("f", "arad"): "femtofarads; leave the unit out for farads",
}


def ordinary_number(text: str) -> float | None:
    """The value of a word like `4.7k` or `1e-9`, which can be neither misread nor out of range. Else None."""
    match = _ORDINARY.fullmatch(text)
    if match is None:
        return None
    return float(f"{match[1]}e{_EXPONENTS[match[2].lower()]}" if match[2] else text)


def parse_number(text: str, warn: Callable[[str], None]) -> float | None:
    """The value of a word, or None if it is not shaped like a number."""
    if (ordinary := ordinary_number(text)) is not None:
        return ordinary
    if len(text) > 400:
        if text[:400].strip("+-.0123456789") == "":
            raise InputError("The number has too many digits.")
        return None
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    digits, exponent, written = match["digits"], match["exponent"], match["suffix"] or ""
    power, factor = int(exponent or 0) - 2 * bool(match["percent"]), 1.0
    if written:
        parts = _SUFFIX.fullmatch(written.replace("µ", "μ").lower())
        is_infix = (
            parts and not exponent and digits.isdigit() and parts[1] not in ("", "mil") and parts[3] in _PART_UNITS
        )
        if parts is None or match["percent"] or (parts[2] and not is_infix):
            raise InputError(f"Cannot read the number {quoted(text)}.")
        scale, decimals, unit = parts.groups()
        digits += f".{decimals}" if decimals else ""
        power, factor = power + _EXPONENTS.get(scale, 0), 25.4e-6 if scale == "mil" else 1.0
        if (scale, unit) in _LIKELY_SLIPS and not (written[0] == "m" and unit != "hz" and not written.islower()):
            warn(f"SPICE reads {text} as {_LIKELY_SLIPS[scale, unit]}.")
    value = float(f"{match['sign']}{digits}e{power}") * factor
    if abs(value) > limits.MAX_NUMBER:
        raise InputError(f"The number {quoted(text)} is past the limit of {limits.MAX_NUMBER:g}.")
    return value
