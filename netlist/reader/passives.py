"""Read R, L, C, K and T cards."""

import re
from collections.abc import Iterator
from itertools import combinations

from ladderkit.netlist.elements import (
    ELEMENT_OF_LETTER,
    Behavioural,
    Control,
    Coupling,
    Element,
    TransmissionLine,
)
from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.reader.cards import Card, split_assignments, split_words, ungrouped
from ladderkit.netlist.reader.numbers import ordinary_number
from ladderkit.netlist.reader.site import COPIES_DIFFER, Site, check_count, check_options
from ladderkit.netlist.reader.symbolic import Gain, Linear, combined_gains

VALUE_NAMES = {"R": ("r", "res", "resistance"), "L": ("l", "ind", "inductance"), "C": ("c", "cap", "capacitance")}
THERMAL = ("tc", "tc1", "tc2", "temp", "dtemp", "tnom")
_OWN_OPTIONS = {"R": ("ac",), "L": ("rser", "rpar", "cpar"), "C": ("rser", "rpar", "cpar", "lser", "rlshunt")}
_LABEL = re.compile(r"(?i)[\d.]+[^\W\d]*\d*[-/+][\d.]+[km]?[vwa]?(?<=[vwa]).*|[\d.]+[^\W\d]+/\d+")  # 100n/50V, 10k/0805
_SLIPS = {
    "R": (re.compile(r"[\d.]+([eE][+-]?\d+)?M\d*"), "milliohms; write MEG for megohms"),
    "C": (re.compile(r"[\d.]+F|([\d.]+[eE][+-]?\d+|0?\.0\d+)[fF]"), "femtofarads; leave the unit out for farads"),
}
_MAX_COUPLED = 200


def read_passive(words: list[str], site: Site) -> Iterator[Element]:
    """`R1 a b [model] value [model] [options]`, and likewise L and C."""
    is_bare = len(words) == 4 and site.copies == 1 and not (site.models and words[3].lower() in site.models)
    if is_bare and (number := ordinary_number(words[3])) is not None:
        kind = ELEMENT_OF_LETTER[words[0][0].upper()]  # most lines of a large deck, so they skip the checks below
        yield kind(site.prefix + words[0], site.node(words[1]), site.node(words[2]), number)
        return
    plain, named = split_assignments(
        [word for word in words if word.lower() != "noiseless"] if len(words) > 4 else words
    )
    name, letter = words[0], words[0][0].upper()
    model_name = next((word for word in plain[3:5] if word.lower() in site.models), None) if site.models else None
    multiplier, default = 1.0, None
    if model_name is not None:
        plain = plain[:3] + [word for word in plain[3:] if word != model_name]
        multiplier, default, thermal = _model(site.models[model_name.lower()], letter, site)
        named = {key: text for key, text in thermal.items() if "tc" not in named or not key.startswith("tc")} | named
    if "q" in named or "flux" in named:
        check_count(plain, 3, "node node Q=expression, or Flux=expression")
        plain = [*plain, _slope_of_store(plain, named, site)]
    check_options(named, (*VALUE_NAMES[letter], *THERMAL, *_OWN_OPTIONS[letter], "m", "scale"), name)
    is_named = len(plain) == 3
    stated = [named[option] for option in named if option in VALUE_NAMES[letter]]
    if stated and len(plain) == 4:
        site.warn(f"{name} has two values, {plain[3]} and {stated[-1]}. The second is used, as in ngspice.")
        plain = plain[:3]
    if len(plain) == 3:
        plain = plain + (stated[-1:] or ([default] if default else []))
    check_count(plain, 4, "node node value")
    if len(plain[3]) < 40 and _LABEL.fullmatch(plain[3]):
        raise InputError(
            f"{quoted(plain[3])} looks like a value with its rating. Give the value alone, or use {{ }} for a sum."
        )
    if not is_named:
        site.check_braces(plain[3])
    plus, minus, value = site.node(plain[1]), site.node(plain[2]), _amount(letter, plain[3], site)
    if not named and multiplier == 1:
        yield _part(letter, name, plus, minus, value, site.copies, site)
        return
    value = _amount(letter, named["ac"], site) if "ac" in named else combined_gains("*", value, multiplier)
    factor = thermal_factor(named, site)
    if factor != 1 and not isinstance(value, float):
        site.warn("The temperature terms are applied to this value of frequency. ngspice may leave them out.")
    value = combined_gains("*", value, site.value(named.get("scale", "1")) * factor)
    minus, extras = parasitics(name, plus, minus, named, site)
    yield _part(letter, name, plus, minus, value, site.copies_of(named), site)
    yield from extras


def _slope_of_store(plain: list[str], named: dict[str, str], site: Site) -> str:
    """The value of a capacitor given by its charge, or an inductor by its flux. `x` is its own voltage or current."""
    name, plus, minus = plain
    option, own = ("q", f"V({plus},{minus})") if name[0] in "cC" else ("flux", f"I({name})")
    if name[0] in "rR" or option not in named:
        raise InputError(f"Only a capacitor takes Q=, and only an inductor Flux=. {name} needs its value.")
    store = site.signal(re.sub(r"(?i)(?<![\w.])(?<!\b[vi]\()x(?![\w.])", lambda _: own, named.pop(option)))
    wanted = site.signal(own)
    if not isinstance(store, Linear) or not isinstance(wanted, Linear) or store.gains.keys() != wanted.gains.keys():
        raise InputError(f"The {option} of {name} must be a multiple of x, which is {own}.")
    [slope] = store.gains.values()
    return site.formula(slope)


