"""The error for bad input, warnings, and helpers for wording them."""

import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A network or a query cannot be used. The message names the place and the cause."""

    __module__ = "narrows"


def warn(message: str) -> None:
    """Give a warning that points at the user's own line, however deep in the package its cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "narrows":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    """A user's name or value as a message shows it: text in double quotes, and cut if it is long."""
    text = value if isinstance(value, str) else repr(value)
    text = printable(text if len(text) <= 80 else text[:77] + "...")
    return f'"{text}"' if isinstance(value, str) else text


def nearest_name(name: str, names: Iterable[str]) -> str | None:
    """The name most like a misspelt one, if any is close."""
    from difflib import get_close_matches

    by_folded = {other.casefold(): other for other in names}
    matches = get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0.6)
    return by_folded[matches[0]] if matches else None


def listed(values: Iterable[object], most: int = 12) -> str:
    shown = [quoted(value) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def missing_extra(subject: str, extra: str) -> InputError:
    return InputError(
        f"{subject}: the extra {quoted(extra)} is needed and is not installed. "
        f"In the folder of narrows, run: pip install '.[{extra}]'"
    )
