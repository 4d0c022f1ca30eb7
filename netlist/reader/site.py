"""Where an element's card is being read: one subcircuit instance, or the top level."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ladderkit.netlist.elements import GROUND, node_name
from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.reader.cards import Card
from ladderkit.netlist.reader.expression import parse_expression
from ladderkit.netlist.reader.parameters import Evaluator, Scope
from ladderkit.netlist.reader.symbolic import Gain, Linear, Value, non_linear, text_of

# Ratings, starting conditions and catalogue data, none of which changes a small-signal result.
_NO_EFFECT = frozenset(
    ("ic", "noisy", "noise", "kf", "af", "ef", "tol", "dev", "lot", "pwr", "v", "irms", "ipk", "mfg", "pn", "type")
)

_BARE_SUM = re.compile(r"[0-9.]++(?:[eE][+-]?[0-9]+)?+\w*+[-+*/]")
_NUMBER_AND_S = re.compile(r"(?i)(?<![\w.])([0-9.]++(?:e[+-]?[0-9]+)?+)s\b")
COPIES_DIFFER = "m= is read as so many copies in parallel. With this line, ngspice 39 may give another result."


@dataclass(slots=True)
class Site:
    """`prefix` is the instance path, `pins` joins inner nodes to outer ones, and `copies` is the product of `m=`."""

    evaluator: Evaluator
    scope: Scope
    models: Mapping[str, Card]
    global_nodes: set[str]
    warn: Callable[[str], None]
    nominal_temperature: float = 27.0
    grounds: tuple[str, ...] = ()  # further names for node 0
    prefix: str = ""
    pins: Mapping[str, str] | None = None
    copies: float = 1.0
    statement: str = ""  # the text of the card being read

    def value(self, text: str) -> float:
        """The value of an expression that must be a plain number."""
        value = self.evaluator.value(text, self.scope)
        if not isinstance(value, float):
            _as_gain(value)
            raise InputError(f"{quoted(text)} depends on frequency, and only a fixed number can stand there.")
        return value

    def gain(self, text: str) -> Gain:
        """The value of an expression that may depend on `hertz`."""
        return _as_gain(self.evaluator.value(text, self.scope))

    def laplace(self, text: str) -> Gain:
        """The value of an expression that may depend on `s`."""
        if slip := _NUMBER_AND_S.search(text):
            self.warn(f"SPICE reads {slip[0]} as {slip[1]} seconds. To multiply by s, write {slip[1]}*s.")
        return _as_gain(self.evaluator.value(text, self.scope, in_laplace=True))

    def signal(self, text: str) -> Value:
        """The value of an expression that may also hold voltages and currents."""
        return self.evaluator.value(text, self.scope)

    def formula(self, gain: Gain) -> str:
        """A gain as the text that an element keeps, checked against the limits on depth and work."""
        text = text_of(gain)
        self.evaluator.earn(-len(text))
        parse_expression(f"(({text}))")  # the writer and the solver put it in brackets
        return text

    def check_braces(self, word: str) -> None:
        """Warn of arithmetic on an element's line that has no braces."""
        if _BARE_SUM.match(word):
            self.warn(f"{quoted(word)} is read as one expression, and ngspice may stop at its sign. Put it in {{ }}.")

    def as_written(self, text: str) -> str:
        """The text of a value without its braces, or of the parameter that it names."""
        if text[0].isdigit():
            return text
        name = text.strip("{}' ")
        scope = self._owner(name.lower())
        if scope is None or name.lower() in scope.given:
            return name
        return scope.formulas[name.lower()].text.strip("{}' ")

    def has_parameter(self, name: str) -> bool:
        return self._owner(name) is not None

    def _owner(self, name: str) -> Scope | None:
        scope: Scope | None = self.scope
        while scope is not None and name not in scope.formulas and name not in scope.values:
            scope = scope.parent
        return scope

    def node(self, word: str) -> str:
        if word[0] in "{=(":
            raise InputError(f"A node name is expected where {quoted(word)} stands.")
        name = GROUND if self.grounds and word.lower() in self.grounds else node_name(word)
        if self.pins is None or name == GROUND:
            return name
        if name in self.pins:
            return self.pins[name]
        return name if name in self.global_nodes or name.startswith("$g_") else self.prefix.lower() + name

    def inner_node(self, name: str, role: str) -> str:
        """A node that exists only inside one element."""
        return f"{self.prefix}{name}__{role}".lower()

    def copies_of(self, named: Mapping[str, str]) -> float:
        """How many of this element stand in parallel."""
        copies = self.value(named["m"]) if "m" in named else 1.0
        if copies <= 0:
            raise InputError(f"m= must be above zero, not {copies:g}. To leave a part out, comment its line.")
        if "m" in named and self.copies != 1:
            self.warn(COPIES_DIFFER)
        return self.copies * copies


def _as_gain(value: Value) -> Gain:
    if isinstance(value, Linear):
        raise non_linear("its value depends on a voltage or current")
    return value


def check_options(named: Iterable[str], known: Iterable[str], what: str) -> None:
    for option in named:
        if option not in known and option not in _NO_EFFECT:
            raise InputError(
                f"{what} has the option {option}=, which cannot be simulated here and may change the result."
            )


def check_count(words: list[str], count: int, shape: str) -> None:
    if len(words) != count:
        fault = "Something is missing" if len(words) < count else f"{quoted(words[count])} is one word too many"
        raise InputError(f"{fault}. The line should read: {words[0]} {shape}")
