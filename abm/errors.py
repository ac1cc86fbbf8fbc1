"""The one error and the one warning that users are meant to see."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """What was asked for cannot be done. The message names the place and the cause."""


class Question(InputError):
    """The input can be read in several ways. Each of `answers` holds the options that choose a reading."""

    def __init__(self, doubt: str, *answers: str) -> None:
        super().__init__(doubt, *answers)
        self.doubt, self.answers = doubt, answers

    def __str__(self) -> str:
        return f"{self.doubt} Pass {' or '.join(self.answers)}."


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


def _as_keyword(keyword: str, value: object, quoted: bool) -> str:
    if value is None:
        return f"{keyword}="
    if isinstance(value, str):
        return f"{keyword}={value!r}"
    return f"{keyword}={value}"


Spelling = Callable[[str, object, bool], str]
_spellings: list[Spelling] = [_as_keyword]  # the last is in force, on every thread


def option(keyword: str, value: object = None, *, quoted: bool = False) -> str:
    """An option as the user would type it: `seed=3` in Python, and `--seed 3` in a command.

    Args:
        keyword: The option's name in Python.
        value: Its value. By default the option is only named.
        quoted: Whether a command should quote the value, so that it can be pasted into a shell.
    """
    return _spellings[-1](keyword, value, quoted)


@contextmanager
def options_spelled(spelling: Spelling) -> Iterator[None]:
    """Let `spelling`, which takes the arguments of `option`, write the options in all messages."""
    _spellings.append(spelling)
    try:
        yield
    finally:
        _spellings.pop()
