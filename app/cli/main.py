"""The entry point: exit 0 when done, 1 when the result fails its check, and 2 for bad input."""

import codecs
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from ladderkit.cli.commands import Commands
from ladderkit.cli.terminal import complain
from ladderkit.interrupts import INTERRUPTED, exit_on_ctrl_c, is_from_ctrl_c, raise_on_ctrl_c
from ladderkit.netlist.errors import LadderkitError, LadderkitWarning
from ladderkit.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # with Python's 700, collecting takes a tenth of a short command

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ladderkit {__version__}")
        raise typer.Exit


@app.callback()
def _ladderkit(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Passive LC filters from parts that you can buy, proved by simulation.

    \b
    Examples:
      ladderkit design lowpass --pass :30M:0.5 --stop 54M::45 --out lpf
      ladderkit tolerance lpf/design.json --tolerance C=5% --tolerance L=5%
      ladderkit simulate lpf/filter.cir --freq 30M

    \b
    Type values as 10.7M, 10.7MHz, 4n7 or 50Ω. M is mega and m is milli.
    """


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if not isinstance(message, LadderkitWarning) and " encountered in " in str(message):  # numpy's
        message = "Some figures are too large or small to compute with. Check the values' units before you trust this."
    complain("Warning", message)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", LadderkitWarning)
        warnings.showwarning = _show_warning
        try:
            return int(app(args=list(arguments) or ["--help"], prog_name="ladderkit", standalone_mode=False) or 0)
        except LadderkitError as error:
            complain("Error", error)
        except MemoryError:
            complain(
                "Error", "This job needs more memory than the machine has. Use fewer frequencies, nodes or samples."
            )
        except (KeyboardInterrupt, typer.Abort):
            return INTERRUPTED
        except Exception as error:
            if is_from_ctrl_c(error):
                return INTERRUPTED
            if not hasattr(error, "format_message"):  # typer's usage errors, whose class moves between its versions
                raise
            context = getattr(error, "ctx", None)
            complain(
                "Error", f"{error.format_message()}\nSee `{context.command_path if context else 'ladderkit'} --help`."
            )
    return 2


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """Where the terminal cannot show µ or Ω, write u or ohm: a `?` in a value could be misread."""
    from ladderkit.netlist.writer import plain_text

    assert isinstance(error, UnicodeEncodeError)
    return "".join(plain_text(char) or "?" for char in error.object[error.start : error.end]), error.end


def main() -> None:
    # Before numpy loads. On a busy machine, BLAS's threads wait for each other and slow a sparse solve many times over.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    codecs.register_error("ladderkit-ascii", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ladderkit-ascii")
    if os.environ.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        complain("Warning", "NUMBA_DISABLE_JIT is ignored: without compiled code, a design is far too slow.")
    try:
        raise_on_ctrl_c()
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = INTERRUPTED
    except BrokenPipeError:  # as when piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141
    exit_on_ctrl_c()
    gc.freeze()  # else Python searches everything for cycles as it exits
    sys.exit(code)
