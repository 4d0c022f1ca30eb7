"""Find which capacitors each inductor of a circuit resonates with, from the wiring alone."""

from typing import Any

from ladderkit.netlist.circuit import Circuit
from ladderkit.netlist.elements import GROUND, Capacitor, Element, Inductor, Resistor


def find_resonators(circuit: Circuit) -> dict[str, list[str]]:
    """Each inductor that has capacitors right across it, or alone in series with it, and those capacitors.

    A resistor alone in series with a part counts as that part's loss, and is looked through.
    """
    graph = circuit.graph
    ends = {
        element.name: frozenset(_beyond_loss(graph, element, node) for node in element.nodes)
        for element in circuit.elements
        if isinstance(element, Inductor | Capacitor)
    }
    at_node: dict[str, list[Element]] = {}
    for name, nodes in ends.items():
        for node in nodes - {GROUND}:
            at_node.setdefault(node, []).append(circuit.element(name))
    found = {}
    for inductor in (element for element in circuit.elements if isinstance(element, Inductor)):
        for node in sorted(ends[inductor.name] - {GROUND}):
            others = [element for element in at_node[node] if element is not inductor]
            capacitors = [element.name for element in others if isinstance(element, Capacitor)]
            across = [name for name in capacitors if ends[name] == ends[inductor.name]]
            in_series = len(capacitors) == graph.degree(node) - 1 and len({ends[name] for name in capacitors}) == 1
            if across or in_series:
                found[inductor.name] = across or capacitors
                break
    return found


def _beyond_loss(graph: Any, part: Element, node: str) -> str:
    others = [(far, e) for _, far, e in graph.edges(node, data="element") if e is not part]
    is_loss = node != GROUND and len(others) == 1 and isinstance(others[0][1], Resistor)
    return str(others[0][0]) if is_loss else node
