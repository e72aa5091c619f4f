"""The errors that gr-vdes raises on purpose. Each message is one line that names the cause."""

import difflib
from collections.abc import Iterable

__all__ = ["FaultError", "InputError", "VdesError"]


class VdesError(Exception):
    """The base of the errors below."""


class InputError(VdesError, ValueError):
    """A parameter or a file cannot be used. Commands exit with 2."""


class FaultError(VdesError, RuntimeError):
    """Something broke while running. Commands exit with 3."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside [low, high], or one that is not a number."""
    if not low <= value <= high:
        raise InputError(f"{name} must be from {low:.10g} to {high:.10g}, not {value:.10g}")
