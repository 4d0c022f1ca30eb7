import math
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ladderkit as lk
from ladderkit.netlist.reader.numbers import parse_number
from ladderkit.netlist.writer import spice_value
from support import needs_ngspice, ngspice, random_circuit


@pytest.mark.parametrize("seed", range(10))
def test_write_then_read_gives_the_same_circuit(read, seed):
    circuit = random_circuit(seed)
    assert read(lk.to_spice(circuit), title="") == circuit


def test_nested_subcircuits_keep_their_names(read):
    circuit = read(
        ".subckt pad a b\nR1 a m 1\nVS m b 0\nF1 b 0 VS 0.5\n.ends\n.subckt two a b\nX1 a m pad\nX2 m b pad\n.ends\n"
        "V1 /in 0 AC 1\nXA /in out+ two\nR1 out+ 0 50\n.ac oct 3 1 8"
    )
    again = read(lk.to_spice(circuit), title="")
    assert (again, again.sweep, again.title) == (circuit, circuit.sweep, "a test")
    assert again.element("XA.X2.F1").control == "XA.X2.VS"


def test_a_design_is_a_subcircuit_on_a_bench_with_spices_suffixes(paper):
    lines = lk.to_spice(paper.circuit).splitlines()
    assert {".subckt FILTER fin fout", "C1 fin 0 3u", "V1 in 0 DC 0 AC 1", "RS in fin 100", "RL fout 0 51"} <= set(
        lines
    )
    assert all(re.fullmatch(r"[.\d]+[pnum]?", line.split()[-1]) for line in lines if line[0] in "RLCE")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (8.2e-11, "82p"),
        (1e-7, "100n"),
        (0.01, "10m"),
        (0.47, "0.47"),
        (50, "50"),
        (4700, "4.7k"),
        (1e6, "1Meg"),
        (-2.2e9, "-2.2G"),
        (4e-13, "400f"),
        (1.927751165793592e-07, "192.7751165793592n"),
        (1e-20, "1e-20"),
    ],
)
def test_a_value_has_its_suffix_and_all_its_digits(value, text):
    assert f"R1 a 0 {text}\n" in lk.to_spice(lk.Circuit([lk.Resistor("R1", "a", "0", value)]))


@given(st.floats(1e-18, 1e16))
def test_a_value_reads_back_as_the_same_float(value):
    assert parse_number(spice_value(value), pytest.fail) == value


@needs_ngspice
def test_ngspice_reads_mega_and_milli_as_we_mean_them():
    elements = [
        lk.VoltageSource("V1", "in", "0", 1),
        lk.Resistor("R1", "in", "out", 2e6),
        lk.Inductor("L1", "out", "0", 2e-3),
    ]
    assert ngspice(lk.to_spice(lk.Circuit(elements)), [1e9 / math.tau]) == pytest.approx([0.5 + 0.5j], rel=1e-12)


@needs_ngspice
def test_the_deck_runs_as_it_is(paper, here):
    (here / "filter.cir").write_text(lk.to_spice(paper.circuit))
    done = subprocess.run(["ngspice", "-b", "filter.cir"], capture_output=True, text=True, check=True)
    assert "No. of Data Rows : 401" in done.stdout
    assert not re.search("(?i)warning|error", done.stdout + done.stderr)


@needs_ngspice
def test_users_text_stays_text_and_awkward_names_stay_apart():
    elements = [
        lk.VoltageSource("drive", "a b", "0", 1),
        lk.Resistor("top\n.end", "a b", "a;b", 1),
        lk.Resistor("top;.end", "a;b", "µ", 0),
        lk.Resistor("R3", "µ", "out", 1),
        lk.Resistor("R4", "out", "0", 2),
    ]
    deck = lk.to_spice(lk.Circuit(elements, title="#error 50 Ω\n.control\\\\", notes=["x\n.include other\r*# quit"]))
    assert deck.isascii()
    assert [line for line in deck.splitlines() if line.startswith((".", "*#"))] == [".end"]
    assert "error" not in deck
    assert ngspice(deck, [1]) == pytest.approx([0.5], rel=1e-12)  # the short is not ngspice's 1 mΩ
