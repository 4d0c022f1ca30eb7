"""A narrow preselector for a 20 m receiver: coupled resonators with adjustable coils, and why they need adjusting."""

import ladderkit as lk

spec = lk.FilterSpec(
    "bandpass",
    topology="coupled",
    passbands=[lk.Band(14e6, 14.35e6, 3)],
    stopbands=[lk.Band(None, 12.5e6, 45), lk.Band(16e6, None, 35)],
)
design = lk.design(spec, lk.PartChoice(inductor_q=200, tolerance={"C": 0.02, "L": 0.05}))
lk.write_outputs(design, "out/receiver")

print(design)
for trim in (False, True):
    outcome = lk.tolerance_study(design, trim=trim).outcome
    assert outcome is not None
    print(f"{outcome.fraction:.1%} of boards pass {'after' if trim else 'without'} trimming")
