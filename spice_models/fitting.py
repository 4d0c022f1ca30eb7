"""Fit a network of R, L and C to a measured impedance, so that a plain deck can hold the measurement.

This is vector fitting (Gustavsen and Semlyen, doi:10.1109/61.772353) of Z(s) = d + e·s + Σ r/(s − p), weighted by
1/|Z|. scikit-rf's version has no such weights, and a part's impedance spans many decades. Each term then becomes one
section of a series chain.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ladderkit.netlist.arrays import Complexes, Floats
from ladderkit.netlist.elements import Capacitor, Element, Inductor, Resistor

_MAX_POLES = 16
_MAX_SAMPLES = 800
_GOOD_ENOUGH = 1e-6
_WORTH_MORE_POLES = 0.7  # fitting noise never cuts the error by this much
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Fitted:
    """A network between two nodes, and its relative error against the data."""

    elements: tuple[Element, ...]
    rms_error: float
    max_error: float


def fit_impedance(freq_hz: Floats, impedance: Complexes, plus: str, minus: str) -> Fitted:
    """The smallest network that fits about as well as any. It may hold negative values, as fitted models do."""
    scale = math.tau * math.sqrt(freq_hz[0] * freq_hz[-1])
    s = 1j * math.tau * freq_hz / scale
    ranks = np.concatenate([np.linspace(1, len(s), _MAX_SAMPLES // 2), np.geomspace(1, len(s), _MAX_SAMPLES // 2)])
    some = np.unique(ranks.round().astype(int)) - 1
    best: tuple[float, Complexes, Floats, Floats] | None = None
    for count in range(min(_MAX_POLES, max(0, len(s) - 2)) + 1):
        poles = _relocated(s[some], impedance[some], count)
        terms = _least_squares(
            _basis(s[some], poles) / np.abs(impedance[some, None]), impedance[some] / np.abs(impedance[some])
        )
        errors = np.abs(_basis(s, poles) @ terms / impedance - 1)
        rms = float(np.sqrt(np.mean(errors**2)))
        if best is None or rms < _WORTH_MORE_POLES * best[0]:
            best = rms, poles, terms, errors
        if best[0] < _GOOD_ENOUGH:
            break
    assert best is not None
    rms, poles, terms, errors = best
    terms = np.where(np.abs(_basis(s, poles) * terms / impedance[:, None]).max(axis=0) < _NEGLIGIBLE, 0, terms)
    return Fitted(tuple(_chain(list(_sections(poles, terms)), scale, plus, minus)), rms, float(errors.max()))


def _fractions(s: Complexes, poles: Complexes) -> list[Complexes]:
    """Partial fractions with real coefficients: one for a real pole, two for a pair (listed by its upper member)."""
    columns = []
    for pole in poles:
        upper, lower = 1 / (s - pole), 1 / (s - pole.conjugate())
        columns += [upper + lower, 1j * (upper - lower)] if pole.imag else [upper]
    return columns


def _basis(s: Complexes, poles: Complexes) -> Complexes:
    return np.column_stack([np.ones_like(s), s, *_fractions(s, poles)])


def _least_squares(matrix: Complexes, target: Complexes) -> Floats:
    real = np.vstack([matrix.real, matrix.imag])
    norms = np.linalg.norm(real, axis=0) + 1e-300
    return np.asarray(np.linalg.lstsq(real / norms, np.append(target.real, target.imag), rcond=1e-13)[0] / norms)


def _relocated(s: Complexes, impedance: Complexes, count: int) -> Complexes:
    """Start with poles spread over the band, and move them to the zeros of the weighting function until they settle."""
    poles = -np.geomspace(abs(s[0]), abs(s[-1]), count + 2)[1:-1].astype(complex)
    weight = 1 / np.abs(impedance)
    for _ in range(25 if count else 0):
        unknown = np.column_stack([_basis(s, poles), *(-impedance * column for column in _fractions(s, poles))])
        residues = _least_squares(unknown * weight[:, None], impedance * weight)[-count:]
        state, feed, i = np.zeros((count, count)), np.zeros(count), 0
        for pole in poles:
            size = 2 if pole.imag else 1
            state[i : i + size, i : i + size] = np.array([[pole.real, pole.imag], [-pole.imag, pole.real]])[
                :size, :size
            ]
            feed[i], i = size, i + size
        zeros = np.linalg.eigvals(state - np.outer(feed, residues)).astype(complex)
        zeros = zeros[zeros.imag >= 0]
        poles = -np.maximum(np.abs(zeros.real), 1e-12 * (np.abs(zeros) + abs(s[0]))) + 1j * zeros.imag
    return poles


_Arm = list[tuple[type[Resistor | Inductor | Capacitor], float]]  # parts in series


def _sections(poles: Complexes, terms: Floats) -> Iterator[list[_Arm]]:
    """Each section is some arms in parallel. L and C are still in scaled frequency."""
    resistance, inductance, *rest = terms.tolist()
    for pole in poles.tolist():
        if pole.imag:
            real, imaginary = rest.pop(0), rest.pop(0)
            a, b = 2 * real, -2 * (real * pole.real + imaginary * pole.imag)  # (a·s + b)/(s² + c·s + d)
            if a or b:
                a = a or 1e-12 * b
                conductance = (-2 * pole.real - b / a) / a
                remainder = abs(pole) ** 2 - conductance * b
                leak: list[_Arm] = [[(Resistor, 1 / conductance)]] if conductance else []
                winding: _Arm = [(Inductor, a / remainder), *([(Resistor, b / remainder)] if b else [])]
                yield [[(Capacitor, 1 / a)], *leak, winding]
        elif (residue := rest.pop(0)) > 0:
            yield [[(Resistor, residue / -pole.real)], [(Capacitor, 1 / residue)]]
        elif residue < 0:  # R ∥ L and a constant, which keeps the parts positive
            resistance += residue / -pole.real
            yield [[(Resistor, residue / pole.real)], [(Inductor, -residue / pole.real**2)]]
    if resistance:
        yield [[(Resistor, resistance)]]
    if inductance:
        yield [[(Inductor, inductance)]]


def _chain(sections: list[list[_Arm]], scale: float, plus: str, minus: str) -> Iterator[Element]:
    joints = [plus, *(f"j{i}" for i in range(1, len(sections))), minus]
    number = 0
    for i, section in enumerate(sections):
        for arm in section:
            nodes = [joints[i], *[f"w{i + 1}"] * (len(arm) - 1), joints[i + 1]]
            for j, (kind, value) in enumerate(arm):
                number += 1
                yield kind(
                    f"{kind.letter}F{number}", nodes[j], nodes[j + 1], value if kind is Resistor else value / scale
                )
