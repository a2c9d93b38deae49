"""The package's error and warning types, and the wording of name errors."""

import os
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class DataError(ValueError):
    """Bad input. The message names the cause and stands on its own."""


class FitError(RuntimeError):
    """The error that is raised when no posterior could be drawn."""


class FitWarning(UserWarning):
    """A result exists, but should not be taken at face value."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> DataError:
    """The error for a name that is not known, with the nearest one or the choices."""
    names = list(known)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if names and (not nearest or len(names) <= 8):
        choices = f" Choose from: {', '.join(names)}."
    else:
        choices = ""
    return DataError(f"Unknown {kind} {name!r}.{hint}{choices}")


def require_known(kind: str, name: object, known: Iterable[str]) -> None:
    """Raise a DataError unless the name is among those known."""
    names = list(known)
    if name not in names:
        raise unknown_name(kind, name, names)


def require_probability(name: str, value: float) -> None:
    """Raise a DataError unless the value lies strictly between 0 and 1."""
    if not 0 < value < 1:
        raise DataError(f"The {name} must lie between 0 and 1, as in 0.9; got {value}.")


def warn(*messages: str) -> None:
    """Raise FitWarnings, as coming from the user's own line."""
    for message in messages:
        warnings.warn(message, FitWarning, skip_file_prefixes=(os.path.dirname(__file__),))
