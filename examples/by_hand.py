"""A circuit that is not a ladder: a twin-T notch with a buffer, built by hand, solved, and written as a deck."""

import math

import ladderkit as lk

R, C = 10e3, 15e-9
circuit = lk.Circuit(
    [
        lk.VoltageSource("V1", "in", "0", ac=1),
        lk.Resistor("R1", "in", "a", R),
        lk.Resistor("R2", "a", "b", R),
        lk.Capacitor("C3", "a", "0", 2 * C),
        lk.Capacitor("C1", "in", "c", C),
        lk.Capacitor("C2", "c", "b", C),
        lk.Resistor("R3", "c", "0", R / 2),
        lk.VCVS("E1", "out", "0", "b", "0", 1),
    ],
    title="Twin-T notch",
    sweep=lk.Sweep("dec", 20, 10, 100e3),
)

print(f"The notch is at {abs(lk.transfer_function(circuit).zeros[-1]) / math.tau:.1f} Hz")
runs = lk.monte_carlo(circuit, [1 / (math.tau * R * C)], nodes=["out"], tolerance={"R": 0.01, "C": 0.05})
print(
    f"The shallowest of {runs.samples} boards is {-20 * math.log10(abs(runs.voltage('out')).max()):.1f} dB deep there"
)
print(lk.to_spice(circuit))
