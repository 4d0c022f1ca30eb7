"""The textbook's crystal ladder for one order and band: the crystals, their places, the values and the ends."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ladderkit.netlist.values import format_value
from ladderkit.synthesis.ideal.crystals import Plan, meshes_of
from ladderkit.synthesis.ideal.ladder import Ladder
from ladderkit.synthesis.ideal.placing import best_of
from ladderkit.synthesis.ideal.realise import complete, ideal_response
from ladderkit.synthesis.request.choice import SOLD, PartChoice
from ladderkit.synthesis.request.spec import DesignError, FilterSpec
from ladderkit.synthesis.result.circuit import exact_parts
from ladderkit.synthesis.result.design import Design, SearchRecord
from ladderkit.synthesis.result.selectivity import Selectivity
from ladderkit.synthesis.studies.crystals import ideal_half_power_hz

# A mesh that is this many half-widths from its tuning is worth a capacitor: an exact one, or a standard one.
_LEAST_EXACT_PULL, _LEAST_STANDARD_PULL = 0.002, 0.02
_SAME_ENDS = 1.25  # natural ends within this factor of each other are made equal
_WIDEST_MATCH = 1000  # the ratio of resistances at which an L network has a Q of over 30, and loses much
_WIDENINGS = 6
_CLOSE_ENOUGH = 1e-3  # of the bandwidth
_CENTRE_SLACK = 0.05  # of the bandwidth: the search can make up this much


def textbook(
    request: FilterSpec, choice: PartChoice, width_hz: float, center_hz: float | None, *, rough: bool = False
) -> Design:
    """The ladder that theory gives. `request` states the order. With no `center_hz`, the crystals set the centre.

    Losses round the band's edges off. So unless `rough`, the ladder is widened until it has the ideal's 3 dB width.
    """
    fs_hz = choice.offered_crystals[0].fs_hz
    band: dict[str, Any] = {"band_hz": None, "q": None, "center_hz": center_hz or fs_hz, "bandwidth_hz": width_hz}
    spec = complete(replace(request, first="series", auto_source=False, auto_load=False, **band))
    wanted_hz = spec.frequency_map.edges_hz[0] if center_hz else None
    plan = _plan(request, spec, choice, width_hz, wanted_hz)
    lowest, highest = _lower_edges(plan, choice, width_hz)
    if wanted_hz and not lowest - _CENTRE_SLACK * width_hz <= wanted_hz <= highest:
        low, high = (format_value(round(edge + width_hz / 2), "Hz", digits=10) for edge in (lowest, highest))
        raise DesignError(
            f"At a width of {format_value(width_hz, 'Hz')} these crystals can be centred from {low} to {high}, not at "
            f"{format_value(round(center_hz or 0), 'Hz', digits=10)}. The lowest is best.\n"
            "Give the --bandwidth alone to see where the band lies, and place any mask round that."
        )
    low_hz, built_hz = max(wanted_hz or lowest, lowest), width_hz
    _check_ends(plan, low_hz, width_hz)
    middle_hz = center_hz or low_hz + width_hz / 2
    least_pull = _LEAST_EXACT_PULL if choice.source_of("C") == "exact" else _LEAST_STANDARD_PULL
    for _ in range(_WIDENINGS):
        ladder = with_round_ends(plan.ladder(low_hz, built_hz, least_pull=least_pull), request)
        placed = replace(spec, center_hz=middle_hz, q=middle_hz / width_hz)
        design = with_ladder(Design(request, placed, _plain(choice), (), 1, (), (), SearchRecord("error")), ladder)
        if rough:
            break
        (low_3db, high_3db), seen = ideal_half_power_hz(design), selectivity(design)
        shift_hz = seen.center_hz - (low_3db + high_3db) / 2
        share = (high_3db - low_3db) / (seen.width_hz(3) or high_3db - low_3db)
        if max(abs(share - 1), abs(shift_hz) / width_hz) < _CLOSE_ENOUGH:
            break
        wider_hz = built_hz * min(max(share, 0.7), 1.4)
        if not (edges := plan.lower_edges(wider_hz)):
            wider_hz, edges = built_hz, _lower_edges(plan, choice, built_hz)
        moved_hz = low_hz - shift_hz - (wider_hz - built_hz) / 2 if center_hz else edges[0]
        moved_hz = min(max(moved_hz, edges[0]), edges[1])
        middle_hz = center_hz or middle_hz + shift_hz + moved_hz - low_hz + (wider_hz - built_hz) / 2
        low_hz, built_hz = moved_hz, wider_hz
    return design


def _check_ends(plan: Plan, low_hz: float, width_hz: float) -> None:
    for name, ohms, natural in zip(("source", "load"), plan.ends, plan.natural_ohms(low_hz, width_hz), strict=True):
        if ohms and max(ohms / natural, natural / ohms) > _WIDEST_MATCH:
            raise DesignError(
                f"A {name} of {format_value(ohms, 'Ω')} is too far from this ladder's natural "
                f"{format_value(natural, 'Ω', digits=2)} for a coil and a capacitor to match. "
                f"Use --{name} auto, and a transformer or an amplifier."
            )


def _plain(choice: PartChoice) -> PartChoice:
    """The losses of a choice, without the strays and models that the search will allow for."""
    return replace(choice, models={}, stray_f=0.0, strays_f={}, inductor_srf_hz=None, capacitor_srf_hz=None)


def with_ladder(design: Design, ladder: Ladder) -> Design:
    """The same design with another ladder of exact parts, and that ladder's ends."""
    spec, parts = replace(design.spec, source_ohm=ladder.source_ohm, load_ohm=ladder.load_ohm), exact_parts(ladder)
    return replace(design, spec=spec, realisations=(ladder,), parts=parts, nearest_parts=parts)


