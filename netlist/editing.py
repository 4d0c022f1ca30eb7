"""A user's deck, in which the values of some parts are to be changed and nothing else.

Which number sets which part is found by trial: change the number, read the deck again, and see what moved. So
parameters, subcircuits and formulas mean here just what they mean to the reader.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ladderkit.netlist.circuit import Circuit
from ladderkit.netlist.elements import Passive
from ladderkit.netlist.errors import InputError, listing
from ladderkit.netlist.files import PathLike, decode_text, encoding_of, read_bytes
from ladderkit.netlist.reader.deck import read_edited, read_spice
from ladderkit.netlist.reader.limits import MAX_FILE_BYTES
from ladderkit.netlist.reader.numbers import parse_number
from ladderkit.netlist.slots import Slot, find_slots, replaced
from ladderkit.netlist.writer import spice_value

_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*")
_UNIT = re.compile(r"[\d.]+[pnuµμm]([FH])")
_TRIALS = (0.9, 0.75)  # factors on a number; under 1, so that a coupling stays possible
_SAME = 1e-7
_MOST_COPIES = 100  # a number further than this from its element's value is in other units, and is no part's value


@dataclass(frozen=True)
class Knob:
    """One number that sets the value of its `leader`. Each of `powers` goes as the leader's value to that power.

    In a deck it stands in `slot`, and the number `at[0]` there gives the leader the value `at[1]`.
    """

    leader: str
    powers: Mapping[str, float]
    slot: Slot | None = None
    at: tuple[float, float] = (1.0, 1.0)
    exponent: float = 1.0  # the leader's value goes as the number to this power
    factor: float = 1.0  # the leader's value over that of the part to buy, as with `m=2`


class Deck:
    """`circuit` is the deck as it stands, and `files` are all that it was read from."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.circuit = Path(path), read_spice(path)
        data = read_bytes(path, max_bytes=MAX_FILE_BYTES)
        self._encoding = encoding_of(data)
        self._raw = data.decode(self._encoding, errors="surrogateescape")
        self._slots = find_slots(self._raw)
        self.files = self._read({})[1]

    def parameter_knob(self, name: str) -> Knob | None:
        """The knob of a parameter, led by the part that is most like it. None if it sets no part."""
        for slot in reversed(self._named(name, is_parameter=True)):
            if knob := self._tried(slot, None):
                return knob
        return None

    def knobs(
        self, parts: Sequence[str], chosen: Sequence[Knob], fixed: Collection[str]
    ) -> tuple[list[Knob], list[str]]:
        """The `chosen` knobs, and enough more to move each of `parts` and none of `fixed`; and the parts with none."""
        knobs = list(chosen)

        def is_moved(part: str) -> bool:
            return any(part in knob.powers for knob in knobs)

        # Plain numbers first: a part that is a formula of one of them follows it.
        for candidates in (self._numbers_of, self._parameters_in_formulas, self._formulas_of):
            for part in parts:
                tried = (self._tried(slot, part) for slot in ([] if is_moved(part) else candidates(part)))
                knob = next((knob for knob in tried if knob and knob.powers.keys().isdisjoint(fixed)), None)
                if knob:
                    knobs.append(_of_the_part_as_written(knob) if candidates == self._numbers_of else knob)
        return knobs, [part for part in parts if not is_moved(part)]

    def edited(self, values: Sequence[tuple[Knob, Sequence[float]]]) -> tuple[bytes, Circuit]:
        """The file and its circuit, when each knob's leader is these parts in parallel."""
        texts = {}
        for knob, made_of in values:
            leader = self.circuit.element(knob.leader)
            assert knob.slot is not None and isinstance(leader, Passive)
            if len(made_of) > 1 or not math.isclose(made_of[0] * knob.factor, leader.value, rel_tol=1e-12):
                texts[knob.slot] = _text_for(knob, knob.slot, leader.letter, made_of)
        return self._bytes(texts), self._read(texts)[0]

    def _bytes(self, texts: dict[Slot, str]) -> bytes:
        return replaced(self._raw, texts).encode(self._encoding, errors="surrogateescape")

    def _read(self, texts: dict[Slot, str]) -> tuple[Circuit, set[Path]]:
        return read_edited(self.path, decode_text(self._bytes(texts), str(self.path))[0])

    def _named(self, name: str, *, is_parameter: bool) -> list[Slot]:
        return [slot for slot in self._slots if slot.name == name.lower() and slot.is_parameter == is_parameter]

    def _ends(self, slots: Sequence[Slot], seen: frozenset[Slot] = frozenset()) -> Iterator[Slot]:
        """Follow each slot that only names a parameter to where that is set."""
        for slot in (slot for slot in slots if slot not in seen):
            if _NAME.fullmatch(name := _bare(slot.text)):
                yield from self._ends(self._named(name, is_parameter=True)[::-1], seen | {*slots})
            else:
                yield slot

    def _ends_of(self, part: str) -> list[Slot]:
        return list(self._ends(self._named(re.sub(r"^([xX][^.]*\.)*", "", part), is_parameter=False)))

    def _numbers_of(self, part: str) -> list[Slot]:
        return [slot for slot in self._ends_of(part) if _number(slot) is not None]

    def _formulas_of(self, part: str) -> list[Slot]:
        return [slot for slot in self._ends_of(part) if _number(slot) is None]

    def _parameters_in_formulas(self, part: str) -> list[Slot]:
        """The parameters in a formula on the part's own line, first the one nearest to its value."""
        names = [name for slot in self._formulas_of(part) if not slot.is_parameter for name in _NAME.findall(slot.text)]
        slots = self._ends([slot for name in names for slot in self._named(name, is_parameter=True)])
        value = self._value(part)
        return sorted(slots, key=lambda slot: abs(math.log(abs(_number(slot) or 1.0) / value)))

    def _value(self, part: str) -> float:
        return float(getattr(self.circuit.element(part), "value", 1.0))

    def _tried(self, slot: Slot, leader: str | None) -> Knob | None:
        """The knob in a slot, if it moves the leader; or with no leader given, any part."""
        number = _number(slot) or (self._value(leader) if leader else 1.0)
        try:
            first, *others = (self._read({slot: repr(number * factor)})[0] for factor in (1.0, *_TRIALS))
        except InputError:
            return None
        if any(len(one.elements) != len(self.circuit.elements) for one in (first, *others)):
            return None
        moved = [trio for trio in zip(first.elements, *(o.elements for o in others), strict=True) if len(set(trio)) > 1]
        parts = {start.name: start.value for start, *_ in moved if isinstance(start, Passive) and start.value > 0}
        if leader is None and parts:
            leader = min(parts, key=lambda name: abs(math.log(parts[name] / number)))
        if leader is None or leader not in parts:
            return None
        powers = {}
        for start, *tried in moved:
            found = [_power(start, one, factor) for one, factor in zip(tried, _TRIALS, strict=True)]
            if not abs(found[0] - found[1]) < _SAME:
                raise InputError(
                    f"{start.name} depends on {slot.name}, but not as a plain multiple or power of it, so {leader} "
                    f"cannot be varied. Give {start.name} a value of its own; a fixed amount can be a separate part."
                )
            powers[start.name] = round(found[0], 6)
        if first.ports != others[0].ports:
            return None
        by_leader = {name: power / powers[leader] for name, power in powers.items()}
        return Knob(leader, by_leader, slot, (number, parts[leader]), powers[leader])