def _amount(letter: str, text: str, site: Site) -> Gain:
    """A resistance, inductance or capacitance, with a warning if SPICE reads its suffix unlike a person."""
    if letter in _SLIPS:
        pattern, reading = _SLIPS[letter]
        if pattern.fullmatch(written := site.as_written(text)):
            site.warn(f"SPICE reads {written} as {reading}.")
    return site.gain(text)


def _part(letter: str, name: str, plus: str, minus: str, value: Gain, copies: float, site: Site) -> Element:
    """So many copies in parallel of an R, L or C, whose value may depend on frequency."""
    name = site.prefix + name
    if copies != 1:
        value = combined_gains("*" if letter == "C" else "/", value, copies)
    if isinstance(value, float):
        part: Element = ELEMENT_OF_LETTER[letter](name, plus, minus, value)
        return part
    if copies != 1:
        site.warn(COPIES_DIFFER)
    gain, derivative = site.formula(value), int(letter != "R")
    own = Control(plus, minus, "", gain, derivative) if letter == "C" else Control("0", "0", name, gain, derivative)
    return Behavioural(name, plus, minus, letter, (own,))


def parasitics(name: str, plus: str, minus: str, named: dict[str, str], site: Site) -> tuple[str, list[Element]]:
    """LTspice's `Rser` and `Lser` in series with an element, and `Rpar` and `Cpar` across it all. Zero is none.

    Returns the node at which the element itself now ends, and the parts.
    """
    copies = site.copies_of(named)

    def extra(option: str, a: str, b: str) -> list[Element]:
        letter = option[0].upper()
        amount = _amount(letter, named[option], site) if option in named else 0.0
        return [_part(letter, f"{letter}{name}__{option}", a, b, amount, copies, site)] if amount else []

    extras = extra("rpar", plus, minus) + extra("cpar", plus, minus)
    for option in ("rser", "lser"):
        inner = site.inner_node(name, option)
        if in_series := extra(option, inner, minus):
            extras += in_series + (extra("rlshunt", inner, minus) if option == "lser" else [])
            minus = inner
    return minus, extras


def thermal_factor(named: dict[str, str], site: Site) -> float:
    first, second, *_ = [*named.get("tc", "").strip("()").replace(",", " ").split(), "0", "0"]
    actual = (
        site.value(named["temp"])
        if "temp" in named
        else site.evaluator.temperature + site.value(named.get("dtemp", "0"))
    )
    rise = actual - (site.value(named["tnom"]) if "tnom" in named else site.nominal_temperature)
    return 1 + site.value(named.get("tc1", first)) * rise + site.value(named.get("tc2", second)) * rise * rise


def _model(card: Card, letter: str, site: Site) -> tuple[float, str | None, dict[str, str]]:
    """A `.model`'s multiplier (PSpice's RES, CAP, IND), default value (ngspice's R, C, L) and temperature terms."""
    plain, named = split_assignments(ungrouped(split_words(re.sub(r"^(\S+\s+\w+)\(", r"\1 (", card.rest))))
    named = {{"t_abs": "temp", "t_measured": "tnom"}.get(key, key): text for key, text in named.items()}
    kind = plain[1].lower() if len(plain) > 1 else ""
    short, long, _ = VALUE_NAMES[letter]
    if kind not in (short, long):
        raise InputError(f"The model on line {card.line} is of type {quoted(kind)}, not a linear {letter}.")
    used = [option for option, text in named.items() if text != "0"]
    check_options(used, (short, long, *THERMAL), f"The model on line {card.line}")
    stated = named.get(short) or named.get(long)
    thermal = {option: text for option, text in named.items() if option in THERMAL}
    return site.value(named.get(short, "1")) if kind == long else 1.0, stated if kind == short else None, thermal


def read_coupling(words: list[str], site: Site) -> Iterator[Element]:
    """`K1 L1 L2 [L3 …] k`: every pair is coupled."""
    plain, named = split_assignments(words)
    check_options(named, ("k", "coefficient"), words[0])
    plain = plain + [named[option] for option in ("k", "coefficient") if option in named][:1]
    if any(word.lower() in site.models for word in plain[2:]):
        raise InputError(
            f"{words[0]} has a magnetic core model, so it is non-linear. Only a fixed coupling can be read."
        )
    if not 4 <= len(plain) <= _MAX_COUPLED + 2:
        raise InputError(
            f"The line should read: {words[0]} inductor inductor coupling (at most {_MAX_COUPLED} inductors)."
        )
    value = site.value(plain[-1])
    for number, (first, second) in enumerate(combinations(plain[1:-1], 2), 1):
        name = words[0] if number == 1 else f"{words[0]}__{number}"
        yield Coupling(site.prefix + name, site.prefix + first, site.prefix + second, value)


def read_line(words: list[str], site: Site) -> Iterator[Element]:
    """`T1 a b c d Z0=ohms TD=seconds`, or with `F=hertz [NL=wavelengths]` for the delay."""
    plain, named = split_assignments(words)
    if len(plain) > 5 and len(plain) % 2 and not named:  # the = may be left out
        plain, named = plain[:5], dict(zip(map(str.lower, plain[5::2]), plain[6::2], strict=True))
    check_options(named, ("z0", "zo", "td", "f", "nl", "rel", "abs"), words[0])
    impedance = named.get("z0") or named.get("zo")
    check_count(plain, 5, "node node node node Z0=ohms TD=seconds")
    if impedance is None or not ("td" in named or "f" in named):
        raise InputError(f"{words[0]} needs Z0=, and its length as TD= or as F= with NL=.")
    delay = site.value(named.get("td") or f"({named.get('nl', '0.25')})/({named['f']})")
    plus, minus, far_plus, far_minus = map(site.node, plain[1:])
    yield TransmissionLine(
        site.prefix + words[0], plus, minus, far_plus, far_minus, site.value(impedance) / site.copies, delay
    )
