"""Tolerances as makers state them: `5%`, `±0.25pF`, a letter code, or a percentage and an amount together."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.values import UNIT_OF_KIND, finite, parse_fraction, parse_value

# An amount can exceed a small part's value. The fraction stops short of 1, so that no part is drawn as zero.
WIDEST = 0.999

# Z is −20 % to +80 %; our tolerances are symmetric, so it counts as its wider side.
_PERCENT_CODES = {"F": 0.01, "G": 0.02, "H": 0.03, "J": 0.05, "K": 0.10, "M": 0.20, "Z": 0.80}
# These depend on the kind, and each is a fraction and an amount. B, C and D are picofarads or nanohenries on a small
# part and a percentage on a large one. Makers change over at different values, so the larger of the two is taken.
_CODES_OF_KIND = {
    "C": {"B": (0.001, 0.1e-12), "C": (0.0025, 0.25e-12), "D": (0.005, 0.5e-12)},
    "L": {"B": (0.001, 0.1e-9), "C": (0.0025, 0.2e-9), "D": (0.005, 0.5e-9), "S": (0.0, 0.3e-9), "N": (0.3, 0.0)},
    "R": {"B": (0.001, 0.0), "C": (0.0025, 0.0), "D": (0.005, 0.0)},
}
_EXAMPLES = {"C": "5%, 0.25pF or J", "L": "5%, 0.2nH or J", "R": "1%, 0.5ohm or F", "Y": "50Hz or 10ppm"}
_UNITS = {**UNIT_OF_KIND, "Y": "Hz"}  # a crystal's tolerance is that of its series resonance
_PLUS_MINUS = re.compile(r"^(±|\+/?-)\s*")
_PLAIN_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Tolerance:
    """An `amount` in `unit` (F, H, Ω or Hz), or a `fraction` of the value if that is more."""

    fraction: float
    amount: float
    unit: str


# A tolerance that is only a fraction is kept as a plain float.
Checked = float | Tolerance
# What a user may give: 0.05, "5%", "0.25p", "J", or a percentage and an amount as ("5%", "0.25p").
Stated = Checked | str | tuple[float | str, ...] | list[float | str]


def checked_tolerance(stated: object, name: str) -> Checked:
    """Read the tolerance of a kind ("C") or of a part ("C1", "X1.L2"), whose letter says what an amount measures."""
    kind = name.rpartition(".")[2][:1].upper()
    unit = _UNITS.get(kind, "")
    if isinstance(stated, Tolerance) and stated.unit == unit:
        return stated
    several = stated if isinstance(stated, list | tuple) and stated else [stated]
    pairs = [_read(one, kind) if isinstance(one, str) else (finite(one, _title(name)), 0.0) for one in several]
    fractions, amounts = zip(*pairs, strict=True)
    for fraction in fractions:
        if not 0 <= fraction < 1:
            raise InputError(
                f"{_title(name)} must be from 0 to under 100 %, not {100 * fraction:g} %. Write 5 % as 5% or 0.05."
            )
    if sum(not amount for amount in amounts) > 1 or sum(map(bool, amounts)) > 1:
        raise InputError(f"{_title(name)} is given twice. It can have one percentage and one amount, such as 0.25pF.")
    return Tolerance(max(fractions), max(amounts), unit) if any(amounts) else float(max(fractions))


def _title(name: str) -> str:
    return f"The tolerance of {name}"


def _read(text: str, kind: str) -> tuple[float, float]:
    """The fraction and the amount that a text states."""
    plain = _PLUS_MINUS.sub("", unicodedata.normalize("NFKC", text).strip())
    codes = {code: (fraction, 0.0) for code, fraction in _PERCENT_CODES.items()} | _CODES_OF_KIND.get(kind, {})
    if kind == "Y" and plain.lower().endswith("ppm"):
        return parse_value(plain[:-3]) / 1e6, 0.0
    if kind == "Y" and (plain.upper() in codes or _PLAIN_NUMBER.fullmatch(plain)):
        raise InputError(f"A crystal's tolerance needs its unit. Write it like {_EXAMPLES[kind]}, not {quoted(text)}.")
    if plain.upper() in codes:
        return codes[plain.upper()]
    if plain.endswith("%") or _PLAIN_NUMBER.fullmatch(plain):
        return parse_fraction(plain), 0.0
    if kind not in _UNITS:
        raise InputError(f"Cannot use the tolerance {quoted(text)}: only an R, L or C takes a unit. Write it like 5%.")
    unit = _UNITS[kind]
    try:
        amount = parse_value(plain, unit)
    except InputError:
        raise InputError(f"Cannot read {quoted(text)} as a tolerance. Write it like {_EXAMPLES[kind]}.") from None
    if plain.endswith("m") and not plain.lower().endswith("ohm"):
        raise InputError(f"{quoted(text)} could mean {plain}{unit} or {100 * amount:g}%. Write the one you mean.")
    if amount < 0:
        raise InputError(f"A tolerance cannot be negative, as {quoted(text)} is.")
    return 0.0, amount


def fraction_of(tolerance: Stated, name: str, value: float) -> float:
    """A tolerance as a fraction of one part's value."""
    checked = checked_tolerance(tolerance, name)
    if not isinstance(checked, Tolerance):
        return checked
    return max(checked.fraction, min(checked.amount / abs(value), WIDEST) if value else 0.0)


def as_typed(tolerance: Stated, name: str) -> list[str]:
    """The one or two texts that read back as this very tolerance, such as `5%` and `0.25pF`."""
    checked = checked_tolerance(tolerance, name)
    if not isinstance(checked, Tolerance):
        return [f"{_shifted(checked, 2)}%"]
    places, suffix = {"F": (12, "pF"), "H": (9, "nH"), "Ω": (0, "ohm"), "Hz": (0, "Hz")}[checked.unit]
    percentage = as_typed(checked.fraction, name) if checked.fraction else []
    return [*percentage, _shifted(checked.amount, places) + suffix]


def _shifted(number: float, places: int) -> str:
    return f"{Decimal(repr(number)).scaleb(places).normalize():f}"


def as_shown(tolerance: Stated, name: str) -> str:
    """A tolerance for a table, such as `±5 %` or `±5 % or ±0.25 pF (the larger)`."""
    texts = [re.sub(r"([\d.]+)", r"±\1 ", text).replace("ohm", "Ω") for text in as_typed(tolerance, name)]
    return " or ".join(texts) + (" (the larger)" if len(texts) > 1 else "")


def as_sold(fraction: float, kind: str, value: float) -> str:
    """One part's tolerance for a parts list: `5%`, or `0.25pF` where the amount is the round figure."""
    percent, amount = 100 * fraction, fraction * value
    if f"{percent:.3g}" != f"{percent:.9g}" and float(f"{amount:.2g}") == float(f"{amount:.9g}"):
        return as_typed(Tolerance(0.0, float(f"{amount:.2g}"), UNIT_OF_KIND[kind]), kind)[0]
    return f"{percent:g}%"
