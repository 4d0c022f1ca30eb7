"""`optimise` from values that are far off, against `design`, which knows the theory of the same ladder."""

import statistics
import time
from collections.abc import Iterator

import numpy as np

import ladderkit as lk
from common import QUICK, print_table

STARTS = 1 if QUICK else 5
# The kind, the response or topology, the pass bands and the stop bands.
CASES = [
    ("bandstop", {"response": "chebyshev"}, [(None, 70e6, 0.5), (135e6, 5e8, 0.5)], [(88e6, 108e6, 25)]),
    ("highpass", {"response": "chebyshev"}, [(2e6, None, 0.3)], [(None, 1.4e6, 45)]),
    ("lowpass", {"response": "elliptic"}, [(None, 30e6, 0.3)], [(40e6, None, 55)]),
    ("bandpass", {"topology": "coupled"}, [(7e6, 7.3e6, 1)], [(None, 6.3e6, 35), (8.3e6, None, 33)]),
    ("bandpass", {"topology": "coupled"}, [(10.6e6, 10.8e6, 1)], [(None, 10.3e6, 42), (11.1e6, None, 40)]),
    ("bandpass", {"response": "elliptic"}, [(6e6, 8e6, 0.5)], [(None, 5.5e6, 45), (8.8e6, None, 45)]),
]


def rows() -> Iterator[tuple[object, ...]]:
    for kind, shape, passbands, stopbands in CASES[:1] if QUICK else CASES:
        design = lk.design(lk.FilterSpec(kind, passbands=passbands, stopbands=stopbands, **shape))
        margins, times = [], []
        for seed in range(STARTS):
            rng = np.random.default_rng(seed)
            far = design.circuit.with_values({part.ref: part.value * 3 ** rng.uniform(-1, 1) for part in design.parts})
            start = time.process_time()
            margins.append(lk.optimise(far, "L*,C*", passbands=passbands, stopbands=stopbands).mask.margin_db)
            times.append(time.process_time() - start)
        met = f"{sum(margin >= 0 for margin in margins)} of {STARTS}"
        figures = f"{design.mask.margin_db:.2f} dB", f"{statistics.median(margins):.2f} dB", met
        yield design.title, len(design.parts), *figures, f"{statistics.median(times):.0f}"


if __name__ == "__main__":
    print_table(("Filter", "Parts", "Margin, design", "Margin, optimise", "Met", "CPU seconds"), rows())
