"""Check that the parts which the options name, as in `--set C3=33p`, are in the ladder."""

from collections.abc import Sequence

from ladderkit.netlist.errors import InputError, choices_hint, quoted
from ladderkit.synthesis.request.choice import PartChoice
from ladderkit.synthesis.supply.parts import KIND_NAMES


class UnknownPartError(InputError):
    """An option names a part that the ladder does not have."""


def check_references(refs: Sequence[str], choice: PartChoice) -> None:
    """Refuse a pin, model or tolerance for a part that the ladder does not have."""
    if unknown := unknown_reference(refs, choice):
        flag, ref, known = unknown
        raise UnknownPartError(
            f"{flag} names {quoted(ref)}, but this filter has no such part. {choices_hint(ref, known)}"
        )


def unknown_reference(refs: Sequence[str], choice: PartChoice) -> tuple[str, str, Sequence[str]] | None:
    """The first flag that names a part which is not among these: the flag, the name, and the names that it may take."""
    ends = ["RS", "RL"]
    crystals = [ref for ref in choice.tolerance if ref[0] == "Y" and choice.offered_crystals]  # checked once placed
    named = (
        ("--set", choice.pinned, [*refs, *ends] if choice.resistors else refs),
        ("--model", choice.models, refs),
        ("--stray", choice.strays_f, [*refs, *ends]),
        ("--tolerance", choice.tolerance, [*refs, *ends, *KIND_NAMES, *crystals]),
    )
    return next(((flag, ref, known) for flag, given, known in named for ref in given if ref not in known), None)
