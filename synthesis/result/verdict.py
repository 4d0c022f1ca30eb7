"""Judge a circuit against a mask, at the true worst point of each band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ladderkit.analysis.grid import lowest_point, resolving_grid
from ladderkit.analysis.small_signal import ac, decibels_down
from ladderkit.analysis.sparameters import s_parameters
from ladderkit.netlist.arrays import Floats
from ladderkit.netlist.circuit import Circuit
from ladderkit.netlist.values import format_value
from ladderkit.synthesis.request.mask import RETURN, STOP, Check

_FAR_OUT = 5000  # this many times past the mask's last edge, a ladder's response has long been flat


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
    def pass_margin_db(self) -> float:
        """The worst margin in the pass bands, return loss included."""
        return min((band.margin_db for band in self.bands if band.check.sort != STOP), default=math.inf)

    @property
    def keeps_pass_band(self) -> bool:
        return self.pass_margin_db >= -1e-9

    @property
    def edges_hz(self) -> list[float]:
        """Every stated edge of the mask."""
        return [edge for band in self.bands for edge in band.check.band.edges_hz]

    def place(self, freq_hz: float, digits: int = 5) -> str:
        """A frequency in words. Far out along an open end it is only where the check stopped, so it is 0 Hz or ∞."""
        low, high = min(self.edges_hz), max(self.edges_hz)
        if freq_hz > high * _FAR_OUT:
            return "∞ Hz"
        return format_value(freq_hz if freq_hz >= low / _FAR_OUT else 0, "Hz", digits=digits)

    @property
    def met(self) -> bool:
        return self.margin_db >= -1e-9  # an exact ladder may touch its limit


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
