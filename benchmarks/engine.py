"""ladderkit (warm, through the public API) beside ngspice (less its start-up and parsing), answers compared."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np
import skrf

import ladderkit as lk
from common import QUICK, megabytes, print_table, seconds

SHRINK = 50 if QUICK else 1
PAPER_DECK = str(resources.files("ladderkit.spice_models") / "paper_bandpass.cir")
TOLERANCE = {"R": 0.01, "L": 0.05, "C": 0.05}
LOW_HZ, HIGH_HZ = 14e3, 18e3


def ngspice(circuit: lk.Circuit, script: str) -> tuple[float, np.ndarray]:
    """The time that a script adds to a run, and the voltages that it writes to `result` in a second run."""
    deck = lk.to_spice(replace(circuit, sweep=None)).removesuffix(".end\n")
    with tempfile.TemporaryDirectory() as folder:

        def run(commands: str) -> None:
            Path(folder, "deck.cir").write_text(f"{deck}.options noopac\n.control\n{commands}\nquit\n.endc\n.end\n")
            subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, check=True, capture_output=True)

        timed = "\n".join(line for line in script.splitlines() if not line.startswith("wrdata"))
        took = seconds(partial(run, timed), 3) - seconds(partial(run, ""), 3)
        if timed == script:
            return took, np.zeros(0)
        run(f"set numdgt=16\nset appendwrite\n{script}")
        table = np.loadtxt(Path(folder, "result"))
    return max(took, 1e-9), table


def difference(ours: np.ndarray, table: np.ndarray) -> str:
    error = np.abs(ours.ravel() / (table[:, 1] + 1j * table[:, 2]) - 1).max()
    if not error < 1e-7:
        raise SystemExit(f"ngspice disagrees by {error:.1e}")
    return f"{error:.0e}"


def row(job: str, points: int, first: float, ours: float, theirs: float, error: str) -> tuple[str, ...]:
    per_point = (f"{1e9 * took / points:,.0f} ns" for took in (ours, theirs))
    return job, *per_point, f"{theirs / ours:.0f}×", error, f"{first:.2f} s"


def monte_carlo(circuit: lk.Circuit) -> tuple[str, ...]:
    boards, freq = 10_000 // SHRINK, np.linspace(LOW_HZ, HIGH_HZ, 201)
    work = partial(lk.monte_carlo, circuit, freq, nodes=["out"], samples=boards, seed=1, tolerance=TOLERANCE)
    first, ours, runs = seconds(work), seconds(work, 15), work()
    parts = [element for element in circuit.elements if element.letter in TOLERANCE]
    names = [f"{part.letter}.{part.name}" if "." in part.name else part.name for part in parts]
    sweep = f"ac lin 201 {LOW_HZ} {HIGH_HZ}"
    draws = [
        f"alter {n} = {runs.values(p.name).mean()}*(1+{TOLERANCE[p.letter]}*sunif(0))"
        for n, p in zip(names, parts, strict=True)
    ]
    theirs, _ = ngspice(circuit, "\n".join(["save out", f"repeat {boards}", *draws, sweep, "destroy all", "end"]))
    replayed = []
    for board in range(20):
        replayed += [f"alter {n} = {runs.values(p.name)[board]:.17g}" for n, p in zip(names, parts, strict=True)]
        replayed += [sweep, "wrdata result out"]
    error = difference(runs.voltage("out")[:20], ngspice(circuit, "\n".join(replayed))[1])
    return row(
        f"Monte Carlo, the paper's filter, {boards:,} boards × 201 points", boards * 201, first, ours, theirs, error
    )


def sweep(job: str, circuit: lk.Circuit, node: str, points: int, low: float, high: float) -> tuple[str, ...]:
    theirs, table = ngspice(circuit, f"save {node}\nac lin {points} {low} {high}\nwrdata result {node}")
    work = partial(lk.ac, circuit, table[:, 0].copy(), nodes=[node])
    first, ours = seconds(work), seconds(work, 7)
    return row(f"{job}, {points:,} points", points, first, ours, theirs, difference(work().voltage(node), table))


def ladder(sections: int) -> lk.Circuit:
    coils = [lk.Inductor(f"L{i}", f"n{i}", f"n{i + 1}", 250e-9) for i in range(sections)]
    capacitors = [lk.Capacitor(f"C{i}", f"n{i + 1}", "0", 100e-12) for i in range(sections)]
    ends = [lk.Resistor("RS", "in", "n0", 50), lk.Resistor("RL", f"n{sections}", "0", 50)]
    in_order = [part for pair in zip(coils, capacitors, strict=True) for part in pair]
    return lk.Circuit([lk.VoltageSource("V1", "in", "0", 1), ends[0], *in_order, ends[1]])


def mesh(side: int) -> lk.Circuit:
    elements: list[lk.Resistor | lk.Capacitor | lk.VoltageSource] = [lk.VoltageSource("V1", "n0_0", "0", 1)]
    for i, j in np.ndindex(side, side):
        elements.append(lk.Capacitor(f"C{i}_{j}", f"n{i}_{j}", "0", 1e-9))
        neighbours = [(a, b) for a, b in ((i + 1, j), (i, j + 1)) if max(a, b) < side]
        elements += [lk.Resistor(f"R{i}_{j}_{a}_{b}", f"n{i}_{j}", f"n{a}_{b}", 100) for a, b in neighbours]
    return lk.Circuit(elements)


def scikit_rf(circuit: lk.Circuit, freq: np.ndarray) -> np.ndarray:
    """The paper's ladder as a cascade of two-ports: S21 between 100 Ω and 51 Ω."""
    medium = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(freq, unit="hz"), z0=50)
    stages = []
    for k in range(1, 6):
        c, inductance = (getattr(circuit.element(f"{kind}{k}"), "value", 0) for kind in "CL")
        stages += (
            [medium.shunt_capacitor(c), medium.shunt_inductor(inductance)]
            if k % 2
            else [medium.capacitor(c), medium.inductor(inductance)]
        )
    network = skrf.network.cascade_list(stages)
    network.renormalize(np.tile([100, 51], (len(freq), 1)))
    return np.asarray(network.s[:, 1, 0])


