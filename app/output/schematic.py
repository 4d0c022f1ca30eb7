"""Draw a design's ladder. Each piece has a column of its own, wide enough for its labels, so none can overlap."""

from collections.abc import Callable
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, Literal

from ladderkit.netlist.values import format_value
from ladderkit.output.crystals import to_the_hertz
from ladderkit.synthesis.ideal.ladder import Branch
from ladderkit.synthesis.result.design import Design
from ladderkit.synthesis.supply.parts import Part

_FONT = 11
_ROW_WIDTH = 23.0  # wider rows print too small
_ROW_HEIGHT = 7.4
_ALONG = 2.6  # the room for a part that lies along the signal path
_BESIDE = 2.9  # and for an upright part with its label
_DROP = 3.5
_RAISE = 1.1
_LINE = 0.38
_LONGEST_NAME = 10  # characters of a crystal's name that fit over it

_Point = tuple[float, float]


@dataclass(frozen=True)
class _Piece:
    width: float
    draw: Callable[[float, float], None]


def schematic_svg(design: Design) -> str:
    """The schematic with names and values, as SVG. A long ladder wraps, with lettered tags where it continues."""
    return str(_Sheet(design).drawing().get_imagedata("svg").decode())


class _Sheet:
    def __init__(self, design: Design) -> None:
        import schemdraw
        from schemdraw import elements

        self._design, self._kit = design, elements
        self._parts = {part.ref: part for part in design.parts}
        self._sheet: Any = schemdraw.Drawing(
            canvas="svg", show=False, fontsize=_FONT, lw=1.4, font="sans-serif", margin=0.4, bgcolor="white"
        )

    def drawing(self) -> Any:
        design = self._design
        pieces = [
            _Piece(1.0 + _ALONG, self._source),
            *(self._branch(k, b) for k, b in enumerate(design.ladder.branches, 1)),
        ]
        pieces.append(_Piece(_BESIDE + 3.5 * design.spec.amplifier, self._load))
        total = sum(piece.width for piece in pieces)
        share = total / -(-total // _ROW_WIDTH)  # rows of about equal length
        x, done, row = 0.0, 0.0, 0
        for piece in pieces:
            if done + piece.width / 2 > share * (row + 1):
                self._tag((x, -row * _ROW_HEIGHT), ascii_uppercase[row], 1)
                x, row = 0.0, row + 1
                self._tag((x, -row * _ROW_HEIGHT), ascii_uppercase[row - 1], -1)
            piece.draw(x, -row * _ROW_HEIGHT)
            x, done = x + piece.width, done + piece.width
        return self._sheet

    def _add(self, element: Any, start: _Point, end: _Point | None = None) -> None:
        self._sheet.add(element.at(start).theta(0) if end is None else element.endpoints(start, end))

    def _wire(self, *points: _Point) -> None:
        for start, end in zip(points, points[1:], strict=False):  # noqa: RUF007
            self._add(self._kit.Line(), start, end)

    def _dot(self, at: _Point) -> None:
        self._add(self._kit.Dot(radius=0.06), at)

    def _text(self, at: _Point, lines: list[str], *, align: Literal["left", "center", "right"], grow: float) -> None:
        """Lines that start at a point and go up (`grow` 1), go down (0), or centre on it (0.5)."""
        for number, line in enumerate(lines):
            y = at[1] + _LINE * (grow * (len(lines) - 1) - number)
            self._add(self._kit.Label().label(line, halign=align, valign="center", ofst=(0, 0)), (at[0], y))

    def _tag(self, at: _Point, letter: str, side: int) -> None:
        self._add(self._kit.Dot(radius=0.1, open=True), at)
        self._text(
            (at[0] + 0.3 * side, at[1]),
            [f"to {letter}" if side > 0 else letter],
            align="left" if side > 0 else "right",
            grow=0.5,
        )

    def _label(self, ref: str) -> list[str]:
        if crystal := self._design.ladder.crystals.get(ref):
            return [f"{ref} ({crystal.name[:_LONGEST_NAME]})" if crystal.name else ref, to_the_hertz(crystal.fs_hz)]
        part: Part | None = self._parts.get(ref)
        if part is None:
            return [ref, format_value(self._design.ladder.terminations[ref], "Ω", digits=5)]
        name = f"{ref} (model)" if part.origin == "model" else ref + "A+B" * (len(part.names) - 1)
        return [name, *part.label.replace(" +", "\n+").replace(" ||", "\n||").split("\n")]

    def _symbol(self, ref: str) -> Any:
        return {"C": self._kit.Capacitor, "L": self._kit.Inductor, "R": self._kit.Resistor, "Y": self._kit.Crystal}[
            ref[0]
        ]()

    def _along(self, ref: str, x: float, y: float, *, label_below: bool = False) -> None:
        self._add(self._symbol(ref), (x, y), (x + _ALONG, y))
        self._text(
            (x + _ALONG / 2, y + (-0.6 if label_below else 0.6)), self._label(ref), align="center", grow=not label_below
        )

    def _upright(self, ref: str, x: float, top: float, bottom: float) -> None:
        self._add(self._symbol(ref), (x, top), (x, bottom))
        self._text((x + 0.45, (top + bottom) / 2), self._label(ref), align="left", grow=0.5)

    def _branch(self, k: int, branch: Branch) -> _Piece:
        refs = [ref for ref in (f"L{k}", f"C{k}") if ref in self._parts] or [self._design.ladder.crystal_refs[k]]

        def in_line(x: float, y: float) -> None:
            for place, ref in enumerate(refs):
                self._along(ref, x + place * _ALONG, y)

        def tank_in_line(x: float, y: float) -> None:
            left, right = x + 0.2, x + 0.2 + _ALONG
            self._along(refs[0], left, y + _RAISE)
            self._along(refs[1], left, y, label_below=True)
            for outer, side in ((x, left), (right + 0.2, right)):
                self._wire((outer, y), (side, y), (side, y + _RAISE))
                self._dot((side, y))

        def to_ground(x: float, y: float) -> None:
            columns = [[ref] for ref in refs] if branch.parallel else [refs]
            self._wire((x, y), (x + width, y))
            for place, column in enumerate(columns):
                at = x + 0.4 + place * _BESIDE
                for level, ref in enumerate(column):
                    self._upright(ref, at, y - level * _DROP / len(column), y - (level + 1) * _DROP / len(column))
                self._dot((at, y))
                self._add(self._kit.Ground(), (at, y - _DROP))

        if branch.position == "series":
            return _Piece(_ALONG + 0.4, tank_in_line) if branch.parallel else _Piece(_ALONG * len(refs), in_line)
        following = self._design.ladder.branches[k : k + 1]
        under_next = bool(following) and following[0].position == "series" and not following[0].parallel
        width = _BESIDE * (len(refs) if branch.parallel else 1) - (_BESIDE - 0.8) * under_next
        return _Piece(width, to_ground)

    def _source(self, x: float, y: float) -> None:
        self._add(self._kit.SourceSin(), (x + 0.5, y - _DROP), (x + 0.5, y))
        self._add(self._kit.Ground(), (x + 0.5, y - _DROP))
        self._text((x + 1.15, y - _DROP / 2), ["source"], align="left", grow=0.5)
        if "RS" in self._design.ladder.terminations:
            self._wire((x + 0.5, y), (x + 1.0, y))
            self._along("RS", x + 1.0, y)
        else:
            self._wire((x + 0.5, y), (x + 1.0 + _ALONG, y))
            self._text((x + 1.15, y - _DROP / 2 - _LINE), ["0 Ω"], align="left", grow=0.5)

    def _load(self, x: float, y: float) -> None:
        end = x + _BESIDE
        self._wire((x, y), (end, y))
        if "RL" in self._design.ladder.terminations:
            self._upright("RL", x + 0.4, y, y - _DROP)
            self._dot((x + 0.4, y))
            self._add(self._kit.Ground(), (x + 0.4, y - _DROP))
        else:
            self._text((x + _BESIDE / 2, y + 0.4), ["open load"], align="center", grow=1)
        if self._design.spec.amplifier:
            self._wire((end, y), (end, y + 0.6), (end + 1.2, y), (end, y - 0.6), (end, y))
            self._wire((end + 1.2, y), (end + 2, y))
            self._text((end + 0.5, y + 0.95), [f"Ka = {self._design.gain:#.4g}"], align="center", grow=1)
            end += 2
        self._add(self._kit.Dot(radius=0.1, open=True), (end, y))
        self._text((end + 0.3, y), ["out"], align="left", grow=0.5)
