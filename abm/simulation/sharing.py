"""Marks for code that both engines run. They change nothing in Python, and list it for Numba.

Marked code must keep to what Numba accepts, and to arithmetic that gives the same bits in both:
`math` functions and plain products, never NumPy's functions, `**` or `sum`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

FUNCTIONS: list[Callable[..., Any]] = []
METHODS: list[Callable[..., Any]] = []
OVERRIDABLE: list[Callable[..., Any]] = []
OUT_OF_LINE: set[Callable[..., Any]] = set()


def shared(function: Function) -> Function:
    """A function that both engines run."""
    FUNCTIONS.append(function)
    return function


def compilable(method: Function) -> Function:
    """A method that the compiled engine runs on a table row with the same field names."""
    METHODS.append(method)
    return method


def overridable(method: Function) -> Function:
    """A compilable method whose place a subclass of `abm.Predator` can take, with one of the same name."""
    OVERRIDABLE.append(method)
    return compilable(method)


def out_of_line(function: Function) -> Function:
    """Keeps shared code a call, since it is large or seldom reached. All the rest is inlined."""
    OUT_OF_LINE.add(function)
    return function
