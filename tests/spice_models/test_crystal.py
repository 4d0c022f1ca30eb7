"""One crystal: its typed figures, its elements, and the fit to its sweep."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

import ladderkit as lk
from support import needs_ngspice, ngspice

FS, LM, CP, RM = 4913570.0, 0.0697, 3.66e-12, 14.35
CM = 1 / ((math.tau * FS) ** 2 * LM)
PAST_PARALLEL = np.linspace(FS - 2e3, FS + 12e3, 801)


def read(text):
    return lk.PartChoice(crystal=text).crystal


def impedance(freq_hz, fs=FS, lm=LM, cp=CP, rm=RM):
    s = 2j * math.pi * freq_hz
    return 1 / (1 / (rm + s * lm + (math.tau * fs) ** 2 * lm / s) + s * cp)


def write_sweep(path, freq_hz, z, fixture, *, z0=50.0, noise=0.0, delay_s=0.0, forward_only=False):
    """The textbook S-parameters of an impedance in a fixture, as an analyser would save them."""
    s11, s21 = {
        "series": (z / (z + 2 * z0), 2 * z0 / (z + 2 * z0)),
        "shunt": (-z0 / (2 * z + z0), 2 * z / (2 * z + z0)),
        "one-port": ((z - z0) / (z + z0), None),
    }[fixture]
    rng, turn = np.random.default_rng(1), np.exp(-2j * math.pi * freq_hz * delay_s)
    entries = [s11] if s21 is None else [s11, s21] if forward_only else [s11, s21, s21, s11]
    entries = [s * turn + noise * (rng.normal(size=len(s)) + 1j * rng.normal(size=len(s))) for s in entries]
    entries += [0 * s11] * 2 * forward_only
    columns = [freq_hz, *(part for s in entries for part in (s.real, s.imag))]
    np.savetxt(path, np.column_stack(columns), header=f"Hz S RI R {z0}", fmt="%.12g")
    return str(path)


@pytest.mark.parametrize(
    "text",
    [
        "fs=4913570,lm=69.7m,cp=3.66p,rm=14.35",
        "fs=4.91357MHz, Lm=69.7mH, Cp=3.66pF, Rm=14.35ohm",
        "FS=4913.57k CM=15.0527f C0=3p66 Q=149953",
        "fs=4913570;lm=69,7m;cp=3,66p;esr=14,35",
        "rm=14.35,q=150k,cm=15fF,lm=69.7m,cp=3.66p,fs=4913570",
    ],
)
def test_a_crystal_reads_the_same_however_it_is_typed(text):
    crystal = read(text)
    assert crystal.fs_hz == pytest.approx(FS, abs=1e-6)
    assert (crystal.lm_h, crystal.cp_f, crystal.rm_ohm) == pytest.approx((LM, CP, RM), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("lm=69.7m,cp=3.66p", "needs its series resonance"),
        ("fs=4913570,cp=3.66p", "lm or capacitance cm"),
        ("fs=4.91357,lm=69.7m", "fs must be from 10 kHz"),
        ("fs=4913570,lm=69.7,cp=3.66p", "Check their units"),
        ("fs=4913570,lm=69.7u,cp=3.66p", "Check their units"),
        ("fs=4913570,lm=69.7m,cp=3.66", "cp must be from"),
        ("fs=4913570,lm=69.7m,rm=-1", "rm must be from"),
        ("fs=4913570,lm=69.7m,cm=20f", "Give one of them"),
        ("fs=4913570,lm=69.7m,rm=14,q=50k", "Give one of them"),
        ("fs=4913570,fs=5M,lm=69.7m", "given twice"),
        ("fs=4913570,lm=69.7m,size=3", "Cannot read 'size=3'"),
        ("set.csv", "use --crystals"),
        ("", "Give its figures"),
    ],
)
def test_figures_that_no_crystal_has_are_refused(text, said):
    with pytest.raises(lk.LadderkitError, match=said):
        read(text)


@needs_ngspice
@pytest.mark.parametrize(("cp", "rm"), [(CP, RM), (0, RM), (CP, 0)])
def test_a_crystals_elements_and_its_admittance_agree_in_ngspice(cp, rm):
    crystal, freq = lk.Crystal(FS, LM, cp, rm), FS + np.array([-5e3, -3, 40, 10e3])
    bench = [lk.VoltageSource("V1", "in", "0", 1.0), lk.Resistor("RL", "out", "0", 50)]
    found = ngspice(lk.to_spice(lk.Circuit([*bench, *crystal.placed("Y1", "in", "out")])), freq)
    assert found == pytest.approx(50 / (50 + impedance(freq, cp=cp, rm=rm)), rel=1e-6)
    assert 1 / crystal.admittance(freq) == pytest.approx(impedance(freq, cp=cp, rm=rm), rel=1e-6)


@pytest.mark.parametrize(
    ("fixture", "freq", "how"),
    [
        ("series", PAST_PARALLEL, {}),
        ("series", PAST_PARALLEL, {"noise": 2e-4, "forward_only": True}),
        ("series", PAST_PARALLEL, {"noise": 2e-4, "delay_s": 3e-9}),
        ("series", PAST_PARALLEL, {"z0": 12.5, "noise": 1e-5}),
        ("series", np.linspace(FS - 2e3, FS + 12e3, 101), {"noise": 1e-5}),
        ("series", np.linspace(FS - 1e3, FS + 1e3, 201), {"noise": 1e-4}),
        ("series", np.linspace(FS - 2e5, FS + 2e5, 4001), {"noise": 1e-5}),
        ("shunt", PAST_PARALLEL, {"noise": 1e-5}),
        ("one-port", PAST_PARALLEL, {"noise": 1e-5}),
    ],
)
def test_a_sweep_gives_the_crystal_that_made_it(fixture, freq, how, tmp_path):
    file = tmp_path / ("x.s1p" if fixture == "one-port" else "x.s2p")
    with (
        nullcontext() if fixture == "series" else pytest.warns(lk.LadderkitWarning, match="as good as the calibration")
    ):
        crystal = read(write_sweep(file, freq, impedance(freq), fixture, **how))
    assert crystal.fs_hz == pytest.approx(FS, abs=0.5)
    assert (crystal.lm_h, crystal.rm_ohm) == pytest.approx((LM, RM), rel=0.005)
    assert crystal.cp_f == pytest.approx(CP, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_any_ordinary_crystal_is_fitted_through_noise(seed, tmp_path):
    rng = np.random.default_rng(seed)
    fs, cm, cp, q = rng.uniform(2e6, 25e6), rng.uniform(8e-15, 28e-15), rng.uniform(2e-12, 6e-12), rng.uniform(3e4, 2e5)
    lm = 1 / ((math.tau * fs) ** 2 * cm)
    rm, freq = math.tau * fs * lm / q, fs * (1 + cm / cp * np.linspace(-0.15, 0.6, 601))
    crystal = read(write_sweep(tmp_path / "x.s2p", freq, impedance(freq, fs, lm, cp, rm), "series", noise=5e-4))
    assert crystal.fs_hz == pytest.approx(fs, rel=2e-7)
    assert (crystal.lm_h, crystal.cp_f, crystal.rm_ohm) == pytest.approx((lm, cp, rm), rel=0.04)


def test_a_spurious_resonance_does_not_move_the_fit(tmp_path):
    freq = np.linspace(FS - 3e3, FS + 40e3, 4001)
    z = 1 / (1 / impedance(freq) + 1 / impedance(freq, FS + 30e3, 20 * LM, 0, 150))
    crystal = read(write_sweep(tmp_path / "x.s2p", freq, z, "series"))
    assert crystal.fs_hz == pytest.approx(FS, abs=1)
    assert (crystal.lm_h, crystal.cp_f, crystal.rm_ohm) == pytest.approx((LM, CP, RM), rel=0.03)


def test_a_holder_that_the_sweep_does_not_show_can_be_stated(tmp_path):
    freq = np.linspace(FS - 100, FS + 100, 41)
    file = write_sweep(tmp_path / "x.s2p", freq, impedance(freq), "shunt", noise=3e-3)
    with pytest.raises(lk.LadderkitError, match=r"x\.s2p,cp=3\.7p"):
        read(file)
    crystal = read(f"{file}:shunt,cp=3.66p")
    assert (crystal.cp_f, crystal.lm_h) == (CP, pytest.approx(LM, rel=0.02))


@pytest.mark.parametrize(
    ("freq", "z", "said"),
    [
        (PAST_PARALLEL, 1 / (2j * math.pi * PAST_PARALLEL * 100e-12), "no crystal's series resonance"),
        (PAST_PARALLEL + 5e3, impedance(PAST_PARALLEL + 5e3), "no crystal's series resonance"),
        (np.linspace(1e6, 30e6, 101), impedance(np.linspace(1e6, 30e6, 101)), "Sweep from about 1 kHz under"),
        (PAST_PARALLEL[::200], impedance(PAST_PARALLEL[::200]), "only 5 points"),
    ],
)
def test_a_sweep_that_shows_no_crystal_is_refused(freq, z, said, tmp_path):
    with pytest.raises(lk.LadderkitError, match=said):
        read(write_sweep(tmp_path / "x.s2p", freq, z, "series", noise=1e-4))