def _of_the_part_as_written(knob: Knob) -> Knob:
    """With `m=2` or a temperature term, the number on the line is the part to buy, not the element's value."""
    factor = knob.at[1] / knob.at[0]
    return replace(knob, factor=factor) if 1 / _MOST_COPIES <= factor <= _MOST_COPIES else knob


def _bare(text: str) -> str:
    return text.strip("{}' ").lower()


def _number(slot: Slot) -> float | None:
    with suppress(InputError):
        return parse_number(slot.text.strip("{}' "), lambda remark: None)
    return None


def _power(start: object, tried: object, factor: float) -> float:
    """The power of the factor by which an element's value moved. NaN if it changed in any other way."""
    before, after = getattr(start, "value", 0.0), getattr(tried, "value", 0.0)
    if before * after <= 0 or replace(tried, value=before) != start:  # type: ignore[type-var]
        return math.nan
    return math.log(after / before) / math.log(factor)


def _text_for(knob: Knob, slot: Slot, kind: str, made_of: Sequence[float]) -> str:
    """A pair is written as its two parts, if the number is the part's own value."""
    number, gives, value = knob.at[0], knob.at[1] / knob.factor, made_of[0]
    if len(made_of) > 1:
        a, b = map(spice_value, made_of)
        if knob.exponent == 1 and math.isclose(number, gives, rel_tol=1e-12):
            return f"{{{a}+{b}}}" if kind == "C" else f"{{{a}*{b}/({a}+{b})}}"
        value = sum(made_of) if kind == "C" else math.prod(made_of) / sum(made_of)
    text = spice_value(float(f"{number * (value / gives) ** (1 / knob.exponent):.12g}"))
    unit = _UNIT.fullmatch(slot.text)
    return text + unit[1] if unit and text[-1] in "pnum" else text


def check_independent(knobs: Sequence[Knob]) -> None:
    """Refuse knobs of which one would pull another's leader off its chosen value."""
    for knob in knobs:
        if others := [other.leader for other in knobs if other is not knob and knob.leader in other.powers]:
            raise InputError(
                f"The value of {knob.leader} also depends on that of {listing(others)}, so they cannot be chosen "
                f"apart. Give {knob.leader} a number or a .param of its own."
            )
