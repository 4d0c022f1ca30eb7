"""Take a 19 kHz pilot tone out of a 600 Ω audio line, with lossy E6 chokes and pairs of E12 capacitors."""

import ladderkit as lk

spec = lk.FilterSpec(
    "bandstop",
    source_ohm=600,
    load_ohm=600,
    passbands=[lk.Band(None, 14e3, 1.0), lk.Band(26e3, 60e3, 1.5)],
    stopbands=[lk.Band(18.8e3, 19.2e3, 35)],
)
design = lk.design(spec, lk.PartChoice(capacitors="E12", inductors="E6", max_parallel=2, inductor_q=60))
lk.write_outputs(design, "out/notch")

print(design)
print(f"The notch is {design.loss_db(19e3)[0]:.1f} dB deep at 19 kHz. See out/notch/report.html")
