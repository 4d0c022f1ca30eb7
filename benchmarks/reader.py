"""Time and memory of reading a deck, at ten times the size."""

import tempfile
from functools import partial
from pathlib import Path

import ladderkit as lk
from common import QUICK, megabytes, print_table, seconds


def flat(elements: int) -> str:
    sections = (
        f"L{i} n{i} n{i + 1} {100 + i % 97}n\nC{i} n{i + 1} 0 {{c0*{1 + i % 89}}}" for i in range(elements // 2)
    )
    return "\n".join(["ladder", ".param c0=1p", *sections])


def nested(elements: int) -> str:
    cell = ".subckt cell a b c=1p\nL1 a m 100n\nR1 m b 0.1\nC1 b 0 {c}\nR2 b 0 1meg\n.ends"
    return "\n".join(["ladder", cell, *(f"X{i} n{i} n{i + 1} cell c={1 + i % 89}p" for i in range(elements // 4))])


if __name__ == "__main__":
    rows, small = [], 100 if QUICK else 10_000
    with tempfile.TemporaryDirectory() as folder:
        for name, make in (("Flat, with expressions", flat), ("Subcircuits with parameters", nested)):
            figures = []
            for size in (small, 10 * small):
                path = Path(folder, "deck.cir")
                path.write_text(make(size))
                figures.append((seconds(partial(lk.read_spice, path), 3), megabytes(partial(lk.read_spice, path))))
            (time_1, memory_1), (time_10, memory_10) = figures
            sizes = (f"{time:.2f} s, {memory:.0f} MB" for time, memory in figures)
            rows.append((name, *sizes, f"{time_10 / time_1:.1f}×", f"{memory_10 / memory_1:.1f}×"))
    print_table(("Deck", f"{small:,} elements", f"{10 * small:,} elements", "Time", "Memory"), rows)
