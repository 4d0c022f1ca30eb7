"""Tables 1 and 4: the low-pass prototype's transfer function, in terms of a band filter's capacitors.

Each entry is a numerator and the coefficients of sⁿ⁻¹ … s⁰, without their powers of Θ. Table 4 is Table 1 with Θ
inverted, entry for entry, so they are written once. `w` is ω0.
"""

import numpy as np
from numpy.typing import ArrayLike

from ladderkit.netlist.arrays import Complexes
from ladderkit.netlist.values import positive
from ladderkit.synthesis.closed_forms.paper_filter import PaperFilter


def bandpass_prototype(circuit: PaperFilter, s_n: ArrayLike, *, theta: float) -> Complexes:
    """Table 1: H(s_N) of the prototype that the selectivity Θ turns into this band-pass. Same shape as `s_n`."""
    w, r, R, *c = map(float, circuit.symbols())
    numerator, lower = (_capacitor_first if circuit.first == "shunt" else _inductor_first)(w, r, R, c)
    s = np.asarray(s_n, complex) / positive(theta, "Θ")
    return np.asarray(circuit.gain * numerator / np.polyval([1, *lower], s))


def bandstop_prototype(circuit: PaperFilter, s_n: ArrayLike, *, theta: float) -> Complexes:
    """Table 4: H(s_N) of the prototype that the selectivity Θ turns into this band-stop. Same shape as `s_n`."""
    return bandpass_prototype(circuit, s_n, theta=1 / positive(theta, "Θ"))


def _capacitor_first(w: float, r: float, R: float, c: list[float]) -> tuple[float, list[float]]:
    match c:
        case [c1]:
            return 1 / (w * r * c1), [(r + R) / (w * r * c1 * R)]
        case [c1, c2]:
            return R * c2 / (r * c1), [(1 + w**2 * r * c1 * R * c2) / (w * r * c1), (r + R) * c2 / (r * c1)]
        case [c1, c2, c3]:
            d = w * r * c1 * R * c3
            return c2 / (w * r * c1 * c3), [
                (r * c1 + R * c3) / d,
                (1 + w**2 * r * (c1 + c3) * R * c2) / (w * d),
                (r + R) * c2 / d,
            ]
        case [c1, c2, c3, c4]:
            d = r * c1 * c3
            return R * c2 * c4 / d, [
                (1 + w**2 * r * c1 * R * c4) / (w * r * c1),
                (r * (c1 + c3) * c2 + (r * c1 + R * c3) * c4) / d,
                (c2 + c4 + w**2 * r * (c1 + c3) * R * c2 * c4) / (w * d),
                (r + R) * c2 * c4 / d,
            ]
    c1, c2, c3, c4, c5 = c
    d = w * r * c1 * R * c3 * c5
    return c2 * c4 / (w * r * c1 * c3 * c5), [
        (r * c1 + R * c5) / (w * r * c1 * R * c5),
        (c1 * c4 + c2 * c5) / (c1 * c5) + (c2 + c4) / c3 + 1 / (w**2 * r * c1 * R * c5),
        ((r * c1 + R * c5) * (c2 + c4) + (r * c2 + R * c4) * c3) / d,
        (c2 + c4 + w**2 * r * (c1 + c3 + c5) * R * c2 * c4) / (w * d),
        (r + R) * c2 * c4 / d,
    ]


def _inductor_first(w: float, r: float, R: float, c: list[float]) -> tuple[float, list[float]]:
    match c:
        case [c1]:
            return w * R * c1, [w * (r + R) * c1]
        case [c1, c2]:
            return c1 / c2, [(1 + w**2 * r * c1 * R * c2) / (w * R * c2), (r + R) * c1 / (R * c2)]
        case [c1, c2, c3]:
            return w * R * c1 * c3 / c2, [
                w * (r * c1 + R * c3),
                (c1 + c3 * (1 + w**2 * r * c1 * R * c2)) / c2,
                w * (r + R) * c1 * c3 / c2,
            ]
        case [c1, c2, c3, c4]:
            d = R * c2 * c4
            return c1 * c3 / (c2 * c4), [
                (1 + w**2 * r * c1 * R * c4) / (w * R * c4),
                ((r * c1 + R * c3) * c2 + R * (c1 + c3) * c4) / d,
                (c1 + c3 + w**2 * r * c1 * R * (c2 + c4) * c3) / (w * d),
                (r + R) * c1 * c3 / d,
            ]
    c1, c2, c3, c4, c5 = c
    return w * R * c1 * c3 * c5 / (c2 * c4), [
        w * (r * c1 + R * c5),
        (c1 + c3) / c2 + (c3 + c5) / c4 + w**2 * r * c1 * R * c5,
        w * (c1 * (r / c4 + R / c2) * c5 + (c2 + c4) * c3 / (c2 * c4) * (r * c1 + R * c5)),
        (c1 * (c3 + c5) + c3 * c5 * (1 + w**2 * r * c1 * R * (c2 + c4))) / (c2 * c4),
        w * (r + R) * c1 * c3 * c5 / (c2 * c4),
    ]
