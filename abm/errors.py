"""The one error and the one warning that users are meant to see."""

import sys
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """What was asked for cannot be done. The message names the place and the cause."""


class ScenarioWarning(UserWarning):
    """A notice: a key has no effect, is overridden, or does something that users will not expect."""


def warn_caller(notices: Callable[[], Iterable[str]]) -> None:
    """Warn at the line that called the calling function, unless that line is the package's own.

    The commands and the lab show notices themselves, and checks and fits run scenarios that no user wrote.
    """
    if sys._getframe(2).f_globals.get("__name__", "").startswith("abm."):
        return
    for notice in notices():
        warnings.warn(notice, ScenarioWarning, stacklevel=3)


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid word, or all of them if none is near."""
    words = list(valid)
    near = get_close_matches(word.lower(), words, n=1) or get_close_matches(word, words, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(words[:50])}." if words else ""
