"""`ladderkit export`."""

from pathlib import Path
from typing import Annotated

import typer

import ladderkit as lk
from ladderkit.cli import arguments as args
from ladderkit.cli.arguments import option
from ladderkit.cli.terminal import print_json, say


def export(
    file: args.DesignFile,
    schematic: Annotated[
        Path, typer.Argument(metavar="SCHEMATIC", help="The file to write: .kicad_sch for KiCad, or .asc for LTspice.")
    ],
    overwrite: Annotated[bool, option("--overwrite", "--force", help="Replace the file if it is there.")] = False,
    as_json: args.Json = False,
) -> None:
    """Write a design's schematic for KiCad, or for LTspice with its test bench.

    \b
    Examples:
      ladderkit export lpf/design.json filter.kicad_sch
      ladderkit export lpf/design.json filter.asc
    """
    lk.export_schematic(args.load_stored(file), schematic, overwrite=overwrite)
    if as_json:
        print_json({"files": [str(schematic)]})
    else:
        say(f"Wrote {schematic}")
