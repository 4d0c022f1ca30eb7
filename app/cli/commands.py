"""The list of commands. Only the one that is run is imported."""

from importlib import import_module
from types import CodeType
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from ladderkit.cli.help import write_help
from ladderkit.netlist.lazy import code_of

# Each command, in the order of --help, and the module of this package that has a function of its name.
COMMANDS = {
    "design": "design",
    "optimise": "optimise",
    "serve": "serve",
    "simulate": "simulate",
    "validate": "validate",
    "tolerance": "studies",
    "retune": "studies",
    "report": "design",
    "coil": "coil",
    "check": "check",
    "export": "export",
}


def load_command(name: str) -> Any:
    """A command with all its flags."""
    from ladderkit.cli.repeats import Command

    single = typer.Typer(add_completion=False, rich_markup_mode="rich")
    single.command(cls=Command)(getattr(import_module(f"ladderkit.cli.{COMMANDS[name]}"), name))
    return typer.main.get_command(single)


def _docstring(name: str) -> str | None:
    """A command's docstring, without importing its module. It is the first constant of the function's code."""
    constants = code_of(f"ladderkit.cli.{COMMANDS[name]}").co_consts
    function = next(code for code in constants if isinstance(code, CodeType) and code.co_name == name)
    first = function.co_consts[0]
    return first if isinstance(first, str) else None


class Commands(TyperGroup):
    """Holds an empty stand-in for each command, which is enough to list them and to suggest one."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings | {"commands": {name: TyperCommand(name) for name in COMMANDS}})

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for name, stand_in in self.commands.items():
            stand_in.help = _docstring(name)
        write_help(self, ctx, formatter)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, _, rest = super().resolve_command(ctx, args)
        return name, load_command(name) if name else None, rest