def natural_ends(request: FilterSpec) -> list[str]:
    return [ref for ref, is_auto in (("RS", request.auto_source), ("RL", request.auto_load)) if is_auto]


def with_round_ends(ladder: Ladder, request: FilterSpec, *, equal: bool = False) -> Ladder:
    """Natural ends to three figures, and `equal` too if they nearly are. The search takes up the difference."""
    ends, natural = ladder.terminations, natural_ends(request)
    if len(natural) == 2 and (equal or max(ends.values()) < _SAME_ENDS * min(ends.values())):
        ends = dict.fromkeys(ends, math.sqrt(math.prod(ends.values())))
    return ladder.with_values({ref: float(f"{ends[ref]:.3g}") for ref in natural})


def selectivity(design: Design) -> Selectivity:
    assert design.selectivity is not None
    return design.selectivity


def _plan(request: FilterSpec, spec: FilterSpec, choice: PartChoice, width_hz: float, low_hz: float | None) -> Plan:
    ideal, offered = ideal_response(spec), choice.offered_crystals
    if choice.crystals and len(offered) < ideal.order:
        raise DesignError(
            f"Order {ideal.order} needs {ideal.order} crystals, and the set has {len(offered)}. "
            "Lower the --order, or measure more."
        )
    meshes = meshes_of(ideal)
    crystals = best_of(offered, meshes, width_hz, low_hz) if choice.crystals else offered * ideal.order
    ends = None if request.auto_source else request.source_ohm, None if request.auto_load else request.load_ohm
    return Plan(crystals, meshes, ends, choice.min_capacitor_f or SOLD["C"][0])


def _lower_edges(plan: Plan, choice: PartChoice, width_hz: float) -> tuple[float, float]:
    """Where the band's lower edge can lie. A width that the crystals cannot give is refused."""
    asked = format_value(width_hz, "Hz")
    narrowest = float(np.mean([crystal.fs_hz / crystal.q for crystal in plan.crystals]))
    if width_hz < narrowest:
        raise DesignError(
            f"These crystals lose too much to give a width of {asked}. The narrowest that they can is "
            f"{_rounded(narrowest, up=True)}, and that with a heavy loss. Use a wider band, or crystals of a higher Q."
        )
    if edges := plan.lower_edges(width_hz):
        return edges
    widest = plan.widest_hz()
    for _ in range(3 if choice.crystals and widest else 0):  # another width may favour other crystals of the set
        plan = replace(plan, crystals=best_of(choice.offered_crystals, plan.meshes, 0.99 * widest, None))
        widest = min(widest, plan.widest_hz())
    if widest <= narrowest or widest > width_hz:
        fs = [crystal.fs_hz for crystal in plan.crystals]
        raise DesignError(
            f"These crystals cannot be tuned to one band: the best {len(fs)} lie "
            f"{format_value(max(fs) - min(fs), 'Hz', digits=3)} apart. Check their fs and cp, or lower the --order."
        )
    limit = "Their holder capacitance" if plan.crystals[0].cp_f else "The smallest capacitor"
    raise DesignError(
        f"These crystals cannot give a width of {asked}. The widest that they can, with this order and response, is "
        f"{_rounded(widest, up=False)}.\n{limit} sets that limit. A Chebyshev response with more ripple allows more, "
        "and so do crystals of a higher frequency."
    )


def _rounded(width_hz: float, *, up: bool) -> str:
    """To three figures, on the side that still works."""
    step = 10 ** (math.floor(math.log10(width_hz)) - 2)
    return format_value((math.ceil if up else math.floor)(width_hz / step) * step, "Hz")
