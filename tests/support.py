"""What the tests share: the paper's example, and solvers that owe nothing to the code under test."""

import ctypes.util
import importlib.util
import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpmath
import numpy as np
import pytest

import ladderkit as lk

ROOT = Path(__file__).parent.parent
CENTER_HZ = 1e5 / math.tau
PAPER = lk.FilterSpec(
    "bandpass", "equiripple", 5, 0.1, center_hz=CENTER_HZ, q=10, source_ohm=100, load_ohm=51, amplifier=True
)
PAPER_PARTS = {"C1": 3e-6, "C2": 11e-9, "C3": 3.9e-6, "C4": 13e-9, "C5": 1.6e-6}
PAPER_FLAGS = (
    "bandpass --response equiripple --order 5 --ripple 0.1 --center 1e5rad/s --q 10 --source 100 --load 51 --amplifier "
    "--set C1=3u --set C2=11n --set C3=3.9u --set C4=13n --set C5=1.6u"
)


def needs(present, what):
    """Skip without a program, except in CI, where the test then fails."""
    return pytest.mark.skipif(not present and not os.environ.get("CI"), reason=f"{what} is not installed")


needs_ngspice = needs(
    shutil.which("ngspice") and ctypes.util.find_library("ngspice") and importlib.util.find_spec("PySpice"), "ngspice"
)


def ngspice(deck, freq_hz, node="out"):
    """Run deck text in the ngspice program itself, one frequency at a time."""
    body = re.sub(r"(?im)^\.(ac|print|end)\b(?!s).*\n?", "", deck)
    commands = "".join(f"ac lin 1 {f!r} {f!r}\nwrdata result v({node})\ndestroy all\n" for f in map(float, freq_hz))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(
            f"{body}\n.control\nset numdgt=16\nset appendwrite\n{commands}quit\n.endc\n.end\n"
        )
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)
        table = np.loadtxt(Path(folder, "result"), ndmin=2)
    return table[:, 1] + 1j * table[:, 2]


def exact_voltages(circuit, freq_hz):
    """Every node voltage at one frequency, from a tableau with a current for every branch, solved to 60 digits."""
    with mpmath.workdps(60):
        s = mpmath.mpc(0, math.tau * freq_hz)
        branches = [e for e in circuit.elements if e.letter != "K"]
        unknowns = [
            *circuit.nodes,
            *(("i", e.name.lower()) for e in branches),
            *(("far", e.name) for e in branches if e.letter == "T"),
        ]
        index = {name: i for i, name in enumerate(unknowns)}
        a, b = mpmath.zeros(len(index)), mpmath.zeros(len(index), 1)

        def add(row, *terms):
            for name, weight in terms:
                if row != "0" and name != "0":
                    a[index[row], index[name]] += weight

        def across(plus, minus, weight=1):
            return (plus, weight), (minus, -weight)

        for e in branches:
            i, v = ("i", e.name.lower()), across(e.plus, e.minus)
            add(e.plus, (i, 1))
            add(e.minus, (i, -1))
            if e.letter in "RL":
                add(i, *v, (i, -e.value * (s if e.letter == "L" else 1)))
            elif e.letter == "C":
                add(i, *across(e.plus, e.minus, s * e.value), (i, -1))
            elif e.letter in "VIEFGH":
                add(i, *(v if e.letter in "VEH" else [(i, 1)]))
                if e.letter in "VI":
                    b[index[i]] = e.ac * mpmath.expjpi(mpmath.mpf(e.phase_deg) / 180)
                elif e.letter in "EG":
                    add(i, *across(e.control_plus, e.control_minus, -e.value))
                else:
                    add(i, (("i", e.control.lower()), -e.value))
            else:  # a line, by its chain matrix
                far, cosh, sinh = ("far", e.name), mpmath.cosh(s * e.delay_s), mpmath.sinh(s * e.delay_s)
                add(e.far_plus, (far, 1))
                add(e.far_minus, (far, -1))
                add(i, *v, *across(e.far_plus, e.far_minus, -cosh), (far, e.z0_ohm * sinh))
                add(far, (i, 1), *across(e.far_plus, e.far_minus, -sinh / e.z0_ohm), (far, cosh))
        for k in (e for e in circuit.elements if e.letter == "K"):
            mutual = k.value * mpmath.sqrt(mpmath.mpf(circuit.element(k.first).value) * circuit.element(k.second).value)
            for one, other in ((k.first, k.second), (k.second, k.first)):
                add(("i", one.lower()), (("i", other.lower()), -s * mutual))
        x = mpmath.lu_solve(a, b)
        return {node: complex(x[index[node]]) for node in circuit.nodes}