def other_figures(paper: lk.Circuit) -> Iterator[tuple[str, str]]:
    freq = np.linspace(LOW_HZ, HIGH_HZ, 500_000 // SHRINK)
    work = partial(lk.ac, paper, freq, nodes=["fout"])
    error = np.abs(scikit_rf(paper, freq[::100]) - 2 * math.sqrt(100 / 51) * work().voltage("fout")[::100]).max()
    theirs = seconds(partial(scikit_rf, paper, freq))
    ratio = theirs / seconds(work, 7)
    yield (
        "scikit-rf on the sweep",
        f"{1e9 * theirs / len(freq):,.0f} ns a point, {ratio:.0f}× our time; S21 within {error:.0e}",
    )

    start = f"import ladderkit as lk, time; c = lk.read_spice({PAPER_DECK!r}); t = time.perf_counter()"
    call = (
        f"lk.monte_carlo(c, range(14000, 18001, 20), nodes=['out'], samples={10_000 // SHRINK}, tolerance={TOLERANCE})"
    )
    for label, fresh in (
        ("with the kernel cached on disk", False),
        ("the very first, which compiles the kernel", True),
    ):
        with tempfile.TemporaryDirectory() as cache:
            setting = f"import os; os.environ['NUMBA_CACHE_DIR'] = {cache!r}; " if fresh and not QUICK else ""
            script = f"{setting}{start}; {call}; print(time.perf_counter() - t)"
            took = float(subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout)
        yield f"First Monte Carlo call of a process, {label}", f"{took:.1f} s"

    figures = []
    for sections in (5000 // SHRINK, 50_000 // SHRINK):
        work = partial(lk.ac, ladder(sections), np.linspace(1e5, 2e7, 1001), nodes=[f"n{sections}"])
        figures.append((seconds(work), seconds(work, 5), megabytes(work)))
    first, warm, memory = (large / small for small, large in zip(*figures, strict=True))
    yield "Ten times the ladder", f"{warm:.1f}× the time, {memory:.1f}× the memory, {first:.1f}× the first call"

    boards = 1_000_000 // SHRINK
    mask = "passbands=[(15300, 16500, 1)], stopbands=[(None, 14e3, 30)]"
    study = f"lk.tolerance_study(c, {{'C': 0.005}}, {mask}, samples={boards})"
    # VmHWM starts afresh in a new program, while getrusage would count this process's memory too.
    peak = "[line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0]"
    script = f"{start}; {study}; print(time.perf_counter() - t, {peak})"
    if sys.platform == "linux":
        took, kilobytes = map(
            float, subprocess.run([sys.executable, "-c", script], check=True, capture_output=True).stdout.split()
        )
        yield (
            f"Yield of {boards:,} boards of the paper's filter",
            f"{took:.1f} s, {kilobytes / 1e3:.0f} MB for the whole process",
        )


def jobs(paper: lk.Circuit) -> Iterator[tuple[str, ...]]:
    sections, side = 5000 // SHRINK, 8 if QUICK else 40
    yield monte_carlo(paper)
    yield sweep("One sweep of it", paper, "out", 500_000 // SHRINK, LOW_HZ, HIGH_HZ)
    yield sweep(f"An LC ladder of {sections:,} sections", ladder(sections), f"n{sections}", 1001, 1e5, 5e7)
    yield sweep(f"An RC mesh of {side} × {side} nodes", mesh(side), f"n{side - 1}_{side - 1}", 201, 10, 1e5)


if __name__ == "__main__":
    paper_filter = lk.read_spice(PAPER_DECK)
    print_table(
        ("Job", "ladderkit, a point", "ngspice, a point", "Ratio", "Difference", "First call"), jobs(paper_filter)
    )
    print_table(("Also", "Measured"), other_figures(paper_filter))
