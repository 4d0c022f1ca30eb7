"""The report: one HTML file that works offline, and the shorter view that notebooks show."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from importlib import resources
from typing import Any

import numpy as np

from ladderkit.analysis.ngspice import NgspiceError, Validation, validate
from ladderkit.output import building, crystals, masks, plots, studies, tables, yields
from ladderkit.output.command import command_for
from ladderkit.output.schematic import schematic_svg
from ladderkit.output.spreadsheet import bom_table
from ladderkit.output.views import overview_hz, passband_hz
from ladderkit.synthesis.result.design import Design
from ladderkit.synthesis.studies.boards import falls_short, has_tolerances
from ladderkit.synthesis.studies.remedies import stated_study
from ladderkit.synthesis.studies.stress import overstressed
from ladderkit.synthesis.studies.tolerance import tolerance_study
from ladderkit.version import __version__


@dataclass(frozen=True)
class Report:
    """The page, and its ngspice check. If that is None, `check_text` says why it was not run."""

    html: str
    check: Validation | None
    check_text: str


@cache
def _environment() -> Any:
    import jinja2

    def load(name: str) -> str:
        return resources.files("ladderkit.output").joinpath(name).read_text(encoding="utf-8")

    return jinja2.Environment(loader=jinja2.FunctionLoader(load), autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _inline(svg: str, name: str) -> str:
    """An SVG fit to stand beside others in a page: no prologue, no page-wide style, and ids of its own."""
    body = re.sub(r"<style.*?</style>|<metadata.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    body = re.sub(r' xmlns(:\w+)?="[^"]*"| xml:lang="\w+"', "", body).replace("xlink:href", "href")
    return re.sub(r'( id="|url\(#|href="#)', rf"\1{name}-", body)


def _ngspice_check(design: Design) -> tuple[Validation | None, str]:
    try:
        check = validate(design.circuit)
    except NgspiceError as error:
        return None, f"The ngspice check was not run. {error}"
    return check, studies.validation_line(check)


def parts_list(design: Design) -> tables.Table:
    """Each part once: its place, and the tolerance, Q and rating that the CSV file has for it."""
    table, bom = tables.parts_table(design, compared=tables.is_from_response(design)), bom_table(design)
    added = [heading for heading in ("Tolerance", "Q", "Voltage") if heading in bom.headings]
    entries = [dict(zip(bom.headings, row, strict=True)) for row in bom.rows]
    by_name = {name: entry for entry in entries for name in entry["References"].split()}
    rows = []
    for part, row in zip(design.parts, table.rows, strict=True):
        cells = [", ".join(dict.fromkeys(by_name[name][heading] for name, _ in part.pieces)) for heading in added]
        rows.append((*row[:4], *cells, *row[4:]))
    headings = (*table.headings[:4], *added, *table.headings[4:])
    return tables.without_empty_columns(tables.Table("Parts list", headings, rows))


def make_report(design: Design, *, ngspice: bool = True, built_html: str = "") -> Report:
    """All that a builder needs, on one page. `built_html` is the section on a measured board."""
    design.circuit  # noqa: B018 - built once, before another thread needs it
    with ThreadPoolExecutor(1) as background:  # ngspice is a process of its own, so it runs while we draw
        checking = background.submit(_ngspice_check, design) if ngspice else None
        painters: dict[str, plots.Painter] = {
            "loss": partial(plots.plot_loss, design),
            "passband": partial(plots.plot_passband, design),
            "delay": partial(plots.plot_delay, design),
        }
        study = None
        if design.mask or has_tolerances(design):
            freq = np.union1d(*(grid[:: 1 + len(grid) // 150] for grid in (overview_hz(design), passband_hz(design))))
            study = stated_study(design, freq) if design.mask else tolerance_study(design, freq_hz=freq)
            painters["spread"] = partial(plots.plot_tolerance, study)
            painters["closeup"] = partial(plots.plot_tolerance, study, close_up=True)
        images = {
            name: _inline(plots.render([paint], "svg", live_text=True).decode(), name)
            for name, paint in painters.items()
        }
        schematic = _inline(schematic_svg(design), "schematic")
        check, check_text = checking.result() if checking else (None, "The ngspice check was not run.")
    outcome = study.outcome if study else None
    html = (
        _environment()
        .get_template("report.html")
        .render(
            design=design,
            tables=tables,
            masks=masks,
            studies=studies,
            yields=yields,
            building=building,
            crystals=crystals,
            failed=falls_short(design) or overstressed(design) or (check is not None and not check.agrees),
            schematic=schematic,
            images=images,
            study=study,
            outcome=outcome,
            parts=parts_list(design),
            check=check,
            check_text=check_text,
            command=command_for(design),
            built_html=built_html,
            version=__version__,
        )
    )
    return Report(html, check, check_text)


def notebook_html(design: Design) -> str:
    template = _environment().get_template("notebook.html")
    return str(template.render(design=design, tables=tables, schematic=_inline(schematic_svg(design), "schematic")))
