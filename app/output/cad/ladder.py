"""Follow two rails from the source to the load, and sort the devices into the arms along and between them."""

from dataclasses import dataclass

from ladderkit.netlist.elements import GROUND
from ladderkit.output.cad.devices import Device

Rails = tuple[str, str]  # the upper rail's node and the lower's
Stage = list[Device]  # devices in parallel


@dataclass(frozen=True)
class Shunt:
    """One stage between the rails, or two in series from the upper rail down."""

    stages: list[Stage]


@dataclass(frozen=True)
class Series:
    """A stage in each rail. An unbalanced ladder has none in its lower rail, which is ground."""

    upper: Stage
    lower: Stage


def sections_of(devices: list[Device]) -> tuple[list[Shunt | Series], list[Device]]:
    """The ladder from its source on, and the devices that are not part of it, such as strays."""
    two_pin = [device for device in devices if device.kind != "E"]
    left = [device for device in two_pin if not device.is_only_simulated]
    rails = next(device for device in left if device.kind == "V").nodes
    outputs = {"out", *(node for device in devices if device.kind == "E" for node in device.nodes)}
    sections: list[Shunt | Series] = []
    while True:
        shunts = _shunts(left, rails, outputs)
        placed = [device for shunt in shunts for stage in shunt.stages for device in stage]
        left = [device for device in left if device not in placed]
        upper, lower = (_onward(left, node) for node in rails)
        sections += shunts
        if not upper and not lower:
            return sections, left + [device for device in two_pin if device.is_only_simulated]
        sections.append(Series(upper, lower))
        left = [device for device in left if device not in upper + lower]
        rails = (beyond(upper, rails[0]), beyond(lower, rails[1]))


def beyond(stage: Stage, node: str) -> str:
    """The node at the far end of a stage, which may be empty."""
    return stage[0].other_end(node) if stage else node


def _between(devices: list[Device], one: str, other: str) -> Stage:
    return [device for device in devices if set(device.nodes) == {one, other}]


def _shunts(devices: list[Device], rails: Rails, outputs: set[str]) -> list[Shunt]:
    """The arms between two nodes, in the order of the deck: single devices, and series resonators."""
    top, bottom = rails
    arms = [Shunt([[device]]) for device in _between(devices, top, bottom)]
    for middle in dict.fromkeys(device.other_end(top) for device in devices if top in device.nodes):
        upper, lower = _between(devices, top, middle), _between(devices, middle, bottom)
        leads_nowhere_else = len(upper) + len(lower) == sum(middle in device.nodes for device in devices)
        if lower and leads_nowhere_else and middle not in outputs:
            arms.append(Shunt([upper, lower]))
    return sorted(arms, key=lambda arm: devices.index(arm.stages[0][0]))


def _onward(devices: list[Device], node: str) -> Stage:
    """The stage that carries a rail on from a node."""
    first = next((device for device in devices if node in device.nodes), None)
    return _between(devices, *first.nodes) if first and node != GROUND else []
