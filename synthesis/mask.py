"""Judge a circuit against a mask, at the true worst point of each band."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ladderkit.analysis.grid import lowest_point, resolving_grid
from ladderkit.analysis.small_signal import ac
from ladderkit.analysis.sparameters import s_parameters
from ladderkit.netlist.arrays import Floats
from ladderkit.netlist.circuit import Circuit, MeasuredRange
from ladderkit.netlist.errors import InputError
from ladderkit.netlist.values import format_value
from ladderkit.synthesis.build import measured_ranges
from ladderkit.synthesis.choice import PartChoice
from ladderkit.synthesis.spec import Band, FilterSpec

PASS, STOP, RETURN = "pass", "stop", "return loss"
_OPEN_BELOW = 1e-6
_OPEN_ABOVE = 1e4
_OPEN_ABOVE_WITH_PARASITICS = 10.0  # real parts stop being a filter somewhere, and lumped models stop being true


@dataclass(frozen=True)
class Check:
    """One line of a mask, with finite ends. `sort` is "pass", "stop" or "return loss"."""

    sort: str
    band: Band
    low_hz: float
    high_hz: float

    @property
    def limit_db(self) -> float:
        return self.band.loss_db

    @property
    def sign(self) -> int:
        """The margin is this sign times (figure − limit)."""
        return -1 if self.sort == PASS else 1


@dataclass(frozen=True)
class BandVerdict:
    """The worst loss (or return loss) in one band, and where it lies. A negative margin fails."""

    check: Check
    worst_db: float
    worst_hz: float

    @property
    def margin_db(self) -> float:
        return self.check.sign * (self.worst_db - self.check.limit_db)


@dataclass(frozen=True)
class Verdict:
    """Whether a circuit meets its mask, band by band."""

    bands: tuple[BandVerdict, ...]

    @property
    def worst(self) -> BandVerdict:
        return min(self.bands, key=lambda band: band.margin_db)

    @property
    def margin_db(self) -> float:
        return self.worst.margin_db

    @property
    def edges_hz(self) -> list[float]:
        """Every stated edge of the mask."""
        return [edge for band in self.bands for edge in band.check.band.edges_hz]

    @property
    def met(self) -> bool:
        return self.margin_db >= -1e-9  # an exact ladder may touch its limit


def make_checks(
    lines: Iterable[tuple[str, Band]], *, parasitics: bool, measured: Iterable[MeasuredRange] = ()
) -> tuple[Check, ...]:
    """Close each open end: far out, or where a measured model ends. A stated edge past that is refused."""
    lines, measured = list(lines), list(measured)
    edges = [edge for _, band in lines for edge in band.edges_hz]
    checks = []
    for sort, band in lines:
        low = band.low_hz or min(edges) * _OPEN_BELOW
        high = band.high_hz or max(edges) * (_OPEN_ABOVE_WITH_PARASITICS if parasitics else _OPEN_ABOVE)
        for known in measured:
            first, last = known.low_hz, known.high_hz
            if any(not first * (1 - 1e-9) <= edge <= last * (1 + 1e-9) for edge in band.edges_hz):
                raise InputError(
                    f"The model of {known.part} was measured from {format_value(first, 'Hz')} to "
                    f"{format_value(last, 'Hz')}, so it cannot judge the band {band}. "
                    "Narrow the band, or use a model that covers it."
                )
            low, high = max(low, first), min(high, last)
        checks.append(Check(sort, band, min(low, high), high))
    return tuple(checks)


def checks_of(spec: FilterSpec, choice: PartChoice) -> tuple[Check, ...]:
    """A specification's mask. Return loss holds over the pass bands, or else over the filter's own."""
    lines = [(PASS, band) for band in spec.passbands] + [(STOP, band) for band in spec.stopbands]
    if spec.return_loss_db:
        spans = [band.span for band in spec.passbands] or _own_passbands(spec)
        lines += [(RETURN, Band(low, high, spec.return_loss_db)) for low, high in spans]
    return make_checks(lines, parasitics=choice.has_parasitics, measured=measured_ranges(choice))


def _own_passbands(spec: FilterSpec) -> list[tuple[float, float]]:
    points = [0.0, *spec.frequency_map.edges_hz, math.inf]
    starts = {"lowpass": [0], "highpass": [1], "bandpass": [1], "bandstop": [0, 2]}[spec.kind]
    return [(points[start], points[start + 1]) for start in starts]


def decibels_down(ratio: Floats) -> Floats:
    """−20·log10|ratio|, finite even in a perfect null."""
    return np.asarray(-20 * np.log10(np.maximum(np.abs(ratio), 1e-300)))


def loss_db(circuit: Circuit, freq_hz: Floats, scale: float, node: str = "out") -> Floats:
    """The loss of `scale` times the output voltage. Shape (frequencies,)."""
    return decibels_down(scale * ac(circuit, freq_hz, nodes=[node]).voltage(node))


def return_loss_db(circuit: Circuit, freq_hz: Floats) -> Floats:
    """The return loss at the source, against `RS`. Shape (frequencies,)."""
    return decibels_down(s_parameters(circuit, freq_hz, ports=["RS"]).s[:, 0, 0])


def judge(circuit: Circuit, checks: Sequence[Check], scale: float, node: str = "out") -> Verdict:
    """Find each band's worst point by nodal analysis."""

    def verdict(check: Check) -> BandVerdict:
        def goodness(freq: Floats) -> Floats:
            figure = return_loss_db(circuit, freq) if check.sort == RETURN else loss_db(circuit, freq, scale, node)
            return check.sign * figure

        worst_hz, lowest = lowest_point(goodness, resolving_grid(circuit, check.low_hz, check.high_hz))
        return BandVerdict(check, check.sign * lowest, worst_hz)

    return Verdict(tuple(verdict(check) for check in checks))
