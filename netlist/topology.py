"""Find the faults of wiring that make a circuit's equations singular whatever its values."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable

from ladderkit.netlist.circuit import Circuit, graph_edges, graph_nodes
from ladderkit.netlist.elements import (
    GROUND,
    Behavioural,
    Element,
    VoltageControlled,
    VoltageSource,
    is_short,
    references,
)
from ladderkit.netlist.errors import CircuitError, listing

_Edge = tuple[str, str, Element]


class _Islands:
    """Sets of joined nodes. Importing networkx for this would add a tenth to every short command."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}

    def of(self, node: str) -> str:
        """The node that stands for this one's island."""
        parents = self._parents
        while (parent := parents.get(node, node)) != node:
            parents[node] = parents.get(parent, parent)
            node = parents[node]
        return node

    def join(self, one: str, other: str) -> bool:
        """Whether they were apart until now."""
        one, other = self.of(one), self.of(other)
        self._parents[one] = other
        return one != other


def reached_from(starts: Iterable[Hashable], links: Iterable[tuple[Hashable, Hashable]]) -> set[Hashable]:
    """The starts, and all that a chain of links ties to one of them."""
    reached, neighbours = set(starts), defaultdict(list)
    for one, other in links:
        if one in reached:
            reached.add(other)
        elif other in reached:
            reached.add(one)
        else:  # rare in a deck that is written from its source outwards
            neighbours[one].append(other)
            neighbours[other].append(one)
    waiting = [end for end in neighbours if end in reached]
    while waiting:
        found = neighbours.pop(waiting.pop(), [])
        reached.update(found)
        waiting += found
    return reached


def check_topology(circuit: Circuit, *, dc: bool = False) -> None:
    """Raise a `CircuitError` that names the floating nodes or the loop of sources, if there is one.

    A node tied only by capacitors is fine, except with `dc`, where capacitors are open and inductors short.
    """
    if not circuit.nodes:
        raise CircuitError("The circuit has no elements between nodes, so there is nothing to solve.")
    if GROUND not in graph_nodes(circuit):
        raise CircuitError("The circuit has no ground. Name one node 0 (or gnd).")
    edges = [(plus, minus, element) for plus, minus, _, element in graph_edges(circuit)]
    where = " at 0 Hz" if dc else ""
    if floating := _floating_nodes(circuit, edges, dc):
        island = set(floating)
        parts = listing(element.name for element in circuit.elements if island.intersection(element.nodes))
        subject = f"Node {floating[0]} floats" if len(floating) == 1 else f"Nodes {listing(floating)} float"
        raise CircuitError(
            f"{subject}{where}: no path leads from there to ground (parts there: {parts}). "
            "Check the node names, or tie one node to 0 through a large resistor."
        )
    if loop := _source_loop(circuit, edges, dc):
        kinds = "voltage sources, inductors or shorts" if dc else "voltage sources or shorts"
        raise CircuitError(
            f"The current{where} is undefined in a loop of {kinds}: {listing(loop)}. "
            "Remove one of them, or put a resistor in the loop."
        )


def _floating_nodes(circuit: Circuit, edges: list[_Edge], dc: bool) -> list[str]:
    """Each node needs a path to ground for its current, and one by which its voltage has an effect."""

    def is_open(element: Element) -> bool:
        return element.letter == "I" or (element.letter == "C" and (dc or getattr(element, "value", 1) == 0))

    def cut_off(links: Iterable[tuple[str, str]]) -> list[str]:
        grounded = reached_from([GROUND], links)
        return [node for node in circuit.nodes if node not in grounded]

    closed = [edge for edge in edges if not is_open(edge[2])]
    floating = cut_off((a, b) for a, b, _ in closed)
    if floating or not any(element.letter in "FG" for _, _, element in closed):
        return floating
    sensed = [(e.control_plus, e.control_minus) for e in circuit.elements if isinstance(e, VoltageControlled)]
    sensed += [(c.plus, c.minus) for e in circuit.elements if isinstance(e, Behavioural) for c in e.controls]
    return cut_off(sensed + [(a, b) for a, b, element in closed if element.letter not in "FG"])


def _source_loop(circuit: Circuit, edges: list[_Edge], dc: bool) -> list[str]:
    """A loop is singular if all its voltages are fixed, or if nothing depends on the current round it."""
    sensed = {name.lower() for element in circuit.elements if element.letter in "EFGH" for name in references(element)}

    def is_fixed(element: Element) -> bool:
        return isinstance(element, VoltageSource) or is_short(element) or (dc and element.letter == "L")

    def is_unsensed(element: Element) -> bool:
        return (is_fixed(element) or element.letter in "EH") and element.name.lower() not in sensed

    sources = [edge for edge in edges if edge[2].letter in "VEH" or is_fixed(edge[2])]

    def loop_among(belongs: Callable[[Element], bool]) -> list[str]:
        islands, members = _Islands(), [edge for edge in sources if belongs(edge[2])]
        for count, (a, b, element) in enumerate(members):
            if not islands.join(a, b):
                return [*_path(members[:count], a, b), element.name]
        return []

    return loop_among(is_fixed) or loop_among(is_unsensed)


def _path(forest: list[_Edge], start: str, end: str) -> list[str]:
    """The names of the elements that lead from one node to another."""
    import networkx as nx

    graph = nx.Graph((a, b, {"name": element.name}) for a, b, element in forest)
    graph.add_node(start)
    return [graph.edges[step]["name"] for step in nx.utils.pairwise(nx.shortest_path(graph, start, end))]
