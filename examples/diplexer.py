"""A diplexer that splits 1 to 4 MHz from 14 to 30 MHz, made of two singly terminated ladders.

A low-pass and a high-pass Butterworth, each designed for a stiff source, have input admittances that add up to a
constant. So joined at their inputs they match the source at every frequency. Standard values are then chosen for both
at once.
"""

import ladderkit as lk

CROSSOVER_HZ, OHMS = 7.5e6, 50
LOW, HIGH = (1e6, 4e6), (14e6, 30e6)


def arm(kind: str, output: str) -> list[lk.Inductor | lk.Capacitor]:
    """One ladder with exact values, from the node `common` to its output."""
    spec = lk.FilterSpec(kind, "butterworth", 5, cutoff_hz=CROSSOVER_HZ, source_ohm=0, load_ohm=OHMS)
    ladder = lk.synthesis.realisations(spec)[0]
    parts, node = [], "common"
    for k, branch in enumerate(ladder.branches, 1):
        far = "0" if branch.position == "shunt" else output if k == len(ladder.branches) else f"{output}{k}"
        make, value = (lk.Inductor, branch.inductor_h) if branch.inductor_h else (lk.Capacitor, branch.capacitor_f)
        parts.append(make(f"{make.letter}{k}_{output}", node, far, value))
        node = node if far == "0" else far
    return parts


result = lk.optimise(
    lk.Circuit([*arm("lowpass", "low"), *arm("highpass", "high")], title="Diplexer"),
    "L*,C*",
    lk.PartChoice(capacitors="E24", inductors="E12", min_yield=0.95),
    ports=[lk.Port(node, z0_ohm=OHMS) for node in ("common", "low", "high")],
    passbands=[lk.PortBand(*LOW, 0.2, port=2), lk.PortBand(*HIGH, 0.2, port=3)],
    stopbands=[lk.PortBand(*HIGH, 35, port=2), lk.PortBand(*LOW, 35, port=3)],
    return_loss_db=20,
)

for change in result.changes:
    before, after = (
        lk.netlist.format_value(value, {"L": "H", "C": "F"}[change.kind]) for value in (change.before, change.after)
    )
    print(f"{change.name:8} {before:>10} → {after}")
reflection = 10 ** (-min(band.worst_db for band in result.mask.bands if band.check.sort == "return loss") / 20)
print(f"SWR {(1 + reflection) / (1 - reflection):.2f} at worst; {result.outcome.fraction:.1%} of boards pass")
print(f"Meets the mask: {result.mask.met}")
