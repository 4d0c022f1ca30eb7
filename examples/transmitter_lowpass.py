"""A harmonic filter for a 40 m transmitter, from 5 % parts, chosen so that nearly every board passes."""

import ladderkit as lk

spec = lk.FilterSpec(
    "lowpass",
    response="chebyshev",
    order=7,
    first="shunt",
    passbands=[lk.Band(7e6, 7.3e6, 0.6)],
    stopbands=[lk.Band(14e6, 21e6, 43), lk.Band(21e6, 30e6, 50)],
)
parts = lk.PartChoice(
    inductors="E12", inductor_q=80, q_at_hz=7.15e6, objective="yield", tolerance={"C": 0.05, "L": 0.05}
)
design = lk.design(spec, parts)
lk.write_outputs(design, "out/transmitter")

outcome = lk.tolerance_study(design).outcome
assert outcome is not None
print(design)
print(f"{outcome.fraction:.1%} of boards pass. See out/transmitter/report.html")
