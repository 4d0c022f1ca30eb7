"""`--help` as plain text that fits 80 columns, with every flag whole and the flags in groups."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

_INDENT = "  "
_NARROWEST_TEXT = 20


def write_help(command: Any, ctx: Any, formatter: Any) -> None:
    """Write the help of a command, or of the group of commands, through click's formatter."""
    params = [param for param in command.get_params(ctx) if not getattr(param, "hidden", False)]
    arguments = [param for param in params if param.param_type_name == "argument"]
    commands = command.list_commands(ctx) if hasattr(command, "list_commands") else []
    words = [_placeholder(argument) for argument in arguments] + ["COMMAND"] * bool(commands)
    formatter.write(f"Usage: {' '.join([ctx.command_path, *words])} [OPTIONS]\n")
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        formatter.write("\n")
        if paragraph.startswith("\b"):  # click's mark for lines that must be kept as they are
            for line in paragraph.splitlines()[1:]:
                formatter.write(" \\\n".join(_continued(line, formatter.width)) + "\n")
        else:
            formatter.write("\n".join(_wrapped(paragraph, formatter.width)) + "\n")
    sections: dict[str, list[tuple[str, str]]] = {
        "Commands": [(name, _first_paragraph(command.get_command(ctx, name).help)) for name in commands],
        "Arguments": [(_placeholder(argument), argument.help or "") for argument in arguments],
    }
    for option in sorted((param for param in params if param not in arguments), key=lambda one: not _group(one)):
        sections.setdefault(_group(option) or "Options", []).append((_flags(option), option.help or ""))
    for title, rows in sections.items():
        if rows:
            formatter.write(f"\n{title}:\n")
            formatter.write("".join(f"{line}\n" for line in _listed(rows, formatter.width)))


def _listed(rows: list[tuple[str, str]], width: int) -> Iterator[str]:
    """Names beside their texts. Lines break only at spaces, so a flag that a text mentions stays whole too."""
    column = max(len(name) for name, _ in rows) + 2 * len(_INDENT)
    for name, text in rows:
        first, *rest = _wrapped(text, max(width - column, _NARROWEST_TEXT)) or [""]
        yield f"{_INDENT + name:{column}}{first}".rstrip()
        yield from (" " * column + line for line in rest)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


def _group(option: Any) -> str:
    panel = getattr(option, "rich_help_panel", None)
    return panel if isinstance(panel, str) else ""


def _placeholder(param: Any) -> str:
    return str(param.metavar or param.name.upper())


def _flags(option: Any) -> str:
    names = ", ".join(sorted(option.opts) if option.name == "help" else [*option.opts, *option.secondary_opts])
    return names if option.is_flag else f"{names} {_placeholder(option)}"


def _first_paragraph(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").split("\n\n")[0].split())


def _continued(line: str, width: int) -> Iterator[str]:
    """A long example as several lines of a shell, broken before a flag."""
    done, *flags = re.split(r" (?=--)", line)
    for flag in flags:
        if len(f"{done} {flag} \\") > width:
            yield done
            done = _INDENT * 3 + flag
        else:
            done += f" {flag}"
    yield done
