"""The operators, functions and constants of parameter expressions."""

import math
import operator
from collections.abc import Callable
from itertools import pairwise


def _sign(x: float) -> float:
    return float((x > 0) - (x < 0))


def _table(x: float, *points: float) -> float:
    pairs = list(zip(points[::2], points[1::2], strict=True))
    for (x0, y0), (x1, y1) in pairwise(pairs):
        if x0 < x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return pairs[0][1] if x <= pairs[0][0] else pairs[-1][1]


def _limit(x: float, *bounds: float) -> float:
    """With three arguments a clamp. With two it is ngspice's random draw, so the nominal value."""
    return x if len(bounds) == 1 else sorted((x, *bounds))[1]


def _nominal(first: float, *spread: float) -> float:
    """A random function's nominal value. LTspice's `gauss(sigma)` and `flat(width)` are centred on zero."""
    return first if spread else 0.0


OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    "\\": lambda a, b: math.trunc(a / b),
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    **dict.fromkeys(("==", "="), operator.eq),
    **dict.fromkeys(("!=", "<>"), operator.ne),
    **dict.fromkeys(("**", "^"), math.pow),
    **dict.fromkeys(("&&", "&"), lambda a, b: bool(a and b)),
    **dict.fromkeys(("||", "|"), lambda a, b: bool(a or b)),
}

_FROM_MATH = ("sqrt", "exp", "log10", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_ONE_ARGUMENT: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in (*_FROM_MATH, "asinh", "acosh", "atanh", "floor", "ceil")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("ln", "log"), math.log),
    **dict.fromkeys(("sgn", "sign"), _sign),
    **dict.fromkeys(("u", "stp"), lambda x: x > 0),
    "-": operator.neg,
    "+": operator.pos,
    "!": operator.not_,
    "abs": abs,
    "int": math.trunc,
    "nint": round,
    "round": lambda x: _sign(x) * math.floor(abs(x) + 0.5),
    "sqr": lambda x: x * x,
    "uramp": lambda x: max(x, 0),
    "db": lambda x: 20 * math.log10(abs(x)),
}

# name: the function, and the fewest and most arguments that it takes
FUNCTIONS: dict[str, tuple[Callable[..., float], int, int]] = {
    **{name: (function, 1, 1) for name, function in _ONE_ARGUMENT.items()},
    **dict.fromkeys(("mc", "unif", "aunif"), (_nominal, 2, 3)),
    **dict.fromkeys(("gauss", "agauss", "flat"), (_nominal, 1, 4)),
    **dict.fromkeys(("table", "tbl"), (_table, 3, 10_000)),
    "pow": (math.pow, 2, 2),
    "pwr": (lambda x, y: math.pow(abs(x), y), 2, 2),
    "pwrs": (lambda x, y: _sign(x) * math.pow(abs(x), y), 2, 2),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, 2),
    "mod": (math.fmod, 2, 2),
    "min": (min, 2, 10_000),
    "max": (max, 2, 10_000),
    "limit": (_limit, 2, 3),
}
CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0}
SIMULATION_STATE = ("v", "i", "ddt", "sdt", "idt", "time", "freq", "frequency", "hertz")
