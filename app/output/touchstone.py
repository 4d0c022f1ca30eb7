"""Write S-parameters as a Touchstone file."""

import numpy as np

from ladderkit.analysis.sparameters import SParameters
from ladderkit.netlist.errors import InputError
from ladderkit.netlist.writer import plain_text


def to_touchstone(result: SParameters, *, comment: str = "") -> str:
    """Version 1, which every tool reads, if the ports have one impedance. Else version 2, which can state both."""
    if len(result.z0_ohm) > 2:
        raise InputError(f"A Touchstone file is written for one or two ports, not {len(result.z0_ohm)}.")
    freq, first = np.unique(result.freq_hz, return_index=True)
    entries = result.s[first].transpose(0, 2, 1).reshape(len(freq), -1)  # S11 S21 S12 S22
    table = np.column_stack([freq, np.ascontiguousarray(entries).view(float)])
    data = [" ".join(map(repr, row)) for row in table.tolist()]
    heading, options = f"! ladderkit: {plain_text(comment)}", f"# Hz S RI R {result.z0_ohm[0]!r}"
    if len(set(result.z0_ohm)) == 1:
        return "\n".join([heading, options, *data, ""])
    keywords = [
        "[Number of Ports] 2",
        "[Two-Port Data Order] 21_12",
        f"[Number of Frequencies] {len(freq)}",
        f"[Reference] {result.z0_ohm[0]!r} {result.z0_ohm[1]!r}",
        "[Network Data]",
    ]
    return "\n".join([heading, "[Version] 2.0", options, *keywords, *data, "[End]", ""])
