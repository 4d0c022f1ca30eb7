"""Find parts of a deck that touch nothing else and that nothing drives. They would make the equations singular."""

from collections.abc import Hashable, Iterable
from itertools import pairwise

from ladderkit.netlist.elements import GROUND, CurrentSource, Element, Source, TwoTerminal, references
from ladderkit.netlist.reader.sources import PORT_SUFFIX
from ladderkit.netlist.topology import reached_from


def idle_islands(elements: list[Element], anchors: Iterable[str] = ()) -> list[Element]:
    """The elements that no node, coupling or control ties to ground, to one of `anchors`, to a port or to an AC source.

    A current source with no AC value is an open circuit. It ties nothing, and goes with an island that it touches.
    """
    wires = [(e.plus, e.minus) for e in elements if isinstance(e, TwoTerminal) and not isinstance(e, CurrentSource)]
    reached = reached_from([GROUND, *anchors], wires)
    if reached.issuperset([node for element in elements for node in element.nodes]):  # as in most decks
        return []
    return _cut_off(elements, reached)


def _cut_off(elements: list[Element], reached: set[Hashable]) -> list[Element]:
    named = {name.lower() for element in elements for name in references(element)}
    links: list[tuple[Hashable, Hashable]] = []
    for element in elements:
        key = element.name.lower()
        is_live = (isinstance(element, Source) and element.ac) or PORT_SUFFIX in key
        if isinstance(element, CurrentSource) and not is_live and key not in named:
            continue
        # A name stands in a tuple, apart from the nodes.
        ties = [(name.lower(),) for name in references(element)] + ([(key,)] if key in named else [])
        links += pairwise([*element.nodes, *ties, *([GROUND] if is_live else [])])
    tied = reached_from(reached, links)

    def is_cut_off(element: Element) -> bool:
        return not tied.issuperset([*element.nodes, *((name.lower(),) for name in references(element))])

    return [element for element in elements if is_cut_off(element)]
