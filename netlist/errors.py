"""The errors and the warning that ladderkit raises."""

import difflib
from collections.abc import Iterable


class LadderkitError(Exception):
    """Base of every error. Its message names the cause and, where there is one, the remedy."""


class InputError(LadderkitError, ValueError):
    """A value, option or file that cannot be used."""


class CircuitError(InputError):
    """A circuit that cannot be built or solved."""


class LadderkitWarning(UserWarning):
    """The work went on, but the result may not be what was meant."""


def listing(names: Iterable[str], *, most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    items = list(names)
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def quoted(text: object, *, most: int = 60) -> str:
    """Quote a user's text on one line of bounded length."""
    plain = str(text)
    return repr(plain if len(plain) <= most else plain[:most] + "…")


def choices_hint(given: str, choices: Iterable[str]) -> str:
    """List the valid choices, led by the closest one if `given` looks like a slip."""
    items = list(choices)
    by_folded = {item.lower(): item for item in items[:2000]}
    close = difflib.get_close_matches(given.lower()[:100], by_folded, n=1, cutoff=0.75)
    guess = f"Did you mean {by_folded[close[0]]}? " if close else ""
    return f"{guess}Choose from: {listing(items)}."
