"""Frequency sweeps, as on a deck's `.ac` line."""

import math
from dataclasses import dataclass

import numpy as np

from ladderkit.netlist.arrays import Floats
from ladderkit.netlist.errors import InputError, choices_hint, quoted
from ladderkit.netlist.values import finite, whole

MAX_SWEEP_POINTS = 10_000_000


@dataclass(frozen=True)
class Sweep:
    """`.ac scale points start_hz stop_hz`: `points` in all for "lin", or per decade ("dec") or octave ("oct").

    `listed_hz` holds the frequencies of LTspice's `.ac list`. The other fields then span them, for other simulators.
    """

    scale: str
    points: int
    start_hz: float
    stop_hz: float
    listed_hz: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.scale not in ("lin", "dec", "oct"):
            hint = choices_hint(str(self.scale), ("lin", "dec", "oct"))
            raise InputError(f"Unknown sweep scale {quoted(self.scale)}. {hint}")
        whole(self.points, "The number of sweep points", 1, MAX_SWEEP_POINTS)
        start, stop = finite(self.start_hz, "The sweep's start"), finite(self.stop_hz, "The sweep's stop")
        if start < 0 or (start == 0 and self.scale != "lin"):
            raise InputError(f"A {self.scale} sweep cannot start at {start:g} Hz. Start it above zero.")
        if stop < start:
            raise InputError(f"The sweep runs backwards, from {start:g} Hz to {stop:g} Hz. Put the lower one first.")
        if len(self) > MAX_SWEEP_POINTS:
            raise InputError(f"The sweep has {len(self):,} points, past the limit of {MAX_SWEEP_POINTS:,}.")

    def __len__(self) -> int:
        if self.scale == "lin":
            return self.points if self.stop_hz > self.start_hz else 1
        log = math.log10 if self.scale == "dec" else math.log2
        return math.floor((log(self.stop_hz) - log(self.start_hz)) * self.points + 1e-9) + 1

    @property
    def freq_hz(self) -> Floats:
        """The frequencies. As in ngspice, "dec" stretches its steps to end on `stop_hz` and "oct" does not."""
        if self.listed_hz:
            return np.array(self.listed_hz)
        if self.scale == "lin":
            return np.linspace(self.start_hz, self.stop_hz, len(self))
        if self.scale == "dec":
            return np.geomspace(self.start_hz, self.stop_hz, len(self))
        return np.exp2(math.log2(self.start_hz) + np.arange(len(self)) / self.points)
