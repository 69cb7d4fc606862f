"""The engine's exceptions, and the wording of validation faults."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_MAX_FAULTS_SHOWN = 50
_MAX_NAMES_SHOWN = 8
_MAX_VALUE_LENGTH = 60


class InputError(ValueError):
    """A feeder or a setting cannot be used. The message lists every fault found."""


class SolverError(RuntimeError):
    """A solve did not finish, so there is no result."""


class NoSolutionError(SolverError):
    """A power flow has no solution: the feeder cannot carry the demand."""


def refuse(faults: Iterable[str]) -> None:
    """Raise `InputError` if there are any faults."""
    if found := list(faults):
        raise InputError(_listing(found))


@contextmanager
def validating() -> Iterator[None]:
    """Reword Pydantic's findings, as in `lines, row 14, length_m: must be greater than 0`."""
    try:
        yield
    except ValidationError as error:
        # Pydantic also calls a list too short when its rows are at fault, which would mislead.
        details = (d for d in error.errors() if not (d["type"] == "too_short" and d["input"]))
        raise InputError(_listing([_fault(detail) for detail in details])) from None


def listed(names: Sequence[str]) -> str:
    """Names for a sentence, cut off where a reader would stop."""
    hidden = len(names) - _MAX_NAMES_SHOWN
    return ", ".join(names[:_MAX_NAMES_SHOWN]) + (f" and {hidden:,} more" if hidden > 0 else "")


def _listing(faults: list[str]) -> str:
    """One fault a line, cut off where a reader would stop."""
    hidden = len(faults) - _MAX_FAULTS_SHOWN
    tail = [f"... and {hidden} more"] if hidden > 0 else []
    return "\n".join([*faults[:_MAX_FAULTS_SHOWN], *tail])


def _fault(detail: ErrorDetails) -> str:
    place = ", ".join(f"row {p + 1}" if isinstance(p, int) else p for p in detail["loc"])
    return f"{place}: {_cause(detail)}" if place else _cause(detail)


def _cause(detail: ErrorDetails) -> str:
    match detail["type"]:
        case "missing":
            return "is missing"
        case "extra_forbidden":
            return "is not a known field"
        case "value_error":
            return detail["msg"].removeprefix("Value error, ")
        case "tuple_type":
            rule = "must be a list"
        case "model_type":
            rule = "must be an object with named fields"
        case "too_short" | "string_too_short":
            rule = "must not be empty"
        case _:
            rule = detail["msg"].replace("Input should", "must")
    value = repr(detail["input"])
    if len(value) > _MAX_VALUE_LENGTH:
        value = value[:_MAX_VALUE_LENGTH] + "..."
    return f"{rule}, got {value}"
