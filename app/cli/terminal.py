"""Print tables, messages and progress. Results go to stdout; warnings, errors and progress to stderr."""

import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # every command loads this module, and some print nothing but CSV or JSON
    from rich.console import Console

    from ladderkit.output.table import Table
    from ladderkit.synthesis.planning.part_search import Progress

_QUIET_FOR_S = 2.0
_LOGGED_EVERY_S = 5.0
_PLAIN_FROM_ROWS = 300


def _safe(text: str) -> str:
    """A user's text must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def _console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, highlight=False, width=shutil.get_terminal_size().columns if stream.isatty() else 120)


def say(text: str = "", style: str = "") -> None:
    from rich.text import Text

    _console().print(Text(_safe(text), style=style), soft_wrap=True)


def complain(label: str, text: object) -> None:
    from rich.text import Text

    heading = (f"{label}: ", "bold red" if label == "Error" else "bold yellow")
    _console(stderr=True).print(Text.assemble(heading, _safe(str(text))), soft_wrap=True)


def print_json(document: Any, *, compact: bool = False) -> None:
    from ladderkit.output.documents import to_json

    sys.stdout.write(to_json(document, indent=None if compact else 2))


def show(table: "Table") -> None:
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    say()
    say(table.title, "bold")
    console, lines = _console(), [list(map(_safe, row)) for row in (table.headings, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if len(lines) > _PLAIN_FROM_ROWS or (len(widths) > 7 and sum(widths) + 3 * len(widths) > console.width):
        sys.stdout.writelines("  ".join(map(str.rjust, line, widths)) + "\n" for line in lines)
        return
    grid = RichTable(box=box.SIMPLE_HEAD, show_header=bool(table.headings), show_edge=False, collapse_padding=True)
    for heading, width in zip(table.headings or ("", ""), widths, strict=True):
        grid.add_column(Text(_safe(heading)), overflow="fold", no_wrap=width <= 12)
    for line in lines[bool(table.headings) :]:
        grid.add_row(*map(Text, line))
    with console.capture() as captured:
        console.print(grid)
    sys.stdout.writelines(line.rstrip() + "\n" for line in captured.get().splitlines())


@contextmanager
def progress_line() -> Iterator["Progress"]:
    """After a moment's quiet, show progress: in place on a terminal, else as a line now and then."""
    in_place, due, width = sys.stderr.isatty(), time.monotonic() + _QUIET_FOR_S, 0

    def report(label: str, share: float) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            text = f"{label}…" + (f" {share:.0%}" if share else "")
            sys.stderr.write(f"\r{text:{width}}" if in_place else f"{text}\n")
            sys.stderr.flush()
            due, width = time.monotonic() + (0.1 if in_place else _LOGGED_EVERY_S), len(text)

    try:
        yield report
    finally:
        if in_place and width:
            sys.stderr.write(f"\r{'':{width + 2}}\r")
