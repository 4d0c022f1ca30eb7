"""Load a package's public names when they are first used, so that a short command loads little.

A package's `__init__.py` imports its public names under `if TYPE_CHECKING:`, where type checkers and editors see them.
Python skips those lines, and `load_on_demand` reads them to learn where each name comes from.
"""

import ast
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def load_on_demand(package: str) -> None:
    """Let `package.name` give any name that the package imports for type checkers, and any of its modules."""
    namespace = vars(sys.modules[package])

    def attribute(name: str) -> Any:
        if name in namespace["__all__"]:
            namespace[name] = getattr(import_module(_origins(package)[name]), name)
            return namespace[name]
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    namespace["__getattr__"] = attribute
    namespace["__dir__"] = lambda: sorted({*namespace, *namespace["__all__"]})


@cache
def _origins(package: str) -> dict[str, str]:
    imports = [node for node in ast.walk(syntax_of(package)) if isinstance(node, ast.ImportFrom)]
    return {alias.name: str(node.module) for node in imports for alias in node.names}


@cache
def syntax_of(module: str) -> ast.Module:
    """A module's source, parsed but not run."""
    spec: Any = find_spec(module)
    source: str = spec.loader.get_source(module)
    return ast.parse(source)
