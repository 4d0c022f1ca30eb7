"""What `--out` adds to a design, each run in a new process: imports, plots, the ngspice check and all five files."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from common import PAPER_FLAGS, QUICK, print_table, seconds

CASES = {
    "The paper's band-pass": PAPER_FLAGS,
    "Order-9 elliptic band-pass": "bandpass --response elliptic --order 9 --attenuation 70 --band 9M:12M "
    "--method nearest",
    "Order-7 low-pass with mask, losses and tolerances": "lowpass --response chebyshev --order 7 --cutoff 8M "
    "--pass :7.3M:1 --stop 14M::35 --inductor-q 80 --tolerance C=5% --tolerance L=5% --method nearest",
}


def design(flags: str, *more: str) -> float:
    command = [sys.executable, "-m", "ladderkit", "design", *shlex.split(flags), *more]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), 3)


def rows() -> Iterator[tuple[str, ...]]:
    for name, flags in list(CASES.items())[: 1 if QUICK else None]:
        with tempfile.TemporaryDirectory() as folder:
            alone, with_files = design(flags), design(flags, "--out", folder)
        yield name, f"{alone:.1f} s", f"{with_files:.1f} s", f"{with_files - alone:.1f} s", f"{with_files / alone:.1f}×"


if __name__ == "__main__":
    print_table(("Design", "Alone", "With --out", "The report", "Ratio"), rows())
