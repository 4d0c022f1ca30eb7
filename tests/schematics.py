"""Rebuild the netlist of a KiCad or LTspice file from its geometry, with parsers that owe nothing to ladderkit."""

import math
import re
from dataclasses import dataclass

import networkx as nx
import sexpdata
from spicelib import AscEditor
from spicelib.editor.base_schematic import TextTypeEnum

# The prefix of each of LTspice's own symbols, and its pins in netlist order, as in the .asy files that it ships.
LTSPICE_SYMBOLS = {
    "res": ("R", [(16, 16), (16, 96)]),
    "ind": ("L", [(16, 16), (16, 96)]),
    "cap": ("C", [(16, 0), (16, 64)]),
    "Misc/xtal": ("C", [(16, 0), (16, 64)]),
    "voltage": ("V", [(0, 16), (0, 96)]),
    "e": ("E", [(0, 16), (0, 96), (-48, 32), (-48, 80)]),
}


@dataclass
class Symbol:
    nets: list[str]
    fields: dict[str, str]


def nets(wires, labels, pins):
    """The net at each pin. A wire joins all that ends on it, and labels of one name are joined. Nothing may dangle."""
    graph, ends = nx.Graph(), [*(end for wire in wires for end in wire), *pins, *(at for at, _ in labels)]
    graph.add_nodes_from(ends)
    graph.add_edges_from(labels)
    touches = dict.fromkeys(ends, 0)
    for (x1, y1), (x2, y2) in wires:
        assert (x1 == x2) != (y1 == y2)
        for x, y in touches:
            if min(x1, x2) <= x <= max(x1, x2) and min(y1, y2) <= y <= max(y1, y2):
                graph.add_edge((x1, y1), (x, y))
    assert all(ends.count(point) > 1 for point in ends)
    found = {}
    for number, group in enumerate(nx.connected_components(graph)):
        (name,) = [one for one in group if isinstance(one, str)] or [f"net{number}"]
        found |= dict.fromkeys(group, name)
    return found


def _all(tree, head):
    return [item for item in tree if isinstance(item, list) and item and str(item[0]) == head]


def _one(tree, head):
    (item,) = _all(tree, head)
    return item[1:]


def _on_grid(x, y):
    steps = (x / 1.27, y / 1.27)
    assert all(abs(step - round(step)) < 1e-6 for step in steps)
    return tuple(map(round, steps))


def read_kicad(path):
    """Each symbol by its reference, with its pins' places taken from the file's own library; and the free texts."""
    tree = sexpdata.loads(path.read_text(encoding="utf-8"))
    library = {symbol[1]: symbol for symbol in _all(_one(tree, "lib_symbols"), "symbol")}
    wires = [[_on_grid(*xy[1:]) for xy in _one(wire, "pts")] for wire in _all(tree, "wire")]
    labels = [(_on_grid(*_one(label, "at")[:2]), label[1]) for label in _all(tree, "label")]
    placed = []
    for symbol in _all(tree, "symbol"):
        drawn, (x, y, degrees) = library[_one(symbol, "lib_id")[0]], _one(symbol, "at")
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        own = sorted(
            (_one(pin, "number")[0], *_one(pin, "at")[:2])
            for unit in _all(drawn, "symbol")
            for pin in _all(unit, "pin")
        )
        pins = [_on_grid(x + px * cos - py * sin, y - px * sin - py * cos) for _, px, py in own]
        fields = {field[1]: field[2] for field in _all(symbol, "property")}
        if _all(drawn, "power"):
            labels.append((pins[0], "0"))
        else:
            placed.append((pins, fields | {key: str(_one(symbol, key)[0]) for key in ("in_bom", "on_board")}))
    ends = [end for wire in wires for end in wire]
    assert {end for end in ends if ends.count(end) > 2} <= {
        _on_grid(*_one(dot, "at")) for dot in _all(tree, "junction")
    }
    at = nets(wires, labels, [pin for pins, _ in placed for pin in pins])
    symbols = {fields["Reference"]: Symbol([at[pin] for pin in pins], fields) for pins, fields in placed}
    assert len(symbols) == len(placed)
    return symbols, [text[1] for text in _all(tree, "text")]


def read_ltspice(path):
    """Each symbol by its name, the directives, and the comments."""
    for name, (prefix, _) in LTSPICE_SYMBOLS.items():  # spicelib looks each symbol up beside the schematic
        file = path.parent / f"{name}.asy"
        file.parent.mkdir(exist_ok=True)
        file.write_text(f"Version 4\nSymbolType CELL\nSYMATTR Prefix {prefix}\n")
    sheet = AscEditor(path, encoding="ascii")
    wires = [((wire.V1.X, wire.V1.Y), (wire.V2.X, wire.V2.Y)) for wire in sheet.wires]
    labels = [((label.coord.X, label.coord.Y), label.text.strip()) for label in sheet.labels]
    placed = {}
    for name, part in sheet.components.items():
        prefix, pins = LTSPICE_SYMBOLS[part.symbol.replace("\\\\", "/")]
        turn = 1j ** (int(part.rotation) // 90)  # clockwise, since y runs down
        turned = [complex(part.position.X, part.position.Y) + complex(*pin) * turn for pin in pins]
        placed[name] = [(round(pin.real), round(pin.imag)) for pin in turned], {"Prefix": prefix, **part.attributes}
    at = nets(wires, labels, [pin for pins, _ in placed.values() for pin in pins])
    symbols = {name: Symbol([at[pin] for pin in pins], fields) for name, (pins, fields) in placed.items()}
    directives, comments = (
        [text.text for text in sheet.directives if text.type == sort]
        for sort in (TextTypeEnum.DIRECTIVE, TextTypeEnum.COMMENT)
    )
    return symbols, directives, comments


def ltspice_deck(path):
    """The file's netlist for ngspice, with Rser, Lser and Cpar drawn out as LTspice's manual shows them."""
    symbols, directives, _ = read_ltspice(path)
    cards = []
    for name, symbol in symbols.items():
        prefix, fields = symbol.fields["Prefix"], symbol.fields
        cards.append(f"{prefix}{name} {' '.join(symbol.nets)} {fields['Value']} {fields.get('SpiceLine', '')}")
    cards += [line for text in directives for line in text.split("\\n")]
    return "\n".join(
        ["* from LTspice", *(line for card in cards for line in _drawn_out(card)), ".options noopac", ".end"]
    )


def _drawn_out(card):
    if card[0].upper() not in "LC":
        return [card]
    name, plus, minus, value = card.split()[:4]
    extras = ({"Rser": "1m"} if card[0].upper() == "L" else {}) | dict(re.findall(r"(\w+)=(\S+)", card))
    assert extras.keys() <= {"Rser", "Lser", "Cpar"}
    chain = [
        (name, value),
        *((f"{key}_{name}", extras[key]) for key in ("Rser", "Lser") if extras.get(key, "0") != "0"),
    ]
    nodes = [plus, *(f"{name}__{i}" for i in range(1, len(chain))), minus]
    across = [f"Cpar_{name} {plus} {minus} {extras['Cpar']}"] if "Cpar" in extras else []
    return [f"{label} {nodes[i]} {nodes[i + 1]} {amount}" for i, (label, amount) in enumerate(chain)] + across
