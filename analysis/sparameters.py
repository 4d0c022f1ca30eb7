"""Scattering parameters between ports of a circuit."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ladderkit.analysis.pivoting import solve_pivoting
from ladderkit.analysis.small_signal import node_unknowns, prepare
from ladderkit.netlist.arrays import Complexes, Floats
from ladderkit.netlist.circuit import Circuit
from ladderkit.netlist.elements import GROUND, Element, Resistor, VoltageSource
from ladderkit.netlist.errors import CircuitError, InputError, LadderkitWarning
from ladderkit.netlist.values import positive


@dataclass(frozen=True)
class Port:
    """A port between two nodes, terminated in `z0_ohm`. A voltage source right across it is taken out."""

    node: str
    reference: str = GROUND
    z0_ohm: float = 50.0

    def __post_init__(self) -> None:
        positive(self.z0_ohm, "A port's impedance")


@dataclass(frozen=True, eq=False)
class SParameters:
    """`s[f, i, j]` is the wave out of port i+1 for a wave into port j+1, so S21 is `s[:, 1, 0]`."""

    freq_hz: Floats
    s: Complexes
    z0_ohm: tuple[float, ...]


def s_parameters(
    circuit: Circuit, freq_hz: ArrayLike | None = None, *, ports: Sequence[Port | str] = ("RS", "RL")
) -> SParameters:
    """The S-parameters, with every independent source off. Shape of `s`: (frequencies, ports, ports).

    A port is a `Port`, or the name of a resistor that already terminates it. The default suits a designed filter.
    """
    if not ports:
        raise InputError("S-parameters need at least one port.")
    terminated, resolved = _terminate(circuit, ports)
    system, freq = prepare(terminated, freq_hz)
    pins = np.array([node_unknowns(terminated, (port.node, port.reference)) for port in resolved])
    keep = np.unique(pins[pins >= 0])
    across = (keep[:, None] == pins[:, 0]).astype(float) - (keep[:, None] == pins[:, 1])  # (kept, ports)
    root_z0 = np.sqrt([port.z0_ohm for port in resolved])
    s = np.empty((len(freq), len(ports), len(ports)), complex)
    for driven in range(len(ports)):
        rhs = np.zeros(system.size, complex)
        rhs[keep] = across[:, driven] * 2 / root_z0[driven]  # the Norton current of a unit incident wave
        s[:, :, driven] = solve_pivoting(system, math.tau * freq, rhs=rhs, keep=keep) @ across / root_z0
    return SParameters(freq, s - np.eye(len(ports)), tuple(port.z0_ohm for port in resolved))


def _terminate(circuit: Circuit, ports: Sequence[Port | str]) -> tuple[Circuit, list[Port]]:
    elements, resolved = list(circuit.elements), []
    for number, port in enumerate(ports, 1):
        if isinstance(port, str):
            resolved.append(_port_of_resistor(circuit, port))
            continue
        pins = circuit.node(port.node), circuit.node(port.reference)
        if pins[0] == pins[1]:
            raise CircuitError(f"Port {number} has node {pins[0]} on both sides.")
        elements = _without_source(elements, set(pins))
        if any(e.name.upper() == "RL" and set(e.nodes) == set(pins) for e in elements):
            remark = f"RL stays across port {number}, beside its own termination. Or name RL as the port."
            warnings.warn(remark, LadderkitWarning, stacklevel=3)
        elements.append(Resistor(f"port {number}", *pins, port.z0_ohm))
        resolved.append(Port(*pins, port.z0_ohm))
    return replace(circuit, elements=tuple(elements)), resolved


def _without_source(elements: list[Element], pins: set[str]) -> list[Element]:
    """Take out a source across the pins, and with it any resistance of its own (`portnum`, `Rser=`)."""
    for source in [element for element in elements if isinstance(element, VoltageSource)]:
        inner = {node for node in source.nodes if node.endswith(("__port", "__rser"))}
        whole = [element for element in elements if element is source or inner.intersection(element.nodes)]
        if {node for element in whole for node in element.nodes} - inner == pins:
            elements = [element for element in elements if element not in whole]
    return elements


def _port_of_resistor(circuit: Circuit, name: str) -> Port:
    resistor = circuit.element(name)
    if not isinstance(resistor, Resistor) or resistor.value <= 0:
        raise CircuitError(f"{resistor.name} cannot terminate a port: it is not a resistor above 0 Ω.")
    cold = {GROUND} | {
        n for e in circuit.elements if isinstance(e, VoltageSource) and GROUND in e.nodes for n in e.nodes
    }
    node, reference = sorted(resistor.nodes, key=lambda node: node in cold)
    return Port(node, reference, resistor.value)
