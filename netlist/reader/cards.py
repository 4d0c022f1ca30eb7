"""Split a file into cards (logical lines) and a card into words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.reader import limits

# `$N_0001` and `$G_VCC` are PSpice's node names, not comments.
_COMMENT = re.compile(r';|//|(?:^|(?<=\s))\$(?![NGDngd]_\w)|"[^"]*"')
_NODE_COUNTS = {**dict.fromkeys("bcfhilprv", 2), **dict.fromkeys("egt", 4)}
_SPECIAL = re.compile(r"""[{}()'",=]""")
_SIMPLE_WORD = re.compile(r"""(?:[^\s{}()'",=]++|\{[^{}()'"]*+\})++|=""")
_SIMPLE_WORDS = re.compile(r"""(?:[^{}()'"]++|\{[^{}()'"]*+\})*+""")
_CLOSERS = {"{": "}", "(": ")"}
_PARTED_COMPARISON = re.compile(r"(?<=[<>=!]) =")
_ELEMENT_LINE = re.compile(r"\n[ \t]*[A-Za-z]")


class DeckError(InputError):
    """A deck that cannot be read. The message gives the file, the line, its text and the cause."""


class Card(NamedTuple):
    """One statement, with its continuation lines joined and its comments gone."""

    file: str
    line: int
    text: str

    @property
    def keyword(self) -> str:
        return re.split(r"[\s(]", self.text, maxsplit=1)[0].lower()

    @property
    def rest(self) -> str:
        """The text after the keyword."""
        return self.text[len(self.keyword) :].strip()

    def remark(self, text: object) -> str:
        return f"{self.file}, line {self.line}: {text}"

    def error(self, cause: object) -> DeckError:
        shown = self.text if len(self.text) <= 120 else self.text[:120] + "…"
        printable = "".join(c if c.isprintable() else " " for c in shown)
        return DeckError(f"{self.remark(cause)}\n    {printable}")


def split_cards(text: str, file: str, *, first_line: int = 1) -> list[Card]:
    """The cards of a file. A `.control` block's lines come as cards too, for the caller to skip."""
    if text.count("\n") > limits.MAX_CARDS and sum(1 for _ in _ELEMENT_LINE.finditer(text)) > limits.MAX_CARDS:
        raise DeckError(f"{file} is past the limit of {limits.MAX_ELEMENTS:,} elements.")
    cards: list[Card] = []
    pending: list[str] = []

    def join_pending() -> None:
        if pending:
            cards[-1] = cards[-1]._replace(text=" ".join([cards[-1].text, *pending]))
            pending.clear()

    continues = False
    for number, raw in enumerate(_lines(text), first_line):
        line = raw.strip()
        if not line or line[0] in "*#":
            continue
        if ";" in line or "$" in line or "//" in line:
            line = _without_comment(line)
            if not line:
                continue
        body = line.removesuffix("\\\\").rstrip() if line[-1] == "\\" else line
        if line[0] == "+" or continues:
            if not cards:
                raise Card(file, number, line).error(
                    "This line starts with +, but there is no line for it to continue."
                )
            pending.append(body.removeprefix("+").strip())
        elif body:
            if pending:
                join_pending()
            cards.append(Card(file, number, body))
            if len(cards) > limits.MAX_CARDS:
                raise DeckError(f"{file} is past the limit of {limits.MAX_CARDS:,} statements.")
        continues = body is not line and line.endswith("\\\\")
    join_pending()
    return cards


def _lines(text: str) -> Iterator[str]:
    """Lines one block at a time, so that a file of blank lines needs no list of them all."""
    start = 0
    while start <= len(text):
        end = text.find("\n", start + 1_000_000)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _without_comment(line: str) -> str:
    for match in _COMMENT.finditer(line):
        is_path = (
            match[0] == "//"
            and line[0] == "."
            and line[1:4].lower() in ("inc", "lib")
            and not line[match.start() - 1].isspace()
        )
        if match[0][0] != '"' and not is_path and not (match[0] == "$" and _starts_a_node(line, match.start())):
            return line[: match.start()].rstrip()
    return line


def _starts_a_node(line: str, place: int) -> bool:
    """Whether the `$` at this place begins a name, since the line needs a node there."""
    following = line[place + 1 : place + 2]
    if not following.isalnum() or place > limits.MAX_NAME_LENGTH:
        return False
    before = line[:place].lower()
    if re.search(r"\bv\s*\([^()]*$", before):
        return True
    if re.search(r"[={']|\bpoly\b", before):
        return False
    if before.startswith(("x", ".subckt", ".global")):  # these take any number of nodes
        return following.isdigit() or len(before.split()) == (2 if before.startswith(".subckt") else 1)
    return 0 < len(before.split()) <= _NODE_COUNTS.get(before[:1], 0)


def split_words(text: str) -> list[str]:
    """Words between spaces and commas. `=` is a word, and brackets and quotes keep their contents together."""
    if len(text) > limits.MAX_CARD_LENGTH:
        raise InputError(f"The statement is longer than the limit of {limits.MAX_CARD_LENGTH:,} characters.")
    if not _SPECIAL.search(text):
        return text.split()
    if _SIMPLE_WORDS.fullmatch(text):  # nothing is nested or quoted, so the letters need not be walked
        return _SIMPLE_WORD.findall(text)
    words: list[str] = []
    waiting: list[str] = []
    start = None
    for i, char in enumerate(text):
        if waiting and char == waiting[-1]:
            waiting.pop()
        elif waiting and waiting[-1] in "'\"":
            continue
        elif not waiting and (char.isspace() or char in ",="):
            words += [text[start:i]] if start is not None else []
            words += ["="] if char == "=" else []
            start = None
        elif char in ")}":
            raise InputError(f"A {quoted(char)} closes nothing.")
        else:
            opens_quote = char in "'\"" and (start is None or bool(waiting))  # else it is a prime, as in node a'
            waiting += [_CLOSERS[char]] if char in _CLOSERS else [char] if opens_quote else []
            start = i if start is None else start
    if waiting:
        raise InputError(f"A closing {quoted(waiting[-1])} is missing.")
    return words + ([text[start:]] if start is not None else [])


def card_words(text: str) -> list[str]:
    """The words of a card, without the brackets that only group them."""
    return ungrouped(split_words(text)) if "(" in text else split_words(text)


def ungrouped(words: list[str]) -> list[str]:
    """Open brackets that only group words, as in `E1 a b (c, d) 10`."""
    if not any(word[0] == "(" for word in words):
        return words
    result = []
    for before, word in zip(["", *words], words, strict=False):
        is_group = word[0] == "(" and word[-1] == ")" and before != "=" and _balanced(word[1:-1])
        result += split_words(word[1:-1]) if is_group else [word]
    return result


def _balanced(text: str) -> bool:
    depth = 0
    for char in text:
        depth += (char == "(") - (char == ")")
        if depth < 0:
            return False
    return True


def split_assignments(words: list[str], *, spaced: bool = False) -> tuple[list[str], dict[str, str]]:
    """The plain words, and the `name=value` pairs by lower-case name.

    With `spaced`, a value runs up to the next name, as in `.param a = b + 1`.
    """
    if "=" not in words:
        return words, {}
    plain: list[str] = []
    named: dict[str, str] = {}
    signs = _assignment_signs(words)
    if not signs:
        raise InputError("A comparison such as == belongs inside { }.")
    position = 0
    for sign, following in zip(signs, [*signs[1:], len(words) + 1], strict=True):
        if sign == position or sign + 1 >= following - 1:
            raise InputError("An = needs a name before it and a value after it.")
        plain += words[position : sign - 1]
        name = words[sign - 1].lower()
        position = following - 1 if spaced or name in ("tc", "ic") else sign + 2
        named[name] = _PARTED_COMPARISON.sub("=", " ".join(words[sign + 1 : position]))
    return plain + words[position:], named


def _assignment_signs(words: list[str]) -> list[int]:
    """The places of each = that is not part of ==, <=, >= or !=."""
    padded = ["", *words, ""]
    return [
        i
        for i, word in enumerate(words)
        if word == "=" and padded[i][-1:] not in ("=", "<", ">", "!") and padded[i + 2] != "="
    ]
