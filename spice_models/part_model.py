"""A vendor's model of one part, ready to take that part's place."""

from dataclasses import dataclass

from ladderkit.netlist.elements import Element, renamed

PINS = ("a", "b")


@dataclass(frozen=True)
class PartModel:
    """Elements between the nodes `a` and `b`. `description` says where they came from, and goes into the deck.

    `range_hz` is set for a model fitted to measurements, which holds only there.
    """

    description: str
    elements: tuple[Element, ...]
    range_hz: tuple[float, float] | None = None
    source: str = ""  # FILE or FILE:WHICH, as --model takes it

    def placed(self, instance: str, plus: str, minus: str) -> list[Element]:
        """The elements as the subcircuit instance `instance`, between two nodes."""
        return [renamed(element, instance, dict(zip(PINS, (plus, minus), strict=True))) for element in self.elements]
