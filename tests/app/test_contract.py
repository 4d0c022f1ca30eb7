"""What has been released stays. contract.json may gain names, arguments and flags, and may never lose one."""

import ast
import importlib
import inspect
import json
from pathlib import Path

import pytest

import ladderkit as lk
from ladderkit.cli.commands import COMMANDS, load_command
from support import ROOT

HERE = Path(__file__).parent
PACKAGES = ["", ".netlist", ".analysis", ".spice_models", ".synthesis", ".synthesis.closed_forms"]
LAYERS = {
    "netlist": [],
    "spice_models": ["netlist", "analysis"],
    "analysis": ["netlist"],
    "synthesis": ["netlist", "spice_models", "analysis"],
}
ROOMS = {
    "supply": [],
    "request": ["supply"],
    "ideal": ["request"],
    "search": [],
    "result": ["supply", "request", "ideal"],
    "studies": ["supply", "request", "ideal", "result"],
    "planning": ["supply", "request", "ideal", "search", "result", "studies"],
    "closed_forms": [],
}


def arguments(thing):
    """The arguments in order, marked * if keyword-only and = if optional."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return ""
    found = [p for p in inspect.signature(thing).parameters.values() if not p.name.startswith("_")]
    return " ".join("*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in found)


def contract():
    surface = {}
    for package in PACKAGES:
        module = importlib.import_module(f"ladderkit{package}")
        for name in module.__all__:
            thing = getattr(module, name)
            surface[f"ladderkit{package}.{name}"] = arguments(thing)
            if package and inspect.isclass(thing) and not issubclass(thing, Exception):
                surface[f"ladderkit{package}.{name} members"] = " ".join(m for m in dir(thing) if not m.startswith("_"))
    for name in COMMANDS:
        surface[f"ladderkit {name}"] = " ".join(
            sorted(flag for p in load_command(name).params for flag in p.opts if flag.startswith("-"))
        )
    return surface


def test_the_public_names_arguments_and_flags_are_the_pinned_ones():
    assert contract() == json.loads((HERE / "contract.json").read_text())


def test_a_stored_format_1_design_opens_whole():
    stored = json.loads((HERE / "format-1/design.json").read_text())
    design = lk.load_design(HERE / "format-1/design.json")
    assert [list(part.made_of) for part in design.parts] == [part["made_of"] for part in stored["parts"]]
    assert (design.mask.margin_db, design.rms_error, design.gain) == pytest.approx(
        (stored["mask"]["margin_db"], stored["rms_error"], stored["gain"])
    )
    assert design.circuit == lk.read_spice(HERE / "format-1/filter.cir")
    assert design.parts[0].components[0].part_number == "bin 1"


def test_a_stored_format_2_design_opens_whole(tmp_path):
    stored = json.loads((HERE / "format-2/design.json").read_text())
    design = lk.load_design(HERE / "format-2/design.json")
    assert (design.spec.response, design.rms_error, design.choice.min_yield) == (None, None, 0.9)
    assert design.mask.margin_db == pytest.approx(stored["mask"]["margin_db"])
    assert design.circuit == lk.read_spice(HERE / "format-2/filter.cir")
    assert [(one.coils, one.yield_fraction) for one in design.alternatives] == [
        (one["coils"], one["yield"]) for one in stored["alternatives"]
    ]
    assert lk.design_yield(design).fraction == pytest.approx(stored["yield"], abs=2e-4)


def imports_of(folder):
    nodes = [node for file in folder.rglob("*.py") for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    names = [f"{n.module}.{a.name}" for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names]
    names += [a.name for n in nodes if isinstance(n, ast.Import) for a in n.names]
    return [f"{name}..".split(".") for name in names if name.startswith("ladderkit")]


@pytest.mark.parametrize("layer", LAYERS)
def test_each_layer_imports_only_those_below_it(layer):
    assert {name[1] for name in imports_of(ROOT / layer)} == {layer, *LAYERS[layer]}


@pytest.mark.parametrize("room", ROOMS)
def test_each_room_of_synthesis_imports_only_those_before_it(room):
    used = {name[2] for name in imports_of(ROOT / "synthesis" / room) if name[1] == "synthesis"}
    assert used <= {room, *ROOMS[room]}


def test_all_of_synthesis_lies_in_its_rooms():
    assert {path.name for path in (ROOT / "synthesis").iterdir()} - {"__init__.py", "__pycache__"} == set(ROOMS)
