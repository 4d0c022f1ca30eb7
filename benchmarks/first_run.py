"""Whole processes, from start to exit: `simulate` and `--help` beside the first release and ngspice."""

import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ladderkit
from common import QUICK, first_release, print_table

SHRINK = 50 if QUICK else 1
MEDIUM, LARGE, SIDE = 10_000 // SHRINK, 100_000 // SHRINK, 8 if QUICK else 40
REPEAT_FOR_S, MOST_REPEATS = 6, 7
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Run(NamedTuple):
    seconds: float
    megabytes: float


def nodes_of(sections: int) -> list[str]:
    return [*(f"n{i}" for i in range(sections)), "out"]


def rc_line(elements: int) -> list[str]:
    n = nodes_of(elements // 2)
    sections = ((f"R{i} {n[i]} {n[i + 1]} 1", f"C{i} {n[i + 1]} 0 1p") for i in range(elements // 2))
    return ["V1 n0 0 AC 1", *(line for section in sections for line in section)]


def shuffled(lines: list[str]) -> list[str]:
    return random.Random(0).sample(lines, len(lines))


def lossy_ladder(elements: int) -> list[str]:
    n = nodes_of(elements // 4)
    cell = [".subckt cell a b c=1p", "L1 a m {l0}", "R1 m b 1m", "C1 b 0 {c}", "R2 b 0 100meg", ".ends"]
    calls = [f"X{i} {n[i]} {n[i + 1]} cell c={100 + i % 3}p" for i in range(elements // 4)]
    return [".param l0=250n", *cell, "V1 in 0 AC 2", "RS in n0 50", *calls, "RL out 0 50"]


def rc_mesh(side: int) -> list[str]:
    n, lines = np.reshape(nodes_of(side * side - 1), (side, side)), ["V1 n0 0 AC 1"]
    for i, j in np.ndindex(side, side):
        lines.append(f"C{i}_{j} {n[i, j]} 0 1n")
        lines += [f"R{i}_{j}_{a}_{b} {n[i, j]} {n[a, b]} 100" for a, b in ((i + 1, j), (i, j + 1)) if max(a, b) < side]
    return lines


class Bench:
    """Runs each version from a copy of its own in `folder`, so that both are treated alike."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for name in ("then", "now"):
            (folder / name).mkdir()
        package = Path(ladderkit.__file__).parent
        shutil.copytree(package, folder / "now/ladderkit", ignore=shutil.ignore_patterns("__pycache__"))
        self.now = {"PYTHONPATH": str(folder / "now")}
        self.then = first_release(folder / "then") or self.now

    def deck(self, lines: Sequence[str], points: int) -> str:
        path = self.folder / "deck.cir"
        controls = [f".ac lin {points} 1k 1meg", ".save v(out)", ".print ac v(out)", ".end", ""]
        path.write_text("\n".join(["benchmark", *lines, *controls]))
        return str(path)

    def once(self, command: Sequence[str], variables: dict[str, str]) -> Run:
        with (self.folder / "printed").open("w") as printed, (self.folder / "errors").open("w") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(command, env=os.environ | variables, stdout=printed, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            took, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise RuntimeError((self.folder / "errors").read_text())
        return Run(took, usage.ru_maxrss * MAXRSS_BYTES / 1e6)

    def best(self, command: Sequence[str], variables: dict[str, str]) -> Run:
        runs = [self.once(command, variables)]
        while not QUICK and len(runs) < MOST_REPEATS and sum(run.seconds for run in runs) < REPEAT_FOR_S:
            runs.append(self.once(command, variables))
        return min(runs)

    def ours(self, version: dict[str, str], *arguments: str, bytecode: bool = True) -> Run:
        return self.best(ladderkit_command(*arguments), version | {"PYTHONDONTWRITEBYTECODE": "" if bytecode else "1"})

    def forget_bytecode(self) -> None:
        for file in self.folder.rglob("*.pyc"):
            file.unlink()

    def difference_from_ngspice(self, deck: str) -> float:
        """The largest relative difference at `out` from the run of ngspice just made, which prints seven digits."""
        rows = [line.replace(",", "").split() for line in (self.folder / "printed").read_text().splitlines()]
        table = np.array([row for row in rows if len(row) == 4 and row[0].isdigit()], float)
        self.once(ladderkit_command("simulate", deck, "--csv"), self.now)
        db, degrees = np.loadtxt(self.folder / "printed", delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
        ours = 10 ** (db / 20) * np.exp(1j * np.radians(degrees))
        return float(np.abs(ours / (table[:, 2] + 1j * table[:, 3]) - 1).max())


def ladderkit_command(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "ladderkit", *arguments]


def row(job: str, then: Run | None, now: Run, ngspice: Run | None) -> tuple[str, ...]:
    def beside(other: Run | None) -> tuple[str, str]:
        return (f"{other.seconds:.2f} s", f"{other.seconds / now.seconds:.2f}×") if other else ("", "")

    return job, f"{now.seconds:.2f} s", *beside(then), *beside(ngspice)


def first_runs(bench: Bench) -> tuple[float, float]:
    """Each version's time with nothing compiled. This also fills the caches for the runs that follow."""
    command = ladderkit_command("simulate", bench.deck(rc_line(MEDIUM), 202))
    then, now = (bench.once(command, one | {"PYTHONDONTWRITEBYTECODE": ""}).seconds for one in (bench.then, bench.now))
    return then, now


def jobs(bench: Bench) -> Iterator[tuple[str, ...]]:
    def compared(job: str, lines: list[str], points: int, *flags: str, released: bool = True) -> tuple[str, ...]:
        arguments = ("simulate", bench.deck(lines, points), *flags)
        then, now = bench.ours(bench.then, *arguments) if released else None, bench.ours(bench.now, *arguments)
        ngspice = bench.best(["ngspice", "-b", arguments[1]], {})
        if not (difference := bench.difference_from_ngspice(arguments[1])) < 1e-5:
            raise SystemExit(f"ngspice disagrees by {difference:.1e}")
        return row(f"{job}, {points:,} points" + "".join(f", `{flag}`" for flag in flags), then, now, ngspice)

    yield row("`--help`", bench.ours(bench.then, "--help"), bench.ours(bench.now, "--help"), None)
    yield compared("RC line, 20 elements", rc_line(20), 202)
    yield compared(f"RC line, {MEDIUM:,} elements", rc_line(MEDIUM), 202)
    yield compared("The same, its lines shuffled", shuffled(rc_line(MEDIUM)), 202, "--csv")
    yield compared(f"LC ladder of subcircuits, {MEDIUM:,} elements", lossy_ladder(MEDIUM), 202)
    yield compared(f"RC mesh, {SIDE} × {SIDE} nodes", rc_mesh(SIDE), 202)
    yield compared(f"RC line, {LARGE:,} elements", rc_line(LARGE), 2002 // SHRINK, "--no-delay")
    # The first release would take minutes for the delay here.
    yield compared("The same with delay", rc_line(LARGE), 2002 // SHRINK, released=False)


def other_figures(bench: Bench, first: tuple[float, float]) -> Iterator[tuple[str, str]]:
    small, large = (bench.ours(bench.now, "simulate", bench.deck(rc_line(n), 2002 // SHRINK)) for n in (MEDIUM, LARGE))
    yield (
        f"From {MEDIUM:,} to {LARGE:,} elements, with delay",
        f"{large.seconds / small.seconds:.1f}× the time, {large.megabytes / small.megabytes:.1f}× the memory "
        f"({small.megabytes:.0f} MB to {large.megabytes:.0f} MB)",
    )
    yield (
        f"The very first run on {MEDIUM:,} elements, which compiles",
        f"{first[1]:.1f} s; the first release took {first[0]:.1f} s",
    )
    bench.forget_bytecode()
    ratios = []
    for name, elements in (("`--help`", 0), ("20 elements", 20), (f"{MEDIUM:,} elements", MEDIUM)):
        arguments = ("simulate", bench.deck(rc_line(elements), 202)) if elements else ("--help",)
        then, now = (bench.ours(one, *arguments, bytecode=False).seconds for one in (bench.then, bench.now))
        ratios.append(f"{name} {then / now:.1f}×")
    yield "Faster than the first release by, with no bytecode for either", ", ".join(ratios)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        both = Bench(Path(temporary))
        compiling = first_runs(both)
        print_table(("Command", "Now", "First release", "Faster by", "ngspice", "Faster by"), jobs(both))
        print_table(("Also", "Measured"), other_figures(both, compiling))