def random_circuit(seed, nodes=6):
    """A connected circuit with every kind of element."""
    rng = np.random.default_rng(seed)
    names = ["0", *(f"n{i}" for i in range(nodes))]

    def pair():
        return [str(name) for name in rng.choice(names, 2, replace=False)]

    def near(value):
        return value * 10 ** rng.uniform(-1, 1)

    elements = [
        lk.Resistor(f"R{i}", node, str(rng.choice(names[:i])), near(100)) for i, node in enumerate(names[1:], 1)
    ]
    elements += [lk.Capacitor(f"C{i}", *pair(), near(1e-9)) for i in range(3)]
    behind_resistors = [
        *(lk.Inductor(f"L{i}", f"m{i}", pair()[0], near(1e-5)) for i in range(3)),
        lk.VoltageSource("V1", "m3", pair()[0], near(1), rng.uniform(-180, 180), 2.5),
        lk.VCVS("E1", "m4", pair()[0], *pair(), near(0.3)),
        lk.CCVS("H1", "m5", pair()[0], "V1", near(20)),
        lk.TransmissionLine("T1", "m6", "0", *pair(), near(75), near(2e-7)),
    ]
    for i, element in enumerate(behind_resistors):
        elements += [element, lk.Resistor(f"RM{i}", f"m{i}", pair()[0], near(30))]
    elements += [
        lk.CurrentSource("I1", *pair(), near(0.01), rng.uniform(-180, 180)),
        lk.VCCS("G1", *pair(), *pair(), near(1e-3)),
        lk.CCCS("F1", *pair(), "V1", -near(0.3)),
        lk.Coupling("K1", "L0", "L1", rng.uniform(-0.6, 0.6)),
        lk.Coupling("K2", "L1", "L2", rng.uniform(0, 0.6)),
    ]
    return lk.Circuit(elements)


def chain_response(branches, values, freq_hz, source_ohm, load_ohm):
    """V(out)/V(in) of a lossless ladder. Values may be columns, for many ladders at once."""
    s = 2j * math.pi * np.asarray(freq_hz)
    voltage, current = 1, 1 / load_ohm
    for k, branch in reversed(list(enumerate(branches, 1))):
        parts = [s * values[f"L{k}"]] if f"L{k}" in values else []
        parts += [1 / (s * values[f"C{k}"])] if f"C{k}" in values else []
        impedance = 1 / sum(1 / z for z in parts) if branch.parallel else sum(parts)
        if branch.position == "series":
            voltage = voltage + impedance * current
        else:
            current = current + voltage / impedance
    return 1 / (voltage + source_ohm * current)


def sides(spec, omega):
    """The real frequencies at prototype frequencies, side after side, from the textbook transformations."""
    omega = np.asarray(omega, float)
    omega = 1 / omega if spec.kind in ("highpass", "bandstop") else omega
    if spec.cutoff_hz:
        return spec.cutoff_hz * omega
    half = omega / (2 * spec.q)
    return spec.center_hz * np.concatenate([1 / (np.sqrt(1 + half**2) + half), np.sqrt(1 + half**2) + half])


def rms_error(spec, ideal, magnitude, points=60):
    """The rms error and its gain, for `magnitude(freq_hz)` of shape (…, frequencies)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    actual = magnitude(sides(spec, (nodes + 1) / 2))
    copies = actual.shape[-1] // points
    wanted, weights = np.tile(ideal((nodes + 1) / 2), copies), np.tile(weights, copies) / (2 * copies)
    gain = (weights * wanted * actual).sum(axis=-1) / (weights * actual**2).sum(axis=-1)
    return np.sqrt((weights * (wanted - gain[..., None] * actual) ** 2).sum(axis=-1)), gain


def ngspice_margin(design, points=120):
    """The worst margin that ngspice finds on the exported deck, on a grid and at the reported worst points."""
    margins = []
    for band in design.mask.bands:
        check = band.check
        freq = np.append(np.geomspace(check.low_hz, check.high_hz, points), band.worst_hz)
        if check.sort == "return loss":
            size = abs(2 * ngspice(lk.to_spice(design.circuit), freq, "fin") - 1)
        else:
            ohms = [design.circuit.element(name).value for name in ("RS", "RL")]
            scale = 1 if design.spec.amplifier else 2 * math.sqrt(ohms[0] / ohms[1])
            size = scale * abs(ngspice(lk.to_spice(design.circuit), freq))
        margins.append(((-1 if check.sort == "pass" else 1) * (-20 * np.log10(size) - check.limit_db)).min())
    return min(margins)


ENCODINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "utf-16 little-endian with no mark": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
}
