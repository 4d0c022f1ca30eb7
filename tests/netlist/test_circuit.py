import dataclasses

import networkx as nx
import numpy as np
import pytest

import ladderkit as lk
from ladderkit.netlist import check_topology

DIVIDER = [lk.VoltageSource("V1", "in", "GND", 1), lk.Resistor("R1", "In", "out", 1), lk.Resistor("R2", "out", 0, 3)]


def test_a_circuit_and_its_graph_cannot_be_changed():
    circuit = lk.Circuit([*DIVIDER, lk.Capacitor("C1", "out", "0", 1e-9)])
    assert circuit.nodes == ("in", "out")
    assert set(circuit.graph["out"]["0"]) == {"R2", "C1"}
    with pytest.raises(dataclasses.FrozenInstanceError):
        circuit.title = "other"
    with pytest.raises(nx.NetworkXError):
        circuit.graph.add_edge("a", "b")
    assert circuit.with_values({"r2": 5}).element("R2").value == 5
    assert circuit.element("R2").value == 3


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([lk.Resistor("r1", "a", "0", 1)], "Two elements are named r1"),
        ([lk.Coupling("K1", "R1", "L9", 0.5)], "K1 couples R1, which is not an inductor"),
        ([lk.CCCS("F1", "out", "0", "R1", 2)], "F1 senses R1"),
        ([lk.Resistor("R3", "a", "b", 1)], "Nodes a, b float.*R3"),
        ([lk.CurrentSource("I1", "a", "0", 1)], "Node a floats.*I1"),
        ([lk.VCVS("E1", "a", "0", "typo", "0", 2)], "Node typo floats"),
        ([lk.VCCS("G1", "a", "0", "out", "0", 2)], "Node a floats"),
        (
            [lk.VoltageSource("V2", "in", "a"), lk.Resistor("R0", "a", "0", 0)],
            "loop of voltage sources.*V1.*R0|loop.*V2.*R0",
        ),
        ([lk.VCVS("E1", "in", "0", "out", "0", 2)], "loop of voltage sources.*V1, E1"),
    ],
)
def test_faults_are_named(extra, message):
    with pytest.raises(lk.LadderkitError, match=message):
        check_topology(lk.Circuit(DIVIDER + extra))


def test_a_value_must_be_finite():
    with pytest.raises(lk.LadderkitError, match="value of C1"):
        lk.Capacitor("C1", "a", "0", float("nan"))


def test_a_node_tied_only_by_capacitors_is_fine_except_at_dc():
    circuit = lk.Circuit([DIVIDER[0], lk.Capacitor("C1", "in", "a", 1e-9), lk.Capacitor("C2", "a", "0", 3e-9)])
    assert lk.ac(circuit, 1e3).voltage("a") == pytest.approx([0.25])
    with pytest.raises(lk.LadderkitError, match="Node a floats at 0 Hz"):
        lk.ac(circuit, 0)


def test_a_node_held_by_a_transconductance_does_not_float():
    circuit = lk.Circuit([lk.CurrentSource("I1", "0", "a", 1), lk.VCCS("G1", "a", "0", "a", "0", 0.5)])
    assert lk.ac(circuit, 1).voltage("a") == pytest.approx([2])


def test_a_short_name_finds_a_part_in_a_subcircuit_only_if_unique():
    inner = [lk.Capacitor(name, "out", "0", 1e-9) for name in ("X1.C1", "X2.C1", "X2.C7")]
    circuit = lk.Circuit(DIVIDER + inner)
    assert circuit.element("c7").name == "X2.C7"
    with pytest.raises(lk.LadderkitError, match=r"X1\.C1, X2\.C1"):
        circuit.element("C1")


@pytest.mark.parametrize(
    ("sweep", "freq"),
    [
        (("lin", 3, 10, 20), [10, 15, 20]),
        (("dec", 1, 1, 400), [1, 20, 400]),
        (("oct", 1, 1, 5), [1, 2, 4]),
        (("dec", 10, 100, 110), [100]),
    ],
)
def test_sweeps_step_as_in_ngspice(sweep, freq):
    np.testing.assert_allclose(lk.Sweep(*sweep).freq_hz, freq)
