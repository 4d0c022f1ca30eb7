"""The crystals on offer: one that is typed or fitted to its sweep, or a measured set."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ladderkit.netlist.errors import InputError, quoted
from ladderkit.netlist.files import PathLike
from ladderkit.spice_models.crystal import EXAMPLE, Crystal, crystal_of, figures_in, figures_of

MAX_CRYSTALS = 1000

# A Touchstone file, then perhaps its fixture, then perhaps figures that replace the fitted ones.
_SWEEP = re.compile(r"(.+\.(?:[syz][12]p|ts))(?::(series|shunt))?(?:\s*,(.*))?", re.IGNORECASE | re.DOTALL)


def crystals_on_offer(
    one: Crystal | PathLike | None, several: Sequence[Crystal] | PathLike | None
) -> tuple[Crystal | None, tuple[Crystal, ...]]:
    """A `PartChoice`'s `crystal` and `crystals`, read if they are texts or files. Each of the set has a name."""
    if not (one is None or isinstance(one, Crystal | str | os.PathLike)):
        raise InputError(f'`crystal` is a Crystal, a text such as "{EXAMPLE}" or a file, not {quoted(one)}.')
    figures = None if one is None else figures_of(one) if isinstance(one, Crystal) else _figures_from(os.fspath(one))
    if isinstance(several, str | os.PathLike):
        if _SWEEP.fullmatch(os.fspath(several)):
            raise InputError(f"--crystals takes a table, with a row for each. For one sweep, use --crystal {several}.")
        from ladderkit.synthesis.supply.lists.crystal_rows import read_crystals

        several = read_crystals(several, figures)
    if not isinstance(several or (), Sequence) or not all(isinstance(each, Crystal) for each in several or ()):
        raise InputError("`crystals` is a list of Crystal objects, or the path of a CSV file.")
    listed = tuple(each if each.name else replace(each, name=f"#{i}") for i, each in enumerate(several or (), 1))
    if len(listed) > MAX_CRYSTALS:
        raise InputError(f"A set is limited to {MAX_CRYSTALS:,} crystals, not {len(listed):,}.")
    if figures is None or isinstance(one, Crystal):
        return one if isinstance(one, Crystal) else None, listed
    if listed:  # the figures only stand in for those that the set lacks, so they need not be complete
        return crystal_of({"fs": listed[0].fs_hz, **figures}, typical=figures_of(listed[0])), listed
    return crystal_of(figures), listed


def _figures_from(text: str) -> dict[str, float]:
    sweep = _SWEEP.fullmatch(text.strip())
    if sweep is None:
        if "=" not in text:
            remedy = "For a table of several, use --crystals." if "." in text else ""
            raise InputError(
                f"Cannot read {quoted(text)} as a crystal. Give its figures, as in {EXAMPLE}, or its sweep as an "
                f".s2p or .s1p file. {remedy}".strip()
            )
        return figures_in(text)
    from ladderkit.spice_models.crystal_fit import fitted_figures

    stated = figures_in(sweep[3]) if sweep[3] else {}
    fitted = fitted_figures(Path(sweep[1]), sweep[2] and sweep[2].lower(), stated)
    return figures_of(crystal_of({"fs": fitted["fs"], **stated}, typical=fitted))
