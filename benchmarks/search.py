"""The search against nearest rounding on the best realisation, over varied specifications."""

import math
import statistics
import time
from collections.abc import Iterator
from typing import Any

import ladderkit as lk
from common import QUICK, print_table

PAPER: dict[str, Any] = {"center_hz": 1e5 / math.tau, "q": 10, "source_ohm": 100, "load_ohm": 51}
AUDIO: dict[str, Any] = {"source_ohm": 600, "load_ohm": 600}
CASES: list[tuple[str, str, int, dict[str, Any], str, str]] = [
    ("bandpass", "equiripple", 5, PAPER, "E24", "exact"),
    ("bandpass", "equiripple", 5, PAPER, "E12", "exact"),
    ("lowpass", "chebyshev", 7, {"cutoff_hz": 30e6}, "E24", "E12"),
    ("bandpass", "chebyshev", 3, {"center_hz": 10.7e6, "q": 3}, "E24", "E12"),
    ("lowpass", "chebyshev", 11, {"cutoff_hz": 30e6}, "E24", "E12"),
    ("bandpass", "chebyshev", 11, {"center_hz": 10.7e6, "q": 3}, "E24", "E12"),
    ("bandstop", "equiripple", 5, PAPER, "E12", "exact"),
    ("lowpass", "butterworth", 3, {"cutoff_hz": 3.4e3, **AUDIO}, "E12", "E6"),
    ("lowpass", "butterworth", 8, {"cutoff_hz": 1e6, "load_ohm": 75}, "E12", "E12"),
    ("lowpass", "bessel", 5, {"cutoff_hz": 20e6}, "E24", "E12"),
    ("lowpass", "chebyshev-equal", 6, {"cutoff_hz": 54e6}, "E24", "E12"),
    ("lowpass", "elliptic", 7, {"cutoff_hz": 15e6, "attenuation_db": 60}, "E24", "exact"),
    ("lowpass", "inverse-chebyshev", 5, {"cutoff_hz": 100e3, "attenuation_db": 50}, "E12", "E12"),
    ("lowpass", "chebyshev", 9, {"cutoff_hz": 150e6}, "E12", "exact"),
    ("highpass", "chebyshev", 5, {"cutoff_hz": 1.8e6}, "E24", "E12"),
    ("highpass", "butterworth", 6, {"cutoff_hz": 300, **AUDIO}, "E6", "E6"),
    ("highpass", "elliptic", 5, {"cutoff_hz": 50e6, "attenuation_db": 45}, "E24", "E24"),
    ("highpass", "chebyshev", 4, {"cutoff_hz": 500e3, "load_ohm": 200}, "E12", "E12"),
    ("bandpass", "butterworth", 4, {"center_hz": 455e3, "q": 5}, "E24", "E12"),
    ("bandpass", "bessel", 3, {"center_hz": 1e3, "q": 1, **AUDIO}, "E12", "E6"),
    ("bandpass", "elliptic", 5, {"center_hz": 21.4e6, "q": 4, "attenuation_db": 50}, "E24", "exact"),
    ("bandpass", "chebyshev", 3, {"center_hz": 7.15e6, "q": 20, "topology": "coupled"}, "E24", "E12"),
    ("bandstop", "chebyshev", 3, {"center_hz": 98e6, "q": 3}, "E24", "E12"),
    ("bandstop", "butterworth", 2, {"center_hz": 19e3, "q": 2, **AUDIO}, "E12", "E12"),
]


def rows(gains: list[float]) -> Iterator[tuple[object, ...]]:
    for kind, response, order, rest, capacitors, inductors in CASES[-1:] if QUICK else CASES:
        start = time.perf_counter()
        design = lk.design(lk.FilterSpec(kind, response, order, **rest), lk.PartChoice(capacitors, inductors))
        took = time.perf_counter() - start
        gains.append(design.nearest.rms_error / design.rms_error)
        figures = (f"{design.nearest.rms_error:.5f}", f"{design.rms_error:.5f}", f"{gains[-1]:.1f}×", f"{took:.1f}")
        yield design.title, f"{capacitors}, {inductors}", *figures


if __name__ == "__main__":
    ratios: list[float] = []
    print_table(("Filter", "C, L", "rms, nearest", "rms, search", "Better by", "Seconds"), rows(ratios))
    print(f"\nThe median gain over {len(ratios)} filters is {statistics.median(ratios):.1f}×.")
