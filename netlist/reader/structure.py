"""Sort a deck's cards into the top level and its subcircuits, without yet reading any element."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import count

from ladderkit.netlist.elements import node_name
from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.reader import limits
from ladderkit.netlist.reader.cards import Card, card_words, split_assignments, split_words
from ladderkit.netlist.reader.parameters import Formula

_NO_EFFECT_ON_AC = frozenset(
    [
        ".print",
        ".plot",
        ".probe",
        ".probe64",
        ".meas",
        ".measure",
        ".save",
        ".tran",
        ".op",
        ".dc",
        ".tf",
        ".pz",
        ".noise",
        ".sens",
        ".disto",
        ".four",
        ".fft",
        ".ic",
        ".nodeset",
        ".width",
        ".wave",
        ".lin",
        ".hb",
        ".pss",
        ".watch",
        ".text",
        ".stimulus",
        ".stmlib",
        ".protect",
        ".unprotect",
        ".prot",
        ".unprot",
        ".csparam",
        ".savebias",
        ".loadbias",
        ".result",
        ".autoconverge",
        ".distribution",
        ".graph",
    ]
)
_SETTINGS = frozenset((".ac", ".sp", ".net", ".step", ".preprocess", ".temp", ".option", ".options", ".opt"))
_SYNONYMS = {".macro": ".subckt", ".eom": ".ends"}
_NAME = r"[^\W\d][\w.]*"
_FUNCTION = re.compile(rf"({_NAME})\s*\(([\w\s,.]*)\)\s*+=?\s*+(\S.*)", re.DOTALL)
_PASSIVE_MODEL = re.compile(r"(?i)\S+\s+(r|l|c|res|ind|cap)\b")
_PARAMS_MARK = re.compile(r"(?i)(?<![^\s)])(params?|optional|text)\s?:")


@dataclass(eq=False)
class Choice:
    """`.if` … `.endif`: each branch's card (its condition) and body."""

    branches: "list[tuple[Card, Body]]"


@dataclass(eq=False)
class Body:
    """What stands at one level, or in one branch of a choice."""

    elements: list[Card] = field(default_factory=list)
    formulas: dict[str, Formula] = field(default_factory=dict)
    functions: dict[str, Formula] = field(default_factory=dict)
    models: dict[str, Card] = field(default_factory=dict)
    choices: list[Choice] = field(default_factory=list)


@dataclass(eq=False)
class Definition:
    """A subcircuit, or with no card the top level. `rivals` are later definitions of the same name."""

    card: Card | None = None
    parent: "Definition | None" = None
    name: str = ""
    pins: list[str] = field(default_factory=list)
    defaults: dict[str, Formula] = field(default_factory=dict)
    body: Body = field(default_factory=Body)
    children: "dict[str, Definition]" = field(default_factory=dict)
    rivals: "list[Definition]" = field(default_factory=list)
    fault: InputError | None = None  # a line that cannot be read matters only if the subcircuit is used

    def find(self, name: str) -> "Definition | None":
        return self.children.get(name.lower()) or (self.parent.find(name) if self.parent else None)

    def wording(self) -> list[object]:
        formulas = {name: formula.text.lower() for name, formula in (self.defaults | self.body.formulas).items()}
        return [self.pins, formulas, [card.text.lower().split() for card in self.body.elements]]


def call_words(text: str) -> tuple[list[str], dict[str, str]]:
    """The words and parameters of an `X` or `.subckt` line."""
    return split_assignments(card_words(_PARAMS_MARK.sub(" ", text) if ":" in text else text), spaced=True)


