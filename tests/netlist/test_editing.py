"""Changing values in a user's deck, and nothing else."""

import pytest

import ladderkit as lk
from ladderkit.netlist.editing import Deck
from support import ENCODINGS

BENCH = "V1 in 0 ac 1\nR0 in a 50\n"


def edited(here, text, part, *made_of, save=str.encode):
    (here / "deck.cir").write_bytes(save(f"title\n{BENCH}{text}"))
    deck = Deck("deck.cir")
    (knob,), stuck = deck.knobs([deck.circuit.element(part).name], [], ["R0"])
    assert not stuck
    return knob, *deck.edited([(knob, made_of)])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("C1 a 0 100p ; was 100p", "C1 a 0 82p ; was 100p"),
        ("  c1\ta\t0\t100pF  ic=0", "  c1\ta\t0\t82pF  ic=0"),
        ("C1 a 0\n* 100p is a guess\n+ 1e-10", "C1 a 0\n* 100p is a guess\n+ 82p"),
        ("C1 (a 0) 0n1 Rser=0.1", "C1 (a 0) 82p Rser=0.1"),
        ("C1 a 0 C = 100p", "C1 a 0 C = 82p"),
        ("C1 a 0 cmod 100p\n.model cmod c", "C1 a 0 cmod 82p\n.model cmod c"),
        ("C1 a 0 100 scale=1p", "C1 a 0 82 scale=1p"),
        ("C1 a 0 {60p +\n+ 40p} $ a pair", "C1 a 0 82p\n+  $ a pair"),
        (".param x=1 cx = 100p y=2\nC1 a 0 {cx}", ".param x=1 cx = 82p y=2\nC1 a 0 {cx}"),
        (".param cx 100p\nC1 a 0 'cx'", ".param cx 82p\nC1 a 0 'cx'"),
        (".param cx=1p\n.param cx=100p\nC1 a 0 cx", ".param cx=1p\n.param cx=82p\nC1 a 0 cx"),
        (".param a=100p b={a}\nC1 a 0 {b}", ".param a=82p b={a}\nC1 a 0 {b}"),
        (".param pf=100\nC1 a 0 {pf*1p}", ".param pf=82\nC1 a 0 {pf*1p}"),
        (".param k=2 cx=200p\nC1 a 0 {cx/k}", ".param k=2 cx=164p\nC1 a 0 {cx/k}"),
        (".param w=1e8 cx = 1 / (w*100) z=1\nC1 a 0 {cx}", ".param w=1e8 cx = 82p z=1\nC1 a 0 {cx}"),
    ],
)
def test_only_the_number_that_sets_a_part_changes(before, after, here):
    _, text, circuit = edited(here, f"{before}\n.end\n", "C1", 82e-12)
    assert text.decode() == f"title\n{BENCH}{after}\n.end\n"
    assert circuit.element("C1").value == pytest.approx(82e-12, rel=1e-12)


@pytest.mark.parametrize("save", ENCODINGS.values(), ids=ENCODINGS)
def test_a_deck_is_saved_as_it_came(save, here):
    text = "* 5 µH, ±5 %\nL1 a b 4.7µ ; ½ turn\nC1 b 0 {}\n"
    _, data, _ = edited(here, text.format("100p"), "C1", 82e-12, save=save)
    assert data.replace(b"82p", b"82P") == save(f"title\n{BENCH}{text.format('82p')}").replace(b"82p", b"82P")


def test_an_instances_own_argument_changes_and_not_the_default(here):
    text = ".subckt s p params: c=1n\nC1 p 0 {{c}}\n.ends\nX1 a s c={}\nX2 a s\n"
    knob, data, _ = edited(here, text.format("1n"), "X1.C1", 2.2e-9)
    assert data.decode().endswith(text.format("2.2n"))
    assert knob.powers == {"X1.C1": 1}


def test_what_shares_a_parameter_follows_it_by_its_own_power(here):
    text = ".param cx=100p\nC1 a 0 {cx}\nC2 a b {2*cx}\nL1 b 0 {1e-16/cx} Rser={1e-10/cx}\n"
    knob, _, circuit = edited(here, text, "C1", 50e-12)
    assert knob.powers == {"C1": 1, "C2": 1, "L1": -1, "RL1__rser": -1}
    assert circuit.element("L1").value == pytest.approx(2e-6)


@pytest.mark.parametrize(("line", "written", "value"), [("C1", "{1n+3n}", 4e-9), ("L1", "{1n*3n/(1n+3n)}", 0.75e-9)])
def test_a_pair_is_written_as_its_two_parts(line, written, value, here):
    _, data, circuit = edited(here, f"{line} a 0 2n\n", line, 1e-9, 3e-9)
    assert data.decode().endswith(f" a 0 {written}\n")
    assert circuit.element(line).value == pytest.approx(value, rel=1e-12)


def test_a_megohm_is_not_written_as_a_milliohm(here):
    assert edited(here, "R1 a 0 470k\n", "R1", 1.5e6)[2].element("R1").value == 1.5e6


def test_a_sum_of_a_parameter_is_refused_by_name(here):
    with pytest.raises(lk.LadderkitError, match="C2 depends on cx, but not as a plain multiple"):
        edited(here, ".param cx=100p\nC1 a 0 {cx}\nC2 a 0 {cx+5p}\n", "C1", 1e-9)
