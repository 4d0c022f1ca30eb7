"""Load a vendor's model of one part: a SPICE subcircuit, or a Touchstone measurement."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ladderkit.netlist.elements import Element, Source
from ladderkit.netlist.errors import InputError, choices_hint, quoted
from ladderkit.netlist.files import PathLike
from ladderkit.netlist.reader.deck import read_two_pin
from ladderkit.netlist.values import format_value
from ladderkit.spice_models.fitting import fit_impedance
from ladderkit.spice_models.part_model import PINS, PartModel
from ladderkit.spice_models.touchstone import FIXTURES, read_impedance

MAX_MODEL_ELEMENTS = 2000
_WORST_FIT = 0.02


def read_model(path: PathLike, which: str | None = None) -> PartModel:
    """Read a two-pin subcircuit, or a `.s2p` or `.s1p` file.

    `which` names the subcircuit if the file holds several, or a Touchstone file's fixture ("series" or "shunt") if the
    data do not show it. A measurement becomes a fitted network of R, L and C that holds only over its frequencies.
    """
    file = Path(path)
    if re.fullmatch(r"\.s([3-9]|\d\d+)p", file.suffix.lower()):
        raise InputError(f"{file} has more than two ports, so it is not the measurement of one part.")
    model = _measured(file, which) if file.suffix.lower() in (".s1p", ".s2p", ".ts") else _subcircuit(file, which)
    return replace(model, source=f"{file}:{which}" if which else str(file))


def _subcircuit(file: Path, which: str | None) -> PartModel:
    name, elements = read_two_pin(file, which, PINS)
    if len(elements) > MAX_MODEL_ELEMENTS:
        raise InputError(f"{name} has {len(elements):,} elements, past a part's limit of {MAX_MODEL_ELEMENTS:,}.")
    if driven := next((element for element in elements if isinstance(element, Source) and element.ac), None):
        raise InputError(f"{name} in {file} holds the AC source {driven.name}, so it is not a passive part.")
    if not set(PINS) <= {node for element in elements for node in element.nodes}:
        raise InputError(f"{name} in {file} has nothing joined to one of its pins.")
    return PartModel(f"the subcircuit {name} of {file.name}.", tuple(map(_without_instance, elements)))


def _without_instance(element: Element) -> Element:
    """Drop the reader's `X1.`, keeping inner nodes apart from the pins' names."""
    changes: dict[str, Any] = {field: getattr(element, field).removeprefix("X1.") for field in element.name_fields}
    for field, node in zip(element.node_fields, element.nodes, strict=True):
        inner = node.removeprefix("x1.")
        changes[field] = f"{inner}__inner" if inner != node and inner in PINS else inner
    return replace(element, **changes)


def _measured(file: Path, which: str | None) -> PartModel:
    if which is not None and which.lower() not in FIXTURES:
        raise InputError(f"Unknown fixture {quoted(which)}. {choices_hint(which, FIXTURES)}")
    data = read_impedance(file, which and which.lower())
    fitted = fit_impedance(data.freq_hz, data.impedance, data.uncertainty, *PINS)
    if not fitted.rms_error <= _WORST_FIT:
        raise InputError(
            f"No network of R, L and C fits the S-parameters of {file} ({data.fixture} fixture) to better than "
            f"{fitted.rms_error:.2g} rms. Check the fixture, or cut the file to the frequencies that matter."
        )
    low, high = float(data.freq_hz[0]), float(data.freq_hz[-1])
    description = (
        f"a network of {len(fitted.elements)} R, L and C elements fitted to {file.name} ({data.fixture} fixture), "
        "which the simulation and the deck hold in place of the measurement. Its S-parameters are within "
        f"{fitted.max_error:.1e} of the data from {format_value(low, 'Hz')} to {format_value(high, 'Hz')}, and it is "
        "not valid outside that range."
    )
    caution = "" if fitted.stable else " The data are not causal, so the network is for AC analysis only."
    return PartModel(description + caution, fitted.elements, (low, high))
