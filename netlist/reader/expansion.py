"""Expand subcircuits into one flat list of elements, after counting that they will fit."""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import replace

from ladderkit.netlist.circuit import check_references
from ladderkit.netlist.elements import (
    GROUND,
    Behavioural,
    Control,
    Coupling,
    CurrentControlled,
    Element,
    TransmissionLine,
    references,
)
from ladderkit.netlist.errors import InputError, choices_hint, listing, quoted
from ladderkit.netlist.reader import limits
from ladderkit.netlist.reader.arguments import argument_values
from ladderkit.netlist.reader.cards import Card, DeckError, card_words
from ladderkit.netlist.reader.controlled import read_controlled
from ladderkit.netlist.reader.parameters import Evaluator, Scope
from ladderkit.netlist.reader.passives import read_coupling, read_line, read_passive
from ladderkit.netlist.reader.site import Site
from ladderkit.netlist.reader.sources import read_independent
from ladderkit.netlist.reader.structure import Body, Definition, Structure, call_words
from ladderkit.netlist.reader.symbolic import text_of

_READERS: dict[str, Callable[[list[str], Site], Iterator[Element]]] = {
    **dict.fromkeys("RLCrlc", read_passive),
    **dict.fromkeys("VIPvip", read_independent),
    **dict.fromkeys("BEFGHbefgh", read_controlled),
    **dict.fromkeys("Kk", read_coupling),
    **dict.fromkeys("Tt", read_line),
}
_LINKED = (Coupling, CurrentControlled, TransmissionLine, Behavioural)
_REFUSED = {
    "A": "a code model or logic gate",
    "D": "a diode",
    "J": "a JFET",
    "M": "a MOSFET",
    "N": "a compiled device",
    "O": "a lossy line",
    "Q": "a transistor",
    "S": "a switch",
    "U": "an RC line or digital device",
    "W": "a switch",
    "Y": "a lossy line or special device",
    "Z": "a MESFET or IGBT",
}


