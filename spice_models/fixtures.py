"""One part's impedance from its S-parameters: across one port, or in series or in shunt between two."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ladderkit.netlist.arrays import Complexes, Floats
from ladderkit.netlist.errors import InputError
from ladderkit.spice_models.touchstone import Network

FIXTURES = ("series", "shunt")
ONE_PORT = "one-port"

_CLEARLY_BETTER = 0.25  # the right fixture's misfit, as a share of the wrong one's
_LEAKAGE = 3e-3  # −50 dB: what a cheap analyser reads for S21 with nothing between its ports
_FROM_OPEN_OR_SHORT = 0.1  # in S11
_LEAST_OHM, _MOST_OHM = 1e-12, 1e15
_LOWEST_HZ = 1e-9


@dataclass(frozen=True, eq=False)
class Measurement:
    """A part's impedance at each frequency of `network`, which holds the data that it was taken from."""

    network: Network
    impedance: Complexes
    fixture: str

    @property
    def uncertainty(self) -> Floats:
        """How far the impedance would move for a unit change in the S-parameters."""
        z, ohms = np.maximum(self.impedance.real, 0) + 1j * self.impedance.imag, self.network.z0_ohm[0]
        loop = {"series": z + 2 * ohms, "shunt": 2 * z + ohms, ONE_PORT: z + ohms}[self.fixture]
        return np.asarray(np.abs(loop) ** 2 / (2 * ohms))

    def expected(self, impedance: Complexes) -> Complexes:
        """The S-parameters of a part of this impedance in the fixture. Shape (frequencies, ports, ports)."""
        return _scattering(impedance, self.fixture, self.network.z0_ohm)

    def misfit(self, impedance: Complexes) -> Floats:
        """At each frequency, how far a part of this impedance in the fixture is from the worst measured entry."""
        misses = np.abs(self.expected(impedance) - self.network.s)
        return np.asarray((misses * self.network.measured).max(axis=(1, 2)))


def measurement_of(network: Network, fixture: str | None, file: Path) -> Measurement:
    """The fixture is as given, or else as the data show it. `file` is for messages."""
    if len(network.z0_ohm) > 2:
        raise InputError(f"{file} has more than two ports, so it is not the measurement of one part.")
    if not network.measured.any():
        raise InputError(f"{file} holds only zeros. Save it again while the analyser shows S11 and S21.")
    if network.measured[:, -1].sum() > network.measured[:, 0].sum():  # it was driven from port 2
        network = Network(network.freq_hz, network.s[:, ::-1, ::-1], network.z0_ohm[::-1], network.measured[::-1, ::-1])
    if len(network.z0_ohm) == 1 or (fixture is None and _on_port_1_alone(network)):
        network = Network(network.freq_hz, network.s[:, :1, :1], network.z0_ohm[:1], network.measured[:1, :1])
        fixture = ONE_PORT
    else:
        fixture = _two_port_fixture(network, fixture, file)
    with np.errstate(all="ignore"):
        impedance = _impedance(network, fixture)
    usable = (network.freq_hz > _LOWEST_HZ) & (np.abs(impedance) > _LEAST_OHM) & (np.abs(impedance) < _MOST_OHM)
    if usable.sum() < 2:
        raise InputError(f"{file} needs at least two frequencies above 0 Hz with a finite impedance.")
    kept = Network(network.freq_hz[usable], network.s[usable], network.z0_ohm, network.measured)
    return Measurement(kept, impedance[usable], fixture)


def _on_port_1_alone(network: Network) -> bool:
    """Whether nothing reaches port 2, although S11 shows a part that would let something through."""
    if not network.measured[0, 0]:
        return False
    s11, s21 = network.s[:, 0, 0], network.s[:, 1, 0]
    shows_a_part = np.minimum(np.abs(1 - s11), np.abs(1 + s11)).max() > _FROM_OPEN_OR_SHORT
    return not network.measured[1, 0] or bool(shows_a_part and np.abs(s21).max() < _LEAKAGE)


def _two_port_fixture(network: Network, stated: str | None, file: Path) -> str:
    """A part in series passes the same current at both ports, and one in shunt has the same voltage at both."""
    say_which = f"If it is, say which: {file.name}:series or {file.name}:shunt"
    if not network.measured[:, 0].all():
        if stated is None:
            raise InputError(f"{file} does not look like one part in series or in shunt: its S11 is blank. {say_which}")
        return stated
    s11, s21 = network.s[:, 0, 0], network.s[:, 1, 0]
    ratio = np.sqrt(network.z0_ohm[0] / network.z0_ohm[1])
    misfit = {
        "series": float(np.median(np.abs(1 - s11 - s21 * ratio))),
        "shunt": float(np.median(np.abs(1 + s11 - s21 / ratio))),
    }
    best, other = sorted(misfit, key=misfit.__getitem__)
    is_clear = misfit[best] <= _CLEARLY_BETTER * misfit[other]
    if stated is None and not is_clear:
        raise InputError(f"{file} does not look like one part in series or in shunt. {say_which}")
    if stated == other and is_clear:
        raise InputError(f"The data of {file} show a part in {best}, not in {other}. Leave out :{other}.")
    return stated or best


def _impedance(network: Network, fixture: str) -> Complexes:
    s, measured, first, second = network.s, network.measured, network.z0_ohm[0], network.z0_ohm[-1]
    s11, s21, mean_ohm = s[:, 0, 0], s[:, -1, 0], np.sqrt(first * second)
    if fixture == ONE_PORT or not measured[1, 0]:
        seen = first * (1 + s11) / (1 - s11)
        return np.asarray({ONE_PORT: seen, "series": seen - second, "shunt": 1 / (1 / seen - 1 / second)}[fixture])
    if not measured[0, 0] or not (measured[1, 1] or first == second):
        loop = 2 * mean_ohm / s21 - first - second
        return np.asarray(loop if fixture == "series" else first * second / loop)
    # One part between equal ports looks the same from both, which gives the entries that were not measured.
    s12 = s[:, 0, 1] if measured[0, 1] else s21
    s22 = s[:, 1, 1] if measured[1, 1] else s11
    # The chain matrix is [[1, Z], [0, 1]] for a part in series, and [[1, 0], [1/Z, 1]] for one in shunt.
    if fixture == "series":
        return np.asarray(mean_ohm * ((1 + s11) * (1 + s22) - s12 * s21) / (2 * s21))
    return np.asarray(mean_ohm * 2 * s21 / ((1 - s11) * (1 - s22) - s12 * s21))


def _scattering(impedance: Complexes, fixture: str, z0_ohm: tuple[float, ...]) -> Complexes:
    """The S-parameters of a part in a fixture. Shape (frequencies, ports, ports)."""
    z, ohms = impedance[:, None, None], np.array(z0_ohm)
    if fixture == "series":
        signs = np.array([1, -1]) * np.sqrt(ohms)
        return np.asarray(np.eye(2) - 2 * np.outer(signs, signs) / (z + ohms.sum()))
    roots = 1 / np.sqrt(ohms)
    return np.asarray(2 * z * np.outer(roots, roots) / (1 + z * (1 / ohms).sum()) - np.eye(len(ohms)))
