"""Redraw figures 5, 7, 9, 10, 11 and 14 of Chervinskiy (2019), doi:10.32603/1993-8985-2019-22-3-5-23, into out/."""

import math
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ladderkit as lk

CENTER_HZ = 1e5 / math.tau
SPEC = lk.FilterSpec(
    "bandpass", "equiripple", 5, ripple_db=0.1, center_hz=CENTER_HZ, q=10, source_ohm=100, load_ohm=51, amplifier=True
)
OMEGA_N = np.linspace(0.9, 1.1, 801)
FOLDER = Path("out/paper-figures")


def with_c1(c1: float) -> lk.Design:
    return lk.design(SPEC, lk.PartChoice(pinned={"C1": c1, "C2": 11e-9, "C3": 3.9e-6, "C4": 13e-9, "C5": 1.6e-6}))


def magnitude(design: lk.Design, omega_n: np.ndarray) -> np.ndarray:
    return np.abs(lk.ac(design.circuit, omega_n * CENTER_HZ).voltage("out"))


def whole_and_close(
    curves: dict[str, tuple[np.ndarray, np.ndarray]], x: tuple[float, float], y: tuple[float, float]
) -> Figure:
    """The paper's pairs of panels: (a) the whole response and (b) its top."""
    figure, panels = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    for ax in panels:
        for label, (omega, values) in curves.items():
            ax.plot(omega, values, label=label, linewidth=1.2)
        ax.set(xlabel="ω/ω₀", ylabel="|H|")
        ax.grid(color="#dddddd")
    panels[1].set(xlim=x, ylim=y)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def save(number: int, drawn: Figure | Axes) -> None:
    figure = drawn.get_figure(root=True)
    assert figure is not None
    figure.savefig(FOLDER / f"figure-{number}.png", dpi=110)
    plt.close(figure)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    designs = {f"C1 = {c1} µF": with_c1(c1 * 1e-6) for c1 in (2.7, 3.0, 3.3)}
    save(
        5,
        whole_and_close(
            {name: (OMEGA_N, magnitude(d, OMEGA_N)) for name, d in designs.items()}, (0.95, 1.05), (0.96, 1.04)
        ),
    )

    by_inductors, by_capacitors = (lk.retune(designs["C1 = 3.0 µF"], by=by) for by in ("inductors", "capacitors"))
    save(7, lk.plot_retuning(by_inductors, shifts=(-0.2, 0, 0.2)))
    save(9, lk.plot_retuning(by_capacitors, shifts=(-0.2, 0, 0.2)))
    save(10, lk.plot_distortion(by_capacitors, lk.plot_distortion(by_inductors)))

    shifts = {"as designed": 0.0, f"corrected, Δ = {by_inductors.best_shift:.4f}": by_inductors.best_shift}
    corrected = {
        name: (OMEGA_N, by_inductors.gain * by_inductors.tunable.magnitude(s, OMEGA_N)) for name, s in shifts.items()
    }
    save(11, whole_and_close(corrected, (0.95, 1.05), (0.98, 1.02)))

    notch = lk.design(replace(SPEC, kind="bandstop"), lk.PartChoice(capacitors="exact"))
    wide = np.linspace(0.001, 2, 4000)
    curves = {"low-pass prototype": (wide, notch.ideal.magnitude(wide)), "band-stop": (wide, magnitude(notch, wide))}
    save(14, whole_and_close(curves, (0, 2), (0.99, 1.01)))
    print(f"Wrote six figures in {FOLDER}")


if __name__ == "__main__":
    main()
