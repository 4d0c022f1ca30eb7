"""Elements, the immutable circuit graph, values and units, and SPICE decks."""

from typing import TYPE_CHECKING

from ladderkit.netlist.lazy import load_on_demand

if TYPE_CHECKING:
    from ladderkit.netlist.circuit import Circuit
    from ladderkit.netlist.elements import (
        CCCS,
        CCVS,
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
    )
    from ladderkit.netlist.errors import CircuitError, InputError, LadderkitError, LadderkitWarning
    from ladderkit.netlist.reader.cards import DeckError
    from ladderkit.netlist.reader.deck import read_spice
    from ladderkit.netlist.sweep import Sweep
    from ladderkit.netlist.topology import check_topology
    from ladderkit.netlist.values import format_value, parse_value
    from ladderkit.netlist.writer import to_spice

load_on_demand(__name__)

__all__ = [
    "CCCS",
    "CCVS",
    "VCCS",
    "VCVS",
    "Capacitor",
    "Circuit",
    "CircuitError",
    "Coupling",
    "CurrentSource",
    "DeckError",
    "Element",
    "Inductor",
    "InputError",
    "LadderkitError",
    "LadderkitWarning",
    "Resistor",
    "Sweep",
    "TransmissionLine",
    "VoltageSource",
    "check_topology",
    "format_value",
    "parse_value",
    "read_spice",
    "to_spice",
]
