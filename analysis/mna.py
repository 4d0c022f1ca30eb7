"""Modified nodal analysis: turn a circuit into the sparse equations A(s)·x = b.

The unknowns are the node voltages, then the currents of the branches that have no admittance form (inductors, voltage
sources, shorts and lines). Each element has one stamp: a few entries, each a fixed weight times one *term*. Term i
belongs to element i and is its coefficient (1/R, C, L, M, a gain) times 1, s or exp(−s·delay). The last term is the
constant 1. So boards that differ only in their values share one `System`.
"""

import weakref
from dataclasses import dataclass

import numpy as np

from ladderkit.netlist.arrays import Bools, Complexes, Floats, Ints
from ladderkit.netlist.circuit import Circuit
from ladderkit.netlist.elements import (
    CCCS,
    CCVS,
    GROUND,
    VCCS,
    VCVS,
    Capacitor,
    Coupling,
    CurrentSource,
    Element,
    Inductor,
    Resistor,
    TransmissionLine,
    VoltageSource,
    is_short,
)
from ladderkit.netlist.topology import check_topology

_Pair = tuple[int, int]
_NONE = -1  # the index of ground, whose row and column are left out


@dataclass(frozen=True, eq=False)
class System:
    """A circuit's equations. Entry j adds `weights[j]` times term `terms[j]` to A[`rows[j]`, `cols[j]`]."""

    size: int
    node_index: dict[str, int]  # ground is -1
    branch_index: dict[int, int]  # element position -> unknown of its current
    rows: Ints
    cols: Ints
    weights: Floats
    terms: Ints
    rhs: Complexes  # (size,)
    values: Floats  # (terms,) the elements' values; 1 for sources, lines and the constant term
    inverted: Bools  # (terms,) the coefficient is 1/value
    reactive: Bools  # (terms,) the term is multiplied by s
    delays_s: Floats  # (terms,) the term is multiplied by exp(−s·delay)
    couplings: Ints  # (couplings, 3) the positions of each K and of its two inductors

    def coefficients(self) -> Floats:
        """Each term's coefficient. Shape (terms,)."""
        result = self.values.copy()
        mutual, first, second = self.couplings.T
        with np.errstate(over="ignore", invalid="ignore"):  # the solvers refuse what is not finite
            result[self.inverted] = 1 / self.values[self.inverted]
            result[mutual] *= np.sqrt(self.values[first] * self.values[second])
        return result

    def factors(self, omega: Floats) -> Complexes:
        """What each coefficient is multiplied by at s = jω. Shape (points, terms)."""
        s = 1j * omega[:, None]
        result = np.where(self.reactive, s, 1)
        lines = np.flatnonzero(self.delays_s)
        result[:, lines] = np.exp(-s * self.delays_s[lines])
        return result


_SYSTEMS: "weakref.WeakKeyDictionary[Circuit, System]" = weakref.WeakKeyDictionary()


def assemble(circuit: Circuit) -> System:
    """Check the wiring and stamp every element. The result is kept for as long as the circuit lives."""
    system = _SYSTEMS.get(circuit)
    if system is None:
        check_topology(circuit)
        system = _SYSTEMS[circuit] = _Stamper(circuit).system()
    return system


class _Stamper:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.nodes = {GROUND: _NONE} | {node: index for index, node in enumerate(circuit.nodes)}
        self.size = len(circuit.nodes)
        self.branches: dict[int, int] = {}
        for position, element in enumerate(circuit.elements):
            if isinstance(element, Inductor | VoltageSource | VCVS | CCVS | TransmissionLine) or is_short(element):
                self.branches[position] = self.size
                self.size += 2 if isinstance(element, TransmissionLine) else 1
        self.one = len(circuit.elements)
        self.blocks: list[tuple[int, int, int, int, int]] = []
        self.weights: list[float] = []
        self.rhs = np.zeros(self.size + 1, complex)  # the spare last place takes ground's share
        self.couplings: list[tuple[int, int, int]] = []

    def system(self) -> System:
        elements = self.circuit.elements
        for position, element in enumerate(elements):
            self._stamp(position, element)
        blocks = np.array(self.blocks, dtype=np.intp).reshape(-1, 5)
        rows, cols = blocks[:, [0, 0, 1, 1]].ravel(), blocks[:, [2, 3, 2, 3]].ravel()
        kept = (rows != _NONE) & (cols != _NONE)
        return System(
            size=self.size,
            node_index=self.nodes,
            branch_index=self.branches,
            rows=rows[kept],
            cols=cols[kept],
            weights=np.outer(self.weights, [1, -1, -1, 1]).ravel()[kept],
            terms=np.repeat(blocks[:, 4], 4)[kept],
            rhs=self.rhs[:-1],
            values=np.array([*(getattr(element, "value", 1.0) for element in elements), 1.0]),
            inverted=np.array([*(isinstance(e, Resistor) and e.value != 0 for e in elements), False]),
            reactive=np.array([*(element.letter in "LCK" for element in elements), False]),
            delays_s=np.array([*(getattr(element, "delay_s", 0.0) for element in elements), 0.0]),
            couplings=np.array(self.couplings, dtype=np.intp).reshape(-1, 3),
        )

    def _add(self, rows: _Pair, cols: _Pair, term: int, weight: float = 1.0) -> None:
        """Add weight·term·(x[cols[0]] − x[cols[1]]) to the first row, and take it from the second."""
        self.blocks.append((*rows, *cols, term))
        self.weights.append(weight)

    def _current(self, name: str) -> _Pair:
        return self.branches[self.circuit.position(name)], _NONE

    def _open_branch(self, pins: _Pair, current: _Pair) -> None:
        """Let a branch current flow between the pins, and start its equation with their voltage."""
        self._add(pins, current, self.one)
        self._add(current, pins, self.one)

    def _stamp(self, term: int, element: Element) -> None:
        if isinstance(element, Coupling):
            first, second = self._current(element.first), self._current(element.second)
            self._add(first, second, term, -1)
            self._add(second, first, term, -1)
            self.couplings.append((term, self.circuit.position(element.first), self.circuit.position(element.second)))
            return
        indices = [self.nodes[node] for node in element.nodes]
        pins, other_pins = (indices[0], indices[1]), (indices[-2], indices[-1])
        current = (self.branches.get(term, _NONE), _NONE)
        if term in self.branches:
            self._open_branch(pins, current)
        match element:
            case Resistor() | Capacitor() if term not in self.branches:
                self._add(pins, pins, term)
            case Inductor():
                self._add(current, current, term, -1)
            case VoltageSource():
                self.rhs[current[0]] += element.phasor
            case CurrentSource():
                self.rhs[pins[0]] -= element.phasor
                self.rhs[pins[1]] += element.phasor
            case VCVS():
                self._add(current, other_pins, term, -1)
            case VCCS():
                self._add(pins, other_pins, term)
            case CCCS():
                self._add(pins, self._current(element.control), term)
            case CCVS():
                self._add(current, self._current(element.control), term, -1)
            case TransmissionLine():
                # At each end v − Z0·i is the other end's v + Z0·i, delayed. Unlike Y or Z, this holds at every length.
                far = (current[0] + 1, _NONE)
                self._open_branch(other_pins, far)
                for here, there, there_pins in ((current, far, other_pins), (far, current, pins)):
                    self._add(here, here, self.one, -element.z0_ohm)
                    self._add(here, there_pins, term, -1)
                    self._add(here, there, term, -element.z0_ohm)
