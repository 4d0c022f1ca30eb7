"""What the benchmarks share. Each prints ratios measured within one run; `--quick` only shows that it still runs."""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence

QUICK = "--quick" in sys.argv
PAPER_FLAGS = (
    "bandpass --response equiripple --order 5 --ripple 0.1 --center 1e5rad/s --q 10 --source 100 --load 51 --amplifier "
    "--set C1=3u --set C2=11n --set C3=3.9u --set C4=13n --set C5=1.6u"
)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best time of several."""
    times = []
    for _ in range(1 if QUICK else repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def megabytes(work: Callable[[], object]) -> float:
    """The most memory that the work holds at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for docs/benchmarks.md."""
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
