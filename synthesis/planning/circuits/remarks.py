"""What a builder should know of a circuit's new values, and what would help if they fall short."""

import math
from collections.abc import Iterator
from functools import partial

from ladderkit.analysis.grid import lowest_point, resolving_grid
from ladderkit.netlist.errors import listing
from ladderkit.netlist.values import UNIT_OF_KIND, format_value
from ladderkit.synthesis.planning.circuits.goals import beyond_pass_band, can_gain
from ladderkit.synthesis.planning.circuits.layout import REACH, CircuitLayout
from ladderkit.synthesis.planning.circuits.values import Valleys, verdict_at
from ladderkit.synthesis.planning.circuits.varying import is_part
from ladderkit.synthesis.request.mask import PASS
from ladderkit.synthesis.result.optimised import Optimised
from ladderkit.synthesis.result.verdict import probed_db
from ladderkit.synthesis.studies.circuit_mask import CircuitMask

_PEAK_SLACK_DB = 0.1
_AT_THE_END = 0.8  # a value this share of the reach from its start may have been held back
_POOR_YIELD = 0.8


def cautions_for(result: Optimised, mask: CircuitMask, layout: CircuitLayout) -> Iterator[str]:
    yield from _peaks(result, mask)
    for change in result.changes:
        if change.follows and not change.components and is_part(result.circuit.element(change.name)):
            offered = layout.catalogue.values_of(change.kind)
            if offered and not any(math.isclose(change.after, value) for value in offered):
                value = format_value(change.after, UNIT_OF_KIND[change.kind], digits=5)
                yield (
                    f"{change.name} shares a .param with {change.follows}, and comes to {value}, which is not on "
                    "offer. To have it chosen too, give it a value of its own in the deck."
                )
    ratios = {change.name: change.after / change.before for change in result.changes if not change.follows}
    far = [name for name, ratio in ratios.items() if max(ratio, 1 / ratio) >= _AT_THE_END * REACH]
    if far and not result.mask.met:
        yield (
            f"The search goes no further than {REACH:g} times from the deck's values, and that is where it left "
            f"{listing(far)}. Optimise the result again, or see whether the circuit does as well without."
        )
    if result.mask.met and result.outcome.fraction < _POOR_YIELD and layout.catalogue.choice.objective != "yield":
        yield "The values were chosen for the widest margin, and many boards fail. Try --objective yield."


def _peaks(result: Optimised, mask: CircuitMask) -> Iterator[str]:
    circuit, seen = mask.path.circuit.with_values(result.values), set()
    for check, probe in zip(mask.checks, mask.probes, strict=True):
        if check.sort != PASS or probe in seen or not can_gain(mask, probe):
            continue
        edges = [check.low_hz, check.high_hz, *beyond_pass_band(check, mask, 1).tolist()]
        grid = resolving_grid(circuit, min(edges), max(edges))
        _, least_db = lowest_point(partial(probed_db, circuit, probe=probe), grid)
        if -least_db > check.limit_db + _PEAK_SLACK_DB:
            seen.add(probe)
            yield (
                f"The output of the band {check.band} rises {-least_db:.2f} dB above the level that loss is counted "
                "from. If the circuit is meant to have gain, state it with --gain, and the mask counts down from there."
            )


def advice_for(result: Optimised, mask: CircuitMask, layout: CircuitLayout, valleys: Valleys) -> Iterator[str]:
    choice = layout.catalogue.choice
    kinds = {change.kind for change in result.changes if change.origin not in ("", "exact")}
    finer = ["a finer series or more stock", *(["--max-parallel 2"] if choice.max_parallel == 1 else [])]
    if not result.mask.met:
        margin_db = verdict_at(layout, mask, valleys.roots.batch).margin_db
        if margin_db > 0 and kinds:
            yield f"Exact values would meet it by {margin_db:.2g} dB. Try {' or '.join(finer)}."
        else:
            yield (
                "No values were found that meet it, not even exact ones. Ease the mask, vary more parts, "
                "or add some to the circuit."
            )
    elif result.outcome.fraction < (choice.min_yield or 0):
        yield f"Tighter tolerances would help most{'; or try ' + ' or '.join(finer) if kinds else ''}."