class Expander:
    """Turns definitions into elements. `card` is the one being read, for warnings."""

    def __init__(self, structure: Structure, warn: Callable[[Card, str], None]) -> None:
        self.card = Card("", 0, "")
        self.elements: dict[str, Element] = {}
        self._structure = structure
        self._sizes: dict[Definition, tuple[int, int, int]] = {}
        self._calls: dict[Card, tuple[list[str], dict[str, str]]] = {}
        self._words: dict[Card, list[str]] = {}
        body = structure.top.body

        def warn_here(text: str) -> None:
            warn(self.card, text)

        scope = Scope(body.formulas, body.functions)
        self.site = Site(Evaluator(warn_here), scope, body.models, structure.global_nodes, warn_here)

    def expand(self, cards: list[Card] | None = None) -> list[Element]:
        """The elements of the top level, or of other `cards` read in its place."""
        top = self._structure.top
        if cards is not None:
            top = replace(top, body=replace(top.body, elements=cards, choices=[]))
        self._size(top, [])
        self._fill(top, self.site)
        return list(self.elements.values())

    def _size(self, definition: Definition, callers: list[Definition]) -> tuple[int, int, int]:
        """The most elements, instances and levels that a definition can expand to."""
        if definition not in self._sizes:
            elements = instances = levels = 0
            for card in _every_card(definition.body):
                if card.text[0] in "xX":
                    called = self._called(card, definition)
                    if called is definition or called in callers:
                        raise card.error(f"The subcircuit {called.name} contains itself.")
                    inner = (
                        (0, 0, limits.MAX_NESTING)
                        if len(callers) >= limits.MAX_NESTING
                        else self._size(called, [*callers, definition])
                    )
                    elements, instances, levels = (
                        elements + inner[0],
                        instances + inner[1] + 1,
                        max(levels, inner[2] + 1),
                    )
                    if levels > limits.MAX_NESTING:
                        raise card.error(f"Subcircuits are nested deeper than the limit of {limits.MAX_NESTING}.")
                else:
                    elements += _most_elements(card)
                if elements > limits.MAX_ELEMENTS or instances > limits.MAX_INSTANCES:
                    raise card.error(_too_many())
            self._sizes[definition] = elements, instances, levels
        return self._sizes[definition]

    def _called(self, card: Card, caller: Definition) -> Definition:
        try:
            if card not in self._calls:
                self._calls[card] = call_words(card.text)
        except InputError as error:
            raise card.error(error) from None
        plain = self._calls[card][0]
        if len(plain) < 2:
            raise card.error("Something is missing. The line should read: name nodes… subcircuit")
        called = caller.find(plain[-1])
        if called is None:
            known = [child.name for child in self._structure.top.children.values()]
            hint = choices_hint(plain[-1], known) if known else "Define it, or add its file with .include."
            raise card.error(f"There is no subcircuit {quoted(plain[-1])}. {hint}")
        return called

    def _fill(self, definition: Definition, site: Site) -> None:
        cards = self._active_cards(definition.body, site)
        names: dict[str, Card] = {}
        linked: list[tuple[Card, Element]] = []
        for card in cards:
            self.card, site.statement = card, card.text
            try:
                if definition.card is None:
                    words = card_words(card.text)
                else:
                    words = self._words.get(card) or self._words.setdefault(card, card_words(card.text))
                if not words or "=" in words[:2]:
                    raise InputError("This is not an element or a directive. A parameter needs .param before it.")
                name = words[0]
                if (earlier := names.get(key := name.lower())) is not None:
                    raise InputError(
                        f"The name {name} is a duplicate: line {earlier.line} of {earlier.file} has it too."
                    )
                names[key] = card
                if len(site.prefix) + len(name) > limits.MAX_NAME_LENGTH:
                    raise InputError(
                        f"The name, with its path, is past the limit of {limits.MAX_NAME_LENGTH:,} characters."
                    )
                if card.text[0] in "xX":
                    self._instantiate(card, definition, site)
                    continue
                if card.text[0] not in _READERS:
                    raise _not_read(card.text[0], name)
                for element in _READERS[card.text[0]](words, site):
                    self._add(element, site)
                    if isinstance(element, _LINKED):
                        linked.append((card, element))
            except DeckError:
                raise
            except InputError as error:
                raise card.error(f"{error} (in {site.prefix[:-1]})" if site.prefix else error) from None
        for card, element in linked:
            try:
                self._link(element)
            except InputError as error:
                raise card.error(error) from None

    def _link(self, element: Element) -> None:
        """Check the elements that this one names, now that its whole subcircuit has been read."""
        named = {name: self.elements.get(name.lower()) for name in references(element)}
        names_a_formula = any(isinstance(other, Behavioural) for other in named.values())
        if isinstance(element, Behavioural):
            for name, other in named.items():
                if other is None or isinstance(other, Coupling | TransmissionLine):
                    raise InputError(f"{element.name} senses {name}, which is not an element with one current here.")
        elif isinstance(element, CurrentControlled) and names_a_formula:
            control = Control(through=element.control, gain=text_of(element.value))
            general = Behavioural(element.name, element.plus, element.minus, element.letter, (control,))
            self.elements[element.name.lower()] = general
        elif names_a_formula:
            raise InputError(f"{element.name} can couple only inductors whose values do not depend on frequency.")
        else:
            check_references(element, named.get)

    def _add(self, element: Element, site: Site) -> None:
        if self.elements.setdefault(element.name.lower(), element) is not element:
            raise InputError(f"The name {element.name} is a duplicate.")
        if len(self.elements) > limits.MAX_ELEMENTS:
            raise InputError(_too_many())
        site.evaluator.earn(limits.STEPS_PER_ELEMENT)

    def _active_cards(self, body: Body, site: Site) -> list[Card]:
        """The body's cards, and those of each branch whose condition holds. Such a branch's names join the scope."""
        cards = body.elements
        for choice in body.choices:
            for card, branch in choice.branches:
                self.card = card
                try:
                    holds = card.keyword == ".else" or site.value(card.rest or "()")
                except DeckError:
                    raise
                except InputError as error:
                    raise card.error(error) from None
                if holds:
                    site.scope.adopt(branch.formulas, branch.functions)
                    site.models = {**site.models, **branch.models}
                    cards = cards + self._active_cards(branch, site)
                    break
        return cards

    def _instantiate(self, card: Card, caller: Definition, site: Site) -> None:
        called = self._called(card, caller)
        (name, *nodes, _), named = self._calls[card]
        assert called.card is not None
        if called.fault is not None:
            raise called.fault
        for rival in called.rivals:
            if rival.card is not None and rival.wording() != called.wording():
                raise rival.card.error(
                    f"The subcircuit {called.name} is a duplicate: "
                    f"line {called.card.line} of {called.card.file} defines it differently."
                )
        called.rivals.clear()
        if len(nodes) != len(called.pins):
            raise InputError(
                f"{called.name} has {len(called.pins)} pins ({listing(called.pins)}), but {len(nodes)} nodes are given."
            )
        pins: dict[str, str] = {}
        for pin, outer in zip(called.pins, map(site.node, nodes), strict=True):
            if pins.setdefault(pin, outer) != outer:
                raise InputError(f"{called.name} lists the pin {pin} twice.")
            if pin == GROUND and outer != GROUND:
                site.warn(
                    f"A pin of {called.name} is named 0 or gnd, which is always ground, so {outer} is not joined to it."
                )
        formulas = called.defaults | called.body.formulas if called.defaults else called.body.formulas
        is_multiplier = "m" not in formulas
        arguments = {key: text for key, text in named.items() if key != "m" or not is_multiplier}
        values = argument_values(card, arguments, formulas, site)
        for key in values.keys() - formulas.keys():
            site.warn(f"{called.name} declares no parameter {key}.")
        inner = replace(
            site,
            scope=Scope(formulas, called.body.functions, site.scope, values),
            models=ChainMap(called.body.models, site.models) if called.body.models else site.models,  # type: ignore[arg-type]
            prefix=f"{site.prefix}{name}.",
            pins=pins,
            copies=site.copies_of(named) if is_multiplier else site.copies,
        )
        self._fill(called, inner)


def _most_elements(card: Card) -> int:
    """A coupling makes one element for each pair, and a part one more for each parasitic."""
    if card.text[0] in "kK":
        return max(1, math.comb(max(len(card.text.split()) - 2, 0), 2))
    return 1 + (len(re.findall(r"(?i)\b(?:[rl]ser|[rc]par|rlshunt)\s*=", card.text)) if "=" in card.text else 0)


def _too_many() -> str:
    return f"The circuit expands past the limit of {limits.MAX_ELEMENTS:,} elements."


def _every_card(body: Body) -> Iterator[Card]:
    yield from body.elements
    for choice in body.choices:
        for _, branch in choice.branches:
            yield from _every_card(branch)


def _not_read(initial: str, name: str) -> InputError:
    letter = initial.upper() if initial.isascii() else ""
    if letter in _REFUSED:
        return InputError(
            f"{quoted(name)} is {_REFUSED[letter]}. Only linear R, L, C, K, V, I, B, E, F, G, H, T and X are read."
        )
    return InputError(f"{quoted(name)} is not an element or a directive. Start a comment with *.")