class Structure:
    """The sorted cards. `settings` are the analysis and option cards, by keyword.

    `deck_file` is the file that holds the main circuit, if there is one. All others are libraries, in which a damaged
    entry does not spoil the rest.
    """

    def __init__(self, cards: Iterable[Card], warn: Callable[[Card, str], None], deck_file: str | None) -> None:
        self._deck_file = deck_file
        self._stray: Card | None = None  # an .ends in the main circuit, taken for .end if no element follows
        # The top-level parameters defined since the last .ends, by file and name, each with the one that it replaced.
        self._replaced: dict[tuple[str, str], Formula | None] = {}
        self._entry_start = 0  # the count of top-level elements at the last .ends
        self.top = self._definition = Definition()
        self.global_nodes: set[str] = set()
        self.settings: list[Card] = []
        self.is_ltspice = False
        self._warn, self._count = warn, count(1)
        self._bodies = [self.top.body]
        self._openers: list[Card] = []
        for card in cards:
            if card.text[0] != ".":
                if self._stray and not self._openers:
                    raise self._stray.error(f"This {self._stray.keyword} has no .subckt to close.")
                self._bodies[-1].elements.append(card)
                continue
            try:
                self._directive(card, _SYNONYMS.get(card.keyword, card.keyword))
            except InputError as error:
                if self._definition is self.top or card.keyword not in (".param", ".params", ".func"):
                    raise card.error(error) from None
                self._definition.fault = self._definition.fault or card.error(error)
        while self._openers:
            self._abandon(self._openers.pop())

    def _abandon(self, opener: Card) -> None:
        """Deal with a block that never ends. In a library, the entries after it only seemed to be inside it."""
        error = opener.error(f"This {opener.keyword} has no {'.endif' if opener.keyword == '.if' else '.ends'}.")
        if self._deck_file is not None or opener.keyword == ".if":
            raise error
        unfinished, self._definition = self._definition, self._definition.parent or self.top
        unfinished.fault = error
        for inner in unfinished.children.values():
            self._enrol(inner)
        self._warn(opener, f"The subcircuit {unfinished.name} has no .ends, so it cannot be used.")

    def _stray_end(self, card: Card) -> None:
        """An `.ends` that closes nothing. In a library, the lines before it are an entry that has lost its heading."""
        body, start = self.top.body, self._entry_start
        orphans = [line for line in body.elements[start:] if line.file == card.file]
        if not orphans:
            self._warn(card, f"This {card.keyword} has no .subckt to close, and was skipped.")
        elif card.file == self._deck_file:
            self._stray = card
            self._warn(
                card, f"This {card.keyword} has no .subckt to close. The lines above it count as the main circuit."
            )
        else:
            body.elements[start:] = [line for line in body.elements[start:] if line.file != card.file]
            for (file, name), earlier in self._replaced.items():
                if file == card.file and earlier is None:
                    del body.formulas[name]
                elif file == card.file and earlier is not None:
                    body.formulas[name] = earlier
            remark = (
                f"This {card.keyword} has no .subckt to close, so the entry from line {orphans[0].line} was skipped."
            )
            self._warn(card, remark)

    def _directive(self, card: Card, keyword: str) -> None:
        body = self._bodies[-1]
        if keyword in (".param", ".params", ".global_param", ".func"):
            self._define(card, body)
        elif keyword == ".subckt":
            self._open_subcircuit(card)
        elif keyword == ".ends":
            if self._openers:
                self._close(card, ".subckt")
                self._definition = self._definition.parent or self.top
            else:
                self._stray_end(card)
            self._entry_start = len(self.top.body.elements)
            self._replaced.clear()
        elif keyword == ".if":
            body.choices.append(Choice([(card, Body())]))
            self._enter(card, body.choices[-1].branches[0][1])
        elif keyword in (".elseif", ".else", ".endif"):
            opener = self._close(card, ".if")
            if keyword != ".endif":
                self._bodies[-1].choices[-1].branches.append((card, branch := Body()))
                self._enter(opener, branch)
        elif keyword == ".model":
            words = card.rest.lower().split()
            first = body.models.setdefault("".join(words[:1]), card)
            if first.rest.lower().split() != words and _PASSIVE_MODEL.match(first.rest):
                self._warn(card, f"Line {first.line} defines this model too. As in ngspice, the first one holds.")
        elif keyword == ".global":
            self.global_nodes.update(map(node_name, split_words(card.rest)))
        elif keyword in _SETTINGS and self._openers:
            self._warn(card, f"{keyword} is not applied inside {self._openers[-1].keyword}. Move it to the top level.")
        elif keyword in _SETTINGS:
            self.settings.append(card)
        elif keyword in (".alter", ".connect"):
            raise InputError(
                f"{keyword} changes the circuit, and cannot be read. Write the circuit out as it should be."
            )
        elif keyword == ".backanno":  # LTspice ends every netlist with it
            self.is_ltspice = True
        elif keyword not in _NO_EFFECT_ON_AC:
            self._warn(card, f"{quoted(keyword)} is not known here, and was skipped.")

    def _enter(self, opener: Card, body: Body) -> None:
        if len(self._openers) >= limits.MAX_NESTING:
            raise InputError(f"The blocks are nested deeper than the limit of {limits.MAX_NESTING}.")
        self._openers.append(opener)
        self._bodies.append(body)

    def _close(self, card: Card, keyword: str) -> Card:
        if not self._openers or (self._openers[-1].keyword == ".if") != (keyword == ".if"):
            raise InputError(f"This {card.keyword} has no {keyword} to close.")
        self._bodies.pop()
        return self._openers.pop()

    def _define(self, card: Card, body: Body) -> None:
        plain: list[str]
        if card.keyword == ".func":
            function = _FUNCTION.fullmatch(card.rest[: 2 * limits.MAX_EXPRESSION_LENGTH])
            plain, named = [], {f"{function[1]}({function[2]})".lower(): function[3]} if function else {}
        else:
            plain, named = call_words(re.sub(r"^(\w+)\s+\(", r"\1(", card.rest))
        if not named and len(plain) % 2 == 0:  # LTspice also takes `.param name value`
            plain, named = [], dict(zip(map(str.lower, plain[::2]), plain[1::2], strict=True))
        heads = [re.fullmatch(rf"({_NAME})(?:\(([\w\s,.]*)\))?", name) for name in named]
        if plain or not named or not all(heads):
            raise InputError("Write each parameter as name=value, and a function as .func name(x, y) {expression}.")
        for head, text in zip(filter(None, heads), named.values(), strict=True):
            if body is self.top.body and head[2] is None:
                self._replaced.setdefault((card.file, head[1]), body.formulas.get(head[1]))
            arguments = tuple((head[2] or "").replace(",", " ").split())
            (body.formulas if head[2] is None else body.functions)[head[1]] = Formula(
                card, text, arguments, next(self._count)
            )

    def _open_subcircuit(self, card: Card) -> None:
        heading, fault = re.sub(r"^([^\s(]+)\(", r"\1 (", card.rest), None
        try:
            plain, named = call_words(heading)
        except InputError as error:
            plain, named, fault = heading.split()[:1], {}, card.error(error)
            self._warn(card, f"This subcircuit cannot be used. {error}")
        if not plain:
            raise InputError("The subcircuit's name is missing.")
        defaults = {name: Formula(card, text) for name, text in named.items()}
        pins = [node_name(pin) for pin in plain[1:]]
        definition = Definition(card, self._definition, plain[0], pins, defaults, fault=fault)
        self._enrol(definition)
        self._definition = definition
        self._enter(card, definition.body)

    def _enrol(self, definition: Definition) -> None:
        """Make a definition known at the present level."""
        definition.parent = self._definition
        first = self._definition.children.setdefault(definition.name.lower(), definition)
        if first is not definition:
            first.rivals.append(definition)
