"""From a specification to a finished design."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ladderkit.netlist.errors import InputError
from ladderkit.netlist.values import format_value
from ladderkit.synthesis.attempt import Attempt, Progress, holds_shape, objective_of, realise_with
from ladderkit.synthesis.choice import PartChoice
from ladderkit.synthesis.mask import PASS
from ladderkit.synthesis.planner import Planner, margin_of
from ladderkit.synthesis.remarks import notes_for, warnings_for
from ladderkit.synthesis.result import Design
from ladderkit.synthesis.spec import FilterSpec


def design(spec: FilterSpec, choice: PartChoice | None = None, *, progress: Progress | None = None) -> Design:
    """Design a filter and choose its parts. The same arguments always give the same design.

    If no design meets the mask, the closest is returned, with `mask.met` false and `advice` on what would help.
    `progress` is called with a label and the share done. Ctrl-C returns the best design so far.
    """
    choice = PartChoice() if choice is None else choice
    if not isinstance(spec, FilterSpec) or not isinstance(choice, PartChoice):
        raise InputError("`design` takes a FilterSpec and, optionally, a PartChoice.")
    report = progress or (lambda label, share: None)
    objective_of(spec, choice)
    work = Planner(spec, choice, report) if spec.has_mask else Attempt(spec, realise_with(spec, choice), choice)
    try:
        result = work.run() if isinstance(work, Planner) else work.solve(report)
        if isinstance(work, Planner) and result.mask and not result.mask.met:
            report("Looking for what would help", 0.0)
            result = _annotated(result, advice=tuple(_advice(result, work.conceivable_db, report)))
    except KeyboardInterrupt:
        partial = work.so_far()
        if partial is None:
            raise
        result = _annotated(partial, search=replace(partial.search, proof="", interrupted=True))
    _check_measured_band(result)
    return _annotated(result, notes=(*result.notes, *notes_for(result)), warnings=tuple(warnings_for(result)))


def _annotated(result: Design, **remarks: Any) -> Design:
    """A copy with other remarks, which keeps the figures already worked out."""
    copy = replace(result, **remarks)
    vars(copy).update({name: value for name, value in vars(result).items() if name not in (*remarks, "nearest")})
    return copy


def _check_measured_band(result: Design) -> None:
    """A measured model must at least cover the band edges; analysis refuses by name if it does not."""
    if result.passive_circuit.measured and result.mask is None:
        result.loss_db(result.spec.frequency_map.edges_hz)


def _advice(failed: Design, conceivable_db: float, progress: Progress) -> Iterator[str]:
    """Changes that would meet the mask, each tried first with parts of any value."""
    request, choice = failed.request, failed.choice
    assert failed.mask is not None

    def order_that_works(spec: FilterSpec, parts: PartChoice) -> int | None:
        try:
            return next((order for order, _ in Planner(spec, parts, progress).promising()), None)
        except InputError:
            return None

    if conceivable_db >= 0:
        finer = ["--method search"] if choice.method == "nearest" else []
        finer += ["--max-parallel 2"] if choice.max_parallel == 1 else []
        finer += ["--inductors exact"] if choice.source_of("L") != "exact" else []
        finer += [
            "more values in the stock list" if choice.source_of("C") == "stock" else "a finer series (--capacitors E96)"
        ]
        yield f"Parts of any value would meet the mask by {conceivable_db:.2f} dB. Try {' or '.join(finer)}."
    else:
        yield from _mismatch_advice(failed)
        if request.order and request.stopbands:
            higher = order_that_works(replace(request, order=None), choice)
            if higher and higher != request.order:
                yield f"Order {higher} can meet the mask: use --order {higher}, or leave --order open."
        loose = replace(request, response=None, ripple_db=None, attenuation_db=None, edge=None, first=None)
        if request.passbands and request.stopbands:
            loose = replace(loose, cutoff_hz=None, band_hz=None, center_hz=None, bandwidth_hz=None, q=None)
        if loose != request and order_that_works(replace(loose, order=failed.order), choice):
            what = "the response, its ripple and its edges" if holds_shape(request) else "--response and --first"
            yield f"Another response meets it at order {failed.order}: leave {what} open."
        if choice.inductor_q or choice.capacitor_q:
            for factor in (2, 5, 20):
                better = {
                    name: getattr(choice, name) * factor
                    for name in ("inductor_q", "capacitor_q")
                    if getattr(choice, name)
                }
                if order := order_that_works(request, replace(choice, **better)):
                    flags = " ".join(f"--{name.replace('_', '-')} {q:g}" for name, q in better.items())
                    yield f"Losses are the limit: parts with {flags} can meet it at order {order}."
                    break
    worst = failed.mask.worst
    verb = "allow" if worst.check.sort == PASS else "ask for only"
    yield (
        f"This design passes if you ease each limit by {-margin_of(failed) + 0.005:.2f} dB. The worst is the "
        f"{worst.check.sort} band {worst.check.band}: {verb} {worst.worst_db - 0.005 * worst.check.sign:.2f} dB at "
        f"{format_value(worst.worst_hz, 'Hz')}, or move that edge."
    )


def _mismatch_advice(failed: Design) -> Iterator[str]:
    spec = failed.spec
    flat = spec.mismatch_db
    if spec.topology == "ladder" and not spec.amplifier and any(band.loss_db < flat for band in spec.passbands):
        yield f"The unequal terminations alone lose {flat:.2f} dB in a plain ladder. Allow that, or use --amplifier."
