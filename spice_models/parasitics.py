"""A real inductor or capacitor, from its Q and its self-resonance.

Loss is a fixed series resistor worked out at one frequency, so that every SPICE sees the same circuit. Self-resonance
is a capacitor across the inductor, or an inductor in series with the capacitor.
"""

import math

import numpy as np

from ladderkit.netlist.arrays import Complexes, Floats
from ladderkit.netlist.elements import Capacitor, Element, Inductor, Resistor


def real_part(
    part: Inductor | Capacitor, *, q: float | None = None, q_at_hz: float = 1.0, srf_hz: float | None = None
) -> list[Element]:
    """The elements that stand for a part: itself, `RQ_name` for its loss, and `CP_name` or `LS_name` for resonance."""
    path, dot, name = part.name.rpartition(".")
    prefix, omega = path + dot, math.tau * q_at_hz
    chain: list[tuple[type[Resistor | Inductor | Capacitor], str, float]] = [(type(part), name, part.value)]
    across: list[Element] = []
    if q is not None:
        reactance = omega * part.value if isinstance(part, Inductor) else 1 / (omega * part.value)
        chain.append((Resistor, f"RQ_{name}", reactance / q))
    if srf_hz is not None:
        partner = 1 / ((math.tau * srf_hz) ** 2 * part.value)
        if isinstance(part, Inductor):
            across.append(Capacitor(f"{prefix}CP_{name}", part.plus, part.minus, partner))
        else:
            chain.append((Inductor, f"LS_{name}", partner))
    nodes = [part.plus, *(f"{prefix}{name}_{i}" for i in range(1, len(chain))), part.minus]
    return [
        kind(prefix + label, nodes[i], nodes[i + 1], value) for i, (kind, label, value) in enumerate(chain)
    ] + across


def unit_impedance(kind: str, freq_hz: Floats, *, inverse_q: Floats, q_at_hz: float, inverse_srf: Floats) -> Complexes:
    """The impedance of `real_part` for 1 H or 1 F. It scales with L, and with 1/C. The arrays broadcast."""
    s, omega = 1j * math.tau * freq_hz, math.tau * q_at_hz
    partner = s * (inverse_srf / math.tau) ** 2
    if kind == "L":
        return np.asarray(1 / (1 / (s + omega * inverse_q) + partner))
    return np.asarray(1 / s + inverse_q / omega + partner)
