"""A part's impedance from its Touchstone file."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ladderkit.netlist.arrays import Complexes, Floats
from ladderkit.netlist.errors import InputError
from ladderkit.netlist.files import read_text

MAX_TOUCHSTONE_BYTES = 20_000_000
FIXTURES = ("series", "shunt")
_MOST_MISFIT = 0.25


@dataclass(frozen=True, eq=False)
class Measurement:
    """`uncertainty` is how far the impedance would move for a unit change in the S-parameters."""

    freq_hz: Floats
    impedance: Complexes
    uncertainty: Floats
    fixture: str


def read_impedance(path: Path, fixture: str | None) -> Measurement:
    """The fixture is as given, or else as the data show it."""
    freq, s, z0 = _read(path)
    with np.errstate(all="ignore"):
        if s.shape[1] == 1:
            fixture, impedance = "one-port", z0[:, 0] * (1 + s[:, 0, 0]) / (1 - s[:, 0, 0])
        else:
            # The chain matrix is [[1, Z], [0, 1]] for a part in series, and [[1, 0], [1/Z, 1]] for one in shunt.
            s11, s12, s21, s22 = s[:, 0, 0], s[:, 0, 1], s[:, 1, 0], s[:, 1, 1]
            b, c = (1 + s11) * (1 + s22) - s12 * s21, (1 - s11) * (1 - s22) - s12 * s21
            misfit = {"series": float(np.median(np.abs(c))), "shunt": float(np.median(np.abs(b)))}
            if fixture is None and min(misfit.values()) > _MOST_MISFIT * max(misfit.values()):
                raise InputError(
                    f"{path} does not look like one part in series or in shunt. "
                    f"If it is, say which: {path.name}:series or {path.name}:shunt"
                )
            fixture = fixture or min(misfit, key=misfit.__getitem__)
            impedance = np.sqrt(z0[:, 0] * z0[:, 1]) * (b / (2 * s21) if fixture == "series" else 2 * s21 / c)
    usable = (freq > 0) & np.isfinite(impedance) & (np.abs(impedance) > 1e-12) & (np.abs(impedance) < 1e15)
    if usable.sum() < 2:
        raise InputError(f"{path} needs at least two frequencies above 0 Hz with a finite impedance.")
    z, ohms = impedance[usable], z0[usable, 0]
    loop = {"series": z + 2 * ohms, "shunt": 2 * z + ohms}.get(fixture, z + ohms)
    return Measurement(freq[usable], z, np.abs(loop) ** 2 / (2 * ohms), fixture)


def _read(path: Path) -> tuple[Floats, Complexes, Floats]:
    # The parser alone: `skrf.Network` would first try to unpickle the file.
    from skrf.io.touchstone import Touchstone

    text = io.StringIO(read_text(path, max_bytes=MAX_TOUCHSTONE_BYTES))
    text.name = "part" + path.suffix.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = Touchstone(text)
        freq, s = data.get_sparameter_arrays()
        z0 = np.broadcast_to(np.real(data.z0), s.shape[:2])
    except Exception as error:  # the parser raises whatever it happens to meet
        raise InputError(f"{path} is not a readable Touchstone file: {str(error)[:200]}") from None
    if not len(freq) or s.shape[1] > 2:
        raise InputError(f"{path} holds no one-port or two-port data.")
    if not (np.isfinite(freq).all() and np.isfinite(s).all() and (np.diff(freq) > 0).all() and (z0 > 0).all()):
        raise InputError(f"{path} needs rising frequencies, finite values and a reference impedance above zero.")
    return freq, s, z0
